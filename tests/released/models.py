"""Small seeded data sets, and a fit or a wrapper of each kind, for the catalogue of calls."""

from functools import cache

import numpy as np
import pandas as pd
import statsmodels.api as sm
import statsmodels.formula.api as smf
from statsmodels.miscmodels.ordinal_model import OrderedModel
from statsmodels.sandbox.regression.gmm import IV2SLS, LinearIVGMM

import bootstrap_econ as be


@cache
def rows(n=120):
    """Independent rows with normal errors, strong instruments and even clusters."""
    rng = np.random.default_rng(20)
    d = pd.DataFrame(rng.normal(size=(n, 6)), columns=["x", "z", "v", "i1", "i2", "i3"])
    u, e, other = rng.normal(size=(3, n))
    d["firm"], d["year"] = np.divmod(np.arange(n), 4)
    d["few"], d["region"], d["shift"] = d.firm % 6, d.firm % 3, np.arange(n) % 11
    d["w"] = rng.uniform(0.7, 1.4, n)
    d["y"] = 1 + 0.6 * d.x + u
    d["y2"] = 0.5 + 0.5 * d.v + 0.4 * u + other
    d["p"] = d.i1 + d.i2 + d.i3 + 0.4 * u + e
    d["q"] = 1 + 0.5 * d.p + 0.5 * d.x + u
    d["binary"] = (d.y > 1).astype(float)
    d["count"] = rng.poisson(np.exp(0.6 + 0.3 * d.x))
    d["positive"] = np.exp(1 + 0.4 * d.x + 0.3 * u)
    d["censored"] = d.y.clip(lower=0)
    d["curve"] = 2 * np.exp(0.4 * d.x) + 0.5 * u
    d["grade"] = np.digitize(d.y, [0.5, 1.5])
    d["spread"] = rng.negative_binomial(3, 3 / (3 + np.exp(1 + 0.3 * d.x)))
    return d


@cache
def series(n=90):
    """Two stationary series, one exact lag, and a random walk."""
    rng = np.random.default_rng(21)
    e = rng.normal(size=(n + 1, 4))
    y = e[:, :2].copy()
    for t in range(1, n + 1):
        y[t] += y[t - 1] @ np.array([[0.5, 0.1], [0.1, 0.4]])
    columns = {"a": y[1:, 0], "b": y[1:, 1], "lag": y[:-1, 0], "x": e[1:, 2]}
    return pd.DataFrame({**columns, "walk": e[1:, 3].cumsum()})


def ols(formula="y ~ x + z", **options):
    return smf.ols(formula, rows()).fit(**options)


def discrete(kind, formula, **options):
    return getattr(sm, kind).from_formula(formula, rows()).fit(disp=False, **options)


def glm(y, family, **options):
    return smf.glm(f"{y} ~ x + z", rows(), family=family, **options).fit()


def formula(wrapper, text, data=rows, **options):
    return getattr(be, "Bootstrap" + wrapper).from_formula(text, data(), **options)


def clustered():
    return {"cov_type": "cluster", "cov_kwds": {"groups": rows().firm}}


def instrumented(model):
    d = sm.add_constant(rows())
    return model(d.q, d[["const", "x", "z", "p"]], d[["const", "x", "z", "i1", "i2", "i3"]])


def linearmodels(kind, text, **options):
    import linearmodels

    d = rows() if kind.startswith("IV") else rows().set_index(["firm", "year"])
    return getattr(linearmodels, kind).from_formula(text, d).fit(**options)


def moments(params, data):
    ratio = data["positive"] / np.exp(params["a"] + params["b"] * data["x"]) - 1
    return [ratio, ratio * data["x"], ratio * data["z"]]


def spherical(params):
    return params["variance"] * np.eye(3)


