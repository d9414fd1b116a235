"""Impulse response bands, against statsmodels refits."""

import pickle

import numpy as np
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose

import bootstrap_econ as be
from tests.support.fits import ENDOG, VAR_SHAPES
from tests.support.helpers import each_pair, notes, series


@each_pair(trend=dict(VAR_SHAPES), orth=[True, False], cumulative=[True, False])
def test_refits(trend, orth, cumulative):
    def responses(res):
        analysis = res.irf(6)
        values = analysis.orth_irfs if orth else analysis.irfs
        return values.cumsum(axis=0) if cumulative else values

    res = sm.tsa.VAR(ENDOG, dict(VAR_SHAPES)[trend]).fit(2, trend=trend)
    options = {"orth": orth, "cumulative": cumulative, "alpha": 0.1, "reps": 19, "rng": 1}
    bands = be.irf_bands(res, 6, bias_correct=False, **options)
    assert bands.dgp.method.name == ("residual" if orth else "wild")
    assert_allclose([bands.irf, bands.irf_bc], [responses(res)] * 2, atol=1e-9)
    assert_allclose(bands.fevd, res.fevd(6).decomp, atol=1e-9)
    fits = [sm.tsa.VAR(s.endog, s.exog).fit(2, trend=trend) for s in bands.dgp.sample(19, 1)]
    plain, shares = np.array([responses(fit) for fit in fits]), [fit.fevd(6).decomp for fit in fits]
    assert_allclose(bands.boot_irfs, plain, atol=1e-9)
    assert_allclose([bands.lower, bands.upper], [plain.min(axis=0), plain.max(axis=0)], atol=1e-9)
    assert_allclose(
        [bands.fevd_lower, bands.fevd_upper], [np.min(shares, 0), np.max(shares, 0)], atol=1e-9
    )
    assert (bands.upper > bands.lower)[1:].all()


def test_kilians_correction():
    res = sm.tsa.VAR(series(50, root=0.97)[["y", "p"]]).fit(1)
    bands = be.irf_bands(res, 1, orth=False, method="residual", reps=199, rng=1)
    pilot = be.bootstrap_params(res, method="residual", rng=2).bias.to_numpy().reshape(2, 3)[:, 1:]
    bias = bands.dgp._dgp.bias.reshape(2, 3)[:, 1:]
    assert_allclose(bias, pilot, atol=0.015)
    assert_allclose(bands.irf[1], res.coefs[0])
    shares = set()
    for sample, ours in zip(bands.dgp.sample(199, 1), bands.boot_irfs[:, 1], strict=True):
        estimate = sm.tsa.VAR(sample.endog).fit(1).coefs[0]
        stable = [
            s
            for s in np.arange(11) / 10
            if np.abs(np.linalg.eigvals(estimate - s * bias)).max() < 1
        ]
        shares.add(share := max(stable, default=0))
        assert_allclose(ours, estimate - share * bias)
    assert len(shares) > 2


def test_results():
    bands = pickle.loads(
        pickle.dumps(be.irf_bands(sm.tsa.VAR(ENDOG).fit(1), method="wild", reps=39))
    )
    assert "nearly fixed" in notes(bands)
    assert bands.to_frame().loc[("y", "p", 2), "upper"] == bands.upper[2, 1, 0]
    assert bands.to_frame(kind="fevd").loc[("y", "p", 2), "fevd"] == bands.fevd[1, 1, 0]
    assert "y -> p" in bands.summary().as_text()
    assert_allclose(bands.plot()[1, 0].lines[0].get_ydata(), bands.irf[:, 1, 0])
    assert bands.plot(kind="fevd").shape == (3, 3)


