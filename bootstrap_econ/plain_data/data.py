"""The user's array, Series or DataFrame, and resamples of it."""

from __future__ import annotations

import inspect
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from bootstrap_econ import arguments
from bootstrap_econ.errors import BootstrapError
from bootstrap_econ.estimators.base import Statistic
from bootstrap_econ.inputs import cells
from bootstrap_econ.inputs.functions import UserFunction
from bootstrap_econ.inputs.rows import UNLABELLED, Rows
from bootstrap_econ.numerics.arrays import TILE, Array, member, tiles
from bootstrap_econ.numerics.partition import Partition
from bootstrap_econ.tables import is_table, take, to_pandas


@dataclass(frozen=True, eq=False)
class Resamples:
    """A batch of (B, n*) `rows` of the data in drawn `groups`, or of new (B, n) `values`."""

    rows: Array | None = None
    groups: Partition | None = None
    values: Array | None = None
    #: Whether the rows are the data's, in order.
    whole: bool = False
    #: The rows' (B, n) weights in a Bayesian bootstrap.
    weights: Array | None = None

    def __len__(self) -> int:
        return len(self.values if self.rows is None else self.rows)  # type: ignore[arg-type]


class Table:
    """A copy of the data, which produces resamples of the same type."""

    def __init__(self, data: Any, cluster: Any) -> None:
        #: A polars or Arrow table, whose resamples the statistic gets in place of `table`'s.
        self.given = data if is_table(data) else None
        if self.given is not None:
            data = to_pandas(data)
            data.attrs[UNLABELLED] = True
        self.labelled = isinstance(data, pd.Series | pd.DataFrame)
        try:
            self.table: Any = data.copy() if self.labelled else np.array(data)
        except ValueError as error:
            raise BootstrapError(
                f"data must be an array, a Series or a DataFrame: {error}"
            ) from error
        if isinstance(data, np.ma.MaskedArray) or not self.table.ndim or len(self.table) < 2:
            raise BootstrapError(
                "data must be an array, a Series or a DataFrame with at least two rows; got "
                f"{_describe(data)}. Put several variables in its columns, or several independent "
                "samples in a tuple."
            )
        self.nobs = len(self.table)
        self.rows = Rows.of_data(self.table, self.nobs)
        self.clustering = self.rows.one_way(cluster)
        self.groups = None if self.clustering is None else self.clustering.coarsest
        #: Whether a resample takes the data's index, as a time series should, or its rows' labels.
        self.dated = False
        #: The column that gets a new code for each drawn cluster.
        self.relabel: Any = None

    @property
    def whole(self) -> Resamples:
        """The observed data, as a batch of one."""
        return Resamples(np.arange(self.nobs)[None], self.groups, whole=True)

    def numeric(self, purpose: str) -> Array:
        """Return the (m, n) numeric columns."""
        frame = pd.DataFrame(self.table if self.labelled else self.table.reshape(self.nobs, -1))
        values = frame.select_dtypes(["number", "bool"]).to_numpy(float, na_value=np.nan).T
        values = values[np.isfinite(values).all(axis=1)]
        if not len(values):
            raise BootstrapError(
                f"data has no complete numeric column, which {purpose} needs."
                + cells.text_hint(self.table)
            )
        return values

    def deletions(self, groups: Partition | None, width: int = 0) -> Iterator[Resamples]:
        """Yield batches that lack each row or group in turn, with room for `width` more values."""
        codes = np.arange(self.nobs) if groups is None else groups.codes[0]
        units = np.arange(codes.max() + 1)
        equal_sizes = groups is None or not np.ptp(groups.sizes)
        for tile in tiles(len(units), self.table.size + width if equal_sizes else TILE):
            kept = np.nonzero(codes != units[tile, None])[1]
            yield Resamples(kept.reshape(len(units[tile]), -1))

    def each(self, batch: Resamples) -> Iterator[Any]:
        """Yield the resamples one by one."""
        if batch.rows is None:
            for values in self.stack(batch):
                yield self._like(values)
            return
        for index, rows in enumerate(batch.rows):
            if batch.groups is not None:
                rows = rows[: member(batch.groups.sizes, index).sum()]
            if self.given is not None:
                replaced = {}
                if self.relabel is not None and batch.groups is not None:
                    replaced[self.relabel] = member(batch.groups.codes, index)[: len(rows)]
                yield take(self.given, rows, replaced)
                continue
            sample = self.table.take(rows, axis=0)
            if self.labelled:
                labels = self.table.index
                if self.dated:
                    sample.index = labels[: len(rows)]
                elif labels.names == [None] and pd.api.types.is_integer_dtype(labels):
                    sample.index = pd.RangeIndex(len(rows))
            if self.relabel is not None and batch.groups is not None:
                sample[self.relabel] = member(batch.groups.codes, index)[: len(rows)]
            yield sample

    def _like(self, values: Array) -> Any:
        table = self.table
        if self.given is not None:
            columns = dict(zip(table.columns, values.T, strict=True))
            return take(self.given, np.arange(self.nobs), columns)
        if isinstance(table, pd.DataFrame):
            return pd.DataFrame(values, table.index, table.columns)
        return pd.Series(values, table.index, name=table.name) if self.labelled else values

    def stack(self, batch: Resamples) -> Array:
        """Return the resamples as one array, with the replications first."""
        if batch.values is not None:
            return batch.values.reshape(len(batch), *self.table.shape).copy()
        assert batch.rows is not None
        return np.asarray(self.table).take(batch.rows, axis=0)


