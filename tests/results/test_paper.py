"""Regression tables from the real table makers, and coefficient plots."""

import subprocess
import sys

import matplotlib.pyplot as plt
import numpy as np
import pytest
import statsmodels.formula.api as smf
from maketables import ETable
from stargazer.stargazer import Stargazer
from statsmodels.iolib.summary2 import summary_col

import bootstrap_econ as be
from tests.support.events import EVENT, event_study, states

pytestmark = pytest.mark.filterwarnings("ignore::bootstrap_econ.BootstrapWarning")
DATA = states(effect=0.5)
RUN = {"cluster": "state", "reps": 199, "rng": 1}


@pytest.fixture(scope="module")
def fits():
    """With two treated states of eleven, the bootstrap gives fewer stars than the t test."""
    res = smf.ols("y ~ post", states(count=11, treated=2, years=20, effect=3.0)).fit()
    absorbed = be.BootstrapOLS(res, absorb="year")
    made = [be.bootstrap_fit(model, "post", cluster="state", rng=1) for model in (res, absorbed)]
    assert made[0].to_frame().asymptotic_pvalue.item() < 0.01 < made[0].pvalues.item()
    unclustered = res.bootstrap_fit("post", rng=1)
    assert unclustered.pvalues.item() < 0.01
    return [*made, unclustered]


def stars(fit):
    return "*" * sum(fit.pvalues.item() < level for level in (0.1, 0.05, 0.01))


def test_summary_col(fits):
    table = summary_col(fits, stars=True).tables[0]
    assert table.iloc[0].tolist() == [f"{fit.params.item():.4f}{stars(fit)}" for fit in fits]
    assert table.iloc[1].tolist() == [f"({fit.bse.item():.4f})" for fit in fits]
    assert table.loc["Observations"].tolist() == ["220"] * 3
    assert table.loc["Clusters"].tolist() == ["11", "11", ""]
    assert table.loc["year FE"].tolist() == ["", "Yes", ""]


def test_maketables(fits):
    table = ETable(
        fits, model_stats=["N", "n_clusters", "se_type"], coef_fmt="b:.3f* [ci95l:.3f]"
    ).df
    cells = [f"{f.params.item():.3f}{stars(f)} [{f.conf_int().lower.item():.3f}]" for f in fits]
    assert table.loc["coef"].iloc[0].tolist() == cells
    assert table.loc["fe"].iloc[0].tolist() == ["-", "x", "-"]
    expected = [["220"] * 3, ["11", "11", "-"], ["by: state", "by: state", "HC3"]]
    assert table.loc["stats"].to_numpy().tolist() == expected


def test_stargazer(fits):
    table = Stargazer(fits)
    latex = table.render_latex()
    assert " & ".join(f"{fit.params.item():.3f}$^{{{stars(fit)}}}$" for fit in fits) in latex
    assert "N. of groups & 11 & 11 &" in latex
    table.show_confidence_intervals(True)
    assert f"{fits[0].conf_int().lower.item():.3f} , " in table.render_html()


@pytest.mark.slow
def test_the_table_makers_may_be_imported_after_the_fit():
    program = """
import sys, statsmodels.api as sm, bootstrap_econ as be
data = sm.datasets.modechoice.load_pandas().data
fit = be.BootstrapOLS.from_formula("choice ~ gc", data, absorb="mode").bootstrap_fit(reps=99)
assert not {"maketables", "stargazer"} & set(sys.modules)
from stargazer.stargazer import Stargazer
from maketables import ETable
assert ("fe", "mode") in ETable([fit]).df.index and "gc" in Stargazer([fit]).render_html()
"""
    assert subprocess.run([sys.executable, "-c", program], check=False).returncode == 0


def test_names_stay_text():
    data = DATA.rename(columns={"x": "<b>a_b$^2$</b>"})
    fit = smf.ols("y ~ Q('<b>a_b$^2$</b>') + post", data).fit().bootstrap_fit(**RUN)
    assert "&lt;b&gt;a_b" in fit._repr_html_()
    assert r"a\_b\$\textasciicircum{}2" in fit.summary().as_latex()
    ax = fit.plot(label="_$cost")
    ax.figure.canvas.draw()
    assert [label.get_text() for label in ax.get_yticklabels()] == list(fit.params.index[1:])
    assert ax.get_legend().get_texts()[0].get_text() == "_$cost"


