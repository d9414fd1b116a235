"""
Newton's method for a batch of concave functions.

Newton's method for a batch of functions that need not be concave.

Third and fourth derivatives, which bring a Newton step nearer to the maximum.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from bootstrap_econ.numerics.arrays import Array, mul, sumsq, swap
from bootstrap_econ.numerics.linalg import positive, solve_symmetric, whiten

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

# The longest first step of a search, in standard errors.
_REACH = 30.0
_PLAIN_STEPS = 4

_ROUNDS = 4
# A correction is used if it is at most this share of the step.
_MODEST = 0.5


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


def climb(
    objective: Objective,
    start: Array,
    tolerance: float,
    steps: int | None = None,
) -> tuple[Array, Array, Array]:
    """
    Take Newton steps from (B, r) points on functions that need be neither concave nor defined.

    The curvature may be an approximation, as Gauss-Newton's is. In a search that lasts, it is
    corrected by Powell's symmetric secant update. Returns the points reached, their values, and
    which searches failed.
    """
    secant = _Secant(*start.shape)

    def guarded(point: Array, members: Array) -> Evaluation:
        with np.errstate(all="ignore"):
            value, gradient, curvature = objective(start[members] + point, members)
            bad = ~np.isfinite(value + sumsq(gradient) + sumsq(curvature).sum(axis=1))
        if bad.any():
            value, gradient = np.where(bad, OUTSIDE, value), np.where(bad[:, None], 0, gradient)
            curvature = np.where(bad[:, None, None], np.eye(point.shape[1]), curvature)
        return value, gradient, positive(secant(point, gradient, curvature, members, bad))

    first = guarded(np.zeros(start.shape), np.arange(len(start)))
    optimum = maximize(guarded, first, _REACH, tolerance, steps)
    return start + optimum.point, optimum.value, optimum.failed | optimum.unbounded


class _Secant:
    """Learns what each search's curvature lacks from the changes in its gradient."""

    def __init__(self, size: int, order: int) -> None:
        self.calls = 0
        self.points, self.gradients = np.zeros((2, size, order))
        self.lack = np.zeros((size, order, order))

    def __call__(
        self, point: Array, gradient: Array, curvature: Array, members: Array, bad: Array
    ) -> Array:
        self.calls += 1
        if self.calls > _PLAIN_STEPS:
            step, lack = point - self.points[members], self.lack[members]
            miss = (
                self.gradients[members]
                - gradient
                - ((curvature + lack) @ step[:, :, None])[:, :, 0]
            )
            length = sumsq(step)
            # Over a long step the curvature itself changes, and what was learnt no longer holds.
            near = ~bad & (length > 0) & (length < 1)
            way = step / np.where(near, length, np.inf)[:, None]
            half = (miss - way * np.einsum("bd,bd->b", miss, step)[:, None] / 2)[:, :, None] * way[
                :, None
            ]
            self.lack[members] = lack = (lack + half + swap(half)) * near[:, None, None]
            curvature = curvature + lack
        self.points[members[~bad]], self.gradients[members[~bad]] = point[~bad], gradient[~bad]
        return curvature


@dataclass(frozen=True, eq=False)
class HigherTerms:
    """The negative Hessians' (1 or B, d, d, d) first derivatives, and a typical second one."""

    third: Array
    fourth: Array

    def correct(self, curvature: Array, step: Array) -> Array:
        """Move (B, r) Newton steps in the first r coordinates to the quartic's maximum."""
        size, order = step.shape
        some = slice(order)
        third = self.third[:, some, some, some].reshape(-1, order, order**2) / 2
        fourth = self.fourth[some, some, some, some].reshape(order**2, order**2) / 6
        root, point = whiten(curvature)[0], step
        inverse = root @ swap(root)
        with np.errstate(all="ignore"):
            for _ in range(_ROUNDS):
                pairs = (point[:, :, None] * point[:, None]).reshape(size, order**2)
                cubic = (pairs @ fourth).reshape(size, order, order)
                pull = mul(pairs[:, None], swap(third))[:, 0] + np.einsum(
                    "bij,bj->bi", cubic, point
                )
                point = step - np.einsum("bij,bj->bi", inverse, pull)
            modest = sumsq(point - step) < _MODEST**2 * sumsq(step)
        return np.where(modest[:, None], point, step)