IV = "q ~ x + z + [p ~ i1 + i2 + i3]"
LINEAR_IV = "q ~ 1 + x + z + [p ~ i1 + i2 + i3]"
HAC = {"cov_type": "HAC", "cov_kwds": {"maxlags": 2}}
CURVE = {"text": "curve ~ a * exp(b * x) + z0 * z", "start": {"a": 1, "b": 0.1, "z0": 0}}
SUR = ["y ~ x + z", "y2 ~ v"]
SIMULTANEOUS = {"text": ["q ~ p + x + z", "y2 ~ v"], "endog": "p", "instrument": "i1 + i2 + i3"}

#: One model of each family: how to make it, and a coefficient that is zero in truth.
FAMILIES = {
    "ols": (ols, "z"),
    "nls": (lambda: formula("NLS", **CURVE), "z0"),
    "ar": (lambda: sm.tsa.AutoReg(series().a, 2).fit(), "a.L2"),
    "var": (lambda: sm.tsa.VAR(series()[["a", "b"]]).fit(2), "a:L2.b"),
    "iv": (lambda: instrumented(IV2SLS).fit(), "z"),
    "system": (lambda: formula("System", SUR), "y:z"),
    "arima": (lambda: sm.tsa.ARIMA(series().a, order=(1, 0, 1)).fit(), "ma.L1"),
    "probit": (lambda: discrete("Probit", "binary ~ x + z"), "z"),
    "logit": (lambda: discrete("Logit", "binary ~ x + z"), "z"),
    "poisson": (lambda: discrete("Poisson", "count ~ x + z"), "z"),
    "tobit": (lambda: formula("Tobit", "censored ~ x + z"), "z"),
    "boxcox": (lambda: formula("BoxCox", "positive ~ x + z"), "z"),
    "gmm": (lambda: formula("GMM", IV), "z"),
    "quantile": (lambda: smf.quantreg("y ~ x + z", rows()).fit(q=0.43), "z"),
    "maxscore": (lambda: formula("MaxScore", "binary ~ x + z"), "z"),
    "rlm": (lambda: smf.rlm("y ~ x + z", rows()).fit(), "z"),
}

