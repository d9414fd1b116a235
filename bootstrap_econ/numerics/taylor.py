"""Third and fourth derivatives, which bring a Newton step nearer to the maximum."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from bootstrap_econ.numerics.arrays import Array, mul, sumsq, swap
from bootstrap_econ.numerics.linalg import whiten

_ROUNDS = 4
# A correction is used if it is at most this share of the step.
_MODEST = 0.5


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
