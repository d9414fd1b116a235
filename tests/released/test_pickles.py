"""The pickles that release 0.1.0 wrote are complete, and `load` opens them."""

import json
import pickletools
import re
from pathlib import Path

import pytest
from numpy.testing import assert_allclose

import bootstrap_econ as be
from tests.support.storing import assert_shows

FOLDER = Path(__file__).with_name("pickles")
SHOWN = json.loads((FOLDER / "shown.json").read_text())
#: Every results class of that release.
CLASSES = {
    "BootstrapBands",
    "BootstrapConfInt",
    "BootstrapCurve",
    "BootstrapDGP",
    "BootstrapResults",
    "BootstrapSizeStudy",
    "BootstrapTestResults",
    "BootstrapTestTable",
    "BreakTestResults",
    "ConfidenceSet",
}
PATH = re.compile(rb"/(home|Users|root|tmp|work|usr|opt|var)/|site-packages|[A-Z]:\\Users|\.py\b")


def stored(name):
    return (FOLDER / f"{name}.pkl").read_bytes()


def test_every_results_class_has_a_pickle():
    assert {entry["class"] for entry in SHOWN.values()} == CLASSES


def test_every_pickle_has_what_the_release_showed_of_it():
    assert {path.stem for path in FOLDER.glob("*.pkl")} == set(SHOWN)


@pytest.mark.parametrize("name", SHOWN)
def test_a_pickle_is_whole_and_of_its_class(name):
    operations = list(pickletools.genops(stored(name)))
    last, _, position = operations[-1]
    assert (last.name, position) == ("STOP", len(stored(name)) - 1)
    module, kind = [argument for _, argument, _ in operations if isinstance(argument, str)][:2]
    assert (module.split(".")[0], kind) == ("bootstrap_econ", SHOWN[name]["class"])


@pytest.mark.parametrize("name", SHOWN)
def test_a_pickle_holds_nothing_of_the_machine_or_the_script_that_made_it(name):
    assert not PATH.search(stored(name))
    assert b"__main__" not in stored(name)


@pytest.mark.parametrize("name", SHOWN)
def test_a_pickle_shows_what_it_did_and_can_be_saved(name, tmp_path):
    result = be.load(FOLDER / f"{name}.pkl")
    assert_shows(result, SHOWN[name])
    result.save(tmp_path / "again")
    assert str(be.load(tmp_path / "again")) == str(result)


def test_what_a_pickle_had_not_computed_needs_the_data():
    boot = be.load(FOLDER / "params.pkl")
    assert boot.conf_int(0.5, "bc").notna().all().all()
    for call in (lambda: boot.conf_int(kind="bca"), lambda: boot.dgp.sample(1)):
        with pytest.raises(be.BootstrapError, match="needs the data"):
            call()


@pytest.mark.parametrize("share", [0.01, 0.5, 0.999])
def test_part_of_a_pickle_is_damaged(share, tmp_path):
    content = stored("test_cluster")
    (tmp_path / "part").write_bytes(content[: int(share * len(content))])
    with pytest.raises(be.BootstrapError, match="damaged"):
        be.load(tmp_path / "part")


def test_the_intervals_that_a_pickle_had_computed_are_kept():
    boot = be.load(FOLDER / "params_asked.pkl")
    for kind, ends in SHOWN["params_asked"]["kinds"].items():
        assert_allclose(boot.conf_int(0.3, kind), ends["data"], 1e-12)


def test_a_list_of_results_is_opened(tmp_path):
    # The instructions for a list of one item, around those of a result.
    (tmp_path / "list").write_bytes(b"\x80\x04]" + stored("test")[2:-1] + b"a.")
    assert list(map(str, be.load(tmp_path / "list"))) == [str(be.load(FOLDER / "test.pkl"))]
