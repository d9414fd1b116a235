"""Rewrite the tables of docs/accuracy, or those that are named."""

import csv
import sys
from pathlib import Path

from tests.support.validity import tables
from tests.support.validity.runner import measure, meets_goal

FOLDER = Path(__file__).parents[3] / "docs" / "accuracy"
HEADER = ["Design", "Runs", "Rejected", "Without a warning", "Calls that warn", "Goal"]


def row(design):
    rates = measure(design)
    goal = {
        "size": f"rejected <= {design.limit:g}",
        "warning": f"without a warning <= {design.limit:g}",
        "sound": "sound data",
        "power": f"power; {rates.unchecked or 0:.1f} unchecked",
    }[design.goal]
    figures = (f"{rate:.1f}" for rate in (rates.rejected, rates.silent, rates.warned))
    missed = "" if meets_goal(design, rates) else " (missed)"
    cells = [design.name, f"{design.runs:,}", *figures, goal + missed]
    print(*cells, sep=" | ", flush=True)
    return cells


if __name__ == "__main__":
    for name, designs in tables().items():
        if name in sys.argv[1:] or len(sys.argv) == 1:
            rows = [row(design) for design in designs]
            with (FOLDER / f"{name}.csv").open("w", newline="") as file:
                csv.writer(file, lineterminator="\n").writerows([HEADER, *rows])
