"""
Granger causality in an error-correction model.

The statistic is Toda and Yamamoto's, from a VAR in levels with one lag more than is tested. The DGP
is the error-correction model without causality, at its own rank.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from bootstrap_econ.errors import BootstrapError
from bootstrap_econ.estimators.base import DGP, DGPEstimator, Statistic
from bootstrap_econ.estimators.covariance import Covariance
from bootstrap_econ.estimators.design import Design
from bootstrap_econ.estimators.johansen.regression import ReducedRank
from bootstrap_econ.estimators.linear.batch import RegressionBatch
from bootstrap_econ.estimators.linear.recursive import RecursiveDGP
from bootstrap_econ.estimators.linear.var import CommonRegressors, SystemNullModel
from bootstrap_econ.estimators.restriction import Restriction
from bootstrap_econ.estimators.vecm.dgp import error_source, root_notes, series_noise
from bootstrap_econ.estimators.vecm.estimator import NO_MAXIMUM, VECMEstimator, levels_regression
from bootstrap_econ.estimators.vecm.layout import in_levels
from bootstrap_econ.estimators.vecm.restricted import noncausal_fit
from bootstrap_econ.numerics.arrays import Array
from bootstrap_econ.numerics.partition import Clustering
from bootstrap_econ.schemes.plan import Plan


class LagAugmented(CommonRegressors):
    """The VAR in levels of an error-correction model, with a further lag and so one row fewer."""

    def __init__(self, model: VECMEstimator) -> None:
        terms = model.layout.terms
        terms = replace(terms, restricted=terms.restricted[:, 1:], free=terms.free[:, 1:])
        self.layout = replace(model.layout, terms=terms)
        design, lags = levels_regression(self.layout, model.levels, terms.lags + 2)
        start = np.zeros((len(model.levels), design.exog.shape[1]))
        super().__init__(model.levels[:, terms.lags + 2 :], design, start)
        self.lags = replace(lags, series_exog=model.lags.series_exog)

    def null_model(
        self, restriction: Restriction, clustering: Clustering | None
    ) -> SystemNullModel:
        """Return the model under the null that some variables' lags leave some equations."""
        return NoncausalModel(self, restriction, clustering)


class NoncausalModel(SystemNullModel):
    """The lag-augmented VAR under the null of no causality."""

    def statistic(self, kind: str, covariance: Covariance, signed: bool) -> Statistic:
        statistic = super().statistic(kind, covariance, signed)
        return statistic if covariance.robust else _Uncorrected(statistic, self.data.design)

    def dgp_estimator(self, plan: Plan, restricted: bool) -> DGPEstimator:
        return NoncausalDGPEstimator(self.model, self.restriction, plan)


@dataclass(frozen=True, eq=False)
class _Uncorrected(Statistic):
    """A Wald statistic whose error covariance is divided by the rows, as statsmodels' is."""

    wald: Statistic
    design: Design

    def __call__(self, data: RegressionBatch) -> Array:
        return self.wald(data) * self.design.length / (self.design.length - self.design.columns)


class NoncausalDGPEstimator(DGPEstimator):
    """Estimates the error-correction model without causality, on the rows of the augmented VAR."""

    restricted = True

    def __init__(self, model: LagAugmented, restriction: Restriction, plan: Plan) -> None:
        assert model.lags is not None
        self.layout, self.design, self.lags = model.layout, model.design, model.lags
        tested = restriction.matrix.any(axis=0).reshape(self.layout.series, -1)
        self.caused = np.flatnonzero(tested.any(axis=1))
        self.causing = np.unique(self.lags.variables[tested.any(axis=0)[self.lags.columns]])
        if np.intersect1d(self.caused, self.causing).size:
            raise BootstrapError(
                "caused and causing share a variable, and a VECM without a variable's own lags "
                "would not keep its rank. Name different variables."
            )
        self.unrestricted_residuals = plan.unrestricted_residuals
        self.noise = series_noise(self.layout, plan)
        self.sampler = self.noise.sampler

    def fit(self, data: RegressionBatch) -> DGP:
        layout, size, m = self.layout, len(data), self.layout.series
        start = np.tile(self.lags.history[:, 1:], (size, 1, 1))
        regression = ReducedRank(np.concatenate([start, data.endog], axis=2), layout.terms)
        model = noncausal_fit(layout, regression, self.caused, self.causing)
        params = np.pad(in_levels(model).reshape(size, m, -1), ((0, 0), (0, 0), (0, m)))
        if data.design.matches(self.design) and not np.isfinite(params).all():
            raise BootstrapError(NO_MAXIMUM)
        fitted = regression.fit(layout.rank) if self.unrestricted_residuals else model
        source = error_source(layout, self.noise, regression, fitted)
        dgp = RecursiveDGP(self.design, self.lags, params.reshape(size, -1), self.noise, source)
        dgp.notes = root_notes(model) if size == 1 else ()
        return dgp
