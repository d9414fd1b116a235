"""The pairs bootstrap of a regression: rows, clusters, strata and pigeonholes."""

import numpy as np
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose, assert_array_equal

import bootstrap_econ as be
from tests.support import definitions as plain
from tests.support.definitions import NULL

DATA = plain.regression_data()
EXOG, GROUPS = DATA[["a", "b", "x"]].to_numpy(), DATA.g.to_numpy()
ROWS = DATA[["y", "a", "b", "x"]].to_numpy()
MODEL = be.BootstrapOLS.from_formula("y ~ 0 + a + b + x", DATA)


def rows_of(sample, pool=ROWS):
    return plain.locate(np.column_stack([sample.endog, sample.exog]), pool)


def flachaire_rows(weights=None):
    """Return the population of Davidson (2007), equation (18)."""
    fitted = plain.least_squares(DATA.y, EXOG, NULL, weights).fitted
    return np.column_stack([fitted + plain.least_squares(DATA.y, EXOG, None, weights).resid, EXOG])


@pytest.mark.parametrize("weighted", [False, True])
@pytest.mark.parametrize("null", [NULL, None])
def test_rows_are_drawn_as_they_are_or_rebuilt_from_the_restricted_estimates(weighted, null):
    weights = DATA.w.to_numpy() if weighted else None
    model = be.wrap(sm.WLS(DATA.y, DATA[["a", "b", "x"]], weights).fit()) if weighted else MODEL
    dgp = model.dgp(null and f"x = {null}", method="pairs")
    samples = plain.draw(dgp)
    rows = np.array([rows_of(s, flachaire_rows(weights) if null else ROWS) for s in samples])
    assert_allclose(dgp.params, plain.least_squares(DATA.y, EXOG, null, weights).params)
    plain.assert_equally_likely(rows, len(DATA))
    if weighted:
        assert_allclose(plain.stack(samples, "weights"), weights[rows])


@pytest.mark.parametrize("null", [NULL, None])
def test_clusters_are_drawn_whole_and_with_equal_probabilities(null):
    samples = plain.draw(MODEL.dgp(null and f"x = {null}", method="pairs", cluster="g"))
    pool = flachaire_rows() if null else ROWS
    picks = np.array([plain.drawn_clusters(rows_of(s, pool), s.groups, GROUPS) for s in samples])
    assert picks.shape[1] == 4
    plain.assert_equally_likely(picks, 4)


def test_rows_are_drawn_within_their_strata():
    rows = np.array([rows_of(s) for s in plain.draw(MODEL.dgp(method=be.Pairs(strata="g")))])
    for stratum in range(4):
        members = np.flatnonzero(stratum == GROUPS)
        own = np.array([row[GROUPS[row] == stratum] for row in rows])
        assert own.shape[1] == len(members)
        # One member is left out, so two picks agree with probability 1 / (n - 1).
        assert max(len(set(picks)) for picks in own) < len(members)
        shares = np.full(len(members), 1 / len(members))
        plain.assert_frequencies(np.searchsorted(members, own[:, 0]), shares)
        if len(members) > 2:
            agree = 1 / (len(members) - 1)
            plain.assert_frequencies(1 * (own[:, 0] == own[:, 1]), [1 - agree, agree])


def test_clusters_are_drawn_within_their_strata():
    samples = plain.draw(MODEL.dgp(method=be.Pairs(strata=GROUPS % 2), cluster="g"))
    picks = np.array([plain.drawn_clusters(rows_of(s), s.groups, GROUPS) for s in samples])
    for stratum in range(2):
        own = np.array([row[row % 2 == stratum] for row in picks])
        assert own.shape[1] == 2
        assert (own[:, 0] == own[:, 1]).all()
        plain.assert_frequencies(own[:, 0] // 2, [0.5, 0.5])


def test_the_nested_bootstrap_draws_clusters_and_then_rows_within_each():
    picks, within = [], {group: [] for group in range(4)}
    for sample in plain.draw(MODEL.dgp(method=be.Pairs(nested=True), cluster="g"), 200):
        rows = rows_of(sample)
        for label in np.unique(sample.groups):
            own = rows[sample.groups == label]
            picks.append(GROUPS[own[0]])
            within[picks[-1]].append(own)
    plain.assert_equally_likely(np.reshape(picks, (200, 4)), 4)
    for group, drawn in within.items():
        members = np.flatnonzero(group == GROUPS)
        assert np.shape(drawn)[1] == len(members)
        plain.assert_resampled(drawn, members)


def test_the_pigeonhole_bootstrap_draws_each_dimension_separately():
    firm, year = np.divmod(np.arange(12), 3)
    model = be.BootstrapOLS.from_formula("y ~ 0 + a + b + x", DATA.assign(firm=firm, year=year))
    firms, years = [], []
    for sample in plain.draw(model.dgp(method="pairs", cluster=["firm", "year"]), 300):
        rows = rows_of(sample)
        times = np.bincount(rows, minlength=12).reshape(4, 3)
        firms.append(times.sum(axis=1) // 3)
        years.append(times.sum(axis=0) // 4)
        assert_array_equal(times, np.outer(firms[-1], years[-1]))
        # Every copy of a firm or year is a cluster of its own, and each pair of copies meets once.
        assert len(set(map(tuple, sample.groups))) == len(rows) == 12
        for labels, source, count in zip(sample.groups.T, (firm, year), (4, 3), strict=True):
            assert len(set(labels)) == len(set(zip(labels, source[rows], strict=True))) == count
    for copies, count in ((np.array(firms), 4), (np.array(years), 3)):
        codes = np.repeat(np.arange(count), copies.sum(axis=0))
        plain.assert_frequencies(codes, np.full(count, 1 / count))
        missed = (1 - 1 / count) ** count
        plain.assert_frequencies((copies[:, 0] > 0) * 1, [missed, 1 - missed])
    plain.assert_uncorrelated(np.column_stack([np.array(firms)[:, 0], np.array(years)[:, 0]]))
