"""Check the strata of a pairs bootstrap, and choose draws that have the design's variance."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from bootstrap_econ.estimators.design import Design
from bootstrap_econ.numerics.arrays import Array, sumsq
from bootstrap_econ.numerics.partition import Partition
from bootstrap_econ.numerics.span import factorize
from bootstrap_econ.schemes.findings import Finding
from bootstrap_econ.schemes.plan import Plan

# Drawing n of a stratum's n units loses 1/n of its variance. From this size on, that is ignored.
_LARGE_STRATUM = 20


def with_design_variance(plan: Plan, design: Design | None) -> Plan:
    """
    Return a stratified plan whose samples have the variance of the stratified design.

    `design` holds the regressors, if there is a model.
    """
    strata, unit = plan.strata, "row" if plan.level is None else "cluster"
    assert strata is not None
    if strata.sizes.min() >= _LARGE_STRATUM:
        return plan
    if plan.scheme._reweights:
        return replace(plan, findings=(_small_weighted_strata(strata, unit),))
    effects = design is not None and _has_stratum_effects(plan, design)
    findings = []
    # A row that has its own effect says nothing about the other coefficients.
    if strata.sizes.min() == 1 and not (effects and plan.level is None):
        strata, finding = _pool_single_units(strata, unit, effects)
        findings.append(finding)
    sizes = strata.sizes[0]
    smallest = int(sizes[sizes > 1].min())
    # One unit drawn twice leaves nothing to compare within its stratum. Drawn in the usual way,
    # half of such strata keep both units, which is half-sampling and has the right variance.
    omitting = (sizes > (2 if effects else 1)) & (smallest < _LARGE_STRATUM)
    if omitting.any() and sizes[omitting].min() < _LARGE_STRATUM:
        findings.append(_small_strata(int(sizes[omitting].min()), unit, effects))
    else:
        omitting[:] = False
    if effects and smallest == 2 and plan.level is not None:
        findings.append(
            Finding(
                "that each stratum's clusters can be told apart from its effect",
                "the model has an effect for each stratum, and some have only two clusters",
                "The variance may be as little as half of what it should be for regressors that "
                "vary within clusters. Leave strata out, and give the strata as cluster=.",
                "warning",
            )
        )
    omitted = omitting if omitting.any() else None
    return replace(plan, strata=strata, omitting=omitted, findings=tuple(findings))


def _small_weighted_strata(strata: Partition, unit: str) -> Finding:
    """Say what exponential weights lose: they keep (n - 1) / (n + 1) of a stratum's variance."""
    sizes = strata.sizes[0]
    lost = float(np.average(2 / (sizes + 1), weights=sizes))
    return Finding(
        "large strata",
        f"the smallest has {sizes.min()} {unit}{'' if sizes.min() == 1 else 's'}, and exponential "
        f"weights within these strata lose about {lost:.0%} of the variance",
        "Use Pairs(strata=) with its default weights, which gives the design's variance.",
        "warning" if lost > 2 / _LARGE_STRATUM else "doubtful",
    )


def _small_strata(smallest: int, unit: str, effects: bool) -> Finding:
    action = (
        f"So each sample leaves out one {unit} of a stratum at random and fills the stratum from "
        "the others, which gives the design's variance."
    )
    if effects and smallest == 3:
        action += " With an effect for each stratum of three, the variance is too large."
    evidence = (
        f"the smallest has {smallest} {unit}s, so that drawing from all of them would lose "
        f"{1 / smallest:.0%} of its variance"
    )
    return Finding("large strata", evidence, action, "remedied")


def _pool_single_units(strata: Partition, unit: str, effects: bool) -> tuple[Partition, Finding]:
    """Make one stratum of those that have one unit, if there are several, and say so."""
    single = strata.sizes[0] == 1
    count, assumption = int(single.sum()), f"at least two {unit}s in every stratum"
    evidence = f"{count} of the {strata.count} {'has' if count == 1 else 'have'} only one"
    if count == 1 or effects:
        remedy = (
            f"Such a {unit} is in every sample and adds no variance, which is right only if it "
            "was certain to be chosen. Otherwise join its stratum to a similar one."
        )
        serious = count * _LARGE_STRATUM > strata.sizes.sum()
        return strata, Finding(assumption, evidence, remedy, "warning" if serious else "doubtful")
    action = (
        "So they are pooled into one stratum, which overstates the variance if their means "
        "differ. Join each to a similar stratum to avoid that."
    )
    codes = strata.codes[0]
    pooled = Partition.of(np.where(single[codes], -1, codes))
    return pooled, Finding(assumption, evidence, action, "remedied")


def _has_stratum_effects(plan: Plan, design: Design) -> bool:
    """Tell whether the model has an effect for each stratum, and not one for each cluster."""
    assert plan.strata is not None
    strata = plan.strata.codes[0]
    if plan.level is None:
        return _has_effects(design, strata)
    clusters = plan.level.codes[0]
    return _has_effects(design, strata[clusters]) and not _has_effects(design, clusters)


def _has_effects(design: Design, codes: Array) -> bool:
    """Tell whether the model fits exactly an arbitrary value for each group of (n,) codes."""
    count = int(codes.max()) + 1
    if count == 1 or design.columns < count or len(codes) != design.length:
        return False
    values = design.scale(np.random.default_rng(0).normal(size=count)[codes][None, None])
    span = replace(factorize(design.scale(design.exog)[0])[0], effects=design.effects)
    return bool(sumsq(span.resid(values)[0, 0]) < 1e-12 * sumsq(values[0, 0]))
