"""Whatever has labels is matched by them or refused, and never taken by position."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from numpy.testing import assert_allclose

import bootstrap_econ as be
from tests.support.helpers import assert_same_test, clustered

DATA = clustered(120, 12)
SHUFFLED = DATA.sample(frac=1, random_state=1)
ARRAYS = {name: SHUFFLED[name].to_numpy() for name in ("y", "x", "g")}
RES = smf.ols("y ~ x + z", DATA).fit()
RUN = {"reps": 99, "rng": 1}


def of_formula(build):
    return lambda data, **options: build("y ~ x", data).bootstrap_test("x", **options)


@pytest.mark.parametrize(
    "test",
    [
        lambda data, **options: be.mean_test(data["y"], 1, method="wild", **options),
        lambda data, **options: be.poverty_test(data["y"] + 9, 10, 0.5, method="wild", **options),
        of_formula(be.BootstrapOLS.from_formula),
        of_formula(be.BootstrapQuantReg.from_formula),
        of_formula(lambda *model: smf.ols(*model).fit()),
    ],
)
@pytest.mark.filterwarnings("ignore:Using dict data structures:DeprecationWarning")
def test_arrays_have_no_index_to_align_clusters_with(test):
    with pytest.raises(be.BootstrapError, match="arrays, which have no index"):
        test(ARRAYS, cluster=SHUFFLED.g, **RUN)
    assert_same_test(
        test(ARRAYS, cluster=ARRAYS["g"], **RUN), test(SHUFFLED, cluster=DATA.g, **RUN)
    )


def test_arrays_have_no_index_to_align_simulated_outcomes_with():
    model = be.BootstrapOLS.from_formula("y ~ x", ARRAYS)
    with pytest.raises(be.BootstrapError, match="arrays, which have no index"):
        be.size_study(
            model, "x", truth=lambda rng: SHUFFLED.x + rng.normal(size=120), sims=2, **RUN
        )


@pytest.mark.parametrize("dtype", [object, "string", "category"])
@pytest.mark.parametrize("blank", ["", " "])
def test_a_blank_label_is_missing(dtype, blank):
    labels = DATA.g.astype(str).where(DATA.index >= 3, blank).astype(dtype)
    with pytest.raises(be.BootstrapError, match="cluster is missing in 3 "):
        RES.bootstrap_test("x", cluster=labels)


def test_an_index_of_several_levels_is_no_vector():
    with pytest.raises(be.BootstrapError, match="one-dimensional"):
        RES.bootstrap_test("x", cluster=pd.MultiIndex.from_frame(DATA[["g", "h"]]))


def test_the_values_of_a_hypothesis_follow_its_rows():
    matrix = pd.DataFrame({"x": [1, 0], "z": [0, 1]}, ["first", "second"])
    test = RES.bootstrap_test((matrix, pd.Series({"second": 0, "first": 1})), **RUN)
    assert_same_test(test, RES.bootstrap_test("x = 1, z = 0", **RUN))


def test_null_values_follow_their_estimates():
    curve = be.kernel_regression(DATA.y, DATA.x, [0, 0.5], **RUN)
    assert_allclose(curve.test(curve.params[::-1]).statistic, 0)
    boot = be.bootstrap(DATA[["x", "y"]].to_numpy(), np.mean, vectorized=True, **RUN)
    assert_allclose(boot.calibrated_pvalue({1: 1.1, 0: 0.1}), boot.calibrated_pvalue([0.1, 1.1]))
    with pytest.raises(be.BootstrapError, match="value has labels"):
        curve.test(pd.Series([1.0, 2.0]))


@pytest.mark.parametrize("points", [{0: 1.5}, {0.0, 1.0}])
def test_a_dict_or_a_set_is_no_list_of_numbers(points):
    with pytest.raises(be.BootstrapError, match="points must hold"):
        be.kernel_density(DATA.x, points)


def test_a_covariance_structure_follows_the_columns():
    def structure(p):
        return pd.DataFrame([[p.vy, p.both], [p.both, p.vx]], ["y", "x"], ["y", "x"])

    start, data = {"vx": 2, "vy": 2, "both": 1}, DATA[["x", "y"]]
    model = be.BootstrapGMM.from_covariances(structure, data, start=start, steps=1)
    assert_allclose(model.params[["vx", "vy"]], data.var(ddof=0), 1e-7)


def test_errors_in_another_order_than_the_statistic_are_refused():
    with pytest.raises(be.BootstrapError, match="se must label"):
        be.bootstrap(DATA, lambda d: d[["x", "y"]].mean(), se=lambda d: d[["y", "x"]].sem())


@pytest.mark.parametrize("cluster", [None, "g"])
def test_a_statistic_that_uses_a_vector_from_outside_the_data_warns(cluster):
    with pytest.warns(be.BootstrapWarning, match="rows are shuffled"):
        be.bootstrap(DATA, lambda d: (d.y * DATA.x).mean(), cluster=cluster, **RUN)
    assert not be.bootstrap(DATA, lambda d: (d.y * d.x).mean(), cluster=cluster, **RUN).notes


def test_the_order_within_a_cluster_may_matter():
    def growth(data):
        return data.groupby("g").y.diff().mean()

    boot = be.bootstrap(DATA, growth, cluster="g", relabel=True, **RUN)
    assert "shuffled" not in str(boot)


def test_a_sample_takes_any_array_like():
    sample = be.Sample(DATA.y, [[1.0]] * 120)
    assert np.array_equal(sample.endog, DATA.y)
    assert not sample.exog.flags.writeable
