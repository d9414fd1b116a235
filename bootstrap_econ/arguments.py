"""Checks of scalar arguments, and helpers that quote values in error messages."""

import difflib
import numbers
import reprlib
from collections.abc import Iterable, Mapping, Sequence, Set
from typing import Any

import numpy as np
import pandas as pd

from bootstrap_econ.errors import BootstrapError
from bootstrap_econ.limits import MAX_REPS


def show(value: Any) -> str:
    """Return a representation short enough for a message."""
    return reprlib.repr(value)


def listing(options: Iterable[Any], last: str = "or") -> str:
    """Quote the options and join them as prose."""
    *head, tail = (repr(option) for option in options)
    return f"{', '.join(head)} {last} {tail}" if head else tail


def choice(name: str, value: Any, options: Iterable[str]) -> str:
    """Return the option that `value` spells, in any letter case."""
    spellings = {option.lower(): option for option in options}
    if isinstance(value, str) and value.lower() in spellings:
        return spellings[value.lower()]
    raise BootstrapError(f"{name} must be one of {listing(spellings.values())}; got {show(value)}.")


def is_integer(value: Any) -> bool:
    """Tell whether `value` is an integer, and not a boolean."""
    return isinstance(value, numbers.Integral) and not isinstance(value, bool)


def count(name: str, value: Any, low: int = 1, high: int = MAX_REPS) -> int:
    """Return `value` as an integer between two limits."""
    if is_integer(value) and low <= value <= high:
        return int(value)
    raise BootstrapError(f"{name} must be an integer from {low} to {high:,}; got {show(value)}.")


def fraction(name: str, value: Any, high: float = 1.0) -> float:
    """Return `value` as a float strictly between zero and `high`."""
    if isinstance(value, numbers.Real) and 0 < float(value) < high:
        return float(value)
    raise BootstrapError(
        f"{name} must be a number strictly between 0 and {high:g}; got {show(value)}."
    )


def real(name: str, value: Any) -> float:
    """Return `value` as a finite float."""
    if isinstance(value, numbers.Real) and np.isfinite(float(value)):
        return float(value)
    raise BootstrapError(f"{name} must be a finite number; got {show(value)}.")


def reals(name: str, value: Any) -> list[float]:
    """Return one finite number, or a list of them, as a list of floats."""
    is_sequence = (
        isinstance(value, Iterable)
        and not isinstance(value, Mapping | Set)
        and getattr(value, "shape", 1) != ()
    )
    given = list(value) if is_sequence else [value]
    if given and all(isinstance(item, numbers.Real) and np.isfinite(float(item)) for item in given):
        return [float(item) for item in given]
    raise BootstrapError(f"{name} must hold finite numbers, alone or in a list; got {show(value)}.")


def one_or_each(name: str, value: Any, labels: Sequence[Any]) -> list[float]:
    """Return one finite number, or one for each label. A Series or dict is matched by label."""
    if isinstance(value, pd.Series | Mapping):
        value = pd.Series(value)
        if not value.index.is_unique or not pd.Index(labels).isin(value.index).all():
            raise BootstrapError(
                f"{name} has labels, so it must hold each of {show(list(labels))} once. "
                "Pass a list to match by position."
            )
        value = value.loc[list(labels)]
    values = reals(name, value)
    if len(values) not in (1, len(labels)):
        raise BootstrapError(
            f"{name} must be one number, or one for each of the {len(labels)} estimates; got "
            f"{len(values)}."
        )
    return values


def in_order(table: Any, labels: pd.Index) -> Any:
    """Reorder each axis of a Series or DataFrame to `labels`, if it has exactly those labels."""
    for axis, index in enumerate(getattr(table, "axes", ())):
        if index.equals(labels):
            continue
        if len(index) == len(labels) and labels.is_unique and labels.isin(index).all():
            table = table.reindex(labels, axis=axis)
    return table


def items(value: Any) -> list[Any]:
    """Return the items of a list, a tuple or an index, or else the one value, as a list."""
    return list(value) if isinstance(value, list | tuple | pd.Index) else [value]


def require_unused(name: str, value: Any, context: str) -> None:
    """Refuse an argument that would have no effect."""
    if value is not None:
        raise BootstrapError(f"{name} has no use with {context}. Leave it out.")


def require_callable(name: str, value: Any, argument: str) -> None:
    """Refuse anything but a function."""
    if not callable(value):
        raise BootstrapError(f"{name} must be a function of {argument}; got {show(value)}.")


def flag(name: str, value: Any) -> bool:
    """Return `value` as a boolean, refusing anything that is merely truthy."""
    if isinstance(value, bool | np.bool_):
        return bool(value)
    raise BootstrapError(f"{name} must be True or False; got {show(value)}.")


def optional_flag(name: str, value: Any) -> bool | None:
    """Return `value` as a boolean or None."""
    return None if value is None else flag(name, value)


def nearest(word: str, names: Iterable[str]) -> str:
    """Suggest the names that are closest to a misspelt one, or nothing if none is close."""
    names = list(names)
    if same := [name for name in names if name.strip().lower() == word.strip().lower()]:
        return f"Did you mean {listing(same[:3])}?"
    spellings = {name.lower(): name for name in names}
    close = difflib.get_close_matches(word.lower(), spellings, n=3, cutoff=0.5)
    return f"Did you mean {listing(spellings[name] for name in close)}?" if close else ""


def shorten(text: str, width: int) -> str:
    """Truncate text to `width` characters, ending it with an ellipsis."""
    return text if len(text) <= width else text[: width - 3] + "..."
