"""The rows of a pyfixest fit, which keeps a copy of the data but discards their index."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from bootstrap_econ.errors import BootstrapError
from bootstrap_econ.inputs.rows import Rows
from bootstrap_econ.inputs.terms import RegressorFormula
from bootstrap_econ.numerics.partition import Partition


@dataclass(frozen=True, eq=False)
class RenumberedRows(Rows):
    """Rows that are labelled by their positions in the user's data."""

    @classmethod
    def of_fit(cls, res: Any, formula: RegressorFormula) -> RenumberedRows:
        """Return the rows that remain without missing values, singletons and separated rows."""
        frame = res._data
        kept = np.zeros(len(frame) + len(res._na_index) + res.n_separation_na, bool)
        kept[frame.index] = True
        return cls(kept, frame.index, frame, labels_given=False, formula=formula)

    def _by_label(self, series: pd.Series, name: str) -> pd.Series:
        """Take a Series by position, if its values or its index show that this is safe."""
        values = self._by_position(series, name)
        cause = "" if series.index.is_monotonic_increasing else "the Series is unsorted"
        column = self.frame.get(series.name) if isinstance(series.name, str) else None
        if isinstance(column, pd.Series):
            theirs, ours = (
                Partition.of(pd.factorize(each, use_na_sentinel=False)[0])
                for each in (column, values)
            )
            # Any Series is a function of a column whose values are all distinct.
            follows = theirs.count < self.nobs / 2 and theirs.owners(ours) is not None
            if follows or np.array_equal(column.astype(str), values.astype(str)):
                return values
            if theirs.count < self.nobs / 2:
                cause = f"the Series does not follow the fit's column {series.name!r} row by row"
        if cause:
            raise BootstrapError(
                f"{name} cannot be aligned with the fit's rows: pyfixest discards the data's "
                f"index, and {cause}. Pass a column name, or an array in the data's order."
            )
        return values
