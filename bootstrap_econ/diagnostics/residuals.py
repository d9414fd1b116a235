"""The base class and utilities of tests on a regression's residuals."""

from __future__ import annotations

from abc import abstractmethod
from typing import Any

import numpy as np

from bootstrap_econ import arguments
from bootstrap_econ.estimators.base import Statistic
from bootstrap_econ.estimators.linear.batch import Fit, RegressionBatch
from bootstrap_econ.estimators.linear.ols import LinearNullModel
from bootstrap_econ.estimators.linear.statistic import NEGLIGIBLE
from bootstrap_econ.numerics.arrays import Array, ratio, sumsq


class ResidualStatistic(Statistic):
    """A scale-invariant function of a regression's weighted residuals and its regressors."""

    failure = "the residuals of the sample vanish, or leave the test's regressors collinear"
    pivotal = True

    def __init__(self, null_model: LinearNullModel) -> None:
        self.null_model = null_model

    def __call__(self, data: RegressionBatch) -> Array:
        fit = self.null_model.fit(data)
        resid = fit.resid(False)
        ssr = sumsq(resid[:, 0])
        defined = ssr > NEGLIGIBLE * sumsq(data.errors[:, 0])
        scale = np.sqrt(data.design.nobs / np.where(defined, ssr, np.inf))
        return np.where(defined, self.compute(fit, resid * scale[:, None, None]), np.nan)

    @abstractmethod
    def compute(self, fit: Fit, resid: Array) -> Array:
        """Return the statistics of (B, 1, n) residuals whose mean square is one, or zero."""

    def shares_design(self, fit: Fit) -> bool:
        """Return whether every sample in the batch has the observed regressors."""
        return fit.basis is self.null_model.basis


def share(part: Array, whole: Array) -> Array:
    """Return ``part / whole``, or NaN where `whole`, a sum of squares of order one, vanishes."""
    return ratio(part, whole, whole > 1e-16)


def lagged(values: Array, lags: int) -> Array:
    """Return (B, lags, n) lags of (B, 1, n) values, with zeros before the first row."""
    result = np.zeros((len(values), lags, values.shape[2]))
    for lag in range(1, lags + 1):
        result[:, lag - 1, lag:] = values[:, 0, :-lag]
    return result


def read_lags(lags: Any, nobs: int, most: int) -> int:
    """Return the number of lags to test, at most `most`; the default is that of statsmodels."""
    default = max(1, min(10, nobs // 5, most))
    return arguments.count("lags", default if lags is None else lags, 1, most)
