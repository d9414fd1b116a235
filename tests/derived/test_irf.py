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
