"""The wild bootstrap's weights, and the residuals that they multiply."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose, assert_array_equal
from scipy import linalg, stats

import bootstrap_econ as be
from tests.support import definitions as plain
from tests.support.definitions import NULL

DATA = plain.regression_data(16)
EXOG, GROUPS = DATA[["a", "b", "x"]].to_numpy(), DATA.g.to_numpy()
MODEL = be.BootstrapOLS.from_formula("y ~ 0 + a + b + x", DATA)
FIT = plain.least_squares(DATA.y, EXOG, NULL)
each_null = pytest.mark.parametrize(("hypothesis", "null"), [(f"x = {NULL}", NULL), (None, None)])


def weights_drawn(weights, reps, **options):
    dgp = MODEL.dgp(f"x = {NULL}", method=be.Wild(weights, "none"), **options)
    return (plain.outcomes(dgp, reps) - FIT.fitted) / FIT.resid


@pytest.mark.parametrize(
    ("name", "values", "probabilities"),
    [
        ("rademacher", [-1, 1], [1 / 2] * 2),
        ("webb", np.outer([-1, 1], np.sqrt([1 / 2, 1, 3 / 2])).ravel(), [1 / 6] * 6),
        ("mammen", plain.MAMMEN, (np.sqrt(5) + np.array([1, -1])) / (2 * np.sqrt(5))),
    ],
)
def test_discrete_weights_have_their_published_values_and_probabilities(
    name, values, probabilities
):
    weights = weights_drawn(name, 1500)
    plain.assert_frequencies(plain.locate(weights, values), probabilities)
    plain.assert_uncorrelated(weights)


@pytest.mark.parametrize(
    ("name", "distribution"),
    [
        ("normal", stats.norm()),
        ("uniform", stats.uniform(-np.sqrt(3), np.sqrt(12))),
        # Liu's weights, whose second and third moments are both one.
        ("gamma", stats.gamma(4, loc=-2, scale=1 / 2)),
    ],
)
def test_continuous_weights_have_their_published_distributions(name, distribution):
    plain.assert_uniform(distribution.cdf(weights_drawn(name, 1500)))


def test_the_weights_of_a_callable_are_used_as_they_are():
    weights = weights_drawn(lambda rng, size: rng.choice([-0.5, 2], size, p=[0.8, 0.2]), 200)
    plain.assert_frequencies(plain.locate(weights, [-0.5, 2]), [0.8, 0.2])


@pytest.mark.parametrize(("reps", "count"), [(15, 15), (16, 16), (999, 16)])
def test_signs_are_enumerated_once_the_replications_allow_every_pattern(reps, count):
    weights = weights_drawn("rademacher", reps, cluster="g")
    patterns = plain.locate(weights, plain.sign_patterns(4)[:, GROUPS])
    assert len(patterns) == count
    if count == 16:
        assert_array_equal(np.sort(patterns), np.arange(16))


def test_signs_are_independent_when_there_are_more_than_a_word_of_them():
    data = plain.regression_data(131)
    fit = plain.least_squares(data.y, data[["a", "x"]], NULL)
    model = be.BootstrapOLS.from_formula("y ~ 0 + a + x", data)
    dgp = model.dgp(f"x = {NULL}", method=be.Wild("rademacher", "none"))
    signs = (plain.outcomes(dgp, 300) - fit.fitted) / fit.resid
    plain.assert_equally_likely(plain.locate(signs, [-1, 1]), 2)
    plain.assert_uncorrelated(signs)


@each_null
@pytest.mark.parametrize("weighted", [False, True])
@pytest.mark.parametrize(
    ("transform", "power"), [("none", 0), ("hc2", 1 / 2), ("auto", 1 / 2), ("jackknife", 1)]
)
def test_residuals_are_divided_by_a_power_of_one_minus_the_leverage(
    hypothesis, null, weighted, transform, power
):
    weights = DATA.w.to_numpy() if weighted else np.ones(len(DATA))
    model = be.wrap(sm.WLS(DATA.y, DATA[["a", "b", "x"]], weights).fit()) if weighted else MODEL
    fit = plain.least_squares(DATA.y, EXOG, null, weights)
    leverage = plain.leverage(fit.free * np.sqrt(weights)[:, None])
    dgp = model.dgp(hypothesis, method=be.Wild("mammen", transform))
    samples = plain.draw(dgp)
    assert_allclose(dgp.params, fit.params)
    assert_array_equal(samples[-1].exog, EXOG)
    plain.assert_wild(plain.stack(samples) - fit.fitted, fit.resid / (1 - leverage) ** power)


@each_null
@pytest.mark.parametrize("transform", ["none", "auto", "hc2", "jackknife"])
def test_a_cluster_shares_one_weight_on_its_transformed_residuals(hypothesis, null, transform):
    fit = plain.least_squares(DATA.y, EXOG, null)
    resid, annihilator = fit.resid.copy(), np.eye(len(DATA)) - plain.hat(fit.free)
    for group in np.unique(GROUPS):
        inside = group == GROUPS
        if transform == "hc2":
            root = linalg.sqrtm(annihilator[np.ix_(inside, inside)]).real
            resid[inside] = np.linalg.solve(root, fit.resid[inside])
        elif transform == "jackknife":
            without = plain.least_squares(DATA.y[~inside], EXOG[~inside], null)
            resid[inside] = DATA.y[inside] - EXOG[inside] @ without.params
    dgp = MODEL.dgp(hypothesis, method=be.Wild("mammen", transform), cluster="g")
    plain.assert_wild(plain.outcomes(dgp) - fit.fitted, resid, GROUPS)


@pytest.mark.parametrize("by_row", [False, True])
def test_subclusters_get_weights_of_their_own(by_row):
    finer = np.arange(len(DATA)) if by_row else 2 * GROUPS + np.arange(len(DATA)) % 2
    method = be.Wild("mammen", "none", level=False if by_row else finer)
    dgp = MODEL.dgp(f"x = {NULL}", method=method, cluster="g")
    plain.assert_wild(plain.outcomes(dgp) - FIT.fitted, FIT.resid, finer)


@pytest.mark.parametrize(("level", "expected"), [(None, "few"), ("many", "many")])
def test_multiway_weights_go_on_the_dimension_with_fewest_clusters_unless_named(level, expected):
    data = DATA.assign(many=np.arange(len(DATA)) % 6, few=DATA.g)
    model = be.BootstrapOLS.from_formula("y ~ 0 + a + b + x", data)
    dgp = model.dgp(f"x = {NULL}", method=be.Wild("mammen", level=level), cluster=["many", "few"])
    plain.assert_wild(plain.outcomes(dgp) - FIT.fitted, FIT.resid, data[expected])


@pytest.mark.parametrize("absorb", [["g"], ["g", "period"]])
@pytest.mark.parametrize("method", ["wild", "wild cluster", "residual"])
def test_absorbed_effects_give_the_samples_of_the_model_with_dummies(absorb, method):
    data = plain.regression_data(24).assign(period=np.arange(24) % 3)
    dummies = pd.get_dummies(data[absorb].astype(str), drop_first=True).assign(constant=True)
    fit = plain.least_squares(data.y, np.column_stack([dummies, data[["a", "x"]]]), NULL)
    model = be.BootstrapOLS.from_formula("y ~ a + x", data, absorb=absorb)
    scheme = "residual" if method == "residual" else be.Wild("mammen")
    dgp = model.dgp(f"x = {NULL}", method=scheme, cluster="g" if "cluster" in method else None)
    errors = plain.outcomes(dgp) - fit.fitted
    assert_allclose(dgp.params[["a", "x"]], fit.params[-2:])
    if method == "residual":
        plain.assert_resampled(errors, plain.residual_pool(fit))
    elif method == "wild":
        plain.assert_wild(errors, plain.wild_residuals(fit))
    else:
        plain.assert_wild(errors, fit.resid, data.g)


def test_estimates_from_more_signs_than_one_block_holds_are_those_of_the_samples():
    # The fast route unpacks 512 signs at a time.
    data = plain.regression_data(1100)
    model = be.BootstrapOLS.from_formula("y ~ 0 + a + b + x", data)
    boot = model.bootstrap_params(method=be.Wild("rademacher"), reps=19, rng=1)
    expected = plain.outcomes(boot.dgp, 19) @ np.linalg.pinv(data[["a", "b", "x"]]).T
    assert_allclose(boot.boot_params, expected)
