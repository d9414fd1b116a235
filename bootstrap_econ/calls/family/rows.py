"""Find the rows that several fits have in common."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import cached_property
from itertools import combinations, islice
from typing import Any

import numpy as np
import pandas as pd

from bootstrap_econ.errors import BootstrapError
from bootstrap_econ.inputs.rows import RepeatedRows, Rows
from bootstrap_econ.numerics.arrays import Array

# Two fits' data are compared in no more than this many columns and rows.
_MOST_COLUMNS = 40
_MOST_ROWS = 200


def number_labels(labels: Sequence[pd.Index]) -> list[Array]:
    """Number the labels of several fits together, in order of first appearance."""
    first, *others = (index.to_flat_index() for index in labels)
    if any(index.dtype != first.dtype for index in others):
        first, *others = (index.astype(object) for index in (first, *others))
    codes = pd.factorize(first.append(others), use_na_sentinel=False)[0]
    return np.split(codes, np.cumsum([len(index) for index in labels])[:-1])


def count_places(places: Sequence[Array]) -> int:
    """Return the number of rows or clusters that several fits have together."""
    return 1 + max(int(own.max()) for own in places)


class FamilyRows:
    """The rows of several fits, and what their labels and data say about which are the same."""

    def __init__(self, rows: Sequence[Rows]) -> None:
        self.rows = rows
        #: Whether the labels, or else the positions, are the same in every fit.
        self.look_equal = all(own.matches(rows[0]) for own in rows[1:])
        self._columns: dict[tuple[int, Any], Array | None] = {}

    @cached_property
    def _numbered(self) -> list[Array] | str:
        """Each row's number among the rows of all the fits, or why there is none."""
        if self.look_equal and len({own.nobs for own in self.rows}) == 1:
            return [np.arange(own.nobs) for own in self.rows]
        frame, labels = self.rows[0].frame, []
        for position, own in enumerate(self.rows, 1):
            if isinstance(own, RepeatedRows):
                return f"fit {position} has frequency weights in place of a row for each copy"
            if own.given_labels is None:
                return f"fit {position} has no row labels that came with its variables"
            labels.append(own.given_labels)
        if all(index.is_unique for index in labels):
            return number_labels(labels)
        if all(own.frame is frame and _lies_in_frame(own) for own in self.rows):
            return number_labels([pd.Index(np.flatnonzero(own.kept)) for own in self.rows])
        return "the data's index has duplicate labels"

    @cached_property
    def collision(self) -> str:
        """The evidence that equal labels stand for different rows, or "" if there is none."""
        places = self._numbered
        if isinstance(places, str):
            return ""
        # Fits with equal labels need only be compared with the first.
        pairs = combinations(range(len(places)), 2)
        for one, other in islice(pairs, len(places) - 1 if self.look_equal else None):
            if self.rows[one].frame is self.rows[other].frame:
                continue
            position = np.full(count_places(places), -1)
            position[places[one]] = np.arange(len(places[one]))
            theirs = np.flatnonzero(position[places[other]] >= 0)
            theirs = theirs[:: 1 + len(theirs) // _MOST_ROWS]
            name = self._differing(one, other, position[places[other][theirs]], theirs)
            if name is not None:
                return (
                    f"fits {one + 1} and {other + 1} give the same labels to different rows "
                    f"(column {name!r} differs), as they do after reset_index"
                )
        return ""

    @property
    def fault(self) -> str:
        """Why the rows cannot be matched, or "" if they can."""
        return self._numbered if isinstance(self._numbered, str) else self.collision

    @property
    def places(self) -> list[Array]:
        """Each row's number among the rows of all the fits."""
        if self.fault:
            raise BootstrapError(
                "results do not have the same rows, so their draws are shared by row label, but "
                f"{self.fault}. Fit them on parts of one DataFrame with a unique index, and keep "
                "that index; or name a column that identifies the units as cluster=."
            )
        assert not isinstance(self._numbered, str)
        return self._numbered

    def names(self, fit: int) -> Iterator[Any]:
        """Yield the names of a fit's index levels and columns."""
        rows = self.rows[fit]
        if rows.labels is not None:
            yield from (name for name in rows.labels.names if name is not None)
        yield from () if rows.frame is None else rows.frame

    def _column(self, fit: int, name: Any) -> Array | None:
        if (fit, name) not in self._columns:
            self._columns[fit, name] = read_column(self.rows[fit], name)
        return self._columns[fit, name]

    def _differing(self, one: int, other: int, ours: Array, theirs: Array) -> Any:
        """
        Return a column which shows that two fits' rows at these positions differ, or else None.

        Users redefine some columns from fit to fit, as they do the outcome of each horizon. So the
        rows differ only if most columns do, and none that tells the rows apart is the same.
        """
        agreeing, differing = 0, []
        frames = self.rows[one].frame, self.rows[other].frame
        if not len(ours) or any(frame is None for frame in frames):
            return None
        for name in islice((name for name in frames[0] if name in frames[1]), _MOST_COLUMNS):
            left, right = self._column(one, name), self._column(other, name)
            if left is None or right is None:
                continue
            known = pd.notna(left[ours]) & pd.notna(right[theirs])
            left, right = left[ours][known], right[theirs][known]
            variety = len(set(map(str, left)))
            if not np.array_equal(left, right) and not _close(left, right):
                differing.append(name)
            elif 2 * variety > max(2, len(left)):
                return None
            else:
                agreeing += variety > 1
        return differing[0] if len(differing) > agreeing else None


def _close(left: Array, right: Array) -> bool:
    numeric = left.dtype.kind in "iuf" and right.dtype.kind in "iuf"
    return (
        numeric and "f" in left.dtype.kind + right.dtype.kind and np.allclose(left, right, 1e-6, 0)
    )


def _lies_in_frame(rows: Rows) -> bool:
    """Tell whether `kept` gives the positions of a fit's rows in its frame."""
    frame = rows.frame
    if not isinstance(frame, pd.DataFrame) or len(frame) != len(rows.kept):
        return False
    return bool(frame.index[rows.kept].equals(rows.labels))


def read_column(rows: Rows, name: Any) -> Array | None:
    """Return a column or index level in a fit's rows, or None if that cannot be read."""
    if rows.frame is None or name not in rows.frame:
        labels = rows.labels
        if labels is None or name not in labels.names:
            return None
        return labels.get_level_values(name).to_numpy()
    values = rows.frame[name]
    if np.ndim(values) != 1:
        return None
    try:
        # Without its name a column is not checked against the fit, which may warn.
        values = values.rename(None) if isinstance(values, pd.Series) else values
        return rows.align(values, "results").to_numpy()
    except BootstrapError:
        return None
