"""A loaded result shows what the original did, and says what needs the data."""

import dataclasses
import pickle
import zipfile

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from hypothesis import given
from hypothesis import strategies as st
from pandas.testing import assert_frame_equal, assert_index_equal, assert_series_equal
from scipy import stats
from statsmodels.iolib.summary2 import summary_col

import bootstrap_econ as be
from bootstrap_econ.errors import ignoring
from bootstrap_econ.results.storable import Storable
from bootstrap_econ.results.storage import pickles, values
from bootstrap_econ.results.storage.kinds import BY_CLASS, KINDS
from tests.released.make_saved import results
from tests.support.fits import DATA, OLS
from tests.support.storing import LABELS, asked, studentized_fit

RUN = {"reps": 99, "rng": 1}
WORDS = st.sampled_from(["", "type", "record", "nan", "\u5e74\n"])
INDEXES = [
    pd.Index(LABELS, object, name=("a", 1)),
    pd.Index(["b", "\u00e9", ""], name="text"),
    pd.RangeIndex(3, 20, 4),
    pd.Index([0.5, np.nan, np.inf]),
    pd.Index([1, None], dtype="Int64"),
    pd.date_range("2000", periods=3, freq="QS"),
    pd.date_range("2021-10-31", periods=5, freq="h", tz="Europe/Paris"),
    pd.DatetimeIndex(["2000-01-01", None]),
    pd.period_range("1990", periods=3, freq="Y"),
    pd.to_timedelta([1, 2], "D"),
    pd.interval_range(0, 3),
    pd.CategoricalIndex(["low", "high"], ["low", "high"], ordered=True),
    pd.MultiIndex.from_product([["a", "b"], pd.period_range("2000-01", "2000-02", freq="M")]),
]


@pytest.fixture
def again(tmp_path):
    def through_a_file(result):
        result.save(tmp_path / "result")
        return be.load(tmp_path / "result")

    return through_a_file


def drawn(result):
    """Return the text and the coordinates of a result's plot."""
    ax = np.ravel(result.plot())[0]
    shapes = [line.get_xydata() for line in ax.lines] + [p.get_path().vertices for p in ax.patches]
    shapes += [path.vertices for each in ax.collections for path in each.get_paths()]
    return ax.get_title(), ax.get_xlabel(), [np.asarray(shape).tobytes() for shape in shapes]


def subclasses(cls):
    return {each for child in cls.__subclasses__() for each in (child, *subclasses(child))}


def test_every_results_class_has_a_record_kind():
    public = {getattr(be, name) for name in be.__all__}
    shown = {item for item in public if isinstance(item, type) and hasattr(item, "to_frame")}
    classes = {cls for cls in subclasses(Storable) if dataclasses.is_dataclass(cls)}
    assert shown <= classes <= set(BY_CLASS)


@pytest.mark.parametrize("kind", KINDS.values(), ids=KINDS)
def test_every_attribute_is_stored_or_left_out(kind):
    accounted = {field.attribute for field in kind.fields.values()} | set(kind.left_out)
    assert {field.name for field in dataclasses.fields(kind.cls)} <= accounted


@pytest.mark.parametrize("name", results())
def test_a_result_survives(name, again, tmp_path):
    with ignoring(be.BootstrapWarning):
        result = results()[name]()
    loaded = again(result)
    assert (type(loaded), str(loaded)) == (type(result), str(result))
    if name != "set":
        assert_frame_equal(loaded.to_frame(), result.to_frame(), check_exact=True)
        assert getattr(loaded, "notes", ()) == getattr(result, "notes", ())
    if hasattr(result, "critical_values"):
        assert_series_equal(loaded.critical_values(0.2), result.critical_values(0.2))
        assert_series_equal(loaded.pvalues, result.pvalues)
    if name in ("test", "break", "fit", "sets", "estimates_block", "curve"):
        assert drawn(loaded) == drawn(result)
    loaded.save(tmp_path / "second")
    assert (tmp_path / "second").read_bytes() == (tmp_path / "result").read_bytes()


