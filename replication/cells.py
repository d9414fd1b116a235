"""Run the cells of an experiment in parallel, and write their rates."""

import warnings

import numpy as np
import pandas as pd
from joblib import Parallel, delayed


def each(function, cells, share):
    """Return `function(*cell, share, rng)` for each cell, with a seed of its own."""

    def quietly(seed, cell):
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            return function(*cell, share, np.random.default_rng(seed))

    return Parallel(-1)(delayed(quietly)(*item) for item in enumerate(cells))


def runs(sims, share):
    return max(4, round(sims * share))


def mean(values):
    """Write a mean with its simulation error."""
    values = pd.Series(values, dtype=float).dropna()
    return f"{values.mean():.3f} ({values.sem():.3f})"


def rmse(errors):
    squares = pd.Series(errors) ** 2
    root = np.sqrt(squares.mean())
    return f"{root:.3f} ({squares.sem() / (2 * root):.3f})"


def rate(study, method):
    return f"{study.rejection.loc[method, 0.05]:.3f} ({study.rejection_se.loc[method, 0.05]:.3f})"
