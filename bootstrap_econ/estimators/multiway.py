"""
The multiway jackknife's choice among variances.

Its candidates are the signed sum of the jackknife variances of every dimension and intersection,
and the variance of each dimension alone. They are stacked as (C, B, q, q). A test takes the one
that gives the least Wald statistic, which for one restriction is the largest. The variance of any
other estimator is (B, q, q), and passes through these functions unchanged.

MacKinnon, J. G., M. Ø. Nielsen and M. D. Webb (2024). Jackknife inference with two-way clustering.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from bootstrap_econ.errors import BootstrapError
from bootstrap_econ.numerics.arrays import Array, outer_sum, sumsq
from bootstrap_econ.numerics.linalg import standardize
from bootstrap_econ.numerics.partition import Clustering


def candidates(terms: Sequence[Array], clustering: Clustering) -> Array:
    """Stack the candidates, given the signed variances of a clustering's terms."""
    return np.stack([np.sum(terms, axis=0), *terms[: len(clustering.dimensions)]])


def candidates_of_scores(scores: Array, clustering: Clustering) -> Array:
    """Return the candidates from (T, B, q, n) scores, corrected for each term's leverage."""
    if scores.ndim < 4:
        raise BootstrapError(
            "cov_type='CR3' needs one-way clusters in this test. Use cov_type='cluster'."
        )
    terms = [
        sign * (1 - 1 / cells.count) * outer_sum(cells.sum(own))
        for (sign, cells), own in zip(clustering.terms, scores, strict=True)
    ]
    return candidates(terms, clustering)


def studentize(distance: Array, variance: Array, floor: Array | float) -> Array:
    """Standardize (B, q) distances, by the positive definite candidate that leaves them least."""
    if variance.ndim < 4:
        return standardize(distance, variance, floor)
    scaled = np.stack([standardize(distance, each, floor) for each in variance])
    least = np.nan_to_num(sumsq(scaled), nan=np.inf).argmin(axis=0)
    return scaled[least, np.arange(len(least))]


def largest(variance: Array) -> Array:
    """Return the positive definite candidate with the largest determinant."""
    if variance.ndim < 4:
        return variance
    if variance.shape[2] == 1:
        return variance.max(axis=0)
    scale = np.sqrt(np.einsum("cbii->cbi", variance).max(axis=0)).clip(1e-150)
    eigenvalues = np.linalg.eigvalsh(np.nan_to_num(variance / scale[:, None] / scale[:, :, None]))
    best = eigenvalues.clip(0).prod(axis=2).argmax(axis=0)
    return variance[best, np.arange(len(best))]
