"""Read a single series that the user passes."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from bootstrap_econ import arguments, tables
from bootstrap_econ.errors import BootstrapError
from bootstrap_econ.inputs import cells


def read_series(values: Any, name: str, least: int, trim: bool = True) -> pd.Series:
    """
    Return a named Series of finite floats, with at least `least` values.

    With `trim`, missing values at either end are dropped.
    """
    values = tables.to_pandas(values)
    if isinstance(values, pd.DataFrame) and values.shape[1] == 1:
        values = values.iloc[:, 0]
    series = pd.Series(dtype=float)
    try:
        series = values if isinstance(values, pd.Series) else pd.Series(np.squeeze(values))
        if series.infer_objects().dtype.kind not in "biuf":
            raise TypeError("not numbers")
        series = pd.Series(series.to_numpy(float, na_value=np.nan), series.index, name=series.name)
    except (TypeError, ValueError) as error:
        if cells.is_numeric_text(series):
            raise BootstrapError(f"{name} {cells.text_fault(series)}") from error
        raise BootstrapError(
            f"{name} must be a Series or a one-dimensional array of numbers; got "
            f"{arguments.show(values)}."
        ) from error
    present = np.flatnonzero(series.notna())
    labels, first = series.index, 0
    if trim and len(present):
        series, first = series.iloc[present[0] : present[-1] + 1], present[0]
    if len(bad := np.flatnonzero(~np.isfinite(series))):
        row = cells.row_name(labels, int(first + bad[0]))
        raise BootstrapError(
            f"{name} holds missing or infinite values, first in {row}. Fill or drop them."
        )
    if len(series) < least or np.ptp(series.to_numpy()) == 0:
        raise BootstrapError(
            f"{name} is constant, or has fewer than {least} values. Give more data."
        )
    return series.rename(name if series.name is None else str(series.name))
