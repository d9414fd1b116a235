"""The samples that `bootstrap` and the kernel estimators draw from data with no model."""

from itertools import combinations, product

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import bootstrap_econ as be
from tests.support import definitions as plain

NOBS = 14
RNG = np.random.default_rng(0)
SERIES = 5 + 2 * RNG.normal(size=NOBS).cumsum()
GROUPS = plain.clusters(NOBS, 5, RNG)


def resamples(method, data=SERIES, reps=300, **options):
    """Return the samples that a statistic is called with."""
    seen = []

    def statistic(sample):
        seen.append(np.array(sample))
        return seen[-1].mean()

    boot = be.bootstrap(data, statistic, method=method, reps=reps, rng=1, **options)
    # The statistic is also called with the data themselves, and perhaps with a shuffle of them.
    means = np.array([sample.mean() for sample in seen])
    first = next(at for at in range(len(seen)) if means[at] == np.ravel(boot.boot_params)[0])
    assert_array_equal(means[first : first + reps], np.ravel(boot.boot_params))
    return seen[first : first + reps]


def test_the_rows_of_a_table_are_drawn_whole():
    table = pd.DataFrame({"y": SERIES, "x": SERIES[::-1] ** 2})
    plain.assert_resampled(resamples("pairs", table), table.to_numpy())


def test_rows_are_drawn_within_their_strata():
    rows = plain.locate(resamples(be.Pairs(strata=GROUPS)), SERIES)
    assert_array_equal(np.sort(GROUPS[rows]), np.tile(np.sort(GROUPS), (300, 1)))
    plain.assert_frequencies(rows, np.full(NOBS, 1 / NOBS))


@pytest.mark.parametrize(("method", "count"), [("pairs", 5), (be.Subsample(3), 3)])
def test_clusters_are_drawn_whole(method, count):
    samples = resamples(method, cluster=GROUPS)
    times = np.array([np.bincount(plain.locate(own, SERIES), minlength=NOBS) for own in samples])
    copies = times[:, np.unique(GROUPS, return_index=True)[1]]
    assert_array_equal(times, copies[:, GROUPS])
    assert_array_equal(copies.sum(axis=1), count)
    assert (copies.max() > 1) == (method == "pairs")
    plain.assert_frequencies(np.repeat(np.arange(5), copies.sum(axis=0)), np.full(5, 1 / 5))


@pytest.mark.parametrize("kind", plain.BLOCK_KINDS)
def test_blocks_of_a_series_are_laid_end_to_end(kind):
    plain.assert_blocks(plain.locate(resamples(be.Block(4, kind)), SERIES), 4, kind)


@pytest.mark.parametrize("wild", [False, True])
def test_the_sieve_is_an_autoregression_around_the_mean(wild):
    method = be.Sieve(2, be.Wild("mammen") if wild else be.Residual())
    plain.assert_sieve(np.array(resamples(method)) - SERIES.mean(), SERIES, 2, wild)


def test_every_subset_of_the_size_is_equally_likely():
    rows = np.sort(plain.locate(resamples(be.Subsample(3), SERIES[:6]), SERIES[:6]))
    plain.assert_frequencies(plain.locate(rows, list(combinations(range(6), 3))), [1 / 20] * 20)


@pytest.mark.parametrize(("count", "size"), [(2, 1), (3, 2), (7, 4)])
def test_a_subsample_has_the_two_thirds_power_of_the_clusters_but_never_all(count, size):
    samples = resamples("subsample", reps=19, cluster=np.arange(NOBS) % count)
    assert {len(set(plain.locate(own, SERIES) % count)) for own in samples} == {size}


def test_the_m_out_of_n_bootstrap_draws_with_replacement_from_all_the_rows():
    samples = resamples(be.Subsample(replace=True))
    assert len(samples[0]) == round(NOBS ** (2 / 3))
    plain.assert_resampled(samples, SERIES)


