"""The wrapper of OLS and WLS fits."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from statsmodels.regression.linear_model import OLS, WLS

from bootstrap_econ.errors import BootstrapError
from bootstrap_econ.estimators.design import Design
from bootstrap_econ.estimators.linear.model import LeastSquares
from bootstrap_econ.models import checks, dynamics, formulas
from bootstrap_econ.models.base import Wrapper
from bootstrap_econ.models.covariances import FitCovariance
from bootstrap_econ.models.dynamics import Initial
from bootstrap_econ.models.family import Family, Fitted, cov_types
from bootstrap_econ.models.hypothesis import formula_terms
from bootstrap_econ.models.rows import Rows

LEAST_SQUARES = Family(
    schemes=("wild", "residual", "pairs", "parametric", "block", "sieve"),
    cov_types=cov_types(),
    statistics=("t", "F", "wald", "lr", "lm"),
    estimates="least squares",
    reasons={"score": "it stands in for the wild bootstrap where there are no residuals"},
    wild_cov="HC3",
)


class BootstrapOLS(Wrapper):
    """
    The bootstrap of a linear regression, fitted by OLS or WLS.

    Parameters
    ----------
    res : RegressionResults
        The fit. It is never changed.
    lags : dict, optional
        The columns that are lags of the dependent variable, as in ``{"y_lag": 1}``. By default
        exact lags are found in the data; ``{}`` says that there are none.
    initial, bias_correct
        For a regression with lags; see `BootstrapAR`.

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

    _models = ("statsmodels.OLS", "statsmodels.WLS")

    def __init__(
        self,
        res: Any,
        *,
        lags: Mapping[str, int] | None = None,
        initial: Initial = "observed",
        bias_correct: bool = False,
    ) -> None:
        checks.require_model(res, self)
        model = res.model
        endog, design = _read_data(model)
        params = checks.numbers(res.params, "params")
        estimator = LeastSquares(endog[None], design, params[None])
        dependent = str(model.endog_names)
        checks.require_least_squares(estimator, [dependent])
        names = [str(name) for name in model.exog_names]
        found, notes = dynamics.regression_lags(endog, design.exog[0], names, lags)
        estimator.lags = dynamics.with_options(found, initial, bias_correct)
        idle = design.length - int(design.live.sum())
        note = (
            f"{idle} rows have zero weight. They affect no estimate but, as in statsmodels, they "
            "count in the numbers of observations and clusters."
        )
        fit = Fitted(
            family=LEAST_SQUARES,
            label=type(model).__name__,
            dependent=dependent,
            names=names,
            terms=formula_terms(model),
            params=params,
            estimator=estimator,
            design=design,
            rows=Rows.of(model),
            covariance=FitCovariance.of(res),
            df_resid=design.length - estimator.span.width,
            use_t=bool(res.use_t),
            notes=(*[note] * bool(idle), *notes),
            lags=estimator.lags,
        )
        super().__init__(res, fit)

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
            ``lags``, ``initial`` and ``bias_correct`` go to the wrapper.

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
        own = formulas.take(options, ["lags", *dynamics.OPTIONS], ["weights", "missing", "use_t"])
        frame = formulas.prepare(formula, data, env)
        formulas.align_options(options, frame, ["weights"])
        build = WLS if "weights" in options else OLS
        if "weights" in options:
            _require_weights(options["weights"].dropna().to_numpy())
        model = formulas.build(build, formula, frame, env, options, ["weights", "missing"])
        _read_data(model)
        return cls(formulas.fit(model, options), **own)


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
        _require_weights(weights)
        weights = np.broadcast_to(weights, endog.shape)[None, None]
    design = Design(exog.T[None], weights)
    checks.require_rows(int(design.live.sum()), exog.shape[1])
    return endog, design


def _require_weights(weights: Any) -> None:
    if not (np.isfinite(weights) & (weights >= 0)).all():
        raise BootstrapError("weights must be finite and not negative. Correct or drop those rows.")
