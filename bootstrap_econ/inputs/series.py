"""Read a single series that the user passes."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from bootstrap_econ import arguments
from bootstrap_econ.errors import BootstrapError


def read_series(values: Any, name: str, least: int, trim: bool = True) -> pd.Series:
    """
    Return a named Series of finite floats, with at least `least` values.

    With `trim`, missing values at either end are dropped.
    """
    if isinstance(values, pd.DataFrame) and values.shape[1] == 1:
        values = values.iloc[:, 0]
    try:
        series = values if isinstance(values, pd.Series) else pd.Series(np.squeeze(values))
        if series.infer_objects().dtype.kind not in "biuf":
            raise TypeError("not numbers")
        series = pd.Series(series.to_numpy(float, na_value=np.nan), series.index, name=series.name)
    except (TypeError, ValueError) as error:
        raise BootstrapError(
            f"{name} must be a Series or a one-dimensional array of numbers; got "
            f"{arguments.show(values)}."
        ) from error
    present = np.flatnonzero(series.notna())
    if trim and len(present):
        series = series.iloc[present[0] : present[-1] + 1]
    if not np.isfinite(series).all():
        raise BootstrapError(f"{name} holds missing or infinite values. Fill or drop them.")
    if len(series) < least or np.ptp(series.to_numpy()) == 0:
        raise BootstrapError(
            f"{name} is constant, or has fewer than {least} values. Give more data."
        )
    return series.rename(name if series.name is None else str(series.name))