def test_calls_that_are_refused():
    res = sm.tsa.VAR(ENDOG).fit(1)
    for options, message in [
        ({"periods": 0}, "periods"),
        ({"method": "pairs"}, "bias_correct"),
        ({"iterate": "fdb"}, "single test"),
        ({"cov_type": "HC1"}, "no use"),
        ({"periods": 1000, "reps": 10**6}, "limit"),
    ]:
        with pytest.raises(be.BootstrapError, match=message):
            be.irf_bands(res, **options)
    with pytest.raises(be.UnsupportedModelError, match="VAR"):
        be.irf_bands(sm.tsa.AutoReg(ENDOG.y, 1).fit())


@pytest.mark.parametrize("orth", [True, False])
def test_a_simultaneous_band_holds_its_share_of_each_path(orth):
    res, options = sm.tsa.VAR(ENDOG).fit(1), {"orth": orth, "alpha": 0.1, "reps": 999, "rng": 1}
    bands, pointwise = (be.irf_bands(res, 4, uniform=flag, **options) for flag in (True, False))
    assert_allclose(bands.boot_irfs, pointwise.boot_irfs)
    inside = (bands.lower <= bands.boot_irfs) & (bands.boot_irfs <= bands.upper)
    assert_allclose(inside.all(axis=1).mean(axis=0), 0.905, atol=0.0051)
    assert bands.lower[0, 0, 1] == bands.upper[0, 0, 1] == 0
    assert (bands.upper > pointwise.upper)[1:].all()
    assert (bands.fevd_upper > pointwise.fevd_upper)[:, 1:].all()
    assert "90% simultaneous band" in str(bands.summary(kind="fevd"))
    assert "pointwise" in str(pointwise.summary())


def test_too_few_replications_for_a_simultaneous_band():
    res = sm.tsa.VAR(ENDOG).fit(1)
    with pytest.warns(be.BootstrapWarning, match="too narrow. Use reps=999"):
        bands = be.irf_bands(res, 4, uniform=True, reps=39, rng=1)
    assert "span every replication" in notes(bands)
    with pytest.warns(be.BootstrapWarning, match="99.9% simultaneous"):
        bands.plot(impulse=0, response=0, alpha=0.001)


def test_a_plot_selects_panels_and_overlays_levels():
    res, run = sm.tsa.VAR(ENDOG).fit(1), {"uniform": True, "reps": 999, "rng": 1}
    bands, inner = (be.irf_bands(res, 3, alpha=alpha, **run) for alpha in (0.05, 0.32))
    panels = bands.plot(impulse="y", response=["p", 0], alpha=[0.32, 0.05])
    assert [[panel.get_title() for panel in row] for row in panels] == [["y → p"], ["y → y"]]
    for shaded, own, level in zip(panels[0, 0].collections, (bands, inner), (95, 68), strict=True):
        assert shaded.get_label() == f"{level}% simultaneous band"
        assert set(shaded.get_paths()[0].vertices[:, 1]) == {
            *own.lower[:, 1, 0],
            *own.upper[:, 1, 0],
        }
    for options, message in [
        ({"impulse": "yy"}, "impulse .* Did you mean 'y'"),
        ({"response": 3}, "response"),
        ({"response": []}, "response"),
        ({"alpha": [68, 95]}, "alpha .* between"),
        ({"alpha": [0.1, 0.2, 0.3]}, "one level or two"),
    ]:
        with pytest.raises(be.BootstrapError, match=message):
            bands.plot(**options)


def test_long_names_stay_text_and_fit_above_their_panels():
    names = ["Real output, in $ of 2012 and $ per head", "FEDERAL_FUNDS_RATE_EFFECTIVE_$^$"]
    res = sm.tsa.VAR(ENDOG.iloc[:, :2].set_axis(names, axis=1)).fit(1)
    panels = be.irf_bands(res, 2, reps=39, rng=1).plot()
    panels[0, 0].figure.canvas.draw()
    for panel in panels.flat:
        assert panel.title.get_window_extent().width < panel.get_window_extent().width
    assert "".join(panels[1, 0].get_title().split()) == "→".join(names).replace(" ", "")
