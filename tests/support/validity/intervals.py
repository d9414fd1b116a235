"""The default interval of bootstrap_params, and the pairs bootstrap in small strata."""

from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np
import statsmodels.api as sm
from scipy import special

import bootstrap_econ as be
from tests.support.validity.runner import REPS, Design
from tests.support.validity.series import autoregression, with_constant


@dataclass
class Case:
    """A fit, the true value of its first slope, and the further arguments of the call."""

    res: Any
    true: float = 0.0
    options: dict = field(default_factory=dict)


def misses(case, rng, kind=None):
    boot = be.bootstrap_params(case.res, reps=399, rng=rng, **case.options)
    lower, upper = boot.conf_int(kind=kind).to_numpy()[0 if "func" in case.options else 1]
    return not lower <= case.true <= upper


def rejects(case, rng):
    test = be.bootstrap_test(case.res, f"x1 = {case.true}", reps=REPS, rng=rng, **case.options)
    return test.pvalue < 0.05


def mean_misses(case, rng):
    boot = be.bootstrap(case.res, np.mean, vectorized=True, reps=399, rng=rng, **case.options)
    lower, upper = boot.conf_int().to_numpy()[0]
    return not lower <= case.true <= upper


def clusters(nobs, count, unevenness):
    """MacKinnon and Webb's cluster sizes."""
    shares = np.exp(unevenness * np.arange(1, count + 1) / count)
    return np.repeat(
        np.arange(count), np.maximum(2, np.round(nobs * shares / shares.sum())).astype(int)
    )


def correlated(rng, groups, correlation):
    common, own = rng.normal(size=groups.max() + 1)[groups], rng.normal(size=len(groups))
    return np.sqrt(correlation) * common + np.sqrt(1 - correlation) * own


def clustered(model, groups):
    return model.fit(disp=0, cov_type="cluster", cov_kwds={"groups": groups})


def root(rng, value, nobs=100):
    series = autoregression(rng.normal(size=nobs + 1), value)
    return Case(sm.OLS(series[1:], with_constant(series[:-1])).fit(), value)


def projection(rng, value=0.95, horizon=8, nobs=150):
    series = autoregression(rng.normal(size=nobs + horizon + 1), value)
    model = sm.OLS(series[horizon + 1 :], with_constant(series[1 : nobs + 1], series[:nobs]))
    return Case(model.fit(cov_type="HAC", cov_kwds={"maxlags": horizon}), value**horizon)


def predictive(rng, nobs=240):
    shocks, noise = rng.normal(size=(2, nobs + 1))
    returns = -0.9 * shocks + np.sqrt(0.19) * noise
    return Case(sm.OLS(returns[1:], with_constant(autoregression(shocks, 0.98)[:-1])).fit())


def trial(rng, count, treated, unevenness=2, nobs=400, **options):
    groups = clusters(nobs, count, unevenness)
    exog = with_constant((rng.permutation(count) < treated)[groups], correlated(rng, groups, 0.5))
    return Case(clustered(sm.OLS(correlated(rng, groups, 0.2), exog), groups), options=options)


def exponentiated(rng):
    case = trial(rng, 20, 10)
    return Case(case.res, 1.0, {"func": lambda params: np.exp(params["x1"])})


def even_clusters(rng, count):
    groups = clusters(5 * count, count, 0)
    exog = with_constant(correlated(rng, groups, 0.5))
    return Case(clustered(sm.OLS(correlated(rng, groups, 0.2), exog), groups))


def logit(rng, count, treated):
    groups = clusters(600, count, 2)
    controls = (correlated(rng, groups, 0.5) for _ in range(2))
    exog = with_constant((rng.permutation(count) < treated)[groups], *controls)
    outcome = special.ndtr(correlated(rng, groups, 0.1)) < special.expit(exog @ [-1, 0, 0.3, 0.3])
    return Case(clustered(sm.Logit(1.0 * outcome, exog), groups))


def dose(rng, count=20, power=1.0):
    groups = clusters(600, count, 2)
    amount = np.exp(rng.normal(size=count))[groups]
    errors = correlated(rng, groups, 0.2) * (1 + amount) ** power
    return Case(
        clustered(sm.OLS(errors, with_constant(amount, correlated(rng, groups, 0.5))), groups)
    )


def leverage(rng, spread=1.0, nobs=100, cov_type="HC1"):
    size = np.exp(spread * rng.normal(size=nobs))
    model = sm.OLS(size * rng.normal(size=nobs), with_constant(size, rng.normal(size=nobs)))
    return Case(model.fit(cov_type=cov_type))


def normal_rows(rng, nobs=300, slope=0.0):
    exog = with_constant(*rng.normal(size=(2, nobs)))
    return Case(sm.OLS(slope * exog[:, 1] + rng.normal(size=nobs), exog).fit())


def gravity(rng, nobs=300):
    exog = with_constant(*rng.normal(size=(2, nobs)))
    flows = rng.poisson(np.exp(exog @ [1, 0.5, 1] + rng.normal(size=nobs) - 0.5))
    return Case(sm.Poisson(flows, exog).fit(disp=0, cov_type="HC0"), 0.5)


