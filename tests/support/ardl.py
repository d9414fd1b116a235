"""Series for the tests of ARDL models."""

import numpy as np
import pandas as pd
from scipy.signal import lfilter


def related_series(nobs=70, root=0.6, seed=0):
    """Return y, which follows the random walk x, with a stationary w and a dummy d."""
    errors = np.random.default_rng(seed).standard_normal((3, nobs))
    x, w = errors[1].cumsum(), lfilter([1], [1, -0.3], errors[2])
    y = lfilter([1], [1, -root], 1 + 0.4 * x + errors[0])
    index = pd.period_range("1990Q1", periods=nobs, freq="Q")
    return pd.DataFrame({"y": y, "x": x, "w": w, "d": 1.0 * (np.arange(nobs) > 40)}, index)


DATA = related_series()
