"""
Size and power of the bounds test, beside the asymptotic bounds.

``python -m tests.simulation.test_bounds`` prints the table of docs/accuracy.rst.
"""

import warnings

import numpy as np
import pytest
from scipy.signal import lfilter
from statsmodels.tsa.ardl import UECM

import bootstrap_econ as be

SIMS = 500
# The 5% bounds of Pesaran, Shin and Smith (2001), tables CI(iii) and CII(iii), for two regressors.
F_BOUNDS, T_UPPER = (3.79, 4.85), -3.53
# Rows, the regressors' root, the coefficients of the levels of y and x, and the errors' early size.
DESIGNS = {
    "random walks, 30 rows": (30, 1.0, 0.0, 0.0, 1),
    "random walks, 80 rows": (80, 1.0, 0.0, 0.0, 1),
    "regressors' root 0.95": (80, 0.95, 0.0, 0.0, 1),
    "regressors' root 0.5": (80, 0.5, 0.0, 0.0, 1),
    "break in variance": (80, 1.0, 0.0, 0.0, 4),
    "y stationary by itself": (80, 1.0, -0.4, 0.0, 1),
    "cointegrated, 30 rows": (30, 1.0, -0.4, 0.4, 1),
    "cointegrated, 80 rows": (80, 1.0, -0.15, 0.15, 1),
}


def rates(design, sims=SIMS, **options):
    nobs, root, own, others, early = DESIGNS[design]
    rng, rows = np.random.default_rng(list(DESIGNS).index(design)), []
    for seed in range(sims):
        errors = rng.standard_normal((nobs, 3))
        errors[: nobs // 4] *= early
        x = lfilter([1], [1, -root], errors[:, 1:], axis=0)
        drive = errors[:, 0] + 0.5 * np.diff(x[:, 0], prepend=0)
        drive[1:] += others * x[:-1].sum(axis=1)
        res = UECM(lfilter([1], [1, -1 - own], drive), 2, x, 2).fit()
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", be.BootstrapWarning)
            table = be.bounds_test(res, reps=199, rng=seed, **options)
        f, t = table["F overall"].statistic, table["t dependent"].statistic
        bounds = [f > F_BOUNDS[1], F_BOUNDS[0] < f <= F_BOUNDS[1], f > F_BOUNDS[1] and t < T_UPPER]
        rows.append([*(table.pvalue < 0.05), table.overall_pvalue < 0.05, *bounds, bool(caught)])
    names = ["F", "t", "F of x", "all", "above", "between", "both bounds", "warned"]
    return dict(zip(names, np.mean(rows, axis=0), strict=True))


@pytest.mark.slow
@pytest.mark.parametrize("design", list(DESIGNS)[:6])
def test_size(design):
    found = rates(design)
    assert found["all"] <= 0.08
    if design == "break in variance" and found["F"] > 0.08:
        pytest.xfail("After a break in variance the first F alone rejects too often.")
    if design != "y stationary by itself":
        assert 0.02 <= found["F"] <= 0.08


@pytest.mark.slow
@pytest.mark.parametrize("design", list(DESIGNS)[6:])
def test_power(design):
    found = rates(design)
    assert found["all"] >= found["both bounds"] - 0.1


if __name__ == "__main__":
    for name in DESIGNS:
        print(name, {key: round(100 * float(rate), 1) for key, rate in rates(name).items()})
