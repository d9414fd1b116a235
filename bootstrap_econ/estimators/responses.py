"""Impulse responses of vector autoregressions."""

from __future__ import annotations

import numpy as np

from bootstrap_econ.estimators.base import Statistic
from bootstrap_econ.estimators.linear.data import RegressionBatch
from bootstrap_econ.estimators.linear.lags import Lags
from bootstrap_econ.estimators.linear.system import SystemProblem
from bootstrap_econ.numerics.arrays import Array, swap
from bootstrap_econ.numerics.linalg import whiten
from bootstrap_econ.numerics.recursion import modulus, moving_average

# The shares of a bias correction that are tried in turn, until the model stays stationary.
_SHARES = (1.0, 0.9, 0.8, 0.7, 0.6, 0.5, 0.4, 0.3, 0.2, 0.1)


class Responses(Statistic):
    """
    The (B, periods + 2, m, m) moving average matrices, then the errors' Cholesky factor.

    With a `bias` of the parameters, it is first removed from each estimate by Kilian's rule.
    """

    failure = "the sample's regressors or residuals are collinear"

    def __init__(
        self, problem: SystemProblem, lags: Lags, periods: int, bias: Array | None
    ) -> None:
        self.problem = problem
        self.lags = lags
        self.periods = periods
        self.bias = None if bias is None else lags.coefficients(bias)

    def __call__(self, data: RegressionBatch) -> Array:
        fit = self.problem.fit(data)
        span, coefficients = fit.basis.full, self.lags.coefficients(fit.params(False))
        if self.bias is not None:
            coefficients = _correct(coefficients, self.bias)
        sigma = fit.products / (data.design.nobs - span.rank)[:, None, None]
        scale = np.sqrt(np.einsum("bii->bi", sigma).clip(1e-300))[:, :, None]
        correlation = sigma / scale / swap(scale)
        root, kept = whiten(correlation)
        factor = scale * np.tril(correlation @ root)
        values = np.concatenate(
            [moving_average(coefficients, self.periods), factor[:, None]], axis=1
        )
        values[~(kept.all(axis=1) & span.kept.all(axis=1))] = np.nan
        return values


def _correct(coefficients: Array, bias: Array) -> Array:
    """Remove as much of the bias as leaves each model stationary; none if it was not."""
    result, pending = coefficients.copy(), np.arange(len(coefficients))
    for share in _SHARES:
        trial = coefficients[pending] - share * bias
        stationary = modulus(trial) < 1
        result[pending[stationary]] = trial[stationary]
        pending = pending[~stationary]
        if share == 1 and len(pending):
            pending = pending[modulus(coefficients[pending]) < 1]
        if not len(pending):
            break
    return result
