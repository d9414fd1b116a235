"""Quantile regressions for a batch, by Portnoy and Koenker's interior point method."""

from __future__ import annotations

import numpy as np

from bootstrap_econ.numerics.arrays import Array, member, outer_sum, swap
from bootstrap_econ.numerics.linalg import whiten

_MAX_STEPS = 60
# A step goes this share of the way to the boundary.
_STEP_FRACTION = 0.9995
# The search ends when the duality gap is this share of the mean absolute residual.
_GAP_TOLERANCE = 1e-9


def quantile_fits(columns: Array, values: Array, q: float) -> tuple[Array, Array]:
    """
    Regress quantile `q` of (B, n) values on (1 or B, k, n) well-scaled columns.

    Returns the (B, k) coefficients, and which fits failed. Where a fit is not unique, it is in
    the interior of the set of solutions.
    """
    size, nobs = values.shape
    scale = np.abs(values).mean(axis=1, keepdims=True)
    usable = whiten(outer_sum(columns))[1].all(axis=1) & (scale[:, 0] > 0)
    result, failed = np.zeros((size, columns.shape[1])), np.ones(size, dtype=bool)
    active = np.flatnonzero(usable)
    resid, design = values[active] / scale[active], member(columns, active)
    # x in (0, 1) solves the dual problem; `up` and `down` are the positive and negative
    # parts of the residuals.
    x, up, down = np.full(resid.shape, 1 - q), resid.clip(0) + 0.1, 0.1 - resid.clip(None, 0)
    for _ in range(_MAX_STEPS):
        gap = np.einsum("bn,bn->b", down, x) + np.einsum("bn,bn->b", up, 1 - x)
        done = ~(gap > _GAP_TOLERANCE)
        if done.any():
            failed[active[done]] = np.isnan(gap[done])
            design = member(design, ~done)
            active, x, up, down, gap = (part[~done] for part in (active, x, up, down, gap))
        if not len(active):
            break
        result[active] += _advance(design, x, up, down, gap[:, None] / (2 * nobs))
    return result * scale, failed


def _advance(columns: Array, x: Array, up: Array, down: Array, mean_gap: Array) -> Array:
    """Take a Mehrotra predictor-corrector step in place, and return the change in coefficients."""
    over_x, over_s = 1 / x, 1 / (1 - x)
    weights = 1 / (down * over_x + up * over_s)
    root = whiten((columns * weights[:, None]) @ swap(columns))[0]

    def direction(pull_down: Array, pull_up: Array) -> tuple[Array, ...]:
        target = weights * (pull_down - pull_up)
        d_params = target[:, None] @ swap(columns) @ root @ swap(root)
        dx = target - weights * (d_params @ columns)[:, 0]
        to_zero, to_one = dx * over_x, dx * over_s
        d_down, d_up = pull_down - down * to_zero, pull_up + up * to_one
        primal = np.maximum(-to_zero.min(axis=1), to_one.max(axis=1))
        dual = -np.minimum((d_down / down).min(axis=1), (d_up / up).min(axis=1))
        lengths = (
            _STEP_FRACTION / np.maximum(bound, _STEP_FRACTION)[:, None] for bound in (primal, dual)
        )
        return d_params[:, 0], dx, d_down, d_up, *lengths

    _, dx, d_down, d_up, primal, dual = direction(-down, -up)
    predicted_x = x + primal * dx
    predicted_gap = (
        (down + dual * d_down) * predicted_x + (up + dual * d_up) * (1 - predicted_x)
    ).mean(axis=1)
    target_gap = mean_gap * (predicted_gap[:, None] / 2 / mean_gap) ** 3
    d_params, dx, d_down, d_up, primal, dual = direction(
        (target_gap - dx * d_down) * over_x - down, (target_gap + dx * d_up) * over_s - up
    )
    x += primal * dx
    down += dual * d_down
    up += dual * d_up
    return dual * d_params
