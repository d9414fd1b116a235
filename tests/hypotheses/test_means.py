"""Tests of a mean and of a poverty index."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import stats

import bootstrap_econ as be
from tests.support.helpers import assert_refits, assert_same_test, clustered, dataset, notes, refit

DATA = clustered(60, 12, equal=False)
INCOME = dataset("engel").income.sample(60, random_state=0, ignore_index=True)


@pytest.mark.parametrize("method", ["el", "pairs", "residual", "wild"])
def test_mean_test(method):
    test = be.mean_test(INCOME, 1000, method=method, reps=39, rng=1)
    assert_allclose([test.statistic, test.asymptotic_pvalue], stats.ttest_1samp(INCOME, 1000)[:2])
    assert_refits(test, lambda sample: stats.ttest_1samp(sample.endog, 1000).statistic, 1)


def test_the_weights_are_statsmodels_and_the_draws_follow_them():
    test = be.mean_test(INCOME, 1000, reps=19)
    weights = sm.emplike.DescStat(INCOME.to_numpy()).test_mean(1000, return_weights=True)[2]
    assert_allclose(test.dgp._sampler.probabilities, np.ravel(weights), 1e-6)
    drawn = pd.Series(np.concatenate([sample.endog for sample in test.dgp.sample(3000, 1)]))
    expected = pd.Series(np.ravel(weights)).groupby(INCOME).sum()
    assert (
        stats.chisquare(
            drawn.value_counts()[expected.index], expected / expected.sum() * len(drawn)
        ).pvalue
        > 0.01
    )


def test_clusters_and_iteration():
    test = be.mean_test(DATA.y, 1.2, cluster=DATA.g, reps=39, rng=1)

    def statistic(sample):
        res = refit(sample, "cluster")[0]
        return (res.params[0] - 1.2) / res.bse[0]

    assert_refits(test, statistic, 1)
    assert_allclose(
        test.dgp._sampler.probabilities @ (DATA.y - 1.2).groupby(DATA.g, sort=False).sum(),
        0,
        atol=1e-9,
    )
    for iterate in ("fdb", "double"):
        test = be.mean_test(INCOME, 1000, iterate=iterate, reps=399, rng=1)
        assert abs(test.pvalue - test.single_pvalue) < 0.06


@pytest.mark.parametrize("value", [0, INCOME.min(), 1e6])
def test_a_null_outside_the_range_is_rejected_outright(value):
    test = be.mean_test(INCOME, value)
    assert (test.pvalue, test.reps, test.to_frame().pvalue.iloc[0]) == (0, 0, 0)
    assert "rejected outright" in " ".join(str(test).split())
    assert "outright" not in notes(
        be.mean_test(INCOME, INCOME.min() + 1e-3, method="pairs", reps=19)
    )


@given(power=st.sampled_from([0, 1, 2, 0.5]), unit=st.integers(-6, 6))
def test_a_poverty_index_is_a_mean_in_any_currency(power, unit):
    gaps = np.where(INCOME < 700, np.abs(1 - INCOME / 700) ** power, 0)
    value, options = 1.2 * gaps.mean(), {"reps": 99, "rng": 1}
    test = be.poverty_test(INCOME * 10.0**unit, 700 * 10.0**unit, value, power=power, **options)
    assert_same_test(test, be.mean_test(gaps, value, **options))


def test_poverty_input_that_is_refused():
    for income, line, message in [
        (INCOME, 1, "one side"),
        (INCOME, -1, "positive"),
        (INCOME.shift(), 700, "missing"),
    ]:
        with pytest.raises(be.BootstrapError, match=message):
            be.poverty_test(income, line, 0.1)
