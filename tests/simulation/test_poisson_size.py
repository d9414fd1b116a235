"""Size and power in Poisson regressions. `make test-slow` prints the rates."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm

import bootstrap_econ as be
from tests.support.helpers import assert_rate, assert_size, rates, report_rate

pytestmark = pytest.mark.filterwarnings("ignore:.*overdispersed")
each_case = pytest.mark.parametrize("robust", [False, True])


def simulated_rates(robust, effect, sims):
    def simulate(rng):
        x = sm.add_constant(rng.normal(size=(50, 2)))
        y = rng.poisson(
            np.exp(1 + effect * x[:, 1] + 0.5 * x[:, 2]) * (rng.gamma(2, 0.5, 50) if robust else 1)
        )
        res = sm.Poisson(y, x).fit(disp=False, cov_type="HC0" if robust else "nonrobust")
        return res.bootstrap_test("x1", statistic="t" if robust else "lr", reps=199, rng=rng)

    return rates(simulate, sims)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::statsmodels.tools.sm_exceptions.ModelWarning")
@each_case
def test_size_and_power(robust):
    boot, theory = simulated_rates(robust, 0, 4000)
    report_rate(theory, "asymptotic")
    assert_size(boot, "bootstrap", 0.015 * robust)
    assert_rate(simulated_rates(robust, 0.7, 500)[0], 0.6, 1, "power")


@each_case
def test_a_false_null_is_rejected(robust):
    assert_rate(simulated_rates(robust, 0.7, 30)[0], 0.6, 1, "power")


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::bootstrap_econ.BootstrapWarning")
@pytest.mark.parametrize("units", [12, 50])
def test_two_sets_of_absorbed_effects(units):
    unit, year = np.divmod(np.arange(8 * units), 8)

    def persistent(rng):
        values = rng.normal(size=(units, 8))
        for period in range(1, 8):
            values[:, period] = 0.7 * values[:, period - 1] + 0.51**0.5 * values[:, period]
        return values.ravel()

    def simulate(rng, slope):
        x = persistent(rng)
        index = rng.normal(0, 0.7, units)[unit] + 0.05 * year + 0.3 * x + 0.5 * persistent(rng)
        data = pd.DataFrame({"y": rng.poisson(np.exp(index)), "x": x, "unit": unit, "year": year})
        model = be.BootstrapGLM.from_formula(
            "y ~ x | unit + year", data, family=sm.families.Poisson(), cluster="unit"
        )
        return model.bootstrap_test(f"x = {slope}", method="score", reps=199, rng=rng)

    boot, theory = rates(lambda rng: simulate(rng, 0.3), 1000)
    report_rate(theory, "asymptotic")
    assert_size(boot, "size")
    assert_rate(rates(lambda rng: simulate(rng, 0.0), 200)[0], 0.3, 1, "power")
