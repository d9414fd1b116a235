"""Give the tests of fits with different rows the same draw for each row or cluster they share."""

from __future__ import annotations

from collections.abc import Sequence
from copy import copy
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from bootstrap_econ.calls.call import Call
from bootstrap_econ.calls.checks.informative import for_hypothesis, informative_clusters
from bootstrap_econ.calls.family.clusters import (
    DIFFERENT_CLUSTERS,
    dimensions_of,
    match_cells,
    match_dimension,
    match_named,
)
from bootstrap_econ.calls.family.rows import FamilyRows, count_places
from bootstrap_econ.engine.run import Sampler
from bootstrap_econ.errors import BootstrapError
from bootstrap_econ.inference.prepared import PreparedTest
from bootstrap_econ.inputs.resampling import intersections
from bootstrap_econ.numerics.arrays import Array
from bootstrap_econ.schemes.options import Pairs, Score, Wild
from bootstrap_econ.schemes.shared import SharedPicks, SharedPigeonholes, SharedSigns, SharedWeights
from bootstrap_econ.schemes.weights import Signs, Weights, weight_sampler

MIXED_SCHEMES = (
    "method='auto' gives these fits schemes that cannot share their draws. Name one method."
)


@dataclass(frozen=True, eq=False)
class SharedDraws:
    """The call and the sampler of each test in a family, and a note on what they share."""

    calls: list[Call]
    samplers: list[Sampler]
    note: str


def share_by_label(
    calls: Sequence[Call], rows: FamilyRows, tests: Sequence[tuple[int, Array]]
) -> SharedDraws:
    """Share draws among `tests`: each the position of its call, and the combinations it tests."""
    for call in calls:
        _require_shareable(call)
    if len({isinstance(call.plan.scheme, Pairs) for call in calls}) > 1:
        raise BootstrapError(MIXED_SCHEMES)
    if len({len(dimensions_of(call)) for call in calls}) > 1:
        raise BootstrapError(DIFFERENT_CLUSTERS)
    if not isinstance(calls[0].plan.scheme, Pairs):
        return _share_weights(calls, rows, tests)
    ways = [match_dimension(calls, rows, way) for way in range(len(dimensions_of(calls[0])))]
    note = _note(rows, ways[0], "cluster") if ways else _note(rows, rows.places, "row")
    samplers: list[Sampler] = []
    for fit, _ in tests:
        picks = [
            SharedPicks(count_places(places), min(map(len, places)), places[fit])
            for places in ways or [rows.places]
        ]
        samplers.append(picks[0] if len(picks) == 1 else SharedPigeonholes(picks))
    return SharedDraws([calls[fit] for fit, _ in tests], samplers, note)


def with_sampler(prepared: PreparedTest, sampler: Sampler) -> PreparedTest:
    """Return a test that takes its draws from `sampler`, as do the samples of its DGP."""
    own = prepared.dgp_estimator.sampler
    if isinstance(sampler, Weights) and not (
        isinstance(own, Weights)
        and (own.units, isinstance(own, Signs)) == (sampler.units, isinstance(sampler, Signs))
    ):
        raise BootstrapError(
            "results do not have the same rows, and one of them draws more than a weight for each "
            "row or cluster, as initial='stationary' does. Leave that out, or fit on common rows."
        )
    estimator = copy(prepared.dgp_estimator)
    estimator.sampler = sampler
    return replace(prepared, dgp_estimator=estimator, dgp=replace(prepared.dgp, _sampler=sampler))


def can_share_by_label(call: Call) -> bool:
    """Tell whether a call's scheme gives each row or cluster a weight or a count of its own."""
    scheme = call.plan.scheme
    plain_pairs = isinstance(scheme, Pairs) and scheme.strata is None and not scheme.nested
    return (plain_pairs and not scheme._reweights) or isinstance(scheme, Wild | Score)


