"""An error-correction model as an autoregression in levels: its series and its roots."""

from __future__ import annotations

import numpy as np

from bootstrap_econ.estimators.johansen.regression import ErrorCorrection
from bootstrap_econ.estimators.johansen.terms import Terms
from bootstrap_econ.numerics.arrays import Array, swap
from bootstrap_econ.numerics.recursion import Recursion, companion


def level_coefficients(model: ErrorCorrection) -> Array:
    """Return the (B, m, lags + 1, m) coefficients of the VAR in levels, longest lag first."""
    size, m, width = model.gamma.shape
    gamma = model.gamma.reshape(size, m, width // m, m)
    coefficients = np.zeros((size, m, width // m + 1, m))
    coefficients[:, :, 0] = np.eye(m) + model.alpha @ swap(model.beta[:, :m])
    coefficients[:, :, :-1] += gamma
    coefficients[:, :, 1:] -= gamma
    return coefficients[:, :, ::-1]


def fixed_part(model: ErrorCorrection, terms: Terms) -> Array:
    """Return the (B, m, T) contribution of the restricted and the free terms to the changes."""
    inside = model.alpha @ swap(model.beta[:, model.alpha.shape[1] :])
    return inside @ terms.restricted + model.phi @ terms.free


def largest_other_root(model: ErrorCorrection) -> Array:
    """
    Return the largest modulus among the roots, leaving out the m - r that the rank sets to one.

    Below one, the changes and the cointegrating relations are stationary.
    """
    coefficients = np.nan_to_num(level_coefficients(model))
    roots = np.linalg.eigvals(companion(coefficients))
    _, m, rank = model.alpha.shape
    others = np.argsort(np.abs(roots - 1), axis=1)[:, m - rank :]
    return np.abs(np.take_along_axis(roots, others, axis=1)).max(axis=1, initial=0.0)


class Generator:
    """Builds series from a batch of models, (1 or B, m, lags + 1) starting values and errors."""

    def __init__(self, model: ErrorCorrection, terms: Terms, start: Array) -> None:
        self.recursion = Recursion(level_coefficients(model))
        self.fixed = fixed_part(model, terms)
        self.start = start

    def __call__(self, errors: Array) -> Array:
        """Return (B, m, n) levels, starting values included, from (B, m, T) errors."""
        return self.recursion(self.start, errors + self.fixed)
