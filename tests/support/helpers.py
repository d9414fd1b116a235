"""Data, and plain statsmodels versions of what the package computes in batches."""

import itertools
import json
import warnings
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose
from scipy import signal

import bootstrap_econ as be

FAILURES = pytest.mark.filterwarnings("ignore:.*replications:bootstrap_econ.BootstrapWarning")
COLLINEAR = pytest.mark.filterwarnings("ignore:The design matrix is rank-deficient")
REGRESSION_SCHEMES = ["wild", "residual", "parametric", "pairs"]


def pairwise(*factors):
    """Return a few combinations of the factors' values, in which every two values meet."""
    factors = [list(values) for values in factors]
    rows = itertools.product(*(range(len(values)) for values in factors))
    unmet = {row: set(itertools.combinations(enumerate(row), 2)) for row in rows}
    chosen = []
    while unmet[best := max(unmet, key=lambda row: len(unmet[row]))]:
        chosen.append(tuple(values[place] for values, place in zip(factors, best, strict=True)))
        met = unmet[best]
        unmet = {row: pairs - met for row, pairs in unmet.items()}
    return chosen


def each_pair(**factors):
    """Parametrise a test so that every two values of different arguments meet."""
    return pytest.mark.parametrize(
        list(factors), pairwise(*factors.values()), ids=lambda value: str(value)[:40]
    )


@cache
def reference(name):
    return json.loads((Path(__file__).parents[1] / "reference" / f"{name}.json").read_text())


def dataset(name):
    return getattr(sm.datasets, name).load_pandas().data


def clustered(n=200, groups=20, seed=0, equal=True):
    """Heteroskedastic, clustered data in which x has no effect and z has one."""
    rng = np.random.default_rng(seed)
    g = np.arange(n) * groups // n
    if not equal:
        g = rng.permutation(
            np.r_[np.arange(groups).repeat(2), rng.integers(groups, size=n - 2 * groups)]
        )
    x, z = rng.normal(size=(2, n)) + rng.normal(size=(2, groups))[:, g]
    u = rng.normal(size=n) * (0.5 + 0.5 * np.abs(x)) + rng.normal(size=groups)[g]
    columns = {"y": 1 + 0.5 * z + u, "x": x, "z": z, "g": g, "w": rng.uniform(0.5, 2, n)}
    return pd.DataFrame({**columns, "s": g % 2, "h": rng.integers(7, size=n)})


def notes(result):
    return " ".join(result.notes)


def assert_same_test(one, other, rtol=1e-8):
    assert (one.pvalue, one.reps, one.ties) == (other.pvalue, other.reps, other.ties)
    assert_allclose(one.statistic, other.statistic, rtol=rtol)
    assert_allclose(one.boot_statistics, other.boot_statistics, rtol=rtol, atol=rtol)


def report_rate(pvalues, label, alpha=0.05):
    """Print a rejection rate with its simulation error, and return it."""
    rate = np.mean(np.asarray(pvalues) < alpha)
    error = np.sqrt(rate * (1 - rate) / len(pvalues))
    print(f"{label}: {100 * rate:.1f}% ({100 * error:.1f}) of {len(pvalues)}")
    return rate


def assert_rate(pvalues, low, high, label, alpha=0.05):
    """Print a rejection rate, and check that it lies in a range."""
    if low <= 0 and high >= 1:
        raise ValueError(f"{label}: every rate is in this range. Use report_rate.")
    rate = report_rate(pvalues, label, alpha)
    assert low <= rate <= high, f"{label}: {rate}"


def assert_size(pvalues, label, slack=0.01):
    """
    Check that the rate is within `slack` of 5%, give or take three simulation errors.

    The runs must be enough to catch, nine times in ten, a test that rejects 10% of the time.
    """
    runs = len(pvalues)
    margin = slack + 3 * np.sqrt(0.05 * 0.95 / runs)
    if 0.05 + margin > 0.1 - 1.28 * np.sqrt(0.1 * 0.9 / runs):
        raise ValueError(f"{label}: {runs} runs with a slack of {slack} cannot tell 5% from 10%.")
    assert_rate(pvalues, 0.05 - margin, 0.05 + margin, label)


