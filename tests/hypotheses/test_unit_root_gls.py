"""GLS detrending in the unit root test, against arch and urca."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import signal

import bootstrap_econ as be
from bootstrap_econ.distributions.brownian import gls_trend_draws
from bootstrap_econ.estimators.linear.dickey_fuller import DickeyFullerGLS
from bootstrap_econ.estimators.linear.unit_root import RandomWalks
from tests.support.helpers import DOUBTS, dataset, reference

RATE = dataset("macrodata").tbilrate
GLS = {"detrend": "gls", "reps": 3, "rng": 1}
each_trend = pytest.mark.parametrize("trend", ["c", "ct"])
pytestmark = DOUBTS


def by_arch(y, trend, lags):
    unitroot = pytest.importorskip("arch.unitroot")
    if lags == "maic" and "maic" not in unitroot.DFGLS.__doc__:
        pytest.skip("This release of arch has no modified AIC.")
    return unitroot.DFGLS(y, trend=trend, **{"method" if isinstance(lags, str) else "lags": lags})


@each_trend
def test_the_statistic_equals_urca(trend):
    test = be.unit_root_test(RATE, trend=trend, lags=4, **GLS)
    assert_allclose(test.statistic, reference("rank")["gls"][trend], 1e-9)
    assert "DF-GLS(4)" in str(test.summary())


@each_trend
@pytest.mark.parametrize("lags", [0, 3, "aic", "bic", "maic"])
def test_the_data_and_the_samples_give_the_statistics_of_arch(trend, lags):
    noise = np.random.default_rng(0).normal(size=60)
    for y in (RATE, signal.lfilter([1, -0.6], [1, -1], noise), noise[:22].cumsum()):
        test, theirs = be.unit_root_test(y, trend=trend, lags=lags, **GLS), by_arch(y, trend, lags)
        assert_allclose(test.statistic, theirs.stat, 1e-8)
        assert_allclose(test.asymptotic_pvalue, theirs.pvalue, atol=0.02)
        refits = [by_arch(sample.endog, trend, lags).stat for sample in test.dgp.sample(3, rng=1)]
        assert_allclose(test.boot_statistics, refits, 1e-7)


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["t", "coef"])
@each_trend
def test_the_limit_describes_long_random_walks(trend, kind):
    walks = np.random.default_rng(0).normal(size=(4000, 1000)).cumsum(axis=1)
    values = DickeyFullerGLS(1000, len(trend), 0, kind == "coef")(RandomWalks(walks, np.zeros(1)))
    limit = be.unit_root_test(RATE, trend=trend, kind=kind, lags=0, **GLS)._reference
    assert_allclose(limit.cdf(np.quantile(values, [0.05, 0.1])), [0.05, 0.1], atol=0.015)


def test_the_limit_has_ng_and_perrons_critical_values():
    assert_allclose(np.quantile(gls_trend_draws(True), 0.05), -17.3, 0.05)
    assert_allclose(np.quantile(gls_trend_draws(False), 0.05), -2.91, 0.03)


@settings(max_examples=8, deadline=None, derandomize=True)
@given(st.integers(-9, 9), st.floats(-1e5, 1e5), st.floats(-10, 10))
def test_units_origin_and_trend_do_not_matter(power, shift, slope):
    moved = 10.0**power * (RATE + shift + slope * RATE.index)
    ours, plain = (be.unit_root_test(y, trend="ct", **GLS) for y in (moved, RATE))
    assert_allclose(ours.statistic, plain.statistic, 1e-6)
    assert_allclose(ours.boot_statistics, plain.boot_statistics, 1e-5)


@pytest.mark.parametrize("options", [{"trend": "n"}, {"trend": "ctt"}, {"detrend": "qd"}])
def test_refusals(options):
    with pytest.raises(be.BootstrapError, match="detrend"):
        be.unit_root_test(RATE, **GLS | options)


@pytest.mark.parametrize("lags", [0, None])
def test_an_exact_trend_is_refused(lags):
    with pytest.raises(be.BootstrapError):
        be.unit_root_test(3 + 0.1 * np.arange(50), trend="ct", lags=lags, **GLS)
