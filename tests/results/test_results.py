"""Summaries, tables and plots."""

import csv
import dataclasses
import io
import pickle
import re
from xml.etree import ElementTree

import numpy as np
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose, assert_array_equal
from statsmodels.iolib.summary import Summary
from statsmodels.stats.multitest import multipletests

import bootstrap_econ as be
from tests.support.helpers import assert_same_test


def test_the_summary(grunfeld):
    with pytest.warns(be.BootstrapWarning, match="jackknife"):
        test = grunfeld.bootstrap_test("capital = 0", cluster="firm", rng=12)
    summary = test.summary()
    assert isinstance(summary, Summary)
    assert repr(test) == str(test) == str(summary) == summary.as_text()
    assert test._repr_html_() == summary.as_html()
    assert max(map(len, str(test).splitlines())) == 78
    summary.add_extra_txt(["A remark."])
    critical = f"{test.critical_values().upper:.4f}"
    for text in (summary.as_text(), summary.as_html(), summary.as_latex(), summary.as_csv()):
        for part in (
            "capital = 0",
            "WCR-C",
            "2.6617",
            "0.0215",
            "0.0238",
            critical,
            "sim. error",
            "Seed",
            "12",
        ):
            assert part in text
        for part in ("Golden Rule 1", "Golden Rule 2", "only 11 clusters", "A remark."):
            assert part in text
    with pytest.warns(be.BootstrapWarning, match="Without a null|jackknife"):
        unrestricted = str(
            grunfeld.bootstrap_test("capital", cluster="firm", restricted=False, cov_type="CR3")
        )
    assert re.search(
        r"WCU-V.*Rule 1: Met by recentring.*Doubtful.*Given\s+up", unrestricted, re.DOTALL
    )
    assert "capital" in str(test.dgp)


def test_the_table(grunfeld):
    table = grunfeld.bootstrap_test(cluster="firm", method=be.Wild("webb"))
    assert list(table) == list(grunfeld.params.index)
    for name, test in table.items():
        assert_same_test(
            test,
            grunfeld.bootstrap_test(name, cluster="firm", method=be.Wild("webb"), rng=table.seed),
        )
        assert name in str(table)
    assert_allclose(table.adjusted_pvalue, multipletests(table.pvalue, method="holm")[1])
    assert table.overall_pvalue == table.adjusted_pvalue.min()
    assert_allclose(table.to_frame().params, grunfeld.params)
    assert len(table.plot().get_yticklabels()) == 3


@pytest.mark.parametrize("null", ["x", None])
def test_results_are_frozen_and_pickle(res, null):
    result = res.bootstrap_test(null, cluster="g", reps=99, rng=1)
    copy = pickle.loads(pickle.dumps(result))
    assert str(copy) == str(result)
    assert copy.to_frame().equals(result.to_frame())
    with pytest.raises(dataclasses.FrozenInstanceError):
        result.seed = 0
    one, other = (result, copy) if null else (result["x"], copy["x"])
    assert_array_equal(next(one.dgp.sample(1, 0)).endog, next(other.dgp.sample(1, 0)).endog)
    with pytest.raises(ValueError, match="read-only"):
        other.boot_statistics[0] = 0


@pytest.mark.parametrize("name", ["<b>größe</b>", "=1+1", r"$\x{$", "a_b^2,c&d"])
@pytest.mark.parametrize("table", [False, True])
def test_names_stay_text(data, name, table):
    res = sm.OLS(data.y.rename(name), sm.add_constant(data.x.rename(name))).fit()
    result = res.bootstrap_test(None if table else {name: 0}, reps=99)
    summary = result.summary()
    page = ElementTree.fromstring(f"<div>{summary.as_html()}</div>")
    assert name in [cell.text for cell in page.iter("td")]
    assert not list(page.iter("b"))
    cells = [cell for row in csv.reader(io.StringIO(summary.as_csv())) for cell in row]
    assert ("'" + name if name[0] == "=" else name) in cells
    assert not any(cell.startswith("=") for cell in cells)
    bare = re.sub(r"\\[_$&{}%]", "", summary.as_latex())
    assert not set("<>^_$%") & set(bare)
    assert r"\x" not in bare
    assert bare.count("{") == bare.count("}")
    ax = result.plot()
    ax.figure.canvas.draw()
    assert name in (ax.get_yticklabels()[1].get_text() if table else ax.get_title())


@pytest.mark.parametrize("statistic", ["t", "F"])
def test_the_plot(res, statistic):
    import matplotlib.pyplot as plt

    test, ax = res.bootstrap_test("x", statistic=statistic, rng=1), plt.subplots()[1]
    assert test.plot(ax) is ax
    assert_allclose(sum(bar.get_height() * bar.get_width() for bar in ax.patches), 0.996, atol=1e-3)
    verticals = [line.get_xdata()[0] for line in ax.lines[1:]]
    assert verticals == [
        *(end for end in test.critical_values() if np.isfinite(end)),
        test.statistic,
    ]
    assert ax.lines[0].get_label().startswith(f"asymptotic {statistic}(")


def test_a_dgp_plots_its_samples(res):
    dgp = be.wrap(res).dgp("x = 0")
    drawn = [line.get_ydata() for line in dgp.plot().lines]
    assert np.array_equal(drawn, [sample.endog for sample in dgp.sample(3, rng=0)])
