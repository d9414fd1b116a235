"""Forecasts against statsmodels', and paths against plain refits of the DGP's samples."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from statsmodels.tsa.ardl import ARDL, UECM
from statsmodels.tsa.vector_ar.vecm import VECM

import bootstrap_econ as be
from bootstrap_econ.errors import ignoring
from tests.support.forecasts import AHEAD, PAST, STEPS, quarterly
from tests.support.helpers import DOUBTS

pytestmark = DOUBTS
X = ["x", "z"]
RUN = {"reps": 39, "rng": 3}


def arima(*arguments, **options):
    with ignoring():
        return sm.tsa.ARIMA(*arguments, **options).fit(method_kwargs={"pgtol": 1e-9, "factr": 10})


def drawn_rows(nobs, reps=39, seed=3):
    """Return which residual each replication draws at each step."""
    stream = np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(0,))).spawn(1)[0]
    return stream.integers(nobs, size=(reps, STEPS))


def future_errors(resid, width):
    resid = np.asarray(resid)
    pool = (resid - resid.mean(axis=0)) * np.sqrt(len(resid) / (len(resid) - width))
    return pool[drawn_rows(len(resid))]


@pytest.mark.parametrize(
    "options",
    [
        {"lags": 0},
        {"lags": 2, "trend": "n", "hold_back": 5},
        {"lags": [1, 4], "trend": "ct", "seasonal": True, "exog": PAST[X]},
    ],
)
def test_autoreg_forecasts(options):
    res, exog = sm.tsa.AutoReg(PAST.y, **options).fit(), AHEAD[X] if "exog" in options else None
    ours = be.forecast_bands(res, STEPS, exog=exog, **RUN).forecast
    pd.testing.assert_series_equal(ours, res.forecast(STEPS, exog), check_names=False)


@pytest.mark.parametrize("trend", ["n", "c", "ct", "ctt"])
def test_var_forecasts(trend):
    res = sm.tsa.VAR(PAST[["y", "v"]], PAST[X]).fit(2, trend=trend)
    ours = be.forecast_bands(res, STEPS, exog=AHEAD, **RUN).forecast
    assert_allclose(ours, res.forecast(res.endog[-2:], STEPS, AHEAD[X]))
    assert list(ours) == ["y", "v"]
    assert ours.index.equals(AHEAD.index)


@pytest.mark.parametrize(
    "options",
    [
        {"order": (0, 1, 0)},
        {"order": (1, 1, 1), "trend": "t", "exog": PAST[X]},
        {"order": (1, 0, 0), "trend": "ct", "trend_offset": 7},
        {"order": (1, 1, 0), "seasonal_order": (1, 1, 0, 4)},
    ],
)
def test_arima_forecasts(options):
    res, exog = arima(PAST.level, **options), AHEAD[X] if "exog" in options else None
    ours = be.forecast_bands(res, STEPS, exog=exog, **RUN).forecast
    theirs = res.forecast(STEPS, exog=exog)
    pd.testing.assert_series_equal(ours, theirs, check_names=False, rtol=1e-5)


@pytest.mark.parametrize(
    "options",
    [
        {"lags": [1, 3], "order": {"z": [0, 2], "x": 1}, "trend": "ct", "seasonal": True},
        {"lags": 2, "order": 2, "causal": True, "hold_back": 4},
        {"lags": 0, "order": 1},
    ],
)
def test_ardl_forecasts(options):
    res = ARDL(PAST.y, exog=PAST[X], fixed=PAST[["w"]], **options).fit()
    theirs = res.forecast(STEPS, AHEAD[X], AHEAD[["w"]])
    for exog in AHEAD, AHEAD[[*X, "w"]].to_numpy():
        ours = be.forecast_bands(res, STEPS, exog=exog, **RUN).forecast
        pd.testing.assert_series_equal(ours, theirs, check_names=False)


@pytest.mark.parametrize(("lags", "causal"), [(1, False), (3, False), (2, True)])
def test_the_error_correction_form_has_the_same_paths(lags, causal):
    given = PAST.y, lags, PAST[X], {"x": 1, "z": 3}
    fits = (kind(*given, fixed=PAST[["w"]], causal=causal).fit() for kind in (ARDL, UECM))
    levels, changes = (be.forecast_bands(res, STEPS, exog=AHEAD, **RUN) for res in fits)
    pd.testing.assert_series_equal(changes.forecast, levels.forecast)
    assert_allclose(changes.boot_paths, levels.boot_paths, atol=1e-8)


@pytest.mark.parametrize("method", ["residual", "wild"])
def test_var_paths_are_those_of_refits(method):
    res = sm.tsa.VAR(PAST[["y", "v"]], PAST[X]).fit(2, trend="ct")
    bands = be.forecast_bands(res, STEPS, exog=AHEAD, bias_correct=False, method=method, **RUN)
    errors = future_errors(res.resid, len(res.params))
    for sample, shocks, path in zip(bands.dgp.sample(**RUN), errors, bands.boot_paths, strict=True):
        refit = sm.tsa.VAR(sample.endog, sample.exog).fit(2, trend="ct")
        responses = refit.ma_rep(STEPS)
        noise = [sum(responses[h - j] @ shocks[j] for j in range(h + 1)) for h in range(STEPS)]
        assert_allclose(path, refit.forecast(res.endog[-2:], STEPS, AHEAD[X]) + noise)


def test_bias_corrected_paths_are_those_of_refits():
    y = PAST.level.to_numpy()[:30]
    res = sm.tsa.AutoReg(y, 1).fit()

    def estimate(series, bias):
        root = np.polyfit(series[:-1], series[1:], 1)[0]
        trials = root - bias * np.arange(10, 0, -1) / 10
        root = next((each for each in trials if abs(each) < 1), root)
        return np.mean(series[1:] - root * series[:-1]), root

    pilot = be.BootstrapAR(res).dgp(method="residual").sample(499, 20090)
    bias = np.mean([estimate(sample.endog, 0)[1] for sample in pilot]) - res.params[1]
    bands, shares = be.forecast_bands(res, STEPS, **RUN), []
    assert_allclose(bands.dgp.params, estimate(y, bias))
    errors = future_errors(res.resid, 2)
    for sample, shocks, path in zip(bands.dgp.sample(**RUN), errors, bands.boot_paths, strict=True):
        (constant, root), last = estimate(sample.endog, bias), y[-1]
        shares.append((estimate(sample.endog, 0)[1] - root) / bias)
        assert_allclose(path, [last := constant + root * last + shock for shock in shocks])
    assert min(shares) < 0.95 < max(shares)


@pytest.mark.filterwarnings("ignore:(1 of 39|With 38) replications")
def test_arima_paths_are_those_of_refits():
    changes, exog = PAST.level.diff()[1:], PAST.x.diff()[1:]
    res = arima(PAST.level, PAST.x, order=(1, 1, 1))
    bands = be.forecast_bands(res, STEPS, exog=AHEAD.x, **RUN)
    observed = sm.tsa.ARIMA(changes, exog, order=(1, 0, 1), trend="n")
    params = bands.dgp.params.to_numpy()
    resid = observed.filter(params).standardized_forecasts_error[0]
    errors = future_errors(resid / resid.std() * params[-1] ** 0.5, 3)
    ahead = np.diff(np.append(PAST.x.iloc[-1], AHEAD.x))
    for sample, shocks, path in zip(
        bands.dgp.sample(**RUN), errors[:3], bands.boot_paths, strict=False
    ):
        refit = arima(np.diff(sample.endog), np.diff(sample.exog, axis=0), (1, 0, 1), trend="n")
        filtered = observed.filter(refit.params)
        noise = np.convolve(filtered.impulse_responses(STEPS), shocks)[:STEPS]
        plain = PAST.level.iloc[-1] + np.cumsum(filtered.forecast(STEPS, exog=ahead) + noise)
        assert_allclose(path, plain, atol=2e-3)


@pytest.mark.parametrize(
    "kind", ["AR", *(pytest.param(kind, marks=pytest.mark.slow) for kind in ("VAR", "ARIMA"))]
)
def test_long_series_give_the_normal_intervals(kind):
    past, method = quarterly(1500)[0].reset_index(drop=True), "parametric"
    if kind == "VAR":
        res = sm.tsa.VAR(past[["y", "v"]]).fit(1)
        low, high = res.forecast_interval(res.endog[-1:], STEPS)[1:]
    else:
        res = (
            sm.tsa.AutoReg(past.y, 1).fit() if kind == "AR" else arima(past.level, order=(1, 1, 0))
        )
        low, high = res.get_prediction(1500, 1499 + STEPS).conf_int().to_numpy().T
        method = "residual"
    bands = be.forecast_bands(res, STEPS, method=method, reps=2999, rng=1)
    # The standard error of each end is about 1.3% of the width, or 2.2% with drawn residuals.
    assert (abs(bands.lower - low) < 0.06 * (high - low)).all(axis=None)
    assert (abs(bands.upper - high) < 0.06 * (high - low)).all(axis=None)


@settings(max_examples=5, deadline=None, derandomize=True)
@given(st.floats(-6, 6), st.floats(-1e3, 1e3))
def test_units_and_the_order_of_variables(power, shift):
    scale, data = np.array([10**power, 1.0]), PAST[["y", "v"]]
    fits = (sm.tsa.VAR(each).fit(2) for each in (data, ((data + shift) * scale)[["v", "y"]]))
    plain, changed = (be.forecast_bands(res, STEPS, **RUN).boot_paths for res in fits)
    assert_allclose(changed[:, :, ::-1] / scale - shift, plain, atol=1e-6)


def test_a_simultaneous_band_holds_whole_paths():
    res = sm.tsa.AutoReg(PAST.y, 1).fit()
    inside = []
    for uniform in (False, True):
        bands = be.forecast_bands(res, STEPS, uniform=uniform, reps=1999, rng=1)
        paths = bands.boot_paths
        within = (paths >= bands.lower.to_numpy()) & (paths <= bands.upper.to_numpy())
        inside.append(within.all(axis=1).mean())
    assert inside[0] < 0.9 < 0.95 <= inside[1] < 0.96


def test_a_growing_series_keeps_its_root():
    y = 1.03 ** np.arange(60) * 20 + np.random.default_rng(0).normal(size=60).cumsum()
    for res in sm.tsa.AutoReg(y, 1).fit(), ARDL(y**2, 1, PAST[X].to_numpy(), 0).fit():
        exog = None if res.model.exog is None else AHEAD[X]
        with pytest.warns(be.BootstrapWarning) as caught:
            bands = be.forecast_bands(res, STEPS, exog=exog, **RUN)
        assert any("The paths keep that root" in str(each.message) for each in caught)
        assert "shrunk" not in str(bands)
        assert ((bands.lower < bands.forecast) & (bands.forecast < bands.upper)).all()


@pytest.mark.parametrize(
    "options",
    [
        {"deterministic": "ci", "k_ar_diff": 0},
        {"deterministic": "coli", "seasons": 4, "first_season": 1, "k_ar_diff": 2},
        {"deterministic": "colo", "coint_rank": 2},
    ],
)
def test_vecm_forecasts_and_paths_are_those_of_refits(options):
    def fit(levels):
        return VECM(levels, PAST[X].to_numpy(), PAST[["w"]].to_numpy(), **options).fit()

    res, exog = fit(PAST[["level", "partner"]].to_numpy()), AHEAD[[*X, "w"]].to_numpy()
    ahead = {"exog_fc": exog[:, :2], "exog_coint_fc": exog[:, 2:]}
    corrected = be.forecast_bands(res, STEPS, exog=exog, **RUN)
    assert_allclose(corrected.forecast, res.predict(STEPS, **ahead))
    assert not np.allclose(corrected.forecast, corrected.forecast_bc)
    bands = be.forecast_bands(res, STEPS, exog=exog, bias_correct=False, **RUN)
    width = sum(part.shape[1] for part in (res.alpha, res.gamma, res.det_coef))
    errors = future_errors(res.resid, width)[:3]
    for sample, shocks, path in zip(
        bands.dgp.sample(**RUN), errors, bands.boot_paths, strict=False
    ):
        refit = fit(sample.endog)
        responses, refit.y_all = refit.ma_rep(STEPS), res.y_all
        noise = [sum(responses[h - j] @ shocks[j] for j in range(h + 1)) for h in range(STEPS)]
        assert_allclose(path, refit.predict(STEPS, **ahead) + noise)


@pytest.mark.parametrize(("deterministic", "rank"), [("ci", 1), ("co", 1), ("co", 0)])
def test_corrected_vecm_paths_move_with_the_origin(deterministic, rank):
    data, shift = PAST[["level", "partner"]], np.array([100.0, -40.0])
    options = {"deterministic": deterministic, "coint_rank": rank}
    fits = (VECM(each, PAST[X], **options).fit() for each in (data, data + shift))
    plain, moved = (be.forecast_bands(res, STEPS, exog=AHEAD, **RUN) for res in fits)
    assert_allclose(moved.boot_paths - shift, plain.boot_paths, atol=1e-6)
    assert plain.lower.index.equals(AHEAD.index)
