"""Functions of a fit's parameters."""

from __future__ import annotations

import contextlib
import warnings
from typing import Any

import numpy as np
import pandas as pd

from bootstrap_econ import arguments
from bootstrap_econ.errors import BootstrapError
from bootstrap_econ.estimators.covariance import Covariance
from bootstrap_econ.inference.functions import UserFunction
from bootstrap_econ.models.fitted import Fitted
from bootstrap_econ.numerics.arrays import Array

# The step of a numerical derivative, in standard errors.
_STEP = 1e-4
# A function is tried at this many points around the estimates.
_PROBES = 13
# Beyond this, a value counts as infinite: its square must not overflow.
_HUGE = 1e140


class Transform:
    """The parameters that can be estimated."""

    def __init__(self, fit: Fitted) -> None:
        self.index = pd.Index(fit.names)
        hidden = np.tile(fit.estimator.unseen.any(axis=1), fit.equations)
        self.columns, self.hidden = np.flatnonzero(~hidden), list(self.index[hidden])
        self.names: tuple[Any, ...] = tuple(self.index[~hidden])
        if hidden.all():
            raise BootstrapError(
                "No parameter is estimable, as all are collinear. Drop one and refit."
            )

    def __call__(self, params: Array) -> Array:
        """Turn (B, k) parameters into (B, m) values."""
        return params[:, self.columns]

    def gradients(self, params: Array) -> Array:
        """Return the (1 or B, m, k) derivatives."""
        return np.eye(len(self.index))[None, self.columns]


class Function(Transform):
    """
    The user's function of the parameter Series.

    If a DataFrame with a row for each replication gives the same values, it is called that way.
    """

    def __init__(self, fit: Fitted, func: Any, name: str) -> None:
        arguments.require_callable(name, func, "the parameters, as a Series")
        self.index, self.hidden = pd.Index(fit.names), []
        self.function = UserFunction(
            name, func, pd.Series(fit.params, self.index, copy=True), False
        )
        self.names, axes = self.function.names, np.eye(len(fit.names))
        variance = np.diag(fit.joint_covariance(axes, Covariance("nonrobust"), None))
        errors = np.sqrt(np.where(variance > 0, variance, 1.0))
        probes = fit.params + errors * np.random.default_rng(0).standard_normal(
            (_PROBES, len(axes))
        )
        self.batched, self.steps = False, _STEP * errors
        values = self(probes)
        self.batched = self._agrees(probes, values)
        # Derivatives are taken only for the parameters that the function uses, which a NaN shows
        # unless the function hides it.
        self.columns = np.arange(len(axes))
        poisoned = self.function.each(
            (self._series(row) for row in np.where(axes, np.nan, fit.params)), len(axes)
        )
        moved = (self.gradients(np.vstack([fit.params, probes[:3]])) != 0).any(axis=(0, 1))
        self.columns = np.flatnonzero(moved | (poisoned != self.function.observed).any(axis=1))
        unseen = np.kron(np.eye(fit.equations), fit.estimator.unseen).T
        shifted = self(fit.params + unseen / np.abs(unseen / errors).max(axis=1, keepdims=True))
        if not np.allclose(
            shifted, self.function.observed, 1e-7, 1e-7 * np.nanmax(np.abs(values), initial=0)
        ):
            raise BootstrapError(
                f"{name} is not estimable: it depends on how perfectly collinear columns share "
                "their effect. Drop one and refit."
            )

    def _series(self, row: Array) -> pd.Series:
        return pd.Series(row, self.index, copy=False)

    def _together(self, params: Array) -> Array:
        with np.errstate(all="ignore"), warnings.catch_warnings():
            warnings.simplefilter("ignore")
            value = self.function.function(pd.DataFrame(params, columns=self.index, copy=True))
            value = list(value.values()) if isinstance(value, dict) else value
            rows = (
                value.to_numpy(float).T
                if isinstance(value, pd.DataFrame)
                else np.asarray(value, float)
            )
        return rows.reshape(len(self.names), len(params)).T

    def _agrees(self, params: Array, values: Array) -> bool:
        try:
            return bool(np.isfinite(values).any()) and np.allclose(
                self._together(params), values, 1e-12, 0, True
            )
        except Exception:
            return False

    def __call__(self, params: Array) -> Array:
        valid = np.isfinite(params).all(axis=1)
        values, rows = np.full((len(params), len(self.names)), np.nan), params[valid]
        if self.batched and len(rows) > 1:
            with contextlib.suppress(Exception):
                values[valid], rows = self._together(rows), rows[:0]
        if len(rows):
            values[valid] = self.function.each(map(self._series, rows), len(rows))
        return np.where(np.abs(values) < _HUGE, values, np.nan)

    def gradients(self, params: Array) -> Array:
        gradients = np.zeros((len(params), len(self.names), len(self.index)))
        for column in self.columns:
            move = self.steps[column] * (np.arange(len(self.index)) == column)
            above, below = np.split(self(np.vstack([params + move, params - move])), 2)
            gradients[:, :, column] = (above - below) / (2 * self.steps[column])
        return gradients
