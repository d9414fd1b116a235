"""The unit root test's modified AIC, its checks, and its unrestricted residuals."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from hypothesis import given, settings
from hypothesis import strategies as st
from statsmodels.tsa.stattools import adfuller
from statsmodels.tsa.tsatools import detrend

import bootstrap_econ as be
from bootstrap_econ.calls.call import Automatic
from tests.support import definitions as plain
from tests.support.validity.discrete import walk

RUN = {"reps": 19, "rng": 1}
MOVING_AVERAGE = walk(np.random.default_rng(0), 200, ma=-0.8)
WALK = walk(np.random.default_rng(0), 60)


def modified_aic(y, trend):
    y = y if trend == "n" else detrend(y, len(trend) - 1)
    most, changes, scores = int(12 * (len(y) / 100) ** 0.25), np.diff(y), []
    for lags in range(most + 1):
        columns = [y[most:-1], *(changes[most - lag : -lag] for lag in range(1, lags + 1))]
        fit = sm.OLS(changes[most:], np.column_stack(columns)).fit()
        variance = fit.ssr / fit.nobs
        tau = fit.params[0] ** 2 * np.sum(columns[0] ** 2) / variance
        scores.append(np.log(variance) + 2 * (tau + lags) / fit.nobs)
    return int(np.argmin(scores))


@pytest.mark.filterwarnings("ignore::FutureWarning")
@pytest.mark.parametrize("trend", ["n", "c", "ct"])
def test_the_modified_aic_chooses_anew_in_every_sample(trend):
    test = be.unit_root_test(MOVING_AVERAGE, lags="maic", trend=trend, reps=4, rng=1)
    series = [MOVING_AVERAGE, *(sample.endog for sample in test.dgp.sample(4, rng=1))]
    expected = [adfuller(y, modified_aic(y, trend), trend, None)[0] for y in series]
    np.testing.assert_allclose([test.statistic, *test.boot_statistics], expected)


@settings(max_examples=5, derandomize=True, deadline=None)
@given(st.sampled_from([-1e6, 1e-6, 3.0]), st.floats(-100, 100))
def test_a_negative_moving_average_moves_the_lags_in_any_units(scale, shift):
    test = be.unit_root_test(scale * (MOVING_AVERAGE + shift), **RUN)
    named = be.unit_root_test(MOVING_AVERAGE, lags="maic", **RUN)
    assert test.statistic == pytest.approx(named.statistic)
    assert test.pvalue == named.pvalue


def test_named_lags_stay_and_are_doubtful():
    assert "lags='maic'" in " ".join(be.unit_root_test(MOVING_AVERAGE, lags=1, **RUN).notes)


def test_sound_series_keep_the_usual_test():
    for y in (WALK, np.random.default_rng(0).normal(size=100)):
        usual = be.unit_root_test(y, lags="aic", method="residual", **RUN)
        assert (be.unit_root_test(y, **RUN).boot_statistics == usual.boot_statistics).all()


def test_uneven_variance_moves_the_default_and_keeps_the_statistic():
    y = walk(np.random.default_rng(0), before=4)
    auto, wild, named = (be.unit_root_test(y, method=m, **RUN) for m in ("auto", "wild", "sieve"))
    assert (auto.statistic, auto.pvalue) == (named.statistic, wild.pvalue)
    assert "Doubtful" in named.summary().as_text()
    settled = be.unit_root_test(WALK, method=Automatic(settled=auto._report.findings), **RUN)
    assert settled.dgp.method.innovations.name == "wild"


def test_a_settled_choice_of_lags_is_not_checked_again():
    test = be.unit_root_test(MOVING_AVERAGE, method=Automatic(settled=()), **RUN)
    assert test.statistic == be.unit_root_test(MOVING_AVERAGE, lags="aic", **RUN).statistic


def test_residuals_are_warned_of_but_not_rounded_or_standardised_data():
    resid = sm.OLS(WALK, sm.add_constant(MOVING_AVERAGE[:60])).fit().resid
    for y in (resid, pd.Series(resid + 1, name="ols_resid")):
        with pytest.warns(be.BootstrapWarning, match="cointegration"):
            be.unit_root_test(y, **RUN)
    be.unit_root_test(WALK.round(2) - WALK.round(2).mean(), **RUN)
    be.unit_root_test((WALK - WALK.mean()) / WALK.std(), **RUN)


@pytest.mark.parametrize("rescale", ["none", "dof", "leverage"])
def test_unrestricted_residuals_are_those_of_the_regression(rescale):
    test = be.unit_root_test(WALK, lags=1, method=be.Residual(rescale, True), **RUN)
    changes = np.diff(WALK)
    fit = sm.OLS(changes[1:], sm.add_constant(np.column_stack([WALK[1:-1], changes[:-1]]))).fit()
    leverage = fit.get_influence().hat_matrix_diag
    factor = {"none": 1, "dof": 58 / 55, "leverage": 58 / 57 / (1 - leverage)}[rescale]
    root = sm.regression.linear_model.burg(changes, 1)[0][0]
    drawn = np.diff(next(test.dgp.sample(1, rng=1)).endog)
    plain.locate(drawn[1:] - root * drawn[:-1], plain.centred(fit.resid * np.sqrt(factor)))
    assert "no effect" not in " ".join(test.notes)


def test_idle_options_are_refused_or_noted():
    with pytest.raises(be.BootstrapError, match="recursive=False"):
        be.unit_root_test(WALK, recursive=False)
    scheme = be.Residual(unrestricted_residuals=True)
    res = sm.OLS(np.diff(WALK), sm.add_constant(WALK[:-1])).fit()
    assert "no effect" in " ".join(be.het_test(res, method=scheme, **RUN).notes)
    boot = be.bootstrap(WALK, np.mean, method=be.Sieve(1, scheme), **RUN)
    assert "no effect" in " ".join(boot.notes)
