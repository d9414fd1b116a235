"""statsmodels' GMM fits."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose
from statsmodels.sandbox.regression import gmm

import bootstrap_econ as be
from tests.support.cases import table
from tests.support.helpers import notes

QUIET = {"optim_args": {"disp": 0, "gtol": 1e-9}}
pytestmark = pytest.mark.filterwarnings("ignore::RuntimeWarning:scipy")


def arrays():
    data = table()
    return (
        data.y,
        sm.add_constant(data[["x", "z", "e"]]),
        sm.add_constant(data[["x", "z", "a", "b"]]),
    )


class Curve(gmm.GMM):
    def momcond(self, params):
        resid = self.endog - params[0] - np.exp(self.exog @ params[1:])
        return self.instrument * resid[:, None]


@pytest.mark.parametrize(
    ("options", "label"),
    [
        ({}, "Iterated|[34]-step"),
        ({"maxiter": 2}, "Two-step"),
        ({"maxiter": 2, "wargs": {"centered": False, "ddof": "k_params"}}, "Two-step"),
        ({"maxiter": 2, "weights_method": "hac", "wargs": {"maxlag": 3}}, "Two-step"),
        ({"maxiter": 1, "has_optimal_weights": False}, "One-step"),
    ],
)
@pytest.mark.parametrize("kind", ["linear", "subclass"])
def test_statsmodels_fits(options, label, kind):
    data = table()
    if kind == "linear":
        res = gmm.LinearIVGMM(*arrays()).fit(**options)
    else:
        model = Curve(
            data.curve.to_numpy(),
            data[["z", "x"]].to_numpy(),
            sm.add_constant(data[["z", "x", "a"]].to_numpy()),
        )
        res = model.fit(np.array([1, 0.3, 0]), **options, **QUIET)
    wrapper = be.wrap(res)
    assert pd.Series(wrapper._fit.label).str.match(label).all()
    test = res.bootstrap_test(np.eye(len(res.params))[[1]], reps=9, rng=1)
    assert_allclose(test.statistic, res.tvalues[1], rtol=1e-3)
    assert test.dgp.method.name == ("block" if "weights_method" in options else "pairs")
    if label != "One-step":
        assert_allclose(be.overid_test(res, reps=9, rng=1).statistic, res.jtest()[0], rtol=2e-3)


def test_statsmodels_fits_that_cannot_be_repeated():
    model = gmm.LinearIVGMM(*arrays())
    assert "differ from the fit's" in notes(model.fit(maxiter=1).bootstrap_test("x", reps=9))
    for options, message in [
        ({"weights_method": "iid"}, "weights_method='iid'"),
        ({"maxiter": 1, "inv_weights": np.diag([1, 9, 1, 99, 1.0])}, "no GMM estimator"),
        ({"maxiter": "cue", **QUIET}, "continuously updated"),
    ]:
        with pytest.raises(be.UnsupportedModelError, match=message):
            be.wrap(model.fit(**options))
    assert_allclose(be.wrap(later := model.fit(maxiter=2)).params, later.params)

    class Lagging(gmm.IVGMM):
        def momcond(self, params):
            return np.roll(self.instrument, 1, axis=0) * self.get_error(params)[:, None]

    with pytest.raises(be.UnsupportedModelError, match="from that row alone"):
        be.wrap(Lagging(*arrays()).fit(np.zeros(4), maxiter=2, **QUIET))
