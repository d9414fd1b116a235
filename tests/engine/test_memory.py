"""The memory that a run takes."""

import tracemalloc

import numpy as np
import pytest
import statsmodels.api as sm
import statsmodels.formula.api as smf

import bootstrap_econ as be
from tests.support.helpers import clustered, run_on


def peak(call):
    tracemalloc.start()
    try:
        call()
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize(
    ("n", "weighted", "options", "reps"),
    [
        (60_000, True, {"cluster": 6}, 9999),
        (
            60_000,
            True,
            {"cluster": 6, "cov_type": "CR3", "method": be.Wild(transform="jackknife")},
            9999,
        ),
        (60_000, True, {"cluster": 6, "method": "pairs"}, 1999),
        (100_000, False, {"method": "pairs"}, 19),
        (100_000, False, {"method": "residual"}, 19),
        (100_000, False, {}, 199),
    ],
)
def test_memory_is_a_small_multiple_of_x_and_flat_in_reps(n, weighted, options, reps):
    rng = np.random.default_rng(0)
    exog = rng.normal(size=(n, 10))
    res = (
        sm.WLS(rng.normal(size=n), exog, rng.uniform(1, 2, n)).fit()
        if weighted
        else sm.OLS(rng.normal(size=n), exog).fit()
    )
    if "cluster" in options:
        options = options | {"cluster": np.arange(n) % 6}
    few, many = (
        peak(lambda r=r: run_on(res, "x1", reps=r, **options)) for r in (reps, 5 * reps + 4)
    )
    assert few < 8 * exog.nbytes
    assert many < few + exog.nbytes / 2


@pytest.mark.slow
@pytest.mark.parametrize(
    "options", [{}, {"cluster": "g"}, {"cluster": "g", "cov_type": "CR3"}, {"method": "pairs"}]
)
def test_memory_with_500_dummies(options):
    res = smf.ols("y ~ x + C(g)", clustered(50_000, 500)).fit()
    reps = 19 if "method" in options else 999
    assert peak(lambda: run_on(res, reps=reps, **options)) < 5 * res.model.exog.nbytes
