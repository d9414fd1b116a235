"""Saving never leaves half a file, and loading refuses what it cannot trust."""

import errno
import io
import json
import os
import pickle
import zipfile

import numpy as np
import pytest

import bootstrap_econ as be
from bootstrap_econ import limits
from tests.support.fits import OLS
from tests.support.storing import document

TEST = OLS.bootstrap_test("x = 0", reps=19, rng=1)


@pytest.fixture
def path(tmp_path):
    TEST.save(tmp_path / "result")
    return tmp_path / "result"


def replace(path, name, content):
    with zipfile.ZipFile(path) as archive:
        members = {each: archive.read(each) for each in archive.namelist()} | {name: content}
    with zipfile.ZipFile(path, "w") as archive:
        for each, data in members.items():
            archive.writestr(each, data)


def edit(path, change):
    change(stored := document(path))
    replace(path, "result.json", json.dumps(stored))


@pytest.mark.parametrize("error", [OSError(errno.ENOSPC, "No space"), KeyboardInterrupt()])
def test_a_failure_keeps_the_older_file(path, monkeypatch, error):
    def fail(descriptor):
        raise error

    before = path.read_bytes()
    monkeypatch.setattr(os, "fsync", fail)
    with pytest.raises(type(error)):
        TEST.dgp.save(path)
    assert (list(path.parent.iterdir()), path.read_bytes()) == ([path], before)


@pytest.mark.skipif(os.name != "posix", reason="permissions and links differ")
def test_permissions_and_links_are_kept(path):
    (usual := path.with_name("usual")).touch()
    assert path.stat().st_mode == usual.stat().st_mode
    path.chmod(0o600)
    (link := path.with_name("link")).symlink_to(path)
    TEST.dgp.save(link)
    assert (link.is_symlink(), path.stat().st_mode & 0o777) == (True, 0o600)
    assert isinstance(be.load(path), be.BootstrapDGP)


def test_bad_paths_are_named(tmp_path):
    for call in (TEST.save, be.load):
        with pytest.raises(FileNotFoundError, match="absent.result"):
            call(tmp_path / "absent" / "result")
        for wrong in (3, None, "", io.BytesIO()):
            with pytest.raises(be.BootstrapError, match="path must be"):
                call(wrong)
    with pytest.raises(be.BootstrapError, match="folder"):
        TEST.save(tmp_path)


def test_damage_is_refused_or_harmless(path):
    content, shown, refused = path.read_bytes(), str(TEST), 0
    for place in range(0, len(content), 23):
        changed = content[:place] + bytes([content[place] ^ 0x10]) + content[place + 1 :]
        for damaged in (content[:place], changed):
            path.write_bytes(damaged)
            try:
                assert str(be.load(path)) == shown
            except be.BootstrapError:
                refused += 1
    assert refused > 1.5 * len(content) / 23


def test_foreign_files_are_refused(path):
    arrays = io.BytesIO()
    np.savez(arrays, x=np.ones(2))
    for content in (b"y,x\n1,2\n", arrays.getvalue(), pickle.dumps(TEST.to_frame())):
        path.write_bytes(content)
        with pytest.raises(be.BootstrapError, match="not a result"):
            be.load(path)


def test_a_pickle_of_this_release_is_sent_to_save(path):
    path.write_bytes(pickle.dumps(TEST))
    with pytest.raises(be.BootstrapError, match=r"after 0.1.0.*pickle.load.*save\(\)"):
        be.load(path)


def test_nothing_that_a_file_names_is_called(path):
    class Maker:
        def __reduce__(self):
            return os.mkdir, (str(path.with_name("made")),)

    objects = io.BytesIO()
    np.save(objects, np.array([Maker()]))
    replace(path, "arrays/0.npy", objects.getvalue())
    inside = pickle.dumps(be.ConfidenceSet(Maker()))
    for content in (path.read_bytes(), pickle.dumps(Maker()), inside):
        path.write_bytes(content)
        with pytest.raises(be.BootstrapError):
            be.load(path)
    assert not path.with_name("made").exists()


@pytest.mark.parametrize(
    "change",
    [
        lambda stored: stored.update(version=3),
        lambda stored: stored["result"].update(record="prophecy"),
        lambda stored: stored["result"]["fields"].update(unheard_of=1),
        lambda stored: stored["result"]["fields"].update(seed={"type": "quaternion"}),
    ],
)
def test_a_newer_file_asks_for_an_upgrade(path, change):
    edit(path, change)
    with pytest.raises(be.BootstrapError, match="newer release.*Upgrade"):
        be.load(path)


def test_a_missing_field_takes_its_default_if_it_has_one(path):
    edit(path, lambda stored: stored["result"]["fields"].pop("cross_checks"))
    assert be.load(path).cross_checks.empty
    edit(path, lambda stored: stored["result"]["fields"].pop("pvalue"))
    with pytest.raises(be.BootstrapError, match="damaged.*lacks the field 'pvalue'"):
        be.load(path)


@pytest.mark.parametrize("limit", ["MAX_FILE_BYTES", "MAX_FILE_TEXT"])
def test_the_limits_are_stated(path, monkeypatch, limit):
    monkeypatch.setattr(limits, limit, 1000)
    for call in (be.load, TEST.save):
        with pytest.raises(be.BootstrapError, match="the limit is 1,000"):
            call(path)
