"""Read linearmodels' fits, without importing it."""

from __future__ import annotations

import re
from dataclasses import replace
from functools import reduce
from typing import Any

import numpy as np
import pandas as pd

from bootstrap_econ.errors import UnsupportedModelError
from bootstrap_econ.estimators.design import Design
from bootstrap_econ.estimators.iv.kclass import KClass
from bootstrap_econ.fits.equation import Equation
from bootstrap_econ.fits.labels import Labels
from bootstrap_econ.inputs import checks
from bootstrap_econ.inputs.columns import warn_of_near_duplicates
from bootstrap_econ.inputs.covariances import FitCovariance, Reported
from bootstrap_econ.inputs.rows import Rows
from bootstrap_econ.inputs.stacked.covariances import PANEL_KINDS, summed_panel
from bootstrap_econ.inputs.terms import RegressorFormula, terms_of_names
from bootstrap_econ.numerics.arrays import Array
from bootstrap_econ.numerics.partition import Partition

_COV_TYPES = {
    **dict.fromkeys(("unadjusted", "homoskedastic", "homo"), "nonrobust"),
    **dict.fromkeys(("robust", "heteroskedastic", "hccm"), "HC0"),
    **dict.fromkeys(("clustered", "one-way"), "cluster"),
}


def read_panel(res: Any) -> Equation:
    """Read a fit of ``PanelOLS`` or ``PooledOLS``."""
    model = res.model
    dependent, labels = model.dependent, model.dependent.index
    effects = {
        str(labels.names[level] or default): codes
        for level, default, codes in (
            (0, "entity", dependent.entity_ids),
            (1, "time", dependent.time_ids),
        )
        if getattr(model, f"{default}_effects", False)
    }
    if getattr(model, "other_effects", False):
        effects |= {
            f"{name} (other)": codes for name, codes in model._other_effect_cats.dataframe.items()
        }
    names = [str(name) for name in model.exog.vars]
    exog = checks.numbers(model.exog.dataframe.to_numpy(), "exog").T
    rows = panel_rows(model)
    for level, default in enumerate(("entity", "time")):
        if getattr(model, f"{default}_effects", False) and labels.levels[level].dtype.kind == "O":
            warn_of_near_duplicates(labels.unique(level), f"The panel's {default} index")
    covariance = panel_covariance(res, names)
    if PANEL_KINDS.get(res._cov_type.lower()) == "hac-groupsum":
        covariance = replace(covariance, kind="hac-groupsum", keywords=_driscoll_kraay(res))
    params = res.params.set_axis(map(str, res.params.index)).reindex(names, fill_value=0.0)
    return Equation(
        Labels(str(dependent.vars[0]), names, terms_of_names(names), rows, covariance),
        endog=checks.numbers(dependent.values2d, "dependent variable")[:, 0],
        design=Design(exog[None], _weights(model.weights.values2d)),
        params=params.to_numpy(),
        label=type(model).__name__,
        use_t=bool(res._debiased),
        effects={name: Partition.of(np.asarray(codes).ravel()) for name, codes in effects.items()},
    )


def panel_rows(model: Any) -> Rows:
    """Return the rows of a panel that have no missing values and were not dropped as singletons."""
    kept = np.array(model.not_null)
    if (singletons := getattr(model, "_singleton_index", None)) is not None:
        kept[kept] = ~singletons
    return Rows(kept, model.dependent.index, model.exog.dataframe, formula=_formula(model))


def panel_covariance(res: Any, names: list[str]) -> FitCovariance:
    """Return the covariance of a panel fit, of which linearmodels has no public record."""
    clusters = getattr(getattr(res._deferred_cov, "__self__", None), "_clusters", None)
    return _covariance(res, res._cov_type, {"clusters": clusters}, names)


def read_iv(res: Any) -> Equation:
    """Read a fit of ``IV2SLS`` or ``IVLIML``."""
    model, names = res.model, [str(name) for name in res.params.index]
    exog, instrument = (
        checks.numbers(np.hstack([model.exog.ndarray, other.ndarray]), "exog").T[None]
        for other in (model.endog, model.instruments)
    )
    # linearmodels has no public record of how kappa was chosen.
    rule = KClass(None if model._kappa is None else float(model._kappa), float(model._fuller))
    rows = _rows(model, np.asarray(model.notnull), model.endog, model.instruments)
    covariance = _covariance(res, res.cov_type, res.cov_config, names)
    return Equation(
        Labels(str(model.dependent.cols[0]), names, terms_of_names(names), rows, covariance),
        endog=checks.numbers(model.dependent.ndarray, "dependent variable")[:, 0],
        design=Design(exog, _weights(model.weights.ndarray), instrument=instrument),
        params=checks.numbers(res.params, "params"),
        label="IV2SLS" if rule == KClass(1.0) else rule.label,
        use_t=bool(res.debiased),
        rule=None if rule == KClass(1.0) else rule,
    )


