"""Print the benchmark table. Words on the command line select the rows that contain them."""

import os
import platform
import subprocess
import sys
import warnings

from checks import added_shares
from harness import best_times, peak_megabytes
from products import product_seconds
from suites import peaks, races

IMPORT = """
import time, statsmodels.api
start = time.perf_counter()
import bootstrap_econ
print(time.perf_counter() - start)
"""


def main(words):
    warnings.simplefilter("ignore")
    print(f"{platform.machine()}, {os.cpu_count()} cores, Python {platform.python_version()}")
    products = product_seconds(words)
    heads = f"{'ours, ms':>9}{'products':>9}{'checks':>8}{'lags':>6}{'peer, ms':>10}{'ratio':>8}"
    print(f"{'':54}{heads}{'floor':>7}  peer")
    for race in races(words):
        calls = race.setup()
        ours, peer = best_times(*calls, race.rounds)
        checks, lags = added_shares(calls[0], race.rounds)
        peer *= race.peer_scale
        missed = "  (below the floor)" * (peer / ours < race.floor)
        print(
            f"{race.name:54}{1e3 * ours:9.1f}{1e3 * products[race.name]:9.1f}{checks:8.0%}"
            f"{lags:6.0%}{1e3 * peer:10.1f}{peer / ours:8.2f}{race.floor:7g}  {race.peer}{missed}",
            flush=True,
        )
    for name, limit, setup in peaks(words):
        print(f"{name:54}peak allocation {peak_megabytes(setup()):.0f} MB, limit {limit}")
    if words in ([], ["import"]):
        # An installed package has its bytecode, which the first of these runs writes.
        command, env = [sys.executable, "-c", IMPORT], os.environ | {"PYTHONDONTWRITEBYTECODE": ""}
        added = min(float(subprocess.check_output(command, env=env)) for _ in range(4))
        print(f"{'import, after statsmodels.api':54}{1e3 * added:9.1f}, limit 300")


if __name__ == "__main__":
    main(sys.argv[1:])
