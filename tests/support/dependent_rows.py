"""Panels with shocks that are common to a period, and rows in independent groups."""

import numpy as np
import pandas as pd
from scipy.signal import lfilter


def common_shocks(rng, units=8, periods=24, root=0.5, effect=0.0, common=1.0):
    """Return a sorted panel whose regressor and errors are AR(1), in own and in common parts."""
    shocks = rng.normal(size=(2, units + 1, periods + 30))
    series = lfilter([np.sqrt(1 - root**2)], [1, -root], shocks)[..., 30:]
    x, u = (series[:, 1:] + common * series[:, :1]).reshape(2, -1)
    unit, t = np.divmod(np.arange(units * periods), periods)
    z, w = rng.normal(size=len(x)), rng.uniform(0.5, 2, len(x))
    return pd.DataFrame({"y": effect * x + u, "x": x, "z": z, "w": w, "unit": unit, "t": t})


def grouped(rng, groups=20, effect=0.0, slopes=0.0):
    """Return groups of 3 to 7 rows, with a continuous, a binary and a count outcome."""
    sizes = rng.integers(3, 8, groups)
    g = np.arange(groups).repeat(sizes)
    nobs, t = len(g), np.concatenate([np.arange(size) for size in sizes])
    x = (rng.normal(size=nobs) + rng.normal(size=groups)[g]) / np.sqrt(2)
    index = (effect + slopes * rng.normal(size=groups)[g]) * x + 0.8 * rng.normal(size=groups)[g]
    exposure = rng.uniform(1, 2, nobs)
    columns = {
        "y": index + rng.normal(size=nobs),
        "high": (index + rng.logistic(size=nobs) > 0) * 1.0,
        "count": rng.poisson(exposure * np.exp(index / 2)),
        "z": rng.normal(size=nobs),
        "w": rng.uniform(0.5, 2, groups)[g],
    }
    return pd.DataFrame({**columns, "x": x, "g": g, "t": t, "half": t % 2, "exposure": exposure})
