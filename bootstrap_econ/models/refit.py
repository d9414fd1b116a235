"""The pairs bootstrap of other statsmodels models, by refitting."""

from __future__ import annotations

import contextlib
import warnings
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from bootstrap_econ.errors import BootstrapError, UnsupportedModelError
from bootstrap_econ.estimators.design import Design
from bootstrap_econ.estimators.extremum.data import Data
from bootstrap_econ.estimators.extremum.model import (
    Criterion,
    Differentiable,
    Expansion,
    Model,
    Solution,
)
from bootstrap_econ.models import checks
from bootstrap_econ.models.base import Wrapper
from bootstrap_econ.models.covariances import FitCovariance
from bootstrap_econ.models.estimated import NO_HAT, Equation, Labels
from bootstrap_econ.models.family import Family
from bootstrap_econ.models.hypothesis import formula_terms
from bootstrap_econ.models.likelihood import OWN_OUTCOME, really_used
from bootstrap_econ.models.rows import Rows
from bootstrap_econ.numerics.arrays import Array, member
from bootstrap_econ.numerics.linalg import covariance_root
from bootstrap_econ.numerics.newton import Evaluation

# What each model needs, beside its data, to be built again.
_OPTIONS: dict[str, Callable[[Any], dict[str, Any]]] = {
    "MNLogit": lambda model: {},
    "OrderedModel": lambda model: {"distr": model.distr},
    "NegativeBinomial": lambda model: {"loglike_method": model.loglike_method},
    "NegativeBinomialP": lambda model: {"p": model.parameterization},
    "GeneralizedPoisson": lambda model: {"p": model.parameterization + 1},
    "RLM": lambda model: {"M": model.M},
}
_ONLY_ROWS = "this model is only refitted on drawn rows"
_REFIT = Family(
    schemes=("pairs",),
    cov_types=("nonrobust", "HC0", "HC1", "cluster"),
    statistics=("t", "F", "wald", "lr"),
    estimates="maximum likelihood",
    reasons={
        **NO_HAT,
        **dict.fromkeys(
            ("wild", "residual", "parametric", "score", "sieve", "block", "HAC"), _ONLY_ROWS
        ),
    },
    default="pairs",
    searched=True,
    rows=OWN_OUTCOME,
    rows_obey=False,
)
# Estimates this many standard errors from the refitted ones are not the same.
_APART = 0.1


class BootstrapRefit(Wrapper):
    """
    The pairs bootstrap of a statsmodels model that has no faster one.

    It takes ``MNLogit``, ``OrderedModel``, ``NegativeBinomial``, ``NegativeBinomialP``,
    ``GeneralizedPoisson`` and ``RLM`` fits. Rows or clusters are drawn with their offsets and
    exposure, and the model is built again on each sample; ``n_jobs`` shares that work. MNLogit's
    parameters are named ``outcome:regressor``.

    Parameters
    ----------
    res : fitted result
        It is never changed. It is refused if the rebuilt model does not give its estimates.

    Attributes
    ----------
    params : Series
    results : fitted result

    Examples
    --------
    >>> import bootstrap_econ as be
    >>> import statsmodels.api as sm
    >>> res = sm.RLM.from_formula("foodexp ~ income", sm.datasets.engel.load_pandas().data).fit()
    >>> res.bootstrap_test("income = 0", reps=99, rng=1).pvalue
    0.0
    """

    _models = tuple(f"statsmodels.{name}" for name in _OPTIONS)

    def __init__(self, res: Any) -> None:
        checks.require_model(res, self)
        if hasattr(res, "constraints"):
            raise UnsupportedModelError(
                "res comes from fit_constrained. Use fit(), and test the constraints."
            )
        source, label, notes = res.model, type(res.model).__name__, list[str]()
        endog, exog = (
            checks.numbers(source.endog, "dependent variable"),
            checks.numbers(source.exog, "exog"),
        )
        params = checks.numbers(res.params, "params").ravel(order="F")
        names, terms = _names(res, len(params))
        covariance = (
            FitCovariance() if label == "RLM" else really_used(FitCovariance.of(res), notes)
        )
        labels = Labels(
            str(np.ravel(source.endog_names)[0]), names, terms, Rows.of(source), covariance
        )
        equation = Equation(endog, np.ascontiguousarray(exog.T), labels)
        # statsmodels keeps the logarithm of the exposure.
        offset = sum(
            own
            for name in ("offset", "exposure")
            if (own := getattr(source, name, None)) is not None
        )
        design = equation.design
        if np.any(offset):
            design = replace(
                design,
                offset=np.broadcast_to(checks.numbers(offset, "offset"), endog.shape)[None, None],
            )
        model = _Rebuilt(res, endog, design, params)
        if (
            np.linalg.norm(np.linalg.solve(model.to_params @ model.unit, model.params - params))
            > _APART
        ):
            raise BootstrapError(
                f"The {label} model, built again on its own data, does not give the fit's "
                "estimates. Refit it until it converges, with the default options of fit()."
            )
        family = _REFIT
        if label == "RLM":
            family = replace(family, statistics=("t", "F", "wald"), estimates="robust")
        notes += equation.notes
        super().__init__(
            res, labels.fitted(model, family, label, notes=tuple(notes), use_t=bool(res.use_t))
        )


def _names(res: Any, count: int) -> tuple[list[str], Any]:
    model = res.model
    names, terms = [str(name) for name in model.exog_names], formula_terms(model)
    if np.ndim(res.params) == 1:
        return names[:count], terms
    width, outcomes = len(names), list(model._ynames_map.values())[1:]
    terms = {
        term: [width * j + c for j in range(len(outcomes)) for c in own]
        for term, own in terms.items()
    }
    terms |= {name: list(range(place, count, width)) for place, name in enumerate(names)}
    return [
        f"{outcome.removesuffix('.0')}:{name}" for outcome in map(str, outcomes) for name in names
    ], terms


