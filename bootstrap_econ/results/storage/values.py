"""Convert a result to JSON and a list of arrays, and back."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from bootstrap_econ.numerics.arrays import Array
from bootstrap_econ.results.storable import Storable
from bootstrap_econ.results.storage import labels
from bootstrap_econ.results.storage.archive import PLAIN_KINDS, NewerError
from bootstrap_econ.results.storage.kinds import BY_CLASS, KINDS
from bootstrap_econ.schemes.options import Scheme

# Other readers of JSON round larger integers.
_EXACT_INTEGERS = 2**53


def encode(value: Any, arrays: list[Array]) -> Any:
    """Return a value as JSON, and append its arrays to `arrays`."""

    def typed(name: str, /, **parts: Any) -> dict[str, Any]:
        return {"type": name} | {key: encode(part, arrays) for key, part in parts.items()}

    kind = BY_CLASS.get(type(value))
    if kind is None and isinstance(value, Scheme):
        kind = next(BY_CLASS[base] for base in type(value).__mro__ if base in BY_CLASS)
    if kind is not None:
        fields = {name: encode(_figure(part), arrays) for name, part in kind.split(value).items()}
        return {"record": kind.name, "fields": fields}
    if parts := labels.split(value):
        return typed(parts[0], **parts[1])
    if value is None or isinstance(value, bool):
        return value
    if isinstance(value, str):
        return str(value)
    if isinstance(value, int):
        return int(value) if abs(value) <= _EXACT_INTEGERS else typed("integer", text=str(value))
    if isinstance(value, float):
        return value if math.isfinite(value) else typed("float", text=str(value))
    if isinstance(value, list):
        return [encode(item, arrays) for item in value]
    if isinstance(value, tuple):
        return typed("tuple", items=list(value))
    if isinstance(value, dict):
        return typed("mapping", keys=list(value), values=list(value.values()))
    if isinstance(value, np.ndarray) and value.dtype.kind in PLAIN_KINDS:
        arrays.append(value)
        return typed("array", number=len(arrays) - 1)
    if isinstance(value, np.ndarray):
        return encode(value.tolist(), arrays)
    ours = dataclasses.is_dataclass(value) and value.__module__.startswith("bootstrap_econ.")
    if ours or isinstance(value, Storable):
        raise TypeError(f"{type(value).__name__} has no record kind, so it cannot be saved.")
    # Anything that can be hashed can be a label. One of an unknown class keeps its text.
    return str(value)


def _figure(value: Any) -> Any:
    """Return NumPy's usual numbers as Python's, which are equal and plainer in JSON."""
    return value.item() if isinstance(value, np.float64 | np.int64 | np.bool_) else value


def decode(stored: Any, arrays: Sequence[Array]) -> Any:
    """Return the value that `encode` converted."""
    if isinstance(stored, list):
        return [decode(item, arrays) for item in stored]
    if not isinstance(stored, dict):
        return stored
    if "record" in stored:
        if stored["record"] not in KINDS:
            raise NewerError(f"a record of kind {stored['record']!r}")
        fields = {name: decode(part, arrays) for name, part in stored["fields"].items()}
        return KINDS[stored["record"]].join(fields)
    if stored["type"] == "array":
        return arrays[stored["number"]]
    if stored["type"] not in _JOIN:
        raise NewerError(f"a value of type {stored['type']!r}")
    parts = {name: decode(part, arrays) for name, part in stored.items() if name != "type"}
    return _JOIN[stored["type"]](**parts)


_JOIN: dict[str, Callable[..., Any]] = labels.JOIN | {
    "integer": lambda text: int(text),
    "float": lambda text: float(text),
    "tuple": lambda items: tuple(items),
    "mapping": lambda keys, values: dict(zip(keys, values, strict=True)),
}
