"""Every fast route against statsmodels refits of the same samples."""

import itertools

import numpy as np
import pytest
import statsmodels.formula.api as smf
from numpy.testing import assert_allclose
from scipy import linalg, stats
from statsmodels.regression import linear_model

import bootstrap_econ as be
from tests.support.helpers import (
    assert_refits,
    clustered,
    delete_one,
    pairwise,
    refit,
    true_value,
    wald,
)

NULLS = {
    "one": (np.array([[0.0, 1, -2]]), np.array([-0.9])),
    "two": (np.array([[0.0, 1, 0], [1, 0, 1]]), np.array([0.1, 1.5])),
}
OTHER_WEIGHTS = ["mammen", "normal", "uniform", "gamma"]
ROW_SCHEMES = [
    be.Wild("rademacher"),
    be.Wild("webb"),
    be.Wild(lambda rng, size: rng.standard_t(8, size) / 1.155),
    be.Wild(transform="none"),
    be.Wild(transform="jackknife"),
    be.Residual(),
    be.Residual("leverage"),
    be.Residual("none", unrestricted_residuals=True),
    be.Parametric(),
    be.Parametric(stats.chi2(3)),
    be.Pairs(),
    be.Pairs(strata="s"),
]
CLUSTER_SCHEMES = [
    be.Wild("rademacher"),
    be.Wild("webb"),
    be.Wild(transform="hc2"),
    be.Wild(transform="jackknife"),
    be.Wild(level=False),
    be.Wild("webb", level="sub"),
    be.Residual(),
    be.Parametric(),
    be.Pairs(),
    be.Pairs(strata="s"),
    be.Pairs(nested=True),
    be.Pairs(strata="s", nested=True),
]
ROW_COVS = ["nonrobust", "HC0", "HC1", "HC2", "HC3"]
CLUSTER_COVS = [*ROW_COVS, "cluster", "CR3"]
CASES = [(scheme, cov, None) for scheme in ROW_SCHEMES for cov in ROW_COVS] + [
    (scheme, cov, "g") for scheme in CLUSTER_SCHEMES for cov in CLUSTER_COVS
]
# The other weights take the same routes as Webb's, so each meets one covariance.
CASES += [(be.Wild(law), cov, None) for law, cov in zip(OTHER_WEIGHTS, ROW_COVS[1:], strict=True)]
CASES += [
    (be.Wild(law), cov, "g") for law, cov in zip(OTHER_WEIGHTS, CLUSTER_COVS[3:], strict=True)
]


def fitted(weighted, n=70, groups=12):
    data = clustered(n, groups, seed=3, equal=False)
    data["sub"] = 2 * data.g + data.h % 2
    return be.BootstrapOLS.from_formula("y ~ x + z", data, weights="w" if weighted else None)


MODELS = [fitted(False), fitted(True)]


@pytest.mark.parametrize(("scheme", "cov", "cluster"), CASES)
def test_t_and_f(scheme, cov, cluster):
    for model, null, restricted in pairwise(MODELS, NULLS.values(), [True, False]):
        options = {"method": scheme, "cov_type": cov, "cluster": cluster, "restricted": restricted}
        test = model.bootstrap_test(null, reps=5, rng=5, **options)
        value = true_value(test, *null)

        def statistic(sample, matrix=null[0], value=value):
            res, covariance = refit(sample, cov)
            return wald(res.params, covariance, matrix, value)

        assert_refits(test, statistic, 5)


def score_statistics(sample, matrix, value, cov):
    """Return LR and LM, from the regression with the restriction substituted out."""
    model = refit(sample)[0].model
    free = model.wexog @ linalg.null_space(matrix)
    y = model.wendog - model.wexog @ np.linalg.pinv(matrix) @ value
    n, k = free.shape
    maker = np.eye(n) - free @ np.linalg.pinv(free)
    resid, tested = maker @ y, maker @ model.wexog @ matrix.T
    lr = n * np.log(resid @ resid / model.fit().ssr)
    if cov in ("cluster", "CR3"):
        labels = np.unique(sample.groups)
        used, factor = resid, len(labels) / (len(labels) - 1) * (n - 1) / (n - k)
        if cov == "CR3":
            without = delete_one(y, free, sample.groups)[np.searchsorted(labels, sample.groups)]
            used, factor = y - (free * without).sum(axis=1), (len(labels) - 1) / len(labels)
        scores = np.array([used[sample.groups == g] @ tested[sample.groups == g] for g in labels])
        variance = factor * scores.T @ scores
    else:
        factors = {
            "HC0": 1,
            "HC1": n / (n - k),
            "HC2": 1 / np.diag(maker),
            "HC3": np.diag(maker) ** -2,
        }
        squares = np.mean(resid**2) if cov == "nonrobust" else resid**2 * factors[cov]
        variance = (tested.T * squares) @ tested
    return {"lr": lr, "lm": resid @ tested @ np.linalg.solve(variance, resid @ tested)}


