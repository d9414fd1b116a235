"""Confidence sets for combinations of a fit's parameters."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from bootstrap_econ import arguments
from bootstrap_econ.calls.build import each_name, prepare_test
from bootstrap_econ.calls.call import Call
from bootstrap_econ.calls.nonlinear import Function, NonlinearRestriction, Null
from bootstrap_econ.calls.statistic import choose_statistic
from bootstrap_econ.errors import BootstrapError
from bootstrap_econ.estimators.covariance import Covariance
from bootstrap_econ.estimators.restriction import Restriction
from bootstrap_econ.fits.fitted import Fitted
from bootstrap_econ.inference.inversion import (
    InversionTarget,
    invert_by_search,
    invert_exactly,
    joint_pvalues,
)
from bootstrap_econ.inference.multiple import merge_notes
from bootstrap_econ.inference.prepared import PreparedTest
from bootstrap_econ.inference.testing import reps_notes
from bootstrap_econ.inputs.hypothesis import read_hypothesis
from bootstrap_econ.numerics.arrays import Array, sumsq
from bootstrap_econ.results.sets import BootstrapConfInt, InvertedTest

_REGION_GRID = 17
_REGION_REPS = 999
_TIES = (
    "With {} samples, a value is rejected only because the observed sample's tie with itself is "
    "not counted. The set covers less often than stated; Webb weights do better."
)
_SIDES = {"larger": "a lower bound", "smaller": "an upper bound"}


@dataclass(frozen=True, eq=False)
class Inverter:
    """
    The test whose inversion gives a call's sets.

    `terms` holds a restriction for each label, which says that the term is zero.
    """

    call: Call
    terms: dict[str, Null]
    restricted: bool | None
    statistic: Any
    alternative: Any

    def prepared(self, null: Null, values: Any) -> PreparedTest:
        """Return the test that the terms of `null` have these values."""
        name = "F" if null.count > 1 and str(self.statistic).lower() == "t" else self.statistic
        tail = self.alternative if null.count == 1 else "two-sided"
        choice = choose_statistic(self.call, null, name, tail)
        moved = replace(null, value=null.value + values)
        return prepare_test(self.call, moved, choice, self.restricted)

    def estimate(self, null: Null) -> Array:
        """Return the values of the terms at the fit's parameters."""
        if isinstance(null, NonlinearRestriction):
            return null.function.function.observed
        return null.matrix @ self.call.fit.params - null.value

    def covariance(self, matrix: Array) -> Array:
        """Return the covariance of combinations, the classical one if the call's is singular."""
        clustering = self.call.plan.clustering
        own = self.call.fit.joint_covariance(matrix, self.call.covariance, clustering)
        if np.isfinite(own).all() and np.linalg.eigvalsh(own)[0] > 0:
            return own
        return self.call.fit.joint_covariance(matrix, Covariance("nonrobust"), None)

    def invert(self, null: Null) -> tuple[InvertedTest, PreparedTest]:
        """Return one term's set, and the test that the search starts from."""
        fit, estimate, test = (
            self.call.fit,
            float(self.estimate(null)[0]),
            partial(self.prepared, null),
        )
        matrix = (
            null.tangent(fit.params) if isinstance(null, NonlinearRestriction) else null
        ).matrix
        weak = fit.design.instrument is not None or isinstance(null, NonlinearRestriction)
        tolerance = (
            1e-4
            if fit.capabilities.iterative
            else 1e-6
            if isinstance(null, NonlinearRestriction)
            else 1e-8
        )
        if getattr(fit.estimator, "separated", False):
            # The estimates and their errors are infinite.
            target = InversionTarget(
                -float(null.value[0]), 2 * _unit(fit, matrix), test, weak, tolerance
            )
            centre = test(target.estimate)
            return replace(
                invert_by_search(target, centre, self.call.test_options), estimate=estimate
            ), centre
        centre = test(estimate)
        centre.observed  # noqa: B018  Refuses a statistic that is undefined for the data.
        t_ratio_polynomials = (
            None if weak else centre.dgp_estimator.t_ratio_polynomials(centre.statistic)
        )
        if t_ratio_polynomials is not None:
            target = InversionTarget(
                estimate, float(t_ratio_polynomials.error * _unit(fit, matrix)), test
            )
            return invert_exactly(
                target, centre, t_ratio_polynomials, self.call.test_options
            ), centre
        target = InversionTarget(
            estimate, float(np.sqrt(self.covariance(matrix)[0, 0])), test, weak, tolerance
        )
        return invert_by_search(target, centre, self.call.test_options), centre

    def region(self, first: str, second: str, reach: float) -> tuple[Array, Array, Array]:
        """Return a grid that is square in the estimates' own metric, and its joint P values."""
        if str(self.alternative).lower() in _SIDES:
            raise BootstrapError("One-sided sets have no joint region. Name one term in terms=.")
        one, other = self.terms[first], self.terms[second]
        if isinstance(one, NonlinearRestriction) or isinstance(other, NonlinearRestriction):
            raise BootstrapError("Functions have no joint region. Name one term in terms=.")
        null = Restriction(
            np.vstack([one.matrix, other.matrix]), np.append(one.value, other.value), one.names
        )
        null.require_independent()
        covariance = self.covariance(null.matrix)
        errors = np.sqrt(np.diag(covariance))
        correlation = np.clip(covariance[0, 1] / errors.prod(), -1, 1)
        across, along = np.meshgrid(*[np.linspace(-reach, reach, _REGION_GRID)] * 2)
        steps = np.stack(
            [across, correlation * across + np.sqrt(1 - correlation**2) * along], axis=2
        )
        points, run = self.estimate(null) + errors * steps, self.call.test_options.run
        test_options = replace(
            self.call.test_options, run=replace(run, reps=min(run.reps, _REGION_REPS))
        )
        pvalues = joint_pvalues(partial(self.prepared, null), points.reshape(-1, 2), test_options)
        return points[:, :, 0], points[:, :, 1], pvalues.reshape(across.shape)

    def sets(self, strict: bool) -> BootstrapConfInt:
        """Invert every term's test. Unless `strict`, one that cannot be gets a note instead."""
        found, notes, refusals, alpha = {}, {}, {}, self.call.test_options.alpha
        for label, null in self.terms.items():
            try:
                term, centre = self.invert(null)
            except BootstrapError as error:
                if strict:
                    raise
                refusals[label] = error
                continue
            found[label] = term
            notes[label] = [
                *centre.report.notes,
                *term.notes,
                *_shape_notes(term, centre.alternative, len(centre.alternatives)),
            ]
            if not term.enumerated:
                notes[label] += reps_notes(term.reps, alpha, centre.alternative)
            elif centre.dgp.restricted and alpha * term.reps <= 2 - (centre.alternative in _SIDES):
                notes[label].append(_TIES.format(term.reps))
        if not found:
            raise next(iter(refusals.values()))
        tail = centre.alternative if len(centre.alternatives) > 1 else "two-sided"
        kind = f"one-sided, giving {_SIDES[tail]}" if tail in _SIDES else tail
        report = replace(
            centre.report,
            title="Bootstrap Confidence Sets",
            deferred_facts=centre.report.deferred_facts
            if len(found) == 1
            else centre.dgp._report.deferred_facts,
            null=f"each value in turn; the {centre.report.statistic} test is {kind}",
            alternative="",
        )
        merged = (
            *merge_notes(notes),
            *(f"{name} has no set. {cause}" for name, cause in refusals.items()),
        )
        failed, seed = max(own.failed for own in found.values()), self.call.test_options.run.seed
        return BootstrapConfInt(
            alpha, term.reps - failed, failed, seed, merged, found, report, self.region
        )


