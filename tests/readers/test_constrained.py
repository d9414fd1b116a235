"""Fits from ``fit_constrained``, against the same models with the constraints written in."""

import numpy as np
import pytest
import statsmodels.api as sm
import statsmodels.formula.api as smf
from numpy.testing import assert_allclose

import bootstrap_econ as be
from tests.support.helpers import DOUBTS, assert_same_test, clustered, notes

pytestmark = [
    DOUBTS,
    pytest.mark.filterwarnings("ignore::statsmodels.tools.sm_exceptions.ModelWarning"),
]
DATA = clustered(150, 15).assign(high=lambda d: 1.0 * (d.y > 1), count=lambda d: d.h // 2)
CONSTRAINTS = "z + w = 0.5, s = 0.2"
RUN = {"reps": 19, "rng": 1}
CLUSTERED = {"cov_type": "cluster", "cov_kwds": {"groups": DATA.g}}
MODELS = {
    "Gaussian": (smf.glm, "y", {"var_weights": DATA.w}),
    "Poisson": (smf.poisson, "count", {"exposure": DATA.w}),
    "Logit": (smf.logit, "high", {}),
    "Probit": (smf.probit, "high", {}),
}


def both_fits(name, **options):
    build, outcome, more = MODELS[name]
    full = build(f"{outcome} ~ x + z + w + s", DATA, **more)
    small = build(f"{outcome} ~ x + I(z - w)", DATA, offset=0.5 * DATA.w + 0.2 * DATA.s, **more)
    return full.fit_constrained(CONSTRAINTS, disp=0, **options), small.fit(disp=0, **options)


@pytest.mark.parametrize("name", MODELS)
@pytest.mark.parametrize("covariance", [{}, CLUSTERED])
def test_tests_are_those_of_the_smaller_model(name, covariance):
    constrained, small = map(be.wrap, both_fits(name, **covariance))
    assert list(constrained.params.index) == ["Intercept", "x", "z", "w", "s"]
    for options in ({}, {"statistic": "t"}, {"statistic": "coef"}, {"method": "pairs"}):
        test = constrained.bootstrap_test("z = 0.4", **RUN, **options)
        assert_same_test(test, small.bootstrap_test(([0, 0, 1], 0.4), **RUN, **options), 1e-5)
        assert_allclose([test.dgp.params[["z", "w"]].sum(), test.dgp.params["s"]], [0.5, 0.2])
    assert "constraints hold" in notes(test)
    assert "standard error" not in notes(test)


def test_statistics_equal_constrained_refits():
    res = both_fits("Gaussian")[0]
    test = res.bootstrap_test("x = 0", statistic="t", method="parametric", **RUN)
    assert_allclose(test.statistic, res.params["x"] / res.bse["x"])
    equations = res.constraints.coefs, res.constraints.constants
    fits = [
        sm.GLM(s.endog, s.exog, var_weights=s.weights).fit_constrained(equations)
        for s in test.dgp.sample(19, 1)
    ]
    assert_allclose(test.boot_statistics, [f.params[1] / f.bse[1] for f in fits], 1e-6)


def test_a_table_has_the_robust_errors_and_leaves_a_fixed_coefficient_untested():
    res, small = both_fits("Poisson", **CLUSTERED)
    fit = res.bootstrap_fit(reps=99, rng=1)
    assert_allclose(fit.bse[:4], res.bse[:4], 1e-6)
    assert fit.params["s"] == 0.2
    assert "s is not tested" in notes(fit)
    assert_allclose(
        res.bootstrap_conf_int("x", reps=99, rng=1)["x"].intervals,
        small.bootstrap_conf_int("x", reps=99, rng=1)["x"].intervals,
        1e-3,
    )


@pytest.mark.parametrize("method", ["parametric", "score", "pairs"])
def test_every_replication_obeys_the_constraints(method):
    boot = both_fits("Logit")[0].bootstrap_params(method=method, reps=99, rng=1)
    draws = np.asarray(boot.boot_params)
    assert_allclose(draws[:, 2] + draws[:, 3], 0.5)
    assert_allclose(draws[:, 4], 0.2)
    for kind in (None, "bca"):
        assert_allclose(boot.conf_int(0.3, kind).loc["s"], 0.2)


@pytest.mark.parametrize(
    ("null", "message"),
    [
        ("s = 0.2", "repeats"),
        ("s = 0", "contradicts"),
        ("z = 0.1, w = 0.4", "repeats"),
        ("z = 0, w = 0", "contradicts"),
        (lambda b: np.exp(b["z"] + b["w"]) - 1, "contradicts"),
    ],
)
def test_a_hypothesis_about_the_constraints_is_refused(null, message):
    with pytest.raises(be.BootstrapError, match=f"hypothesis {message} the fit's constraints"):
        both_fits("Gaussian")[0].bootstrap_test(null, **RUN)


def test_a_variable_whose_coefficient_is_held_at_zero_has_no_marginal_effect():
    res = smf.logit("high ~ x + s", DATA).fit_constrained("s = 0", disp=0)
    effects = be.marginal_effects(res, **RUN)
    small = be.marginal_effects(smf.logit("high ~ x", DATA).fit(disp=0), **RUN)
    assert_allclose([effects.params, effects.bse], [small.params, small.bse], 1e-5)
    assert "constraints fix the effect" in notes(effects)


def test_absorbing_effects_would_lose_the_constraints():
    with pytest.raises(be.BootstrapError, match="would not keep the constraints"):
        be.BootstrapGLM(both_fits("Poisson")[0], absorb="g")
