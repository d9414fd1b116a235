"""pyfixest's linear fits give its own statistics, and the P values of the same model elsewhere."""

import copy
import pickle

import linearmodels as lm
import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import bootstrap_econ as be
from bootstrap_econ.errors import ignoring
from tests.support.panels import firms

pf = pytest.importorskip("pyfixest")

DATA = firms()
RUN = {"reps": 199, "rng": 1}
STATE, BOTH = {"CRV1": "state"}, {"CRV1": "state + year"}
TWO_WAY = "y ~ x + v | firm + year"


def feols(formula, data=DATA, **options):
    with ignoring(Warning):
        return pf.feols(formula, data, **options)


def quietly(call, *args, **options):
    """Run a call on data that are too few, or too regular, for the checks to pass."""
    with ignoring(be.BootstrapWarning):
        return call(*args, **RUN, **options)


@pytest.mark.parametrize(
    ("formula", "options"),
    [
        (TWO_WAY, {"vcov": "iid"}),
        (TWO_WAY, {"vcov": "iid", "ssc": pf.ssc(k_fixef="none"), "weights": "w"}),
        (TWO_WAY, {"vcov": "hetero", "weights": "copies", "weights_type": "fweights"}),
        (TWO_WAY, {"vcov": STATE, "weights": "copies", "weights_type": "fweights"}),
        (TWO_WAY, {"vcov": STATE, "ssc": pf.ssc(k_adj=False, G_adj=False)}),
        (TWO_WAY, {"vcov": BOTH}),
        (TWO_WAY, {"vcov": BOTH, "ssc": pf.ssc(G_df="conventional")}),
        ("y ~ x + v | firm", {"vcov": {"CRV3": "region"}}),
        ("y ~ x + np.log(w) + x:v | firm + region^year", {"vcov": STATE, "weights": "w"}),
        ("y ~ x + C(region)", {"vcov": "HC2"}),
        ("y ~ x + v", {"vcov": "HC3", "weights": "w"}),
        ("y ~ x + v", {"vcov": {"CRV3": "state"}}),
        ("y ~ v | firm + year | x ~ z", {"vcov": STATE, "weights": "w"}),
        ("y ~ v | firm | x ~ z + I(z**3)", {"vcov": "iid"}),
        ("y ~ v | x ~ z", {"vcov": "hetero"}),
    ],
)
def test_statistics_and_asymptotic_pvalues_are_the_fits(formula, options):
    res = feols(formula, **options)
    wrapper = be.wrap(res)
    method = "residual" if options["vcov"] == "iid" else "auto"
    for name in res.coef().index:
        test = quietly(wrapper.bootstrap_test, name, method=method)
        assert_allclose(test.statistic, res.tstat()[name], 1e-5)
        assert_allclose(test.asymptotic_pvalue, res.pvalue()[name], 1e-4, 1e-12)
    assert not any("standard error" in note or "known only" in note for note in wrapper._fit.notes)


def test_one_coefficient_keeps_the_factors_of_each_dimension():
    res = feols("y ~ x | firm", vcov=BOTH, ssc=pf.ssc(G_df="conventional"))
    own = be.BootstrapOLS.from_formula("y ~ x", DATA, absorb="firm")
    expected = quietly(own.bootstrap_test, "x", cluster=["state", "year"])
    ratios = quietly(be.bootstrap_test, res, "x").boot_statistics / expected.boot_statistics
    assert_allclose(ratios, res.tstat()["x"] / expected.statistic, 1e-6)


@pytest.mark.parametrize("method", ["wild", pytest.param("pairs", marks=pytest.mark.slow)])
def test_pvalues_do_not_depend_on_how_the_model_was_fitted(method):
    panel, effects = DATA.set_index(["firm", "year"]), DATA[["firm", "year"]].astype("category")
    fits = [
        (feols(TWO_WAY, vcov=STATE, weights="w"), None),
        (feols(TWO_WAY, weights="w"), "state"),
        (feols("y ~ x + v + C(year) | firm", weights="w"), DATA.state),
        (
            lm.PanelOLS(
                panel.y, panel[["x", "v"]], weights=panel.w, entity_effects=True, time_effects=True
            ).fit(),
            panel.state,
        ),
        (
            lm.AbsorbingLS(DATA.y, DATA[["x", "v"]], absorb=effects, weights=DATA.w).fit(),
            DATA.state,
        ),
        (
            be.BootstrapOLS.from_formula("y ~ x + v", DATA, absorb=["firm", "year"], weights="w"),
            "state",
        ),
    ]
    if method == "wild":
        fits += [(smf.wls("y ~ x + v + C(firm) + C(year)", DATA, weights=DATA.w).fit(), "state")]
    tests = [
        be.bootstrap_test(res, "x = 0.2", cluster=by, method=method, **RUN) for res, by in fits
    ]
    assert 0.01 < tests[0].pvalue < 0.99
    assert {test.pvalue for test in tests} == {tests[0].pvalue}


