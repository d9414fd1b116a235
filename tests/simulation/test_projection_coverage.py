"""How often the bands of local projections and of long-run shocks cover the true responses."""

from dataclasses import replace

import numpy as np
import pytest
import statsmodels.api as sm

import bootstrap_econ as be
from bootstrap_econ.errors import ignoring

pytestmark = pytest.mark.slow
IMPACT = np.array([[1.0, 0.0], [0.5, 1.0]])
SIMULATIONS, REPS, SHOWN = 300, 199, [0, 1, 4, 8]
# The rows, the largest root, and the shocks' standard deviation in the last quarter of the rows.
DESIGNS = {"short": (60, 0.5, 1), "root near one": (120, 0.98, 1), "break": (120, 0.5, 3)}


def simulate(rng, rows, root, late):
    lags = np.array([[root, 0.0], [0.2, 0.5]])
    y = rng.normal(size=(100 + rows, 2)) @ IMPACT.T
    y[-rows // 4 :] *= late
    for t in range(1, len(y)):
        y[t] += lags @ y[t - 1]
    return y[100:], lags, np.array([np.linalg.matrix_power(lags, h) for h in range(9)])


def covers(low, high, truth):
    return (low - 1e-9 <= truth) & (truth <= high + 1e-9)


@pytest.mark.skipif(not hasattr(sm.tsa, "LocalProjections"), reason="needs statsmodels 0.15")
@pytest.mark.parametrize("design", DESIGNS)
def test_local_projections(design):
    rng, covered, paths = np.random.default_rng(1), [], []
    for _ in range(SIMULATIONS):
        y, _, unit = simulate(rng, *DESIGNS[design])
        truth, res = unit @ IMPACT[:, :1], sm.tsa.LocalProjections(y, lags=1, horizons=8).fit()
        with ignoring(be.BootstrapWarning):
            whole = be.irf_bands(res, uniform=True, reps=599, rng=rng)
        bands = replace(whole, uniform=False)
        both = (bands.lower, bands.upper), np.moveaxis(res.conf_int(), 3, 0)
        covered.append([covers(*ends, truth)[SHOWN, 1, 0] for ends in both])
        paths.append(covers(whole.lower, whole.upper, truth)[:, 1].all())
    ours, asymptotic = np.mean(covered, axis=0)
    print(f"{design}: bootstrap {ours}, asymptotic {asymptotic}, whole path {np.mean(paths)}")
    assert ((ours >= 0.90) & (ours <= 0.98)).all()
    assert ours.mean() > asymptotic.mean()
    assert np.mean(paths) >= 0.90


TOO_NARROW = pytest.mark.xfail(strict=True, reason="a break in variance leaves coverage at 81-87%")


@pytest.mark.parametrize(
    "design", ["short", "root near one", pytest.param("break", marks=TOO_NARROW)]
)
def test_long_run_shocks(design):
    rng, covered, warned = np.random.default_rng(1), [], []
    for _ in range(SIMULATIONS):
        y, lags, unit = simulate(rng, *DESIGNS[design])
        total, variance = np.eye(2) - lags, 0.75 + 0.25 * DESIGNS[design][2] ** 2
        effects = np.linalg.solve(total, IMPACT)
        truth = unit @ total @ np.linalg.cholesky(variance * effects @ effects.T)
        with ignoring(be.BootstrapWarning):
            bands = be.irf_bands(sm.tsa.VAR(y).fit(1), 8, identify="long-run", reps=REPS, rng=rng)
        covered.append(covers(bands.lower, bands.upper, truth)[SHOWN, 1, 0])
        warned.append(any("weakly identified" in note for note in bands.notes))
    rates = np.mean(covered, axis=0)
    print(f"{design}: bootstrap {rates}, warned of a root {np.mean(warned)}")
    if design == "root near one":
        assert np.mean(warned) >= 0.95
    else:
        assert (rates >= (0.90 if design == "short" else 0.85)).all()