def marks(ax):
    """Return the places and values of the estimates, and the places of the hollow markers."""
    points = [line for line in ax.lines if line.get_marker() in "osD"]
    hollow = [line for line in points if line.get_markerfacecolor() == "white"]
    filled = next(line for line in points if line not in hollow)
    return *filled.get_data(), [line.get_xydata()[0].tolist() for line in hollow]


@pytest.mark.parametrize(
    ("term", "reference"), [(EVENT, -1), ("C(rel, Treatment(0))", 0), ("C(rel)", -5)]
)
@pytest.mark.usefixtures("engine")
def test_an_event_study_lies_along_its_periods(term, reference):
    fit = event_study(DATA, f"{term} + x").bootstrap_fit(**RUN)
    ax = fit.plot(terms=term)
    places, values, hollow = marks(ax)
    assert list(places) == [period for period in range(-5, 5) if period != reference]
    assert np.array_equal(values, fit.params.drop("x"))
    assert (hollow, ax.get_xlabel(), ax.get_ylabel()) == ([[reference, 0]], "rel", "y")


def test_dummies_made_by_hand_leave_a_gap_for_the_reference():
    dummies = {f"event_{period}": 1.0 * (DATA.rel == period) for period in (-3, -2, 0, 1, 2)}
    term = " + ".join(f"Q('{name}')" for name in dummies)
    fit = event_study(DATA.assign(**dummies), term).bootstrap_fit(**RUN)
    assert marks(fit.plot())[2] == [[-1, 0]]
    assert marks(fit.plot(reference=False))[2] == []
    assert marks(fit.plot(reference=-4))[2] == [[-4, 0]]


def test_fits_share_an_axis_side_by_side():
    one, two = (
        smf.ols(f"y ~ {right}", DATA).fit().bootstrap_fit(**RUN) for right in ("x + post", "post")
    )
    ax = two.plot(one.plot(label="long"), label="short")
    assert [label.get_text() for label in ax.get_yticklabels()] == ["x", "post"]
    assert [text.get_text() for text in ax.get_legend().get_texts()] == ["long", "short"]
    ax.figure.canvas.draw()
    points = [line for line in ax.lines if line.get_marker() in "os"]
    heights = [line.get_transform().transform(line.get_xydata())[-1, 1] for line in points]
    assert heights[0] - heights[1] == pytest.approx(0.09 * ax.figure.dpi)
    events = event_study(DATA).bootstrap_fit(**RUN).plot(uniform=True)
    with pytest.raises(be.BootstrapError, match="ax has an event study"):
        one.plot(events)
    with pytest.raises(be.BootstrapError, match="Did you mean 'post'"):
        one.plot(terms="pots")


def test_the_plot_of_estimates_leaves_out_dummies():
    estimates = smf.ols("y ~ x + C(year) + x:C(post)", DATA).fit().bootstrap_params(reps=99, rng=1)
    assert [ax.get_xlabel() for ax in estimates.plot().figure.axes] == ["Intercept", "x"]


@pytest.mark.parametrize("width", [3.5, 7])
def test_a_long_title_stays_inside_its_figure(width):
    ax = plt.subplots(figsize=(width, 4), layout="constrained")[1]
    event_study(DATA).bootstrap_test(EVENT, **RUN).plot(ax)
    ax.figure.canvas.draw()
    title, figure = ax.title.get_window_extent(), ax.figure.bbox
    assert figure.x0 <= title.x0 < title.x1 <= figure.x1
    assert "bootstrap P" in ax.get_title().replace("\n", " ")


@pytest.mark.parametrize("dpi", [72, 100, 300])
def test_points_stay_in_place_at_any_resolution(dpi):
    fit = event_study(DATA).bootstrap_fit(**RUN)
    ax = fit.plot(fit.plot(), color="red")
    ax.figure.canvas.draw()
    ax.figure.set_dpi(dpi)
    ax.figure.canvas.draw()
    for line in ax.lines[1:]:
        drawn, true = (t.transform(line.get_xydata()) for t in (line.get_transform(), ax.transData))
        assert np.abs(drawn - true).max(axis=0) == pytest.approx([0.045 * dpi, 0], abs=1e-6)
        assert ax.bbox.y0 < drawn[:, 1].min() <= drawn[:, 1].max() < ax.bbox.y1
