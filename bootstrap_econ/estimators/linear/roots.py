"""Move a dynamic regression's lag coefficients without leaving the null."""

from __future__ import annotations

import numpy as np
from scipy import linalg

from bootstrap_econ.estimators.linear.data import RegressionBatch
from bootstrap_econ.estimators.linear.lags import Lags
from bootstrap_econ.numerics.arrays import Array, member, sumsq
from bootstrap_econ.numerics.recursion import modulus
from bootstrap_econ.numerics.span import factorize
from bootstrap_econ.restrictions import Restriction

#: The largest root of a DGP whose estimate was not stationary.
CEILING = 0.99
#: Roots from here up count as not stationary. An imposed unit root is one only to rounding error.
UNIT = 1 - 1e-7


class Roots:
    """Adjustments to the lag coefficients of a model that obeys `restriction`."""

    def __init__(self, lags: Lags, restriction: Restriction, observed: RegressionBatch) -> None:
        self.lags = lags
        self.restriction = restriction
        self.observed = observed
        m, k = len(lags.history), observed.design.exog.shape[1]
        self.places = (k * np.arange(m)[:, None] + lags.columns).ravel()
        self.orders = np.tile(lags.orders, m)

    def largest(self, params: Array) -> Array:
        """Return the largest modulus of each model's roots."""
        return modulus(self.lags.coefficients(params))

    def shrink(self, params: Array) -> Array:
        """
        Bring each largest root down to `CEILING`, unless the null does not let it.

        Multiplying lag j by c^j multiplies every root by c. The nearest point to that which obeys
        the null is taken, and c is found by bisection.
        """
        free = _null_space(self.restriction.matrix)
        toward = (free @ linalg.pinv(free[self.places], atol=1e-10)).T

        def scaled(factor: Array) -> Array:
            lagged = params[:, self.places]
            return params + (lagged * factor[:, None] ** self.orders - lagged) @ toward

        direct = scaled(CEILING / self.largest(params))
        if np.allclose(self.largest(direct), CEILING, 0, 1e-9):
            return self.restriction.snap(direct)
        low, high = np.zeros(len(params)), np.ones(len(params))
        possible = self.largest(scaled(low)) <= CEILING
        for _ in range(40):
            middle = (low + high) / 2
            inside = self.largest(scaled(middle)) <= CEILING
            low, high = np.where(inside, middle, low), np.where(inside, high, middle)
        return np.where(possible[:, None], self.restriction.snap(scaled(low)), params)

    def refit(self, params: Array, data: RegressionBatch, chosen: Array) -> Array:
        """
        Estimate the other coefficients again, for the data sets `chosen`, given the lags'.

        An intercept left as it was would move the mean of the series along with the root.
        """
        fixed = np.vstack([self.restriction.matrix, np.eye(params.shape[1])[self.places]])
        free = _null_space(fixed).T
        if not len(free):
            return params
        size, (_, m, nobs) = len(params), data.errors.shape
        design = self.observed.design
        exog = member(data.design.exog, chosen)
        change = (member(data.truth, chosen) - params).reshape(size, m, -1)
        resid = data.errors[chosen] + design.scale(change @ exog)
        # No lag is free, so these columns are the same in every recursive sample.
        scale = np.sqrt(sumsq(self.observed.errors[0]))[:, None]
        columns = free.reshape(len(free), m, -1) @ design.scale(design.exog) / scale
        span, _ = factorize(columns.reshape(len(free), m * nobs))
        step = span.params(span.coords((resid / scale).reshape(size, 1, m * nobs)))[:, 0]
        return self.restriction.snap(params + step @ free)


def _null_space(matrix: Array) -> Array:
    """Return a basis of the null space that keeps the axes which the matrix does not involve."""
    involved = matrix.any(axis=0)
    axes = np.eye(matrix.shape[1])
    if not involved.any():
        return axes
    rows = matrix[:, involved] / np.abs(matrix).max(axis=1, keepdims=True)
    return np.hstack([axes[:, ~involved], axes[:, involved] @ linalg.null_space(rows)])