class DataStatistic(Statistic):
    """The user's statistic, evaluated on each resample."""

    failure = "the statistic raised an exception, or returned NaN or another shape"

    def __init__(
        self, name: str, function: Callable[..., Any], data: Table, vectorized: bool
    ) -> None:
        self.data = data
        function = checked_function(name, function, [data], vectorized)
        observed = data.stack(data.whole) if vectorized else next(data.each(data.whole))
        try:
            self.function = UserFunction(name, function, observed, vectorized)
        except BootstrapError as error:
            raise BootstrapError(f"{error}{cells.text_hint(data.table)}") from error.__cause__

    @property
    def max_batch(self) -> int:
        return super().max_batch if self.function.vectorized else 128

    def __call__(self, batch: Resamples) -> Array:
        if self.function.vectorized:
            return self.function.batch(self.data.stack(batch))
        return self.function.each(self.data.each(batch), len(batch))

    def deletions(self, groups: Partition | None) -> Array:
        """Return the jackknife values: the statistic with each row or group deleted in turn."""
        return np.concatenate([self(batch) for batch in self.data.deletions(groups)])


def checked_function(
    name: str, function: Callable[..., Any], tables: Sequence[Table], vectorized: bool
) -> Callable[..., Any]:
    """Return the user's function, with its ``axis`` set if it is vectorized and has one."""
    arguments.require_callable(name, function, "the data")
    if not vectorized:
        return function
    if any(table.groups is not None and np.ptp(table.groups.sizes) for table in tables):
        raise BootstrapError(
            "vectorized=True needs resamples of one length, and clusters of unequal size do "
            "not give them. Pass vectorized=False."
        )
    return with_axis(name, function)


def with_axis(name: str, function: Callable[..., Any]) -> Callable[..., Any]:
    """Return a vectorized function with its ``axis`` set to the rows', if it has one."""
    label = getattr(function, "__name__", name)
    if _takes_axis(function):
        function = partial(function, axis=1)
        vars(function)["__name__"] = label
    return function


def _describe(data: Any) -> str:
    if isinstance(data, pd.Series | pd.DataFrame):
        return f"a {type(data).__name__} with {'one row' if len(data) else 'no rows'}"
    return arguments.show(data)


def _takes_axis(function: Callable[..., Any]) -> bool:
    try:
        return "axis" in inspect.signature(function).parameters
    except (TypeError, ValueError):
        return False
