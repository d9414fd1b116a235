"""The multiway jackknife, as a covariance and as a cross-check."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import stats

import bootstrap_econ as be
from tests.support.helpers import DOUBTS, assert_crossings, assert_refits, clustered, dataset, notes
from tests.support.jackknives import least, two_way

# The usual two-way variance is negative in some replications.
pytestmark = [DOUBTS, pytest.mark.filterwarnings("ignore:.*replications .* failed")]
DATA = clustered(60, 6, equal=False)
RUN = {"cluster": ["g", "h"], "cov_type": "CR3", "reps": 9, "rng": 1}
FIRMS = be.BootstrapOLS.from_formula("invest ~ value + capital", dataset("grunfeld"))
PANEL = {"cluster": ["firm", "year"], "reps": 99, "rng": 1}


def model_of(data=DATA, **options):
    return be.BootstrapOLS.from_formula("y ~ x + z", data, **options)


def test_grunfeld():
    fit = FIRMS.bootstrap_fit("capital", cov_type="CR3", **PANEL)
    assert_allclose(fit.bse, 0.146502, atol=5e-7)
    pvalue = 2 * stats.t.sf(fit.tvalues.item(), 10)
    assert_allclose(
        FIRMS.bootstrap_test("capital", cov_type="CR3", **PANEL).asymptotic_pvalue, pvalue
    )
    assert_allclose(
        FIRMS.bootstrap_test("capital", **PANEL).cross_checks["Two-way jackknife"], pvalue
    )
    low = fit.params.item() - stats.t.ppf(0.975, 10) * fit.bse.item()
    assert f"Two-way jackknife: [{low:.4g}," in notes(FIRMS.bootstrap_conf_int("capital", **PANEL))


def test_a_joint_test_is_cross_checked():
    null = "value = 0, capital = 0"
    expected = FIRMS.bootstrap_test(null, cov_type="CR3", **PANEL).asymptotic_pvalue
    assert_allclose(FIRMS.bootstrap_test(null, **PANEL).cross_checks["Two-way jackknife"], expected)


@pytest.mark.parametrize(
    ("fit", "method", "columns"),
    [
        ({}, "wild", [1]),
        ({"weights": "w"}, be.Wild(transform="jackknife"), [1, 2]),
        ({"absorb": "g"}, be.Wild(level="h"), [0]),
        ({"absorb": ["g", "h"], "weights": "w"}, "wild", [0, 1]),
        ({}, "residual", [1, 2]),
    ],
)
def test_bootstrap_statistics_equal_refits(fit, method, columns):
    model = model_of(**fit)
    test = model.bootstrap_test(np.eye(len(model.params))[columns], method=method, **RUN)
    assert_refits(test, lambda sample: least(*two_way(sample), columns), 1, 1e-6)


def test_cells_of_one_row_with_two_sets_of_effects():
    data = DATA.drop_duplicates(["g", "h"])
    test = model_of(data, absorb=["g", "h"]).bootstrap_test("x", **RUN)
    assert_refits(test, lambda sample: least(*two_way(sample), [0]), 1, 1e-6)


def test_studentized_estimates_equal_refits():
    found = model_of().bootstrap_params(method="wild", **RUN)
    ratios = [
        [least(*refit, [j], value) for j, value in enumerate(found.params)]
        for refit in map(two_way, found.dgp.sample(9, 1))
    ]
    assert_allclose(found._ratios[1], ratios, 1e-6)


def test_a_function_has_the_statistic_of_its_linear_form():
    one, other = (model_of().bootstrap_test(null, **RUN) for null in ("x", lambda b: b["x"]))
    assert_allclose(one.boot_statistics, other.boot_statistics, 1e-5)


def test_sets_invert_the_test():
    assert_crossings(model_of(), "x", 1e-4, cluster=["g", "h"], cov_type="CR3")


@settings(max_examples=5, deadline=None, derandomize=True)
@given(st.integers(0, 99), st.floats(-6, 6))
def test_units_and_the_order_of_rows_and_dimensions_do_not_matter(seed, power):
    other = DATA.sample(frac=1, random_state=seed).assign(x=lambda d: d.x * 10.0**power)
    one = model_of().bootstrap_test("x = 0, z = 0", **RUN)
    two = model_of(other).bootstrap_test("x = 0, z = 0", **RUN | {"cluster": ["h", "g"]})
    assert_allclose(one.statistic, two.statistic)


def test_a_negative_variance_points_to_the_jackknife():
    # Errors that alternate in sign cancel within every cluster, but not within the cells.
    g, h = np.divmod(np.arange(36), 6)
    data = DATA[:36].assign(g=g, h=h, y=(-1.0) ** (g + h) + DATA.y[:36] / 10)
    model = be.BootstrapOLS.from_formula("y ~ 1", data)
    with pytest.raises(be.BootstrapError, match="cov_type='CR3', which is never negative"):
        model.bootstrap_test("Intercept", cluster=["g", "h"])
    assert model.bootstrap_test("Intercept", **RUN).failed == 0


def test_refusals():
    with pytest.raises(be.BootstrapError, match="one-way clusters with method='pairs'"):
        model_of().bootstrap_test("x", method="pairs", **RUN)
    with pytest.raises(be.BootstrapError, match="one nonlinear restriction"):
        model_of().bootstrap_test(lambda b: [b["x"], b["z"] ** 2], **RUN)
    with pytest.raises(be.BootstrapError, match="without one particular cluster"):
        model_of(DATA.assign(x=1.0 * (DATA.h == 0))).bootstrap_test("x", **RUN)