@pytest.mark.parametrize(
    ("method", "factor"),
    [
        (be.Subsample(4), np.sqrt(4 / NOBS / (1 - 4 / NOBS))),
        (be.Subsample(4, replace=True), np.sqrt(4 / NOBS)),
        (be.Subsample(4, rate=1), 4 / NOBS),
        (be.Subsample(4, rate=np.log), np.log(4) / np.log(NOBS)),
    ],
)
def test_subsamples_speak_of_the_whole_sample_at_the_rate_of_convergence(method, factor):
    seen = []

    def mean(samples):
        seen.append(np.array(samples))
        return samples.mean(axis=1)

    boot = be.bootstrap(SERIES, mean, vectorized=True, method=method, reps=99, rng=1)
    means = np.vstack([own for own in seen if own.shape[1] == 4]).mean(axis=1)
    assert_allclose(boot.bse, factor * means.std(ddof=1))


@pytest.mark.parametrize("regression", [False, True])
def test_kernel_statistics_are_those_of_clusters_drawn_with_replacement(regression):
    x, y, groups = np.linspace(0, 1, 30) ** 2, np.sin(np.arange(30)), np.arange(30) % 3
    kernel = 0.75 * (1 - ((x - 0.4) / 0.3) ** 2).clip(0)
    parts = (kernel * y, kernel) if regression else (kernel / 0.3, np.ones(30))
    top, bottom = (plain.group_sums(own, groups) for own in parts)
    expected = []
    for picks in map(list, product(range(3), repeat=3)):
        estimate = top[picks].sum() / bottom[picks].sum()
        error = np.linalg.norm(top[picks] - estimate * bottom[picks]) / bottom[picks].sum()
        # One cluster drawn three times shows no spread, and counts as extreme.
        expected.append((estimate - top.sum() / bottom.sum()) / error if np.ptp(picks) else 1e3)
    values, counts = np.unique(np.round(expected, 9), return_counts=True)
    function, data = (be.kernel_regression, (y, x)) if regression else (be.kernel_density, (x,))
    curve = function(*data, 0.4, bandwidth=0.3, cluster=groups, reps=1999, rng=1)
    drawn = np.asarray(curve.boot_statistics).clip(max=1e3)
    plain.assert_frequencies(plain.locate(drawn, values, 1e-10), counts / 27)


@pytest.mark.parametrize("regression", [False, True])
def test_kernel_statistics_are_those_of_rows_drawn_with_replacement(regression):
    # The last row lies beyond the bandwidth, and is drawn like any other.
    x, y = np.array([0.2, 0.35, 0.55, 0.9]), np.array([1.0, 4.0, -2.0, 3.0])

    def estimate(rows):
        """Return the estimate and its standard error, as in Horowitz (2001), section 4.2."""
        kernel = 0.75 * (1 - ((x[rows] - 0.4) / 0.3) ** 2).clip(0)
        if not regression:
            return kernel.mean() / 0.3, kernel.std() / 0.3 / np.sqrt(4)
        total = kernel.sum() or 1
        mean = kernel @ y[rows] / total
        return mean, np.linalg.norm(kernel * (y[rows] - mean)) / total

    observed, drawn = estimate([0, 1, 2, 3]), map(estimate, map(list, product(range(4), repeat=4)))
    # A sample with no spread near the point counts as extreme.
    expected = [(own - observed[0]) / error if error > 1e-9 else 1e3 for own, error in drawn]
    values, counts = np.unique(np.round(expected, 9), return_counts=True)
    function, data = (be.kernel_regression, (y, x)) if regression else (be.kernel_density, (x,))
    curve = function(*data, 0.4, bandwidth=0.3, reps=9999, rng=1)
    assert_allclose([curve.params.iloc[0], curve.bse.iloc[0]], observed)
    ratios = np.asarray(curve.boot_statistics).clip(max=1e3)
    plain.assert_frequencies(plain.locate(ratios, values, 1e-10), counts / 4**4)
