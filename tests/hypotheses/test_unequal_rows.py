"""Families of fits with different rows, against shared draws written out."""

import itertools

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
import statsmodels.formula.api as smf
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import bootstrap_econ as be
from bootstrap_econ.engine.run import chunks
from bootstrap_econ.estimators.linear.fast_pairs import PairsKernel
from bootstrap_econ.estimators.linear.fast_wild import WildKernel
from bootstrap_econ.schemes.shared import SharedPicks
from tests.support.helpers import DOUBTS, assert_same_test, clustered, notes

# A two-way variance is negative in a few samples.
pytestmark = [DOUBTS, pytest.mark.filterwarnings("ignore:.*failed and were dropped")]
DATA = clustered(160, 20, seed=3, equal=False).assign(name=lambda d: "c" + d.g.astype(str))
PARTS = [DATA[DATA.g != 3], DATA[(DATA.g > 4) & (DATA.h > 0)][::-1]]
RUN = {"reps": 99, "rng": 1}
FORMULA = be.BootstrapOLS.from_formula


def fitted(parts, formula="y ~ x"):
    return [smf.ols(formula, part).fit() for part in parts]


def assert_same_table(one, other):
    for ours, theirs in zip(one.values(), other.values(), strict=True):
        assert_same_test(ours, theirs)


def cluster_t(y, x, g):
    """Return the slope's cluster t statistic for each row of y."""
    x, y, dummies = x - x.mean(), y - y.mean(axis=-1, keepdims=True), g[:, None] == np.unique(g)
    slope, n, count = y @ x / (x @ x), len(x), dummies.shape[1]
    meat = (((x * (y - np.multiply.outer(slope, x))) @ dummies) ** 2).sum(axis=-1)
    return slope * (x @ x) / np.sqrt(meat * count / (count - 1) * (n - 1) / (n - 2))


def weights_of(test, part):
    """Recover each row's wild weights from the samples of a test that the slope is zero."""
    samples = np.array([sample.endog for sample in test.dgp.sample(**RUN)])
    return pd.DataFrame(
        (samples - part.y.mean()) / (part.y - part.y.mean()).values, None, part.index
    )


def test_enumerated_signs_give_the_joint_distribution_of_plain_refits():
    parts = [DATA[DATA.g < 7], DATA[DATA.g.between(2, 8) & (DATA.h > 0)][::-1]]
    table = be.multiple_test(fitted(parts), "x", cluster="g", method=be.Wild("rademacher"), rng=1)
    signs = np.array(list(itertools.product([-1, 1], repeat=9)))
    plain = [
        cluster_t(signs[:, p.g] * (p.y - p.y.mean()).values, p.x.values, p.g.values) for p in parts
    ]
    ours = [test.boot_statistics for test in table.values()]
    assert sorted(np.round(ours, 7).T.tolist()) == sorted(np.round(plain, 7).T.tolist())
    largest = max(abs(test.statistic) for test in table.values())
    assert table.overall_pvalue == np.mean(np.abs(plain).max(axis=0) > largest + 1e-9)
    assert "among 9 clusters, of which 5 are in every test" in notes(table)


@pytest.mark.parametrize("weights", ["rademacher", "normal"])
@pytest.mark.parametrize(
    ("cluster", "level", "unit"),
    [(None, None, None), ("g", None, "g"), ("s", "g", "g"), (["g", "k"], None, "g")],
)
def test_a_shared_unit_has_one_weight_in_every_fit(weights, cluster, level, unit):
    # Alone, the first fit would put its two-way weights on k, and the second on g.
    parts = [part.assign(k=part.index % 17) for part in PARTS]
    method = be.Wild(weights, "none", level)
    table = be.multiple_test(fitted(parts), "x", cluster=cluster, method=method, **RUN)
    drawn = pd.concat(map(weights_of, table.values(), parts), axis=1).T
    by_unit = drawn.groupby(drawn.index if unit is None else DATA[unit][drawn.index].values)
    assert_allclose(by_unit.min(), by_unit.max(), atol=1e-9)
    assert len(by_unit.min().round(6).drop_duplicates()) == by_unit.ngroups


@pytest.mark.parametrize(("method", "kernel"), [("wild", WildKernel), ("pairs", PairsKernel)])
def test_the_fast_routes_run_and_equal_refits_of_the_samples(method, kernel):
    table = be.multiple_test(fitted(PARTS), "x", cluster="g", method=method, **RUN)
    for test in table.values():
        assert isinstance(test._prepared.generator.task(test._prepared.statistic), kernel)
        plain = [cluster_t(s.endog, s.exog[:, 1], s.groups) for s in test.dgp.sample(**RUN)]
        assert_allclose(test.boot_statistics, plain)