def _unit(fit: Fitted, matrix: Array) -> float:
    """Return the standard error that the design alone gives, for errors of unit variance."""
    loadings = matrix.reshape(fit.equations, -1) @ fit.estimator.span.to_params[0]
    return float(np.sqrt(sumsq(loadings.ravel())))


def _shape_notes(term: InvertedTest, tail: str, tails: int) -> list[str]:
    found, open_ends = term.found, int(np.isinf([term.found.lower, term.found.upper]).sum())
    notes = []
    if open_ends > (tails > 1 and tail in _SIDES):
        notes.append(
            "The set is unbounded: the data cannot rule out values however far from the estimate."
        )
    if len(found.intervals) > 1:
        notes.append("The set is in pieces: the test rejects the values between them.")
    return notes + ["The set is empty: the test rejects every value."] * (not found.intervals)


def read_combinations(terms: Any, fit: Fitted) -> dict[str, Null]:
    """Return, by label, the restriction that each name or linear combination is zero."""
    if terms is None:
        return {**each_name(fit)}
    combinations: dict[str, Null] = {}
    for item in arguments.items(terms):
        if callable(item):
            function = Function(fit, item, "terms")
            if len(function.names) > 1:
                raise BootstrapError(
                    "terms: a function must return one number. Give a list of them."
                )
            label = str(function.names[0])
            combinations[label + f" {len(combinations) + 1}" * (label in combinations)] = (
                NonlinearRestriction(function, np.zeros(1))
            )
            continue
        text = str(item)
        if fit.names.count(text) == 1:
            combinations[text] = Restriction.zero([fit.names.index(text)], fit.names)
            continue
        if not isinstance(item, str) or (
            "=" in text and not any("=" in name for name in fit.names)
        ):
            raise BootstrapError(
                f"terms must be names or combinations like 'x - 2*z'; got {arguments.show(item)}."
            )
        null = read_hypothesis(text, fit.names, fit.terms)
        for row in range(null.count):
            label = text if null.count == 1 else null.left_side(row)
            combinations[label] = Restriction(null.matrix[[row]], null.value[[row]], fit.names)
    if not combinations:
        raise BootstrapError("terms is empty. Name a parameter, or leave it out for all of them.")
    return combinations
