"""Warn of the bias that a lagged outcome causes where no DGP can regenerate it."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from bootstrap_econ.fits.fitted import Fitted
from bootstrap_econ.inputs.chains import ChainSearch, FoundChains
from bootstrap_econ.inputs.rows import RepeatedRows
from bootstrap_econ.numerics.arrays import Array, sumsq
from bootstrap_econ.numerics.partition import Partition
from bootstrap_econ.numerics.timeline import Timeline
from bootstrap_econ.schemes.findings import Finding

ASSUMPTION = "regressors that do not depend on earlier errors"
NICKELL = (
    "With unit effects, that biases the estimates by a term of order 1/T which more units do not "
    "reduce (Nickell's bias)"
)
PERSISTENCE = (
    "In a series as persistent as this, that biases the estimates towards stationarity (the bias "
    "of Hurwicz, or of Dickey and Fuller)"
)
# A t statistic that is shifted by this much rejects 8% of true nulls at the 5% level.
_HARMFUL_SHIFT = 0.5


def neighbour_correlation(timeline: Timeline, values: Array) -> float:
    """Return the correlation of (n,) values with those of the period before."""
    centred = values - values.mean()
    present = timeline.read(timeline.spread(np.ones((1, len(values)))), 1)[0] > 0
    before, now = timeline.read(timeline.spread(centred[None]), 1)[0, present], centred[present]
    return float(before @ now / np.sqrt(sumsq(before) * sumsq(now) + 1e-300))


def fixed_lag_findings(
    found: FoundChains, exog: Array, names: Sequence[str], obstacle: str
) -> tuple[Finding, ...]:
    """Return a warning if holding the lags fixed would shift a t statistic noticeably."""
    chains, nobs = found.chains, exog.shape[1]
    columns = [*chains.columns.tolist(), *found.partial]
    roots = []
    for values in exog[columns]:
        if chains.groups is not None:
            means = chains.groups.sum(values[None, None])[0, 0] / chains.groups.sizes[0]
            values = values - means[chains.groups.codes[0]]
        roots.append(neighbour_correlation(chains.timeline, values))
    root, name = float(np.clip(max(roots), 0, 0.999)), names[columns[int(np.argmax(roots))]]
    # The bias is (1 + r) / n for each mean that is estimated, and 2 r / n besides.
    count = 1 if chains.groups is None else chains.groups.count
    shift = (count * (1 + root) + 2 * root) / np.sqrt(nobs * (1 - root**2))
    if shift < _HARMFUL_SHIFT or (chains.groups is None and 20 * chains.timeline.count > nobs):
        return ()
    return (_warning(name, obstacle, chains.groups is not None),)


def _warning(name: str, obstacle: str, has_effects: bool) -> Finding:
    return Finding(
        ASSUMPTION,
        f"{name} is built from earlier values of the dependent variable, and cannot be "
        f"regenerated, as {obstacle}",
        f"{NICKELL if has_effects else PERSISTENCE}, and the samples lack that bias. Compare with "
        "a least squares fit on the plain lags, which are regenerated.",
        "warning",
    )


def echo_findings(search: ChainSearch, names: Sequence[str]) -> tuple[Finding, ...]:
    """Return a warning if a model with unit effects has some function of the lag, but no lag."""
    echo = search.echoes()
    if echo is None or echo[1].count < _HARMFUL_SHIFT / 2 * np.sqrt(echo[1].codes.size):
        return ()
    obstacle = "it is a transformed or rounded lag (declare a rounded one with lags=)"
    return (_warning(names[echo[0]], obstacle, True),)


def with_fixed_lag_findings(fit: Fitted) -> Fitted:
    """Add any warning about the lags of a model that has no recursive DGP."""
    design = fit.design.shown or fit.design
    if fit.lags is not None or fit.capabilities.recursive or isinstance(fit.rows, RepeatedRows):
        return fit
    endog, names = fit.estimator.endog[0], fit.names
    exog = design.exog[0]
    if endog.shape != (1, design.length) or len(exog) > len(names) or not len(exog):
        return fit
    if not fit.indexed:
        names = ["a regressor"] * len(exog)
    elif design.instrument is not None:
        # A lag that is instrumented does no harm, unless an instrument is a lag too.
        exog = design.instrument[0]
        own = [np.flatnonzero((design.exog[0, :, :50] == row[:50]).all(axis=1)) for row in exog]
        names = [names[places[0]] if len(places) else "an instrument" for places in own]
    outcomes, effects = endog[0] * 1.0, []
    if fit.design.effects is not None:
        if design.offset is not None:
            outcomes = outcomes + design.offset[0, 0]
        effects = [Partition.of(codes) for codes in fit.design.effects.codes[0]]
    search = ChainSearch(outcomes, exog, fit.rows, effects)
    if search.data.ties >= 0.01 and not search.groupings:
        return fit
    found = search.find()
    obstacle = f"{fit.label} has no recursive DGP"
    findings = (
        fixed_lag_findings(found, exog, names, obstacle) if found else echo_findings(search, names)
    )
    return replace(fit, findings=(*fit.findings, *findings)) if findings else fit
