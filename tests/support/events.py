"""Event studies, for the tests of tables, plots and simultaneous bands."""

import numpy as np
import pandas as pd

import bootstrap_econ as be

EVENT = "C(rel, Treatment(-1))"


def states(rng=0, count=40, treated=20, years=10, effect=0.0):
    """A panel with persistent, heteroskedastic errors, in which treatment starts half-way."""
    rng = np.random.default_rng(rng)
    shocks = rng.normal(size=(count, years)) * rng.uniform(0.5, 1.5, (count, 1))
    for year in range(1, years):
        shocks[:, year] += 0.6 * shocks[:, year - 1]
    state, year = np.divmod(np.arange(count * years), years)
    data = pd.DataFrame({"state": state, "year": year, "x": rng.normal(size=len(state))})
    data["rel"] = np.where(state < treated, year - years // 2, -1)
    data["post"] = 1.0 * (data.rel >= 0)
    return data.assign(y=effect * data.post + 0.3 * data.x + shocks.ravel())


def event_study(data, term=EVENT, outcome="y"):
    return be.BootstrapOLS.from_formula(f"{outcome} ~ {term}", data, absorb=["state", "year"])
