"""Pooled P values, exact levels and interpolated quantiles, against their formulas."""

from fractions import Fraction

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from bootstrap_econ.distributions import intervals, pvalues

SKEWED = np.random.default_rng(0).gamma(2, size=99) - 2.3


@pytest.mark.parametrize("tail", pvalues.TAILS)
def test_pooled_pvalues_count_the_valid_statistics_of_all_data_sets(tail):
    observed = np.array([-3.0, -1.6, 0.0, 1.2, 20.0])
    larger, smaller = (
        np.mean(compare(SKEWED, observed[:, None]), axis=1) for compare in (np.greater, np.less)
    )
    expected = {
        "larger": larger,
        "smaller": smaller,
        "symmetric": np.mean(abs(SKEWED) > abs(observed[:, None]), axis=1),
        "equal-tail": 2 * np.minimum(larger, smaller),
    }
    pooled = pvalues.pooled_pvalues(
        np.append(observed, np.nan), np.append(np.nan, SKEWED), tail, False
    )
    assert_allclose(pooled, [*expected[tail], np.nan])


@pytest.mark.parametrize("level", ["0.01", "0.025", "0.07", "0.3", "0.75"])
def test_a_level_is_exact_if_it_is_a_whole_number_of_ranks(level):
    exact = [reps for reps in range(1, 400) if pvalues.is_exact_size(reps, float(level))]
    step = Fraction(level).denominator
    assert exact == list(range(step - 1, 400, step))


def test_quantiles_are_order_statistics_interpolated_on_the_normal_scale():
    shares = np.array([0.001, 0.01, 0.013, 0.5, 0.777, 0.985, 0.99, 0.999])
    scores = stats.norm.ppf(np.arange(1, 100) / 100)
    expected = np.interp(stats.norm.ppf(shares), scores, np.sort(SKEWED))
    assert_allclose(intervals.quantiles(SKEWED, shares), expected)


def test_the_shortest_interval_is_the_narrowest_run_of_order_statistics_with_the_coverage():
    ordered = np.sort(SKEWED)
    runs = np.column_stack([ordered[:-80], ordered[80:]])
    assert_allclose(
        intervals.studentized_quantiles(SKEWED, 0.2, "shortest"), runs[np.diff(runs).argmin()]
    )
