"""Several independent samples, given as a tuple."""

import pickle

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import bootstrap_econ as be

RNG = np.random.default_rng(0)
A, B, C = RNG.lognormal(size=12), RNG.lognormal(size=45), RNG.normal(size=45)
FIRST = pd.DataFrame({"y": B, "g": np.arange(45) // 4, "s": np.arange(45) < 22})
SECOND = pd.DataFrame({"y": C, "g": 100 + np.arange(45) // 5, "s": np.arange(45) < 20})
RUN = {"reps": 99, "rng": 1}


def gap(a, b, axis=None):
    return np.mean(a, axis=axis) - np.mean(b, axis=axis)


def gap_error(a, b, axis=0):
    return np.hypot(stats.sem(a, axis=axis), stats.sem(b, axis=axis))


def both_means(a, b):
    return [a.y.mean(), b.y.mean()]


def test_the_standard_error_is_the_exact_one_and_scipys():
    boot = be.bootstrap((A, B), gap, vectorized=True, reps=19999, rng=1)
    assert boot.params.to_dict() == {"gap": pytest.approx(gap(A, B))}
    assert_allclose(boot.bse, np.sqrt(A.var() / 12 + B.var() / 45), 0.02)
    theirs = stats.bootstrap((A, B), gap, n_resamples=19999, random_state=1)
    assert_allclose(boot.bse, theirs.standard_error, 0.03)
    assert "12, 45" in str(boot)


@pytest.mark.parametrize("kind", ["percentile", "basic", "bca"])
@pytest.mark.parametrize("data", [(A, B), (A[:5], B, C + 3)], ids=["two", "three"])
def test_intervals_equal_scipys_on_the_same_replications(kind, data):
    def ratio(first, *others, axis=None):
        return first.mean(axis=axis) / sum(other.var(axis=axis) for other in others)

    boot = be.bootstrap(data, ratio, vectorized=True, reps=9999, rng=1)
    theirs = stats.bootstrap(data, ratio, n_resamples=2, method="basic", random_state=0)
    values = theirs.bootstrap_distribution = boot.boot_params["ratio"].to_numpy()
    ends = stats.bootstrap(data, ratio, n_resamples=0, bootstrap_result=theirs, method=kind)
    ours = boot.conf_int(kind=kind).iloc[0].to_numpy()
    pair = np.array([ours, ends.confidence_interval])
    if kind == "basic":
        pair = 2 * boot.params.item() - pair
    # The two interpolate between the order statistics in different ways.
    assert_allclose(*np.searchsorted(np.sort(values), pair), atol=1)


def test_every_type_of_data_gives_the_same_replications():
    boot = be.bootstrap((A, B), gap, **RUN)
    for data, statistic, vectorized in [
        ((list(A), tuple(B)), gap, False),
        ((pd.Series(A), FIRST), lambda a, b: a.mean() - b.y.mean(), False),
        ((pd.Series(A), B), gap, True),
        ((A, FIRST[["y", "g"]]), lambda a, b: a.mean(axis=1) - b[..., 0].mean(axis=1), True),
    ]:
        other = be.bootstrap(data, statistic, vectorized=vectorized, **RUN)
        assert_allclose(other.boot_params, boot.boot_params)
        copy = pickle.loads(pickle.dumps(other))
        assert_allclose(copy.conf_int(0.5, "bca"), boot.conf_int(0.5, "bca"))
    longer = be.bootstrap((A, B), gap, reps=150, rng=1)
    assert_array_equal(longer.boot_params[:99], boot.boot_params)


def test_samples_of_one_length_get_different_draws():
    boot = be.bootstrap((np.sort(B), np.sort(B)), gap, vectorized=True, rng=1)
    assert_allclose(boot.bse, np.sqrt(2 * B.var() / 45), 0.03)


def test_an_inner_bootstrap_studentizes_like_the_formula():
    options = {"vectorized": True, "reps": 499, "rng": 1}
    known = be.bootstrap((A, B), gap, se=gap_error, **options).conf_int(0.1, "studentized")
    for inner_reps in (199, 999):
        boot = be.bootstrap((A, B), gap, inner_reps=inner_reps, **options)
        assert_allclose(boot.conf_int(0.1, "studentized"), known, atol=0.2 * gap_error(A, B))


@pytest.mark.parametrize(
    ("method", "cluster"),
    [
        ("pairs", "g"),
        (be.Pairs("s"), None),
        (("pairs", be.Block(5)), (FIRST.g, None)),
    ],
)
def test_each_sample_has_its_own_scheme_and_clusters(method, cluster):
    data = [own.assign(y=own.y + 2 * own.g + 9 * own.s)[["y", "g", "s"]] for own in (FIRST, SECOND)]
    options = {"reps": 599, "rng": 1}
    boot = be.bootstrap(tuple(data), both_means, method=method, cluster=cluster, **options)
    for j, own in enumerate(data):
        pick = {"method": method, "cluster": cluster}
        pick = {key: item[j] if isinstance(item, tuple) else item for key, item in pick.items()}
        alone = be.bootstrap(own, lambda d: d.y.mean(), **pick, **options)
        assert_allclose(boot.bse[j], alone.bse, 0.12)
    assert abs(boot.boot_params.corr().iloc[0, 1]) < 0.13


def test_clusters_are_relabelled_in_each_sample():
    def count(a, b):
        return a.g.nunique() + b.g.nunique()

    boot = be.bootstrap((FIRST, SECOND), count, cluster="g", relabel=True, reps=9, rng=1)
    assert set(boot.boot_params["count"]) == {21}


def test_the_jackknife_gives_welchs_error_and_removes_each_samples_bias():
    assert_allclose(be.jackknife((A, B), gap).bse, gap_error(A, B))
    variances = be.jackknife((A, B), lambda a, b: [a.var() - b.var(), b.var()])
    assert_allclose(variances.params_bc, [A.var(ddof=1) - B.var(ddof=1), B.var(ddof=1)])
    clustered = be.jackknife((FIRST, SECOND), both_means, cluster="g")
    alone = [be.jackknife(d.y, np.mean, cluster=d.g).bse.item() for d in (FIRST, SECOND)]
    assert_allclose(clustered.cov_params(), np.diag(alone) ** 2, atol=1e-12)


@settings(max_examples=5, deadline=None, derandomize=True)
@given(power=st.integers(-8, 8))
def test_units_and_the_order_of_the_rows_and_samples_do_not_matter(power):
    unit = 10.0**power
    plain, scaled = (
        be.bootstrap((k * A, k * B), gap, vectorized=True, **RUN).conf_int(0.3, "bca")
        for k in (1, unit)
    )
    assert_allclose(scaled, unit * plain)
    assert_allclose(be.jackknife((unit * B[::-1], unit * A), gap).bse, unit * gap_error(A, B))


def test_what_is_still_one_sample():
    expected = be.bootstrap(B, np.mean, **RUN).boot_params
    for data in ((B,), tuple(B), list(B), [[value] for value in B]):
        assert_allclose(be.bootstrap(data, np.mean, **RUN).boot_params, expected)
    for table in (np.column_stack([B, C]), np.outer(B, np.arange(60))):
        expected = be.bootstrap(table, np.mean, **RUN).boot_params
        for data in (table.tolist(), list(table)):
            assert_allclose(be.bootstrap(data, np.mean, **RUN).boot_params, expected)


def test_samples_that_are_not_independent_get_a_warning():
    for call in (be.jackknife, lambda *given, **more: be.bootstrap(*given, **more, reps=9)):
        with pytest.warns(be.BootstrapWarning, match="look paired"):
            call((B, B + C / 3), gap)
        with pytest.warns(be.BootstrapWarning, match="both have a cluster labelled 0"):
            call((FIRST, FIRST), both_means, cluster="g")
    with pytest.warns(be.BootstrapWarning, match="pairs the rows of two samples"):
        be.bootstrap((B, C), lambda a, b: np.corrcoef(a, b)[0, 1], **RUN)


@pytest.mark.parametrize(
    ("data", "options", "message"),
    [
        ([B, C], {}, "could mean 2 samples of 45 rows.*tuple"),
        ([list(B), list(C)], {}, "could mean"),
        ([FIRST, SECOND], {}, "could mean"),
        ([A, B], {}, "differ in length.*tuple"),
        ((A, 3.0), {}, r"In data\[1\].*two rows"),
        ((A, B, C), {}, "given 3 samples"),
        (tuple(np.ones((1001, 2))), {}, "limit is 1,000"),
        ((A, B), {"method": "subsample"}, "has several"),
        ((A, B), {"method": ("pairs",) * 3}, "item for each"),
        ((B, C), {"cluster": FIRST.g}, "item for each"),
        ((B, C), {"method": be.Pairs(FIRST.s)}, "tuple of schemes"),
        ((FIRST, A), {"cluster": "g"}, r"In data\[1\].*not a column"),
        ((B, C), {"cluster": (FIRST.g, None), "vectorized": True}, "one length"),
    ],
)
def test_calls_that_are_refused(data, options, message):
    with pytest.raises(be.BootstrapError, match=message):
        be.bootstrap(data, lambda a, b: 0.0, **options)


def test_a_sample_in_strata_of_two_refuses_an_inner_bootstrap():
    method = ("pairs", be.Pairs(np.arange(12) // 2))
    with pytest.raises(be.BootstrapError, match="stratum of two"):
        be.bootstrap((B, A), gap, method=method, **RUN).conf_int(kind="studentized")
