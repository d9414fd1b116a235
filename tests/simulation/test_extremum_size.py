"""Rejection rates of the models that maximise a criterion, under the null and away from it."""

import warnings

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from scipy import stats

import bootstrap_econ as be
from tests.support.cases import CASES, fit, table
from tests.support.designs import EQUATIONS, market
from tests.support.helpers import (
    FAILURES,
    assert_rate,
    assert_size,
    autoregress,
    rates,
    report_rate,
)

pytestmark = FAILURES


def assert_keeps_its_level(simulate, label, slack=0.01):
    refusals = []

    def guarded(rng):
        # The few data sets that have no estimates get no test.
        while True:
            try:
                return simulate(rng)
            except be.BootstrapError as error:
                refusals.append(error)
                print(error)
                assert len(refusals) < 100

    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        boot, asymptotic = rates(guarded, 1000)
    report_rate(asymptotic, f"{label}, asymptotic")
    assert_size(boot, label, slack)


def seeded(rng):
    return int(rng.integers(1 << 30))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "nobs", "options"),
    [
        ("Tobit", 30, {}),
        ("Tobit", 100, {"cluster": "g"}),
        ("BoxCox", 30, {}),
        ("BoxCox", 30, {"method": "residual"}),
        ("BoxCox", 50, {"method": "pairs"}),
        ("NLS", 30, {}),
        ("NLS", 30, {"method": "residual"}),
        ("FWLS", 30, {}),
        ("System", 30, {}),
        ("FIML", 40, {}),
        ("GMM", 60, {}),
        ("GMM", 60, {"restricted": False}),
        ("GMM", 60, {"method": "el"}),
        ("Moments", 60, {}),
        ("QuantReg", 60, {}),
        ("Smoothed", 60, {}),
        ("MaxScore", 250, {}),
        ("Refit", 100, {"reps": 39}),
    ],
    ids=str,
)
def test_size(name, nobs, options):
    def simulate(rng):
        # One row in each group makes the rows independent.
        data = table(nobs, 10 if "cluster" in options else nobs // 2, seeded(rng))
        if name in ("FIML", "GMM"):
            u, v = rng.normal(size=(2, nobs))
            data = data.assign(
                e=data.a + data.b + u + v, y=lambda d: d.e + u * (1 + (name == "GMM") * d.x.abs())
            )
        if name == "BoxCox":
            data = data.assign(size=np.exp(data.latent / 2))
        return fit(name, data).bootstrap_test(
            CASES[name][1], **{"reps": 199, "rng": rng, **options}
        )

    assert_keeps_its_level(simulate, f"{name} {options}", slack=0.015)


@pytest.mark.slow
@pytest.mark.parametrize("method", ["residual", "parametric"])
def test_arima_size(method):
    def simulate(rng):
        shocks = rng.normal(size=101)
        y = autoregress(shocks[1:] + 0.4 * shocks[:-1], 0.8)[60:]
        res = sm.tsa.ARIMA(y, order=(1, 0, 1)).fit()
        return res.bootstrap_test("ar.L1 = 0.8", method=method, reps=99, rng=rng)

    assert_keeps_its_level(simulate, f"ARIMA {method}")


@pytest.mark.slow
def test_dynamic_system_size():
    def simulate(rng):
        model = be.BootstrapSystem.from_formula(EQUATIONS, market(25, seeded(rng)), endog="p")
        return model.bootstrap_test(
            "d:p + s:p = 0, d:last = 0.5", method="residual", reps=199, rng=rng
        )

    assert_keeps_its_level(simulate, "dynamic 3SLS")


def overidentified(rng, invalid, root=0.0, nobs=80):
    z = autoregress(rng.normal(size=(6, nobs)), root)
    u, v = autoregress(rng.normal(size=(2, nobs)), root)
    data = pd.DataFrame(z.T, columns=list("abcdfg")).assign(e=z.sum(axis=0) / 2 + u + v)
    data["y"] = data.e + u * (1 + np.abs(z[0])) / 2 + invalid * (z[0] - z[1])
    options = {"cov_type": "HAC", "cov_kwds": {"maxlags": 3}} if root else {}
    return be.BootstrapGMM.from_formula("y ~ [e ~ a + b + c + d + f + g]", data, **options)


@pytest.mark.slow
@pytest.mark.parametrize(("method", "root"), [("pairs", 0), ("el", 0), ("block", 0.5)])
def test_the_size_of_the_overidentification_test(method, root):
    def simulate(rng):
        return be.overid_test(overidentified(rng, 0, root, 500), method=method, reps=199, rng=rng)

    assert_keeps_its_level(simulate, f"Hansen J {method}", slack=0.015)


@pytest.mark.slow
@pytest.mark.parametrize("method", ["pairs", "el"])
def test_the_overidentification_test_is_conservative_with_few_rows_for_each_moment(method):
    def simulate(rng):
        return be.overid_test(overidentified(rng, 0), method=method, reps=199, rng=rng)

    boot, asymptotic = rates(simulate, 1000)
    assert_rate(asymptotic, 0.05, 1, "asymptotic")
    assert_rate(boot, 0, 0.035, f"Hansen J {method}, 80 rows")


@pytest.mark.parametrize("nobs", [80, 500])
def test_few_rows_for_each_moment_get_a_note(nobs):
    test = be.overid_test(overidentified(np.random.default_rng(0), 0, nobs=nobs), reps=19, rng=1)
    assert ("too seldom" in " ".join(test.notes)) == (nobs == 80)


@pytest.mark.slow
def test_the_size_of_the_corrected_block_t_test():
    assert_keeps_its_level(
        lambda rng: overidentified(rng, 0, 0.5, 150).bootstrap_test("e = 1", reps=199, rng=rng),
        "GMM blocks",
        slack=0.015,
    )


@pytest.mark.parametrize("sims", [10, pytest.param(1000, marks=pytest.mark.slow)])
@pytest.mark.parametrize("method", ["pairs", "el"])
def test_the_power_of_the_overidentification_test(method, sims):
    def simulate(rng):
        model = overidentified(rng, 0.4, nobs=160)
        return be.overid_test(model, method=method, reps=99, rng=rng)

    assert_rate(rates(simulate, sims)[0], 0.6, 1, f"power of Hansen J {method}")


@pytest.mark.parametrize("name", CASES)
def test_power(name):
    model = fit(name, table(300))
    term = CASES[name][1]
    assert (
        model.bootstrap_test(f"{term} = {0.1 if name == 'BoxCox' else 0.6}", reps=39, rng=1).pvalue
        == 0
    )


@pytest.mark.slow
def test_the_size_of_the_tobit_information_matrix_test():
    assert_keeps_its_level(
        lambda rng: be.im_test(fit("Tobit", table(50, 25, seeded(rng))), reps=99, rng=rng),
        "IM Tobit",
    )


@pytest.mark.slow
def test_the_size_of_the_p_test():
    def simulate(rng):
        data = table(30, 15, seeded(rng))
        rival = be.BootstrapOLS.from_formula("curve ~ z + a + b + c + w", data)
        return be.j_test(fit("NLS", data), rival, reps=199, rng=rng)

    assert_keeps_its_level(simulate, "P test", slack=0.015)


@pytest.mark.slow
@pytest.mark.parametrize("regression", [False, True])
def test_the_size_of_kernel_tests(regression):
    rng, tables, at = np.random.default_rng(1), [], np.array([-1.0, 0.0, 0.5])
    for _ in range(2000):
        x, u = rng.normal(size=(2, 200))
        if regression:
            tables.append(
                be.kernel_regression(np.sin(x) + u, x, at, reps=199, rng=rng).test(np.sin)
            )
        else:
            tables.append(be.kernel_density(x, at, reps=199, rng=rng).test(stats.norm.pdf))
    report_rate([own.asymptotic_pvalue.iloc[0] for own in tables], "asymptotic")
    assert_size([own.pvalue.iloc[0] for own in tables], f"kernel, regression={regression}")
    assert_size([own.adjusted_pvalue.min() for own in tables], "uniform")
