"""Read moment conditions: the user's function, a covariance structure, or a statsmodels model's."""

from __future__ import annotations

import contextlib
import copy
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from bootstrap_econ import arguments
from bootstrap_econ.errors import BootstrapError, UnsupportedModelError, ignoring
from bootstrap_econ.estimators.gmm.moments import CovarianceMoments, Moments
from bootstrap_econ.inputs import cells
from bootstrap_econ.inputs.columns import plain
from bootstrap_econ.numerics.arrays import Array
from bootstrap_econ.numerics.derivatives import Smooth

_ROW_BY_ROW = (
    "must give each row's moments from that row alone, so that rows can be drawn. Make lags and "
    "other functions of several rows columns of the data, and means parameters."
)


class _NamedValues:
    """A lightweight substitute for a Series or a DataFrame, with access by name."""

    def __init__(self, names: Sequence[Any], values: Sequence[Any]) -> None:
        self._items = dict(zip(names, values, strict=True))

    def __getitem__(self, name: Any) -> Any:
        return self._items[name]

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_") or name not in self._items:
            raise AttributeError(name)
        return self._items[name]

    def __iter__(self) -> Iterator[Any]:
        return iter(self._items.values())


def _as_moment_list(value: Any) -> Any:
    """Return one item for each moment, from a list or a dict of them or an n by l table."""
    if isinstance(value, list | tuple | Mapping):
        return list(value.values() if isinstance(value, Mapping) else value)
    table = np.asarray(value, dtype=float)
    return table.reshape(len(table), -1).T


def evaluate_moments(
    moments: Callable[..., Any], names: list[str], start: Array, frame: pd.DataFrame
) -> Array:
    """Return the (l, n) moment contributions at the starting values."""
    try:
        with np.errstate(all="ignore"):
            values = np.array(
                _as_moment_list(moments(pd.Series(start, names, copy=True), frame.copy())), float
            )
        if values.ndim != 2 or values.shape[1] != len(frame):
            raise ValueError(f"{values.shape[-1]} values of each moment for {len(frame)} rows")
    except Exception as error:  # The user's own function, which may raise anything.
        raise BootstrapError(
            "moments must return a list of moments, each with a value for every row, but gave "
            f"{error!r}.{cells.text_hint(frame)}"
        ) from error
    return values


def moments_of_function(
    moments: Callable[..., Any], names: list[str], start: Array, frame: pd.DataFrame
) -> Moments:
    """Return the moment conditions given by a function of the parameters and the data."""
    original = evaluate_moments(moments, names, start, frame)
    rows = some_rows(len(frame))
    resampled = evaluate_moments(moments, names, start, frame.iloc[rows].reset_index(drop=True))
    if not np.isfinite(original).all():
        raise BootstrapError(
            "moments must be finite in every row at start. Check the data, or choose other values."
        )
    if not _allclose(original[:, rows], resampled):
        raise BootstrapError(f"moments {_ROW_BY_ROW}")
    frame = frame.copy()
    arrays = [
        plain(frame.iloc[:, place], True).to_numpy(copy=True) for place in range(frame.shape[1])
    ]
    for array in arrays:
        array.flags.writeable = False
    named_columns = _NamedValues(list(frame), arrays)

    def without_pandas(params: Sequence[Any], _: Any) -> Any:
        return _as_moment_list(moments(_NamedValues(names, params), named_columns))

    def with_pandas(params: Sequence[Any], _: Any) -> Any:
        return np.array(
            _as_moment_list(moments(pd.Series(params, names, copy=True), frame.copy())), float
        )

    single, columns = with_pandas, np.empty((1, 0, len(frame)))
    with contextlib.suppress(Exception), ignoring():
        if _allclose(original, np.array(without_pandas(list(start), None), float)):
            single = without_pandas
    batched = without_pandas if single is without_pandas else None
    return Moments(Smooth(single, batched, start, columns), columns)


def moments_of_model(model: Any, start: Array) -> Moments:
    """Return the moment conditions of a statsmodels GMM model."""
    nobs, rows = len(model.endog), some_rows(len(model.endog))
    model_copy, resampled = copy.copy(model), copy.copy(model)
    for name, value in vars(model).items():
        if isinstance(value, np.ndarray | pd.Series | pd.DataFrame) and value.shape[:1] == (nobs,):
            setattr(model_copy, name, value.copy())
            setattr(resampled, name, getattr(value, "iloc", value)[rows])
    try:
        original = _as_moment_list(model_copy.momcond(start.copy()))
        row_by_row = original.shape[1] == nobs and _allclose(
            original[:, rows], _as_moment_list(resampled.momcond(start.copy()))
        )
    except Exception:  # The user's own subclass, which may raise anything.
        row_by_row = False
    if not row_by_row:
        raise UnsupportedModelError(f"res: the model's momcond {_ROW_BY_ROW}")
    columns = np.empty((1, 0, nobs))
    return Moments(
        Smooth(
            lambda params, _: _as_moment_list(model_copy.momcond(np.array(params))),
            None,
            start,
            columns,
        ),
        columns,
    )


def moments_of_structure(
    structure: Callable[..., Any],
    names: list[str],
    start: Array,
    variables: Array,
    labels: pd.Index,
) -> Moments:
    """Return the moment conditions that a covariance structure imposes on (k, n) variables."""
    order = len(variables)

    def matrix(params: Sequence[Any]) -> Array:
        value = structure(pd.Series(params, names, copy=True))
        return np.asarray(arguments.in_order(value, labels), dtype=float)

    try:
        at_start = matrix(list(start))
        if at_start.shape != (order, order):
            raise ValueError(f"shape {at_start.shape}")
    except Exception as error:  # The user's own function, which may raise anything.
        raise BootstrapError(
            f"structure must return a {order} by {order} matrix, but gave {error!r}."
        ) from error
    if not np.allclose(at_start, at_start.T, 1e-10, 0, True):
        raise BootstrapError(
            "structure must return a symmetric matrix, with NaN where it is silent."
        )
    pairs = np.nonzero(np.tri(order, dtype=bool) & ~np.isnan(at_start))
    function = Smooth(
        lambda params, _: matrix(params)[pairs][:, None], None, start, np.empty((1, 0, 1))
    )
    return CovarianceMoments(function, variables, (pairs[0], pairs[1]))


def some_rows(nobs: int) -> Array:
    """Return a fixed resample of the rows, to check that a function works row by row."""
    return np.random.default_rng(0).integers(nobs, size=nobs)


def _allclose(one: Array, other: Array) -> bool:
    size = np.abs(one).max(axis=1, keepdims=True)
    return one.shape == other.shape and bool((np.abs(one - other) <= 1e-10 * size).all())
