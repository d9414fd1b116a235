"""The DGP of a regression with ARIMA errors."""

import numpy as np
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose
from scipy import linalg, optimize, signal, stats

import bootstrap_econ as be
from tests.support import definitions as plain

NOBS = 40
RNG = np.random.default_rng(0)
X = RNG.normal(1, 1, NOBS)
STATIONARY = 2 * X + signal.lfilter([1, 0.4], [1, -0.6], 3 * RNG.normal(size=NOBS))
each_null = pytest.mark.parametrize("null", [0.3, None])


def root_of_covariance(ar, ma):
    """Return the Cholesky factor of an ARMA(1, 1) series whose innovations have variance one."""
    first = (1 + ar * ma) * (ar + ma) * ar ** np.arange(NOBS - 1)
    return np.linalg.cholesky(linalg.toeplitz([1 + 2 * ar * ma + ma**2, *first]) / (1 - ar**2))


def maximum_likelihood(null):
    """Return the slope, the AR and MA coefficients and the variance."""

    def profile(free):
        ar, ma = np.tanh(free) if null is None else (null, np.tanh(free[0]))
        root = root_of_covariance(ar, ma)
        y, x = np.linalg.solve(root, np.column_stack([STATIONARY, X])).T
        slope = x @ y / (x @ x)
        variance = np.mean((y - slope * x) ** 2)
        return NOBS / 2 * np.log(variance) + np.log(np.diag(root)).sum(), [slope, ar, ma, variance]

    start = [0.3, 0.3] if null is None else [0.3]
    return profile(optimize.minimize(lambda free: profile(free)[0], start).x)[1]


@pytest.fixture(scope="module", params=[0, 1], ids=["levels", "differences"])
def integrated(request):
    """Return the order of integration, and a model whose differences are the same in each case."""
    y, x = STATIONARY, X
    if request.param:
        y, x = np.cumsum([50, *y]), np.cumsum([7, *x])
    res = sm.tsa.ARIMA(y, x, order=(1, request.param, 1), trend="n").fit()
    return request.param, be.wrap(res)


def prediction_errors(integrated, null, method):
    """Return the DGP, and the standardised prediction errors of its samples and of the data."""
    order, model = integrated
    dgp = model.dgp(null and f"ar.L1 = {null}", method=method)
    slope, ar, ma, variance = dgp.params
    root, series = np.sqrt(variance) * root_of_covariance(ar, ma), plain.outcomes(dgp)
    assert_allclose(series[:, :order], 50)
    errors = np.linalg.solve(root, (np.diff(series, order) - slope * X).T).T
    return dgp, errors, np.linalg.solve(root, STATIONARY - slope * X)


@each_null
def test_series_are_stationary_from_the_start_and_have_drawn_prediction_errors(integrated, null):
    dgp, errors, resid = prediction_errors(integrated, null, "residual")
    assert_allclose(dgp.params, maximum_likelihood(null), rtol=1e-3)
    # The pool has variance one, so that the DGP has the variance that it reports.
    plain.assert_resampled(errors, plain.centred(resid) / resid.std())


@each_null
def test_wild_prediction_errors_are_proportional_to_the_observed_ones(integrated, null):
    errors, resid = prediction_errors(integrated, null, be.Wild("mammen"))[1:]
    plain.assert_wild(errors * plain.MAMMEN[1] / (errors / resid).max(), resid)


@each_null
def test_parametric_prediction_errors_have_the_stated_shape(integrated, null):
    errors = prediction_errors(integrated, null, be.Parametric(stats.bernoulli(0.2)))[1]
    plain.assert_frequencies(plain.locate(errors / errors.max(), [-1 / 4, 1]), [0.8, 0.2])


@pytest.mark.parametrize(
    "method",
    [be.Wild("rademacher"), be.Parametric(stats.bernoulli(0.5))],
    ids=["wild", "parametric"],
)
def test_wild_and_parametric_errors_have_the_variance_that_the_dgp_reports(integrated, method):
    errors = prediction_errors(integrated, 0.3, method)[1]
    assert_allclose(np.mean(errors**2), 1, rtol=1e-4)
