"""The DGP of a regression with seasonal ARIMA errors."""

import numpy as np
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose
from scipy import linalg, signal
from statsmodels.tsa.arima_process import arma_acovf

import bootstrap_econ as be
from tests.support import definitions as plain

NOBS = 48


def polynomials(ar, ma, seasonal_ar, seasonal_ma):
    """Multiply out the lag polynomials of a quarterly series."""
    return (
        np.convolve([1, -ar], [1, 0, 0, 0, -seasonal_ar]),
        np.convolve([1, ma], [1, 0, 0, 0, seasonal_ma]),
    )


RNG = np.random.default_rng(0)
X = RNG.normal(1, 1, NOBS)
Y = 2 * X + signal.lfilter(*polynomials(0.5, 0.4, -0.5, -0.3)[::-1], 3 * RNG.normal(size=NOBS))


def prediction_errors(series, params):
    """Return the standardised prediction errors of stationary series, and the log determinant."""
    covariances = arma_acovf(*polynomials(*params[1:5]), NOBS, params[5])
    root = np.linalg.cholesky(linalg.toeplitz(covariances))
    return np.linalg.solve(root, (series - params[0] * X).T).T, 2 * np.log(np.diag(root)).sum()


def deviance(params):
    errors, determinant = prediction_errors(Y, params)
    return errors @ errors + determinant


@pytest.mark.parametrize(("d", "seasonal_d", "null"), [(0, 0, None), (0, 1, -0.2), (1, 1, -0.2)])
def test_seasonal_series_keep_their_first_values_and_have_drawn_prediction_errors(
    d, seasonal_d, null
):
    differencing, lost = polynomials(d, 0, seasonal_d, 0)[0], d + 4 * seasonal_d
    y, x = (signal.lfilter([1], differencing, [*(9 - np.arange(lost) ** 2), *v]) for v in (Y, X))
    arima = sm.tsa.ARIMA(y, x, (1, d, 1), (1, seasonal_d, 1, 4), trend="n")
    model = be.wrap(arima.fit(start_params=[2, 0.5, 0.4, -0.5, -0.3, 9]))
    dgp = model.dgp(null and f"ar.S.L4 = {null}", method="residual")
    params, series = np.asarray(dgp.params), plain.outcomes(dgp)
    # The likelihood is flat in each parameter that the null leaves free.
    steps = 1e-4 * np.delete(np.eye(6), [3] if null else [], axis=0)
    slopes = [(deviance(params + step) - deviance(params - step)) / 2e-4 for step in steps]
    assert_allclose(slopes, 0, atol=1e-2)
    assert_allclose(params[3], null or model.params.iloc[3])
    assert_allclose(series[:, :lost], np.tile(y[:lost], (len(series), 1)))
    errors = prediction_errors(signal.lfilter(differencing, [1], series)[:, lost:], params)[0]
    resid = prediction_errors(Y, params)[0]
    plain.assert_resampled(errors, plain.centred(resid) / resid.std())