def test_shared_pairs_are_correlated_as_resamples_of_all_the_clusters_are():
    data = clustered(400, 100, seed=1)
    parts, rng, plain = [data[data.g < 90], data[data.g >= 20][::-1]], np.random.default_rng(0), []
    options = {"cluster": "g", "method": "pairs", "reps": 3999, "rng": 1}
    table = be.multiple_test(fitted(parts, "y ~ 1"), "Intercept", **options)
    counts, sums = rng.multinomial(100, [0.01] * 100, 20_000), data.groupby("g").y.sum().values
    for own in (slice(90), slice(20, 100)):
        plain.append(counts[:, own] @ sums[own] / counts[:, own].sum(axis=1))
    ours = np.corrcoef([test.boot_statistics for test in table.values()])[0, 1]
    assert ours == pytest.approx(np.corrcoef(plain)[0, 1], abs=0.04)


def test_a_fits_picks_are_those_of_its_own_pairs_bootstrap():
    sampler = SharedPicks(12, 2, np.array([7, 1]))
    picks = np.vstack(list(chunks(sampler, 1, 0, 20_000)))
    assert_allclose(np.bincount(picks @ [1, 2]) / 20_000, 0.25, atol=0.01)
    assert_allclose(next(chunks(sampler, 1, 0, 5)), picks[:5])


@pytest.mark.parametrize("cluster", [None, "g", ["g", "h"]])
@pytest.mark.parametrize("method", ["wild", "pairs", "score"])
def test_a_copy_in_another_order_has_the_same_statistics(method, cluster):
    data = DATA.assign(high=1.0 * (DATA.y > 1))
    model = be.BootstrapLogit if method == "score" else be.BootstrapOLS
    fits = [model.from_formula("high ~ x", part) for part in (data, data[::-1])]
    table = be.multiple_test(fits, "x", method=method, cluster=cluster, **RUN)
    assert_same_test(*table.values(), rtol=1e-6)
    assert_allclose(table.adjusted_pvalue, table.pvalue)


@pytest.mark.parametrize("cluster", [None, "g", DATA.g, DATA.g.values])
@pytest.mark.parametrize("index", [DATA.index, DATA.index % 7])
def test_a_missing_outcome_leaves_the_complete_fits_test_as_it_is(cluster, index):
    data = DATA.assign(other=DATA.z.mask(DATA.g == 2)).set_axis(index)
    cluster = cluster.set_axis(index) if isinstance(cluster, pd.Series) else cluster
    fits = [smf.ols(f"{y} ~ x", data).fit() for y in ("y", "other")]
    table = be.multiple_test(fits, "x", cluster=cluster, **RUN)
    assert_same_test(table["y: x"], be.bootstrap_test(fits[0], "x", cluster=cluster, **RUN))


def test_one_fit_with_few_clusters_gives_all_of_them_webbs_weights():
    table = be.multiple_test(fitted([DATA, DATA[DATA.g < 6]]), "x", cluster="g", **RUN)
    assert [test.dgp.method.weights for test in table.values()] == ["webb", "webb"]


def test_only_informative_clusters_are_enumerated():
    data = DATA.assign(x=DATA.x * (DATA.g >= 9))
    fits = [FORMULA("y ~ x", part, absorb="g") for part in (data, data[data.g != 12])]
    for fit, test in zip(
        fits, be.multiple_test(fits, "x", cluster="g", rng=1).values(), strict=True
    ):
        assert test.reps == 2**11
        assert test.pvalue == fit.bootstrap_test("x", cluster="g").pvalue


@pytest.mark.parametrize(
    "fit",
    [
        lambda d: FORMULA("y ~ x", d, cov_type="cluster", cov_kwds={"groups": "name"}),
        lambda d: smf.ols("y ~ x", d).fit("pinv", "cluster", {"groups": pd.factorize(d.g)[0]}),
        lambda d: smf.ols("y ~ x", d.reset_index()).fit("pinv", "cluster", {"groups": d.g.values}),
        lambda d: sm.OLS(d.y, sm.add_constant(d.x)).fit("pinv", "cluster", {"groups": d.g}),
    ],
)
def test_the_fits_own_groups_are_matched_by_their_labels_and_not_their_codes(fit):
    table = be.multiple_test([fit(part) for part in PARTS], "x", **RUN)
    assert_same_table(table, be.multiple_test(fitted(PARTS), "x", cluster="g", **RUN))


