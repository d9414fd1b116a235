"""Series and fits for the tests of forecasts."""

import numpy as np
import pandas as pd
from scipy import signal

STEPS = 5


def quarterly(rows=60, seed=0):
    """Return the past and the future of two autoregressions, their sums, and three regressors."""
    values = np.random.default_rng(seed).normal(size=(rows + STEPS, 5))
    values[:, :2] = 2 + signal.lfilter([1], [1, -0.6], values[:, :2] + 0.3 * values[:, 2:4], axis=0)
    index = pd.period_range("1990Q2", periods=len(values), freq="Q")
    data = pd.DataFrame(values, index, ["y", "v", "x", "z", "w"])
    data["level"] = (data.y - 2).cumsum()
    data["partner"] = data.level + data.v
    return data.iloc[:rows], data.iloc[rows:]


PAST, AHEAD = quarterly()
