"""linearmodels' fits, against linearmodels itself."""

import linearmodels as lm
import numpy as np
import pytest
from numpy.testing import assert_allclose

import bootstrap_econ as be
from tests.support.helpers import (
    FAILURES,
    assert_crossings,
    assert_same_test,
    each_pair,
    instrumented,
)

DATA = instrumented(150, 15).assign(t=lambda d: d.groupby("g").cumcount())
GAPPY = DATA.assign(x=DATA.x.mask(DATA.index == 3))
PANEL = GAPPY.set_index(["g", "t"])
FORMULA = "y ~ 1 + x + [e + f ~ a + b + c + z]"
RUN = {"reps": 39, "rng": 1}
pytestmark = [
    pytest.mark.filterwarnings("ignore::linearmodels.shared.exceptions.MissingValueWarning"),
    FAILURES,
]


@each_pair(
    effects=[None, "EntityEffects", "EntityEffects + TimeEffects", "other"],
    fit=[
        {},
        {"debiased": False},
        {"cov_type": "robust"},
        {"cov_type": "clustered", "cluster_entity": True},
        {"cov_type": "clustered", "cluster_entity": True, "group_debias": True},
        {"cov_type": "clustered", "cluster_entity": True, "cluster_time": True},
    ],
    weighted=[False, True],
)
def test_panel_statistics_equal_linearmodels(effects, fit, weighted):
    weights = PANEL.w if weighted else None
    if effects is None:
        model = lm.PooledOLS.from_formula("y ~ 1 + x + z", PANEL, weights=weights)
    elif effects == "other":
        model = lm.PanelOLS.from_formula(
            "y ~ 1 + x + z", PANEL, weights=weights, other_effects=PANEL.h
        )
    else:
        model = lm.PanelOLS.from_formula(f"y ~ 1 + x + z + {effects}", PANEL, weights=weights)
    res = model.fit(**fit)
    table = be.bootstrap_test(res, method="wild" if "cov_type" in fit else "residual", **RUN)
    with np.errstate(invalid="ignore"):
        # A negative two-way variance gives NaN there, and no row here.
        expected = res.tstats[["x", "z"]]
    assert_allclose(table.to_frame().statistic.reindex(["x", "z"]), expected, 1e-7)
    assert ("Intercept" in table) == (effects is None)


def test_a_panel_fit_is_the_absorbed_regression():
    res = lm.PanelOLS.from_formula("y ~ x + z + EntityEffects", PANEL, weights=PANEL.w).fit()
    own = be.BootstrapOLS.from_formula("y ~ x + z", GAPPY, absorb="g", weights="w")
    for theirs, ours in [("g", "g"), (PANEL.h[::-1], "h"), (PANEL.h.to_numpy(), "h")]:
        assert_same_test(
            be.bootstrap_test(res, "x", cluster=theirs, **RUN),
            own.bootstrap_test("x", cluster=ours, **RUN),
        )
    clustered = res.model.fit(cov_type="clustered", cluster_entity=True)
    assert_crossings(be.wrap(clustered), "x", 1e-7)
    with pytest.warns(be.BootstrapWarning, match="as a panel"):
        be.bootstrap_test(res, "x", method="block", **RUN)
    with pytest.raises(be.BootstrapError, match="linearmodels'.*cov_type"):
        be.bootstrap_test(res.model.fit(cov_type="autocorrelated"), "x")


def test_other_models_are_refused_by_name():
    with pytest.raises(be.UnsupportedModelError, match="FamaMacBeth"):
        be.wrap(lm.FamaMacBeth.from_formula("y ~ 1 + x", PANEL).fit())
    with pytest.raises(be.UnsupportedModelError, match="nearest model.*BootstrapSystem"):
        be.wrap(lm.SUR.from_formula({"one": "y ~ 1 + x", "two": "x ~ 1"}, PANEL).fit())


ESTIMATORS = {
    "2sls": (lm.IV2SLS, {}),
    "liml": (lm.IVLIML, {}),
    "fuller": (lm.IVLIML, {"fuller": 1}),
    "k-class": (lm.IVLIML, {"kappa": 0.6}),
}


@each_pair(
    estimator=ESTIMATORS,
    cov=["unadjusted", "robust", "clustered", "kernel"],
    debiased=[False, True],
    weighted=[False, True],
)
def test_iv_statistics_equal_linearmodels(estimator, cov, debiased, weighted):
    weights = DATA.w if weighted else None
    model, options = ESTIMATORS[estimator]
    config = {"clustered": {"clusters": DATA.g.drop(3)}, "kernel": {"bandwidth": 3}}.get(cov, {})
    res = model.from_formula(FORMULA, GAPPY, weights=weights, **options).fit(
        cov_type=cov, debiased=debiased, **config
    )
    with pytest.warns(be.BootstrapWarning, match="gap") if cov == "kernel" else np.errstate():
        table = be.bootstrap_test(res, method="residual", **RUN)
    assert_allclose(table.to_frame().statistic, res.tstats, 1e-7)
