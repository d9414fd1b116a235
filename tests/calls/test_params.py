"""Standard errors and intervals of a fit's parameters, against refits."""

import pickle
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
import statsmodels.formula.api as smf
from numpy.testing import assert_allclose
from scipy import stats

import bootstrap_econ as be
from tests.support.fits import AR, DATA, IV, LOGIT, OLS, VAR, plain
from tests.support.helpers import COLLINEAR, FAILURES, binary, delete_one, notes

KINDS = ["normal", "percentile", "basic", "bc", "bca", "studentized", "symmetric", "shortest"]


def ratio(params):
    return params.iloc[1] / params.iloc[2]


@pytest.mark.parametrize(
    ("model", "method", "cov"),
    [
        *((OLS, method, cov) for method in ("wild", "pairs") for cov in ("HC3", "cluster", "CR3")),
        (OLS, be.Pairs(nested=True), "cluster"),
        (OLS, "residual", "nonrobust"),
        (OLS, be.Block(5, resample="rows"), "HAC"),
        (IV, "wild", "cluster"),
        (IV, "pairs", "HC3"),
        (AR, "residual", "nonrobust"),
        (AR, "wild", "HC1"),
        (VAR, "residual", "nonrobust"),
        (LOGIT, "parametric", "nonrobust"),
        (LOGIT, "pairs", "cluster"),
    ],
    ids=lambda value: str(value)[:24],
)
def test_estimates_and_their_own_errors_equal_refits(model, method, cov):
    options = {
        "method": method,
        "cov_type": cov,
        "cluster": "g" if cov in ("cluster", "CR3") else None,
    }
    boot, func = (model.bootstrap_params(f, reps=19, rng=2, **options) for f in (None, ratio))
    params, covs = map(
        np.array, zip(*(plain(model, s, cov) for s in boot.dgp.sample(19, 2)), strict=True)
    )
    assert_allclose(boot.boot_params, params, 1e-7)
    assert_allclose(boot.cov_params(), np.cov(params.T), 1e-6)
    assert_allclose(boot.bias, params.mean(axis=0) - boot.dgp.params, 1e-6)
    assert_allclose(func.boot_params["ratio"], params[:, 1] / params[:, 2], 1e-7)
    ratios = (params - boot.dgp.params.to_numpy()) / np.sqrt(np.einsum("bii->bi", covs))
    error = (
        model.params / model.bootstrap_test(statistic="t", reps=1, **options).to_frame().statistic
    )
    expected = np.column_stack(
        [model.params - error * ratios.max(axis=0), model.params - error * ratios.min(axis=0)]
    )
    assert_allclose(boot.conf_int(0.1, "studentized"), expected, 1e-6)
    slopes = np.column_stack([1 / params[:, 2], -params[:, 1] / params[:, 2] ** 2])
    delta = np.sqrt(np.einsum("bi,bij,bj->b", slopes, covs[:, 1:3, 1:3], slopes))
    assert_allclose(func._source.errors()[1][:, 1, 0], delta, 1e-4)


@pytest.mark.parametrize("cluster", [None, "g"])
def test_bca_equals_scipy_on_the_same_replications(cluster):
    boot = OLS.bootstrap_params(ratio, method="pairs", cluster=cluster, rng=1)
    model, groups = OLS.results.model, np.arange(70) if cluster is None else DATA.g.to_numpy()

    def statistic(units):
        rows = np.isin(groups, units)
        return ratio(
            pd.Series(np.linalg.lstsq(model.wexog[rows], model.wendog[rows], rcond=None)[0])
        )

    done = SimpleNamespace(bootstrap_distribution=boot.boot_params["ratio"].to_numpy())
    theirs = stats.bootstrap(
        (np.unique(groups),), statistic, n_resamples=0, bootstrap_result=done, vectorized=False
    )
    assert_allclose(
        boot.conf_int(kind="bca").iloc[0], theirs.confidence_interval, atol=0.01 * boot.bse.iloc[0]
    )
    assert_allclose(
        np.sort(boot._deletions[:, 0]),
        np.sort([ratio(pd.Series(b)) for b in delete_one(model.wendog, model.wexog, groups)]),
    )


def test_the_logits_jackknife_takes_one_newton_step():
    data, boot = binary(), LOGIT.bootstrap_params(cluster="g", method="pairs", reps=19)
    models, start = (
        [smf.logit("y ~ x + z", data[data.g != g]) for g in data.g.unique()],
        LOGIT.params,
    )
    steps = [np.linalg.solve(model.hessian(start), model.score(start)) for model in models]
    assert_allclose(boot._deletions, start.to_numpy() - steps, 1e-6)


def test_wild_and_score_errors_are_the_sandwichs():
    assert_allclose(OLS.bootstrap_params(reps=99_999, rng=1).bse, OLS.results.HC2_se, 0.01)
    for model in (OLS, LOGIT):
        boot = model.bootstrap_params(cluster="g", reps=16_384)
        options = {"cluster": "g", "cov_kwds": {"use_correction": False}, "statistic": "t"}
        errors = model.params / model.bootstrap_test(**options).to_frame().statistic
        assert_allclose(boot.bse * np.sqrt(1 - 1 / boot.reps), errors, 1e-6)
        wald = model.bootstrap_conf_int(cluster="g", restricted=False, statistic="t", reps=16_384)
        assert_allclose(
            boot.conf_int(kind="symmetric"), wald.to_frame()[["lower", "upper"]], atol=0.003
        )


