"""The package's exceptions and its warning."""

import os
import sys
import warnings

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
