"""A small unbalanced panel for the readers of other libraries."""

import numpy as np
import pandas as pd


def firms(seed=0, units=24, periods=7):
    rng = np.random.default_rng(seed)
    data = pd.DataFrame(
        {
            "firm": np.arange(units).repeat(periods),
            "year": np.tile(2001 + np.arange(periods), units),
        }
    )
    n, effect = len(data), rng.normal(size=units)[data.firm]
    data["region"] = np.array(["north", "south", "east"])[data.firm % 3]
    data["state"] = data.firm // 2
    data["z"], data["v"], error = rng.normal(size=(3, n))
    data["x"] = data.z + 0.5 * error + effect + rng.normal(size=n)
    data["y"] = 0.1 * data.x + 0.2 * data.v + effect + error
    data["w"], data["copies"] = rng.uniform(0.5, 2, n), rng.integers(1, 4, n)
    data["rel"] = np.where(data.firm % 2, (data.year - 2004).clip(-3, 2), -1)
    data["visits"] = rng.poisson(np.exp(0.5 + 0.2 * data.v + 0.3 * effect))
    data["won"] = (0.3 * data.v + rng.normal(size=n) > 0).astype(int)
    return data.drop([5, 30, 31, 100]).reset_index(drop=True)
