"""Quantile regression and the maximum score estimator."""

import numpy as np
import pytest
import statsmodels.api as sm
import statsmodels.formula.api as smf
from numpy.testing import assert_allclose
from scipy import optimize, stats
from statsmodels.regression.quantile_regression import hall_sheather

import bootstrap_econ as be
from tests.support import plain
from tests.support.cases import fit, table
from tests.support.helpers import dataset, notes

KERNEL = 105 / 64 * np.polynomial.Polynomial([1, 0, -5, 0, 7, 0, -3])


def step(values, order=0):
    return KERNEL.integ(lbnd=-1).deriv(order)(np.clip(values, -1, 1))


def linear_program(sample, q):
    found = optimize.linprog(
        -sample.endog, A_eq=sample.exog.T, b_eq=(1 - q) * sample.exog.sum(axis=0), bounds=(0, 1)
    )
    return -found.eqlin.marginals


@pytest.mark.parametrize("q", [0.25, 0.5, 0.9])
def test_quantile_regression_equals_quantreg(q):
    engel = dataset("engel")
    model = be.BootstrapQuantReg.from_formula("foodexp ~ income", engel, q=q)
    figures = plain.assert_reference(model, f"rq{q}")
    test = smf.quantreg("foodexp ~ income", engel).fit(q).bootstrap_test("income", reps=9)
    assert_allclose(test.statistic, figures["params"][1] / figures["bse"][1], rtol=1e-6)
    assert "Powell" in notes(test)
    assert "flat" not in notes(test)


def test_an_extreme_quantile_is_noted():
    for q, extreme in (0.02, True), (0.2, False), (0.98, True):
        test = fit("QuantReg", q=q).bootstrap_test("x", reps=9, rng=1)
        assert ("about 2.4 rows lie beyond" in notes(test)) == extreme


def test_a_quantile_fit_that_stopped_elsewhere_on_a_flat_loss_is_noted():
    # Any number from 19 to 30 is a median.
    endog = np.r_[0:20, 30:50].astype(float)
    res = sm.QuantReg(endog, np.ones(40)).fit()
    res.params[:] = 20 if be.wrap(res).params.iloc[0] > 25 else 29
    assert "flat" in notes(res.bootstrap_test("const = 20", reps=9))
    res.params[:] = 40
    with pytest.raises(be.BootstrapError, match="did not converge"):
        be.wrap(res)


@pytest.mark.parametrize("cluster", [None, "g"])
def test_quantile_regression_equals_refits(cluster):
    test = fit("QuantReg").bootstrap_test("x = 0", cluster=cluster, reps=19, rng=1)

    def estimate(sample):
        params, x = linear_program(sample, 0.4), sample.exog
        resid, h = sample.endog - x @ params, hall_sheather(len(x), 0.4)
        h = np.diff(stats.norm.ppf([0.4 - h, 0.4 + h])) * min(
            resid.std(ddof=1), stats.iqr(resid) / 1.34
        )
        bread = np.linalg.inv((x.T * stats.norm.pdf(resid, scale=h)) @ x)
        signs = 0.4 - (resid < -1e-8) if cluster else np.full(len(x), 0.24**0.5)
        return params, plain.sandwich(
            bread, x * signs[:, None], sample, "cluster" if cluster else "HC0"
        )

    plain.assert_wald_refits(test, estimate, [0, 0, 1], 0)


def test_smoothed_lad_equals_refits():
    test = fit("Smoothed", bandwidth=1.8).bootstrap_test("x = 0", reps=9, rng=1)

    def estimate(sample):
        """Horowitz's (4.26) to (4.28)."""
        y, x = sample.endog, sample.exog
        params = plain.maximize(
            lambda b: -(y - x @ b) * (2 * step((y - x @ b) / 1.8) - 1), linear_program(sample, 0.5)
        )[0]
        v = (y - x @ params) / 1.8
        bread = np.linalg.inv(2 / 1.8 * (x.T * step(v, 1)) @ x)
        return params, plain.sandwich(
            bread, x * (2 * step(v) - 1 + 2 * v * step(v, 1))[:, None], sample, "HC0"
        )

    plain.assert_wald_refits(test, estimate, [0, 0, 1], 0, 1e-5)


@pytest.mark.parametrize("sign", [1, -1])
def test_maximum_score_finds_the_highest_peak(sign):
    data = table(150).assign(z=lambda d: sign * d.z)
    model = fit("MaxScore", data, bandwidth=1.5)
    assert f"z = {sign}" in str(model.results.summary())

    def estimate(sample):
        """Horowitz's (4.30) to (4.32), from the best point of a grid."""
        signs, x = 2 * sample.endog - 1, sample.exog
        grid = np.array(np.meshgrid(*[np.linspace(-2, 2, 61)] * 2)).reshape(2, -1).T
        start = grid[(step((grid @ x.T + sample.offset) / 1.5) @ signs).argmax()]
        params = plain.maximize(lambda b: signs * step((x @ b + sample.offset) / 1.5), start)[0]
        v = (x @ params + sample.offset) / 1.5
        bread = np.linalg.inv((x.T * signs * step(v, 2)) @ x / 1.5**2)
        return params, plain.sandwich(bread, x * step(v, 1)[:, None] / 1.5, sample, "HC0")

    observed = be.Sample(
        data.high.to_numpy(), sm.add_constant(data.x.to_numpy()), offset=sign * data.z.to_numpy()
    )
    assert_allclose(model.params, estimate(observed)[0], atol=1e-6)
    plain.assert_wald_refits(
        model.bootstrap_test("x = 0", reps=19, rng=1), estimate, [0, 1], 0, 1e-4
    )


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        ("QuantReg", {"q": 1}, "q must be"),
        ("QuantReg", {"bandwidth": -1}, "bandwidth must be a positive"),
        ("QuantReg", {"bandwidth": "wide"}, "bandwidth must be one of"),
        ("MaxScore", {"normalize": "Intercept"}, "continuous regressor"),
        ("MaxScore", {"normalize": "zz"}, "Did you mean"),
        ("MaxScore", {"bandwidth": 1e-7}, "no regular maximum"),
    ],
)
def test_refusals(name, options, message):
    with pytest.raises(be.BootstrapError, match=message):
        fit(name, **options)


def test_outcomes_that_do_not_suit():
    with pytest.raises(be.BootstrapError, match="continuous outcome"):
        be.BootstrapQuantReg.from_formula("I(1.0 * (latent > 1.8)) ~ z", table())
    with pytest.raises(be.BootstrapError, match="zeros and ones"):
        be.BootstrapMaxScore.from_formula("kind ~ z", table())
