"""Size and power of the rank test and of GLS detrending. `make test-slow` prints the rates."""

import numpy as np
import pytest
from scipy import signal

import bootstrap_econ as be
from tests.support.helpers import assert_rate, assert_size, rates, report_rate

pytestmark = pytest.mark.slow


def system(rng, rows, series, root=1.0, persistence=0.0, jump=1.0, drift=0.0):
    """
    Simulate independent series, the first with the given `root` and the others with a unit root.

    The test is invariant to mixing them. `persistence` is a second root of each, and the errors'
    standard deviation is multiplied by `jump` in the last fifth of the rows.
    """
    errors = rng.standard_normal((rows, series))
    errors[-rows // 5 :] *= jump
    changes = signal.lfilter([1], [1, -persistence], errors + drift, axis=0)
    levels = changes.cumsum(axis=0)
    levels[:, 0] = signal.lfilter([1], [1, -root], changes[:, 0])
    return levels


def rank_rates(design, sims, **options):
    """Return the bootstrap and the asymptotic P values, with a column for each rank."""
    rng = np.random.default_rng(1)
    tables = (
        be.coint_rank_test(system(rng, **design), reps=99, rng=rng, **options) for _ in range(sims)
    )
    both = [[(test.pvalue, test.asymptotic_pvalue) for test in table.values()] for table in tables]
    return np.moveaxis(both, 2, 0)


SHORT, BREAK = {"rows": 50, "series": 4}, {"rows": 100, "series": 2, "jump": 3}
NO_COINTEGRATION = {
    "four walks": (SHORT, {"k_ar_diff": 2}),
    "four walks, residual, maxeig": (
        SHORT,
        {"k_ar_diff": 2, "method": "residual", "kind": "maxeig"},
    ),
    "second root of 0.9": ({"rows": 50, "series": 2, "persistence": 0.9}, {}),
    "break in variance": (BREAK, {}),
    "drift, restricted trend": ({"rows": 50, "series": 2, "drift": 1}, {"deterministic": "coli"}),
    "drift, free constant": ({"rows": 50, "series": 2, "drift": 1}, {"deterministic": "co"}),
}


@pytest.mark.parametrize("name", NO_COINTEGRATION)
def test_size_at_rank_zero(name):
    design, options = NO_COINTEGRATION[name]
    boot, theory = rank_rates(design, 1000, **options)
    report_rate(theory[:, 0], f"{name}, asymptotic")
    assert_size(boot[:, 0], f"{name}, bootstrap", 0.015)


def test_the_residual_bootstrap_fails_with_a_break_in_variance():
    assert_rate(rank_rates(BREAK, 500, method="residual")[0, :, 0], 0.1, 1, "break, residual")


@pytest.mark.parametrize(
    ("rows", "root", "power"), [(50, 0.3, 0.4), (100, 0.7, 0.4), (100, 0.9, 0.06)]
)
def test_power_and_size_at_rank_one(rows, root, power):
    boot, theory = rank_rates({"rows": rows, "series": 2, "root": root}, 600)
    for rank in (0, 1):
        report_rate(theory[:, rank], f"n={rows}, root {root}, rank {rank}, asymptotic")
    assert_rate(boot[:, 0], power, 1, "rank 0, bootstrap")
    assert_rate(boot[:, 1], 0, 0.08, "rank 1, bootstrap")


def unit_root_rates(detrend, trend, sims, **design):
    def simulate(rng):
        y = system(rng, series=1, **design)[:, 0]
        return be.unit_root_test(y, trend=trend, detrend=detrend, reps=99, rng=rng)

    return rates(simulate, sims)


@pytest.mark.parametrize("detrend", ["ols", "gls"])
@pytest.mark.parametrize(("trend", "rows", "jump"), [("c", 50, 1), ("ct", 50, 1), ("c", 100, 3)])
def test_size_of_each_detrending(detrend, trend, rows, jump):
    boot, theory = unit_root_rates(detrend, trend, 1000, rows=rows, jump=jump)
    report_rate(theory, f"{detrend}, {trend}, n={rows}, jump {jump}, asymptotic")
    assert_size(boot, "bootstrap", 0.015)


@pytest.mark.parametrize(("trend", "root"), [("c", 0.9), ("ct", 0.85)])
def test_gls_detrending_has_more_power(trend, root):
    power = {}
    for detrend in ("ols", "gls"):
        boot, theory = unit_root_rates(detrend, trend, 400, rows=100, root=root)
        report_rate(theory, f"{detrend}, {trend}, root {root}, asymptotic")
        power[detrend] = report_rate(boot, "bootstrap")
    assert power["gls"] > power["ols"] + 0.05
