"""Recognise rows that are a stacked panel, from their index or the columns of their data."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from bootstrap_econ.errors import BootstrapError
from bootstrap_econ.inputs.panels import is_named_as_time
from bootstrap_econ.inputs.rows import RepeatedRows, Rows
from bootstrap_econ.numerics.partition import Partition

# The years and the seasons of one series cross as a panel's periods and units do.
_SEASON = re.compile(
    r"season|hour|minute|half|semester|^([qmdhwy]|mo|mon|mth|hr|wk|dow|doy)$", re.IGNORECASE
)
_MOST_COLUMNS = 200
_HEAD = 50
# A panel has a row for at least this share of its pairs of a unit and a period.
_FILLED = 0.25


def is_calendar(name: object) -> bool:
    """Tell whether a name is that of a period or a season."""
    return is_named_as_time(pd.Series([0], name=str(name))) or bool(_SEASON.search(str(name)))


def evident_panel(
    rows: Rows, effects: Sequence[pd.Series] = ()
) -> tuple[pd.Series, pd.Series] | None:
    """
    Return the rows' units and periods, if each pair has at most one row and many have one.

    The periods are an index level, or a column whose name or type says so. `effects` are further
    groupings of the rows, by name.
    """
    if isinstance(rows, RepeatedRows):
        return None
    vectors = [*_vectors(rows, True), *effects]
    dated = [values for values in vectors if is_named_as_time(values)]
    labels = rows.labels
    if isinstance(labels, pd.MultiIndex) and labels.nlevels == 2 and not dated:
        dated = [pd.Series(labels.get_level_values(1))]
    # Dates that never repeat make one series, whatever else is among the columns.
    if not dated or any(values.is_unique for values in dated):
        return None
    vectors += _vectors(rows, False)
    units = [(v, _groups(v)) for v in vectors if not (is_named_as_time(v) or is_calendar(v.name))]
    for values in sorted(dated, key=lambda values: -values.nunique()):
        if (periods := _groups(values)) is None:
            continue
        for names, groups in units:
            filled = groups is not None and _FILLED * groups.count * periods.count <= rows.nobs
            if groups and filled and groups.intersect(periods).count == rows.nobs:
                return names, values
    return None


def _groups(values: pd.Series) -> Partition | None:
    """Return the partition by some labels, unless it has one group or mostly single rows."""
    try:
        codes, levels = pd.factorize(values)
    except TypeError:
        return None
    usable = codes.min() >= 0 and 2 <= len(levels) <= len(codes) / 2
    return Partition(codes[None].astype(np.intp), len(levels)) if usable else None


def _vectors(rows: Rows, dated: bool) -> Iterator[pd.Series]:
    """Yield the index levels and the columns that are named as periods, or else other labels."""
    labels, frame = rows.labels, rows.frame
    if labels is not None and dated and not isinstance(labels, pd.RangeIndex):
        yield from (pd.Series(labels.get_level_values(level)) for level in range(labels.nlevels))
    if not isinstance(frame, pd.DataFrame) or not frame.columns.is_unique:
        return
    for name in frame.columns[:_MOST_COLUMNS]:
        column = frame[name]
        if is_named_as_time(column) != dated:
            continue
        head = column.iloc[:_HEAD].dropna()
        if dated or not (pd.api.types.is_float_dtype(column) and np.any(head != head.round())):
            try:
                yield rows.variable(name)
            except BootstrapError:
                return
