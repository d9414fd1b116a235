"""The familywise error rate of fits with different rows."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm

import bootstrap_econ as be
from bootstrap_econ.inference.multiple import adjusted_pvalues
from tests.support.helpers import assert_rate, assert_size


def family(rng, clustered):
    """Return five fits of correlated outcomes, in which only the first has a slope."""
    g = np.arange(160) // 4 if clustered else np.arange(160)
    x = sm.add_constant(pd.Series(rng.normal(size=160)[g], name="x"))
    y = rng.normal(size=(5, 160)) + rng.normal(size=(5, 160))[:, g] + 2 * rng.normal(size=160)[g]
    y[0] += 2 * x.x
    # Two outcomes are missing at random, one lacks ten clusters, and two are for subgroups.
    row = np.arange(160)
    kept = [*(rng.random((2, 160)) > 0.2), row >= 40, row % 2 == 0, (row % 2 == 1) & (row < 120)]
    fits = [sm.OLS(column[rows], x[rows]).fit() for column, rows in zip(y, kept, strict=True)]
    return fits, pd.Series(g) if clustered else None


@pytest.mark.slow
@pytest.mark.parametrize(
    ("method", "clustered"), [("wild", True), ("pairs", True), ("wild", False)]
)
def test_familywise_error_with_unequal_rows(method, clustered):
    rng, found = np.random.default_rng(1), []
    for _ in range(1000):
        fits, cluster = family(rng, clustered)
        table = be.multiple_test(fits, "x", method=method, cluster=cluster, reps=399, rng=rng)
        balanced = adjusted_pvalues(list(table.values()), "bootstrap", True)
        adjusted, unadjusted = table.adjusted_pvalue.to_numpy(), table.pvalue.to_numpy()
        found.append([adjusted[1:].min(), balanced[1:].min(), unadjusted[1:].min(), adjusted[0]])
    adjusted, balanced, unadjusted, false = np.transpose(found)
    assert_size(adjusted, "Romano-Wolf", slack=0)
    assert_size(balanced, "balanced", slack=0)
    assert_rate(unadjusted, 0.1, 1, "unadjusted")
    assert_rate(false, 0.9, 1, "power")
