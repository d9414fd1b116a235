"""
A catalogue of seeded calls of the public interface: `CALLS` maps a name to a function of nothing.

Some calls are refused, on purpose. Add calls freely, but do not change one that has figures in
``figures.json``, nor the data in ``models.py``.
"""

import numpy as np
import statsmodels.api as sm
import statsmodels.formula.api as smf
from scipy import stats

import bootstrap_econ as be

from .models import FAMILIES, HAC, MODELS, discrete, formula, model, ols, rows, series, term

CALLS = {}
SEEDED = {"reps": 19, "rng": 1}
SCHEMES = ["wild", "residual", "parametric", "pairs", "score", "sieve", "block", "el", "subsample"]
#: Models whose every replication is a fit by statsmodels, which get few calls.
REFITTED = {"rlm", "mnlogit", "negative binomial", "ordered"}


def add(name, call):
    assert name not in CALLS, name
    CALLS[name] = call


def spell(value):
    """Write an argument into a call's name, in a way that does not depend on the package."""
    if isinstance(value, dict):
        return " ".join(f"{key}={spell(item)}" for key, item in value.items())
    if isinstance(value, list | tuple):
        return "[" + ", ".join(map(spell, value)) + "]"
    return value.__name__ if callable(value) else str(value)


class Later:
    """An argument that is made when the call is, so that importing the catalogue runs nothing."""

    def __init__(self, label, make):
        self.label, self.make = label, make

    def __str__(self):
        return self.label


def made(value):
    if isinstance(value, dict):
        return {key: made(item) for key, item in value.items()}
    if isinstance(value, list):
        return [made(item) for item in value]
    return value.make() if isinstance(value, Later) else value


def scheme(kind, *args, **options):
    label = ", ".join(filter(None, [*map(spell, args), spell(options)]))
    return Later(f"{kind}({label})", lambda: getattr(be, kind)(*made([*args]), **made(options)))


def fit(name):
    return Later(name, lambda: model(name))


def rival(text, kind="OLS"):
    return Later(text, lambda: ols(text) if kind == "OLS" else discrete(kind, text))


def column(name, data=rows):
    return Later(str(name), lambda: data()[name])


def public(name):
    return Later(name, lambda: getattr(be, name))


def call(function, *args, then=None, **options):
    """Add a seeded call. A first argument that is a string names a model."""
    args = [fit(args[0]) if isinstance(args[0], str) else args[0], *args[1:]]
    words = [function.removeprefix("bootstrap_"), *map(spell, args), spell(options)]
    seeded = {} if function == "jackknife" else SEEDED

    def run():
        result = getattr(be, function)(*made(args), **(seeded | made(options)))
        return then(result) if then else result

    add("; ".join(filter(None, [*words, then and then.__name__])), run)


def hypothesis_test(name, hypothesis=None, **options):
    call("bootstrap_test", name, hypothesis or f"{term(name)} = 0", **options)


def study(name, hypothesis, **options):
    call("size_study", name, hypothesis, **({"sims": 6} | options))


def ratio(params):
    return params["z"] / params["x"]


def both(params):
    return [params["z"] * params["x"], params["x"] ** 2 - 0.36]


def signs(rng, size):
    return np.where(rng.random(size) < 0.5, -1.0, 1.0)


def mean_square(sample):
    return float(np.mean(np.asarray(sample.endog) ** 2))


def correlation(data):
    return np.corrcoef(data["x"], data["y"])[0, 1]


def location_and_scale(data):
    return {"mean": data.mean(), "scale": data.std()}


def standard_error(data):
    return data.std() / len(data) ** 0.5


def draw(rng):
    return 1 + rows().x.to_numpy() * (0.6 + rng.normal(size=len(rows())))


def draw_fit(rng):
    return smf.ols("y ~ x + z", rows().assign(y=draw(rng))).fit()


def draw_walk(rng):
    return rng.normal(size=len(series())).cumsum()


def every_kind(result):
    kinds = [
        "normal",
        "percentile",
        "basic",
        "bc",
        "bca",
        "studentized",
        "symmetric",
        "shortest",
        "calibrated",
    ]
    intervals = {kind: result.conf_int(0.2, kind) for kind in kinds}
    return intervals | {"P value": result.calibrated_pvalue(0.1), "cov": result.cov_params()}


def studentized(result):
    return {"studentized": result.conf_int(0.2, "studentized")}


def accelerated(result):
    return {"bca": result.conf_int(0.2, "bca")}


def other_pvalues(result):
    return {"randomized": result.randomized_pvalue(2), "smoothed": result.smoothed_pvalue()}


def against_zero(result):
    return dict(result.test(0.0).items())


