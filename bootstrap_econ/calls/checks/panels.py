"""Check that the errors of a static panel without clusters are uncorrelated within its units."""

from __future__ import annotations

import numpy as np
from scipy import special

from bootstrap_econ.calls.call import Call
from bootstrap_econ.calls.checks.residuals import FEWEST_ROWS, quote_pvalue
from bootstrap_econ.fits.fitted import Fitted
from bootstrap_econ.inputs.panels import (
    Grouping,
    as_periods,
    dummy_groupings,
    index_groupings,
    is_named_as_time,
    period_vectors,
)
from bootstrap_econ.inputs.relations import Ordering
from bootstrap_econ.inputs.rows import RepeatedRows
from bootstrap_econ.numerics.arrays import Array, sumsq
from bootstrap_econ.numerics.partition import Partition
from bootstrap_econ.schemes.findings import Finding

# With fewer units than this, the variance is taken over rows.
_MANY_UNITS = 30
# A smaller autocorrelation changes a standard error by too little to matter.
_HARMFUL = 0.1
# A panel has a row for at least this share of its pairs of a unit and a period.
_FILLED = 0.25


def unclustered_panel(call: Call) -> Finding | None:
    """Return the evidence of serial correlation within units, if nothing allows for it."""
    fit, plan = call.fit, call.plan
    allowed = plan.clustering is not None or plan.level is not None or call.covariance.kernel
    if allowed or plan.recursive or plan.scheme._keeps_dependence == "time":
        return None
    if "serial" in call.requirements.unchecked or call.requirements.independent:
        return None
    if fit.capabilities.likelihood or fit.estimator.span is None or fit.dynamics is not None:
        return None
    design, resid = fit.design, fit.estimator.resid
    if resid.shape != (1, 1, fit.rows.nobs) or isinstance(fit.rows, RepeatedRows):
        return None
    if design.length < FEWEST_ROWS or (panel := _layout(fit)) is None:
        return None
    units, periods = panel
    rows = np.flatnonzero(design.positive_weight)
    codes, count = units.codes[rows], units.partition.count
    scores, owners, variance = autocovariance_terms(
        design.unscale(resid)[0, 0, rows], codes, periods[rows], units.has_effects
    )
    if len(scores) < FEWEST_ROWS or not variance:
        return None
    correlation = float(scores.mean() / variance)
    # Further terms, such as a trend for each unit, make residuals negatively correlated.
    free = len(rows) - count * units.has_effects
    used = max(0.0, 1 - fit.df_resid / free)
    if -_HARMFUL - 2 * used < correlation < _HARMFUL:
        return None
    spread = sumsq(np.bincount(owners, scores) if count >= _MANY_UNITS else scores) / (1 - used)
    pvalue = 2 * float(special.ndtr(-abs(scores.sum()) / np.sqrt(spread)))
    return Finding(
        "errors that are uncorrelated within units",
        f"the rows are a panel of {count} units, whose residuals are correlated from one period "
        f"to the next ({quote_pvalue(pvalue)})",
        "Standard errors and P values may then be far too small. Pass the units as cluster=.",
        "warning" if call.automatic and call.given.get("cluster") is not False else "doubtful",
        pvalue=pvalue,
    )


def autocovariance_terms(
    resid: Array, units: Array, periods: Array, demean: bool
) -> tuple[Array, Array, float]:
    """
    Return a term for each pair of consecutive periods, its unit, and the residuals' variance.

    The terms have mean zero if the errors are uncorrelated, whatever their variances. For T
    deviations from a unit's mean, whose squares sum to S, they are

        e_t e_s + (e_t^2 + e_s^2) / (T - 2) - S / ((T - 1) (T - 2)),

    which vanishes unless T is at least four.
    """
    order = Ordering.within(np.arange(len(units)), units, periods)
    places = np.flatnonzero(order.linked & (np.diff(periods[order.rows], prepend=0) == 1))
    later, earlier = order.rows[places], order.rows[places - 1]
    if not demean:
        return resid[later] * resid[earlier], units[later], float(np.mean(resid**2))
    sizes = np.bincount(units)[units]
    resid = resid - np.bincount(units, resid)[units] / sizes
    later, earlier = later[sizes[later] > 3], earlier[sizes[later] > 3]
    now, before, size = resid[later], resid[earlier], sizes[later]
    total = np.bincount(units, resid**2)[units[later]]
    terms = now * before + (now**2 + before**2 - total / (size - 1)) / (size - 2)
    return terms, units[later], float(np.mean(resid**2))


def _layout(fit: Fitted) -> tuple[Grouping, Array] | None:
    """
    Return the units and the periods, if each pair has at most one row and many have one.

    The order of the rows is not enough, since a cross-section may be sorted within its groups.
    """
    design = fit.design
    found = []
    if design.effects is not None:
        found += [Grouping(Partition.of(codes), True) for codes in design.effects.codes[0]]
    exog = (design.shown or design).exog[0]
    sample = exog[:, :: max(1, design.length // 199) | 1]
    if (binary := ((sample == 0) | (sample == 1)).all(axis=1)).sum() > 2:
        found += dummy_groupings(exog, binary)
    found.sort(key=lambda grouping: -grouping.partition.count)
    effects = [grouping.codes for grouping in reversed(found)] if len(found) > 1 else []
    if not (found := found + index_groupings(fit.rows)):
        return None
    vectors = list(period_vectors(fit.rows, (), False))
    for values in [*sorted(vectors, key=lambda each: not is_named_as_time(each)), *effects]:
        if (periods := as_periods(values)) is None:
            continue
        length = int(periods.max()) + 1
        for units in found:
            cells = units.partition.count * length
            filled = units.partition.count > 1 and _FILLED * cells <= design.length <= cells
            if filled and np.bincount(units.codes * length + periods).max() == 1:
                return units, periods
    return None
