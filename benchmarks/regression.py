"""The wild and wild cluster bootstraps against wildboottest."""

from functools import partial

import numpy as np
import pandas as pd
import statsmodels.api as sm
from harness import Race
from wildboottest.wildboottest import wildboottest

import bootstrap_econ as be


def regression(n, k, clusters=None):
    rng = np.random.default_rng(0)
    exog = pd.DataFrame(rng.standard_normal((n, k)), columns=[f"x{j}" for j in range(k)])
    exog["x0"] = 1.0
    groups = None if clusters is None else rng.integers(clusters, size=n)
    return sm.OLS(pd.Series(rng.standard_normal(n), name="y"), exog), groups


def wild(n, k, clusters, reps):
    model, groups = regression(n, k, clusters)
    res = model.fit()
    return (
        partial(be.bootstrap_test, res, "x1 = 0", cluster=groups, reps=reps, rng=1),
        partial(wildboottest, model, param="x1", cluster=groups, B=reps, seed=1, show=False),
    )


def small():
    """A test as it is called inside a user's own simulation, against the fit that comes before."""
    model = regression(100, 4)[0]
    data = model.data.orig_exog.assign(y=model.endog)

    def fit():
        return sm.OLS.from_formula("y ~ x1 + x2 + x3", data).fit()

    res = fit()
    return lambda: res.bootstrap_test("x1 = 0", reps=999, rng=1).pvalue, fit


def wild_at_scale():
    res = regression(100_000, 10)[0].fit()
    return partial(be.bootstrap_test, res, "x1 = 0", rng=1)


RACES = [
    Race(name, "wildboottest", floor, partial(wild, *shape))
    for name, floor, shape in [
        ("wild, n=1,000, k=10, B=9,999", 10, (1000, 10, None, 9999)),
        ("wild cluster, n=10,000, k=20, G=50, B=99,999", 50, (10_000, 20, 50, 99_999)),
        ("wild cluster, n=100,000, k=20, G=1,000, B=9,999", 50, (100_000, 20, 1000, 9999)),
        ("wild cluster, n=1,000,000, k=20, G=50, B=9,999", 10, (1_000_000, 20, 50, 9999)),
    ]
]
RACES.append(Race("small test, n=100, k=4, B=999", "one formula fit", 0.33, small, rounds=20))
PEAKS = [("wild, n=100,000, k=10, B=9,999", 150, wild_at_scale)]
