"""The container: a zip file of one JSON document and some arrays in NumPy's .npy format."""

from __future__ import annotations

import errno
import json
import math
import os
import secrets
import stat
import sys
import zipfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from typing import Any, BinaryIO

import numpy as np
from numpy.lib import format as npy

from bootstrap_econ import limits
from bootstrap_econ.errors import BootstrapError
from bootstrap_econ.numerics.arrays import Array

FORMAT = "bootstrap_econ"
#: Version 1 is the pickles of 0.1.0.
VERSION = 2
_DOCUMENT = "result.json"
#: The kinds of dtype that an array may have: booleans, numbers, dates and durations.
PLAIN_KINDS = "biufcmM"


class UnreadableError(Exception):
    """A file cannot be loaded. The message completes a sentence that starts with its name."""


class NewerError(UnreadableError):
    """A file has something that only a later release knows."""

    def __init__(self, what: str) -> None:
        super().__init__(
            f"was written by a newer release of bootstrap_econ: it has {what}. Upgrade the package."
        )


FOREIGN = "is not a result of bootstrap_econ. load opens the files that a result's save() writes."


def excess(total: int, text: int = 0) -> str:
    """Say which limit the sizes of a file's contents exceed, if any."""
    for size, limit, name in (
        (total, limits.MAX_FILE_BYTES, "contents"),
        (text, limits.MAX_FILE_TEXT, "text"),
    ):
        if size > limit:
            return f"has {size:,} bytes of {name}, and the limit is {limit:,}."
    return ""


def write(path: str, record: Any, arrays: Sequence[Array]) -> None:
    """Write a record, and the arrays that it refers to by number."""
    release = sys.modules["bootstrap_econ"].__version__
    document = {"format": FORMAT, "version": VERSION, "written_by": release, "result": record}
    text = json.dumps(document, allow_nan=False, separators=(",", ":")).encode()
    # No array's header is longer than 256 bytes.
    if cause := excess(len(text) + sum(array.nbytes + 256 for array in arrays), len(text)):
        raise BootstrapError(f"The result {cause} Lower reps, or keep its to_frame().")
    with _replacing(path) as file, zipfile.ZipFile(file, "w") as archive:
        archive.writestr(_member(_DOCUMENT, zipfile.ZIP_DEFLATED), text)
        for number, array in enumerate(arrays):
            # Random floating-point numbers do not compress.
            method = zipfile.ZIP_STORED if array.dtype.kind == "f" else zipfile.ZIP_DEFLATED
            member = _member(f"arrays/{number}.npy", method)
            with archive.open(member, "w", force_zip64=array.nbytes > 1 << 30) as stream:
                npy.write_array(stream, array, version=(1, 0), allow_pickle=False)


def _member(name: str, method: int) -> zipfile.ZipInfo:
    """Describe a member. It has no date, so that equal results make equal files."""
    member = zipfile.ZipInfo(name)
    member.compress_type, member.external_attr = method, 0o644 << 16
    return member


@contextmanager
def _replacing(path: str) -> Iterator[BinaryIO]:
    """Yield a new file that takes the place of `path` once it is complete and on the disk."""
    target, mode = os.path.realpath(path), None
    if path.endswith(("/", os.sep)) or (os.path.exists(target) and not os.path.isfile(target)):
        raise BootstrapError(f"path must name a file, and {path!r} is a folder or a device.")
    if os.path.exists(target):
        if not os.access(target, os.W_OK):
            raise PermissionError(errno.EACCES, os.strerror(errno.EACCES), path)
        mode = stat.S_IMODE(os.stat(target).st_mode)
    draft = os.path.join(os.path.dirname(target), f".{secrets.token_hex(8)}.part")

    def create(name: str, flags: int) -> int:
        return os.open(name, flags, 0o666 if mode is None else mode)

    try:
        with open(draft, "xb", opener=create) as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
        if mode is not None:
            # Some network drives have no permissions to set.
            with suppress(OSError):
                os.chmod(draft, mode)
        os.replace(draft, target)
    except BaseException as error:
        with suppress(OSError):
            os.remove(draft)
        if isinstance(error, OSError) and error.errno:
            raise OSError(error.errno, error.strerror, path) from None
        raise


def read(file: BinaryIO) -> tuple[Any, list[Array]]:
    """Return a file's record and arrays. The zip format's checksums detect damage."""
    with zipfile.ZipFile(file) as archive:
        if _DOCUMENT not in archive.namelist():
            raise UnreadableError(FOREIGN)
        total = sum(member.file_size for member in archive.infolist())
        size = archive.getinfo(_DOCUMENT).file_size
        if cause := excess(total, size):
            raise UnreadableError(cause)
        with archive.open(_DOCUMENT) as stream:
            document = json.loads(stream.read(size))
        if not isinstance(document, dict) or document.get("format") != FORMAT:
            raise UnreadableError(FOREIGN)
        if document["version"] > VERSION:
            raise NewerError(f"format version {document['version']}, and this one reads {VERSION}")
        if document["version"] != VERSION:
            raise ValueError("its format version does not exist")
        count = sum(name.startswith("arrays/") for name in archive.namelist())
        count -= "arrays/" in archive.namelist()
        return document["result"], [_array(archive, f"arrays/{n}.npy") for n in range(count)]


def _array(archive: zipfile.ZipFile, name: str) -> Array:
    with archive.open(name) as stream:
        npy.read_magic(stream)
        shape, _, dtype = npy.read_array_header_1_0(stream)
        size = stream.tell() + math.prod(shape) * dtype.itemsize
        if dtype.kind not in PLAIN_KINDS or size != archive.getinfo(name).file_size:
            raise ValueError(f"{name} is not the array of numbers that it should be")
        stream.seek(0)
        return np.asarray(npy.read_array(stream, allow_pickle=False))
