"""The test of the cointegration rank, against a loop of statsmodels' refits."""

import numpy as np
from harness import Race
from statsmodels.tsa.vector_ar.vecm import VECM

import bootstrap_econ as be

REPS, PEER_REPS = 999, 37


def walks():
    return np.random.default_rng(0).standard_normal((200, 3)).cumsum(axis=0)


def rank_test():
    data, rng = walks(), np.random.default_rng(1)

    def fit(levels, rank):
        return VECM(levels, coint_rank=rank, deterministic="co").fit()

    def peer():
        for rank in range(3):
            null = fit(data, rank)
            (first, second), resid = null.var_rep, null.resid
            for _ in range(PEER_REPS):
                sample = data.copy()
                drive = null.det_coef.T + resid * rng.choice([-1, 1], (len(resid), 1))
                for t in range(2, len(data)):
                    sample[t] = first @ sample[t - 1] + second @ sample[t - 2] + drive[t - 2]
                yield 2 * (fit(sample, 3).llf - fit(sample, rank).llf)

    def ours():
        return be.coint_rank_test(data, deterministic="co", reps=REPS, rng=1)

    return ours, lambda: list(peer())


def at_scale(reps):
    data = walks()
    return lambda: be.coint_rank_test(data, reps=reps, rng=1, progress=False)


NAME = "cointegration rank, 3 series, n=200"
RACES = [Race(NAME, "statsmodels", 30, rank_test, REPS / PEER_REPS)]
PEAKS = [(f"{NAME}, B={reps:,}", 20, lambda reps=reps: at_scale(reps)) for reps in (999, 49_999)]
