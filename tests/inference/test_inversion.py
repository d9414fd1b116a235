"""Confidence sets, against the tests that they invert."""

import pickle

import numpy as np
import pytest
import statsmodels.formula.api as smf
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import bootstrap_econ as be
from tests.support.fits import WRAPPERS, sparse_dummy
from tests.support.helpers import (
    COLLINEAR,
    DOUBTS,
    FAILURES,
    assert_crossings,
    binary,
    clustered,
    dataset,
    each_pair,
    instrumented,
    notes,
    series,
)

DATA = clustered(90, 12, equal=False)
OLS = be.BootstrapOLS.from_formula("y ~ x + z", DATA, weights="w")
IV = be.BootstrapIV2SLS.from_formula("y ~ x + [e ~ a + b]", instrumented())
AR = be.BootstrapAR.from_formula("y ~ x", series(60, root=0.9), lags=2)
PROBIT = be.BootstrapProbit.from_formula("y ~ x + z", binary())


@FAILURES
@pytest.mark.parametrize("alternative", ["symmetric", "equal-tail", "larger", "smaller"])
@pytest.mark.parametrize(
    "options",
    [
        {},
        {"method": be.Wild("mammen", "jackknife"), "cov_type": "HC1"},
        {"cov_type": "nonrobust"},
        {"cov_type": "HAC", "method": "wild"},
        {"cluster": "g"},
        {"cluster": "g", "method": be.Wild("webb", "jackknife"), "cov_type": "CR3"},
        {"cluster": "g", "method": be.Wild(level=False)},
        {"cluster": "h", "method": be.Wild("rademacher")},
        {"cluster": ["g", "h"]},
        {"method": "residual"},
        {"method": "block"},
    ],
    ids=str,
)
@DOUBTS
def test_exact_sets(options, alternative):
    sets = assert_crossings(OLS, "x - 2*z", 1e-7, alternative=alternative, **options)
    assert "exact" in str(sets)
    found = sets["x - 2*z"]
    assert [np.isinf(found.lower), np.isinf(found.upper)] == [
        alternative == "smaller",
        alternative == "larger",
    ]


@pytest.mark.parametrize(
    ("model", "term", "options"),
    [
        (OLS, "z", {"statistic": "F"}),
        (OLS, "z", {"statistic": "lm", "cluster": "g"}),
        (OLS, "z", {"restricted": False, "cluster": "g"}),
        *((OLS, "z", {"method": method}) for method in ("pairs", "parametric", "sieve")),
        (IV, "e", {}),
        (IV, "e", {"reps": 1999}),
        (IV, "e", {"cluster": "g", "alternative": "larger"}),
        (AR, "y.L1 + y.L2", {}),
        (be.BootstrapVAR.from_formula("y + p ~ 1", series(), lags=1), "p:L1.y", {}),
        (PROBIT, "z", {}),
        (PROBIT, "z", {"alternative": "smaller"}),
        (PROBIT, "z", {"cluster": "g"}),
        (PROBIT, "z", {"method": "pairs"}),
    ],
    ids=lambda value: str(value)[:40],
)
def test_other_sets(model, term, options):
    assert_crossings(model, term, 2e-4 if model is PROBIT else 1e-6, **{"reps": 59} | options)


def test_the_exact_curve_is_the_tests_pvalue_everywhere():
    options = {"cluster": "g", "reps": 199, "rng": 1}
    values, pvalues = OLS.bootstrap_conf_int("x", **options).plot().lines[0].get_data()
    for place in range(1, len(values) - 1, 40):
        middle = (values[place] + values[place + 1]) / 2
        assert OLS.bootstrap_test(f"x = {middle}", **options).pvalue == pvalues[place]


@pytest.mark.slow
def test_the_parametric_set_is_students():
    sets = OLS.bootstrap_conf_int("x", method="parametric", reps=39_999, rng=1).to_frame()
    ends = sets.loc["x", ["lower", "upper"]].astype(float)
    assert_allclose(ends, OLS.results.conf_int().loc["x"], rtol=0, atol=0.035 * OLS.results.bse.x)


