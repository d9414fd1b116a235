"""The parametric, score and pairs bootstraps of binary, count and generalised linear models."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose
from scipy import stats

import bootstrap_econ as be
from tests.support import definitions as plain
from tests.support.helpers import DOUBTS

NULL = 0.2
families, links = sm.families, sm.families.links
FAMILIES = {
    "gaussian": families.Gaussian(links.Log()),
    "gamma": families.Gamma(links.Log()),
    "inverse gaussian": families.InverseGaussian(links.Log()),
    "poisson": families.Poisson(),
    "large counts": families.Poisson(),
    "negative binomial": families.NegativeBinomial(alpha=0.4),
    "cloglog": families.Binomial(links.CLogLog()),
    "logit": families.Binomial(),
    "probit": families.Binomial(links.Probit()),
}
CONTINUOUS = ("gaussian", "gamma", "inverse gaussian")
BINARY = ("cloglog", "logit", "probit")


def distribution(name, mean, dispersion, weights):
    """Return the distribution of a continuous outcome, or of a discrete one times its weight."""
    spread = dispersion / weights
    if name == "gaussian":
        return stats.norm(mean, np.sqrt(spread))
    if name == "gamma":
        return stats.gamma(1 / spread, scale=mean * spread)
    if name == "inverse gaussian":
        return stats.invgauss(mean * spread, scale=1 / spread)
    if name == "negative binomial":
        return stats.nbinom(weights / 0.4, 1 / (1 + 0.4 * mean))
    return stats.binom(weights, mean) if name in BINARY else stats.poisson(weights * mean)


def make_data(name, nobs, weighted=False):
    rng = np.random.default_rng(0)
    exog = pd.DataFrame({"const": 1.0, "a": rng.normal(size=nobs), "x": rng.normal(size=nobs)})
    offset = rng.uniform(-0.3, 0.3, nobs)
    weights = rng.integers(1, 5, nobs) if weighted else np.ones(nobs, int)
    level = 0.0 if name in BINARY else 5.0 if name == "large counts" else 2.0
    mean = FAMILIES[name].link.inverse(exog.to_numpy() @ [level, 0.3, 0.6] + offset)
    dispersion = {"gaussian": 4.0, "gamma": 0.15, "inverse gaussian": 0.02}.get(name, 1.0)
    y = distribution(name, mean, dispersion, weights).rvs(random_state=rng)
    return (y if name in CONTINUOUS else y / weights), exog, offset, weights


def fit_glm(name, y, exog, offset, weights, null=None):
    """Fit with statsmodels, with the null in the offset. Return all parameters and the fit."""
    if null is not None:
        exog, offset = exog[["const", "a"]], offset + null * exog.x.to_numpy()
    options = {} if (weights == 1).all() else {"var_weights": weights}
    model = sm.GLM(y, exog, FAMILIES[name], offset=offset, **options)
    res = model.fit(tol=1e-13, tol_criterion="params", maxiter=300)
    return np.append(res.params, [] if null is None else null), res


def wrapped(name, y, exog, offset, weights):
    own = {"logit": sm.Logit, "probit": sm.Probit, "poisson": sm.Poisson}.get(name)
    if own and (weights == 1).all():
        return be.wrap(own(y, exog, offset=offset).fit(disp=False))
    return be.wrap(fit_glm(name, y, exog, offset, weights)[1])


@pytest.mark.parametrize(("null", "weighted"), [(NULL, False), (NULL, True), (None, False)])
@pytest.mark.parametrize("name", FAMILIES)
def test_outcomes_follow_the_family_at_the_estimated_mean_and_dispersion(name, null, weighted):
    # With few rows, the degrees of freedom in Pearson's dispersion matter.
    nobs = 10 if name in CONTINUOUS else 30
    data = make_data(name, nobs, weighted)
    (params, res), weights = fit_glm(name, *data, null), data[-1]
    mean = np.asarray(res.fittedvalues)
    pearson = weights * (data[0] - mean) ** 2 / FAMILIES[name].variance(mean)
    dispersion = pearson.sum() / (nobs - len(res.params)) if name in CONTINUOUS else 1.0
    expected = distribution(name, mean, dispersion, weights)
    dgp = wrapped(name, *data).dgp(null and f"x = {null}", method="parametric")
    drawn = plain.outcomes(dgp, 12000 // nobs)
    assert_allclose(dgp.params, params, atol=1e-5)
    if name in CONTINUOUS:
        plain.assert_uniform(expected.cdf(drawn))
        return
    counts = (drawn * weights).round()
    assert_allclose(drawn * weights, counts)
    # A point taken at random within each step of the distribution function is uniform.
    within = np.random.default_rng(2).random(counts.shape)
    plain.assert_uniform(expected.cdf(counts) - within * expected.pmf(counts))


def scoring_regression(name, data, null):
    """Return the regressors and residuals of the weighted regression that is one scoring step."""
    (y, exog, _, weights), family = data, FAMILIES[name]
    mean = np.asarray(fit_glm(name, *data, null)[1].fittedvalues)
    spread = np.sqrt(family.variance(mean) / weights)
    return exog.to_numpy() / (family.link.deriv(mean) * spread)[:, None], (y - mean) / spread


SCORED = pytest.mark.parametrize("name", ["probit", "logit", "poisson", "gamma"])
GROUPS = plain.clusters(40, 6, np.random.default_rng(1))
SIGNS = plain.sign_patterns(6)


def score_test(name, data, hypothesis=f"x = {NULL}", **options):
    model = wrapped(name, *data)
    return model.bootstrap_test(
        hypothesis, method=be.Score("rademacher"), cluster=GROUPS, **options
    )


@SCORED
@pytest.mark.parametrize("weighted", [False, True])
def test_the_score_bootstrap_of_lm_flips_the_signs_of_the_restricted_scores(name, weighted):
    data = make_data(name, 40, weighted)
    exog, resid = scoring_regression(name, data, NULL)
    scores = plain.group_sums(plain.least_squares(exog[:, 2], exog[:, :2]).resid * resid, GROUPS)
    variance = 6 / 5 * 39 / (40 - 2) * scores @ scores
    test = score_test(name, data, statistic="lm", alternative="larger")
    assert_allclose(test.statistic, scores.sum() / np.sqrt(variance), atol=1e-5)
    expected = np.sort(SIGNS @ scores / np.sqrt(variance))
    assert_allclose(np.sort(test.boot_statistics), expected, atol=1e-5)


def test_a_joint_lm_statistic_takes_the_covariance_of_the_flipped_scores():
    y, exog, offset, _ = data = make_data("poisson", 40)
    known = np.exp(offset + exog[["a", "x"]].to_numpy() @ [0.1, NULL])
    mean, tested = known * y.sum() / known.sum(), exog[["a", "x"]].to_numpy()
    scores = plain.group_sums((tested - mean @ tested / mean.sum()) * (y - mean)[:, None], GROUPS)
    sums = SIGNS @ scores
    expected = (sums @ np.linalg.inv(6 / 5 * scores.T @ scores) * sums).sum(axis=1)
    test = score_test("poisson", data, f"a = 0.1, x = {NULL}", statistic="lm")
    assert_allclose(np.sort(test.boot_statistics), np.sort(expected), atol=1e-5)


@SCORED
@pytest.mark.parametrize("null", [NULL, None])
@DOUBTS
def test_the_score_bootstrap_of_t_takes_one_scoring_step(name, null):
    data = make_data(name, 40)
    exog, resid = scoring_regression(name, data, null)
    flipped, influence = SIGNS[:, GROUPS] * resid, np.linalg.pinv(exog)[2]
    scores = plain.group_sums(((flipped - flipped @ plain.hat(exog)) * influence).T, GROUPS)
    expected = flipped @ influence / np.sqrt(6 / 5 * 39 / (40 - 3) * (scores**2).sum(axis=0))
    test = score_test(name, data, statistic="t", restricted=null is not None)
    assert_allclose(np.sort(test.boot_statistics), np.sort(expected), atol=1e-5)


@pytest.mark.parametrize("name", ["probit", "poisson", "gamma"])
@pytest.mark.parametrize("blocks", [False, True])
def test_rows_are_drawn_with_their_offsets_from_a_population_with_known_parameters(name, blocks):
    y, exog, offset, _ = data = make_data(name, 30)
    frequency = plain.block_chances(30, 7, "moving").sum(axis=0) if blocks else np.ones(30)
    dgp = wrapped(name, *data).dgp(method=be.Block(7, resample="rows") if blocks else "pairs")
    drawn = [np.column_stack([own.endog, own.exog, own.offset]) for own in plain.draw(dgp, 200)]
    rows = plain.locate(drawn, np.column_stack([y, exog, offset]))
    assert_allclose(dgp.params, fit_glm(name, y, exog, offset, frequency)[0], atol=1e-5)
    if blocks:
        plain.assert_blocks(rows, 7, "moving")
    else:
        plain.assert_equally_likely(rows, 30)
