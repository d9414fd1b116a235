"""The automatic block length sees dependence in the squares."""

import numpy as np
import pytest
import statsmodels.api as sm
from hypothesis import given, settings
from hypothesis import strategies as st

import bootstrap_econ as be
from bootstrap_econ.schemes.blocks import volatility_block_length
from tests.support.validity.series import autoregression, garch

RETURNS = garch(np.random.default_rng(0), (400, 2), 0.2, 0.95)


def test_the_length_is_near_the_best_for_a_known_volatility():
    # The sizes are an AR(1) with root 0.8, for which the best length is known.
    rng, nobs = np.random.default_rng(0), 20_000
    sizes = 10 + autoregression(rng.normal(size=nobs), 0.8)
    best = (1.5 * nobs * (2 * 0.8 / (1 - 0.8**2)) ** 2) ** (1 / 3)
    series = sizes * rng.choice([-1, 1], nobs)
    assert volatility_block_length(series[None], "moving") == pytest.approx(best, rel=0.1)


def test_a_linear_autoregression_has_no_such_dependence():
    series = autoregression(np.random.default_rng(0).normal(size=(100, 200)), 0.8)
    assert np.mean([volatility_block_length(row[None], "moving") > 1 for row in series]) < 0.05


@settings(max_examples=10, derandomize=True, deadline=None)
@given(st.sampled_from([-1e8, 1e-8, 3.0]), st.floats(-100, 100))
def test_the_length_does_not_depend_on_units(scale, shift):
    length = volatility_block_length(RETURNS.T, "moving")
    assert volatility_block_length(scale * (RETURNS.T[::-1] + shift), "moving") == length > 9


def test_only_results_that_depend_on_the_squares_get_longer_blocks():
    run, res = {"method": "block", "reps": 19, "rng": 1}, sm.tsa.VAR(RETURNS).fit(1)
    assert be.irf_bands(res, 1, **run).dgp.method.length > 9
    assert be.irf_bands(res, 1, orth=False, **run).dgp.method.length < 5
    length = volatility_block_length(RETURNS.T, "moving")
    assert f"length {length}" in be.bootstrap(RETURNS, np.var, **run).summary().as_text()
