"""Randomization tests against plain refits, SciPy and their own definition."""

import itertools
import re

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from hypothesis import given
from hypothesis import strategies as st
from linearmodels import PanelOLS
from numpy.testing import assert_allclose
from scipy import stats

import bootstrap_econ as be
from tests.support.events import states
from tests.support.helpers import COLLINEAR, notes, refit

pytestmark = pytest.mark.filterwarnings("ignore:.*Do not rely on the rejection")
DATA = states(count=7, treated=2, years=4, effect=1.0).assign(
    treated=lambda d: 1 * (d.state < 2), after=lambda d: 1 * (d.year >= 2), w=lambda d: 1 + d.x**2
)


def plain(formula, term, data, value=0.0, coefficient=False):
    """Refit the formula with every pair of states treated, on the outcomes that the null gives."""
    found, untreated = [], data.y - value * data.post
    for pair in itertools.combinations(range(7), 2):
        other = data.assign(y=untreated, treated=1 * data.state.isin(pair))
        other["post"] = other.treated * other.after
        res = smf.wls(formula, other, weights=other.w).fit(
            "pinv", "cluster", {"groups": other.state}
        )
        found.append(res.params[term] if coefficient else res.tvalues[term])
    return np.array(found)


@pytest.mark.parametrize(
    ("formula", "treatment", "options"),
    [
        ("y ~ post + x + C(state) + C(year)", "post", {}),
        ("y ~ post + x", "post", {"value": 0.7, "statistic": "coef"}),
        ("y ~ treated * after + x", "treated:after", {"value": -0.4}),
        ("y ~ post * x", "post", {"term": "post"}),
    ],
)
def test_every_placebo_equals_a_refit(formula, treatment, options):
    data = DATA.drop([9, 27]).sample(frac=1, random_state=0)
    res = smf.wls(formula, data, weights=data.w).fit()
    test = be.randomization_test(res, treatment, cluster="state", **options)
    expected = plain(formula, treatment, data, options.get("value", 0), "statistic" in options)
    assert test.statistic == pytest.approx(expected[0])
    assert_allclose(np.sort(test.boot_statistics), np.sort(expected))
    assert test.pvalue == np.mean(np.abs(expected) >= abs(expected[0]))
    assert (test.reps, test.pvalue_se) == (21, 0)


@COLLINEAR
def test_absorbed_effects_are_dummies():
    dummies = smf.ols("y ~ post + x + C(state) + C(year)", DATA).fit()
    expected = be.randomization_test(dummies, "post", cluster="state")
    for formula, name in (("y ~ post + x", "post"), ("y ~ treated * after + x", "treated")):
        model = be.BootstrapOLS.from_formula(formula, DATA, absorb=["state", "year"])
        test = be.randomization_test(model, name, cluster="state")
        assert_allclose(np.sort(test.boot_statistics), np.sort(expected.boot_statistics))


@pytest.mark.parametrize(
    ("ours", "theirs"), [("larger", "greater"), ("smaller", "less"), ("equal-tail", "two-sided")]
)
def test_two_groups_equal_scipy(ours, theirs):
    data = DATA.head(11).assign(d=lambda d: 1 * (d.index % 3 == 0))
    test = be.randomization_test(
        smf.ols("y ~ d", data).fit(), "d", statistic="coef", alternative=ours
    )
    expected = stats.permutation_test(
        (data.y[data.d == 1], data.y[data.d == 0]),
        lambda a, b: a.mean() - b.mean(),
        alternative=theirs,
        vectorized=False,
    )
    assert (test.statistic, test.pvalue) == pytest.approx((expected.statistic, expected.pvalue))


def test_drawn_placebos_keep_their_strata_and_are_the_tests_samples():
    data = states(count=24, years=3).assign(
        dose=lambda d: d.state % 3, region=lambda d: d.state // 6
    )
    res = smf.ols("y ~ dose + I(dose**2) + x", data).fit()
    options = {"term": "dose", "cluster": "state", "strata": "region", "value": 0.2, "reps": 19}
    test = be.randomization_test(res, "dose", rng=1, **options)
    samples = list(test.dgp.sample(20, rng=1))
    assert np.array_equal(samples[0].exog, res.model.exog)
    assert len({sample.exog.tobytes() for sample in samples}) == 20
    for sample, statistic in zip(samples, test.boot_statistics, strict=True):
        doses = pd.Series(sample.exog[:, 1])
        assert (doses.groupby(data.region).sum() == 18).all()
        assert (doses.groupby(data.state).nunique() == 1).all()
        assert np.array_equal(sample.exog[:, 2], doses**2)
        again, covariance = refit(sample, "cluster")
        assert (again.params[1] - 0.2) / np.sqrt(covariance[1, 1]) == pytest.approx(statistic)
    assert be.randomization_test(res, "dose", rng=1, n_jobs=1, **options).pvalue == test.pvalue


def test_strata_are_enumerated_together():
    data = DATA.assign(treated=lambda d: 1 * d.state.isin([0, 3, 4]), half=lambda d: d.state > 2)
    res = smf.ols("y ~ treated", data).fit()
    test = be.randomization_test(res, "treated", cluster="state", strata="half")
    assert test.reps == len(set(test.boot_statistics.round(9))) == 3 * 6


