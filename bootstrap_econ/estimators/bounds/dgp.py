"""The DGP of the bounds test, which regenerates the regressors with the dependent variable."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from bootstrap_econ.engine.run import Draws
from bootstrap_econ.estimators.base import DGP, DGPEstimator, NullModel, Sample
from bootstrap_econ.estimators.bounds.system import Marginal, Regressors
from bootstrap_econ.estimators.design import Design
from bootstrap_econ.estimators.linear.batch import RegressionBatch
from bootstrap_econ.estimators.linear.dgp import ErrorDGPEstimator
from bootstrap_econ.estimators.linear.ols import LeastSquares, LinearNullModel
from bootstrap_econ.estimators.restriction import Restriction
from bootstrap_econ.numerics.arrays import TILE, Array, tiles
from bootstrap_econ.numerics.partition import Clustering
from bootstrap_econ.numerics.recursion import Recursion, modulus
from bootstrap_econ.schemes.noise import Noise
from bootstrap_econ.schemes.plan import Plan


class ConditionalModel(LeastSquares):
    """
    The regression of the change in the first of (m, N) series, given the others.

    `exog` is the user's (N, c) table of regressors, whose columns `places` are those others.
    """

    def __init__(
        self,
        levels: Array,
        regressors: Regressors,
        marginal: Marginal,
        exog: Array,
        places: list[int],
    ) -> None:
        design = Design(regressors(levels[None]))
        changes = np.diff(levels[:1])[:, -design.length :]
        super().__init__(changes, design, np.zeros((1, design.exog.shape[1])))
        self.levels, self.regressors, self.marginal = levels, regressors, marginal
        self.exog, self.places = exog, places
        self.longest = max(term.less or term.lag for term in regressors.terms)

    def null_model(self, restriction: Restriction, clustering: Clustering | None) -> NullModel:
        restriction.require_estimable(self.null_space)
        return _ConditionalNullModel(self, restriction, clustering)


class _ConditionalNullModel(LinearNullModel):
    def error_dgp_estimator(self, plan: Plan, restricted: bool) -> DGPEstimator:
        return _JointDGPEstimator(self, plan, restricted)


class _JointDGPEstimator(ErrorDGPEstimator):
    """Estimates the equation under the null, and joins the marginal model to it."""

    def __init__(self, null_model: LinearNullModel, plan: Plan, restricted: bool) -> None:
        self.model: ConditionalModel = null_model.model
        super().__init__(null_model.fit, null_model.data, plan, restricted, len(self.model.levels))

    def fit(self, data: RegressionBatch) -> DGP:
        fit, marginal = self.estimate(data), self.model.marginal
        others = marginal.resid[None]
        if marginal.fit is not None:
            others = self.noise.rescale(others, marginal.fit.span)
        source = self.noise.fit(np.concatenate([self.rescaled(fit), others], axis=1))
        return JointDGP(self.model, fit.params(self.restricted), self.noise, source)


class JointDGP(DGP):
    """Both models, solved for a vector autoregression in levels from the observed first values."""

    def __init__(self, model: ConditionalModel, params: Array, noise: Noise, source: Any) -> None:
        self.model, self.params, self.noise, self.source = model, params, noise, source
        self.width = model.design.exog.size
        m, longest, marginal = len(model.levels), model.longest, model.marginal
        own = model.regressors.in_levels(params, m, longest)
        others = marginal.regressors.in_levels(marginal.params, m, longest)
        self.drift, lagged = (np.concatenate(parts) for parts in zip(own, others, strict=True))
        lagged[:, 1] += np.eye(m)
        # Only the first equation has current values, so this is the inverse of I - lagged[:, 0].
        self.impact = np.eye(m) + lagged[:, 0]
        coefficients = np.tensordot(self.impact, lagged[:, :0:-1], 1)[None]
        self.root = float(modulus(coefficients)[0])
        self.recursion = Recursion(coefficients)
        self.history = model.levels[:, : -model.design.length]

    def split(self, draws: Draws) -> Iterator[Draws]:
        return (draws[run] for run in tiles(len(draws), self.width, 4 * TILE))

    def simulate(self, draws: Draws) -> RegressionBatch:
        model, errors = self.model, self.noise.errors(self.source, draws)
        start = self.history[None, :, -model.longest :]
        series = np.ascontiguousarray(self.recursion(start, self.impact @ (self.drift + errors)))
        design = replace(model.design, exog=model.regressors(series))
        return _JointBatch(design, self.params, errors[:, :1], None, series, model)


@dataclass(frozen=True, eq=False)
class _JointBatch(RegressionBatch):
    """Samples that are returned as whole series in levels, starting values included."""

    series: Array | None = None
    model: ConditionalModel | None = None

    def sample(self, index: int) -> Sample:
        assert self.model is not None
        assert self.series is not None
        levels, exog = self.model.levels.copy(), self.model.exog.copy()
        levels[:, -self.series.shape[2] :] = self.series[index]
        exog[:, self.model.places] = levels[1:].T
        return Sample(levels[0], exog)
