"""Factorisations of many small symmetric matrices at once."""

import numpy as np

from bootstrap_econ.numerics.arrays import Array, ratio, sumsq, swap

# A direction whose Rayleigh quotient is below this share of the largest diagonal entry is null.
_SINGULAR = 1e-12
# Above this order one LAPACK call for each matrix beats a sweep vectorised over the batch.
_SWEEP_ORDER = 24


def whiten(gram: Array, floor: Array | float = 0.0) -> tuple[Array, Array]:
    """
    Orthonormalise the coordinate axes, in order, in the metric of each (B, k, k) matrix.

    Returns upper triangular W with W'GW = I, and a (B, k) mask of the axes kept. An axis that
    depends on earlier ones, or whose pivot is under `floor`, gets a column of zeros. The
    matrices must be in units that make their diagonals comparable.
    """
    size, order, _ = gram.shape
    if order == 0:
        return gram, np.ones((size, 0), dtype=bool)
    limit = np.maximum(_SINGULAR * np.einsum("bii->bi", gram).max(axis=1), floor)
    if order > _SWEEP_ORDER or size <= order:
        try:
            root = swap(np.linalg.inv(np.linalg.cholesky(gram)))
        except np.linalg.LinAlgError:
            return _sweep(gram, limit)
        if (sumsq(swap(root)) * limit[:, None] < 1).all():
            return root, np.ones((size, order), dtype=bool)
    return _sweep(gram, limit)


def _sweep(gram: Array, limit: Array) -> tuple[Array, Array]:
    matrix = np.ascontiguousarray(gram.transpose(1, 2, 0))
    axes = np.zeros_like(matrix)
    kept = np.empty(matrix.shape[1:], dtype=bool)
    for j in range(len(matrix)):
        earlier_axes = axes[:j, :j]
        loading = np.einsum("aib,ib->ab", earlier_axes, matrix[j, :j])
        fitted = np.einsum("aib,ab->ib", earlier_axes, loading)
        pivot = matrix[j, j] - np.einsum("ab,ab->b", loading, loading)
        kept[j] = pivot > limit * (1 + np.einsum("ib,ib->b", fitted, fitted))
        axes[j, j] = np.where(kept[j], pivot, np.inf) ** -0.5
        axes[j, :j] = -fitted * axes[j, j]
    return np.ascontiguousarray(axes.transpose(2, 1, 0)), kept.T


def standardize(distance: Array, variance: Array, floor: Array | float = 0.0) -> Array:
    """
    Scale (B, q) distances by inverse roots of their (B, q, q) variances.

    The result's sum of squares is the Wald form, and for q = 1 it is the t ratio. It is NaN
    where the variance is not positive definite beyond `floor`.
    """
    if distance.shape[1] == 1:
        single = variance[:, 0, 0]
        return ratio(distance[:, 0], np.sqrt(np.abs(single)), single > floor)[:, None]
    root, kept = whiten(variance, floor)
    scaled = (distance[:, None, :] @ root)[:, 0]
    return np.where(kept.all(axis=1, keepdims=True), scaled, np.nan)


def solve_symmetric(gram: Array, right: Array) -> Array:
    """Solve G x = r for (B, k) right sides, leaving x at zero along null directions."""
    root, _ = whiten(gram)
    return (right[:, None, :] @ root @ swap(root))[:, 0]


def covariance_root(covariance: Array) -> Array:
    """
    Return a (B, m, m) factor F with FF' equal to each covariance, which may be singular.

    It scales the symmetric root of the correlations, so it follows a change of units.
    """
    scale = np.sqrt(np.einsum("bii->bi", covariance))[:, :, None]
    safe = np.where(scale > 0, scale, 1.0)
    values, vectors = np.linalg.eigh(np.nan_to_num(covariance / safe / swap(safe)))
    return scale * (vectors * np.sqrt(values.clip(0))[:, None]) @ swap(vectors)


def positive(matrices: Array) -> Array:
    """Replace the eigenvalues of (B, k, k) symmetric matrices by their absolute values."""
    if matrices.shape[1] < 2:
        return np.abs(matrices)
    not_definite = np.flatnonzero(~whiten(matrices)[1].all(axis=1))
    if len(not_definite):
        values, vectors = np.linalg.eigh(matrices[not_definite])
        matrices = matrices.copy()
        matrices[not_definite] = (vectors * np.abs(values)[:, None]) @ swap(vectors)
    return matrices


def standardize_units(distance: Array, variance: Array) -> Array:
    """Standardize distances in any units, by first dividing each by its standard error."""
    std_errors = np.sqrt(np.abs(np.einsum("bii->bi", variance)))
    std_errors = np.where(std_errors > 0, std_errors, np.inf)
    return standardize(
        distance / std_errors,
        np.nan_to_num(variance / std_errors[:, None] / std_errors[:, :, None]),
    )


def invert(curvature: Array) -> Array:
    """Invert (B, p, p) negative Hessians, made positive definite, giving NaN where singular."""
    root_diagonal = np.sqrt(np.abs(np.einsum("bii->bi", curvature)))
    usable = np.isfinite(curvature).all(axis=(1, 2)) & (root_diagonal > 0).all(axis=1)
    root_diagonal = np.where(usable[:, None], root_diagonal, 1.0)
    scale = root_diagonal[:, :, None] * root_diagonal[:, None]
    scaled = np.where(usable[:, None, None], curvature, np.eye(root_diagonal.shape[1])) / scale
    root, kept = whiten(positive(scaled))
    return np.where((usable & kept.all(axis=1))[:, None, None], root @ swap(root) / scale, np.nan)
