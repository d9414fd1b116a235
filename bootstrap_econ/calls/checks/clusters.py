"""Check that no estimate rests on a few of the clusters."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache, partial

import numpy as np

from bootstrap_econ.calls.call import Call
from bootstrap_econ.calls.checks.informative import informative_clusters
from bootstrap_econ.calls.checks.shares import (
    NO_SHARE,
    ClusterShares,
    cluster_shares,
    generic_values,
)
from bootstrap_econ.fits.fitted import Fitted
from bootstrap_econ.fits.least_squares import is_least_squares
from bootstrap_econ.numerics.arrays import Array, sumsq
from bootstrap_econ.numerics.partition import Partition
from bootstrap_econ.schemes.findings import Finding

# Effective numbers of clusters, for uncorrelated and for perfectly correlated errors, below which a
# restricted bootstrap is in doubt, and below which an unrestricted one is far off.
_FEW, _FEW_IF_CORRELATED = 7.5, 4.0
_VERY_FEW, _VERY_FEW_IF_CORRELATED = 4.0, 2.5
_FEW_TREATED = 4
# With this effective number, any few treated clusters do not dominate the estimate.
_PLENTY = 16.0
_ASSUMPTION = "that many clusters share the information on each estimate"


@dataclass(frozen=True)
class Scarcity:
    """
    An estimate that rests on few clusters.

    Attributes
    ----------
    label, evidence : str
        The estimate, and a clause on what was found.
    dimension : int
        The dimension of clustering in which it was found.
    effective : float
        The effective number of clusters.
    treated : int
        The number of treated or untreated clusters, or zero if neither are few.
    severe : bool
        Whether an unrestricted bootstrap is far off.
    own : bool
        Whether the estimate involves the clusters' own effects or slopes.
    """

    label: str
    evidence: str
    dimension: int
    effective: float
    treated: int
    severe: bool
    own: bool


def scarcities(call: Call, matrix: Array, labels: Sequence[str]) -> list[Scarcity]:
    """Return those of (q, k) combinations that rest on few clusters, the worst first."""
    key = ("scarcities", matrix.tobytes())
    if key not in call.memory:
        found = [
            scarcity
            for dimension in range(len(cluster_shares(call, matrix)))
            for scarcity in _in_dimension(call, matrix, labels, dimension)
        ]
        call.memory[key] = sorted(found, key=lambda s: (not s.severe, round(s.effective, 6)))
    return call.memory[key]


def _in_dimension(
    call: Call, matrix: Array, labels: Sequence[str], dimension: int
) -> list[Scarcity]:
    fit, every = call.fit, cluster_shares(call, matrix)
    shares, found = every[dimension], []
    effective, if_correlated = shares.effective.round(9), shares.effective_if_correlated.round(9)
    by_size = fit.estimator.span is None or not fit.indexed
    rows = np.flatnonzero((effective < _PLENTY) | (if_correlated < _FEW_IF_CORRELATED) | by_size)
    if not len(rows):
        return []
    counted = informative_clusters(call, matrix)[dimension]
    clusters = f"{counted.sum()} {'clusters' if counted.all() else 'informative clusters'}"
    clusters += f" of dimension {dimension + 1}" if len(every) > 1 else ""
    own = cache(partial(_involve_own_terms, fit, matrix, shares))
    for row in rows.tolist():
        label, number = labels[row], min(effective[row], if_correlated[row])
        treated, state, name = _fewest_treated(fit, matrix[row], shares.clusters, counted)
        if treated:
            verb = "is" if treated == 1 else "are"
            evidence = (
                f"{label} rests on few. Only {treated} of the {clusters} {verb} {state} by {name}"
            )
        elif effective[row] < _FEW:
            evidence = f"for {label} the {clusters} are worth {effective[row]:.1f} equal ones"
            if counted.sum() - effective[row] < 0.05:
                evidence = f"{label} rests on only {clusters}"
        elif if_correlated[row] < _FEW_IF_CORRELATED:
            evidence = (
                f"for {label} the {clusters} are worth {if_correlated[row]:.1f} equal ones if "
                "their errors are strongly correlated"
            )
        else:
            continue
        severe = effective[row] <= _VERY_FEW or if_correlated[row] < _VERY_FEW_IF_CORRELATED
        severe = bool(severe or (treated and number < _FEW))
        found.append(
            Scarcity(label, evidence, dimension, number, treated, severe, bool(own()[row]))
        )
    return found


def _fewest_treated(
    fit: Fitted, combination: Array, clusters: Partition, counted: Array
) -> tuple[int, str, str]:
    """Count the clusters in which a regressor differs from zero, or its maximum, if few."""
    few = max(1, min(_FEW_TREATED, (int(counted.sum()) - 1) // 2))
    found = []
    for column in np.flatnonzero(combination)[:3].tolist():
        if (values := fit.regressor(column)) is None:
            continue
        # A subsample of the rows rules out an ordinary regressor without a pass over all of them.
        for rows in (slice(None, None, max(1, len(values) // 1000)), slice(None)):
            codes = clusters.codes[0, rows]
            used = counted[codes]
            if fit.design.weights is not None:
                used &= fit.design.weights[0, 0, rows] > 0
            sample, codes = values[rows][used], codes[used]
            bases = (0, sample.max(initial=-np.inf))
            counts = [np.count_nonzero(np.bincount(codes[sample != base])) for base in bases]
            if min(counts) > few:
                break
        count, state = min(zip(counts, ("treated", "untreated"), strict=True))
        if 0 < count <= few:
            name = fit.names[column if fit.regressors else column % fit.design.exog.shape[1]]
            found.append((int(count), state, name))
    return min(found, default=(0, "", ""))


def _involve_own_terms(fit: Fitted, matrix: Array, shares: ClusterShares) -> Array:
    """Mark the combinations that involve the clusters' own dummies or slopes."""
    span, clusters = fit.estimator.span, shares.clusters
    own = np.zeros(len(matrix), bool)
    if span is None or not fit.indexed or clusters.count < 3:
        return own
    if span.width >= np.count_nonzero(shares.uncorrelated.any(axis=0)):
        # Where each cluster has an effect, the weights of any other estimate add up to zero in it.
        levels = fit.design.scale(generic_values(clusters.count)[clusters.codes][None])
        if sumsq(span.resid(levels)[0, 0]) < NO_SHARE * sumsq(levels[0, 0]):
            own = shares.correlated.sum(axis=1) > 1e-10
    for columns in fit.terms.values():
        if len(columns) >= clusters.count - 1 and matrix[:, columns].any():
            regressors = [fit.regressor(column) for column in (columns[0], columns[-1])]
            codes = [clusters.codes[0, values != 0] for values in regressors if values is not None]
            if codes and all(len(np.unique(each)) == 1 for each in codes):
                own |= matrix[:, columns].any(axis=1)
    return own


