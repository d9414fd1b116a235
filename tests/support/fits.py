"""One small fit of each model, and plain refits of its samples."""

import numpy as np
import pytest
import statsmodels.api as sm
from statsmodels.sandbox.regression.gmm import IV2SLS

import bootstrap_econ as be
from tests.support.helpers import binary, clustered, instrumented, refit, series

DATA = clustered(70, 14, equal=False)
OLS = be.BootstrapOLS.from_formula("y ~ x + z", DATA, weights="w")
IV = be.BootstrapIV2SLS.from_formula("y ~ x + [e ~ a + b]", instrumented())
AR = be.BootstrapAR.from_formula("y ~ x", series(), lags=1)
VAR = be.BootstrapVAR.from_formula("y + p ~ 1", series(), lags=1)
LOGIT = be.BootstrapLogit.from_formula("y ~ x + z", binary())
WRAPPERS = {"logit": be.BootstrapLogit, "probit": be.BootstrapProbit}


def two_stage(sample, cov):
    """Return statsmodels' estimates, and its covariance of the second stage's scores."""
    res = IV2SLS(sample.endog, sample.exog, sample.instrument).fit()
    if cov == "nonrobust":
        return res.params, res.cov_params()
    resid, projected = res.resid, res.exog_hat
    bread = np.linalg.inv(projected.T @ projected)
    if cov in ("HC2", "HC3"):
        slack = np.abs(1 - np.einsum("ni,ij,nj->n", sample.exog, bread, projected))
        scores = projected * (resid / slack ** (0.5 if cov == "HC2" else 1))[:, None]
        return res.params, bread @ scores.T @ scores @ bread
    # The residuals are orthogonal to the projections, so this regression has them as its own.
    keywords = {"cluster": {"groups": np.array(sample.groups)}, "HAC": {"maxlags": 3}}.get(cov)
    return res.params, sm.OLS(resid, projected).fit(cov_type=cov, cov_kwds=keywords).cov_params()


def plain(model, sample, cov):
    """Return a sample's estimates and their covariance."""
    if model is IV:
        return two_stage(sample, cov)
    if model is OLS:
        res, covariance = refit(sample, cov, **({"maxlags": 3} if cov == "HAC" else {}))
        return res.params, covariance
    if model is VAR:
        res = sm.tsa.VAR(sample.endog).fit(1)
        order = np.arange(6).reshape(3, 2).T.ravel()
        return res.params.T.ravel(), np.asarray(res.cov_params())[order][:, order]
    if model is AR:
        res = sm.tsa.AutoReg(sample.endog, 1, exog=sample.exog).fit(cov_type=cov)
    else:
        keywords = {"cov_kwds": {"groups": np.array(sample.groups)}} if cov == "cluster" else {}
        res = sm.Logit(sample.endog, sample.exog).fit(disp=False, cov_type=cov, **keywords)
    return res.params, res.cov_params()


def sparse_dummy(outcomes):
    data = binary(25, 5, seed=1).assign(d=np.arange(25) < 3)
    data.loc[:2, "y"] = outcomes
    return data


ENDOG = series()[["y", "p", "r"]]
VAR_SHAPES = [("n", None), ("c", None), ("ct", None), ("ctt", series()[["x"]])]
each_shape = pytest.mark.parametrize(
    ("trend", "exog"), VAR_SHAPES, ids=[trend for trend, _ in VAR_SHAPES]
)
