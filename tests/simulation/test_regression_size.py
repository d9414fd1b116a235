"""Size under the null and power away from it. `make test-slow` prints the rates."""

from functools import partial

import numpy as np
import pytest
import statsmodels.api as sm

import bootstrap_econ as be
from tests.support.helpers import assert_rate, assert_size


def horowitz(rng, regressors, heteroskedastic):
    """A sample from the design of Horowitz (2001), Table 2."""
    shape = (25, regressors)
    x = np.where(rng.random(shape) < 0.9, rng.normal(size=shape), rng.normal(2, 3, shape))
    spread = np.sqrt(1 + heteroskedastic * (x**2).sum(axis=1))
    return sm.OLS(1 + x[:, 1:].sum(axis=1) + spread * rng.normal(size=25), sm.add_constant(x))


@pytest.mark.slow
@pytest.mark.parametrize("regressors", [1, 2])
@pytest.mark.parametrize("heteroskedastic", [False, True])
def test_the_default_in_horowitzs_design(regressors, heteroskedastic):
    rng, boot, asymptotic = np.random.default_rng(0), [], []
    for _ in range(4000):
        model = horowitz(rng, regressors, heteroskedastic)
        boot.append(model.fit().bootstrap_test("x1", reps=399, rng=rng).pvalue)
        asymptotic.append(model.fit(cov_type="HC0").pvalues[1])
    assert_rate(asymptotic, *((0.2, 0.3) if heteroskedastic else (0.1, 0.18)), "HC0")
    assert_rate(boot, 0.04, 0.07, "default")


each_case = pytest.mark.parametrize(
    ("method", "restricted", "errors"),
    [
        *(
            (be.Wild(law), True, "heteroskedastic")
            for law in ("rademacher", "webb", "normal", "mammen", "uniform", "gamma")
        ),
        ("wild", False, "heteroskedastic"),
        ("pairs", True, "heteroskedastic"),
        ("pairs", False, "heteroskedastic"),
        ("residual", True, "skewed"),
        ("residual", False, "skewed"),
        ("parametric", True, "normal"),
        ("wild", True, "clustered"),
        ("wild", False, "clustered"),
        (be.Wild(transform="jackknife"), True, "clustered"),
        (be.Wild(level=False), True, "clustered"),
        ("pairs", True, "clustered"),
        (be.Pairs(nested=True), False, "clustered"),
    ],
    ids=str,
)


def simulated_tests(method, restricted, errors, sims):
    """Yield the test of each of `sims` samples in which the slope is 0.5, lacking only its null."""
    rng = np.random.default_rng(1)
    g = np.arange(120) // 4
    for _ in range(sims):
        x, u = rng.normal(size=(2, 120))
        if errors == "clustered":
            x, u = (np.array([x, u]) + rng.normal(size=(2, 30))[:, g]) / np.sqrt(2)
        u = {"heteroskedastic": u * np.sqrt(0.5 + x**2 / 2), "skewed": (u**2 - 1) / np.sqrt(2)}.get(
            errors, u
        )
        model = be.wrap(sm.OLS(1 + 0.5 * x + u, sm.add_constant(x)).fit())
        options = {"method": method, "restricted": restricted, "reps": 199, "rng": rng}
        options["cluster"] = g if errors == "clustered" else None
        yield partial(model.bootstrap_test, **options)


@pytest.mark.slow
@each_case
def test_size_and_power(method, restricted, errors):
    null, false = [], []
    for test in simulated_tests(method, restricted, errors, 4000):
        null.append(test("x1 = 0.5").pvalue)
        if len(false) < 500:
            false.append(test("x1 = 0").pvalue)
    assert_size(null, "size", slack=0.015)
    assert_rate(false, 0.75, 1, "power")


@each_case
@pytest.mark.slow
def test_a_false_null_is_rejected(method, restricted, errors):
    tests = simulated_tests(method, restricted, errors, 30)
    assert_rate([test("x1 = 0").pvalue for test in tests], 0.75, 1, "power")
