"""What was read must give the fit's own standard errors, or the difference must be told."""

import numpy as np
import pytest
import statsmodels.api as sm
import statsmodels.formula.api as smf
from linearmodels import IV2SLS, PanelOLS
from statsmodels.sandbox.regression.gmm import IV2SLS as TwoStage
from statsmodels.sandbox.regression.gmm import LinearIVGMM

import bootstrap_econ as be
from tests.support.helpers import DOUBTS, each_pair, notes
from tests.support.readings import quick_test, statistic, survey

pytestmark = DOUBTS
DATA = survey()
FAMILIES = sm.families
GAMMA = FAMILIES.Gamma(FAMILIES.links.Log())
MODELS = {
    "OLS": lambda **fit: smf.ols("y ~ x + C(kind)", DATA).fit(**fit),
    "WLS": lambda **fit: smf.wls("y ~ x", DATA, weights=DATA["size"]).fit(method="qr", **fit),
    "Probit": lambda **fit: smf.probit("I(1 * (y > 0)) ~ x", DATA).fit(disp=False, **fit),
    "Poisson": lambda **fit: smf.poisson("visits ~ x", DATA).fit(disp=False, **fit),
    "Gamma": lambda **fit: smf.glm("cost ~ x + size", DATA, family=GAMMA).fit(tol=1e-12, **fit),
    "Newton": lambda **fit: smf.glm("cost ~ x + size", DATA, family=GAMMA).fit(
        method="newton", **fit
    ),
    "fixed scale": lambda **fit: smf.glm("y ~ x", DATA).fit(scale=2.0, **fit),
}
COVARIANCES = [
    ("nonrobust", {}),
    ("HC0", {}),
    ("HC0", {"scaling_factor": 2.0}),
    ("cluster", {"groups": DATA.firm}),
    ("cluster", {"groups": DATA.firm, "use_correction": False}),
    ("cluster", {"groups": DATA.firm, "df_correction": False}),
    ("cluster", {"groups": DATA.firm, "scaling_factor": 0.5}),
    ("cluster", {"groups": DATA[["firm", "year"]].to_numpy()}),
    ("HAC", {"maxlags": 3, "kernel": "uniform", "use_correction": True}),
]


# statsmodels hands use_t to the optimiser of a discrete model too, which objects.
@pytest.mark.filterwarnings("ignore::bootstrap_econ.BootstrapWarning", "ignore:Keyword arguments")
@each_pair(model=MODELS, covariance=COVARIANCES, use_t=[True, False])
def test_every_option_gives_the_fits_own_t_and_p_value(model, covariance, use_t):
    kind, keywords = covariance
    if model in ("OLS", "WLS") and kind == "HC0":
        keywords = {}
    res = MODELS[model](cov_type=kind, cov_kwds=dict(keywords), use_t=use_t)
    named = {"cov_type": "nonrobust"} if kind == "nonrobust" else {}
    test = quick_test(res, statistic="t", **named)
    assert test.statistic == pytest.approx(res.tvalues["x"], rel=1e-4)
    assert test.asymptotic_pvalue == pytest.approx(res.pvalues["x"], rel=1e-3)
    assert "its data give" not in notes(test)


@pytest.mark.parametrize("debiased", [True, False])
def test_linearmodels_p_values(debiased):
    panel = PanelOLS.from_formula("y ~ x + EntityEffects", DATA.set_index(["firm", "year"]))
    two_stage = IV2SLS.from_formula("y ~ 1 + x + [e ~ a + b]", DATA)
    for res in (
        panel.fit(cov_type="clustered", cluster_entity=True, debiased=debiased),
        two_stage.fit(cov_type="clustered", clusters=DATA.firm, debiased=debiased),
    ):
        assert quick_test(res).asymptotic_pvalue == pytest.approx(res.pvalues["x"])


def test_newtons_method_with_the_expected_information():
    res = MODELS["Newton"](cov_type="eim")
    assert statistic(res, statistic="t") == pytest.approx(res.tvalues["x"], rel=1e-5)
    assert res.tvalues["x"] != pytest.approx(MODELS["Newton"]().tvalues["x"], rel=1e-3)


