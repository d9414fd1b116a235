"""The parameters and the moments that a resample loses with a level of some category."""

from __future__ import annotations

from typing import Any

import numpy as np

from bootstrap_econ.numerics.arrays import Array, outer_sum, swap
from bootstrap_econ.numerics.gaps import Gaps
from bootstrap_econ.numerics.linalg import invert
from bootstrap_econ.numerics.span import factorize


def probe_moments(model: Any) -> tuple[Array, Array]:
    """
    Return (l, r) combinations of the moments that are orthonormal, and their (r, N) values.

    The values are taken away from the estimates, where no row is fitted exactly.
    """
    move = model.unit @ np.random.default_rng(0).normal(size=len(model.unit))
    rows = np.nan_to_num(model.criterion(model.data).rows(move[None])[0])
    span = factorize(rows)[0]
    return span.to_params[0], span.basis()[0]


def lost_moments(model: Any, counts: Array) -> Gaps | None:
    """Return the combinations of the moments that are zero in every row of each resample."""
    axes, rows = model.probed
    return Gaps.of((rows * counts[:, None]) @ rows.T, axes)


def lost_parameters(criterion: Any) -> Gaps | None:
    """Return the moves of the parameters that change the moments of no row that was drawn."""
    model, counts = criterion.model, criterion.counts
    params = criterion.params(np.zeros((len(counts), len(model.unit))))
    # A move that changes some rows changes their sum, once the rows have irregular weights.
    irregular = counts * np.random.default_rng(0).uniform(0.5, 1.5, counts.shape[1])
    slopes = model.moments.totals(params, model.moments.prepare(irregular), slice(None))[1]
    axes = model.probed[0].T
    to_unit = factorize((axes @ model.slopes).T)[0].to_params[0]
    to_params = model.to_params @ to_unit
    return Gaps.of(outer_sum(swap(axes @ slopes @ to_params)), to_params)


def invert_remaining(variance: Array, lost: Gaps | None) -> Array:
    """Invert (B, l, l) variances of the moments, giving no weight to those that were `lost`."""
    if lost is None:
        return invert(variance)
    flat = lost.null @ swap(lost.null)
    remaining = lost.axes @ (np.eye(flat.shape[1]) - flat)
    inner = swap(remaining) @ variance @ remaining
    typical = np.einsum("bii->b", inner)[:, None, None] / flat.shape[1]
    return remaining @ invert(inner + typical * flat) @ swap(remaining)
