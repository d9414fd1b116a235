"""Write the data sets that the R scripts read into the folder given on the command line."""

import sys
from pathlib import Path

import statsmodels.api as sm

if __name__ == "__main__":
    for name in ("grunfeld", "ccard", "longley", "spector", "anes96", "macrodata", "nile"):
        data = getattr(sm.datasets, name).load_pandas().data
        data.to_csv(Path(sys.argv[1]) / f"{name}.csv", index=False)
