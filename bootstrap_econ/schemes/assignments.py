"""Placebo assignments of a treatment: its values rearranged among the units, within strata."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations
from typing import ClassVar

import numpy as np
from scipy import special

from bootstrap_econ.engine.run import Sampler
from bootstrap_econ.numerics.arrays import Array
from bootstrap_econ.schemes.options import Scheme


@dataclass(frozen=True)
class Reassignment(Scheme):
    """The scheme of `randomization_test`, which no other call takes."""

    name: ClassVar[str] = "randomization"
    _keeps_dependence: ClassVar[str] = "clusters"


class Assignments(Sampler):
    """
    Draws each unit's arm, a code for its treatment. The first replication is the actual assignment.

    `function`, if given, draws one assignment in place of a rearrangement.
    """

    def __init__(
        self,
        arms: Array,
        strata: Array,
        function: Callable[[np.random.Generator], Array] | None = None,
    ) -> None:
        self.arms = arms.astype(np.min_scalar_type(arms.max()))
        self.strata, self.function = strata, function
        self.nbytes = 16 * len(arms)
        self._every: Array | None = None

    @cached_property
    def count(self) -> float:
        """The number of distinct rearrangements, which may be infinite."""
        cells = np.unique(np.column_stack([self.strata, self.arms]), axis=0, return_counts=True)[1]
        logarithm = (
            special.gammaln(np.bincount(self.strata) + 1).sum() - special.gammaln(cells + 1).sum()
        )
        return round(math.exp(logarithm)) if logarithm < 25 and self.function is None else math.inf

    def for_reps(self, reps: int) -> Sampler:
        if self.total is not None or self.count > reps:
            return self
        enumerated = Assignments(self.arms, self.strata)
        every = self.arms[None]
        for stratum in np.unique(self.strata):
            units = np.flatnonzero(self.strata == stratum)
            orders = _rearrangements(self.arms[units])
            every = every.repeat(len(orders), axis=0)
            every[:, units] = np.tile(orders, (len(every) // len(orders), 1))
        actual_first = np.argsort((every != self.arms).any(axis=1), kind="stable")
        enumerated._every, enumerated.total = every[actual_first], len(every)
        return enumerated

    def draw(self, rng: np.random.Generator, first: int, count: int) -> Array:
        if self._every is not None:
            return self._every[first : first + count]
        if self.function is not None:
            draws = np.array([self.function(rng) for _ in range(count)])
        else:
            keys = self.strata + rng.random((count, len(self.arms)))
            draws = np.empty(keys.shape, self.arms.dtype)
            draws[:, np.argsort(self.strata, kind="stable")] = self.arms[keys.argsort(axis=1)]
        if first == 0:
            draws[0] = self.arms
        return draws


def _rearrangements(arms: Array) -> Array:
    """Return every distinct order of some arms, one in each row."""
    values, counts = np.unique(arms, return_counts=True)
    if len(values) == 1:
        return arms[None]
    rarest = values[counts.argmin()]
    rest = _rearrangements(arms[arms != rarest])
    places = np.array(list(combinations(range(len(arms)), counts.min())))
    chosen = np.zeros((len(places), len(arms)), bool)
    np.put_along_axis(chosen, places, True, axis=1)
    chosen = chosen.repeat(len(rest), axis=0)
    orders = np.full(chosen.shape, rarest)
    orders[~chosen] = np.tile(rest, (len(places), 1)).ravel()
    return orders
