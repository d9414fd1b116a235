"""
Samplers that pick rows or clusters with equal probabilities.

Rows drawn with unequal probabilities.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from bootstrap_econ.engine.run import Sampler
from bootstrap_econ.numerics.arrays import Array, count_rows
from bootstrap_econ.numerics.partition import Clustering, Partition, Scattered


@dataclass(frozen=True, eq=False)
class Selection:
    """
    The (B, n*) rows of some resamples.

    Clusters of unequal size make resamples of unequal length, which are padded to the longest.
    `groups` then says where each drawn cluster lies; a cluster drawn twice counts as two.
    `lengths` and `clustering` replace it where clusters of several dimensions are drawn.
    """

    rows: Array
    groups: Partition | None = None
    lengths: Array | None = None
    clustering: Clustering | None = None


class RowSampler(Sampler):
    """A sampler whose draws select rows."""

    def select(self, draws: Array, groups: Partition | None) -> Selection:
        """Turn draws into rows of data that are clustered by `groups`."""
        return Selection(draws)

    def select_clustered(
        self, draws: Array, clustering: Clustering | None, present: Array | None
    ) -> Selection:
        """Do `select` for data with this clustering, whose rows beyond `present` are padding."""
        chosen = self.select(draws, None if clustering is None else clustering.coarsest)
        if chosen.groups is None:
            return chosen
        return replace(
            chosen, lengths=chosen.groups.sizes.sum(axis=1), clustering=Clustering(chosen.groups)
        )

    def frequency(self) -> Array | None:
        """Return how often each row is expected in a resample, or None for once each."""
        return None


class UnitSampler(RowSampler):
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
        return count_rows(draws, self.units)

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


class Pigeonholes(RowSampler):
    """
    Owen's scheme: draw the clusters of each dimension with replacement, independently.

    A row appears once for each combination of drawn copies of its clusters.
    """

    def __init__(self, clustering: Clustering) -> None:
        self.counts = [way.count for way in clustering.dimensions]
        self.nbytes = 8 * sum(self.counts)

    def draw(self, rng: np.random.Generator, first: int, count: int) -> Array:
        return rng.random((count, sum(self.counts)))

    def select_clustered(
        self, draws: Array, clustering: Clustering | None, present: Array | None
    ) -> Selection:
        assert clustering is not None
        size, ways, copies = len(draws), clustering.dimensions, []
        owner = np.arange(size)[:, None]
        for way, uniforms in zip(
            ways, np.split(draws, np.cumsum(self.counts)[:-1], axis=1), strict=True
        ):
            # A resample's own clusters may be fewer, and it then draws as many as it has.
            have = way.occupied[:, None]
            picks = (uniforms * have).astype(np.intp) + way.count * owner
            picks = picks[np.broadcast_to(np.arange(uniforms.shape[1]) < have, picks.shape)]
            copies.append(
                np.bincount(picks, minlength=size * way.count)[way.codes + way.count * owner]
            )
        times = np.prod(copies, axis=0) * (1 if present is None else present[:, 0])
        ends, nobs = times.cumsum(axis=1), times.shape[1]
        lengths, places = ends[:, -1], np.arange(max(1, ends.max()))
        # Padding repeats the first place, so that it adds no cluster.
        places = np.where(places < lengths[:, None], places, 0)
        shift = (ends.max() + 1) * owner
        rows = (
            np.searchsorted((ends + shift).ravel(), places + shift, "right") - nobs * owner
        ).clip(0, nobs - 1)
        number, drawn = places - (ends - times)[owner, rows], []
        for way, own in zip(ways, copies, strict=True):
            number, copy = np.divmod(number, own[owner, rows].clip(1))
            drawn.append(Scattered(np.take_along_axis(way.codes, rows, axis=1) + way.count * copy))
        return Selection(rows, None, lengths.clip(1), Clustering(*drawn))


def _keyed_uniforms(keys: Array, length: int) -> Array:
    """Return the first `length` uniforms of the SplitMix64 stream of each key."""
    steps = np.arange(1, length + 1, dtype=np.uint64) * np.uint64(0x9E3779B97F4A7C15)
    state = keys.astype(np.uint64)[:, None] + steps
    for shift, multiplier in ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB)):
        state = (state ^ (state >> np.uint64(shift))) * np.uint64(multiplier)
    return ((state ^ (state >> np.uint64(31))) >> np.uint64(11)) * 2.0**-53


class Subsets(UnitSampler):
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


class WeightedUnitSampler(UnitSampler):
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
