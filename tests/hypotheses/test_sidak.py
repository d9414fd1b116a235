"""Sidak's adjustment."""

import statsmodels.formula.api as smf
from numpy.testing import assert_allclose
from statsmodels.stats.multitest import multipletests

import bootstrap_econ as be
from tests.support.helpers import clustered, notes


def test_the_adjustment_is_statsmodels():
    res, nulls = smf.ols("y ~ x + z + w", clustered()).fit(), ["x", "z = 0.4", "w"]
    run = {"adjust": "sidak", "cluster": "g", "reps": 199, "rng": 1}
    table = be.multiple_test(res, nulls, **run)
    assert_allclose(table.adjusted_pvalue, multipletests(table.pvalue, method="sidak")[1])
    assert "P Sidak" in str(table.summary())
    assert "one-sided" not in notes(table)
    assert "one-sided" in notes(be.multiple_test(res, nulls, alternative="larger", **run))
