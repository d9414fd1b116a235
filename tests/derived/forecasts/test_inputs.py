"""What forecasts accept, refuse and warn of, and what their results show."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from matplotlib.figure import Figure
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats
from statsmodels.tsa.vector_ar.vecm import VECM

import bootstrap_econ as be
from bootstrap_econ.errors import ignoring
from tests.support.forecasts import AHEAD, PAST, STEPS

X = ["x", "z"]
RUN = {"reps": 39, "rng": 1}
AR = sm.tsa.AutoReg(PAST.y, 1).fit()
ARX = sm.tsa.AutoReg(PAST.y, 1, exog=PAST[X]).fit()
VAR = sm.tsa.VAR(PAST[["y", "v"]].set_axis(["$y_{", "v"], axis=1)).fit(1)


def autoreg(y, lags=1, **options):
    with ignoring():
        return sm.tsa.AutoReg(y, lags, **options).fit()


@pytest.mark.parametrize(
    "exog",
    [
        AHEAD[["z", "x"]],
        AHEAD[::-1],
        pd.concat([PAST, AHEAD]),
        AHEAD.reset_index(drop=True),
        AHEAD[X].to_numpy().tolist(),
        {"z": list(AHEAD.z), "x": list(AHEAD.x)},
    ],
)
def test_future_regressors_are_matched(exog):
    ours = be.forecast_bands(ARX, STEPS, exog=exog, **RUN).forecast
    assert_allclose(ours, ARX.forecast(STEPS, AHEAD[X]))


@pytest.mark.parametrize(
    ("exog", "message"),
    [
        (None, "exog is missing.*'x', 'z'"),
        (AHEAD[["x", "w"]], "one column named 'z'"),
        (PAST[-STEPS:], "no row labelled 2005Q2"),
        (AHEAD[:-1], "no row labelled 2006Q2"),
        (pd.concat([AHEAD, AHEAD]), "repeats labels"),
        (PAST.reset_index(drop=True), "no row labelled"),
        (PAST[X].to_numpy(), r"shape \(60, 2\)"),
        (AHEAD.x, "shape"),
        (AHEAD.assign(x=AHEAD.x.shift(-1)), "missing or infinite value for period 2006Q2"),
        (AHEAD.assign(x="high"), "not a table of numbers"),
    ],
)
def test_bad_future_regressors(exog, message):
    with pytest.raises(be.BootstrapError, match=message):
        be.forecast_bands(ARX, STEPS, exog=exog, **RUN)


@pytest.mark.parametrize(
    ("res", "options", "message"),
    [
        (AR, {"steps": 0}, "steps"),
        (AR, {"steps": 1001}, "steps"),
        (AR, {"steps": 1000, "reps": 10**6}, "limit"),
        (AR, {"exog": AHEAD}, "no exogenous regressors"),
        (AR, {"method": "pairs"}, "cannot continue a series"),
        (AR, {"reps": "auto"}, "single test"),
        (autoreg(PAST.v, 0), {"bias_correct": True}, "has none"),
        (autoreg(PAST.y[::-1]), {}, "not sorted"),
        (autoreg(pd.concat([PAST.y, PAST.v]).sort_index()), {}, "repeats its labels"),
        (autoreg(PAST.y.rename(str)[::-1]), {}, "not sorted"),
        (autoreg(PAST.y.to_timestamp().rename(str).sort_values()), {}, "not sorted"),
        (sm.OLS(PAST.y, PAST.x).fit(), {}, "forecast_bands is for"),
    ],
)
def test_refusals(res, options, message):
    with pytest.raises(be.BootstrapError, match=message):
        be.forecast_bands(res, **{"steps": STEPS, **RUN, **options})


def test_warnings():
    with pytest.warns(be.BootstrapWarning, match="gap after 1995Q1") as caught:
        be.forecast_bands(autoreg(PAST.y.drop(PAST.index[20:23])), 2, **RUN)
    assert len(caught) == 1
    louder = (PAST.y - PAST.y.mean()) * np.repeat([1, 6], [40, 20])
    with pytest.warns(be.BootstrapWarning, match="equal variance.*too narrow"):
        be.forecast_bands(autoreg(louder), 2, **RUN)
    for options in {"reps": 19}, {"reps": 39, "uniform": True}:
        with pytest.warns(be.BootstrapWarning, match="spans every one"):
            be.forecast_bands(AR, STEPS, rng=1, **options)


@pytest.mark.parametrize(
    "index",
    [
        pd.RangeIndex(3, 68),
        pd.Index(np.arange(1700, 2025, 5)),
        pd.date_range("2000-01-01", periods=65, freq="MS", tz="Europe/Paris"),
        pd.DatetimeIndex(list(pd.bdate_range("2000-01-01", periods=65))),
    ],
)
def test_the_index_is_continued(index, tmp_path):
    res = autoreg(PAST.y.set_axis(index[:60]), trend="ct", exog=PAST.x.set_axis(index[:60]))
    bands = be.forecast_bands(res, STEPS, exog=AHEAD.x.set_axis(index[60:]), **RUN)
    assert bands.lower.index.equals(index[60:])
    plain = autoreg(PAST.y, trend="ct", exog=PAST.x).forecast(STEPS, AHEAD.x)
    assert_allclose(bands.forecast, plain)
    bands.save(tmp_path / "bands.boot")
    pd.testing.assert_frame_equal(be.load(tmp_path / "bands.boot").to_frame(), bands.to_frame())


def test_a_longer_run_begins_with_the_same_paths():
    options = {"method": be.Parametric(stats.t(5)), "rng": 1}
    short, long = (be.forecast_bands(AR, 200, reps=reps, **options) for reps in (39, 2100))
    assert_allclose(long.boot_paths[:39], short.boot_paths)


def test_a_robust_fit_gets_wild_samples():
    bands = be.forecast_bands(sm.tsa.AutoReg(PAST.y, 1).fit(cov_type="HC0"), 2, **RUN)
    assert bands.dgp.method.name == "wild"
    assert any("average variance" in note for note in bands.notes)


def test_the_result(tmp_path):
    bands = be.forecast_bands(VAR, 20, **RUN)
    assert_array_equal(bands.to_frame().loc["v"].upper, bands.upper.v)
    assert_allclose(bands.lower, bands.boot_paths.min(axis=0))
    assert "2010Q1" in str(bands)
    bands.save(tmp_path / "bands.boot")
    loaded = be.load(tmp_path / "bands.boot")
    assert str(loaded) == str(bands)
    for result, lines in (bands, 3), (loaded, 2):
        figure = Figure()
        panels = result.plot(figure.subplots(2))
        figure.draw_without_rendering()
        assert (len(panels[0].collections), len(panels[0].lines)) == (3, lines)
        assert panels[0].get_title() == "$y_{"


def test_columns_that_are_taken_in_order_must_not_contradict_their_names():
    res = VECM(PAST[["level", "partner"]], PAST[X], PAST[["w"]].to_numpy()).fit()
    with pytest.raises(be.BootstrapError, match="Make 'x' its column number 1"):
        be.forecast_bands(res, STEPS, exog=AHEAD[["z", "x", "w"]], **RUN)
