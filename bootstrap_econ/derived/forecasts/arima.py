"""Forecasts of a regression with ARIMA errors."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from bootstrap_econ.calls.build import make_dgp
from bootstrap_econ.calls.call import Call
from bootstrap_econ.derived.forecasts.future import Future
from bootstrap_econ.derived.forecasts.paths import Forecaster
from bootstrap_econ.estimators.extremum.arima import Arima
from bootstrap_econ.estimators.extremum.batch import ExtremumBatch
from bootstrap_econ.numerics import arma
from bootstrap_econ.numerics.arrays import Array, tiles
from bootstrap_econ.numerics.recursion import Recursion

# The filter loops over periods, so it is given many series at once.
_TILE = 1 << 20


class ArimaForecaster(Forecaster):
    """Filters the observed differences with each estimate, continues them, and integrates."""

    failure = Arima.failure

    def __init__(self, call: Call, res: Any, future: Future) -> None:
        fit, self.null_model = call.fit, call.null_model
        self.model = self.null_model.model
        self.dgp = make_dgp(call, self.null_model, False, None)[1]
        self.series = np.asarray(res.model.endog, dtype=float).T
        self.integration = self.model.data.integration
        regressors = _regressors(res.model, future)
        self.exog = (
            self.integration.difference(regressors)
            if len(regressors)
            else regressors[:, len(self.integration.start) :]
        )
        nobs, coefficients = fit.design.length, len(fit.params) - 1
        self.resid = fit.estimator.resid[0] * np.sqrt(fit.params[-1] * nobs / (nobs - coefficients))
        # The point forecast is that of the user's own estimates, which the wrapper refines.
        own = fit.params.copy()
        own[:coefficients] = np.asarray(res.params)[:coefficients]
        stationary = arma.is_stable(self.model.polynomials(own[None])[0])[0]
        self.reference_params = np.array([own if stationary else fit.params, self.dgp._params])

    def estimate(self, data: ExtremumBatch) -> Array:
        return self.null_model.estimate(data)

    def run_forward(self, params: Array, errors: Array) -> Array:
        runs = tiles(len(params), self.exog.shape[1], _TILE)
        changes = np.vstack([self._differences(params[run], errors[run, 0]) for run in runs])
        order = len(self.integration.start)
        if not order:
            return changes[:, None]
        recursion = Recursion(-self.integration.polynomial[:0:-1].reshape(1, 1, order, 1))
        return recursion(self.series[None, :, -order:], changes[:, None])[:, :, order:]

    def _differences(self, params: Array, errors: Array) -> Array:
        """Return the (B, steps) future values of the differenced series."""
        observed = self.model.data.endog[0]
        nobs, mean = observed.shape[1], params[:, : len(self.exog)] @ self.exog
        ar, ma = self.model.polynomials(params)
        past, variances = arma.innovations(ar, ma, observed - mean[:, :nobs])
        # The observed prediction errors rebuild the observed series, and the new ones continue it.
        whole = np.hstack([past / np.sqrt(variances), errors])
        return (mean + arma.innovations(ar, ma, whole, inverse=True)[0])[:, nobs:]


def _regressors(model: Any, future: Future) -> Array:
    """Return the (k, N + steps) trends and regressors, observed and future."""
    nobs, trends = len(model.endog), model.k_trend
    observed = np.empty((nobs, 0)) if model.exog is None else np.asarray(model.exog, dtype=float)
    given = model.data.orig_exog
    own = given.iloc[:, trends:] if isinstance(given, pd.DataFrame) else observed[:, trends:]
    time = model.trend_offset + np.arange(nobs, nobs + future.steps, dtype=float)
    trend = time[:, None] ** np.asarray(model._spec_arima.trend_terms)
    return np.vstack([observed, np.hstack([trend, future.regressors(own)])]).T