def test_instruments_give_the_pvalues_of_absorb():
    res = feols("y ~ v | firm + year | x ~ z", vcov=STATE)
    own = be.BootstrapIV2SLS.from_formula("y ~ v + [x ~ z]", DATA, absorb=["firm", "year"])
    for statistic in ("t", "ar"):
        test = be.bootstrap_test(res, "x", statistic=statistic, **RUN)
        assert (
            test.pvalue
            == own.bootstrap_test("x", statistic=statistic, cluster="state", **RUN).pvalue
        )


def test_frequency_weights_are_repeated_rows():
    res = feols(TWO_WAY, vcov="hetero", weights="copies", weights_type="fweights")
    long = feols(TWO_WAY, DATA.loc[DATA.index.repeat(DATA.copies)], vcov="hetero")
    for cluster in (None, "state"):
        ours, theirs = (
            quietly(be.bootstrap_test, each, "x", cluster=cluster) for each in (res, long)
        )
        assert_allclose(ours.boot_statistics, theirs.boot_statistics, 1e-5)
    with pytest.raises(be.BootstrapError, match="counts of rows.*aweights"):
        be.wrap(feols(TWO_WAY, weights="w", weights_type="fweights"))


def test_clusters_follow_the_rows_that_the_fit_kept():
    data = DATA.sample(frac=1, random_state=0).assign(twice=lambda frame: 2 * frame.x)
    data.loc[[3, 60], "v"] = np.nan
    data.loc[[10, 163], "firm"] = 98, 99
    res = feols("y ~ x + v + twice | firm", data)
    kept = data.dropna().query("firm < 98")
    own = be.BootstrapOLS.from_formula("y ~ x + v", kept, absorb="firm")
    expected = own.bootstrap_test("x", cluster="state", **RUN)
    for cluster in ("state", data.state, data.state + 1, data.state.to_numpy(), list(kept.state)):
        test = be.bootstrap_test(res, "x", cluster=cluster, **RUN)
        assert_allclose(test.boot_statistics, expected.boot_statistics, 1e-6)
    assert "twice: dropped by pyfixest as collinear." in test.notes
    for cluster, cause in (DATA.state, "does not follow"), (data.state.rename("s"), "unsorted"):
        with pytest.raises(be.BootstrapError, match=f"discards the data's index.*{cause}"):
            be.bootstrap_test(res, "x", cluster=cluster)


def test_a_covariance_that_was_changed_later_is_the_one_used():
    res = feols(TWO_WAY).vcov(STATE)
    assert_allclose(be.bootstrap_test(res, "x", **RUN).statistic, res.tstat()["x"], 1e-6)
    res.vcov("hetero")
    assert_allclose(quietly(be.bootstrap_test, res, "x").statistic, res.tstat()["x"], 1e-6)


@pytest.mark.parametrize(
    ("term", "reference"),
    [("i(rel, ref=-1)", -1), ("i(rel, w, ref=0)", 0), ("i(rel)", -3), ("C(rel)", -3)],
)
def test_a_term_names_its_columns_and_its_reference_period(term, reference):
    res = feols(f"y ~ x + {term} | firm + year", vcov=STATE)
    wrapper = be.wrap(res)
    assert wrapper._fit.references == {term: reference}
    assert not wrapper._fit.notes
    fit = quietly(wrapper.bootstrap_fit, term)
    assert_allclose(fit.bse, res.se().drop("x"), 1e-5)
    assert list(fit.params.index) == list(res.coef().index[1:])


def test_lags_and_few_treated_clusters_are_seen_through_the_effects():
    data = DATA.assign(
        lag=DATA.groupby("firm").y.shift(), post=(DATA.state < 1) & (DATA.year > 2004)
    )
    own = be.BootstrapOLS.from_formula("y ~ lag + x", data, absorb="firm")
    expected = quietly(own.bootstrap_test, "lag", cluster="state")
    test = quietly(be.bootstrap_test, feols("y ~ lag + x | firm", data, vcov=STATE), "lag")
    assert be.wrap(feols("y ~ lag + x | firm", data))._fit.dynamics.chains is not None
    assert test.pvalue == expected.pvalue
    res = feols("y ~ I(1 * post) | firm + year", data, vcov=STATE)
    notes = be.bootstrap_test(res, "I(1 * post)", **RUN).notes
    assert any("Only 1 of the 12 clusters is treated" in note for note in notes)


