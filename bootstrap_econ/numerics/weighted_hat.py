"""
The CR2 adjustment of a weighted regression whose errors are taken to have equal variances.

With Z an orthonormal basis of the weighted regressors and W the weights, such errors give cluster
g's unweighted residuals the covariance I - UV' - VU' + U (Z'WZ) U', where U is Z_g divided by the
roots of the weights and V is Z_g times them. The adjustment A_g is its inverse square root, which
differs from the identity only on the columns of U and V.
"""

from __future__ import annotations

import numpy as np

from bootstrap_econ.errors import BootstrapError
from bootstrap_econ.limits import MAX_CLUSTER_BLOCK
from bootstrap_econ.numerics.arrays import Array, member, swap, tiles
from bootstrap_econ.numerics.partition import Partition
from bootstrap_econ.numerics.span import SATURATED, Span


class WeightedHat:
    """
    The hat matrix of one design in a batch, with (n,) roots of its weights.

    Its basis has a dense part, and the dummies of the largest set of absorbed effects.

    Attributes
    ----------
    gram, mixed_gram, dummy_gram : ndarray
        The blocks of Z'WZ: dense by dense, dummies by dense, and the dummies' diagonal.
    """

    def __init__(self, span: Span, index: int, root: Array) -> None:
        self.columns, self.transform = member(span.columns, index), member(span.transform, index)
        each = None if span.effects is None else span.effects.each
        self.effects = effects = None if each is None else each[index % len(each)]
        self.root, self.weights = root, root**2
        self.width = width = self.dense_basis(slice(1)).shape[1]
        levels = 0 if effects is None else effects.main.shape[0]
        self.gram, self.mixed_gram = np.zeros((width, width)), np.zeros((levels, width))
        for rows in tiles(len(root), max(width, 1), 1 << 20):
            basis = self.dense_basis(rows)
            weighted = basis * self.weights[rows, None]
            self.gram += basis.T @ weighted
            if effects is not None:
                self.mixed_gram += effects.main[:, rows] @ weighted
        self.dummy_gram = np.zeros(0) if effects is None else effects.main.power(2) @ self.weights

    def dense_basis(self, rows: Array | slice) -> Array:
        """Return some rows of the basis of the regressors and the smaller sets of effects."""
        own = self.columns[:, rows].T @ self.transform
        return own if self.effects is None else np.hstack([own, self.effects.other_basis(rows)])

    def adjust(self, values: Array, groups: Partition) -> Array:
        """Multiply each group's part of (m, n) values by A_g."""
        result, places = np.zeros_like(values), self._places(groups)
        levels = 0 if places is None else int(places.max()) + 1
        if groups.sizes.max() * (self.width + levels) > MAX_CLUSTER_BLOCK:
            raise BootstrapError(
                "cov_type='CR2' with weights works on each cluster's rows times its regressors "
                f"and effects, and the largest has more than {MAX_CLUSTER_BLOCK:,} of these. Use "
                "cov_type='CR3' or 'cluster'."
            )
        if self.width + levels == 0:
            return values
        for _, rows in groups.members(1, 2 * (self.width + levels) + len(values)):
            basis, gram = self._blocks(rows, places)
            root, width = self.root[rows][:, :, None], basis.shape[2]
            sides = np.concatenate([basis / np.where(root > 0, root, np.inf), basis * root], axis=2)
            axes, triangle = np.linalg.qr(sides)
            u, v = triangle[:, :, :width], triangle[:, :, width:]
            variance = np.eye(u.shape[1]) - u @ swap(v) - v @ swap(u) + u @ gram @ swap(u)
            eigenvalues, eigenvectors = np.linalg.eigh(variance)
            exact = eigenvalues < SATURATED * eigenvalues[:, -1:].clip(1.0)
            gain = np.where(exact, np.inf, eigenvalues) ** -0.5 - 1
            block, axes = values[:, rows].swapaxes(0, 1), axes @ eigenvectors
            result[:, rows] = (block + (block @ axes * gain[:, None]) @ swap(axes)).swapaxes(0, 1)
        return result

    def _places(self, groups: Partition) -> Array | None:
        """Number the largest set's levels within each group; None if A_g does not need them."""
        effects = self.effects
        if effects is None:
            return None
        level, count = effects.main.indices, effects.main.shape[0]
        constant = np.allclose(self.dummy_gram[level], self.weights, 1e-12, 0)
        if constant and effects.largest_nested(groups):
            return None
        first_key = groups.codes[0].astype(np.int64) * count
        keys, cell = np.unique(first_key + level, return_inverse=True)
        return cell - keys.searchsorted(first_key)

    def _blocks(self, rows: Array, places: Array | None) -> tuple[Array, Array]:
        """Return Z_g for the (m, s) rows of m groups, and the part of Z'WZ for its columns."""
        basis = self.dense_basis(rows.ravel()).reshape(*rows.shape, self.width)
        if places is None:
            return basis, self.gram
        assert self.effects is not None
        main, width = self.effects.main, self.width
        place, level = width + places[rows], main.indices[rows]
        group, added = np.arange(len(rows))[:, None], int(place.max()) + 1 - width
        basis = np.pad(basis, ((0, 0), (0, 0), (0, added)))
        basis[group, np.arange(rows.shape[1]), place] = main.data[rows]
        gram = np.tile(np.pad(self.gram, (0, added)), (len(rows), 1, 1))
        gram[group, place, :width] = self.mixed_gram[level]
        gram[:, :width, width:] = swap(gram[:, width:, :width])
        gram[group, place, place] = self.dummy_gram[level]
        return basis, gram

    def without_nested(self, values: Array, groups: Partition) -> Array:
        """Project out of (m, n) values the largest set of effects, or all, if they are nested."""
        effects = self.effects
        if effects is None or not effects.largest_nested(groups):
            return values
        if effects.nested(groups.codes[0]).all():
            return effects.within(values)
        return values - (effects.main.T @ (effects.main @ values.T)).T


def adjust_weighted(
    span: Span, values: Array, root: Array, groups: Partition, residuals: bool
) -> Array:
    """Adjust (B, m, n) weighted residuals, or else the factors that turn them into scores."""
    designs = max(len(span.transform), len(root), len(groups.codes))
    size = max(designs, len(values))
    stacks = np.broadcast_to(values, (size, *values.shape[1:])).reshape(designs, -1, root.shape[2])
    result = np.empty(stacks.shape)
    for index, stack in enumerate(stacks):
        hat, own = WeightedHat(span, index, member(root, index)[0]), groups
        if len(groups.codes) > 1:
            own = Partition(groups.codes[[index]], groups.count, groups.sizes[[index]])
        inverse = 1 / np.where(hat.root > 0, hat.root, np.inf)
        before, after = (inverse, hat.root) if residuals else (hat.root, inverse)
        adjusted = hat.adjust(stack * before, own) * after
        # Residuals are free of the effects, so this changes no score. The fast routes rely on it.
        result[index] = adjusted if residuals else hat.without_nested(adjusted, own)
    return result.reshape(size, *values.shape[1:])
