"""The results of the bounds test."""

from __future__ import annotations

from dataclasses import dataclass

from bootstrap_econ.results.display.summary import BootstrapSummary, Panel, format_pvalue, number
from bootstrap_econ.results.table import BootstrapTestTable


@dataclass(frozen=True, eq=False, repr=False)
class BoundsTestTable(BootstrapTestTable):
    """Three tests that must all reject before a relation in levels is claimed."""

    @property
    def overall_pvalue(self) -> float:
        """The P value for the null that at least one of the three nulls holds: the largest."""
        return float(self.pvalue.max())

    def summary(self) -> BootstrapSummary:
        """Return the summary, which has ``as_text``, ``as_html``, ``as_latex`` and ``as_csv``."""
        report, worst = self._report, max(self.values(), key=lambda test: test.failed)
        rows = [["", "statistic", "P boot", "sim. error", f"{100 * worst._alpha:g}% crit."]]
        for label, test in self.items():
            lower, upper = test.critical_values()
            rows.append(
                [
                    label,
                    number(test.statistic),
                    format_pvalue(test.pvalue, test.reps),
                    f"{test.pvalue_se:.4f}" if test.pvalue else "",
                    number(lower if test.alternative == "smaller" else upper),
                ]
            )
        overall = ("Overall P Value", format_pvalue(self.overall_pvalue, worst.reps))
        head = report.head(worst._reps_text(), worst.failed, self.seed, overall)
        panels = [*head, Panel("grid", rows), report.foot()]
        return BootstrapSummary(report.title, panels, self.notes)
