"""The battery of specification tests."""

import statsmodels.formula.api as smf

import bootstrap_econ as be
from tests.support.helpers import assert_same_test, binary, clustered, notes, series

DATA = clustered(80, 16, seed=2).assign(y2=lambda d: d.y + 2 * d.w * d.s, y3=lambda d: d.h)
RES = smf.ols("y ~ x + z + w + s", DATA).fit()
RUN = {"reps": 399, "rng": 1}


def test_diagnose_runs_the_tests_that_suit():
    table = be.diagnose(RES, **RUN)
    named = be.diagnose(RES, method="parametric", **RUN)
    assert_same_test(named["break"], be.supf_test(RES, method="parametric", **RUN))
    assert table.pvalue.min() <= table.overall_pvalue <= 4 * table.pvalue.min() + 4 / 399
    assert table.plot().get_yticklabels()[0].get_text() == "heteroskedasticity"
    wild = be.diagnose(RES, method="wild", **RUN)
    assert list(wild) == ["serial correlation", "break"]
    assert "The normality test is left out" in notes(wild)
    shuffled = be.diagnose(smf.ols("y ~ x", DATA[::-1]).fit(), **RUN)
    assert list(shuffled) == ["heteroskedasticity", "normality"]
    assert "ARCH" in be.diagnose(be.BootstrapAR.from_formula("y ~ x", series(), lags=1), **RUN)
    assert list(be.diagnose(be.BootstrapProbit.from_formula("y ~ z", binary()), **RUN)) == [
        "information matrix"
    ]
