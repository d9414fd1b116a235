"""
The DGPs of an equation with endogenous regressors.

They are MacKinnon (2009), equations (17) to (19), with the rescaling of Davidson and MacKinnon
(2010): the root of n / (n - k) for the structural residuals, and of n / (n - l) for the others.
"""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import linalg, stats

import bootstrap_econ as be
from tests.support import definitions as plain
from tests.support.definitions import NULL

NOBS = 18
INSTRUMENTS = ["a", "z1", "z2", "z3", "z4"]


def simultaneous_data():
    rng = np.random.default_rng(0)
    data = pd.DataFrame(rng.normal(size=(NOBS, 5)), columns=INSTRUMENTS)
    u, v, e = 1 + 2 * rng.normal(size=(3, NOBS))
    data["p"] = 2 * data.z1 - 2 * data.z3 + data.a + v - 0.5 * u
    data["x"] = 2 * data.z2 + 2 * data.z4 + 0.8 * u + e
    data["y"] = data.a + data.p + 2 * data.x + u
    return data.assign(g=plain.clusters(NOBS, 6, rng), w=rng.uniform(0.5, 3, NOBS))


DATA = simultaneous_data()
Z = DATA[INSTRUMENTS].to_numpy()
each_equation = pytest.mark.parametrize("endogenous", [["x"], ["p", "x"]], ids=["one", "two"])
each_null = pytest.mark.parametrize("null", [NULL, None])


def model_of(endogenous, **options):
    formula = f"y ~ 0 + a + [{' + '.join(endogenous)} ~ z1 + z2 + z3 + z4]"
    return be.BootstrapIV2SLS.from_formula(formula, DATA, **options)


def two_stage(y, exog, instruments, null):
    """Fit by 2SLS. The regressors that were estimated are given as their first-stage fits."""
    projected = plain.hat(instruments) @ exog
    second = plain.least_squares(y, projected, null)
    return plain.Estimates(
        second.params, exog @ second.params, y - exog @ second.params, second.free
    )


def reduced_form(fit, endog, instruments, efficient):
    """Return W Pi. The efficient Pi is that of a regression on W and the structural residuals."""
    columns = np.column_stack([instruments, fit.resid]) if efficient else instruments
    return instruments @ np.linalg.lstsq(columns, endog, rcond=None)[0][: instruments.shape[1]]


def estimate(endogenous, null, root=1.0):
    """Return the structural fit, the reduced forms' fitted values, and all the residuals."""
    y, exog = DATA.y.to_numpy() * root, DATA[["a", *endogenous]].mul(root, axis=0).to_numpy()
    instruments = Z * np.reshape(root, (-1, 1))
    fit = two_stage(y, exog, instruments, null)
    means = reduced_form(fit, exog[:, 1:], instruments, null is not None)
    return fit, means, np.column_stack([fit.resid, exog[:, 1:] - means])


def errors_of(dgp, fit, means, root=1.0):
    """Return the (B, n, 1 + g) errors of the structural equation and the reduced forms."""
    samples, root = plain.draw(dgp), np.reshape(root, (-1, 1))
    assert_allclose(dgp.params, fit.params)
    assert_array_equal(samples[-1].instrument, Z)
    assert_allclose(samples[-1].exog[:, 0], DATA.a)
    exog = plain.stack(samples, "exog") * root
    structural = plain.stack(samples) * root[:, 0] - exog @ fit.params
    return np.concatenate([structural[:, :, None], exog[:, :, 1:] - means], axis=2)


def rescale(resid, fit):
    parts = plain.rescaled(resid[:, :1], fit.free.shape[1]), plain.rescaled(resid[:, 1:], 5)
    return np.hstack(parts)


@each_equation
@each_null
@pytest.mark.parametrize("rule", ["dof", "none"])
def test_the_residual_bootstrap_draws_one_row_for_all_equations(endogenous, null, rule):
    fit, means, resid = estimate(endogenous, null)
    dgp = model_of(endogenous).dgp(null and f"x = {null}", method=be.Residual(rule))
    pool = plain.centred(rescale(resid, fit) if rule == "dof" else resid)
    plain.assert_resampled(errors_of(dgp, fit, means), pool)


def test_weights_scale_every_equation():
    root = np.sqrt(DATA.w.to_numpy())
    fit, means, resid = estimate(["x"], NULL, root)
    dgp = model_of(["x"], weights=DATA.w).dgp(f"x = {NULL}", method="residual")
    plain.assert_resampled(errors_of(dgp, fit, means, root), plain.centred(rescale(resid, fit)))


@each_equation
@each_null
@pytest.mark.parametrize("transform", ["none", "hc2"])
def test_the_wild_bootstrap_gives_all_equations_one_weight(endogenous, null, transform):
    fit, means, resid = estimate(endogenous, null)
    if transform == "hc2":
        # Leverage takes the place of the structural equation's factor, in every equation.
        factor = (NOBS - fit.free.shape[1]) / NOBS / (1 - plain.leverage(fit.free))
        resid = rescale(resid, fit) * np.sqrt(factor)[:, None]
    dgp = model_of(endogenous).dgp(null and f"x = {null}", method=be.Wild("mammen", transform))
    plain.assert_wild(errors_of(dgp, fit, means), resid)


@each_equation
def test_the_wild_cluster_bootstrap_gives_all_equations_one_weight_in_a_cluster(endogenous):
    fit, means, resid = estimate(endogenous, NULL)
    dgp = model_of(endogenous).dgp(f"x = {NULL}", method=be.Wild("mammen"), cluster="g")
    plain.assert_wild(errors_of(dgp, fit, means), resid, DATA.g)


