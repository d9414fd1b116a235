"""The bounds test, against statsmodels and a second construction of its DGPs."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from hypothesis import given, settings
from hypothesis import strategies as st
from statsmodels.tsa.ardl import ARDL, UECM
from statsmodels.tsa.vector_ar.vecm import VECM

import bootstrap_econ as be
from tests.support.ardl import DATA, related_series

RUN = {"reps": 19, "rng": 1}
X = DATA[["x", "w"]]
RES = UECM(DATA.y, 2, X, 2).fit()
TRENDS = {1: "n", 2: "c", 3: "c", 4: "ct", 5: "ct"}
TIED = {2: ["const"], 4: ["trend"]}


def statistics(res, case=3):
    """Return the three statistics of a UECM fit."""

    def f(names):
        estimates, covariance = res.params[names], res.cov_params().loc[names, names]
        return estimates @ np.linalg.solve(covariance, estimates) / len(names)

    others = [name for name in ("x.L1", "w.L1") if name in res.params]
    return [f([*TIED.get(case, []), "y.L1", *others]), res.tvalues["y.L1"], f(others)]


def frame(sample):
    columns = {"y": sample.endog, "x": sample.exog[:, 0], "w": sample.exog[:, 1]}
    return pd.DataFrame(columns, DATA.index)


def assert_same(first, second):
    for label, test in first.items():
        assert test.statistic == pytest.approx(second[label].statistic, rel=1e-6)
        np.testing.assert_allclose(test.boot_statistics, second[label].boot_statistics, rtol=1e-5)


@pytest.mark.parametrize("case", TRENDS)
def test_the_first_statistic_is_that_of_statsmodels(case):
    res = UECM(DATA.y, 2, X, 2, trend=TRENDS[case]).fit()
    table = be.bounds_test(res, None if case % 2 else case, **RUN)
    theirs = res.bounds_test(case)
    expected = theirs.statistic if hasattr(theirs, "statistic") else theirs.stat
    assert table["F overall"].statistic == pytest.approx(expected)
    assert table.overall_pvalue == table.pvalue.max()


@pytest.mark.parametrize(
    ("case", "options", "covariance"),
    [
        (1, {"order": 1}, {}),
        (2, {"order": {"w": 3, "x": 1}, "fixed": DATA[["d"]]}, {"cov_type": "HC3"}),
        (3, {"order": {"x": None, "w": 2}, "seasonal": True, "hold_back": 7}, {}),
        (4, {"order": 2, "causal": True}, {}),
        (5, {"order": 2}, {"cov_type": "HAC", "cov_kwds": {"maxlags": 2}}),
    ],
)
def test_refits_of_the_samples_give_the_statistics(case, options, covariance):
    def fit(data):
        return UECM(data.y, 2, data[["x", "w"]], trend=TRENDS[case], **options).fit(**covariance)

    table = be.bounds_test(fit(DATA), case, **RUN)
    assert [test.statistic for test in table.values()] == pytest.approx(statistics(fit(DATA), case))
    for place, test in enumerate(table.values()):
        refit = fit(frame(next(test.dgp.sample(19, rng=1))))
        assert test.boot_statistics[0] == pytest.approx(statistics(refit, case)[place])


def equations(data):
    """Return the changes and every regressor of the equations of RES."""
    changes = data.diff()
    parts = [data.shift().add_suffix(".L1")]
    parts += [changes.shift(lag).add_prefix("D.").add_suffix(f".L{lag}") for lag in (0, 1)]
    return changes[2:], pd.concat(parts, axis=1).drop(columns="D.y.L0").assign(const=1.0)[2:]


@pytest.mark.parametrize("scheme", [be.Wild(transform="none"), be.Residual(rescale="none")])
@pytest.mark.parametrize(("rank", "dropped"), [(0, ["x.L1", "w.L1"]), (2, [])])
def test_each_dgp_is_a_restricted_equation_and_a_marginal_model(scheme, rank, dropped):
    table = be.bounds_test(RES, method=scheme, exog_rank=rank, **RUN)
    nulls = [["y.L1", "x.L1", "w.L1"], ["y.L1"], ["x.L1", "w.L1"]]
    changes, regressors = equations(DATA[["y", "x", "w"]])
    marginal = ["y.L1", "D.x.L0", "D.w.L0", *dropped]
    for test, null in zip(table.values(), nulls, strict=True):
        omitted = {"y": null, "x": marginal, "w": marginal}
        fits = {v: sm.OLS(changes[v], regressors.drop(columns=omitted[v])).fit() for v in omitted}
        sample = frame(next(test.dgp.sample(19, rng=1)))
        new, rows = equations(sample)
        errors = np.array([new[v] - rows[f.params.index] @ f.params for v, f in fits.items()])
        resid = np.array([fit.resid for fit in fits.values()])
        assert np.array_equal(sample[:2], DATA[["y", "x", "w"]][:2])
        assert not np.allclose(errors, resid)
        if scheme.name == "wild":
            np.testing.assert_allclose(errors, resid * np.sign(errors[0] / resid[0]), atol=1e-8)
        else:
            distances = np.abs(errors[:, :, None] - resid[:, None]).max(axis=0)
            assert distances.min(axis=1).max() < 1e-8


@pytest.mark.parametrize(("case", "deterministic"), [(2, "ci"), (3, "co")])
def test_the_marginal_model_of_reduced_rank_is_johansens(case, deterministic):
    table = be.bounds_test(UECM(DATA.y, 1, X, 1).fit(), case, exog_rank=1, **RUN)
    marginal = table["F overall"].dgp._dgp.model.marginal
    expected = VECM(X, k_ar_diff=0, coint_rank=1, deterministic=deterministic).fit()
    np.testing.assert_allclose(marginal.params[:, 1:], expected.alpha @ expected.beta.T, atol=1e-8)


@pytest.mark.parametrize("rank", [0, 1, 2])
def test_the_criterion_counts_the_stationary_regressors(rank):
    data = np.random.default_rng(0).standard_normal((400, 3))
    data[:, : 3 - rank] = data[:, : 3 - rank].cumsum(axis=0)
    table = be.bounds_test(UECM(data[:, 0], 1, data[:, 1:], 1).fit(), **RUN)
    assert f"{rank} of 2" in str(table.summary())


def test_an_ardl_is_tested_in_its_error_correction_form():
    assert_same(*(be.bounds_test(res, **RUN) for res in (RES, ARDL(DATA.y, 2, X, 2).fit())))
    res = ARDL(DATA.y, [1, 4], X, {"x": [0, 3], "w": 0}).fit()
    own, others = "y.L1 + y.L4 = 1", "x.L0 + x.L3 = 0, w.L0 = 0"
    table = be.bounds_test(res, **RUN)
    for test, null in zip(table.values(), [f"{own}, {others}", own, others], strict=True):
        sample = frame(next(test.dgp.sample(19, rng=1)))
        refit = ARDL(sample.y, [1, 4], sample[["x", "w"]], {"x": [0, 3], "w": 0}).fit()
        power = 2 if null == own else 1
        for value, fit in [(test.statistic, res), (test.boot_statistics[0], refit)]:
            assert value**power == pytest.approx(float(fit.f_test(null).fvalue))


def test_seasonal_dummies_may_stand_for_the_constant():
    fits = [UECM(DATA.y, 2, X, 2, trend=trend, seasonal=True).fit() for trend in "nc"]
    for case in (2, None):
        assert_same(*(be.bounds_test(res, case, **RUN) for res in fits))


@settings(max_examples=5, deadline=None, derandomize=True)
@given(st.floats(-3, 3), st.floats(-1e3, 1e3), st.sampled_from([2, 3]))
def test_units_origins_and_the_order_of_columns_do_not_matter(power, shift, case):
    other = UECM(-3 * DATA.y.to_numpy() + shift, 2, 10**power * (X.to_numpy()[:, ::-1] + shift), 2)
    assert_same(*(be.bounds_test(res, case, method="wild", **RUN) for res in (RES, other.fit())))


def test_a_break_in_a_regressors_variance_puts_the_residual_bootstrap_in_doubt():
    errors = np.random.default_rng(0).standard_normal((200, 2))
    for late in (1, 10):
        x = (errors[:, 1:] * np.repeat([1, late], 100)[:, None]).cumsum(axis=0)
        res = UECM(errors[:, 0].cumsum(), 1, x, 1).fit()
        summary = str(be.bounds_test(res, method="residual", **RUN).summary())
        assert ("Doubtful" in summary) == (late == 10)
    assert be.bounds_test(res, **RUN)["F overall"].dgp.method.name == "wild"


def test_it_saves_and_loads(tmp_path):
    table = be.bounds_test(UECM(DATA.w, 1, DATA[["x"]], 1).fit(), **RUN)
    table.save(tmp_path / "bounds.boot")
    loaded = be.load(tmp_path / "bounds.boot")
    assert isinstance(loaded, be.BootstrapTestTable)
    assert loaded.overall_pvalue == table.pvalue.max() > table.pvalue.min()
    assert str(loaded.summary()) == str(table.summary())


def test_explosive_series():
    mild, wild = (related_series(root=root) for root in (1.08, 1.25))
    with pytest.warns(be.BootstrapWarning, match="explosive"):
        be.bounds_test(UECM(mild.y, 1, mild[["x"]], 1).fit(), **RUN)
    with pytest.raises(be.BootstrapError, match="explosive"):
        be.bounds_test(UECM(wild.y, 2, wild[["x"]], 1).fit(), **RUN)


@pytest.mark.filterwarnings("ignore::statsmodels.tools.sm_exceptions.ValueWarning")
def test_a_gap_is_warned_of():
    data = DATA.reset_index(drop=True).drop(30)
    with pytest.warns(be.BootstrapWarning, match="gap after 29"):
        be.bounds_test(UECM(data.y, 2, data[["x"]], 1).fit(), **RUN)


@pytest.mark.parametrize(
    ("model", "options", "message"),
    [
        (RES.model, {"case": 4}, "trend='ct'"),
        (RES.model, {"case": 6}, "case must be"),
        (RES.model, {"exog_rank": 3}, "exog_rank must be"),
        (RES.model, {"method": "pairs"}, "not the steps of a walk"),
        (RES.model, {"recursive": False}, "must regenerate"),
        (RES.model, {"iterate": "fdb"}, "single test"),
        (RES.model, {"cluster": np.arange(70) // 7}, "cannot allow for clusters"),
        (ARDL(DATA.y, 1, X, 1, trend="ct", fixed=np.arange(70.0)[:, None] ** 2), {}, "quadratic"),
        (ARDL(DATA.y, [2], X, 1), {}, "lacks the first lag"),
        (ARDL(DATA.y, 1), {}, "no exog"),
        (ARDL(DATA.y, 1, DATA[["x", "d"]], 0), {}, "dummy or constant d"),
        (ARDL(DATA.y, 1, X.assign(w=np.arange(70.0)), 0), {}, "exact pattern"),
        (ARDL(DATA.y[:20], 1, X[:20], {"x": [0, 6], "w": 0}), {}, "too few"),
        (sm.OLS(DATA.y, X), {}, "is for 'ARDL'"),
    ],
)
def test_refusals(model, options, message):
    with pytest.raises(be.BootstrapError, match=message):
        be.bounds_test(model.fit(), **RUN, **options)
