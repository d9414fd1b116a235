"""Driscoll-Kraay, GEE and random intercept tests, against a few fits by statsmodels."""

import numpy as np
import statsmodels.api as sm
from harness import Race

import bootstrap_econ as be


def panel(units, periods):
    rng = np.random.default_rng(0)
    unit, time = np.divmod(np.arange(units * periods), periods)
    exog = sm.add_constant(rng.standard_normal((len(unit), 3)))
    return rng.standard_normal(len(unit)) + rng.standard_normal(units)[unit], exog, unit, time


def against_fits(fit, reps, fits):
    res = fit()
    return lambda: be.bootstrap_test(res, "x1", reps=reps, rng=1), lambda: [
        fit() for _ in range(fits)
    ]


def driscoll_kraay():
    endog, exog, _, time = panel(2000, 50)
    options = {"cov_type": "hac-groupsum", "cov_kwds": {"time": time, "maxlags": 3}}
    return against_fits(lambda: sm.OLS(endog, exog).fit(**options), 9999, 20)


def gee():
    arrays = panel(50, 10)[:3]
    return against_fits(
        lambda: sm.GEE(*arrays, cov_struct=sm.cov_struct.Exchangeable()).fit(), 999, 50
    )


def mixed():
    arrays = panel(50, 10)[:3]
    return against_fits(lambda: sm.MixedLM(*arrays).fit(), 999, 10)


RACES = [
    Race("Driscoll-Kraay, n=100,000, 9,999 replications", "20 fits", 1, driscoll_kraay),
    Race("exchangeable GEE, 50 groups of 10, 999 replications", "50 fits", 1, gee),
    Race("random intercept, 50 groups of 10, 999 replications", "10 fits", 1, mixed),
]
