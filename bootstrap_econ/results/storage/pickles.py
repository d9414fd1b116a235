"""
Read a pickle without importing or calling anything that it names.

Each class or function that it names becomes an inert `Node`, which only records its arguments and
state. NumPy's and pandas' containers are then rebuilt from those by the functions here, so a pickle
opens whichever releases of those libraries wrote it, and without pyarrow.
"""

from __future__ import annotations

import datetime as dt
import io
import pickle
import pickletools
from collections.abc import Callable
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd

from bootstrap_econ.numerics.arrays import Array
from bootstrap_econ.results.storage.archive import UnreadableError
from bootstrap_econ.results.storage.labels import JOIN, plain_dtype

_LIBRARIES = {"numpy", "pandas", "pyarrow", "datetime", "decimal", "builtins", "__builtin__"}
_LIBRARIES |= {"_codecs"}
# NumPy's numbers for the units of time.
_UNITS = {7: "s", 8: "ms", 9: "us", 10: "ns"}
_FREQUENCIES = {
    name: getattr(pd.offsets, name)
    for name in (
        *("YearEnd", "YearBegin", "QuarterEnd", "QuarterBegin", "MonthEnd", "MonthBegin", "Week"),
        *("Day", "BusinessDay", "Hour", "Minute", "Second", "Milli", "Micro", "Nano"),
    )
}


class Node:
    """An object of a pickle: the `module` and `name` of what would make it, and its arguments."""

    module = name = ""
    args: tuple[Any, ...]
    state: Any

    def __new__(cls, *args: Any, **keywords: Any) -> Any:
        """Record the arguments. The oldest protocols name the class in the first of them."""
        node = object.__new__(args[0] if cls.name == "_reconstructor" else cls)
        node.args, node.state = args, None
        return node

    def __setstate__(self, state: Any) -> None:
        self.state = state

    def __call__(self, *args: Any) -> Node:
        """Record a call of something that the pickle made, such as a bound method."""
        return Node(self, *args)

    def _drop(self, *args: Any) -> None:
        """Ignore the members of a container that is not a built-in one."""

    __setitem__ = append = extend = add = _drop


class _InertUnpickler(pickle.Unpickler):
    def find_class(self, module: str, name: str) -> type[Node]:
        return type("Node", (Node,), {"module": module, "name": name})


def parse(content: bytes) -> Any:
    """Return a pickle's object, as built-in values and nodes."""
    # The unpickler would allocate whatever a damaged length or position asks for.
    for operation, argument, _ in pickletools.genops(content):
        sized = operation.name.endswith(("PUT", "FRAME"))
        if operation.name.startswith("EXT") or (sized and argument > len(content)):  # type: ignore[operator]
            raise ValueError("the pickle ends too soon, or has an invalid instruction")
    return _InertUnpickler(io.BytesIO(content)).load()


def plain(value: Any, other: Callable[[Node], Any] | None = None) -> Any:
    """Rebuild the containers and labels in a value. `other` rebuilds any other node."""
    if isinstance(value, list | tuple):
        return type(value)(plain(item, other) for item in value)
    if isinstance(value, dict):
        return {plain(key, other): plain(item, other) for key, item in value.items()}
    if isinstance(value, type) and value.name == "NA":  # type: ignore[attr-defined]
        return pd.NA
    if not isinstance(value, Node | type):
        return value
    node: Any = value
    if isinstance(node, Node):
        if node.module.split(".")[0] in _LIBRARIES and node.name in _REBUILD:
            return _REBUILD[node.name](node)
        if other is not None:
            return other(node)
    raise UnreadableError(
        f"holds a {node.module}.{node.name}, which load does not rebuild. Open it with pickle "
        "under release 0.1.0, and pickle the result alone or keep its to_frame()."
    )


def _dtype(node: Node) -> np.dtype[Any]:
    code = node.args[0]
    if code[0] in "mM":
        code += f"[{plain(node.state[8][1][0]).decode()}]"
    if code[0] in "US":
        return np.dtype(f"{node.state[1]}{code[0]}{int(code[1:])}")
    return plain_dtype(node.state[1] + code)


def _from_bytes(content: Any, dtype: Node, shape: Any, order: str, axes: Any = None) -> Array:
    values = np.frombuffer(plain(content), _dtype(dtype)).copy()
    if order == "K":
        return values.reshape(shape).transpose(axes)
    return values.reshape(shape, order="F" if order == "F" else "C")


def _array(node: Node) -> Array:
    _, shape, dtype, fortran, content = node.state
    if dtype.args[0].startswith("O"):
        return np.fromiter(plain(content), object, len(content)).reshape(shape)
    return _from_bytes(content, dtype, shape, "F" if fortran else "C")


def _zone(node: Any) -> str | float | None:
    """Return the name or the offset of a time zone of datetime, zoneinfo, pytz or dateutil."""
    if node is None:
        return None
    if node.name == "timezone":
        return plain(node.args[0]).total_seconds()
    if node.name in ("FixedOffset", "tzoffset"):
        return 60 * node.args[0] if node.name == "FixedOffset" else _offset(node.state)
    names = [name for name in node.args if isinstance(name, str)]
    return names[0].split("zoneinfo/")[-1] if names else "UTC"


def _offset(state: dict[str, Any]) -> float:
    return plain(state["_offset"]).total_seconds()


