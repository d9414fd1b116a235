"""The results of several bootstrap tests."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING

import pandas as pd

from bootstrap_econ.results.display import plots
from bootstrap_econ.results.display.report import Report
from bootstrap_econ.results.display.summary import (
    BootstrapSummary,
    Panel,
    Summarised,
    format_asymptotic,
    format_pvalue,
    number,
)
from bootstrap_econ.results.single import BootstrapTestResults

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass(frozen=True, eq=False, repr=False)
class BootstrapTestTable(Summarised, Mapping[str, BootstrapTestResults]):
    """
    Several bootstrap tests on the same draws: a mapping from label to `BootstrapTestResults`.

    Attributes
    ----------
    pvalue : Series
        Each test's unadjusted P value.
    adjusted_pvalue : Series
        P values that control the familywise error rate: the probability of any false rejection in
        the table. In a table of coefficients they are Holm's.
    overall_pvalue : float
        The P value for all the nulls together: the smallest adjusted one.
    seed : int
    notes : tuple of str

    Examples
    --------
    >>> import bootstrap_econ as be
    >>> import statsmodels.api as sm
    >>> trips = sm.datasets.modechoice.load_pandas().data
    >>> res = sm.OLS.from_formula("choice ~ ttme + gc", trips).fit()
    >>> table = res.bootstrap_test(cluster="individual", rng=1)
    >>> list(table), round(table["gc"].pvalue, 4)
    (['Intercept', 'ttme', 'gc'], 0.0065)
    """

    seed: int
    notes: tuple[str, ...]
    _tests: dict[str, BootstrapTestResults]
    # Adjusted P values by the adjustment's name; the first is `adjusted_pvalue`.
    _adjusted: dict[str, tuple[float, ...]]
    _estimates: tuple[float, ...] | None
    _report: Report

    def __getitem__(self, label: str) -> BootstrapTestResults:
        return self._tests[str(label)]

    def __iter__(self) -> Iterator[str]:
        return iter(self._tests)

    def __len__(self) -> int:
        return len(self._tests)

    @property
    def pvalue(self) -> pd.Series:
        """Each test's unadjusted P value."""
        return pd.Series({label: test.pvalue for label, test in self.items()}, name="pvalue")

    @property
    def adjusted_pvalue(self) -> pd.Series:
        """P values that control the familywise error rate."""
        first = next(iter(self._adjusted.values()))
        return pd.Series(first, index=list(self), name="adjusted_pvalue")

    @property
    def overall_pvalue(self) -> float:
        """The P value for all the nulls together."""
        return float(self.adjusted_pvalue.min())

    def to_frame(self) -> pd.DataFrame:
        """Return a row for each test."""
        frame = pd.DataFrame(
            [BootstrapTestResults._record(test) for test in self.values()], index=list(self)
        )
        frame.insert(2, "adjusted_pvalue", self.adjusted_pvalue)
        frame.insert(3, "bonferroni_pvalue", (len(self) * self.pvalue).clip(upper=1))
        if self._estimates is not None:
            frame.insert(0, "params", self._estimates)
        return frame

    def summary(self) -> BootstrapSummary:
        """Return the summary, which has ``as_text``, ``as_html``, ``as_latex`` and ``as_csv``."""
        tests, report = list(self.values()), self._report
        columns = {"": list(self)}
        if self._estimates is not None:
            columns["coef"] = [number(value) for value in self._estimates]
        columns[report.statistic] = [number(test.statistic) for test in tests]
        columns["P boot"] = [format_pvalue(test.pvalue, test.reps) for test in tests]
        columns["sim. error"] = [f"{test.pvalue_se:.4f}" if test.pvalue else "" for test in tests]
        columns["P asym"] = [format_asymptotic(test.asymptotic_pvalue) for test in tests]
        for name, values in self._adjusted.items():
            columns[f"P {name}"] = [
                self._format_adjusted(value, test.reps)
                for value, test in zip(values, tests, strict=True)
            ]
        grid = Panel("grid", [list(columns), *zip(*columns.values(), strict=True)])
        most_failed = max(tests, key=lambda test: test.failed)
        reps = most_failed._reps_text()
        if len(counts := {test.reps + test.failed for test in tests}) > 1:
            reps = f"{min(counts)} to {max(counts)}"
        extra = [("Iteration", most_failed._iteration)] if most_failed._iteration else []
        if self._estimates is None:
            extra.append(
                ("Overall P Value", self._format_adjusted(self.overall_pvalue, most_failed.reps))
            )
        head = report.head(reps, most_failed.failed, self.seed, *extra)
        return BootstrapSummary(report.title, [*head, grid, report.foot()], self.notes)

    def _format_adjusted(self, value: float, reps: int) -> str:
        # A P value of zero means less than 1 / reps, and an adjustment can multiply that bound by
        # the number of tests.
        return format_pvalue(value, reps) if value else f"< {len(self)}/{reps}"

    def plot(self, ax: Axes | None = None) -> Axes:
        """
        Draw each test's bootstrap and asymptotic P values. This needs matplotlib.

        Parameters
        ----------
        ax : Axes, optional
            Where to draw; by default a new figure.

        Returns
        -------
        Axes
        """
        ax = plots.pvalue_rows(ax, self.to_frame(), next(iter(self.values()))._alpha)
        plots.label(ax, self._report.null, "P value (square-root scale)", "")
        return ax
