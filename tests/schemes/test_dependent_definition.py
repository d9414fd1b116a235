"""The block and sieve bootstraps of a regression."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import signal
from statsmodels.regression.linear_model import burg
from statsmodels.tsa.arima_process import arma_acovf
from statsmodels.tsa.stattools import acovf, pacf_burg

import bootstrap_econ as be
from bootstrap_econ.schemes.blocks import block_length
from tests.support import definitions as plain
from tests.support.definitions import NULL

each_null = pytest.mark.parametrize(("hypothesis", "null"), [(f"x = {NULL}", NULL), (None, None)])
each_kind = pytest.mark.parametrize("kind", plain.BLOCK_KINDS)


def serial_regression(nobs, coefficients=(0.9, -0.3), slope=3.0):
    data = plain.regression_data(nobs)
    shocks = np.random.default_rng(1).normal(size=nobs)
    data["y"] = 4 + slope * data.x + signal.lfilter([3], [1, *np.negative(coefficients)], shocks)
    model = be.BootstrapOLS.from_formula("y ~ 0 + a + x", data)
    return model, data.y.to_numpy(), data[["a", "x"]].to_numpy()


@each_null
@each_kind
@pytest.mark.parametrize("nobs", [12, 14])
def test_blocks_of_residuals_are_centred_place_by_place(hypothesis, null, kind, nobs):
    model, y, exog = serial_regression(nobs)
    fit, dgp = plain.least_squares(y, exog, null), model.dgp(hypothesis, method=be.Block(4, kind))
    assert_allclose(dgp.params, fit.params)
    resid = plain.rescaled(fit.resid, fit.free.shape[1])
    plain.assert_residual_blocks(plain.outcomes(dgp, 300) - fit.fitted, resid, 4, kind)


@each_null
@each_kind
def test_the_parameters_are_true_of_the_population_that_blocks_of_rows_come_from(
    hypothesis, null, kind
):
    model, y, exog = serial_regression(14)
    population = plain.least_squares(y, exog, weights=plain.block_chances(14, 4, kind).sum(axis=0))
    fit = population if null is None else plain.least_squares(y, exog, null)
    dgp = model.dgp(hypothesis, method=be.Block(4, kind, "rows"))
    drawn = [np.column_stack([sample.endog, sample.exog]) for sample in plain.draw(dgp, 300)]
    rows = plain.locate(drawn, np.column_stack([fit.fitted + population.resid, exog]))
    assert_allclose(dgp.params, fit.params)
    plain.assert_blocks(rows, 4, kind)


@each_null
@pytest.mark.parametrize("order", [0, 1, 3])
@pytest.mark.parametrize("innovations", ["residual", "unrestricted", "wild"])
def test_the_sieve_drives_an_autoregression_with_its_innovations(
    hypothesis, null, order, innovations
):
    model, y, exog = serial_regression(20)
    fit = plain.least_squares(y, exog, null)
    scheme, resid = {
        "residual": (be.Residual(), plain.residual_pool(fit)),
        "unrestricted": (
            be.Residual(unrestricted_residuals=True),
            plain.residual_pool(plain.least_squares(y, exog)),
        ),
        "wild": (be.Wild("mammen"), plain.wild_residuals(fit)),
    }[innovations]
    errors = plain.outcomes(model.dgp(hypothesis, method=be.Sieve(order, scheme))) - fit.fitted
    plain.assert_sieve(errors, resid, order, wild=innovations == "wild")


def test_the_sieve_is_stationary_from_the_first_row():
    model, y, exog = serial_regression(80, [0.95])
    fit = plain.least_squares(y, exog)
    pool = plain.residual_pool(fit)
    root = burg(pool, 1)[0]
    variance = arma_acovf([1, -root[0]], [1], 1, plain.filtered(pool, root)[1:].var())[0]
    squares = (plain.outcomes(model.dgp(method=be.Sieve(1)), 1000) - fit.fitted)[:, 0] ** 2
    assert abs(squares.mean() - variance) < plain.DEVIATE * squares.std() / np.sqrt(len(squares))


@pytest.mark.parametrize("coefficients", [[0.0], [0.7], [0.9, -0.5], [0.3, 0, 0, 0.5]])
def test_aic_chooses_the_order_of_the_sieve_from_the_unrestricted_residuals(coefficients):
    # The null is so far from true that the restricted residuals are nearly white noise.
    model, y, exog = serial_regression(100, coefficients, slope=50)
    partial = pacf_burg(plain.least_squares(y, exog).resid, 20)[0][1:]
    aic = np.append(0, np.cumsum(100 * np.log(1 - partial**2) + 2))
    assert model.dgp(f"x = {NULL}", method="sieve").method.order == aic.argmin()


def politis_and_white(series, kind):
    """Return the block length of Politis and White (2004), with Patton's correction."""
    nobs, covariances = len(series), acovf(series)
    longest = int(np.ceil(np.sqrt(nobs))) + 5
    small = np.abs(covariances / covariances[0]) < 2 * np.sqrt(np.log10(nobs) / nobs)
    last = next((m for m in range(longest - 4) if small[m + 1 : m + 6].all()), longest)
    width = min(2 * max(last, 1), longest)
    lags = np.abs(np.arange(-width, width + 1))
    terms = np.minimum(1, 2 * (1 - lags / width)) * covariances[lags]
    # A long-run variance that is not positive calls for the longest blocks.
    ratio = lags @ terms / terms.sum() if terms.sum() > 0 else np.inf
    length = (2 * nobs * ratio**2 / (4 / 3 if kind in ("moving", "circular") else 2)) ** (1 / 3)
    return max(1, round(min(length, 3 * np.sqrt(nobs), nobs / 3)))


@each_kind
@pytest.mark.parametrize("nobs", [40, 300])
def test_the_block_length_is_politis_and_whites_for_the_most_persistent_series(kind, nobs):
    shocks = np.random.default_rng(0).normal(3, 2, (4, nobs + 1))
    series = [signal.lfilter([1], [1, -root], shocks[:, 1:]) for root in (-0.6, 0, 0.5, 0.9, 1)]
    series = np.vstack([*series, np.diff(shocks)])
    expected = [politis_and_white(own, kind) for own in series]
    assert [block_length(own[None], kind) for own in series] == expected
    assert block_length(np.vstack([np.ones(nobs), series[4:16]]), kind) == max(expected[4:16])