def test_a_design_of_the_users():
    def neighbours(rng, actual):
        return actual.index.isin((rng.integers(7) + np.arange(2)) % 7) * 1

    res = smf.ols("y ~ treated", DATA).fit()
    test = be.randomization_test(res, "treated", cluster="state", assign=neighbours, reps=99, rng=1)
    every = be.randomization_test(res, "treated", cluster="state").boot_statistics.round(9)
    drawn = set(test.boot_statistics.round(9))
    assert len(drawn) == 7
    assert drawn < set(every)


@pytest.mark.parametrize("statistic", ["t", "coef"])
@pytest.mark.parametrize("treated", [3, 5])
def test_the_set_holds_the_values_that_are_not_rejected(statistic, treated):
    model = be.BootstrapOLS.from_formula(
        "y ~ post", states(count=10, treated=treated, years=4), absorb=["state", "year"]
    )
    options = {"cluster": "state", "statistic": statistic}
    found = re.search(
        r"level: \[(\S+), (\S+)\]\.", notes(be.randomization_test(model, "post", **options))
    )
    for end, outward in zip(map(float, found.groups()), (-1e-3, 1e-3), strict=True):
        inside, outside = (
            be.randomization_test(model, "post", value=end + step, **options).pvalue
            for step in (-outward, outward)
        )
        assert outside <= 0.05 < inside


def test_the_summary_says_what_it_assumes_and_can_be_stored(tmp_path):
    res = smf.ols("y ~ post + C(state) + C(year)", states(count=12, treated=1, years=4)).fit()
    test = be.randomization_test(res, "post", cluster="state")
    assert "exchangeable" in notes(test)
    assert "least possible P value is 0.0833, so the test cannot reject" in notes(test)
    test.save(tmp_path / "test")
    assert str(be.load(tmp_path / "test")) == str(test)
    assert "randomization_test" in notes(res.bootstrap_test("post", cluster="state"))
    two = be.randomization_test(smf.ols("y ~ post", DATA).fit(), "post", cluster="state")
    assert list(two.cross_checks.index) == ["Hansen's jackknife"]


@given(st.floats(1e-4, 1e4), st.integers(0, 99))
def test_units_labels_and_order_do_not_matter(unit, seed):
    other = DATA.assign(y=unit * DATA.y, state=-DATA.state).sample(frac=1, random_state=seed)
    one, two = (
        be.randomization_test(smf.ols("y ~ post + x", d).fit(), "post", cluster="state")
        for d in (DATA, other)
    )
    assert (one.pvalue, one.statistic) == pytest.approx((two.pvalue, two.statistic))


@pytest.mark.parametrize(
    ("formula", "treatment", "options", "message"),
    [
        ("y ~ post", "pots", {}, "Did you mean 'post'"),
        ("y ~ treated * after", "treated", {}, "term must name the one"),
        ("y ~ x", "x", {"period": "after"}, "cannot be moved"),
        ("y ~ after", "after", {}, "nothing to reassign"),
        ("y ~ post", "post", {"strata": "year"}, "whole clusters"),
        ("y ~ post", "post", {"strata": "treated"}, "coarser strata"),
        ("y ~ post", "post", {"cluster": ["state", "year"]}, "one unit of assignment"),
        ("y ~ post", "post", {"cov_type": "HC3"}, "cov_type must be one of"),
        ("y ~ treated", "treated", {"assign": lambda rng, d: d + 5}, "assign must return"),
    ],
)
def test_refusals(formula, treatment, options, message):
    with pytest.raises(be.BootstrapError, match=message):
        be.randomization_test(
            smf.ols(formula, DATA).fit(), treatment, **{"cluster": "state"} | options
        )


def test_a_path_needs_its_periods():
    res = smf.ols("y ~ post", DATA.rename(columns={"year": "s"})).fit()
    with pytest.raises(be.BootstrapError, match="name the periods as period="):
        be.randomization_test(res, "post", cluster="state")
    assert be.randomization_test(res, "post", cluster="state", period="s").reps == 21


def test_a_fit_that_keeps_only_the_names_of_its_terms():
    def fitted(right):
        return PanelOLS.from_formula(
            f"y ~ {right} + EntityEffects", DATA.set_index(["state", "year"])
        ).fit()

    one, other = (
        be.randomization_test(fitted(name), name, cluster="state")
        for name in ("treated:after", "post")
    )
    assert np.array_equal(one.boot_statistics, other.boot_statistics)
    for right, name in (("treated:after + treated:x", "treated:after"), ("post + post:x", "post")):
        with pytest.raises(be.BootstrapError, match="cannot be made again from this fit"):
            be.randomization_test(fitted(right), name, term=name, cluster="state")


def test_a_covariance_that_is_replaced_is_noted():
    test = be.randomization_test(smf.ols("y ~ post", DATA).fit(cov_type="HC3"), "post", reps=9)
    assert "HC1 covariance, not the fit's HC3" in notes(test)
