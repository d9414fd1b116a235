"""Bell and McCaffrey's covariance and degrees of freedom."""

import numpy as np
import pytest
import statsmodels.api as sm
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import bootstrap_econ as be
from bootstrap_econ.estimators.linear import bell_mccaffrey
from bootstrap_econ.estimators.linear.fast_wild import WildKernel
from bootstrap_econ.numerics import weighted_hat
from tests.support.helpers import (
    DOUBTS,
    assert_crossings,
    assert_refits,
    binary,
    clustered,
    dataset,
    notes,
    reference,
)
from tests.support.jackknives import cr2, least

pytestmark = DOUBTS
FIGURES = reference("small_samples")
DATA = clustered(70, 10, equal=False).assign(f=lambda d: 2 * d.g + d.h % 2)
RUN = {"cluster": "g", "cov_type": "CR2", "reps": 9, "rng": 1}
TERMS = ["value", "capital", "treated"]


def model_of(data=DATA, **options):
    return be.BootstrapOLS.from_formula("y ~ x + z", data, **options)


def assert_clubsandwich(case, dummies=False):
    weight, effect, cluster = case.split()
    firms = dataset("grunfeld")[np.arange(220) % 7 != 0].assign(
        treated=lambda d: 1.0 * ((d.firm == "IBM") & (d.year >= 1945)),
        rows=lambda d: np.sqrt(d.value),
        firms=lambda d: d.groupby("firm").value.transform("mean"),
    )
    effects = {"none": [], "both": ["firm", "year"]}.get(effect, [effect])
    formula = "invest ~ " + " + ".join(TERMS + [f"C({name})" for name in effects * dummies])
    model = be.BootstrapOLS.from_formula(
        formula,
        firms,
        weights=None if weight == "none" else weight,
        absorb=None if dummies else effects or None,
    )
    options, expected = RUN | {"cluster": cluster, "method": "wild"}, FIGURES[case]
    tests = [model.bootstrap_test(term, **options) for term in TERMS]
    assert_allclose([t.statistic for t in tests], model.params[TERMS] / expected["se"], 1e-6)
    assert_allclose([t.asymptotic_pvalue for t in tests], expected["p"], 1e-5)
    joint = model.bootstrap_test("value = 0, capital = 0", **options)
    assert_allclose(joint.statistic, expected["F"], 1e-6)
    assert_allclose(joint.asymptotic_pvalue, expected["joint_p"], 1e-5)
    return model, options


@pytest.mark.parametrize("case", [case for case in FIGURES if case != "versions"])
def test_it_equals_clubsandwich(case):
    assert_clubsandwich(case)


@pytest.mark.parametrize("case", ["none both firm", "rows both firm"])
def test_dummies_fits_and_estimates_equal_clubsandwich(case):
    model, options = assert_clubsandwich(case, dummies=True)
    fit = model.bootstrap_fit(TERMS, **options)
    assert_allclose(fit.bse, FIGURES[case]["se"], 1e-6)
    wald = model.bootstrap_test("value = 0, capital = 0", statistic="wald", **options)
    assert_allclose(wald.asymptotic_pvalue, FIGURES[case]["joint_p"], 1e-5)


@pytest.mark.parametrize("case", ["none none year", "rows year year"])
def test_the_sums_for_many_clusters_give_the_same_degrees_of_freedom(case, monkeypatch):
    monkeypatch.setattr(bell_mccaffrey, "_FEW", 0)
    assert_clubsandwich(case)


@pytest.mark.parametrize(
    ("fit", "method", "columns"),
    [
        ({}, "wild", [1]),
        ({}, "pairs", [1, 2]),
        ({"weights": "w"}, be.Wild(transform="jackknife"), [1, 2]),
        ({"weights": "w"}, "pairs", [1]),
        ({"weights": "w", "absorb": "f"}, be.Wild(level=False), [0]),
        ({"weights": "w", "absorb": ["f", "h"]}, "wild", [0]),
        ({"weights": "w", "absorb": "h"}, "pairs", [0]),
        ({"absorb": "h"}, "wild", [0, 1]),
    ],
)
def test_bootstrap_statistics_equal_refits(fit, method, columns):
    model = model_of(**fit)
    test = model.bootstrap_test(np.eye(len(model.params))[columns], method=method, **RUN)

    def statistic(sample):
        params, covariance = cr2(sample)
        return least(params, [covariance], columns)

    assert_refits(test, statistic, 1, 1e-6)


