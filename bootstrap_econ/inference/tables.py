"""Gather tests into a table."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace

import numpy as np

from bootstrap_econ.inference.multiple import adjusted_pvalues, bonferroni, common_scale, holm
from bootstrap_econ.results.report import Report
from bootstrap_econ.results.single import BootstrapTestResults
from bootstrap_econ.results.table import BootstrapTestTable


def merge_notes(notes: Mapping[str, Sequence[str]]) -> tuple[str, ...]:
    """Give each note once, naming the rows that it is about unless it is about all."""
    owners: dict[str, list[str]] = {}
    for label, own in notes.items():
        for note in own:
            owners.setdefault(note, []).append(label)
    return tuple(
        note if len(labels) == len(notes) else f"{', '.join(labels)}: {note}"
        for note, labels in owners.items()
    )


def coefficient_table(
    tests: dict[str, BootstrapTestResults],
    estimates: Sequence[float],
    refusals: Sequence[str],
    report: Report,
) -> BootstrapTestTable:
    """Tabulate a test of each coefficient, with the reasons why some have none."""
    adjusted = holm(np.array([test.pvalue for test in tests.values()]))
    return BootstrapTestTable(
        seed=next(iter(tests.values())).seed,
        notes=(*merge_notes({label: test.notes for label, test in tests.items()}), *refusals),
        _tests=tests,
        _adjusted={"Holm": tuple(adjusted)},
        _estimates=tuple(estimates),
        _report=report,
    )


def family_table(
    tests: dict[str, BootstrapTestResults], adjust: str, title: str, notes: Sequence[str] = ()
) -> BootstrapTestTable:
    """Tabulate tests that used the same draws, adjusted for their joint distribution."""
    members = list(tests.values())
    scale, reports = common_scale(members, adjust), [test._report for test in members]
    adjusted = adjusted_pvalues(members, scale, adjust == "romano-wolf")
    name = {"romano-wolf": "RW", "max-t": "max-t"}.get(adjust, "min-P")
    steps = "Romano-Wolf step-down" if adjust == "romano-wolf" else "single step"
    compared = "the statistics" if scale == "statistics" else f"their {scale} P values"

    def common(texts: Iterable[str], otherwise: str) -> str:
        return distinct.pop() if len(distinct := set(texts)) == 1 else otherwise

    facts = [dict(report.facts) for report in reports]
    report = replace(
        reports[0],
        title=title,
        later=None,
        facts=tuple(
            (key, common((own[key] for own in facts if key in own), "several"))
            for key in facts[0]
            if all(key in own for own in facts)
        ),
        scheme=common((report.scheme for report in reports), "several"),
        dgp=common((report.dgp for report in reports), "one for each test, on the same draws"),
        null=f"each of {len(tests)} in turn; {steps}, comparing {compared}",
        alternative="",
        statistic=common((report.statistic for report in reports), "statistic"),
    )
    own = np.array([test.pvalue for test in members])
    return BootstrapTestTable(
        seed=members[0].seed,
        notes=(*merge_notes({label: test.notes for label, test in tests.items()}), *notes),
        _tests=tests,
        _adjusted={name: tuple(adjusted), "Bonf.": tuple(bonferroni(own))},
        _estimates=None,
        _report=report,
    )