def describe(name):
    """Return what a wrapper shows of its estimates."""
    res = model(name)
    wrapper = res if hasattr(res, "dgp") else be.wrap(res)
    shown = {"params": wrapper.params, "wrapper": type(wrapper).__name__}
    if wrapper is res:
        for key in ("bse", "llf", "aic", "bic", "summary"):
            try:
                value = getattr(wrapper.results, key)
                shown[key] = str(value()) if key == "summary" else value
            except (AttributeError, NotImplementedError) as error:
                shown[key] = type(error).__name__
    return shown


def dgp(name, hypothesis=None, **options):
    def run():
        res = model(name)
        return (res if hasattr(res, "dgp") else be.wrap(res)).dgp(hypothesis, **made(options))

    add("; ".join(filter(None, ["dgp", name, hypothesis, spell(options)])), run)


# Every model with its defaults, and every family with every scheme, accepted or not.
for name in MODELS:
    add(f"estimates; {name}", lambda name=name: describe(name))
    hypothesis_test(name)
    if name not in REFITTED - {"rlm"}:
        call("bootstrap_params", name)
for name in FAMILIES:
    dgp(name, f"{term(name)} = 0")
    for method in SCHEMES:
        if (name, method) != ("rlm", "pairs"):
            hypothesis_test(name, method=method)
    if name not in REFITTED:
        hypothesis_test(name, cluster="firm" if name != "iv" else column("firm"))
        hypothesis_test(name, iterate="fdb")
        hypothesis_test(name, restricted=False, statistic="wald")
for name in ["wls", "absorb", "lags found", "skedastic", "liml", "system 3sls", "glm gamma"]:
    for method in ["wild", "residual", "parametric", "pairs", "block"]:
        hypothesis_test(name, method=method)
for name in ["ols", "quantile", "maxscore", "rlm"]:
    dgp(name)
dgp("ols", "z = 0", method="pairs", cluster="firm")
dgp("ar", recursive=False)
add("method of a fit; test", lambda: model("ols").bootstrap_test("z = 0", **SEEDED))
add("method of a fit; interval", lambda: model("ols").bootstrap_conf_int("z", reps=99, rng=1))
add("method of a fit; params", lambda: model("probit").bootstrap_params(**SEEDED))
add("method of a wrapper", lambda: be.wrap(model("logit")).bootstrap_test("z = 0", **SEEDED))

# The schemes' options.
for method in [
    *(scheme("Wild", law) for law in ["webb", "mammen", "normal", "uniform", "gamma", signs]),
    *(scheme("Wild", transform=transform) for transform in ["none", "jackknife"]),
    *(scheme("Residual", rescale) for rescale in ["leverage", "none"]),
    scheme("Residual", unrestricted_residuals=True),
    scheme("Parametric", Later("t(5)", lambda: stats.t(5))),
    scheme("Pairs", strata="region"),
    scheme("Sieve", 2),
    scheme("Sieve", 1, innovations="wild"),
    *(scheme("Block", 5, kind) for kind in ["moving", "circular", "nonoverlapping", "stationary"]),
    scheme("Block", 5, resample="rows"),
]:
    hypothesis_test("ols", method=method)
for name in ["ar", "var", "iv", "probit", "gmm"]:
    hypothesis_test(name, method=scheme("Block", 4, "circular", "rows"))
hypothesis_test("probit", method=scheme("Score", "webb"))
hypothesis_test("iv", method=scheme("Wild", "mammen"))
hypothesis_test("ar", recursive=False)
hypothesis_test("var", recursive=False)

# Clusters and covariances.
for cov_type in ["nonrobust", "HC0", "HC1", "HC2", "HC3"]:
    hypothesis_test("ols", method="wild", cov_type=cov_type)
for name in ["ols", "iv", "nls", "poisson"]:
    hypothesis_test(name, **HAC)
for cov_type in ["cluster", "CR3"]:
    for transform in ["none", "hc2", "jackknife"]:
        hypothesis_test(
            "ols", cluster="firm", cov_type=cov_type, method=scheme("Wild", transform=transform)
        )
for name in ["ols", "absorb", "wls", "iv formula", "logit"]:
    hypothesis_test(name, cluster=["firm", "shift"])
    hypothesis_test(name, cluster="firm", method="pairs")
    hypothesis_test(name, cluster="firm", cov_type="CR3")
