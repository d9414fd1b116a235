"""The data that users really bring."""

import tracemalloc

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
import statsmodels.formula.api as smf
from numpy.testing import assert_allclose

import bootstrap_econ as be
from tests.helpers import assert_refits, assert_same_test, clustered, dataset, notes, refit

METHODS = ["wild", "residual", "parametric", "pairs"]
quiet = pytest.mark.filterwarnings("ignore")


def run(res, null="x = 0", **options):
    return be.bootstrap_test(res, null, **{"reps": 199, "rng": 1, **options})


@pytest.mark.parametrize(
    "dtype", ["Int64", "Float64", "double[pyarrow]", "int64[pyarrow]", "object", "float32"]
)
def test_column_types(data, dtype):
    data[["x", "y"]] = (10 * data[["x", "y"]]).round()
    typed = data.astype({"x": dtype, "y": dtype})
    typed.loc[3, "x"] = None
    expected = run(smf.ols("y ~ x", data.drop(3)).fit(), cluster="g")
    assert_same_test(run(be.BootstrapOLS.from_formula("y ~ x", typed), cluster="g"), expected)


@pytest.mark.parametrize("dtype", [bool, "boolean", "bool[pyarrow]", object])
def test_boolean_columns(data, dtype):
    flags = data.assign(x=data.x > 0, y=data.y > 1)
    expected = run(smf.ols("y ~ x", flags.astype(float)).fit())
    typed = flags.astype({"x": dtype, "y": dtype})
    assert_same_test(run(be.BootstrapOLS.from_formula("y ~ x", typed)), expected)
    assert_same_test(run(smf.ols("y ~ x", flags.astype({"y": float})).fit()), expected)


def test_arrays_and_integer_column_names(data, res):
    exog = sm.add_constant(data.x.to_numpy())
    assert_same_test(run(sm.OLS(data.y.to_numpy(), exog).fit(), "x1 = 0"), run(res))
    numbered = sm.OLS(data.y, pd.DataFrame(exog)).fit()
    for null in ([0, 1], "Q('1') = 0.0", {1: 0}):
        assert_same_test(run(numbered, null), run(res))
    assert_same_test(run(numbered, None)[1], run(res))
    integers = sm.OLS(data.h, sm.add_constant(data.g).astype(int)).fit()
    assert_same_test(run(integers, "g"), run(smf.ols("h ~ g", data).fit(), "g"))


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
def test_names_that_patsy_reads_as_numbers(data, res, name):
    renamed = data.rename(columns={"x": name})
    with pytest.raises(be.BootstrapError, match=rf"Q\('{name}'\)"):
        be.BootstrapOLS.from_formula(f"y ~ {name}", renamed)
    quoted = be.BootstrapOLS.from_formula(f"y ~ Q('{name}')", renamed)
    assert_same_test(run(quoted, f"Q('{name}') = 0"), run(res))
    fit = sm.OLS(renamed.y, sm.add_constant(renamed[[name]])).fit()
    if name == "1":
        with pytest.raises(be.BootstrapError, match="ambiguous"):
            run(fit, "const = 1")
    else:
        assert_same_test(run(fit, f"{name} = 0"), run(res))


@quiet
@pytest.mark.parametrize("method", METHODS)
def test_a_column_that_is_twice_another(data, method):
    res = smf.ols("y ~ x + z + twice", data.assign(twice=2 * data.z)).fit()
    plain = smf.ols("y ~ x + z", data).fit()
    assert_same_test(run(res, method=method), run(plain, method=method))
    assert_same_test(run(res, "z + 2*twice", method=method), run(plain, "z", method=method))
    for name in ("z", "twice"):
        with pytest.raises(be.BootstrapError, match=f"{name} is not estimable.*z, twice"):
            run(res, name, method=method)
    table = run(res, None, method=method)
    assert list(table) == ["Intercept", "x"]
    assert "twice is not tested" in notes(table)


@quiet
@pytest.mark.parametrize("cluster", [None, "g"])
@pytest.mark.parametrize("method", METHODS)
def test_extreme_units(data, res, method, cluster):
    expected = run(res, "x = 0.1", method=method, cluster=cluster)
    for column, values, null in (
        ("x", data.x * 1e9, "x = 1e-10"),
        ("y", data.y + 1e6, "x = 0.1"),
        ("x", data.x + 1e6, "x = 0.1"),
    ):
        changed = smf.ols("y ~ x", data.assign(**{column: values})).fit()
        assert_same_test(run(changed, null, method=method, cluster=cluster), expected, 1e-7)


