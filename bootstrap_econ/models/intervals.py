"""Confidence sets for combinations of a fit's parameters."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from bootstrap_econ import arguments
from bootstrap_econ.errors import BootstrapError
from bootstrap_econ.estimators.covariance import Covariance
from bootstrap_econ.inference.experiment import Experiment
from bootstrap_econ.inference.inversion import (
    Target,
    invert_by_search,
    invert_exactly,
    joint_pvalues,
)
from bootstrap_econ.inference.procedure import Procedure
from bootstrap_econ.inference.tables import merge_notes
from bootstrap_econ.inference.testing import reps_notes
from bootstrap_econ.models.coefficients import each_name
from bootstrap_econ.models.experiments import choose_form, make_experiment
from bootstrap_econ.models.family import Fitted
from bootstrap_econ.models.hypothesis import read_hypothesis
from bootstrap_econ.models.settings import Settings
from bootstrap_econ.numerics.arrays import Array, sumsq
from bootstrap_econ.restrictions import Restriction
from bootstrap_econ.results.sets import BootstrapConfInt, Inverted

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

    fit: Fitted
    settings: Settings
    procedure: Procedure
    terms: dict[str, Restriction]
    restricted: bool | None
    statistic: Any
    alternative: Any

    def experiment(self, null: Restriction, values: Any) -> Experiment:
        """Return the test that the terms of `null` have these values."""
        name = "F" if null.count > 1 and str(self.statistic).lower() == "t" else self.statistic
        tail = self.alternative if null.count == 1 else "two-sided"
        form = choose_form(self.fit, self.settings, null.count, name, tail)
        moved = replace(null, value=null.value + values)
        return make_experiment(self.fit, self.settings.plan, moved, form, self.restricted)

    def estimate(self, null: Restriction) -> Array:
        """Return the values of the terms at the fit's parameters."""
        return null.matrix @ self.fit.params - null.value

    def variance(self, matrix: Array) -> Array:
        """Return the variances of combinations, classical where robust ones are not positive."""
        fit = self.fit
        problem = fit.estimator.problem(Restriction.none(fit.names), self.settings.plan.clustering)
        robust, classical = (
            problem.estimates().variance(problem.data, matrix[None], covariance)[0]
            for covariance in (self.settings.covariance, Covariance("nonrobust"))
        )
        return np.where(robust > 0, robust, classical)

    def invert(self, null: Restriction) -> tuple[Inverted, Experiment]:
        """Return one term's set, and the test at its estimate."""
        estimate, estimator = float(self.estimate(null)[0]), self.fit.estimator
        test, weak = partial(self.experiment, null), self.fit.design.instrument is not None
        if getattr(estimator, "separated", False):
            # The estimates and their errors are infinite, so the design alone sets the scale.
            error = 2 * float(np.sqrt(sumsq(null.matrix @ estimator.span.to_params[0])[0]))
            centre = test(-float(null.value[0]))
            found = invert_by_search(
                Target(-float(null.value[0]), error, test, False, 1e-4), centre, self.procedure
            )
            return replace(found, estimate=estimate), centre
        centre = test(estimate)
        centre.observed  # noqa: B018  Refuses a statistic that is undefined for the data.
        pencil = centre.process.pencil(centre.statistic)
        if pencil is not None:
            error = float(
                pencil.error * np.sqrt(sumsq(null.matrix @ estimator.span.to_params[0])[0])
            )
            return invert_exactly(
                Target(estimate, error, test), centre, pencil, self.procedure
            ), centre
        error = float(np.sqrt(self.variance(null.matrix)[0]))
        target = Target(estimate, error, test, weak, 1e-4 if self.fit.family.likelihood else 1e-8)
        return invert_by_search(target, centre, self.procedure), centre

    def region(self, first: str, second: str, reach: float) -> tuple[Array, Array, Array]:
        """Return a grid that is square in the estimates' own metric, and its joint P values."""
        if str(self.alternative).lower() in _SIDES:
            raise BootstrapError("One-sided sets have no joint region. Name one term in terms=.")
        one, other = self.terms[first], self.terms[second]
        null = Restriction(
            np.vstack([one.matrix, other.matrix]), np.append(one.value, other.value), one.names
        )
        null.require_independent()
        errors = np.sqrt(self.variance(null.matrix))
        correlation = np.clip(self.variance((1 / errors @ null.matrix)[None])[0] / 2 - 1, -1, 1)
        across, along = np.meshgrid(*[np.linspace(-reach, reach, _REGION_GRID)] * 2)
        steps = np.stack(
            [across, correlation * across + np.sqrt(1 - correlation**2) * along], axis=2
        )
        points, run = self.estimate(null) + errors * steps, self.procedure.run
        procedure = replace(self.procedure, run=replace(run, reps=min(run.reps, _REGION_REPS)))
        pvalues = joint_pvalues(partial(self.experiment, null), points.reshape(-1, 2), procedure)
        return points[:, :, 0], points[:, :, 1], pvalues.reshape(across.shape)

    def sets(self, strict: bool) -> BootstrapConfInt:
        """Invert every term's test. Unless `strict`, one that cannot be gets a note instead."""
        found, notes, refusals, alpha = {}, {}, {}, self.procedure.alpha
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
            null=f"each value in turn; the {centre.report.statistic} test is {kind}",
            alternative="",
        )
        merged = (
            *merge_notes(notes),
            *(f"{name} has no set. {cause}" for name, cause in refusals.items()),
        )
        return BootstrapConfInt(
            alpha, term.reps, self.procedure.run.seed, merged, found, report, self.region
        )


def _shape_notes(term: Inverted, tail: str, tails: int) -> list[str]:
    found, open_ends = term.found, int(np.isinf([term.found.lower, term.found.upper]).sum())
    notes = []
    if open_ends > (tails > 1 and tail in _SIDES):
        notes.append(
            "The set is unbounded: the data cannot rule out values however far from the estimate."
        )
    if len(found.intervals) > 1:
        notes.append("The set is in pieces: the test rejects the values between them.")
    return notes + ["The set is empty: the test rejects every value."] * (not found.intervals)


def read_combinations(terms: Any, fit: Fitted) -> dict[str, Restriction]:
    """Return, by label, the restriction that each name or linear combination is zero."""
    if terms is None:
        return each_name(fit)
    items = list(terms) if isinstance(terms, list | tuple | pd.Index) else [terms]
    combinations = {}
    for item in items:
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
