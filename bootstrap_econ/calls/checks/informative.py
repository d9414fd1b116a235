"""Leave out of a test's count the clusters that cannot affect its statistic."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from bootstrap_econ.calls.call import Call
from bootstrap_econ.calls.checks.shares import (
    NO_SHARE,
    ClusterShares,
    cluster_shares,
    generic_values,
)
from bootstrap_econ.calls.scheme import with_residuals
from bootstrap_econ.estimators.base import NullModel
from bootstrap_econ.fits.fitted import Fitted
from bootstrap_econ.inputs.resampling import counting_only
from bootstrap_econ.numerics.arrays import Array, sumsq

_SHARED = "clusters that inform any of the call's tests"


def informative_clusters(
    call: Call, matrix: Array, null_model: NullModel | None = None
) -> tuple[Array, ...]:
    """Return, for each dimension, a mask of the clusters that bear on (q, k) combinations."""
    key = ("informative", matrix.tobytes())
    if key not in call.memory:
        every = cluster_shares(call, matrix, null_model)
        call.memory[key] = tuple(_informative(call.fit, shares) for shares in every)
    return call.memory[key]


def _informative(fit: Fitted, shares: ClusterShares) -> Array:
    """Mark the clusters that have weight in the estimates, or in the residuals of those that do."""
    weighty, clusters = shares.uncorrelated.max(axis=0) > NO_SHARE, shares.clusters
    if weighty.all():
        return weighty
    possible = weighty | with_residuals(fit, clusters)
    span = fit.estimator.span
    if span is None or not shares.uncorrelated.any(axis=1).all():
        return possible
    if np.array_equal(possible, weighty):
        return weighty
    inside = weighty[clusters.codes[0]]
    probe = fit.design.scale((generic_values(len(inside)) * ~inside)[None, None])
    leaked = span.resid(probe)[0, 0, inside]
    return possible if sumsq(leaked) > NO_SHARE * sumsq(probe[0, 0]) else weighty


def for_hypothesis(call: Call, matrix: Array, null_model: NullModel | None = None) -> Call:
    """Return the call with a plan that counts only the clusters that bear on some combinations."""
    if call.plan.clustering is None:
        return call
    own = informative_clusters(call, matrix, null_model)
    plan = counting_only(call.plan, own, call.test_options.run.reps, call.memory.get(_SHARED))
    return call if plan is call.plan else replace(call, plan=plan)


def share_draws(tests: Sequence[tuple[Call, Array]]) -> None:
    """Make the tests of these combinations draw weights for all the clusters that any needs."""
    clustering = tests[0][0].plan.clustering
    if clustering is None or not all(clustering.matches(call.plan.clustering) for call, _ in tests):
        return
    masks = [informative_clusters(call, matrix) for call, matrix in tests]
    union = tuple(np.any(dimension, axis=0) for dimension in zip(*masks, strict=True))
    for call, _ in tests:
        call.memory[_SHARED] = union
