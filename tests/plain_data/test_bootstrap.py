"""The bootstrap and the jackknife of plain data."""

import pickle

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
import statsmodels.formula.api as smf
from numpy.testing import assert_allclose
from scipy import stats

import bootstrap_econ as be
from tests.reference.export import log_mean, log_mean_error, spending
from tests.support.helpers import autoregress, clustered, dataset, reference, refit

DATA = clustered(60, 12, equal=False)
INCOME = dataset("engel").income.sample(60, random_state=0, ignore_index=True)
SCHEMES = [
    "pairs",
    be.Pairs(strata=np.arange(60) % 3),
    *(be.Block(5, kind) for kind in ("moving", "circular", "nonoverlapping", "stationary")),
    "sieve",
    be.Sieve(1, "wild"),
    "subsample",
    be.Subsample(20, replace=True),
]


@pytest.mark.parametrize("kind", ["percentile", "basic", "studentized", "bca"])
def test_intervals_equal_rs_boot_on_the_same_replications(kind):
    ends = spending(log_mean, se=log_mean_error).conf_int(0.1, kind)
    assert_allclose(ends.loc["log_mean"], reference("intervals")[kind], 1e-10)


@pytest.mark.parametrize("method", SCHEMES, ids=lambda scheme: str(scheme)[:36])
def test_every_scheme_and_type_of_data(method):
    options = {"method": method, "reps": 39, "rng": 1}
    boot, long = (
        be.bootstrap(INCOME.to_numpy(), np.mean, **options | {"reps": n}) for n in (39, 999)
    )
    assert_allclose(long.bse, INCOME.sem(), 0.3)
    for data, statistic, more in [
        (INCOME, lambda x: x.mean(), {}),
        (INCOME.to_frame(), lambda x: x.income.mean(), {}),
        (list(INCOME), np.mean, {"vectorized": True}),
        (INCOME, lambda x: x.mean(axis=1), {"vectorized": True}),
    ]:
        assert_allclose(
            be.bootstrap(data, statistic, **options, **more).boot_params, boot.boot_params
        )
    assert str(pickle.loads(pickle.dumps(boot))) == str(boot)


@pytest.mark.parametrize("method", ["pairs", be.Pairs(strata="s"), be.Pairs(nested=True)], ids=str)
def test_drawing_clusters_is_the_models_pairs_bootstrap(method):
    options = {"method": method, "cluster": "g", "reps": 39, "rng": 1}
    ours = be.bootstrap(DATA, lambda d: np.polyfit(d.x, d.y, 1)[::-1], **options)
    model = smf.ols("y ~ x", DATA).fit().bootstrap_params(**options)
    assert_allclose(ours.boot_params, model.boot_params)
    assert_allclose(ours.conf_int(0.5, "bca"), model.conf_int(0.5, "bca"))


def test_a_cluster_drawn_twice_can_count_as_two():
    def count(data):
        return data.g.nunique()

    assert be.bootstrap(DATA, count, cluster="g", reps=19).boot_params["count"].max() < 12
    assert set(
        be.bootstrap(DATA, count, cluster="g", relabel=True, reps=19).boot_params["count"]
    ) == {12}
    subsets = be.bootstrap(DATA, count, cluster="g", method=be.Subsample(5), reps=19)
    assert set(subsets.boot_params["count"]) == {5}


@pytest.mark.parametrize("method", ["block", "sieve"])
def test_dependent_schemes_find_the_long_run_variance(method):
    y = pd.Series(
        autoregress(np.random.default_rng(0).normal(size=4000), 0.6),
        pd.date_range("2000", periods=4000),
    )
    boot = be.bootstrap(y, np.mean, method=method, vectorized=True, reps=999, rng=1)
    assert_allclose(boot.bse, 2.5 / np.sqrt(4000), 0.15)
    dated = be.bootstrap(y, lambda x: float(x.index.equals(y.index)), method=method, reps=9)
    assert dated.boot_params.to_numpy().all()


def test_an_inner_bootstrap_studentizes_like_the_formula():
    options = {"vectorized": True, "reps": 999, "rng": 1}
    known = be.bootstrap(INCOME, np.mean, se=stats.sem, **options).conf_int(kind="studentized")
    for more in ({"inner_reps": 199}, {"inner_reps": 1999}):
        inner = be.bootstrap(INCOME, np.mean, **options, **more).conf_int(kind="studentized")
        assert_allclose(inner, known, atol=0.2 * INCOME.sem())


