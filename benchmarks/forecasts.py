"""Forecast bands, against loops that refit each sample with statsmodels and forecast from it."""

import numpy as np
import statsmodels.api as sm
from harness import Race
from scipy import signal

import bootstrap_econ as be

ROWS, STEPS, REPS, PEER_REPS = 200, 12, 999, 50


def series(count):
    errors = np.random.default_rng(0).standard_normal((ROWS, count))
    return signal.lfilter([1], [1, -0.6], errors, axis=0)


def race(res, forecast_from_refit):
    """The peer is spared the making of samples, the future errors and the bias correction."""
    samples = list(be.forecast_bands(res, STEPS, reps=99, rng=1).dgp.sample(PEER_REPS, 1))
    return (
        lambda: be.forecast_bands(res, STEPS, reps=REPS, rng=1).lower,
        lambda: [forecast_from_refit(sample.endog) for sample in samples],
    )


def autoregression():
    res = sm.tsa.AutoReg(series(1)[:, 0], 4).fit()
    return race(
        res, lambda y: res.model.predict(sm.tsa.AutoReg(y, 4).fit().params, ROWS, ROWS + STEPS - 1)
    )


def vector_autoregression():
    res = sm.tsa.VAR(series(3)).fit(4)
    return race(res, lambda y: sm.tsa.VAR(y).fit(4).forecast(res.endog[-4:], STEPS))


def arma():
    res = sm.tsa.ARIMA(series(1)[:, 0], order=(1, 0, 1)).fit()
    return race(
        res,
        lambda y: res.model.filter(sm.tsa.ARIMA(y, order=(1, 0, 1)).fit().params).forecast(STEPS),
    )


SCALE = REPS / PEER_REPS
RACES = [
    Race("forecast bands, AR(4), n=200", "statsmodels", 20, autoregression, SCALE),
    Race("forecast bands, VAR(4), 3 variables", "statsmodels", 5, vector_autoregression, SCALE),
    Race("forecast bands, ARMA(1, 1), n=200", "statsmodels", 20, arma, SCALE, 1),
]
