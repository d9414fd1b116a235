"""A test and its interval with many absorbed effects, against linearmodels' fit of the model."""

import numpy as np
import pandas as pd
from harness import Race
from linearmodels import PanelOLS

import bootstrap_econ as be

ROWS, COLUMNS, EFFECTS, CLUSTERS = 1_000_000, 10, 10_000, 50


def absorbed(nested=False):
    rng = np.random.default_rng(0)
    index = pd.MultiIndex.from_product([range(EFFECTS), range(ROWS // EFFECTS)])
    exog = pd.DataFrame(rng.standard_normal((ROWS, COLUMNS)), index).add_prefix("x")
    endog = pd.Series(rng.standard_normal(ROWS), index, name="y")
    groups = index.codes[0] % CLUSTERS if nested else rng.integers(CLUSTERS, size=ROWS)
    model, clusters = PanelOLS(endog, exog, entity_effects=True), pd.Series(groups, index)

    def peer():
        return model.fit(cov_type="clustered", clusters=clusters).std_errors

    res = model.fit(cov_type="clustered", clusters=clusters)

    def ours():
        wrapper = be.wrap(res)
        return wrapper.bootstrap_test("x1", rng=1), wrapper.bootstrap_conf_int("x1", rng=1)

    return ours, peer


NAME = "absorbed, n=1,000,000, 10,000 effects"
RACES = [
    Race(f"{NAME} across clusters", "PanelOLS.fit", 1, absorbed),
    Race(f"{NAME} within clusters", "PanelOLS.fit", 1, lambda: absorbed(True)),
]
PEAKS = [(f"{NAME} across clusters", 4 * 8 * ROWS * COLUMNS // 10**6, lambda: absorbed()[0])]
