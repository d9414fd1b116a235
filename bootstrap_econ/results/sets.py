"""Confidence sets from inverted tests."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from bootstrap_econ import arguments
from bootstrap_econ.errors import BootstrapError
from bootstrap_econ.numerics.arrays import Array
from bootstrap_econ.results.display import plots
from bootstrap_econ.results.display.report import Report
from bootstrap_econ.results.display.summary import BootstrapSummary, Panel, Summarised, number
from bootstrap_econ.results.storable import Storable

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass(frozen=True, repr=False)
class ConfidenceSet(Storable):
    """
    A set of values, which may be unbounded, empty or in pieces. ``value in set`` tests one.

    Attributes
    ----------
    intervals : tuple of (float, float)
        The pieces, in order.
    lower, upper : float
        The ends of the whole set: infinite if it is unbounded, and NaN if it is empty.

    Examples
    --------
    >>> import bootstrap_econ as be
    >>> values = be.ConfidenceSet(((-float("inf"), -2.0), (0.5, 3.0)))
    >>> values, 0 in values, values.upper
    ((-inf, -2.0000] U [0.5000, 3.0000], False, 3.0)
    """

    intervals: tuple[tuple[float, float], ...]

    @property
    def lower(self) -> float:
        """The least value."""
        return self.intervals[0][0] if self.intervals else np.nan

    @property
    def upper(self) -> float:
        """The greatest value."""
        return self.intervals[-1][1] if self.intervals else np.nan

    def __contains__(self, value: float) -> bool:
        return any(low <= value <= high for low, high in self.intervals)

    def _text(self, write: Callable[[float], str]) -> str:
        pieces = (
            ("(" if low == -np.inf else "[")
            + f"{write(low)}, {write(high)}"
            + (")" if high == np.inf else "]")
            for low, high in self.intervals
        )
        return " U ".join(pieces) or "empty"

    def __repr__(self) -> str:
        return self._text(number)


@dataclass(frozen=True, eq=False)
class InvertedTest:
    """One term's confidence set, with the (2, m) null values and P values of its P value curve."""

    found: ConfidenceSet
    estimate: float
    error: float
    curve: Array
    reps: int
    failed: int
    enumerated: bool
    notes: tuple[str, ...]
    exact: bool


