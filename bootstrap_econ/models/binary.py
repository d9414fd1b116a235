"""The wrappers of probit and logit fits."""

from __future__ import annotations

import warnings
from dataclasses import replace
from typing import Any, ClassVar, TypeVar

import numpy as np
import pandas as pd
from statsmodels.discrete.discrete_model import Logit, Probit

from bootstrap_econ import arguments
from bootstrap_econ.errors import BootstrapError, UnsupportedModelError
from bootstrap_econ.estimators.design import Design
from bootstrap_econ.estimators.likelihood.links import Link, Logistic, Normal
from bootstrap_econ.estimators.likelihood.model import BinaryModel
from bootstrap_econ.estimators.likelihood.statistic import SEPARATION
from bootstrap_econ.models import checks, dynamics, formulas
from bootstrap_econ.models.base import Wrapper
from bootstrap_econ.models.covariances import FitCovariance
from bootstrap_econ.models.family import Family, Fitted, cov_types
from bootstrap_econ.models.hypothesis import formula_terms
from bootstrap_econ.models.rows import Rows
from bootstrap_econ.numerics.arrays import Array

_Self = TypeVar("_Self", bound="BinaryWrapper")
_NO_RESIDUALS = "an outcome of 0 or 1 cannot be rebuilt from redrawn residuals"

BINARY = Family(
    schemes=("parametric", "score", "pairs", "block"),
    cov_types=cov_types("CR3"),
    statistics=("t", "F", "wald", "lr", "lm"),
    estimates="maximum likelihood",
    reasons={
        **dict.fromkeys(("wild", "residual", "sieve"), _NO_RESIDUALS),
        "CR3": "it would need a refit without each cluster in every replication",
    },
    likelihood=True,
)

# Estimates whose log-likelihood is this far below the maximum are about 0.1 standard errors off.
_SHORTFALL = 0.005


class BinaryWrapper(Wrapper):
    """What the probit and logit wrappers share."""

    _link: ClassVar[Link]
    _model_class: ClassVar[Any]

    def __init__(self, res: Any, *, newton_steps: int | None = None) -> None:
        checks.require_model(res, self)
        model = res.model
        if hasattr(res, "constraints"):
            raise UnsupportedModelError(
                "res comes from fit_constrained, whose constraints the bootstrap would not repeat. "
                "Use fit(), and give the constraints as the hypothesis."
            )
        if newton_steps is not None:
            newton_steps = arguments.count("newton_steps", newton_steps, 1, 1000)
        endog, design = _read_data(model)
        params = checks.numbers(res.params, "params")
        estimator = BinaryModel(endog == 1, design, self._link, params, newton_steps)
        names = [str(name) for name in model.exog_names]
        covariance = FitCovariance.of(res)
        notes = list(dynamics.fixed_lag_notes(endog, design.exog[0], names))
        if estimator.separated:
            notes.append(
                f"The data show separation: {SEPARATION}. The fit's estimates are on their way "
                "to infinity, but LR and LM statistics have limits, which are used."
            )
        elif not estimator.shortfall < _SHORTFALL:
            raise BootstrapError(
                f"The fit has not converged: its log-likelihood is {estimator.shortfall:.3g} below "
                "the maximum. Refit it with method='newton' or a larger maxiter."
            )
        if covariance.kind in ("HC1", "HC2", "HC3"):
            notes.append(
                f"For this model statsmodels computes HC0 when asked for {covariance.kind}, so HC0 "
                f"is the fit's covariance. Pass cov_type={covariance.kind!r} to get the real one."
            )
            covariance = replace(covariance, kind="HC0")
        if newton_steps is not None:
            notes.append(f"Bootstrap estimates stop after {newton_steps} Newton steps.")
        fit = Fitted(
            family=BINARY,
            label=type(model).__name__,
            dependent=str(model.endog_names),
            names=names,
            terms=formula_terms(model),
            params=params,
            estimator=estimator,
            design=design,
            rows=Rows.of(model),
            covariance=covariance,
            df_resid=design.length - estimator.span.width,
            use_t=bool(res.use_t),
            notes=tuple(notes),
        )
        super().__init__(res, fit)

    @classmethod
    def from_formula(cls: type[_Self], formula: str, data: pd.DataFrame, **options: Any) -> _Self:
        """
        Fit the model and wrap it.

        Parameters
        ----------
        formula : str
            A patsy formula. It has an intercept unless it starts with ``0 +``.
        data : DataFrame
            Rows with a missing value in the formula's columns are dropped.
        **options
            ``offset`` (a column name, Series or array), ``newton_steps``, and statsmodels'
            ``missing``, ``maxiter``, ``cov_type``, ``cov_kwds`` and ``use_t``.

        Returns
        -------
        wrapper

        Examples
        --------
        >>> import bootstrap_econ as be
        >>> import statsmodels.api as sm
        >>> pupils = sm.datasets.spector.load_pandas().data
        >>> be.BootstrapLogit.from_formula("GRADE ~ GPA + PSI", pupils).params.round(2).to_dict()
        {'Intercept': -11.6, 'GPA': 3.06, 'PSI': 2.34}
        """
        env = formulas.caller_environment()
        own = formulas.take(options, ["newton_steps"], ["offset", "missing", "maxiter", "use_t"])
        frame = formulas.prepare(formula, data, env)
        formulas.align_options(options, frame, ["offset"])
        model = formulas.build(
            cls._model_class, formula, frame, env, options, ["offset", "missing"]
        )
        _read_data(model)
        steps = arguments.count("maxiter", options.get("maxiter", 100))
        with warnings.catch_warnings(), np.errstate(all="ignore"):
            # The wrapper finds separation and non-convergence itself, and more reliably.
            warnings.simplefilter("ignore")
            try:
                res = formulas.fit(model, options, maxiter=steps, disp=False)
            except np.linalg.LinAlgError as error:
                raise BootstrapError(
                    "statsmodels cannot fit this formula, as its information matrix is singular. "
                    f"Either columns are collinear, or {SEPARATION}. Drop the one responsible."
                ) from error
        return cls(res, **own)


