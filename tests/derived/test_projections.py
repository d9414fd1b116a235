"""Bands of local projections, against statsmodels' refits and a plain DGP."""

import pickle

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from statsmodels.tsa.vector_ar.var_model import ma_rep

import bootstrap_econ as be

pytestmark = pytest.mark.skipif(
    not hasattr(sm.tsa, "LocalProjections"), reason="needs statsmodels 0.15"
)
RUN = {"reps": 19, "rng": 1}
X = np.random.default_rng(1).normal(size=(90, 2))


def autoregression(lag=1):
    y = np.random.default_rng(0).normal(size=(90, 3)) @ np.triu(np.ones((3, 3)))
    for t in range(lag, 90):
        y[t] += 0.7 * y[t - lag]
    return pd.DataFrame(y + 3, columns=["a", "b", "c"])


Y = autoregression()


def fit(endog=Y, **options):
    return sm.tsa.LocalProjections(endog, **{"lags": 2, "horizons": 3} | options).fit()


@pytest.mark.parametrize(
    ("endog", "options"),
    [
        (Y, {}),
        (Y, {"shock_idx": [2, 0], "trend": "ct", "exog": X, "nw_lags": 5}),
        (Y, {"shock_idx": [0, 1, 2], "trend": "n", "nw_lags": 0, "horizons": 0}),
        (Y, {"shock_idx": 1, "trend": "n", "exog": np.ones(90), "horizons": 1}),
        (Y.b, {"trend": "ct", "exog": X, "lags": 3}),
    ],
)
def test_refits_give_the_statistics(endog, options):
    res = fit(endog, **options)
    bands = be.irf_bands(res, cov_type=None if "nw_lags" in options else "HAC", alpha=0.1, **RUN)
    assert_allclose([bands.irf, bands.stderr], [res.irfs, res.stderr], atol=1e-9)
    fits = [fit(s.endog, **options | {"exog": s.exog}) for s in bands.dgp.sample(19, 1)]
    assert_allclose(bands.boot_irfs, [each.irfs for each in fits], atol=1e-9)
    ratios = np.array(
        [(f.irfs - bands.irf_bc) / np.where(f.stderr > 1e-9, f.stderr, np.inf) for f in fits]
    )
    assert_allclose(bands.boot_statistics, ratios, atol=1e-7)
    assert_allclose(bands.lower, res.irfs - res.stderr * ratios.max(axis=0), atol=1e-7)
    assert_allclose(bands.upper, res.irfs - res.stderr * ratios.min(axis=0), atol=1e-7)


@pytest.mark.parametrize("method", ["wild", "residual"])
def test_cumulative_responses_sum_the_left_side_and_have_hc1_errors(method):
    def regression(y):
        left = sum(y[2 + h : 87 + h, 1] for h in range(3))
        right = np.column_stack([y[2:87, 0], y[1:86], y[:85], np.ones(85)])
        return sm.OLS(left, right).fit(cov_type="HC1")

    res = fit()
    bands, plain = (be.irf_bands(res, 2, cumulative=c, method=method, **RUN) for c in (True, False))
    assert_allclose(bands.irf, res.cumulative_effects()[:3], atol=1e-10)
    assert_allclose(bands.stderr[2, 1, 0], regression(Y.to_numpy()).bse[0])
    centre = plain.irf_bc[:, 1, 0].sum()
    refits = [regression(sample.endog) for sample in bands.dgp.sample(19, 1)]
    ratios = [(each.params[0] - centre) / each.bse[0] for each in refits]
    assert_allclose(bands.boot_statistics[:, 2, 1, 0], ratios)


@pytest.mark.parametrize("bias_correct", [True, False])
def test_the_dgp_built_again(bias_correct):
    var = sm.tsa.VAR(Y.to_numpy()).fit(2)
    bands = be.irf_bands(fit(shock_idx=1), bias_correct=bias_correct, **RUN)
    params = bands.dgp.params.to_numpy().reshape(3, 7).T
    assert_allclose(params.T.ravel(), be.BootstrapVAR(var, bias_correct=bias_correct).dgp().params)
    assert np.allclose(params, var.params) != bias_correct
    leverage = np.diag(var.endog_lagged @ np.linalg.pinv(var.endog_lagged))
    resid = var.resid / np.sqrt(1 - leverage)[:, None]
    coefs = params[1:].reshape(2, 3, 3).swapaxes(1, 2)
    loadings = resid[:, 1] @ resid / (resid[:, 1] @ resid[:, 1])
    assert_allclose(bands.irf_bc[:, :, 0], ma_rep(coefs, 3) @ loadings)
    explained = np.outer(resid[:, 1], loadings)
    rest, products = resid - explained, []
    for sample in bands.dgp.sample(19, 1):
        y = Y.to_numpy().copy()
        for t in range(2, 90):
            mean = params[0] + coefs[0] @ y[t - 1] + coefs[1] @ y[t - 2]
            signs = [(first, second) for first in (-1, 1) for second in (-1, 1)]
            rows = np.array([mean + a * explained[t - 2] + b * rest[t - 2] for a, b in signs])
            drawn = abs(rows - sample.endog[t]).sum(axis=1).argmin()
            y[t] = rows[drawn]
            products.append(np.prod(signs[drawn]))
        assert_allclose(sample.endog, y, atol=1e-9)
    assert abs(np.mean(products)) < 0.1