@pytest.mark.parametrize("method", ["wild", "residual", "parametric", "pairs"])
@pytest.mark.parametrize(
    ("name", "cov", "cluster"),
    [("lr", None, None), ("lr", None, "g"), ("lm", "cluster", "g"), ("lm", "CR3", "g")]
    + [("lm", cov, None) for cov in ROW_COVS],
)
def test_lr_and_lm(method, name, cov, cluster):
    for null, restricted in itertools.product(NULLS.values(), [True, False]):
        options = {"method": method, "cov_type": cov, "cluster": cluster, "restricted": restricted}
        test = MODELS[1].bootstrap_test(null, statistic=name, reps=5, rng=5, **options)
        args = (null[0], true_value(test, *null), cov or "nonrobust")
        assert_refits(test, lambda sample, args=args: score_statistics(sample, *args)[name], 5)


@pytest.mark.parametrize("name", ["lr", "lm"])
def test_signed_roots(name):
    options = {"statistic": name, "method": "residual", "reps": 99, "rng": 1}
    square = MODELS[0].bootstrap_test("x = 0.3", **options)
    root = MODELS[0].bootstrap_test("x = 0.3", alternative="smaller", **options)
    t = MODELS[0].bootstrap_test("x = 0.3", **options | {"statistic": "t"})
    assert_allclose(root.boot_statistics, np.sign(t.boot_statistics) * square.boot_statistics**0.5)
    assert root.pvalue == t.pvalues["smaller"]


@pytest.mark.filterwarnings("ignore:.*replications:bootstrap_econ.BootstrapWarning")
@pytest.mark.parametrize("level", [None, "g", "sub", False])
@pytest.mark.parametrize("null", NULLS)
def test_two_way(level, null):
    test = MODELS[1].bootstrap_test(
        NULLS[null], cluster=["g", "h"], method=be.Wild(level=level), reps=39, rng=2
    )

    def statistic(sample):
        res, covariance = refit(sample, "cluster")
        return wald(res.params, covariance, *NULLS[null])

    assert_refits(test, statistic, 2)


@pytest.mark.parametrize("method", ["wild", be.Wild("normal"), "residual", "pairs"])
def test_across_chunks_and_tiles(method):
    res = smf.ols("y ~ x + z", clustered(1500, 30)).fit()
    reps = 2100 if method == "wild" else 200
    test = res.bootstrap_test("x = 0", method=method, cov_type="HC1", reps=reps, rng=8)
    assert_refits(test, lambda sample: refit(sample, "HC1")[0].tvalues[1], 8)


@pytest.mark.parametrize("method", ["wild", "pairs"])
@pytest.mark.parametrize("cov", ["cluster", "CR3", "HC1"])
def test_many_columns_and_cluster_fixed_effects(method, cov, monkeypatch):
    def careful(exog, usual=linear_model.pinv_extended):
        # With statsmodels' own cut-off, some LAPACKs' rounding errors pass for singular values.
        inverse, singular = usual(exog, rcond=1e-12)
        return inverse, singular * (singular > 1e-12 * singular.max())

    monkeypatch.setattr(linear_model, "pinv_extended", careful)
    res = smf.ols("y ~ x + C(g)", clustered(150, 30)).fit()
    test = res.bootstrap_test("x = 0", method=method, cluster="g", cov_type=cov, reps=19, rng=4)
    row = np.eye(31)[-1:]

    def statistic(sample):
        fit, covariance = refit(sample, cov)
        if cov == "CR3" and method == "pairs":
            assert np.linalg.matrix_rank(sample.exog) < 31
        return wald(fit.params, covariance, row, 0)

    assert_refits(test, statistic, 4)


def test_a_row_of_leverage_near_one_keeps_its_digits():
    data = clustered(30, 3)
    data.loc[0, "x"] = 3000.0
    test = smf.ols("y ~ x", data).fit().bootstrap_test("x = 0", reps=99, rng=1)
    assert_refits(test, lambda sample: refit(sample, "HC3")[0].tvalues[1], 1)
    assert "Row 0 has leverage 1.000" in test.notes[0]


@pytest.mark.parametrize("groups", [7, 12, 50, 64])
@pytest.mark.parametrize("cov", ["cluster", "CR3"])
def test_table_look_up_for_few_clusters_and_many_columns(groups, cov):
    res = smf.ols("y ~ x + C(h) * z", clustered(300, groups, equal=False)).fit()
    options = {"method": be.Wild("rademacher"), "cluster": "g", "cov_type": cov}
    test = res.bootstrap_test("x = 0", reps=19, rng=4, **options)
    row = np.eye(15)[res.params.index == "x"]
    assert_refits(test, lambda s: wald(refit(s)[0].params, refit(s, cov)[1], row, 0), 4)
