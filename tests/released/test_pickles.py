"""The pickles that release 0.1.0 wrote are complete. They are read here, and never loaded."""

import json
import pickletools
import re
from pathlib import Path

import pytest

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
