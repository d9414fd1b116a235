"""A term holds its own columns, however they were dropped, renamed or spelt."""

import pickle

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from linearmodels import IV2SLS, PanelOLS
from statsmodels.miscmodels.ordinal_model import OrderedModel

from tests.support.readings import statistic, survey

pytestmark = [
    pytest.mark.usefixtures("engine"),
    pytest.mark.filterwarnings("ignore::bootstrap_econ.BootstrapWarning"),
]


def selecting(res, belongs):
    return np.eye(len(res.params))[[belongs(name) for name in res.params.index]]


@pytest.mark.parametrize("reloaded", [False, True])
@pytest.mark.parametrize("dropped", ["C(kind)[T.q]", "Intercept", "z"])
def test_dropped_columns(dropped, reloaded):
    res = smf.ols("y ~ C(kind) + z + x", survey(), drop_cols=[dropped]).fit(cov_type="HC1")
    res = pickle.loads(pickle.dumps(res)) if reloaded else res
    matrix = selecting(res, lambda name: name.startswith("C(kind)"))
    assert statistic(res, "C(kind)") == pytest.approx(float(res.f_test(matrix).fvalue))
    assert statistic(res, "x = 0") == pytest.approx(res.tvalues["x"])


def test_renamed_parameters_keep_their_terms():
    res = smf.ols("y ~ C(kind) + x", survey()).fit(cov_type="HC1")
    expected = statistic(res, "C(kind)")
    res.model.exog_names[:] = ["base", "q", "r", "s", "slope"]
    assert statistic(res, "C(kind)") == expected == statistic(res, "q = 0, r = 0, s = 0")


def test_a_model_that_drops_the_intercept_itself():
    res = OrderedModel.from_formula("choice ~ C(kind) + x", survey()).fit(method="bfgs", disp=False)
    matrix = selecting(res, lambda name: name.startswith("C(kind)"))
    assert statistic(res, "C(kind)") == statistic(res, matrix)


def test_one_is_a_number_and_the_intercept_a_term():
    res = smf.ols("y ~ x + z", survey()).fit(cov_type="HC1")
    expected = res.t_test((np.array([0, 1, 1]), 1)).tvalue.item()
    assert statistic(res, "x + z = 1") == pytest.approx(expected)
    assert statistic(res, "Intercept") == pytest.approx(res.tvalues["Intercept"])


@pytest.mark.parametrize("library", ["statsmodels", "IV", "panel"])
@pytest.mark.parametrize(
    "levels",
    [
        ["a", "b[1]", "c:d", "e]:f]"],
        ["<5", "=5", ">=6, <9", "9+ (top)"],
        ["[0, 1)", "[1, 2)", "(2, 3]", "(3, 4]"],
    ],
)
def test_unusual_levels_and_interactions(library, levels):
    data = survey()
    data["kind"] = pd.Categorical(data.kind.map(dict(zip("pqrs", levels, strict=True))), levels)
    formula = "y ~ 1 + C(kind) * x"
    res = {
        "statsmodels": lambda: smf.ols(formula, data).fit(),
        "IV": lambda: IV2SLS.from_formula(formula + " + [e ~ a + b]", data).fit(),
        "panel": lambda: PanelOLS.from_formula(formula, data.set_index(["firm", "year"])).fit(),
    }[library]()
    for term, interacted in (("C(kind)", False), ("C(kind):x", True)):
        matrix = selecting(
            res, lambda name, wanted=interacted: "kind" in name and name.endswith(":x") == wanted
        )
        assert len(matrix) == 3
        assert statistic(res, term) == statistic(res, matrix)
    name = res.params.index[2]
    assert statistic(res, f"{name} = 0") == statistic(res, np.eye(len(res.params))[2])
