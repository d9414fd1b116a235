"""Cointegrated series, and plain versions of what is computed from them."""

import numpy as np
import pandas as pd

#: The lagged changes of a pair in which y does not cause x.
SHORT_RUN = np.array([[0.3, 0.2], [0.0, 0.3]])
IMPACT = np.array([[1.0, 0.0], [0.3, 1.0]])


def pair(rng, rows, speed, late_scale=1.0):
    """Draw y and x, where y alone adjusts to y - x. The last quarter's errors are scaled."""
    errors = rng.normal(size=(rows, 2)) @ IMPACT.T
    errors[3 * rows // 4 :] *= late_scale
    levels = np.zeros((rows, 2))
    for t in range(2, rows):
        levels[t] = levels[t - 1] + SHORT_RUN @ (levels[t - 1] - levels[t - 2]) + errors[t]
        levels[t, 0] -= speed * (levels[t - 1, 0] - levels[t - 1, 1])
    return pd.DataFrame(levels, columns=["y", "x"])


def triple(rows=80, seed=0):
    """Draw three series that share one random walk."""
    rng = np.random.default_rng(seed)
    walk = rng.normal(size=(rows, 1)).cumsum(axis=0)
    return pd.DataFrame(walk * [1.0, 0.7, -0.5] + rng.normal(size=(rows, 3)), columns=list("abc"))