def few_clusters(
    call: Call, restricted: bool, matrix: Array, labels: Sequence[str]
) -> list[Finding]:
    """Return the findings that some of (q, k) combinations rest on few clusters."""
    found = scarcities(call, matrix, labels)
    others = [each for each in found if not each.own]
    is_test = call.requirements.caller != "bootstrap_params"
    findings = []
    if len(others) < len(found) and (is_test or len(matrix) == 1):
        evidence = "a cluster's own effect or slope rests on that cluster alone"
        remedy = "Clustered inference on it, or on an intercept beside such effects, is not valid."
        findings.append(Finding(_ASSUMPTION, evidence, remedy))
    if not restricted and (severe := [each for each in others if each.severe]):
        remedy = (
            "Without a null imposed, standard errors and intervals are then far too small. Use the "
            "defaults of bootstrap_test and bootstrap_conf_int, which impose it."
        )
        findings.append(Finding(_ASSUMPTION, _evidence(severe), remedy, "warning"))
        others = [each for each in others if each.label not in {s.label for s in severe}]
    if others:
        remedy = _remedy(call, others, len(matrix))
        if not is_test:
            remedy = "Standard errors may be too small. bootstrap_conf_int is more reliable."
        findings.append(Finding(_ASSUMPTION, _evidence(others), remedy))
    return findings


def _evidence(found: list[Scarcity]) -> str:
    """Describe the worst case, and name the other estimates."""
    names = list(dict.fromkeys(each.label for each in found))[1:]
    if not names:
        return found[0].evidence
    more = f" and {len(names) - 5} more" if len(names) > 5 else ""
    return f"{found[0].evidence}, and few clusters also decide {', '.join(names[:5])}{more}"


def has_cross_checks(call: Call) -> bool:
    """Tell whether the model is one that WCR-S and the adjusted jackknife suit."""
    return is_least_squares(call.fit) and not call.plan.recursive


def _remedy(call: Call, found: list[Scarcity], q: int) -> str:
    """Say what few clusters do to a test, and what to compare it with."""
    treated = min((each.treated for each in found if each.treated), default=0)
    if treated == 1:
        remedy = (
            "With one such cluster no method is reliable: the restricted bootstrap seldom rejects "
            "a zero effect, and the adjusted jackknife in effect never does."
        )
    else:
        remedy = "True nulls may then be rejected too often, or too seldom."
    assert call.plan.clustering is not None
    if has_cross_checks(call) and (q == 1 or len(call.plan.clustering.dimensions) == 1):
        automatic = "Trust a rejection only if the cross-checks agree."
        remedy += f" {automatic}" if call.automatic else " method='auto' adds cross-checks."
    else:
        remedy += " See whether the result holds without each of the weightiest clusters."
    if treated and call.plan.scheme.name == "wild" and call.plan.dimension is not None:
        remedy += (
            " Restricted and unrestricted results will disagree: see whether they still do with "
            "the subcluster bootstrap, Wild(level=...)."
        )
    if treated and is_least_squares(call.fit):
        remedy += " If the clusters are exchangeable, randomization_test is exact."
    return remedy
