"""Confidence sets: the values that a bootstrap test, on one set of draws, does not reject."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np
from scipy import optimize

from bootstrap_econ.engine import failures
from bootstrap_econ.engine.run import Run, replicate_all
from bootstrap_econ.errors import BootstrapError, BootstrapWarning, ignoring, warn
from bootstrap_econ.inference.auto_reps import decision_pvalue
from bootstrap_econ.inference.exact_sets import pvalue_steps, runs, with_points
from bootstrap_econ.inference.prepared import PreparedTest, TestOptions
from bootstrap_econ.inference.testing import recount, run_test
from bootstrap_econ.numerics.arrays import Array
from bootstrap_econ.numerics.polynomials import evaluate
from bootstrap_econ.results.sets import ConfidenceSet, InvertedTest
from bootstrap_econ.results.single import BootstrapTestResults

# Distances from the estimate, in standard errors, that a search always tests.
_NEAR_DISTANCES = (1.0, 2.0, 3.0, 4.5, 7.0)
_FAR_DISTANCES = (12.0, 30.0, 1e3)
# The distances that it tests instead for a weakly identified parameter.
_WEAK_DISTANCES = (0.5, 1, 1.5, 2, 2.5, 3, 4, 5, 6.5, 8, 10, 13, 18, 25, 50, 150, 1e3, 1e6)
_REFINEMENTS = 3
# Away from a set's ends, a pilot run decides a test if its `decision_pvalue` is below this level.
_PILOT_LEVEL = 1e-4
_PILOT_REPS = 399
_NEGLIGIBLE_STATISTIC = 1e-3
_CURVE_POINTS = 600


@dataclass(frozen=True, eq=False)
class InversionTarget:
    """
    A combination of parameters, and the test of each value for it.

    Attributes
    ----------
    estimate, error : float
        The estimate and its standard error, which are the centre and the unit of a search.
    prepared : callable
        Returns the test of a given value.
    weak : bool
        Whether the set may well be unbounded or disconnected.
    tolerance : float
        How closely a search finds each end, in standard errors.
    """

    estimate: float
    error: float
    prepared: Callable[[float], PreparedTest]
    weak: bool = False
    tolerance: float = 1e-8


@dataclass(frozen=True, eq=False)
class DrawnPolynomials:
    """
    Each draw's t ratio as a function of the observed one, which serves every null value and level.

    Attributes
    ----------
    coefficients : ndarray (B, 5)
    error : float
        The observed standard error, in units of the classical one for errors of variance one.
    enumerated : bool
    """

    coefficients: Array
    error: float
    enumerated: bool

    @classmethod
    def of(cls, prepared: PreparedTest, run: Run) -> DrawnPolynomials | None:
        """Draw them, or return None if the test's statistics are not such simple functions."""
        prepared.observed  # noqa: B018  Refuses a statistic that is undefined for the data.
        task = prepared.dgp_estimator.t_ratio_polynomials(prepared.statistic)
        if task is None:
            return None
        coefficients, sampler = replicate_all(task, prepared.dgp_estimator.sampler, run)
        return cls(coefficients, float(task.error), sampler.total is not None)

    def at(self, observed: float) -> Array | None:
        """Return the draws' t ratios, or None if rounding might decide whether one ties."""
        numerator = evaluate(self.coefficients.T[:2], np.array(observed))
        variance = evaluate(self.coefficients.T[2:], np.array(observed))
        if not (variance > 1e-8).all():
            return None
        ratios = numerator / np.sqrt(variance)
        gaps = np.abs(np.abs(ratios) - abs(observed))
        return None if (gaps < 1e-7 * (1 + abs(observed))).any() else ratios


