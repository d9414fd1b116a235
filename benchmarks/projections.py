"""Bands of local projections against a loop of statsmodels' refits."""

import statsmodels.api as sm
from harness import Race
from models import persistent

import bootstrap_econ as be

REPS, REFITS = 1999, 20


def fit(series):
    return sm.tsa.LocalProjections(series, lags=4, horizons=20).fit()


def bands():
    res = fit(persistent(200, 3))
    samples = list(be.irf_bands(res, reps=REFITS, rng=1).dgp.sample(REFITS, 1))
    return (
        lambda: be.irf_bands(res, reps=REPS, rng=1, progress=False).lower,
        lambda: [fit(sample.endog) for sample in samples],
    )


def memory(reps):
    res = fit(persistent(2000, 3))
    return lambda: be.irf_bands(res, 2, reps=reps, rng=1, progress=False).lower


RACES, PEAKS = [], []
if hasattr(sm.tsa, "LocalProjections"):
    name = "local projection bands, 3 series, n=200, 20 periods"
    RACES = [Race(name, "statsmodels refits", 50, bands, REPS / REFITS)]
    PEAKS = [
        (f"local projection bands, n=2,000, B={reps:,}", 50, lambda reps=reps: memory(reps))
        for reps in (999, 9999)
    ]
