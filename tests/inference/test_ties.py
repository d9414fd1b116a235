"""Ties of discrete statistics count, and those of weights that only rescale the data do not."""

from itertools import product

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import bootstrap_econ as be
from bootstrap_econ.distributions import pvalues
from bootstrap_econ.inference.iteration import fast_double_pvalue

RATING = np.repeat([1.0, 2, 3, 4, 5], [10, 20, 35, 25, 10])
each_tail = pytest.mark.parametrize("tail", pvalues.TAILS)


def test_a_headcount_has_the_binomial_pvalue():
    test = be.mean_test(np.arange(100) < 14, 0.2, alternative="smaller", rng=1)
    assert test.pvalue == pytest.approx(stats.binom.cdf(14, 100, 0.2), abs=3 * test.pvalue_se)
    assert test.pvalues["smaller"] == test.pvalue
    assert "ties count as extreme" in " ".join(test.notes)


@pytest.mark.parametrize(
    "options", [{}, {"iterate": "fdb"}, {"iterate": "double", "inner_reps": 19}, {"reps": "auto"}]
)
@pytest.mark.parametrize("tail", ["symmetric", "equal-tail"])
def test_a_null_equal_to_the_estimate_is_not_rejected(options, tail):
    test = be.mean_test(np.arange(40) < 20, 0.5, alternative=tail, rng=1, **{"reps": 99, **options})
    assert 0.9 < test.pvalue <= 1


@each_tail
def test_of_the_sign_patterns_that_tie_only_the_constant_ones_are_left_out(tail):
    y = np.array([1.0, 1, 1, 1, 1, 1, 0, 0])
    test = be.mean_test(y, 0.5, method=be.Wild(transform="none"), alternative=tail)
    signs = np.array(list(product([-1, 1], repeat=8)))
    sums, varies = signs @ (y - 0.5), np.ptp(signs, axis=1) > 0
    sums = np.where(np.abs(sums) == 4, np.nan, np.abs(sums) if tail == "symmetric" else sums)
    tied = (sums == 2) & varies
    larger, smaller = np.sum((sums > 2) | tied), np.sum((sums < 2) | tied)
    count = {"smaller": smaller, "equal-tail": 2 * min(larger, smaller)}.get(tail, larger)
    assert test.pvalue == count / 254


@pytest.mark.filterwarnings("ignore::bootstrap_econ.BootstrapWarning")
@pytest.mark.parametrize("weights", ["rademacher", "webb", "mammen"])
@pytest.mark.parametrize("scheme", [be.Wild, be.Score])
def test_weights_that_are_equal_where_they_matter_do_not_count(weights, scheme):
    # The slope of x is estimated from the first three of twelve clusters alone.
    rng, cluster = np.random.default_rng(0), np.arange(120) // 10
    inside = cluster < 3
    exog = np.column_stack([inside * rng.normal(size=120), inside, ~inside])
    y = rng.poisson(np.exp(1 + 0.3 * exog[:, 0]))
    res = sm.OLS(y, exog).fit() if scheme is be.Wild else sm.Poisson(y, exog).fit(disp=False)
    options = {"statistic": "lm"} if scheme is be.Score else {}
    test = res.bootstrap_test(
        "x1 = 0", cluster=cluster, method=scheme(weights), reps=499, rng=1, **options
    )
    assert test.ties >= 2
    assert test.pvalue == np.mean(np.abs(test.boot_statistics) > abs(test.statistic) * (1 + 1e-8))


@pytest.mark.filterwarnings("ignore::bootstrap_econ.BootstrapWarning")
@pytest.mark.parametrize("weights", ["rademacher", "webb"])
def test_the_rows_that_matter_are_found_among_many(weights):
    inside = np.isin(np.arange(200), [3, 70, 199])
    res = sm.OLS(np.random.default_rng(0).normal(size=200) + 9, np.c_[inside, ~inside] * 1.0).fit()
    test = res.bootstrap_test("x1 = 0", method=be.Wild(weights, "none"), reps=499, rng=1)
    assert (test.ties > 5, test.pvalue) == (True, 0)


