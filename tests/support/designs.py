"""Simulated fits where asymptotic tests are off, each with a null that `effect` makes false."""

import numpy as np
import pandas as pd
import statsmodels.api as sm
from statsmodels.sandbox.regression.gmm import IV2SLS

from tests.support.helpers import autoregress


def probit(rng, effect, model=sm.Probit):
    x = sm.add_constant(rng.normal(size=(50, 9)))
    u = rng.normal(size=50) if model is sm.Probit else rng.logistic(size=50)
    y = (0.5 * x[:, 1] + effect * (1 if model is sm.Probit else 1.7) * x[:, 2] + u > 0) * 1.0
    with np.errstate(all="ignore"):
        return model(y, x).fit(disp=False, method="lbfgs", warn_convergence=False), np.eye(10)[2:]


def logit(rng, effect):
    return probit(rng, effect, sm.Logit)


def clustered_logit(rng, effect):
    g = np.arange(300) // 25
    x, u = rng.normal(size=(2, 300)) / 2 + rng.normal(size=(2, 12))[:, g]
    model = sm.Logit(effect * x + u + rng.logistic(size=300) > 0, sm.add_constant(x))
    return model.fit(disp=False, cov_type="cluster", cov_kwds={"groups": g}), "x1"


def ar(rng, effect):
    y = autoregress(rng.normal(size=150), 0.9 - effect * 0.6)[100:]
    return sm.tsa.AutoReg(y, 1, "ct").fit(), "y.L1 = 0.9"


def var(rng, effect):
    shocks = np.linalg.cholesky(0.3 * np.eye(3) + 0.7) @ rng.normal(size=(3, 140))
    series = autoregress(shocks, 0.9)
    series[0] += effect * autoregress(np.roll(series[1], 1), 0.5)
    return sm.tsa.VAR(series[:, 100:].T).fit(1), "y1:L1.y2, y1:L1.y3"


def iv(rng, effect, clusters=None):
    z, (u, v) = rng.normal(size=(100, 6)), rng.normal(size=(2, 100))
    if clusters is not None:
        z = (z + rng.normal(size=(20, 6))[clusters]) / np.sqrt(2)
        u, v = (np.array([u, v]) + rng.normal(size=(2, 20))[:, clusters]) / np.sqrt(2)
    # Power needs an instrument with some strength.
    x = (0.3 + effect) * z[:, 0] + 0.9 * u + np.sqrt(0.19) * v
    return IV2SLS(effect * x + u, sm.add_constant(x), sm.add_constant(z)).fit(), "x1"


def clustered_iv(rng, effect):
    return iv(rng, effect, np.arange(100) // 5)


def serial(rng, effect):
    x, u = autoregress(rng.normal(size=(2, 200)), 0.7)[:, 100:]
    return sm.OLS(effect * x + u, sm.add_constant(x)).fit(), "x1"


def market(n=80, seed=0):
    """Demand depends on last period's quantity; c, the supplier's cost, is excluded from it."""
    a, b, c, u, v = np.random.default_rng(seed).normal(size=(5, n))
    q, p = np.zeros((2, n))
    for t in range(n):
        demand, supply = 2 + a[t] + 0.5 * q[t - 1] + u[t], 1 - c[t] + b[t] + v[t] + u[t] / 2
        p[t] = (demand - supply) / 2
        q[t] = demand - p[t]
    return pd.DataFrame({"q": q, "p": p, "a": a, "b": b, "c": c}).assign(last=lambda d: d.q.shift())


EQUATIONS = {"d": "q ~ a + last + p", "s": "q ~ b + c + p"}
