"""Rows drawn with unequal probabilities, and rows drawn in smaller numbers."""

from __future__ import annotations

import numpy as np

from bootstrap_econ.numerics.arrays import Array
from bootstrap_econ.schemes.rows import Picks


class AliasPicks(Picks):
    """Draw rows or clusters with the given probabilities, by the alias method."""

    def __init__(self, probabilities: Array) -> None:
        super().__init__(len(probabilities))
        self.probabilities = probabilities

    def draw(self, rng: np.random.Generator, first: int, count: int) -> Array:
        from scipy.stats.sampling import DiscreteAliasUrn

        urn = DiscreteAliasUrn(self.probabilities, random_state=rng)
        return urn.rvs((count, self.units)).astype(np.intp)


def pick(probabilities: Array, uniforms: Array) -> Array:
    """Turn (B, G) uniforms into picks, where each replication has its own probabilities."""
    size, units = probabilities.shape
    shift = np.arange(size)[:, None]
    found = np.searchsorted((probabilities.cumsum(axis=1) + shift).ravel(), uniforms + shift)
    return (found - units * shift).clip(0, units - 1)


class Subsets(Picks):
    """Draw `size` of so many rows or clusters, with or without replacement."""

    def __init__(self, population: int, size: int, replace: bool) -> None:
        super().__init__(size)
        self.population = population
        self.replace = replace
        self.nbytes = 8 * population

    def draw(self, rng: np.random.Generator, first: int, count: int) -> Array:
        if self.replace:
            return rng.integers(self.population, size=(count, self.units))
        keys = rng.random((count, self.population))
        return np.sort(np.argpartition(keys, self.units)[:, : self.units])