def _require_shareable(call: Call) -> None:
    if can_share_by_label(call):
        return
    scheme = call.plan.scheme
    name = "stratified or nested pairs" if isinstance(scheme, Pairs) else scheme.name
    name = "Bayesian" if scheme._reweights else name
    remedy = (
        "give long runs of periods as cluster="
        if scheme._keeps_dependence == "time"
        else "use method='wild', 'score' or 'pairs'"
    )
    raise BootstrapError(
        f"results do not have the same rows, and the {name} bootstrap cannot share its draws by "
        f"label. Drop the rows that any fit lacks and refit, or {remedy}."
    )


def _share_weights(
    calls: Sequence[Call], rows: FamilyRows, tests: Sequence[tuple[int, Array]]
) -> SharedDraws:
    members = [for_hypothesis(calls[fit], matrix) for fit, matrix in tests]
    plans, unit = [call.plan for call in members], "cluster"
    if all(plan.dimension is not None for plan in plans):
        members, places = _on_clusters(calls, rows, tests, members)
    else:
        if all(plan.level is None for plan in plans):
            by_fit, unit = rows.places, "row"
        elif all(plan.chained for plan in plans):
            by_fit, unit = match_cells(calls, rows), "cell"
        elif (given := getattr(plans[0].scheme, "level", None)) is not None:
            # The level subdivides the clusters of some fit, so every fit draws for all its groups.
            levels = [intersections(call.fit.rows, given) for call in calls]
            members = [
                replace(call, plan=replace(call.plan, level=call.plan.dimension or call.plan.level))
                for call in members
            ]
            by_fit, unit = match_named(levels, rows, given, "level"), "subcluster"
        else:
            raise BootstrapError(MIXED_SCHEMES)
        places = [by_fit[fit] for fit, _ in tests]
    # Automatic weights differ only if some test has so few clusters that it needs Webb's.
    schemes: list[Any] = [plan.scheme for plan in plans]
    weights = (
        schemes[0].weights if all(s.weights == schemes[0].weights for s in schemes) else "webb"
    )
    settled = [
        replace(call, plan=replace(call.plan, scheme=replace(own, weights=weights), settled=True))
        for call, own in zip(members, schemes, strict=True)
    ]
    whole = weight_sampler(weights, count_places(places))
    kind = SharedSigns if isinstance(whole, Signs) else SharedWeights
    return SharedDraws(settled, [kind(whole, own) for own in places], _note(rows, places, unit))


def _on_clusters(
    calls: Sequence[Call], rows: FamilyRows, tests: Sequence[tuple[int, Array]], members: list[Call]
) -> tuple[list[Call], list[Array]]:
    """Put every test's weights on one dimension, and number the clusters that need a weight."""
    chosen: list[tuple[int, int]] = []
    for call in members:
        assert call.plan.level is not None
        assert call.plan.dimension is not None
        chosen.append((call.plan.level.count, dimensions_of(call).index(call.plan.dimension)))
    way = min(chosen)[1]
    by_fit, moved, places = match_dimension(calls, rows, way), [], []
    for call, (fit, matrix) in zip(members, tests, strict=True):
        plan, clusters, own = call.plan, dimensions_of(call)[way], by_fit[fit]
        if plan.dimension is not clusters:
            plan = replace(plan, level=clusters, dimension=clusters)
        elif plan.level is not clusters:
            # Only the clusters that bear on this test have weights of their own.
            own = own[informative_clusters(call, matrix)[way]]
        moved.append(replace(call, plan=plan))
        places.append(own)
    needed = np.unique(np.concatenate(places))
    return moved, [needed.searchsorted(own) for own in places]


def _note(rows: FamilyRows, places: Sequence[Array], unit: str) -> str:
    sizes = " to ".join(map(str, sorted({f(own.nobs for own in rows.rows) for f in (min, max)})))
    common = np.count_nonzero(np.bincount(np.concatenate(places)) == len(places))
    units = "cells of a cluster and a period" if unit == "cell" else f"{unit}s"
    return (
        f"The fits have different rows, {sizes} of them. Their draws are shared by label among "
        f"{count_places(places)} {units}, of which {common} are in every test."
    )
