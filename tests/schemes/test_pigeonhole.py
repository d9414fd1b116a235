"""The pigeonhole bootstrap of two-way clusters."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import bootstrap_econ as be
from tests.support.fits import IV, LOGIT, OLS, plain
from tests.support.helpers import FAILURES, assert_crossings, assert_refits, true_value, wald


@FAILURES
@pytest.mark.parametrize("model", [OLS, IV, LOGIT], ids=str)
def test_pigeonhole_refits(model):
    row = np.eye(3)[1:2]
    test = model.bootstrap_test(
        row, cluster=["g", "h"], method="pairs", statistic="t", reps=19, rng=1
    )
    assert "pigeonhole" in str(test)
    assert_refits(
        test,
        lambda sample: wald(*plain(model, sample, "cluster"), row, true_value(test, row, 0)),
        1,
        1e-6,
    )
    twice = model.bootstrap_test(
        row, cluster=["g", "h"], method="pairs", statistic="t", iterate="fdb", reps=19, rng=1
    )
    assert twice.single_pvalue == test.pvalue


@FAILURES
def test_a_pigeonhole_sample_is_a_grid_of_drawn_rows_and_columns():
    data = pd.DataFrame(
        {"g": np.arange(30) // 6, "h": np.arange(30) % 6, "y": np.arange(30.0) ** 1.5}
    )
    model = be.BootstrapOLS.from_formula("y ~ g + h", data)
    drawn = []
    for sample in model.dgp(method="pairs", cluster=["g", "h"]).sample(300, 1):
        cells = pd.DataFrame(
            np.hstack([sample.groups, sample.exog[:, 1:]]), columns=["i", "j", "g", "h"]
        )
        assert (len(cells.drop_duplicates(["i", "j"])), cells.i.nunique(), cells.j.nunique()) == (
            30,
            5,
            6,
        )
        assert cells.groupby("i").g.nunique().max() == cells.groupby("j").h.nunique().max() == 1
        drawn.append([(cells.g == 4).sum() / 6, (cells.h == 5).sum() / 5])
    assert_allclose(np.mean(drawn, axis=0), 1, atol=0.15)
    assert_crossings(OLS, "x", 1e-6, cluster=["g", "h"], method="pairs")
