"""Prepare a specification test, whose null is the fitted model itself."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

from bootstrap_econ import arguments
from bootstrap_econ.distributions.asymptotic import Reference
from bootstrap_econ.distributions.pvalues import TAILS


@dataclass(frozen=True)
class Claim:
    """
    What a helper tests, in words, and how its statistic is read.

    `tails` are the alternatives that apply, and `tail` the one that counts.
    """

    title: str
    null: str
    alternative: str
    statistic: str
    reference: Reference | None = None
    tail: str = "larger"
    tails: tuple[str, ...] = ("larger",)
    notes: tuple[str, ...] = ()


def choose_tail(alternative: Any, two_sided: str, tails: tuple[str, ...] = TAILS) -> str:
    """Return the tail that `alternative` names among those that suit a statistic."""
    tail = arguments.choice("alternative", alternative, ["two-sided", *tails])
    return two_sided if tail == "two-sided" else tail
