"""
Check a reading against the fit: its data must give the standard errors that it reports.

Each reader has already checked the estimates. Standard errors also depend on the weights, the
clusters, the scale and the options of the covariance, so they show whether any of these was misread
or has changed since the fit.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from bootstrap_econ.errors import BootstrapError, warn
from bootstrap_econ.estimators.covariance import Covariance
from bootstrap_econ.fits.fitted import Fingerprint, Fitted
from bootstrap_econ.fits.least_squares import is_least_squares
from bootstrap_econ.inputs.covariances import Reported, make_covariance
from bootstrap_econ.numerics.arrays import Array, sumsq
from bootstrap_econ.numerics.partition import Clustering

# Relative differences in a standard error: rounding, and the most that is passed over.
_ROUNDING = 1e-6
_HARMLESS = 1e-3
# A first look takes one coefficient, or two if rows are this few. A second look takes more.
_FEW_ROWS = 50
_SECOND_LOOK = 12


def verified(fit: Fitted) -> Fitted:
    """Return the fit with its clusters read, and with any difference from it noted or matched."""
    given = fit.covariance
    fit = replace(fit, fingerprint=Fingerprint.of(fit))
    try:
        clusters = given.read_groups(fit.rows)
        fit = replace(fit, covariance=replace(given, clusters=clusters, reported=None))
        if given.reported is None or given.kind not in fit.capabilities.cov_types:
            return fit
        covariance = make_covariance(given.kind, given.keywords, fit.design.length)
        if not covariance.robust:
            covariance = replace(covariance, correction=given.unbiased)
        with np.errstate(all="ignore"):
            if _one_score_agrees(fit, given.reported, covariance, clusters):
                return fit
            return _compare(fit, given.reported, covariance, clusters)
    except BootstrapError:
        # The same error awaits a call that uses these clusters or this covariance.
        return fit


def _one_score_agrees(
    fit: Fitted, reported: Reported, covariance: Covariance, clusters: Clustering | None
) -> bool:
    """
    Check the usual sandwich of least squares in one regressor, with no pass over the others.

    For any regressor x, the combination x'X b has the variance of the score x'u.
    """
    design, span = fit.design, fit.estimator.span
    usual = is_least_squares(fit) and covariance.robust and not covariance.power
    if not usual or reported.any_factor or reported.matrix is None or fit.estimator.null_space.size:
        return False
    inverse_root = np.linalg.inv(span.to_params[0])
    combination = inverse_root.T @ inverse_root[:, -1]
    scores = design.scale(design.exog[:, -1:]) * fit.estimator.resid
    ours = covariance.sandwich(scores, clusters, design.nobs, span.rank, design.columns).item()
    return bool(abs(combination @ reported.matrix @ combination - ours) < _ROUNDING * ours)


def _compare(
    fit: Fitted, reported: Reported, covariance: Covariance, clusters: Clustering | None
) -> Fitted:
    usable = np.isfinite(reported.variances) & (reported.variances > 0)
    if len(usable) != len(fit.names) or getattr(fit.estimator, "separated", False):
        return fit
    # Formulas put dummies first, and the variance of a fixed effect may be mere rounding error.
    estimable = np.resize(~fit.estimator.null_space.any(axis=1), len(usable))
    columns = np.flatnonzero(usable & estimable)[::-1]

    def variances(chosen: Array, estimator: Covariance = covariance) -> Array:
        matrix = np.zeros((len(chosen), len(fit.names)))
        matrix[np.arange(len(chosen)), chosen] = 1.0
        return np.diag(fit.joint_covariance(matrix, estimator, clusters))

    if not len(columns):
        return fit
    if reported.any_factor:
        last = columns[:2][::-1]
        keeps_factor = reported.factor_per_term or not covariance.clustered
        uncorrected = replace(covariance, correction=covariance.correction and keeps_factor)
        factors = reported.variances[last] / variances(last, uncorrected)
        if not np.allclose(factors, factors[0], _ROUNDING + 2 * reported.slack, 0):
            uncorrected, factors = covariance, reported.variances[last] / variances(last)
        if factors[0] > 0 and np.allclose(factors, factors[0], _ROUNDING + 2 * reported.slack, 0):
            matched = replace(uncorrected, convention=float(factors[0]))
            return replace(fit, covariance=replace(fit.covariance, matched=matched))
    else:
        first = columns[: 2 if fit.design.length <= _FEW_ROWS else 1]
        gaps = np.sqrt(reported.variances[first] / variances(first)) - 1
        if (np.abs(gaps) <= _ROUNDING + reported.slack).all():
            return fit
    chosen = columns[:_SECOND_LOOK]
    ours, theirs = variances(chosen), reported.variances[chosen]
    real = np.maximum(ours, theirs) > 1e-10 * variances(chosen, Covariance("nonrobust"))
    if not (real := real & (ours > 0)).any():
        return fit
    chosen, ratios = chosen[real], np.sqrt(theirs[real] / ours[real])
    relative = ratios / np.median(ratios) if reported.any_factor else ratios
    gaps = np.abs(np.log(relative))
    # A search that stopped early may spoil one standard error, but not most of them.
    gap = np.median(gaps) if reported.slack else gaps.max()
    if gap <= _HARMLESS + reported.slack:
        return fit
    worst = gaps.argmax()
    found = (
        f"The fit's standard error of {fit.names[chosen[worst]]} is {ratios[worst]:.4g} times the "
        "one that its data give"
    )
    # Other clusters would not change all the standard errors by one factor.
    blames_clusters = clusters is not None and (len(ratios) == 1 or np.ptp(ratios) > _HARMLESS)
    reason = "" if blames_clusters and len(ratios) > 1 else reported.reason
    if reason := reason or _arithmetic_reason(fit, covariance, float(gap)):
        return replace(fit, notes=(*fit.notes, f"{found}. {reason}"))
    return _unexplained(fit, found, blames_clusters)


def _arithmetic_reason(fit: Fitted, covariance: Covariance, gap: float) -> str:
    """Say why the fit's own arithmetic cannot be trusted to within `gap`, if it cannot."""
    span, clusters = fit.estimator.span, fit.covariance.clusters
    if covariance.power and (leverage := fit.estimator.leverage) is not None:
        if clusters is not None:
            leverage = clusters.coarsest.sum(leverage[None, None])
        if leverage.max() > 1 - 1e-8:
            return (
                "Some rows may alone determine a coefficient, where the fit's correction for "
                "leverage divides by zero."
            )
    if span is not None:
        inverse_root = span.to_params[0]
        rescaled = inverse_root / np.sqrt(sumsq(inverse_root)).clip(1e-300)[:, None]
        condition = max(np.linalg.cond(inverse_root), np.linalg.cond(rescaled) ** 2)
        if 1e-15 * condition > gap:
            return (
                "The regressors are nearly collinear or differ greatly in scale, and the fit has "
                "lost accuracy."
            )
    return ""


def _unexplained(fit: Fitted, found: str, blames_clusters: bool) -> Fitted:
    """Warn of a difference with no known cause, or refuse the clusters that must be its cause."""
    if blames_clusters:
        fault = (
            f"{found} with its groups. The groups or the data were probably changed in place after "
            "the fit. Refit the model, or give the clusters as cluster=."
        )
        note = f"{found} with its groups, which are not used here."
        return replace(
            fit, covariance=replace(fit.covariance, fault=fault), notes=(*fit.notes, note)
        )
    note = (
        f"{found}, and the bootstrap uses the latter. The fit's data, scale or degrees of freedom "
        "may have been changed, or it has an option that is not repeated here. Refit it without "
        "that change; for effects that were removed by hand, use absorb."
    )
    warn(note)
    return replace(fit, notes=(*fit.notes, note))
