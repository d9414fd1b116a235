"""Mark the helpers that run a single bootstrap test, so that a size study can recognise them."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, Literal, TypeVar

_Helper = TypeVar("_Helper", bound=Callable[..., Any])
Subject = Literal["fit", "series"]


def single_test(subject: Subject) -> Callable[[_Helper], _Helper]:
    """Mark a helper as one bootstrap test, whose first argument is a fit or a series."""

    def mark(helper: _Helper) -> _Helper:
        vars(helper)["_single_test_of"] = subject
        return helper

    return mark


def subject_of(function: Any) -> Subject | None:
    """Return whether a marked helper takes a fit or a series, or None if it is not marked."""
    return getattr(function, "_single_test_of", None)