def test_the_kinds_relate_as_they_should():
    boot = OLS.bootstrap_params(lambda p: np.exp(3 * p["z"]), reps=999, rng=1)
    ends = {kind: boot.conf_int(kind=kind).to_numpy()[0] for kind in KINDS}
    estimate, ordered = boot.params.iloc[0], np.sort(boot.boot_params.iloc[:, 0])
    assert_allclose(ends["percentile"], ordered[[24, 974]])
    assert_allclose(ends["basic"], 2 * estimate - ordered[[974, 24]])
    assert_allclose(ends["normal"], estimate + stats.norm.ppf([0.025, 0.975]) * ordered.std(ddof=1))
    assert_allclose(ends["symmetric"].mean(), estimate)
    assert_allclose(boot.bse_iqr, (ordered[749] - ordered[249]) / 1.34898, 1e-5)
    assert_allclose(boot.params_bc, 2 * estimate - ordered.mean())
    assert np.ptp(ends["shortest"]) < np.ptp(ends["studentized"])
    shift = stats.norm.ppf((ordered < estimate).mean())
    levels = stats.norm.cdf(2 * shift + stats.norm.ppf([0.025, 0.975]))
    assert_allclose(ends["bc"], np.quantile(ordered, levels, method="weibull"), 1e-3)
    assert "bca" in boot.summary(0.1, "bca").as_text()


def test_calibration_turns_the_percentile_interval_into_students():
    res = sm.OLS(DATA.y[:6], np.ones(6)).fit()
    boot = res.bootstrap_params(method="parametric", reps=3999, inner_reps=399, rng=1)
    ends = boot.conf_int(0.2, "calibrated").to_numpy()
    assert_allclose(ends, res.conf_int(0.2), atol=0.08 * res.bse.iloc[0])
    assert np.ptp(ends) > 1.08 * np.ptp(boot.conf_int(0.2, "percentile").to_numpy())
    assert_allclose([boot.calibrated_pvalue(end).iloc[0] for end in ends[0]], 0.2, atol=0.01)


@pytest.mark.parametrize("model", [IV, AR, VAR, LOGIT], ids=str)
@pytest.mark.slow
def test_every_kind_in_every_model(model):
    boot = pickle.loads(
        pickle.dumps(model.bootstrap_params(lambda p: p.iloc[1:3], reps=99, inner_reps=39, rng=1))
    )
    width = np.ptp(boot.conf_int(0.2).to_numpy(), axis=1)
    for kind in [*KINDS, "calibrated"]:
        assert_allclose(np.ptp(boot.conf_int(0.2, kind).to_numpy(), axis=1), width, rtol=0.5)
    assert len(boot.plot().figure.axes) == 2


def test_heavy_tails_are_noted():
    assert "standard errors of func disagree" in notes(
        OLS.bootstrap_params(lambda p: 1 / p["x"], rng=1)
    )
    assert "disagree" not in notes(OLS.bootstrap_params(rng=1))


def test_functions():
    options = {"reps": 199, "rng": 1}
    expected = OLS.bootstrap_params(**options).boot_params
    batched = OLS.bootstrap_params(lambda p: p["x"] * p["z"], n_jobs=2, **options)
    assert_allclose(batched.boot_params.iloc[:, 0], expected.x * expected.z)
    named = OLS.bootstrap_params(lambda p: {"a": p["x"], "b": 2 * p["z"]}, **options)
    assert list(named.params.index) == ["a", "b"]
    limit = expected.x.quantile(0.1)
    with pytest.warns(be.BootstrapWarning, match="func raised"):
        assert OLS.bootstrap_params(lambda p: np.log(p["x"] - limit), **options).failed == 20
    for func, message in [
        (lambda p: p["q"], "KeyError"),
        (lambda p: np.nan, "finite"),
        ("x", "function"),
    ]:
        with pytest.raises(be.BootstrapError, match=message):
            OLS.bootstrap_params(func)


@FAILURES
@COLLINEAR
def test_collinear_columns_and_lost_dummies():
    res = smf.ols("y ~ x + z + I(2 * z)", DATA).fit()
    boot = res.bootstrap_params(reps=19)
    assert list(boot.params.index) == ["Intercept", "x"]
    assert res.bootstrap_params(lambda p: p.iloc[2] + 2 * p.iloc[3], reps=19).reps == 19
    with pytest.raises(be.BootstrapError, match="not estimable"):
        res.bootstrap_params(lambda p: p["z"])
    rare = (
        smf.ols("y ~ d", DATA.assign(d=np.arange(70) < 2))
        .fit()
        .bootstrap_params(method="pairs", reps=99, rng=1)
    )
    lost = sum(not s.exog[:, 1].any() for s in rare.dgp.sample(99, 1))
    assert lost > rare.failed == 0
    assert rare.boot_params.isna().sum().tolist() == [0, lost]


def test_data_changed_before_a_later_pass_are_noticed():
    exog = sm.add_constant(DATA.x.to_numpy())
    boot = sm.OLS(DATA.y.to_numpy(), exog).fit().bootstrap_params(reps=19)
    exog[:, 1] *= 2
    with pytest.raises(be.BootstrapError, match="changed in place"):
        boot.conf_int(kind="studentized")
