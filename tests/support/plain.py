"""Slow, plain versions of the estimators, built on SciPy and numerical derivatives."""

import numpy as np
import statsmodels.api as sm
from numpy.testing import assert_allclose
from scipy import optimize, special
from statsmodels.tools.numdiff import approx_fprime, approx_hess3

from tests.support.helpers import assert_refits, reference, true_value, wald


def assert_reference(model, name, rtol=1e-6):
    figures = reference("extremum")[name]
    assert_allclose(model.params, figures["params"], rtol=rtol)
    if "bse" in figures:
        assert_allclose(model.results.bse, figures["bse"], rtol=rtol)
    if "llf" in figures:
        assert_allclose(model.results.llf, figures["llf"], rtol=1e-7)
    return figures


def maximize(rows, start, fixed=()):
    """Maximise the sum of `rows(params)`, holding the parameters in places `fixed` at the start."""
    start = np.array(start, dtype=float)
    free = np.setdiff1d(np.arange(len(start)), fixed)

    def whole(values):
        params = start.copy()
        params[free] = values
        return params

    def loss(values):
        with np.errstate(all="ignore"):
            return np.nan_to_num(-rows(whole(values)).sum(), nan=1e100)

    values = optimize.minimize(loss, start[free], method="BFGS", jac="3-point", tol=1e-8).x
    return whole(values), -loss(values)


def sandwich(bread, scores, sample, cov_type, used=None):
    """Return the covariance of statsmodels' conventions from (n, p) scores."""
    nobs, used = len(scores), used or scores.shape[1]
    factor = nobs / (nobs - used) if cov_type == "HC1" else 1.0
    if cov_type == "cluster":
        scores = np.array(
            [scores[sample.groups == g].sum(axis=0) for g in np.unique(sample.groups)]
        )
        factor = len(scores) / (len(scores) - 1) * (nobs - 1) / (nobs - used)
    return factor * bread @ scores.T @ scores @ bread.T


def likelihood_covariance(rows, params, sample, cov_type):
    inverse = np.linalg.inv(-approx_hess3(params, lambda at: rows(at).sum()))
    if cov_type == "nonrobust":
        return inverse
    return sandwich(inverse, approx_fprime(params, rows, centered=True), sample, cov_type)


def normal_log_density(z):
    return -(z**2 + np.log(2 * np.pi)) / 2


def tobit_rows(sample, left=0.0, right=np.inf):
    def rows(params):
        y, sigma = sample.endog, params[-1]
        z = (y - sample.exog @ params[:-1]) / sigma
        tails = [special.log_ndtr(z), special.log_ndtr(-z)]
        return np.select([y <= left, y >= right], tails, normal_log_density(z) - np.log(sigma))

    return rows


def boxcox_rows(sample):
    """The parameters are the coefficients, lambda and the logarithm of sigma."""

    def rows(params):
        y = sample.endog
        z = (special.boxcox(y, params[-2]) - sample.exog @ params[:-2]) / np.exp(params[-1])
        return normal_log_density(z) - params[-1] + (params[-2] - 1) * np.log(y)

    return rows


def assert_wald_refits(test, estimate, matrix, value, rtol=1e-6):
    """Check a t or F test against `estimate(sample)`, which gives parameters and a covariance."""
    matrix = np.atleast_2d(matrix)
    true = true_value(test, matrix, np.atleast_1d(value))
    assert_refits(test, lambda sample: wald(*estimate(sample), matrix, true), test.seed, rtol)


def skedastic_weights(resid, drivers):
    family = sm.families.Gamma(sm.families.links.Log())
    return (
        1
        / sm.GLM(resid**2, sm.add_constant(drivers), family=family)
        .fit(tol=1e-14, maxiter=500, tol_criterion="params")
        .mu
    )
