"""Absorbed fixed effects, against the same model with dummies."""

import pickle
import tracemalloc
from functools import cache

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import bootstrap_econ as be
from bootstrap_econ.numerics import fixed_effects as effects
from tests.support.helpers import (
    DOUBTS,
    FAILURES,
    assert_crossings,
    assert_refits,
    assert_same_test,
    each_pair,
    instrumented,
    notes,
    refit,
)

DATA = instrumented(180, 12).assign(
    inner=lambda d: 2 * d.g + d.groupby("g").cumcount() % 2,
    t=lambda d: d.index % 5,
    y=lambda d: d.y + d.h,
)
SETS = {"nested": ["inner"], "crossing": ["h"], "both": ["g", "h"], "three": ["inner", "h", "t"]}
RUN = {"reps": 39, "rng": 1}


def both(wrapper, formula, sets, data=DATA, **options):
    dummies = "".join(f" + C({name})" for name in sets)
    return (
        wrapper.from_formula(formula, data, absorb=sets, **options),
        wrapper.from_formula(formula + dummies, data, **options),
    )


@cache
def regressions(weights, *sets):
    return both(be.BootstrapOLS, "y ~ x + z", list(sets), weights=weights)


@FAILURES
@each_pair(
    sets=SETS.values(),
    weights=[None, "w"],
    options=[
        {},
        {"cov_type": "HC1", "statistic": "lm"},
        {"method": "residual"},
        {"method": "parametric", "statistic": "lr"},
        {"method": "pairs"},
        {"method": "block"},
        {"cluster": "g"},
        {"cluster": "g", "restricted": False, "method": be.Wild("webb", "hc2")},
        {"cluster": "g", "method": be.Wild(transform="jackknife"), "cov_type": "CR3"},
        {"cluster": "g", "method": be.Wild(level=False)},
        {"cluster": "g", "method": "pairs"},
        {"cluster": "g", "method": "pairs", "cov_type": "CR3"},
        {"cluster": ["g", "t"]},
        {"cluster": ["g", "t"], "method": be.Wild(level="g")},
        {"cluster": ["g", "t"], "method": "pairs"},
    ],
)
def test_the_same_as_with_dummies(sets, weights, options):
    joint = weights and not isinstance(options.get("cluster"), list)
    null = "x = 0.4, z = 0.5" if joint else "x = 0.4"
    one, other = (
        m.bootstrap_test(null, **options, reps=19, rng=1) for m in regressions(weights, *sets)
    )
    assert_same_test(one, other, 1e-7)
    assert_allclose(one.asymptotic_pvalue, other.asymptotic_pvalue, 1e-6)
    assert_allclose(
        next(one.dgp.sample(19, 1)).endog, next(other.dgp.sample(19, 1)).endog, atol=1e-8
    )


@FAILURES
@each_pair(
    sets=SETS.values(),
    estimator=["2sls", "fuller"],
    options=[{}, {"cluster": "g"}, {"method": "residual"}, {"cluster": "g", "statistic": "ar"}],
)
@DOUBTS
def test_iv_is_the_same_as_with_dummies(sets, estimator, options):
    models = both(be.BootstrapIV2SLS, "y ~ x + [e ~ a + b]", sets, estimator=estimator, weights="w")
    assert_same_test(*(model.bootstrap_test("e = 1", **options, **RUN) for model in models), 1e-7)
    options = {"method": "wild"} | {name: options[name] for name in options.keys() - {"statistic"}}
    assert_same_test(*(be.overid_test(model, **options, **RUN) for model in models), 1e-7)


@pytest.mark.parametrize("sets", [SETS["crossing"], SETS["three"]], ids=str)
def test_sets_estimates_and_iteration_are_the_same_as_with_dummies(sets):
    one, other = both(be.BootstrapOLS, "y ~ x + z", sets)
    for options in ({"cluster": "g"}, {}):
        ends = [
            model.bootstrap_conf_int("x", **options, **RUN)["x"].intervals for model in (one, other)
        ]
        assert_allclose(*ends, 1e-7)
        boots = [
            model.bootstrap_params(lambda p: p["x"] / p["z"], **options, **RUN)
            for model in (one, other)
        ]
        assert_allclose(*(boot.conf_int(kind="studentized") for boot in boots), 1e-5)
        tests = [
            model.bootstrap_test("x = 0.4", iterate="fdb", **options, **RUN)
            for model in (one, other)
        ]
        assert_same_test(*tests, 1e-7)
    assert_crossings(
        be.BootstrapIV2SLS.from_formula("y ~ [e ~ a + b]", DATA, absorb=sets),
        "e",
        1e-6,
        cluster="g",
    )


def test_samples_carry_their_effects():
    model = be.BootstrapOLS.from_formula("y ~ x + z", DATA, absorb=["h", "t"])
    test = model.bootstrap_test("x", method="pairs", cov_type="HC0", reps=19, rng=1)

    def statistic(sample):
        dummies = [pd.get_dummies(codes).to_numpy(float) for codes in sample.effects.T]
        return refit(be.Sample(sample.endog, np.hstack([sample.exog, *dummies])), "HC0")[0].tvalues[
            0
        ]

    assert_refits(test, statistic, 1)