hypothesis_test("ols", cluster="few", method="wild")
hypothesis_test("ols", cluster="few", method=scheme("Wild", "rademacher"), reps=99)
hypothesis_test("ols", cluster="few", method=scheme("Wild", level="firm"))
hypothesis_test("ols", cluster="few", method=scheme("Wild", level=False))
hypothesis_test("ols", cluster="firm", method=scheme("Pairs", nested=True))
hypothesis_test("ols", cluster=["firm", "shift"], method="pairs")
hypothesis_test("ols", cluster="firm", restricted=False)
hypothesis_test("ols", "x = 0.6, z = 0", cluster="firm")

# Statistics, hypotheses and iteration.
for name in ["ols", "iv", "probit", "tobit", "nls", "gmm", "system"]:
    for statistic in ["t", "F", "lr", "lm"]:
        hypothesis_test(name, statistic=statistic)
for alternative in ["symmetric", "equal-tail", "larger", "smaller"]:
    hypothesis_test("ols", alternative=alternative)
hypothesis_test("probit", alternative="larger")
hypothesis_test("iv", "p = 0.5")
hypothesis_test("iv", "p = 0.5", statistic="ar")
hypothesis_test("liml", "p = 0.5")
hypothesis_test("boxcox", "lambda = 0")
hypothesis_test("ols", ["x = 0.6", "z = 0"])
hypothesis_test("ols", {"x": 0.6})
hypothesis_test("ols", ([[0, 1, 1]], [0.6]))
call("bootstrap_test", rival("y ~ x + C(region)"), "C(region)")
call("bootstrap_test", "ols", "z = 0", then=other_pvalues)
for name in ["ols", "iv", "probit", "gmm"]:
    hypothesis_test(name, ratio)
hypothesis_test("ols", both)
hypothesis_test("ols", ratio, restricted=False, cluster="firm")
for name in ["ols", "logit", "ar", "iv"]:
    call("bootstrap_test", name)
    hypothesis_test(name, iterate="double", inner_reps=9)
hypothesis_test("ols", iterate="fdb", cluster="firm")
hypothesis_test("ols", iterate="fdb", method="pairs")
hypothesis_test("ols", reps="auto")
hypothesis_test("probit", reps="auto")

# Intervals.
for name in ["ols", "wls", "absorb", "ar", "iv", "probit", "tobit", "nls", "gmm", "quantile"]:
    call("bootstrap_conf_int", name, term(name), alpha=0.2)
for options in [
    {"cluster": "firm"},
    {"cluster": "firm", "cov_type": "CR3"},
    {"cluster": ["firm", "shift"]},
    {"method": "residual"},
    {"method": "pairs"},
    {"method": "block"},
    {"restricted": False},
    {"alternative": "larger"},
    {"alternative": "equal-tail"},
    {"statistic": "lm"},
]:
    call("bootstrap_conf_int", "ols", "z", reps=59, **options)
call("bootstrap_conf_int", "ols", reps=59)
call("bootstrap_conf_int", "ols", ["x - 2*z", ratio], alpha=0.2)
call("bootstrap_conf_int", "iv", "p", reps=59)
call("bootstrap_conf_int", "iv", "p", reps=59, statistic="ar")
call("bootstrap_conf_int", "probit clustered", "z", alpha=0.2)
call("bootstrap_params", "ols", inner_reps=19, then=every_kind)
call("bootstrap_params", "ols", ratio, inner_reps=19, cluster="firm", then=every_kind)
call("bootstrap_params", "ols", both)
call("bootstrap_params", "probit", ratio, then=accelerated)
for name in ["logit", "iv", "ar", "tobit"]:
    call("bootstrap_params", name, then=studentized)
for method in SCHEMES:
    call("bootstrap_params", "ols", method=method)

# Each test of a specification on every family, accepted or not, and then its options.
RESIDUAL_TESTS = ["supf_test", "serial_test", "het_test", "normality_test", "im_test"]
for function in [*RESIDUAL_TESTS, "overid_test", "diagnose"]:
    for name in [*FAMILIES, "wls", "absorb", "ols robust", "skedastic"]:
        call(function, name)
for function in RESIDUAL_TESTS:
    for method in ["wild", "parametric", "pairs", "sieve", "block"]:
        call(function, "ols", method=method)
    call(function, "ols", iterate="fdb")
for kind in ["ave", "exp"]:
    call("supf_test", "ols", kind=kind, trim=0.2, terms="x")
for kind in ["durbin-watson", "ljung-box", "point-optimal"]:
    call("serial_test", "ols", kind=kind)
call("serial_test", "ols", kind="point-optimal", rho=[0.3, 0.7])
call("serial_test", "lags found", lags=2)
for kind in ["breusch-pagan", "white", "arch"]:
    call("het_test", "ols", kind=kind)
call("het_test", "ols", exog="w")
for kind in ["skew", "kurtosis"]:
    call("normality_test", "ols", kind=kind)
