"""
Hansen's cluster jackknife, with its adjusted scale and degrees of freedom.

Let m hold the weights that an estimate puts on the rows, P be the hat matrix, absorbed effects
included, and e the residuals. Deleting cluster g changes the estimate by -d_g'e_g, where
(I - P_gg) d_g = m_g. For independent errors of unit variance, these changes have the covariance
L, with L_gg = d_g'm_g and L_gh = -d_g'P_gh d_h. Then

    v^2 = sum (d_g'e_g)^2,   a^2 = tr L / m'm,   K = (tr L)^2 / tr L^2,

and a (estimate - value) / v is referred to Student's t with K degrees of freedom. Where an estimate
does not exist without some cluster, as with one treated cluster, that deletion sets it to zero.

Hansen, B. E. (2025). Standard errors for difference-in-difference regression. Journal of Applied
Econometrics.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse, special

from bootstrap_econ.estimators.linear.ols import LeastSquares
from bootstrap_econ.numerics.arrays import Array, sumsq, swap, tiles
from bootstrap_econ.numerics.fixed_effects import Effects, dense
from bootstrap_econ.numerics.partition import Partition
from bootstrap_econ.numerics.span import SATURATED, Span, hat_eigenvectors

# A cluster that fits this share of an estimate's squared weights exactly is essential to it.
_ESSENTIAL = 1e-10
# Where d_g'P_gg d_g is this many times L_gg, subtracting it from a total would lose digits.
_HEAVY = 1e3
#: The most multiplications that deleting every cluster may take, for the sake of a cross-check.
AFFORDABLE = 2e10


@dataclass(frozen=True, eq=False)
class AdjustedJackknife:
    """
    The adjusted jackknife of q combinations of the coefficients, each by itself.

    Attributes
    ----------
    estimate, std_error, scale, df : ndarray (q,)
        The estimates, and Hansen's v, a and K.
    essential : ndarray (q,)
        The numbers of clusters without which each cannot be estimated. With any, v is at least the
        size of the estimate, so that a value of zero is in effect never rejected.
    """

    estimate: Array
    std_error: Array
    scale: Array
    df: Array
    essential: Array

    def statistic(self, value: Array | float = 0.0) -> Array:
        """Return the adjusted t ratios, NaN where the standard error is zero."""
        std_error = np.where(self.std_error > 0, self.std_error, np.nan)
        return self.scale * (self.estimate - value) / std_error

    def pvalue(self, value: Array | float = 0.0, alternative: str = "two-sided") -> Array:
        """Return the P values. Any alternative but "larger" and "smaller" is two-sided."""
        ratio = self.statistic(value)
        if alternative in ("larger", "smaller"):
            return special.stdtr(self.df, -ratio if alternative == "larger" else ratio)
        return 2 * special.stdtr(self.df, -np.abs(ratio))

    def interval(self, alpha: float = 0.05, alternative: str = "two-sided") -> Array:
        """Return the (q, 2) ends of the intervals. The alternative "larger" gives lower bounds."""
        tail = alpha if alternative in ("larger", "smaller") else alpha / 2
        margin = -special.stdtrit(self.df, tail) * self.std_error / self.scale
        low = self.estimate - (np.inf if alternative == "smaller" else margin)
        high = self.estimate + (np.inf if alternative == "larger" else margin)
        return np.column_stack([low, high])


def adjusted_jackknife(
    model: Any, matrix: Array, clusters: Partition | None
) -> AdjustedJackknife | None:
    """
    Return the adjusted jackknife of (q, k) combinations. Without clusters, rows are deleted.

    The result is None unless `model` is least squares with one equation, and its regressors and
    crossed effects are few enough for the clusters to be deleted in a few seconds.
    """
    if not isinstance(model, LeastSquares) or model.endog.shape[1] > 1:
        return None
    span, nobs = model.span, model.design.length
    clusters = clusters or Partition(np.arange(nobs)[None], nobs)
    effects = (
        None if span.effects is None or span.effects.nested(clusters) else span.effects.each[0]
    )
    width = span.width + (0 if effects is None or effects.rest is None else effects.rest.shape[0])
    cost = width * float((clusters.sizes * np.minimum(clusters.sizes, width)).sum())
    if (effects is not None and not effects.direct) or cost > AFFORDABLE:
        return None
    loadings = matrix @ span.to_params[0]
    lengths = np.sqrt(sumsq(loadings))
    weights = span.expand((loadings / np.where(lengths > 0, lengths, np.nan)[:, None])[None])[0]
    adjusted, essential = _deletion_weights(span, effects, clusters, weights, width)
    estimate, count = matrix @ model.params, essential.sum(axis=1)
    changes = clusters.sum(adjusted * model.resid)[0] * lengths[:, None]
    diagonals = clusters.sum((adjusted * weights)[None])[0]
    off_diagonal = [
        _off_diagonal(_projections(span, effects, clusters, row), diagonal)
        for row, diagonal in zip(adjusted, diagonals, strict=True)
    ]
    # An essential cluster changes the estimate by all of itself, which is orthogonal to e.
    trace = diagonals.sum(axis=1) + count
    df = trace**2 / (sumsq(diagonals) + off_diagonal + count**2)
    std_error = np.sqrt(sumsq(changes) + count * estimate**2)
    return AdjustedJackknife(estimate, std_error, np.sqrt(trace), df, count)


def _deletion_weights(
    span: Span, effects: Effects | None, clusters: Partition, weights: Array, width: int
) -> tuple[Array, Array]:
    """Return d for (q, n) weights, and a (q, G) mask of the essential clusters, where d is zero."""
    adjusted = np.empty_like(weights)
    essential = np.zeros((len(weights), clusters.count), bool)
    crossed = effects is not None and not effects.largest_nested(clusters)
    for _, rows in clusters.members(1, width + len(weights)):
        flat = rows.ravel()
        parts = [weights[:, flat].T, span.columns[0][:, flat].T @ span.transform[0]]
        stacked = np.hstack(parts if effects is None else [*parts, effects.other_basis(flat)])
        root = _LargestSetRoot(effects, rows) if effects is not None and crossed else np.asarray
        blocks = root(stacked).reshape(*rows.shape, -1)
        values = blocks[:, :, : len(weights)]
        eigenvalues, eigenvectors = hat_eigenvectors(blocks[:, :, len(weights) :])
        loading, exact = swap(eigenvectors) @ values, eigenvalues > 1 - SATURATED
        gain = 1 / np.where(exact, np.inf, 1 - eigenvalues) - 1
        lost = sumsq(swap(loading * exact[:, :, None])) > _ESSENTIAL
        solved = (values + eigenvectors @ (loading * gain[:, :, None])) * ~lost[:, None]
        adjusted[:, flat] = root(solved.reshape(len(flat), -1)).T
        essential[:, clusters.codes[0, rows[:, 0]]] = lost.T
    return adjusted, essential


class _LargestSetRoot:
    """
    Multiplies by (I - P_gg)^(-1/2), for the projection P on the largest set of effects alone.

    That only stretches each level's mean in each cluster. Applied before and after the solution for
    the other columns, it gives the solution for all of them, and forms no dummies.
    """

    def __init__(self, effects: Effects, rows: Array) -> None:
        levels = effects.main.indices[rows] + effects.main.shape[0] * np.arange(len(rows))[:, None]
        cells, values = Partition.of(levels.ravel()).codes[0], effects.main.data[rows.ravel()]
        shares = np.bincount(cells, values**2)
        self.dummies = sparse.csc_array((values, cells, np.arange(len(cells) + 1)))
        stretch = np.where(shares > 1 - SATURATED, np.inf, 1 - shares) ** -0.5
        self.gain = (stretch - 1) / np.where(shares > 0, shares, np.inf)

    def __call__(self, columns: Array) -> Array:
        return columns + self.dummies.T @ (self.gain[:, None] * (self.dummies @ columns))


def _projections(
    span: Span, effects: Effects | None, clusters: Partition, adjusted: Array
) -> list[Any]:
    """Return the blocks of columns of F, with a row for each cluster: FF' holds d_g'P_gh d_h."""
    blocks = [span.cross(adjusted[None], clusters)[0].T]
    return blocks if effects is None else blocks + effects.coordinates(adjusted, clusters)


def _off_diagonal(blocks: list[Any], diagonal: Array) -> float:
    """Return the sum of squares of FF' off its diagonal, without forming it."""
    own = np.sum([(block * block).sum(axis=1) for block in blocks], axis=0)
    is_heavy = own > _HEAVY * diagonal + _ESSENTIAL
    heavy, light = np.flatnonzero(is_heavy), np.flatnonzero(~is_heavy)
    total = 0.0
    for tile in tiles(len(heavy), len(diagonal)):
        products = np.sum([dense(block[heavy[tile]] @ block.T) for block in blocks], axis=0)
        products[np.arange(len(products)), heavy[tile]] = 0.0
        total += (products**2 @ (2.0 - is_heavy)).sum()
    blocks = [block[light] for block in blocks]
    for place, block in enumerate(blocks):
        # Either side gives the same sum of squares, and one may have far fewer entries.
        entries = [(np.asarray((block != 0).sum(axis=axis), float) ** 2).sum() for axis in (0, 1)]
        total += _squares(block @ block.T if entries[0] < entries[1] else block.T @ block)
        total += 2 * sum(_squares(block.T @ other) for other in blocks[:place])
    return max(0.0, float(total - sumsq(own[light])))


def _squares(matrix: Any) -> float:
    return float((matrix * matrix).sum())
