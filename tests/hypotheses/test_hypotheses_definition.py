"""The DGPs of tests of means and poverty, and of custom, maximised, multiple and Granger tests."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import bootstrap_econ as be
from tests.support import definitions as plain
from tests.support.definitions import NULL

INCOME = np.exp(np.random.default_rng(0).normal(1, 0.7, 16))
DATA = plain.regression_data(20)
MODEL = be.BootstrapOLS.from_formula("y ~ 0 + a + b + x", DATA)


@pytest.mark.parametrize("value", [2.0, 3.5])
def test_a_mean_is_imposed_by_the_probabilities_of_empirical_likelihood(value):
    test = be.mean_test(INCOME, value, method="el", cov_type="nonrobust", reps=999, rng=1)
    drawn = plain.outcomes(test.dgp, 999)
    plain.assert_frequencies(
        plain.locate(drawn, INCOME), plain.empirical_likelihood(INCOME - value)
    )
    plain.assert_uncorrelated(drawn)
    assert_allclose(test.boot_statistics, (drawn.mean(axis=1) - value) / drawn.std(1, ddof=1) * 4)


def test_empirical_likelihood_weights_the_sums_of_clusters():
    groups = plain.clusters(16, 6, np.random.default_rng(1))
    dgp = be.mean_test(INCOME, 2.2, method="el", cluster=groups, reps=19, rng=1).dgp
    picks = [
        plain.drawn_clusters(plain.locate(own.endog, INCOME), own.groups, groups)
        for own in plain.draw(dgp, 200)
    ]
    sums = plain.group_sums(INCOME - 2.2, groups)
    plain.assert_frequencies(picks, plain.empirical_likelihood(sums))


def test_a_mean_that_no_probabilities_give_is_rejected_with_nothing_drawn_or_enumerated():
    test = be.mean_test(INCOME, INCOME.max() + 1, method="el")
    assert (test.pvalue, test.reps) == (0, 0)
    assert "(all)" not in test.summary().as_text()


def test_the_pairs_bootstrap_moves_the_data_to_the_mean_of_the_null():
    dgp = be.mean_test(INCOME, 4.0, method="pairs", reps=19, rng=1).dgp
    plain.assert_resampled(plain.outcomes(dgp), plain.centred(INCOME) + 4)


@pytest.mark.parametrize(("power", "value"), [(0, 0.4), (1, 0.3), (2, 0.15)])
def test_a_poverty_index_is_imposed_by_the_probabilities_of_empirical_likelihood(power, value):
    gaps = np.where(INCOME < 3, ((3 - INCOME) / 3) ** power, 0)
    values, members = np.unique(gaps, return_inverse=True)
    chances = np.bincount(members, plain.empirical_likelihood(gaps - value))
    dgp = be.poverty_test(INCOME, 3, value, power=power, method="el", reps=19, rng=1).dgp
    plain.assert_frequencies(plain.locate(plain.outcomes(dgp, 600), values), chances)


@pytest.mark.parametrize("null", [NULL, None])
def test_a_custom_statistic_gets_samples_that_obey_its_hypothesis(null):
    fit = plain.least_squares(DATA.y, DATA[["a", "b", "x"]], null)
    hypothesis = null and f"x = {null}"
    test = be.custom_test(
        MODEL, lambda own: own.endog[3], hypothesis=hypothesis, method="residual", reps=399, rng=1
    )
    picks = plain.locate(test.boot_statistics - fit.fitted[3], plain.residual_pool(fit))
    plain.assert_frequencies(picks, np.full(20, 1 / 20))


def test_a_maximised_test_fixes_the_nuisance_parameter_and_estimates_the_rest():
    test = be.maximized_test(MODEL, f"x = {NULL}", {"b": (2, 3)}, method="residual", reps=19, rng=1)
    nuisance = test.dgp.params["b"]
    known = nuisance * DATA.b.to_numpy()
    fit = plain.least_squares(DATA.y - known, DATA[["a", "x"]], NULL)
    assert 2 <= nuisance <= 3
    assert_allclose(test.dgp.params[["a", "x"]], fit.params)
    plain.assert_resampled(plain.outcomes(test.dgp) - known - fit.fitted, plain.residual_pool(fit))


def test_multiple_tests_have_their_own_restricted_dgps_and_share_their_draws():
    hypotheses = [f"x = {NULL}", f"b = {NULL}"]
    table = be.multiple_test(MODEL, hypotheses, method="residual", reps=99, rng=1)
    picks = []
    for test, columns in zip(table.values(), (["a", "b", "x"], ["a", "x", "b"]), strict=True):
        fit, drawn = plain.least_squares(DATA.y, DATA[columns], NULL), plain.outcomes(test.dgp, 99)
        picks.append(plain.locate(drawn - fit.fitted, plain.residual_pool(fit)))
        row = np.linalg.pinv(DATA[columns])[-1]
        resid = drawn - drawn @ plain.hat(DATA[columns].to_numpy())
        error = np.sqrt((resid**2).sum(axis=1) / 17 * (row @ row))
        assert_allclose(test.boot_statistics, (drawn @ row - NULL) / error)
    assert_allclose(*picks)


def test_the_granger_test_draws_from_a_var_without_the_causing_lags():
    def regressors(values):
        return np.column_stack([np.ones(18), values[1:-1], values[:-2]])

    values = np.column_stack([DATA.a + DATA.x.shift(fill_value=0), DATA.x + DATA.a])
    params, resid = plain.generalised_least_squares(
        values[2:], [regressors(values)] * 2, np.eye(10)[[2, 4]], [0, 0]
    )
    model = be.BootstrapVAR.from_formula(
        "p + q ~ 1", pd.DataFrame(values, columns=["p", "q"]), lags=2
    )
    dgp = be.granger_test(model, "p", "q", method="residual", reps=19, rng=1).dgp
    errors = [own[2:] - regressors(own) @ params.reshape(2, 5).T for own in plain.outcomes(dgp)]
    plain.assert_resampled(errors, plain.rescaled(resid, 5))
