"""The fast double and double bootstraps, and the second-level DGPs that they estimate."""

import numpy as np
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose
from scipy import stats

import bootstrap_econ as be
from tests.support import definitions as plain
from tests.support.definitions import NULL

DATA = plain.regression_data(20)
EXOG = DATA[["a", "b", "x"]].to_numpy()
MODEL = be.BootstrapOLS.from_formula("y ~ 0 + a + b + x", DATA)
each_tail = pytest.mark.parametrize("tail", ["larger", "smaller", "symmetric", "equal-tail"])


def statistic_of(y):
    """Return a statistic that is far from pivotal, so that iteration changes its P value."""
    return np.median(y, axis=-1) - 0.2 * np.abs(y).max(axis=-1) + y[..., 0] / 2 + y.mean(-1) / 99


def iterated(model, reps, observed=0.0, **options):
    """Return a test, its first-level samples, and the second-level ones that it made."""
    seen = []

    def statistic(sample):
        seen.append(sample)
        return observed if np.allclose(sample.endog, seen[0].endog) else statistic_of(sample.endog)

    test = be.custom_test(model, statistic, reps=reps, rng=1, **options)
    first = plain.draw(test.dgp, reps)
    known = np.vstack([seen[0].endog, plain.stack(first)])
    return test, first, [own for own in seen if np.abs(known - own.endog).max(axis=1).min() > 1e-9]


def fast_double(observed, first, second):
    """Return Davidson and MacKinnon's P value for the upper tail."""
    quantile = np.sort(second)[::-1][min(np.sum(first > observed), len(second) - 1)]
    return np.mean(first > quantile)


@each_tail
@pytest.mark.parametrize("observed", [-50.0, -4.0, 1.0, 50.0])
def test_the_fast_double_bootstrap_counts_the_first_level_beyond_a_second_level_quantile(
    tail, observed
):
    options = {"hypothesis": f"x = {NULL}", "method": "residual", "alternative": tail}
    test, first, second = iterated(MODEL, 99, observed, iterate="fdb", **options)
    values = test.statistic, statistic_of(plain.stack(first)), statistic_of(plain.stack(second))
    larger, smaller = fast_double(*values), fast_double(*map(np.negative, values))
    expected = {
        "larger": larger,
        "smaller": smaller,
        "symmetric": fast_double(*map(np.abs, values)),
        "equal-tail": min(1, 2 * min(larger, smaller)),
    }
    assert_allclose(test.pvalue, expected[tail])


@each_tail
def test_the_double_bootstrap_is_the_share_of_inner_pvalues_below_the_outer_one(tail):
    options = {"hypothesis": f"x = {NULL}", "method": be.Wild("rademacher", "none")}
    test, first, second = iterated(
        MODEL, 39, -3.0, iterate="double", inner_reps=39, alternative=tail, **options
    )
    change, sides = np.abs if tail == "symmetric" else np.positive, 1 + (tail == "equal-tail")
    second, below, counted = plain.stack(second), [], 0
    for y in plain.stack(first):
        fit = plain.least_squares(y, EXOG, NULL)
        own = second[np.isclose(np.abs(second - fit.fitted), np.abs(fit.resid)).all(axis=1)]
        inner, outer = change(statistic_of(own)), change(statistic_of(y))
        larger, smaller = np.sum(inner > outer), np.sum(inner < outer)
        extreme = {"smaller": smaller, "equal-tail": min(larger, smaller)}.get(tail, larger)
        # An inner bootstrap may stop early only if the rest could not change its answer.
        least, most = sides * extreme / 39, sides * (extreme + 39 - len(own)) / 39
        assert (least < test.single_pvalue) == (most < test.single_pvalue)
        below.append(most < test.single_pvalue)
        counted += len(own)
    assert counted == len(second)
    assert 0 < test.pvalue < 1
    assert_allclose(test.pvalue, np.mean(below))


def pairs_of_levels(model, reps=60, **options):
    return zip(*iterated(model, reps, iterate="fdb", **options)[1:], strict=True)


@pytest.mark.parametrize("method", ["residual", "wild", "parametric", "pairs", "block", "sieve"])
def test_the_second_level_estimates_the_restricted_dgp_again_from_each_sample(method):
    scheme = {
        "wild": be.Wild("mammen"),
        "parametric": be.Parametric(stats.bernoulli(0.5)),
        "block": be.Block(4, "circular"),
        "sieve": be.Sieve(1),
    }.get(method, method)
    for first, second in pairs_of_levels(MODEL, 19, hypothesis=f"x = {NULL}", method=scheme):
        fit = plain.least_squares(first.endog, first.exog, NULL)
        errors, pool = second.endog - second.exog @ fit.params, plain.residual_pool(fit)
        if method == "wild":
            errors, pool = errors / plain.wild_residuals(fit), plain.MAMMEN
        elif method == "parametric":
            errors, pool = np.abs(errors), [np.sqrt(fit.resid @ fit.resid / 18)]
        elif method == "pairs":
            errors = np.column_stack([errors, second.exog])
            pool = np.column_stack([plain.least_squares(first.endog, first.exog).resid, first.exog])
        elif method == "sieve":
            root = sm.regression.linear_model.burg(pool, 1)[0]
            errors = plain.filtered(errors, root)[1:]
            pool = plain.centred(plain.filtered(pool, root)[1:])
        plain.locate(errors, pool)


@pytest.mark.parametrize(
    "method",
    ["residual", "wild", "parametric", be.Block(4), be.Block(4, "circular"), be.Sieve(2)],
    ids=["residual", "wild", "parametric", "moving", "circular", "sieve"],
)
def test_dgps_estimated_in_a_batch_are_those_estimated_one_at_a_time(method):
    prepared = MODEL.bootstrap_test(f"x = {NULL}", method=method, reps=19, rng=1)._prepared
    estimator, rng = prepared.dgp_estimator, np.random.default_rng(0)
    first, second = prepared.sampler.draw(rng, 0, 3), estimator.inner_sampler.draw(rng, 0, 3)

    def second_level(members):
        dgps = estimator.fit(prepared.generator.simulate(first[members]))
        return dgps.simulate(second[members]).endog

    assert_allclose(second_level([0, 1, 2]), np.vstack([second_level([at]) for at in range(3)]))


def test_the_second_level_of_an_autoregression_is_recursive_with_its_own_estimates():
    model = be.BootstrapAR.from_formula("y ~ 1", DATA, lags=1)
    for first, second in pairs_of_levels(model, 19, method="residual"):
        fit = plain.least_squares(first.endog[1:], sm.add_constant(first.endog[:-1]))
        errors = second.endog[1:] - sm.add_constant(second.endog[:-1]) @ fit.params
        assert second.endog[0] == DATA.y[0]
        plain.locate(errors, plain.residual_pool(fit))


def test_the_second_level_of_a_glm_takes_the_mean_and_dispersion_of_each_sample():
    family = sm.families.Gamma(sm.families.links.Log())
    y = np.random.default_rng(0).gamma(8, np.exp(DATA.x[:8]))
    model = be.wrap(sm.GLM(y, sm.add_constant(DATA.x[:8]), family).fit())
    shares = []
    for first, second in pairs_of_levels(model, 299, hypothesis=f"x = {NULL}", method="parametric"):
        known = np.exp(NULL * first.exog[:, 1])
        mean = known * np.mean(first.endog / known)
        dispersion = ((first.endog / mean - 1) ** 2).sum() / 7
        shares.append(stats.gamma.cdf(second.endog, 1 / dispersion, scale=mean * dispersion))
    plain.assert_uniform(np.array(shares))
