"""The linearised jackknife of probit, logit and GLMs, and its bootstrap."""

import itertools
import pickle

import numpy as np
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose

import bootstrap_econ as be
from tests.support.helpers import DOUBTS, binary, clustered
from tests.support.jackknives import least, two_way_candidates

pytestmark = DOUBTS
DATA = binary(120, 6)
RUN = {"cluster": "g", "reps": 99, "rng": 1}
JACKKNIFE = be.Score("rademacher", "jackknife")
LOGIT = sm.Logit.from_formula("y ~ z + x", DATA).fit(disp=False)
FAMILIES = {
    "logit": sm.families.Binomial(),
    "probit": sm.families.Binomial(sm.families.links.Probit()),
    "poisson": sm.families.Poisson(),
}


def fit_of(name):
    if name == "poisson":
        model = sm.GLM.from_formula("y ~ z + x", DATA, family=FAMILIES[name], offset=DATA.o)
        return model.fit(tol=1e-13)
    return LOGIT if name == "logit" else sm.Probit.from_formula("y ~ z + x", DATA).fit(disp=False)


def rows_at(name, free):
    """Return the estimates on the first columns, and each row's score and information there."""
    x, offset = LOGIT.model.exog, DATA.o.to_numpy() * (name == "poisson")
    model = sm.GLM(DATA.y.to_numpy(), x[:, :free], FAMILIES[name], offset=offset)
    params = model.fit(tol=1e-14).params
    weights = model.hessian_factor(params, 1.0, observed=False)
    information = weights[:, None, None] * x[:, :, None] * x[:, None]
    return params, x * model.score_factor(params, 1.0)[:, None], information


@pytest.mark.parametrize("restricted", [True, False])
@pytest.mark.parametrize("name", FAMILIES)
def test_bootstrap_statistics_follow_the_definition(name, restricted):
    free = 3 - restricted
    _, *rows = rows_at(name, free)
    scores, shares = (np.array([part[DATA.g == g].sum(axis=0) for g in range(6)]) for part in rows)
    total = shares.sum(axis=0)
    for score, share in zip(scores, shares, strict=True):
        score += share[:, :free] @ np.linalg.solve((total - share)[:free, :free], score[:free])
    ratios = []
    for signs in itertools.product([-1, 1], repeat=6):
        drawn = np.array(signs)[:, None] * scores
        step = np.linalg.solve(total, drawn.sum(axis=0))
        influence = (drawn - shares @ step) @ np.linalg.inv(total)[2]
        ratios.append(step[2] / np.sqrt(6 / 5 * 119 / 117 * influence @ influence))
    test = fit_of(name).bootstrap_test("x", method=JACKKNIFE, restricted=restricted, **RUN)
    assert_allclose(np.sort(test.boot_statistics), np.sort(ratios), 1e-5)
    assert f"(WCL{'R' if restricted else 'U'}-S)" in str(test.summary())


@pytest.mark.parametrize("name", FAMILIES)
def test_the_covariance_follows_the_definition(name):
    params, scores, information = rows_at(name, 3)
    candidates = two_way_candidates(
        DATA[["g", "h"]].to_numpy(),
        lambda out: np.linalg.solve(information[~out].sum(axis=0), scores[out].sum(axis=0)),
    )
    res = fit_of(name)
    for cluster, own in (("g", candidates[1:2]), (["g", "h"], candidates)):
        options = RUN | {"cluster": cluster, "cov_type": "CR3", "statistic": "t"}
        expected = least(params, own, [2])
        test = res.bootstrap_test("x", **options)
        assert_allclose(test.statistic, expected, 1e-5)
        assert "Asymptotic t(5)" in str(test.summary())
        assert_allclose(res.bootstrap_fit("x", **options).tvalues, expected, 1e-5)


