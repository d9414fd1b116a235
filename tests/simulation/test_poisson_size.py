"""Size and power in Poisson regressions. `make test-slow` prints the rates."""

import numpy as np
import pytest
import statsmodels.api as sm

from tests.support.helpers import FAILURES, SIMS, assert_rate, assert_size, rates

pytestmark = pytest.mark.filterwarnings("ignore::statsmodels.tools.sm_exceptions.ModelWarning")


@FAILURES
@pytest.mark.filterwarnings("ignore:.*overdispersed")
@pytest.mark.parametrize("sims", SIMS)
@pytest.mark.parametrize("robust", [False, True])
def test_size_and_power(robust, sims):
    def simulate(rng, effect=0):
        x = sm.add_constant(rng.normal(size=(50, 2)))
        y = rng.poisson(
            np.exp(1 + effect * x[:, 1] + 0.5 * x[:, 2]) * (rng.gamma(2, 0.5, 50) if robust else 1)
        )
        res = sm.Poisson(y, x).fit(disp=False, cov_type="HC0" if robust else "nonrobust")
        return res.bootstrap_test("x1", statistic="t" if robust else "lr", reps=199, rng=rng)

    boot, theory = rates(simulate, sims)
    print(f"asymptotic: {100 * np.mean(np.array(theory) < 0.05):.1f}%")
    assert_size(boot, "bootstrap", 0.015 * robust)
    assert_rate(rates(lambda rng: simulate(rng, 0.7), sims // 8)[0], 0.6, 1, "power")
