"""The fits that statsmodels has no estimator for, as statsmodels results."""

from __future__ import annotations

from typing import Any, NoReturn

import numpy as np
import pandas as pd
from statsmodels.base.model import LikelihoodModelResults, LikelihoodResultsWrapper, Model

from bootstrap_econ import arguments
from bootstrap_econ.calls.settings import own_covariance
from bootstrap_econ.errors import BootstrapError
from bootstrap_econ.estimators.extremum.null_model import Extremum
from bootstrap_econ.fits.fitted import Fitted
from bootstrap_econ.results.display.summary import BootstrapSummary, Panel, interval_headers, number


def as_results(fit: Fitted, wrapper: type) -> Any:
    """
    Return results with the fit's estimates and covariance.

    Their ``bootstrap_*`` methods go back to `fit`, which knows what they leave out.
    """
    model = Model(pd.Series(np.zeros(fit.design.length), fit.rows.labels, name=fit.dependent))
    model.data.xnames, model.df_resid = list(fit.names), float(fit.df_resid)
    model.data.fitted, model.data.wrapper = fit, wrapper
    covariance, clustering = own_covariance(fit)
    variance = fit.joint_covariance(np.eye(len(fit.names)), covariance, clustering)
    results = _Estimates(model, fit.params.copy(), variance, use_t=fit.use_t)
    results.nobs, results.df_resid = fit.design.length, model.df_resid
    results.cov_params_default, results.cov_type = variance, covariance.kind
    if clustering is not None:
        results.df_resid_inference = clustering.coarsest.count - 1
    return LikelihoodResultsWrapper(results)


class _Estimates(LikelihoodModelResults):
    """
    Estimates and their covariance, with statsmodels' tests and intervals.

    These are not ``RegressionResults`` even for a linear equation. Those would offer information
    criteria, fitted values and other covariances that ignore absorbed effects and instruments.
    """

    @property
    def llf(self) -> float:
        """The log-likelihood, or NaN if the estimates do not maximise one."""
        fit: Fitted = self.model.data.fitted
        if "lr" not in fit.family.statistics:
            return np.nan
        if isinstance(fit.estimator, Extremum):
            return fit.estimator.model.llf
        live, weights = fit.design.live, fit.design.weights
        variance = float((fit.estimator.resid**2).sum() / live.sum())
        jacobian = 0.0 if weights is None else float(np.log(weights[0, 0, live]).sum())
        return (jacobian - int(live.sum()) * float(np.log(2 * np.pi * np.e * variance))) / 2

    @property
    def resid(self) -> pd.Series:
        """The residuals of a linear equation, not weighted."""
        fit: Fitted = self.model.data.fitted
        if isinstance(fit.estimator, Extremum):
            raise AttributeError(f"The results of a {fit.label} model have no resid.")
        endog = vars(fit.estimator)["endog"][0, 0]
        return pd.Series(endog - fit.params @ fit.design.exog[0], fit.rows.labels)

    def predict(self, *args: Any, **kwargs: Any) -> NoReturn:
        """Refuse, since these results keep no formula."""
        raise BootstrapError(
            "These results hold estimates and their covariance, and cannot predict. Compute "
            "predictions from params, and pass that function to bootstrap_params for intervals."
        )

    def summary(self, alpha: float = 0.05) -> BootstrapSummary:
        """Return the table of estimates, with asymptotic tests and intervals."""
        fit, alpha = self.model.data.fitted, arguments.fraction("alpha", alpha)
        facts = [*fit.heading, *fit.facts, ("Covariance Type", self.cov_type)]
        name = "t" if self.use_t else "z"
        header = ["", "coef", "std err", name, f"P>|{name}|", *interval_headers(alpha)]
        values = np.column_stack(
            [self.params, self.bse, self.tvalues, self.pvalues, self.conf_int(alpha)]
        )
        rows = [[label, *map(number, row)] for label, row in zip(fit.names, values, strict=True)]
        panels = [Panel("facts", facts), Panel("grid", [header, *rows])]
        return BootstrapSummary("Estimation Results", panels, fit.notes)
