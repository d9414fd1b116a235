"""Among many simulated data sets, some fail a check and are warned of."""

from pathlib import Path

from tests.support.helpers import DOUBTS


def pytest_collection_modifyitems(items):
    for item in items:
        if Path(__file__).parent in item.path.parents:
            item.add_marker(DOUBTS)
