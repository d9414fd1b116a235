"""The bootstrap-c."""

import numpy as np
import pytest
import statsmodels.api as sm
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import bootstrap_econ as be
from tests.support.helpers import (
    DOUBTS,
    assert_crossings,
    binary,
    clustered,
    instrumented,
    notes,
    refit,
)

pytestmark = DOUBTS
DATA = clustered(90, 15, equal=False)
OLS = be.BootstrapOLS.from_formula("y ~ x + z", DATA, weights="w")
RUN = {"statistic": "coef", "reps": 19, "rng": 1}


@pytest.mark.parametrize("restricted", [True, False])
@pytest.mark.parametrize(
    "options", [{"cluster": "g"}, {"method": "pairs", "cluster": "g"}, {"method": "residual"}]
)
def test_statistics_are_the_refitted_estimates_less_their_true_value(options, restricted):
    test = OLS.bootstrap_test("x - 2*z = -1", restricted=restricted, **RUN, **options)
    weights = np.array([0, 1, -2])
    truth = -1 if restricted else weights @ OLS.params
    plain = [weights @ refit(sample)[0].params - truth for sample in test.dgp.sample(19, 1)]
    assert_allclose(test.boot_statistics, plain, atol=1e-10)
    assert_allclose(test.statistic, weights @ OLS.params + 1)
    assert "no asymptotic refinement" in notes(test)


def test_likelihood_and_iv_statistics_equal_refits():
    test = be.BootstrapLogit.from_formula("y ~ x + z", binary()).bootstrap_test("x = 0.1", **RUN)
    plain = [sm.Logit(s.endog, s.exog).fit(disp=0).params[1] for s in test.dgp.sample(19, 1)]
    assert_allclose(test.boot_statistics + 0.1, plain, atol=1e-6)
    model = be.BootstrapIV2SLS.from_formula("y ~ x + [e ~ a + b]", instrumented())
    test = model.bootstrap_test("e = 1", cluster="g", **RUN)
    plain = [
        np.linalg.lstsq(s.instrument @ np.linalg.pinv(s.instrument) @ s.exog, s.endog, rcond=None)[
            0
        ][2]
        for s in test.dgp.sample(19, 1)
    ]
    assert_allclose(test.boot_statistics + 1, plain)


@pytest.mark.parametrize("options", [{}, {"alternative": "equal-tail"}, {"method": "pairs"}])
def test_sets_hold_the_values_that_are_not_rejected_in_any_units(options):
    model = be.BootstrapOLS.from_formula("I(y / 1e6) ~ x + z", DATA, absorb="h")
    sets = assert_crossings(model, "x", 1e-4, statistic="coef", cluster="g", **options)
    assert np.isfinite(sets["x"].intervals).all()


def test_a_fit_has_the_tests_pvalue_and_the_usual_standard_error():
    run = {"cluster": DATA.g % 8, "method": be.Wild("rademacher"), "reps": 999, "rng": 1}
    fit = OLS.bootstrap_fit("x", statistic="coef", **run)
    assert fit.pvalues["x"] == OLS.bootstrap_test("x", statistic="coef", **run).pvalue
    assert fit.bse["x"] == OLS.bootstrap_fit("x", **run).bse["x"]


@settings(max_examples=5, deadline=None, derandomize=True)
@given(st.floats(-6, 6))
def test_units_do_not_change_the_pvalue(power):
    model = be.BootstrapOLS.from_formula(
        "y ~ x + z", DATA.assign(x=DATA.x * 10**power), weights="w"
    )
    tests = [each.bootstrap_test("x", cluster="g", **RUN) for each in (model, OLS)]
    assert tests[0].pvalue == tests[1].pvalue
    assert_allclose(tests[0].boot_statistics * 10**power, tests[1].boot_statistics)


def test_a_function_gives_the_test_of_its_linear_form():
    tests = [OLS.bootstrap_test(null, **RUN) for null in ("x = 0.1", lambda b: b["x"] - 0.1)]
    assert_allclose(tests[0].boot_statistics, tests[1].boot_statistics, atol=1e-7)


@pytest.mark.parametrize(
    ("formula", "null", "message"),
    [
        ("y ~ x + z", "x = 0, z = 0", "one restriction"),
        ("y ~ I(x * 1e12)", [0, 1], "Rescale"),
        ("y ~ C(g)", "C(g)[T.1]", "scores .* vanish"),
    ],
)
def test_refusals(formula, null, message):
    with pytest.raises(be.BootstrapError, match=message):
        be.BootstrapOLS.from_formula(formula, DATA).bootstrap_test(null, cluster="g", **RUN)