@dataclass(frozen=True, eq=False, repr=False)
class BootstrapConfInt(Summarised, Mapping[str, ConfidenceSet]):
    """
    The values that a bootstrap test does not reject: a mapping from term to `ConfidenceSet`.

    Attributes
    ----------
    alpha : float
    reps, failed : int
        The valid and the failed replications, counted at the endpoint with the most failures.
    seed : int
        With it as ``rng``, and the same options, `bootstrap_test` rejects just outside each set.
    notes : tuple of str

    Examples
    --------
    >>> import bootstrap_econ as be
    >>> import statsmodels.api as sm
    >>> trips = sm.datasets.modechoice.load_pandas().data
    >>> res = sm.OLS.from_formula("choice ~ ttme + gc", trips).fit()
    >>> sets = res.bootstrap_conf_int(cluster="individual", rng=1)
    >>> list(sets), 0 in sets["gc"]
    (['Intercept', 'ttme', 'gc'], False)
    """

    alpha: float
    reps: int
    failed: int
    seed: int
    notes: tuple[str, ...]
    _terms: dict[str, InvertedTest]
    _report: Report
    # Returns a grid of two terms' null values, extending a given number of standard errors from
    # the estimates, and the joint P values on it. A loaded result has none.
    _joint: Callable[[str, str, float], tuple[Array, Array, Array]] | None
    # Whether a joint region takes only seconds, so that `save` can compute it unasked.
    _quick_region: bool = False
    # The joint regions that have been computed.
    _regions: dict[tuple[str, str], tuple[Array, Array, Array]] = field(default_factory=dict)

    def __getitem__(self, term: str) -> ConfidenceSet:
        return self._terms[str(term)].found

    def __iter__(self) -> Iterator[str]:
        return iter(self._terms)

    def __len__(self) -> int:
        return len(self._terms)

    def to_frame(self) -> pd.DataFrame:
        """Return each term's estimate, bounds and set as text."""
        rows = [
            (term.estimate, term.found.lower, term.found.upper, term.found._text(repr))
            for term in self._terms.values()
        ]
        return pd.DataFrame(rows, list(self), ["params", "lower", "upper", "set"])

    def summary(self) -> BootstrapSummary:
        """Return the summary, which has ``as_text``, ``as_html``, ``as_latex`` and ``as_csv``."""
        report, terms = self._report, self._terms
        grid = [["", "coef", f"{100 * (1 - self.alpha):g}% confidence set"]]
        grid += [[name, number(term.estimate), repr(term.found)] for name, term in terms.items()]
        enumerated = all(term.enumerated for term in terms.values())
        inversion = "exact" if all(term.exact for term in terms.values()) else "search"
        reps = f"{self.reps} (all)" if enumerated else str(self.reps)
        head = report.head(reps, self.failed, self.seed, ("Inversion", inversion))
        return BootstrapSummary(
            report.title, [*head, Panel("grid", grid), report.foot()], self.notes
        )

    def plot(self, ax: Axes | None = None, *, terms: Any = None) -> Axes:
        """
        Draw one term's P value curve, or two terms' joint region. This needs matplotlib.

        The region inverts the joint test on a grid, with at most 999 of the replications.

        Parameters
        ----------
        ax : Axes, optional
            Where to draw; by default a new figure.
        terms : str or list of str, optional
            By default all. More than two get a curve each, on a new figure.

        Returns
        -------
        Axes
            The first, if there are several.
        """
        names = list(self) if terms is None else list(map(str, arguments.items(terms)))
        if not names or not set(names) <= set(self):
            raise BootstrapError(
                f"terms must be among {arguments.listing(self, 'and')}; got {terms!r}."
            )
        if len(names) == 2 and (
            self._joint or self._regions or terms is not None or ax is not None
        ):
            return self._region(ax, *names)
        if len(names) > 2 and ax is not None:
            raise BootstrapError("ax holds one plot. Name one term or two in terms=.")
        panels = plots.column(ax, len(names))
        for panel, name in zip(panels, names, strict=True):
            self._curve(panel, name)
        return panels[0]

    def _extent(self, term: InvertedTest) -> float:
        """Return how many standard errors the farthest finite endpoint is from the estimate."""
        ends = np.abs(np.ravel(term.found.intervals) - term.estimate) / term.error
        return float(ends[np.isfinite(ends)].max(initial=2.0 if np.isfinite(ends).all() else 6.0))

    def _curve(self, ax: Axes, name: str) -> None:
        term = self._terms[name]
        left, right = term.estimate + 1.5 * self._extent(term) * term.error * np.array([-1, 1])
        ax.plot(*term.curve, marker="" if term.exact else ".")
        for low, high in term.found.intervals:
            ax.axvspan(max(low, left), min(high, right), alpha=0.15)
        ax.axhline(self.alpha, color="C3", linestyle="--", linewidth=1)
        ax.set(xlim=(left, right), ylim=(0, 1.02))
        plots.label(ax, f"{100 * (1 - self.alpha):g}% set: {term.found}", name, "bootstrap P value")

    def _grid(self, first: str, second: str) -> tuple[Array, Array, Array]:
        """Return two terms' null values on a grid, and the joint P values there."""
        if (first, second) in self._regions:
            return self._regions[first, second]
        if self._joint is not None:
            extent = max(self._extent(self._terms[name]) for name in (first, second))
            self._regions[first, second] = self._joint(first, second, 1.8 * extent)
            return self._regions[first, second]
        if (second, first) in self._regions:
            y, x, pvalues = self._regions[second, first]
            return x, y, pvalues
        raise BootstrapError(
            "terms: this joint region needs the data, which a loaded result does not have. Name "
            "one term, or repeat the call on the data, with the result's seed as rng. If you plot "
            "a region once before save(), the file keeps it."
        )

    def _region(self, ax: Axes | None, first: str, second: str) -> Axes:
        terms = self._terms[first], self._terms[second]
        x, y, pvalues = self._grid(first, second)
        ax = plots.axes(ax, 5)
        # P values fall off like exp(-distance), so their logarithm interpolates best.
        heights, level = np.log(pvalues + self.alpha / 20), np.log(1.05 * self.alpha)
        ax.contourf(x, y, heights, [level, 1], colors="C0", alpha=0.25)
        ax.contour(x, y, heights, [level], colors="C0", linestyles="solid")
        ax.plot(terms[0].estimate, terms[1].estimate, "k+")
        for term, line in zip(terms, (ax.axvline, ax.axhline), strict=True):
            for end in filter(np.isfinite, np.ravel(term.found.intervals)):
                line(end, color="grey", linestyle=":", linewidth=1)
        title = f"{100 * (1 - self.alpha):g}% joint region; each term's own set is dotted"
        plots.label(ax, title, first, second)
        return ax
