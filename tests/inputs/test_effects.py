"""Effects after a formula's bar, their interactions, and the clusters of from_formula."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
import statsmodels.formula.api as smf

import bootstrap_econ as be
from tests.support.engines import using

OLS, IV = be.BootstrapOLS.from_formula, be.BootstrapIV2SLS.from_formula


@pytest.fixture
def data():
    rng = np.random.default_rng(0)
    g, t = np.divmod(np.arange(96), 6)
    x, z, u, v = rng.normal(size=(4, 96))
    frame = pd.DataFrame({"g": g, "t": t, "r": g % 2, "x": x, "z": z, "e": 2 * z + u + v})
    frame = frame.assign(d=rng.integers(0, 2, 96), y=x + u + g / 5, firm=[f"f{i}" for i in g])
    return frame.assign(n=rng.poisson(np.exp(1 + x / 3)), b=1 * (x + v > 0))


@pytest.mark.parametrize(
    "effects", ["g + r:t", "firm + r^t", "C(g) + C(r):C(t)", "Q('g')+`r` ^ t", "g + r:t + t"]
)
def test_effects_after_a_bar_are_those_of_dummies(data, effects):
    cells = data.assign(cell=10 * data.r + data.t)
    expected = np.linalg.lstsq(
        pd.get_dummies(cells[["x", "d", "g", "cell"]], columns=["g", "cell"]).astype(float),
        data.y,
        rcond=None,
    )[0][:2]
    np.testing.assert_allclose(OLS(f"y ~ x + d | {effects}", data).params, expected)
    np.testing.assert_allclose(OLS("y ~ x + d", data, absorb=effects).params, expected)


def test_poisson_and_both_forms_of_iv_absorb(data):
    poisson = be.BootstrapGLM.from_formula("n ~ x | g + t", data, family=sm.families.Poisson())
    expected = smf.poisson("n ~ x + C(g) + C(t)", data).fit(disp=0).params["x"]
    assert poisson.params["x"] == pytest.approx(expected)
    expected = IV("y ~ x + C(g) + [e ~ z]", data).params[["x", "e"]]
    for formula in ("y ~ x + [e ~ z] | g", "y ~ x | g | e ~ z", "y ~ x + C(g) | e ~ z"):
        np.testing.assert_allclose(IV(formula, data).params[["x", "e"]], expected)
    assert list(IV("y ~ 1 | g | e ~ z", data).params.index) == ["e"]


def test_a_bar_in_a_call_or_a_name_keeps_its_meaning(data):
    data["a|b"] = data["r:t"] = data.d | data.r
    expected = OLS("y ~ x + Q('a|b') | g", data).params.to_numpy()
    for term in ("I(d | r)", "np.abs((d) | (r))"):
        np.testing.assert_allclose(OLS(f"y ~ x + {term} | g", data).params, expected)
    assert OLS("y ~ x", data, absorb="r:t").results.df_resid == 96 - 3


@pytest.mark.parametrize(
    ("formula", "options", "message"),
    [
        ("y ~ x + (1 | g)", {}, "random effect"),
        ("y ~ x | g | t", {}, "one bar"),
        ("y ~ x |", {}, "one bar"),
        ("y ~ x | g | e ~ z", {}, "BootstrapIV2SLS"),
        ("y ~ x | g[z]", {}, "slopes"),
        ("y ~ x | g:z", {}, "Slopes"),
        ("y ~ x | g*t", {}, "interaction"),
        ("y ~ x | frim", {}, "firm"),
        ("y ~ x | g", {"absorb": "t"}, "one place"),
        ("y ~ x | gap", {}, "absorb is missing in 6"),
        ("y ~ x | t:gap", {}, "absorb is missing in 6"),
        ("y ~ x", {"cluster": "gap"}, "cluster is missing in 6"),
        ("y ~ x", {"cluster": "g", "cov_type": "HC1"}, "Leave one out"),
        ("y ~ x", {"cluster": "g", "cov_kwds": {"groups": "t"}}, "Keep one"),
    ],
)
def test_unclear_formulas_and_missing_labels_are_refused(data, formula, options, message):
    with pytest.raises(be.BootstrapError, match=message):
        OLS(formula, data.assign(gap=data.g.where(data.g > 0)), **options)


@pytest.mark.parametrize(
    ("wrapper", "formula", "options"),
    [
        (be.BootstrapLogit, "b ~ x", {}),
        (be.BootstrapTobit, "n ~ x", {"left": 0}),
        (be.BootstrapQuantReg, "y ~ x", {}),
        (be.BootstrapGMM, "y ~ x + [e ~ z]", {}),
        (be.BootstrapNLS, "y ~ a + k * x", {"start": {"a": 0, "k": 1}}),
    ],
)
def test_other_wrappers_take_clusters_and_refuse_a_bar(data, wrapper, formula, options):
    with pytest.raises(be.BootstrapError, match="cannot be absorbed"):
        wrapper.from_formula(f"{formula} | g", data, **options)
    named = wrapper.from_formula(formula, data, cluster="firm", **options)
    grouped = wrapper.from_formula(
        formula, data, cov_type="cluster", cov_kwds={"groups": data.g}, **options
    )
    np.testing.assert_allclose(named.results.bse, grouped.results.bse)
    assert named.results.cov_type == "cluster"


@pytest.mark.parametrize("formula", ["y ~ x", "y ~ x | t"])
def test_clusters_keep_their_names_and_labels(data, formula):
    parts = data, data[data.g > 1][::-1]
    fits = [OLS(formula, part, cluster="firm") for part in parts]
    assert fits[1]._fit.covariance.clusters.coarsest.name == "firm"
    own = [model.bootstrap_test("x = 1", reps=99, rng=1).statistic for model in fits]
    plain = [OLS(formula, part) for part in parts]
    given = [model.bootstrap_test("x = 1", cluster="firm", reps=99, rng=1) for model in plain]
    assert own == pytest.approx([test.statistic for test in given])
    pd.testing.assert_frame_equal(
        be.multiple_test(fits, "x = 1", reps=99, rng=1).to_frame().filter(regex="^(?!asym)"),
        be.multiple_test(plain, "x = 1", cluster="firm", reps=99, rng=1)
        .to_frame()
        .filter(regex="^(?!asym)"),
    )


def test_a_statsmodels_fit_of_a_bitwise_or_is_warned_of(data):
    # formulaic refuses the bar itself.
    with using("patsy"), pytest.warns(be.BootstrapWarning, match="'d | g' is Python's bitwise OR"):
        test = be.bootstrap_test(smf.ols("y ~ x + d | g + t", data).fit(), "x = 0", reps=99, rng=1)
    assert any("bitwise OR" in note for note in test.notes)
    be.wrap(smf.ols("y ~ x + I(d | g) + t", data).fit())
