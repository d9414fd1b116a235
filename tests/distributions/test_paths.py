"""Simultaneous bands in the quantile form, against their definition and Sidak's formula."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

from bootstrap_econ.distributions.paths import path_bands
from bootstrap_econ.distributions.simultaneous import quantile_band


@pytest.mark.parametrize(("alpha", "rank"), [(0.05, 25), (0.1, 50), (0.32, 160)])
def test_one_coordinate_gives_the_pointwise_interval(alpha, rank):
    draws = np.random.default_rng(0).exponential(size=(999, 1))
    ends, depth = quantile_band(draws, alpha)
    assert depth == rank
    assert_allclose(ends, path_bands(draws, alpha, False)[0])


@pytest.mark.parametrize("count", [2, 8])
def test_independent_normals_give_sidaks_critical_value(count):
    ends, _ = quantile_band(np.random.default_rng(0).normal(size=(39_999, count)), 0.05)
    assert np.abs(ends).mean() == pytest.approx(stats.norm.isf((1 - 0.95 ** (1 / count)) / 2), 0.01)


def test_the_band_is_the_narrowest_that_holds_its_share_of_the_paths():
    draws = np.random.default_rng(0).normal(size=(499, 6)).cumsum(axis=1)
    ordered = np.sort(draws, axis=0)
    held = [((ordered[d] <= draws) & (draws <= ordered[-d - 1])).all(1).sum() for d in range(99)]
    ends, depth = quantile_band(draws, 0.1)
    assert held[depth - 1] >= 450 > held[depth]
    assert_array_equal(ends, ordered[[depth - 1, -depth]])


def test_periods_that_vary_only_by_rounding_are_left_out():
    draws = np.random.default_rng(0).normal(size=(999, 6)) * [0, 1e-16, 1e-16, 1e-16, 1, 1]
    assert_array_equal(path_bands(draws, 0.1, True)[0][:, 4:], quantile_band(draws[:, 4:], 0.1)[0])
    assert path_bands(np.ones((19, 3)), 0.1, True)[1] == 0


@settings(max_examples=15, deadline=None, derandomize=True)
@given(st.integers(50, 300), st.integers(1, 4), st.floats(1e-4, 1e4))
def test_bands_hold_the_pointwise_ones_whatever_the_units_and_order(reps, periods, unit):
    draws = np.random.default_rng(reps).normal(size=(reps, periods, 2))
    ends, pointwise = (path_bands(draws, 0.2, uniform)[0] for uniform in (True, False))
    assert (ends[0] <= pointwise[0]).all()
    assert (ends[1] >= pointwise[1]).all()
    moved = path_bands(draws[::-1, ::-1] * [unit, 1], 0.2, True)[0]
    assert_allclose(moved[:, ::-1] / [unit, 1], ends)
