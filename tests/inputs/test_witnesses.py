"""A frame that changes after the fit, and labels that a library made up."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
import statsmodels.formula.api as smf
from linearmodels import IV2SLS, PanelOLS
from statsmodels.miscmodels.ordinal_model import OrderedModel

import bootstrap_econ as be
from tests.support.helpers import DOUBTS
from tests.support.readings import statistic, survey

pytestmark = [
    DOUBTS,
    pytest.mark.usefixtures("engine"),
    pytest.mark.filterwarnings("ignore:The inplace keyword", "ignore:Using .* data structures"),
]


def double(values):
    return 2 * values


@pytest.mark.parametrize(
    ("formula", "term"),
    [
        ("np.log(cost) ~ np.log(size)", "np.log(size)"),
        ("double(y) ~ I(x**2)", "I(x**2)"),
        ("double(y) ~ C(kind)", "C(kind)"),
        ("y.diff() ~ x.shift(1)", "x.shift(1)"),
        ("double(y) ~ year + np.exp(x)", "year"),
    ],
)
def test_a_frame_sorted_in_place_is_noticed_through_transformed_variables(formula, term):
    data = survey()
    res = smf.ols(formula, data).fit()
    expected = statistic(res, term, cluster=data.firm.to_numpy(copy=True))
    assert statistic(res, term, cluster="firm") == expected
    # The years stay where they are, so they alone cannot show the change.
    moved = data.sort_values(["year", "z"]).index.to_numpy().reshape(10, 12).T.ravel()
    data["order"] = np.argsort(moved)
    data.sort_values("order", inplace=True, ignore_index=True)
    assert (data.year == np.arange(120) % 10).all()
    for cluster in ("firm", data.firm):
        with pytest.raises(be.BootstrapError, match="changed in place"):
            statistic(res, term, cluster=cluster)


def test_a_series_from_before_the_sort_is_still_right():
    data = survey()
    res, firms = smf.ols("y ~ x", data).fit(), data.firm.copy()
    expected = statistic(res, cluster="firm")
    data.sort_values("x", inplace=True, ignore_index=True)
    assert statistic(res, cluster=firms) == expected


def test_a_rewritten_column_does_not_stop_a_frame_whose_rows_are_in_place():
    data = survey()
    res = smf.ols("np.log(cost) ~ x", data).fit()
    expected = statistic(res, cluster="firm")
    data["cost"] = data.cost + 1
    assert statistic(res, cluster="firm") == expected


def test_a_frame_that_cannot_be_checked_gets_a_warning():
    res = smf.ols("double(y) ~ double(x)", survey()).fit()
    with pytest.warns(be.BootstrapWarning, match="nothing shows whether the rows"):
        statistic(res, "double(x)", cluster="firm")


def test_a_category_is_never_evaluated():
    data, calls = survey(), []
    data["kind"] = np.where(data.z > 0, "b if print(1) else 0", "a")
    res = smf.ols("double(y) ~ kind", data).fit()
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("builtins.print", calls.append)
        statistic(res, "kind", cluster="firm")
    assert not calls


@pytest.mark.parametrize("model", ["binomial", "multinomial", "ordered"])
def test_clusters_by_name_when_statsmodels_recodes_the_outcome(model):
    data = survey()
    if model == "binomial":
        res = smf.glm("wins + losses ~ x", data, family=sm.families.Binomial()).fit()
    elif model == "multinomial":
        res = smf.mnlogit("choice ~ x", data).fit(disp=False)
    else:
        res = OrderedModel.from_formula("choice ~ x", data).fit(method="bfgs", disp=False)
    assert statistic(res, cluster="firm") == statistic(res, cluster=data.firm.to_numpy())


def without_an_index(kind, data):
    columns = data[["y", "x", "firm"]]
    if kind == "records":
        return columns.to_records(index=False)
    if kind == "polars":
        if sm.__version__.startswith("0.14"):
            pytest.skip("statsmodels 0.14 does not take polars")
        return pytest.importorskip("polars").from_pandas(columns)
    arrays = {name: values.to_numpy() for name, values in columns.items()}
    return arrays


@pytest.mark.parametrize("kind", ["records", "polars", "dict"])
def test_a_series_is_not_aligned_with_row_numbers(kind):
    data = survey().sort_values("x")
    expected = statistic(smf.ols("y ~ x", data).fit(), cluster="firm")
    res = smf.ols("y ~ x", without_an_index(kind, data)).fit()
    assert statistic(res, cluster="firm") == expected
    assert statistic(res, cluster=data.firm.reset_index(drop=True)) == expected
    with pytest.raises(be.BootstrapError, match="cannot be aligned"):
        statistic(res, cluster=data.firm)


def test_a_series_that_the_formula_does_not_use_lends_no_labels(engine):
    data = survey().sort_values("x")
    res = smf.ols("y ~ x", {"y": data.y.values, "x": data.x.values, "firm": data.firm}).fit()
    assert statistic(res, cluster="firm") == statistic(res, cluster=data.firm.values)
    with pytest.raises(be.BootstrapError, match="cannot be aligned"):
        statistic(res, cluster=data.firm if engine == "patsy" else data.firm.sort_index())


def test_a_dict_of_series_keeps_its_labels():
    data = survey().sort_values("x")
    res = smf.ols("y ~ x", {"y": data.y, "x": data.x}).fit()
    assert statistic(res, cluster=data.firm.sort_index()) == statistic(
        res, cluster=data.firm.values
    )


def test_arrays_from_the_calling_scope_do_not_take_the_frames_labels():
    data = survey()
    ordered = data.sort_values("x")
    outcome, regressor = ordered.y.to_numpy(), ordered.x.to_numpy()  # noqa: F841
    res = smf.ols("outcome ~ regressor", data).fit()
    with pytest.raises(be.BootstrapError, match="cannot be aligned"):
        statistic(res, "regressor", cluster=ordered.firm)
    res = smf.ols("outcome ~ regressor", ordered).fit()
    expected = statistic(smf.ols("y ~ x", data).fit(), cluster="firm")
    assert statistic(res, "regressor", cluster=ordered.firm) == pytest.approx(expected)
    with pytest.raises(be.BootstrapError, match="not columns of the data"):
        statistic(res, "regressor", cluster=data.firm)


def test_linearmodels_arrays_have_no_labels_and_its_frames_do():
    data = survey().sort_values("x").assign(one=1.0)
    parts = data.y, data[["one", "x"]], data.e, data[["a", "b"]]
    labelled = IV2SLS(*parts).fit()
    expected = statistic(labelled, "e", cluster=data.firm.sort_index())
    res = IV2SLS(*(part.to_numpy() for part in parts)).fit()
    assert statistic(res, "endog", cluster=data.firm.to_numpy()) == pytest.approx(expected)
    with pytest.raises(be.BootstrapError, match="cannot be aligned"):
        statistic(res, "endog", cluster=data.firm)


@pytest.mark.filterwarnings("ignore:.*singleton", r"ignore:\s*Inputs contain missing")
def test_clusters_follow_the_rows_that_remain_after_singletons():
    data = survey().query("firm > 0 or year == 0").set_index(["firm", "year"], drop=False)
    data.loc[(3, 3), "x"] = np.nan
    region = (data.firm + data.year // 5).to_numpy()
    res = PanelOLS.from_formula("y ~ x + EntityEffects", data, singletons=False).fit()
    kept = data.x.notna().to_numpy() & (data.firm > 0).to_numpy()
    trimmed = PanelOLS.from_formula("y ~ x + EntityEffects", data[kept]).fit()
    expected = statistic(trimmed, cluster=region[kept])
    for cluster in (region, region[kept], pd.Series(region, data.index)):
        assert statistic(res, cluster=cluster) == pytest.approx(expected)


@pytest.mark.parametrize("spoil", [str.upper, " {} ".format])
@pytest.mark.parametrize("use", ["cluster", "absorb", "dummies", "panel"])
def test_labels_that_differ_in_case_or_spaces_are_warned_of(use, spoil):
    data = survey()
    data["name"] = [f"firm {number}" for number in data.firm]
    data.loc[:4, "name"] = spoil("firm 0")
    with pytest.warns(be.BootstrapWarning, match="which are taken for two groups") as caught:
        {
            "cluster": lambda: statistic(smf.ols("y ~ x", data).fit(), cluster="name"),
            "absorb": lambda: be.BootstrapOLS(smf.ols("y ~ x", data).fit(), absorb="name"),
            "dummies": lambda: be.wrap(smf.ols("y ~ x + C(name)", data).fit()),
            "panel": lambda: be.wrap(
                PanelOLS.from_formula(
                    "y ~ x + EntityEffects", data.set_index(["name", "year"])
                ).fit()
            ),
        }[use]()
    assert repr(spoil("firm 0")) in str(caught[0].message)