def test_weak_instruments_give_unbounded_sets_and_pieces():
    rng, shapes, wanted = np.random.default_rng(0), set(), {(True, True), (False, True)}
    for _ in range(12):
        z, u, v = rng.normal(size=(3, 100))
        data = {"y": u, "e": 0.17 * z + 0.9 * u + 0.3 * v, "z": z}
        model = be.BootstrapIV2SLS.from_formula("y ~ [e ~ z]", data)
        sets = assert_crossings(model, "e", 1e-6)
        found = sets["e"]
        for far in (-1e4, 1e4):
            assert (far in found) == (
                model.bootstrap_test(f"e = {far}", reps=199, rng=1).pvalue >= 0.05
            )
        assert ("unbounded" in notes(sets)) == ("inf" in str(sets))
        assert ("in pieces" in notes(sets)) == (" U " in sets.to_frame()["set"]["e"])
        shapes.add((len(found.intervals) > 1, np.isinf(found.upper)))
        if shapes >= wanted:
            break
    assert shapes >= wanted


@FAILURES
@each_pair(count=[2, 4, 5], weights=["rademacher", "webb"], term=["x", "e"])
@pytest.mark.slow
def test_very_few_clusters_give_a_set(count, weights, term):
    model, cluster = OLS if term == "x" else IV, np.arange(90) % count
    found = assert_crossings(model, term, 1e-6, cluster=cluster, method=be.Wild(weights))[term]
    assert found.intervals


@pytest.mark.parametrize("link", WRAPPERS)
def test_separation_gives_a_half_line(link):
    model = WRAPPERS[link].from_formula("y ~ d", sparse_dummy([1, 1, 1]))
    found = model.bootstrap_conf_int("d", reps=99, rng=1)["d"]
    assert np.isfinite(found.lower)
    assert found.upper == np.inf


@given(power=st.integers(-9, 9), seed=st.integers(0, 99))
def test_units_and_row_order_only_rescale_a_set(power, seed):
    def ends(data):
        res = smf.ols("y ~ x + z", data).fit()
        return res.bootstrap_conf_int("x", cluster="h", method=be.Wild("rademacher"))["x"].intervals

    moved = DATA.assign(x=DATA.x * 10.0**power, y=DATA.y + 1e6).sample(frac=1, random_state=seed)
    assert_allclose(np.multiply(ends(moved), 10.0**power), ends(DATA), 1e-6)


@DOUBTS
def test_longley_and_a_model_with_one_column():
    longley = be.BootstrapOLS.from_formula(
        "TOTEMP ~ GNPDEFL + GNP + UNEMP + ARMED + POP + YEAR", dataset("longley")
    )
    assert_crossings(longley, "YEAR", 1e-6)
    assert_crossings(be.BootstrapOLS.from_formula("y ~ 0 + x", DATA), "x", 1e-7, cluster="g")


@COLLINEAR
def test_terms():
    res = smf.ols("y ~ x + z + I(2 * z) + C(s)", DATA).fit()
    sets = res.bootstrap_conf_int(reps=199, rng=1)
    assert list(sets) == ["Intercept", "C(s)[T.1]", "x"]
    assert "z has no set" in notes(sets)
    shifted = res.bootstrap_conf_int(["x + 1", "C(s)"], reps=199, rng=1)
    assert_allclose(shifted["x + 1"].intervals, np.add(sets["x"].intervals, 1))
    assert shifted["C(s)"] == sets["C(s)[T.1]"]
    for terms, message in [
        ("z", "not estimable"),
        ("x = 1", "combinations"),
        ("xx", "'x'"),
        ([], "empty"),
    ]:
        with pytest.raises(be.BootstrapError, match=message):
            res.bootstrap_conf_int(terms)


def test_pickles_and_plots():
    sets = pickle.loads(pickle.dumps(OLS.bootstrap_conf_int(method="parametric", rng=1)))
    assert len(sets.plot().figure.axes) == 3
    edge = sets.plot(terms=["x", "z"]).collections[1].get_paths()[0].vertices
    pvalues = [OLS.results.f_test(f"x = {x}, z = {z}").pvalue for x, z in edge[::5]]
    assert_allclose(pvalues, 0.05, atol=0.02)
    assert repr(be.ConfidenceSet(())) == "empty"
