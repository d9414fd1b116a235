"""The README's example: does capital matter for investment, with only 11 firms?"""

import statsmodels.api as sm
import statsmodels.formula.api as smf

import bootstrap_econ  # noqa: F401  (gives fitted results their bootstrap_test method)

if __name__ == "__main__":
    firms = sm.datasets.grunfeld.load_pandas().data
    res = smf.ols("invest ~ value + capital", firms).fit()
    print(res.bootstrap_test("capital = 0", cluster="firm", rng=1).summary())
