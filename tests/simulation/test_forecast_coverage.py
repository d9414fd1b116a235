"""How often 95% forecast bands cover what happens, beside statsmodels' intervals."""

import warnings

import numpy as np
import pytest
import statsmodels.api as sm
from scipy import signal
from statsmodels.tsa.vector_ar.vecm import VECM

import bootstrap_econ as be

pytestmark = pytest.mark.slow
STEPS, FUTURES, BURN_IN = 6, 500, 300


def normal(rng, shape):
    return rng.normal(size=shape)


def skewed(rng, shape):
    return rng.exponential(size=shape) - 1


def arma(rng, rows, root, ma=0.0, draw=normal, late_scale=1.0):
    """Return a series and many futures of it. Its last quarter has errors of another scale."""
    past = draw(rng, BURN_IN + rows)
    past[-rows // 4 :] *= late_scale
    errors = np.hstack([np.tile(past, (FUTURES, 1)), late_scale * draw(rng, (FUTURES, STEPS))])
    paths = signal.lfilter([1, ma], [1, -root], errors)
    return paths[0, BURN_IN:-STEPS], paths[:, -STEPS:]


def single(fit, **design):
    def make(rng):
        y, futures = arma(rng, **design)
        res = fit(y)
        return res, futures, np.asarray(res.get_prediction(len(y), len(y) + 5).conf_int()).T

    return make


def ar(**design):
    return single(lambda y: sm.tsa.AutoReg(y, 1).fit(), **design)


def system(rng, lag, rows):
    y = rng.normal(size=(50 + rows, 2))
    for t in range(1, len(y)):
        y[t] += lag @ y[t - 1]
    futures, last = rng.normal(size=(FUTURES, STEPS, 2)), y[-1]
    for step in range(STEPS):
        last = futures[:, step] = futures[:, step] + last @ lag.T
    return y[50:], futures


def var(rng):
    y, futures = system(rng, np.array([[0.8, 0.1], [0.1, 0.7]]), 40)
    res = sm.tsa.VAR(y).fit(1)
    return res, futures, res.forecast_interval(y[-1:], STEPS)[1:]


def vecm(rng):
    y, futures = system(rng, np.array([[0.8, 0.2], [0.1, 0.9]]), 50)
    res = VECM(y, k_ar_diff=1, deterministic="ci").fit()
    return res, futures, res.predict(STEPS, 0.05)[1:]


def study(name, make, runs=500, reps=399, **options):
    """Return the shares below and above the bands: ours and theirs, by step; and of whole paths."""
    rng, misses, whole, warned = np.random.default_rng(1), [], [], 0
    for _ in range(runs):
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            res, futures, theirs = make(rng)
            bands = be.forecast_bands(res, STEPS, reps=reps, rng=rng, **options)
        warned += any(issubclass(each.category, be.BootstrapWarning) for each in caught)
        both = (bands.lower.to_numpy(), bands.upper.to_numpy()), theirs
        outside = np.array([[futures < low, futures > high] for low, high in both])
        misses.append(outside.reshape(2, 2, FUTURES, STEPS, -1).mean(axis=(2, 4)))
        whole.append(1 - outside.any(axis=(1, 3)).reshape(2, -1).mean(axis=1))
    tails, whole = np.mean(misses, axis=0), np.mean(whole, axis=0)
    covered = 1 - tails.sum(axis=1)
    error = np.sum(misses, axis=2)[:, 0, -1].std() / runs**0.5
    print(
        f"\n{name}: ours {covered[0, [0, -1]].round(3)}, theirs {covered[1, [0, -1]].round(3)}, "
        f"error {error:.3f}, first tails {tails[:, :, 0].round(3).tolist()}, "
        f"paths {whole.round(3)}, warned {warned / runs:.3f}"
    )
    return covered, tails, whole, warned / runs


def test_a_short_sample():
    (ours, theirs), _, _, warned = study("short", ar(rows=30, root=0.85), 1000)
    plain = study("uncorrected", ar(rows=30, root=0.85), 1000, bias_correct=False)[0][0]
    assert ours[-1] > 0.89
    assert theirs[-1] < plain[-1] < ours[-1]
    assert theirs[-1] < 0.85
    assert warned < 0.05


def test_a_root_near_one():
    ours, theirs = study("near one", ar(rows=50, root=0.98))[0]
    assert ours[-1] > max(0.89, theirs[-1] + 0.04)


@pytest.fixture(scope="module")
def skewed_tails():
    return study("skewed", ar(rows=100, root=0.5, draw=skewed))[1][:, :, 0]


def test_the_long_tail_of_skewed_errors(skewed_tails):
    ours, theirs = skewed_tails
    assert abs(ours[1] - 0.025) < 0.015
    assert theirs[0] < 0.005 < 0.045 < theirs[1]


@pytest.mark.xfail(strict=True, reason="0.5% fall below: estimation error blurs the errors' bound")
def test_the_short_tail_of_skewed_errors(skewed_tails):
    assert abs(skewed_tails[0, 0] - 0.025) < 0.015


def test_a_break_in_variance_is_warned_of():
    (ours, theirs), _, _, warned = study("break", ar(rows=100, root=0.5, late_scale=3.0))
    assert ours[0] > theirs[0]
    assert warned > 0.9


def test_simultaneous_bands():
    _, _, whole, warned = study("uniform", ar(rows=100, root=0.5), reps=1999, uniform=True)
    assert 0.92 < whole[0] < 0.97
    assert whole[1] < 0.8
    assert warned < 0.03


def test_var():
    ours, theirs = study("VAR", var)[0]
    assert ours[-1] > max(0.9, theirs[-1] + 0.03)


def test_arima():
    make = single(lambda y: sm.tsa.ARIMA(y, order=(0, 1, 1)).fit(), rows=40, root=1.0, ma=0.4)
    ours, theirs = study("ARIMA", make, 200, 199)[0]
    assert ours[-1] > max(0.92, theirs[-1])


def test_vecm():
    ours, theirs = study("VECM", vecm, 200, 199)[0]
    assert ours[-1] > max(0.9, theirs[-1] + 0.02)
