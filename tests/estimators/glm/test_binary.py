"""Probit and logit: against R, against statsmodels refits, and on awkward input."""

import itertools
import warnings

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose
from scipy import linalg

import bootstrap_econ as be
from tests.support.fits import WRAPPERS, sparse_dummy
from tests.support.helpers import (
    FAILURES,
    assert_refits,
    assert_same_test,
    binary,
    dataset,
    each_pair,
    first_sample,
    notes,
    reference,
    true_value,
    wald,
)

LINKS = {"logit": sm.families.links.Logit(), "probit": sm.families.links.Probit()}
NULLS = [
    (np.array([[0.0, 1, -1]]), np.array([-0.3])),
    (np.array([[0.0, 1, 0], [1, 0, 1]]), np.array([0.1, 0.2])),
]
each_link = pytest.mark.parametrize("link", WRAPPERS)


def votes(link):
    data = dataset("anes96")
    return WRAPPERS[link].from_formula("vote ~ selfLR + age + educ", data, offset=data.TVnews / 10)


def fitted(link, **options):
    return WRAPPERS[link].from_formula("y ~ x + z", binary(), offset="o", **options)


def ml(link, endog, exog, offset, **options):
    return WRAPPERS[link]._model_class(endog, exog, offset=offset).fit(disp=False, **options)


def restricted_ml(link, sample, matrix, value):
    base, free = np.linalg.pinv(matrix) @ value, linalg.null_space(matrix)
    res = ml(link, sample.endog, sample.exog @ free, sample.offset + sample.exog @ base)
    return base + free @ res.params, res.llf


def efficient_scores(link, sample, params, matrix):
    """Return each row's tested scores, net of the others, and their variance."""
    model = sm.GLM(
        sample.endog, sample.exog, sm.families.Binomial(LINKS[link]), offset=sample.offset
    )
    inverse = matrix @ np.linalg.inv(-model.hessian(params, observed=False))
    return model.score_obs(params) @ inverse.T, inverse @ matrix.T


def cluster_sums(scores, groups):
    return pd.DataFrame(scores).groupby(np.array(groups)).sum().to_numpy()


@each_link
def test_lr_and_lm_equal_r(link):
    model, expected = votes(link), reference("models")[link]
    for name in ("lr", "lm"):
        test = model.bootstrap_test("age, educ", statistic=name, reps=19)
        assert_allclose(test.statistic, expected[name], 1e-6)
    assert_allclose(test.dgp.params, [*expected["restricted"], 0, 0], 1e-6)


@pytest.mark.parametrize("cov", ["nonrobust", "HC0", "HC1", "HC2", "HC3", "cluster"])
def test_logit_wald_equals_r(cov):
    options = {"cov_type": cov, "cluster": "income" if cov == "cluster" else None, "reps": 19}
    model, expected = votes("logit"), reference("models")["logit"][cov]
    table = model.bootstrap_test(statistic="t", **options)
    assert_allclose(table.to_frame().statistic, expected["t"], 1e-6)
    joint = model.bootstrap_test("age, educ", statistic="wald", **options)
    assert_allclose(joint.statistic, expected["wald"], 1e-6)


@each_link
@pytest.mark.parametrize("cov", ["nonrobust", "HC0", "HC3", "cluster", "HAC"])
def test_the_fits_own_t_tests_are_reproduced(link, cov):
    keywords = {"cluster": {"groups": "g"}, "HAC": {"maxlags": 3}}.get(cov)
    model = fitted(link, cov_type=cov, cov_kwds=keywords)
    frame = model.results.bootstrap_test(statistic="t", reps=19, rng=1).to_frame()
    assert_allclose(frame.statistic, model.results.tvalues, 1e-6)
    assert_allclose(frame.asymptotic_pvalue, model.results.pvalues, 1e-5)


