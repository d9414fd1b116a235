"""Local projections of a batch of series, and the errors of the VAR that generates them."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from bootstrap_econ.engine.run import Draws, Joint
from bootstrap_econ.estimators.base import Statistic
from bootstrap_econ.estimators.linear.recursive import SeriesBatch
from bootstrap_econ.numerics.arrays import TILE, Array, sumsq, swap, tiles
from bootstrap_econ.numerics.span import Span
from bootstrap_econ.schemes.noise import Noise

# A regressor is collinear with the earlier ones if they leave less than this share of its length.
_COLLINEAR = 1e-11


@dataclass(frozen=True, eq=False)
class Projections(Statistic):
    """
    The (B, 2, periods + 1, m, s) responses of m series to s shocks, and their standard errors.

    Attributes
    ----------
    shocks : list of int
        The series whose current values are regressors.
    lags : int
    fixed : ndarray (k, n)
        The other regressors, in the n rows that all the horizons share.
    periods : int
    cumulative : bool
        Whether the left side is summed over the horizons.
    bandwidths : tuple of int or None
        Newey and West's lags at each horizon, or None for HC1 standard errors.
    """

    shocks: list[int]
    lags: int
    fixed: Array
    periods: int
    cumulative: bool = False
    bandwidths: tuple[int, ...] | None = None

    failure = "the sample's regressors are collinear"

    def __call__(self, data: SeriesBatch) -> Array:
        assert data.start is not None
        start = np.broadcast_to(data.start, (len(data), *data.start.shape[1:]))
        series = np.concatenate([start, data.endog], axis=2)
        runs = tiles(len(series), series[0].size * (self.periods + 1), 4 * TILE)
        return np.concatenate([self.of(series[run]) for run in runs])

    def of(self, series: Array) -> Array:
        """Return the estimates and standard errors of (B, m, T) series, NaN if they have none."""
        (size, m, _), nobs, s = series.shape, self.fixed.shape[1], len(self.shocks)
        windows = swap(sliding_window_view(series, nobs, axis=2).transpose(0, 2, 3, 1))
        regressors = np.concatenate(
            [
                np.broadcast_to(self.fixed, (size, *self.fixed.shape)),
                windows[:, : self.lags].reshape(size, self.lags * m, nobs),
                windows[:, self.lags, self.shocks],
            ],
            axis=1,
        )
        basis, triangle = np.linalg.qr(swap(regressors))
        pivots = np.einsum("bii->bi", triangle) ** 2
        failed = ~(pivots > _COLLINEAR**2 * sumsq(regressors)).all(axis=1)
        triangle[failed] = np.eye(triangle.shape[1])
        # The shocks come last, so their estimates need only the last columns of the basis.
        weights = basis[:, :, -s:] @ swap(np.linalg.inv(triangle[:, -s:, -s:]))
        leads = windows[:, self.lags : self.lags + self.periods + 1]
        resid = leads.cumsum(axis=1) if self.cumulative else leads.copy()
        resid = resid.reshape(size, -1, nobs)
        estimates = resid @ weights
        resid -= (resid @ basis) @ swap(basis)
        if self.bandwidths is None:
            variances = np.square(resid, out=resid) @ weights**2 * (nobs / (nobs - basis.shape[2]))
        else:
            variances = self._newey_west(resid.reshape(size, -1, m, nobs), weights)
        values = np.stack([estimates, np.sqrt(variances)], axis=1).reshape(size, 2, -1, m, s)
        # On impact the shocks are regressed on themselves, which leaves only rounding error.
        values[:, 0, 0, self.shocks], values[:, 1, 0, self.shocks] = np.eye(s), 0.0
        values[failed] = np.nan
        return values

    def _newey_west(self, resid: Array, weights: Array) -> Array:
        """Return variances with Bartlett's kernel, as mean squares of moving sums of the scores."""
        assert self.bandwidths is not None
        variances, nobs = [], resid.shape[3]
        for horizon, lags in enumerate(self.bandwidths):
            sums = (resid[:, horizon, :, None] * swap(weights)[:, None]).cumsum(axis=3)
            moving = np.empty((*sums.shape[:3], nobs + lags))
            moving[..., :nobs], moving[..., nobs:] = sums, sums[..., -1:]
            moving[..., lags + 1 :] -= sums[..., :-1]
            variances.append(np.einsum("...n,...n->...", moving, moving) / (lags + 1))
        return np.concatenate(variances, axis=1)


def impact(resid: Array, shocks: list[int]) -> Array:
    """Return the (m, s) coefficients of a VAR's (m, n) residuals on those of the shocks."""
    scale = np.sqrt(sumsq(resid[shocks]))
    coefficients = np.linalg.lstsq(resid[shocks].T / scale, resid.T, rcond=None)[0].T / scale
    coefficients[shocks] = np.eye(len(shocks))
    return coefficients


class TwoWeights(Noise):
    """
    Wild errors with one weight for what the shocks explain in a row, and another for the rest.

    A response on impact rests on the product of these two parts. One weight for both would enter
    it squared, so that the t ratios would vary too little: with signs as weights, hardly at all.
    """

    def __init__(self, wild: Noise, shocks: list[int]) -> None:
        self.wild = wild
        self.shocks = shocks
        self.sampler = Joint(wild.sampler, wild.sampler)

    def rescale(self, resid: Array, span: Span) -> Array:
        return self.wild.rescale(resid, span)

    def fit(self, resid: Array) -> Any:
        explained = impact(resid[0], self.shocks) @ resid[:, self.shocks]
        return self.wild.fit(explained), self.wild.fit(resid - explained)

    def errors(self, source: Any, draws: Draws) -> Array:
        first, second = draws.parts
        return self.wild.errors(source[0], first) + self.wild.errors(source[1], second)
