"""Read the series and the lags of statsmodels' ARDL and UECM models."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from statsmodels.tsa.ardl import UECM

from bootstrap_econ.errors import BootstrapError
from bootstrap_econ.estimators.linear.lags import ErrorCorrectionLags, Lags
from bootstrap_econ.inputs import checks
from bootstrap_econ.numerics.arrays import Array


@dataclass(frozen=True, eq=False)
class DistributedLags:
    """
    The data of an ARDL model, in either of its forms.

    Attributes
    ----------
    names : list of str
        The dependent variable in levels, and then each regressor that has a distributed lag.
    levels : ndarray (m, N)
        Those series, with their presample values.
    orders : list of lists of int
        The lags of each of them in the model in levels.
    exog : ndarray (N, c) or None
        The model's ``exog``, which may have columns that it does not use.
    places : list of int
        The columns of `exog` that it uses.
    regressors : ndarray (k, n)
        The regressors of the fit: deterministic terms first, and fixed regressors last.
    deterministic, fixed : int
        The numbers of those.
    in_changes : bool
        Whether the fit is in error-correction form.
    """

    names: list[str]
    levels: Array
    orders: list[list[int]]
    exog: Array | None
    places: list[int]
    regressors: Array
    deterministic: int
    fixed: int
    in_changes: bool

    @classmethod
    def of(cls, model: Any) -> DistributedLags:
        """Read an ``ARDL`` or a ``UECM``."""
        in_changes, given = isinstance(model, UECM), model.data.orig_exog
        endog = checks.numbers(model.endog, "dependent variable").ravel()
        own = sorted(int(lag) for lag in model.ar_lags or ([1] if in_changes else []))
        dependent, keys = str(model.endog_names), list(model.dl_lags)
        labelled = isinstance(given, pd.DataFrame)
        places = [given.columns.get_loc(key) if labelled else int(key) for key in keys]
        exog = None if given is None else np.array(given, dtype=float).reshape(len(given), -1)
        used = [] if exog is None else [checks.numbers(exog[:, place], "exog") for place in places]
        return cls(
            names=[
                dependent.removeprefix("D.") if in_changes else dependent,
                *(str(key) if labelled else f"x{key}" for key in keys),
            ],
            levels=np.array([endog, *used]),
            orders=[own, *(sorted(int(lag) for lag in model.dl_lags[key]) for key in keys)],
            exog=exog,
            places=places,
            regressors=checks.numbers(model._x, "exog").T,
            deterministic=model._blocks["deterministic"].shape[1],
            fixed=model._blocks["fixed"].shape[1],
            in_changes=in_changes,
        )

    @property
    def presample(self) -> int:
        """The number of periods before the first row of the regression."""
        return self.levels.shape[1] - self.regressors.shape[1]

    @property
    def outcome(self) -> Array:
        """The (n,) dependent variable of the fit."""
        series, first = self.levels[0], self.presample
        return np.diff(series[first - 1 :]) if self.in_changes else series[first:]

    def own_lags(self) -> Lags | None:
        """Return the lags of the dependent variable, if there are any."""
        orders = np.array(self.orders[0], dtype=int)
        if not len(orders):
            return None
        columns = self.deterministic + np.arange(len(orders))
        if self.in_changes:
            # The regressors' lagged levels come between the lagged level and the lagged changes.
            columns[1:] += len(self.places)
        kind = ErrorCorrectionLags if self.in_changes else Lags
        history = self.levels[:1, : self.presample]
        lags = kind(columns, 0 * columns, orders, history, whole=True, series_exog=self.exog)
        series = self.levels[None, :1, self.presample - lags.longest :]
        require_same(lags.fill(self.regressors, series)[0], self.regressors, self.regressors)
        return lags


def require_same(rebuilt: Array, fitted: Array, scale: Array) -> None:
    """Refuse a model whose series no longer give the fit's (k, n) values, to within `scale`."""
    if (np.abs(rebuilt - fitted) > 1e-4 * np.abs(scale).max(axis=-1, keepdims=True)).any():
        raise BootstrapError(
            "res: the model's series do not give its lagged regressors, so they were probably "
            "changed in place after the fit. Build the model again, and refit it."
        )
