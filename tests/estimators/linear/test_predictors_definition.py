"""The DGP that regenerates a persistent predictor, and the sieve with normal innovations."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose, assert_array_equal
from statsmodels.regression.linear_model import burg

import bootstrap_econ as be
from tests.support.helpers import assert_crossings, assert_refits, notes, refit, wald
from tests.support.validity.coefficients import predictive
from tests.support.validity.specification import correlated, regression

RUN = {"reps": 19, "rng": 1}


@pytest.fixture
def res():
    return predictive(np.random.default_rng(0), nobs=100, root=0.95, controls=1)


def test_the_predictor_and_the_errors_share_their_signs(res):
    y, exog = res.model.endog, res.model.exog
    x, others = exog[:, 1], exog[:, [0, 2]]
    null = sm.OLS(y - 0.1 * x, others).fit()
    errors = null.resid / np.sqrt(1 - null.get_influence().hat_matrix_diag)
    root = sm.OLS(x[1:], np.column_stack([x[:-1], null.resid[:-1], np.ones(99)])).fit().params[0]
    drift = np.mean(x[1:] - root * x[:-1])
    shocks = x[1:] - root * x[:-1] - drift
    samples = list(res.bootstrap_test("x1 = 0.1", **RUN).dgp.sample(**RUN))
    for sample in samples:
        new = sample.exog[:, 1]
        signs = (sample.endog - 0.1 * new - null.fittedvalues) / errors
        assert_allclose(np.abs(signs), 1)
        assert_allclose(new, np.r_[x[0], drift + root * new[:-1] + signs[:-1] * shocks])
        assert_array_equal(sample.exog[:, [0, 2]], others)
    assert len({sample.endog[-1] for sample in samples}) == 19


def test_its_statistics_are_those_of_refits_and_the_observed_one_stays(res):
    test = res.bootstrap_test("x1 = 0", **RUN)
    assert "regenerate x1" in notes(test)
    assert test.statistic == pytest.approx(res.params[1] / res.HC3_se[1])

    def statistic(sample):
        fit, covariance = refit(sample, "HC3")
        return wald(fit.params, covariance, np.eye(3)[[1]], 0)

    assert_refits(test, statistic, 1)
    assert res.bootstrap_test("x1 = 0", iterate="fdb", **RUN).single_pvalue == test.pvalue
    assert_crossings(res, "x1", 1e-4)


@pytest.mark.parametrize("correlation", [-1.0, 0.999])
def test_a_predictor_that_is_all_but_made_of_the_errors_is_regenerated(correlation):
    res = predictive(np.random.default_rng(0), correlation=correlation)
    assert "regenerate x1" in notes(res.bootstrap_test("x1 = 0", **RUN))


def test_the_estimates_find_stambaughs_bias(res):
    # It is the slope of the errors on the shocks times the root's bias, -(1 + 3 root) / n.
    assert res.bootstrap_params(reps=999, rng=1).bias["x1"] == pytest.approx(0.9 * 0.0385, rel=0.4)


def test_a_named_scheme_holds_the_predictor_fixed_and_names_the_var(res):
    test = res.bootstrap_test("x1 = 0", method="wild", **RUN)
    assert_array_equal(next(test.dgp.sample(**RUN)).exog, res.model.exog)
    assert "Fit a VAR" in notes(test)


def test_what_cannot_be_regenerated_is_warned_of(res):
    overlapping = predictive(np.random.default_rng(0), horizon=12)
    data = pd.DataFrame(
        {"y": res.model.endog, "x": res.model.exog[:, 1], "z": res.model.exog[:, 2]}
    )
    for fit in (overlapping, sm.OLS.from_formula("y ~ x + x:z", data).fit()):
        with pytest.warns(be.BootstrapWarning, match="Stambaugh's bias.*VAR"):
            fit.bootstrap_test([0, 1, 0][: len(fit.params)], **RUN)


def test_the_normal_sieve_has_burgs_root_and_normal_innovations_of_its_variance():
    res = regression(correlated(0.7), nobs=60)(np.random.default_rng(0))
    dgp = be.wrap(res).dgp(method=be.Sieve(1, "parametric"))
    errors = np.array([sample.endog - res.fittedvalues for sample in dgp.sample(2000, 1)])
    resid = res.resid * np.sqrt(60 / 58)
    (root,), _ = burg(resid, 1)
    innovations = (errors[:, 1:] - root * errors[:, :-1]).ravel()
    assert_allclose(innovations.std(), (resid[1:] - root * resid[:-1]).std(), rtol=0.01)
    assert abs(np.corrcoef(innovations, errors[:, :-1].ravel())[0, 1]) < 0.01
    assert_allclose(np.mean(innovations**4) / innovations.var() ** 2, 3, atol=0.05)
    # The burn-in makes the first error as variable as the last.
    assert_allclose(errors[:, 0].std(), errors[:, -1].std(), rtol=0.07)
