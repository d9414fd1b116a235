"""
Plain constructions from the published definitions, against which bootstrap samples are checked.

Nothing here calls the package. Most checks are exact. One that rests on frequencies fails a right
DGP with probability `LEVEL` or less, whatever the seed.
"""

from itertools import product
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats
from scipy.linalg import block_diag
from statsmodels.regression.linear_model import burg

LEVEL = 1e-6
#: The standard normal deviate that is exceeded in size with about that probability.
DEVIATE = 5.0
#: The coefficient of the last regressor under the null. It is false, and it is not zero.
NULL = 0.7
#: Mammen's two values. They are asymmetric, so they also reveal a residual of the wrong sign.
MAMMEN = np.array([-(np.sqrt(5) - 1) / 2, (np.sqrt(5) + 1) / 2])
BLOCK_KINDS = ("moving", "circular", "nonoverlapping", "stationary")


class Estimates(NamedTuple):
    """A fit. `free` holds the regressors whose coefficients were estimated."""

    params: np.ndarray
    fitted: np.ndarray
    resid: np.ndarray
    free: np.ndarray


def regression_data(nobs=12, seed=0):
    """Return data for "y ~ 0 + a + b + x", whose residuals are far from having mean zero."""
    rng = np.random.default_rng(seed)
    data = pd.DataFrame(rng.normal(size=(nobs, 3)), columns=["a", "b", "x"])
    data["y"] = 4 + data.a - data.b + 3 * data.x + 3 * rng.normal(size=nobs)
    data["w"] = rng.uniform(0.3, 4, nobs)
    data["g"] = clusters(nobs, 4, rng)
    return data


