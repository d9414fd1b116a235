"""Small strata get the variance of the design."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
import statsmodels.formula.api as smf
from numpy.testing import assert_allclose

import bootstrap_econ as be

RNG = np.random.default_rng(0)
STRATA = RNG.permutation(np.repeat(np.arange(30), np.tile([2, 3, 5], 10)))
DATA = pd.DataFrame(RNG.normal(size=(100, 2)), columns=["x", "y"]).assign(s=STRATA)


def design_variance(scores, strata):
    """The textbook's variance of a stratified total."""
    by_stratum = pd.Series(np.asarray(scores)).groupby(np.asarray(strata))
    return (by_stratum.size() * by_stratum.var()).sum()


def counts(strata, reps=20_000):
    def tally(rows):
        return (rows[:, :, None] == np.arange(len(strata))).sum(axis=1)

    method = be.Pairs(strata=strata)
    rows = np.arange(len(strata))
    return be.bootstrap(rows, tally, vectorized=True, method=method, reps=reps, rng=1)


def test_the_counts_have_the_moments_of_rao_and_wus_weights():
    strata = np.array([2, 0, 1, 2, 1, 2, 0, 1, 2])
    same = strata[:, None] == strata
    sizes = same.sum(axis=1)
    drawn = counts(strata).boot_params.to_numpy()
    assert (drawn @ same == sizes).all()
    assert_allclose(drawn.mean(axis=0), 1, atol=0.03)
    assert_allclose(np.cov(drawn.T), (np.diag(sizes) - same) / (sizes - 1), atol=0.04)


def test_a_longer_run_begins_with_a_shorter_one():
    strata = np.array([0, 0, 1, 1, 1])
    assert_allclose(counts(strata, 50).boot_params[:20], counts(strata, 20).boot_params)


def test_a_mean_has_the_designs_variance():
    boot = be.bootstrap(DATA.y, np.mean, vectorized=True, method=be.Pairs(STRATA), rng=1)
    assert_allclose(boot.bse**2, design_variance(DATA.y / 100, STRATA), 0.04)
    assert "design's variance" in boot.notes[0]


@pytest.mark.parametrize("family", [sm.families.Gaussian(), sm.families.Binomial()])
def test_a_model_with_clusters_has_the_designs_variance(family):
    rng, units = np.random.default_rng(1), np.repeat(np.arange(100), 4)
    outcome = 1.0 * (rng.normal(size=100)[units] + rng.normal(size=400) > 0)
    res = sm.GLM(outcome, np.ones((400, 1)), family).fit()
    boot = be.bootstrap_params(res, method=be.Pairs(STRATA[units]), cluster=units, reps=1999, rng=1)
    scores = np.bincount(units, outcome - outcome.mean()) / family.variance(res.mu).sum()
    assert_allclose(boot.bse**2, design_variance(scores, STRATA), 0.1)


def test_strata_of_one_are_pooled_and_a_lone_one_is_kept():
    pooled = counts(np.array([0, 0, 0, 1, 2]), 99)
    assert (pooled.boot_params.iloc[:, 3:].max(axis=1) == 2).all()
    assert "pooled" in pooled.notes[0]
    with pytest.warns(be.BootstrapWarning, match="adds no variance"):
        assert (counts(np.array([0, 0, 0, 1]), 99).boot_params.iloc[:, 3] == 1).all()


def test_strata_of_two_with_their_own_effects_are_half_sampled():
    values = np.random.default_rng(2).normal(size=(600, 2))
    data = pd.DataFrame(values, columns=["x", "y"]).assign(s=np.arange(600) // 2)
    model = be.BootstrapOLS.from_formula("y ~ x", data, absorb="s")
    boot = model.bootstrap_params(method=be.Pairs("s"), reps=499, rng=1)
    differences = data.groupby("s").diff().dropna()
    assert_allclose(boot.bse["x"], smf.ols("y ~ 0 + x", differences).fit().HC1_se["x"], 0.15)


def test_strata_of_two_cannot_be_bootstrapped_twice():
    res, method = smf.ols("y ~ x", DATA).fit(), be.Pairs("s")
    with pytest.raises(be.BootstrapError, match="nothing to draw"):
        res.bootstrap_test("x = 0", method=method, iterate="fdb")
    with pytest.raises(be.BootstrapError, match="nothing to draw"):
        res.bootstrap_params(method=method, reps=9).conf_int(kind="calibrated")
