"""Size, power and coverage of the Bayesian bootstrap, and of pairs that lack levels."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm

import bootstrap_econ as be
from tests.support.helpers import assert_rate, report_rate

RUNS, SLOPE = 1000, 0.3
BAYESIAN = be.Pairs(weights="exponential")


def heteroskedastic(rng):
    x = rng.normal(size=100)
    y = SLOPE * x + rng.normal(size=100) * np.sqrt(0.5 + 0.5 * x**2)
    return sm.OLS(y, sm.add_constant(x)).fit(), {"method": BAYESIAN}


def cluster_dummies(rng, method=BAYESIAN):
    g = np.repeat(np.arange(20), 6)
    x = rng.normal(size=120) + rng.normal(size=20)[g]
    y = (SLOPE + 0.2 * rng.normal(size=20)[g]) * x + rng.normal(size=20)[g] + rng.normal(size=120)
    exog = np.column_stack([np.ones(120), x, pd.get_dummies(g, drop_first=True)])
    return sm.OLS(y, exog).fit(), {"method": method, "cluster": g}


def cluster_dummies_by_counts(rng):
    return cluster_dummies(rng, "pairs")


def logit(rng):
    x = rng.normal(size=150)
    y = 1.0 * (SLOPE * x + rng.logistic(size=150) > 0)
    return sm.Logit(y, sm.add_constant(x)).fit(disp=0), {"method": BAYESIAN}


@pytest.mark.slow
@pytest.mark.parametrize(
    "design", [heteroskedastic, cluster_dummies, logit, cluster_dummies_by_counts]
)
def test_size_power_and_coverage(design):
    rng, rows = np.random.default_rng(0), []
    for run in range(RUNS):
        res, options = design(rng)
        model, options = be.wrap(res), options | {"reps": 199, "rng": run}
        true, false = (model.bootstrap_test(f"x1 = {value}", **options) for value in (SLOPE, 0))
        boot = model.bootstrap_params(**options)
        ends = [boot.conf_int(kind=kind).loc["x1"] for kind in ("percentile", None)]
        covered = [float(end.lower <= SLOPE <= end.upper) for end in ends]
        rows.append([true.pvalue, true.asymptotic_pvalue, false.pvalue, *covered])
    size, asymptotic, power, percentile, default = np.transpose(rows)
    name = design.__name__
    report_rate(asymptotic, f"{name}: asymptotic")
    report_rate(percentile, f"{name}: misses of the percentile interval")
    report_rate(default, f"{name}: misses of the default interval")
    assert_rate(power, 0.3, 1, f"{name}: power")
    assert_rate(size, 0.025, 0.085, f"{name}: size")
    assert 0.9 <= default.mean() <= 0.975
