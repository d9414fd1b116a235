"""The text that describes a run in its summary."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

from bootstrap_econ.results.display.summary import Panel
from bootstrap_econ.schemes.findings import Finding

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
    findings : tuple of Finding
        The checks of the DGP that failed, which the second Golden Rule's line reports.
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
    findings: tuple[Finding, ...] = ()

    def with_findings(self, findings: Sequence[Finding]) -> Report:
        """Return the report with the results of failed checks, each of which is also a note."""
        new = [finding for finding in dict.fromkeys(findings) if finding not in self.findings]
        notes = (*self.notes, *(finding.text for finding in new))
        return replace(self, findings=(*self.findings, *new), notes=notes)

    def standing_for(self, reports: Sequence[Report]) -> Report:
        """Return the report of a table, whose Golden Rules must be true of all its `reports`."""
        every = dict.fromkeys(finding for report in reports for finding in report.findings)
        common = [finding for finding in every if all(finding in r.findings for r in reports)]
        others, rules = [finding for finding in every if finding not in common], self.rules
        if len(rules) == 2 and any(finding.in_doubt for finding in others):
            rules = (rules[0], _in_doubt(rules[1], "A check failed for some rows: see the notes."))
        elif len(rules) == 2 and others:
            rules = (rules[0], f"{rules[1]} Some rows needed a remedy: see the notes.")
        return replace(self, findings=tuple(common), rules=rules)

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
        rules = list(self.rules)
        if len(rules) == 2 and self.findings:
            doubts = [finding.text for finding in self.findings if finding.in_doubt]
            remedies = [finding.text for finding in self.findings if not finding.in_doubt]
            second = _in_doubt(rules[1], " ".join(doubts)) if doubts else rules[1]
            rules[1] = " ".join([second, *remedies])
        return Panel("prose", [(f"Golden Rule {i}", rule) for i, rule in enumerate(rules, 1)])


def _in_doubt(rule: str, reasons: str) -> str:
    """Rewrite the second Golden Rule's line for a DGP that failed a check."""
    if rule.startswith("Met: "):
        return f"Doubtful: {reasons} The DGP uses {rule.removeprefix('Met: ')}"
    return f"Doubtful: {reasons} {rule.removeprefix('Doubtful: ')}"
