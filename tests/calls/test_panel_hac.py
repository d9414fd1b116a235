"""Driscoll-Kraay and panel HAC covariances, their blocks of periods, and stacked panels."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
import statsmodels.formula.api as smf
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import bootstrap_econ as be
from bootstrap_econ.schemes.periods import BlockWeights
from tests.support.dependent_rows import common_shocks
from tests.support.helpers import assert_crossings

RUN = {"reps": 99, "rng": 1}
DATA = common_shocks(np.random.default_rng(0), effect=0.1)
GAPPY = DATA.sample(frac=0.85, random_state=0).sort_index().reset_index(drop=True)
SHUFFLED = GAPPY.sample(frac=1, random_state=1).reset_index(drop=True)
TIME, UNIT = GAPPY.t.to_numpy(), GAPPY.unit.to_numpy()
DK = {"cov_type": "hac-groupsum", "cov_kwds": {"time": "t", "maxlags": 2}}


@pytest.mark.parametrize(
    ("kind", "options"),
    [
        ("hac-groupsum", {"time": TIME}),
        ("hac-groupsum", {"time": TIME + (TIME > 9)}),
        ("hac-panel", {"groups": UNIT, "kernel": "uniform"}),
        ("hac-groupsum", {"time": TIME, "use_correction": "hac", "df_correction": False}),
        ("hac-groupsum", {"time": TIME, "use_correction": False, "maxlags": 0}),
        ("hac-panel", {"time": TIME}),
        ("hac-panel", {"groups": UNIT, "use_correction": "cluster"}),
        ("hac-panel", {"groups": UNIT, "maxlags": 0, "df_correction": False}),
    ],
)
def test_statistics_are_those_of_statsmodels(kind, options):
    options = {"maxlags": 2, **options}
    model = smf.wls("y ~ x + z", GAPPY, weights=GAPPY.w)
    res = model.fit(cov_type=kind, cov_kwds=options, use_t=True)
    named = model.fit().bootstrap_test("x", cov_type=kind, cov_kwds=options, **RUN)
    for test in (res.bootstrap_test("x", **RUN), named):
        assert_allclose(test.statistic, res.tvalues["x"])
        if test is not named or "df_correction" in options or kind == "hac-panel":
            assert_allclose(test.asymptotic_pvalue, res.pvalues["x"])
    joint, expected = res.bootstrap_test("x = 0, z = 0", **RUN), res.f_test("x = 0, z = 0")
    assert_allclose([joint.statistic, joint.asymptotic_pvalue], [expected.fvalue, expected.pvalue])


@pytest.mark.parametrize(
    ("effects", "options"),
    [
        ("1", {}),
        ("EntityEffects", {"kernel": "parzen", "bandwidth": 4, "debiased": False}),
        ("EntityEffects + TimeEffects", {"kernel": "qs", "bandwidth": 2.5}),
    ],
)
def test_statistics_are_those_of_linearmodels(effects, options):
    lm = pytest.importorskip("linearmodels")
    data = SHUFFLED.set_index(["unit", "t"]).sort_index(level=1)
    kind = lm.PooledOLS if effects == "1" else lm.PanelOLS
    model = kind.from_formula(f"y ~ x + z + {effects}", data, weights=data.w)
    res = model.fit(cov_type="driscoll-kraay", **options)
    test = be.bootstrap_test(res, "x", **RUN)
    assert_allclose([test.statistic, test.asymptotic_pvalue], [res.tstats["x"], res.pvalues["x"]])
    assert_allclose(be.bootstrap_fit(res, **RUN).bse, res.std_errors)
    same = {name: value for name, value in options.items() if name != "debiased"}
    named = be.bootstrap_test(model.fit(), "x", cov_type="kernel", cov_kwds=same, **RUN)
    assert named.pvalue == test.pvalue


@pytest.mark.parametrize("absorb", [None, ["unit"], ["unit", "t"]])
@pytest.mark.parametrize(("kind", "method"), [("hac-groupsum", "auto"), ("hac-panel", "block")])
def test_bootstrap_statistics_are_those_of_refits(absorb, kind, method):
    options = {"time": TIME, "maxlags": 2} | ({"groups": UNIT} if kind == "hac-panel" else {})
    model = be.BootstrapOLS.from_formula(
        "y ~ z + x", GAPPY, weights="w", absorb=absorb, cov_type=kind, cov_kwds=options
    )
    test = model.bootstrap_test("x", method=method, **RUN)
    formula = " + ".join(["y ~ z + x", *(f"C({name})" for name in absorb or ())])

    def refit(endog):
        rebuilt = smf.wls(formula, GAPPY.assign(y=endog), weights=GAPPY.w)
        return rebuilt.fit(cov_type=kind, cov_kwds=options).tvalues["x"]

    samples = list(test.dgp.sample(99, rng=1))[:3]
    assert_allclose([test.statistic, model.results.tvalues["x"]], refit(GAPPY.y))
    assert_allclose(test.boot_statistics[:3], [refit(sample.endog) for sample in samples])


def test_a_block_of_whole_periods_shares_one_weight():
    test = smf.ols("y ~ x", SHUFFLED).fit().bootstrap_test("x", method=be.Block(2), **DK, **RUN)
    mean = SHUFFLED.y.mean()
    for sample in list(test.dgp.sample(99, rng=1))[:5]:
        weights = ((sample.endog - mean) / (SHUFFLED.y - mean)).groupby(SHUFFLED.t)
        assert_allclose(weights.min(), weights.max())
        assert_allclose(weights.min().abs(), 1)
        assert len(set(np.flatnonzero(np.diff(np.sign(weights.min()))) % 2)) == 1


@pytest.mark.parametrize(
    ("kind", "expected"),
    [
        ("moving", [1, 0.75, 0.5, 0.25, 0]),
        ("circular", [1, 0.75, 0.5, 0.25, 0]),
        ("nonoverlapping", [1, 1, 1, 1, 0]),
        ("stationary", 0.75 ** np.arange(5)),
    ],
)
def test_the_weights_have_the_correlations_of_their_blocks(kind, expected):
    weights = BlockWeights(be.Block(4, kind), 12).draw(np.random.default_rng(0), 0, 20_000)
    assert_allclose((weights[:, :1] * weights[:, :5]).mean(axis=0), expected, atol=0.03)


@settings(max_examples=4, deadline=None, derandomize=True)
@given(st.integers(0, 1000), st.sampled_from(["hac-groupsum", "hac-panel"]))
def test_order_units_and_labels_do_not_matter(seed, kind):
    def run(data):
        res = smf.ols("y ~ x", data).fit()
        test = res.bootstrap_test("x", method="block", cov_type=kind, **RUN)
        return test.statistic, test.pvalue

    moved = GAPPY.sample(frac=1, random_state=seed)
    dates = pd.Timestamp("2000-01-01") + pd.to_timedelta(7 * moved.t, "D")
    moved = moved.assign(t=dates, y=1e4 * moved.y, unit="firm " + moved.unit.astype(str))
    assert_allclose(run(moved), run(GAPPY))


def test_sets_estimates_and_tables():
    model = be.BootstrapOLS.from_formula("y ~ x + z", SHUFFLED, absorb="unit", **DK)
    assert_crossings(model, "x", 1e-6)
    estimates = model.bootstrap_params(**RUN)
    assert_allclose(estimates.bse, model.results.bse, rtol=0.3)
    assert np.isfinite(estimates.conf_int(kind="bca")).all(axis=None)
    assert "Driscoll-Kraay, 2 lags" in str(model.bootstrap_fit(**RUN).summary())
    assert len(be.multiple_test(model, ["x = 0", "z = 0"], **RUN).to_frame()) == 2


def test_the_groups_of_a_panel_hac_fit_are_not_clusters():
    data = common_shocks(np.random.default_rng(1), 40, 6, common=0)
    options = {"groups": data.unit.to_numpy(), "maxlags": 2}
    res = smf.ols("y ~ x", data).fit(cov_type="hac-panel", cov_kwds=options)
    test = res.bootstrap_test("x", **RUN)
    assert "whole units" in " ".join(str(test.summary()).split())
    assert (
        test.pvalue == res.bootstrap_test("x", cluster="unit", cov_type="hac-panel", **RUN).pvalue
    )
    robust = res.bootstrap_test("x", cov_type="HC1", **RUN)
    assert "Clusters" not in str(robust.summary())


def test_a_dynamic_panel_keeps_the_shocks_of_a_period():
    data = DATA.assign(lag=DATA.groupby("unit").y.shift()).dropna()
    model = be.BootstrapOLS.from_formula("y ~ lag + z", data, absorb="unit", **DK)
    summary = " ".join(str(model.bootstrap_test("z", **RUN).summary()).split())
    assert "on whole periods; regenerates lag" in summary


def test_a_fit_that_misread_its_rows_keeps_its_statistic_and_warns():
    model = smf.ols("y ~ x", SHUFFLED)
    for kind, options in [
        ("hac-groupsum", {"time": SHUFFLED.t.to_numpy() + 1990}),
        ("hac-panel", {"groups": SHUFFLED.unit.to_numpy()}),
    ]:
        res = model.fit(cov_type=kind, cov_kwds={"maxlags": 1, **options})
        with pytest.warns(be.BootstrapWarning, match="Its statistic is kept"):
            assert_allclose(res.bootstrap_test("x", **RUN).statistic, res.tvalues["x"])


def test_what_cannot_be_done_is_refused():
    model = be.BootstrapOLS.from_formula("y ~ x", DATA, **DK)
    for options, message in [
        ({"method": "sieve"}, "whole periods"),
        ({"method": be.Block(resample="rows")}, "whole periods"),
        ({"method": "pairs"}, "does not keep"),
        ({"method": be.Block(24)}, "24 periods"),
        ({"cov_kwds": {"time": DATA.t.astype(str)}}, "number or a date"),
        ({"cov_kwds": {"groups": "unit"}}, "has 'groups'"),
        ({"cov_kwds": {"use_correction": True}}, "use_correction"),
        ({"cov_type": "hac-panel", "cov_kwds": {"groups": DATA.unit // 2}}, "two rows"),
    ]:
        with pytest.raises(be.BootstrapError, match=message):
            model.bootstrap_test("x", **options)
    with pytest.raises(be.BootstrapError, match="one unit at a time"):
        be.supf_test(model)
    with pytest.raises(be.BootstrapError, match="needs the rows' periods"):
        sm.OLS(DATA.y.values, DATA.x.values).fit().bootstrap_test("x1", cov_type="hac-groupsum")
    with pytest.warns(be.BootstrapWarning, match="only 24 periods"):
        model.bootstrap_test("x", method=be.Block(12), **RUN)


def test_a_stacked_panel_is_not_taken_for_a_series():
    res = smf.ols("y ~ x", DATA).fit()
    by_period = smf.ols("y ~ x", DATA.sort_values("t", ignore_index=True)).fit(
        cov_type="HAC", cov_kwds={"maxlags": 2}
    )
    absorbed = be.BootstrapOLS.from_formula("y ~ x", DATA.drop(columns="t"), absorb="unit")
    for call in [
        lambda: res.bootstrap_test("x", method="sieve", **RUN),
        lambda: by_period.bootstrap_test("x", **RUN),
        lambda: absorbed.bootstrap_test("x", method="block", **RUN),
        lambda: be.serial_test(res, **RUN),
        lambda: be.supf_test(res, **RUN),
        lambda: be.bootstrap(DATA, lambda rows: rows.y.mean(), method="block", **RUN),
    ]:
        with pytest.warns(be.BootstrapWarning, match="stacked panel.*hac-groupsum"):
            call()


def test_years_and_seasons_are_not_a_panel():
    series = DATA.rename(columns={"unit": "year", "t": "m"})
    dated = DATA.assign(date=pd.date_range("2000", periods=len(DATA)))
    for data in (series, dated):
        test = smf.ols("y ~ z", data).fit().bootstrap_test("z", method="block", **RUN)
        assert "panel" not in " ".join(test.notes)
