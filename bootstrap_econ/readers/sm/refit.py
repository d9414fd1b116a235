"""A statsmodels model that is built again on each sample."""

from __future__ import annotations

import contextlib
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
from scipy import linalg

from bootstrap_econ.errors import BootstrapError, ignoring
from bootstrap_econ.estimators.design import Design
from bootstrap_econ.estimators.extremum.batch import ExtremumBatch
from bootstrap_econ.estimators.extremum.criterion import (
    Criterion,
    Differentiable,
    Expansion,
    Model,
    Solution,
)
from bootstrap_econ.numerics.arrays import Array, member
from bootstrap_econ.numerics.gaps import Gaps
from bootstrap_econ.numerics.linalg import covariance_root
from bootstrap_econ.numerics.newton import Evaluation
from bootstrap_econ.numerics.span import factorize

# What each model needs, beside its data, to be built again.
REBUILDABLE: dict[str, Callable[[Any], dict[str, Any]]] = {
    "MNLogit": lambda model: {},
    "OrderedModel": lambda model: {"distr": model.distr, "hasconst": False},
    "NegativeBinomial": lambda model: {"loglike_method": model.loglike_method},
    "NegativeBinomialP": lambda model: {"p": model.parameterization},
    "GeneralizedPoisson": lambda model: {"p": model.parameterization + 1},
    "RLM": lambda model: {"M": model.M},
}


@contextlib.contextmanager
def _quietly() -> Iterator[None]:
    """Leave one sample's results as NaN if statsmodels fails on it."""
    with contextlib.suppress(Exception), ignoring(), np.errstate(all="ignore"):
        yield


def _robust_options(res: Any) -> dict[str, Any]:
    """Return the options of an RLM fit, inferring ``update_scale`` from the fit's scale."""
    model = res.model
    options = {name: res.fit_options[name] for name in ("scale_est", "cov", "conv")}
    gaps = {True: np.inf, False: np.inf}
    for update in gaps:
        with _quietly():
            rebuilt = type(model)(model.endog, model.exog, M=model.M)
            scale = rebuilt.fit(maxiter=200, update_scale=update, **options).scale
            gaps[update] = abs(scale - res.scale)
    # The two settings tie if no row is downweighted, and then the default is the more likely.
    update = not gaps[False] < gaps[True] - 1e-10 * res.scale
    if not gaps[update] <= 1e-3 * res.scale:
        raise BootstrapError(
            "The RLM model, built again on its own data, does not give the fit's scale. Refit it "
            "until it converges, without start_scale or start_params."
        )
    return {**options, "update_scale": bool(update)}


class Rebuilt(Model):
    """The model of a fit, with the options that it was made with."""

    failure = (
        "a sample that lacks an outcome or a needed dummy, or whose estimates are on a boundary"
    )
    max_batch = 32

    def __init__(self, res: Any, endog: Array, design: Design, params: Array) -> None:
        self.kind = type(res.model)
        self.options = REBUILDABLE[type(res.model).__name__](res.model)
        self.fitting = _robust_options(res) if self.kind.__name__ == "RLM" else None
        self.data = ExtremumBatch(design, params[None], endog[None, None])
        self.to_params = self.unit = np.eye(len(params))
        inverse = self.criterion(self.data).expand(self.at_estimates()).inverse
        self.to_params = covariance_root(np.nan_to_num(inverse))[0]
        message = (
            "The fit is not at a regular maximum: an estimate may be infinite or on a boundary. "
            "Use a smaller model."
        )
        if not np.isfinite(inverse).all():
            raise BootstrapError(message)
        self.fit(message)

    def index_columns(self, exog: Array) -> Array:
        """Return what the first parameters multiply: the regressors, and -1 for a threshold."""
        if self.kind.__name__ != "OrderedModel":
            return exog
        return np.concatenate([exog, -np.ones((len(exog), 1, exog.shape[2]))], axis=1)

    @cached_property
    def index_axes(self) -> Array:
        """The combinations of the observed `index_columns` that are orthonormal."""
        return factorize(self.index_columns(self.data.design.exog)[0])[0].to_params[0]

    def criterion(self, data: ExtremumBatch) -> Criterion:
        return (_Robust if self.fitting else _Likelihoods)(self, data)