@each_pair(
    link=WRAPPERS,
    kind=[("lr", None), *itertools.product(["lm", "F"], ["nonrobust", "HC0", "cluster"])],
    scheme=[("parametric", True), ("parametric", False), ("pairs", None), (be.Block(5), None)],
)
def test_refits(link, kind, scheme):
    (name, cov), (method, restricted) = kind, scheme
    if cov == "cluster" and isinstance(method, be.Block):
        method = be.Pairs(nested=True)
    model = fitted(link)
    for matrix, stated in NULLS:
        test = model.bootstrap_test(
            (matrix, stated),
            statistic=name,
            cov_type=cov,
            cluster="g" if cov == "cluster" else None,
            method=method,
            restricted=restricted,
            reps=5,
            rng=3,
        )
        value = true_value(test, matrix, stated)
        assert_allclose(matrix @ test.dgp.params, value, atol=1e-12)

        def statistic(sample, matrix=matrix, value=value):
            keywords = {"cov_kwds": {"groups": np.array(sample.groups)}} if cov == "cluster" else {}
            arrays = sample.endog, sample.exog, sample.offset
            res = ml(link, *arrays, cov_type=cov or "nonrobust", **keywords)
            if name == "F":
                return wald(res.params, res.cov_params(), matrix, value) ** (3 - len(matrix))
            params, llf = restricted_ml(link, sample, matrix, value)
            if name == "lr":
                return 2 * (res.llf - llf)
            scores, variance = efficient_scores(link, sample, params, matrix)
            if cov == "cluster":
                sums, n = cluster_sums(scores, sample.groups), len(scores)
                variance = 12 / 11 * (n - 1) / (n - 3 + len(matrix)) * sums.T @ sums
            elif cov == "HC0":
                variance = scores.T @ scores
            return scores.sum(0) @ np.linalg.solve(variance, scores.sum(0))

        assert_refits(test, statistic, 3, rtol=1e-5)


@each_link
def test_the_score_bootstrap_equals_every_sign_pattern_by_hand(link):
    data, (matrix, value) = binary(groups=6), NULLS[0]
    model = WRAPPERS[link].from_formula("y ~ x + z", data, offset="o")
    test = model.bootstrap_test(NULLS[0], cluster="g", method=be.Score("rademacher"))
    sample = be.Sample(data.y.to_numpy(), model.results.model.exog, offset=data.o.to_numpy())
    params, _ = restricted_ml(link, sample, matrix, value)
    sums = cluster_sums(efficient_scores(link, sample, params, matrix)[0], data.g)[:, 0]
    signs = np.array(list(itertools.product([-1, 1], repeat=6)))
    plain = (signs @ sums) ** 2 / (6 / 5 * 119 / 118 * sums @ sums)
    assert_allclose(np.sort(test.boot_statistics), np.sort(plain), 1e-6)
    assert_allclose(test.statistic, plain[-1], 1e-6)
    with pytest.raises(be.BootstrapError, match="no samples"):
        first_sample(test.dgp)


def test_score_wald_statistics_are_those_of_one_scoring_step():
    data = binary(groups=6)
    model = be.BootstrapLogit.from_formula("y ~ x + z", data)
    test = model.bootstrap_test("x", cluster="g", method=be.Score("rademacher"), statistic="t")
    exog = model.results.model.exog
    p = model.results.model.cdf(exog @ test.dgp.params)
    plain = [
        sm.WLS((data.y - p) / (p * (1 - p)) * np.array(signs)[data.g], exog, p * (1 - p))
        .fit(cov_type="cluster", cov_kwds={"groups": data.g})
        .tvalues.iloc[1]
        for signs in itertools.product([-1, 1], repeat=6)
    ]
    assert_allclose(np.sort(test.boot_statistics), np.sort(plain), 1e-6)


@each_link
def test_defaults(link):
    plain = fitted(link).bootstrap_test("x", rng=1)
    assert (plain.dgp.method, plain.reps, plain._report.statistic) == (be.Parametric(), 999, "LR")
    test = fitted(link, cov_type="cluster", cov_kwds={"groups": "g"}).bootstrap_test("x")
    assert (test.dgp.method, test._report.statistic) == (be.Score("rademacher"), "LM")
    root = fitted(link).bootstrap_test("x", alternative="larger", rng=1)
    assert_allclose(root.boot_statistics**2, plain.boot_statistics, atol=1e-8)
    assert np.sign(root.statistic) == np.sign(fitted(link).params["x"])


@each_link
def test_k_steps_are_newtons_and_approach_full_convergence(link):
    options = {"hypothesis": "x", "reps": 99, "rng": 1}
    full = fitted(link).bootstrap_test(**options).boot_statistics
    gaps = [
        np.abs(fitted(link, newton_steps=k).bootstrap_test(**options).boot_statistics - full).max()
        for k in (1, 2, 3)
    ]
    assert gaps[0] > 5 * gaps[1] > 25 * gaps[2]
    test = fitted(link, newton_steps=1).bootstrap_test(statistic="t", **options)

    def statistic(sample):
        model = WRAPPERS[link]._model_class(sample.endog, sample.exog, offset=sample.offset)
        start = test.dgp.params.to_numpy()
        params = start - np.linalg.solve(model.hessian(start), model.score(start))
        return params[1] / np.sqrt(np.linalg.inv(-model.hessian(params))[1, 1])

    assert_refits(test, statistic, 1, rtol=1e-6)


