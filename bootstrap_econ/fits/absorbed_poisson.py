"""Estimate a Poisson regression with absorbed effects, on the rows that inform it."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from bootstrap_econ import arguments
from bootstrap_econ.errors import BootstrapError, UnsupportedModelError
from bootstrap_econ.estimators.design import Design
from bootstrap_econ.estimators.glm.absorbed import AbsorbedPoisson
from bootstrap_econ.estimators.glm.absorbed_search import Point, PoissonData
from bootstrap_econ.fits.capabilities import LIKELIHOOD
from bootstrap_econ.fits.fitted import Fitted
from bootstrap_econ.fits.labels import Labels
from bootstrap_econ.inputs import checks
from bootstrap_econ.inputs.lags import fixed_lag_notes
from bootstrap_econ.numerics.arrays import Array, sumsq
from bootstrap_econ.numerics.fixed_effects import Absorbed
from bootstrap_econ.numerics.partition import Partition
from bootstrap_econ.numerics.span import factorize

_REFITS = (
    "every sample would need its effects estimated again, with its own groups of zeros dropped, "
    "which is done only for effects written as C() terms"
)
ABSORBED_POISSON = replace(
    LIKELIHOOD,
    schemes=("score",),
    cov_types=tuple(kind for kind in LIKELIHOOD.cov_types if kind != "HAC"),
    statistics=("t", "F", "wald", "lm"),
    reasons={
        **LIKELIHOOD.reasons,
        **dict.fromkeys(("parametric", "pairs", "block", "lr"), _REFITS),
        "HAC": "the score bootstrap keeps dependence only within clusters",
    },
)
# A column is absorbed if less than this share of its variation remains within the effects.
_ABSORBED = 1e-18


def cannot_absorb(model: str, binary: bool) -> UnsupportedModelError:
    """Return the refusal of absorbed effects in a GLM that is not Poisson with a log link."""
    if binary:
        return UnsupportedModelError(
            f"A {model} model cannot absorb effects: with few rows for each effect its estimates "
            "are inconsistent (the incidental parameter problem), and the score bootstrap does not "
            "remove that bias. With many rows for each, write the effects as C() terms. Otherwise "
            "absorb them in a linear probability model, with BootstrapOLS."
        )
    return UnsupportedModelError(
        f"A {model} model cannot absorb effects: of the GLMs, only the Poisson model with a log "
        "link can. Use family=sm.families.Poisson(), which suits any outcome that is not negative; "
        "or use BootstrapOLS; or write the effects as C() terms."
    )


def absorbed_poisson(
    labels: Labels,
    endog: Array,
    design: Design,
    effects: Mapping[str, Partition],
    *,
    use_t: bool = False,
    scale: float | None = 1.0,
    notes: tuple[str, ...] = (),
) -> Fitted:
    """
    Estimate the model, leaving out the rows that it fits with a mean of zero.

    `design` holds the regressors as they were observed, and any positive weights and offset.
    Regressors that the effects span are dropped. `scale` multiplies the classical covariance, and
    None stands for Pearson's estimate.
    """
    if endog.min() < 0:
        raise BootstrapError(
            f"{labels.dependent} has negative values, which a Poisson model does not allow."
        )
    checks.require_variation(endog, labels.dependent)
    kept = np.ones(len(endog), bool)
    empty = {}
    # Only zeros are dropped, so no group loses its last positive outcome and one pass is enough.
    for name, way in effects.items():
        positive = np.bincount(way.codes[0], endog > 0) > 0
        kept &= positive[way.codes[0]]
        empty[name] = int((~positive).sum())
    in_empty_groups = int((~kept).sum())
    while True:
        data, columns, point = _search(endog, design, effects, kept)
        if point.separated is None:
            break
        kept[np.flatnonzero(kept)[point.separated]] = False
    if not point.converged:
        raise BootstrapError(
            "absorb: the Poisson estimates did not converge. Look for extreme values of the "
            "regressors or the offset, and for a regressor that nearly predicts the zeros."
        )
    estimator = AbsorbedPoisson(data, point, scale)
    if sumsq(estimator.resid).item() <= 1e-24 * (data.weights @ data.outcomes):
        raise BootstrapError(
            f"The model is a perfect fit of {labels.dependent}, so there are no errors to "
            "bootstrap. Absorb fewer effects."
        )
    notes += _row_notes(empty, in_empty_groups, int((~kept).sum()) - in_empty_groups)
    varied = np.flatnonzero(np.ptp(design.exog[0], axis=1))
    if lost := [labels.names[column] for column in np.setdiff1d(varied, columns)]:
        where = "" if kept.all() else " in the rows that remain"
        names = arguments.shorten(", ".join(lost), 200)
        notes += (f"{names}: dropped, as the effects span them{where}.",)
    labels = replace(labels.keeping(columns.tolist()), rows=labels.rows.keeping(kept))
    counts = zip(effects, data.codes.max(axis=1) + 1, strict=True)
    absorbed = ", ".join(f"{name} ({count})" for name, count in counts)
    return labels.fitted(
        ABSORBED_POISSON,
        "Poisson with absorbed effects",
        params=point.params,
        estimator=estimator,
        design=estimator.design,
        df_resid=estimator.design.length - int(estimator.span.rank[0]),
        use_t=use_t,
        absorbed=tuple(effects),
        notes=(*notes, *fixed_lag_notes(data.outcomes, data.exog, labels.names)),
        facts=(("Absorbed", arguments.shorten(absorbed, 30)),),
    )


def _search(
    endog: Array, design: Design, effects: Mapping[str, Partition], kept: Array
) -> tuple[PoissonData, Array, Point]:
    """Return the data of some rows, the regressors that vary within effects, and the estimates."""
    absorbed = Absorbed.of([Partition.of(way.codes[0, kept]) for way in effects.values()], None)
    exog = design.exog[0][:, kept]
    centred = exog - exog[:, :1]
    within = absorbed.within(centred[None])[0]
    columns = np.flatnonzero(sumsq(within) > _ABSORBED * sumsq(centred))
    if not len(columns):
        where = "" if kept.all() else ", once the rows that are fitted with zeros are dropped"
        raise BootstrapError(f"absorb leaves no regressor that varies within the effects{where}.")
    nobs = exog.shape[1]
    checks.require_rows(nobs, len(columns) + int(absorbed.rank[0]))
    weights = np.ones(nobs) if design.weights is None else design.weights[0, 0, kept]
    offset = np.zeros(nobs) if design.offset is None else design.offset[0, 0, kept]
    data = PoissonData(endog[kept], weights, exog[columns], absorbed.codes[0])
    directions = factorize(within[columns])[0].to_params[0]
    with np.errstate(all="ignore"):
        point = data.maximize(Point(np.zeros(len(columns)), offset), directions, True)
    return data, columns, point


def _row_notes(empty: Mapping[str, int], in_empty_groups: int, separated: int) -> tuple[str, ...]:
    notes = []
    if in_empty_groups:
        groups = ", ".join(f"{count} of {name}" for name, count in empty.items() if count)
        notes.append(
            f"Groups whose outcomes are all zero ({groups}) say nothing of the coefficients. "
            f"Their rows, {in_empty_groups} in all, are dropped and are not counted."
        )
    if separated:
        notes.append(
            "The data show separation: some combination of the regressors and effects predicts "
            f"zeros perfectly. Those rows, {separated} in all, are dropped and are not counted. "
            "A coefficient that only they determine has no finite estimate."
        )
    return tuple(notes)
