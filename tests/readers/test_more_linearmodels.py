"""linearmodels' AbsorbingLS, first stages, and estimators on transformed panels."""

import linearmodels as lm
import numpy as np
import pytest
import statsmodels.api as sm
import statsmodels.formula.api as smf
from numpy.testing import assert_allclose

import bootstrap_econ as be
from bootstrap_econ.errors import ignoring
from tests.support.panels import firms

DATA = firms().assign(const=1.0)
DATA.loc[12, "v"] = np.nan
PANEL, FULL = DATA.set_index(["firm", "year"]), DATA.dropna()
RUN = {"reps": 199, "rng": 1}
EFFECTS = DATA[["firm", "year"]].astype("category")


def fit(model, *args, fitting=None, **options):
    with ignoring(Warning):
        return model(*args, **options).fit(**fitting or {})


def assert_statistics_are_the_fits(res, **options):
    wrapper = be.wrap(res)
    for name in ("x", "v"):
        with ignoring(be.BootstrapWarning):
            test = wrapper.bootstrap_test(name, **RUN, **options)
        assert_allclose(test.statistic, res.tstats[name], 1e-6)
        assert_allclose(test.asymptotic_pvalue, res.pvalues[name], 1e-5, 1e-12)
        assert not any("standard error of" in note for note in test.notes)


@pytest.mark.parametrize("weighted", [False, True])
@pytest.mark.parametrize("model", [lm.FirstDifferenceOLS, lm.BetweenOLS, lm.RandomEffects])
def test_transformed_panels_keep_their_statistics(model, weighted):
    exog = PANEL[["x", "v"] if model is lm.FirstDifferenceOLS else ["const", "x", "v"]]
    with ignoring(Warning):
        model = model(PANEL.y, exog, weights=PANEL.w if weighted else None)
    assert_statistics_are_the_fits(model.fit(cov_type="clustered", clusters=PANEL.state))
    assert_statistics_are_the_fits(model.fit(), method="residual", cluster=False)
    assert_statistics_are_the_fits(model.fit(cov_type="robust"), cov_type="HC1", cluster=False)


def test_first_differences_are_least_squares_on_entities_kept_whole():
    res = fit(lm.FirstDifferenceOLS, PANEL.y, PANEL[["x", "v"]])
    changes = FULL.groupby("firm")[["y", "x", "v", "year"]].diff().query("year == 1")
    plain = smf.ols("y ~ 0 + x + v", changes).fit()
    for cluster in (None, PANEL.state, DATA.state.to_numpy()):
        same = DATA.firm if cluster is None else DATA.state
        test = be.bootstrap_test(res, "x", cluster=cluster, **RUN)
        assert_allclose(
            test.boot_statistics, plain.bootstrap_test("x", cluster=same, **RUN).boot_statistics
        )


def test_random_effects_are_generalised_least_squares_with_the_fits_theta():
    res = fit(lm.RandomEffects, PANEL.y, PANEL[["const", "x", "v"]])
    columns = FULL[["y", "const", "x", "v"]]
    theta = res.theta.theta[FULL.firm].to_numpy()[:, None]
    quasi = columns - theta * columns.groupby(FULL.firm).transform("mean")
    expected = sm.OLS(quasi.pop("y"), quasi).fit().bootstrap_test("v", cluster=FULL.firm, **RUN)
    test = be.bootstrap_test(res, "v", **RUN)
    assert_allclose(test.boot_statistics, expected.boot_statistics)
    assert any("entities are kept whole" in note for note in test.notes)
    with pytest.raises(be.UnsupportedModelError, match="RandomEffects.*bootstrap_fit"):
        be.marginal_effects(res)


@pytest.mark.parametrize("reweight", [False, True])
def test_between_is_least_squares_on_the_means(reweight):
    res = fit(lm.BetweenOLS, PANEL.y, PANEL[["const", "x"]], fitting={"reweight": reweight})
    means = DATA.groupby("firm")[["y", "x", "state"]].mean()
    plain = smf.wls("y ~ x", means, weights=DATA.groupby("firm").size() ** reweight).fit()
    with ignoring(be.BootstrapWarning):
        expected = plain.bootstrap_test("x", cluster="state", **RUN).boot_statistics
        for cluster in (PANEL.state[::-1], DATA.state.to_numpy(), means.state, list(DATA.state)):
            test = be.bootstrap_test(res, "x", cluster=cluster, **RUN)
            assert_allclose(test.boot_statistics, expected)
    with pytest.raises(be.BootstrapError, match="varies within an entity"):
        be.bootstrap_test(res, "x", cluster=DATA.year.to_numpy())


@pytest.mark.parametrize("model", [lm.FirstDifferenceOLS, lm.RandomEffects])
def test_a_lagged_outcome_is_called_inconsistent(model):
    exog = PANEL[["x"]].assign(lag=PANEL.y.groupby("firm").shift())
    with pytest.warns(be.BootstrapWarning, match="lag is a lag.*inconsistent"):
        be.wrap(fit(model, PANEL.y, exog))


@pytest.mark.parametrize("debiased", [False, True])
def test_absorbing_least_squares_keeps_its_statistics(debiased):
    with ignoring(Warning):
        model = lm.AbsorbingLS(DATA.y, DATA[["const", "x", "v"]], absorb=EFFECTS)
    assert_statistics_are_the_fits(model.fit(debiased=debiased))
    assert_statistics_are_the_fits(
        model.fit(cov_type="unadjusted", debiased=debiased), method="residual"
    )
    assert_statistics_are_the_fits(
        model.fit(cov_type="clustered", clusters=FULL.state, debiased=debiased)
    )


def test_absorbing_least_squares_takes_interactions_and_refuses_slopes():
    cells = DATA[["region", "year"]].astype("category")
    exog = DATA[["x", "v", "state"]]
    res = fit(
        lm.AbsorbingLS,
        DATA.y,
        exog,
        absorb=EFFECTS[["firm"]],
        interactions=cells,
        drop_absorbed=True,
    )
    assert_statistics_are_the_fits(res)
    with pytest.raises(be.UnsupportedModelError, match="continuous.*exog"):
        be.wrap(fit(lm.AbsorbingLS, DATA.y, DATA[["x"]], absorb=EFFECTS.assign(z=DATA.z)))


def test_first_stages_and_fits_without_endogenous_regressors_are_least_squares():
    clustered = {"cov_type": "clustered", "clusters": FULL.state}
    second = fit(lm.IV2SLS.from_formula, "y ~ 1 + v + [z ~ x]", DATA, fitting=clustered)
    direct = fit(lm.IV2SLS.from_formula, "z ~ 1 + v + x", DATA, fitting=clustered)
    expected = smf.ols("z ~ v + x", DATA).fit().bootstrap_test("v", cluster="state", **RUN)
    for res in (second.first_stage.individual["z"], direct):
        assert isinstance(be.wrap(res), be.BootstrapOLS)
        assert_statistics_are_the_fits(res)
        for cluster in (None, DATA.state[::-1]):
            assert be.bootstrap_test(res, "v", cluster=cluster, **RUN).pvalue == expected.pvalue
    assert be.BootstrapIV2SLS(direct).bootstrap_test("v", **RUN).alternative == "equal-tail"
