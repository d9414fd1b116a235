"""Read the options that a wrapper or its ``from_formula`` takes."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from bootstrap_econ import arguments, keywords
from bootstrap_econ.errors import BootstrapError
from bootstrap_econ.estimators.covariance import COV_TYPES
from bootstrap_econ.inputs import cells
from bootstrap_econ.inputs.covariances import FitCovariance, make_covariance, read_cov_kwds
from bootstrap_econ.inputs.rows import Rows
from bootstrap_econ.inputs.stacked.covariances import PANEL_KINDS, call_keywords
from bootstrap_econ.numerics.arrays import Array
from bootstrap_econ.numerics.partition import Clustering

_FIT_COV_TYPES = [kind for kind in COV_TYPES if kind not in ("CR2", "CR3")]


def take_options(
    options: dict[str, Any], own: Sequence[str], others: Sequence[str]
) -> dict[str, Any]:
    """Return the wrapper's `own` options, refusing any that statsmodels would silently ignore."""
    known = [*others, "cluster", "cov_type", "cov_kwds", *own]
    for name in options:
        if name not in known:
            raise BootstrapError(
                f"{name} is not an option of this model's from_formula, which takes "
                f"{arguments.listing(known, 'and')}. Remove it; or, if statsmodels has the model, "
                f"fit it there and wrap the result. {keywords.advice(name, known)}".strip()
            )
    if not isinstance(kind := options.get("cov_type"), str | None):
        raise BootstrapError(f"cov_type must be a name, such as 'HC1'; got {arguments.show(kind)}.")
    if (missing := options.pop("missing", None)) is not None:
        options["missing"] = arguments.choice("missing", missing, ["drop", "raise"])
    return {name: options[name] for name in own if name in options}


def align_vectors(options: dict[str, Any], frame: pd.DataFrame, vectors: Sequence[str]) -> None:
    """Replace each option in `vectors` with floats for the rows of `frame`."""
    rows = Rows(np.ones(len(frame), bool), frame.index, frame)
    for name in vectors:
        if options.get(name) is None:
            options.pop(name, None)
            continue
        values = rows.align(options[name], name)
        if cells.is_numeric_text(values):
            raise BootstrapError(f"{name} {cells.text_fault(values)}")
        if not pd.api.types.is_numeric_dtype(values):
            raise BootstrapError(f"{name} must hold numbers, not {values.dtype}. Convert it.")
        options[name] = pd.Series(values.to_numpy(float, na_value=np.nan), frame.index)


def covariance_from_options(
    options: Mapping[str, Any], rows: Rows, default: str = "nonrobust"
) -> FitCovariance:
    """Read the covariance options, aligning cluster groups with the model's rows."""
    if panel_kind := PANEL_KINDS.get(str(options.get("cov_type")).lower()):
        if options.get("cluster") is not None and options["cluster"] is not False:
            raise BootstrapError(
                f"cluster makes the fit a clustered one, but cov_type is {panel_kind!r}. "
                "Leave one out."
            )
        given = call_keywords(panel_kind, read_cov_kwds(options.get("cov_kwds")), {}, rows)
        return FitCovariance(panel_kind, given)
    cluster = None if options.get("cluster") is False else options.get("cluster")
    default = default if cluster is None else "cluster"
    kind = arguments.choice("cov_type", options.get("cov_type") or default, _FIT_COV_TYPES)
    cov_kwds = read_cov_kwds(options.get("cov_kwds"))
    groups = cov_kwds.pop("groups", None) if kind == "cluster" else None
    if cluster is not None:
        if groups is not None:
            raise BootstrapError("cluster and cov_kwds['groups'] are both given. Keep one.")
        if kind != "cluster":
            raise BootstrapError(
                f"cluster makes the fit a clustered one, but cov_type is {kind!r}. Leave one out."
            )
        groups = cluster
    make_covariance(kind, cov_kwds, rows.nobs)
    if kind == "HAC":
        cov_kwds.setdefault("maxlags", None)
    if kind == "cluster":
        if groups is None:
            raise BootstrapError("cov_type='cluster' needs cluster=, or cov_kwds={'groups': ...}.")
        name = "cov_kwds['groups']" if cluster is None else "cluster"
        groups = _labelled(rows.clustering(groups, name), rows)
    return FitCovariance(kind, cov_kwds, groups)


def _labelled(clustering: Clustering, rows: Rows) -> pd.Series | pd.DataFrame:
    """Return each row's own cluster labels, in a named column for each dimension."""
    columns = []
    for way in clustering.dimensions:
        assert way.labels is not None
        columns.append(pd.Series(way.labels.take(way.codes[0]), name=way.name))
    groups = columns[0] if len(columns) == 1 else pd.concat(columns, axis=1)
    return groups if rows.labels is None else groups.set_axis(rows.labels)


def read_steps(newton_steps: Any) -> int | None:
    """Return the maximum number of Newton steps in a replication, or None for no limit."""
    return None if newton_steps is None else arguments.count("newton_steps", newton_steps, 1, 1000)


def steps_notes(steps: int | None) -> list[str]:
    """Return a note on the limit on Newton steps, if there is one."""
    return [] if steps is None else [f"Bootstrap estimates stop after {steps} Newton steps."]


def read_start(start: Any) -> tuple[list[str], Array]:
    """Return the names and the starting values of parameters."""
    if not isinstance(start, Mapping | pd.Series) or not len(start):
        raise BootstrapError(
            "start must map each parameter's name to a starting value, as in {'a': 1, 'b': 0.5}; "
            f"got {arguments.show(start)}."
        )
    given = dict(start)
    values = [arguments.real(f"start[{name!r}]", value) for name, value in given.items()]
    return list(map(str, given)), np.array(values)


def read_bandwidth(bandwidth: Any) -> float | None:
    """Return a positive number, or None for "auto"."""
    if isinstance(bandwidth, str):
        arguments.choice("bandwidth", bandwidth, ["auto"])
        return None
    if arguments.real("bandwidth", bandwidth) <= 0 or isinstance(bandwidth, bool):
        raise BootstrapError(f"bandwidth must be a positive number or 'auto'; got {bandwidth}.")
    return float(bandwidth)
