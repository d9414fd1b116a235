"""Empirical likelihood."""

from __future__ import annotations

import numpy as np

from bootstrap_econ.numerics.arrays import Array, outer_sum, swap
from bootstrap_econ.numerics.linalg import whiten
from bootstrap_econ.numerics.newton import Evaluation, maximize


def el_weights(moments: Array) -> tuple[Array, Array]:
    """
    Return the (B, n) probabilities of largest product that give (B, d, n) moments a mean of zero.

    The second result tells which exist; the others are equal probabilities. The dual problem is
    solved with Owen's device of continuing the logarithm by a parabola below 1/n.
    """
    size, order, nobs = moments.shape
    moments = moments / np.abs(moments).max(axis=2, keepdims=True).clip(1e-300)
    moments = swap(whiten(outer_sum(moments))[0]) @ moments

    def objective(point: Array, members: Array) -> Evaluation:
        own = moments[members]
        tilt = 1 + (point[:, None] @ own)[:, 0]
        safe = np.maximum(tilt, 1 / nobs)
        below = tilt / safe - 1
        value = (np.log(safe) + below - below**2 / 2).sum(axis=1)
        scaled = own / safe[:, None]
        return value, (scaled @ (1 - below)[:, :, None])[:, :, 0], outer_sum(scaled)

    first = objective(np.zeros((size, order)), np.arange(size))
    optimum = maximize(objective, first, float(nobs), 1e-14)
    weights = 1 / np.maximum(nobs * (1 + (optimum.point[:, None] @ moments)[:, 0]), 1)
    exist = ~optimum.failed & (np.abs(weights.sum(axis=1) - 1) < 1e-6)
    return np.where(exist[:, None], weights / weights.sum(axis=1, keepdims=True), 1 / nobs), exist
