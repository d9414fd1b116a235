"""Results do not depend on the units or the origin of a variable."""

import pytest
import statsmodels.formula.api as smf

from tests.support import cases, families
from tests.support.cases import table
from tests.support.every_model import DATA, fit, models, only, run, term
from tests.support.helpers import (
    COLLINEAR,
    FAILURES,
    REGRESSION_SCHEMES,
    assert_same_test,
    dataset,
    run_on,
)


@models("Refit")
def test_extreme_units(name):
    expected = run(name)
    for scale in (1e9, 1e-6):
        assert_same_test(run(name, DATA.assign(x=DATA.x * scale)), expected, 1e-3)


@pytest.mark.parametrize("scale", [1e12, 1e-12])
def test_a_curve_started_at_zero_finds_its_units(scale):
    assert_same_test(run("NLS", DATA.assign(x=DATA.x * scale)), run("NLS"), 1e-7)


@only("OLS", "WLS", "absorbed", "skedastic", "IV", "System", "GMM", "QuantReg")
def test_a_null_value_is_a_shift(name):
    shifted = DATA.assign(latent=DATA.latent + DATA.x / 2, y=DATA.y + DATA.x / 2)
    test = fit(name, shifted).bootstrap_test(f"{term(name)} = 0.5", reps=19, rng=1)
    assert_same_test(test, run(name), 1e-5)


@COLLINEAR
@pytest.mark.parametrize("cluster", [None, "g"])
@pytest.mark.parametrize("method", REGRESSION_SCHEMES)
def test_extreme_units_in_a_regression(data, res, method, cluster):
    expected = run_on(res, "x = 0.1", method=method, cluster=cluster)
    for column, values, null in (
        ("x", data.x * 1e9, "x = 1e-10"),
        ("y", data.y + 1e6, "x = 0.1"),
        ("x", data.x + 1e6, "x = 0.1"),
    ):
        changed = smf.ols("y ~ x", data.assign(**{column: values})).fit()
        assert_same_test(run_on(changed, null, method=method, cluster=cluster), expected, 1e-7)


@FAILURES
@pytest.mark.parametrize("method", REGRESSION_SCHEMES)
def test_longley(method):
    data = dataset("longley")
    formula = "TOTEMP ~ GNPDEFL + GNP + UNEMP + ARMED + POP + YEAR"
    raw, scaled = (
        smf.ols(formula, frame).fit() for frame in (data, (data - data.mean()) / data.std())
    )
    assert_same_test(run_on(raw, "GNP", method=method), run_on(scaled, "GNP", method=method), 1e-6)


@pytest.mark.parametrize("method", REGRESSION_SCHEMES)
def test_a_null_value_is_a_shift_under_every_scheme(data, res, method):
    shifted = smf.ols("y ~ x", data.assign(y=data.y - 0.5 * data.x)).fit()
    assert_same_test(run_on(res, "x = 0.5", method=method), run_on(shifted, method=method))


@families.each_case
@pytest.mark.parametrize(("power", "shift"), [(-4, 100), (5, -100)])
def test_units_do_not_matter(case, power, shift):
    data = families.frame(case)
    data["x"] = (data.x + shift) * 10.0**power
    if case not in ("probit", "logit", "glm"):
        data["y"] = (data.y - shift) * 3.0**power
    assert_same_test(families.run(case, data, reps=39), families.run(case, reps=39), rtol=1e-5)


@FAILURES
@pytest.mark.parametrize("name", ["FIML", "Smoothed"])
@pytest.mark.parametrize("power", [-6, 9])
def test_extreme_units_in_fiml_and_smoothed_quantile_regression(name, power):
    data = table()
    scaled = cases.run(name, data.assign(x=data.x * 10.0**power))
    assert_same_test(scaled, cases.run(name), 1e-3)


@pytest.mark.parametrize(
    ("name", "column"),
    [("FWLS", "latent"), ("System", "latent"), ("GMM", "y"), ("QuantReg", "latent"), ("FIML", "y")],
)
@FAILURES
def test_a_shift_of_the_dependent_variable(name, column):
    data = table()
    assert_same_test(
        cases.run(name, data.assign(**{column: data[column] + 1e6})), cases.run(name), 1e-4
    )
