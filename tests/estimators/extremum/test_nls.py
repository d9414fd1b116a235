"""Nonlinear and feasible weighted least squares, and the P test."""

import pickle

import numpy as np
import pytest
import statsmodels.api as sm
import statsmodels.formula.api as smf
from numpy.testing import assert_allclose
from scipy import optimize

import bootstrap_econ as be
from tests.support import plain
from tests.support.cases import CURVE, fit, table
from tests.support.helpers import assert_refits, assert_same_test, dataset


def mean(params, exog):
    return params[0] + np.exp(exog @ params[1:])


def gauss_newton(sample, weights=1.0, fixed=None):
    """Return the estimates, and the regression of their residuals on the derivatives."""

    def whole(values):
        return values if fixed is None else np.append(values, fixed)

    def resid(values):
        return (sample.endog - mean(whole(values), sample.exog)) * np.sqrt(weights)

    start = [1, 0.3, 0][: 3 if fixed is None else 2]
    params = whole(optimize.least_squares(resid, start, "cs", ftol=1e-15, xtol=1e-15, gtol=1e-15).x)
    fitted = mean(params, sample.exog)
    slopes = np.column_stack([np.ones(len(fitted)), sample.exog * (fitted - params[0])[:, None]])
    return params, sm.WLS(sample.endog - fitted, slopes, weights=weights)


def test_equals_r():
    engel, start = dataset("engel"), {"a": -300, "b": 10, "c": 0.6}
    text = "foodexp ~ a + b * income**c"
    figures = plain.assert_reference(
        be.BootstrapNLS.from_formula(text, engel, start=start), "nls", 1e-5
    )
    robust = be.BootstrapNLS.from_formula(text, engel, start=start, cov_type="HC0")
    assert_allclose(robust.results.bse, figures["robust"], rtol=1e-5)
    weighted = be.BootstrapNLS.from_formula(
        "foodexp ~ a * income**b", engel, start={"a": 1, "b": 1}, weights=1 / engel.income**2
    )
    plain.assert_reference(weighted, "nls_weighted")


@pytest.mark.parametrize(
    ("options", "cov_type"),
    [
        ({"method": "wild"}, "HC3"),
        ({"method": "residual"}, "nonrobust"),
        ({"method": "parametric", "restricted": False}, "HC2"),
        ({"method": "wild", "cluster": "g"}, "cluster"),
        ({"method": "pairs", "cluster": "g"}, "cluster"),
        ({"method": "sieve", "cov_kwds": {"maxlags": 2}}, "HAC"),
        ({"method": be.Block(4, resample="rows"), "cov_kwds": {"maxlags": 2}}, "HAC"),
    ],
)
def test_wald_equals_refits(options, cov_type):
    test = fit("NLS", weights="w").bootstrap_test(
        "z_ = 0.4, x_ = 0", cov_type=cov_type, reps=5, rng=1, **options
    )

    def estimate(sample):
        params, regression = gauss_newton(sample, sample.weights)
        keywords = (
            {"groups": sample.groups.copy()} if cov_type == "cluster" else options.get("cov_kwds")
        )
        return params, regression.fit(cov_type=cov_type, cov_kwds=keywords).cov_params()

    plain.assert_wald_refits(test, estimate, np.eye(3)[1:], [0.4, 0], 1e-5)


@pytest.mark.parametrize("kind", ["lr", "lm"])
def test_lr_and_lm_equal_refits(kind):
    test = fit("NLS").bootstrap_test("x_ = 0", method="residual", statistic=kind, reps=5, rng=1)

    def statistic(sample):
        null, full = gauss_newton(sample, fixed=0.0)[1], gauss_newton(sample)[1]
        ssr = null.endog @ null.endog
        return 120 * (
            np.log(ssr / (full.endog @ full.endog)) if kind == "lr" else 1 - null.fit().ssr / ssr
        )

    assert_refits(test, statistic, 1, 1e-5)


@pytest.mark.parametrize(
    "method", ["wild", "residual", "parametric", be.Residual("leverage", True), "block"]
)
def test_a_linear_formula_is_ols(method):
    data, options = table(), {"method": method, "cov_type": "HC1", "reps": 99, "rng": 1}
    curve = be.BootstrapNLS.from_formula("latent ~ k + z_ * z + x_ * x", data, start=CURVE)
    line = be.BootstrapOLS.from_formula("latent ~ z + x", data)
    assert_same_test(
        curve.bootstrap_test("x_ = 0", **options), line.bootstrap_test("x = 0", **options)
    )


def looped(b, c, z, x):
    return np.exp(float(b) * z + float(c) * x)


