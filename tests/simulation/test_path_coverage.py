"""How often the band of an impulse response covers its whole path."""

import numpy as np
import pytest
import statsmodels.api as sm
from statsmodels.tsa.vector_ar.var_model import ma_rep

import bootstrap_econ as be

LAGS = np.array([[[0.6, 0.1], [0.3, 0.5]], [[0.1, -0.1], [0.1, 0.1]]])
IMPACT = np.array([[1.0, 0.0], [0.3, 1.0]])


@pytest.mark.slow
def test_a_simultaneous_band_covers_the_whole_path():
    rng, truth, covered = np.random.default_rng(1), ma_rep(LAGS, 12) @ IMPACT, []
    for _ in range(1000):
        y = rng.normal(size=(300, 2)) @ IMPACT.T
        for t in range(2, 300):
            y[t] += LAGS[0] @ y[t - 1] + LAGS[1] @ y[t - 2]
        bands = be.irf_bands(sm.tsa.VAR(y[100:]).fit(2), 12, uniform=True, reps=1999, rng=rng)
        pointwise = np.sort(bands.boot_irfs, axis=0)[[49, -50]]
        both = (bands.lower, bands.upper), pointwise
        covered.append([((low <= truth) & (truth <= high)).all(axis=0) for low, high in both])
    simultaneous, pointwise = np.mean(covered, axis=0)
    print(f"Paths covered: simultaneous {simultaneous.ravel()}, pointwise {pointwise.ravel()}")
    assert ((simultaneous >= 0.93) & (simultaneous <= 0.97)).all()
    assert (pointwise < 0.9).all()