@pytest.mark.parametrize(
    ("first", "later"), [(None, "X2"), ("X2", None), (None, "dev"), (2.0, "X2")]
)
@pytest.mark.parametrize("family", [FAMILIES.Poisson(), GAMMA], ids=["Poisson", "Gamma"])
def test_a_later_fit_does_not_change_an_earlier_result(family, first, later):
    model = smf.glm("I(visits + 1) ~ x", DATA, family=family)
    res = model.fit(scale=first)
    before = quick_test(res)
    model.fit(scale=later)
    after = quick_test(res)
    assert after.dgp.method == before.dgp.method
    assert np.array_equal(after.boot_statistics, before.boot_statistics)


def test_a_scale_from_the_deviance_is_refused_after_a_later_fit():
    model = smf.glm("visits ~ x", DATA, family=FAMILIES.Poisson())
    res = model.fit(scale="dev")
    model.fit(scale="X2")
    with pytest.raises(be.UnsupportedModelError, match="'dev'"):
        be.wrap(res)


@pytest.mark.parametrize("model", ["OLS", "Poisson"])
def test_groups_that_changed_after_the_fit_are_refused(model):
    groups = DATA.firm.to_numpy(copy=True)
    res = MODELS[model](cov_type="cluster", cov_kwds={"groups": groups})
    wrapper = be.wrap(res)
    np.random.default_rng(0).shuffle(groups)
    with pytest.raises(be.BootstrapError, match="changed in place after the fit"):
        statistic(res)
    expected = pytest.approx(res.tvalues["x"])
    assert statistic(res, cluster="firm", statistic="t") == expected
    assert statistic(wrapper, statistic="t") == expected


def test_arrays_that_changed_after_the_wrapping_are_refused():
    exog = np.column_stack([np.ones(120), DATA.x])
    wrapper = be.wrap(sm.OLS(DATA.y.to_numpy(), exog).fit())
    exog[:, 1] *= 100
    with pytest.raises(be.BootstrapError, match="changed in place since it was wrapped"):
        statistic(wrapper, "x1")


def test_degrees_of_freedom_changed_by_hand_are_warned_of():
    model = smf.ols("y ~ x", DATA)
    model.df_resid -= 12
    with pytest.warns(be.BootstrapWarning, match=r"is 1\.055 times the one that its data give"):
        assert "use absorb" in notes(quick_test(model.fit()))


def other_fits():
    exog, instruments = sm.add_constant(DATA[["x", "e"]]), sm.add_constant(DATA[["x", "a", "b"]])
    return {
        "OLS": lambda: MODELS["OLS"](cov_type="HC1"),
        "Probit": lambda: MODELS["Probit"](cov_type="HC0"),
        "GLM": lambda: MODELS["Gamma"](cov_type="HC0"),
        "IV": lambda: TwoStage(DATA.y, exog, instruments).fit(),
        "MNLogit": lambda: smf.mnlogit("choice ~ x", DATA).fit(disp=False, cov_type="HC0"),
        "ARIMA": lambda: sm.tsa.ARIMA(DATA.y, order=(1, 0, 0)).fit(),
        "GMM": lambda: LinearIVGMM(DATA.y, exog, instruments).fit(maxiter=2),
    }


@pytest.mark.parametrize("model", other_fits())
def test_a_covariance_of_unknown_origin_is_warned_of(model):
    res = other_fits()[model]()
    be.wrap(res)
    bare, doubled = getattr(res, "_results", res), 4 * np.asarray(res.cov_params())
    bare.cov_params = lambda: doubled
    with pytest.warns(be.BootstrapWarning, match="times the one that its data give"):
        be.wrap(res)


def test_known_differences_are_noted_without_a_warning():
    grouped = smf.glm("wins + losses ~ x", DATA, family=FAMILIES.Binomial()).fit(scale="X2")
    assert "leaves the numbers of trials out" in notes(quick_test(grouped))
    alone = smf.ols("y ~ x + alone", DATA.assign(alone=1.0 * (DATA.index == 3))).fit(cov_type="HC3")
    assert statistic(alone) == pytest.approx(alone.tvalues["x"], rel=1e-6)
