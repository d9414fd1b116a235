"""One small fit of each model, on data in which x has no effect."""

import warnings
from functools import cache

import numpy as np
import pytest
import statsmodels.api as sm

import bootstrap_econ as be
from tests.support.helpers import autoregress, instrumented


def table(n=120, groups=20, seed=0):
    data, rng = instrumented(n, groups, seed), np.random.default_rng([seed, 2])
    u, v, w = rng.normal(size=(3, n))
    latent = 0.5 + 0.5 * data.z + u
    return data.assign(
        hours=latent.clip(lower=0),
        size=(3 + 0.2 * latent) ** 3 / 27,
        curve=1 + np.exp(0.4 * data.z) + v / 2,
        other=1 + data.a + 0.6 * u + w,
        latent=latent,
        high=(data.z + 0.2 + v > 0) * 1.0,
        level=autoregress(u + 0.4 * np.roll(u, 1), 0.5) + 2,
        kind=np.digitize(latent, [0, 1]),
        count=rng.negative_binomial(1, 1 / (1 + np.exp(1 + 0.3 * data.z))),
    )


def exponential(params, data):
    resid = data["curve"] - params["k"] - np.exp(params["b"] * data["z"] + params["x"] * data["x"])
    return [resid * data[name] for name in "zxa"] + [resid]


def refitted(model, formula, **fixed):
    return lambda data: be.wrap(model.from_formula(formula, data).fit(**fixed))


def formula(wrapper, text, **fixed):
    return lambda data, **options: wrapper.from_formula(text, data, **fixed | options)


CURVE = {"k": 1, "z_": 0.3, "x_": 0}
# Each builder, and the name of the parameter that is zero.
CASES = {
    "Tobit": (formula(be.BootstrapTobit, "hours ~ z + x"), "x"),
    "BoxCox": (formula(be.BootstrapBoxCox, "size ~ z + x"), "x"),
    "NLS": (formula(be.BootstrapNLS, "curve ~ k + exp(z_ * z + x_ * x)", start=CURVE), "x_"),
    "FWLS": (formula(be.BootstrapOLS, "latent ~ z + x", skedastic="w"), "x"),
    "ARIMA": (formula(be.BootstrapARIMA, "level ~ x", order=(1, 0, 1)), "x"),
    "System": (formula(be.BootstrapSystem, ["latent ~ z + x", "other ~ a"]), "latent:x"),
    "FIML": (
        formula(
            be.BootstrapSystem, ["y ~ x + z + e"], endog="e", instrument="a + b", estimator="fiml"
        ),
        "y:x",
    ),
    "GMM": (formula(be.BootstrapGMM, "y ~ x + z + [e ~ a + b]"), "x"),
    "Moments": (
        lambda data, **options: be.BootstrapGMM.from_moments(
            exponential, data, start={"k": 1, "b": 0.3, "x": 0}, **options
        ),
        "x",
    ),
    "QuantReg": (formula(be.BootstrapQuantReg, "latent ~ z + x", q=0.4), "x"),
    "Smoothed": (formula(be.BootstrapQuantReg, "latent ~ z + x", bandwidth="auto"), "x"),
    "MaxScore": (formula(be.BootstrapMaxScore, "high ~ z + x"), "x"),
    "Refit": (refitted(sm.NegativeBinomial, "count ~ z + x", disp=False), "x"),
}


@cache
def _shared_fit(name):
    return fit(name, table())


def fit(name, data=None, **options):
    if data is None and not options:
        return _shared_fit(name)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        return CASES[name][0](table() if data is None else data, **options)


each = pytest.mark.parametrize("name", CASES)
ROWS = [name for name in CASES if name != "ARIMA"]


def run(name, data=None, **options):
    return fit(name, data).bootstrap_test(CASES[name][1], **{"reps": 19, "rng": 1, **options})
