"""
Coverage of the intervals of marginal effects, by simulation.

Each run draws new regressors. The truth is the effect averaged over that run's rows.
"""

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from scipy import stats

import bootstrap_econ as be
from tests.support.helpers import assert_rate
from tests.support.margins import by_differences

RUNS, RIGHT = 1000, "x + I(x**2) + d"


def index(data):
    return 0.5 * data.x - 0.2 * data.x**2 + 0.5 * data.d


def regressors(rng, n):
    return pd.DataFrame({"x": rng.normal(size=n), "d": rng.integers(2, size=n)})


def probit(rng):
    data = regressors(rng, 300)
    data["y"] = 1 * (index(data) + rng.normal(size=300) > 0)
    return smf.probit(f"y ~ {RIGHT}", data).fit(disp=0), data, stats.norm.cdf


def overdispersed_poisson(rng):
    data = regressors(rng, 300)
    data["y"] = rng.poisson(np.exp(index(data)) * rng.gamma(2, 0.5, 300))
    return smf.poisson(f"y ~ {RIGHT}", data).fit(disp=0, cov_type="HC0"), data, np.exp


def tobit(rng):
    data = regressors(rng, 200)
    data["y"] = (index(data) + rng.normal(size=200)).clip(0)
    model = be.BootstrapTobit.from_formula(f"y ~ {RIGHT}", data)
    return model, data, lambda z: z * stats.norm.cdf(z) + stats.norm.pdf(z)


def clustered_regression(rng):
    data, groups = regressors(rng, 300), np.arange(300) // 10
    data["x"] = (data.x + rng.normal(size=30)[groups]) / np.sqrt(2)
    data["y"] = index(data) + rng.normal(size=300) + rng.normal(size=30)[groups]
    res = smf.ols(f"y ~ {RIGHT}", data).fit(cov_type="cluster", cov_kwds={"groups": groups})
    return res, data, np.asarray


@pytest.mark.slow
@pytest.mark.parametrize("design", [probit, overdispersed_poisson, tobit, clustered_regression])
def test_intervals_cover_the_effect_among_the_rows(design):
    rng, covered = np.random.default_rng(0), []
    for _ in range(RUNS):
        res, data, mean = design(rng)
        truth = by_differences(lambda rows, mean=mean: mean(index(rows)), data)
        ends = be.marginal_effects(res, reps=199, rng=rng).conf_int()
        covered.append((ends["lower"] <= truth) & (truth <= ends["upper"]))
    for name, column in pd.DataFrame(covered).items():
        assert_rate(1.0 * column, 0.03, 0.07, f"{design.__name__}, {name}")
