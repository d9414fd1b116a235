"""The DGPs of the Tobit and Box-Cox models."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import optimize, special, stats
from statsmodels.tools.numdiff import approx_fprime, approx_hess3

import bootstrap_econ as be
from tests.support import definitions as plain
from tests.support.definitions import NULL

NOBS = 30
RNG = np.random.default_rng(0)
DATA = pd.DataFrame(RNG.normal(size=(NOBS, 2)), columns=["a", "x"])
EXOG = np.column_stack([np.ones(NOBS), DATA])
LEFT, RIGHT = 1.0, 7.0
DATA["censored"] = (EXOG @ [3, 1, 3] + 2.5 * RNG.normal(size=NOBS)).clip(LEFT, RIGHT)
DATA["positive"] = np.exp(EXOG @ [0.5, 0.3, 0.5] + 0.6 * RNG.normal(size=NOBS))
GROUPS, SIGNS = plain.clusters(NOBS, 6, RNG), plain.sign_patterns(6)
TOBIT = be.BootstrapTobit.from_formula("censored ~ a + x", DATA, left=LEFT, right=RIGHT)
BOX_COX = be.BootstrapBoxCox.from_formula("positive ~ a + x", DATA)
CENSORED, POSITIVE = DATA.censored.to_numpy(), DATA.positive.to_numpy()


def tobit_terms(olsen):
    """Return each row's log-likelihood in Olsen's parameters, b / sigma and 1 / sigma."""
    errors = olsen[3] * CENSORED - EXOG @ olsen[:3]
    limits = [special.log_ndtr(errors), special.log_ndtr(-errors)]
    return np.select(
        [CENSORED <= LEFT, CENSORED >= RIGHT], limits, np.log(olsen[3]) - errors**2 / 2
    )


def fit_tobit(null=None, weights=1.0):
    """Return Olsen's parameters. The null is linear in them, and the likelihood is concave."""
    axes = np.eye(4) if null is None else np.array([[1, 0, 0], [0, 1, 0], [0, 0, null], [0, 0, 1]])

    def total(point):
        return (weights * tobit_terms(axes @ point)).sum()

    point = np.append(np.zeros(axes.shape[1] - 1), 0.2)
    for _ in range(10):
        gradient = approx_fprime(point, total, centered=True)
        point = point - np.linalg.solve(approx_hess3(point, total), gradient)
    return axes @ point


def from_olsen(olsen):
    return np.append(olsen[:3], 1) / olsen[3]


@pytest.mark.parametrize("null", [NULL, None])
def test_tobit_outcomes_are_a_normal_regression_censored_at_both_limits(null):
    params = from_olsen(fit_tobit(null))
    dgp = TOBIT.dgp(null and f"x = {null}", method="parametric")
    drawn = plain.outcomes(dgp, 600)
    assert_allclose(dgp.params, params, rtol=1e-6)
    assert (drawn.min(), drawn.max()) == (LEFT, RIGHT)
    # A censored outcome stands for a point taken at random in the tail beyond its limit.
    shares = stats.norm(EXOG @ params[:3], params[3]).cdf(drawn)
    within = np.random.default_rng(2).random(drawn.shape)
    tails = [within * shares, 1 - within * (1 - shares)]
    plain.assert_uniform(np.select([drawn == LEFT, drawn == RIGHT], tails, shares))


@pytest.mark.parametrize("blocks", [False, True])
def test_tobit_rows_come_from_a_population_with_known_parameters(blocks):
    dgp = TOBIT.dgp(method=be.Block(7, resample="rows") if blocks else "pairs")
    drawn = [np.column_stack([own.endog, own.exog]) for own in plain.draw(dgp)]
    rows = plain.locate(drawn, np.column_stack([CENSORED, EXOG]))
    frequency = plain.block_chances(NOBS, 7, "moving").sum(axis=0) if blocks else 1.0
    assert_allclose(dgp.params, from_olsen(fit_tobit(None, frequency)), rtol=1e-6)
    if blocks:
        plain.assert_blocks(rows, 7, "moving")
    else:
        plain.assert_equally_likely(rows, NOBS)


