"""
Clusters reduced to a few rows each.

A wild cluster bootstrap multiplies a whole cluster by one number, so its statistics depend on the
rows only through each cluster's cross-products. Any rows with the same ones will do.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from bootstrap_econ.engine import Draws, Task
from bootstrap_econ.numerics.arrays import Array, swap
from bootstrap_econ.numerics.partition import Partition
from bootstrap_econ.numerics.span import factorize


def compress(parts: list[Array], groups: Partition) -> tuple[list[Array], Partition]:
    """Return short versions of (m, n) arrays with the same cross-products in every group."""
    span, _ = factorize(np.vstack(parts))
    grams = np.array([span.cross(row[None], groups)[0] for row in span.basis()[0]]).T
    values, vectors = np.linalg.eigh(grams)
    basis = swap(vectors * np.sqrt(values.clip(0))[:, None]).reshape(-1, span.width).T
    codes = np.arange(groups.count).repeat(span.width)
    return [span.coords(part[None])[0] @ basis for part in parts], Partition(
        codes[None], groups.count
    )


@dataclass(frozen=True)
class Rescaled:
    """A task whose statistics are multiplied by a constant."""

    task: Task
    factor: float

    def __call__(self, draws: Draws) -> Array:
        return self.factor * self.task(draws)
