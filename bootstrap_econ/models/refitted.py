"""The fits that statsmodels has no estimator for, as statsmodels results."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd
from statsmodels.base.model import LikelihoodModelResults, LikelihoodResultsWrapper, Model
from statsmodels.regression.linear_model import WLS, RegressionResults, RegressionResultsWrapper

from bootstrap_econ import arguments
from bootstrap_econ.estimators.extremum.problem import Extremum
from bootstrap_econ.models.family import Fitted
from bootstrap_econ.models.settings import own_covariance
from bootstrap_econ.results.summary import BootstrapSummary, Panel, number


def as_results(fit: Fitted, wrapper: type) -> Any:
    """
    Return results with the fit's estimates and covariance.

    Their ``bootstrap_*`` methods go back to `fit`, which knows what they leave out.
    """
    if isinstance(fit.estimator, Extremum):
        model = Model(pd.Series(np.zeros(fit.design.length), fit.rows.labels, name=fit.dependent))
        model.data.xnames, model.df_resid = list(fit.names), float(fit.df_resid)
        results = _Estimates(model, fit.params, use_t=fit.use_t)
        results.nobs, results.df_resid = fit.design.length, model.df_resid
        wrapped = LikelihoodResultsWrapper(results)
    else:
        results = _regression(fit)
        wrapped = RegressionResultsWrapper(results)
    results.model.data.fitted, results.model.data.wrapper = fit, wrapper
    covariance, clustering = own_covariance(fit)
    axes = np.eye(len(fit.names))
    results.cov_params_default = fit.joint_covariance(axes, covariance, clustering)
    if results.normalized_cov_params is None:
        results.normalized_cov_params = results.cov_params_default
    results.cov_type = covariance.kind
    if clustering is not None:
        results.df_resid_inference = clustering.coarsest.count - 1
    return wrapped


def _regression(fit: Fitted) -> _Results:
    """Return the results of a linear equation, on its data less any absorbed effects."""
    design, estimator = fit.design, fit.estimator
    endog = pd.Series(vars(estimator)["endog"][0, 0], fit.rows.labels, name=fit.dependent)
    exog = pd.DataFrame(design.exog[0].T, fit.rows.labels, fit.names, copy=False)
    model = WLS(
        endog,
        exog,
        1.0 if design.weights is None else design.weights[0, 0],
        hasconst=None if design.effects is None else False,
    )
    model.rank, model.df_resid = estimator.span.width, float(fit.df_resid)
    to_params = estimator.span.to_params[0]
    return _Results(model, fit.params, to_params @ to_params.T, use_t=fit.use_t)


class _Results(RegressionResults):
    """Results without the figures that least squares formulas would get wrong."""

    def _slopes_test(self) -> Any:
        slopes = np.eye(len(self.params))[np.ptp(self.model.exog, axis=0) > 0]
        return self.wald_test(slopes, use_f=True, scalar=True)

    @property
    def fvalue(self) -> float:
        """The Wald F statistic of all but the constant."""
        return float(self._slopes_test().statistic)

    @property
    def f_pvalue(self) -> float:
        """Its P value."""
        return float(self._slopes_test().pvalue)

    @property
    def llf(self) -> float:
        """The log-likelihood, which an IV equation alone does not have."""
        return super().llf if self.model.data.fitted.design.instrument is None else np.nan

    def summary(self, alpha: float = 0.05) -> BootstrapSummary:
        """Return the table of estimates, with asymptotic tests and intervals."""
        return _summary(self, alpha)


class _Estimates(LikelihoodModelResults):
    """Estimates and their covariance, with statsmodels' tests and intervals."""

    @property
    def llf(self) -> float:
        """The log-likelihood, if the estimates maximise one."""
        fit = self.model.data.fitted
        return fit.estimator.model.llf if "lr" in fit.family.statistics else np.nan

    def summary(self, alpha: float = 0.05) -> BootstrapSummary:
        """Return the table of estimates, with asymptotic tests and intervals."""
        return _summary(self, alpha)


def _summary(results: Any, alpha: float) -> BootstrapSummary:
    fit, alpha = results.model.data.fitted, arguments.fraction("alpha", alpha)
    facts = [
        ("Dep. Variable", fit.dependent),
        ("Model", fit.label),
        ("No. Observations", str(fit.design.length)),
    ]
    facts += [*fit.facts, ("Covariance Type", results.cov_type)]
    name = "t" if results.use_t else "z"
    header = [
        "",
        "coef",
        "std err",
        name,
        f"P>|{name}|",
        f"[{alpha / 2:g}",
        f"{1 - alpha / 2:g}]",
    ]
    values = np.column_stack(
        [results.params, results.bse, results.tvalues, results.pvalues, results.conf_int(alpha)]
    )
    rows = [[label, *map(number, row)] for label, row in zip(fit.names, values, strict=True)]
    return BootstrapSummary(
        "Estimation Results", [Panel("facts", facts), Panel("grid", [header, *rows])], fit.notes
    )
