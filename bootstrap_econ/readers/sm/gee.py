"""Read statsmodels' GEE fits, and build again those that have no batched estimator."""

from __future__ import annotations

import contextlib
import copy
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from statsmodels.genmod import cov_struct

from bootstrap_econ.errors import UnsupportedModelError, ignoring
from bootstrap_econ.estimators.extremum.gee import BatchedGEE, Marginal
from bootstrap_econ.estimators.extremum.grouped import DrawnGroups, GroupedModel, GroupFits
from bootstrap_econ.inputs.covariances import FitCovariance, Reported
from bootstrap_econ.numerics.arrays import Array
from bootstrap_econ.numerics.linalg import invert
from bootstrap_econ.numerics.partition import Partition

_STRUCTURES = [
    "Independence",
    "Exchangeable",
    "Autoregressive",
    "Stationary",
    "Unstructured",
    "Nested",
]
_KINDS = {"robust": "cluster", "naive": "nonrobust", "bias_reduced": "CR3"}
# A refit has not converged if its next step is this many observed standard errors. statsmodels'
# own test depends on the units, and passes estimates that are on their way to infinity.
_UNFINISHED = 1e-3


def read_gee(
    res: Any, arrays: tuple[Array, Array, Partition, Array]
) -> tuple[GroupedModel, Array, FitCovariance]:
    """Return the model of a fit, its classical covariance, and the covariance that it reports."""
    source = res.model
    structure = type(source.cov_struct)
    if source.constraint is not None or not hasattr(res, "ctol"):
        raise UnsupportedModelError(
            "res is a GEE fit with a constraint or a penalty, which the bootstrap would not "
            "repeat. Build any constraint into the regressors and the offset, and use fit()."
        )
    if structure not in [getattr(cov_struct, name) for name in _STRUCTURES]:
        raise UnsupportedModelError(
            f"res has the working correlation {structure.__name__}, which cannot be built again "
            f"for drawn groups. Use one of {', '.join(_STRUCTURES)}."
        )
    endog, exog, groups, params = arrays
    weights = np.ones(len(endog)) if source.weights is None else _by_row(source.weights_li, groups)
    uneven = np.ptp(weights) and any(np.ptp(piece) for piece in source.weights_li)
    if uneven and structure is not cov_struct.Independence:
        raise UnsupportedModelError(
            f"res has weights that vary within groups, with which the {structure.__name__} "
            "estimating equations have no symmetric covariance. Use Independence, or give each "
            "group one weight."
        )
    offset = 0 * endog if source.offset_li is None else _by_row(source.offset_li, groups)
    marginal = Marginal(copy.deepcopy(source.family), offset, weights, source.ddof_scale)
    # The model records how its latest fit found the scale, which need not be this fit.
    resid = marginal.standardized(endog, params[None] @ exog)[0]
    if not np.isclose(marginal.pearson(resid, np.ones_like(resid))[0], res.scale, 1e-8, 0):
        marginal = replace(marginal, scale=float(res.scale))
    model: GroupedModel
    if structure is cov_struct.Independence:
        model = BatchedGEE(arrays, marginal, 0.0, False)
    elif structure is cov_struct.Exchangeable and source.weights is None:
        correlation = float(source.cov_struct.dep_params)
        model = BatchedGEE(arrays, marginal, correlation, bool(source.update_dep))
    else:
        model = RefittedGEE(arrays, marginal, res)
    kind = _KINDS[res.cov_type.lower()]
    # Their factor is the fit's scaling_factor, and undoes that of the jackknife.
    reported = Reported(np.diag(res.cov_params_default), any_factor=True, slack=1e-3)
    covariance = FitCovariance(
        kind, {"use_correction": False} if kind == "cluster" else {}, reported=reported
    )
    return model, np.asarray(res.cov_naive) / source.scaling_factor, covariance


def _by_row(pieces: list[Array], groups: Partition) -> Array:
    """Return the values that a model holds group by group, in the order of the rows."""
    values = np.concatenate(pieces)
    return values if groups.order is None else values[np.argsort(groups.order)]


class RefittedGEE(GroupedModel):
    """A GEE model that statsmodels fits to each sample."""

    max_batch = 16

    def __init__(
        self, arrays: tuple[Array, Array, Partition, Array], marginal: Marginal, res: Any
    ) -> None:
        super().__init__(*arrays)
        source, self.marginal = res.model, marginal
        self.kind, self.updates = type(source), source.update_dep
        self.structure = copy.deepcopy(source.cov_struct, {id(source): None})
        self.structure.model = None
        if isinstance(self.structure, cov_struct.Autoregressive):
            # It keeps the distances between the rows that it first saw.
            self.structure.designx = None
        self.columns = {"time": _by_row(source.time_li, self.groups), "offset": marginal.offset}
        if source.weights is not None:
            self.columns["weights"] = marginal.weights
        if source.dep_data is not None:
            self.columns["dep_data"] = np.array(source.dep_data)
        self.options = {
            "maxiter": max(res.maxiter, 60),
            "ctol": res.ctol,
            "params_niter": res.params_niter,
            "first_dep_update": res.first_dep_update,
            "ddof_scale": marginal.ddof,
            "scale": marginal.scale or "X2",
        }

    def estimate(self, drawn: DrawnGroups) -> GroupFits:
        size, order, count = len(drawn.rows), len(self.params), self.groups.count
        params, scales = np.full((size, order), np.nan), np.ones((size, 1, 1))
        terms = np.zeros((size, count, order, order + 1))
        for index, (rows, codes, owners) in enumerate(drawn):
            with contextlib.suppress(ValueError, ArithmeticError), ignoring():
                res = self._fit(rows, codes)
                if res is not None:
                    for group in np.unique(owners, return_index=True)[1]:
                        terms[index, owners[group]] = _group_terms(res.model, group)
                    params[index], scales[index] = res.params, res.scale
        totals = np.einsum("bg,bgij->bij", drawn.counts(), terms)
        inverse = invert(totals[:, :, :-1])
        steps = np.abs(inverse @ totals[:, :, -1:])[:, :, 0]
        observed = inverse[0] * scales[0] if self.state is None else self.unit @ self.unit.T
        errors = np.sqrt(np.diag(observed))
        params[~(steps < _UNFINISHED * errors).all(axis=1)] = np.nan
        return GroupFits(
            params,
            totals[:, :, :-1],
            inverse * scales,
            terms[..., -1].swapaxes(1, 2),
            partial(np.asarray, terms[..., :-1]),
        )

    def _fit(self, rows: Array, codes: Array) -> Any:
        model = self.kind(
            self.data.endog[0, 0, rows],
            self.data.design.exog[0].T[rows],
            codes,
            family=self.marginal.family,
            cov_struct=copy.deepcopy(self.structure),
            update_dep=self.updates,
            **{name: values[rows] for name, values in self.columns.items()},
        )
        return model.fit(start_params=self.params, **self.options)


def _group_terms(model: Any, group: int) -> Array:
    """Return one group's (p, p) curvature, with its score as a further column."""
    mean, index = model.cached_means[group]
    slopes, resid = model.mean_deriv(model.exog_li[group], index), model.endog_li[group] - mean
    weights = np.ones(len(mean)) if model.weights is None else model.weights_li[group]
    solved = model.cov_struct.covariance_matrix_solve(
        mean,
        group,
        np.sqrt(model.family.variance(mean)),
        (slopes * weights[:, None], resid * weights),
    )
    return slopes.T @ np.column_stack(solved)