def read_least_squares(res: Any) -> Equation:
    """Read a first stage, or a fit of ``IV2SLS`` or ``IVLIML`` with no endogenous regressor."""
    equation = read_iv(res)
    labels, design = equation.labels, replace(equation.design, instrument=None)
    if type(res.model).__name__ == "_OLS":
        # A first stage has no formula, and takes any labels that were made up for arrays.
        given = not re.fullmatch(r"endog(\.\d+)?", labels.dependent)
        labels = replace(labels, rows=replace(labels.rows, labels_given=given))
    label = "OLS" if design.weights is None else "WLS"
    return replace(equation, labels=labels, design=design, label=label, rule=None)


def read_absorbing(res: Any) -> Equation:
    """Read a fit of ``AbsorbingLS``."""
    model, names = res.model, [str(name) for name in res.params.index]
    # linearmodels has no public record of what was absorbed in the rows that it kept.
    absorbed, interactions = model._absorb_inter, model._interaction_list
    if any(part.cont.shape[1] for part in (absorbed, *interactions)):
        raise UnsupportedModelError(
            "res is an AbsorbingLS fit that absorbs continuous variables or slopes, and only "
            "effects can be absorbed here. Move those columns to exog, or give them the category "
            "dtype if they are labels, and refit."
        )
    effects = {str(name): Partition.of(codes) for name, codes in absorbed.cat.items()}
    for part in interactions:
        ways = [Partition.of(codes) for _, codes in part.cat.items()]
        effects[":".join(map(str, part.cat)) + " (interaction)"] = reduce(Partition.intersect, ways)
    exog = checks.numbers(model.exog.pandas[res.params.index].to_numpy(), "exog").T
    rows = _rows(model, ~np.asarray(model._drop_locs))
    covariance = replace(_covariance(res, res.cov_type, res.cov_config, names), df=res.df_resid)
    return Equation(
        Labels(str(model.dependent.cols[0]), names, terms_of_names(names), rows, covariance),
        endog=checks.numbers(model.dependent.ndarray, "dependent variable")[:, 0],
        design=Design(exog[None], _weights(model.weights.ndarray)),
        params=checks.numbers(res.params, "params"),
        label="AbsorbingLS",
        use_t=bool(res.debiased),
        effects=effects,
    )


def _rows(model: Any, kept: Array, *others: Any) -> Rows:
    """Return the rows of a model that is no panel. linearmodels numbers those of arrays itself."""
    parts = model.dependent, model.exog, *others
    labelled = [part for part in parts if isinstance(part.original, pd.Series | pd.DataFrame)]
    labels = (labelled or parts)[0].pandas.index
    frame = model.exog.pandas.set_axis(labels)
    return Rows(kept, labels, frame, labels_given=bool(labelled), formula=_formula(model))


def _formula(model: Any) -> RegressorFormula | None:
    """Record whether a formula named the columns. linearmodels does not keep its data."""
    return RegressorFormula() if getattr(model, "formula", None) else None


def _weights(values: Any) -> Array | None:
    weights = checks.numbers(values, "weights").ravel()
    return weights[None, None] if np.ptp(weights) else None


def _covariance(res: Any, name: str, config: dict[str, Any], names: list[str]) -> FitCovariance:
    """Return the fit's covariance, with linearmodels' name and options translated."""
    variances = pd.Series(np.diag(res.cov), res.params.index.map(str)).reindex(names).to_numpy()
    kind = _COV_TYPES.get(name.lower(), f"linearmodels' {name}")
    groups, keywords = None, {}
    if kind == "cluster":
        groups = config.get("clusters")
        groups = None if groups is None else np.squeeze(np.asarray(groups))
        if groups is None or (groups.ndim == 1 and Partition.of(groups).count == len(groups)):
            kind, groups = "HC0", None
    elif name.lower() == "kernel" and config.get("kernel") in ("bartlett", "newey-west"):
        kind, keywords = "HAC", {"maxlags": int(config["bandwidth"])}
    reported = Reported(variances, any_factor=True)
    # linearmodels' P values do not take their degrees of freedom from the clusters.
    return FitCovariance(kind, keywords, groups, reported=reported, cluster_df=False)


def _driscoll_kraay(res: Any) -> dict[str, Any]:
    """Return the options of a panel fit's Driscoll-Kraay covariance, which skips empty periods."""
    estimator, dependent = res._deferred_cov.__self__, res.model.dependent
    places = np.unique(np.ravel(dependent.time_ids), return_inverse=True)[1]
    kernel, bandwidth = estimator._kernel.lower(), estimator._bandwidth
    if bandwidth is not None and kernel in ("bartlett", "newey-west", "parzen", "gallant"):
        bandwidth = int(bandwidth)
    panel = summed_panel(dependent.index.get_level_values(1), places)
    return {"maxlags": bandwidth, "kernel": kernel, "panel": panel}
