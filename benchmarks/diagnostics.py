"""The supF test against a refit of every date, and the cost of the fast double bootstrap."""

from functools import partial

import numpy as np
import statsmodels.api as sm
from harness import Race
from models import binary_fit

import bootstrap_econ as be

# The loop runs this many of the 999 replications, and its time is scaled up.
LOOP = 37


def regression():
    rng = np.random.default_rng(0)
    return sm.OLS(rng.standard_normal(200), sm.add_constant(rng.standard_normal((200, 4)))).fit()


def supf():
    res, rng = regression(), np.random.default_rng(1)
    x = res.model.exog

    def loop():
        for _ in range(LOOP):
            y = res.fittedvalues + rng.choice(res.resid, 200)

            def ssr(rows, y=y):
                return np.linalg.lstsq(x[rows], y[rows], rcond=None)[1][0]

            least = min(ssr(slice(date)) + ssr(slice(date, None)) for date in range(30, 171))
            yield (ssr(slice(None)) / least - 1) * 190 / 5

    return partial(be.supf_test, res, reps=999, rng=1), lambda: list(loop())


def iterated(call):
    return partial(call, iterate="fdb", reps=999, rng=1), partial(call, reps=999, rng=1)


RACES = [
    Race("supF, n=200, k=5, B=999", "lstsq at each date", 300, supf, 999 / LOOP),
    Race(
        "fast double supF",
        "single bootstrap",
        0.25,
        lambda: iterated(partial(be.supf_test, regression())),
    ),
    Race(
        "fast double probit LR",
        "single bootstrap",
        0.25,
        lambda: iterated(partial(be.bootstrap_test, binary_fit(sm.Probit), "x5 = 0")),
    ),
]
