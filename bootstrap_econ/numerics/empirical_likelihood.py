"""Empirical likelihood."""

from __future__ import annotations

import numpy as np

from bootstrap_econ.numerics.arrays import Array, outer_sum, swap
from bootstrap_econ.numerics.linalg import whiten
from bootstrap_econ.numerics.newton import Evaluation, maximize


def el_weights(moments: Array) -> tuple[Array, Array]:
    """
    Return the (B, n) empirical likelihood weights that give (B, d, n) moments a mean of zero.

    The second result tells for which data sets they exist; the others get equal probabilities. The
    dual problem is solved with Owen's device of continuing the logarithm by a parabola below 1/n.
    """
    size, order, nobs = moments.shape
    moments = moments / np.abs(moments).max(axis=2, keepdims=True).clip(1e-300)
    moments = swap(whiten(outer_sum(moments))[0]) @ moments

    def objective(point: Array, members: Array) -> Evaluation:
        selected = moments[members]
        tilt = 1 + (point[:, None] @ selected)[:, 0]
        floored = np.maximum(tilt, 1 / nobs)
        shortfall = tilt / floored - 1
        value = (np.log(floored) + shortfall - shortfall**2 / 2).sum(axis=1)
        scaled = selected / floored[:, None]
        return value, (scaled @ (1 - shortfall)[:, :, None])[:, :, 0], outer_sum(scaled)

    initial = objective(np.zeros((size, order)), np.arange(size))
    optimum = maximize(objective, initial, float(nobs), 1e-14)
    weights = 1 / np.maximum(nobs * (1 + (optimum.point[:, None] @ moments)[:, 0]), 1)
    exist = ~optimum.failed & (np.abs(weights.sum(axis=1) - 1) < 1e-6)
    return np.where(exist[:, None], weights / weights.sum(axis=1, keepdims=True), 1 / nobs), exist
