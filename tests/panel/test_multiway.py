"""The pigeonhole bootstrap, the facts on clusters, and the size of the panel and IV tests."""

import re

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
import statsmodels.formula.api as smf
from numpy.testing import assert_allclose
from statsmodels.sandbox.regression.gmm import IV2SLS

import bootstrap_econ as be
from tests.designs import iv
from tests.fits import IV, LOGIT, OLS, plain
from tests.helpers import (
    FAILURES,
    assert_crossings,
    assert_rate,
    assert_refits,
    assert_size,
    clustered,
    dataset,
    rates,
    true_value,
    wald,
)


@FAILURES
@pytest.mark.parametrize("model", [OLS, IV, LOGIT], ids=str)
def test_pigeonhole_refits(model):
    row = np.eye(3)[1:2]
    test = model.bootstrap_test(
        row, cluster=["g", "h"], method="pairs", statistic="t", reps=19, rng=1
    )
    assert "pigeonhole" in str(test)
    assert_refits(
        test,
        lambda sample: wald(*plain(model, sample, "cluster"), row, true_value(test, row, 0)),
        1,
        1e-6,
    )
    twice = model.bootstrap_test(
        row, cluster=["g", "h"], method="pairs", statistic="t", iterate="fdb", reps=19, rng=1
    )
    assert twice.single_pvalue == test.pvalue


@FAILURES
def test_a_pigeonhole_sample_is_a_grid_of_drawn_rows_and_columns():
    data = pd.DataFrame(
        {"g": np.arange(30) // 6, "h": np.arange(30) % 6, "y": np.arange(30.0) ** 1.5}
    )
    model = be.BootstrapOLS.from_formula("y ~ g + h", data)
    drawn = []
    for sample in model.dgp(method="pairs", cluster=["g", "h"]).sample(300, 1):
        cells = pd.DataFrame(
            np.hstack([sample.groups, sample.exog[:, 1:]]), columns=["i", "j", "g", "h"]
        )
        assert (len(cells.drop_duplicates(["i", "j"])), cells.i.nunique(), cells.j.nunique()) == (
            30,
            5,
            6,
        )
        assert cells.groupby("i").g.nunique().max() == cells.groupby("j").h.nunique().max() == 1
        drawn.append([(cells.g == 4).sum() / 6, (cells.h == 5).sum() / 5])
    assert_allclose(np.mean(drawn, axis=0), 1, atol=0.15)
    assert_crossings(OLS, "x", 1e-6, cluster=["g", "h"], method="pairs")


def test_cluster_facts():
    data = clustered(100, 8, equal=False)
    res = smf.ols("y ~ x + z", data).fit()
    text, sizes = (
        re.sub(" +", " ", str(res.bootstrap_test("x", cluster="g"))),
        data.g.value_counts(),
    )
    leverage = pd.Series(res.get_influence().hat_matrix_diag).groupby(data.g).sum()
    shares = (smf.ols("x ~ z", data).fit().resid ** 2).groupby(data.g).sum()
    assert f"Cluster Sizes: {sizes.min()} to {sizes.max()}" in text
    assert f"Largest Leverage: {leverage.max():.3g} (mean 0.38)" in text
    assert f"Effective Clusters: {8 / (1 + shares.var(ddof=0) / shares.mean() ** 2):.1f}" in text
    two = be.BootstrapOLS.from_formula("invest ~ value", dataset("grunfeld")).dgp(
        cluster=["firm", "year"]
    )
    assert "Cluster Sizes: 20, 11" in re.sub(" +", " ", str(two))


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
    "pigeonhole": (two_way, {"method": "pairs"}, 0.04),
    "absorbed": (absorbed, {}, 0.015),
    "LIML": (liml, {}, 0.01),
    "Fuller": (liml, {"estimator": "fuller"}, 0.01),
    "Anderson-Rubin": (anderson_rubin, {}, 0.005),
    "Sargan": (overid, {}, 0.015),
    "Hansen": (overid, {"cov_type": "HC0"}, 0.015),
    "nonlinear": (quotient, {}, 0.015),
}


@pytest.mark.parametrize(
    ("case", "sims"),
    [
        *((case, 240) for case in ("absorbed", "LIML", "Sargan")),
        *(pytest.param(case, 2000, marks=pytest.mark.slow) for case in CASES),
    ],
)
def test_size_and_power(case, sims):
    design, options, slack = CASES[case]
    boot, theory = rates(lambda rng: design(0, reps=199, rng=rng, **options), sims)
    print(f"asymptotic: {100 * np.mean(np.array(theory) < 0.05):.1f}%")
    assert_size(boot, "bootstrap", slack)
    assert_rate(
        rates(lambda rng: design(1, reps=199, rng=rng, **options), sims // 8)[0], 0.5, 1, "power"
    )
