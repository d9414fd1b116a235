"""Tests of regressors that are added to a fitted regression."""

from __future__ import annotations

import numpy as np

from bootstrap_econ.estimators.covariance import Covariance
from bootstrap_econ.estimators.design import Design
from bootstrap_econ.estimators.leverage import LOST, cluster_influence
from bootstrap_econ.estimators.linear.statistic import NEGLIGIBLE
from bootstrap_econ.estimators.multiway import studentize
from bootstrap_econ.numerics.arrays import Array, dot, mul, outer_sum, ratio, sumsq, swap
from bootstrap_econ.numerics.linalg import whiten
from bootstrap_econ.numerics.span import Span, adjust_rows_for_leverage

# A column is collinear with the regressors if its residuals keep less than this share of its
# sum of squares.
_COLLINEAR = 1e-20


def complement(span: Span, columns: Array) -> tuple[Array, Array]:
    """
    Return a (1 or B, q, n) orthonormal basis of `columns` with `span` partialled out.

    The second result marks the columns that are not collinear.
    """
    partialled = span.resid(columns)
    ssr = sumsq(partialled)
    partialled /= np.sqrt(np.where(ssr > _COLLINEAR * sumsq(columns), ssr, np.inf))[:, :, None]
    root, kept = whiten(outer_sum(partialled), 1e-12)
    return swap(root) @ partialled, kept


def added_scores(
    span: Span, resid: Array, columns: Array, design: Design, covariance: Covariance, wald: bool
) -> Array:
    """
    Test for adding weighted `columns` to regressions on `span` with (B, 1, n) residuals `resid`.

    Returns (B, q) values whose sum of squares is the Wald statistic, or else the LM one, and of
    which a single one is the t ratio. They are NaN where an added column is collinear.
    """
    tested, kept = complement(span, columns)
    q, nobs = tested.shape[1], design.nobs
    distance, floor = mul(resid, swap(tested)), NEGLIGIBLE * sumsq(resid[:, 0]) / nobs
    rank = span.rank + q * wald
    if wald:
        resid = resid - mul(distance, tested)
    if covariance.robust:
        influence = _influence(span, tested, design, covariance, wald)
        n_params = design.exog.shape[1] + q * wald
        if len(influence) == 1 and not covariance.clustered and not covariance.kernel:
            products = (influence[0, :, None] * influence[0]).reshape(q * q, -1)
            variance = dot(resid[:, 0] ** 2, products.T).reshape(-1, q, q)
            variance *= covariance.factor(None, nobs, rank, n_params)[:, None, None]
        else:
            variance = covariance.sandwich(
                resid * influence, design.clustering, nobs, rank, n_params
            )
        scaled = studentize(distance[:, 0], variance, floor)
    else:
        divisor, ssr = nobs - rank * wald, sumsq(resid[:, 0])
        scaled = distance[:, 0] * np.sqrt(ratio(divisor, ssr, ssr > floor * nobs))[:, None]
    return np.where(kept.all(axis=1, keepdims=True), scaled, np.nan)


def _influence(
    span: Span, tested: Array, design: Design, covariance: Covariance, wald: bool
) -> Array:
    """Correct the tested vectors for leverage in the model that supplies the residuals."""
    if not covariance.power:
        return tested
    if not covariance.clustered:
        leverage = span.leverage + wald * sumsq(swap(tested))
        influence, lost = adjust_rows_for_leverage(tested, covariance.power, leverage)
        return np.where(lost[:, None, None] > LOST, np.nan, influence)
    if wald:
        basis = np.broadcast_to(span.basis(), (len(tested), span.width, design.length))
        span = Span.of_basis(np.concatenate([basis, tested], axis=1))
    return cluster_influence(tested, span, design, covariance)