@quiet
@pytest.mark.parametrize("method", METHODS)
def test_longley(method):
    data = dataset("longley")
    formula = "TOTEMP ~ GNPDEFL + GNP + UNEMP + ARMED + POP + YEAR"
    raw, scaled = (
        smf.ols(formula, frame).fit() for frame in (data, (data - data.mean()) / data.std())
    )
    assert_same_test(run(raw, "GNP", method=method), run(scaled, "GNP", method=method), 1e-6)


@pytest.mark.parametrize("cluster", [None, "g"])
@pytest.mark.parametrize(
    "method", [*METHODS, be.Wild(transform="jackknife"), be.Residual("leverage")]
)
def test_a_null_that_leaves_no_regressor(data, method, cluster):
    cov = "CR3" if cluster else "HC3"
    test = run(
        smf.ols("y ~ 0 + x", data).fit(), method=method, cluster=cluster, cov_type=cov, reps=19
    )

    def statistic(sample):
        fit, covariance = refit(sample, cov)
        return fit.params[0] / covariance[0, 0] ** 0.5

    assert_refits(test, statistic, 1)
    assert run(smf.ols("y ~ 0 + x", data).fit(), method=method, statistic="lm").failed == 0
    if isinstance(test.dgp.method, be.Residual):
        assert (
            abs(np.mean([sample.endog for sample in test.dgp.sample(200, 0)]))
            < 0.05
            < data.y.mean()
        )


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("cov", ["nonrobust", "HC0", "HC2", "HC3"])
def test_rows_that_carry_no_information(data, method, cov):
    """A dummy for the last row, or zero weight on it, is the same as leaving it out."""
    options = {"null": "x = -0.25", "method": method, "cov_type": cov, "reps": 1999}
    without = run(smf.ols("y ~ x", data[:-1]).fit(), **options)
    last = data.index == 199
    dummy = run(smf.ols("y ~ x + last", data.assign(last=1.0 * last)).fit(), **options)
    weighted = run(smf.wls("y ~ x", data, weights=1.0 * ~last).fit(), **options)
    for test, rtol in ((dummy, 1e-9), (weighted, 3e-3 if cov == "nonrobust" else 1e-9)):
        assert test.failed == 0
        assert_allclose(test.statistic, without.statistic, rtol)
        assert abs(test.pvalue - without.pvalue) < 5 * without.pvalue_se
        if method == "wild":
            assert test.pvalue == without.pvalue
    assert "leverage 1.000" in notes(dummy)
    assert "zero weight" in notes(weighted)


def test_the_dummy_of_one_row_has_no_hc3_test(data):
    res = smf.ols("y ~ x + last", data.assign(last=1.0 * (data.index == 199))).fit()
    with pytest.raises(be.BootstrapError, match="without one particular row"):
        run(res, "last")


@pytest.mark.parametrize("method", METHODS)
def test_zero_weights_in_samples(data, method):
    data.loc[::4, "w"] = 0
    data.loc[::4, "y"] = 1e8
    test = run(smf.wls("y ~ x", data, weights=data.w).fit(), method=method, cov_type="HC1", reps=19)
    assert_refits(test, lambda sample: refit(sample, "HC1")[0].tvalues[1], 1)
    assert (
        max(abs(sample.endog[sample.weights > 0]).max() for sample in test.dgp.sample(19, 1)) < 50
    )


@quiet
def test_other_estimators_are_refused_by_name(data):
    model = smf.ols("y ~ x", data)
    emptied = smf.ols("y ~ x", data).fit()
    emptied.remove_data()

    class Ridge(sm.OLS):
        pass

    for res, name in [
        (sm.GLSAR(model.endog, model.exog, 1).iterative_fit(), "GLSAR"),
        (sm.GLS(model.endog, model.exog).fit(), "GLS"),
        (sm.tsa.SARIMAX(model.endog).fit(disp=False), "SARIMAX"),
        (smf.gee("y ~ x", "g", data).fit(), "GEE"),
        (Ridge(model.endog, model.exog).fit(), "Ridge"),
        (model.fit_regularized(alpha=0.01), "regularized OLS"),
        (model.fit_regularized(alpha=0.01, refit=True), "regularized OLS"),
        (model.fit_regularized(alpha=0.01, L1_wt=0), "regularized OLS"),
        (emptied, "remove_data"),
    ]:
        for call in (res.bootstrap_test, lambda res=res: be.BootstrapOLS(res)):
            with pytest.raises(be.UnsupportedModelError, match=name):
                call()
    with pytest.raises(be.UnsupportedModelError, match="unfitted OLS"):
        be.bootstrap_test(model)


@pytest.mark.parametrize("method", METHODS)
def test_a_null_value_is_a_shift(data, res, method):
    shifted = smf.ols("y ~ x", data.assign(y=data.y - 0.5 * data.x)).fit()
    assert_same_test(run(res, "x = 0.5", method=method), run(shifted, method=method))


