"""Wald, LM and LR statistics of one regression equation."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from bootstrap_econ.estimators.base import Statistic
from bootstrap_econ.estimators.covariance import Covariance
from bootstrap_econ.estimators.design import Design
from bootstrap_econ.estimators.leverage import LOST, cluster_influence
from bootstrap_econ.estimators.linear.batch import Fit, RegressionBatch
from bootstrap_econ.estimators.multiway import studentize
from bootstrap_econ.numerics.arrays import Array, ratio, sumsq

Fitter = Callable[[RegressionBatch], Fit]

# A variance below this share of the errors' mean square is rounding error.
NEGLIGIBLE = 1e-18


class LinearStatistic(Statistic):
    """
    A test that the last q coordinates of the estimates equal those of the true parameters.

    Wald and LM share a formula. Wald takes residuals, leverage and degrees of freedom from the
    unrestricted model, and LM from the restricted one.
    """

    failure = (
        "the sample cannot estimate the tested coefficients, or their estimated variance is "
        "zero or negative"
    )

    def __init__(
        self, fit: Fitter, observed: Fit, kind: str, covariance: Covariance, signed: bool
    ) -> None:
        self.fit = fit
        self.observed = observed
        self.kind = kind
        self.covariance = covariance
        self.signed = signed
        self.restricted = kind == "lm"
        self.fixed_influence = self._influence(observed)

    @property
    def columns(self) -> int:
        """The number of coefficients in the model that supplies the residuals."""
        return self.observed.data.design.columns - self.restricted * self.observed.basis.q

    def influence(self, fit: Fit) -> Array:
        """Return the factors that turn a fit's residuals into scores."""
        return self.fixed_influence if fit.basis is self.observed.basis else self._influence(fit)

    def _influence(self, fit: Fit) -> Array:
        """Return the factors that turn residuals into scores, NaN where they are undefined."""
        tested, covariance = fit.basis.tested, self.covariance
        if not covariance.power:
            return tested
        if covariance.clustered:
            span = fit.basis.span(self.restricted)
            return cluster_influence(tested, span, fit.data.design, covariance)
        influence, lost = fit.adjust_for_leverage(tested, covariance.power, None, self.restricted)
        influence[lost > LOST] = np.nan
        return influence

    def __call__(self, data: RegressionBatch) -> Array:
        fit = self.fit(data)
        design, rank = data.design, fit.basis.span(self.restricted).rank
        resid = fit.resid(self.restricted)
        floor = NEGLIGIBLE * sumsq(data.errors[:, 0]) / design.nobs
        if self.covariance.robust:
            values = self.robust(fit.distance, self._variance(fit, resid, design), floor)
        else:
            values = self.classical(fit.distance, sumsq(resid[:, 0]), design.nobs, rank, floor)
        return np.where(fit.basis.testable, values, np.nan)

    def moments(self, data: RegressionBatch) -> tuple[Array, Array]:
        """Return the (B,) numerator and squared denominator of a Wald statistic's t ratio."""
        fit = self.fit(data)
        resid = fit.resid(False)
        if self.covariance.robust:
            return fit.distance[:, 0], self._variance(fit, resid, data.design)[:, 0, 0]
        df_resid = data.design.nobs - fit.basis.full.rank * self.covariance.correction
        return fit.distance[:, 0], sumsq(resid[:, 0]) / df_resid

    def _variance(self, fit: Fit, resid: Array, design: Design) -> Array:
        scores = resid * self.influence(fit)
        rank = fit.basis.span(self.restricted).rank
        return self.covariance.sandwich(
            design.for_sandwich(scores), design.clustering, design.nobs, rank, self.columns
        )

    def robust(self, distance: Array, variance: Array, floor: Array | float) -> Array:
        """Return the robust statistic from (B, q) distances and their (B, q, q) variances."""
        scaled = studentize(distance, variance, floor)
        return scaled[:, 0] if self.signed else sumsq(scaled)

    def classical(
        self, distance: Array, ssr: Array, nobs: Array, rank: Array, floor: Array | float
    ) -> Array:
        """Return the statistic that assumes homoskedasticity, from the sum of squared residuals."""
        ssr_increase = ratio(sumsq(distance), ssr, (ssr > floor * nobs) & (nobs > rank))
        if self.kind == "lr":
            values = nobs * np.log1p(ssr_increase)
        elif self.kind == "wald" and self.covariance.correction:
            values = (nobs - rank) * ssr_increase
        else:
            values = nobs * ssr_increase
        return np.sign(distance[:, 0]) * np.sqrt(values) if self.signed else values

    def explain(self, data: RegressionBatch) -> str:
        kind = self.covariance.kind
        if np.isnan(self.fixed_influence).any():
            unit, alternative = (
                ("cluster", "cluster") if self.covariance.clustered else ("row", "HC1")
            )
            return (
                f"cov_type={kind!r} is undefined here: the tested coefficients cannot be "
                f"estimated without one particular {unit} (its leverage is 1). Use "
                f"cov_type={alternative!r}, and read the notes on the result."
            )
        if not self.covariance.robust:
            return "The model fits the data perfectly, so there is no error variance to test with."
        return self.covariance.explain(data.design.clustering)
