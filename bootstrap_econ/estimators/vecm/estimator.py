"""The maximum likelihood estimator of an error-correction model, and its impulse responses."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from bootstrap_econ.errors import BootstrapError
from bootstrap_econ.estimators.base import DGPEstimator, Estimates, NullModel, Statistic
from bootstrap_econ.estimators.covariance import Covariance
from bootstrap_econ.estimators.design import Design
from bootstrap_econ.estimators.johansen.recursion import level_coefficients
from bootstrap_econ.estimators.johansen.regression import ReducedRank
from bootstrap_econ.estimators.linear.lags import Lags
from bootstrap_econ.estimators.restriction import Restriction
from bootstrap_econ.estimators.vecm.dgp import Bias, VECMDGPEstimator
from bootstrap_econ.estimators.vecm.layout import Layout, SeriesBatch, in_levels
from bootstrap_econ.estimators.vecm.restricted import restricted_fit
from bootstrap_econ.estimators.vecm.statistics import (
    COLLINEAR,
    Fit,
    LikelihoodRatio,
    VECMEstimates,
    Wald,
)
from bootstrap_econ.numerics.arrays import Array, swap
from bootstrap_econ.numerics.partition import Clustering
from bootstrap_econ.numerics.recursion import moving_average
from bootstrap_econ.schemes.plan import Plan

NO_MAXIMUM = (
    "The likelihood has no maximum under the null that the search can find. The data may be far "
    "from the null, or the rank too high. Check the rank, or order the variables so that the first "
    "ones surely enter the cointegrating relations."
)
# An adjustment that moves the changes by less than this, in units of the errors, is none.
_NO_ADJUSTMENT = 1e-9


def levels_regression(layout: Layout, levels: Array, order: int) -> tuple[Design, Lags]:
    """Return the regressors of a VAR of (m, n) levels, in the order that `in_levels` states."""
    m, total = levels.shape
    fixed = np.vstack([layout.terms.restricted, layout.terms.free])
    lagged = [levels[:, order - lag : total - lag] for lag in range(1, order + 1)]
    places = np.arange(m * order)
    lags = Lags(len(fixed) + places, places % m, 1 + places // m, levels[:, :order], whole=True)
    return Design(np.vstack([fixed, *lagged])[None]), lags


@dataclass(frozen=True, eq=False)
class VECMEstimator:
    """
    Johansen's estimator on the observed (m, n) `levels`.

    `design` and `lags` describe the same model as a VAR in levels. If the lags ask for a bias
    correction, only the unrestricted DGP of the observed data is available.
    """

    layout: Layout
    levels: Array
    design: Design
    lags: Lags

    span = None
    leverage = None
    outcome_range = None

    @cached_property
    def fit(self) -> Fit:
        """The estimates."""
        return Fit(self.layout, SeriesBatch(self.levels[None], np.zeros((1, 0)), None))

    @property
    def null_space(self) -> Array:
        """An empty basis, since collinear regressors are refused."""
        return np.zeros((self.fit.params.shape[1], 0))

    @property
    def endog(self) -> Array:
        """The (1, m, T) levels after the starting values."""
        return self.levels[None, :, self.layout.terms.lags + 1 :]

    @property
    def resid(self) -> Array:
        """The (1, m, T) residuals."""
        return self.fit.resid

    @property
    def llf(self) -> float:
        """The normal log-likelihood."""
        logdet = np.linalg.slogdet(2 * np.pi * np.e * self.fit.sigma[0])[1]
        return float(-self.layout.terms.nobs * logdet / 2)

    def null_model(self, restriction: Restriction, clustering: Clustering | None) -> VECMNullModel:
        """Return the model under a null hypothesis, refusing one that lowers the rank."""
        return VECMNullModel(self, restriction, clustering)


class VECMNullModel(NullModel):
    """An error-correction model under one hypothesis."""

    data: SeriesBatch

    def __init__(
        self, model: VECMEstimator, restriction: Restriction, clustering: Clustering | None
    ) -> None:
        self.model = model
        self.layout = model.layout
        self.restriction = restriction
        self.design = replace(model.design, clustering=clustering)
        params = self._restricted_params() if restriction.count else model.fit.params
        self.data = SeriesBatch(model.levels[None], params, model.lags.series_exog)

    def _restricted_params(self) -> Array:
        layout, null, regression = self.layout, self.restriction, self.model.fit.regression
        self._require_rank()
        params = layout.params(restricted_fit(layout, regression, null.matrix, null.value[None]))
        if not np.isfinite(params).all():
            raise BootstrapError(NO_MAXIMUM)
        return null.snap(params)

    def _require_rank(self) -> None:
        """Refuse a null that leaves alpha short of full rank at the point nearest the estimates."""
        null, fit = self.restriction, self.model.fit
        if not self.layout.rank:
            return
        identity = np.eye(len(null.names))[None]
        scale = np.sqrt(fit.variance(self.design, identity, Covariance("nonrobust")))[0]
        rows, gap = null.matrix * scale, null.value - null.matrix @ fit.params[0]
        size = np.abs(rows).max(axis=1)
        nearest = fit.params + scale * np.linalg.lstsq(rows / size[:, None], gap / size, None)[0]
        alpha = (nearest[0] / scale)[self.layout.equation_places[:, : self.layout.rank]]
        if np.linalg.svd(alpha, compute_uv=False)[-1] < _NO_ADJUSTMENT:
            raise BootstrapError(
                f"hypothesis lowers the cointegration rank: with {null.describe()}, no variable "
                "adjusts to some relation. Test the rank with coint_rank_test."
            )

    def statistic(self, kind: str, covariance: Covariance, signed: bool) -> Statistic:
        if kind == "lr":
            return LikelihoodRatio(self.layout, self.restriction, signed)
        return Wald(self.layout, self.design, self.restriction.matrix, covariance, signed)

    def estimates(self) -> Estimates:
        return VECMEstimates(self.layout, self.design, self.data)

    def dgp_estimator(self, plan: Plan, restricted: bool) -> DGPEstimator:
        corrects = self.model.lags.bias_correct
        return VECMDGPEstimator(self.layout, plan, self.restriction, restricted, corrects)

    def in_levels(self, params: Array) -> Array:
        """Turn (B, k) parameters into those of the VAR that the fit's design and lags describe."""
        return in_levels(self.layout.model(params))

    def responses(self, periods: int, bias: Bias | None) -> Statistic:
        """Return the impulse responses, after removing any `bias` from each estimate."""
        return Responses(self.layout, periods, bias)


@dataclass(frozen=True, eq=False)
class Responses(Statistic):
    """The (B, periods + 2, m, m) moving average matrices, then the errors' Cholesky factor."""

    layout: Layout
    periods: int
    bias: Bias | None

    failure = COLLINEAR

    def __call__(self, data: SeriesBatch) -> Array:
        layout, regression = self.layout, ReducedRank(data.levels, self.layout.terms)
        model, triangle, m = regression.fit(layout.rank), regression.triangle, layout.series
        upper = np.linalg.qr(triangle[:, :, -m:] - triangle[:, :, :-m] @ swap(model.slopes), "r")
        factor = swap(upper) * np.sign(np.einsum("bii->bi", upper))[:, None]
        if self.bias is not None:
            model = self.bias.removed_from(model)
        paths = moving_average(level_coefficients(model), self.periods)
        values = np.concatenate([paths, factor[:, None] / np.sqrt(layout.terms.nobs)], axis=1)
        values[~regression.valid] = np.nan
        return values
