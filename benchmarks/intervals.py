"""Intervals, standard errors and response bands against their peers."""

from functools import partial

import numpy as np
import statsmodels.api as sm
from arch.bootstrap import IIDBootstrap
from harness import Race
from models import persistent
from regression import regression
from scipy import stats

import bootstrap_econ as be


def inverted():
    model, groups = regression(100_000, 20, 50)
    res, options = model.fit(), {"cluster": groups, "rng": 1}
    return partial(be.bootstrap_conf_int, res, "x1", **options), partial(
        be.bootstrap_test, res, "x1", **options
    )


def whole_fit():
    model, groups = regression(10_000, 11, 50)
    res, terms = model.fit(), [f"x{j}" for j in range(1, 11)]
    return (
        lambda: be.bootstrap_fit(res, terms, cluster=groups, rng=1).conf_int(),
        lambda: [be.bootstrap_conf_int(res, term, cluster=groups, rng=1) for term in terms],
    )


def pairs():
    res = regression(1000, 10)[0].fit()

    def arch():
        draws = IIDBootstrap(res.model.exog, res.model.endog, seed=1)
        return draws.apply(lambda x, y: np.linalg.lstsq(x, y, rcond=None)[0], 9999).std(axis=0)

    return lambda: be.bootstrap_params(res, method="pairs", rng=1).bse, arch


def bands():
    res = sm.tsa.VAR(persistent(200, 3)).fit(4)
    return (
        lambda: be.irf_bands(res, 20, bias_correct=False, reps=999, rng=1).lower,
        partial(res.irf_errband_mc, orth=True, repl=999, steps=20),
    )


def vectorized():
    x = np.random.default_rng(0).exponential(size=1000)
    return (
        lambda: be.bootstrap(x, np.mean, vectorized=True, rng=1).conf_int(),
        partial(stats.bootstrap, (x,), np.mean, method="percentile"),
    )


RACES = [
    Race("inverted wild cluster set, n=100,000, k=20, G=50", "one test", 0.2, inverted),
    Race("bootstrap_fit of ten terms, n=10,000, G=50", "ten sets", 1, whole_fit),
    Race("pairs errors, n=1,000, k=10, B=9,999", "arch with lstsq", 10, pairs),
    Race("response bands, VAR(4), 20 periods, B=999", "irf_errband_mc", 75, bands),
    Race("vectorised mean, n=1,000, B=9,999", "scipy.stats.bootstrap", 1, vectorized),
]
