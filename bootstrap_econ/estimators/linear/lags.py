"""
The lagged dependent variables of a dynamic regression.

`Lags` records which regressors they are, and their presample values. `Roots` adjusts their
coefficients while keeping the null hypothesis true.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import linalg

from bootstrap_econ.estimators.linear.batch import RegressionBatch
from bootstrap_econ.estimators.restriction import Restriction
from bootstrap_econ.numerics.arrays import Array, member, sumsq
from bootstrap_econ.numerics.recursion import modulus
from bootstrap_econ.numerics.span import factorize

#: The largest root of a DGP whose estimate was not stationary.
CEILING = 0.99
#: Roots from here up count as not stationary. An imposed unit root is one only to rounding error.
UNIT = 1 - 1e-7


@dataclass(frozen=True, eq=False)
class Lags:
    """
    The dynamic part of a regression.

    Attributes
    ----------
    columns, variables, orders : ndarray of int
        Regressor ``columns[i]`` is dependent variable ``variables[i]`` lagged ``orders[i]`` times.
    history : ndarray (m, h)
        The presample values; h is at least the longest lag.
    stationary_start : bool
        Draw starting values from the stationary distribution instead of using the history.
    bias_correct : bool
    whole : bool
        Whether samples are whole series, history included, with `series_exog` as their exog.
        Otherwise they are the regression's rows.
    """

    columns: Array
    variables: Array
    orders: Array
    history: Array
    stationary_start: bool = False
    bias_correct: bool = False
    whole: bool = False
    series_exog: Array | None = None

    @property
    def longest(self) -> int:
        """The longest lag."""
        return int(self.orders.max())

    def coefficients(self, params: Array) -> Array:
        """Arrange the lag coefficients of (B, m k) parameters as `Recursion` takes them."""
        size, m, p = len(params), len(self.history), self.longest
        stacked = np.zeros((size, m, p, m))
        places: Any = (slice(None), slice(None), p - self.orders, self.variables)
        np.add.at(stacked, places, params.reshape(size, m, -1)[:, :, self.columns])
        return stacked

    def fill(self, exog: Array, series: Array) -> Array:
        """Return (k, n) regressors with the lags of each of (B, m, longest + n) series."""
        result, nobs, p = np.empty((len(series), *exog.shape)), exog.shape[1], self.longest
        others = np.delete(np.arange(len(exog)), self.columns)
        result[:, others] = exog[others]
        for column, variable, order in zip(self.columns, self.variables, self.orders, strict=True):
            result[:, column] = series[:, variable, p - order : p - order + nobs]
        return result

    def static(self, exog: Array) -> Array:
        """Return (k, n) regressors with zeros in place of the lags."""
        others = exog.copy()
        others[self.columns] = 0.0
        return others

    def outcomes(self, series: Array) -> Array:
        """Return the regression's (B, m, n) dependent variables in (B, m, longest + n) series."""
        return series[:, :, self.longest :]

    def series(self, start: Array, outcomes: Array) -> Array:
        """Return the series that have these starting values and `outcomes`."""
        return np.concatenate([start, outcomes], axis=-1)

    def scale_roots(self, lagged: Array, factor: Array) -> Array:
        """Return the lags' (B, m c) coefficients with each root multiplied by a (B,) factor."""
        return lagged * factor[:, None] ** np.tile(self.orders, len(self.history))


class ErrorCorrectionLags(Lags):
    """
    The dynamic part of a regression of one series' change on its lagged level and changes.

    Regressor ``columns[0]`` is the level, lagged once. Each later ``columns[i]`` is the level
    lagged ``orders[i - 1]`` times less the level lagged ``orders[i]`` times. The history is in
    levels.
    """

    def _in_levels(self, lagged: Array) -> Array:
        """Turn (B, c) coefficients into those of the lagged levels in the equation of the level."""
        return np.diff(np.hstack([-1 - lagged[:, :1], lagged[:, 1:]]), append=0.0)

    def coefficients(self, params: Array) -> Array:
        levels = params.copy()
        levels[:, self.columns] = self._in_levels(params[:, self.columns])
        return super().coefficients(levels)

    def fill(self, exog: Array, series: Array) -> Array:
        result = super().fill(exog, series)
        result[:, self.columns[1:]] = -np.diff(result[:, self.columns], axis=1)
        return result

    def outcomes(self, series: Array) -> Array:
        return np.diff(series[:, :, self.longest - 1 :])

    def series(self, start: Array, outcomes: Array) -> Array:
        return super().series(start, start[..., -1:] + outcomes.cumsum(axis=-1))

    def scale_roots(self, lagged: Array, factor: Array) -> Array:
        levels = super().scale_roots(self._in_levels(lagged), factor)
        tails = levels[:, ::-1].cumsum(axis=1)[:, ::-1]
        return np.hstack([tails[:, :1] - 1, -tails[:, 1:]])


# The longest seasonal cycle that `backcast` looks for.
_LONGEST_PERIOD = 366


def backcast(exog: Array, periods: int) -> Array:
    """
    Extend (k, n) regressors `periods` back in time.

    Constants, trends and seasonals continue their pattern, and other columns stay at their mean.
    """
    nobs, past = exog.shape[1], np.arange(-periods, 0)
    extended = np.empty((len(exog), periods))
    for row, values in zip(extended, exog, strict=True):
        tolerance = 1e-9 * np.ptp(values)
        cycles = range(1, min(nobs // 2, _LONGEST_PERIOD) + 1)
        period = next((p for p in cycles if np.abs(values[p:] - values[:-p]).max() <= tolerance), 0)
        if period:
            row[:] = values[past % period]
        elif nobs > 3 and np.abs(np.diff(values, 3)).max() <= tolerance:
            row[:] = np.polynomial.Polynomial.fit(np.arange(nobs), values, 2)(past)
        else:
            row[:] = values.mean()
    return extended


class Roots:
    """Adjustments to the lag coefficients of a model that satisfies `restriction`."""

    def __init__(self, lags: Lags, restriction: Restriction, observed: RegressionBatch) -> None:
        self.lags = lags
        self.restriction = restriction
        self.observed = observed
        m, k = len(lags.history), observed.design.exog.shape[1]
        self.places = (k * np.arange(m)[:, None] + lags.columns).ravel()

    def largest(self, params: Array) -> Array:
        """Return the largest modulus of each model's roots."""
        return modulus(self.lags.coefficients(params))

    def shrink(self, params: Array) -> Array:
        """
        Shrink each largest root to `CEILING`, unless the null prevents it.

        Multiplying lag j by c^j multiplies every root by c. The nearest point to that which
        satisfies the null is taken, and c is found by bisection.
        """
        free = _null_space(self.restriction.matrix)
        projection = (free @ linalg.pinv(free[self.places], atol=1e-10)).T

        def scaled(factor: Array) -> Array:
            lagged = params[:, self.places]
            return params + (self.lags.scale_roots(lagged, factor) - lagged) @ projection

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
        Re-estimate the other coefficients of the data sets `chosen`, given the lag coefficients.

        An intercept left as it was would move the mean of the series along with the root.
        """
        fixed = np.vstack([self.restriction.matrix, np.eye(params.shape[1])[self.places]])
        free = _null_space(fixed).T
        if not len(free):
            return params
        size, (_, m, nobs) = len(params), data.errors.shape
        design = self.observed.design
        exog = member(data.design.exog, chosen)
        change = (member(data.true_params, chosen) - params).reshape(size, m, -1)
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