for name in ["ols", "probit", "tobit"]:
    for form in ["white", "orme"]:
        call("im_test", name, form=form)
call("j_test", "ols", rival("y ~ v + i1"))
call("j_test", "ols", rival("y ~ v + i1"), iterate="fdb", alternative="larger")
call("j_test", "ols robust", rival("y ~ v + i1"))
call("j_test", "ols", rival("y ~ v + i1"), method="pairs")
for combine in ["joint", "min-p"]:
    call("j_test", "ols", [rival("y ~ v + i1"), rival("y ~ i2 + i3")], combine=combine)
call("j_test", "nls", rival("curve ~ x + v"))
call("j_test", "lags found", Later("a ~ lag + b", lambda: smf.ols("a ~ lag + b", series()).fit()))
call("j_test", "probit", rival("binary ~ x + v", "Logit"))
call("j_test", "poisson", rival("count ~ x + v", "Poisson"))
call("j_test", "ols", rival("y ~ x"))
call("j_test", "ols", rival("y2 ~ v"))
for name in ["liml", "linearmodels iv", "gmm moments", "gmm hac", "gmm covariances", "system 3sls"]:
    call("overid_test", name)
call("overid_test", "gmm", method="el")
call("overid_test", "iv", method="residual")
call("overid_test", "iv", method="pairs")
for options in [{}, {"method": "residual"}, {"cluster": "firm"}, {"method": "pairs"}]:
    call("anderson_rubin_test", "iv formula", "p = 0.5", **options)
call("anderson_rubin_test", "ols", "z = 0")
call("granger_test", "var", "a")
call("granger_test", "var formula", "b", "a", method="residual")
call("granger_test", "ols", "y")
for options in [{}, {"orth": False, "cumulative": True}, {"bias_correct": False}]:
    call("irf_bands", "var", 3, reps=39, **options)
call("irf_bands", "ar", 3, reps=39)
call("irf_bands", "ols", 3)
for options in [
    {},
    {"trend": "n", "lags": 0},
    {"trend": "ct", "lags": "bic"},
    {"trend": "ctt", "lags": 2, "kind": "coef"},
    {"lags": 1, "iterate": "fdb"},
    *({"lags": 1, "method": method} for method in ["wild", "parametric", "pairs", "block"]),
]:
    call("unit_root_test", column("walk", series), **options)
for method in ["auto", "pairs", "wild", "block"]:
    call("mean_test", column("y"), 1, method=method)
    call("poverty_test", column("positive"), 2.5, 0.4, method=method)
call("mean_test", column("y"), 1, cluster=column("firm"), alternative="larger")
call("poverty_test", column("positive"), 2.5, 0.1, power=1)
for adjust in ["romano-wolf", "max-t", "min-p", "min-p-bootstrap"]:
    call("multiple_test", "ols", ["z = 0", "x = 0.5"], adjust=adjust)
call("multiple_test", [fit("ols"), rival("y2 ~ x + z")], "z = 0", cluster="firm")
call("multiple_test", {"one": fit("probit"), "two": fit("poisson")}, "z = 0")
call("maximized_test", "lags found", "x = 0", {"lag": (0.3, 0.7)})
call("maximized_test", "probit", "z = 0", {"x": (0.4, 0.8)})
for name in ["ols", "probit", "ar", "iv"]:
    call("custom_test", name, mean_square)
call("custom_test", "ols", mean_square, hypothesis="z = 0", method="wild", iterate="fdb")
call("custom_test", "probit", mean_square, method="score")

# Any statistic, and kernels.
for method in [*SCHEMES, scheme("Block", 4, "stationary"), scheme("Subsample", 20, True, 1)]:
    call("bootstrap", column("y"), location_and_scale, method=method)
call("bootstrap", column("y"), np.mean, inner_reps=9, then=every_kind)
call("bootstrap", column("y"), np.mean, se=standard_error, then=studentized)
call("bootstrap", column("y"), np.median, vectorized=True)
TABLE = Later("rows", lambda: rows()[["x", "y", "firm", "region"]])
call("bootstrap", TABLE, correlation, cluster="firm", relabel=True)
call("bootstrap", TABLE, correlation, method=scheme("Pairs", strata="region"))
call("jackknife", column("y"), location_and_scale)
call("jackknife", TABLE, correlation, cluster="firm")
for options in [{}, {"bandwidth": 0.5, "cluster": column("firm")}]:
    call("kernel_density", column("x"), [-0.5, 0.5], reps=59, **options)
    call("kernel_regression", column("y"), column("x"), [-0.5, 0.5], reps=59, **options)
