"""The DGPs themselves, against constructions that use none of the package's algebra."""

import itertools

import numpy as np
import pytest
import statsmodels.api as sm
import statsmodels.formula.api as smf
from numpy.testing import assert_allclose, assert_array_equal
from scipy import linalg, stats

import bootstrap_econ as be
from tests.support.helpers import DOUBTS, clustered, delete_one, refit, wald


def errors(dgp, reps=50):
    samples = list(dgp.sample(reps, 1))
    scale = 1 if samples[0].weights is None else np.sqrt(samples[0].weights)
    params = dgp.params.to_numpy()
    return scale * np.array([sample.endog - sample.exog @ params for sample in samples])


@pytest.mark.parametrize("restricted", [True, False])
@pytest.mark.parametrize("cov", ["cluster", "CR3"])
@pytest.mark.parametrize("transform", ["none", "hc2", "jackknife"])
@DOUBTS
def test_enumerated_pvalues_equal_brute_force(transform, cov, restricted):
    data = clustered(45, 6, seed=4, equal=False)
    res = smf.ols("y ~ z + x", data).fit()
    x, y, g = res.model.exog, data.y.to_numpy(), data.g.to_numpy()
    columns, target = (x[:, :2], y - 0.2 * x[:, 2]) if restricted else (x, y)
    resid = sm.OLS(target, columns).fit().resid
    fitted = y - resid
    if transform == "jackknife":
        resid = target - (columns * delete_one(target, columns, g)[g]).sum(axis=1)
    elif transform == "hc2":
        maker = np.eye(45) - columns @ np.linalg.pinv(columns)
        resid = np.linalg.solve(linalg.sqrtm(maker * (g[:, None] == g)).real, resid)

    def t(endog, value):
        fit, covariance = refit(be.Sample(endog, x, groups=g), cov)
        return wald(fit.params, covariance, np.eye(3)[2:], value)

    centre = 0.2 if restricted else res.params["x"]
    signs = itertools.product([-1, 1], repeat=6)
    boot = np.array([t(fitted + resid * np.array(v)[g], centre) for v in signs])
    observed = t(y, 0.2)
    above, below = np.mean(boot > observed + 1e-9), np.mean(boot < observed - 1e-9)
    symmetric = np.mean(abs(boot) > abs(observed) + 1e-9)

    scheme = be.Wild("rademacher", transform)
    test = res.bootstrap_test(
        "x = 0.2", cluster="g", method=scheme, cov_type=cov, restricted=restricted
    )
    assert_allclose(np.sort(test.boot_statistics), np.sort(boot), atol=1e-9)
    assert_array_equal(test.pvalues, [symmetric, 2 * min(above, below), above, below])
    assert test.ties == 2 * (restricted and transform == "none")
    assert test.pvalue_se == 0


@pytest.mark.parametrize(("transform", "power"), [("none", 0), ("auto", 0.5), ("jackknife", 1)])
def test_wild_residuals_use_the_restricted_leverage(data, transform, power):
    null = sm.OLS(data.y * data.w**0.5, sm.add_constant(data.z).mul(data.w**0.5, axis=0)).fit()
    model = be.BootstrapOLS.from_formula("y ~ z + x", data, weights="w")
    dgp = model.dgp("x = 0", method=be.Wild(transform=transform))
    assert_allclose(dgp.params, [*null.params, 0])
    expected = null.resid / (1 - null.get_influence().hat_matrix_diag) ** power
    assert_allclose(abs(errors(dgp)), np.tile(abs(expected), (50, 1)), 1e-8)


@pytest.mark.parametrize(
    ("law", "moments"),
    [
        ("rademacher", (0, 1, 0, 1)),
        ("webb", (0, 1, 0, 7 / 6)),
        ("mammen", (0, 1, 1, 2)),
        ("normal", (0, 1, 0, 3)),
        ("uniform", (0, 1, 0, 1.8)),
        ("gamma", (0, 1, 1, 4.5)),
    ],
)
def test_moments_of_the_weights(res, law, moments):
    weights = errors(be.wrap(res).dgp(method=be.Wild(law, "none")), 2000) / res.resid.to_numpy()
    for power, expected in enumerate(moments, 1):
        values = weights.ravel() ** power
        assert abs(values.mean() - expected) < 4 * stats.sem(values) + 1e-9
    assert abs(np.corrcoef(weights.T) - np.eye(200)).max() < 0.12


