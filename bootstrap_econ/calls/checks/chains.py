"""Check the errors of regenerated chains, and their distance from a unit root."""

from __future__ import annotations

from typing import Any

import numpy as np
from scipy import special

from bootstrap_econ.calls.call import Call
from bootstrap_econ.calls.checks.residuals import FEWEST_ROWS, quote_pvalue
from bootstrap_econ.estimators.covariance import Covariance
from bootstrap_econ.estimators.restriction import Restriction
from bootstrap_econ.numerics.arrays import Array, sumsq
from bootstrap_econ.numerics.partition import Partition
from bootstrap_econ.schemes.findings import Finding

# The lags that are looked at, and their shares of the level.
_SHARES = {1: 0.8, 2: 0.2}
# With fewer units than this, their histories are long and the variance is taken over rows.
_MANY_UNITS = 30
# The standard errors of least squares by which a sum of coefficients must lie below one.
_FAR_FROM_ONE = 8


def correlation_within_units(call: Call) -> Finding | None:
    """Return the evidence of serial correlation within units, by a robust score test."""
    fit = call.fit
    if fit.design.length < FEWEST_ROWS:
        return None
    null_model: Any = fit.estimator.null_model(Restriction.none(fit.names), None)
    net, chains = null_model.autocovariance_scores(list(_SHARES)), null_model.model.chains
    units = chains.timeline
    variance = sumsq(net)
    if units.count >= _MANY_UNITS:
        variance = sumsq(Partition(units.units[None], units.count).sum(net[None])[0])
    if call.plan.level is not None:
        variance = np.maximum(variance, sumsq(call.plan.level.sum(net[None])[0]))
    ratios = np.abs(net.sum(axis=1)) / np.sqrt(np.where(variance > 0, variance, np.inf))
    pvalue, lag = min(
        (2 * float(special.ndtr(-ratio)) / _SHARES[lag], lag)
        for ratio, lag in zip(ratios, _SHARES, strict=True)
    )
    where = " within units" if units.count > 1 else ""
    remedy = "The estimates of a dynamic model are then biased. Add lags until it disappears"
    if units.count > 1 and chains.groups is None:
        remedy += ", or absorb the units' effects"
    return Finding(
        "serially uncorrelated errors",
        f"the residuals are correlated{where} at lag {lag} ({quote_pvalue(pvalue)})",
        remedy + ".",
        "warning",
        pvalue=pvalue,
    )


def near_unit_root(call: Call, corrected: Array) -> Finding | None:
    """Return a warning if the `corrected` estimates of a short panel are too uncertain to use."""
    fit = call.fit
    chains = fit.dynamics.chains if call.plan.chained and fit.dynamics else None
    if chains is None or chains.groups is None:
        return None
    before, after = chains.coefficients(np.vstack([fit.params, corrected])).sum(axis=1)
    combination = np.zeros((1, len(corrected)))
    combination[0, chains.columns] = chains.filters.sum(axis=1)
    std_error = np.sqrt(fit.joint_covariance(combination, Covariance("HC1"), None)[0, 0])
    capped = after > 1 - 1e-6
    if not capped and (after - before <= std_error or 1 - after >= _FAR_FROM_ONE * std_error):
        return None
    return Finding(
        "that the correction for Nickell's bias is well determined",
        "the corrected autoregressive coefficients would sum to 1 or more"
        if capped
        else f"the corrected autoregressive coefficients sum to {after:.2f}, which is near 1 for a "
        "panel of this size",
        "The intervals may then miss three times as often as they should. Use "
        "bootstrap_conf_int, which inverts a test that holds there.",
        "warning",
    )
