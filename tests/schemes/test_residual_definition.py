"""The residual and parametric bootstraps of a regression."""

import numpy as np
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose
from scipy import stats

import bootstrap_econ as be
from tests.support import definitions as plain
from tests.support.definitions import NULL

DATA = plain.regression_data()
EXOG = DATA[["a", "b", "x"]]
each_null = pytest.mark.parametrize(("hypothesis", "null"), [(f"x = {NULL}", NULL), (None, None)])
each_weighting = pytest.mark.parametrize("weighted", [False, True])


def model_and_weights(weighted):
    if not weighted:
        return be.wrap(sm.OLS(DATA.y, EXOG).fit()), np.ones(len(DATA))
    return be.wrap(sm.WLS(DATA.y, EXOG, DATA.w).fit()), DATA.w.to_numpy()


@each_null
@each_weighting
@pytest.mark.parametrize("unrestricted_residuals", [False, True])
@pytest.mark.parametrize("rescale", ["dof", "leverage", "none"])
def test_errors_are_drawn_from_the_centred_and_rescaled_residuals(
    hypothesis, null, weighted, unrestricted_residuals, rescale
):
    model, weights = model_and_weights(weighted)
    fit, root = plain.least_squares(DATA.y, EXOG, null, weights), np.sqrt(weights)
    source = plain.least_squares(DATA.y, EXOG, None, weights) if unrestricted_residuals else fit
    resid = source.resid * root
    if rescale == "dof":
        resid = plain.rescaled(resid, source.free.shape[1])
    elif rescale == "leverage":
        # Davidson and MacKinnon's factor n / (n - 1) makes up for the centring.
        resid = plain.rescaled(resid / np.sqrt(1 - plain.leverage(source.free * root[:, None])), 1)
    dgp = model.dgp(hypothesis, method=be.Residual(rescale, unrestricted_residuals))
    assert_allclose(dgp.params, fit.params)
    plain.assert_resampled((plain.outcomes(dgp) - fit.fitted) * root, plain.centred(resid))


def test_several_restrictions_are_imposed_together():
    # With a = 1 - b and x = NULL, what is left is a regression of y - a on b - a.
    exog = np.column_stack([DATA.b - DATA.a, DATA.x])
    fit = plain.least_squares(DATA.y - DATA.a, exog, NULL)
    dgp = model_and_weights(False)[0].dgp(f"a + b = 1, x = {NULL}", method="residual")
    assert_allclose(dgp.params, [1 - fit.params[0], *fit.params])
    errors = plain.outcomes(dgp) - fit.fitted - DATA.a.to_numpy()
    plain.assert_resampled(errors, plain.residual_pool(fit))


def test_rows_of_zero_weight_give_no_residual():
    live = np.arange(len(DATA)) % 5 > 0
    fit = plain.least_squares(DATA.y[live], EXOG[live], NULL)
    with np.errstate(divide="ignore"):
        model = be.wrap(sm.WLS(DATA.y, EXOG, live * 1.0).fit())
    errors = plain.outcomes(model.dgp(f"x = {NULL}", method="residual"))[:, live] - fit.fitted
    plain.assert_resampled(errors, plain.residual_pool(fit))


@each_null
@each_weighting
def test_a_stated_distribution_gets_mean_zero_and_the_unbiased_variance(hypothesis, null, weighted):
    model, weights = model_and_weights(weighted)
    fit = plain.least_squares(DATA.y, EXOG, null, weights)
    sigma = np.sqrt(weights @ fit.resid**2 / (len(DATA) - fit.free.shape[1]))
    dgp = model.dgp(hypothesis, method=be.Parametric(stats.bernoulli(0.2)))
    errors = (plain.outcomes(dgp) - fit.fitted) * np.sqrt(weights) / sigma
    plain.assert_frequencies(plain.locate(errors, [-0.2 / 0.4, 0.8 / 0.4]), [0.8, 0.2])


def test_parametric_errors_are_normal_by_default():
    fit = plain.least_squares(DATA.y, EXOG, NULL)
    dgp = model_and_weights(False)[0].dgp(f"x = {NULL}", method="parametric")
    sigma = np.sqrt(fit.resid @ fit.resid / (len(DATA) - 2))
    plain.assert_standard_normal((plain.outcomes(dgp, 1500) - fit.fitted) / sigma)
