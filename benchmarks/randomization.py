"""A randomization test of the t statistic, against pyfixest's."""

import numpy as np
import pandas as pd
from harness import Race

import bootstrap_econ as be


def placebos():
    import pyfixest

    rng = np.random.default_rng(0)
    data = pd.DataFrame(rng.standard_normal((2000, 4)), columns=["y", "a", "b", "c"])
    data["firm"], data["year"] = np.divmod(np.arange(2000), 40)
    data["d"] = 1.0 * (data.firm < 20)
    peer = pyfixest.feols("y ~ d + a + b + c | year", data, vcov={"CRV1": "firm"})
    model = be.BootstrapOLS.from_formula("y ~ d + a + b + c", data, absorb="year")
    return (
        lambda: be.randomization_test(model, "d", cluster="firm", reps=999, rng=1),
        lambda: peer.ritest("d", cluster="firm", reps=50, type="randomization-t", rng=rng),
    )


RACES = [
    Race("randomization t test, n=2,000, G=50, B=999", "pyfixest's ritest", 10, placebos, 999 / 50)
]
