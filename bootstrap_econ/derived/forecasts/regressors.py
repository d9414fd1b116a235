"""The (k, steps) future regressors of each least squares fit, with zeros for its own lags."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from bootstrap_econ.derived.forecasts.future import Future
from bootstrap_econ.errors import ignoring
from bootstrap_econ.numerics.arrays import Array
from bootstrap_econ.readers.sm.ardl import DistributedLags, require_same


def autoreg_regressors(res: Any, future: Future) -> Array:
    """Continue the regressors of an AutoReg fit."""
    model = res.model
    lags = np.zeros((future.steps, len(model.ar_lags or [])))
    exog = future.regressors(model.data.orig_exog)
    return np.hstack([_deterministic_terms(model, future.steps), lags, exog]).T


def var_regressors(res: Any, future: Future) -> Array:
    """Continue the regressors of a VAR fit."""
    powers = np.arange(0 if res.trend == "n" else len(res.trend))
    time = res.n_totobs + 1.0 + np.arange(future.steps)
    lags = np.zeros((future.steps, res.neqs * res.k_ar))
    return np.hstack([time[:, None] ** powers, future.regressors(res.model.data.orig_exog), lags]).T


def ardl_regressors(res: Any, future: Future) -> Array:
    """Continue the regressors of an ARDL or a UECM fit."""
    model, steps = res.model, future.steps
    data, exog = DistributedLags.of(model), model.data.orig_exog
    places = data.places
    if isinstance(exog, pd.DataFrame) and isinstance(future.exog, pd.DataFrame | dict):
        # Columns that are matched by name need not include those that the model leaves out.
        exog, places = exog.iloc[:, places], list(range(len(places)))
    fixed = pd.DataFrame(model._fixed, columns=model._fixed_names) if data.fixed else None
    given = future.regressors(exog, fixed)
    levels = np.hstack([data.levels[1:], given[:, places].T])
    distributed, own = _distributed_lags(data, levels)
    observed = data.regressors[data.deterministic : len(data.regressors) - data.fixed]
    require_same(distributed[~own, :-steps], observed[~own], observed[~own])
    deterministic = _deterministic_terms(model, steps).T
    return np.vstack(
        [deterministic, distributed[:, -steps:], given.T[given.shape[1] - data.fixed :]]
    )


def _distributed_lags(data: DistributedLags, levels: Array) -> tuple[Array, Array]:
    """Return the fit's lags, built from longer series, and a mask of the dependent variable's."""
    width = levels.shape[1]
    series = np.vstack([np.zeros(width), levels])
    terms = [(series, place, lag) for place, lags in enumerate(data.orders) for lag in lags]
    if data.in_changes:
        changes = np.diff(series, prepend=np.nan)
        terms = [(series, place, 1) for place in range(len(series))]
        terms += [(changes, at, lag) for at, lags in enumerate(data.orders) for lag in lags[:-1]]
    rows = [values[place, data.presample - lag : width - lag] for values, place, lag in terms]
    own = np.array([place == 0 for _, place, _ in terms], dtype=bool)
    return np.reshape(rows, (len(terms), width - data.presample)), own


def _deterministic_terms(model: Any, steps: int) -> Array:
    """Return the (steps, d) future constants, trends and seasonals."""
    with ignoring():
        return np.asarray(model._deterministics.out_of_sample(steps), dtype=float)
