"""Linear constraints that a model keeps under both the null and the alternative."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from scipy import linalg

from bootstrap_econ.errors import BootstrapError
from bootstrap_econ.estimators.restriction import Restriction
from bootstrap_econ.numerics.arrays import Array
from bootstrap_econ.numerics.span import Span, factorize

# A sum this much smaller than its terms is zero, as far as a numerical derivative can tell.
_CANCELLED = 1e-7


@dataclass(frozen=True, eq=False)
class Constraints:
    """
    Some `equations`, solved as ``params = origin + axes @ params[free]``.

    A parameter that they fix has a row of exact zeros in the (k, r) `axes`.
    """

    equations: Restriction
    free: Array
    origin: Array
    axes: Array

    @classmethod
    def of(cls, equations: Restriction) -> Constraints:
        """Solve independent equations for as many of the parameters."""
        count, k = equations.matrix.shape
        size = np.abs(equations.matrix).max(axis=1)
        matrix, value = equations.matrix / size[:, None], equations.value / size
        order = linalg.qr(matrix, mode="r", pivoting=True)[1]
        solved, free = order[:count], np.sort(order[count:])
        inverse = np.linalg.inv(matrix[:, solved])
        origin, axes = np.zeros(k), np.eye(k)[:, free]
        origin[solved], axes[solved] = inverse @ value, -_product(inverse, matrix[:, free], 1e-13)
        return cls(equations, free, origin, axes)

    def impose(self, params: Array) -> Array:
        """Return the parameters that obey the equations and have the same free values."""
        return self.origin + self.axes @ params[self.free]

    def factorize(self, exog: Array) -> tuple[Span, Array]:
        """Return the span that (k, n) regressors have under the equations, and its null space."""
        span, null_space = factorize(self.axes.T @ exog)
        return replace(span, to_params=self.axes @ span.to_params), self.axes @ null_space

    def fixes(self, gradients: Array) -> bool:
        """Tell whether functions with these (m, k) gradients cannot vary under the equations."""
        return not _product(gradients, self.axes, _CANCELLED).any()

    def require_testable(self, null: Restriction) -> None:
        """Refuse a hypothesis that repeats or contradicts the equations, wholly or in part."""
        if not null.count:
            return
        loadings = _product(null.matrix, self.axes, _CANCELLED)
        if Restriction(loadings, null.value, ()).independent:
            return
        gaps = _product(
            np.column_stack([null.matrix, null.value]), np.append(self.origin, -1)[:, None], 1e-12
        )
        constraints = f"the fit's constraints ({self.equations.describe()})"
        if Restriction(loadings, gaps[:, 0], ()).contradictory:
            raise BootstrapError(
                f"hypothesis contradicts {constraints}: no parameters satisfy both them and "
                f"{null.describe()}. Test what they leave free, or fit the model without them."
            )
        raise BootstrapError(
            f"hypothesis repeats {constraints}: given them, an equation of {null.describe()} is "
            "always true or follows from the others. Remove it, or fit the model without them."
        )


def _product(left: Array, right: Array, tolerance: float) -> Array:
    """Multiply two matrices, with exact zeros where the terms cancel."""
    product = left @ right
    return np.where(np.abs(product) > tolerance * (np.abs(left) @ np.abs(right)), product, 0.0)
