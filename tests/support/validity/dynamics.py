"""Lagged outcomes in panels, regressions in changes, and leads."""

from functools import partial

import numpy as np
import pandas as pd
import statsmodels.api as sm

import bootstrap_econ as be
from tests.support.validity.runner import REPS, Design
from tests.support.validity.series import autoregression, variance_break, with_constant

BURN_IN = 40


def panel(
    rng,
    units=100,
    periods=8,
    roots=(0.5,),
    slope=0.0,
    effects=1.0,
    missing=0.0,
    growth=1.0,
    common=0.0,
    moving_average=0.0,
):
    """
    Return a shuffled panel with columns y, its lags, and a persistent x that shares its effects.

    The errors' standard deviation rises by the factor `growth` over the sample, and groups of five
    units share a shock of size `common`.
    """
    shape = (units, BURN_IN + periods)
    effect = effects * rng.normal(size=(units, 1))
    x = autoregression(rng.normal(size=shape), 0.7) + effect / 2
    errors = rng.normal(size=shape)
    errors += common * rng.normal(size=(units // 5 + 1, shape[1]))[np.arange(units) // 5]
    errors[:, 1:] += moving_average * errors[:, :-1].copy()
    errors[:, BURN_IN:] *= np.linspace(1, growth, periods)
    y = effect + slope * x + errors
    for period in range(len(roots), shape[1]):
        y[:, period] += y[:, period - len(roots) : period] @ roots[::-1]
    y[rng.random(shape) < missing] = np.nan
    unit, year = np.indices((units, periods)).reshape(2, -1)
    columns = {f"lag{j}": y[:, BURN_IN - j : -j].ravel() for j in range(1, len(roots) + 1)}
    columns |= {"x": x[:, BURN_IN:].ravel(), "y": y[:, BURN_IN:].ravel()}
    frame = pd.DataFrame(columns, pd.MultiIndex.from_arrays([unit, year], names=["unit", "year"]))
    return frame.dropna().sample(frac=1, random_state=rng)


def fitted(frame, absorb="unit", drop=(), **options):
    exog = frame.drop(columns=["y", *drop]).assign(const=1.0)
    return be.BootstrapOLS(sm.OLS(frame["y"], exog).fit(), absorb=absorb, **options)


def panel_test(null, size=1, absorb="unit", drop=(), **options):
    def rejects(frame, rng):
        cluster = frame.index.get_level_values("unit").to_numpy() // size if size else None
        model = fitted(frame, absorb, drop)
        return (
            model.bootstrap_test(null, cluster=cluster, reps=REPS, rng=rng, **options).pvalue < 0.05
        )

    return rejects


def panel_interval(name, truth, drop=()):
    def misses(frame, rng):
        estimates = fitted(frame, drop=drop).bootstrap_params(cluster="unit", reps=REPS, rng=rng)
        lower, upper = estimates.conf_int().loc[name]
        return not lower <= truth <= upper

    return misses


def with_interaction(rng):
    frame = panel(rng)
    return frame.assign(product=frame["lag1"] * frame["x"])


def changes(rng, nobs=100, root=1.0, momentum=0.0, before=1.0, level_lag=1, partner=True):
    """Return a regression of the change in y on its lagged level, and on an unrelated walk."""
    shocks = rng.normal(size=nobs + 2) * variance_break(nobs + 2, before)
    y = autoregression(shocks, momentum)
    y, x = y.cumsum() if root == 1 else autoregression(y, root), rng.normal(size=nobs + 2).cumsum()
    columns = [y[2 - level_lag : -level_lag], *([x[1:-1], np.diff(x)[1:]] if partner else [])]
    columns += [np.diff(y)[:-1]] if momentum else []
    return sm.OLS(np.diff(y)[1:], with_constant(*columns)).fit()


def series_test(null, **options):
    return lambda fit, rng: (
        be.wrap(fit).bootstrap_test(null, reps=REPS, rng=rng, **options).pvalue < 0.05
    )


def projection(rng, nobs=150, root=0.95, horizon=8):
    y = autoregression(rng.normal(size=nobs + horizon + 1), root)
    return sm.OLS(y[horizon + 1 :], with_constant(y[1 : nobs + 1], y[:nobs])).fit(), root**horizon


def projection_misses(data, rng):
    fit, truth = data
    lower, upper = be.wrap(fit).bootstrap_params(reps=REPS, rng=rng).conf_int().loc["x1"]
    return not lower <= truth <= upper


def seasonal(rng):
    y = autoregression(rng.normal(size=(4, 31)), 0.7).T.ravel()
    return sm.OLS(y[4:], with_constant(y[:-4])).fit()


ALONE = ("x",)
DESIGNS = [
    Design(
        "Unit effects, a lag of 0.5, 100 units by 8 periods",
        panel,
        panel_test("lag1 = 0.5", drop=ALONE),
    ),
    Design(
        "The same, 50 units by 30 periods",
        partial(panel, units=50, periods=30),
        panel_test("lag1 = 0.5", drop=ALONE),
    ),
    Design(
        "Unit effects, a lag of 0.2, 15 units by 20 periods, no clusters",
        partial(panel, units=15, periods=20, roots=(0.2,)),
        panel_test("lag1 = 0.2", size=0),
    ),
    Design(
        "Unit effects, a lag of 0.9, 400 units by 4 periods, growing variance",
        partial(panel, units=400, periods=4, roots=(0.9,), growth=1.5),
        panel_test("lag1 = 0.9"),
        fails=True,
    ),
    Design(
        "Unit and year effects, two lags, a tenth of the outcomes missing",
        partial(panel, periods=10, roots=(0.5, 0.2), slope=0.5, missing=0.1),
        panel_test("lag1 = 0.5", absorb=["unit", "year"]),
    ),
    Design(
        "Unit effects and a lag of 0.7: the test of another regressor",
        partial(panel, periods=6, roots=(0.7,), slope=1.0),
        panel_test("x = 1"),
    ),
    Design(
        "Unit effects and a lag, with shocks common to 12 clusters of units",
        partial(panel, units=60, common=1.0),
        panel_test("lag1 = 0.5", size=5),
    ),
    Design(
        "Unit effects and a lag, with moving average errors",
        partial(panel, moving_average=0.4),
        panel_test("lag1 = 0.5"),
        "warning",
    ),
    Design(
        "Unit effects, a lag and its interaction",
        with_interaction,
        panel_test("lag1 = 0.5"),
        "warning",
    ),
    Design(
        "Interval for a lag of 0.5 with unit effects, 100 units by 8 periods",
        panel,
        panel_interval("lag1", 0.5, ALONE),
    ),
    Design(
        "Interval for a lag of 0.8 with unit effects, 100 units by 5 periods",
        partial(panel, periods=5, roots=(0.8,), slope=0.5),
        panel_interval("lag1", 0.8),
        fails=True,
    ),
    Design(
        "Change in a random walk on its lagged level and on another walk",
        changes,
        series_test("x1 = 0"),
    ),
    Design(
        "Change on the lagged level, a root of 0.8",
        partial(changes, root=0.8, partner=False),
        series_test("x1 = -0.2"),
    ),
    Design(
        "Change on the level at lag 2 and the lagged change, 50 rows, falling variance",
        partial(changes, nobs=50, momentum=0.5, before=3.0, level_lag=2, partner=False),
        series_test("x1 = 0"),
    ),
    Design(
        "Interval for the response at 8 periods, a root of 0.95",
        projection,
        projection_misses,
        limit=16,
    ),
    Design(
        "Interval for the response at 3 periods, a root of 0.7",
        partial(projection, root=0.7, horizon=3),
        projection_misses,
    ),
    Design(
        "Interval for the response at 12 periods, a root of 0.98, 100 rows",
        partial(projection, nobs=100, root=0.98, horizon=12),
        projection_misses,
        limit=16,
        fails=True,
    ),
    Design("A seasonal autoregression on lag 4 alone", seasonal, series_test("x1 = 0.7"), "sound"),
    Design(
        "A pooled panel with a lag and no unit effects",
        partial(panel, units=40, effects=0.0, slope=0.5),
        panel_test("lag1 = 0.5", absorb=None),
        "sound",
    ),
    Design(
        "The same, a false null",
        partial(panel, units=40, effects=0.0, slope=0.5),
        panel_test("lag1 = 0.6", absorb=None),
        "power",
        unchecked=panel_test("lag1 = 0.6", absorb=None, recursive=False),
    ),
]
