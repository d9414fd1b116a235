"""Marginal effects as a function of the parameters, and their bootstrap in one pass."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from bootstrap_econ.calls.nonlinear import Transform
from bootstrap_econ.calls.params import ModelEstimation
from bootstrap_econ.derived.effects.averages import Average, Population
from bootstrap_econ.derived.effects.models import Prediction
from bootstrap_econ.estimators.base import OfEstimates
from bootstrap_econ.estimators.covariance import Covariance
from bootstrap_econ.fits.fitted import Fitted
from bootstrap_econ.numerics.arrays import Array, tiles


@dataclass(frozen=True, eq=False)
class Change:
    """
    A change in one variable, which moves the columns at `places` of some rows.

    Attributes
    ----------
    rows : Population
    places : ndarray (c,)
    names : list of str
        One for a derivative, or one for each level but the reference.
    columns : list of ndarray (c, n or 1)
        The columns' derivatives, or their values at each of those levels.
    reference : ndarray (c, n or 1) or None
        Their values at the reference level. None for a derivative.
    """

    rows: Population
    places: Array
    names: list[str]
    columns: list[Array]
    reference: Array | None = None


def effects_of(prediction: Prediction, changes: Sequence[Change], params: Array) -> Average:
    """Return the (B, m) effects of some changes at (B, p) parameters, and their gradients."""
    with np.errstate(all="ignore"):
        values, gradients = zip(*_each_effect(prediction, changes, params), strict=True)
    return np.concatenate(values, axis=1), np.concatenate(gradients, axis=1)


def _each_effect(
    prediction: Prediction, changes: Sequence[Change], params: Array
) -> Iterator[Average]:
    rows, averages = None, None
    for change in changes:
        if change.reference is None:
            if averages is None or change.rows is not rows:
                rows, averages = change.rows, prediction.averages(change.rows, params)
            yield averages.slope(change.places, change.columns[0])
            continue
        base, *levels = (
            prediction.averages(change.rows.changing(change.places, columns), params).level()
            for columns in (change.reference, *change.columns)
        )
        yield from ((values - base[0], gradients - base[1]) for values, gradients in levels)


class Effects(Transform):
    """The effects of some changes on a model's prediction, for each of its outcomes."""

    always_studentized = True

    def __init__(self, fit: Fitted, prediction: Prediction, changes: Sequence[Change]) -> None:
        self.prediction, self.changes = prediction, changes
        self.index, self.hidden = pd.Index(fit.names), []
        prefixes = [f"{outcome}:" for outcome in prediction.outcomes] or [""]
        listed = [name for change in changes for name in change.names]
        self.names = tuple(prefix + name for prefix in prefixes for name in listed)
        # Effects are computed variable by variable, and listed outcome by outcome.
        self._order = np.arange(len(self.names)).reshape(len(listed), -1).T.ravel()
        self._width = len(changes[0].rows.shares) * len(prefixes) ** 2
        self._matrix, self.columns = None, np.arange(len(fit.names))
        if prediction.linear:
            self._matrix = effects_of(prediction, changes, fit.params[None])[1]
            self.columns = np.flatnonzero(self._matrix[0].any(axis=0))

    def with_gradients(self, params: Array) -> Average:
        """Return the (B, m) effects and their (1 or B, m, p) derivatives."""
        if self._matrix is not None:
            return params[:, self.columns] @ self._matrix[0][:, self.columns].T, self._matrix
        parts = [
            effects_of(self.prediction, self.changes, params[run])
            for run in tiles(len(params), self._width)
        ]
        values, gradients = (np.concatenate(p)[:, self._order] for p in zip(*parts, strict=True))
        return np.where(np.isfinite(values), values, np.nan), gradients

    def __call__(self, params: Array) -> Array:
        return self.with_gradients(params)[0]

    def gradients(self, params: Array) -> Array:
        return self.with_gradients(params)[1]


@dataclass(frozen=True, eq=False)
class _StudentizedEffects(OfEstimates):
    """The effects and their delta-method standard errors, as a (B, 2, m) array."""

    effects: Effects
    covariance: Covariance

    def __call__(self, data: Any) -> Array:
        estimated, variance_of = self.estimates.with_variance(data)
        values, gradients = self.effects.with_gradients(estimated.params)
        gradients = np.where(np.isfinite(gradients), gradients, 0.0)
        variance = variance_of(gradients, self.covariance)
        both = np.stack([values, np.sqrt(np.where(variance > 0, variance, np.nan))], 1)
        known: Any = np.isfinite(values).all(axis=1, keepdims=True)
        if estimated.gaps is not None:
            known = known & estimated.gaps.estimable(gradients)
        return np.where(known[:, None], both, np.nan)


class OnePassEstimation(ModelEstimation):
    """The bootstrap of `Effects`, which finds their standard errors along with their values."""

    transform: Effects

    @cached_property
    def _studentized(self) -> Array:
        dgp, estimates = self.dgp.with_samples(self.estimates)
        statistic = _StudentizedEffects(estimates, self.transform, self.covariance)
        return self.replicate(dgp.task(statistic))

    def draws(self) -> Array:
        return self._studentized[:, 0]

    def second_pass(self, places: Array) -> Array:
        return self._studentized[:, :, places]