def refit(sample, cov_type="nonrobust", **keywords):
    """Fit a sample with statsmodels, and return the fit and its covariance."""
    weights = 1.0 if sample.weights is None else sample.weights
    model = sm.WLS(sample.endog, sample.exog, weights=weights)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        if cov_type == "CR3":
            res = model.fit()
            shifts = delete_one(model.wendog, model.wexog, sample.groups) - res.params
            return res, (len(shifts) - 1) / len(shifts) * shifts.T @ shifts
        if cov_type == "cluster":
            keywords["groups"] = np.array(sample.groups)
        res = model.fit(cov_type=cov_type, cov_kwds=keywords)
    return res, res.cov_params()


def delete_one(y, x, groups):
    return np.array(
        [np.linalg.lstsq(x[groups != g], y[groups != g], rcond=None)[0] for g in np.unique(groups)]
    )


def wald(params, cov, matrix, value):
    """Return the t ratio of one restriction, or the F statistic of several."""
    distance, variance = matrix @ params - value, matrix @ cov @ matrix.T
    if len(distance) == 1:
        return distance[0] / np.sqrt(variance[0, 0]) if variance[0, 0] > 0 else np.nan
    if np.linalg.eigvalsh(variance)[0] <= 0:
        return np.nan
    return distance @ np.linalg.solve(variance, distance) / len(distance)


def assert_refits(test, statistic, rng, rtol=1e-8):
    """Check that `statistic` of each of a test's samples gives its bootstrap statistics."""
    plain = np.array(
        [statistic(sample) for sample in test.dgp.sample(test.reps + test.failed, rng)]
    )
    assert np.isnan(plain).sum() == test.failed
    assert_allclose(test.boot_statistics, plain[~np.isnan(plain)], rtol=rtol, atol=rtol / 10)


def binary(n=120, groups=12, seed=0):
    """Data for probit and logit, in which x has no effect."""
    data = clustered(n, groups, seed, equal=False)
    return data.assign(y=(data.y > 1).astype(float), o=data.w / 4)


def instrumented(n=90, groups=15, seed=0):
    """Data in which e and f are endogenous, and a, b and c are their instruments."""
    data = clustered(n, groups, seed, equal=False)
    a, b, c, v, w = np.random.default_rng([seed, 1]).normal(size=(5, n))
    e, f = a + b + v + data.y / 3, c - b + w + data.x / 2
    return data.assign(a=a, b=b, c=c, e=e, f=f, y=data.y + e)


def autoregress(shocks, root):
    return signal.lfilter([1], [1, -root], shocks)


def series(n=80, seed=0, root=0.6):
    """Three persistent series y, p and r, of which y leads p, and a regressor x."""
    x, u, v, w = np.random.default_rng(seed).normal(size=(4, n + 50))
    y = autoregress(1 + 0.5 * x + u, root)
    p, r = autoregress(v + 0.5 * u + 0.4 * np.roll(y, 1), 0.4), autoregress(w, 0.5)
    return pd.DataFrame({"y": y[50:], "p": p[50:], "r": r[50:], "x": x[50:]})


def true_value(test, matrix, value):
    """Return the value that a test's bootstrap statistics test."""
    return value if test.dgp.restricted else matrix @ test.dgp.params


def first_sample(dgp, rng=0):
    return next(dgp.sample(19, rng))


def rates(simulate, sims, seed=1):
    """Return the bootstrap and the asymptotic P values of `sims` tests made by `simulate`."""
    rng = np.random.default_rng(seed)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".*replications")
        tests = [simulate(rng) for _ in range(sims)]
    return [test.pvalue for test in tests], [test.asymptotic_pvalue for test in tests]


def assert_crossings(model, term, step, **options):
    """Check that the test rejects just outside each end of a set, and not at it or just inside."""
    options = {"reps": 199, "rng": 1} | options
    sets = model.bootstrap_conf_int(term, **options)
    found, step = sets[term], step * sets._terms[term].error
    for end in filter(np.isfinite, np.ravel(found.intervals)):
        pvalues = [
            model.bootstrap_test(f"{term} = {v}", **options).pvalue
            for v in (end - step, end + step)
        ]
        assert [p >= 0.05 for p in pvalues] == [end - step in found, end + step in found]
        assert min(pvalues) < 0.05 <= max(pvalues)
    return sets


def run_on(res, null="x = 0", **options):
    return be.bootstrap_test(res, null, **{"reps": 199, "rng": 1, **options})


#: For tests of arithmetic on real or crude data, which may well fail a check of the DGP.
DOUBTS = pytest.mark.filterwarnings(
    "ignore:(This bootstrap assumes|The set for|.*Do not rely on the rejection)"
    ":bootstrap_econ.BootstrapWarning"
)
