"""Tests of other models against loops that simulate and refit with statsmodels."""

from functools import partial

import numpy as np
import statsmodels.api as sm
from harness import Race
from scipy import signal
from statsmodels.sandbox.regression.gmm import IV2SLS
from statsmodels.tsa.vector_ar.util import varsim

import bootstrap_econ as be

# The loops run this many of the 999 replications, and their time is scaled up.
LOOP = 111


def binary_fit(model, n=1000, k=6):
    rng = np.random.default_rng(0)
    x = sm.add_constant(rng.standard_normal((n, k - 1)))
    return model(x[:, 1:-1].sum(axis=1) / 2 + rng.logistic(size=n) > 0, x).fit(disp=False)


def binary(model):
    res, rng = binary_fit(model), np.random.default_rng(1)
    x = res.model.exog

    def loop():
        null = model(res.model.endog, x[:, :-1]).fit(disp=False)
        probability, start = null.predict(), np.append(null.params, 0)
        for _ in range(LOOP):
            y = rng.random(len(x)) < probability
            full = model(y, x).fit(start, disp=False)
            yield 2 * (full.llf - model(y, x[:, :-1]).fit(start[:-1], disp=False).llf)

    return partial(be.bootstrap_test, res, "x5 = 0", reps=999, rng=1), lambda: list(loop())


def poisson(n=1000, k=6):
    rng = np.random.default_rng(0)
    x = sm.add_constant(rng.standard_normal((n, k - 1)))
    res = sm.Poisson(rng.poisson(np.exp(0.5 + x[:, 1:-1].sum(axis=1) / 4)), x).fit(disp=False)

    def loop():
        null = sm.Poisson(res.model.endog, x[:, :-1]).fit(disp=False)
        mean, start = null.predict(), np.append(null.params, 0)
        for _ in range(LOOP):
            y = rng.poisson(mean)
            full = sm.Poisson(y, x).fit(start, disp=False)
            yield 2 * (full.llf - sm.Poisson(y, x[:, :-1]).fit(start[:-1], disp=False).llf)

    return partial(be.bootstrap_test, res, "x5 = 0", reps=999, rng=1), lambda: list(loop())


def persistent(n, m):
    return signal.lfilter([1], [1, -0.5], np.random.default_rng(0).standard_normal((m, n))).T


def ar():
    y, rng = persistent(200, 1)[:, 0], np.random.default_rng(1)
    res = sm.tsa.AutoReg(y, 4).fit()

    def loop():
        null = sm.tsa.AutoReg(y, 3, hold_back=4).fit()
        polynomial = np.r_[1, -null.params[1:]]
        state = signal.lfiltic([1], polynomial, y[3:0:-1])
        for _ in range(LOOP):
            drive = null.params[0] + null.resid * rng.choice([-1, 1], 196)
            sample = np.r_[y[:4], signal.lfilter([1], polynomial, drive, zi=state)[0]]
            yield sm.tsa.AutoReg(sample, 4).fit(cov_type="HC1").tvalues[-1]

    return partial(be.bootstrap_test, res, "y.L4 = 0", reps=999, rng=1), lambda: list(loop())


def var():
    res = sm.tsa.VAR(persistent(200, 3)).fit(4)

    def loop():
        for _ in range(LOOP):
            sample = varsim(res.coefs, res.intercept, res.sigma_u, steps=200)
            yield sm.tsa.VAR(sample).fit(4).test_causality(0, 1).test_statistic

    null = [f"y1:L{lag}.y2" for lag in range(1, 5)]
    ours = partial(be.bootstrap_test, res, null, method="parametric", reps=999, rng=1)
    return ours, lambda: list(loop())


def iv(n=1000):
    rng = np.random.default_rng(0)
    z, (u, v) = sm.add_constant(rng.standard_normal((n, 8))), rng.standard_normal((2, n))
    x = np.column_stack([z[:, :4], z[:, 4:].sum(axis=1) / 5 + u + v])
    res = IV2SLS(u, x, z).fit()

    def loop():
        null = sm.OLS(u, z[:, :4]).fit()
        mean = z @ sm.OLS(x[:, 4], np.column_stack([z, null.resid])).fit().params[:-1]
        for _ in range(LOOP):
            signs, exog = rng.choice([-1, 1], n), x.copy()
            exog[:, 4] = mean + (x[:, 4] - mean) * signs
            yield IV2SLS(null.fittedvalues + null.resid * signs, exog, z).fit().tvalues[4]

    return partial(be.bootstrap_test, res, "x4 = 0", reps=999, rng=1), lambda: list(loop())


RACES = [
    Race(name, "statsmodels loop", floor, setup, 999 / LOOP)
    for name, floor, setup in [
        ("probit LR, n=1,000, k=6, B=999", 15, partial(binary, sm.Probit)),
        ("logit LR, n=1,000, k=6, B=999", 20, partial(binary, sm.Logit)),
        ("Poisson LR, n=1,000, k=6, B=999", 10, poisson),
        ("AR(4), n=200, B=999", 30, ar),
        ("VAR(4), 3 variables, n=200, B=999", 30, var),
        ("IV, n=1,000, k=5, 9 instruments, B=999", 10, iv),
    ]
]
