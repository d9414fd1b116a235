"""Rows drawn with unequal probabilities."""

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
    """Turn (B, G) uniforms into picks, with (1 or B, G) probabilities."""
    probabilities = np.broadcast_to(probabilities, uniforms.shape)
    size, units = uniforms.shape
    shift = np.arange(size)[:, None]
    found = np.searchsorted((probabilities.cumsum(axis=1) + shift).ravel(), uniforms + shift)
    return (found - units * shift).clip(0, units - 1)
