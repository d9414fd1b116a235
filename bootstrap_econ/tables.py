"""
Convert polars and Arrow tables and columns, which have no index, to those of pandas.

Neither library is imported unless the user has passed one of its objects.
"""

from __future__ import annotations

from collections.abc import Mapping
from importlib import import_module
from typing import Any

import pandas as pd

from bootstrap_econ.errors import BootstrapError


def _library(value: Any) -> str:
    """Return "polars" or "pyarrow" for an object of theirs, refusing a query, or else ""."""
    library = type(value).__module__.partition(".")[0]
    if library == "polars" and type(value).__name__ == "LazyFrame":
        raise BootstrapError(
            "A polars LazyFrame is a query, whose rows may come in another order each time. Call "
            "its collect() once, and pass the table."
        )
    return library if library in ("polars", "pyarrow") else ""


def is_table(value: Any) -> bool:
    """Tell whether this is a polars DataFrame, or an Arrow table or record batch."""
    return bool(_library(value)) and hasattr(type(value), "columns")


def is_column(value: Any) -> bool:
    """Tell whether this is a polars Series, or an Arrow array."""
    return bool(_library(value)) and hasattr(value, "__len__") and not is_table(value)


def columns_of(table: Any) -> dict[str, Any]:
    """Return the columns of such a table by name, without converting them."""
    names = table.columns if _library(table) == "polars" else table.column_names
    if len(set(names)) < len(names):
        raise BootstrapError("The Arrow table has several columns of one name. Rename them.")
    return {name: table[name] for name in names}


def to_pandas(value: Any) -> Any:
    """Return such a table or column with numbered rows, and anything else as it is."""
    if is_table(value):
        return pd.DataFrame({name: to_pandas(each) for name, each in columns_of(value).items()})
    if not is_column(value):
        return value
    return _from_polars(value) if _library(value) == "polars" else _from_arrow(value)


def _from_polars(column: Any) -> pd.Series:
    """Convert a column without its own ``to_pandas``, which needs pyarrow."""
    dtype, kind = column.dtype, column.dtype.base_type().__name__
    if kind in ("Enum", "Categorical"):
        categories = dtype.categories.to_list() if kind == "Enum" else None
        values: Any = pd.Categorical(column.to_list(), categories)
    elif dtype.is_integer() and column.null_count():
        # Floats would merge long identifiers.
        values = pd.array(column.to_list())
    elif kind == "Decimal":
        values = column.cast(float).to_numpy() if dtype.scale else pd.array(_integers(column))
    elif dtype.is_nested():
        values = column.to_list()
    elif zone := getattr(dtype, "time_zone", None):
        values = pd.DatetimeIndex(column.to_numpy(), tz="UTC").tz_convert(zone)
    else:
        values = column.to_numpy()
    return pd.Series(values, name=column.name or None)


def _integers(column: Any) -> list[int | None]:
    return [None if value is None else int(value) for value in column.to_list()]


def _from_arrow(column: Any) -> pd.Series:
    types = import_module("pyarrow").types
    if types.is_integer(column.type) and column.null_count:
        return pd.Series(pd.array(column.to_pylist()))
    if types.is_decimal(column.type) and column.type.scale:
        column = column.cast("float64")
    return column.to_pandas(date_as_object=False)


def take(table: Any, rows: Any, replaced: Mapping[str, Any]) -> Any:
    """Return some rows of such a table in a table of its kind, with some columns `replaced`."""
    if _library(table) == "polars":
        series = import_module("polars").Series
        new = [series(name, values) for name, values in replaced.items()]
        return table[rows].with_columns(new) if new else table[rows]
    table = table.take(rows)
    return type(table).from_pydict({**columns_of(table), **replaced}) if replaced else table
