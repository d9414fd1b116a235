"""Time the checks of the DGP inside a call, by a stopwatch on every way into their folder."""

import functools
import inspect
import sys
import time
from contextlib import ExitStack
from unittest import mock

from harness import seconds

from bootstrap_econ.inputs.chains import ChainSearch

FOLDER = "bootstrap_econ.calls.checks"


def entrances():
    """Yield the search for lags, and each function that a module takes from the folder."""
    yield from ((ChainSearch, name) for name in ("__init__", "find", "echoes"))
    for name, module in list(sys.modules.items()):
        if name.startswith("bootstrap_econ.") and not name.startswith(FOLDER):
            for attribute, value in vars(module).items():
                if inspect.isfunction(value) and value.__module__.startswith(FOLDER):
                    yield module, attribute


def added_share(call, rounds):
    """Return the time in the checks, as a share of the rest of the call's."""
    spent, running = [], []

    def timed(function):
        @functools.wraps(function)
        def wrapper(*args, **kwargs):
            running.append(time.perf_counter())
            try:
                return function(*args, **kwargs)
            finally:
                elapsed = time.perf_counter() - running.pop()
                if not running:
                    spent.append(elapsed)

        return wrapper

    times = []
    with ExitStack() as stack:
        for module, name in list(entrances()):
            stack.enter_context(mock.patch.object(module, name, timed(getattr(module, name))))
        for _ in range(rounds):
            spent.clear()
            whole = seconds(call)
            times.append((sum(spent), whole - sum(spent)))
    checks, rest = map(min, zip(*times, strict=True))
    return checks / rest
