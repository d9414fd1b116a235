"""Read statsmodels' MixedLM fits, and build again those that have more than a random intercept."""

from __future__ import annotations

import contextlib
import copy
from typing import Any

import numpy as np
from statsmodels.regression.mixed_linear_model import VCSpec

from bootstrap_econ.errors import UnsupportedModelError, ignoring
from bootstrap_econ.estimators.extremum.grouped import DrawnGroups, GroupedModel, GroupFits
from bootstrap_econ.estimators.extremum.random_intercept import RandomIntercept
from bootstrap_econ.inputs.covariances import FitCovariance
from bootstrap_econ.numerics.arrays import Array
from bootstrap_econ.numerics.fixed_effects import dense
from bootstrap_econ.numerics.linalg import invert
from bootstrap_econ.numerics.partition import Partition


def read_mixed(
    res: Any, arrays: tuple[Array, Array, Partition, Array]
) -> tuple[GroupedModel, Array, FitCovariance]:
    """Return the model of a fit, its fixed effects' covariance, and that as its default."""
    source, free = res.model, res.freepat
    penalised = res.cov_pen is not None or source.fe_pen is not None
    if penalised or not hasattr(res, "reml") or (free is not None and not np.all(free.fe_params)):
        raise UnsupportedModelError(
            "res is a MixedLM fit with a penalty or with fixed coefficients, which the bootstrap "
            "would not repeat. Fit it without fe_pen and cov_pen, and with every coefficient free."
        )
    classical = np.asarray(res.cov_params())[: source.k_fe, : source.k_fe]
    simple = source.k_re == 1 and not source.k_vc and free is None and (source.exog_re == 1).all()
    model = RandomIntercept(arrays, bool(res.reml)) if simple else RefittedMixed(arrays, res)
    return model, classical, FitCovariance()


class RefittedMixed(GroupedModel):
    """A mixed model that statsmodels fits to each sample."""

    max_batch = 8

    def __init__(self, arrays: tuple[Array, Array, Partition, Array], res: Any) -> None:
        super().__init__(*arrays)
        source = res.model
        self.kind, self.use_sqrt = type(source), source.use_sqrt
        self.exog_re = np.array(source.exog_re) if source.k_re else None
        self.components = copy.deepcopy(source.exog_vc)
        self.own = copy.deepcopy(res.params_object)
        self.options = {"reml": res.reml, "free": copy.deepcopy(res.freepat)}

    def estimate(self, drawn: DrawnGroups) -> GroupFits:
        size, order = len(drawn.rows), len(self.params)
        params, classical = np.full((size, order), np.nan), np.full((size, order, order), np.nan)
        terms, scales = np.zeros((size, self.groups.count, order, order + 1)), np.ones((size, 1, 1))
        for index, (rows, codes, owners) in enumerate(drawn):
            with contextlib.suppress(ValueError, ArithmeticError), ignoring():
                if (res := self._fit(rows, codes, owners)).converged:
                    for group in np.unique(owners, return_index=True)[1]:
                        terms[index, owners[group]] = _group_terms(res, group)
                    if _is_interior(res):
                        classical[index] = res.cov_params()[:order, :order]
                    params[index], scales[index] = res.fe_params, res.scale
        curvature = np.einsum("bg,bgij->bij", drawn.counts(), terms[..., :-1])
        known = invert(curvature) * scales
        params[np.isnan(known).any(axis=(1, 2))] = np.nan
        # On the boundary the information is unreliable, and the variances are taken as known.
        classical = np.where(np.isnan(classical), known, classical)
        return GroupFits(params, curvature, classical, terms[..., -1].swapaxes(1, 2))

    def _fit(self, rows: Array, codes: Array, owners: Array) -> Any:
        given = self.components
        columns, matrices = (
            [[component[owner] for owner in owners] for component in part]
            for part in (given.colnames, given.mats)
        )
        model = self.kind(
            self.data.endog[0, 0, rows],
            self.data.design.exog[0].T[rows],
            codes,
            exog_re=None if self.exog_re is None else self.exog_re[rows],
            exog_vc=VCSpec(given.names, columns, matrices) if given.names else None,
            use_sqrt=self.use_sqrt,
        )
        # A search from a variance of zero stays there, so samples start where statsmodels does,
        # unless the starting values are also those of parameters that are not free.
        from_fit = self.state is None or self.options["free"] is not None
        return model.fit(copy.deepcopy(self.own) if from_fit else None, **self.options)


def _is_interior(res: Any) -> bool:
    """Tell whether the covariance of a fit's free parameters is positive definite."""
    matrix = res.cov_params()
    free = matrix.any(axis=0)
    errors = np.sqrt(np.diag(matrix)[free])
    correlations = matrix[np.ix_(free, free)] / np.outer(errors, errors)
    return bool(np.isfinite(correlations).all() and np.linalg.eigvalsh(correlations)[0] > 0)


def _group_terms(res: Any, group: int) -> Array:
    """Return one group's X' inv(V) X, with its score X' inv(V) u as a further column."""
    model, ratios = res.model, res.params_object
    exog = model.exog_li[group]
    effects = [dense(matrices[group]) for matrices in model.exog_vc.mats]
    scaled = [
        ratio * np.asarray(matrix) for ratio, matrix in zip(ratios.vcomp, effects, strict=True)
    ]
    if model.k_re:
        effects.append(model.exog_re_li[group])
        scaled.append(effects[-1] @ ratios.cov_re)
    left, right = np.hstack(scaled), np.hstack(effects)
    columns = np.column_stack([exog, model.endog_li[group] - exog @ res.fe_params])
    predicted = np.linalg.solve(np.eye(left.shape[1]) + right.T @ left, right.T @ columns)
    return exog.T @ (columns - left @ predicted)
