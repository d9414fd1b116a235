"""Error-correction models against loops of statsmodels refits."""

import numpy as np
from harness import Race
from statsmodels.tsa.vector_ar.vecm import VECM

import bootstrap_econ as be

REPS, PEER_REPS = 999, 111


def bands():
    rng = np.random.default_rng(0)
    walks = rng.normal(size=(200, 2)).cumsum(axis=0)
    data = np.c_[walks.sum(axis=1) + rng.normal(size=200), walks]
    res = VECM(data, k_ar_diff=2, deterministic="co").fit()

    def refits():
        lags, resid, responses = np.hstack(res.var_rep[::-1]), res.resid, []
        for _ in range(PEER_REPS):
            sample, errors = data.copy(), resid[rng.integers(197, size=197)] + res.const.T
            for t in range(3, 200):
                sample[t] = lags @ sample[t - 3 : t].ravel() + errors[t - 3]
            responses.append(VECM(sample, k_ar_diff=2, deterministic="co").fit().irf(20).orth_irfs)
        return np.quantile(responses, [0.025, 0.975], axis=0)

    return lambda: be.irf_bands(res, 20, bias_correct=False, reps=REPS, rng=1).lower, refits


RACES = [
    Race("VECM bands, 3 series, n=200, B=999", "statsmodels refits", 30, bands, REPS / PEER_REPS),
]
