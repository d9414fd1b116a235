"""polars and Arrow tables give the figures of the same data in pandas."""

import datetime
import decimal

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm

import bootstrap_econ as be

pl, pa = pytest.importorskip("polars"), pytest.importorskip("pyarrow")
RUN = {"reps": 39, "rng": 1}


@pytest.fixture(params=["polars", "arrow"])
def convert(request):
    return pl.from_pandas if request.param == "polars" else pa.table


@pytest.fixture
def data():
    rng = np.random.default_rng(0)
    x, u, z = rng.normal(size=(3, 120))
    g = rng.permutation(120) % 20
    frame = pd.DataFrame({"x": x, "z": z + x, "y": x + u, "firm": [f"f{i}" for i in g], "s": g % 2})
    frame["kind"] = pd.Categorical(rng.choice(["a", "b", "c"], 120))
    frame["day"] = pd.Timestamp("2020-01-01") + pd.to_timedelta(rng.integers(0, 4, 120), "D")
    frame["k"] = pd.array([None, *rng.integers(0, 9, 119)], "Int64")
    frame["flag"] = pd.array([*(rng.random(119) < 0.5), None], "boolean")
    return frame.assign(n=rng.poisson(2, 120), w=rng.uniform(1, 2, 120))


@pytest.mark.parametrize(
    ("wrapper", "formula", "options"),
    [
        (be.BootstrapOLS, "y ~ x + k + flag + kind | firm + s:day", {"weights": "w"}),
        (be.BootstrapGLM, "n ~ x + k | day", {"family": sm.families.Poisson(), "exposure": "w"}),
        (be.BootstrapIV2SLS, "y ~ k + [x ~ z]", {}),
        (be.BootstrapNLS, "y ~ a * k + b * x", {"start": {"a": 0, "b": 1}}),
    ],
)
def test_formulas(data, convert, wrapper, formula, options):
    ours, expected = (
        wrapper.from_formula(formula, table, cluster=table["firm"], **options)
        for table in (convert(data), data)
    )
    pd.testing.assert_series_equal(ours.params, expected.params)
    pd.testing.assert_series_equal(ours.results.bse, expected.results.bse)


def test_no_series_is_aligned_with_row_numbers(data, convert):
    shuffled = data.sample(frac=1, random_state=0)
    table = convert(shuffled.reset_index(drop=True))
    model = be.BootstrapOLS.from_formula("y ~ x + k", table)
    for call in (
        lambda: model.bootstrap_test("x = 1", cluster=shuffled.firm),
        lambda: be.BootstrapOLS.from_formula("y ~ x", table, weights=shuffled.w),
        lambda: be.bootstrap(table, len, cluster=shuffled.firm),
        lambda: be.mean_test(table["y"], 0, cluster=shuffled.firm),
    ):
        with pytest.raises(be.BootstrapError, match="no index"):
            call()
    labelled = be.BootstrapOLS.from_formula("y ~ x + k", shuffled)
    expected = model.bootstrap_test("x = 1", cluster="firm", **RUN).statistic
    for cluster in (table["firm"], table.select(["firm"]), [table["firm"]]):
        test = labelled.bootstrap_test("x = 1", cluster=cluster, **RUN)
        assert test.statistic == pytest.approx(expected)


def test_plain_data(data, convert, tmp_path):
    def figures(table):
        def mean(sample):
            assert type(sample) is type(table)
            return np.asarray(sample["y"]).mean() + len(np.unique(sample["firm"]))

        x, y, firm = table["x"], table["y"], table["firm"]
        stratified = be.bootstrap(y, np.mean, method=be.Pairs(strata=table["s"]), **RUN)
        model = be.BootstrapOLS.from_formula("y ~ x", table)
        model.bootstrap_test("x = 1", method=be.Pairs(table["s"]), **RUN).save(tmp_path / "a.json")
        return [
            be.bootstrap(table, mean, cluster="firm", relabel=True, **RUN).bse.iloc[0],
            be.jackknife(table, mean, cluster=firm).bse.iloc[0],
            be.bootstrap((x, y[:50]), lambda a, b: a.mean() - b.mean(), **RUN).bse.iloc[0],
            stratified.bse.iloc[0],
            be.load(tmp_path / "a.json").pvalue,
            be.mean_test(y, 0, cluster=firm, **RUN).statistic,
            be.unit_root_test(y, **RUN).statistic,
            be.het_test(model, exog=table["w"], **RUN).statistic,
            *be.kernel_regression(y, x, x[:1], cluster=firm, **RUN).to_frame().iloc[0],
        ]

    np.testing.assert_allclose(figures(convert(data)), figures(data))


def test_enums_dates_decimals_and_long_identifiers(data):
    ids = [None, *(2**60 + int(name[1:]) for name in data.firm[1:])]
    table = pl.DataFrame(
        {
            "y": [None, *data.y[1:]],
            "x": [decimal.Decimal(f"{value:.6f}") for value in data.x],
            "kind": pl.Series(data.kind.tolist(), dtype=pl.Enum(["c", "a", "b"])),
            "day": [datetime.date(2020, 1, day) for day in data.day.dt.day],
            "id": ids,
        }
    )
    expected = be.BootstrapOLS.from_formula(
        "y ~ C(kind, levels=['c', 'a', 'b']) + x | firm + day", data[1:]
    )
    for each in (table, table.to_arrow()):
        model = be.BootstrapOLS.from_formula("y ~ kind + x | id + day", each)
        np.testing.assert_allclose(model.params, expected.params, 1e-5)


def test_a_lazy_frame_is_refused(data):
    lazy = pl.from_pandas(data).lazy()
    with pytest.raises(be.BootstrapError, match="collect"):
        be.BootstrapOLS.from_formula("y ~ x", lazy)
    with pytest.raises(be.BootstrapError, match="collect"):
        be.bootstrap(lazy, len)