def test_the_t_ratios_on_impact_have_unit_variance():
    bands = be.irf_bands(fit(lags=1), 0, reps=999, rng=1)
    assert_allclose(bands.boot_statistics[:, 0, 1:].std(axis=0), 1, atol=0.12)


def test_a_simultaneous_band_holds_whole_paths():
    bands, pointwise = (be.irf_bands(fit(), uniform=u, reps=999, rng=1) for u in (True, False))
    implied = bands.irf - bands.stderr * bands.boot_statistics
    inside = ((bands.lower <= implied) & (implied <= bands.upper)).all(axis=1).mean(axis=0)
    assert ((inside >= 0.95) & (inside < 0.96)).all()
    assert (bands.upper >= pointwise.upper).all()
    with pytest.warns(be.BootstrapWarning, match="span every replication"):
        be.irf_bands(fit(), uniform=True, **RUN)


@given(st.integers(-3, 3), st.permutations(range(3)))
def test_units_and_the_order_of_the_columns(power, order):
    units, run = 10.0 ** np.array([0, power, -power]), RUN | {"bias_correct": False}
    res = fit((Y * units).iloc[:, order], shock_idx=order.index(0), horizons=1)
    expected = be.irf_bands(fit(horizons=1), **run).lower * units[:, None]
    assert_allclose(be.irf_bands(res, **run).lower, expected[:, order], rtol=1e-6)


def test_frames_plots_and_files(tmp_path):
    bands = be.irf_bands(fit(shock_idx=[2, 1], horizons=12), **RUN)
    frame = bands.to_frame()
    assert len(frame) == 2 * 3 * 13
    assert frame.loc[("c", "a", 12), "upper"] == bands.upper[12, 0, 0]
    panel = bands.plot(impulse="b", response="a", alpha=[0.32, 0.1])[0, 0]
    assert panel.get_title() == "b \u2192 a"
    assert_array_equal(panel.lines[0].get_ydata(), bands.irf[:, 0, 1])
    bands.save(tmp_path / "bands.boot")
    for copy in be.load(tmp_path / "bands.boot"), pickle.loads(pickle.dumps(bands)):
        assert copy.to_frame().equals(frame)
        assert str(copy.summary()) == str(bands.summary())
    assert "consecutive periods" in " ".join(bands.notes)
    assert not hasattr(bands, "fevd")
    with pytest.raises(be.BootstrapError, match="no variance decomposition"):
        bands.to_frame(kind="fevd")
    with pytest.raises(be.BootstrapError, match="impulse"):
        bands.plot(impulse="a")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"lags": 0}, "lag-augmented.*lags=0"),
        ({"endog": autoregression(2), "lags": 1}, "still predict.*lags=2"),
        ({"horizons": 31}, "only 57 rows"),
    ],
)
def test_warnings(options, message):
    res = fit(**options)
    with pytest.warns(be.BootstrapWarning, match=message) as caught:
        bands = be.irf_bands(res, **RUN)
    assert str(caught[0].message) in bands.notes
    assert_allclose(bands.irf, res.irfs, atol=1e-9)


def test_lags_that_only_a_response_needs_are_a_note():
    mixed = Y.assign(c=autoregression(3).c.to_numpy()[::-1] + 5 * Y.a.shift(3, fill_value=3))
    assert "may be too few" in " ".join(be.irf_bands(fit(mixed), **RUN).notes)
    assert "too few" not in " ".join(be.irf_bands(fit(), **RUN).notes)


@pytest.mark.parametrize(
    "option",
    [
        {"periods": 10},
        {"orth": False},
        {"identify": "long-run"},
        {"method": "pairs"},
        {"cluster": np.arange(88) // 4},
        {"recursive": False},
        {"cov_type": "HC3"},
        {"cov_kwds": {"maxlags": 2}},
        {"iterate": "double"},
    ],
)
def test_refused_arguments(option):
    with pytest.raises(be.BootstrapError, match=next(iter(option))):
        be.irf_bands(fit(), **RUN | option)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"horizons": 76}, "horizons=75 or less"),
        ({"exog": 2 * Y.b}, "repeats the variable 'b'.*shock_idx"),
        ({"nw_lags": -1}, "nw_lags"),
        ({"exog": np.r_[X[:-1, 0], np.nan]}, "exog in row 89"),
        ({"exog": Y.a.shift(fill_value=0) + 1e-13 * X[:, 0]}, "collinear"),
    ],
)
def test_refused_fits(options, message):
    res = fit(**options)
    with pytest.raises(be.BootstrapError, match=message):
        be.irf_bands(res, **RUN)


def test_changed_data_and_other_calls_are_refused():
    res = fit(Y.to_numpy().copy())
    with pytest.raises(be.UnsupportedModelError, match="irf_bands"):
        be.bootstrap_test(res)
    res.model.endog[5] += 1
    with pytest.raises(be.BootstrapError, match="changed after fit"):
        be.irf_bands(res, **RUN)