def clusters(nobs, count, rng):
    """Return the codes of clusters that are unequal in size and not in order."""
    extra = np.arange(nobs - 2 * count) % (count // 2)
    return rng.permutation(np.concatenate([np.arange(count), np.arange(count), extra]))


def least_squares(y, exog, null=None, weights=None):
    """Fit by least squares, with the last coefficient held at `null` if that is given."""
    y, exog = np.asarray(y, float), np.asarray(exog, float)
    root = np.ones(len(y)) if weights is None else np.sqrt(np.asarray(weights))
    free, rest = (exog, y) if null is None else (exog[:, :-1], y - null * exog[:, -1])
    params = np.linalg.lstsq(free * root[:, None], rest * root, rcond=None)[0]
    params = params if null is None else np.append(params, null)
    return Estimates(params, exog @ params, y - exog @ params, free)


def generalised_least_squares(endog, regressors, matrix, value, projection=None):
    """
    Fit a system by feasible GLS, iterated to convergence, subject to ``matrix @ b = value``.

    `endog` is (n, m), and `regressors` holds one matrix for each equation. With the projection on
    a set of instruments, this is iterated 3SLS. Return the estimates and the (n, m) residuals.
    """
    nobs, equations = endog.shape
    exog, stacked, sigma = block_diag(*regressors), endog.T.ravel(), np.eye(equations)
    projection = np.eye(nobs) if projection is None else projection
    for _ in range(500):
        weighted = exog.T @ np.kron(np.linalg.inv(sigma), projection)
        bordered = np.block([[weighted @ exog, matrix.T], [matrix, np.zeros((len(matrix),) * 2)]])
        params = np.linalg.solve(bordered, np.append(weighted @ stacked, value))[: exog.shape[1]]
        resid = (stacked - exog @ params).reshape(equations, nobs).T
        sigma, last = resid.T @ resid / nobs, sigma
        if np.allclose(sigma, last, rtol=1e-12, atol=0):
            return params, resid
    raise AssertionError("Feasible GLS did not converge.")


def hat(exog):
    return exog @ np.linalg.pinv(exog)


def leverage(exog):
    return np.diag(hat(exog))


def centred(values):
    return values - values.mean(axis=0)


def rescaled(resid, estimated):
    """Multiply residuals by the root of n / (n - k), as in MacKinnon (2009), equation (9)."""
    return resid * np.sqrt(len(resid) / (len(resid) - estimated))


def residual_pool(fit):
    """Return the centred and rescaled residuals that the residual bootstrap draws from."""
    return centred(rescaled(fit.resid, fit.free.shape[1]))


def wild_residuals(fit):
    """Divide residuals by the root of 1 - h, as in MacKinnon (2009), equation (12)."""
    return fit.resid / np.sqrt(1 - leverage(fit.free))


def group_sums(values, groups):
    return np.array([values[groups == group].sum(axis=0) for group in np.unique(groups)])


def sign_patterns(count):
    return np.array(list(product([-1.0, 1.0], repeat=count)))


def draw(dgp, reps=120):
    return list(dgp.sample(reps, rng=1))


def stack(samples, field="endog"):
    return np.array([getattr(sample, field) for sample in samples])


def outcomes(dgp, reps=120):
    return stack(draw(dgp, reps))


def locate(values, pool, tolerance=1e-7):
    """Return the place in the pool of each value, or of each row of values. All must be there."""
    values, pool = np.asarray(values, float), np.asarray(pool, float)
    if pool.ndim == 1:
        values, pool = values[..., None], pool[:, None]
    places = np.abs(values[..., None, :] - pool).max(axis=-1).argmin(axis=-1)
    assert_allclose(values, pool[places], rtol=0, atol=tolerance * np.abs(pool).max())
    return places


def assert_frequencies(codes, probabilities):
    """Check by Pearson's test that independent codes have these probabilities."""
    probabilities = np.ravel(probabilities)
    counts = np.bincount(np.ravel(codes), minlength=len(probabilities))
    possible = probabilities > 0
    assert not counts[~possible].any()
    expected = counts.sum() * probabilities[possible]
    pearson = ((counts[possible] - expected) ** 2 / expected).sum()
    assert stats.chi2.sf(pearson, possible.sum() - 1) > LEVEL


def assert_equally_likely(picks, count):
    """Check that (B, n) picks are independent and uniform on `count` members, in every place."""
    places = picks.shape[1]
    assert_array_equal(np.unique(picks), np.arange(count))
    assert_frequencies(picks, np.full(count, 1 / count))
    assert_frequencies(
        picks + count * np.arange(places), np.full(count * places, 1 / count / places)
    )
    neighbours = count * picks[:, : places - 1 : 2] + picks[:, 1::2]
    assert_frequencies(neighbours, np.full(count**2, 1 / count**2))
    # Drawing without replacement would leave no member twice in a sample.
    assert any(len(set(row)) < places for row in picks)


def assert_resampled(values, pool, tolerance=1e-7):
    """Check that each sample's values, or rows, are drawn with replacement from the pool."""
    assert_equally_likely(locate(values, pool, tolerance), len(pool))


def assert_uncorrelated(values):
    """Check that the columns of (B, n) values are uncorrelated."""
    correlations = np.corrcoef(values.T) - np.eye(values.shape[1])
    assert np.abs(correlations).max() < (DEVIATE + 1) / np.sqrt(len(values))


def assert_wild(errors, resid, groups=None, tolerance=1e-7):
    """Check that errors are the residuals times one Mammen weight for each row or group."""
    resid = np.asarray(resid).reshape(len(resid), -1)
    errors = errors.reshape(len(errors), *resid.shape)
    groups = np.arange(len(resid)) if groups is None else np.unique(groups, return_inverse=True)[1]
    products = group_sums((errors * resid).sum(axis=2).T, groups).T
    high = products > 0
    expected = MAMMEN[high * 1][:, groups, None] * resid
    assert_allclose(errors, expected, rtol=0, atol=tolerance * np.abs(resid).max())
    low = (np.sqrt(5) + 1) / (2 * np.sqrt(5))
    assert_frequencies(high * 1, [low, 1 - low])
    assert_uncorrelated(high * 1.0)


def assert_uniform(values):
    """Check that (B, n) values are independent and uniform between zero and one."""
    assert stats.kstest(values.ravel(), "uniform").pvalue > LEVEL
    assert_standard_normal(stats.norm.ppf(values))


def assert_standard_normal(values):
    """Check that (B, n) values are independent and standard normal."""
    assert np.abs(values.mean(axis=0)).max() < (DEVIATE + 1) / np.sqrt(len(values))
    assert abs(values.mean()) < DEVIATE / np.sqrt(values.size)
    assert abs(np.mean(values**2) - 1) < DEVIATE * np.sqrt(2 / values.size)
    assert stats.kstest(values.ravel(), "norm").pvalue > LEVEL
    assert_uncorrelated(values)


def assert_covariance_of_signs(errors, sigma):
    """
    Check that (B, n, m) errors are a square root of `sigma` times m independent signs.

    Whichever root is used, each row e then has ``e' inv(sigma) e = m`` exactly.
    """
    whitened = errors.reshape(-1, len(sigma)) @ np.linalg.inv(np.linalg.cholesky(sigma)).T
    assert_allclose((whitened**2).sum(axis=1), len(sigma), rtol=1e-6)
    bound = DEVIATE * len(sigma) / np.sqrt(len(whitened))
    assert_allclose(whitened.T @ whitened / len(whitened), np.eye(len(sigma)), atol=bound)


def drawn_clusters(rows, labels, groups):
    """Return the cluster behind each label of a sample, and check that each was drawn whole."""
    picks = []
    for label in np.unique(labels):
        own = rows[labels == label]
        picks.append(groups[own[0]])
        assert_array_equal(np.sort(own), np.flatnonzero(groups == picks[-1]))
    return picks


def blocks(nobs, length, kind):
    """Return the rows of each block of fixed length. A block that passes the end wraps around."""
    starts = {
        "moving": np.arange(nobs - length + 1),
        "circular": np.arange(nobs),
        "nonoverlapping": np.arange(0, nobs, length),
    }[kind]
    return (starts[:, None] + np.arange(length)) % nobs


def block_chances(nobs, length, kind):
    """Return the probability that each place (down) is filled by each row (across)."""
    if kind == "stationary":
        return np.full((nobs, nobs), 1 / nobs)
    rows = blocks(nobs, length, kind)
    counts = [np.bincount(rows[:, place % length], minlength=nobs) for place in range(nobs)]
    return np.array(counts) / len(rows)


def assert_blocks(rows, length, kind):
    """Check that (B, n) rows are blocks of this kind, drawn independently and laid end to end."""
    nobs = rows.shape[1]
    if kind == "stationary":
        # Politis and Romano: go on to the next row, or with probability 1 / length to any row.
        steps = np.full(nobs, 1 / length / nobs) + (np.arange(nobs) == 1) * (1 - 1 / length)
        assert_frequencies(np.diff(rows) % nobs, steps)
        for place in (0, -1):
            assert_frequencies(rows[:, place], np.full(nobs, 1 / nobs))
        return
    candidates = blocks(nobs, length, kind)
    picks = locate(rows[:, ::length], candidates[:, 0])
    assert_array_equal(rows, candidates[picks].reshape(len(rows), -1)[:, :nobs])
    assert_equally_likely(picks, len(candidates))


def assert_residual_blocks(errors, resid, length, kind):
    """Check that errors are blocks of the residuals, less the mean of what each place can draw."""
    means = block_chances(len(resid), length, kind) @ resid
    assert_blocks(locate(errors + means, resid), length, kind)


def filtered(series, coefficients):
    """Return the innovations of an autoregression along the last axis, started from zero."""
    innovations = np.array(series, float)
    for lag, coefficient in enumerate(coefficients, 1):
        innovations[..., lag:] -= coefficient * series[..., :-lag]
    return innovations


def assert_sieve(errors, resid, order, wild=False):
    """Check that errors follow Burg's autoregression for the residuals, with its innovations."""
    resid = centred(resid)
    coefficients = burg(resid, order)[0] if order else []
    innovations, drawn = filtered(resid, coefficients), filtered(errors, coefficients)
    if wild:
        assert_wild(drawn, innovations)
    else:
        assert_resampled(drawn[:, order:], centred(innovations[order:]))


def empirical_likelihood(moments):
    """Maximise the sum of log probabilities, subject to the (n, l) moments having mean zero."""
    moments = moments.reshape(len(moments), -1)
    multiplier = np.zeros(moments.shape[1])
    for _ in range(200):
        scaled = moments / (1 + moments @ multiplier)[:, None]
        step = np.linalg.solve(scaled.T @ scaled, scaled.sum(axis=0))
        # The damped Newton step of a self-concordant function never leaves its domain.
        multiplier += step / (1 + np.linalg.norm(scaled @ step))
    probabilities = 1 / (len(moments) * (1 + moments @ multiplier))
    assert_allclose(probabilities @ moments, 0, atol=1e-9)
    assert_allclose(probabilities.sum(), 1)
    return probabilities
