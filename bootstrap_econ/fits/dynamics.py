"""Read the dynamics of a fit: the chains that can be regenerated, and warnings about the rest."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any

import numpy as np

from bootstrap_econ.errors import BootstrapError
from bootstrap_econ.estimators.chains import Chains
from bootstrap_econ.estimators.linear.lags import Lags
from bootstrap_econ.estimators.linear.ols import LeastSquares
from bootstrap_econ.fits.equation import Dummies, Equation
from bootstrap_econ.fits.fitted import Dynamics, Fitted
from bootstrap_econ.fits.fixed_lags import (
    echo_findings,
    fixed_lag_findings,
    neighbour_correlation,
)
from bootstrap_econ.inputs.chains import ChainSearch, FoundChains
from bootstrap_econ.inputs.effects import effect_variables
from bootstrap_econ.inputs.lags import (
    ROUNDING,
    declared_orders,
    functions_of_lags,
    regression_lags,
    with_lag_options,
)
from bootstrap_econ.inputs.panels import dummy_groupings
from bootstrap_econ.inputs.relations import LAG
from bootstrap_econ.numerics.arrays import Array, sumsq
from bootstrap_econ.schemes.findings import Finding

Build = Callable[[Equation], Fitted]

# The shift of a t statistic from which gaps of unknown length matter.
_HARMFUL_SHIFT = 0.25
_SEASONS = (4, 7, 12, 24, 52)
_GAPS = Finding(
    "that the periods of a unit's rows are known",
    "its lags show gaps whose length the data do not give",
    "Part of Nickell's bias may then be missed. Give the data an index of units and periods, or "
    "fit a formula to a DataFrame with a column of periods.",
    "warning",
)


def with_dynamics(
    fit: Fitted,
    equation: Equation,
    build: Build,
    *,
    in_panel: bool,
    absorb: Any,
    declared: Any,
    options: tuple[Any, Any],
) -> Fitted:
    """Return a least squares fit with its lags and its chains. `options` shape a series' lags."""
    estimator, names = fit.estimator, equation.labels.names
    assert isinstance(estimator, LeastSquares)
    search = partial(
        ChainSearch,
        equation.endog,
        equation.exog,
        fit.rows,
        list(equation.effects.values()),
        partial(_effect_labels, equation, absorb),
    )
    found = lags = None
    notes = list(equation.lag_notes) if in_panel else []
    if not in_panel:
        try:
            lags, notes = regression_lags(equation.endog, equation.exog, names, declared)
        except BootstrapError:
            if not (found := _declared_chains(search, equation, declared)):
                raise
    elif declared is not None and declared != {}:
        found = _declared_chains(search, equation, declared)
        if found is None:
            raise BootstrapError(
                f"lags: {', '.join(map(str, declared))} cannot be matched with the dependent "
                "variable that many periods earlier in each unit. Correct the order, give the data "
                "an index of units and periods, or pass lags={} to hold the columns fixed."
            )
    findings: tuple[Finding, ...] = ()
    if declared is None:
        found = (finder := search()).find()
        findings = () if found or lags else echo_findings(finder, names)
    if found and lags is None and options != ("observed", False):
        raise BootstrapError(
            "initial and bias_correct are for the lags of one unbroken series. Here samples start "
            "from the observed values, and any bias due to unit effects is always removed. Leave "
            "them out."
        )
    estimator.lags = lags = with_lag_options(lags, *options)
    fit = replace(fit, lags=lags)
    if found is not None and lags is not None and _is_panel(found, fit):
        lags = None
    if declared is None and lags is not None and _has_leads(fit, lags):
        return replace(fit, dynamics=Dynamics(horizon=int(lags.orders.min())))
    if found is None or (lags is not None and _adds_nothing(found, lags)):
        return replace(fit, notes=(*fit.notes, *notes), findings=findings)
    if obstacle := _obstacle(found, equation, estimator):
        findings = fixed_lag_findings(found, equation.exog, names, obstacle)
        if not findings and not notes and lags is None:
            notes = [f"The lags of the dependent variable are held fixed, as {obstacle}."]
        return replace(fit, notes=(*fit.notes, *notes), findings=findings)
    estimator.chains = chains = found.chains
    smaller = _AbsorbedChains(equation, build, chains) if len(chains.dummies) else None
    dynamics = Dynamics(chains, smaller, declared is not None, _gap_findings(found))
    return replace(fit, dynamics=dynamics)


def _effect_labels(equation: Equation, absorb: Any) -> list[Any]:
    rows = equation.labels.rows
    # With one set of effects, they are those of the units or else say nothing of the order.
    if absorb is None or len(equation.effects) < 2:
        return []
    return effect_variables(rows, absorb)


def _declared_chains(
    search: Callable[..., ChainSearch], equation: Equation, declared: Mapping[str, int] | None
) -> FoundChains | None:
    """Return the chains in which the declared columns are those lags, allowing for rounding."""
    orders = declared_orders(declared, equation.labels.names, len(equation.endog))
    for rounding in (0.0, ROUNDING / 1000, ROUNDING / 30, ROUNDING):
        found = search(orders, rounding).find()
        if found and {r.column: r.order for r in found.relations if r.kind == LAG} == orders:
            # With a loose match, many breaks mean that the column is something else.
            chains, nobs = found.chains, len(equation.endog)
            linked = chains.timeline.read(chains.timeline.spread(np.ones((1, nobs))), 1).sum()
            if not rounding or linked >= 0.75 * (nobs - chains.periods.sizes.max()):
                return found
    return None


