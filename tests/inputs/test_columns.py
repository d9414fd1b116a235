"""The types and names of columns."""

import io

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
import statsmodels.formula.api as smf
from numpy.testing import assert_allclose

import bootstrap_econ as be
from tests.support.every_model import DATA, fit, models, refused, run, term
from tests.support.helpers import assert_same_test, run_on


@models("Refit")
def test_column_types(name):
    flags, expected = DATA.assign(d=DATA.d > 0, high=DATA.high > 0), run(name, DATA, "d + x")
    for backend in ("numpy_nullable", "pyarrow"):
        data = flags.convert_dtypes(dtype_backend=backend)
        before = data.copy()
        assert_same_test(run(name, data, "d + x"), expected, 1e-5)
        pd.testing.assert_frame_equal(data, before)


@models("Refit", "NLS")
def test_names_that_patsy_reads_as_numbers(name):
    for column in ("inf", "nan", "1"):
        data = DATA.rename(columns={"x": column})
        with refused(r"Q\("):
            fit(name, data, column)
    quoted = f"Q('{column}')"
    test = fit(name, data, quoted).bootstrap_test(term(name, quoted), reps=19, rng=1)
    assert_same_test(test, run(name), 1e-5)


@models("NLS")
def test_odd_names_stay_text(name):
    column = "=1+1<b>größe</b>a_b^2"
    model = fit(name, DATA.rename(columns={"x": column}), f"Q('{column}')")
    label = term(name, f"Q('{column}')")
    summary = model.bootstrap_test(label, reps=19, rng=1).summary()
    assert column in summary.as_text()
    assert "<b>" not in summary.as_html()
    assert "a_b^2" not in summary.as_latex()
    cells = pd.read_csv(io.StringIO(summary.as_csv()), names=range(9), dtype=str).stack().dropna()
    assert not cells.str.startswith("=").any()


def test_a_moment_function_gets_wide_integers():
    def moments(params, data):
        return [data["k"] * data["k"] - params["square"]]

    data = pd.DataFrame({"k": np.arange(100, dtype="int8")})
    model = be.BootstrapGMM.from_moments(moments, data, start={"square": 1})
    assert_allclose(model.params, np.mean(np.arange(100) ** 2))
    assert data.k.dtype == "int8"


@pytest.mark.parametrize(
    "dtype", ["Int64", "Float64", "double[pyarrow]", "int64[pyarrow]", "object", "float32"]
)
def test_column_types_with_a_missing_value(data, dtype):
    data[["x", "y"]] = (10 * data[["x", "y"]]).round()
    typed = data.astype({"x": dtype, "y": dtype})
    typed.loc[3, "x"] = None
    expected = run_on(smf.ols("y ~ x", data.drop(3)).fit(), cluster="g")
    assert_same_test(run_on(be.BootstrapOLS.from_formula("y ~ x", typed), cluster="g"), expected)


@pytest.mark.parametrize("dtype", [bool, "boolean", "bool[pyarrow]", object])
def test_boolean_columns(data, dtype):
    flags = data.assign(x=data.x > 0, y=data.y > 1)
    expected = run_on(smf.ols("y ~ x", flags.astype(float)).fit())
    typed = flags.astype({"x": dtype, "y": dtype})
    assert_same_test(run_on(be.BootstrapOLS.from_formula("y ~ x", typed)), expected)
    assert_same_test(run_on(smf.ols("y ~ x", flags.astype({"y": float})).fit()), expected)


def test_arrays_and_integer_column_names(data, res):
    exog = sm.add_constant(data.x.to_numpy())
    assert_same_test(run_on(sm.OLS(data.y.to_numpy(), exog).fit(), "x1 = 0"), run_on(res))
    numbered = sm.OLS(data.y, pd.DataFrame(exog)).fit()
    for null in ([0, 1], "Q('1') = 0.0", {1: 0}):
        assert_same_test(run_on(numbered, null), run_on(res))
    assert_same_test(run_on(numbered, None)[1], run_on(res))
    integers = sm.OLS(data.h, sm.add_constant(data.g).astype(int)).fit()
    assert_same_test(run_on(integers, "g"), run_on(smf.ols("h ~ g", data).fit(), "g"))


@pytest.mark.parametrize("dtype", [object, "string"])
@pytest.mark.parametrize(
    "formula", ["y ~ x", "y ~ z:x", "y ~ Q('x')", "y ~ I(x * 2)", "y ~ np.log(x)", "x ~ z"]
)
def test_numbers_stored_as_text_are_refused(data, formula, dtype):
    data["x"] = pd.Series(["1,5", " 2.0", "n/a", *data.x[3:].round(3).astype(str)], dtype=dtype)
    with pytest.raises(be.BootstrapError, match="column 'x' holds text.*to_numeric"):
        be.BootstrapOLS.from_formula(formula, data)


def test_text_that_is_a_category_is_accepted(data):
    data["code"], data["name"] = data.h.astype(str), data.h.map(dict(enumerate("abcdefg")))
    for formula, columns in (
        ("C(code)", 7),
        ("name", 7),
        ("I(code == '3')", 2),
        ("code.astype(float)", 2),
    ):
        assert len(be.BootstrapOLS.from_formula(f"y ~ {formula}", data).params) == columns


@pytest.mark.parametrize("name", ["inf", "nan", "1"])
def test_names_like_numbers_in_a_regression(data, res, name):
    renamed = data.rename(columns={"x": name})
    with pytest.raises(be.BootstrapError, match=rf"Q\('{name}'\)"):
        be.BootstrapOLS.from_formula(f"y ~ {name}", renamed)
    quoted = be.BootstrapOLS.from_formula(f"y ~ Q('{name}')", renamed)
    assert_same_test(run_on(quoted, f"Q('{name}') = 0"), run_on(res))
    fit = sm.OLS(renamed.y, sm.add_constant(renamed[[name]])).fit()
    if name == "1":
        with pytest.raises(be.BootstrapError, match="ambiguous"):
            run_on(fit, "const = 1")
    else:
        assert_same_test(run_on(fit, f"{name} = 0"), run_on(res))
