"""Tests of a coefficient: predictive regressions, dated series, skewed outcomes and GLMs."""

from functools import partial

import numpy as np
import pandas as pd
import statsmodels.api as sm
from scipy import special

import bootstrap_econ as be
from tests.support.validity.runner import REPS, Design
from tests.support.validity.series import autoregression, with_constant


def rejects(res, seed, value=0.0, **options):
    null = np.eye(len(res.params))[1], value
    return be.bootstrap_test(res, null, reps=REPS, rng=seed, **options).pvalue < 0.05


def predictive(rng, nobs=240, root=0.98, correlation=-0.9, horizon=1, slope=0.0, controls=0):
    """Returns over `horizon` periods on a lagged predictor whose shocks move with the returns."""
    shocks, noise = rng.normal(size=(2, nobs + horizon))
    x = autoregression(shocks, root)
    returns = (correlation * shocks + np.sqrt(1 - correlation**2) * noise)[1:] + slope * x[:-1]
    exog = with_constant(x[:nobs], *rng.normal(size=(controls, nobs)))
    model = sm.OLS(np.convolve(returns, np.ones(horizon), "valid"), exog)
    return model.fit(cov_type="HAC", cov_kwds={"maxlags": horizon}) if horizon > 1 else model.fit()


def dated(rng, root, nobs=120, slope=0.0):
    x, errors = autoregression(rng.normal(size=(2, nobs)), root)
    index = pd.period_range("1990Q1", periods=nobs, freq="Q")
    return sm.OLS(pd.Series(slope * x + errors, index), pd.DataFrame(with_constant(x), index)).fit()


def autoregressive(rng, nobs=100):
    return sm.tsa.AutoReg(autoregression(rng.normal(size=nobs), 0.5), 1).fit()


def spending(rng, nobs=200, treated=15, sigma=1.0, ratio=2.0):
    """A lognormal outcome, whose spread is `ratio` times as large in the few treated rows."""
    x = 1.0 * (np.arange(nobs) < treated)
    errors = np.exp(sigma * rng.normal(size=nobs)) - np.exp(sigma**2 / 2)
    return sm.OLS(errors * np.where(x, ratio, 1), with_constant(x, rng.normal(size=nobs))).fit()


def cross_section(rng, nobs=100, errors=lambda rng, x: rng.normal(size=len(x))):
    x = rng.normal(size=(nobs, 2))
    return sm.OLS(errors(rng, x[:, 0]), with_constant(x)).fit()


def counts(rng, dispersion, nobs=100, slope=0.0):
    exog = with_constant(rng.normal(size=(nobs, 2)))
    mean = np.exp(exog @ [0.5, slope, 0.5])
    if dispersion > 1:
        mean = rng.gamma(mean / (dispersion - 1), dispersion - 1)
    return sm.Poisson(rng.poisson(mean), exog).fit(disp=False)


def logit(rng, square=0.0, nobs=300, slope=0.0, cov_type="HC0"):
    """A logit that omits the square of a symmetric regressor, whose best slope stays zero."""
    exog = with_constant(rng.normal(size=(nobs, 2)))
    index = exog @ [-2, slope, 0.5] + square * exog[:, 1] ** 2
    outcomes = 1.0 * (rng.random(nobs) < special.expit(index))
    return sm.Logit(outcomes, exog).fit(disp=False, cov_type=cov_type)


ONE_SIDED = partial(rejects, alternative="larger")
PARAMETRIC = partial(rejects, method="parametric")
OVERLAP = partial(predictive, horizon=12)


def sound(name, draw, test=rejects):
    return Design(name, draw, test, "sound", runs=2000)


DESIGNS = [
    Design(
        "predictor, one-sided: root 0.9, correlation -0.5",
        partial(predictive, root=0.9, correlation=-0.5),
        ONE_SIDED,
    ),
    Design("predictor, one-sided: root 0.98, correlation -0.9", predictive, ONE_SIDED),
    Design(
        "predictor, one-sided: root 0.99, correlation -0.95, n=80, two controls",
        partial(predictive, nobs=80, root=0.99, correlation=-0.95, controls=2),
        ONE_SIDED,
    ),
    Design(
        "overlap of 4, HAC: correlation -0.5",
        partial(predictive, horizon=4, correlation=-0.5),
        rejects,
        "warning",
    ),
    Design("overlap of 12, HAC: correlation -0.9", OVERLAP, rejects, "warning"),
    Design(
        "overlap of 24, HAC: correlation -0.95",
        partial(predictive, horizon=24, correlation=-0.95),
        rejects,
        "warning",
    ),
    sound("predictor: root 0.98, no correlation", partial(predictive, correlation=0.0)),
    Design(
        "predictor: slope 0.04, no correlation",
        partial(predictive, correlation=0.0, slope=0.04),
        rejects,
        "power",
        unchecked=partial(rejects, method="wild"),
    ),
    Design("dated rows: x and errors of root 0.3", partial(dated, root=0.3), rejects),
    Design("dated rows: x and errors of root 0.7", partial(dated, root=0.7), rejects),
    Design("dated rows: x and errors of root 0.9", partial(dated, root=0.9), rejects),
    sound("dated rows: independent errors", partial(dated, root=0.0)),
    sound("AR(1), root 0.5, n=100", autoregressive, partial(rejects, value=0.5)),
    Design(
        "lognormal(0.5) outcome, 30 of 200 treated",
        partial(spending, treated=30, sigma=0.5),
        rejects,
        "warning",
    ),
    Design("lognormal(1) outcome, 15 of 200 treated", spending, rejects, "warning"),
    Design(
        "lognormal(1.5) outcome, 8 of 100 treated",
        partial(spending, nobs=100, treated=8, sigma=1.5),
        rejects,
        "warning",
    ),
    sound("cross-section: normal errors, n=100", cross_section),
    sound(
        "cross-section: t(3) errors times abs(x), n=40",
        partial(cross_section, nobs=40, errors=lambda rng, x: x * rng.standard_t(3, len(x))),
    ),
    sound(
        "cross-section: exponential errors, n=200",
        partial(cross_section, nobs=200, errors=lambda rng, x: rng.exponential(size=len(x))),
    ),
    Design("Poisson: dispersion 1.2", partial(counts, dispersion=1.2), rejects),
    Design("Poisson: dispersion 1.4", partial(counts, dispersion=1.4), rejects),
    Design("Poisson: dispersion 4, n=50", partial(counts, dispersion=4, nobs=50), rejects),
    sound("Poisson: dispersion 1", partial(counts, dispersion=1)),
    Design(
        "Poisson: slope 0.2",
        partial(counts, dispersion=1, slope=0.2),
        rejects,
        "power",
        unchecked=PARAMETRIC,
    ),
    Design("robust logit: omits 0.4 x squared", partial(logit, square=0.4), rejects),
    Design("robust logit: omits 0.8 x squared", partial(logit, square=0.8), rejects, limit=9.2),
    Design(
        "plain logit: omits 1.5 x squared, n=600",
        partial(logit, square=1.5, nobs=600, cov_type="nonrobust"),
        rejects,
    ),
    sound("robust logit: correctly specified", logit),
    Design(
        "robust logit: slope 0.45",
        partial(logit, slope=0.45),
        rejects,
        "power",
        unchecked=PARAMETRIC,
    ),
]
