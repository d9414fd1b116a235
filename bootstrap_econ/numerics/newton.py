"""
Newton's method for a batch of functions.

`maximize` is for concave functions, and `climb` for functions that need not be concave.
`HigherTerms` uses third and fourth derivatives to bring a Newton step nearer to the maximum.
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
# A search whose steps stay this long while their gain falls below _FLAT_GAIN has no finite
# maximum.
_LONG_STEP = 1e-2
_FLAT_GAIN = 1e-10
# A value below this marks a point outside the function's domain.
_IMPOSSIBLE = -1e150
#: The value to give such a point.
OUTSIDE = -1e200

# The longest first step of a search, in standard errors.
_MAX_FIRST_STEP = 30.0
# The number of evaluations before the secant update starts.
_STEPS_BEFORE_SECANT = 4

# The fixed-point iterations of a higher-order correction.
_CORRECTION_ROUNDS = 4
# A correction is used if it is at most this share of the step.
_MAX_CORRECTION = 0.5


@dataclass(frozen=True, eq=False)
class Optimum:
    """
    The outcome of each maximisation in a batch.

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
    Maximise concave functions from the origin, where they evaluate to `first`.

    The coordinates must make curvatures of order one. No step is longer than the larger of `reach`
    and the distance from the origin, and a step that lowers the function is halved. A search stops
    when the predicted gain of its next step is below `tolerance`, and leaves the batch. With
    `steps`, it stops after that many regardless. `correct` may improve the first step.
    """
    value, gradient, curvature = first
    size, order = gradient.shape
    point, value = np.zeros((size, order)), value.copy()
    unbounded, active = np.zeros(size, dtype=bool), np.arange(size)
    step, gain = _newton_step(gradient, curvature, reach)
    if correct is not None:
        step = correct(step)
    for _ in range(steps or _MAX_STEPS):
        long = sumsq(step) > _LONG_STEP**2
        done = gain < np.where(long, _FLAT_GAIN, tolerance)
        # The last step is so small that its predicted gain needs no checking.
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
        next_step, next_gain = _newton_step(gradient, curvature, limit)
        step = np.where(better[:, None], next_step, step / 2)
        gain = np.where(better, next_gain, gain)
    failed = np.zeros(size, dtype=bool)
    failed[active] = steps is None
    failed |= value < _IMPOSSIBLE
    return Optimum(point, value, unbounded, failed)


def _newton_step(gradient: Array, curvature: Array, reach: Array | float) -> tuple[Array, Array]:
    """Return the Newton step, and twice its predicted gain."""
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

    The curvature may be an approximation, as Gauss-Newton's is. In a long search, it is
    corrected by Powell's symmetric secant update. Returns the points reached, their values, and
    which searches failed.
    """
    secant = _Secant(*start.shape)

    def guarded(point: Array, members: Array) -> Evaluation:
        with np.errstate(all="ignore"):
            value, gradient, curvature = objective(start[members] + point, members)
            undefined = ~np.isfinite(value + sumsq(gradient) + sumsq(curvature).sum(axis=1))
        if undefined.any():
            value = np.where(undefined, OUTSIDE, value)
            gradient = np.where(undefined[:, None], 0, gradient)
            curvature = np.where(undefined[:, None, None], np.eye(point.shape[1]), curvature)
        return value, gradient, positive(secant(point, gradient, curvature, members, undefined))

    first = guarded(np.zeros(start.shape), np.arange(len(start)))
    optimum = maximize(guarded, first, _MAX_FIRST_STEP, tolerance, steps)
    return start + optimum.point, optimum.value, optimum.failed | optimum.unbounded


class _Secant:
    """Corrects each search's approximate curvature from the changes in its gradient."""

    def __init__(self, size: int, order: int) -> None:
        self.calls = 0
        self.points, self.gradients = np.zeros((2, size, order))
        self.correction = np.zeros((size, order, order))

    def __call__(
        self, point: Array, gradient: Array, curvature: Array, members: Array, undefined: Array
    ) -> Array:
        self.calls += 1
        if self.calls > _STEPS_BEFORE_SECANT:
            step, correction = point - self.points[members], self.correction[members]
            residual = (
                self.gradients[members]
                - gradient
                - ((curvature + correction) @ step[:, :, None])[:, :, 0]
            )
            squared_length = sumsq(step)
            # Over a long step the curvature itself changes, and the correction no longer holds.
            short = ~undefined & (squared_length > 0) & (squared_length < 1)
            direction = step / np.where(short, squared_length, np.inf)[:, None]
            update = residual - direction * np.einsum("bd,bd->b", residual, step)[:, None] / 2
            half = update[:, :, None] * direction[:, None]
            self.correction[members] = correction = (correction + half + swap(half)) * short[
                :, None, None
            ]
            curvature = curvature + correction
        self.points[members[~undefined]] = point[~undefined]
        self.gradients[members[~undefined]] = gradient[~undefined]
        return curvature


@dataclass(frozen=True, eq=False)
class HigherTerms:
    """The negative Hessians' (1 or B, d, d, d) first derivatives, and a typical second one."""

    third: Array
    fourth: Array

    def correct(self, curvature: Array, step: Array) -> Array:
        """Move (B, r) Newton steps in the first r coordinates to the quartic's maximum."""
        size, order = step.shape
        free = slice(order)
        third = self.third[:, free, free, free].reshape(-1, order, order**2) / 2
        fourth = self.fourth[free, free, free, free].reshape(order**2, order**2) / 6
        root, point = whiten(curvature)[0], step
        inverse = root @ swap(root)
        with np.errstate(all="ignore"):
            for _ in range(_CORRECTION_ROUNDS):
                pairs = (point[:, :, None] * point[:, None]).reshape(size, order**2)
                cubic = (pairs @ fourth).reshape(size, order, order)
                quadratic = mul(pairs[:, None], swap(third))[:, 0]
                higher_order = quadratic + np.einsum("bij,bj->bi", cubic, point)
                point = step - np.einsum("bij,bj->bi", inverse, higher_order)
            accepted = sumsq(point - step) < _MAX_CORRECTION**2 * sumsq(step)
        return np.where(accepted[:, None], point, step)