def test_intervals_are_kept_once_they_are_asked_for(again):
    boot = OLS.bootstrap_params(inner_reps=39, **RUN)
    before, after = again(boot), again(asked(boot))
    for kind in (None, "normal", "percentile", "basic", "bc"):
        assert_frame_equal(before.conf_int(0.4, kind), boot.conf_int(0.4, kind))
    for kind in ("bca", "studentized", "symmetric", "shortest", "calibrated"):
        assert_frame_equal(after.conf_int(0.4, kind), boot.conf_int(0.4, kind))
        with pytest.raises(be.BootstrapError, match="needs the data.*before save"):
            before.conf_int(0.4, kind)
    assert_frame_equal(after.conf_int(uniform=True), boot.conf_int(uniform=True))


def test_a_simultaneous_band_does_not_change_its_kind(again):
    plain = be.bootstrap(DATA.x, np.mean, **RUN)
    assert_frame_equal(again(plain).conf_int(uniform=True), plain.conf_int(uniform=True))
    with pytest.raises(be.BootstrapError, match="needs the data"):
        again(be.bootstrap(DATA.x, np.mean, se=stats.sem, **RUN)).conf_int(uniform=True)


def test_a_fit_keeps_the_usual_levels_and_those_found(again):
    fit = OLS.bootstrap_fit(alpha=0.2, **RUN)
    fit.conf_int(0.3)
    loaded = again(fit)
    for alpha in (None, 1 - 0.95, 0.1, 0.3):
        assert_frame_equal(loaded.conf_int(alpha, uniform=True), fit.conf_int(alpha, uniform=True))
    assert str(summary_col([loaded], stars=True)) == str(summary_col([fit], stars=True))
    with pytest.raises(be.BootstrapError, match="needs the data.*0.05, 0.1, 0.2, 0.3"):
        loaded.conf_int(0.4)
    fit = studentized_fit()
    assert_frame_equal(again(fit).to_frame(0.4, uniform=True), fit.to_frame(0.4, uniform=True))


def test_a_joint_region_is_kept_once_it_is_drawn(again):
    sets = OLS.bootstrap_conf_int(**RUN)
    with pytest.raises(be.BootstrapError, match="needs the data"):
        again(sets).plot(terms=["x", "z"])
    sets.plot(terms=["x", "z"])
    assert again(sets).plot(terms=["z", "x"]).get_xlabel() == "z"


def test_a_scheme_keeps_its_options_but_no_function(again):
    method = again(OLS.dgp(method=be.Parametric(stats.t(df=5)))).method
    assert method.dist.std() == stats.t(5).std()
    dgp = again(OLS.dgp(method=be.Wild(lambda rng, size: rng.normal(size=size), "jackknife")))
    assert dgp.method.transform == "jackknife"
    with pytest.raises(be.BootstrapError, match="weights=, which was not stored"):
        OLS.bootstrap_test("x", method=dgp.method, **RUN)
    with pytest.raises(be.BootstrapError, match="needs the data"):
        dgp.plot()


def test_the_size_does_not_grow_with_the_rows(tmp_path):
    def size(nobs):
        rng = np.random.default_rng(0)
        res = sm.OLS(rng.normal(size=nobs), sm.add_constant(rng.normal(size=nobs))).fit()
        boot = res.bootstrap_params(method=be.Pairs(strata=np.arange(nobs) % 2), **RUN)
        boot.conf_int(0.4, "bca")
        boot.save(tmp_path / "result")
        with zipfile.ZipFile(tmp_path / "result") as archive:
            return sum(member.file_size for member in archive.infolist())

    assert size(20_000) < size(1000) + 100


@pytest.mark.parametrize("index", INDEXES, ids=lambda index: str(index.dtype))
def test_an_index_survives_in_both_formats(index):
    arrays = []
    assert_index_equal(values.decode(values.encode(index, arrays), arrays), index, exact=True)
    for protocol in (2, 4, 5):
        content = pickle.dumps(pd.Series(1.5, index, name="F"), protocol)
        assert_series_equal(pickles.plain(pickles.parse(content)), pd.Series(1.5, index, name="F"))


@given(
    st.recursive(
        st.none() | st.booleans() | st.integers() | st.floats() | WORDS,
        lambda inner: st.lists(inner) | st.tuples(inner, inner) | st.dictionaries(WORDS, inner),
    )
)
def test_plain_values_survive(value):
    assert repr(values.decode(values.encode(value, []), [])) == repr(value)
