"""The text that describes a run in its summary."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

from bootstrap_econ.results.display.summary import Panel

Lines = tuple[tuple[str, str], ...]


@dataclass(frozen=True)
class Report:
    """
    The descriptive text of a summary.

    Attributes
    ----------
    title : str
    facts : pairs of str
        The model and its data.
    scheme, dgp : str
        The scheme in a word or two, and the DGP in a sentence.
    rules : tuple of str
        How each Golden Rule was met, where there is a null.
    null, alternative : str
    statistic : str
        The statistic's short name.
    notes : tuple of str
    deferred_facts : callable or None
        Returns the facts that are computed only when a summary is requested.
    """

    title: str
    facts: Lines
    scheme: str
    dgp: str
    rules: tuple[str, ...]
    null: str = ""
    alternative: str = ""
    statistic: str = ""
    notes: tuple[str, ...] = ()
    deferred_facts: Callable[[], Lines] | None = None

    @property
    def all_facts(self) -> Lines:
        """The facts about the model and its data, including the deferred ones."""
        return self.facts + (self.deferred_facts() if self.deferred_facts else ())

    def head(
        self, reps: str, failed: int, seed: int | None, *extra: tuple[str, str]
    ) -> list[Panel]:
        """Return the panels that come before the numbers."""
        run = [("Scheme", self.scheme), ("Replications", reps), ("Failed", str(failed))]
        prose = [("Null", self.null), ("Alternative", self.alternative), ("DGP", self.dgp)]
        seed_line = [] if seed is None else [("Seed", str(seed))]
        return [
            Panel("facts", [*self.all_facts, *run, *extra, *seed_line]),
            Panel("prose", [line for line in prose if line[1]]),
        ]

    def foot(self) -> Panel:
        """Return the panel that follows the numbers."""
        return Panel("prose", [(f"Golden Rule {i}", rule) for i, rule in enumerate(self.rules, 1)])
