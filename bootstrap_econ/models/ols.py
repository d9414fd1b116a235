"""The wrapper of OLS and WLS fits."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from statsmodels.regression.linear_model import OLS, WLS

from bootstrap_econ.errors import BootstrapError
from bootstrap_econ.estimators.design import Design
from bootstrap_econ.estimators.linear.model import LeastSquares
from bootstrap_econ.models import checks, dynamics, fit_options, fitting, foreign, formulas
from bootstrap_econ.models.base import Wrapper
from bootstrap_econ.models.covariances import FitCovariance
from bootstrap_econ.models.dummies import Dummies
from bootstrap_econ.models.dynamics import Initial
from bootstrap_econ.models.family import LEAST_SQUARES
from bootstrap_econ.models.fitted import Fitted
from bootstrap_econ.models.hypothesis import formula_terms
from bootstrap_econ.models.rows import Rows
from bootstrap_econ.models.skedastic import weighted_linear
from bootstrap_econ.models.sources import Source


class BootstrapOLS(Wrapper):
    """
    The bootstrap of a linear regression, fitted by OLS or WLS.

    Parameters
    ----------
    res : RegressionResults
        The fit, or one of linearmodels' ``PanelOLS`` or ``PooledOLS``. It is never changed.
    absorb : str, Series, array_like or list of these, optional
        Sets of fixed effects, given like ``cluster``. The model is estimated again with them, and
        tests are those of the model with their dummies, which are never formed.
    lags : dict, optional
        The columns that are lags of the dependent variable, as in ``{"y_lag": 1}``. By default
        exact lags are found in the data; ``{}`` says that there are none.
    initial, bias_correct
        For a regression with lags; see `BootstrapAR`.
    skedastic : str, Series, array_like or list of these, optional
        The variables of a known form of heteroskedasticity, given like ``cluster``: the errors'
        variance is the exponential of a linear function of them. The model is estimated again by
        feasible weighted least squares, with that function from a Gamma regression of the squared
        residuals, and so is each sample. ``method="auto"`` draws standardised residuals.

    Attributes
    ----------
    params : Series
    results : RegressionResults

    Examples
    --------
    >>> import bootstrap_econ as be
    >>> import statsmodels.api as sm
    >>> firms = sm.datasets.grunfeld.load_pandas().data
    >>> model = be.BootstrapOLS(sm.OLS.from_formula("invest ~ value + capital", firms).fit())
    >>> round(model.bootstrap_test("capital = 0", cluster="firm").pvalue, 4)
    0.0215
    """

    _models = (
        "statsmodels.OLS",
        "statsmodels.WLS",
        "linearmodels.PanelOLS",
        "linearmodels.PooledOLS",
    )

    def __init__(
        self,
        res: Any,
        *,
        absorb: Any = None,
        lags: Mapping[str, int] | None = None,
        initial: Initial = "observed",
        bias_correct: bool = False,
        skedastic: Any = None,
    ) -> None:
        checks.require_model(res, self)
        panel = foreign.is_foreign(res)
        if skedastic is not None:
            if panel or absorb is not None or lags:
                raise BootstrapError("skedastic cannot go with a panel fit, absorb or lags.")
            dynamics.with_options(None, initial, bias_correct)
            super().__init__(None, weighted_linear(_read(res), skedastic))
            return
        source = (foreign.read_panel(res) if panel else _read(res)).absorbing(absorb)
        fit = _estimate(source)
        if source.effects or panel:
            if lags:
                raise BootstrapError(
                    "lags cannot be regenerated in a panel or with absorb. Leave it out."
                )
            found, notes = (
                None,
                list(dynamics.fixed_lag_notes(source.endog, source.design.exog[0], source.names)),
            )
        else:
            found, notes = dynamics.regression_lags(
                source.endog, source.design.exog[0], source.names, lags
            )
            fit = replace(fit, smaller=Dummies(source, _estimate))
        assert isinstance(fit.estimator, LeastSquares)
        fit.estimator.lags = dynamics.with_options(found, initial, bias_correct)
        fit = replace(fit, notes=(*fit.notes, *notes), lags=fit.estimator.lags)
        super().__init__(res if absorb is None else None, fit)

    @classmethod
    def from_formula(cls, formula: str, data: pd.DataFrame, **options: Any) -> BootstrapOLS:
        """
        Fit a regression and wrap it.

        Parameters
        ----------
        formula : str
            A patsy formula. It has an intercept unless it starts with ``0 +``.
        data : DataFrame
            Rows with a missing value in the formula's columns are dropped.
        **options
            ``weights`` (a column name, Series or array) for WLS, and statsmodels' ``missing``,
            ``cov_type``, ``cov_kwds`` and ``use_t``. Cluster groups may be a column name.
            The constructor's options go to the wrapper.

        Returns
        -------
        BootstrapOLS

        Examples
        --------
        >>> import bootstrap_econ as be
        >>> import statsmodels.api as sm
        >>> firms = sm.datasets.grunfeld.load_pandas().data
        >>> model = be.BootstrapOLS.from_formula("invest ~ capital", firms, weights=1 / firms.value)
        >>> model.params.round(3).to_dict()
        {'Intercept': 1.757, 'capital': 0.199}
        """
        env = formulas.caller_environment()
        own = fit_options.take(
            options,
            ["absorb", "lags", "skedastic", *dynamics.OPTIONS],
            ["weights", "missing", "use_t"],
        )
        frame = formulas.prepare(formula, data, env)
        fit_options.align(options, frame, ["weights"])
        build = WLS if "weights" in options else OLS
        if "weights" in options:
            checks.require_weights(options["weights"].dropna().to_numpy())
        model = fitting.build(build, formula, frame, env, options, ["weights", "missing"])
        _read_data(model)
        return cls(fitting.fit(model, options), **own)


def _read(res: Any) -> Source:
    model = res.model
    return Source(
        type(model).__name__,
        str(model.endog_names),
        [str(name) for name in model.exog_names],
        formula_terms(model),
        *_read_data(model),
        checks.numbers(res.params, "params"),
        Rows.of(model),
        FitCovariance.of(res),
        bool(res.use_t),
    )


def _estimate(source: Source) -> Fitted:
    endog, design = source.within()
    estimator = LeastSquares(endog, design, source.start[None])
    if source.params is None:
        estimator = LeastSquares(endog, design, estimator.params[None])
    checks.require_least_squares(estimator, [source.dependent])
    return source.fitted(LEAST_SQUARES, estimator)


def _read_data(model: Any) -> tuple[Any, Design]:
    endog = checks.numbers(model.endog, "dependent variable")
    if endog.ndim != 1 or model.exog is None:
        raise BootstrapError(
            "The fit must have one dependent variable and at least one regressor. A text or "
            "boolean dependent variable becomes several columns: convert it to numbers."
        )
    exog, weights = checks.numbers(model.exog, "exog"), None
    if not isinstance(model, OLS):
        weights = checks.numbers(model.weights, "weights")
        checks.require_weights(weights)
        weights = np.broadcast_to(weights, endog.shape)[None, None]
    design = Design(exog.T[None], weights)
    checks.require_rows(int(design.live.sum()), exog.shape[1])
    return endog, design
