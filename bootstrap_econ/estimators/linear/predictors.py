"""The DGP of a predictive regression, which regenerates persistent regressors with the errors."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from bootstrap_econ.engine.run import Draws
from bootstrap_econ.estimators.base import DGP
from bootstrap_econ.estimators.design import Design
from bootstrap_econ.estimators.linear.batch import RegressionBatch
from bootstrap_econ.estimators.linear.dgp import ErrorDGPEstimator
from bootstrap_econ.estimators.linear.statistic import Fitter
from bootstrap_econ.numerics.arrays import Array, sumsq
from bootstrap_econ.numerics.recursion import Recursion
from bootstrap_econ.schemes.noise import Noise
from bootstrap_econ.schemes.plan import Plan


class PredictorDGPEstimator(ErrorDGPEstimator):
    """
    Estimates the regression, and an AR(1) for each predictor.

    A predictor's shock between rows t and t + 1 belongs with the error of row t, and gets the same
    wild weight. Its autoregression has that error as a regressor, which makes it efficient.
    """

    def __init__(self, fit: Fitter, data: RegressionBatch, plan: Plan, restricted: bool) -> None:
        super().__init__(fit, data, plan, restricted)
        self.columns = list(plan.predictors)
        self.design = data.design

    def fit(self, data: RegressionBatch) -> DGP:
        fit = self.estimate(data)
        resid, values = self.rescaled(fit), data.design.exog[:, self.columns]
        errors = _centred(fit.resid(self.restricted)[:, :, :-1])
        now, later = _centred(values[:, :, :-1]), _centred(values[:, :, 1:])
        net = now - errors * (now * errors).sum(axis=2, keepdims=True) / sumsq(errors)[:, :, None]
        roots = ((net * later).sum(axis=2) / sumsq(net)).clip(-1, 1)[:, :, None]
        changes = values[:, :, 1:] - roots * values[:, :, :-1]
        drift = changes.mean(axis=2, keepdims=True)
        shocks = np.pad(changes - drift, ((0, 0), (0, 0), (0, 1)))
        return PredictorDGP(
            self.design,
            self.columns,
            fit.params(self.restricted),
            Recursion((roots * np.eye(len(self.columns)))[:, :, None]),
            drift,
            self.noise,
            np.concatenate([resid, shocks], axis=1),
        )


@dataclass(eq=False)
class PredictorDGP(DGP):
    """New errors, and predictors that are built from their observed first values and new shocks."""

    design: Design
    columns: list[int]
    params: Array
    recursion: Recursion
    drift: Array
    noise: Noise
    source: Array

    def __post_init__(self) -> None:
        self.width = self.design.exog.size

    def simulate(self, draws: Draws) -> RegressionBatch:
        errors = self.noise.errors(self.source, draws)
        start = self.design.exog[:, self.columns, :1]
        exog = self.design.exog.repeat(len(errors), axis=0)
        exog[:, self.columns] = self.recursion(start, self.drift + errors[:, 1:, :-1])
        return RegressionBatch(replace(self.design, exog=exog), self.params, errors[:, :1])


def _centred(values: Array) -> Array:
    return values - values.mean(axis=2, keepdims=True)
