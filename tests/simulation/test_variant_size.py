"""Size and power of the bootstrap-c, the score bootstrap, constrained fits and subvector tests."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from statsmodels.sandbox.regression.gmm import IV2SLS

import bootstrap_econ as be
from tests.support.helpers import assert_rate, assert_size, report_rate

pytestmark = pytest.mark.slow
GROUPS = np.arange(300) // 10


def shocks(rng, count, clustered=True):
    values = rng.normal(size=(count, 300))
    return (values + rng.normal(size=(count, 30))[:, GROUPS]) / 2**0.5 if clustered else values


def regression(**options):
    def simulate(rng, effect):
        x, z, u = shocks(rng, 3)
        res = sm.OLS(0.5 * effect * x + z + u, sm.add_constant(np.c_[x, z])).fit()
        return res.bootstrap_test("x1", cluster=GROUPS, reps=199, rng=rng, **options)

    return simulate


def instrumented(own, other, errors="classical", **options):
    """Two endogenous regressors, whose four instruments have these strengths."""

    def simulate(rng, effect):
        *z, u, v, w = shocks(rng, 7, errors == "clustered")
        u = u * (0.3 + np.abs(z[3]) if errors == "uneven" else 1)
        x = own * (z[0] + z[1]) + 0.5 * u + 0.8 * v
        e = other * (z[2] - z[1]) + 0.8 * u + 0.6 * w
        exog, instruments = sm.add_constant(np.c_[x, e]), sm.add_constant(np.array(z).T)
        res = IV2SLS(0.6 * effect * x + e + u, exog, instruments).fit()
        run = {"cluster": GROUPS if errors == "clustered" else None, "reps": 199, "rng": rng}
        if errors == "classical":
            return be.anderson_rubin_test(res, "x1 = 0", **run)
        return be.bootstrap_test(res, "x1 = 0", **run, **{"statistic": "ar", **options})

    return simulate


def constrained(family):
    def simulate(rng, effect):
        gaussian = family == "Gaussian"
        x, z, w, u = shocks(rng, 4, gaussian)[:, : 300 if gaussian else 60]
        index = 0.5 * effect * x + 0.3 * z + 0.7 * w
        y = index + u if gaussian else rng.poisson(np.exp(index))
        model = sm.GLM(y, sm.add_constant(np.c_[x, z, w]), family=getattr(sm.families, family)())
        robust = {"cov_type": "cluster", "cov_kwds": {"groups": GROUPS}} if gaussian else {}
        res = model.fit_constrained("x2 + x3 = 1", **robust)
        return res.bootstrap_test("x1", reps=199, rng=rng)

    return simulate


def intersections(rng, effect):
    firm, year = GROUPS, np.arange(300) % 10
    x, u = shocks(rng, 2) + 0.5 * rng.normal(size=(2, 10))[:, year]
    res = sm.OLS(0.7 * effect * x + u, sm.add_constant(x)).fit()
    method = be.Wild(level=[firm, year])
    try:
        return res.bootstrap_test("x1", cluster=[firm, year], method=method, reps=199, rng=rng)
    except be.BootstrapError as error:
        assert "multiway variance" in str(error)  # noqa: PT017
        return intersections(rng, effect)


def sidak(rng, effect):
    x = rng.normal(size=(60, 4))
    res = sm.OLS(0.8 * effect * x[:, 0] + rng.normal(size=60), sm.add_constant(x)).fit()
    table = be.multiple_test(res, ["x1", "x2", "x3", "x4"], adjust="sidak", reps=999, rng=rng)
    return pd.Series({"pvalue": table.overall_pvalue, "asymptotic_pvalue": np.nan})


DESIGNS = {
    "bootstrap-c": regression(statistic="coef"),
    "score, OLS, t": regression(method="score", statistic="t"),
    "score, OLS, LM": regression(method="score", statistic="lm"),
    "score, 2SLS, LM": instrumented(1, 1, "clustered", method="score", statistic="auto"),
    "score, 2SLS, t": instrumented(1, 1, "clustered", method="score", statistic="t"),
    "constrained Poisson": constrained("Poisson"),
    "constrained regression": constrained("Gaussian"),
    "intersections": intersections,
    "Sidak": sidak,
    "AR, strong": instrumented(0.5, 0.5),
    "AR, tested weak": instrumented(0.03, 0.5),
    "AR, strong, clustered": instrumented(1, 1, "clustered"),
}
WEAK = {
    "AR, both weak": instrumented(0.03, 0.03),
    "AR, both weak, uneven": instrumented(0.03, 0.03, "uneven"),
}


def simulated(design, effect, runs, label):
    rng = np.random.default_rng(1)
    tests = [design(rng, effect) for _ in range(runs)]
    asymptotic = [test.asymptotic_pvalue for test in tests]
    if not effect and np.isfinite(asymptotic).all():
        report_rate(asymptotic, f"{label}, asymptotic")
    return [test.pvalue for test in tests]


@pytest.mark.filterwarnings("ignore::bootstrap_econ.BootstrapWarning")
@pytest.mark.filterwarnings("ignore:cov_type not fully supported")
@pytest.mark.parametrize("name", DESIGNS)
def test_size_and_power(name):
    if "weak" not in name:
        assert_rate(simulated(DESIGNS[name], 1, 200, name), 0.6, 1, f"{name}, power")
    assert_size(simulated(DESIGNS[name], 0, 1000, name), name)


@pytest.mark.parametrize("name", WEAK)
def test_weak_instruments_for_the_untested_regressor_do_not_inflate_the_size(name):
    assert_rate(simulated(WEAK[name], 0, 1000, name), 0, 0.07, name)
