"""Fits of counts and shares that are not the usual rows of data."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
import statsmodels.formula.api as smf
from scipy import stats

import bootstrap_econ as be
from tests.support.helpers import DOUBTS, assert_same_test
from tests.support.readings import survey

# statsmodels takes a table that it fits exactly for a case of separation.
pytestmark = [DOUBTS, pytest.mark.filterwarnings("ignore:::statsmodels")]


def table(wins, losses):
    data = pd.DataFrame({"wins": wins, "losses": losses, "treated": [0, 1]})
    return smf.glm("wins + losses ~ treated", data, family=sm.families.Binomial()).fit()


def test_two_rows_of_successes_and_failures():
    counts = np.array([[12, 28], [21, 19]])
    test = table(*counts.T).bootstrap_test("treated", reps=9999, rng=1)

    def ratio(first, second):
        cells = np.array([first, 40 - first, second, 40 - second])
        share = (first + second) / 80
        expected = 40 * np.array([share, 1 - share, share, 1 - share])
        return 2 * (cells * np.log(cells.clip(1e-300) / expected.clip(1e-300))).sum(axis=0)

    expected = stats.chi2_contingency(counts, correction=False, lambda_="log-likelihood")
    assert test.statistic == pytest.approx(expected.statistic)
    # The bootstrap's P value can be enumerated over all pairs of binomial counts.
    first, second = np.mgrid[:41, :41]
    chances = stats.binom.pmf(first, 40, 33 / 80) * stats.binom.pmf(second, 40, 33 / 80)
    exact = chances[ratio(first, second) >= test.statistic - 1e-9].sum()
    assert test.pvalue == pytest.approx(exact, abs=0.007)


def test_a_table_with_equal_shares():
    assert table([10, 20], [30, 60]).bootstrap_test("treated", rng=1).pvalue > 0.95


def test_two_counts_with_exposures():
    data = pd.DataFrame({"deaths": [30, 30], "years": [100.0, 180.0], "treated": [0, 1]})
    model = smf.glm("deaths ~ treated", data, family=sm.families.Poisson(), exposure=data.years)
    res = model.fit()
    assert res.bootstrap_test("treated", rng=1).statistic == pytest.approx(res.null_deviance)
    low, high = res.bootstrap_conf_int("treated", reps=199, rng=1)["treated"].intervals[0]
    assert (low, high) == pytest.approx(tuple(res.conf_int().loc["treated"]), abs=0.1)


@pytest.mark.parametrize("option", [{"method": "pairs"}, {"method": "score"}, {"cov_type": "HC1"}])
def test_a_saturated_table_has_no_residuals_to_resample(option):
    with pytest.raises(be.BootstrapError, match="a parameter for every row"):
        table([12, 21], [28, 19]).bootstrap_test("treated", **option)


@pytest.mark.parametrize("cluster", [None, "firm"])
def test_a_fractional_logit_is_a_binomial_quasi_likelihood(cluster):
    data = survey().eval("share = wins / 10")
    res = smf.logit("share ~ x", data).fit(disp=False, cov_type="HC0")
    glm = smf.glm("share ~ x", data, family=sm.families.Binomial()).fit(cov_type="HC0")
    test = res.bootstrap_test("x", cluster=cluster, reps=99, rng=1)
    assert test.dgp.method.name == "score"
    assert_same_test(test, glm.bootstrap_test("x", cluster=cluster, reps=99, rng=1), 1e-6)
    wald = be.BootstrapLogit.from_formula("share ~ x", data, cov_type="HC0").bootstrap_test(
        "x", statistic="t", reps=9
    )
    assert wald.statistic == pytest.approx(res.tvalues["x"])
    with pytest.raises(be.BootstrapError, match="not counts"):
        res.bootstrap_test("x", method="parametric")
