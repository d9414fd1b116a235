"""Marginal effects follow a variable through a formula, or say why they cannot."""

import pickle

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from numpy.testing import assert_allclose

import bootstrap_econ as be
from tests.support.helpers import DOUBTS
from tests.support.margins import by_differences, effects, people

pytestmark = DOUBTS
DATA = people()


def ols(right, data=DATA):
    return smf.ols(f"y ~ {right}", data).fit()


def test_both_engines_with_missing_values_and_shuffled_labels(engine):
    data = DATA.sample(frac=1, random_state=0).rename(columns={"z": "firm size"})
    data = data.assign(g=data.g.mask(data.w > 1.8), d=data.d == 1)

    def cube(values):
        return values**3

    formula = "y ~ center(x) * d + cube(x) + np.log(Q('firm size')) + g"
    model = be.BootstrapOLS.from_formula(formula, data)
    b, used = model.params, data.dropna()
    expected = {
        "x": b["center(x)"] + b["center(x):d"] * used.d.mean() + 3 * b["cube(x)"] * used.x**2,
        "d": b["d"] + b["center(x):d"] * model.results.model.data.orig_exog["center(x)"],
        "firm size": b["np.log(Q('firm size'))"] / used["firm size"],
        "g[T.north]": b["g[T.north]"],
        "g[T.west]": b["g[T.west]"],
    }
    ours = be.marginal_effects(model, reps=39, rng=1).params.to_dict()
    assert ours == pytest.approx({name: np.mean(values) for name, values in expected.items()})


def test_a_spline_is_differentiated_up_to_its_boundary(engine):
    spline, cubic = ols("bs(z, df=3)"), ols("z + I(z**2) + I(z**3)")
    for at in "overall", "mean", {"z": DATA.z.max()}:
        assert_allclose(effects(spline, at=at).params, effects(cubic, at=at).params, rtol=1e-5)
    with pytest.raises(be.BootstrapError, match="within the range of the data"):
        effects(spline, at={"z": 9})


def test_a_spline_keeps_the_knots_of_the_fit():
    res = ols("cr(x, df=4, constraints='center') * d")
    assert_allclose(effects(res).params, by_differences(res.predict, DATA), rtol=1e-6)


def test_the_logarithm_of_a_very_skewed_variable():
    data = DATA.assign(z=np.exp(3 * DATA.x), v=np.exp(4 * DATA.z) * DATA.d)
    res = ols("np.log(z) + np.log1p(v)", data)
    slopes = res.params.iloc[1:] * [(1 / data.z).mean(), (1 / (1 + data.v)).mean()]
    assert_allclose(effects(res).params, slopes, rtol=1e-4)


def test_kinks_and_jumps_at_observed_values(engine):
    data = DATA.assign(z=DATA.z.round())
    res = ols("z + I(z > 3) + np.maximum(z - 2, 0)", data)
    share = (data.z > 2).mean() + (data.z == 2).mean() / 2
    ours = effects(res)
    assert ours.params["z"] == pytest.approx(res.params["z"] + res.params.iloc[-1] * share)
    assert any("jump" in note for note in ours.notes)
    with pytest.raises(be.BootstrapError, match="no slope"):
        effects(ols("x + I(z > 3)"), "z")


def test_an_infinite_derivative_is_refused():
    with pytest.raises(be.BootstrapError, match="no finite derivative at count = 0"):
        effects(ols("np.sqrt(count)"))


def test_categories_keep_the_formulas_reference(engine):
    coding = "Treatment" if engine == "patsy" else "contr.treatment"
    res = ols(f"C(grade, {coding}(1))")
    ours = effects(res).params
    assert list(ours.index) == ["grade[T.0]", "grade[T.2]"]
    assert_allclose(ours, res.params.iloc[1:])
    data = DATA.assign(g=pd.Categorical(DATA.g, ["west", "east", "north"]))
    means = data.groupby("g", observed=True).y.mean()
    assert_allclose(effects(ols("0 + g", data)).params, means.iloc[1:] - means["west"])


