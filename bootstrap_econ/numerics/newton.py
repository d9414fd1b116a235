"""Newton's method for a batch of concave functions."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from bootstrap_econ.numerics.arrays import Array, sumsq
from bootstrap_econ.numerics.linalg import solve_symmetric

# Values (B,), gradients (B, d) and negative Hessians (B, d, d).
Evaluation = tuple[Array, Array, Array]
# Evaluates some members of the batch, given by number, at their (b, d) points.
Objective = Callable[[Array, Array], Evaluation]

#: Elements in each of the arrays that one evaluation keeps in the cache together.
EVALUATION_TILE = 15_000
_MAX_STEPS = 80
# This share of the mean curvature keeps a step finite along a direction that has none.
_RIDGE = 1e-11
# A search whose steps stay this long while their gain falls below _FLAT has no finite maximum.
_LONG = 1e-2
_FLAT = 1e-10
# A value below this marks a point outside the function's domain.
_IMPOSSIBLE = -1e150
#: The value to give such a point.
OUTSIDE = -1e200


@dataclass(frozen=True, eq=False)
class Optimum:
    """
    Where each search ended.

    Attributes
    ----------
    point : ndarray (B, d)
    value : ndarray (B,)
    unbounded : ndarray of bool
        The function levels off toward infinity. `value` is then its limit.
    failed : ndarray of bool
        The steps ran out, or the search never entered the function's domain.
    """

    point: Array
    value: Array
    unbounded: Array
    failed: Array


def maximize(
    objective: Objective,
    first: Evaluation,
    reach: float,
    tolerance: float,
    steps: int | None = None,
    correct: Callable[[Array], Array] | None = None,
) -> Optimum:
    """
    Maximise from the origin, where the functions evaluate to `first`.

    The coordinates must make curvatures of order one. No step is longer than `reach` or the way
    gone so far, and one that loses ground is halved. A search stops when the gain that its next
    step promises is below `tolerance`, and leaves the batch. With `steps`, it stops after that
    many regardless. `correct` may improve the first step.
    """
    value, gradient, curvature = first
    size, order = gradient.shape
    point, value = np.zeros((size, order)), value.copy()
    unbounded, active = np.zeros(size, dtype=bool), np.arange(size)
    step, gain = _newton_step(gradient, curvature, reach)
    if correct is not None:
        step = correct(step)
    for _ in range(steps or _MAX_STEPS):
        long = sumsq(step) > _LONG**2
        done = gain < np.where(long, _FLAT, tolerance)
        # The last step is so small that its promise can be taken on trust.
        point[active[done]] += step[done]
        value[active[done]] += gain[done] / 2
        unbounded[active[done]] = long[done]
        active, step, gain = active[~done], step[~done], gain[~done]
        if not len(active):
            break
        trial, gradient, curvature = objective(point[active] + step, active)
        better = trial >= value[active] - 1e-12 * np.abs(trial)
        point[active[better]] += step[better]
        value[active[better]] = trial[better]
        limit = np.maximum(reach, np.sqrt(sumsq(point[active])))
        onward, promise = _newton_step(gradient, curvature, limit)
        step, gain = np.where(better[:, None], onward, step / 2), np.where(better, promise, gain)
    failed = np.zeros(size, dtype=bool)
    failed[active] = steps is None
    failed |= value < _IMPOSSIBLE
    return Optimum(point, value, unbounded, failed)


def _newton_step(gradient: Array, curvature: Array, reach: Array | float) -> tuple[Array, Array]:
    """Return the step, and twice the gain that it promises."""
    ridge = _RIDGE * (np.einsum("bii->b", curvature) / max(1, gradient.shape[1]) + 1e-9)
    step = solve_symmetric(curvature + ridge[:, None, None] * np.eye(gradient.shape[1]), gradient)
    gain = np.einsum("bd,bd->b", step, gradient)
    return step / np.maximum(1.0, np.sqrt(sumsq(step)) / reach)[:, None], gain
