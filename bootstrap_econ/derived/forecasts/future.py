"""The periods to be forecast, and the regressors' values in them."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from bootstrap_econ import arguments, tables
from bootstrap_econ.errors import BootstrapError, ignoring, warn
from bootstrap_econ.numerics.arrays import Array

_DATES = (pd.DatetimeIndex, pd.PeriodIndex)


@dataclass(frozen=True, eq=False)
class Future:
    """
    The labels of the observed periods and of those to come, with the user's future regressors.

    Attributes
    ----------
    past, index : Index
    labelled : bool
        Whether those are the user's labels, or else positions.
    exog : object
        The argument as it was given.
    """

    past: pd.Index
    index: pd.Index
    labelled: bool
    exog: Any

    @classmethod
    def of(cls, labels: pd.Index | None, nobs: int, steps: int, exog: Any) -> Future:
        """Continue the labels of `nobs` rows if they are evenly spaced, or else their positions."""
        try:
            index = None if labels is None else _continued(labels, steps)
        except (OverflowError, pd.errors.OutOfBoundsDatetime) as error:
            raise BootstrapError(
                f"steps={steps} goes beyond the last date that the index can hold. Lower it."
            ) from error
        if index is None:
            return cls(pd.RangeIndex(nobs), pd.RangeIndex(nobs, nobs + steps), False, exog)
        return cls(labels, index, True, exog)

    @property
    def steps(self) -> int:
        """The number of periods to come."""
        return len(self.index)

    def regressors(self, *observed: Any) -> Array:
        """Return the (steps, k) future values of the columns in the fit's tables of regressors."""
        present = [table for table in observed if table is not None and np.size(table)]
        names = [name for table in present for name in _column_names(table)]
        if not names:
            if self.exog is not None:
                raise BootstrapError(
                    "exog is given, but the fit has no exogenous regressors. Leave it out: "
                    "constants, trends and seasonal dummies are continued without it."
                )
            return np.empty((self.steps, 0))
        named = None not in names
        wanted = arguments.show(names) if named else f"the fit's {len(names)} regressors"
        shape = f"a row for each of the {self.steps} steps, and a column for each of {wanted}"
        if self.exog is None:
            raise BootstrapError(
                f"exog is missing: the forecasts depend on future regressors. Give {shape}."
            )
        given = _as_table(self.exog, shape)
        if isinstance(given, pd.DataFrame) and named:
            given = _select_columns(given, [str(name) for name in names])
        elif isinstance(given, pd.DataFrame):
            _require_places(given, names)
        if isinstance(given, pd.DataFrame | pd.Series):
            given = self._select_rows(given)
        values = _as_numbers(given, shape)
        if values.ndim < 2 and 1 in (self.steps, len(names)):
            values = values.reshape((-1, 1) if len(names) == 1 else (1, -1))
        if values.shape != (self.steps, len(names)):
            raise BootstrapError(f"exog has the shape {values.shape}. Give {shape}.")
        if not (finite := np.isfinite(values).all(axis=1)).all():
            raise BootstrapError(
                f"exog has a missing or infinite value for period {self.index[finite.argmin()]}. "
                "Fill it, or lower steps."
            )
        first = np.column_stack([np.asarray(table, float)[: self.steps] for table in present])
        # Dummies repeat themselves, but measurements do not.
        measured = len(np.unique(first)) > 2
        if (
            isinstance(given, pd.DataFrame | pd.Series)
            and measured
            and np.array_equal(values, first)
        ):
            warn(
                "exog repeats the first rows of the fit's own regressors, and is taken for the "
                "periods to come. Pass the future rows; if these are right, pass them as an array."
            )
        return values

    def _select_rows(self, given: Any) -> Any:
        """Take the forecast periods by their labels, unless one side has only positions."""
        labels = given.index
        numbered = labels.equals(pd.RangeIndex(len(labels)))
        if not self.labelled or (numbered and len(labels) == self.steps):
            if isinstance(labels, _DATES) and not labels.is_monotonic_increasing:
                raise BootstrapError("exog has dates that are not in order. Sort its index.")
            return given
        if isinstance(labels, _DATES) and self.past.equals(pd.RangeIndex(len(self.past))):
            return given.sort_index()
        if not labels.is_unique:
            raise BootstrapError("exog repeats labels in its index. Give each period one row.")
        with ignoring():
            places = labels.get_indexer(self.index)
        if (places < 0).any():
            raise BootstrapError(
                f"exog has no row labelled {self.index[places.argmin()]}, and the forecasts run "
                f"from {self.index[0]} to {self.index[-1]}. Give it an index of the fit's kind "
                "with those labels, or pass an array to have its rows taken in order."
            )
        return given.iloc[places]


def _continued(labels: pd.Index, steps: int) -> pd.Index | None:
    """Return the labels that follow evenly spaced ones."""
    if isinstance(labels, pd.DatetimeIndex):
        with ignoring():
            frequency = labels.freq or labels.inferred_freq
        if frequency is None:
            return None
        return pd.date_range(labels[-1], periods=steps + 1, freq=frequency)[1:]
    if isinstance(labels, pd.PeriodIndex):
        stride = max(1, int(np.diff(labels.asi8).min()) // labels.freq.n)
        return pd.period_range(labels[-1], periods=stride * steps + 1)[stride::stride]
    if pd.api.types.is_integer_dtype(labels):
        stride, last = int(np.diff(labels.to_numpy(np.int64)).min()), int(labels[-1])
        return pd.RangeIndex(last + stride, last + stride * (steps + 1), stride)
    return None


def _column_names(table: Any) -> list[str | None]:
    """Return the names of a table's columns, with None for a column that has no name."""
    if isinstance(table, pd.DataFrame):
        return [str(name) for name in table.columns]
    if isinstance(table, pd.Series) and table.name is not None:
        return [str(table.name)]
    return [None] * (np.shape(table)[1] if np.ndim(table) == 2 else 1)


def _as_table(exog: Any, shape: str) -> Any:
    exog = tables.to_pandas(exog)
    try:
        return pd.DataFrame(dict(exog)) if isinstance(exog, Mapping) else exog
    except ValueError as error:
        raise BootstrapError(f"exog is not a table. Give {shape}.") from error


def _as_numbers(given: Any, shape: str) -> Array:
    try:
        if isinstance(given, pd.DataFrame | pd.Series):
            return given.to_numpy(float, na_value=np.nan)
        return np.ma.filled(np.ma.asarray(given, dtype=float), np.nan)
    except (TypeError, ValueError) as error:
        raise BootstrapError(f"exog is not a table of numbers. Give {shape}.") from error


def _select_columns(given: pd.DataFrame, names: Sequence[str]) -> pd.DataFrame:
    """Take the fit's regressors by name, unless the columns are merely numbered."""
    columns = [str(name) for name in given.columns]
    for name in names:
        if columns.count(name) != 1:
            if given.columns.equals(pd.RangeIndex(len(columns))):
                return given
            raise BootstrapError(
                f"exog must have one column named {name!r}, as the fit's regressors do; its "
                f"columns are {arguments.show(columns)}. Rename them, or pass an array to have "
                "them taken in order."
            )
    return given.iloc[:, [columns.index(name) for name in names]]


def _require_places(given: pd.DataFrame, names: Sequence[str | None]) -> None:
    """Refuse columns in the wrong order, where only some of the fit's regressors have names."""
    columns = [str(name) for name in given.columns]
    for place, name in enumerate(names):
        if name in columns and columns.index(name) != place:
            raise BootstrapError(
                "exog is taken in order, since some of the fit's regressors have no names. Make "
                f"{name!r} its column number {place + 1}."
            )