def invert_exactly(
    target: InversionTarget,
    centre: PreparedTest,
    drawn: DrawnPolynomials,
    test_options: TestOptions,
) -> InvertedTest:
    """Find the set from every point at which a bootstrap t statistic passes the observed one."""
    coefficients = drawn.coefficients
    tail = centre.alternative if len(centre.alternatives) > 1 else "symmetric"
    breakpoints, pvalues, valid, at_breakpoints = pvalue_steps(coefficients, tail)
    edges = target.estimate - target.error * breakpoints[::-1]
    pvalues, valid = pvalues[::-1], valid[::-1]
    inside = pvalues >= test_options.alpha
    turns = np.flatnonzero(np.diff(inside))
    failed = len(coefficients) - int(
        valid[np.append(turns, np.searchsorted(edges, target.estimate))].min()
    )
    notes = failures.report_failures(failed, len(coefficients), centre.statistic.failure)
    plotted = np.union1d(
        np.linspace(0, len(edges) - 1, min(len(edges), _CURVE_POINTS), dtype=int), turns
    )
    curve = np.array(
        [
            edges[plotted].repeat(2),
            np.column_stack([pvalues[plotted], pvalues[plotted + 1]]).ravel(),
        ]
    )
    isolated = edges[(at_breakpoints[::-1] >= test_options.alpha) & ~inside[:-1] & ~inside[1:]]
    pieces = with_points(runs(edges, inside, target.error), isolated, target.error)
    confidence_set = ConfidenceSet(tuple(pieces))
    return InvertedTest(
        confidence_set,
        target.estimate,
        target.error,
        curve,
        len(coefficients),
        failed,
        drawn.enumerated,
        tuple(notes),
        True,
    )


def invert_by_search(
    target: InversionTarget, centre: PreparedTest, test_options: TestOptions
) -> InvertedTest:
    """Find the set by testing ever farther from the estimate, then closing in on its ends."""
    search = _Search(target, test_options, run_test(centre, test_options), centre.scale)
    with ignoring(BootstrapWarning):
        # Tests far from the estimate may often fail. Only those at the set's ends are reported.
        for side in (-1, 1):
            for distance in _WEAK_DISTANCES if target.weak else _NEAR_DISTANCES + _FAR_DISTANCES:
                search.margin(side * distance)
        for _ in range(_REFINEMENTS if target.weak else 0):
            search.look_closer()
        ends = [search.end(*pair) for pair in search.brackets()]
    inside = (np.arange(len(ends) + 1) % 2 == 0) == search.accepts(min(search.tests))
    confidence_set = ConfidenceSet(
        tuple(runs(target.estimate + target.error * np.array(ends), inside, target.error))
    )
    tried = {point: test for point, test in sorted(search.tests.items()) if test is not None}
    worst = max(
        (tried[point] for point in [0.0, *ends] if point in tried), key=lambda test: test.failed
    )
    reps, notes = worst.reps + worst.failed, search.gaps()
    notes += failures.report_failures(worst.failed, reps, centre.statistic.failure)
    curve = np.array([[search.value(point), test.pvalue] for point, test in tried.items()]).T
    return InvertedTest(
        confidence_set,
        target.estimate,
        target.error,
        curve,
        reps,
        worst.failed,
        worst._enumerated,
        tuple(notes),
        False,
    )


