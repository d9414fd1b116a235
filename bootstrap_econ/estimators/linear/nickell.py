"""
Estimates of a dynamic regression with unit effects that are consistent however short the panel.

Least squares sets X'Mu to zero, where M removes the effects. For a lag its expectation is instead

    b = -sum over units of (1 / T) sum_t sum_(s < t) L_ts sigma_s^2,

where L_ts is the response of the lag in period t to the error of period s (Nickell, 1981,
Econometrica 49). The estimates here solve X'Mu = b, as in Breitung, Kripfganz and Hayakawa (2022,
Econometrics and Statistics 24), with a variance for each row.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from bootstrap_econ.estimators.chains import Chains
from bootstrap_econ.estimators.design import Design
from bootstrap_econ.estimators.linear.batch import Fit
from bootstrap_econ.numerics.arrays import Array, sumsq, swap
from bootstrap_econ.numerics.partition import Partition

_MAX_STEPS, _TOLERANCE = 60, 1e-7
# The variance of a period is shrunk towards the pooled one as if that had this many rows.
_PRIOR_ROWS = 10


def row_sums(values: Array, groups: Partition) -> Array:
    """Give each row the sum of (B, n) values over its group."""
    return np.take(groups.sum(values[:, None])[:, 0], groups.codes[0], axis=1)


class UnitMeans:
    """The means within groups of weighted errors, given (1 or B, n) relative precisions."""

    def __init__(self, groups: Partition, design: Design, precision: Array | float = 1.0) -> None:
        self.groups = groups
        self.root = np.ones((1, design.length)) if design.root is None else design.root[:, 0]
        total = row_sums(self.root**2 * precision, groups)
        self.weights = self.root * precision / np.where(total > 0, total, np.inf)
        self.leverage = self.root * self.weights
        #: The factor that restores the variance of a deviation from the mean.
        self.gain = 1 / np.sqrt(np.where(self.leverage < 1 - 1e-9, 1 - self.leverage, np.inf))

    def remove(self, values: Array) -> Array:
        """Return the deviations of (B, n) values from their means."""
        return values - self.root * row_sums(values * self.weights, self.groups)

    @classmethod
    def efficient(cls, chains: Chains, design: Design, resid: Array) -> UnitMeans:
        """Return the means that weight each period by the inverse of its error variance."""
        assert chains.groups is not None
        means = cls(chains.groups, design)
        informative = (means.gain > 0) * (means.root > 0) * 1.0
        counts = row_sums(informative, chains.periods)
        for _ in range(3):
            squares = (means.remove(resid) * means.gain) ** 2
            pooled = squares.sum(axis=1, keepdims=True) / informative.sum() + 1e-300
            relative = row_sums(squares / pooled, chains.periods)
            means = cls(chains.groups, design, (counts + _PRIOR_ROWS) / (relative + _PRIOR_ROWS))
        return means


@dataclass(frozen=True, eq=False)
class Corrected:
    """
    The (B, k) coefficients for a DGP, and their (B, n) weighted residuals.

    `capped` marks the data sets whose explosive estimates were moved to a unit root.
    """

    params: Array
    resid: Array
    capped: Array


class LagMoments:
    """
    The moment conditions of the lags, with the other coefficients concentrated out.

    A candidate is given by its (B, c) `moments`, the values of X'Mu in the columns of the lags.
    They are zero for least squares. Any restriction holds for every candidate.
    """

    def __init__(self, chains: Chains, fit: Fit, restricted: bool) -> None:
        span = fit.basis.span(restricted)
        self.chains, self.design = chains, fit.data.design
        self.start, self.start_resid = fit.params(restricted), fit.resid(restricted)[:, 0]
        loadings = span.to_params[:, chains.columns]
        #: The columns of the inverse of X'MX that belong to the lags, and X times them.
        self.inverse, self.influence = loadings @ swap(span.to_params), span.expand(loadings)
        self.own = self.inverse[:, :, chains.columns]
        self.means = self.plain = None
        if chains.groups is not None:
            self.means = self.plain = UnitMeans(chains.groups, self.design)

    def at(self, moments: Array) -> tuple[Array, Array]:
        """Return a candidate's coefficients and residuals."""
        return (
            self.start - (moments[:, None] @ self.inverse)[:, 0],
            self.start_resid + (moments[:, None] @ self.influence)[:, 0],
        )

    def variances(self, resid: Array) -> Array:
        """Return an estimate of each row's error variance."""
        assert self.means is not None
        return (self.means.remove(resid) * self.means.gain) ** 2

    def expected(self, params: Array, resid: Array) -> Array:
        """Return each row's (B, c, n) share of the moments' expectation."""
        assert self.plain is not None
        return self.chains.respond(params, self.variances(resid))[1] * -self.plain.leverage[:, None]

    def solve(self) -> tuple[Array, Array]:
        """Return the moments that equal their expectation, and whether a unit root caps them."""
        moments, capped = self._cap(np.zeros((len(self.start), len(self.chains.columns))))
        if self.plain is None or not self.own.any():
            return moments, capped
        # The variances of the periods need consistent residuals, so they enter in a second pass.
        moments = self._iterate(moments, 1e-2)[0]
        self.means = UnitMeans.efficient(self.chains, self.design, self.at(moments)[1])
        return self._iterate(moments, _TOLERANCE)

    def estimate_given(self, means: UnitMeans) -> Array:
        """Return the corrected coefficients to within 1% of a standard error, given the means."""
        self.means = means
        start = self._cap(np.zeros((len(self.start), len(self.chains.columns))))[0]
        return self.start - (self._iterate(start, 1e-2)[0][:, None] @ self.inverse)[:, 0]

    def estimate(self) -> Corrected:
        """Return the corrected estimates."""
        moments, capped = self.solve()
        return Corrected(*self.at(moments), capped)

    def is_near_cap(self, model: Corrected) -> bool:
        """Tell whether the first data set's lags sum to within two standard errors of one."""
        weights = self.chains.filters.sum(axis=1)
        variance = weights @ self.own[0] @ weights * np.mean(model.resid[0] ** 2)
        gap = 1 - self.chains.coefficients(model.params[:1]).sum()
        return bool(gap < 0 or gap**2 < 4 * variance)

    def _iterate(self, moments: Array, tolerance: float) -> tuple[Array, Array]:
        """
        Find the root nearest to least squares, by the secant method along successive steps.

        Near a unit root there may be none. The search then ends where the steps stop shrinking.
        """
        active = np.ones(len(moments), dtype=bool)
        floor = tolerance**2 * sumsq(self.start_resid) / self.start_resid.shape[1]
        before = last_step = np.zeros_like(moments)
        best, least, capped = moments, np.full(len(moments), np.inf), ~active
        for count in range(_MAX_STEPS):
            with np.errstate(over="ignore", invalid="ignore"):
                target, at_cap = self._cap(self.expected(*self.at(moments)).sum(axis=2))
                step = target - moments
                size = self._inner(step, step)
            active &= size < least
            best, least = np.where(active[:, None], moments, best), np.where(active, size, least)
            capped = np.where(active, at_cap, capped)
            active &= size > floor
            if not active.any():
                break
            step, following = np.where(active[:, None], step, 0.0), target
            if count:
                change = step - last_step
                share = self._inner(step, change) / (self._inner(change, change) + 1e-300)
                following = target - share.clip(-3, 1)[:, None] * (target - before)
            before, last_step = np.where(active[:, None], target, best), step
            moments = self._cap(np.where(active[:, None], following, best))[0]
        return best, capped

    def _inner(self, left: Array, right: Array) -> Array:
        """Multiply two sets of moments in the metric of the fitted values that they move."""
        return (left[:, None] @ self.own @ right[:, :, None])[:, 0, 0]

    def _cap(self, moments: Array) -> tuple[Array, Array]:
        """Add the restriction of a unit root to the candidates whose lags sum to more."""
        chains, weights = self.chains, self.chains.filters.sum(axis=1)
        direction = self.own @ weights
        lagged = self.start[:, chains.columns] @ weights - (moments * direction).sum(axis=1)
        excess, slope = lagged + chains.cumulates - 1, direction @ weights
        # A null that sets the sum leaves only rounding error in the slope.
        scale = sumsq(self.design.scale(self.design.exog[:, chains.columns])).max(axis=1)
        capped = (excess > 0) & (slope * scale > 1e-12 * sumsq(weights))
        return moments + (excess / np.where(capped, slope, np.inf))[:, None] * weights, capped
