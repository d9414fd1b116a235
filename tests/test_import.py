"""Importing the package changes nothing in the process but the methods that it adds."""

import subprocess
import sys

SCRIPT = """
import os, pickle, sys, threading, tracemalloc, warnings
import numpy as np
import statsmodels.api as sm

def state():
    generator = pickle.dumps(np.random.get_state())
    settings = np.geterr(), np.get_printoptions(), dict(os.environ), list(sys.path)
    return list(warnings.filters), threading.active_count(), generator, settings

def peak_megabytes():
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.reset_peak()
    return peak / 2**20

before = state()
tracemalloc.start()
import bootstrap_econ
assert state() == before
optional = {"matplotlib", "linearmodels", "pyfixest", "tqdm", "maketables", "stargazer"}
assert not optional & set(sys.modules)
assert peak_megabytes() < 25, "the import tuned the allocator"
res = sm.OLS(np.sin(np.arange(100)), np.ones(100)).fit()
res.bootstrap_test("const = 0", reps=999)
assert peak_megabytes() > 30, "the first run did not tune the allocator"
"""


def test_the_import_leaves_the_process_alone_and_the_first_run_tunes_the_allocator():
    done = subprocess.run([sys.executable, "-c", SCRIPT], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
