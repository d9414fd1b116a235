"""The user's own statistic, and the maximised Monte Carlo test."""

import pickle

import numpy as np
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose

import bootstrap_econ as be
from tests.support.fits import two_stage
from tests.support.helpers import (
    assert_refits,
    assert_same_test,
    binary,
    instrumented,
    notes,
    refit,
    series,
)

AR = be.BootstrapAR.from_formula("y ~ x", series(40), lags=1)


def test_a_custom_t_statistic_is_the_built_in_one(res):
    options = {"cluster": "g", "reps": 39, "rng": 1}
    test = be.custom_test(
        res, lambda s: refit(s, "cluster")[0].tvalues[1], hypothesis="x", **options
    )
    assert_same_test(test, res.bootstrap_test("x", **options))
    assert pickle.loads(pickle.dumps(test)).pvalue == test.pvalue


def test_the_data_come_in_the_form_of_the_samples():
    def root(sample):
        return sm.tsa.AutoReg(sample.endog, 1, exog=sample.exog).fit().params[1]

    test = be.custom_test(AR, root, reps=19, rng=1)
    assert_allclose(test.statistic, AR.params["y.L1"])
    assert_refits(test, root, 1)


def test_failures_are_counted_and_a_broken_statistic_is_refused(res):
    def fragile(sample):
        return 1 / int(sample.endog[0] < 3 or sample.endog[0] == res.model.endog[0])

    with pytest.warns(be.BootstrapWarning, match="raised an exception"):
        test = be.custom_test(res, fragile, reps=199, rng=1)
    assert test.failed == sum(sample.endog[0] >= 3 for sample in test.dgp.sample(199, 1))
    for statistic, message in [
        (lambda s: s.y, "AttributeError"),
        (lambda s: s.endog, "one number"),
        (lambda s: np.nan, "NaN"),
        (3, "function"),
    ]:
        with pytest.raises(be.BootstrapError, match=message):
            be.custom_test(res, statistic)


def test_the_maximum_is_at_least_that_of_a_grid_of_plain_refits():
    options = {"method": "parametric", "reps": 39, "rng": 1}
    test = be.maximized_test(AR, "x = 0.3", {"y.L1": (0, 1)}, alternative="larger", **options)

    def statistic(sample):
        fit = sm.tsa.AutoReg(sample.endog, 1, exog=sample.exog).fit()
        return (fit.params[2] - 0.3) / fit.bse[2]

    assert_refits(test, statistic, 1)
    for root in (0, 0.25, 0.5, 0.75, 1):
        samples = AR.dgp(f"x = 0.3, y.L1 = {root}", method="parametric").sample(39, 1)
        assert np.mean([statistic(sample) > test.statistic for sample in samples]) <= test.pvalue
    assert (
        test.single_pvalue == AR.bootstrap_test("x = 0.3", alternative="larger", **options).pvalue
    )
    assert f"y.L1 = {test.dgp.params['y.L1']:.4g}" in notes(test)


def test_maximising_in_other_models():
    iv = be.BootstrapIV2SLS.from_formula("y ~ x + [e ~ a + b]", instrumented())
    test = be.maximized_test(iv, "e = 1", {"x": (-1, 1), "Intercept": (0, 2)}, reps=39, rng=1)

    def statistic(sample):
        params, cov = two_stage(sample, "nonrobust")
        return (params[2] - 1) / np.sqrt(cov[2, 2])

    assert_refits(test, statistic, 1)
    logit = be.BootstrapLogit.from_formula("y ~ x + z", binary())
    test = be.maximized_test(logit, "x", {"z": (1, 1.5)}, reps=39, rng=1)
    assert test.dgp.params["x"] == 0
    assert 1 <= test.dgp.params["z"] <= 1.5


@pytest.mark.parametrize("model", [sm.RLM, sm.QuantReg])
def test_a_model_that_only_draws_rows_cannot_be_maximised(model):
    res = model.from_formula("y ~ x", series(40)).fit()
    with pytest.raises(be.UnsupportedModelError, match="schemes would all break"):
        be.maximized_test(res, "x", {"Intercept": (0, 1)})


def test_a_refused_scheme_is_not_offered_as_its_own_remedy():
    logit = be.BootstrapLogit.from_formula("y ~ x + z", binary())
    with pytest.raises(be.BootstrapError, match=r"Use 'parametric'\.$"):
        be.maximized_test(logit, "x", {"z": (1, 1.5)}, method="block")


@pytest.mark.parametrize(
    ("nuisance", "message"),
    [
        ({}, "must map"),
        ({"y.L1": (1, 0)}, "low, high"),
        ({"x": (0, 1)}, "sets too"),
        ({"rho": (0, 1)}, "no parameter"),
        ({"y.L1": (0, np.inf)}, "finite"),
    ],
)
def test_ranges_that_are_refused(nuisance, message):
    with pytest.raises(be.BootstrapError, match=message):
        be.maximized_test(AR, "x = 0", nuisance)
