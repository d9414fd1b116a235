"""Rewrite docs/replication. Words on the command line select the outputs that contain them."""

import sys
import time
from pathlib import Path

import matplotlib

from replication import horowitz, mackinnon

OUTPUTS = [
    horowitz.examples,
    horowitz.table_1,
    horowitz.table_2,
    horowitz.table_3,
    horowitz.table_4,
    mackinnon.points,
    mackinnon.figure_1,
    mackinnon.figure_2,
    mackinnon.figure_3,
]


def main(words, folder, share=1.0):
    """Make the outputs, with a `share` of the usual number of runs."""
    matplotlib.use("Agg")
    folder.mkdir(exist_ok=True)
    for make in OUTPUTS:
        if not words or any(word in make.__name__ for word in words):
            start, output, path = time.perf_counter(), make(share), folder / make.__name__
            if hasattr(output, "savefig"):
                output.savefig(path.with_suffix(".png"), dpi=90)
            else:
                output.to_csv(path.with_suffix(".csv"))
                print(output.to_string())
            print(f"{make.__name__}: {time.perf_counter() - start:.0f} s", flush=True)


if __name__ == "__main__":
    main(sys.argv[1:], Path(__file__).parents[1] / "docs" / "replication")
