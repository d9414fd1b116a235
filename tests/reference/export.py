"""Write the data sets that the R scripts read into the folder given on the command line."""

import sys
from pathlib import Path

import numpy as np
import pandas as pd
import statsmodels.api as sm

import bootstrap_econ as be


def log_mean(x):
    return np.log(x.mean())


def log_mean_error(x):
    return x.std(ddof=1) / np.sqrt(len(x)) / x.mean()


def spending(statistic, **options):
    """Bootstrap a statistic of skewed data, always on the same replications."""
    data = sm.datasets.ccard.load_pandas().data.AVGEXP.to_numpy()
    return be.bootstrap(data, statistic, reps=1000, rng=1, **options)


def others():
    """Return the data of the models that the package estimates itself."""
    people, copper = (getattr(sm.datasets, n).load_pandas().data for n in ("fair", "copper"))
    return {
        "affairs": people[::10].assign(capped=people.affairs.clip(upper=3)),
        "copper": copper.set_axis(["q", "p", "income", "alum", "stock", "time"], axis=1),
    }


if __name__ == "__main__":
    for name in ("grunfeld", "ccard", "longley", "spector", "anes96", "macrodata", "nile", "engel"):
        data = getattr(sm.datasets, name).load_pandas().data
        data.to_csv(Path(sys.argv[1]) / f"{name}.csv", index=False)
    for name, data in others().items():
        data.to_csv(Path(sys.argv[1]) / f"{name}.csv", index=False)
    both = spending(lambda x: pd.Series({"t": log_mean(x), "se": log_mean_error(x)}))
    both.boot_params.to_csv(Path(sys.argv[1]) / "replications.csv", index=False)
