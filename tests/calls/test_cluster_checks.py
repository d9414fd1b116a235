"""Findings and cross-checks for few, uneven, uninformative and serially correlated clusters."""

import warnings

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from hypothesis import given, settings
from hypothesis import strategies as st
from linearmodels import PanelOLS
from numpy.testing import assert_allclose

import bootstrap_econ as be
from bootstrap_econ.calls import cross_checks
from bootstrap_econ.calls.checks.shares import cluster_shares
from tests.support.validity import clusters as designs

RUN = {"reps": 199, "rng": 1}
FIRMS = {"cluster": "firm", "rng": 1}
HANSEN = "Hansen's jackknife"


def doubts(result):
    return " ".join(finding.text for finding in result._report.findings)


def test_a_rejection_that_a_cross_check_disputes_warns(grunfeld):
    with pytest.warns(be.BootstrapWarning, match="gives P = 0.192"):
        test = grunfeld.bootstrap_test("capital = 0", **FIRMS)
    named = grunfeld.bootstrap_test("capital = 0", method=be.Wild(transform="jackknife"), **FIRMS)
    assert test.pvalue == 44 / 2048
    assert test.cross_checks["WCR-S"] == named.pvalue
    assert named.cross_checks.empty
    assert all("Golden Rule 2: Doubtful" in str(each) for each in (test, named))
    lower = grunfeld.bootstrap_test("capital = 0", alternative="smaller", **FIRMS)
    assert_allclose(lower.cross_checks[HANSEN], 1 - test.cross_checks[HANSEN] / 2)
    joint = grunfeld.bootstrap_test("capital = 0.2, value = 0.1", **FIRMS)
    assert list(joint.cross_checks.index) == ["WCR-S"]


def test_tables_and_sets_agree_with_the_test(grunfeld):
    with pytest.warns(be.BootstrapWarning, match="excludes zero"):
        sets = grunfeld.bootstrap_conf_int("capital", **FIRMS)
    with pytest.warns(be.BootstrapWarning, match="two thirds"):
        shifted = grunfeld.bootstrap_conf_int("capital - 0.2", **FIRMS)
    with pytest.warns(be.BootstrapWarning, match="capital = 0 rejects"):
        table = grunfeld.bootstrap_test(**FIRMS)
    with pytest.warns(be.BootstrapWarning, match="capital = 0 rejects"):
        family = be.multiple_test(grunfeld, ["capital = 0", "value = 0"], **FIRMS)
    assert "[-0.456, 0.511]" in shifted.notes[-1]
    for result in (sets, table, family):
        assert "for capital the 11 clusters are worth 3.5" in " ".join(result.notes)
        assert "Golden Rule 2: Doubtful" in str(result.summary())


def test_searches_and_studies_run_no_cross_checks(grunfeld, monkeypatch):
    monkeypatch.delattr(cross_checks.ClusterCrossChecks, "__call__")
    grunfeld.bootstrap_conf_int("value", alpha=0.3, **FIRMS)
    be.size_study(grunfeld, "capital = 0", methods=["auto"], sims=20, reps=19, **FIRMS)


def test_effective_numbers_are_those_of_the_definition(grunfeld):
    test = grunfeld.bootstrap_test("capital = 0.2", **FIRMS)
    (shares,) = cluster_shares(test._prepared.cross_checks.call, np.eye(3)[1:])
    weights = np.linalg.pinv(grunfeld.model.exog)[1:].reshape(2, 11, 20)
    for variances, ours in [
        ((weights**2).sum(axis=2), shares.effective),
        (weights.sum(axis=2) ** 2, shares.effective_if_correlated),
    ]:
        assert_allclose(ours, 11 / (1 + variances.var(axis=1) / variances.mean(axis=1) ** 2))


def test_even_clusters_have_no_findings():
    for seed in range(20):
        model, groups = designs.even(np.random.default_rng(seed), 50)
        test = model.bootstrap_test("x1 = 0", cluster=groups, **RUN)
        assert test.cross_checks.empty
        assert not test.notes


def test_one_treated_cluster():
    state, year = np.divmod(np.arange(120), 6)
    data = pd.DataFrame({"state": state, "policy": 1.0 * (state == 3) * (year > 2)})
    data["y"] = np.random.default_rng(0).normal(size=120)
    res = smf.ols("y ~ policy + C(state) + C(year)", data.assign(year=year)).fit()
    test = res.bootstrap_test("policy = 0", cluster="state", **RUN)
    assert "Only 1 of the 20 clusters is treated by policy" in doubts(test)
    assert "in effect never" in doubts(test)
    with pytest.warns(be.BootstrapWarning, match="treated by policy. Without a null"):
        res.bootstrap_test("policy = 0", cluster="state", restricted=False, method="wild", **RUN)
    with pytest.warns(be.BootstrapWarning, match="treated by policy. Without a null"):
        res.bootstrap_params(cluster="state", **RUN)


