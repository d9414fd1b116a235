"""The fits that statsmodels has no estimator for, as statsmodels results."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd
from statsmodels.regression.linear_model import WLS, RegressionResults, RegressionResultsWrapper

from bootstrap_econ.models.family import Fitted
from bootstrap_econ.models.settings import own_covariance
from bootstrap_econ.results.summary import BootstrapSummary, Panel, number


def as_results(fit: Fitted) -> Any:
    """
    Return results with the fit's estimates and covariance, on its data less any absorbed effects.

    Their ``bootstrap_*`` methods go back to `fit`, which knows what they leave out.
    """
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
    model.data.fitted = fit
    to_params = estimator.span.to_params[0]
    results = _Results(model, fit.params, to_params @ to_params.T, use_t=fit.use_t)
    covariance, clustering = own_covariance(fit)
    results.cov_params_default = fit.joint_covariance(
        np.eye(len(fit.names)), covariance, clustering
    )
    results.cov_type = covariance.kind
    if clustering is not None:
        results.df_resid_inference = clustering.coarsest.count - 1
    return RegressionResultsWrapper(results)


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
        fit = self.model.data.fitted
        facts = [
            ("Dep. Variable", fit.dependent),
            ("Model", fit.label),
            ("No. Observations", str(fit.design.length)),
        ]
        facts += [*fit.facts, ("Covariance Type", self.cov_type)]
        name = "t" if self.use_t else "z"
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
            [self.params, self.bse, self.tvalues, self.pvalues, self.conf_int(alpha)]
        )
        rows = [[label, *map(number, row)] for label, row in zip(fit.names, values, strict=True)]
        return BootstrapSummary(
            "Regression Results", [Panel("facts", facts), Panel("grid", [header, *rows])], ()
        )
