"""Size and power of CR2 and the jackknives. `make test-slow` prints the rates."""

import numpy as np
import pytest
import statsmodels.api as sm

import bootstrap_econ as be
from tests.support.helpers import assert_rate, assert_size, rates, report_rate

pytestmark = pytest.mark.slow
UNEQUAL = np.arange(12).repeat(np.geomspace(8, 60, 12).astype(int))


def shared(rng, *dimensions):
    """Return normal values with a component for each cluster of each dimension."""
    parts = [rng.normal(size=codes.max() + 1)[codes] for codes in dimensions]
    return (rng.normal(size=len(dimensions[0])) + sum(parts)) / np.sqrt(1 + len(parts))


def regressors(rng, *dimensions):
    return sm.add_constant(np.column_stack([shared(rng, *dimensions) for _ in range(2)]))


def cr2(rng, effect, null="x1", weighted=False):
    x = regressors(rng, UNEQUAL)
    weights = rng.lognormal(0, 0.7, len(x)) if weighted else None
    y = effect * x[:, 1] + shared(rng, UNEQUAL)
    res = (sm.WLS(y, x, weights) if weighted else sm.OLS(y, x)).fit()
    return res.bootstrap_test(
        null, method="wild", cluster=UNEQUAL, cov_type="CR2", reps=199, rng=rng
    )


def two_way(rng, effect):
    ways = list(np.divmod(np.arange(144), 12))
    x = regressors(rng, *ways)
    res = sm.OLS(effect * x[:, 1] + shared(rng, *ways), x).fit()
    return res.bootstrap_test("x1", method="wild", cluster=ways, cov_type="CR3", reps=199, rng=rng)


def discrete(rng, effect, model=sm.Logit, **options):
    x = regressors(rng, UNEQUAL)
    y = effect * x[:, 1] + 0.3 * x[:, 2] + shared(rng, UNEQUAL) > 0.3
    options = {"method": be.Score(transform="jackknife"), "cluster": UNEQUAL, **options}
    return model(y * 1.0, x).fit(disp=False).bootstrap_test("x1", reps=199, rng=rng, **options)


DESIGNS = {
    "CR2": (cr2, {}),
    "CR2, weighted": (cr2, {"weighted": True}),
    "CR2, joint": (cr2, {"null": "x1, x2"}),
    "two-way jackknife": (two_way, {}),
    "logit WCLR-S": (discrete, {}),
    "logit WCLU-S": (discrete, {"restricted": False}),
    "probit WCLR-B": (discrete, {"model": sm.Probit, "cov_type": "CR3"}),
}


@pytest.mark.parametrize("name", DESIGNS)
def test_size_and_power(name):
    design, options = DESIGNS[name]
    boot, theory = rates(lambda rng: design(rng, 0.0, **options), 1000)
    report_rate(theory, f"{name}, asymptotic")
    assert_size(boot, "bootstrap", 0.015)
    assert_rate(rates(lambda rng: design(rng, 0.6, **options), 200)[0], 0.4, 1, "power")
