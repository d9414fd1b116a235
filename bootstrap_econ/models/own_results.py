"""Present the estimates of models that statsmodels lacks as statsmodels results."""

from __future__ import annotations

from typing import Any, NoReturn

import numpy as np
import pandas as pd
from statsmodels.base.model import LikelihoodModelResults, LikelihoodResultsWrapper, Model

from bootstrap_econ import arguments
from bootstrap_econ.calls.settings import own_covariance
from bootstrap_econ.errors import BootstrapError
from bootstrap_econ.estimators.panel_covariance import PanelCovariance
from bootstrap_econ.fits.fitted import Fitted
from bootstrap_econ.results.display.summary import BootstrapSummary, Panel, interval_headers, number


class OwnModel(Model):
    """The ``model`` of results that a wrapper estimated itself. It holds the wrapper's fit."""

    def __init__(self, fitted: Fitted, wrapper: type) -> None:
        endog = pd.Series(np.zeros(fitted.design.length), fitted.rows.labels, name=fitted.dependent)
        super().__init__(endog)
        self.data.xnames, self.df_resid = list(fitted.names), float(fitted.df_resid)
        self.fitted, self.wrapper = fitted, wrapper


def as_results(fit: Fitted, wrapper: type) -> Any:
    """
    Return results with the fit's estimates and covariance.

    Their ``bootstrap_*`` methods use `fit`, which holds the data and model that they omit.
    """
    model = OwnModel(fit, wrapper)
    covariance, clustering = own_covariance(fit)
    variance = fit.joint_covariance(np.eye(len(fit.names)), covariance, clustering)
    results = _Estimates(model, fit.params.copy(), variance, use_t=fit.use_t)
    results.nobs, results.df_resid = fit.design.length, model.df_resid
    results.cov_params_default, results.cov_type = variance, covariance.kind
    if clustering is not None:
        results.df_resid_inference = clustering.coarsest.count - 1
    if isinstance(covariance, PanelCovariance):
        results.cov_type = fit.covariance.kind
        results.df_resid_inference = covariance.panel.df or results.df_resid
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
        fit: Fitted = self.model.fitted
        return fit.estimator.llf if "lr" in fit.capabilities.statistics else np.nan

    @property
    def resid(self) -> pd.Series:
        """The residuals of a linear equation, not weighted."""
        fit: Fitted = self.model.fitted
        if fit.capabilities.iterative:
            raise AttributeError(f"The results of a {fit.label} model have no resid.")
        endog = fit.estimator.endog[0, 0]
        return pd.Series(endog - fit.params @ fit.design.exog[0], fit.rows.labels)

    def predict(self, *args: Any, **kwargs: Any) -> NoReturn:
        """Refuse, since these results keep no formula."""
        raise BootstrapError(
            "These results hold estimates and their covariance, and cannot predict. Compute "
            "predictions from params, and pass that function to bootstrap_params for intervals."
        )

    def summary(self, alpha: float = 0.05) -> BootstrapSummary:
        """Return the table of estimates, with asymptotic tests and intervals."""
        fit, alpha = self.model.fitted, arguments.fraction("alpha", alpha)
        facts = [*fit.heading, *fit.facts, ("Covariance Type", self.cov_type)]
        name = "t" if self.use_t else "z"
        header = ["", "coef", "std err", name, f"P>|{name}|", *interval_headers(alpha)]
        values = np.column_stack(
            [self.params, self.bse, self.tvalues, self.pvalues, self.conf_int(alpha)]
        )
        rows = [[label, *map(number, row)] for label, row in zip(fit.names, values, strict=True)]
        panels = [Panel("facts", facts), Panel("grid", [header, *rows])]
        return BootstrapSummary("Estimation Results", panels, fit.notes)
