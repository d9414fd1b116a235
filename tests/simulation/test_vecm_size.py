"""Size, power and coverage in error-correction models, beside the asymptotic figures."""

import numpy as np
import pandas as pd
import pytest
from statsmodels.tsa.vector_ar.var_model import ma_rep
from statsmodels.tsa.vector_ar.vecm import VECM

import bootstrap_econ as be
from tests.support.cointegrated import IMPACT, SHORT_RUN, pair

TRIALS = 250
DESIGNS = {"short": (50, 0.4, 1.0), "near one": (100, 0.07, 1.0), "break": (100, 0.3, 3.0)}


def trial(rng, rows, speed, late_scale):
    """Return whether the bootstrap and statsmodels reject, or the share of bands that miss."""
    res = VECM(pair(rng, rows, speed, late_scale), deterministic="ci").fit()
    model, options = be.wrap(res), {"reps": 199, "rng": rng}

    def rejects(null, asymptotic):
        return model.bootstrap_test(null, **options).pvalue < 0.05, asymptotic

    found = {
        "size alpha": rejects("x:ec1 = 0", res.pvalues_alpha[1, 0] < 0.05),
        "size beta": rejects("ec1:x = -1", abs(res.beta[1, 0] + 1) > 1.96 * res.stderr_beta[1, 0]),
        "size Granger": (
            be.granger_test(model, "x", **options).pvalue < 0.05,
            res.test_granger_causality("x").pvalue < 0.05,
        ),
        "power alpha": rejects("y:ec1 = 0", res.pvalues_alpha[0, 0] < 0.05),
    }
    if rows == 50:
        ratio = model.bootstrap_test("ec1:x = -1", statistic="lr", reps=19, rng=rng)
        found["size beta LR"] = ratio.pvalue < 0.05, ratio.asymptotic_pvalue < 0.05
    lags = np.array([np.eye(2) + [[-speed, speed], [0, 0]] + SHORT_RUN, -SHORT_RUN])
    truth = (ma_rep(lags, 8) @ IMPACT * np.sqrt(0.75 + 0.25 * late_scale**2))[1:]
    bands, theirs = be.irf_bands(model, 8, **options), res.irf(8)
    found["bands miss"] = (
        np.mean((truth < bands.lower[1:]) | (truth > bands.upper[1:])),
        np.mean(abs(theirs.orth_irfs[1:] - truth) > 1.96 * theirs.stderr(orth=True)[1:]),
    )
    return found


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("design", DESIGNS)
def test_the_bootstrap_is_nearer_its_level_than_the_asymptotic_tests(design):
    rng = np.random.default_rng(1)
    trials = [trial(rng, *DESIGNS[design]) for _ in range(TRIALS)]
    means = {name: np.mean([each[name] for each in trials], axis=0) for name in trials[0]}
    rates = pd.DataFrame(means, index=["bootstrap", "asymptotic"]).T
    print(design, (100 * rates).round(1), sep="\n")
    sizes = rates.filter(like="size", axis=0)
    assert abs(sizes.bootstrap - 0.05).mean() < abs(sizes.asymptotic - 0.05).mean()
    assert rates.bootstrap["bands miss"] < rates.asymptotic["bands miss"]
    assert rates.bootstrap["power alpha"] > 2 * rates.bootstrap["size alpha"]
    # The goal of 8%, and two simulation errors.
    assert (sizes.bootstrap < 0.08 + 2 * np.sqrt(0.08 * 0.92 / TRIALS)).all()
