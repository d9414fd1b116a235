"""A test of a pyfixest fit, against the fit itself and against its own wild bootstrap."""

import numpy as np
import pandas as pd
import pyfixest as pf
from harness import Race

import bootstrap_econ as be

ROWS, COLUMNS, CLUSTERS = 1_000_000, 10, 50
FORMULA = f"y ~ {' + '.join(f'x{j}' for j in range(COLUMNS))} | firm + year"


def fitting(rows, firms):
    rng = np.random.default_rng(0)
    data = pd.DataFrame(rng.standard_normal((rows, COLUMNS))).add_prefix("x")
    data["y"], data["firm"] = rng.standard_normal(rows), rng.integers(firms, size=rows)
    data["year"], data["state"] = rng.integers(20, size=rows), data.firm % CLUSTERS
    return lambda: pf.feols(FORMULA, data, vcov={"CRV1": "state"})


def against_the_fit():
    fit = fitting(ROWS, 10_000)
    res = fit()
    return lambda: be.bootstrap_test(res, "x1", rng=1), fit


def against_wildboottest():
    # That method forms a dummy for every effect, so it cannot run at the larger size.
    res = fitting(20_000, 200)()
    return (
        lambda: be.bootstrap_test(res, "x1", reps=9999, rng=1),
        lambda: res.wildboottest(param="x1", reps=9999, seed=1),
    )


NAME = "feols, n=1,000,000, two sets of effects, G=50"
RACES = [
    Race(NAME, "the feols fit", 0.5, against_the_fit),
    Race("feols, n=20,000, two sets of effects, G=50", "its wildboottest", 2, against_wildboottest),
]
PEAKS = [(NAME, 5 * 8 * ROWS * COLUMNS // 10**6, lambda: against_the_fit()[0])]
