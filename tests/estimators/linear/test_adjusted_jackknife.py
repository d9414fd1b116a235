"""Hansen's adjusted jackknife, against its definition by deletion and explicit weights."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import bootstrap_econ as be
from bootstrap_econ.estimators.linear.adjusted_jackknife import adjusted_jackknife
from bootstrap_econ.numerics.partition import Partition


def jackknife(res, matrix, groups, **options):
    model = be.BootstrapOLS(res, **options)._fit.estimator
    clusters = None if groups is None else Partition.of(np.asarray(groups))
    return adjusted_jackknife(model, np.array(matrix, float), clusters)


def by_definition(y, exog, groups, combination):
    """Return v, a and K, from the weights that each deleted estimate puts on the rows."""
    combination = np.pad(combination, (0, exog.shape[1] - len(combination)))
    whole = combination @ np.linalg.pinv(exog, 1e-11)
    changes = np.array(
        [
            combination @ np.linalg.pinv(exog * (groups != group)[:, None], 1e-11) - whole
            for group in np.unique(groups)
        ]
    )
    gram = changes @ changes.T
    return (
        np.linalg.norm(changes @ y),
        np.sqrt(np.trace(gram) / (whole @ whole)),
        np.trace(gram) ** 2 / (gram**2).sum(),
    )


def figures(found, row=0):
    return found.std_error[row], found.scale[row], found.df[row]


def test_grunfeld(grunfeld):
    found = jackknife(grunfeld, [[0, 0, 1]], grunfeld.model.data.frame["firm"])
    assert_allclose(figures(found), [0.153652, 1.258171, 2.193249], atol=1e-6)
    assert_allclose(found.pvalue(), 0.1922, atol=5e-5)
    assert_allclose(found.pvalue(0, "larger"), 0.1922 / 2, atol=5e-5)
    for alternative, end in [("two-sided", 0), ("two-sided", 1), ("larger", 0), ("smaller", 1)]:
        assert_allclose(found.pvalue(found.interval(0.1, alternative)[0, end], alternative), 0.1)


def test_a_balanced_mean_has_the_usual_degrees_of_freedom():
    res = sm.OLS(np.random.default_rng(0).normal(size=35), np.ones(35)).fit()
    assert_allclose(figures(jackknife(res, [[1]], np.arange(35) % 7))[1:], [np.sqrt(7 / 6), 6])


@pytest.mark.parametrize("weighted", [False, True])
@pytest.mark.parametrize("absorb", ["", "unit", "year", "unit year", "crossed", "crossed cluster"])
@pytest.mark.parametrize("by", ["cluster", "row"])
def test_it_is_that_of_deleting_each_cluster(absorb, weighted, by):
    rng, nobs = np.random.default_rng(1), 60
    unit = rng.integers(14, size=nobs)
    sets = {"unit": unit, "cluster": unit // 2, "row": np.arange(nobs)}
    sets |= {"year": rng.integers(4, size=nobs), "crossed": rng.integers(17, size=nobs)}
    y, exog = rng.normal(size=nobs), rng.lognormal(size=(nobs, 2))
    weights = rng.uniform(0.2, 3, nobs) if weighted else np.ones(nobs)
    options = {"absorb": [sets[name] for name in absorb.split()]} if absorb else {}
    matrix = np.array([[1.0, 0], [2, -1]])
    res = (sm.WLS(y, exog, weights) if weighted else sm.OLS(y, exog)).fit()
    found = jackknife(res, matrix, None if by == "row" else sets[by], **options)
    full = np.column_stack([exog, *(pd.get_dummies(sets[name]) for name in absorb.split())])
    root = np.sqrt(weights)
    for row, combination in enumerate(matrix):
        expected = by_definition(y * root, full * root[:, None], sets[by], combination)
        assert_allclose(figures(found, row), expected, 1e-8)


@pytest.mark.parametrize("spill", [0, 1e-4])
def test_one_treated_cluster(spill):
    rng, groups = np.random.default_rng(2), np.arange(60) // 6
    treated = (groups == 0) + spill * rng.normal(size=60)
    exog = np.column_stack([treated, np.ones(60), rng.normal(size=60)])
    y = 50 * treated + rng.normal(size=60)
    found = jackknife(sm.OLS(y, exog).fit(), [[1, 0, 0]], groups)
    assert_allclose(figures(found), by_definition(y, exog, groups, [1.0]), 1e-6)
    assert found.essential[0] == (spill == 0)
    assert found.pvalue()[0] > 0.2 or spill


@given(st.integers(0, 999), st.floats(-6, 6))
def test_units_and_order_do_not_matter(seed, power):
    rng, groups = np.random.default_rng(seed), np.arange(40) % 7
    y, exog, order = rng.normal(size=40), rng.lognormal(size=(40, 3)), rng.permutation(40)
    first = jackknife(sm.OLS(y, exog).fit(), [[1, 0, 0]], groups)
    scaled = sm.OLS(y[order], exog[order] * [10**power, 1, 1e3]).fit()
    assert_allclose(jackknife(scaled, [[1, 0, 0]], -groups[order]).pvalue(), first.pvalue(), 1e-7)