def persistent(rng, value, nobs=100, uneven=False, **options):
    regressor, errors = autoregression(rng.normal(size=(2, nobs)), value) * np.sqrt(1 - value**2)
    model = sm.OLS(errors * (np.abs(regressor) if uneven else 1), with_constant(regressor))
    return Case(model.fit(cov_type="HAC", cov_kwds={"maxlags": 4}), options=options)


def survey(rng, units, count=40, rows=1):
    """`count` strata of `units` clusters, each of `rows` rows."""
    groups = np.repeat(np.arange(count * units), rows)
    exog = with_constant(correlated(rng, groups, 0.5))
    options = {"method": be.Pairs(strata=groups // units), "cluster": groups if rows > 1 else None}
    return Case(sm.OLS(correlated(rng, groups, 0.3), exog).fit(), options=options)


def survey_mean(rng, units, count=40):
    strata = np.repeat(np.arange(count), units)
    values = np.linspace(-2, 2, count)[strata] + rng.normal(size=len(strata))
    return Case(values, options={"method": be.Pairs(strata=strata)})


def interval(name, draw, **settings):
    return Design(f"Interval: {name}", draw, misses, **settings)


DESIGNS = [
    interval("AR(1) root of 0.95, 100 periods", partial(root, value=0.95), limit=11.2),
    interval("AR(1) root of 0.8, 100 periods", partial(root, value=0.8)),
    interval("AR(1) root of 0.5, 50 periods", partial(root, value=0.5, nobs=50)),
    interval(
        "AR(1) root of 0.98, 60 periods", partial(root, value=0.98, nobs=60), limit=11.2, fails=True
    ),
    interval("y(t+8) on y(t) and y(t-1), root of 0.95", projection, limit=16),
    interval(
        "y(t+4) on y(t) and y(t-1), root of 0.7",
        partial(projection, value=0.7, horizon=4),
        fails=True,
    ),
    interval("returns on a persistent, endogenous predictor", predictive),
    interval("10 of 20 uneven clusters treated", partial(trial, count=20, treated=10)),
    interval("6 of 12 uneven clusters treated", partial(trial, count=12, treated=6)),
    interval("10 of 50 even clusters treated", partial(trial, count=50, treated=10, unevenness=0)),
    interval(
        "4 of 8 very uneven clusters treated",
        partial(trial, count=8, treated=4, unevenness=3),
        goal="warning",
    ),
    interval(
        "10 of 20 uneven clusters treated, pairs",
        partial(trial, count=20, treated=10, method="pairs"),
    ),
    interval("10 of 20 uneven clusters treated, exp of the effect", exponentiated),
    interval(
        "logit, 5 of 12 uneven clusters treated", partial(logit, count=12, treated=5), limit=10.2
    ),
    interval("logit, 12 of 30 uneven clusters treated", partial(logit, count=30, treated=12)),
    interval("lognormal dose in 20 clusters, errors grow with it", dose, goal="warning"),
    interval(
        "lognormal dose in 40 clusters, errors grow with its root",
        partial(dose, count=40, power=0.5),
        goal="warning",
    ),
    interval(
        "lognormal dose in 12 clusters, errors grow with it",
        partial(dose, count=12),
        goal="warning",
    ),
    interval("lognormal regressor, errors grow with it, HC1", leverage, limit=10.2),
    interval(
        "mildly lognormal regressor, errors grow with it, HC1",
        partial(leverage, spread=0.5, nobs=200),
    ),
    interval(
        "very skewed regressor, errors grow with it",
        partial(leverage, spread=1.5, cov_type="nonrobust"),
        limit=10.2,
        fails=True,
    ),
    interval("Poisson pseudo-likelihood, lognormal errors", gravity, fails=True),
    interval("HAC, regressor and errors with roots of 0.5", partial(persistent, value=0.5)),
    interval(
        "HAC, roots of 0.5, errors grow with the regressor",
        partial(persistent, value=0.5, nobs=200, uneven=True),
    ),
    interval(
        "HAC, regressor and errors with roots of 0.9", partial(persistent, value=0.9), fails=True
    ),
    interval("300 rows of normal regressors", normal_rows, goal="sound"),
    interval("100 even clusters", partial(even_clusters, count=100), goal="sound"),
    interval(
        "40 rows of normal regressors, a slope of 0.4",
        partial(normal_rows, nobs=40, slope=0.4),
        goal="power",
        unchecked=partial(misses, kind="percentile"),
    ),
    interval("two rows to each of 40 strata", partial(survey, units=2)),
    Design("Test: two rows to each of 40 strata", partial(survey, units=2), rejects),
    Design("Test: five rows to each of 20 strata", partial(survey, units=5, count=20), rejects),
    Design(
        "Test: two clusters to each of 15 strata",
        partial(survey, units=2, count=15, rows=5),
        rejects,
    ),
    Design(
        "Interval of a mean: two rows to each of 40 strata",
        partial(survey_mean, units=2),
        mean_misses,
    ),
]
