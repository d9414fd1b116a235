"""Convert the columns that a formula uses to dtypes in which its arithmetic is correct."""

from __future__ import annotations

import ast
from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from bootstrap_econ import tables
from bootstrap_econ.errors import warn

_ARITHMETIC = (ast.Add, ast.Sub, ast.Mult, ast.Pow)


def name_of(node: ast.AST) -> str | None:
    """Return the name of the variable if the node is one, written ``x`` or ``Q('x')``."""
    if isinstance(node, ast.Call) and name_of(node.func) == "Q" and len(node.args) == 1:
        return getattr(node.args[0], "value", None)
    return node.id if isinstance(node, ast.Name) else None


def names_in(tree: ast.AST) -> list[str]:
    """Return the variables that an expression uses."""
    return [name for node in ast.walk(tree) if (name := name_of(node)) is not None]


def plain(column: pd.Series, alone: bool) -> pd.Series:
    """
    Convert a nullable or Arrow column to a NumPy dtype.

    A boolean column becomes numeric if it is a regressor by itself (`alone`).
    """
    dtype, types = column.dtype, pd.api.types
    if isinstance(dtype, pd.CategoricalDtype):
        return column
    inferred = types.infer_dtype(column) if types.is_object_dtype(dtype) else ""
    boolean = types.is_bool_dtype(dtype) or inferred == "boolean"
    if (
        boolean
        or types.is_numeric_dtype(dtype)
        or inferred in ("integer", "floating", "mixed-integer-float", "decimal")
    ):
        if column.hasnans or (boolean and alone) or (inferred and not boolean):
            return pd.Series(column.to_numpy(float, na_value=np.nan), column.index)
        return widen(column.astype(getattr(dtype, "numpy_dtype", bool if boolean else dtype)))
    if types.is_string_dtype(dtype):
        return pd.Series(column.to_numpy(object, na_value=None), column.index, dtype=object)
    return column


def widen(column: pd.Series) -> pd.Series:
    """Convert small integer types to 64 bits. In Stata's byte type, 12 * 12 is negative."""
    dtype = getattr(column.dtype, "numpy_dtype", column.dtype)
    if not isinstance(dtype, np.dtype) or dtype.kind not in "iu" or dtype.itemsize == 8:
        return column
    return column.astype(float if column.hasnans else np.int64)


def operands(tree: ast.AST) -> set[str | None]:
    """Return the variables that are added, subtracted, multiplied or raised to a power."""
    return {
        name_of(side)
        for node in ast.walk(tree)
        if isinstance(node, ast.BinOp) and isinstance(node.op, _ARITHMETIC)
        for side in (node.left, node.right)
    }


def operand(column: pd.Series) -> pd.Series:
    """Convert to float integers, which overflow, and booleans, whose sum is a logical or."""
    return column.astype(float) if column.dtype.kind in "iub" else column


def as_columns(data: Any) -> Any:
    """Return a record array or a polars or Arrow table as a dict, and anything else as it is."""
    if isinstance(data, np.ndarray) and data.dtype.names:
        return {name: data[name] for name in data.dtype.names}
    return tables.columns_of(data) if tables.is_table(data) else data


def warn_of_near_duplicates(labels: Iterable[Any], name: str) -> None:
    """Warn of group labels that differ only in letter case or in surrounding spaces."""
    seen: dict[str, Any] = {}
    for label in labels:
        first = seen.setdefault(str(label).strip().casefold(), label)
        if first is not label:
            warn(
                f"{name} has the labels {first!r} and {label!r}, which are taken for two groups. "
                "If they are one, clean the labels with .str.strip().str.lower() and refit. If "
                "they are two, number the groups to be rid of this warning."
            )
            return
