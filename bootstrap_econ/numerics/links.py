"""The logit and probit links: the distribution of a binary outcome given its index."""

from __future__ import annotations

from abc import ABC, abstractmethod

import numpy as np
from scipy import special

from bootstrap_econ.numerics.arrays import Array
from bootstrap_econ.numerics.smoothing import LOG_ROOT_2PI

_FACTORS = 16


class Link(ABC):
    """A symmetric distribution function F, with P(y = 1) = F(index)."""

    # Above this index, a product of `_FACTORS` probabilities cannot underflow.
    _lowest: float

    @abstractmethod
    def probability(self, index: Array) -> Array:
        """Return F."""

    @abstractmethod
    def log_probability(self, index: Array) -> Array:
        """Return log F."""

    @abstractmethod
    def _moderate_terms(self, index: Array) -> tuple[Array, Array, Array]:
        """Return F and the slope and curvature of log F, for an index above `_lowest`."""

    @abstractmethod
    def _extreme_terms(self, index: Array) -> tuple[Array, Array]:
        """Return the slope and curvature of log F, by formulas that are safe for any index."""

    @abstractmethod
    def indicator(self, index: Array) -> tuple[Array, Array]:
        """Return F'' / F and its derivative."""

    def terms(self, index: Array, weights: Array | None = None) -> tuple[Array, Array, Array]:
        """
        Return the weighted sum of log F, and each row's slope and curvature.

        The slope is the first derivative of log F in the index, and the curvature is minus the
        second derivative.
        """
        if weights is None and index.min() > self._lowest:
            probability, slope, curvature = self._moderate_terms(index)
            return _log_product(probability), slope, curvature
        value = self.log_probability(index)
        slope, curvature = self._extreme_terms(index)
        if weights is not None:
            value, slope, curvature = value * weights, slope * weights, curvature * weights
        return value.sum(axis=1), slope, curvature

    def rows(self, index: Array) -> tuple[Array, Array, Array]:
        """Return log F, and its slope and curvature, for each row."""
        if index.min(initial=0) > self._lowest:
            probability, slope, curvature = self._moderate_terms(index)
            return np.log(probability, out=probability), slope, curvature
        return self.log_probability(index), *self._extreme_terms(index)

    def information(self, index: Array) -> Array:
        """Return the variance of a row's score with respect to its index."""
        return self.terms(index)[1] * self.terms(-index)[1]


class Logistic(Link):
    """The logistic distribution function, for the logit model."""

    _lowest = -40.0

    def probability(self, index: Array) -> Array:
        return special.expit(index)

    def log_probability(self, index: Array) -> Array:
        return special.log_expit(index)

    def _moderate_terms(self, index: Array) -> tuple[Array, Array, Array]:
        odds = np.negative(index)
        np.exp(odds, out=odds)
        probability = odds + 1
        np.divide(1.0, probability, out=probability)
        odds *= probability
        return probability, odds, odds * probability

    def _extreme_terms(self, index: Array) -> tuple[Array, Array]:
        slope = special.expit(-index)
        return slope, slope * special.expit(index)

    def indicator(self, index: Array) -> tuple[Array, Array]:
        _, slope, curvature = self.terms(index)
        return slope * (2 * slope - 1), curvature * (1 - 4 * slope)


class Normal(Link):
    """The standard normal distribution function, for the probit model."""

    _lowest = -8.0

    def probability(self, index: Array) -> Array:
        return special.ndtr(index)

    def log_probability(self, index: Array) -> Array:
        return special.log_ndtr(index)

    def _moderate_terms(self, index: Array) -> tuple[Array, Array, Array]:
        probability, slope = special.ndtr(index), index * index
        slope *= -0.5
        slope -= LOG_ROOT_2PI
        np.exp(slope, out=slope)
        slope /= probability
        curvature = slope + index
        curvature *= slope
        return probability, slope, curvature

    def _extreme_terms(self, index: Array) -> tuple[Array, Array]:
        slope = np.sqrt(2 / np.pi) / special.erfcx(-index / np.sqrt(2))
        return slope, slope * (slope + index)

    def indicator(self, index: Array) -> tuple[Array, Array]:
        _, slope, curvature = self.terms(index)
        return -index * slope, index * curvature - slope


def _log_product(values: Array) -> Array:
    """Sum the logarithms of (B, n) values, taking only one logarithm for every `_FACTORS`."""
    size, n_products = len(values), values.shape[1] // _FACTORS
    products = values[:, : n_products * _FACTORS].reshape(size, _FACTORS, n_products).prod(axis=1)
    return np.log(products).sum(axis=1) + np.log(values[:, n_products * _FACTORS :].prod(axis=1))
