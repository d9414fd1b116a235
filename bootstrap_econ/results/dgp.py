"""The bootstrap DGP as users see it."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import pandas as pd

from bootstrap_econ import keywords
from bootstrap_econ.engine.run import Run, Sampler, SeedLike, chunks
from bootstrap_econ.estimators.base import DGP, Sample
from bootstrap_econ.numerics.arrays import Array
from bootstrap_econ.results.display import plots
from bootstrap_econ.results.display.report import Report
from bootstrap_econ.results.display.summary import BootstrapSummary, Panel, Summarised, number
from bootstrap_econ.schemes.options import Scheme

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass(frozen=True, eq=False, repr=False)
class BootstrapDGP(Summarised):
    """
    A bootstrap data-generating process, from a wrapper's ``dgp`` or a result's.

    Attributes
    ----------
    params : Series
        The parameter values that generate the data.
    restricted : bool
        Whether they satisfy a null hypothesis.
    method : scheme
        The scheme, with its automatic choices filled in.

    Examples
    --------
    >>> import bootstrap_econ as be
    >>> import statsmodels.api as sm
    >>> firms = sm.datasets.grunfeld.load_pandas().data
    >>> model = be.BootstrapOLS.from_formula("invest ~ value + capital", firms)
    >>> dgp = model.dgp("capital = 0", cluster="firm")
    >>> dgp.params.round(3).to_dict()
    {'Intercept': -6.169, 'value': 0.141, 'capital': 0.0}
    >>> dgp.method
    Wild(weights='rademacher', transform='none', level=None)
    """

    restricted: bool
    method: Scheme
    _dgp: DGP
    _sampler: Sampler
    _params: Array
    _names: Sequence[str]
    _report: Report

    @property
    def params(self) -> pd.Series:
        """The parameter values that generate the data."""
        return pd.Series(self._params, index=list(self._names), copy=True)

    def _stating(self, null: str) -> BootstrapDGP:
        """Return the same DGP with another description of the null that it imposes."""
        return replace(self, _report=replace(self._report, null=null))

    @keywords.checked
    def sample(self, reps: int, rng: SeedLike = None) -> Iterator[Sample]:
        """
        Lazily yield bootstrap samples.

        Parameters
        ----------
        reps : int
            The number of samples. Enumerated weights give one for each sign pattern instead.
        rng : int, SeedSequence or Generator, optional
            With the `reps` and `rng` given to a test, these are that test's samples, in order,
            the failed ones included.

        Returns
        -------
        iterator of Sample

        Examples
        --------
        >>> import bootstrap_econ as be
        >>> import statsmodels.api as sm
        >>> firms = sm.datasets.grunfeld.load_pandas().data
        >>> model = be.BootstrapOLS.from_formula("invest ~ value + capital", firms)
        >>> test = model.bootstrap_test("capital = 0", reps=99, rng=1)
        >>> first = next(test.dgp.sample(99, rng=1))
        >>> refit = sm.OLS(first.endog, first.exog).fit(cov_type="HC3")
        >>> bool(abs(refit.tvalues[2] - test.boot_statistics[0]) < 1e-10)
        True
        """
        run = Run.of(reps, rng)
        sampler = self._sampler.for_reps(run.reps)
        batches = (
            self._dgp.simulate(draws)
            for chunk in chunks(sampler, run.seed, 0, sampler.total or run.reps)
            for draws in self._dgp.split(chunk)
        )
        return (batch.sample(index) for batch in batches for index in range(len(batch)))

    def summary(self) -> BootstrapSummary:
        """Return a description of the DGP, with its parameters."""
        report = self._report
        rows = [[name, number(value)] for name, value in self.params.items()]
        panels = [
            Panel("facts", report.all_facts),
            Panel("prose", [("Imposed", report.null or "nothing"), ("DGP", report.dgp)]),
            Panel("grid", [["", "value"], *rows]),
        ]
        return BootstrapSummary("Bootstrap DGP", panels, report.notes)

    def to_frame(self) -> pd.DataFrame:
        """Return the parameters as a DataFrame of one column."""
        return self.params.to_frame("params")

    def plot(self, ax: Axes | None = None) -> Axes:
        """
        Draw the (first) dependent variable of three samples. This needs matplotlib.

        Parameters
        ----------
        ax : Axes, optional
            Where to draw; by default a new figure.

        Returns
        -------
        Axes
        """
        samples = list(self.sample(3, rng=0))
        ax = plots.axes(ax)
        for sample in samples:
            ax.plot(sample.endog.reshape(len(sample.endog), -1)[:, 0], ".-", linewidth=0.4)
        plots.label(ax, f"Three samples of the {self._report.dgp}", "row", "dependent variable")
        return ax
