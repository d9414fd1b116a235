"""Gather tests into a table."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np

from bootstrap_econ.numerics.arrays import Array
from bootstrap_econ.results.report import Report
from bootstrap_econ.results.single import BootstrapTestResults
from bootstrap_econ.results.table import BootstrapTestTable


def holm(pvalues: Array) -> Array:
    """Adjust P values by Holm's step-down rule, which is valid however the tests are related."""
    order = np.argsort(pvalues, kind="stable")
    stepped = np.maximum.accumulate(pvalues[order] * np.arange(len(pvalues), 0, -1))
    return np.minimum(stepped, 1.0)[np.argsort(order)]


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