@pytest.mark.filterwarnings("ignore:statistic changes when the rows are shuffled")
def test_failures_are_counted():
    def first(x):
        return np.sqrt(1500 - x[..., 0]) / (1 if x.ndim > 1 else int(x[0] > 450))

    rows = be.bootstrap(
        INCOME.to_numpy() + 40, lambda x: x[0], reps=199, rng=1
    ).boot_params.to_numpy()
    with pytest.warns(be.BootstrapWarning, match="raised an exception"):
        assert (
            be.bootstrap(INCOME.to_numpy() + 40, first, reps=199, rng=1).failed
            == ((rows > 1500) | (rows <= 450)).sum()
        )
    with pytest.warns(be.BootstrapWarning):
        means = be.bootstrap(
            DATA.assign(r=np.arange(60) < 2), lambda d: d.groupby("r").y.mean(), reps=99, rng=1
        )
    assert means.failed
    assert set(means.boot_params[True].clip(*np.sort(DATA.y[:2]))) == set(means.boot_params[True])


def test_the_users_data_are_safe():
    def vandal(x):
        x.sort()
        return x[30]

    data = INCOME.to_numpy().copy()
    boot = be.bootstrap(data, vandal, reps=19, rng=1)
    assert_allclose(data, INCOME)
    assert_allclose(
        boot.boot_params, be.bootstrap(data, lambda x: np.sort(x)[30], reps=19, rng=1).boot_params
    )


def test_bca_of_a_minimum_is_explained():
    with pytest.raises(be.BootstrapError, match="no replication falls below.*Subsample"):
        be.bootstrap(INCOME, np.min, reps=99).conf_int(kind="bca")


@pytest.mark.filterwarnings("ignore::bootstrap_econ.BootstrapWarning")
@pytest.mark.parametrize("kind", ["bc", "bca"])
@pytest.mark.parametrize(
    "data", [np.repeat([1, 2, 3], [10, 60, 10]), np.r_[np.zeros(42), 1 + np.arange(38.0)]]
)
def test_a_median_of_tied_values_is_not_called_an_extreme_value(data, kind):
    with pytest.raises(be.BootstrapError, match="tied values") as refusal:
        be.bootstrap(data, np.median, vectorized=True, reps=99, rng=1).conf_int(kind=kind)
    assert "extreme" not in str(refusal.value)


@pytest.mark.parametrize(
    ("data", "options", "message"),
    [
        ([1.0], {}, "two rows"),
        ([INCOME, INCOME], {}, "could mean"),
        (INCOME, {"method": "wild"}, "needs a model"),
        (INCOME, {"method": be.Subsample(60)}, "size must be"),
        (INCOME, {"method": be.Block(61)}, "shorter"),
        (INCOME, {"se": lambda x: [1, 2]}, "se must return"),
        (INCOME, {"relabel": True}, "name a column"),
        (INCOME.mask(INCOME > 900).to_numpy(), {}, "finite"),
        (DATA, {"method": "sieve"}, "one series"),
        (DATA, {"cluster": "g", "vectorized": True}, "one length"),
        (DATA, {"cluster": ["g", "h"]}, "one dimension"),
    ],
)
def test_calls_that_are_refused(data, options, message):
    with pytest.raises(be.BootstrapError, match=message):
        be.bootstrap(data, np.mean, **options)


def test_a_statistic_that_is_not_vectorised_is_caught():
    for statistic in (lambda x: x.mean(), lambda x: np.array([x.mean()])):
        with pytest.raises(be.BootstrapError, match="each member of a batch"):
            be.bootstrap(INCOME, statistic, vectorized=True)


def test_the_jackknife():
    mean, variance = be.jackknife(INCOME, np.mean), be.jackknife(INCOME.to_numpy(), np.var)
    assert_allclose([mean.bse.iloc[0], variance.params_bc.iloc[0]], [INCOME.sem(), INCOME.var()])
    assert_allclose(mean.conf_int().iloc[0], stats.norm.interval(0.95, INCOME.mean(), INCOME.sem()))
    slopes = be.jackknife(DATA, lambda d: smf.ols("y ~ x", d).fit().params, cluster="g")
    sample = be.Sample(
        DATA.y.to_numpy(), sm.add_constant(DATA.x.to_numpy()), groups=DATA.g.to_numpy()
    )
    shift = slopes.bias.to_numpy() / 11
    assert_allclose(slopes.cov_params() + 11 * np.outer(shift, shift), refit(sample, "CR3")[1])
    assert "Seed" not in str(slopes)
    with pytest.raises(be.BootstrapError, match="needs a bootstrap"):
        mean.conf_int(kind="bca")
