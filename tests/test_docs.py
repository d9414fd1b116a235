"""The manual's table of models by schemes, against the code."""

from pathlib import Path

import pytest

import bootstrap_econ as be
from tests.helpers import clustered
from tests.models.test_inputs import CASES, fit

LINES = (
    (Path(__file__).parents[1] / "docs" / "schemes.rst").read_text().split("\n\n")[2].splitlines()
)
HEADER, *ROWS = (line.split() for line in LINES if not line.startswith("="))


def model(name):
    if name == "OLS":
        return be.BootstrapOLS.from_formula("y ~ x", clustered())
    return fit(next(case for case in CASES if CASES[case][0].__name__ == f"Bootstrap{name}"))


@pytest.mark.parametrize("row", ROWS, ids=lambda row: row[0])
def test_the_table_of_schemes(row):
    wrapper = model(row[0])
    for method, entry in zip(HEADER[1:], row[1:], strict=True):
        if entry == "no":
            with pytest.raises(be.BootstrapError, match="method"):
                wrapper.dgp(method=method)
        else:
            assert (wrapper.dgp(method=method).method.name == wrapper.dgp().method.name) == (
                entry == "auto"
            )
