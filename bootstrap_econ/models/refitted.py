"""The fits that statsmodels has no estimator for, as statsmodels results."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd
from statsmodels.regression.linear_model import WLS, RegressionResults, RegressionResultsWrapper

from bootstrap_econ.models.family import Fitted
from bootstrap_econ.models.settings import own_covariance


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
    model.wexog_singular_values = np.sqrt(np.linalg.eigvalsh(model.wexog.T @ model.wexog).clip(0))
    model.data.fitted = fit
    to_params = estimator.span.to_params[0]
    results = _Results(model, fit.params, to_params @ to_params.T, use_t=fit.use_t)
    covariance, clustering = own_covariance(fit)
    results.cov_params_default = fit.joint_covariance(
        np.eye(len(fit.names)), covariance, clustering
    )
    results.cov_type, results.title = (
        covariance.kind,
        ", ".join([fit.label, *(" ".join(f) for f in fit.facts)]),
    )
    results.cov_kwds = {
        "description": f"The covariance is {covariance.label}, for the model in the title."
    }
    if clustering is not None:
        results.df_resid_inference = clustering.coarsest.count - 1
    return RegressionResultsWrapper(results)


class _Results(RegressionResults):
    title: str

    def summary(
        self, yname: Any = None, xname: Any = None, title: Any = None, *args: Any, **kwargs: Any
    ) -> Any:
        return super().summary(yname, xname, title or self.title, *args, **kwargs)