@each_equation
def test_parametric_errors_have_the_covariance_of_the_rescaled_residuals(endogenous):
    fit, means, resid = estimate(endogenous, NULL)
    dgp = model_of(endogenous).dgp(f"x = {NULL}", method=be.Parametric(stats.bernoulli(0.5)))
    resid = rescale(resid, fit)
    plain.assert_covariance_of_signs(errors_of(dgp, fit, means), resid.T @ resid / NOBS)


@each_null
@pytest.mark.parametrize("method", ["residual", "wild", "cluster"])
def test_absorbed_effects_give_the_dgp_that_their_dummies_would(null, method):
    effects = np.arange(NOBS) % 3
    dummies = np.eye(3)[effects]
    exog, instruments = np.column_stack([dummies, DATA[["a", "x"]]]), np.hstack([dummies, Z])
    fit = two_stage(DATA.y.to_numpy(), exog, instruments, null)
    means = reduced_form(fit, exog[:, -1], instruments, null is not None)
    resid = np.column_stack([fit.resid, DATA.x - means])
    pool = np.hstack(
        [plain.rescaled(resid[:, :1], fit.free.shape[1]), plain.rescaled(resid[:, 1:], 3 + 5)]
    )
    options = {
        "residual": {"method": "residual"},
        "wild": {"method": be.Wild("mammen", "hc2")},
        "cluster": {"method": be.Wild("mammen"), "cluster": "g"},
    }[method]
    dgp = model_of(["x"], absorb=effects).dgp(null and f"x = {null}", **options)
    assert_allclose(dgp.params, fit.params[3:])
    samples = plain.draw(dgp)
    drawn = plain.stack(samples, "exog")
    structural = plain.stack(samples) - dummies @ fit.params[:3] - drawn @ fit.params[3:]
    errors = np.stack([structural, drawn[:, :, 1] - means], axis=2)
    if method == "residual":
        plain.assert_resampled(errors, pool)
    elif method == "wild":
        factor = (NOBS - fit.free.shape[1]) / NOBS / (1 - plain.leverage(fit.free))
        plain.assert_wild(errors, pool * np.sqrt(factor)[:, None])
    else:
        plain.assert_wild(errors, resid, DATA.g)


def test_blocks_hold_the_same_rows_of_all_equations():
    fit, means, resid = estimate(["x"], NULL)
    dgp = model_of(["x"]).dgp(f"x = {NULL}", method=be.Block(4))
    plain.assert_residual_blocks(errors_of(dgp, fit, means), rescale(resid, fit), 4, "moving")


@each_null
def test_pairs_keep_regressors_instruments_and_unrestricted_residuals_together(null):
    y = estimate(["x"], null)[0].fitted + estimate(["x"], None)[0].resid
    samples = plain.draw(model_of(["x"]).dgp(null and f"x = {null}", method="pairs"))
    rows = [np.column_stack([own.endog, own.exog, own.instrument]) for own in samples]
    plain.assert_resampled(rows, np.column_stack([y, DATA[["a", "x"]], Z]))


@pytest.mark.parametrize(("estimator", "constant"), [("liml", 0), ("fuller", 1)])
def test_a_k_class_fit_generates_data_from_its_own_restricted_estimates(estimator, constant):
    y, exog = (DATA.y - NULL * DATA.x).to_numpy(), DATA[["a", "p"]].to_numpy()
    both, outside = np.column_stack([y, DATA.p]), np.eye(NOBS) - plain.hat(Z)
    net = both - plain.hat(Z[:, :1]) @ both
    kappa = linalg.eigvalsh(net.T @ net, both.T @ outside @ both)[0] - constant / (NOBS - 5)
    weighted = exog.T @ (np.eye(NOBS) - kappa * outside)
    params = np.linalg.solve(weighted @ exog, weighted @ y)
    fit = plain.Estimates(np.append(params, NULL), None, y - exog @ params, exog)
    endog = DATA[["p", "x"]].to_numpy()
    means = reduced_form(fit, endog, Z, True)
    pool = plain.centred(rescale(np.column_stack([fit.resid, endog - means]), fit))
    dgp = model_of(["p", "x"], estimator=estimator).dgp(f"x = {NULL}", method="residual")
    plain.assert_resampled(errors_of(dgp, fit, means), pool)


def test_the_overidentification_test_draws_errors_apart_from_the_instruments():
    fit, means, resid = estimate(["x"], None)
    test = be.overid_test(model_of(["x"]), method="residual", reps=19, rng=1)
    means = reduced_form(fit, DATA[["x"]].to_numpy(), Z, True)
    resid = np.column_stack([fit.resid, DATA.x - means[:, 0]])
    plain.assert_resampled(errors_of(test.dgp, fit, means), plain.centred(rescale(resid, fit)))


def test_the_anderson_rubin_test_draws_the_residuals_that_the_null_leaves():
    test = be.anderson_rubin_test(model_of(["x"]), f"x = {NULL}", method="residual", reps=99, rng=1)
    fit = plain.least_squares(DATA.y, DATA[["a", "x"]], NULL)
    samples = plain.draw(test.dgp, 99)
    errors = plain.stack(samples) - plain.stack(samples, "exog") @ fit.params
    plain.assert_resampled(errors, plain.residual_pool(fit))
    null, full = (((errors - errors @ plain.hat(own)) ** 2).sum(axis=1) for own in (Z[:, :1], Z))
    assert_allclose(test.boot_statistics, (null - full) / 4 / (full / (NOBS - 5)))
