"""The package's exceptions and its warning, and a way to silence warnings that threads can use."""

import os
import re
import sys
import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

_PACKAGE = os.path.dirname(__file__) + os.sep


class BootstrapError(ValueError):
    """
    The bootstrap cannot be run as asked. The message gives the cause and a remedy.

    Examples
    --------
    >>> import bootstrap_econ as be
    >>> try:
    ...     be.Wild(weights="coin")
    ... except be.BootstrapError as error:
    ...     print(str(error)[:22])
    weights must be one of
    """


class UnsupportedModelError(BootstrapError):
    """
    The object is not a fitted model of a kind that has a wrapper.

    Examples
    --------
    >>> import bootstrap_econ as be
    >>> try:
    ...     be.wrap("y ~ x")
    ... except be.UnsupportedModelError as error:
    ...     print(str(error)[:33])
    res must be a fitted model, not a
    """


class BootstrapWarning(UserWarning):
    """
    A result was computed, but something about it needs attention.

    Examples
    --------
    >>> import warnings
    >>> import bootstrap_econ as be
    >>> with warnings.catch_warnings():
    ...     warnings.simplefilter("error", be.BootstrapWarning)
    """


def warn(message: str) -> None:
    """Issue a `BootstrapWarning` that points at the user's line."""
    frame, level = sys._getframe(), 1
    while frame.f_back is not None and frame.f_code.co_filename.startswith(_PACKAGE):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, BootstrapWarning, stacklevel=level)


class _ThreadPattern(threading.local):
    """
    A filter's pattern, which matches nothing except in a thread that has set its attributes.

    Matching must run no Python code, or another thread could change the filters in mid-search.
    """

    pattern = "(?!)"
    match: Any = re.compile(pattern).match

    def __reduce__(self) -> tuple[Any, ...]:
        # Some libraries send the filters to their own workers.
        return re.compile, (self.pattern,)


@contextmanager
def ignoring(
    category: type[Warning] = Warning, message: str = "", module: str = ""
) -> Iterator[None]:
    """
    Ignore some warnings, in this thread only.

    ``warnings.catch_warnings`` saves and restores the filters of the whole process, so threads
    that overlap in it restore each other's. This adds one filter, and removes that one.
    """
    if getattr(sys.flags, "context_aware_warnings", False):
        # In this mode of Python 3.14, each thread has filters of its own.
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", message, category, module)
            yield
        return
    pattern = _ThreadPattern()
    pattern.pattern, pattern.match = message, re.compile(message).match
    entry = ("ignore", pattern, category, re.compile(module) if module else None, 0)
    filters: Any = warnings.filters
    filters.insert(0, entry)
    try:
        yield
    finally:
        # Another library may have copied the filters meanwhile. Its copy now matches nothing.
        del pattern.pattern, pattern.match
        current: Any = warnings.filters
        for holder in (filters, current):
            with suppress(ValueError):
                holder.remove(entry)
