"""Point to the cell, or to the column, that stops the user's data from being read."""

from __future__ import annotations

import re
from typing import Any

import numpy as np
import pandas as pd

from bootstrap_econ import arguments

NUMERIC_TEXT = re.compile(r"\s*[-+$€£]?\s*[\d.,' ]*\d[.,]?([eE][-+]?\d+)?\s*%?\s*")


def row_name(index: pd.Index, position: int) -> str:
    """Name a row by its label, and by its position too if that differs."""
    label = index[position : position + 1].tolist()[0]
    if arguments.is_integer(label) and label == position:
        return f"row {position}"
    shown = arguments.show(label) if isinstance(label, str) else arguments.shorten(str(label), 60)
    return f"the row labelled {shown} (position {position})"


def text_fault(column: pd.Series) -> str:
    """Finish a sentence that begins with the name of a column that holds text, not numbers."""
    cells = column.astype(object)
    present = cells.notna().to_numpy()
    if not present.any():
        return "holds only missing values. Leave it out."
    bad = np.flatnonzero(present & pd.to_numeric(cells.map(str), errors="coerce").isna().to_numpy())
    if not len(bad):
        return (
            f"holds text, though every cell reads as a number, as {cells[present].iloc[0]!r} does. "
            "Convert it with pandas.to_numeric."
        )
    cell = f"{arguments.show(cells.iloc[bad[0]])} in {row_name(column.index, int(bad[0]))}"
    if 2 * len(bad) > present.sum():
        return (
            f"holds text, such as {cell}, where numbers are needed. Recode it, or remove any "
            "signs and separators and convert it with pandas.to_numeric."
        )
    others = f", the first of {len(bad)} such cells" if len(bad) > 1 else ""
    return (
        f"holds text that is not a number: {cell}{others}. Correct that and convert the column "
        "with pandas.to_numeric, whose errors='coerce' makes such cells missing."
    )


def is_numeric_text(column: pd.Series) -> bool:
    """Tell whether a column holds text, and at least half of its values look like numbers."""
    if not pd.api.types.is_string_dtype(column.dtype):
        return False
    if pd.api.types.infer_dtype(column) not in ("string", "mixed", "mixed-integer"):
        return False
    levels = column.dropna().map(str).unique()[:1000]
    return 2 * sum(bool(NUMERIC_TEXT.fullmatch(level)) for level in levels) >= max(1, len(levels))


def text_hint(data: Any, name: str = "data") -> str:
    """Return a sentence, after a space, on the first column whose numbers are text; or else ""."""
    if not isinstance(data, pd.DataFrame | pd.Series) and np.ndim(data) not in (1, 2):
        return ""
    for label, column in pd.DataFrame(data).items():
        if is_numeric_text(column):
            subject = f"Column {label!r} of {name}" if np.ndim(data) == 2 else f"Note that {name}"
            return f" {subject} {text_fault(column)}"
    return ""


def column_hint(name: Any, frame: pd.DataFrame) -> str:
    """Say which columns a name that is not in the data may stand for."""
    if name in frame.index.names:
        return "It is a level of the index: make it a column with data.reset_index()."
    names = list(map(str, frame.columns))
    padded = [column for column in names if column != column.strip()]
    if any(column.strip().lower() == str(name).strip().lower() for column in padded):
        strip = "Remove the stray spaces with data.rename(columns=str.strip)."
        return f"{arguments.nearest(str(name), names)} {strip}"
    return arguments.nearest(str(name), names) or f"Its columns are {arguments.show(names)}."


def infinity_hint(frame: pd.DataFrame, formula: str) -> str:
    """Return a sentence, after a space, on the first infinite cell in a formula's columns."""
    for label, column in frame.select_dtypes("floating").items():
        if re.search(rf"(?<!\w){re.escape(str(label))}(?!\w)", formula):
            bad = np.flatnonzero(np.isinf(column.to_numpy(float, na_value=np.nan)))
            if len(bad):
                return f" Column {label!r} is infinite in {row_name(frame.index, int(bad[0]))}."
    return ""