def _is_panel(found: FoundChains, fit: Fitted) -> bool:
    """Tell a panel of N units that is sorted by period from a series with a seasonal lag of N."""
    chains = found.chains
    if chains.timeline.count == 1:
        return False
    if fit.rows.labels is not None and fit.rows.labels.nlevels > 1:
        return True
    return chains.timeline.count not in _SEASONS and (chains.groups is not None or found.dated)


def _adds_nothing(found: FoundChains, lags: Lags) -> bool:
    """Tell whether the lags of one series are all that was found."""
    return set(found.chains.columns.tolist()) <= set(lags.columns.tolist())


def _has_leads(fit: Fitted, lags: Lags) -> bool:
    """
    Tell whether the outcome is a lead, h periods after the latest of its "lags".

    The errors of such a projection overlap, and those of a seasonal autoregression do not.
    """
    if lags.orders.min() < 2 or lags.stationary_start or lags.bias_correct:
        return False
    resid = fit.estimator.resid[0, 0]
    products = resid[1:] * resid[:-1]
    critical = 1.64 if fit.covariance.kind == "HAC" else 2.58
    return bool(products.sum() ** 2 > critical**2 * sumsq(products))


def _obstacle(found: FoundChains, equation: Equation, estimator: LeastSquares) -> str:
    """Say why the chains cannot be regenerated, or return "" if they can."""
    names, chains = equation.labels.names, found.chains
    if found.partial:
        return f"{names[found.partial[0]]} follows the dependent variable in most rows but not all"
    derived = functions_of_lags(dict.fromkeys(chains.columns.tolist(), 1), names)
    if derived := derived or [names[column] for column in _products(equation.exog, chains)]:
        return f"{derived[0]} is a function of a lag"
    if not equation.design.positive_weight.all():
        return "some rows have zero weight"
    if chains.timeline.count > 1 and min(relation.order for relation in found.relations) > 1:
        resid = estimator.resid[0, 0]
        removed = 0.0 if chains.groups is None else chains.groups.count / len(resid)
        if neighbour_correlation(chains.timeline, resid) + removed > 3 / np.sqrt(len(resid)):
            return "the dependent variable is a lead, whose errors overlap"
    if chains.groups is not None and _has_unit_terms(equation.exog, chains):
        return "the units have their own trends or slopes"
    return ""


def _has_unit_terms(exog: Array, chains: Chains) -> bool:
    """Tell whether most groups have a further regressor that is zero outside them."""
    assert chains.groups is not None
    others = np.delete(np.arange(len(exog)), chains.dummies)
    if not 5 <= chains.groups.count <= 2 * len(others):
        return False
    spans = (np.unique(chains.groups.codes[0, exog[column] != 0]) for column in others)
    return 2 * sum(len(span) == 1 for span in spans) >= chains.groups.count


def _products(exog: Array, chains: Chains) -> list[int]:
    """Return the columns whose values show them to be a lag times a regressor or a dummy."""
    values = exog[:, :: max(1, exog.shape[1] // 100) | 1]
    others = np.flatnonzero(((values != 0) & (values != 1)).any(axis=1))
    found = []
    for lag in values[chains.columns]:
        binary = not ((lag != 0) & (lag != 1)).any()
        for column in np.setdiff1d(others, chains.columns)[:200].tolist():
            own = values[column]
            tolerance = 1e-6 * np.abs(own).max()
            same = (np.abs(own - lag) <= tolerance) & (own != 0)
            masked = same.sum() >= 5 and (same | (own == 0) | (own == -lag)).all()
            factors = (np.abs(values * lag - own) <= tolerance).all(axis=1)
            # A column that is zero wherever a dummy is equals its own product with it.
            factors[column] &= not binary
            if (masked and not binary) or factors.any():
                found.append(column)
    return found


def _gap_findings(found: FoundChains) -> tuple[Finding, ...]:
    groups = found.chains.groups
    if groups is None:
        return ()
    shift = 2 * found.undated_gaps * groups.count / groups.codes.size**1.5
    return (_GAPS,) if shift > _HARMFUL_SHIFT else ()


@dataclass(frozen=True, eq=False)
class _AbsorbedChains(Dummies):
    """Returns the equivalent fit that absorbs the dummies of the units, and keeps the chains."""

    chains: Chains

    @cached_property
    def _smaller(self) -> tuple[Fitted, Array] | None:
        equation, chains, exog = self.equation, self.chains, self.equation.exog
        assert chains.groups is not None
        kept = np.ptp(exog, axis=1) > 0
        kept[chains.dummies] = False
        effects = {"units": chains.groups}
        binary = kept & ((exog == 0) | (exog == 1)).all(axis=1)
        binary[chains.columns] = False
        for place, grouping in enumerate(dummy_groupings(exog, binary)):
            if len(grouping.dummies) >= 20:
                effects[f"set {place}"], kept[grouping.dummies] = grouping.partition, False
        fit = self.build(replace(equation.keeping(np.flatnonzero(kept)), effects=effects))
        assert isinstance(fit.estimator, LeastSquares)
        columns = (np.cumsum(kept) - 1)[chains.columns]
        fit.estimator.chains = replace(chains, columns=columns, dummies=chains.dummies[:0])
        return fit, kept
