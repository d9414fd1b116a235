"""Which regressors are lags of the dependent variables, and what came before the sample."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from bootstrap_econ.numerics.arrays import Array

_LONGEST_PERIOD = 366


@dataclass(frozen=True, eq=False)
class Lags:
    """
    The dynamic part of a regression.

    Attributes
    ----------
    columns, variables, orders : ndarray of int
        Regressor ``columns[i]`` is dependent variable ``variables[i]`` lagged ``orders[i]`` times.
    history : ndarray (m, h)
        The values before the first row; h is at least the longest lag.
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
        """Lay the lag coefficients of (B, m k) parameters out as `Recursion` takes them."""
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
