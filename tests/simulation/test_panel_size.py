"""Size and power with two-way clusters, absorbed effects, instruments and nonlinear nulls."""

import numpy as np
import pytest
import statsmodels.api as sm
from statsmodels.sandbox.regression.gmm import IV2SLS

import bootstrap_econ as be
from tests.support.designs import iv
from tests.support.helpers import assert_rate, assert_size, rates, report_rate


def two_way(effect, **options):
    rng = options["rng"]
    g, h = np.divmod(np.arange(144), 12)
    x, u = (
        rng.normal(size=(2, 144)) + rng.normal(size=(2, 12))[:, g] + rng.normal(size=(2, 12))[:, h]
    )
    return (
        sm.OLS(effect * x + u, sm.add_constant(x))
        .fit()
        .bootstrap_test("x1", cluster=[g, h], **options)
    )


def absorbed(effect, **options):
    rng = options["rng"]
    g, t = np.divmod(np.arange(120), 10)
    x, u = rng.normal(size=(2, 12, 10)).cumsum(axis=2).reshape(2, 120)
    res = sm.OLS(effect * x + u, x).fit()
    return be.BootstrapOLS(res, absorb=[g, t]).bootstrap_test("x1", cluster=g, **options)


def liml(effect, estimator="liml", **options):
    rng = options["rng"]
    return be.BootstrapIV2SLS(iv(rng, effect)[0], estimator=estimator).bootstrap_test(
        "x1", **options
    )


def anderson_rubin(effect, **options):
    rng = options["rng"]
    return be.anderson_rubin_test(iv(rng, effect)[0], "x1", cov_type="HC0", **options)


def overid(effect, **options):
    rng = options["rng"]
    z, (u, v) = rng.normal(size=(60, 8)), rng.normal(size=(2, 60))
    x = 0.7 * z[:, 0] + 0.9 * u + np.sqrt(0.19) * v
    model = IV2SLS(x + u + effect * z[:, 1], sm.add_constant(x), sm.add_constant(z))
    return be.overid_test(model.fit(), **options)


def quotient(effect, **options):
    rng = options["rng"]
    x = sm.add_constant(rng.normal(size=(30, 2)))
    res = sm.OLS(x @ [0, 2, 0.5 + effect] + rng.normal(size=30), x).fit()
    return res.bootstrap_test(lambda p: p["x1"] * p["x2"] - 1, **options)


CASES = {
    "two-way wild": (two_way, {}, 0.015),
    "pigeonhole": (two_way, {"method": "pairs"}, 0.015),
    "absorbed": (absorbed, {}, 0.015),
    "LIML": (liml, {}, 0.01),
    "Fuller": (liml, {"estimator": "fuller"}, 0.01),
    "Anderson-Rubin": (anderson_rubin, {}, 0.005),
    "Sargan": (overid, {}, 0.015),
    "Hansen": (overid, {"cov_type": "HC0"}, 0.015),
    "nonlinear": (quotient, {}, 0.015),
}


def simulated_rates(case, effect, sims):
    design, options, _ = CASES[case]
    return rates(lambda rng: design(effect, reps=199, rng=rng, **options), sims)


@pytest.mark.slow
@pytest.mark.parametrize("case", CASES)
def test_size_and_power(case):
    boot, theory = simulated_rates(case, 0, 2000)
    report_rate(theory, "asymptotic")
    assert_size(boot, "bootstrap", CASES[case][2])
    assert_rate(simulated_rates(case, 1, 250)[0], 0.5, 1, "power")


@pytest.mark.parametrize("case", ["absorbed", "LIML", "Sargan"])
def test_a_false_null_is_rejected(case):
    assert_rate(simulated_rates(case, 1, 30)[0], 0.5, 1, "power")
