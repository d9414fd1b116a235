"""The DGP of the unit root test."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import signal, stats

import bootstrap_econ as be
from tests.support import definitions as plain

# The drift is as large as the shocks, so a DGP that keeps it is far from one that drops it.
CHANGES = 2 + signal.lfilter([2], [1, -0.5], np.random.default_rng(0).normal(size=29))
SERIES = np.cumsum([10, *CHANGES])
RESID = plain.rescaled(plain.centred(CHANGES), 1)
each_trend = pytest.mark.parametrize(
    ("trend", "drift"), [("n", 0.0), ("c", 0.0), ("ct", CHANGES.mean()), ("ctt", CHANGES.mean())]
)


def changes_drawn(**options):
    dgp = be.unit_root_test(SERIES, reps=19, rng=1, **options).dgp
    series = plain.outcomes(dgp)
    assert_array_equal(series[:, 0], SERIES[0])
    return dgp, np.diff(series)


@each_trend
@pytest.mark.parametrize("lags", [0, 2])
@pytest.mark.parametrize("wild", [False, True])
def test_changes_come_from_a_sieve_and_drift_only_if_the_test_has_a_trend(trend, drift, lags, wild):
    dgp, changes = changes_drawn(
        trend=trend, lags=lags, method=be.Wild("mammen") if wild else "residual"
    )
    assert_allclose(dgp.params, drift)
    plain.assert_sieve(changes - drift, RESID, lags, wild)


@each_trend
def test_the_parametric_bootstrap_is_a_random_walk(trend, drift):
    changes = changes_drawn(trend=trend, lags=1, method=be.Parametric(stats.bernoulli(0.5)))[1]
    plain.assert_resampled(changes - drift, [-RESID.std(), RESID.std()])


def test_the_sieve_may_have_an_order_of_its_own():
    plain.assert_sieve(changes_drawn(lags=1, method=be.Sieve(3))[1], RESID, 3)
