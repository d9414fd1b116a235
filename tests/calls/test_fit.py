"""bootstrap_fit gives the figures of the tests and the sets that it stands for."""

import pickle

import numpy as np
import pytest
import statsmodels.api as sm
import statsmodels.formula.api as smf
from hypothesis import given
from hypothesis import strategies as st
from linearmodels import PanelOLS
from numpy.testing import assert_allclose
from scipy import special

import bootstrap_econ as be
from tests.support import every_model
from tests.support.events import EVENT, event_study, states
from tests.support.helpers import COLLINEAR, DOUBTS, FAILURES, clustered, each_pair, notes, refit

pytestmark = DOUBTS
DATA = clustered()
RES = smf.ols("y ~ x + z", DATA).fit()
RUN = {"reps": 199, "rng": 1}


@every_model.each
def test_every_model_gives_its_tests_and_sets(name):
    model, term, run = every_model.fit(name), every_model.term(name), {"reps": 19, "rng": 1}
    fit, test = model.bootstrap_fit(term, alpha=0.2, **run), model.bootstrap_test(term, **run)
    assert (fit.pvalues[term], fit.params[term]) == (test.pvalue, model.params[term])
    wald = model.bootstrap_test(term, statistic="t", reps=1, method=test.dgp.method)
    assert fit.tvalues[term] == pytest.approx(wald.statistic, rel=1e-3)
    if name in ("OLS", "Probit", "IV", "AR"):
        found = model.bootstrap_conf_int(term, alpha=0.2, **run)[term]
        assert fit.conf_int().loc[term].tolist() == [found.lower, found.upper]


@FAILURES
@each_pair(
    options=[
        {},
        {"cluster": "g"},
        {"cluster": ["g", "h"]},
        {"cluster": "h"},
        {"method": "residual"},
        {"cluster": "g", "restricted": False},
        {"statistic": "lm"},
    ],
    term=["x", "x - 2*z + 1"],
)
def test_shared_draws_give_the_same_figures(options, term):
    fit = RES.bootstrap_fit([term, "z"], **options, **RUN)
    test = RES.bootstrap_test(f"{term} = 0", **options, **RUN)
    row = fit.to_frame().loc[term]
    assert (row.pvalue, row.reps, row.failed) == (test.pvalue, test.reps, test.failed)
    assert row.asymptotic_pvalue == test.asymptotic_pvalue
    for alpha in (0.05, 0.1):
        found = RES.bootstrap_conf_int(term, alpha=alpha, **options, **RUN)[term]
        assert_allclose(fit.conf_int(alpha).loc[term], [found.lower, found.upper], 1e-9)


def test_the_seed_repeats_an_unseeded_fit():
    fit = RES.bootstrap_fit("x", reps=199)
    assert fit.to_frame().equals(RES.bootstrap_fit("x", reps=199, rng=fit.seed).to_frame())


def test_standard_errors_and_r_squared_are_the_fits_own():
    res = smf.wls("y ~ x + z", DATA, weights=DATA.w).fit("pinv", "cluster", {"groups": DATA.g})
    fit = res.bootstrap_fit(**RUN)
    assert_allclose([fit.bse, fit.tvalues], [res.bse, res.tvalues])
    assert_allclose([fit.rsquared, fit.rsquared_adj], [res.rsquared, res.rsquared_adj])
    through_zero = smf.ols("y ~ 0 + x", DATA).fit()
    assert through_zero.bootstrap_fit(**RUN).rsquared_adj == pytest.approx(
        through_zero.rsquared_adj
    )
    data = states()
    panel = PanelOLS.from_formula("y ~ x + EntityEffects", data.set_index(["state", "year"]))
    res = panel.fit(cov_type="clustered", cluster_entity=True)
    fit, dummies = be.bootstrap_fit(res, **RUN), smf.ols("y ~ x + C(state)", data).fit()
    assert_allclose(fit.bse, res.std_errors)
    assert_allclose([fit.rsquared, fit.rsquared_adj], [dummies.rsquared, dummies.rsquared_adj])
    assert fit.__maketables_stat__("r2_within") == pytest.approx(res.rsquared)


