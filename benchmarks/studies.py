"""A size study against one test with as many replications in all."""

from functools import partial

import statsmodels.api as sm
from harness import Race
from models import binary_fit
from regression import regression

import bootstrap_econ as be


def study(method, clusters=None):
    model, groups = regression(100, 4, clusters)
    res = binary_fit(sm.Probit, 100, 4) if method == "parametric" else model.fit()
    return (
        partial(be.size_study, res, "x1", methods=[method], cluster=groups, rng=1),
        partial(be.bootstrap_test, res, "x1", method=method, cluster=groups, reps=399_000, rng=1),
    )


RACES = [
    Race(
        f"size study, n=100, 1,000 by 399: {name}",
        "one test of 399,000",
        0.33,
        partial(study, *how),
        rounds=1 if name == "probit" else 3,
    )
    for name, how in {
        "wild": ["wild"],
        "20 clusters": ["wild", 20],
        "residual": ["residual"],
        "pairs": ["pairs"],
        "probit": ["parametric"],
    }.items()
]
