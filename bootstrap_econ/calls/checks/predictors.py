"""Check for a persistent regressor whose later shocks move with the errors (Stambaugh's bias)."""

from __future__ import annotations

import re
from dataclasses import replace

import numpy as np
from scipy import special

from bootstrap_econ.calls.call import Call
from bootstrap_econ.calls.checks.residuals import (
    autocorrelation,
    is_sorted,
    quote_pvalue,
    unit_length,
)
from bootstrap_econ.fits.series import series_fault
from bootstrap_econ.numerics.arrays import Array, sumsq
from bootstrap_econ.schemes.findings import Finding

_FEWEST_ROWS = 25
# The autocorrelation from which a regressor counts as persistent, and the rows that screen for it.
_PERSISTENT, _SCREEN = 0.7, 2000
_LEVEL = 0.002
# The bias of the t statistic from which a test is noticeably wrong.
_HARMFUL_BIAS = 0.2
# Shocks that follow the errors this closely are the errors: the regressor is a lagged outcome.
_IDENTICAL = 0.995


def endogenous_predictors(call: Call) -> Finding | None:
    """Return the finding that a predictive regression's estimates are biased, with its remedy."""
    fit, design = call.fit, call.fit.design
    span, nobs = fit.estimator.span, design.length
    linear = not fit.capabilities.iterative and design.instrument is None and fit.equations == 1
    if not linear or nobs < _FEWEST_ROWS or call.plan.clustering is not None:
        return None
    persistent = autocorrelation(design.exog[0, :, :_SCREEN]) > _PERSISTENT
    if fit.lags is not None:
        persistent[fit.lags.columns] = False
    if fit.dynamics is not None and (chains := fit.dynamics.chains) is not None:
        persistent &= chains.is_series
        persistent[chains.columns] = False
    if not persistent.any() or is_sorted(fit.estimator.endog[0, 0]) or series_fault(fit):
        return None
    resid, overlap = fit.estimator.resid[0, 0], len(call.covariance.kernel)
    suspects: dict[int, tuple[float, float, float]] = {}
    for column in np.flatnonzero(persistent).tolist():
        values = design.exog[0, column]
        if is_sorted(values) or len(np.unique(values[:_SCREEN])) < 10:
            continue
        # What the other regressors leave of it decides its coefficient. A second lag whitens it.
        net = span.expand(span.to_params[:, [column]])[0]
        root = float(autocorrelation(net)[0])
        pvalue, correlation = min(_feedback(values, resid, h) for h in {1, max(1, overlap)})
        bias = abs(correlation) * (1 + 3 * root) / np.sqrt(nobs * (1 - root**2) + 4)
        harmful = root > _PERSISTENT / 2 and bias > _HARMFUL_BIAS
        fixed_on_request = call.given.get("recursive") is False and abs(correlation) > _IDENTICAL
        if harmful and pvalue < _LEVEL and not fixed_on_request:
            suspects[column] = (pvalue, correlation, root)
    if not suspects:
        return None
    column = min(suspects, key=suspects.__getitem__)
    pvalue, correlation, _ = suspects[column]
    finding = Finding(
        "regressors that are unrelated to the errors of every period",
        f"{fit.names[column]} is persistent, and its later shocks have a correlation of "
        f"{correlation:.2f} with the residuals ({quote_pvalue(pvalue)})",
        "That biases its coefficient (Stambaugh's bias). Fit a VAR of the one-period outcome and "
        "this predictor, and test the lag's coefficient there, which regenerates both.",
        "warning" if call.automatic else "doubtful",
        pvalue=pvalue,
    )
    if not _can_regenerate(call, list(suspects)):
        return finding
    return replace(finding, scheme=call.plan.scheme, regenerate=tuple(suspects))


def _feedback(values: Array, resid: Array, horizon: int) -> tuple[float, float]:
    """Correlate the residuals with a regressor's shocks over the next periods; P value first."""
    now, later = unit_length(np.array([values[:-horizon], values[horizon:]]))
    shocks = later - (later @ now) * now
    if sumsq(shocks) < 1e-12:
        return 1.0, 0.0
    shocks, errors = unit_length(np.array([shocks, resid[:-horizon]]))
    products = shocks * errors
    correlation = float(products.sum())
    # Overlapping sums are worth fewer independent rows, and common volatility fewer still.
    centred = products - correlation * (shocks**2 + errors**2) / 2
    variance = (
        max(float(sumsq(centred)), (1 - correlation**2) ** 2 / len(products))
        * (1 + 2 * horizon)
        / 3
    )
    return 2 * float(special.ndtr(-abs(correlation) / np.sqrt(variance + 1e-300))), correlation


def _can_regenerate(call: Call, columns: list[int]) -> bool:
    """Tell whether the predictors can be drawn anew while the other regressors stay as they are."""
    fit, design = call.fit, call.fit.design
    simple = design.weights is None and design.effects is None and fit.lags is None
    simple = simple and fit.dynamics is None and fit.leads is None
    if not simple or call.plan.scheme.name != "wild" or call.covariance.kernel:
        return False
    if call.given.get("recursive") is not None or call.requirements.wrappers:
        return False
    others = [name for column, name in enumerate(fit.names) if column not in columns]
    patterns = [rf"(?<![\w.]){re.escape(fit.names[column])}(?!\w)" for column in columns]
    return not any(re.search(pattern, name) for pattern in patterns for name in others)