def test_at_means_and_at_values():
    res = ols("x + I(x**3) + x:d + x:z")
    b = res.params.to_numpy()[1:]

    def slope(x, d, z):
        return b @ [1, 3 * x**2, d, z]

    means = DATA[["x", "d", "z"]].mean()
    assert effects(res, "x", at="mean").params["x"] == pytest.approx(slope(*means))
    ours = effects(res, "x", at={"x": [0, 1.5], "d": 1}).params.to_dict()
    assert ours == pytest.approx({f"x at x={x}": slope(x, 1, means.z) for x in (0, 1.5)})


@pytest.mark.parametrize("right", ["I((x - x.mean())**2)", "I(x / x.max())", "x + x.rank()"])
def test_a_term_that_depends_on_other_rows_is_refused(right):
    res = ols(f"z + {right}")
    with pytest.raises(be.BootstrapError, match="in other rows"):
        effects(res, "x")
    assert effects(res, "z").params["z"] == pytest.approx(res.params["z"])


def test_a_term_that_bypasses_the_data_is_refused():
    with pytest.raises(be.BootstrapError, match="bare names"):
        effects(ols("x + I(DATA.x**2)"), "x")


@pytest.mark.parametrize("right", ["x", "np.exp(x)", "x:z"])
def test_a_frame_changed_after_the_fit_is_noticed(right):
    data = DATA.copy()
    res = ols(f"d + {right}", data)
    data["x"] = data.x + (data.index == 200)
    with pytest.raises(be.BootstrapError, match="changed after the fit"):
        effects(res, "x")
    del data["x"]
    with pytest.raises(be.BootstrapError, match="not one of the variables"):
        effects(res, "x")


def test_a_column_removed_after_the_fit_is_noticed():
    data = DATA.copy()
    res = ols("d + np.exp(x)", data)
    del data["x"]
    with pytest.warns(be.BootstrapWarning, match="removed after the fit"):
        effects(res)
    with pytest.raises(be.BootstrapError, match="removed after the fit"):
        effects(res, "d", at="mean")


@pytest.mark.filterwarnings("ignore:The inplace keyword")
def test_a_frame_sorted_with_its_labels_and_renamed_parameters():
    data = DATA.copy()
    res = ols("x * z", data)
    before = effects(res).params
    data.sort_values("z", inplace=True)
    res.model.exog_names[:] = ["a", "b", "c", "e"]
    assert effects(res).params.to_dict() == pytest.approx(before.to_dict())


def test_a_pickled_wrapper():
    model = be.BootstrapTobit.from_formula("hours ~ center(x) * g + np.log(z)", DATA)
    assert_allclose(effects(pickle.loads(pickle.dumps(model))).params, effects(model).params)


@pytest.mark.parametrize("right", ["x * size", "x + x:size"])
def test_an_absorbed_variable_has_no_effect(right):
    model = be.BootstrapOLS.from_formula(f"y ~ {right}", DATA.assign(size=DATA.firm), absorb="firm")
    assert list(effects(model).params.index) == ["x"]
    with pytest.raises(be.BootstrapError, match="absorbed effects span"):
        effects(model, "size")


@pytest.mark.filterwarnings("ignore:The design matrix is rank")
def test_collinear_columns():
    res = ols("x + I(2 * x) + z + v", DATA.assign(v=3 * DATA.z))
    ours = effects(res)
    assert ours.params.to_dict() == pytest.approx({"x": ols("x + z").params["x"]})
    assert any("z, v" in note and "collinear" in note for note in ours.notes)


def test_a_square_made_beforehand_gets_a_note():
    notes = effects(ols("z + zsq", DATA.assign(zsq=DATA.z**2 / 100))).notes
    assert any("I(z**2)" in note for note in notes)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"variables": "yeras"}, "Did you mean 'years'"),
        ({"variables": "C(g)"}, "made from 'g'"),
        ({"variables": "np.log(years)"}, "made from 'years'"),
        ({"variables": []}, "empty"),
        ({"at": "median"}, "at must be"),
        ({"at": {"year": 1}}, "at: 'year'.*'years'"),
        ({"at": {"g": "south"}}, "'east', 'north' or 'west'"),
        ({"at": {"years": np.nan}}, "finite number"),
        ({"at": {"years": -1}}, "no finite value"),
        ({"at": {"years": range(1, 3000)}}, "limit is 2,000"),
        ({"reps": "auto"}, "single test"),
    ],
)
def test_bad_arguments(options, message):
    with pytest.raises(be.BootstrapError, match=message):
        effects(ols("np.log(years) + C(g)"), **options)
