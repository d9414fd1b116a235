"""
The directions of the parameters on which a resample has no information.

A resample that lacks a level of a category has collinear regressors. Its fits differ by moves along
their null space, and a combination of the parameters is estimable if no such move changes it.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from bootstrap_econ.numerics.arrays import Array, member, outer_sum, sumsq, swap
from bootstrap_econ.numerics.linalg import whiten

# An eigenvalue is zero if it is below this share of the largest, or below the floor.
_SINGULAR, _FLOOR = 1e-12, 1e-20
# A combination is estimable if at most this share of its length lies in the null space.
_ROUNDING = 1e-7


@dataclass(frozen=True, eq=False)
class Gaps:
    """
    The null spaces of a batch.

    Attributes
    ----------
    axes : ndarray (k, r)
        Turns coordinates in which the observed data are well conditioned into parameters.
    null : ndarray (B, r, d)
        Orthonormal columns, with columns of zeros in a data set that lacks fewer than d directions.
    """

    axes: Array
    null: Array

    @classmethod
    def of(cls, gram: Array, axes: Array) -> Gaps | None:
        """Return the null spaces of (B, r, r) cross-products, or None if all are regular."""
        return decompose(gram, axes)[2]

    @classmethod
    def of_columns(cls, columns: Array, axes: Array) -> Gaps | None:
        """Return the null spaces of (B, k, n) regressors, or None if all have full rank."""
        return cls.of(outer_sum(axes.T @ columns), axes)

    @property
    def count(self) -> Array:
        """The (B,) numbers of directions that are lacking."""
        return self.null.any(axis=1).sum(axis=1)

    @property
    def directions(self) -> Array:
        """The (B, k, d) null spaces, as moves of the parameters."""
        return self.axes @ self.null

    def estimable(self, gradients: Array) -> Array:
        """Tell, as a (B, m) mask, which of some (1 or B, m, k) combinations can be estimated."""
        loadings = np.nan_to_num(gradients, posinf=0.0, neginf=0.0) @ self.axes
        return sumsq(loadings @ self.null) <= _ROUNDING**2 * sumsq(loadings)

    def nearest(self, params: Array, centre: Array) -> Array:
        """Return the fits that are equivalent to (B, k) `params` and nearest to `centre`."""
        sizes = np.sqrt(sumsq(self.axes)).clip(1e-300)
        coords = (params - centre) / sizes @ np.linalg.pinv(self.axes / sizes[:, None]).T
        return params - (coords[:, None] @ self.null @ swap(self.directions))[:, 0]

    def repeated(self, equations: int) -> Gaps:
        """Return the gaps of several equations that have these same regressors."""
        identity = np.eye(equations)
        return Gaps(np.kron(identity, self.axes), np.kron(identity[None], self.null))

    def extended(self, parameters: int) -> Gaps:
        """Return the gaps of a model that has further parameters, after these, up to a total."""
        (known, width), further = self.axes.shape, parameters - len(self.axes)
        axes = np.pad(self.axes, (0, further))
        axes[known:, width:] = np.eye(further)
        return Gaps(axes, np.pad(self.null, ((0, 0), (0, further), (0, 0))))

    def select(self, members: Array) -> Gaps:
        """Return the gaps of some data sets."""
        return replace(self, null=member(self.null, members))

    def projection(self, to_params: Array) -> Array:
        """Return the (B, k, k) projections on the null spaces, in other (k, k) coordinates."""
        moves = np.linalg.solve(to_params, self.axes) @ self.null
        basis = np.linalg.svd(moves, full_matrices=False)[0]
        basis *= np.arange(basis.shape[2]) < self.count[:, None, None]
        return basis @ swap(basis)


def decompose(gram: Array, axes: Array) -> tuple[Array, Array, Gaps | None]:
    """
    Return what `whiten` does for (B, r, r) cross-products, and their null spaces if there are any.

    A singular matrix is whitened along its eigenvectors, as dropping axes would lose digits.
    """
    root, kept = whiten(gram, _FLOOR)
    singular = np.flatnonzero(~kept.all(axis=1) & np.isfinite(gram).all(axis=(1, 2)))
    if not len(singular):
        return root, kept, None
    values, vectors = np.linalg.eigh(gram[singular])
    positive = values > np.maximum(_SINGULAR * values[:, -1:], _FLOOR)
    kept[singular] = positive
    root[singular] = vectors / np.sqrt(np.where(positive, values, np.inf))[:, None]
    null = np.zeros((*gram.shape[:2], (~positive).sum(axis=1).max()))
    null[singular] = (vectors * ~positive[:, None])[:, :, : null.shape[2]]
    return root, kept, Gaps(axes, null) if null.size else None
