"""Check that rows are an unbroken series, for the methods that depend on their order."""

from __future__ import annotations

import numpy as np
import pandas as pd

from bootstrap_econ.errors import ignoring, warn
from bootstrap_econ.inputs.rows import Rows
from bootstrap_econ.inputs.stacked.evidence import evident_panel

# Daily data may skip a weekend with its holidays.
_LONGEST_BREAK = pd.Timedelta(days=5)
_SERIES_REMEDY = (
    "Sort the data, fill the gap or use an unbroken stretch; if the rows are as they should be, "
    "reset the index."
)
_PANEL_REMEDY = (
    "In a stacked panel, neighbouring rows are not always neighbouring periods. Pass the units as "
    "cluster=, or take one unit at a time. For a regression's coefficients, "
    "cov_type='hac-groupsum' with cov_kwds={'time': ...} gives blocks of whole periods. If the "
    "rows are one series, give them a sorted index of dates."
)


class Stacked(str):
    """The evidence that rows are a stacked panel."""

    @classmethod
    def of(cls, units: pd.Series, periods: pd.Series) -> Stacked:
        """Name a panel's units and periods."""
        unit, period = ("the index" if v.name is None else v.name for v in (units, periods))
        return cls(
            f"they are a panel of {units.nunique()} units ({unit}) in {periods.nunique()} "
            f"periods ({period})"
        )


def order_notes(rows: Rows, fault: str = "") -> list[str]:
    """Warn of a stacked panel, an unsorted index or a gap, and return the warning as a note."""
    fault = fault or order_fault(rows)
    if not fault:
        return []
    remedy = _PANEL_REMEDY if isinstance(fault, Stacked) else _SERIES_REMEDY
    note = f"This method takes the rows for consecutive periods, but {fault}. {remedy}"
    warn(note)
    return [note]


def order_fault(rows: Rows, columns: bool = True) -> str:
    """
    Return the reason why the rows are not consecutive periods, or an empty string.

    `columns` says whether the data's columns are searched for a panel's units and periods.
    """
    rows = rows.series or rows
    labels, positions = rows.labels, np.flatnonzero(rows.kept)
    if labels is not None and labels.nlevels > 1:
        return Stacked("the index has several levels, as a panel's does")
    if columns and (panel := evident_panel(rows)):
        return Stacked.of(*panel)
    has_dates = isinstance(labels, pd.DatetimeIndex | pd.PeriodIndex)
    if labels is not None and (has_dates or pd.api.types.is_numeric_dtype(labels)):
        if not labels.is_monotonic_increasing:
            return "the index is not sorted"
        if not labels.is_unique:
            return "the index repeats its labels"
        gap = _first_gap(labels)
        if gap is not None:
            return f"the index has a gap after {labels[gap]}"
    dropped = positions[-1] - positions[0] + 1 - len(positions)
    if dropped:
        return f"{dropped} incomplete rows were dropped inside the series, leaving a gap"
    return ""


def _first_gap(labels: pd.Index) -> int | None:
    """Return the position after which the sorted labels first take a longer step than usual."""
    if len(labels) < 3:
        return None
    if isinstance(labels, pd.DatetimeIndex):
        if labels.freq is not None:
            return None
        steps = labels[1:] - labels[:-1]
        usual = steps.median()
        limit = _LONGEST_BREAK if usual == pd.Timedelta(days=1) else 1.5 * usual
    else:
        values = labels.asi8 if isinstance(labels, pd.PeriodIndex) else labels.to_numpy(float)
        steps = np.diff(values)
        limit = 1.5 * np.median(steps)
    gaps = np.flatnonzero(steps > limit)
    return int(gaps[0]) if len(gaps) and not _follows_a_calendar(labels) else None


def _follows_a_calendar(labels: pd.Index) -> bool:
    """Tell whether unevenly spaced dates have a frequency all the same, as business hours do."""
    with ignoring():
        # pandas announces a change in the type of this attribute; either type serves.
        return getattr(labels, "inferred_freq", None) is not None