def test_a_huge_statistic(data):
    test = smf.ols("y ~ x", data.assign(y=data.y + 2.5 * data.x)).fit().bootstrap_test("x", rng=1)
    assert test.statistic > 15
    assert test.pvalue == 0
    assert "< 1/9999" in str(test)


@quiet
@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda d: d.assign(y=3.0), "constant"),
        (lambda d: d.assign(y=1 + 2 * d.x), "perfect fit"),
        (lambda d: d.assign(y=d.y.where(d.index != 4, np.inf)), "infinite"),
        (lambda d: d[:2], "more rows than columns"),
    ],
)
def test_degenerate_data(data, change, message):
    with pytest.raises(be.BootstrapError, match=message):
        run(smf.ols("y ~ x", change(data)).fit())
    with pytest.raises(be.BootstrapError, match=message):
        be.BootstrapOLS.from_formula("y ~ x", change(data))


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
    assert_same_test(run(model, "half(x)"), run(res))
    assert_same_test(run(model, "half(x)", cluster="g"), run(res))


@quiet
@pytest.mark.parametrize("method", ["pairs", "residual"])
def test_five_rows_are_all_drawn(data, method):
    test = run(smf.ols("y ~ x", data[:5]).fit(), method=method, reps=999)
    drawn = [
        sample.endog - sample.exog @ test.dgp.params.to_numpy()
        for sample in test.dgp.sample(999, 1)
    ]
    shares = np.unique(np.round(drawn, 8), return_counts=True)[1] / 4995
    assert_allclose(shares, np.full(5, 0.2), atol=0.025)
    # A perfect fit has no t statistic: one residual five times, or at most two distinct rows.
    assert test.failed == sum(
        len(set(row)) <= 1 + (method == "pairs") for row in np.round(drawn, 8)
    )


def test_data_changed_after_the_fit_are_noticed(data):
    exog = sm.add_constant(data.x.to_numpy())
    res = sm.OLS(data.y.to_numpy(), exog).fit()
    res.model.exog[:, 1] = data.z
    with pytest.raises(be.BootstrapError, match="changed in place"):
        run(res, "x1")


def test_the_users_objects_are_untouched(data):
    data["flag"], keywords = data.x > 0, {"groups": "g"}
    before = data.copy()
    model = be.BootstrapOLS.from_formula(
        "y ~ x + flag", data, cov_type="cluster", cov_kwds=keywords
    )
    res = model.results
    state = (set(vars(res._results)), res.params.copy(), res.model.exog.copy())
    for method in METHODS:
        sample = next(run(res, method=method, cov_kwds=keywords).dgp.sample(1, 0))
        assert not sample.exog.flags.writeable
    pd.testing.assert_frame_equal(data, before)
    assert keywords == {"groups": "g"}
    assert state[0] == set(vars(res._results))
    assert (state[1] == res.params).all()
    assert (state[2] == res.model.exog).all()


def peak(call):
    tracemalloc.start()
    try:
        call()
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize(
    ("n", "weighted", "options", "reps"),
    [
        (60_000, True, {"cluster": 6}, 9999),
        (
            60_000,
            True,
            {"cluster": 6, "cov_type": "CR3", "method": be.Wild(transform="jackknife")},
            9999,
        ),
        (60_000, True, {"cluster": 6, "method": "pairs"}, 1999),
        (100_000, False, {"method": "pairs"}, 19),
        (100_000, False, {"method": "residual"}, 19),
        (100_000, False, {}, 199),
    ],
)
def test_memory_is_a_small_multiple_of_x_and_flat_in_reps(n, weighted, options, reps):
    rng = np.random.default_rng(0)
    exog = rng.normal(size=(n, 10))
    res = (
        sm.WLS(rng.normal(size=n), exog, rng.uniform(1, 2, n)).fit()
        if weighted
        else sm.OLS(rng.normal(size=n), exog).fit()
    )
    if "cluster" in options:
        options = options | {"cluster": np.arange(n) % 6}
    few, many = (peak(lambda r=r: run(res, "x1", reps=r, **options)) for r in (reps, 5 * reps + 4))
    assert few < 8 * exog.nbytes
    assert many < few + exog.nbytes / 2


@pytest.mark.slow
@pytest.mark.parametrize(
    "options", [{}, {"cluster": "g"}, {"cluster": "g", "cov_type": "CR3"}, {"method": "pairs"}]
)
def test_memory_with_500_dummies(options):
    res = smf.ols("y ~ x + C(g)", clustered(50_000, 500)).fit()
    reps = 19 if "method" in options else 999
    assert peak(lambda: run(res, reps=reps, **options)) < 5 * res.model.exog.nbytes