@contextlib.contextmanager
def _quietly() -> Iterator[None]:
    """Leave one sample's results as NaN if statsmodels fails on it."""
    with contextlib.suppress(Exception), warnings.catch_warnings(), np.errstate(all="ignore"):
        warnings.simplefilter("ignore")
        yield


def _robust_options(res: Any) -> dict[str, Any]:
    """Return the options of an RLM fit. Only its scale shows whether that was updated."""
    model = res.model
    options = {name: res.fit_options[name] for name in ("scale_est", "cov", "conv")}
    gaps = {True: np.inf, False: np.inf}
    for update in gaps:
        with _quietly():
            again = type(model)(model.endog, model.exog, M=model.M)
            scale = again.fit(maxiter=200, update_scale=update, **options).scale
            gaps[update] = abs(scale - res.scale)
    # They tie if no row is weighted down, and then the default is the likelier.
    update = not gaps[False] < gaps[True] - 1e-10 * res.scale
    if not gaps[update] <= 1e-3 * res.scale:
        raise BootstrapError(
            "The RLM model, built again on its own data, does not give the fit's scale. Refit it "
            "until it converges, without start_scale or start_params."
        )
    return {**options, "update_scale": bool(update)}


class _Rebuilt(Model):
    failure = "a sample that lacks an outcome or a dummy, or whose estimates are on a boundary"
    grain = 32

    def __init__(self, res: Any, endog: Array, design: Design, params: Array) -> None:
        self.kind, self.options = type(res.model), _OPTIONS[type(res.model).__name__](res.model)
        self.fitting = _robust_options(res) if self.kind.__name__ == "RLM" else None
        self.data = Data(design, params[None], endog[None, None])
        self.to_params = self.unit = np.eye(len(params))
        inverse = self.criterion(self.data).expand(self.at_estimates()).inverse
        self.to_params = covariance_root(np.nan_to_num(inverse))[0]
        trouble = (
            "The fit is not at a regular maximum: an estimate may be infinite or on a boundary. "
            "Use a smaller model."
        )
        if not np.isfinite(inverse).all():
            raise BootstrapError(trouble)
        self.fit(trouble)

    def criterion(self, data: Data) -> Criterion:
        return (_Robust if self.fitting else _Likelihoods)(self, data)


class _Likelihoods(Differentiable):
    """Newton's method on statsmodels' own likelihood and derivatives."""

    tolerance = 1e-9

    def __init__(self, model: _Rebuilt, data: Data) -> None:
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

    def evaluate(self, move: Array, members: Array) -> Evaluation:
        (size, order), axes = move.shape, self.model.to_params
        value, gradient, curvature = (
            np.full(size, np.nan),
            np.zeros(move.shape),
            np.zeros((size, order, order)),
        )
        for place, (params, index) in enumerate(
            zip(self.params(move, members), members, strict=True)
        ):
            with _quietly():
                own = self.models[index]
                # Outside the parameter space the derivatives can take seconds.
                if np.isfinite(height := own.loglike(params)):
                    gradient[place], curvature[place] = own.score(params), -own.hessian(params)
                    value[place] = height
        return value, gradient @ axes, axes.T @ curvature @ axes

    def _terms(self, index: int, params: Array, solution: Solution) -> tuple[Array, Array]:
        """Return one sample's (p, p) curvature and (n, p) scores."""
        return -self.models[index].hessian(params), self.models[index].score_obs(params)

    def expand(self, solution: Solution) -> Expansion:
        (size, order), axes, design = solution.move.shape, self.model.to_params, self.data.design
        curvature, scores = (
            np.full((size, order, order), np.nan),
            np.zeros((size, order, design.length)),
        )
        for index, params in enumerate(self.params(solution.move)):
            with _quietly():
                curvature[index], rows = self._terms(index, params, solution)
                scores[index, :, : int(member(design.nobs, index))] = rows.T
        return self.expansion(solution, axes.T @ curvature @ axes, lambda: axes.T @ scores)


class _Robust(_Likelihoods):
    """RLM's own iteration. A solution's state is its scales and its covariances."""

    def solve(self, axes: Array, steps: int | None = None) -> Solution:
        size, order = len(self.data), len(axes)
        params, scales, spreads = (
            np.full((size, order), np.nan),
            np.ones(size),
            np.zeros((size, order, order)),
        )
        for index, own in enumerate(self.models):
            with _quietly():
                res = own.fit(maxiter=200, **self.model.fitting)
                if (
                    res.fit_history["iteration"] < 200
                    and res.scale > 0
                    and own.df_model + 1 == order
                ):
                    params[index], scales[index], spreads[index] = (
                        res.params,
                        res.scale,
                        res.bcov_scaled,
                    )
        back = np.linalg.inv(self.model.to_params)
        move, failed = (params - self.data.truth) @ back.T, np.isnan(params).any(axis=1)
        return Solution(
            np.nan_to_num(move), np.zeros(size), failed, axes, (scales, back @ spreads @ back.T)
        )

    def _terms(self, index: int, params: Array, solution: Solution) -> tuple[Array, Array]:
        own = self.models[index]
        resid = own.endog - own.exog @ params
        scale = resid.std() if solution.state is None else solution.state[0][index]
        columns, resid = own.exog / scale, resid / scale
        return (columns.T * own.M.psi_deriv(resid)) @ columns, columns * own.M.psi(resid)[:, None]

    def expand(self, solution: Solution) -> Expansion:
        expansion = super().expand(solution)
        return (
            expansion if solution.state is None else replace(expansion, classical=solution.state[1])
        )
