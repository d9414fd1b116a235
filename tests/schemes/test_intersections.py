"""Wild weights on the intersections of several groupings."""

import pytest
import statsmodels.formula.api as smf
from numpy.testing import assert_allclose

import bootstrap_econ as be
from tests.support.helpers import DOUBTS, FAILURES, assert_same_test, clustered

pytestmark = [DOUBTS, FAILURES]
DATA = clustered().assign(cell=lambda d: 10 * d.g + d.h)
RUN = {"cluster": ["g", "h"], "reps": 99, "rng": 1}


@pytest.mark.parametrize("level", [["g", "h"], ("h", DATA.g), DATA[["g", "h"]]])
def test_a_list_gives_the_cells(level):
    res = smf.ols("y ~ x + z", DATA).fit()
    tests = (res.bootstrap_test("x", method=be.Wild(level=v), **RUN) for v in (level, "cell"))
    assert_same_test(*tests)


def test_fits_with_different_rows_share_the_weights_of_a_cell():
    parts = DATA, DATA[30:].reset_index(drop=True)
    fits = [smf.ols("y ~ x + z", part).fit() for part in parts]
    run = RUN | {"cluster": "g"}
    tables = [
        be.multiple_test(fits, "x", method=be.Wild(level=v), **run) for v in (["g", "h"], "cell")
    ]
    assert_allclose(*([test.boot_statistics for test in table.values()] for table in tables))


def test_an_empty_list_is_refused():
    with pytest.raises(be.BootstrapError, match="level is empty"):
        smf.ols("y ~ x", DATA).fit().bootstrap_test("x", method=be.Wild(level=[]), **RUN)
