"""
Tell the ties of a discrete statistic from those of draws that only rescale the data.

Wild weights that are all equal give back the observed statistic whatever the data, so that tie says
nothing and is not counted. The same holds if they are equal in the only rows or clusters that the
statistic depends on. Every other tie is an outcome of positive probability, and counts as extreme.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from bootstrap_econ.distributions import pvalues
from bootstrap_econ.engine.run import Draws, Sampler, Task, chunks
from bootstrap_econ.numerics.arrays import Array, tiles
from bootstrap_econ.schemes.findings import Finding
from bootstrap_econ.schemes.weights import Signs, Weights

# Weights are all but never equal on this many rows or clusters.
_MANY_UNITS = 32
# The trial draws that look for the units that matter, and those that confirm the result.
_PROBES = 6
_CONFIRMING_PROBES = 48


@dataclass(frozen=True, eq=False)
class Rescalings:
    """Recognises the draws of `sampler` that only rescale the data of `task`."""

    task: Task
    sampler: Sampler

    def among_replications(self, boot: Array, observed: float, seed: int) -> Array | bool:
        """Mark the replications of a run that rescale the data, among those that tie in size."""
        if not isinstance(self.sampler, Weights):
            return False
        marks = pvalues.tied(boot, observed, "symmetric")
        if not marks.any():
            return False
        start = 0
        for draws in chunks(self.sampler, seed, 0, int(np.flatnonzero(marks)[-1]) + 1):
            part = marks[start : start + len(draws)]
            part[:] = self.among(draws, part)
            start += len(draws)
        return marks

    def among(self, draws: Draws, tied: Array) -> Array:
        """Mark the draws that rescale the data, among those that are `tied`."""
        marks, sampler = np.zeros(len(tied), bool), self.sampler
        if isinstance(sampler, Weights):
            places = np.flatnonzero(tied)
            for run in tiles(len(places), sampler.units):
                weights = sampler.values(draws[places[run]])
                constant = is_constant(weights)
                if not constant.all() and self.informative is not None:
                    constant = is_constant(weights[:, self.informative])
                marks[places[run]] = constant
        return marks

    @cached_property
    def informative(self) -> Array | None:
        """
        The few units whose weights change the statistic, or None if all count.

        Groups of units are halved, and a half is dropped if new weights on it change nothing.
        """
        assert isinstance(self.sampler, Weights)
        every = np.arange(self.sampler.units)
        groups, found = [every], list[Array]()
        while groups:
            halves = [half for group in groups for half in np.array_split(group, 2) if len(half)]
            kept = [half for half in halves if self._matters(half, _PROBES)]
            found += [half for half in kept if len(half) == 1]
            groups = [half for half in kept if len(half) > 1]
            if len(found) + len(groups) >= _MANY_UNITS:
                return None
        if not 1 < len(found) < len(every):
            return None
        # A discrete statistic may stay the same in a few trials by chance.
        units = np.concatenate(found)
        return None if self._matters(np.setdiff1d(every, units), _CONFIRMING_PROBES) else units

    def _matters(self, units: Array, count: int) -> bool:
        """Tell whether new weights on some units change the statistic in `count` trial draws."""
        sampler, rng = self.sampler, np.random.default_rng(0)
        assert isinstance(sampler, Weights)
        changed: Array
        if isinstance(sampler, Signs):
            draws = Signs(sampler.units).draw(rng, 0, count)
            flips = np.zeros((count, 8 * sampler.nbytes), bool)
            flips[:, units] = rng.random((count, len(units))) < 0.5
            flips[0, units] = flips[1:, units[0]] = True
            changed = draws ^ np.packbits(flips, axis=1, bitorder="little")
        else:
            draws = sampler.draw(rng, 0, count)
            shifts = np.zeros(draws.shape)
            shifts[:, units] = rng.normal(size=(count, len(units)))
            changed = draws + shifts
        before, after = self.task(np.vstack([draws, changed])).reshape(2, count, -1)[:, :, 0]
        return not np.allclose(before, after, 100 * pvalues.TIE, 1e-12, equal_nan=True)


def is_constant(weights: Array) -> Array:
    """Tell which vectors along the last axis have one value throughout."""
    return (weights == weights[..., :1]).all(axis=-1)


def discrete_statistic(ties: int, reps: int, strict_pvalue: float) -> Finding:
    """Return the finding that `ties` of the replications were counted as extreme."""
    return Finding(
        "a continuous statistic",
        f"this one is discrete: it ties with {ties} of the {reps} bootstrap statistics",
        f"So these ties count as extreme. Without them the P value would be {strict_pvalue:.4f}.",
        "remedied",
    )