@COLLINEAR
def test_a_term_that_cannot_be_tested_keeps_its_row():
    res = smf.ols("y ~ x + z + I(2 * z)", DATA).fit()
    with pytest.warns(be.BootstrapWarning, match="have no estimates"):
        fit = res.bootstrap_fit(**RUN)
    assert fit.params.isna().equals(fit.pvalues.isna())
    assert fit.pvalues.isna().tolist() == [False, False, True, True]
    assert "z is not tested" in notes(fit)
    assert fit.conf_int(uniform=True).lower.isna().tolist() == [False, False, True, True]
    with pytest.raises(be.BootstrapError, match="not estimable"):
        res.bootstrap_fit("z")


def weakly_identified():
    rng = np.random.default_rng(5)
    data = DATA.assign(a=rng.normal(size=200), e=lambda d: d.y + rng.normal(size=200))
    return be.BootstrapIV2SLS.from_formula("y ~ [e ~ a]", data)


@pytest.mark.filterwarnings("ignore::bootstrap_econ.BootstrapWarning")
def test_an_unbounded_or_broken_set_is_marked():
    model = weakly_identified()
    fit = model.bootstrap_fit("e", statistic="ar", alpha=0.5, **RUN)
    found = model.bootstrap_conf_int("e", statistic="ar", alpha=0.5, **RUN)["e"]
    assert len(found.intervals) == 2
    assert " U " in fit.to_frame().loc["e", "set"]
    assert repr(found) in fit.summary().as_text()
    assert "in pieces" in notes(fit)
    assert "unbounded" in notes(fit)
    with pytest.warns(be.BootstrapWarning, match="not an interval"):
        assert fit.conf_int().loc["e"].tolist() == [-np.inf, np.inf]
    assert {"<", ">"} <= {line.get_marker() for line in fit.plot().lines}


def test_the_band_equals_a_plain_construction():
    res = smf.ols(f"y ~ {EVENT} + C(state) + C(year)", states(count=16, treated=8, years=5)).fit()
    fit = res.bootstrap_fit(EVENT, cluster="state", reps=99, rng=1)
    dgp, maxima = be.wrap(res).dgp(cluster="state"), []
    places = res.params.index.get_indexer(fit.params.index)
    for sample in dgp.sample(99, 1):
        again, covariance = refit(sample, "cluster")
        ratios = (again.params - res.params.to_numpy())[places] / np.sqrt(
            np.diag(covariance)[places]
        )
        maxima.append(np.abs(ratios).max())
    reach, own = np.sort(maxima)[94] * fit.bse, fit.conf_int()
    band = fit.conf_int(uniform=True)
    assert_allclose(band.upper, np.maximum(fit.params + reach, own.upper))
    assert_allclose(band.lower, np.minimum(fit.params - reach, own.lower))
    joint = np.mean(np.array(maxima) >= fit.tvalues.abs().max())
    assert f"{joint:.4f}" in fit.summary(uniform=True).as_text()


def test_combinations_and_functions_share_the_band_of_their_coefficients():
    options = {"cluster": "g", "restricted": False, **RUN}
    plain = RES.bootstrap_fit(["x", "z"], **options).conf_int(uniform=True)
    mixed = RES.bootstrap_fit(["2*x", lambda params: 3 * params["z"]], **options)
    assert_allclose(mixed.conf_int(uniform=True), plain.mul([2, 3], axis=0), 1e-5)


