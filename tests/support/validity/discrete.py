"""Discrete statistics, unit root tests and block lengths."""

from functools import partial

import numpy as np
import pandas as pd
from scipy import signal

import bootstrap_econ as be
from tests.support.validity.runner import REPS, Design
from tests.support.validity.series import autoregression, garch, variance_break

RATINGS = [0.1, 0.2, 0.35, 0.25, 0.1]
# The median is still 3, but only just.
CLOSE_RATINGS = [0.1, 0.15, 0.29, 0.26, 0.2]


def incomes(nobs, line, rng):
    """Return uniform incomes, of which a test needs at least one to be poor."""
    while (income := rng.random(nobs)).min() >= line:
        pass
    return income


def poverty(name, nobs, line, power=0, **goal):
    def rejects(income, rng):
        index = line / (1 + power)
        try:
            test = be.poverty_test(income, line, index, power=power, reps=REPS, rng=rng)
        except be.BootstrapError:
            # With one poor household most replications may fail, and a refusal rejects nothing.
            return False
        return test.pvalue < 0.05

    return Design(name, partial(incomes, nobs, line), rejects, **goal)


def ratings(nobs, shares, rng):
    return rng.choice(5, nobs, p=shares) + 1.0


def median_regression(rating, rng):
    model = be.BootstrapQuantReg.from_formula("y ~ 1", pd.DataFrame({"y": rating}))
    return model.bootstrap_test("Intercept = 3", reps=99, rng=rng).pvalue < 0.05


def median_interval(median, kind, values, rng):
    boot = be.bootstrap(values, np.median, vectorized=True, reps=REPS, rng=rng)
    low, high = boot.conf_int(kind=kind).iloc[0]
    return not low <= median <= high


def walk(rng, nobs=150, ma=0.0, ar=0.0, before=1.0):
    changes = signal.lfilter([1, ma], [1, -ar], rng.normal(size=nobs + 50))[50:]
    return np.cumsum(changes * variance_break(nobs, before))


def unit_root(series, rng, **options):
    return be.unit_root_test(series, reps=99, rng=rng, **options).pvalue < 0.05


def root(name, goal="size", limit=8.0, fails=False, **design):
    name = f"Unit root: {name}"
    return Design(name, partial(walk, **design), unit_root, goal, limit, fails=fails)


def stationary(coefficient, nobs):
    return Design(
        f"Unit root: a stationary series with root {coefficient:g}, n = {nobs}",
        lambda rng: autoregression(rng.normal(size=nobs), coefficient),
        unit_root,
        "power",
        unchecked=partial(unit_root, lags="aic", method="residual"),
    )


def variance_interval(series, rng):
    boot = be.bootstrap(series, np.var, vectorized=True, method="block", reps=REPS, rng=rng)
    low, high = boot.conf_int().iloc[0]
    return not low <= 1 <= high


def returns(name, arch, persistence, **goal):
    def draw(rng):
        return garch(rng, (500,), arch, persistence)

    return Design(
        f"Block interval for the variance of {name}, n = 500", draw, variance_interval, **goal
    )


DESIGNS = [
    poverty("Headcount of 10%, n = 50", 50, 0.1),
    poverty("Headcount of 30%, n = 100", 100, 0.3),
    poverty("Headcount of 5%, n = 40", 40, 0.05),
    poverty("Poverty gap with 10% poor, n = 50", 50, 0.1, power=1),
    Design(
        "Median regression of a 1 to 5 rating, n = 100",
        partial(ratings, 100, RATINGS),
        median_regression,
    ),
    Design(
        "Median regression of a rating with 54% at or below its median, n = 100",
        partial(ratings, 100, CLOSE_RATINGS),
        median_regression,
        "warning",
    ),
    Design(
        "Interval for the median of that rating",
        partial(ratings, 100, CLOSE_RATINGS),
        partial(median_interval, 3, "basic"),
        "warning",
    ),
    Design(
        "Interval for the median of continuous data, n = 100",
        lambda rng: rng.normal(size=100),
        partial(median_interval, 0, "percentile"),
        "sound",
    ),
    root("the changes' deviation falls from 3 to 1, n = 150", limit=8.8, before=3),
    root("it falls from 1.7 to 1, n = 100", nobs=100, before=1.7),
    root("it falls from 6 to 1, n = 100", fails=True, nobs=100, before=6),
    root("changes with a moving average of -0.8, n = 150", limit=12.8, ma=-0.8),
    root("a moving average of -0.5, n = 100", nobs=100, ma=-0.5),
    root("a moving average of -0.8, n = 80", "warning", 12.8, fails=True, nobs=80, ma=-0.8),
    root("independent changes, n = 100", "sound", nobs=100),
    stationary(0.3, 80),
    stationary(0.85, 120),
    returns("independent returns", 0, 0, goal="sound"),
    returns("GARCH returns (0.1, 0.7)", 0.1, 0.8, fails=True),
    returns("GARCH returns (0.15, 0.8)", 0.15, 0.95, fails=True),
]
