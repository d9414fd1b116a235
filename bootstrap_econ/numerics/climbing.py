"""Newton's method for a batch of functions that need not be concave."""

from __future__ import annotations

import numpy as np

from bootstrap_econ.numerics.arrays import Array, sumsq, swap
from bootstrap_econ.numerics.linalg import positive
from bootstrap_econ.numerics.newton import OUTSIDE, Evaluation, Objective, maximize

# The longest first step of a search, in standard errors.
_REACH = 30.0
_PLAIN_STEPS = 4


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