class _Search:
    """
    The state of a search for the ends of a confidence set.

    A point is a signed distance from the estimate, in standard errors. `tests` holds the test at
    each point tried so far, or None where it cannot be computed.
    """

    def __init__(
        self,
        target: InversionTarget,
        test_options: TestOptions,
        centre: BootstrapTestResults,
        scale: float,
    ) -> None:
        self.target = target
        self.test_options = test_options
        self.centre = centre
        self.negligible = _NEGLIGIBLE_STATISTIC * scale
        self.tests: dict[float, BootstrapTestResults | None] = {0.0: centre}
        #: Whether a test may stop after a pilot run, and the points where one did.
        self.use_pilot = test_options.run.reps > 2 * _PILOT_REPS and not centre._enumerated
        self.pilot_only: set[float] = set()

    def value(self, point: float) -> float:
        return self.target.estimate + point * self.target.error

    def _test(self, point: float) -> BootstrapTestResults | None:
        if point not in self.tests:
            try:
                self.tests[point] = self._run(self.target.prepared(self.value(point)), point)
            except BootstrapError:
                self.tests[point] = None
        return self.tests[point]

    def _run(self, prepared: PreparedTest, point: float) -> BootstrapTestResults:
        test_options = self.test_options
        if not prepared.dgp.restricted:
            # An unrestricted DGP gives the same bootstrap statistics for every null.
            test = recount(prepared, self.centre)
            if 0 < test._discrete_ties.sum() <= 2 and point:
                # The search itself steered the statistic onto a draw, or onto it and its negative.
                return recount(prepared, replace(self.centre, _rescaled=True))
            return test
        if self.use_pilot:
            test = run_test(
                prepared, replace(test_options, run=replace(test_options.run, reps=_PILOT_REPS))
            )
            pilot_pvalue = decision_pvalue(
                test._replications,
                test.statistic,
                test.alternative,
                test_options.alpha,
                test._rescaled,
            )
            if pilot_pvalue < _PILOT_LEVEL:
                self.pilot_only.add(point)
                return test
        return run_test(prepared, test_options)

    def brackets(self) -> list[tuple[float, float]]:
        """Return the adjacent points whose decisions differ, each confirmed with all the draws."""
        self.use_pilot = False
        while True:
            pairs = [pair for pair in pairwise(sorted(self.tests)) if self.differ(*pair)]
            unconfirmed = self.pilot_only.intersection(point for pair in pairs for point in pair)
            if not unconfirmed:
                return pairs
            for point in unconfirmed:
                self.pilot_only.remove(point)
                del self.tests[point]
                self._test(point)

    def accepts(self, point: float) -> bool:
        """
        Return whether a point is in the set.

        A point that cannot be tested takes the decision of the closest tested point on the way to
        the estimate.
        """
        test = self._test(point)
        if test is None:
            nearer = [at for at, known in self.tests.items() if known and 0 <= at / point < 1]
            return self.accepts(max(nearer, key=abs))
        # Under separation the statistics all vanish far out, where only rounding ranks them.
        vanish = max(abs(test.statistic), np.median(np.abs(test.boot_statistics))) < self.negligible
        return vanish or test.pvalue >= self.test_options.alpha

    def differ(self, one: float, other: float) -> bool:
        return self.accepts(one) != self.accepts(other)

    def margin(self, point: float) -> float:
        """Return how far the statistic is inside its critical values, which moves smoothly."""
        test, size = self._test(point), 1.0
        if test is not None:
            low, high = test.critical_values()
            size = max(1e-12, abs(min(test.statistic - low, high - test.statistic)))
            size = size if np.isfinite(size) else 1.0
        return size if self.accepts(point) else -size

    def look_closer(self) -> None:
        """Test on both sides of each point that is nearer than its neighbours to a new decision."""
        grid = sorted(self.tests)
        for low, point, high in zip(grid, grid[1:], grid[2:], strict=False):
            if not self.differ(low, point) and not self.differ(point, high):
                pvalues = [test.pvalue for at in (low, point, high) if (test := self.tests[at])]
                gaps = [abs(self.margin(at)) for at in (low, point, high)]
                doubtful = len(pvalues) == 3 and pvalues[1] < 4 * self.test_options.alpha
                if doubtful and gaps[1] < min(gaps[0], gaps[2]):
                    self.margin((low + point) / 2)
                    self.margin((point + high) / 2)

    def end(self, low: float, high: float) -> float:
        """Return the accepted point that is nearest to the set's end between `low` and `high`."""
        root = optimize.brentq(self.margin, low, high, xtol=self.target.tolerance, maxiter=500)
        inside = [
            point for point in list(self.tests) if low <= point <= high and self.accepts(point)
        ]
        return min(inside, key=lambda point: abs(point - root))

    def gaps(self) -> list[str]:
        """Warn if the set holds values that could not be tested."""
        untested = [point for point, test in self.tests.items() if not test and self.accepts(point)]
        if not untested:
            return []
        note = (
            f"The test cannot be computed at {self.value(min(untested, key=abs)):.6g}. The last "
            "value before it is not rejected, so the set is taken to go on."
        )
        warn(note)
        return [note]


def joint_pvalues(
    prepared: Callable[[Array], PreparedTest], points: Array, test_options: TestOptions
) -> Array:
    """Return the P value of each of (m, q) joint nulls, or NaN where it cannot be computed."""
    pvalues = np.full(len(points), np.nan)
    with ignoring(BootstrapWarning):
        for index, point in enumerate(points):
            try:
                pvalues[index] = run_test(prepared(point), test_options).pvalue
            except BootstrapError:
                if index == len(points) - 1 and np.isnan(pvalues).all():
                    raise
    return pvalues