@pytest.mark.parametrize("sets", [["g", "h"], ["inner", "g"], ["inner", "h", "t"]], ids=str)
def test_conjugate_gradients_agree_with_the_direct_solution(sets, monkeypatch):
    def run():
        model = be.BootstrapOLS.from_formula("y ~ x + z", DATA, absorb=sets, weights="w")
        return model, model.bootstrap_test("x", cluster="t", **RUN)

    direct = run()[1]
    monkeypatch.setattr(effects, "DENSE_LEVELS", 0)
    model, test = run()
    assert_same_test(test, direct)
    assert "HC1" in str(model.bootstrap_test("x", **RUN))
    with pytest.raises(be.BootstrapError, match="correction for leverage"):
        model.bootstrap_test("x", cov_type="HC3")


@pytest.mark.parametrize("cov", ["nonrobust", "HC3", "cluster"])
def test_results_are_those_of_the_model_with_dummies(cov):
    keywords = {"groups": "g"} if cov == "cluster" else None
    one, other = both(
        be.BootstrapOLS, "y ~ x + z", ["h"], cov_type=cov, cov_kwds=keywords, weights="w"
    )
    assert_allclose(one.results.resid, other.results.resid, atol=1e-9)
    for name in ("params", "bse", "pvalues"):
        assert_allclose(getattr(one.results, name), getattr(other.results, name)[["x", "z"]], 1e-7)
    assert "h (7)" in one.results.summary().as_text()
    ours, theirs = (model.results.f_test("x, z") for model in (one, other))
    assert_allclose([ours.fvalue, ours.pvalue], [theirs.fvalue, theirs.pvalue])
    assert_allclose(one.results.llf, other.results.llf)
    # Least squares formulas for these would ignore the effects.
    for name in ("aic", "rsquared", "fittedvalues", "get_robustcov_results"):
        assert not hasattr(one.results, name)
    with pytest.raises(be.BootstrapError, match="cannot predict"):
        one.results.predict()
    assert_same_test(one.results.bootstrap_test("x", **RUN), other.bootstrap_test("x", **RUN))
    assert "h (7)" in str(pickle.loads(pickle.dumps(one.bootstrap_test("x", **RUN))))


@given(seed=st.integers(0, 99), power=st.integers(-8, 8))
def test_labels_order_and_units_do_not_matter(seed, power):
    moved = DATA.assign(h=DATA.h.map("abcdefg".__getitem__), x=DATA.x * 10.0**power, y=DATA.y + 1e6)
    tests = [
        be.BootstrapOLS.from_formula("y ~ x + z", data, absorb=sets).bootstrap_test(
            "x", cluster="g"
        )
        for data, sets in [
            (DATA, ["h", "t"]),
            (moved.sample(frac=1, random_state=seed), ["t", "h"]),
        ]
    ]
    assert tests[0].pvalue == tests[1].pvalue


def test_columns_that_the_effects_span_and_other_input():
    model = be.BootstrapOLS(smf.ols("y ~ x + s", DATA).fit(), absorb=DATA.g)
    assert list(model.params.index) == ["x"]
    assert "s: dropped" in notes(model.bootstrap_test("x", **RUN))
    for formula, absorb, message in [
        ("y ~ s", "g", "no regressor"),
        ("s ~ x", "g", "explain all"),
        ("y ~ x", DATA.g.mask(DATA.g == 3), "absorb is missing"),
        ("y ~ x", "firm", "not a column"),
        ("y ~ x", [], "number of sets"),
    ]:
        with pytest.raises(be.BootstrapError, match=message):
            be.BootstrapOLS.from_formula(formula, DATA, absorb=absorb)
    with pytest.raises(be.BootstrapError, match=r"C\(\) terms"):
        be.supf_test(model)


@pytest.mark.parametrize(
    "options",
    [{}, {"method": "pairs"}, {"method": "residual"}, {"method": "pairs", "cluster": "g"}],
    ids=str,
)
def test_a_large_categorical_term_is_absorbed_while_the_bootstrap_runs(options):
    data = instrumented(500, 10).assign(unit=lambda d: d.index % 110)
    res = smf.ols("y ~ C(unit) + x", data).fit()
    test = res.bootstrap_test("x", reps=5, rng=1, **options)
    assert test._prepared.shortcut is not None
    cov = test._report.facts[-1][1]
    assert_refits(test, lambda sample: refit(sample, cov)[0].tvalues[-1], 1)
    if options.get("method") != "pairs":
        assert_crossings(res, "x", 1e-7, **options)
    assert res.bootstrap_test("x = C(unit)[T.5]", reps=5)._prepared.shortcut is None


def test_memory_with_many_effects():
    rng, n = np.random.default_rng(0), 100_000
    data = (
        pd.DataFrame(rng.normal(size=(n, 11)))
        .add_prefix("x")
        .assign(f=rng.integers(5000, size=n), g=rng.integers(50, size=n))
    )
    model = be.BootstrapOLS.from_formula("x0 ~ " + " + ".join(data.columns[1:11]), data, absorb="f")
    tracemalloc.start()
    model.bootstrap_conf_int("x1", cluster="g", reps=999)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 4 * n * 10 * 8
