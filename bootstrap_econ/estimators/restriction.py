"""Linear restrictions on a parameter vector."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from bootstrap_econ.errors import BootstrapError
from bootstrap_econ.numerics.arrays import Array


@dataclass(frozen=True, eq=False)
class Restriction:
    """The equations ``matrix @ params = value``, on parameters called `names`."""

    matrix: Array
    value: Array
    names: Sequence[str]

    @classmethod
    def none(cls, names: Sequence[str]) -> Restriction:
        """Return the empty restriction, which has no equations."""
        return cls(np.zeros((0, len(names))), np.zeros(0), names)

    @classmethod
    def zero(cls, columns: Sequence[int] | Array, names: Sequence[str]) -> Restriction:
        """Return the restriction that the parameters at the positions `columns` are zero."""
        matrix = np.zeros((len(columns), len(names)))
        matrix[np.arange(len(columns)), columns] = 1.0
        return cls(matrix, np.zeros(len(columns)), names)

    @property
    def count(self) -> int:
        """The number of equations."""
        return len(self.matrix)

    def left_side(self, row: int) -> str:
        """Return the left-hand side of one equation as text."""
        text = ""
        for column in np.flatnonzero(self.matrix[row]).tolist():
            weight = self.matrix[row, column]
            sign = (" - " if text else "-") if weight < 0 else (" + " if text else "")
            factor = "" if abs(weight) == 1 else f"{abs(weight):.12g}*"
            text += sign + factor + self.names[column]
        return text or "0"

    def describe(self, relation: str = "=") -> str:
        """Return all the equations as text, or the inequalities with another `relation`."""
        return ", ".join(
            f"{self.left_side(row)} {relation} {value + 0.0:.12g}"
            for row, value in enumerate(self.value)
        )

    @property
    def independent(self) -> bool:
        """Whether the left-hand sides of the equations are linearly independent."""
        return _rank(self.matrix) == self.count

    @property
    def contradictory(self) -> bool:
        """Whether no parameters satisfy all the equations."""
        return _rank(np.column_stack([self.matrix, self.value])) > _rank(self.matrix)

    def require_independent(self) -> None:
        """Refuse equations that repeat or contradict each other."""
        if self.independent:
            return
        if self.contradictory:
            raise BootstrapError(
                f"hypothesis is contradictory: no parameters satisfy {self.describe()}. "
                "Remove or correct one of the equations."
            )
        raise BootstrapError(
            f"hypothesis is redundant: an equation of {self.describe()} is always true or "
            "follows from the others. Remove it."
        )

    def require_estimable(self, null_space: Array) -> None:
        """Refuse equations that are not orthogonal to the regressors' (k, d) null space."""
        inestimable = np.abs(self.matrix @ null_space) > 1e-7 * (
            np.abs(self.matrix) @ np.abs(null_space)
        )
        if inestimable.any():
            row = int(np.flatnonzero(inestimable.any(axis=1))[0])
            involved = np.flatnonzero(null_space[:, inestimable[row]].any(axis=1))
            if len(involved) == 1:
                raise BootstrapError(
                    f"hypothesis: {self.left_side(row)} is not estimable, because the column "
                    f"{self.names[involved[0]]} is zero or absorbed. Test other coefficients."
                )
            columns = ", ".join(self.names[column] for column in involved[:8])
            ellipsis = ", ..." if len(involved) > 8 else ""
            raise BootstrapError(
                f"hypothesis: {self.left_side(row)} is not estimable, because of perfect "
                f"collinearity in the columns {columns}{ellipsis}. "
                "Drop a redundant column and refit, or test other coefficients."
            )

    def align(self, to_params: Array, params: Array) -> tuple[Array, Array]:
        """
        Rotate the coordinates of a (k, r) basis so that the restriction involves only the last q.

        Returns the (r, r) rotation, and how far `params` lies from the null along those last
        coordinates. With one equation, that distance has the sign of ``matrix @ params - value``.
        """
        q = self.count
        axes, triangle = np.linalg.qr((self.matrix @ to_params).T, mode="complete")
        signs = np.where(np.diag(triangle) < 0, -1.0, 1.0)
        distance = np.linalg.solve(triangle[:q].T * signs, self.matrix @ params - self.value)
        return np.column_stack([axes[:, q:], axes[:, :q] * signs]), distance

    def snap(self, params: Array) -> Array:
        """Remove rounding error from parameters that an equation fixes by itself."""
        params = params.copy()
        for weights, value in zip(self.matrix, self.value, strict=True):
            (columns,) = np.nonzero(weights)
            if len(columns) == 1:
                params[..., columns[0]] = value / weights[columns[0]] + 0.0
        return params


def _rank(matrix: Array) -> int:
    """Return the rank, whatever the units of the rows and columns."""
    for axis in (1, 0):
        size = np.abs(matrix).max(axis=axis, keepdims=True)
        matrix = matrix / np.where(size > 0, size, 1.0)
    return int(np.linalg.matrix_rank(matrix, tol=1e-11))
