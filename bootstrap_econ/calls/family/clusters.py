"""Find the clusters that several fits have in common."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from bootstrap_econ.calls.call import Call
from bootstrap_econ.calls.family.rows import FamilyRows, count_places, number_labels, read_column
from bootstrap_econ.errors import BootstrapError
from bootstrap_econ.numerics.arrays import Array
from bootstrap_econ.numerics.partition import Partition

DIFFERENT_CLUSTERS = (
    "results must have the same clusters for the draws to keep their dependence, and these fits "
    "group their rows in different ways. Name one clustering for all of them as cluster=."
)


def _named_clusters(call: Call) -> Any:
    """Return the clusters as the call gave them, or None if they are the fit's own."""
    cluster = call.given.get("cluster")
    return (call.given.get("cov_kwds") or {}).get("groups") if cluster is None else cluster


def dimensions_of(call: Call) -> tuple[Partition, ...]:
    """Return the dimensions of a call's clustering, if it has any."""
    return () if call.plan.clustering is None else call.plan.clustering.dimensions


def match_dimension(calls: Sequence[Call], rows: FamilyRows, way: int) -> list[Array]:
    """Return each cluster's number among those of all the fits, in one dimension of clustering."""
    groups, named = [dimensions_of(call)[way] for call in calls], _named_clusters(calls[0])
    if named is not None:
        return match_named(groups, rows, calls[0].fit.rows.split(named)[way], "cluster")
    for places in _possible_matches(calls, groups, rows):
        if _agrees_with_rows(places, groups, rows):
            return places
    if not rows.fault and _linked(groups, rows.places) is None:
        raise BootstrapError(DIFFERENT_CLUSTERS)
    raise BootstrapError(
        "results do not have the same rows, so their draws are shared by cluster label, but the "
        "fits' own groups may be codes that each numbers in its own way. Give the labels as "
        "cluster=, a column name or a Series; or fit with groups that are text."
    )


def clusters_line_up(calls: Sequence[Call], rows: FamilyRows) -> bool | None:
    """Tell whether the fits have the same clusters in the same order, or None if nothing shows."""
    counts = {len(dimensions_of(call)) for call in calls}
    if len(counts) > 1 or counts == {0}:
        return None
    try:
        ways = [match_dimension(calls, rows, way) for way in range(counts.pop())]
    except BootstrapError:
        return None
    return all(np.array_equal(own, places[0]) for places in ways for own in places)


def match_named(
    groups: Sequence[Partition], rows: FamilyRows, given: Any, name: str
) -> list[Array]:
    """Match by label the groups that one argument of the call gives to every fit."""
    several_names = isinstance(given, list | tuple) and len(given) < groups[0].codes.size
    named = all(map(np.isscalar, given if several_names else [given]))
    if not named and rows.collision:
        raise BootstrapError(
            f"{name} is one vector for all the fits, but {rows.collision}. Pass a column name, or "
            "keep the data's index in each subgroup."
        )
    places = _by_label(groups)
    if not _agrees_with_rows(places, groups, rows):
        raise BootstrapError(
            f"{name} gives a row different labels in different fits, and results must have the "
            "same clusters. Pass a Series with the index of the whole data."
        )
    return places


def match_cells(calls: Sequence[Call], rows: FamilyRows) -> list[Array]:
    """Match the cells, a cluster in a period each, that carry the weights of dynamic panels."""
    cells = [call.plan.level or Partition.of(np.arange(call.fit.rows.nobs)) for call in calls]
    places = _linked(cells, rows.places)
    for way in range(len(dimensions_of(calls[0]))):
        owners: list[Any] = [
            own.owners(dimensions_of(call)[way]) for own, call in zip(cells, calls, strict=True)
        ]
        if places is None or any(owner is None for owner in owners):
            continue
        clusters = match_dimension(calls, rows, way)
        cluster_of = np.zeros(count_places(places), dtype=np.intp)
        for own, numbers, owner in zip(places, clusters, owners, strict=True):
            cluster_of[own] = numbers[owner]
        # Cells that share no row are known to differ only if one fit has them both.
        total = np.bincount(cluster_of)
        most = np.max([np.bincount(cluster_of[own], minlength=len(total)) for own in places], 0)
        if np.array_equal(most, total):
            return places
    raise BootstrapError(
        "results are dynamic panels, which draw a weight for each cluster in each period, and they "
        "have too few rows in common to match those. Add the fit on all the rows to results, or "
        "cluster by the panel's unit."
    )


def _by_label(groups: Sequence[Partition]) -> list[Array]:
    return number_labels([pd.Index(own.labels) for own in groups])


def _possible_matches(
    calls: Sequence[Call], groups: Sequence[Partition], rows: FamilyRows
) -> Iterator[list[Array]]:
    """Yield the ways to match the fits' own groups, whose labels may be mere codes."""
    labels = [pd.Index(own.labels) for own in groups]
    names = {getattr(call.fit.covariance.groups, "name", None) for call in calls}
    is_text = not any(pd.api.types.is_numeric_dtype(index.infer_objects()) for index in labels)
    if is_text or (len(names) == 1 and None not in names):
        yield _by_label(groups)
    # A column that groups the rows of every fit as its clusters do has their labels.
    found = [places for name in rows.names(0) if (places := _by_column(groups, rows, name))]
    if found and all(all(map(np.array_equal, places, found[0])) for places in found):
        yield found[0]
    linked = None if rows.fault else _linked(groups, rows.places)
    if linked is not None and count_places(linked) == max(own.count for own in groups):
        yield linked
    from_arrays = all(own.given_labels is None for own in rows.rows)
    if from_arrays and not any(set(index) == set(range(len(index))) for index in labels):
        yield _by_label(groups)


def _by_column(groups: Sequence[Partition], rows: FamilyRows, name: Any) -> list[Array] | None:
    labels = []
    for fit, own in enumerate(groups):
        values = read_column(rows.rows[fit], name)
        try:
            codes, levels = (None, None) if values is None else pd.factorize(values)
        except TypeError:
            return None
        if not np.array_equal(np.asarray(codes), own.codes[0]):
            return None
        labels.append(pd.Index(levels))
    return number_labels(labels)


def _linked(groups: Sequence[Partition], row_places: Sequence[Array]) -> list[Array] | None:
    """Number alike the groups that share a row. Return None if that joins two of one fit."""
    starts = count_places(row_places) + np.cumsum([0, *(own.count for own in groups)])
    nodes = np.concatenate([own.codes[0] + at for own, at in zip(groups, starts, strict=False)])
    edges = np.ones(len(nodes), bool), (np.concatenate(row_places), nodes)
    graph = sparse.csr_matrix(edges, shape=(starts[-1], starts[-1]))
    numbers = connected_components(graph, directed=False)[1][starts[0] :]
    places = np.split(pd.factorize(numbers)[0], starts[1:-1] - starts[0])
    return places if all(len(np.unique(own)) == len(own) for own in places) else None


def _agrees_with_rows(places: list[Array], groups: Sequence[Partition], rows: FamilyRows) -> bool:
    """Tell whether a row has one cluster in all the fits, as far as the rows can be matched."""
    if rows.fault:
        return True
    every_row = np.concatenate(rows.places)
    clusters = np.concatenate([at[own.codes[0]] for at, own in zip(places, groups, strict=True)])
    cluster_of = np.zeros(count_places(rows.places), dtype=np.intp)
    cluster_of[every_row] = clusters
    return np.array_equal(cluster_of[every_row], clusters)
