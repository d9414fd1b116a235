"""
Samplers that give one fit its part of the draws of several fits.

The draws are made for all the rows or clusters that any of the fits has. `places` says which of
them are this fit's. Its part has the form and the distribution of draws made for it alone, so its
DGP and its fast routes need not know of the other fits.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from bootstrap_econ.engine.run import Sampler
from bootstrap_econ.numerics.arrays import Array
from bootstrap_econ.schemes.weights import Signs, Weights


class SharedWeights(Weights):
    """Some columns of the weights that `whole` draws."""

    def __init__(self, whole: Weights, places: Array) -> None:
        super().__init__(whole.distribution, len(places))
        self.whole = whole
        self.places = places

    @property
    def chunk(self) -> int:
        return self.whole.chunk

    def draw(self, rng: np.random.Generator, first: int, count: int) -> Array:
        return self.whole.draw(rng, first, count).take(self.places, axis=1)


class SharedSigns(Signs):
    """Some of the signs that `whole` draws. They are enumerated only if all of its signs are."""

    def __init__(self, whole: Sampler, places: Array) -> None:
        super().__init__(len(places), whole.total)
        self.whole = whole
        self.places = places

    @property
    def chunk(self) -> int:
        return self.whole.chunk

    def for_reps(self, reps: int) -> Sampler:
        return SharedSigns(self.whole.for_reps(reps), self.places)

    def draw(self, rng: np.random.Generator, first: int, count: int) -> Array:
        bits = np.unpackbits(self.whole.draw(rng, first, count), axis=1, bitorder="little")
        packed = np.packbits(bits.take(self.places, axis=1), axis=1, bitorder="little")
        return np.pad(packed, [(0, 0), (0, self.nbytes - packed.shape[1])])


class SharedPicks(Sampler):
    """
    The first picks that a fit has, in a long run of picks among `units` rows or clusters.

    The fit takes as many as it has units. `fewest` is the least such number among the fits.
    """

    def __init__(self, units: int, fewest: int, places: Array) -> None:
        self.count = len(places)
        self.own = np.full(units, -1, dtype=np.int32)
        self.own[places] = np.arange(self.count)
        # The run that a fit needs has mean `units`, and this adds three standard deviations.
        self.length = units + int(3 * np.sqrt(units * (units - fewest) / fewest))
        self.nbytes = 4 * self.length

    def draw(self, rng: np.random.Generator, first: int, count: int) -> Array:
        spare = rng.spawn(1)[0]
        run = self.own.take(rng.integers(len(self.own), size=(count, self.length), dtype=np.int32))
        found = (run >= 0).cumsum(axis=1, dtype=np.int32)
        taken, filled = run[(run >= 0) & (found <= self.count)], found[:, -1:]
        if filled.min() >= self.count:
            return taken.reshape(count, self.count).astype(np.intp)
        # A run that falls short is completed with picks among the fit's own units.
        picks = np.flatnonzero(self.own >= 0)[spare.integers(self.count, size=(count, self.count))]
        picks = self.own[picks].astype(np.intp)
        picks[np.arange(self.count) < filled] = taken
        return picks


class SharedPigeonholes(Sampler):
    """Shared picks in each dimension, as the uniform numbers that `Pigeonholes` turns into them."""

    def __init__(self, dimensions: Sequence[SharedPicks]) -> None:
        self.dimensions = dimensions
        self.nbytes = sum(dimension.nbytes for dimension in dimensions)

    def draw(self, rng: np.random.Generator, first: int, count: int) -> Array:
        streams = zip(self.dimensions, rng.spawn(len(self.dimensions)), strict=True)
        return np.hstack([(way.draw(own, first, count) + 0.5) / way.count for way, own in streams])
