"""Absorb a regression's large categorical terms while the bootstrap runs."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from bootstrap_econ.models.fitted import Fitted
from bootstrap_econ.models.sources import Source
from bootstrap_econ.numerics.arrays import Array
from bootstrap_econ.numerics.partition import Partition
from bootstrap_econ.restrictions import Restriction

# With fewer dummies, the routes for dense regressors are as fast.
_MANY = 100


@dataclass(frozen=True, eq=False)
class Dummies:
    """Gives the same fit without the dummies that a hypothesis does not involve."""

    source: Source
    build: Callable[[Source], Fitted]

    @cached_property
    def _smaller(self) -> tuple[Fitted, Array] | None:
        source, exog = self.source, self.source.design.exog[0]
        large = {term: own for term, own in source.terms.items() if len(own) >= _MANY}
        if not large or "Intercept" not in source.terms:
            return None
        effects, kept = {}, np.ones(len(exog), dtype=bool)
        for term, own in large.items():
            block = exog[own[0] : own[-1] + 1]
            count, codes = np.array([np.ones(len(own)), np.arange(1, len(own) + 1)]) @ block
            if count.max() == 1 and np.count_nonzero(block) == (block == 1).sum():
                effects[term], kept[own] = Partition.of(codes), False
        kept[source.terms["Intercept"]] = False
        if not effects or not kept.any():
            return None
        return self.build(replace(source.keeping(np.flatnonzero(kept)), effects=effects)), kept

    def __call__(self, null: Restriction) -> tuple[Fitted, Restriction] | None:
        if self._smaller is None:
            return None
        fit, kept = self._smaller
        effects = fit.design.effects
        same = effects is not None and effects.each[0].direct and fit.design.columns == len(kept)
        if not same or null.matrix[:, ~kept].any():
            return None
        return fit, Restriction(null.matrix[:, kept], null.value, fit.names)