@pytest.mark.parametrize(
    ("null", "options"),
    [
        ("x", {}),
        ("x", {"restricted": False, "cov_type": "CR3"}),
        ("x = 0, z = 1", {"cov_type": "CR3"}),
        ("x", {"cov_type": "CR3", "cluster": ["g", "h"]}),
        ("x", {"cov_type": "HC3", "cluster": None}),
    ],
)
def test_a_gaussian_glm_reproduces_least_squares(null, options):
    data = clustered(80, 12, equal=False)
    glm = sm.GLM.from_formula("y ~ x + z", data, var_weights=data.w).fit()
    wls = sm.WLS.from_formula("y ~ x + z", data, weights=data.w).fit()
    one = glm.bootstrap_test(null, method=JACKKNIFE, **RUN | options)
    other = wls.bootstrap_test(null, method=be.Wild("rademacher", "jackknife"), **RUN | options)
    assert_allclose(one.statistic, other.statistic)
    assert_allclose(one.boot_statistics, other.boot_statistics, 1e-6)


def test_lm_statistics_of_a_gaussian_glm():
    data = clustered(80, 6, equal=False)
    glm, ols = (model.from_formula("y ~ z + x", data).fit() for model in (sm.GLM, sm.OLS))
    options = RUN | {"statistic": "lm", "cov_type": "CR3"}
    assert_allclose(*(res.bootstrap_test("x", **options).statistic for res in (glm, ols)))
    y, x, sums = data.y.to_numpy(), ols.model.exog[:, :2], []
    tested = sm.OLS(data.x.to_numpy(), x).fit().resid
    for out in (data.g.to_numpy() == g for g in range(6)):
        sums.append(tested[out] @ (y[out] - sm.OLS(y[~out], x[~out]).fit().predict(x[out])))
    drawn = np.array(list(itertools.product([-1, 1], repeat=6))) @ sums
    expected = drawn**2 / (6 / 5 * 79 / 78 * np.dot(sums, sums))
    test = glm.bootstrap_test("x", method=JACKKNIFE, statistic="lm", **RUN)
    assert_allclose(np.sort(test.boot_statistics), np.sort(expected), 1e-6)


def test_the_summary_names_only_the_variants_that_have_a_name():
    def summary(**options):
        return str(LOGIT.bootstrap_test("x", **{"method": "score"} | RUN | options).summary())

    assert "(WCLR-C)" in summary(statistic="t")
    assert "(WCLU-V)" in summary(statistic="t", cov_type="CR3", restricted=False)
    assert "(WCLR-B)" in summary(method=JACKKNIFE, cov_type="CR3")
    assert "WCL" not in summary() + summary(statistic="t", cluster=None)


@pytest.mark.parametrize(
    ("null", "tail"), [("x", "two-sided"), ("x", "larger"), ("x, z", "larger")]
)
def test_few_clusters_are_cross_checked(null, tail):
    test = LOGIT.bootstrap_test(null, alternative=tail, **RUN)
    named = LOGIT.bootstrap_test(
        null, alternative=tail, method=be.Score("auto", "jackknife"), **RUN
    )
    assert test.cross_checks.to_dict() == {"WCLR-S": named.pvalue}


def test_the_option_is_stored_and_older_schemes_lack_it(tmp_path):
    LOGIT.bootstrap_test("x", method=JACKKNIFE, **RUN).save(tmp_path / "test.boot")
    assert be.load(tmp_path / "test.boot").dgp.method == JACKKNIFE
    older = be.Score("webb")
    del vars(older)["transform"]
    assert repr(pickle.loads(pickle.dumps(older))) == "Score(weights='webb')"


def test_refusals():
    with pytest.raises(be.BootstrapError, match="transform"):
        be.Score(transform="hc2")
    tobit = be.BootstrapTobit.from_formula("y ~ x", clustered().assign(y=lambda d: d.y.clip(0)))
    with pytest.raises(be.BootstrapError, match="is for probit, logit and GLMs"):
        tobit.bootstrap_test("x", method=JACKKNIFE, **RUN)
    res = sm.Logit.from_formula("y ~ x", DATA.assign(x=DATA.x * (DATA.g == 0))).fit(disp=False)
    with pytest.raises(be.BootstrapError, match="without one particular cluster"):
        res.bootstrap_test("x", cov_type="CR3", statistic="t", **RUN)
