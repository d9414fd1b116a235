"""What a fit by least squares offers to the checks of its clusters."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from bootstrap_econ.estimators.base import NullModel
from bootstrap_econ.estimators.linear.adjusted_jackknife import (
    AFFORDABLE,
    AdjustedJackknife,
    adjusted_jackknife,
)
from bootstrap_econ.estimators.linear.bell_mccaffrey import degrees_of_freedom
from bootstrap_econ.estimators.linear.ols import LeastSquares, LinearNullModel
from bootstrap_econ.fits.fitted import Fitted
from bootstrap_econ.numerics.arrays import Array, sumsq
from bootstrap_econ.numerics.partition import Clustering, Partition

# The multiplications that take as long as one turn of a loop over the clusters.
_TURN = 2e6


def is_least_squares(fit: Fitted) -> bool:
    """Tell whether a fit is OLS or WLS of one equation."""
    return isinstance(fit.estimator, LeastSquares) and fit.equations == 1


def exact_weights(
    fit: Fitted, matrix: Array, null_model: NullModel | None
) -> Callable[[slice], Array]:
    """Return a function from rows to their weights in q estimates, scaled to unit length."""
    span = fit.estimator.span
    to_params, transform, columns = span.to_params[0], span.transform[0], span.columns[0]
    if isinstance(null_model, LinearNullModel):
        basis = null_model.basis
        to_params = basis.full.to_params[0, :, -basis.q :]
        transform, columns = np.eye(basis.q), basis.tested[0]
    loadings = matrix @ to_params
    loadings = loadings / np.sqrt(sumsq(loadings)).clip(1e-300)[:, None] @ transform.T
    return lambda rows: np.dot(loadings, columns[:, rows])


def jackknife_of(
    fit: Fitted, matrix: Array, clusters: Partition | None
) -> AdjustedJackknife | None:
    """Return the adjusted jackknife of (q, k) combinations, or None if the fit has none."""
    return adjusted_jackknife(fit.estimator, matrix, clusters)


def unadjusted_jackknife(estimate: Array, std_error: Array, df: int) -> AdjustedJackknife:
    """Return the tests and intervals of a jackknife that needs no adjustment of its scale."""
    ones = np.ones(len(estimate))
    return AdjustedJackknife(estimate, std_error, ones, df * ones, 0 * ones)


def cr2_degrees_of_freedom(fit: Fitted, matrix: Array, clustering: Clustering) -> float:
    """Return the degrees of freedom of the CR2 covariance of (q, k) combinations."""
    assert isinstance(fit.estimator, LeastSquares)
    return degrees_of_freedom(fit.estimator, matrix, clustering)


def can_jackknife_residuals(fit: Fitted, clusters: Partition) -> bool:
    """Tell whether each cluster's residuals can be jackknifed, within a few seconds in all."""
    if not fit.has_leverage:
        return False
    span, turns = fit.estimator.span, 0
    sizes, width = clusters.sizes.astype(float), span.width
    if span.effects is not None and not span.effects.nested(clusters):
        effects = span.effects.each[0]
        width += sum(dummies.shape[0] for dummies in effects.others)
        if not effects.largest_nested(clusters):
            width, turns = width + np.minimum(sizes, effects.main.shape[0]), clusters.count
    return bool((sizes * width * np.minimum(sizes, width)).sum() + _TURN * turns <= AFFORDABLE)


def r_squared(fit: Fitted) -> tuple[float, float, float]:
    """Return the R-squared with any absorbed effects, its adjusted form, and that within them."""
    design, estimator = fit.design, fit.estimator
    residual = float(sumsq(estimator.resid[0, 0]))
    within = float(sumsq(design.scale(estimator.endog)[0, 0]))
    endog, weights = estimator.endog[0, 0], None if design.weights is None else design.weights[0, 0]
    if design.shown is not None and design.shown.offset is not None:
        endog = endog + design.shown.offset[0, 0]
    # As in statsmodels, a model with no constant is measured from zero.
    ones = design.scale(np.ones((1, 1, design.length)))
    constant = (
        design.effects is not None
        or sumsq(estimator.span.resid(ones)).item() < 1e-12 * sumsq(ones).item()
    )
    centre = np.average(endog, weights=weights) if constant else 0.0
    total = float(sumsq(design.scale((endog - centre)[None, None])).item())
    adjusted = 1 - residual / total * (design.length - constant) / fit.df_resid
    return (
        1 - residual / total,
        adjusted,
        np.nan if design.effects is None else 1 - residual / within,
    )