@each_tail
@settings(max_examples=40, derandomize=True, deadline=None)
@given(st.lists(st.integers(-3, 3), min_size=5, max_size=30), st.integers(-3, 3), st.booleans())
def test_critical_values_agree_with_the_pvalue(tail, values, observed, rescaled):
    boot = np.array(values, float)
    pvalue = pvalues.count_extreme(boot, observed, tail, rescaled)[0] / len(boot)
    low, high = pvalues.critical_values_around(boot, observed, 0.3, tail, rescaled)
    assert pvalue <= 1
    assert (pvalue < 0.3) == (observed <= low or observed >= high)


@each_tail
def test_the_fast_double_bootstrap_of_a_discrete_pivot_is_the_single_one(tail):
    boot = np.repeat([-2.0, -1, 0, 1, 2], [5, 20, 50, 20, 5])
    single = pvalues.count_extreme(boot, 1.0, tail)[0] / 100
    assert fast_double_pvalue(boot, boot, 1.0, tail) == pytest.approx(single)


@pytest.mark.filterwarnings("ignore::bootstrap_econ.BootstrapWarning")
def test_an_exact_set_holds_a_value_that_only_ties_keep_in_it():
    res = sm.OLS(1.0 * (np.arange(10) < 8), np.ones(10)).fit()
    options = {"method": be.Wild(transform="none"), "alpha": 0.1}
    assert res.bootstrap_test("const = 0.5", **options).pvalue >= 0.1
    assert 0.5 in res.bootstrap_conf_int("const", **options)["const"]


@pytest.mark.filterwarnings("ignore::bootstrap_econ.BootstrapWarning")
@pytest.mark.parametrize("adjust", ["romano-wolf", "max-t", "min-p", "min-p-bootstrap"])
def test_a_copy_of_a_discrete_test_costs_next_to_nothing(adjust):
    fits = [
        sm.OLS(pd.Series(1.0 * (np.arange(30) < 20), name=name), np.ones(30)).fit() for name in "ab"
    ]
    table = be.multiple_test(fits, "const = 0.5", adjust=adjust, reps=499, rng=1).to_frame()
    np.testing.assert_allclose(table.adjusted_pvalue, table.pvalue)


@pytest.mark.filterwarnings("ignore::bootstrap_econ.BootstrapWarning")
def test_a_size_study_counts_ties():
    def truth(rng):
        return 1.0 * rng.permutation(np.arange(20) < 10)

    res = sm.OLS(truth(np.random.default_rng(0)), np.ones(20)).fit()
    study = be.size_study(res, "const = 0.5", methods=["wild"], truth=truth, sims=5, reps=99, rng=1)
    assert (study.pvalues["wild"] == 1).all()


def test_the_median_of_a_rating_is_warned_of_and_not_rejected():
    res = sm.QuantReg(RATING, np.ones(100)).fit()
    with pytest.warns(be.BootstrapWarning, match="35 of the 100 rows tie"):
        assert res.bootstrap_test("const = 3", reps=19, rng=1).pvalue == 1
    with pytest.warns(be.BootstrapWarning, match="heavily tied"):
        be.bootstrap(RATING, np.median, reps=99, rng=1)
    with pytest.warns(be.BootstrapWarning, match="heavily tied"):
        be.custom_test(
            sm.OLS(RATING + (RATING > 4), np.ones(100)).fit(),
            lambda sample: np.median(sample.endog),
            reps=99,
            rng=1,
        )
    assert not be.bootstrap(RATING, np.mean, reps=99, rng=1).notes


def test_recentring_a_rare_outcome_is_doubtful():
    test = be.mean_test(np.arange(50) < 2, 0.1, method="wild", reps=99, rng=1)
    assert "Doubtful" in test.summary().as_text()
