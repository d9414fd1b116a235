"""The DGPs of specification tests: the fitted model, with nothing of the alternative."""

from functools import partial

import numpy as np
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose
from scipy import signal, stats

import bootstrap_econ as be
from tests.support import definitions as plain

DATA = plain.regression_data(24)
# The errors are skewed, serially correlated and heteroskedastic, and a regressor is left out.
DATA["y"] += signal.lfilter([3], [1, -0.7], DATA.w**2 * DATA.a) + 5 * DATA.b
FIT = plain.least_squares(DATA.y, DATA[["a", "x"]])
MODEL = be.BootstrapOLS.from_formula("y ~ 0 + a + x", DATA)
RIVAL = be.BootstrapOLS.from_formula("y ~ b", DATA)
TESTS = {
    "breusch-godfrey": be.serial_test,
    "durbin-watson": partial(be.serial_test, kind="durbin-watson"),
    # The root only aims the statistic. The errors of the DGP stay independent.
    "point-optimal": partial(be.serial_test, kind="point-optimal", rho=0.8),
    "heteroskedasticity": be.het_test,
    "break": partial(be.supf_test, trim=0.2),
    "nonnested": partial(be.j_test, rival=RIVAL),
}


@pytest.mark.parametrize("name", TESTS)
def test_residual_errors_are_drawn_independently_from_the_fitted_models(name):
    dgp = TESTS[name](MODEL, method="residual", reps=19, rng=1).dgp
    plain.assert_resampled(plain.outcomes(dgp) - FIT.fitted, plain.residual_pool(FIT))


@pytest.mark.parametrize("name", ["breusch-godfrey", "break", "nonnested"])
def test_wild_errors_come_from_the_residuals_of_the_fitted_model(name):
    dgp = TESTS[name](MODEL, method=be.Wild("mammen"), reps=19, rng=1).dgp
    plain.assert_wild(plain.outcomes(dgp) - FIT.fitted, plain.wild_residuals(FIT))


@pytest.mark.parametrize("helper", [be.normality_test, be.im_test])
def test_tests_of_the_distribution_draw_normal_errors(helper):
    errors = plain.outcomes(helper(MODEL, reps=19, rng=1).dgp, 600) - FIT.fitted
    plain.assert_standard_normal(errors / np.sqrt(FIT.resid @ FIT.resid / 22))


def test_the_information_matrix_test_of_a_probit_model_draws_from_its_estimates():
    data = plain.regression_data(60)
    res = sm.Probit(data.x + 2 * data.b > 0, sm.add_constant(data.x)).fit(disp=False)
    drawn = plain.outcomes(be.im_test(res, reps=19, rng=1).dgp, 200)
    chances = stats.norm.cdf(res.fittedvalues.to_numpy())
    within = np.random.default_rng(2).random(drawn.shape)
    plain.assert_uniform(np.where(drawn, within * chances, 1 - within * (1 - chances)))


@pytest.mark.parametrize("helper", [be.serial_test, be.het_test, partial(be.supf_test, trim=0.2)])
def test_the_lags_of_a_dynamic_regression_are_regenerated(helper):
    y = DATA.y.to_numpy()
    fit = plain.least_squares(y[1:], sm.add_constant(y[:-1]))
    dgp = helper(be.BootstrapAR.from_formula("y ~ 1", DATA, lags=1), reps=19, rng=1).dgp
    series = plain.outcomes(dgp)
    assert_allclose(series[:, 0], y[0])
    errors = series[:, 1:] - fit.params[0] - fit.params[1] * series[:, :-1]
    plain.assert_resampled(errors, plain.residual_pool(fit))