@pytest.mark.parametrize("fit", [{}, {"weights": "w", "absorb": "g"}])
def test_sets_are_exact_and_use_the_fast_route(fit, monkeypatch):
    used, moments = [], WildKernel.moments
    monkeypatch.setattr(WildKernel, "moments", lambda *a: used.append(1) or moments(*a))
    assert_crossings(model_of(**fit), "x", 1e-6, cluster="g", cov_type="CR2")
    assert used


@pytest.mark.parametrize("method", ["wild", "pairs"])
def test_studentized_estimates_equal_refits(method):
    found = model_of(weights="w").bootstrap_params(method=method, **RUN)
    plain = [cr2(sample) for sample in found.dgp.sample(9, 1)]
    ratios = [(b - found.params.to_numpy()) / np.sqrt(np.diag(v)) for b, v in plain]
    assert_allclose(found._ratios[1], ratios, 1e-6)


def test_rows_of_zero_weight_are_as_if_dropped():
    data = DATA.assign(w=DATA.w * (np.arange(70) % 9 > 0))
    one, other = (
        model_of(d, weights="w", absorb="g").bootstrap_test("x", **RUN)
        for d in (data, data[data.w > 0])
    )
    assert_allclose(one.statistic, other.statistic)
    assert_allclose(one.asymptotic_pvalue, other.asymptotic_pvalue)


def test_a_balanced_mean_has_one_degree_of_freedom_less_than_its_clusters():
    test = be.BootstrapOLS.from_formula("y ~ 1", clustered(60, 12)).bootstrap_test(
        "Intercept", **RUN
    )
    assert "t(11)" in str(test.summary())


@settings(max_examples=5, deadline=None, derandomize=True)
@given(st.integers(0, 99), st.floats(-6, 6))
def test_units_labels_and_order_do_not_matter(seed, power):
    scale = 10.0**power
    other = DATA.sample(frac=1, random_state=seed).assign(
        x=lambda d: d.x * scale, w=lambda d: d.w / scale, g=lambda d: (d.g * 7 % 10).astype(str)
    )
    one, two = (
        model_of(d, weights="w", absorb="h").bootstrap_test("x = 0, z = 0", method="wild", **RUN)
        for d in (DATA, other)
    )
    assert_allclose([one.statistic, one.asymptotic_pvalue], [two.statistic, two.asymptotic_pvalue])


def test_too_many_restrictions_leave_no_asymptotic_p_value(tmp_path):
    formula = "invest ~ value + capital + I(value**2) + I(capital**2) + value:capital + year"
    model = be.BootstrapOLS.from_formula(formula, dataset("grunfeld"))
    test = model.bootstrap_test(np.eye(7)[1:], **RUN | {"cluster": "firm"})
    assert np.isnan(test.asymptotic_pvalue)
    assert "no degrees of freedom" in notes(test)
    test.save(tmp_path / "test.boot")
    assert str(be.load(tmp_path / "test.boot").summary()) == str(test.summary())


def test_refusals(monkeypatch):
    with pytest.raises(be.BootstrapError, match="one-way"):
        model_of().bootstrap_test("x", **RUN | {"cluster": ["g", "h"]})
    with pytest.raises(be.BootstrapError, match="needs clusters"):
        model_of().bootstrap_test("x", cov_type="CR2")
    with pytest.raises(be.BootstrapError, match="linear least squares"):
        sm.Logit.from_formula("y ~ x", binary()).fit(disp=False).bootstrap_test("x", **RUN)
    monkeypatch.setattr(weighted_hat, "MAX_CLUSTER_BLOCK", 10)
    with pytest.raises(be.BootstrapError, match="more than 10 of these"):
        model_of(weights="w").bootstrap_test("x", **RUN)
