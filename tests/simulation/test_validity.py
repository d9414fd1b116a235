"""The default calls on data that break their assumptions, and on data that do not."""

import pytest

from tests.support.validity import tables
from tests.support.validity.runner import measure, meets_goal

KNOWN_FAILURE = pytest.mark.xfail(reason="docs/accuracy.rst gives its figure", strict=True)
DESIGNS = [
    pytest.param(
        design, id=f"{table}: {design.name}", marks=[KNOWN_FAILURE] if design.fails else []
    )
    for table, designs in tables().items()
    for design in designs
]


@pytest.mark.slow
@pytest.mark.parametrize("design", DESIGNS)
def test_the_default_meets_its_goal(design):
    rates = measure(design)
    print(design.name, rates)
    assert meets_goal(design, rates), rates
