"""
Read linearmodels' panel estimators that are least squares on transformed data.

Each transformation acts within entities. So a bootstrap of the transformed rows that keeps entities
whole is also a bootstrap of the original panel.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from bootstrap_econ.errors import BootstrapError, warn
from bootstrap_econ.estimators.design import Design
from bootstrap_econ.fits.equation import Equation
from bootstrap_econ.fits.labels import Labels
from bootstrap_econ.inputs import checks
from bootstrap_econ.inputs.rows import Rows
from bootstrap_econ.inputs.terms import terms_of_names
from bootstrap_econ.numerics.arrays import Array
from bootstrap_econ.readers.linearmodels import panel_covariance, panel_rows


def read_first_differences(res: Any) -> Equation:
    """Read a fit of ``FirstDifferenceOLS``. A difference belongs to the later of its two rows."""
    model = res.model
    endog, exog, steps = (
        part.first_difference().dataframe for part in (model.dependent, model.exog, model.weights)
    )
    rows = panel_rows(model)
    later, kept = model.dependent.index.isin(endog.index), rows.kept.copy()
    kept[kept] = later
    rows = replace(rows, kept=kept, labels=endog.index, frame=rows.frame[later])
    weights = model.weights.values2d[later, 0]
    # The variance of a difference is the sum of two variances.
    weights = 1 / (1 / weights + 1 / (weights - steps.to_numpy()[:, 0]))
    equation = _equation(res, rows, endog, exog, weights)
    return _by_entity(equation, "differences of one entity's errors are correlated")


def read_random_effects(res: Any) -> Equation:
    """Read a fit of ``RandomEffects``, as least squares on data less theta times their means."""
    model = res.model
    entities = model.dependent.index.get_level_values(0)
    theta = res.theta.reindex(entities).to_numpy()
    endog, exog = (
        part.values2d - theta * part.mean("entity", model.weights).reindex(entities).to_numpy()
        for part in (model.dependent, model.exog)
    )
    equation = _equation(res, panel_rows(model), endog, exog, model.weights.values2d[:, 0])
    note = "Every sample is quasi-demeaned with the fit's theta, which is not estimated again."
    equation = replace(equation, notes=(*equation.notes, note))
    return _by_entity(equation, "each has a random effect")


def read_between(res: Any) -> Equation:
    """Read a fit of ``BetweenOLS``, which has a row for each entity."""
    model = res.model
    endog, exog = (part.mean("entity", model.weights) for part in (model.dependent, model.exog))
    panel = panel_rows(model)
    rows = EntityRows(
        np.ones(len(exog), bool), exog.index, exog, formula=panel.formula, panel=panel
    )
    weights = (model.weights.count("entity") * model.weights.mean("entity")).to_numpy()[:, 0]
    # Only the weighted outcomes show whether the fit was made with reweight=True.
    if np.allclose(res._deferred_cov.__self__._y, endog, 1e-12, 0):
        weights = np.ones(len(exog))
    return _equation(res, rows, endog, exog, weights)


@dataclass(frozen=True, eq=False)
class EntityRows(Rows):
    """A row for each entity. A vector may also have a value for each row of the `panel`."""

    panel: Any = None

    def align(self, value: Any, name: str) -> pd.Series:
        if isinstance(value, pd.Series | pd.DataFrame):
            by_row = value.index.nlevels > 1
        elif np.isscalar(value):
            by_row = value in self.panel.frame
        else:
            by_row = np.shape(value)[:1] in ((self.panel.nobs,), (len(self.panel.kept),))
        if not by_row:
            return super().align(value, name)
        values = self.panel.align(value, name).set_axis(self.panel.labels).groupby(level=0)
        if (values.nunique(dropna=False) > 1).any():
            raise BootstrapError(
                f"{name} varies within an entity, but BetweenOLS has one row for each entity. "
                "Give a variable that is constant within them."
            )
        return values.first().reindex(self.labels)

    def split(self, value: Any) -> list[Any]:
        ways = super().split(value)
        return ways if len(ways) == 1 else self.panel.split(value)


def _equation(res: Any, rows: Rows, endog: Any, exog: Any, weights: Array) -> Equation:
    model = res.model
    names = [str(name) for name in model.exog.vars]
    dependent, covariance = str(model.dependent.vars[0]), panel_covariance(res, names)
    weights = checks.numbers(weights / weights.mean(), "weights")
    return Equation(
        Labels(dependent, names, terms_of_names(names), rows, covariance),
        endog=checks.numbers(endog, "dependent variable")[:, 0],
        design=Design(
            checks.numbers(exog, "exog").T[None], weights[None, None] if np.ptp(weights) else None
        ),
        params=checks.numbers(res.params, "params"),
        label=type(model).__name__,
        use_t=bool(res._debiased),
        notes=_lag_notes(model, names),
    )


def _by_entity(equation: Equation, reason: str) -> Equation:
    """Make the entities the default clusters of a fit that has none."""
    labels = equation.labels
    assert labels.rows.labels is not None
    entities = pd.Series(labels.rows.labels.get_level_values(0), labels.rows.labels)
    covariance = labels.covariance
    independent = covariance.kind in ("nonrobust", "HC0")
    if not independent or not 1 < entities.nunique() < len(entities):
        return equation
    note = f"The fit has no clusters, so by default the entities are kept whole, as {reason}."
    return replace(
        equation,
        labels=replace(labels, covariance=replace(covariance, groups=entities)),
        notes=(*equation.notes, note),
    )


def _lag_notes(model: Any, names: list[str]) -> tuple[str, ...]:
    """Say so if a regressor is the previous outcome, which the transformation makes endogenous."""
    order = np.lexsort((model.dependent.time_ids[:, 0], model.dependent.entity_ids[:, 0]))
    follows = np.diff(model.dependent.entity_ids[order, 0]) == 0
    previous = model.dependent.values2d[order[:-1][follows]]
    informative = previous[:, 0] != model.dependent.values2d[order[1:][follows], 0]
    if informative.sum() < 10:
        return ()
    shares = np.isclose(model.exog.values2d[order[1:][follows]], previous)[informative].mean(axis=0)
    notes = tuple(
        f"{name} is a lag of the dependent variable. If the entities have effects, "
        f"{type(model).__name__} is then inconsistent, and the bootstrap does not mend that. "
        "Use PanelOLS with entity effects, whose bias it allows for."
        for name, share in zip(names, shares, strict=True)
        if share > 0.8
    )
    for note in notes:
        warn(note)
    return notes
