"""Data with an outcome of every kind, for the tests of how fits are read."""

import numpy as np
import pandas as pd

import bootstrap_econ as be


def survey(n=120, seed=3):
    rng = np.random.default_rng(seed)
    data = pd.DataFrame(rng.normal(size=(n, 4)), columns=["x", "z", "a", "b"])
    data["firm"], data["year"] = np.divmod(np.arange(n), 10)
    data["kind"] = rng.choice(list("pqrs"), n)
    data["size"] = rng.uniform(1, 3, n)
    data["e"] = data.a + data.b + rng.normal(size=n)
    data["y"] = 0.3 * data.x + rng.normal(size=n) + rng.normal(size=n // 10)[data.firm]
    data["visits"] = rng.poisson(np.exp(1 + 0.2 * data.x))
    data["cost"] = rng.gamma(4, data["size"] / 4)
    data["wins"] = rng.binomial(10, 0.4, n)
    data["losses"], data["choice"] = 10 - data.wins, rng.integers(1, 4, n)
    return data


def statistic(res, hypothesis="x", **options):
    return quick_test(res, hypothesis, **options).statistic


def quick_test(res, hypothesis="x", **options):
    return be.bootstrap_test(res, hypothesis, **{"reps": 3, "rng": 1} | options)
