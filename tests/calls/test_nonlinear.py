"""Hypotheses that are functions of the parameters."""

import math
import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import optimize

import bootstrap_econ as be
from tests.support.fits import AR, IV, LOGIT, OLS, VAR, plain
from tests.support.helpers import assert_refits, assert_same_test


def product(model):
    value = 0.8 * model.params.iloc[1] * model.params.iloc[2]
    return lambda p: p.iloc[1] * p.iloc[2] - value


@pytest.mark.parametrize("restricted", [True, False])
@pytest.mark.parametrize(
    ("model", "method", "cov"),
    [
        (OLS, "wild", "HC3"),
        (OLS, "wild", "cluster"),
        (OLS, "pairs", "HC1"),
        (IV, "wild", "HC1"),
        (AR, "residual", "nonrobust"),
        (VAR, "residual", "nonrobust"),
        (LOGIT, "parametric", "nonrobust"),
    ],
    ids=lambda value: str(value)[:20],
)
def test_refits(model, method, cov, restricted):
    null, cluster = product(model), "g" if cov == "cluster" else None
    test = model.bootstrap_test(
        null, method=method, cov_type=cov, cluster=cluster, restricted=restricted, reps=9, rng=1
    )
    true = test.dgp.params.iloc[1] * test.dgp.params.iloc[2]
    assert (abs(null(test.dgp.params)) < 1e-9) == restricted

    def statistic(sample):
        b, covariance = plain(model, sample, cov)
        slope = np.array([b[2], b[1]])
        return (b[1] * b[2] - true) / np.sqrt(slope @ covariance[1:3, 1:3] @ slope)

    assert_refits(test, statistic, 1, 1e-6)


def test_restricted_estimates_equal_a_constrained_optimisation():
    fit, logit = OLS.results.model, LOGIT.results.model
    for model, loss in [
        (OLS, lambda b: ((fit.wendog - fit.wexog @ b) ** 2).sum()),
        (LOGIT, lambda b: -logit.loglike(b)),
    ]:
        best = optimize.minimize(
            lambda v, f=loss: f(np.array([v[0], v[1], 0.4 / v[1]])),
            [1, 0.5],
            method="Nelder-Mead",
            options={"xatol": 1e-9, "fatol": 1e-13},
        )
        params = model.dgp(lambda p: p["x"] * p["z"] - 0.4).params
        assert_allclose(params, [*best.x, 0.4 / best.x[1]], 1e-5)


@pytest.mark.parametrize("model", [OLS, LOGIT], ids=str)
def test_a_linear_function_is_the_linear_hypothesis(model):
    options = {"cluster": "g", "statistic": "wald", "reps": 99, "rng": 1}
    function = model.bootstrap_test(lambda p: [p["x"] - 0.1, p["z"] - p["Intercept"]], **options)
    assert_same_test(function, model.bootstrap_test("x = 0.1, z = Intercept", **options), 1e-6)
    assert str(pickle.loads(pickle.dumps(function))) == str(function)


def test_functions_that_cannot_take_a_batch_give_the_same_result():
    tests = [
        OLS.bootstrap_test(function, reps=39, rng=1)
        for function in (
            lambda p: np.exp(p["x"]) - 2 * p["z"],
            lambda p: math.exp(p["x"]) - 2 * p["z"],
            lambda p: np.exp(p.to_numpy()[1]) - 2 * p.iloc[2],
            lambda p: np.exp(p["x"].mean()) - 2 * p["z"],
        )
    ]
    for test in tests[1:]:
        assert_same_test(test, tests[0], 1e-6)


@pytest.mark.slow
def test_the_set_for_a_long_run_multiplier():
    def long_run(p):
        return p["x"] / (1 - p["y.L1"])

    options = {"reps": 59, "rng": 1}
    found = AR.bootstrap_conf_int(long_run, **options)["long_run"]
    assert found.lower < long_run(AR.params) < found.upper
    for end in filter(np.isfinite, np.ravel(found.intervals)):
        sides = [
            AR.bootstrap_test(lambda p, v=end + step: long_run(p) - v, **options).pvalue
            for step in (-1e-4, 1e-4)
        ]
        assert min(sides) < 0.05 <= max(sides)


@pytest.mark.parametrize(
    ("function", "options", "message"),
    [
        (lambda p: p["x"] ** 2 + 1, {}, "hypothesis"),
        (lambda p: 3.0, {}, "vary with the parameters"),
        (lambda p: [p["x"], 2 * p["x"]], {}, "independent"),
        (lambda p: p["q"], {}, "KeyError"),
        (lambda p: p["x"], {"statistic": "lr"}, "linear hypothesis"),
    ],
)
def test_functions_that_are_refused(function, options, message):
    with pytest.raises(be.BootstrapError, match=message):
        OLS.bootstrap_test(function, **options)