#: The families' other forms, likewise.
VARIANTS = {
    "ols formula": (lambda: formula("OLS", "y ~ x + z"), "z"),
    "ols arrays": (
        lambda: sm.OLS(rows().y.to_numpy(), sm.add_constant(rows()[["x", "z"]].to_numpy())).fit(),
        "x2",
    ),
    "ols robust": (lambda: ols(cov_type="HC1"), "z"),
    "ols clustered": (lambda: ols(**clustered()), "z"),
    "ols hac": (lambda: ols(**HAC), "z"),
    "wls": (lambda: smf.wls("y ~ x + z", rows(), weights=rows().w).fit(), "z"),
    "wls formula": (lambda: formula("OLS", "y ~ x + z", weights="w"), "z"),
    "absorb": (lambda: be.BootstrapOLS(ols(), absorb="firm"), "z"),
    "absorb two": (lambda: formula("OLS", "y ~ x + z", absorb=["firm", "shift"]), "z"),
    "lags found": (lambda: smf.ols("a ~ lag + x", series()).fit(), "x"),
    "lags declared": (lambda: formula("OLS", "a ~ lag + x", series, lags={"lag": 1}), "x"),
    "skedastic": (lambda: formula("OLS", "y ~ x + z", skedastic="w"), "z"),
    "linearmodels panel": (
        lambda: linearmodels(
            "PanelOLS", "y ~ x + z + EntityEffects", cov_type="clustered", cluster_entity=True
        ),
        "z",
    ),
    "linearmodels pooled": (lambda: linearmodels("PooledOLS", "y ~ 1 + x + z"), "z"),
    "linearmodels iv": (lambda: linearmodels("IV2SLS", LINEAR_IV), "z"),
    "linearmodels liml": (lambda: linearmodels("IVLIML", LINEAR_IV), "z"),
    "iv formula": (lambda: formula("IV2SLS", IV), "z"),
    "iv absorb": (lambda: formula("IV2SLS", IV, absorb="region", weights="w"), "z"),
    "liml": (lambda: formula("IV2SLS", IV, estimator="liml"), "z"),
    "fuller": (lambda: be.BootstrapIV2SLS(model("iv"), fuller=4), "z"),
    "probit formula": (lambda: formula("Probit", "binary ~ x + z", newton_steps=3), "z"),
    "probit clustered": (lambda: discrete("Probit", "binary ~ x + z", **clustered()), "z"),
    "logit formula": (lambda: formula("Logit", "binary ~ x + z", offset=rows().w), "z"),
    "poisson robust": (lambda: discrete("Poisson", "count ~ x + z", cov_type="HC0"), "z"),
    "glm formula": (
        lambda: formula("GLM", "count ~ x + z", family=sm.families.Poisson(), exposure=rows().w),
        "z",
    ),
    "glm gamma": (lambda: glm("positive", sm.families.Gamma(sm.families.links.Log())), "z"),
    "glm gaussian": (lambda: glm("y", sm.families.Gaussian(), var_weights=rows().w), "z"),
    "glm cloglog": (lambda: glm("binary", sm.families.Binomial(sm.families.links.CLogLog())), "z"),
    "glm negative binomial": (lambda: glm("spread", sm.families.NegativeBinomial(alpha=0.3)), "z"),
    "ar formula": (lambda: formula("AR", "a ~ x", series, lags=1, bias_correct=True), "x"),
    "ar stationary": (lambda: be.BootstrapAR(model("ar"), initial="stationary"), "a.L2"),
    "arima formula": (lambda: formula("ARIMA", "walk ~ 1", series, order=(1, 1, 0)), "ar.L1"),
    "var formula": (lambda: formula("VAR", "a + b ~ 1", series, lags=2), "a:L2.b"),
    "var corrected": (lambda: be.BootstrapVAR(model("var"), bias_correct=True), "a:L2.b"),
    "quantile formula": (lambda: formula("QuantReg", "y ~ x + z", q=0.31), "z"),
    "quantile smoothed": (lambda: formula("QuantReg", "y ~ x + z", bandwidth="auto"), "z"),
    "tobit two limits": (lambda: formula("Tobit", "y.clip(0, 2.5) ~ x + z", right=2.5), "z"),
    "nls weighted": (lambda: formula("NLS", **CURVE, weights="w"), "z0"),
    "nls skedastic": (lambda: formula("NLS", **CURVE, skedastic="w"), "z0"),
    "system iterated": (lambda: formula("System", SUR, estimator="iterated"), "y:z"),
    "system 3sls": (lambda: formula("System", **SIMULTANEOUS), "q:z"),
    "system fiml": (lambda: formula("System", **SIMULTANEOUS, estimator="fiml"), "q:z"),
    "gmm fit": (lambda: instrumented(LinearIVGMM).fit(maxiter=2, optim_args={"disp": 0}), "z"),
    "gmm hac": (lambda: formula("GMM", IV, **HAC), "z"),
    "gmm iterated": (lambda: formula("GMM", IV, steps="iterated"), "z"),
    "gmm moments": (
        lambda: be.BootstrapGMM.from_moments(moments, rows(), start={"a": 1, "b": 0.1}),
        "b - 0.4",
    ),
    "gmm covariances": (
        lambda: be.BootstrapGMM.from_covariances(
            spherical, rows()[["x", "z", "v"]], start={"variance": 1}
        ),
        "variance - 1",
    ),
    "mnlogit": (lambda: discrete("MNLogit", "grade ~ x + z"), "1:z"),
    "negative binomial": (lambda: discrete("NegativeBinomial", "spread ~ x + z"), "z"),
    "ordered": (
        lambda: OrderedModel(rows().grade, rows()[["x", "z"]]).fit(method="bfgs", disp=False),
        "z",
    ),
}

MODELS = FAMILIES | VARIANTS


@cache
def model(name):
    return MODELS[name][0]()


def term(name):
    return MODELS[name][1]
