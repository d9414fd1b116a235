"""Check that the percentile interval, the usual default of the estimates, suits the data."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy import special

from bootstrap_econ.calls.call import Call
from bootstrap_econ.calls.checks.influence import Influence
from bootstrap_econ.calls.checks.residuals import Residuals, autocorrelation, quote_pvalue
from bootstrap_econ.calls.checks.variance import uneven_variance
from bootstrap_econ.fits.fitted import Fitted
from bootstrap_econ.numerics.arrays import Array, sumsq
from bootstrap_econ.numerics.partition import Partition
from bootstrap_econ.schemes.findings import Finding
from bootstrap_econ.schemes.options import Block, Parametric

# With fewer clusters or rows than this, a percentile interval at 95% misses over 6.5% of the time.
_MANY_UNITS = 50
# A normal regressor has an effective number of a third of the units. Below a fifth they are uneven,
# which matters unless the effective number is still large.
_EVEN_SHARE, _MANY_EFFECTIVE = 1 / 5, 100
# A dummy, or clusters of uneven size, must leave at least this effective number.
_FEW_EFFECTIVE = 25
# With a normal regressor and normal errors, the scores' effective number is a ninth of the rows.
_EVEN_SCORES = 1 / 25
# Errors with this autocorrelation are persistent, unless they are worth this many independent ones.
_PERSISTENT, _MANY_PERIODS = 0.25, 200
# The level of the check of blocks of residuals.
_UNEVEN_LEVEL = 0.03
_KNOWN_SPREAD = "that the estimates' standard errors are known almost exactly"


def percentile_fault(call: Call, matrix: Array, labels: Sequence[str]) -> Finding | None:
    """Return the reason why percentile intervals of (q, k) combinations would miss too often."""
    fit, plan = call.fit, call.plan
    if plan.recursive or plan.predictors:
        cause = "lags of the dependent variable" if plan.recursive else "persistent predictors"
        evidence = f"{cause} bias them, and a percentile interval doubles that bias"
        return Finding("unbiased estimates", evidence, "")
    if fit.capabilities.likelihood and isinstance(plan.scheme, Parametric):
        # The model then gives the standard errors, and the percentile interval keeps its skew.
        return None
    evidence = _few_units(call) or _persistent_errors(call)
    if not evidence and call.covariance.robust and (found := Influence.of(fit, matrix, labels)):
        ways = plan.clustering.dimensions if plan.clustering else (None,)
        evidence = next(filter(None, (_uneven_units(fit, found, way) for way in ways)), "")
    return Finding(_KNOWN_SPREAD, evidence, "") if evidence else None


def _few_units(call: Call) -> str:
    clustering = call.plan.clustering
    if clustering is not None:
        count, unit = clustering.coarsest.count, "clusters"
    else:
        count, unit = call.fit.df_resid, "residual degrees of freedom"
    return f"there are only {count} {unit}" if count < _MANY_UNITS else ""


def _persistent_errors(call: Call) -> str:
    if call.plan.scheme._keeps_dependence != "time" and not call.covariance.kernel:
        return ""
    resid = call.fit.estimator.resid[0]
    root = min(float(autocorrelation(resid).max()), 0.999)
    periods = resid.shape[1] * (1 - root) / (1 + root)
    if root < _PERSISTENT or periods >= _MANY_PERIODS:
        return ""
    return (
        f"the residuals have an autocorrelation of {root:.2f}, which leaves about "
        f"{max(periods, 1):.0f} independent periods"
    )


def _uneven_units(fit: Fitted, influence: Influence, clusters: Partition | None) -> str:
    """Say which estimate rests on few of the rows or clusters, if any does."""
    count = int(fit.design.positive_weight.sum()) if clusters is None else clusters.count
    effective = influence.effective_number(clusters)
    needed = np.full(len(effective), min(_EVEN_SHARE * count, _MANY_EFFECTIVE))
    for term in np.flatnonzero(effective < _FEW_EFFECTIVE):
        uneven_sizes = clusters is not None and clusters.sizes.std() > clusters.sizes.mean() / 3
        if uneven_sizes or _is_dummy(fit, influence.matrix[term]):
            needed[term] = np.inf
    if fit.capabilities.likelihood and clusters is None and (effective >= needed).all():
        # The weights ignore that a model's variance may differ vastly between rows.
        shares = (influence.weights * fit.estimator.resid[0, 0]) ** 2
        effective = shares.sum(axis=1) ** 2 / sumsq(shares).clip(np.finfo(float).tiny)
        needed[:] = min(_EVEN_SCORES * count, _MANY_UNITS)
    term = int(np.where(effective < needed, effective, np.inf).argmin())
    if effective[term] >= needed[term]:
        return ""
    unit = "rows" if clusters is None else "clusters"
    return f"{influence.labels[term]} rests on about {effective[term]:.0f} of the {count} {unit}"


def _is_dummy(fit: Fitted, combination: Array) -> bool:
    """Tell whether a combination involves a regressor that takes two values."""
    for place in np.flatnonzero(combination).tolist():
        values = fit.regressor(place)
        if values is None or not np.ptp(values):
            continue
        if ((values == values.min()) | (values == values.max())).all():
            return True
    return False


def uneven_blocks(call: Call) -> Finding | None:
    """
    Return the evidence that blocks of residuals lose a link between regressors and variance.

    A robust t ratio is little harmed by that, but standard errors from such blocks are wrong.
    """
    scheme = call.plan.scheme
    if not isinstance(scheme, Block) or scheme.resample == "rows" or call.plan.predictors:
        return None
    residuals = replace(Residuals.of(call), in_time_order=False)
    finding = uneven_variance(residuals, Block(kind=scheme.kind, resample="rows"))
    if finding is None:
        return None
    # The check takes the rows to be independent, and two persistent series correlate by chance.
    both = (
        autocorrelation(np.abs(residuals.values)).max()
        * autocorrelation(residuals.regressors).max()
    )
    inflation = max(1.0, (1 + both) / (1 - both))
    pvalue = float(2 * special.ndtr(special.ndtri(finding.pvalue / 2) / np.sqrt(inflation)))
    if pvalue >= _UNEVEN_LEVEL:
        return None
    evidence = f"the size of the residuals varies with the regressors ({quote_pvalue(pvalue)})"
    return replace(finding, evidence=evidence, pvalue=pvalue)


def cluster_effects(fit: Fitted, clusters: Partition) -> Array:
    """
    Return the (k,) mask of the coefficients that are clusters' own effects or trends.

    Their regressors are zero outside one cluster, and most clusters have them. A cluster that has
    more than the others may be a single treated one, so its further regressors are not counted.
    """
    own = np.zeros(len(fit.names), bool)
    exog, codes = fit.design.exog[0], clusters.codes[0]
    if not fit.indexed or fit.equations > 1 or 2 * len(exog) < clusters.count or clusters.count < 3:
        return own
    owner, level = np.full(len(exog), -1), np.zeros(len(exog), bool)
    for place, values in enumerate(exog):
        rows = np.flatnonzero(values)
        if len(rows) and not np.ptp(codes[rows]):
            owner[place] = codes[rows[0]]
            level[place] = len(rows) == clusters.sizes[0, owner[place]] and not np.ptp(values[rows])
    for kind in (level, (owner >= 0) & ~level):
        counts = np.bincount(owner[kind], minlength=clusters.count)
        own[: len(exog)] |= kind & (counts[owner] <= np.sort(counts)[clusters.count // 2])
    for places in map(np.asarray, fit.terms.values()):
        if len(places) and places.max() < len(exog) and (owner[places] >= 0).all():
            own[places] |= 2 * len(set(owner[places])) >= clusters.count
    if own.any():
        # The constant is then the effect of the cluster that has none.
        own[: len(exog)] |= np.ptp(exog, axis=1) == 0
    return own