@pytest.mark.parametrize(("groups", "law"), [(9, "webb"), (10, "rademacher")])
def test_automatic_weights(groups, law):
    model = be.BootstrapOLS.from_formula("y ~ x", clustered(groups=groups))
    assert model.dgp(cluster="g").method == be.Wild(law, "none")
    assert model.dgp().method == be.Wild("rademacher", "hc2")


@pytest.mark.parametrize("own", [True, False])
@pytest.mark.parametrize("rescale", ["dof", "leverage", "none"])
def test_the_pool_of_residuals(rescale, own):
    data = clustered(12, 3)
    source = smf.ols("y ~ 0 + z + x" if own else "y ~ 0 + z", data).fit()
    factor = {
        "dof": np.sqrt(12 / source.df_resid),
        "leverage": np.sqrt(12 / 11 / (1 - source.get_influence().hat_matrix_diag)),
        "none": 1,
    }
    pool = source.resid * factor[rescale]
    dgp = be.BootstrapOLS.from_formula("y ~ 0 + z + x", data).dgp(
        "x", method=be.Residual(rescale, own)
    )
    assert dgp.params["x"] == 0
    assert_allclose(np.unique(errors(dgp).round(9)), np.sort(pool - pool.mean()), atol=1e-8)


@pytest.mark.parametrize("dist", [stats.norm(), stats.expon(3, 2)])
def test_parametric_errors(data, dist):
    scheme = be.Parametric("normal" if dist.dist.name == "norm" else dist)
    drawn = errors(be.BootstrapOLS.from_formula("y ~ x + z", data).dgp("z", method=scheme), 500)
    standard = drawn.ravel() / np.sqrt(smf.ols("y ~ x", data).fit().scale)
    assert stats.kstest(dist.mean() + dist.std() * standard, dist.cdf).pvalue > 0.001


def test_freedman_draws_rows_and_flachaire_imposes_the_null(data):
    model = be.BootstrapOLS.from_formula("y ~ x + z", data, weights="w")
    restricted = smf.wls("y ~ x", data, weights=data.w).fit()
    plain = model.dgp(method="pairs").sample(5, 1)
    for one, other in zip(plain, model.dgp("z", method="pairs").sample(5, 1), strict=True):
        rows = data.reset_index().set_index("x").loc[one.exog[:, 1]]
        assert_array_equal(np.c_[one.endog, one.exog[:, 2], one.weights], rows[["y", "z", "w"]])
        assert_allclose(other.endog, (restricted.fittedvalues + model.results.resid)[rows["index"]])


@pytest.mark.parametrize("nested", [False, True])
def test_clusters_are_drawn_whole_within_strata(nested):
    data = clustered(60, 8, equal=False)
    model = be.BootstrapOLS.from_formula("y ~ x", data)
    dgp = model.dgp(method=be.Pairs("s", nested), cluster="g")
    sizes, repeats, seen = data.g.value_counts(), 0, []
    for sample in dgp.sample(200, 0):
        rows = data.set_index("x").loc[sample.exog[:, 1]].assign(copy=sample.groups)
        copies = rows.groupby("copy")
        assert (copies.g.nunique() == 1).all()
        assert list(copies.size()) == list(sizes[copies.g.first()])
        assert copies.s.first().value_counts().to_dict() == {0: 4, 1: 4}
        repeats += (copies.y.nunique() < copies.size()).sum()
        seen += list(rows.y)
    assert bool(repeats) == nested
    counts = np.unique(seen, return_counts=True)[1]
    assert len(counts) == 60
    assert abs(counts / 200 - 1).max() < 0.4


def test_row_strata_keep_their_sizes(data):
    dgp = be.BootstrapOLS.from_formula("y ~ h", data).dgp(method=be.Pairs(strata="h"))
    for sample in dgp.sample(5, 0):
        assert_array_equal(np.sort(sample.exog[:, 1]), np.sort(data.h))
        assert len(set(sample.endog)) < 200


@pytest.mark.parametrize("method", ["wild", "residual", "parametric", "pairs"])
def test_a_wrappers_dgp_is_its_tests(data, method):
    model = be.BootstrapOLS.from_formula("y ~ x + z", data)
    for null, restricted in (("x + z = 1", True), (None, False)):
        test = model.bootstrap_test("x + z = 1", method=method, restricted=restricted, reps=19)
        dgp = model.dgp(null, method=method)
        assert dgp.restricted is test.dgp.restricted is restricted
        assert np.isclose(dgp.params.x + dgp.params.z, 1) == restricted
        assert_allclose(errors(dgp), errors(test.dgp), atol=1e-10)
