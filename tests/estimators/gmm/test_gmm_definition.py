"""The DGPs of GMM: Hall and Horowitz's recentred moments, and empirical likelihood."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import bootstrap_econ as be
from tests.support import definitions as plain
from tests.support.definitions import NULL

NOBS = 40
RNG = np.random.default_rng(0)
DATA = pd.DataFrame(RNG.normal(size=(NOBS, 3)), columns=["a", "z1", "z2"])
ERRORS = 2 * RNG.normal(size=NOBS)
DATA["x"] = DATA.z1 + DATA.z2 + 0.3 * ERRORS + RNG.normal(size=NOBS)
# One instrument belongs in the equation, so the moments' mean is far from zero.
DATA["y"] = DATA.a + DATA.x + 0.5 * (DATA.z1 - DATA.z2) + ERRORS
GROUPS = plain.clusters(NOBS, 16, RNG)
Y, EXOG, Z = DATA.y.to_numpy(), DATA[["a", "x"]].to_numpy(), DATA[["a", "z1", "z2"]].to_numpy()
FORMULA = "y ~ 0 + a + [x ~ z1 + z2]"
MODEL = be.BootstrapGMM.from_formula(FORMULA, DATA)
each_null = pytest.mark.parametrize("null", [NULL, None])


def moments(params, rows=slice(None)):
    return Z[rows] * (Y[rows] - EXOG[rows] @ params)[:, None]


def two_step(null=None, rows=slice(None), shift=0.0):
    """Return the estimates and Hansen's J, for the moments less `shift`."""
    z = Z[rows]
    sums, slopes, variance = z.T @ Y[rows] - len(z) * shift, z.T @ EXOG[rows], z.T @ z
    for _ in range(2):
        root = np.linalg.cholesky(variance)
        fit = plain.least_squares(np.linalg.solve(root, sums), np.linalg.solve(root, slopes), null)
        centred = plain.centred(moments(fit.params, rows))
        variance = centred.T @ centred
    return fit.params, fit.resid @ fit.resid


def rows_of(samples):
    drawn = [np.column_stack([own.endog, own.exog, own.instrument]) for own in samples]
    return plain.locate(drawn, np.column_stack([Y, EXOG, Z]))


@each_null
@pytest.mark.parametrize("kind", [None, *plain.BLOCK_KINDS])
def test_moments_lose_their_mean_in_the_population_that_rows_are_drawn_from(null, kind):
    params = two_step(null)[0]
    dgp = MODEL.dgp(null and f"x = {null}", method=be.Block(6, kind) if kind else "pairs")
    samples = plain.draw(dgp)
    chances = plain.block_chances(NOBS, 6, kind).mean(axis=0) if kind else np.full(NOBS, 1 / NOBS)
    assert_allclose(dgp.params, params)
    assert_allclose(samples[-1].offset, np.tile(chances @ moments(params), (NOBS, 1)), atol=1e-9)
    if kind:
        plain.assert_blocks(rows_of(samples), 6, kind)
    else:
        plain.assert_equally_likely(rows_of(samples), NOBS)


@pytest.mark.parametrize("method", ["pairs", "el"])
def test_the_overidentification_test_draws_from_a_population_in_which_the_moments_hold(method):
    test = be.overid_test(MODEL, method=method, reps=19, rng=1)
    shift = moments(two_step()[0]).mean(axis=0) if method == "pairs" else 0.0
    expected = [two_step(None, rows, shift)[1] for rows in rows_of(plain.draw(test.dgp, 19))]
    assert_allclose(test.boot_statistics, expected, rtol=1e-6)


@each_null
def test_empirical_likelihood_draws_rows_with_the_probabilities_that_obey_the_moments(null):
    params, dgp = two_step(null)[0], MODEL.dgp(null and f"x = {null}", method="el")
    samples = plain.draw(dgp, 500)
    assert_allclose(dgp.params, params)
    assert samples[0].offset is None
    rows = plain.locate(plain.stack(samples), Y)
    plain.assert_frequencies(rows, plain.empirical_likelihood(moments(params)))


def test_empirical_likelihood_weights_the_sums_of_clusters():
    dgp = MODEL.dgp(method="el", cluster=GROUPS)
    picks = [
        plain.drawn_clusters(plain.locate(own.endog, Y), own.groups, GROUPS)
        for own in plain.draw(dgp, 100)
    ]
    sums = plain.group_sums(moments(two_step()[0]), GROUPS)
    plain.assert_frequencies(picks, plain.empirical_likelihood(sums))


def test_empirical_likelihood_has_no_sums_to_weight_in_two_way_clusters():
    model = be.BootstrapGMM.from_formula(FORMULA, DATA.assign(g=GROUPS, h=np.arange(NOBS) % 8))
    with pytest.raises(be.BootstrapError, match="one-way clusters"):
        model.dgp(method="el", cluster=["g", "h"])


def variance_of_a_block_sum(values, length, kind):
    """Return the variance of the sum of a block bootstrap sample."""
    nobs = len(values)
    if kind != "stationary":
        drawn = values[plain.blocks(nobs, length, kind)]
        whole, last = drawn.sum(axis=1), drawn[:, : nobs % length].sum(axis=1)
        return nobs // length * whole.var() + last.var()
    # Two places are correlated only if no new block starts between them.
    values, gaps = plain.centred(values), np.abs(np.subtract.outer(range(nobs), range(nobs)))
    covariances = np.array([values @ np.roll(values, lag) / nobs for lag in range(nobs)])
    return (covariances[gaps] * (1 - 1 / length) ** gaps).sum()


@pytest.mark.parametrize("kind", plain.BLOCK_KINDS)
def test_hall_and_horowitz_correct_for_the_variance_that_blocks_really_have(kind):
    series = np.convolve(ERRORS, np.ones(4), "same") + 3
    model = be.BootstrapGMM.from_moments(
        lambda params, data: [data["y"] - params["mean"]], {"y": series}, start={"mean": 0}
    )
    test = model.bootstrap_test(
        "mean = 2", restricted=False, method=be.Block(6, kind), cov_type="HC0", reps=19, rng=1
    )
    drawn = plain.outcomes(test.dgp, 19).reshape(19, NOBS)
    mean = plain.block_chances(NOBS, 6, kind).mean(axis=0) @ series
    correction = np.sqrt(NOBS * series.var() / variance_of_a_block_sum(series, 6, kind))
    usual = (drawn.mean(axis=1) - mean) / drawn.std(axis=1) * np.sqrt(NOBS)
    assert_allclose(test.boot_statistics, usual * correction, rtol=1e-6)
