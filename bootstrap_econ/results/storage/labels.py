"""Labels and other single values that JSON lacks, each as a named type with plain parts."""

from __future__ import annotations

import datetime as dt
import re
from collections.abc import Callable
from decimal import Decimal
from typing import Any

import numpy as np
import pandas as pd

from bootstrap_econ.results.storage.archive import PLAIN_KINDS

Parts = tuple[str, dict[str, Any]]


def zone_name(zone: Any) -> str | float | None:
    """Return a time zone as its name in the IANA database, or else as seconds east of UTC."""
    if zone is None:
        return None
    if name := getattr(zone, "key", None) or getattr(zone, "zone", None):
        return str(name)
    if found := re.search(r"tzfile\('(?:.*zoneinfo/)?([^/].*)'\)", str(zone)):
        return found[1]
    return (zone.utcoffset(None) or dt.timedelta(0)).total_seconds()


def in_zone(dates: Any, zone: str | float | None) -> Any:
    """Convert a Timestamp or a DatetimeIndex from UTC to a zone that `zone_name` gave."""
    if zone is None:
        return dates
    if not isinstance(zone, str):
        return dates.tz_localize("UTC").tz_convert(dt.timezone(dt.timedelta(seconds=zone)))
    if not re.fullmatch(r"(?!dateutil)[\w+-]+(/[\w+-]+)*", zone):
        raise ValueError(f"{zone!r} is no time zone")
    return dates.tz_localize("UTC").tz_convert(zone)


def plain_dtype(name: str) -> np.dtype[Any]:
    """Return a dtype of booleans, numbers, dates or durations."""
    if (dtype := np.dtype(str(name))).kind not in PLAIN_KINDS:
        raise ValueError(f"{name!r} is not a type of number")
    return dtype


def split(value: Any) -> Parts | None:
    """Return the type's name and the parts of a label or an index, or None if it is neither."""
    if isinstance(value, pd.Index):
        return _split_index(value)
    if isinstance(value, pd.Series):
        return "series", {"values": value.to_numpy(), "index": value.index, "name": value.name}
    if value is pd.NaT or value is pd.NA:
        return ("NaT" if value is pd.NaT else "NA"), {}
    if isinstance(value, pd.Timestamp):
        return "timestamp", {"utc": value.to_datetime64(), "zone": zone_name(value.tz)}
    if isinstance(value, pd.Timedelta):
        return "timedelta", {"length": value.to_timedelta64()}
    if isinstance(value, pd.Period):
        return "period", {"ordinal": value.ordinal, "freq": value.freqstr}
    if isinstance(value, pd.Interval):
        return "interval", {"left": value.left, "right": value.right, "closed": value.closed}
    if isinstance(value, np.generic) and value.dtype.kind in "biufmM":
        plain = {"b": bool, "f": float}.get(value.dtype.kind, int)
        item = plain(value.astype(np.int64) if value.dtype.kind in "mM" else value.item())
        return "scalar", {"dtype": value.dtype.name, "value": item}
    for kind in (dt.datetime, dt.date, dt.time):
        if isinstance(value, kind):
            return kind.__name__, {"iso": value.isoformat()}
    if isinstance(value, dt.timedelta):
        return "duration", {"microseconds": value // dt.timedelta(microseconds=1)}
    if isinstance(value, Decimal):
        return "decimal", {"text": str(value)}
    if isinstance(value, bytes):
        return "bytes", {"hexadecimal": value.hex()}
    return None


def _split_index(index: pd.Index) -> Parts:
    if isinstance(index, pd.MultiIndex):
        return "multi-index", {"levels": [index.get_level_values(j) for j in range(index.nlevels)]}
    name = {"name": index.name}
    if isinstance(index, pd.RangeIndex):
        return "range index", {"start": index.start, "stop": index.stop, "step": index.step} | name
    if isinstance(index, pd.DatetimeIndex):
        utc = index if index.tz is None else index.tz_convert(None)
        parts = {"utc": utc.to_numpy(), "zone": zone_name(index.tz), "freq": index.freqstr}
        return "datetime index", parts | name
    if isinstance(index, pd.PeriodIndex):
        return "period index", {"ordinals": index.asi8, "freq": index.freqstr} | name
    if isinstance(index, pd.CategoricalIndex):
        parts = {"codes": index.codes, "categories": index.categories, "ordered": index.ordered}
        return "categorical index", parts | name
    if isinstance(index.dtype, np.dtype) and index.dtype.kind in PLAIN_KINDS:
        return "index", {"labels": index.to_numpy(), "dtype": None} | name
    dtype = str(index.dtype) if str(index.dtype) in _INDEX_DTYPES else None
    return "index", {"labels": index.tolist(), "dtype": dtype} | name


_INDEX_DTYPES = {"object", "string", "boolean", "Float32", "Float64"} | {
    f"{sign}Int{bits}" for sign in ("", "U") for bits in (8, 16, 32, 64)
}


def _index(labels: Any, dtype: str | None, name: Any) -> pd.Index:
    if dtype is not None and dtype not in _INDEX_DTYPES:
        raise ValueError(f"an index cannot have the type {dtype!r}")
    return pd.Index(labels, dtype, name=name, tupleize_cols=False)


def _datetime_index(utc: Any, zone: Any, freq: Any, name: Any) -> pd.Index:
    index = in_zone(pd.DatetimeIndex(utc, name=name), zone)
    try:
        return pd.DatetimeIndex(index, freq=freq)
    except ValueError:
        # The dates are whole without their frequency, whose name differs among pandas' releases.
        return index


def _scalar(dtype: str, value: Any) -> Any:
    return np.array(value).astype(plain_dtype(dtype))[()]


#: How each type is rebuilt from its parts.
JOIN: dict[str, Callable[..., Any]] = {
    "NaT": lambda: pd.NaT,
    "NA": lambda: pd.NA,
    "timestamp": lambda utc, zone: in_zone(pd.Timestamp(utc), zone),
    "timedelta": lambda length: pd.Timedelta(length),
    "period": lambda ordinal, freq: pd.Period(ordinal=ordinal, freq=freq),
    "interval": lambda left, right, closed: pd.Interval(left, right, closed),
    "scalar": _scalar,
    "datetime": lambda iso: dt.datetime.fromisoformat(iso),
    "date": lambda iso: dt.date.fromisoformat(iso),
    "time": lambda iso: dt.time.fromisoformat(iso),
    "duration": lambda microseconds: dt.timedelta(microseconds=microseconds),
    "decimal": lambda text: Decimal(text),
    "bytes": lambda hexadecimal: bytes.fromhex(hexadecimal),
    "series": lambda values, index, name: pd.Series(values, index, name=name),
    "index": _index,
    "multi-index": lambda levels: pd.MultiIndex.from_arrays(levels),
    "range index": lambda start, stop, step, name: pd.RangeIndex(start, stop, step, name=name),
    "datetime index": _datetime_index,
    "period index": lambda ordinals, freq, name: pd.PeriodIndex.from_ordinals(
        ordinals, freq=freq, name=name
    ),
    "categorical index": lambda codes, categories, ordered, name: pd.CategoricalIndex(
        pd.Categorical.from_codes(codes, categories, ordered), name=name
    ),
}
