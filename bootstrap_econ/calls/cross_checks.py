"""Jackknives and jackknife bootstraps, as cross-checks of results that rest on few clusters."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from bootstrap_econ.calls.call import Call
from bootstrap_econ.calls.checks.clusters import has_cross_checks, scarcities
from bootstrap_econ.calls.checks.multiway import joint_multiway_check, multiway_jackknife
from bootstrap_econ.errors import BootstrapError, warn
from bootstrap_econ.estimators.restriction import Restriction
from bootstrap_econ.fits.least_squares import can_jackknife_residuals, jackknife_of
from bootstrap_econ.inference.prepared import PreparedTest, TestOptions
from bootstrap_econ.inference.testing import run_test
from bootstrap_econ.results.sets import InvertedTest
from bootstrap_econ.results.single import CrossCheck
from bootstrap_econ.schemes.options import Score, Wild

# A set that is less than this share of the adjusted jackknife's interval is in doubt.
_MUCH_SHORTER = 2 / 3


@dataclass(frozen=True, eq=False)
class ClusterCrossChecks:
    """
    The cross-checks of one test. Nothing is computed until they are called.

    Attributes
    ----------
    call : Call
    restriction : Restriction or None
        The null, if it is one linear restriction.
    alternative : str
    dimensions : tuple of int
        The dimensions of clustering in which the clusters are few.
    prepare : callable or None
        Prepares the same test for another call. None if the DGP is unrestricted.
    joint : Restriction or None
        The null, if it is several linear restrictions.
    """

    call: Call
    restriction: Restriction | None
    alternative: str
    dimensions: tuple[int, ...]
    prepare: Callable[[Call], PreparedTest] | None
    joint: Restriction | None = None

    def __call__(self, test_options: TestOptions) -> list[CrossCheck]:
        checks = self._jackknifed_residuals(test_options)
        for label, jackknife in self._jackknives().items():
            assert self.restriction is not None
            value = self.restriction.value
            pvalue = jackknife.pvalue(value, self.alternative)
            checks.append(CrossCheck(label, float(jackknife.statistic(value)[0]), float(pvalue[0])))
        if self.joint is not None:
            checks += joint_multiway_check(self.call, self.joint)
        return checks

    def _jackknives(self) -> dict[str, Any]:
        """Return, by label, the jackknife of each dimension with few clusters, and of them all."""
        clustering, found = self.call.plan.clustering, {}
        assert clustering is not None
        for dimension in self.dimensions if self.restriction else ():
            assert self.restriction is not None
            jackknife = jackknife_of(
                self.call.fit, self.restriction.matrix, clustering.dimensions[dimension]
            )
            if jackknife is not None:
                one_way = len(clustering.dimensions) == 1
                found["Hansen's jackknife" if one_way else f"Hansen, dimension {dimension + 1}"] = (
                    jackknife
                )
        return found | (multiway_jackknife(self.call, self.restriction) if self.restriction else {})

    def _jackknifed_residuals(self, test_options: TestOptions) -> list[CrossCheck]:
        """Run the same test on the same draws, with each cluster's residuals jackknifed."""
        call, plan = self.call, self.call.plan
        if (
            self.prepare is None
            or not isinstance(plan.scheme, Wild | Score)
            or not _can_jackknife(call)
        ):
            return []
        plan = replace(plan, scheme=replace(plan.scheme, transform="jackknife"))
        single = replace(test_options, iterate=None, inner_reps=0)
        try:
            test = run_test(self.prepare(replace(call, plan=plan)), single)
        except BootstrapError:
            return []
        family = "WCLR" if isinstance(plan.scheme, Score) else "WCR"
        variant = {"CR2": "S with CR2", "CR3": "B"}.get(call.covariance.kind, "S")
        return [CrossCheck.of(f"{family}-{variant}", test)]

    def set_notes(self, label: str, term: InvertedTest, offset: float) -> list[str]:
        """
        Quote the adjusted jackknife's interval, and warn if it puts the confidence set in doubt.

        The term is the restriction's combination less `offset`.
        """
        alpha, found, notes = self.call.test_options.alpha, term.found, []
        for name, jackknife in self._jackknives().items():
            ends = jackknife.interval(alpha, self.alternative)[0] - offset
            finite = np.isfinite(ends)
            if not finite.any():
                continue
            own = np.abs(np.array([found.lower, found.upper]) - term.estimate)[finite].sum()
            doubt = ""
            if 0 not in found and ends[0] <= 0 <= ends[1]:
                doubt = "excludes zero, but the cross-check does not"
            elif own < _MUCH_SHORTER * np.abs(ends - term.estimate)[finite].sum():
                doubt = "is under two thirds as long as the cross-check"
            note = f"{name}: [{ends[0]:.4g}, {ends[1]:.4g}]."
            if doubt:
                note = f"The set for {label} {doubt}. Report both. {note}"
                warn(note)
            notes.append(note if doubt else f"Cross-check. {note}")
        return notes


def _can_jackknife(call: Call) -> bool:
    """Tell whether WCR-S is defined for a call, and affordable."""
    clustering = call.plan.clustering
    if clustering is None or len(clustering.dimensions) > 1 or not call.covariance.clustered:
        return False
    return can_jackknife_residuals(call.fit, clustering.coarsest)


def cluster_cross_checks(
    call: Call,
    restriction: Restriction,
    labels: Sequence[str],
    linear: bool,
    alternative: str,
    prepare: Callable[[Call], PreparedTest] | None,
) -> ClusterCrossChecks | None:
    """Return the cross-checks of a default test that rests on few clusters, or else None."""
    automatic = call.automatic
    chosen_here = automatic and automatic.cross_checked and automatic.settled is None
    if call.plan.clustering is None or not chosen_here or not has_cross_checks(call):
        return None
    found = [each for each in scarcities(call, restriction.matrix, labels) if not each.own]
    if not found:
        return None
    single = restriction if linear and restriction.count == 1 else None
    joint = restriction if linear and restriction.count > 1 else None
    dimensions = tuple(sorted({each.dimension for each in found}))
    return ClusterCrossChecks(call, single, alternative, dimensions, prepare, joint)
