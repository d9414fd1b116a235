"""Cluster labels as users give them."""

import contextlib

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
import statsmodels.formula.api as smf
from numpy.testing import assert_allclose

import bootstrap_econ as be
from tests.support.engines import using
from tests.support.helpers import assert_same_test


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
    # With formulaic, statsmodels itself fails on a duplicated index with missing values.
    with using("patsy") if index == "duplicated" else contextlib.nullcontext():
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
    options = {"groups": np.sort(data.g.to_numpy()), "maxlags": 2}
    fit = smf.glm("y ~ x", data).fit(cov_type="hac-panel", cov_kwds=options)
    with pytest.raises(be.BootstrapError, match="hac-panel"):
        run(fit, None)
