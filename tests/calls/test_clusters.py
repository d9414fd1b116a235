"""Designs with few clusters, and what a result says of its clusters."""

import re

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf

import bootstrap_econ as be
from tests.support.helpers import assert_refits, clustered, dataset, notes, refit, wald


def run(res, cluster, null="x = 0", **options):
    return res.bootstrap_test(null, cluster=cluster, **{"reps": 199, "rng": 1, **options})


@pytest.mark.parametrize(
    "law", ["auto", "rademacher", "webb", "mammen", "normal", "uniform", "gamma"]
)
@pytest.mark.parametrize("groups", [2, 4, 13, 14])
def test_few_clusters(groups, law):
    res = smf.ols("y ~ x", clustered(groups=groups)).fit()
    test = run(res, "g", method=be.Wild(law), reps=9999)
    enumerated = test.dgp.method.weights == "rademacher" and groups <= 13
    assert test.reps == (2**groups if enumerated else 9999)
    assert np.isfinite(test.boot_statistics).all()
    assert ("cannot resolve" in notes(test)) == (
        groups <= 4 or (groups == 13 and (enumerated or law == "mammen"))
    )


def test_enumeration_depends_on_neither_seed_nor_row_order():
    data = clustered(groups=6)
    tests = [
        run(smf.ols("y ~ x", frame).fit(), "g", method=be.Wild("rademacher"), reps=reps, rng=seed)
        for frame, reps, seed in (
            (data, 9999, 1),
            (data, 64, 2),
            (data.sample(frac=1, random_state=0), 999, 3),
        )
    ]
    assert {(test.reps, test.pvalue) for test in tests} == {(64, tests[0].pvalue)}
    assert run(smf.ols("y ~ x", data).fit(), "g", method=be.Wild("rademacher"), reps=63).reps == 63


def test_ties_that_would_change_the_decision_are_noted():
    data = clustered(groups=4)
    test = run(
        smf.ols("y ~ x", data.assign(y=data.y + 5 * data.x)).fit(),
        "g",
        method=be.Wild("rademacher"),
    )
    assert (test.pvalue, test.ties) == (0, 2)
    assert "Counting them would give P = 0.1250" in notes(test)


@pytest.mark.parametrize(("treated", "word"), [(1, "is treated"), (19, "is untreated")])
def test_one_treated_cluster(data, treated, word):
    res = smf.ols("y ~ x + d", data.assign(d=1.0 * (data.g < treated))).fit()
    text = notes(run(res, "g", "d"))
    assert f"Only 1 of the 20 clusters {word}" in text
    assert "will disagree" in text
    assert "subcluster" in text
    assert not run(res, "g").notes
    with pytest.raises(be.BootstrapError, match="without one particular cluster"):
        run(res, "g", "d", cov_type="CR3")


def test_what_clusters_cannot_test(data):
    res = smf.ols("y ~ x + z + w + h", clustered(groups=4)).fit()
    with pytest.raises(be.BootstrapError, match="4 restrictions.*4 clusters"):
        run(res, "g", "x, z, w, h")
    with pytest.raises(be.BootstrapError, match="zero or singular variance"):
        run(smf.ols("y ~ C(g)", data).fit(), "g", "C(g)[T.1]")


def test_two_way_clusters_on_a_small_grid():
    outcomes = set()
    for seed in range(12):
        rng = np.random.default_rng(seed)
        grid = pd.DataFrame({"a": np.arange(64) // 16, "b": np.arange(64) % 4})
        grid[["x", "y"]] = rng.normal(size=(64, 2))
        res = smf.ols("y ~ x", grid).fit(cov_type="cluster", cov_kwds={"groups": grid[["a", "b"]]})
        if res.cov_params().loc["x", "x"] < 0:
            with pytest.raises(be.BootstrapError, match="negative"):
                run(res, None)
            outcomes.add("refused")
            continue
        with pytest.warns(be.BootstrapWarning, match="failed"):
            test = run(res, None, method=be.Wild(level=False), reps=99)

        def statistic(sample):
            fit, covariance = refit(sample, "cluster")
            return wald(fit.params, covariance, np.eye(2)[1:], 0)

        assert_refits(test, statistic, 1)
        assert f"{test.failed} of 99 replications" in notes(test)
        outcomes.add("counted")
    assert outcomes == {"refused", "counted"}


def test_options_that_need_other_clusters(res):
    for cluster, options, message in [
        (None, {"cov_type": "CR3"}, "needs clusters"),
        (None, {"method": be.Pairs(nested=True)}, "nested"),
        (None, {"method": be.Wild(level="g")}, "no clusters"),
        ("g", {"method": be.Wild(level="h")}, "straddle"),
        ("g", {"method": be.Pairs(strata="h")}, "cut through"),
        ("g", {"method": be.Pairs(strata="g")}, "nothing to draw"),
        ("g", {"cov_kwds": {"groups": "g"}}, "both given"),
        (["g", "h"], {"method": be.Pairs(nested=True)}, "one-way"),
        (["g", "h"], {"cov_type": "CR2"}, "one-way"),
    ]:
        with pytest.raises(be.BootstrapError, match=message):
            run(res, cluster, **options)


def test_a_scheme_or_statistic_that_misses_the_clusters_says_so(res):
    assert "no dependence within clusters" in notes(run(res, "g", method="residual"))
    assert "allows for clustering but the statistic does not" in notes(
        run(res, "g", statistic="lr")
    )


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