@each_link
def test_separation_in_replications_is_counted(link):
    model = WRAPPERS[link].from_formula("y ~ d", sparse_dummy([0, 1, 1]))
    lr = model.bootstrap_test("d", reps=199, rng=1)
    samples = list(lr.dgp.sample(199, 1))
    separated = sum(min(np.ptp(s.endog[:3]), np.ptp(s.endog[3:])) == 0 for s in samples)
    assert f"{separated} of 199 replications showed separation" in notes(lr)

    def saturated(y):
        return sum(count * np.log(count / len(y)) for count in (y.sum(), (1 - y).sum()) if count)

    def limit(sample):
        return 2 * (
            saturated(sample.endog[:3]) + saturated(sample.endog[3:]) - saturated(sample.endog)
        )

    assert_refits(lr, limit, 1, rtol=1e-6)
    with pytest.warns(be.BootstrapWarning, match="separation"):
        assert model.bootstrap_test("d", statistic="t", reps=199, rng=1).failed == separated


@each_link
def test_separation_in_the_data_is_explained(link):
    data = sparse_dummy([1, 1, 1])
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        # BFGS reports convergence here.
        res = WRAPPERS[link]._model_class.from_formula("y ~ d", data).fit(method="bfgs", disp=False)
    assert "The data show separation" in notes(res.bootstrap_test("d", reps=99))
    for options in ({"statistic": "t"}, {"restricted": False}, {"method": "pairs"}):
        with pytest.raises(be.BootstrapError, match="separation"):
            res.bootstrap_test("d", **options)


def test_a_narrow_margin_of_separation_is_still_found():
    model = be.BootstrapProbit.from_formula("GRADE ~ GPA + TUCE + PSI", dataset("spector"))
    assert model.bootstrap_test("PSI", rng=1).failed == 0


@FAILURES
def test_offsets_follow_their_rows():
    data = binary()
    sample = first_sample(fitted("logit").dgp(method="pairs"))
    rows = data.set_index("x").loc[sample.exog[:, 1]]
    assert_allclose([sample.offset, sample.endog], [rows.o, rows.y])


@each_link
def test_an_offset_is_a_known_coefficient(link):
    data = binary()
    moved = WRAPPERS[link].from_formula("y ~ x + z", data, offset=0.3 * data.x)
    assert_same_test(
        moved.bootstrap_test("x = 0", reps=99, rng=1),
        WRAPPERS[link].from_formula("y ~ x + z", data).bootstrap_test("x = 0.3", reps=99, rng=1),
        rtol=1e-6,
    )


@each_link
def test_a_null_that_fixes_every_parameter(link):
    model = WRAPPERS[link].from_formula("y ~ 0 + x", binary())
    assert_allclose(
        model.bootstrap_test("x = 0", reps=19).statistic,
        2 * (model.results.llf - 120 * np.log(0.5)),
    )


def test_fits_that_are_refused():
    data = binary()
    model = sm.Logit.from_formula("y ~ x + z", data)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        fits = {
            "not converged": model.fit(method="nm", maxiter=2, disp=False),
            "regularized": model.fit_regularized(alpha=1, disp=False),
        }
    with pytest.raises(be.BootstrapError, match="zeros and ones|0 and 1|do not make"):
        be.BootstrapProbit.from_formula("o ~ x", data)
    for message, res in fits.items():
        with pytest.raises(be.BootstrapError, match=message):
            res.bootstrap_test("x")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"method": "wild"}, "cannot be rebuilt.*'parametric', 'score', 'pairs' or 'block'"),
        ({"method": "residual"}, "does not suit Logit"),
        ({"method": "sieve"}, "does not suit Logit"),
        ({"method": "pairs", "restricted": True}, "as they are"),
        ({"method": "score", "statistic": "lr"}, "needs refits"),
        ({"method": "score", "cov_type": "nonrobust"}, "HC or cluster"),
        ({"cov_type": "CR2", "cluster": "g"}, "linear least squares"),
        ({"recursive": True}, "needs lags"),
    ],
)
def test_choices_that_are_refused(options, message):
    with pytest.raises(be.BootstrapError, match=message):
        fitted("logit").bootstrap_test("x", **options)
