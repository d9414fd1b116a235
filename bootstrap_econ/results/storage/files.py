"""Save a result, and load one."""

from __future__ import annotations

import os
from typing import Any, BinaryIO

from bootstrap_econ import arguments
from bootstrap_econ.errors import BootstrapError, ignoring
from bootstrap_econ.numerics.arrays import Array
from bootstrap_econ.results.display.summary import Summarised
from bootstrap_econ.results.storable import Storable
from bootstrap_econ.results.storage import archive, migration, values
from bootstrap_econ.results.storage.archive import UnreadableError


def save(result: Storable, path: str | os.PathLike[str]) -> None:
    """Write a result to a file."""
    name = _name(path)
    arrays: list[Array] = []
    archive.write(name, values.encode(result, arrays), arrays)


def load(path: str | os.PathLike[str]) -> Any:
    """
    Open a result that was saved by this or any earlier release. No code in the file is run.

    The result has the summary, frame, plots, P values and critical values of the original. What
    needs the data again, such as ``dgp.sample``, raises a `BootstrapError` that says so.

    Parameters
    ----------
    path : str or path
        A file that a result's ``save`` wrote, or a pickle of a result of release 0.1.0. Such a
        pickle may also hold a list, a tuple or a dict of results.

    Returns
    -------
    result
        Of the class that was saved.

    Raises
    ------
    BootstrapError
        If the file is damaged, too large, not a result, a pickle of a release after 0.1.0, or in a
        newer format.

    Examples
    --------
    >>> import os, tempfile
    >>> import bootstrap_econ as be
    >>> import statsmodels.api as sm
    >>> trips = sm.datasets.modechoice.load_pandas().data
    >>> res = sm.OLS.from_formula("choice ~ ttme + gc", trips).fit()
    >>> test = res.bootstrap_test("gc = 0", cluster="individual", rng=1)
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     test.save(os.path.join(folder, "cost.boot"))
    ...     loaded = be.load(os.path.join(folder, "cost.boot"))
    >>> round(loaded.pvalue, 4), str(loaded) == str(test)
    (0.0065, True)
    """
    name = _name(path)
    with open(name, "rb") as file:
        try:
            # pandas warns of the frequencies that it means to rename, which a file cannot help.
            with ignoring(FutureWarning), ignoring(DeprecationWarning):
                return _read(file)
        except UnreadableError as error:
            raise BootstrapError(f"{name!r} {error}") from None
        except MemoryError:
            raise
        except Exception as error:
            cause = arguments.shorten(f"{type(error).__name__}: {error}", 150)
            raise BootstrapError(
                f"{name!r} is damaged or incomplete ({cause}). Restore it from a copy, or repeat "
                "the call that made it."
            ) from error


def _read(file: BinaryIO) -> Any:
    if cause := archive.excess(os.fstat(file.fileno()).st_size):
        raise UnreadableError(cause)
    start = file.read(64)
    file.seek(0)
    if not start:
        raise ValueError("it is empty")
    if start.startswith(b"PK"):
        result = values.decode(*archive.read(file))
        if not isinstance(result, Storable):
            raise ValueError("it holds no result")
    elif start.startswith((b"\x80", b"ccopy_reg\n")):
        result = migration.migrate(file.read())
    else:
        raise UnreadableError(archive.FOREIGN)
    if isinstance(result, Summarised):
        # Fields that do not fit together are then found now, and not in some later call.
        with ignoring():
            result.summary()
    return result


def _name(path: Any) -> str:
    if not isinstance(path, str | bytes | os.PathLike) or not os.fspath(path):
        raise BootstrapError(
            f"path must be a file's name, as a str or a Path; got {arguments.show(path)}."
        )
    return os.path.expanduser(os.fsdecode(path))