def _frequency(node: Any) -> Any:
    return (
        _FREQUENCIES[node.name](*plain(node.args)) if node and node.name in _FREQUENCIES else None
    )


def _backed(node: Node) -> Any:
    """Rebuild one of pandas' arrays that keeps its values in a NumPy array."""
    dtype, values, kind = node.state[0], plain(node.state[1]), node.args[0].name
    if kind == "PeriodArray":
        return JOIN["period index"](values, dtype.args[0][len("period[") : -1], None)
    if kind == "Categorical":
        parts = plain(dtype.state["categories"]), dtype.state["ordered"]
        return JOIN["categorical index"](values, *parts, None)
    if dtype.name == "DatetimeTZDtype":
        return JOIN["datetime index"](values, _zone(dtype.state["tz"]), None, None)
    return values


def _arrow(node: Node) -> list[Any]:
    """Rebuild an Arrow array of text, integers or floating-point numbers."""
    kind, length, _, offset, buffers = node.args[0][:5]
    valid, *parts = (None if each is None else bytes(plain(each.args[0])) for each in buffers)
    name, rows = kind.args[0], slice(offset, offset + length)
    if name.endswith("string"):
        ends = np.frombuffer(parts[0] or b"", "<i8" if name.startswith("large") else "<i4")
        values = [(parts[1] or b"")[a:b].decode() for a, b in pairwise(ends[offset:][: length + 1])]
    else:
        dtype = plain_dtype({"float": "float32"}.get(name, name))
        values = np.frombuffer(parts[0] or b"", dtype)[rows].tolist()
    if valid is None:
        return values
    present = np.unpackbits(np.frombuffer(valid, np.uint8), bitorder="little")[rows]
    return [value if there else None for value, there in zip(values, present, strict=True)]


def _index(node: Node) -> pd.Index:
    kind, parts = node.args[0].name, dict(node.args[1])
    freq = parts.pop("freq", None)
    if kind == "DatetimeIndex" and isinstance(own := parts["data"].state[-1], dict):
        # pandas 2 keeps the frequency with the values.
        freq = freq or own.get("_freq")
    freq = _frequency(freq)
    parts = plain(parts)
    if kind == "RangeIndex":
        return JOIN["range index"](**parts)
    if kind == "MultiIndex":
        return pd.MultiIndex(parts["levels"], parts["codes"], names=parts["names"])
    if kind == "IntervalIndex":
        return pd.IntervalIndex.from_arrays(**parts)
    index = pd.Index(parts["data"], name=parts["name"], tupleize_cols=False)
    return pd.DatetimeIndex(index, freq=freq) if kind == "DatetimeIndex" else index


def _series(node: Node) -> pd.Series:
    axes, values = plain(node.state["_mgr"].state[:2])
    name = node.state.get("_name", node.state.get("name"))
    return pd.Series(values[0], axes[0], name=plain(name))


def _masked(node: Node) -> Any:
    values = pd.array(plain(node.state["_data"]))
    values[plain(node.state["_mask"])] = pd.NA
    return values


def _timestamp(node: Node) -> pd.Timestamp:
    value, _, zone, unit = node.args
    return JOIN["timestamp"](np.datetime64(value, _UNITS[unit]), _zone(zone))  # type: ignore[call-overload]


def _datetime(node: Node) -> dt.datetime:
    moment = dt.datetime(bytes(plain(node.args[0])))  # type: ignore[call-arg, arg-type]
    zone = _zone(node.args[1]) if len(node.args) > 1 else None
    if zone is None:
        return moment
    return moment.replace(tzinfo=JOIN["timestamp"](0, zone).tz)


#: All that is rebuilt, by the name that the pickle gives its maker.
_REBUILD: dict[str, Callable[[Node], Any]] = {
    "encode": lambda node: node.args[0].encode("latin1"),
    "bytes": lambda node: b"",
    "bytearray": lambda node: memoryview(plain(node.args[0])).tobytes() if node.args else b"",
    "_reconstruct": _array,
    "_frombuffer": lambda node: _from_bytes(*node.args),
    "scalar": lambda node: _from_bytes(node.args[1], node.args[0], (), "C")[()],
    "Series": _series,
    **dict.fromkeys(
        ["_new_Index", "_new_DatetimeIndex", "_new_TimedeltaIndex", "_new_IntervalIndex"], _index
    ),
    "__pyx_unpickle_NDArrayBacked": _backed,
    **dict.fromkeys(["IntegerArray", "FloatingArray", "BooleanArray"], _masked),
    **dict.fromkeys(
        ["ArrowStringArray", "ArrowStringArrayNumpySemantics", "ArrowExtensionArray"],
        lambda node: plain(node.state["_pa_array"]),
    ),
    "_restore_array": _arrow,
    "_unpickle_timestamp": _timestamp,
    "_timedelta_unpickle": lambda node: pd.Timedelta(node.args[0], _UNITS[node.args[1]]),
    **dict.fromkeys(["_nat_unpickle", "__nat_unpickle"], lambda node: pd.NaT),
    "Period": lambda node: JOIN["period"](node.args[2], _frequency(node.args[1])),
    "Interval": lambda node: JOIN["interval"](*plain(node.args)),
    "datetime": _datetime,
    "date": lambda node: dt.date(bytes(plain(node.args[0]))),  # type: ignore[call-arg, arg-type]
    "timedelta": lambda node: dt.timedelta(*node.args),
    "Decimal": lambda node: JOIN["decimal"](node.args[0]),
}
