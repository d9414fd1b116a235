"""Samplers that pick rows, and the pairs bootstrap's rules for picking them."""

from __future__ import annotations

from abc import abstractmethod
from dataclasses import dataclass

import numpy as np

from bootstrap_econ.engine import Sampler
from bootstrap_econ.numerics.arrays import Array
from bootstrap_econ.numerics.partition import Partition


@dataclass(frozen=True, eq=False)
class Selection:
    """
    The (B, n*) rows of some resamples.

    Clusters of unequal size make resamples of unequal length, which are padded to the longest.
    `groups` then says where each drawn cluster lies; a cluster drawn twice counts as two.
    """

    rows: Array
    groups: Partition | None = None


class RowSampler(Sampler):
    """A sampler whose draws select rows."""

    @abstractmethod
    def select(self, draws: Array, groups: Partition | None) -> Selection:
        """Turn draws into rows of data that are clustered by `groups`."""

    def frequency(self) -> Array | None:
        """Return how often each row is expected in a resample, or None for once each."""
        return None


class Picks(RowSampler):
    """
    Draw `units` rows or clusters with replacement.

    Place j of a resample is filled from the stratum of unit j, so a resample has the strata of
    the data and can itself be resampled.
    """

    def __init__(self, units: int, strata: Partition | None = None, nested: bool = False) -> None:
        self.units = units
        self.strata = strata
        self.nested = nested
        # Short integers are drawn several times faster.
        self.dtype = np.dtype(np.uint16 if units < 1 << 13 and not nested else np.intp)
        self.nbytes = self.dtype.itemsize * units

    def draw(self, rng: np.random.Generator, first: int, count: int) -> Array:
        if self.strata is None:
            picks = rng.integers(self.units, size=(count, self.units), dtype=self.dtype)
        else:
            stratum, order = self.strata.codes[0], self.strata.order
            picks = rng.integers(self.strata.sizes[0, stratum], size=(count, self.units))
            picks += self.strata.starts[0, stratum]
            picks = picks if order is None else order[picks]
        if not self.nested:
            return picks
        # How many rows the inner stage draws depends on the picks, so it gets a key, not numbers.
        return np.column_stack([picks, rng.spawn(1)[0].integers(1 << 63, size=count)])

    def counts(self, draws: Array) -> Array:
        """Return how often each replication drew each unit, as (B, G) floats."""
        cells = draws + self.units * np.arange(len(draws))[:, None]
        return np.bincount(cells.ravel(), minlength=draws.size).reshape(draws.shape).astype(float)

    def select(self, draws: Array, groups: Partition | None) -> Selection:
        if groups is None:
            return Selection(draws)
        picks = draws[:, : self.units]
        sizes = np.take_along_axis(groups.sizes, picks, axis=1)
        source = np.take_along_axis(groups.starts, picks, axis=1)
        ends = np.cumsum(sizes, axis=1)
        length = int(ends[:, -1].max())
        marks = np.zeros((len(picks), length), dtype=np.intp)
        np.put_along_axis(marks, ends[:, :-1], 1, axis=1)
        codes = np.cumsum(marks, axis=1)
        size = np.take_along_axis(sizes, codes, axis=1)
        if self.nested:
            within = (_keyed_uniforms(draws[:, -1], length) * size).astype(np.intp)
        else:
            within = np.arange(length) - np.take_along_axis(ends - sizes, codes, axis=1)
        rows = np.take_along_axis(source, codes, axis=1) + np.minimum(within, size - 1)
        rows = rows if groups.order is None else groups.order[rows]
        return Selection(rows, Partition(codes, self.units, sizes))


def _keyed_uniforms(keys: Array, length: int) -> Array:
    """Return the first `length` uniforms of the SplitMix64 stream of each key."""
    steps = np.arange(1, length + 1, dtype=np.uint64) * np.uint64(0x9E3779B97F4A7C15)
    state = keys.astype(np.uint64)[:, None] + steps
    for shift, multiplier in ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB)):
        state = (state ^ (state >> np.uint64(shift))) * np.uint64(multiplier)
    return ((state ^ (state >> np.uint64(31))) >> np.uint64(11)) * 2.0**-53
