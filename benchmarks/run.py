"""Print the benchmark table. Words on the command line select the rows that contain them."""

import os
import platform
import sys
import warnings

import diagnostics
import extremum
import intervals
import models
import panel
import regression
import studies
from harness import best_times, peak_megabytes

SUITES = [regression, models, extremum, diagnostics, intervals, panel, studies]


def main(words):
    warnings.simplefilter("ignore")
    print(f"{platform.machine()}, {os.cpu_count()} cores, Python {platform.python_version()}")
    print(f"{'':54}{'ours, ms':>9}{'peer, ms':>10}{'ratio':>8}{'floor':>7}  peer")
    for race in (race for suite in SUITES for race in suite.RACES):
        if all(word in race.name for word in words):
            ours, peer = best_times(*race.setup())
            peer *= race.peer_scale
            missed = "  (below the floor)" * (peer / ours < race.floor)
            print(
                f"{race.name:54}{1e3 * ours:9.1f}{1e3 * peer:10.1f}{peer / ours:8.2f}"
                f"{race.floor:7g}  {race.peer}{missed}",
                flush=True,
            )
    for name, limit, setup in regression.PEAKS + panel.PEAKS:
        if all(word in name for word in words):
            print(f"{name:54}peak allocation {peak_megabytes(setup()):.0f} MB, limit {limit}")


if __name__ == "__main__":
    main(sys.argv[1:])
