"""Data and formulas for marginal effects, shared by the tests and by the reference script."""

import numpy as np
import pandas as pd
import statsmodels.api as sm
import statsmodels.formula.api as smf

import bootstrap_econ as be


def people(n=300, seed=0):
    rng = np.random.default_rng(seed)
    x, z, d = rng.normal(size=n), rng.uniform(1, 5, n), rng.integers(2, size=n)
    g = rng.choice(["east", "north", "west"], n)
    index = 0.5 * x - 0.2 * x**2 + 0.4 * np.log(z) + 0.5 * d - 0.4 * (g == "west")
    latent, years = index + rng.normal(size=n), rng.uniform(1, 3, n)
    mean = years * np.exp(index) * rng.gamma(2, 0.5, n)
    columns = {
        "y": latent,
        "works": (latent > 0.3) * 1,
        "count": rng.poisson(mean),
        "spending": mean,
        "hours": latent.clip(0, 2),
        "grade": np.digitize(latent, [-0.2, 1.0]),
        "years": years,
        "w": rng.uniform(0.5, 2, n),
        "copies": rng.integers(0, 4, n),
        "firm": np.arange(n) % 60,
    }
    return pd.DataFrame({"x": x, "z": z, "d": d, "g": g, **columns})


RIGHT = "x + I(x**2) + np.log(z) + d * x + C(g) * z"
FITS = {
    "OLS": lambda data: smf.ols(f"y ~ {RIGHT}", data).fit(),
    # The marginaleffects package would place knots anew in the changed data, so this one is fixed.
    "spline": lambda data: smf.logit(
        "works ~ bs(z, knots=[3], lower_bound=0, upper_bound=6) + x * d + z:x + g", data
    ).fit(disp=0),
    "probit": lambda data: smf.probit(f"works ~ {RIGHT}", data).fit(disp=0),
    "Poisson": lambda data: smf.poisson(f"count ~ {RIGHT}", data).fit(disp=0),
    "cloglog": lambda data: smf.glm(
        f"works ~ {RIGHT}", data, family=sm.families.Binomial(sm.families.links.CLogLog())
    ).fit(tol=1e-13),
    "negative binomial": lambda data: smf.negativebinomial(f"count ~ {RIGHT}", data).fit(
        method="newton", disp=0
    ),
    "MNLogit": lambda data: smf.mnlogit(f"grade ~ {RIGHT}", data).fit(disp=0),
}


def effects(res, variables=None, **options):
    """Return marginal effects with classical standard errors, from few replications."""
    defaults = {"reps": 19, "rng": 1, "cov_type": "nonrobust", "alpha": 0.1}
    return be.marginal_effects(res, variables, **defaults | options)


def by_differences(predict, data, weights=None):
    """Return the average effects of x and d on each column of some predictions."""
    slope = (predict(data.assign(x=data.x + 1e-4)) - predict(data.assign(x=data.x - 1e-4))) / 2e-4
    change = predict(data.assign(d=1)) - predict(data.assign(d=0))
    return np.average(np.stack([slope, change], axis=-1), axis=0, weights=weights).ravel()
