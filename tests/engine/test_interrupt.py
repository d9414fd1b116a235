"""Interrupting a run."""

import os
import signal
import subprocess
import sys
import time

import psutil
import pytest

INTERRUPTED = """
import os, pathlib, sys, time
import bootstrap_econ as be

def slow(x):
    if list(x) != sorted(set(x)):
        pathlib.Path(sys.argv[1], str(n_jobs), str(os.getpid())).touch()
        time.sleep(1)
    return x.mean()

for n_jobs in (1, 2):
    try:
        be.bootstrap(list(range(30)), slow, n_jobs=n_jobs)
    except KeyboardInterrupt:
        print("stopped", flush=True)
        input()
"""


@pytest.mark.skipif(os.name != "posix", reason="sends a POSIX signal")
@pytest.mark.slow
def test_an_interrupt_stops_the_run_and_its_workers(tmp_path):
    folders = {n_jobs: tmp_path / str(n_jobs) for n_jobs in (1, 2)}
    for folder in folders.values():
        folder.mkdir()
    # The whole run would take hours, and one job over a quarter of an hour.
    with subprocess.Popen(
        [sys.executable, "-c", INTERRUPTED, tmp_path],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        text=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as child:
        for n_jobs, folder in folders.items():
            while len(list(folder.iterdir())) < n_jobs and child.poll() is None:
                time.sleep(0.05)
            child.send_signal(signal.SIGINT)
            assert child.stdout.readline() == "stopped\n"
            busy = {int(path.name) for path in folder.iterdir()} - {child.pid}
            assert not [pid for pid in busy if psutil.pid_exists(pid)]
            print(file=child.stdin, flush=True)
    assert child.returncode == 0
