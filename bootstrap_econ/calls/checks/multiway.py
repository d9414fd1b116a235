"""The multiway jackknife as a cross-check, referred to t or F for the fewest clusters."""

from __future__ import annotations

import numpy as np
from scipy import special

from bootstrap_econ.calls.call import Call
from bootstrap_econ.estimators.covariance import Covariance
from bootstrap_econ.estimators.restriction import Restriction
from bootstrap_econ.fits.least_squares import (
    AdjustedJackknife,
    can_jackknife_residuals,
    unadjusted_jackknife,
)
from bootstrap_econ.results.single import CrossCheck

_JACKKNIFE = Covariance("CR3")


def multiway_jackknife(call: Call, restriction: Restriction) -> dict[str, AdjustedJackknife]:
    """Return, by its label, the jackknife of one combination, if it exists and is affordable."""
    if np.isnan(_wald(call, restriction)):
        return {}
    fit, matrix = call.fit, restriction.matrix
    std_error = np.sqrt(fit.joint_covariance(matrix, _JACKKNIFE, call.plan.clustering)[0])
    jackknife = unadjusted_jackknife(matrix @ fit.params, std_error, call.plan.cluster_count - 1)
    return {_label(call): jackknife}


def joint_multiway_check(call: Call, restriction: Restriction) -> list[CrossCheck]:
    """Return the jackknife's F test of several restrictions, if it exists and is affordable."""
    q = restriction.count
    statistic = _wald(call, restriction) / q
    if np.isnan(statistic):
        return []
    pvalue = special.fdtrc(q, call.plan.cluster_count - 1, statistic)
    return [CrossCheck(_label(call), statistic, float(pvalue))]


def _label(call: Call) -> str:
    assert call.plan.clustering is not None
    return f"{'Two-way' if len(call.plan.clustering.dimensions) == 2 else 'Multiway'} jackknife"


def _wald(call: Call, restriction: Restriction) -> float:
    """Return the jackknife's Wald statistic, or NaN if there is none to be had."""
    fit, clustering = call.fit, call.plan.clustering
    if not _JACKKNIFE.multiway_jackknife(clustering) or not fit.has_leverage:
        return np.nan
    assert clustering is not None
    grouped = [cells for _, cells in clustering.terms if cells.count < fit.design.length]
    if not all(can_jackknife_residuals(fit, cells) for cells in grouped):
        return np.nan
    null_model = fit.estimator.null_model(restriction, clustering)
    return float(null_model.statistic("wald", _JACKKNIFE, False)(null_model.data)[0])