call("kernel_density", column("x"), reps=59)
call("kernel_regression", column("y"), column("x"), [-1.5, 0], reps=59, then=against_zero)

# Size studies.
for name in ["ols", "absorb", "iv", "ar", "probit"]:
    study(name, f"{term(name)} = 0")
for name in ["wls", "var", "poisson", "tobit", "nls", "gmm", "system", "quantile", "arima"]:
    study(name, f"{term(name)} = 0", methods=["auto"], sims=3)
for truth in ["residual", "parametric", "pairs", "block", scheme("Wild", "mammen"), draw, draw_fit]:
    study("ols", "z = 0", methods=["wild"], truth=truth)
study("ols", "z = 0", cluster="firm")
study("ols", "z = 0", methods=["wild"], effect=0.2)
study("ols", "z = 0, x = 0.6", methods=["residual"], effect=[0.1, 0.2])
study("logit", "z = 0", methods=["parametric"], effect=0.3)
study("ols", "z = 0", methods={"WU": {"restricted": False}, "double": {"iterate": "fdb"}})
study("ols", ratio, methods=["wild"], truth=draw_fit, sims=3)
study("ols", ratio)
for name in ["ols", "probit"]:
    call("size_study", name, "z = 0", methods=["auto"], fast=True, sims=39, reps=None)
for function in RESIDUAL_TESTS:
    study("ols", public(function), sims=3)
study("ols", public("supf_test"), trim=0.2, methods=["wild"], truth=draw)
study("ols", public("j_test"), rival=rival("y ~ v + i1"), sims=3)
study("ols", public("custom_test"), statistic=mean_square, sims=3)
study("ar", public("serial_test"), lags=2, sims=3)
study("probit", public("im_test"), sims=3)
study("iv", public("overid_test"), sims=3)
study("var", public("granger_test"), caused="a", sims=3)
study(column("walk", series), public("unit_root_test"), lags=1, sims=3)
study(column("walk", series), public("unit_root_test"), lags=1, sims=3, truth=draw_walk)
study(column("y"), public("mean_test"), value=1, sims=3)
study(column("positive"), public("poverty_test"), line=2.5, value=0.4, sims=3)
study("ols", public("diagnose"))
study("ols", public("multiple_test"), hypotheses=["z = 0", "x = 0.6"])
study("var", public("irf_bands"))
study("ols", public("supf_test"), effect=0.1)
study("ols", "z = 0", truth="score")
study("ols", "z = 0", sims=0)

# Bad arguments, and fits that are not supported.
for options in [
    {"reps": 0},
    {"reps": 9.5},
    {"rng": "one"},
    {"alpha": 2},
    {"method": "wlid"},
    {"statistic": "ar"},
    {"alternative": "greater than"},
    {"iterate": "triple"},
    {"inner_reps": 9},
    {"cluster": "absent"},
    {"cluster": [1, 2, 3]},
    {"cluster": "firm", "method": "residual"},
    {"cov_type": "HC9"},
    {"cov_type": "CR3"},
    {"recursive": True},
    {"method": scheme("Wild", "cauchy")},
    {"method": scheme("Block", 0)},
    {"method": scheme("Parametric", "t")},
    {"unknown": 1},
]:
    hypothesis_test("ols", **options)
for hypothesis in ["absent = 0", "z = 0, z = 1", "z * x = 0", "z ="]:
    hypothesis_test("ols", hypothesis)
hypothesis_test("ols", ratio, statistic="lr")
call("bootstrap_conf_int", "ols", "absent")
call("het_test", "ols", kind="absent")
call("supf_test", "ols", trim=0.6)
call("mean_test", column("y"), 100)
for label, make in {
    "unfitted": lambda: smf.ols("y ~ x + z", rows()),
    "a frame": rows,
    "glsar": lambda: sm.GLSAR(rows().y, rows()[["x", "z"]], rho=1).fit(),
    "gee": lambda: smf.gee("y ~ x + z", "firm", rows()).fit(),
    "ridge": lambda: smf.ols("y ~ x + z", rows()).fit_regularized(alpha=0.1, L1_wt=0),
    "collinear": lambda: smf.ols("y ~ x + z + I(2 * z)", rows()).fit(),
    "wrong wrapper": lambda: be.BootstrapProbit(model("ols")),
    "unknown option": lambda: formula("OLS", "y ~ x + z", absent=1),
    "unknown column": lambda: formula("Tobit", "censored ~ absent"),
    "unidentified": lambda: formula("IV2SLS", "q ~ [p + z ~ i1]"),
}.items():
    call("bootstrap_test", Later(label, make), "z = 0")
