"""Size and power with the HAC covariances of a panel, and for GEE and mixed models."""

import numpy as np
import pytest
import statsmodels.api as sm

import bootstrap_econ as be
from tests.support.dependent_rows import common_shocks, grouped
from tests.support.helpers import assert_rate, rates, report_rate

pytestmark = [
    pytest.mark.slow,
    pytest.mark.filterwarnings("ignore::statsmodels.tools.sm_exceptions.ModelWarning"),
    pytest.mark.filterwarnings("ignore::bootstrap_econ.BootstrapWarning"),
]

# The covariance, the scheme, the units, the periods, the root, and the greatest rate allowed.
PANELS = [
    ("hac-groupsum", "auto", 10, 30, 0.0, 0.08),
    ("hac-groupsum", "auto", 10, 15, 0.5, 0.09),
    ("hac-groupsum", "auto", 10, 30, 0.5, 0.08),
    ("hac-groupsum", "auto", 10, 60, 0.8, 0.11),
    ("hac-panel", "auto", 40, 6, 0.5, 0.08),
    ("hac-panel", "auto", 4, 60, 0.5, 0.08),
]


TOO_SELDOM = pytest.mark.xfail(reason="It rejects 1.8% of true nulls.", strict=True)


def check(simulate, label, most, effect, runs=1000):
    boot, asymptotic = rates(lambda rng: simulate(rng, 0.0), runs)
    report_rate(asymptotic, f"{label}, asymptotic")
    assert_rate(boot, 0.025, most, label)
    assert_rate(rates(lambda rng: simulate(rng, effect), 200)[0], 0.5, 1, f"{label}, power")


@pytest.mark.parametrize(("kind", "method", "units", "periods", "root", "most"), PANELS)
def test_panels(kind, method, units, periods, root, most):
    def simulate(rng, effect):
        data = common_shocks(rng, units, periods, root, effect, common=kind == "hac-groupsum")
        options = {"time": data.t.to_numpy(), "maxlags": int(4 * (periods / 100) ** (2 / 9))}
        exog = np.column_stack([data.x, data.z])
        res = sm.OLS(data.y.to_numpy(), exog).fit(cov_type=kind, cov_kwds=options)
        model = be.BootstrapOLS(res, absorb=data.unit.to_numpy(), lags={})
        return model.bootstrap_test("x1", method=method, reps=199, rng=rng)

    check(simulate, f"{kind}, {units} x {periods}, root {root}", most, 0.5)


@pytest.mark.parametrize(
    "name", ["linear GEE", pytest.param("logit GEE", marks=TOO_SELDOM), "random intercept"]
)
def test_groups(name):
    def simulate(rng, effect):
        data = grouped(rng, 20, effect, slopes=0.4)
        endog = data["high" if name == "logit GEE" else "y"].to_numpy()
        arrays = endog, sm.add_constant(data.x.to_numpy()), data.g.to_numpy()
        if name == "random intercept":
            res = sm.MixedLM(*arrays).fit(method="powell")
        else:
            family = sm.families.Binomial() if name == "logit GEE" else sm.families.Gaussian()
            res = sm.GEE(*arrays, family=family, cov_struct=sm.cov_struct.Exchangeable()).fit()
        return res.bootstrap_test("x1", reps=199, rng=rng)

    runs = 1000 if name == "linear GEE" else 400
    check(simulate, name, 0.09, 0.9 if name == "logit GEE" else 0.5, runs)