@pytest.mark.parametrize(
    ("text", "route"),
    [
        ("k + np.e ** (z_ * z) * np.exp(x_ * Q('x'))", "duals"),
        ("k + np.where(z > 99, 0, exp(z_ * z + x_ * x))", "batch"),
        ("k + looped(z_, x_, z, x)", "loop"),
    ],
)
def test_every_route_gives_the_same_test(text, route):
    model = be.BootstrapNLS.from_formula(f"curve ~ {text}", table(), start=CURVE)
    assert model._fit.estimator.model.mean.route == route
    test = pickle.loads(pickle.dumps(model)).bootstrap_test("x_ = 0", reps=19, rng=1)
    assert_same_test(test, fit("NLS").bootstrap_test("x_ = 0", reps=19, rng=1), 1e-6)


@pytest.mark.parametrize("method", ["residual", "wild", "pairs"])
@pytest.mark.parametrize("linear", [True, False])
def test_the_skedastic_function_is_estimated_again(method, linear):
    model = fit("FWLS" if linear else "NLS", skedastic=["w", "z"])
    test = model.bootstrap_test(np.eye(3)[[2]], method=method, cov_type="nonrobust", reps=5, rng=1)

    def estimate(sample):
        if linear:
            weights = plain.skedastic_weights(
                sm.OLS(sample.endog, sample.exog).fit().resid, sample.instrument
            )
            res = sm.WLS(sample.endog, sample.exog, weights=weights).fit()
            return res.params, res.cov_params()
        weights = plain.skedastic_weights(gauss_newton(sample)[1].endog, sample.instrument)
        params, regression = gauss_newton(sample, weights)
        return params, regression.fit().cov_params()

    plain.assert_wald_refits(test, estimate, np.eye(3)[2], 0, 1e-5)


def test_standardised_residuals_get_their_spread_back():
    data = table(400).assign(latent=lambda d: (d.latent - 0.5 - 0.5 * d.z) * np.exp(2 * d.w))
    model = fit("FWLS", data)
    dgp = model.dgp("x = 0")
    assert dgp.method == be.Residual()
    spread = np.std([sample.endog for sample in dgp.sample(500, 1)], axis=0)
    assert 1.7 < np.polyfit(data.w, np.log(spread), 1)[0] < 2.3
    assert_allclose(model.results.params, model.params)
    with pytest.raises(be.UnsupportedModelError, match="skedastic"):
        be.het_test(model)


@pytest.mark.parametrize("cov_type", ["nonrobust", "HC1"])
def test_the_p_test_equals_refits(cov_type):
    data, model = table(), fit("NLS")
    line = smf.ols("curve ~ z + a", data).fit()
    rival = be.BootstrapNLS.from_formula("curve ~ k * w**d", data, start={"k": 2, "d": 0})

    def power(y):
        found = optimize.least_squares(
            lambda p: y - p[0] * data.w.to_numpy() ** p[1], [2, 0], "cs", xtol=1e-15, ftol=1e-15
        )
        return y - found.fun

    def added(regression, column):
        return (
            sm.OLS(regression.endog, np.column_stack([regression.exog, column]))
            .fit(cov_type=cov_type)
            .tvalues[-1]
        )

    def p_statistic(sample, fitted):
        regression = gauss_newton(sample)[1]
        return added(regression, fitted(sample.endog) - sample.endog + regression.endog)

    options = {"cov_type": cov_type, "reps": 5, "rng": 1}
    test = be.j_test(model, line, **options)
    assert "P Test" in str(test)
    assert_refits(
        test,
        lambda s: p_statistic(s, lambda y: sm.OLS(y, line.model.exog).fit().fittedvalues),
        1,
        1e-5,
    )
    assert_refits(be.j_test(model, rival, **options), lambda s: p_statistic(s, power), 1, 1e-5)
    assert_refits(
        be.j_test(line, rival, **options),
        lambda s: added(sm.OLS(s.endog, s.exog), power(s.endog)),
        1,
        1e-5,
    )


@pytest.mark.parametrize(
    ("text", "start", "message"),
    [
        ("k + z^b", {"k": 1, "b": 1}, r"Write \*\*"),
        ("k + b * z +", {"k": 1, "b": 1}, "not a Python expression"),
        ("k + b * zz", {"k": 1, "b": 1}, "zz cannot be evaluated"),
        ("k + z", {"k": 1, "b": 1}, "not in the formula"),
        ("k + x * z", {"k": 1, "x": 1}, "also a column"),
        ("k * p * z", {"k": 1, "p": 1}, "not identified"),
        ("log(k * z)", {"k": 1}, "not finite"),
        ("np.cumsum(k * z)", {"k": 1}, "from that row alone"),
        ("k * g.astype(str)", {"k": 1}, "must hold a number"),
        ("k * curve", {"k": 2}, "perfect fit"),
        ("k * z", [1.0], "start must map"),
        ("k * z", {"k": np.nan}, "finite number"),
        ("(" * 500 + "k" + ")" * 500, {"k": 1}, "formula"),
    ],
    ids=lambda value: str(value)[:20],
)
def test_refusals(text, start, message):
    with pytest.raises(be.BootstrapError, match=message):
        be.BootstrapNLS.from_formula(f"curve ~ {text}", table().drop(columns="b"), start=start)