class _Likelihoods(Differentiable):
    """Newton's method on statsmodels' own likelihood and derivatives."""

    tolerance = 1e-9

    def __init__(self, model: Rebuilt, data: ExtremumBatch) -> None:
        super().__init__(model, data)
        self.models: list[Any] = [None] * len(data)
        for index in range(len(data)):
            sample = data.sample(index)
            offset = {} if sample.offset is None else {"offset": sample.offset.copy()}
            with _quietly():
                arrays = sample.endog.copy(), np.array(sample.exog)
                self.models[index] = model.kind(*arrays, **offset, **model.options)
                # Until it is fitted, NegativeBinomial takes the logarithm of alpha.
                self.models[index]._transparams = False

    def find_gaps(self) -> Gaps | None:
        model, design, order = self.model, self.data.design, len(self.model.to_params)
        gaps = Gaps.of_columns(design.scale(model.index_columns(design.exog)), model.index_axes)
        if gaps is not None and model.kind.__name__ == "MNLogit":
            return gaps.repeated(order // len(gaps.axes))
        return gaps and gaps.extended(order)

    def evaluate(self, move: Array, members: Array) -> Evaluation:
        size, order = move.shape
        axes = self.model.to_params
        value = np.full(size, np.nan)
        gradient = np.zeros(move.shape)
        curvature = np.zeros((size, order, order))
        for place, (params, index) in enumerate(
            zip(self.params(move, members), members, strict=True)
        ):
            with _quietly():
                sample_model = self.models[index]
                # Outside the parameter space the derivatives can take seconds.
                if np.isfinite(loglike := sample_model.loglike(params)):
                    gradient[place] = sample_model.score(params)
                    curvature[place] = -sample_model.hessian(params)
                    value[place] = loglike
        return value, gradient @ axes, axes.T @ curvature @ axes

    def _terms(self, index: int, params: Array, solution: Solution) -> tuple[Array, Array]:
        """Return one sample's (p, p) curvature and (n, p) scores."""
        return -self.models[index].hessian(params), self.models[index].score_obs(params)

    def expand(self, solution: Solution) -> Expansion:
        size, order = solution.move.shape
        axes, design = self.model.to_params, self.data.design
        curvature = np.full((size, order, order), np.nan)
        scores = np.zeros((size, order, design.length))
        for index, params in enumerate(self.params(solution.move)):
            with _quietly():
                curvature[index], rows = self._terms(index, params, solution)
                scores[index, :, : int(member(design.nobs, index))] = rows.T
        return self.expansion(solution, axes.T @ curvature @ axes, lambda: axes.T @ scores)


class _Robust(_Likelihoods):
    """Estimation by RLM's own iteration. A solution's state holds the scales and covariances."""

    def solve(self, axes: Array, steps: int | None = None) -> Solution:
        size, order = len(self.data), len(axes)
        params = np.full((size, order), np.nan)
        scales = np.ones(size)
        covariances = np.zeros((size, order, order))
        for index, sample_model in enumerate(self.models):
            with _quietly():
                basis = np.eye(order)
                if self.gaps is not None and (null := self.gaps.null[index]).any():
                    basis = self.gaps.axes @ linalg.null_space(null.T, 1e-8)
                    arrays = sample_model.endog, sample_model.exog @ basis
                    sample_model = self.model.kind(*arrays, **self.model.options)
                res = sample_model.fit(maxiter=200, **self.model.fitting)
                if (
                    res.fit_history["iteration"] < 200
                    and res.scale > 0
                    and sample_model.df_model + 1 == basis.shape[1]
                ):
                    params[index] = basis @ res.params
                    scales[index] = res.scale
                    covariances[index] = basis @ res.bcov_scaled @ basis.T
        from_params = np.linalg.inv(self.model.to_params)
        move = (params - self.data.true_params) @ from_params.T
        failed = np.isnan(params).any(axis=1)
        state = scales, from_params @ covariances @ from_params.T
        return Solution(np.nan_to_num(move), np.zeros(size), failed, axes, state)

    def _terms(self, index: int, params: Array, solution: Solution) -> tuple[Array, Array]:
        sample_model = self.models[index]
        resid = sample_model.endog - sample_model.exog @ params
        scale = resid.std() if solution.state is None else solution.state[0][index]
        columns, resid = sample_model.exog / scale, resid / scale
        curvature = (columns.T * sample_model.M.psi_deriv(resid)) @ columns
        return curvature, columns * sample_model.M.psi(resid)[:, None]

    def expand(self, solution: Solution) -> Expansion:
        expansion = super().expand(solution)
        return (
            expansion if solution.state is None else replace(expansion, classical=solution.state[1])
        )
