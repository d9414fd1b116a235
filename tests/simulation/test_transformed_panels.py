"""Size and power of the default test after linearmodels' estimators on transformed panels."""

import linearmodels as lm
import numpy as np
import pandas as pd
import pytest

import bootstrap_econ as be
from bootstrap_econ.errors import ignoring

pytestmark = pytest.mark.slow
RUNS, ENTITIES, PERIODS = 600, 25, 5


def panel(rng):
    """Draw random effects, a persistent regressor, and errors whose variance depends on it."""
    shape = ENTITIES, PERIODS
    x = rng.normal(size=(ENTITIES, 1)) + rng.normal(size=shape).cumsum(axis=1) / 2
    y = rng.normal(size=(ENTITIES, 1)) + np.sqrt(0.5 + x**2 / 2) * rng.normal(size=shape)
    index = pd.MultiIndex.from_product(map(range, shape))
    return pd.DataFrame({"y": y.ravel(), "x": x.ravel(), "const": 1.0}, index)


@pytest.mark.parametrize("model", [lm.RandomEffects, lm.FirstDifferenceOLS])
def test_size_and_power(model):
    rng, pvalues = np.random.default_rng(0), []
    columns = ["x"] if model is lm.FirstDifferenceOLS else ["const", "x"]
    for run in range(RUNS):
        data = panel(rng)
        res = model(data.y, data[columns]).fit()
        with ignoring(be.BootstrapWarning):
            wrapper = be.wrap(res)
            tests = [wrapper.bootstrap_test(null, reps=199, rng=run) for null in ("x", "x = 0.75")]
        pvalues.append([*(test.pvalue for test in tests), res.pvalues["x"]])
    size, power, asymptotic = (np.array(pvalues) < 0.05).mean(axis=0)
    print(
        f"{model.__name__}: size {size:.3f}, power {power:.3f}, the fit's own size {asymptotic:.3f}"
    )
    assert abs(size - 0.05) < 3 * np.sqrt(0.05 * 0.95 / RUNS)
    assert power > 0.3