def test_a_term_outlives_a_collinear_column():
    res = feols(
        "y ~ w + i(year, ref=2001) | firm", DATA.assign(w=1.0 * (DATA.year == 2007)), vcov=STATE
    )
    assert be.wrap(res)._fit.terms["i(year, ref=2001)"] == [1, 2, 3, 4, 5]


def test_a_column_that_cannot_be_made_again_is_read_without_its_effects():
    res = feols("y ~ x + I(v.shift()) | firm", vcov=STATE)
    test = be.bootstrap_test(res, "I(v.shift())", **RUN)
    assert_allclose(test.statistic, res.tstat().iloc[1], 1e-6)
    assert any("known only with the effects removed" in note for note in test.notes)


def test_marginal_effects_follow_the_formula():
    res = feols("y ~ x + I(x**2) + x:v | firm", vcov=STATE)
    slope = res.coef() @ [1, 2 * DATA.x.mean(), DATA.v.mean()]
    assert_allclose(be.marginal_effects(res, "x", **RUN).params, slope, 1e-6)


def test_the_fit_is_left_as_it_was():
    res = feols("y ~ x + i(rel, ref=-1) | firm", vcov=STATE)
    data, state = res._data.copy(), pickle.dumps(res._model_spec["second_stage"].rhs.encoder_state)
    be.bootstrap_test(res, "x", **RUN)
    pd.testing.assert_frame_equal(res._data, data)
    assert pickle.dumps(res._model_spec["second_stage"].rhs.encoder_state) == state


@settings(max_examples=4, derandomize=True, deadline=None)
@given(st.integers(0, 1000), st.floats(0.01, 1000))
def test_the_statistic_ignores_units_labels_and_row_order(seed, unit):
    data = DATA.sample(frac=1, random_state=seed).assign(
        x=DATA.x * unit, firm="f" + DATA.firm.astype(str)
    )
    test = be.bootstrap_test(feols(TWO_WAY, data, vcov=STATE), "x", **RUN)
    assert_allclose(test.statistic, feols(TWO_WAY, vcov=STATE).tstat()["x"], 1e-5)


def test_fits_that_cannot_be_read_are_refused_by_name():
    treated = DATA.assign(d=(DATA.rel >= 0))
    with ignoring(Warning):
        two_step = pf.did2s(treated, "y", "~ 0 | firm + year", "~ d", "d", "state")
        median = pf.quantreg("y ~ x", DATA)
    for res, message in [
        (feols(TWO_WAY, lean=True), "lean=True"),
        (feols(TWO_WAY, store_data=False), "store_data=False"),
        (feols("y + v ~ x"), "FixestMulti.*fetch_model"),
        (feols("y ~ 1 | firm"), "no coefficient"),
        (two_step, "pyfixest.did2s.*relabel=True"),
        (median, "pyfixest.Quantreg.*BootstrapQuantReg"),
    ]:
        with pytest.raises(be.BootstrapError, match=message):
            be.wrap(res)


def test_a_covariance_without_a_counterpart_needs_cov_type():
    res = feols("y ~ x + v", vcov={"CRV3": "region + year"})
    kernel = copy.copy(res)
    kernel._vcov_type_detail, kernel._is_clustered = "DK", False
    for fit, name in (res, "two-way CRV3"), (kernel, "DK"):
        with pytest.raises(be.BootstrapError, match=f"pyfixest's {name}.*cov_type"):
            be.bootstrap_test(fit, "x")
        assert be.bootstrap_test(fit, "v", cov_type="cluster", cluster="state", **RUN).reps > 0


def test_private_arrays_are_checked_against_the_public_figures(monkeypatch):
    res = feols(TWO_WAY, vcov=STATE)
    changed = copy.copy(res)
    changed._data = res._data.assign(x=res._data.z)
    with pytest.raises(be.BootstrapError, match="not the estimates that its data give"):
        be.wrap(changed)
    changed = copy.copy(res)
    changed._cluster_df = res._cluster_df.assign(state=res._data.year)
    with pytest.raises(be.BootstrapError, match="standard error.*groups"):
        be.bootstrap_test(changed, "x")
    del changed._Xd
    with pytest.raises(be.UnsupportedModelError, match=f"Feols fit of pyfixest {pf.__version__}"):
        be.wrap(changed)
    monkeypatch.setattr(pf, "__version__", "0.30.2")
    with pytest.raises(be.UnsupportedModelError, match="pyfixest 0.30.2"):
        be.wrap(res)
