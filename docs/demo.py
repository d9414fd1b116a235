"""The README's example: does its cost matter to the choice of a way to travel?"""

import statsmodels.api as sm
import statsmodels.formula.api as smf

import bootstrap_econ  # noqa: F401  (gives fitted results their bootstrap_test method)

if __name__ == "__main__":
    trips = sm.datasets.modechoice.load_pandas().data
    res = smf.ols("choice ~ ttme + gc", trips).fit()
    print(res.bootstrap_test("gc = 0", cluster="individual", rng=1).summary())
