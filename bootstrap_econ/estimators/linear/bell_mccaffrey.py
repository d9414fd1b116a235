"""
The degrees of freedom of the CR2 covariance.

Cluster g's score for combination s is d_sg'e_g, for the corrected influence d and the residuals e.
Under independent errors of equal variance, let L_st be the covariance of the clusters' scores for
combinations s and t, which are scaled so that tr L_st is 1 if s = t and 0 otherwise. Then

    eta = q (q + 1) / (sum_st tr L_st L_st + tr (sum_s L_ss)^2)

gives a Wishart matrix the total variance of CR2. For q = 1 it is (tr L)^2 / tr L^2.

Bell, R. M. and D. F. McCaffrey (2002). Bias reduction in standard errors for linear regression with
multi-stage samples. Survey Methodology 28.
Pustejovsky, J. E. and E. Tipton (2018). Small-sample methods for cluster-robust variance estimation
and hypothesis testing in fixed effects models. Journal of Business and Economic Statistics 36.
"""

from __future__ import annotations

from dataclasses import replace
from itertools import product
from typing import Any

import numpy as np
from scipy import sparse

from bootstrap_econ.estimators.covariance import Covariance
from bootstrap_econ.estimators.leverage import cluster_corrected
from bootstrap_econ.estimators.linear.ols import LeastSquares
from bootstrap_econ.numerics.arrays import Array, sumsq, tiles
from bootstrap_econ.numerics.fixed_effects import dense
from bootstrap_econ.numerics.linalg import whiten
from bootstrap_econ.numerics.partition import Clustering, Partition
from bootstrap_econ.numerics.span import Span
from bootstrap_econ.numerics.weighted_hat import WeightedHat

# Up to this number of clusters, L is formed entry by entry.
_FEW = 500
# Subtracting diagonal entries that are larger than this from a total would lose digits.
_HEAVY = 100.0


def degrees_of_freedom(model: LeastSquares, matrix: Array, clustering: Clustering) -> float:
    """Return eta for (q, k) combinations, or NaN if their CR2 covariance is always singular."""
    span, design, clusters = model.span, model.design, clustering.coarsest
    loadings = matrix @ span.to_params[0]
    axes = np.linalg.qr((loadings / np.sqrt(sumsq(loadings))[:, None]).T)[0].T
    influence = cluster_corrected(
        span.expand(axes[None]), span, replace(design, clustering=clustering), Covariance("CR2")
    )[0][0]
    root = None if design.root is None else design.root[0, 0] / design.root.max()
    left, right = _factors(span, root, influence, clusters)
    q, scaled = len(matrix), influence if root is None else influence * root
    # Each L_st is a diagonal matrix less left_s right_t'.
    diagonal = np.array([clusters.sum((row * scaled)[None])[0] for row in scaled])
    own = np.array([[(one * other).sum(axis=1) for other in right] for one in left])
    mix, kept = whiten((diagonal - own).sum(axis=2)[None], 1e-12 * sumsq(scaled).max())
    if not kept.all():
        return np.nan
    left, right = (
        [sum(weight * block for weight, block in zip(row, side, strict=True)) for row in mix[0].T]
        for side in (left, right)
    )
    diagonal, own = (np.einsum("as,bt,abg->stg", mix[0], mix[0], part) for part in (diagonal, own))
    total = _total_variance(diagonal - own) + _off_diagonal(left, right, own)
    return float(q * (q + 1) / total)


def _factors(
    span: Span, root: Array | None, influence: Array, clusters: Partition
) -> tuple[list[Any], list[Any]]:
    """Return the left and right factors for each combination, with a row for each cluster."""
    crossing = span.effects is not None and not span.effects.nested(clusters)
    effects = span.effects.each[0] if span.effects is not None and crossing else None
    with_dummies = effects is not None and not effects.largest_nested(clusters)

    def coordinates(values: Array) -> tuple[Array, Any]:
        """Project each cluster's values on the dense basis, and on any crossing dummies."""
        dummies, *others = [None] if effects is None else effects.coordinates(values, clusters)
        return np.hstack([span.cross(values[None], clusters)[0].T, *others]), dummies

    def joined(blocks: list[Array], dummies: list[Any]) -> Any:
        if not with_dummies:
            return np.hstack(blocks)
        return sparse.hstack([sparse.csr_array(part) for part in blocks + dummies], format="csr")

    plain = [coordinates(values) for values in influence]
    if root is None:
        factors = [joined([block], [dummies]) for block, dummies in plain]
        return factors, factors
    hat = WeightedHat(span if crossing else replace(span, effects=None), 0, root)
    left, right = [], []
    for values, (block, dummies) in zip(influence, plain, strict=True):
        # With F = Z'd and K = Z'Wd - Z'WZ F / 2, the part of low rank is FK' + KF'.
        other, other_dummies = coordinates(values * hat.weights)
        other = other - block @ hat.gram / 2
        if with_dummies:
            other = other - dummies @ hat.mixed_gram
            other_dummies = other_dummies - dummies @ sparse.diags_array(hat.dummy_gram / 2)
        left.append(joined([block, other], [dummies, other_dummies]))
        right.append(joined([other, block], [other_dummies, dummies]))
    return left, right


def _total_variance(entries: Array) -> float:
    """Return the share of some (q, q, m) entries of the L_st in the denominator of eta."""
    return float(np.einsum("stm,tsm->", entries, entries) + sumsq(np.einsum("ssm->m", entries)))


def _off_diagonal(left: list[Any], right: list[Any], own: Array) -> float:
    """Return the share of the entries that belong to two different clusters."""
    q, (count, width), total = len(left), left[0].shape, 0.0
    if count > max(_FEW, width) and not sparse.issparse(left[0]) and np.abs(own).max() < _HEAVY:
        for s, t in product(range(q), repeat=2):
            lefts, rights = left[s].T @ left[t], right[s].T @ right[t]
            total += (lefts * (rights + rights.T)).sum()
        return total - _total_variance(own)
    for tile in tiles(count, count * q * q, 1 << 21):
        entries = np.array([[dense(one[tile] @ other.T) for other in right] for one in left])
        entries[:, :, np.arange(entries.shape[2]), np.arange(count)[tile]] = 0.0
        total += _total_variance(entries.reshape(q, q, -1))
    return total
