"""Formulas, and the names and arithmetic in them."""

import numpy as np
import pytest
import statsmodels.formula.api as smf
from numpy.testing import assert_allclose

import bootstrap_econ as be
from tests.support.every_model import CASES, DATA, SERIES, fit, models, refused
from tests.support.helpers import assert_same_test, run_on


@models("Refit")
def test_arithmetic_on_integers_and_booleans_is_that_of_floats(name):
    text, rows = "I(m * m) + np.square(n) + I((q - 50)**12 / 1e19) + I(d+r)", np.arange(200.0)
    floats = DATA.assign(
        m=rows * 37 % 101, n=rows * 23 % 101, q=rows * 59 % 101, r=(DATA.a > 0) * 1.0
    )
    stored = floats.astype({"m": "int8", "n": "UInt8", "q": "int64", "d": "bool", "r": "bool"})
    assert_allclose(fit(name, stored, text).params, fit(name, floats, text).params, rtol=1e-6)


@models("NLS", "System", "Refit", *SERIES)
@pytest.mark.parametrize("index", [np.arange(200) * 37 % 200, np.arange(200) // 2])
def test_a_series_of_the_callers_keeps_its_rows_in_a_formula(name, index):
    data = DATA.set_axis(index).assign(z=lambda d: d.z.where(np.arange(200) != 7))
    centre = data.a  # noqa: F841
    build, formula, options, _ = CASES[name]
    outside = build.from_formula(formula.format("I(x - centre)"), data, **options)
    assert_allclose(outside.params, fit(name, data, "I(x - a)").params, rtol=1e-9)


@pytest.mark.parametrize("wrapper", [be.BootstrapOLS, be.BootstrapQuantReg])
def test_a_series_of_the_callers_in_another_order_is_refused(wrapper):
    centre = DATA.a[::-1]  # noqa: F841
    with refused("Make that Series a column|Index mismatch"):
        wrapper.from_formula("y ~ x + centre", DATA)


def test_bad_formula_calls(data):
    for formula, frame, options, message in [
        ("y ~ x", data.assign(x=np.inf), {}, "finite"),
        ("y ~ x", data.assign(x=np.nan), {}, "complete rows"),
        ("y ~ nope", data, {}, "nope"),
        ("y ~ (x", data, {}, "cannot be evaluated"),
        ("x", data, {}, "like 'y ~ x'"),
        ("y ~ x", data.to_numpy(), {}, "DataFrame"),
        ("y ~ x", data, {"wieghts": "w"}, "wieghts is not an option"),
        ("y ~ x", data, {"weights": "z"}, "not negative"),
        ("y ~ x", data, {"cov_type": "cluster"}, "groups"),
    ]:
        with pytest.raises(be.BootstrapError, match=message):
            be.BootstrapOLS.from_formula(formula, frame, **options)


def test_formulas_see_the_callers_names_and_align_their_options(data):
    def half(values):
        return values / 2

    data.loc[5, "x"] = data.loc[9, "w"] = np.nan
    options = {"weights": data.w[::-1], "cov_type": "cluster", "cov_kwds": {"groups": "g"}}
    model = be.BootstrapOLS.from_formula("y ~ half(x)", data, **options)
    kept = data.dropna()
    res = smf.wls("y ~ x", kept, weights=kept.w).fit(
        cov_type="cluster", cov_kwds={"groups": kept.g}
    )
    assert_same_test(run_on(model, "half(x)"), run_on(res))
    assert_same_test(run_on(model, "half(x)", cluster="g"), run_on(res))
