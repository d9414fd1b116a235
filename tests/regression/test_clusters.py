"""Cluster labels as users give them, and designs with few clusters."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
import statsmodels.formula.api as smf
from numpy.testing import assert_allclose

import bootstrap_econ as be
from tests.helpers import assert_refits, assert_same_test, clustered, notes, refit, wald


def run(res, cluster, null="x = 0", **options):
    return res.bootstrap_test(null, cluster=cluster, **{"reps": 199, "rng": 1, **options})


@pytest.mark.parametrize("index", ["plain", "text", "duplicated"])
def test_clusters_follow_dropped_rows(data, index):
    data.loc[[7, 150], "x"] = np.nan
    expected = run(smf.ols("y ~ x", data.dropna()).fit(), "g")
    data.index = {
        "plain": data.index,
        "text": [f"r{i}" for i in range(200)],
        "duplicated": data.index % 10,
    }[index]
    res = smf.ols("y ~ x", data).fit()
    for cluster in (
        "g",
        ["g"],
        data.g,
        data.g.to_numpy(),
        list(data.g),
        data.dropna().g,
        data.dropna().g.to_numpy(),
    ):
        assert_same_test(run(res, cluster), expected)
    shuffled = data.g.sample(frac=1, random_state=0)
    if index == "duplicated":
        with pytest.raises(be.BootstrapError, match="cluster cannot be aligned.*duplicate"):
            run(res, shuffled)
    else:
        assert_same_test(run(res, shuffled), expected)
    arrays = sm.OLS(data.y.to_numpy(), sm.add_constant(data.x.to_numpy()), missing="drop").fit()
    assert_same_test(run(arrays, data.g.to_numpy(), "x1"), expected)
    with pytest.raises(be.BootstrapError, match="arrays, which have no index"):
        run(arrays, shuffled, "x1")


def test_subsets_index_levels_and_regressors(data):
    part = smf.ols("y ~ x", data, subset=data.h > 0).fit()
    expected = run(smf.ols("y ~ x", data[data.h > 0]).fit(), "g")
    assert_same_test(run(part, "g"), expected)
    assert_same_test(run(part, data.g), expected)
    assert_same_test(
        run(smf.ols("y ~ x", data[data.h > 0].set_index(["g", "h"])).fit(), "g"), expected
    )
    with pytest.raises(be.BootstrapError, match="has 200 values"):
        run(part, data.g.to_numpy())
    frames = sm.OLS(data.y, sm.add_constant(data[["x", "g"]])).fit()
    assert_same_test(run(frames, "g"), run(frames, data.g))


@pytest.mark.filterwarnings("ignore:The inplace keyword")
def test_a_frame_sorted_after_the_fit(data, res):
    expected = run(res, "g")
    data.sort_values("z", inplace=True)
    assert_same_test(run(res, "g"), expected)
    data.reset_index(drop=True, inplace=True)
    with pytest.raises(be.BootstrapError, match="changed in place"):
        run(res, "g")


def test_bad_clusters(data, res):
    for cluster, message in [
        (data.g.where(data.index != 3), "missing in 1"),
        (data.g.astype(str).where(data.index != 3, None), "missing in 1"),
        (data.g.astype("Int64").where(data.index != 3), "missing in 1"),
        (np.ma.masked_equal(data.g.to_numpy(), 0), "missing in 10"),
        (data.g[1:], "lacks the label 0"),
        (data.g.to_numpy()[1:], "199 values"),
        (list(data.g)[1:], "199 items"),
        (np.ones(200), "one cluster"),
        ("gg", "Did you mean 'g'"),
        (True, "not a column"),
        ([], "dimensions"),
        ({"g"}, "must be a column name"),
    ]:
        with pytest.raises(be.BootstrapError, match=f"cluster.*{message}"):
            run(res, cluster)


@pytest.mark.parametrize("method", ["wild", "pairs"])
def test_label_types(data, res, method):
    g = data.g
    for labels in (
        -g,
        g / 7,
        "firm " + g.astype(str),
        pd.Timestamp("2020-01-01") - pd.to_timedelta(g, "D"),
        pd.Categorical(g, categories=range(25, -1, -1)),
        g.to_frame(),
        g.astype("Int64"),
        g.astype("string[pyarrow]"),
        g.to_numpy()[:, None],
    ):
        assert_same_test(run(res, labels, method=method), run(res, "g", method=method))


def test_a_clustered_fit_needs_no_argument(data, res):
    fit = res.model.fit(cov_type="cluster", cov_kwds={"groups": data.g})
    bare = res.get_robustcov_results("cluster", groups=data.g.to_numpy())
    for clustered_fit in (fit, bare):
        assert_same_test(run(clustered_fit, None), run(res, "g"))
    assert_allclose(run(fit, None).statistic, fit.tvalues["x"])
    assert_same_test(run(fit, False), run(res, None))
    assert_same_test(run(res, None, cov_type="cluster", cov_kwds={"groups": data.g}), run(res, "g"))


def test_a_fit_whose_groups_were_misaligned_gets_a_warning(data, res):
    fit = res.model.fit(
        cov_type="cluster", cov_kwds={"groups": data.g.sample(frac=1, random_state=0)}
    )
    with pytest.warns(be.BootstrapWarning, match="by position"):
        assert_allclose(run(fit, None).statistic, fit.tvalues["x"])


def test_a_covariance_that_is_not_offered_is_not_ignored(data, res):
    fit = res.model.fit(cov_type="hac-panel", cov_kwds={"groups": data.g.to_numpy(), "maxlags": 2})
    with pytest.raises(be.BootstrapError, match="hac-panel"):
        run(fit, None)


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
        (["g", "h"], {"cov_type": "CR3"}, "one-way"),
    ]:
        with pytest.raises(be.BootstrapError, match=message):
            run(res, cluster, **options)


def test_a_scheme_or_statistic_that_misses_the_clusters_says_so(res):
    assert "no dependence within clusters" in notes(run(res, "g", method="residual"))
    assert "allows for clustering but the statistic does not" in notes(
        run(res, "g", statistic="lr")
    )