def with_idle_clusters(seed, size=1):
    rng = np.random.default_rng(seed)
    groups = np.append(np.arange(4).repeat(8), 4 + np.arange(20).repeat(size))
    y, x = rng.normal(size=(2, len(groups)))
    data = pd.DataFrame({"g": groups, "y": y, "x": np.where(groups < 4, x, groups)})
    data["year"] = data.groupby("g").cumcount()
    return data.iloc[rng.permutation(len(data))].assign(used=lambda frame: 1.0 * (frame.g < 4))


SPELLINGS = {
    "absorb": lambda data: be.BootstrapOLS.from_formula("y ~ x", data, absorb="g"),
    "dummies": lambda data: smf.ols("y ~ x + C(g)", data).fit(),
    "weights": lambda data: smf.wls("y ~ x", data, weights=data.used).fit(),
    "panel": lambda data: PanelOLS.from_formula(
        "y ~ x + EntityEffects", data.set_index(["g", "year"])
    ).fit(),
}


@pytest.mark.filterwarnings("ignore:divide by zero", "ignore:The test of")
@pytest.mark.parametrize("spelling", SPELLINGS)
@pytest.mark.parametrize(("size", "method"), [(1, "auto"), (3, "auto"), (1, be.Wild("rademacher"))])
def test_uninformative_clusters_do_not_count(spelling, size, method):
    data = with_idle_clusters(0, size)
    whole, part = (
        be.bootstrap_test(SPELLINGS[spelling](frame), "x = 0", cluster="g", method=method, **RUN)
        for frame in (data, data[data.g < 4])
    )
    assert (whole.pvalue, whole.reps, whole.ties) == (part.pvalue, part.reps, part.ties)
    assert_allclose(whole.cross_checks, part.cross_checks)
    assert "Asymptotic t(3)" in str(whole) or spelling == "panel"
    assert "only 4 informative clusters" in " ".join(whole.notes)


def test_several_tests_share_the_draws_of_all_their_informative_clusters():
    data = with_idle_clusters(1, 3)
    data["z"] = np.random.default_rng(2).normal(size=len(data)) * data.g.between(4, 8)
    model = be.BootstrapOLS.from_formula("y ~ x + z", data, absorb="g")
    table = be.multiple_test(model, ["x = 0", "z = 0"], cluster="g", **RUN)
    assert [table[label]._reference.df for label in table] == [(3,), (4,)]


@settings(max_examples=8)
@given(st.integers(0, 999), st.floats(-6, 6))
def test_findings_do_not_depend_on_units_labels_or_order(seed, power):
    rng = np.random.default_rng(seed)
    groups = np.arange(10).repeat(rng.integers(2, 12, 10))
    data = pd.DataFrame({"g": groups, "x": rng.lognormal(size=10)[groups]})
    data["y"] = rng.normal(size=len(data))
    other = data.assign(x=data.x * 10**power, g=-data.g).sample(frac=1, random_state=seed)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", be.BootstrapWarning)
        one, two = (
            smf.ols("y ~ x", frame).fit().bootstrap_test("x = 0", cluster="g", rng=1)
            for frame in (data, other)
        )
    assert doubts(one) == doubts(two)
    assert_allclose(one.cross_checks, two.cross_checks, 1e-7)


@pytest.mark.parametrize("kind", ["number", "date", "text"])
def test_serially_correlated_periods(kind):
    model, groups = designs.two_way(np.random.default_rng(0), 40, 0.9)
    order = np.random.default_rng(1).permutation(len(groups))
    dates = pd.date_range("2001-01-01", periods=40, freq="MS")
    labels = {
        "number": np.arange(40),
        "date": dates,
        "text": [f"{d.year}m{d.month}" for d in dates],
    }
    data = pd.DataFrame({"firm": groups[:, 0], "year": pd.Index(labels[kind])[groups[:, 1]]})
    data["y"], data["x"] = model._fit.estimator.endog[0, 0], model._fit.design.exog[0, 1]
    res = smf.ols("y ~ x", data.iloc[order]).fit()
    with pytest.warns(be.BootstrapWarning, match="dimension 2 are independent"):
        res.bootstrap_test("x = 0", cluster=["firm", "year"], **RUN)


def test_serial_correlation_within_firms_is_no_finding():
    firm, year = np.divmod(np.arange(900), 30)
    for seed in range(10):
        y, x = designs.autoregression(np.random.default_rng(seed).normal(size=(2, 30, 30)), 0.9)
        model, groups = designs.regression(y.ravel(), np.column_stack([firm, year]), x.ravel())
        assert "independent" not in doubts(model.bootstrap_test("x1 = 0", cluster=groups, **RUN))


@pytest.mark.filterwarnings("ignore::bootstrap_econ.BootstrapWarning")
def test_multiway_weights_go_on_the_fewest_informative_clusters():
    model = SPELLINGS["absorb"](with_idle_clusters(3))
    test = model.bootstrap_test("x = 0", cluster=["year", "g"], **RUN)
    assert "Webb weights on dimension 2" in test._report.dgp