class BootstrapProbit(BinaryWrapper):
    """
    The bootstrap of a probit model.

    Parameters
    ----------
    res : ProbitResults
        The fit. It is never changed.
    newton_steps : int, optional
        Stop each replication's search after this many steps from the DGP's parameters. Two or
        three are nearly as accurate as full convergence, which is the default.

    Attributes
    ----------
    params : Series
    results : ProbitResults

    Examples
    --------
    >>> import bootstrap_econ as be
    >>> import statsmodels.api as sm
    >>> pupils = sm.datasets.spector.load_pandas().data
    >>> model = be.BootstrapProbit.from_formula("GRADE ~ GPA + TUCE + PSI", pupils)
    >>> test = model.bootstrap_test("PSI = 0", rng=1)
    >>> round(test.statistic, 3), test.reps
    (6.667, 999)
    """

    _models = ("statsmodels.Probit",)
    _link = Normal()
    _model_class = Probit


class BootstrapLogit(BinaryWrapper):
    """
    The bootstrap of a logit model.

    Parameters
    ----------
    res : LogitResults
        The fit. It is never changed.
    newton_steps : int, optional
        As for `BootstrapProbit`.

    Attributes
    ----------
    params : Series
    results : LogitResults

    Examples
    --------
    >>> import bootstrap_econ as be
    >>> import statsmodels.api as sm
    >>> pupils = sm.datasets.spector.load_pandas().data
    >>> res = sm.Logit.from_formula("GRADE ~ GPA + TUCE + PSI", pupils).fit(disp=False)
    >>> round(be.BootstrapLogit(res).bootstrap_test("PSI = 0", rng=1).statistic, 3)
    6.204
    """

    _models = ("statsmodels.Logit",)
    _link = Logistic()
    _model_class = Logit


def _read_data(model: Any) -> tuple[Array, Design]:
    endog, exog = (
        checks.numbers(model.endog, "dependent variable"),
        checks.numbers(model.exog, "exog"),
    )
    if endog.ndim != 1 or not ((endog == 0) | (endog == 1)).all():
        raise BootstrapError(
            f"The dependent variable {model.endog_names} must be one column of zeros and ones, "
            "since the DGP draws those. Recode it."
        )
    checks.require_variation(endog, str(model.endog_names))
    checks.require_rows(*exog.shape)
    offset = getattr(model, "offset", None)
    if offset is not None:
        offset = np.broadcast_to(checks.numbers(offset, "offset"), endog.shape)[None, None]
    return endog, Design(exog.T[None], offset=offset)
