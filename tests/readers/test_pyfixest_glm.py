"""pyfixest's Poisson, logit and probit fits."""

import copy

import numpy as np
import pytest
import statsmodels.api as sm
import statsmodels.formula.api as smf
from numpy.testing import assert_allclose

import bootstrap_econ as be
from bootstrap_econ.errors import ignoring
from tests.support.panels import firms

pf = pytest.importorskip("pyfixest")

DATA = firms()
DATA.loc[DATA.firm == 3, "visits"] = 0
DATA.loc[40, "v"] = np.nan
RUN = {"reps": 99, "rng": 1}
STATE = {"CRV1": "state"}


def fit(formula, data=DATA, **options):
    with ignoring(Warning):
        return (pf.feglm if "family" in options else pf.fepois)(formula, data, **options)


@pytest.mark.parametrize(
    ("formula", "options"),
    [
        ("visits ~ x + v", {"vcov": "iid", "offset": "w"}),
        ("visits ~ x + v", {"vcov": "hetero", "weights": "w"}),
        ("visits ~ x + v | firm + year", {"vcov": STATE, "offset": "w", "weights": "w"}),
        ("visits ~ x + v + np.log(w) | firm + region^year", {"vcov": "hetero"}),
        ("visits ~ x + v | firm", {"vcov": STATE, "weights": "copies", "weights_type": "fweights"}),
        ("visits ~ x + v | firm", {"vcov": {"CRV1": "state + year"}}),
        ("won ~ x + v", {"vcov": "iid", "family": "probit"}),
        ("won ~ x + v", {"vcov": STATE, "family": "probit"}),
        ("won ~ x + v | region + year", {"vcov": STATE, "family": "logit"}),
        ("y ~ x + v | year", {"vcov": STATE, "family": "gaussian"}),
    ],
)
def test_standard_errors_and_asymptotic_pvalues_are_the_fits(formula, options):
    res = fit(formula, **options)
    method = "parametric" if options["vcov"] == "iid" else "auto"
    with ignoring(be.BootstrapWarning):
        result = be.bootstrap_fit(res, ["x", "v"], method=method, statistic="t", **RUN)
        test = be.bootstrap_test(res, "v", method=method, statistic="t", **RUN)
    assert_allclose(result.params, res.coef()[["x", "v"]], 1e-4)
    assert_allclose(result.bse, res.se()[["x", "v"]], 3e-4)
    assert_allclose(test.statistic, res.tstat()["v"], 3e-4)
    assert_allclose(test.asymptotic_pvalue, res.pvalue()["v"], 5e-3)
    assert not any("standard error of" in note or "known only" in note for note in test.notes)


def test_pvalues_do_not_depend_on_how_the_model_was_fitted():
    poisson, res = sm.families.Poisson(), fit("visits ~ x + v | firm + year", offset="w")
    absorbed = be.BootstrapGLM.from_formula(
        "visits ~ x + v", DATA, family=poisson, offset="w", absorb=["firm", "year"]
    )
    expected = absorbed.bootstrap_test("x", cluster="state", **RUN)
    for cluster in ("state", DATA.state, DATA.state.to_numpy()):
        test = be.bootstrap_test(res, "x", cluster=cluster, **RUN)
        assert_allclose(test.boot_statistics, expected.boot_statistics, 1e-6)
    assert any("dropped 7 rows because of separation" in note for note in test.notes)
    dummies = smf.glm("won ~ x + C(year) + C(region)", DATA, family=sm.families.Binomial()).fit()
    logit = fit("won ~ x | year + region", family="logit")
    ours, theirs = (
        be.bootstrap_test(each, "x", cluster="state", **RUN) for each in (logit, dummies)
    )
    assert_allclose(ours.boot_statistics, theirs.boot_statistics, 1e-5)


@pytest.mark.parametrize("formula", ["visits ~ x + v", "visits ~ x + v | firm"])
def test_data_that_do_not_give_the_public_estimates_are_refused(formula):
    changed = copy.copy(fit(formula))
    changed._data = changed._data.assign(v=changed._data.z)
    with pytest.raises(be.BootstrapError, match="estimate of v is not the one that its data give"):
        be.wrap(changed)


def test_a_logit_with_too_many_effects_is_refused(monkeypatch):
    monkeypatch.setattr("bootstrap_econ.readers.pyfixest_glm.MAX_EFFECT_DUMMIES", 5)
    with pytest.raises(be.UnsupportedModelError, match="7 effects.*limit is 5.*feols"):
        be.wrap(fit("won ~ x | year", family="logit"))


@pytest.mark.parametrize("unit", [1e6, 1e11])
def test_flows_in_small_units_give_the_same_test(unit):
    flows = DATA.assign(flow=np.exp(DATA.y), large=unit * np.exp(DATA.y))
    with ignoring(be.BootstrapWarning):
        small, large = (
            be.bootstrap_test(fit(f"{name} ~ x + v", flows, vcov=STATE), "v", **RUN)
            for name in ("flow", "large")
        )
    assert_allclose(large.boot_statistics, small.boot_statistics, 1e-5)