@pytest.mark.parametrize("kind", [None, "normal", "percentile"])
@pytest.mark.slow
def test_independent_estimates_get_sidaks_band(kind):
    groups = np.arange(4000) % 5
    res = sm.OLS(np.random.default_rng(0).normal(size=4000), np.eye(5)[groups]).fit()
    estimates = res.bootstrap_params(method="parametric", rng=1)
    band = estimates.conf_int(kind=kind, uniform=True)
    sidak = special.ndtri(0.5 + 0.95 ** (1 / 5) / 2)
    assert ((band.upper - band.lower) / 2 / res.bse).mean() == pytest.approx(sidak, abs=0.05)


@pytest.mark.parametrize("kind", ["symmetric", "percentile"])
def test_the_band_of_one_estimate_is_its_interval(kind):
    estimates = RES.bootstrap_params(lambda params: params["x"] / params["z"], reps=999, rng=1)
    assert_allclose(estimates.conf_int(kind=kind, uniform=True), estimates.conf_int(kind=kind))


def test_bands_of_plain_data_and_their_refusals():
    means = be.bootstrap(DATA[["x", "z"]], lambda d: d.mean(), **RUN)
    assert (means.conf_int(uniform=True).upper > means.conf_int(kind="normal").upper).all()
    with pytest.raises(be.BootstrapError, match="no simultaneous band"):
        means.conf_int(kind="bca", uniform=True)
    with pytest.raises(be.BootstrapError, match="needs bootstrap replications"):
        be.jackknife(DATA.x, np.mean).conf_int(uniform=True)
    with pytest.warns(be.BootstrapWarning, match="spans all the replications"):
        means.conf_int(0.01, "percentile", uniform=True)


@given(st.floats(1e-3, 1e3), st.integers(0, 99))
def test_units_and_the_order_of_rows_do_not_matter(unit, seed):
    data = states(count=10, treated=5, years=4)
    other = data.assign(y=unit * data.y).sample(frac=1, random_state=seed)
    one, two = (event_study(d).bootstrap_fit(cluster="state", reps=1024) for d in (data, other))
    assert two.pvalues.equals(one.pvalues)
    assert_allclose(two.conf_int(uniform=True), unit * one.conf_int(uniform=True), 1e-6)


def test_a_pickled_fit_finds_its_sets():
    fit = RES.bootstrap_fit(cluster="g", **RUN)
    assert pickle.loads(pickle.dumps(fit)).to_frame(0.1).equals(fit.to_frame(0.1))


def test_a_variable_stands_for_its_dummies_and_mistakes_are_named():
    model = event_study(states(count=12, treated=6, years=4), f"{EVENT} + x")
    for term in ("rel", "C(rel)"):
        fit = model.bootstrap_fit(term, **RUN)
        assert list(fit.params.index) == list(model.params.index[:3])
    with pytest.raises(be.BootstrapError, match="not select names"):
        model.bootstrap_fit(lambda name: "rel" in name)
    with pytest.raises(be.BootstrapError, match="Pass the fitted model that it came from"):
        be.marginal_effects(fit)
    with pytest.raises(be.BootstrapError, match="has an estimate"):
        fit.plot(reference=0)
    with pytest.warns(be.BootstrapWarning, match="these are 5% intervals"):
        fit.to_frame(0.95)
    with pytest.raises(AttributeError, match="use bootstrap_fit"):
        _ = model.bootstrap_params(**RUN).tvalues


def test_a_jump_at_the_end_of_the_range_does_not_stop_the_other_effects():
    res = smf.ols("y ~ x + I(h > 0)", DATA).fit()
    effects = be.marginal_effects(res, **RUN)
    assert effects.params.to_dict() == pytest.approx({"x": res.params["x"]})


def test_clusters_in_a_formula_give_students_p_value():
    clustered_fit = be.BootstrapOLS.from_formula("y ~ x + z", DATA, cluster="g").bootstrap_fit(
        "x", **RUN
    )
    assert clustered_fit.to_frame().equals(RES.bootstrap_fit("x", cluster="g", **RUN).to_frame())
    assert "of the LM test" in notes(RES.bootstrap_fit("x", statistic="lm", reps=19))
