"""The laws of a binary outcome given its index."""

from __future__ import annotations

from abc import ABC, abstractmethod

import numpy as np
from scipy import special

from bootstrap_econ.numerics.arrays import Array

_LOG_ROOT_2PI = 0.5 * np.log(2 * np.pi)


class Link(ABC):
    """A symmetric distribution function F, with P(y = 1) = F(index)."""

    @abstractmethod
    def probability(self, index: Array) -> Array:
        """Return F."""

    @abstractmethod
    def terms(self, index: Array) -> tuple[Array, Array, Array]:
        """Return log F, its derivative, and minus its second derivative."""

    def information(self, index: Array) -> Array:
        """Return the variance of a row's score with respect to its index."""
        return self.terms(index)[1] * self.terms(-index)[1]


class Logistic(Link):
    """The logit model's."""

    def probability(self, index: Array) -> Array:
        return special.expit(index)

    def terms(self, index: Array) -> tuple[Array, Array, Array]:
        if index.min() < -700:
            slope = special.expit(-index)
            return special.log_expit(index), slope, slope * special.expit(index)
        odds = np.exp(-index)
        probability = odds + 1
        np.reciprocal(probability, out=probability)
        odds *= probability
        return np.log(probability), odds, odds * probability


class Normal(Link):
    """The probit model's."""

    def probability(self, index: Array) -> Array:
        return special.ndtr(index)

    def terms(self, index: Array) -> tuple[Array, Array, Array]:
        value = special.log_ndtr(index) if index.min() < -35 else np.log(special.ndtr(index))
        slope = index * index
        slope *= -0.5
        slope -= value
        slope -= _LOG_ROOT_2PI
        np.exp(slope, out=slope)
        curvature = slope + index
        curvature *= slope
        return value, slope, curvature
