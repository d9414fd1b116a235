"""GEE and mixed models against statsmodels' own refits of the drawn groups."""

import pickle

import numpy as np
import pytest
import statsmodels.api as sm
import statsmodels.formula.api as smf
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from statsmodels.regression.mixed_linear_model import MixedLMParams

import bootstrap_econ as be
from tests.support.dependent_rows import grouped
from tests.support.helpers import assert_crossings

pytestmark = [
    pytest.mark.filterwarnings("ignore::statsmodels.tools.sm_exceptions.ModelWarning"),
    pytest.mark.filterwarnings("ignore:.*replications:bootstrap_econ.BootstrapWarning"),
]

RUN = {"reps": 99, "rng": 1}
DATA = grouped(np.random.default_rng(3), effect=0.2, slopes=0.7).sample(frac=1, random_state=0)
DATA = DATA.reset_index(drop=True).assign(pair=lambda data: data.g // 2)
FAMILIES = {"y": sm.families.Gaussian, "high": sm.families.Binomial, "count": sm.families.Poisson}


def gee(outcome="y", structure="Exchangeable", options=(), columns=(), **fitting):
    def fit(data):
        given = {name: data[column].to_numpy() for name, column in dict(columns).items()}
        given |= {"dep_data": "0 + half"} if structure == "Nested" else {}
        correlation = getattr(sm.cov_struct, structure)(**dict(options))
        family = FAMILIES[outcome]()
        model = smf.gee(
            f"{outcome} ~ z + x", "g", data, family=family, cov_struct=correlation, **given
        )
        return model.fit(ctol=1e-9, maxiter=200, **fitting)

    return fit


def mixed(reml=True, free=None, **options):
    return lambda data: smf.mixedlm("y ~ z + x", data, groups="g", **options).fit(
        reml=reml, free=free
    )


UNCORRELATED = MixedLMParams.from_components(np.ones(3), np.eye(2))
FITS = {
    "independence": gee("count", "Independence", columns={"weights": "exposure", "offset": "w"}),
    "exchangeable": gee(),
    "exposure": gee("count", columns={"exposure": "exposure"}, cov_type="naive", scale="X2"),
    "bias reduced": gee("high", cov_type="bias_reduced", scaling_factor=1.3, ddof_scale=0),
    "weights": gee(columns={"weights": "w"}),
    "autoregressive": gee("y", "Autoregressive", {"grid": False}, {"time": "t"}),
    "stationary": gee(
        "high", "Stationary", {"grid": False}, {"time": "t"}, cov_type="bias_reduced"
    ),
    "nested": gee("y", "Nested", cov_type="naive"),
    "REML": mixed(),
    "ML": mixed(False),
    "slopes": mixed(re_formula="~x"),
    "uncorrelated": mixed(free=UNCORRELATED, re_formula="~x"),
    "components": mixed(False, vc_formula={"slope": "0 + x"}, re_formula="1"),
}
SLOW = ("autoregressive", "nested", "uncorrelated", "slopes", "stationary", "components")


def drawn(sample):
    """Return the rows of a sample, with the copies of a group under different labels."""
    rows = DATA.set_index("x").loc[sample.exog[:, -1]].reset_index()
    return rows.assign(g=sample.groups * 100 + rows.g)


@pytest.mark.parametrize(
    ("name", "cluster"),
    [pytest.param(name, None, marks=[pytest.mark.slow] * (name in SLOW)) for name in FITS]
    + [("exchangeable", "pair"), ("REML", "pair")],
)
def test_statistics_are_those_of_the_fit_and_of_refits(name, cluster):
    res = FITS[name](DATA)
    before = pickle.dumps(
        [res.params, getattr(getattr(res.model, "cov_struct", 0), "dep_params", 0)]
    )
    test = res.bootstrap_test("x", cluster=cluster, reps=3, rng=1)
    refits = [FITS[name](drawn(sample)) for sample in test.dgp.sample(3, rng=1)]
    if cluster is None:
        observed = [test.statistic, test.asymptotic_pvalue]
        assert_allclose(observed, [res.tvalues["x"], res.pvalues["x"]], rtol=1e-6)
        expected = [(refit.params["x"] - res.params["x"]) / refit.bse["x"] for refit in refits]
        # On the boundary statsmodels' information matrix is not positive definite, and is not used.
        inside = [np.linalg.eigvalsh(refit.cov_params())[0] > -1e-12 for refit in refits]
        assert sum(inside) >= 2
        tolerance = 1e-3 if hasattr(res, "reml") else 1e-5
        assert_allclose(test.boot_statistics[inside], np.array(expected)[inside], atol=tolerance)
    else:
        estimates = res.bootstrap_params(cluster=cluster, reps=3, rng=1)
        assert_allclose(estimates.boot_params, [refit.params[:3] for refit in refits], atol=1e-4)
    after = pickle.dumps(
        [res.params, getattr(getattr(res.model, "cov_struct", 0), "dep_params", 0)]
    )
    assert after == before


def test_clustered_covariances_are_those_of_generalised_least_squares():
    ols = smf.ols("y ~ z + x", DATA).fit(cov_type="cluster", cov_kwds={"groups": DATA.pair})
    res = gee("y", "Independence")(DATA)
    options = {"cluster": "pair", "cov_kwds": {"use_correction": True}}
    assert_allclose(res.bootstrap_test("x", **options, **RUN).statistic, ols.tvalues["x"])
    for name in ("REML", "components"):
        res = FITS[name](DATA)
        slopes = np.outer(DATA.x, DATA.x) * res.vcomp.sum()
        shared = (DATA.g.values[:, None] == DATA.g.values) * (res.cov_re.iloc[0, 0] + slopes)
        values, vectors = np.linalg.eigh(shared + res.scale * np.eye(len(DATA)))
        root = vectors / np.sqrt(values) @ vectors.T
        gls = sm.OLS(root @ DATA.y, root @ res.model.exog)
        expected = gls.fit(cov_type="cluster", cov_kwds={"groups": DATA.g}).tvalues[-1]
        test = res.bootstrap_test("x", cov_type="cluster", reps=2, rng=1)
        assert_allclose(test.statistic, expected, rtol=1e-4)


@pytest.mark.parametrize("name", ["exchangeable", "REML"])
def test_sets_estimates_and_tables(name):
    res = FITS[name](DATA.assign(z=DATA.z.mask(DATA.index == 5)).dropna())
    model = be.wrap(res)
    assert_crossings(model, "x", 1e-3)
    fit = model.bootstrap_fit(**RUN)
    assert_allclose([fit.params, fit.bse], [res.params[:3], res.bse[:3]], rtol=1e-6)
    assert np.isfinite(model.bootstrap_params(**RUN).conf_int(0.3, kind="bca")).all(axis=None)
    assert model.bootstrap_test("x", cluster="g", **RUN).pvalue == fit.pvalues["x"]
    assert 0 < model.bootstrap_test("x", iterate="fdb", **RUN).pvalue < 1


@settings(max_examples=4, deadline=None, derandomize=True)
@given(st.integers(0, 1000), st.sampled_from(["exchangeable", "REML"]))
def test_units_and_the_order_within_groups_do_not_matter(seed, name):
    moved = DATA.sample(frac=1, random_state=seed).assign(x=lambda data: 100 * data.x)
    first, second = (
        FITS[name](data.sort_values("g", kind="stable")).bootstrap_test("x", **RUN)
        for data in (DATA, moved)
    )
    assert_allclose(first.boot_statistics, second.boot_statistics, atol=1e-3)


def test_a_variance_of_zero_in_a_sample_is_no_failure():
    data = DATA.assign(y=np.random.default_rng(0).normal(size=len(DATA)) + 0.15 * DATA.y)
    test = mixed()(data).bootstrap_test("x", **RUN)
    assert (test.reps, test.failed) == (99, 0)


def test_standard_errors_that_the_data_do_not_give_get_a_warning():
    res = mixed()(DATA)
    res._results.normalized_cov_params /= 4
    with pytest.warns(be.BootstrapWarning, match="0.5 times"):
        res.bootstrap_test("x", **RUN)


def test_what_cannot_be_repeated_is_refused():
    model = be.wrap(FITS["REML"](DATA))
    for options, message in [
        ({"cluster": "half"}, "split the groups"),
        ({"cluster": False}, "split the groups"),
        ({"method": be.Pairs(nested=True)}, "repeat rows"),
        ({"method": "wild"}, "drawn groups"),
        ({"cov_type": "HC1"}, "ignore the model's groups"),
        ({"statistic": "lr"}, "without a null"),
    ]:
        with pytest.raises(be.BootstrapError, match=message):
            model.bootstrap_test("x", **options)

    class Own(sm.cov_struct.Exchangeable):
        pass

    constraint = np.array([[0.0, 1.0]]), np.zeros(1)
    for res, message in [
        (smf.gee("y ~ x", "g", DATA, cov_struct=Own()).fit(), "working correlation Own"),
        (smf.gee("y ~ x", "g", DATA, constraint=constraint).fit(), "constraint"),
        (gee(columns={"weights": "exposure"})(DATA), "vary within groups"),
        (smf.gee("count ~ x", "g", DATA).fit(start_params=[9.0, 9.0], maxiter=0), "converges"),
        (smf.mixedlm("y ~ x", DATA, groups=np.ones(len(DATA))).fit(), "one group"),
    ]:
        with pytest.raises(be.BootstrapError, match=message):
            be.wrap(res)
