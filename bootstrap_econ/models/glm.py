"""The wrapper of Poisson and GLM fits."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from statsmodels.genmod import families
from statsmodels.genmod.generalized_linear_model import GLM

from bootstrap_econ import arguments
from bootstrap_econ.errors import BootstrapError, UnsupportedModelError
from bootstrap_econ.estimators.design import Design
from bootstrap_econ.estimators.glm.families import Dispersion, Exponential, LogPoisson
from bootstrap_econ.fits.capabilities import LIKELIHOOD
from bootstrap_econ.inputs import checks, formulas
from bootstrap_econ.inputs.options import align_vectors, take_options
from bootstrap_econ.inputs.rows import RepeatedRows
from bootstrap_econ.models.base import Wrapper
from bootstrap_econ.numerics.arrays import Array
from bootstrap_econ.readers.identify import require_model
from bootstrap_econ.readers.sm import fitting
from bootstrap_econ.readers.sm.fitting import fit_quietly
from bootstrap_econ.readers.sm.likelihood import read_fit
from bootstrap_econ.readers.sm.linear import model_arrays

_COUNT_FAMILIES = ("Poisson", "Binomial", "NegativeBinomial")
_FAMILIES = (*_COUNT_FAMILIES, "Gaussian", "Gamma", "InverseGaussian", "Tweedie")
_VECTORS = ("offset", "exposure", "var_weights", "freq_weights")
_MAX_ROWS = 20_000_000


class BootstrapGLM(Wrapper):
    """
    The bootstrap of a Poisson model or of another generalised linear model.

    ``method="auto"`` is the parametric bootstrap, unless the outcomes vary more than that allows.
    It is then the score bootstrap, as it is for a robust fit and for a quasi-likelihood: one with a
    Tweedie family, or with counts that are not integers or whose scale is estimated. Offsets,
    exposure and variance weights follow their rows, and a frequency weight repeats its row.

    Parameters
    ----------
    res : PoissonResults or GLMResults
        The fit. It is never changed.
    newton_steps : int, optional
        As for `BootstrapProbit`.

    Attributes
    ----------
    params : Series
    results : PoissonResults or GLMResults

    Examples
    --------
    >>> import bootstrap_econ as be
    >>> import statsmodels.api as sm
    >>> states = sm.datasets.cpunish.load_pandas().data
    >>> res = sm.Poisson.from_formula("EXECUTIONS ~ SOUTH", states).fit(disp=False, cov_type="HC0")
    >>> be.BootstrapGLM(res).bootstrap_test("SOUTH = 0", rng=1).dgp.method
    Score(weights='rademacher')
    """

    _models = ("statsmodels.Poisson", "statsmodels.GLM")

    def __init__(self, res: Any, *, newton_steps: int | None = None) -> None:
        require_model(res, self)
        model = res.model
        endog, design, copies = _read_data(model)
        distribution = _read_distribution(res)
        fit = read_fit(res, endog, design, distribution, newton_steps)
        capabilities = replace(LIKELIHOOD, robust_uses_score=True)
        weights = np.ones_like(endog) if design.weights is None else design.weights[0, 0]
        if reason := _quasi_likelihood_reason(distribution, endog, weights):
            schemes = tuple(name for name in capabilities.schemes if name != "parametric")
            capabilities = replace(
                capabilities,
                schemes=schemes,
                reasons={**capabilities.reasons, "parametric": reason},
            )
        label = (
            f"GLM ({distribution.name}, {type(model.family.link).__name__})"
            if isinstance(model, GLM)
            else "Poisson"
        )
        fit = replace(fit, capabilities=capabilities, label=label)
        # Bernoulli outcomes cannot be overdispersed.
        bernoulli = distribution.name == "Binomial" and design.weights is None
        if distribution.name in _COUNT_FAMILIES and not reason and not bernoulli:
            dispersion = Dispersion.of(
                distribution, design.index(fit.params[None]), endog, weights, fit.df_resid
            )
            fit = replace(
                fit, dispersion=dispersion, facts=(("Dispersion", f"{dispersion.ratio:.3g}"),)
            )
        if copies is not None:
            note = (
                "Each row is repeated as often as its frequency weight says, and counts so often."
            )
            fit = replace(
                fit, rows=RepeatedRows.of_copies(fit.rows, copies), notes=(*fit.notes, note)
            )
        super().__init__(res, fit)

    @classmethod
    def from_formula(cls, formula: str, data: pd.DataFrame, **options: Any) -> BootstrapGLM:
        """
        Fit a generalised linear model and wrap it.

        Parameters
        ----------
        formula : str
            A patsy formula. It has an intercept unless it starts with ``0 +``.
        data : DataFrame
            Rows with a missing value in the formula's columns are dropped.
        **options
            ``family`` (statsmodels'; by default Gaussian, as there); ``offset``, ``exposure``,
            ``var_weights`` and ``freq_weights`` (each a column name, Series or array);
            ``newton_steps``; and statsmodels' ``scale``, ``missing``, ``maxiter``, ``cov_type``,
            ``cov_kwds`` and ``use_t``.

        Returns
        -------
        BootstrapGLM

        Examples
        --------
        >>> import bootstrap_econ as be
        >>> import statsmodels.api as sm
        >>> states = sm.datasets.cpunish.load_pandas().data
        >>> family = sm.families.Poisson()
        >>> be.BootstrapGLM.from_formula("EXECUTIONS ~ SOUTH", states, family=family)
        <BootstrapGLM of EXECUTIONS: 17 observations, 2 parameters>
        """
        env = formulas.caller_environment()
        model_options = ["family", *_VECTORS, "missing"]
        wrapper_options = take_options(
            options, ["newton_steps"], [*model_options, "scale", "maxiter", "use_t"]
        )
        if not isinstance(options.get("family", families.Gaussian()), families.Family):
            raise BootstrapError(
                f"family must be from sm.families; got {arguments.show(options['family'])}."
            )
        scale = options.get("scale")
        if isinstance(scale, str):
            scale = arguments.choice("scale", scale, ["X2"])
        elif scale is not None and (scale := arguments.real("scale", scale)) <= 0:
            raise BootstrapError(f"scale must be positive, or 'X2' to estimate it; got {scale}.")
        frame = formulas.prepare(formula, data, env)
        align_vectors(options, frame, _VECTORS)
        model = fitting.build(GLM, formula, frame, env, options, model_options)
        _read_data(model)
        return cls(fit_quietly(model, options, scale=scale), **wrapper_options)


def _read_data(model: Any) -> tuple[Array, Design, Array | None]:
    """Return the outcomes, the design, and how often each row is repeated in them."""
    endog, exog = model_arrays(model)
    checks.require_variation(endog, str(model.endog_names))

    def vector(name: str, default: float) -> Array:
        values = getattr(model, name, None)
        return np.broadcast_to(
            checks.numbers(default if values is None else values, name), endog.shape
        )

    # statsmodels keeps the logarithm of the exposure.
    offset = vector("offset", 0) + vector("exposure", 0)
    weights = vector("var_weights", 1) * vector("n_trials", 1)
    if not (weights > 0).all():
        raise BootstrapError(
            "var_weights and numbers of trials must be positive. Drop the other rows."
        )
    frequency = vector("freq_weights", 1)
    if (
        (frequency != frequency.round()).any()
        or frequency.min() < 0
        or frequency.sum() > max(_MAX_ROWS, len(endog))
    ):
        raise BootstrapError(
            f"freq_weights must be counts of rows, at most {_MAX_ROWS:,} in all. For sampling or "
            "precision weights use var_weights, with a robust covariance."
        )
    copies = None if (frequency == 1).all() else frequency.astype(np.intp)
    rows: Any = slice(None) if copies is None else np.arange(len(endog)).repeat(copies)
    design = Design(
        exog[rows].T[None],
        weights[None, None, rows] if (weights != 1).any() else None,
        offset=offset[None, None, rows] if offset.any() else None,
    )
    checks.require_rows(design.length, exog.shape[1])
    return endog[rows], design, copies


def _read_distribution(res: Any) -> Exponential:
    if not isinstance(res.model, GLM):
        return LogPoisson()
    family, scale = res.model.family, getattr(res.model, "scaletype", None)
    name = type(family).__name__
    if name not in _FAMILIES or type(family) is not getattr(families, name):
        raise UnsupportedModelError(
            f"res has the family {name}, which is not one of statsmodels' own."
        )
    if isinstance(scale, str) and scale.lower() != "x2":
        raise UnsupportedModelError(
            f"res estimates its scale by {scale!r}. Refit it with scale='X2'."
        )
    scaled = isinstance(scale, str) or (scale is None and name not in _COUNT_FAMILIES)
    if (
        name == "Poisson"
        and type(family.link) is families.links.Log
        and not scaled
        and res.scale == 1
    ):
        return LogPoisson()
    return Exponential(family, name, float(res.scale), scaled)


def _quasi_likelihood_reason(distribution: Exponential, endog: Array, weights: Array) -> str:
    """Return the reason why the model has no distribution to draw from, or an empty string."""
    if distribution.name == "Tweedie":
        return "a Tweedie fit is a quasi-likelihood, with no law to draw from"
    if distribution.name not in _COUNT_FAMILIES:
        return ""
    if distribution.scaled or distribution.unit != 1:
        return "no law of counts has the fit's scale"
    counts = np.append(weights * endog, weights if distribution.name == "Binomial" else [])
    return "" if np.allclose(counts, counts.round(), 0, 1e-6) else "its outcomes are not counts"
