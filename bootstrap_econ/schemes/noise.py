"""
Schemes that generate bootstrap errors from residuals.

Residuals are (B, m, n): m equations, whose values in one row are always drawn together.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any

import numpy as np

from bootstrap_econ.engine.run import Sampler
from bootstrap_econ.numerics.arrays import Array, gather, outer_sum
from bootstrap_econ.numerics.linalg import covariance_root
from bootstrap_econ.numerics.partition import Partition
from bootstrap_econ.numerics.span import Span
from bootstrap_econ.schemes.options import Parametric, Residual, Wild
from bootstrap_econ.schemes.weights import Weights, weight_sampler

_LEVERAGE_POWERS = {"none": 0.0, "hc2": 0.5, "jackknife": 1.0}


class Noise(ABC):
    """A scheme's generator of bootstrap errors, for data of one shape."""

    sampler: Sampler
    #: Whether `rescale` changes anything.
    rescales = True

    @abstractmethod
    def rescale(self, resid: Array, span: Span) -> Array:
        """Rescale the residuals to offset the shrinkage caused by regression on `span`."""

    def fit(self, resid: Array) -> Any:
        """Estimate from rescaled residuals whatever `errors` needs."""
        return resid

    @abstractmethod
    def errors(self, fitted: Any, draws: Array) -> Array:
        """Return (B, m, n) errors, one set for each draw."""


class WildNoise(Noise):
    """Wild bootstrap errors: residuals multiplied by random weights."""

    sampler: Weights

    def __init__(self, scheme: Wild, level: Partition | None, nobs: int) -> None:
        self.level = level
        self.power = _LEVERAGE_POWERS[scheme.transform]
        self.rescales = bool(self.power)
        self.sampler = weight_sampler(scheme.weights, nobs if level is None else level.count)

    def rescale(self, resid: Array, span: Span) -> Array:
        return span.adjust_for_leverage(resid, self.power, self.level)[0] if self.power else resid

    def errors(self, fitted: Array, draws: Array) -> Array:
        weights = self.sampler.values(draws)
        if self.level is not None:
            weights = np.take(weights, self.level.codes[0], axis=1)
        return fitted * weights[:, None]


@dataclass
class Integers(Sampler):
    """`length` independent integers below `high`."""

    high: int
    length: int

    def __post_init__(self) -> None:
        self.nbytes = 8 * self.length

    def draw(self, rng: np.random.Generator, first: int, count: int) -> Array:
        return rng.integers(self.high, size=(count, self.length))


class Uniforms(Sampler):
    """One uniform number for each row."""

    def __init__(self, nobs: int) -> None:
        self.nobs = nobs
        # Chunks are long, so that the Newton steps of many replications are solved together.
        self.nbytes = 2 * nobs

    def draw(self, rng: np.random.Generator, first: int, count: int) -> Array:
        return rng.random((count, self.nobs))


@dataclass
class Variates(Sampler):
    """An array of independent values from `dist`, shifted and scaled to mean 0 and variance 1."""

    shape: tuple[int, ...]
    dist: Any = "normal"

    def __post_init__(self) -> None:
        self.nbytes = 8 * int(np.prod(self.shape))

    def draw(self, rng: np.random.Generator, first: int, count: int) -> Array:
        if self.dist == "normal":
            return rng.standard_normal((count, *self.shape))
        # Some SciPy samplers fill an array in several passes, so a chunk is always drawn whole.
        values = self.dist.rvs(size=(self.chunk, *self.shape), random_state=rng)[:count]
        return (values - self.dist.mean()) / self.dist.std()


class PooledNoise(Noise):
    """Identically distributed errors. Rows of zero weight neither supply nor receive an error."""

    def __init__(self, positive_weight: Array) -> None:
        self.positive_weight = positive_weight
        self.count = int(positive_weight.sum())

    def rescale(self, resid: Array, span: Span) -> Array:
        return resid * np.sqrt(self.count / (self.count - span.rank))[:, None, None]

    def pool(self, resid: Array) -> Array:
        """Return the residuals of the rows of positive weight."""
        return (
            resid if self.count == len(self.positive_weight) else resid[:, :, self.positive_weight]
        )

    def place(self, errors: Array) -> Array:
        """Assign errors to the rows of positive weight, and zero to the others."""
        if self.count == len(self.positive_weight):
            return errors
        full = np.zeros((*errors.shape[:2], len(self.positive_weight)))
        full[:, :, self.positive_weight] = errors
        return full


class ResidualNoise(PooledNoise):
    """Residuals drawn with replacement."""

    def __init__(self, scheme: Residual, positive_weight: Array) -> None:
        super().__init__(positive_weight)
        self.rule = scheme.rescale
        self.rescales = self.rule != "none"
        self.sampler = Integers(self.count, self.count)

    def rescale(self, resid: Array, span: Span) -> Array:
        if self.rule == "leverage":
            adjusted = span.adjust_for_leverage(resid, 0.5, None)[0]
            return adjusted * np.sqrt(self.count / (self.count - 1))
        return super().rescale(resid, span) if self.rule == "dof" else resid

    def fit(self, resid: Array) -> Array:
        pool = self.pool(resid)
        return pool - pool.mean(axis=2, keepdims=True)

    def errors(self, fitted: Array, draws: Array) -> Array:
        return self.place(gather(fitted, draws))


class ParametricNoise(PooledNoise):
    """Errors from a stated distribution, with the residuals' covariance."""

    def __init__(self, scheme: Parametric, positive_weight: Array, equations: int) -> None:
        super().__init__(positive_weight)
        self.sampler = Variates((equations, self.count), scheme.dist)

    def fit(self, resid: Array) -> Array:
        return covariance_root(outer_sum(resid) / self.count)

    def errors(self, fitted: Array, draws: Array) -> Array:
        return self.place(fitted * draws if draws.shape[1] == 1 else fitted @ draws)
