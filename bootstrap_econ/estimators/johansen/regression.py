"""
Johansen's reduced-rank regression, for a batch of (B, m, n) series.

The model is dy_t = alpha beta' (y_(t-1), restricted_t) + sum_j gamma_j dy_(t-j) + phi free_t + u_t.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from bootstrap_econ.estimators.johansen.terms import Terms
from bootstrap_econ.numerics.arrays import Array, sumsq, swap

# A variable is collinear with earlier ones if they leave less than this share of its length.
_COLLINEAR = 1e-11


@dataclass(frozen=True, eq=False)
class ErrorCorrection:
    """
    The coefficients of a batch of error-correction models of rank r.

    Attributes
    ----------
    alpha : ndarray (B, m, r)
    beta : ndarray (B, m + c, r)
        The rows are the series, then the restricted terms.
    gamma : ndarray (B, m, lags m)
        The shortest lag comes first, as in statsmodels.
    phi : ndarray (B, m, d)
        The coefficients of the free terms.
    """

    alpha: Array
    beta: Array
    gamma: Array
    phi: Array

    @property
    def slopes(self) -> Array:
        """The (B, m, k) coefficients of the regressors, in the order of `variables`."""
        return np.concatenate([self.phi, self.gamma, self.alpha @ swap(self.beta)], axis=2)


def variables(levels: Array, terms: Terms) -> Array:
    """Stack the free terms, lagged changes, lagged levels, restricted terms and the changes."""
    changes, lags = np.diff(levels), terms.lags
    blocks = [
        np.broadcast_to(terms.free, (len(levels), *terms.free.shape)),
        *(changes[:, :, lags - lag : -lag] for lag in range(1, lags + 1)),
        levels[:, :, lags:-1],
        np.broadcast_to(terms.restricted, (len(levels), *terms.restricted.shape)),
        changes[:, :, lags:],
    ]
    stacked = np.empty((len(levels), sum(block.shape[1] for block in blocks), terms.nobs))
    return np.concatenate(blocks, axis=1, out=stacked)


class ReducedRank:
    """
    The regression at every rank, from one QR factorisation of each data set's variables.

    Attributes
    ----------
    variables : ndarray (B, k + m, T)
    short, long, changes : slice
        Where the free terms and lagged changes, the lagged levels and restricted terms, and the
        changes lie among the variables.
    triangle : ndarray (B, k + m, k + m)
        The factor R, or the identity where a data set is not `valid`.
    valid : ndarray of bool (B,)
        Whether the variables are finite and not collinear. Other data sets get NaN.
    """

    def __init__(self, levels: Array, terms: Terms) -> None:
        self.terms, self.series = terms, levels.shape[1]
        self.variables = variables(levels, terms)
        first, last = len(terms.free) + self.series * terms.lags, terms.regressors(self.series)
        self.short, self.long, self.changes = slice(first), slice(first, last), slice(last, None)
        triangle = np.asarray(np.linalg.qr(swap(self.variables), mode="r"))
        with np.errstate(over="ignore", invalid="ignore"):
            pivots = np.einsum("bii->bi", triangle) ** 2
            self.valid = (pivots > _COLLINEAR**2 * sumsq(swap(triangle))).all(axis=1)
        triangle[~self.valid] = np.eye(triangle.shape[1])
        self.triangle = triangle

    @cached_property
    def _explained(self) -> Array:
        """What the levels explain of the changes, in units of the unrestricted residuals."""
        residual = self.triangle[:, self.changes, self.changes]
        return self.triangle[:, self.long, self.changes] @ np.linalg.inv(residual)

    def gains(self) -> Array:
        """Return the (B, m) values -T log(1 - eigenvalue), largest first."""
        odds = np.linalg.svd(self._explained, compute_uv=False) ** 2
        return np.where(self.valid[:, None], self.terms.nobs * np.log1p(odds), np.nan)

    def vectors(self, rank: int) -> Array:
        """Return the (B, m + c, r) cointegrating vectors, scaled so that beta' S11 beta = I."""
        directions = np.linalg.svd(self._explained, full_matrices=False)[0][:, :, :rank]
        scaled = np.sqrt(self.terms.nobs) * directions
        return np.linalg.solve(self.triangle[:, self.long, self.long], scaled)

    def given(self, beta: Array) -> ErrorCorrection:
        """Estimate the other coefficients by least squares, given (1 or B, m + c, r) vectors."""
        triangle, short, long, changes = self.triangle, self.short, self.long, self.changes
        basis, factor = np.linalg.qr(triangle[:, long, long] @ beta)
        loadings = np.linalg.solve(factor, swap(basis) @ triangle[:, long, changes])
        rest = triangle[:, short, changes] - triangle[:, short, long] @ beta @ loadings
        slopes = swap(np.linalg.solve(triangle[:, short, short], rest))
        blank, free = np.where(self.valid, 1.0, np.nan)[:, None, None], len(self.terms.free)
        slopes = slopes * blank
        return ErrorCorrection(
            swap(loadings) * blank, beta * blank, slopes[:, :, free:], slopes[:, :, :free]
        )

    def fit(self, rank: int) -> ErrorCorrection:
        """Return the maximum likelihood estimates at a rank."""
        return self.given(self.vectors(rank))

    def resid(self, model: ErrorCorrection) -> Array:
        """Return the (B, m, T) residuals."""
        regressors = self.variables[:, : self.changes.start]
        return self.variables[:, self.changes] - model.slopes @ regressors
