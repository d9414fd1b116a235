"""Poisson regression with absorbed effects, against the model with dummies and pyfixest."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
import statsmodels.formula.api as smf
from hypothesis import given, settings
from hypothesis import strategies as st

import bootstrap_econ as be

POISSON = sm.families.Poisson()
DUMMIES = "y ~ x + d + C(g) + C(t)"


def panel(groups=14, periods=6, seed=0):
    rng = np.random.default_rng(seed)
    g, t = np.divmod(np.arange(groups * periods), periods)
    data = pd.DataFrame({"g": g, "t": t, "x": rng.normal(size=len(g))})
    data["d"] = rng.normal(size=len(g)) + 0.3 * data.x
    data["w"], data["e"] = rng.uniform(0.5, 2, (2, len(g)))
    data["copies"], data["c"] = rng.integers(1, 3, len(g)), rng.integers(0, 13, len(g))
    mean = data.e * np.exp(1 + 0.3 * data.x + rng.normal(0, 0.5, groups)[g] + 0.1 * t)
    return data.assign(y=rng.poisson(mean * rng.gamma(4, 0.25, len(g))).astype(float))


def absorbed(data, formula="y ~ x + d", **options):
    return be.BootstrapGLM.from_formula(formula, data, family=POISSON, absorb=["g", "t"], **options)


def both(data, **options):
    return absorbed(data, **options), be.BootstrapGLM.from_formula(
        DUMMIES, data, family=POISSON, **options
    )


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"exposure": "e", "var_weights": "w"},
        {"offset": "w", "freq_weights": "copies"},
        {"scale": "X2"},
        {"cov_type": "cluster", "cov_kwds": {"groups": "g"}},
    ],
)
def test_estimates_and_standard_errors_are_those_with_dummies(options):
    ours, dummies = both(panel().eval("y = y * w"), **options)
    np.testing.assert_allclose(ours.params, dummies.params[["x", "d"]], 1e-6)
    np.testing.assert_allclose(ours.results.bse, dummies.results.bse[["x", "d"]], 1e-4)


@pytest.mark.parametrize(
    ("null", "options"),
    [
        ("x = 0.2", {}),
        ("x = 0.2", {"cov_type": "HC3"}),
        ("x = 0.2", {"cluster": "g"}),
        ("x = 0.2", {"cluster": "c", "alternative": "larger"}),
        ("x = 0.2", {"cluster": "c", "statistic": "t"}),
        ("x = 0.2", {"cluster": "g", "statistic": "t", "restricted": False}),
        ("x = 0.2", {"cluster": "g", "restricted": False}),
        ("x = 0.2, d = 0", {"cluster": "g"}),
        ("x + d = 0.2, d = 0", {"cluster": ["g", "c"], "statistic": "F"}),
        (lambda b: np.exp(b["x"]) - 1.2, {"cluster": "g"}),
    ],
)
@pytest.mark.filterwarnings("ignore::bootstrap_econ.BootstrapWarning")
def test_every_bootstrap_statistic_is_that_with_dummies(null, options):
    ours, dummies = (
        model.bootstrap_test(null, method="score", reps=99, rng=1, **options)
        for model in both(panel(), exposure="e", var_weights="w")
    )
    assert ours.statistic == pytest.approx(dummies.statistic, rel=1e-5)
    np.testing.assert_allclose(ours.boot_statistics, dummies.boot_statistics, 1e-4, 1e-5)


def test_sets_draws_and_fits_are_those_with_dummies():
    ours, dummies = both(panel())
    call = {"cluster": "g", "reps": 199, "rng": 1}
    fits = [model.bootstrap_fit("x", **call) for model in (ours, dummies)]
    np.testing.assert_allclose(fits[0].conf_int(), fits[1].conf_int(), 1e-3)
    assert fits[0].pvalues["x"] == fits[1].pvalues["x"]
    assert "g (14), t (6)" in str(fits[0].summary())
    draws = [model.bootstrap_params(lambda b: b["x"], **call) for model in (ours, dummies)]
    for kind in ("percentile", "studentized", "bca"):
        np.testing.assert_allclose(*(each.conf_int(kind=kind) for each in draws), 1e-4)


@pytest.mark.filterwarnings("ignore")
def test_estimates_and_the_sandwich_are_pyfixests():
    pyfixest = pytest.importorskip("pyfixest")
    data = panel()
    data.loc[data.g == 3, "y"] = 0.0
    theirs = pyfixest.fepois(
        "y ~ x + d | g + t",
        data,
        vcov={"CRV1": "g"},
        ssc=pyfixest.ssc(k_adj=False, G_adj=False),
        iwls_tol=1e-12,
    )
    ours = absorbed(data, cov_type="cluster", cov_kwds={"groups": "g", "use_correction": False})
    np.testing.assert_allclose(ours.params, theirs.coef(), 1e-6)
    np.testing.assert_allclose(ours.results.bse, theirs.se(), 1e-5)


def test_groups_of_zeros_are_dropped_and_clusters_follow():
    data = panel(16)
    data.loc[data.g.isin([2, 9]) | (data.t == 4), "y"] = 0.0
    data.loc[[0, 50], "x"] = np.nan
    complete = data.dropna()
    left = complete[~complete.g.isin([2, 9]) & (complete.t != 4)]
    expected = absorbed(left).bootstrap_test("d = 0", cluster="g", reps=99, rng=1)
    res = smf.poisson("y ~ x + d", data).fit(
        disp=0, cov_type="cluster", cov_kwds={"groups": complete.g}
    )
    model = be.BootstrapGLM(res, absorb=["g", "t"])
    vectors = [None, "g", data.g[::-1], *(part.g.tolist() for part in (data, complete, left))]
    for cluster in vectors:
        test = model.bootstrap_test("d = 0", cluster=cluster, reps=99, rng=1)
        np.testing.assert_allclose(test.boot_statistics, expected.boot_statistics, 1e-7)
    assert any("(2 of g, 1 of t)" in note for note in test.notes)
    assert model.results.nobs == len(left)


def test_rows_that_a_regressor_separates_are_dropped_with_it():
    data = panel().assign(s=lambda frame: 1.0 * frame.index.isin([3, 20, 41]))
    data.loc[data.s == 1, "y"] = 0.0
    model = absorbed(data, "y ~ x + d + s")
    pd.testing.assert_series_equal(model.params, absorbed(data[data.s == 0]).params)
    notes = " ".join(model.bootstrap_test("x = 0", reps=99, rng=1).notes)
    assert "separation" in notes
    assert "s: dropped" in notes


def test_rows_that_two_sets_of_effects_separate_are_dropped():
    first, second = panel(), panel(seed=1).eval("g = g + 20").eval("t = t + 20")
    link = first.iloc[:1].assign(t=20, y=0.0)
    model = absorbed(pd.concat([first, second, link], ignore_index=True))
    assert model.results.nobs == 2 * len(first)


@settings(max_examples=5, deadline=None, derandomize=True)
@given(st.integers(-8, 8), st.integers(-6, 6), st.integers(0, 99))
def test_statistic_ignores_units_labels_and_order(y_power, x_power, seed):
    data = panel()
    other = data.assign(
        y=data.y * 10.0**y_power, x=(data.x + 1000) * 10.0**x_power, g="firm " + data.g.astype(str)
    ).sample(frac=1, random_state=seed)
    first, second = (
        absorbed(each).bootstrap_test("x = 0", cluster="g", reps=19, rng=1).statistic
        for each in (data, other)
    )
    assert first == pytest.approx(second, rel=1e-7)


def test_what_cannot_be_done_is_refused_with_the_reason():
    data = panel()
    model = absorbed(data)
    for options in ({"method": "pairs"}, {"method": "parametric"}, {"statistic": "lr"}):
        with pytest.raises(be.BootstrapError, match="effects estimated again"):
            model.bootstrap_test("x = 0", **options)
    with pytest.raises(be.BootstrapError, match="incidental parameter"):
        be.BootstrapGLM.from_formula(
            "I(1.0 * (y > 3)) ~ x", data, family=sm.families.Binomial(), absorb="g"
        )
    with pytest.raises(be.BootstrapError, match="only the Poisson"):
        be.BootstrapGLM.from_formula("y ~ x", data, absorb="g")
    with pytest.raises(be.BootstrapError, match="negative"):
        absorbed(data.eval("y = y - 1"))
    with pytest.raises(be.BootstrapError, match="no regressor"):
        absorbed(data, "y ~ g")
