"""The bounds test, against a loop of statsmodels' refits of samples that are already made."""

import numpy as np
from harness import Race
from statsmodels.tsa.ardl import UECM

import bootstrap_econ as be

REPS, SHARE = 999, 27


def fit():
    walks = np.random.default_rng(0).standard_normal((200, 3)).cumsum(axis=0)
    return UECM(walks[:, 0], 2, walks[:, 1:], 2).fit()


def bounds():
    res = fit()
    tests = be.bounds_test(res, reps=REPS, rng=1).values()
    samples = [list(test.dgp.sample(REPS // SHARE, rng=1)) for test in tests]

    def peer():
        for tested, each in zip([[1, 2, 3], [1], [2, 3]], samples, strict=True):
            for sample in each:
                refit = UECM(sample.endog, 2, sample.exog, 2).fit()
                refit.f_test(np.eye(len(refit.params))[tested])

    return lambda: be.bounds_test(res, reps=REPS, rng=1), peer


def many(reps):
    res = fit()
    return lambda: be.bounds_test(res, reps=reps, rng=1)


NAME = "bounds test, 2 regressors, n=200"
RACES = [Race(NAME, "statsmodels", 50, bounds, SHARE)]
PEAKS = [(f"{NAME}, B={reps:,}", 40, lambda reps=reps: many(reps)) for reps in (9_999, 99_999)]