def coded(part):
    groups = {"groups": pd.factorize(part.g)[0]}
    return sm.OLS(part.y, sm.add_constant(part.x)).fit("pinv", "cluster", groups)


def test_codes_are_matched_through_common_rows():
    parts = [DATA, PARTS[1]]
    table = be.multiple_test([coded(part) for part in parts], "x", **RUN)
    assert_same_table(table, be.multiple_test(fitted(parts), "x", cluster="g", **RUN))


@pytest.mark.parametrize("own_groups", [False, True])
def test_renumbered_subgroups_of_one_size_are_matched_by_cluster(own_groups):
    data = clustered(160, 20)
    parts = [data[::2], data[1::2][::-1]]
    renumbered = [part.reset_index(drop=True) for part in parts]
    if own_groups:
        fits = [
            FORMULA("y ~ x", d, cov_type="cluster", cov_kwds={"groups": "g"}) for d in renumbered
        ]
        table = be.multiple_test(fits, "x", **RUN)
    else:
        table = be.multiple_test(fitted(renumbered), "x", cluster="g", **RUN)
    assert_same_table(table, be.multiple_test(fitted(parts), "x", cluster="g", **RUN))
    assert "shared by position" in notes(be.multiple_test(fitted(renumbered), "x", **RUN))


def test_horizons_that_redefine_the_outcome_are_the_same_rows():
    parts = [DATA[["y", "x"]].assign(y=DATA.y.shift(-h)).dropna() for h in (0, 2)]
    assert "160 rows, of which 158" in notes(be.multiple_test(fitted(parts), "x", **RUN))


@pytest.mark.parametrize("cluster", ["unit", "region"])
def test_dynamic_panels_keep_their_lags_regenerated(cluster):
    y = np.random.default_rng(0).normal(size=(24, 8)).cumsum(axis=1)
    data = pd.DataFrame({"y": y.ravel(), "unit": np.arange(192) // 8, "year": np.arange(192) % 8})
    data = data.assign(lag=data.groupby("unit").y.shift(), region=data.unit // 2).dropna()
    moved = data.sort_values(["unit", "year"], ascending=[False, True])
    fits = [FORMULA("y ~ lag", part, absorb="unit") for part in (data, moved, data[data.unit > 2])]
    tests = list(be.multiple_test(fits, "lag = 0.8", cluster=cluster, **RUN).values())
    assert_same_test(tests[0], fits[0].bootstrap_test("lag = 0.8", cluster=cluster, **RUN))
    assert_same_test(tests[0], tests[1])
    assert np.corrcoef(tests[0].boot_statistics, tests[2].boot_statistics)[0, 1] > 0.7


@settings(max_examples=5, deadline=None, derandomize=True)
@given(st.integers(0, 1000), st.floats(1e-3, 1e3), st.sampled_from(["wild", "pairs"]))
def test_labels_units_and_a_later_fits_row_order_change_nothing(seed, unit, method):
    options, parts = {"method": method, **RUN}, [DATA, PARTS[1]]
    changed = [DATA, PARTS[1].sample(frac=1, random_state=seed).assign(y=lambda d: unit * d.y)]
    table = be.multiple_test(fitted(changed), "x", cluster="name", **options)
    assert_same_table(table, be.multiple_test(fitted(parts), "x", cluster=DATA.g, **options))


def test_fits_that_cannot_be_matched_are_refused():
    renumbered = fitted([part.reset_index(drop=True) for part in PARTS])
    arrays = [sm.OLS(part.y.values, part.x.values).fit() for part in PARTS]
    crossed = [
        smf.ols("y ~ x", part).fit("pinv", "cluster", {"groups": part[name]})
        for part, name in zip(PARTS, "gh", strict=True)
    ]
    for fits, options, message in [
        (renumbered, {}, "same labels to different rows"),
        (renumbered, {"cluster": DATA.g}, "one vector for all the fits"),
        (arrays, {}, "no row labels"),
        (fitted([part.set_axis(part.g) for part in PARTS]), {}, "duplicate labels"),
        ([coded(DATA[::2]), coded(DATA[1::2])], {}, "may be codes"),
        (crossed, {}, "same clusters"),
        (fitted([DATA[1:], DATA[:-1]]), {"cluster": DATA.g.values[1:]}, "different labels"),
        (fitted(PARTS), {"method": "block"}, "long runs of periods"),
        (fitted(PARTS), {"method": be.Pairs(strata="s")}, "stratified"),
    ]:
        with pytest.raises(be.BootstrapError, match=message):
            be.multiple_test(fits, "x1" if fits is arrays else "x", **options, **RUN)
