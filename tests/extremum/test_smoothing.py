"""Quantile regression, the maximum score estimator and kernel estimates."""

import pickle

import numpy as np
import pytest
import statsmodels.api as sm
import statsmodels.formula.api as smf
from numpy.testing import assert_allclose
from scipy import optimize, stats
from statsmodels.regression.quantile_regression import hall_sheather

import bootstrap_econ as be
from bootstrap_econ.engine import chunks
from bootstrap_econ.schemes.rows import Picks
from tests.extremum import plain
from tests.extremum.cases import fit, table
from tests.helpers import dataset, notes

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


def kernel_terms(x, y, at, h=0.9):
    """Return the estimate and its standard error, by Horowitz's section 4.2."""
    weights = 0.75 * np.clip(1 - ((x - at) / h) ** 2, 0, None)
    if y is None:
        estimate = weights.mean() / h
        return estimate, np.sqrt((weights**2).sum() / (len(x) * h) ** 2 - estimate**2 / len(x))
    estimate = np.average(y, weights=weights)
    return estimate, np.linalg.norm((y - estimate) * weights) / weights.sum()


@pytest.mark.parametrize("regression", [False, True])
def test_kernel_statistics_equal_refits(regression):
    data, at, options = table(), [-1.0, 0.5], {"bandwidth": 0.9, "reps": 19, "rng": 1}
    x, y = data.z.to_numpy(), data.curve.to_numpy() if regression else None
    curve = (
        be.kernel_regression(y, x, at, **options)
        if regression
        else be.kernel_density(x, at, **options)
    )
    observed = np.array([kernel_terms(x, y, point) for point in at])
    assert_allclose(np.column_stack([curve.params, curve.bse]), observed)
    for rows, ratios in zip(next(chunks(Picks(120), 1, 0, 19)), curve.boot_statistics, strict=True):
        drawn = np.array(
            [kernel_terms(x[rows], None if y is None else y[rows], point) for point in at]
        )
        assert_allclose(ratios, (drawn[:, 0] - observed[:, 0]) / drawn[:, 1])


def test_kernel_estimates_equal_statsmodels():
    data = table()
    density = sm.nonparametric.KDEUnivariate(data.z.to_numpy())
    density.fit(kernel="epa", bw=0.9, fft=False)
    assert_allclose(
        be.kernel_density(data.z, 0.3, bandwidth=0.9, reps=9).params, density.evaluate(0.3)
    )
    weighted = sm.nonparametric.KDEUnivariate(data.z.to_numpy())
    weighted.fit(kernel="epa", bw=0.9, fft=False, weights=data.w.to_numpy(copy=True))
    smooth = weighted.evaluate(0.3) * data.w.mean() / density.evaluate(0.3)
    assert_allclose(
        be.kernel_regression(data.w[::-1], data.z, 0.3, bandwidth=0.9, reps=9).params, smooth
    )


def test_a_curves_intervals_invert_its_tests():
    curve = be.kernel_regression(table().curve, table().z, reps=999, rng=1)
    for uniform, column in ((False, "pvalue"), (True, "adjusted_pvalue")):
        upper = curve.conf_int(uniform=uniform).upper
        assert (curve.test(upper - 1e-6)[column] >= 0.05).all()
        assert (curve.test(upper + 1e-6)[column] < 0.05).all()
    assert curve.test(lambda z: 1 + np.exp(0.4 * z)).adjusted_pvalue.min() > 0.05
    assert pickle.loads(pickle.dumps(curve)).to_frame().equals(curve.to_frame())
    assert len(curve.plot().collections) == 2
    assert "Epanechnikov" in curve.summary().as_html()


def test_clusters_of_copies_count_once():
    data, options = table(), {"points": [0.0, 1.0], "bandwidth": 1, "reps": 99, "rng": 1}
    thrice = data.loc[data.index.repeat(3)]
    clustered = be.kernel_density(thrice.z.to_numpy(), cluster=thrice.index, **options)
    assert_allclose(clustered.to_frame(), be.kernel_density(data.z, **options).to_frame())


def test_points_at_the_edge_of_the_data_are_noted_or_left_out():
    x = np.random.default_rng(0).uniform(size=400)
    asked = be.kernel_density(x, [0.01, 0.5], reps=999, rng=1)
    assert list(asked.test(1).pvalue < 0.05) == [True, False]
    assert "1 of the points lie within the bandwidth of the least" in notes(asked)
    usual = be.kernel_density(x, reps=99, rng=1)
    assert usual.params.index[0] > usual.bandwidth
    assert not usual.notes


def test_kernel_refusals():
    z = table().z
    assert "unreliable" in notes(be.kernel_density(z, z.nlargest(2).mean(), bandwidth=0.8, reps=99))
    for call, message in [
        (lambda: be.kernel_density(z, 99), "too few different data"),
        (lambda: be.kernel_density(z.mask(z > 2)), "missing"),
        (lambda: be.kernel_density(z.clip(lower=2)), "Give a bandwidth"),
        (lambda: be.kernel_regression(z.to_numpy()[1:], z), "y has 119 values"),
        (lambda: be.kernel_density(z, [0, 1], reps=9).test([1, 2, 3]), "one for each"),
    ]:
        with pytest.raises(be.BootstrapError, match=message):
            call()