def assert_score_bootstrap(model, terms, params, tested, statistic, restricted):
    """
    Check every sign pattern of Kline and Santos's bootstrap, for a model of four parameters.

    One Newton step moves the combination `tested` by the sum of the rows' influences. A Wald
    statistic's variance centres them, as scores are at any estimates; an LM statistic's does not.
    """
    hessian = approx_hess3(params, lambda point: terms(point).sum())
    influence = approx_fprime(params, terms, centered=True) @ np.linalg.solve(-hessian, tested)
    flipped = SIGNS[:, GROUPS].T * influence[:, None]
    scores, estimated = (flipped, 3) if statistic == "lm" else (plain.centred(flipped), 4)
    factor = 6 / 5 * (NOBS - 1) / (NOBS - estimated)
    variance = factor * (plain.group_sums(scores, GROUPS) ** 2).sum(axis=0)
    test = model.bootstrap_test(
        f"x = {NULL}",
        statistic=statistic,
        restricted=restricted,
        alternative="larger",
        method=be.Score("rademacher"),
        cluster=GROUPS,
    )
    expected = np.sort(flipped.sum(axis=0) / np.sqrt(variance))
    assert_allclose(np.sort(test.boot_statistics), expected, atol=1e-4)


each_score_test = pytest.mark.parametrize(
    ("statistic", "null"), [("t", NULL), ("t", None), ("lm", NULL)]
)


@each_score_test
def test_the_score_bootstrap_of_a_tobit_model(statistic, null):
    olsen = fit_tobit(null)
    tested = [0, 0, 1, -olsen[2] / olsen[3]]
    assert_score_bootstrap(TOBIT, tobit_terms, olsen, tested, statistic, null is not None)


def fit_box_cox(power=None, null=None):
    """Return lambda, and the regression of the transformed variable."""

    def regression(power):
        return plain.least_squares(special.boxcox(POSITIVE, power), EXOG, null)

    def loss(power):
        jacobian = (power - 1) * np.log(POSITIVE).sum()
        return NOBS / 2 * np.log(np.mean(regression(power).resid ** 2)) - jacobian

    power = optimize.minimize_scalar(loss, (-1, 1)).x if power is None else power
    return power, regression(power)


@each_score_test
def test_the_score_bootstrap_of_a_box_cox_model(statistic, null):
    def terms(params):
        resid = special.boxcox(POSITIVE, params[3]) - EXOG @ params[:3]
        return (params[3] - 1) * np.log(POSITIVE) - params[4] / 2 - resid**2 / np.exp(params[4]) / 2

    power, fit = fit_box_cox(null=null)
    params = np.append(fit.params, [power, np.log(np.mean(fit.resid**2))])
    assert_score_bootstrap(BOX_COX, terms, params, np.eye(5)[2], statistic, null is not None)


each_box_cox_null = pytest.mark.parametrize(
    ("hypothesis", "power", "null"),
    [
        ("lambda = 1", 1.0, None),
        ("lambda = -1", -1.0, None),
        ("lambda = 0", 0.0, None),
        (f"x = {NULL}", None, NULL),
        (None, None, None),
    ],
)


@each_box_cox_null
def test_box_cox_errors_are_normal_within_the_range_that_has_an_inverse_transform(
    hypothesis, power, null
):
    power, fit = fit_box_cox(power, null)
    dgp, sigma = BOX_COX.dgp(hypothesis, method="parametric"), np.sqrt(np.mean(fit.resid**2))
    assert_allclose(dgp.params, [*fit.params, power], atol=1e-5)
    low, high = stats.norm.cdf((special.boxcox([[0], [1e300]], power) - fit.fitted) / sigma)
    shares = stats.norm.cdf((special.boxcox(plain.outcomes(dgp, 500), power) - fit.fitted) / sigma)
    plain.assert_uniform((shares - low) / (high - low))


@each_box_cox_null
def test_box_cox_residuals_are_drawn_from_those_that_have_an_inverse_transform(
    hypothesis, power, null
):
    power, fit = fit_box_cox(power, null)
    pool, drawn = (
        plain.residual_pool(fit),
        plain.outcomes(BOX_COX.dgp(hypothesis, method="residual"), 200),
    )
    picks = plain.locate(special.boxcox(drawn, power) - fit.fitted, pool, 1e-4)
    allowed = 1 + power * (fit.fitted[:, None] + pool) > 0
    chances = allowed / allowed.sum(axis=1, keepdims=True) / NOBS
    plain.assert_frequencies(picks + NOBS * np.arange(NOBS), chances)
    plain.assert_frequencies(picks, chances.sum(axis=0))
