"""The DGP of panels and of regressions in changes, against loops over rows and dense matrices."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose
from scipy import optimize

import bootstrap_econ as be
from tests.support.validity.dynamics import changes, fitted, panel

pytestmark = pytest.mark.filterwarnings("ignore::bootstrap_econ.BootstrapWarning")


def dummies(frame, level="unit"):
    return pd.get_dummies(frame.index.get_level_values(level)).to_numpy(float)


def response(frame, roots, lag):
    """Return the (n, n) response of a lag to the errors, which crosses the gaps of a unit."""
    impulse = [1.0]
    for _ in range(30):
        impulse.append(sum(a * b for a, b in zip(roots, impulse[::-1], strict=False)))
    unit, year = (frame.index.get_level_values(level).to_numpy() for level in (0, 1))
    distance = year[:, None] - year - lag
    return np.where((unit[:, None] == unit) & (distance >= 0), np.take(impulse, distance), 0.0)


@pytest.fixture(scope="module")
def frame():
    shape = {"units": 25, "periods": 10, "roots": (0.4, 0.2), "slope": 0.5, "missing": 0.06}
    return panel(np.random.default_rng(3), **shape)


def test_samples_follow_the_recursion_across_gaps(frame):
    dgp = fitted(frame).dgp("lag1 = 0.4", method="residual", recursive=True)
    params, exog = dgp.params.to_numpy(), frame[["lag1", "lag2", "x"]].to_numpy()
    for sample in dgp.sample(3, rng=1):
        shocks = sample.endog - sample.exog @ params - (frame["y"].to_numpy() - exog @ params)
        assert_allclose(shocks @ dummies(frame), 0, atol=1e-9)
        assert shocks.std() > 1
        for lag in (1, 2):
            moved = sample.exog[:, lag - 1] - exog[:, lag - 1]
            assert_allclose(moved, response(frame, params[:2], lag) @ shocks, atol=1e-9)
        assert_allclose(sample.exog[:, 2], exog[:, 2])


def test_the_coefficients_solve_the_corrected_moment_conditions(frame):
    effects, exog = dummies(frame), frame[["lag1", "lag2", "x"]].to_numpy()
    within = np.eye(len(frame)) - effects @ np.linalg.pinv(effects)
    years = dummies(frame, "year")

    def variances(resid, precision):
        weighted = effects.T * precision
        removal = np.eye(len(frame)) - effects @ np.linalg.solve(weighted @ effects, weighted)
        return (removal @ resid) ** 2 / np.diag(removal)

    def moments(params, precision):
        resid = frame["y"].to_numpy() - exog @ params
        shares = [np.diag(within @ response(frame, params[:2], lag)) for lag in (1, 2)]
        return exog.T @ within @ resid - [*(shares @ variances(resid, precision)), 0]

    precision = np.ones(len(frame))
    first = optimize.fsolve(moments, [0.3, 0.1, 0.5], precision)
    for _ in range(3):
        squares = variances(frame["y"].to_numpy() - exog @ first, precision)
        precision = years @ ((years.sum(0) + 10) / (squares @ years / squares.mean() + 10))
    expected = optimize.fsolve(moments, first, precision)
    assert_allclose(fitted(frame).dgp().params, expected, atol=1e-4)


@pytest.mark.parametrize("absorbed", [True, False])
def test_statistics_and_estimates_are_those_of_refits(frame, absorbed):
    weights = 1 + np.arange(len(frame)) % 3
    exog = frame[["lag1", "lag2", "x"]].to_numpy()
    exog = exog if absorbed else np.column_stack([exog, dummies(frame)])
    units = frame.index.get_level_values("unit").to_numpy()
    model = be.BootstrapOLS(
        sm.WLS(frame["y"], exog, weights).fit(), absorb=units if absorbed else None
    )

    def refit(sample):
        columns = np.column_stack([sample.exog[:, :3], dummies(frame)])
        return sm.WLS(sample.endog, columns, weights).fit(cov_type="HC1")

    test = model.bootstrap_test("x1 = 0.4", cov_type="HC1", reps=19, rng=5)
    refits = [refit(sample) for sample in test.dgp.sample(4, rng=5)]
    assert_allclose(
        test.boot_statistics[:4], [(r.params[0] - 0.4) / r.bse[0] for r in refits], 1e-6
    )
    estimates = model.bootstrap_params(reps=19, rng=5)
    refits = [refit(sample).params[:3] for sample in estimates.dgp.sample(4, rng=5)]
    assert_allclose(estimates._draws[:4, :3], refits, 1e-7)
    assert (estimates.bse > 0.02).all()


def test_a_lagged_level_cumulates_the_changes():
    fit = changes(np.random.default_rng(1), nobs=80, momentum=0.5, level_lag=2)
    observed = fit.model.exog
    for sample in be.wrap(fit).dgp("x1 = 0").sample(2, rng=1):
        change = np.r_[observed[0, -1], sample.endog]
        assert_allclose(sample.exog[:, -1], change[:-1], atol=1e-10)
        assert_allclose(sample.exog[:, 1], observed[0, 1] + np.r_[0, change[:-2].cumsum()])
        assert_allclose(sample.exog[:, 2:4], observed[:, 2:4])
        assert not np.allclose(sample.endog, fit.model.endog, atol=0.1)


def test_a_cluster_shares_its_weight_within_a_period_only():
    data = panel(np.random.default_rng(2), units=20, periods=6, effects=0.0).sort_index()
    states = data.index.get_level_values("unit").to_numpy() // 5
    dgp = fitted(data, absorb=None).dgp("lag1 = 0.5", cluster=states)
    resid = data["y"] - data.assign(const=1.0)[dgp.params.index] @ dgp.params
    sample = next(dgp.sample(1, rng=1))
    weights = ((sample.endog - sample.exog @ dgp.params) / resid).to_numpy().reshape(4, 5, 6)
    assert_allclose(np.abs(weights), 1)
    assert_allclose(weights.std(axis=1), 0, atol=1e-8)
    assert weights.std(axis=2).mean() > 0.5


def test_the_correction_is_consistent_in_a_short_panel():
    data = panel(np.random.default_rng(4), units=3000, periods=4, roots=(0.6,), slope=1, growth=2)
    estimates = fitted(data).bootstrap_params(reps=19, rng=1)
    assert estimates.params["lag1"] < 0.4
    assert_allclose(estimates.params_bc, [0.6, 1], atol=0.04)
