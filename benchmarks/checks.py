"""Time the checks of the DGP, and the search for lags, by a stopwatch on every way into them."""

import functools
import inspect
import sys
import time
from contextlib import ExitStack
from unittest import mock

from harness import seconds

from bootstrap_econ.inputs.chains import ChainSearch

FOLDER = "bootstrap_econ.calls.checks"
LAG_SEARCH = [(ChainSearch, name) for name in ("__init__", "find", "echoes")]


def check_entrances():
    """Yield each module outside the folder with the name of a function that it takes from there."""
    for name, module in list(sys.modules.items()):
        if name.startswith("bootstrap_econ.") and not name.startswith(FOLDER):
            for attribute, value in vars(module).items():
                if inspect.isfunction(value) and value.__module__.startswith(FOLDER):
                    yield module, attribute


def added_shares(call, rounds):
    """Return the times in the checks and in the search for lags, as shares of the call's rest."""
    spent, running = [0.0, 0.0], []

    def timed(function, part):
        @functools.wraps(function)
        def wrapper(*args, **kwargs):
            running.append(time.perf_counter())
            try:
                return function(*args, **kwargs)
            finally:
                elapsed = time.perf_counter() - running.pop()
                if not running:
                    spent[part] += elapsed

        return wrapper

    times = []
    with ExitStack() as stack:
        for part, entrances in enumerate([list(check_entrances()), LAG_SEARCH]):
            for owner, name in entrances:
                stopwatch = timed(getattr(owner, name), part)
                stack.enter_context(mock.patch.object(owner, name, stopwatch))
        for _ in range(rounds):
            spent[:] = 0.0, 0.0
            whole = seconds(call)
            times.append((*spent, whole - sum(spent)))
    checks, lags, rest = map(min, zip(*times, strict=True))
    return checks / rest, lags / rest
