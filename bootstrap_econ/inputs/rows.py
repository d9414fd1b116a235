"""Match the user's vectors to the rows that a fit kept."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from bootstrap_econ import arguments
from bootstrap_econ.errors import BootstrapError, warn
from bootstrap_econ.inputs import cells
from bootstrap_econ.inputs.columns import as_columns, warn_of_near_duplicates
from bootstrap_econ.inputs.terms import RegressorFormula
from bootstrap_econ.inputs.witnesses import Witnesses, words_of
from bootstrap_econ.numerics.arrays import Array
from bootstrap_econ.numerics.partition import Clustering, Partition

_MAX_WAYS = 4
#: The key in the ``attrs`` of a frame whose index was generated for plain arrays.
UNLABELLED = "bootstrap_econ.unlabelled"


@dataclass(frozen=True, eq=False)
class Rows:
    """
    The rows of the user's data that a fit uses.

    Attributes
    ----------
    kept : ndarray of bool
        Which rows of the data the fit uses.
    labels : Index or None
        The labels of those rows.
    frame : DataFrame, mapping or None
        The user's data, which may have changed since the fit.
    witnesses : Witnesses
        They reveal whether `frame` has been reordered since the fit.
    series : Rows or None
        These rows together with the presample rows, if there are any.
    labels_given : bool
        False if a library made the labels up, so that they say nothing of a Series' labels.
    formula : RegressorFormula or None
        How the regressors were made from `frame`, if a formula made them.
    """

    kept: Array
    labels: pd.Index | None = None
    frame: Any = None
    witnesses: Witnesses = field(default_factory=Witnesses)
    series: Rows | None = None
    labels_given: bool = True
    formula: RegressorFormula | None = None

    @classmethod
    def of(cls, model: Any) -> Rows:
        """Return the rows of a statsmodels model."""
        data, nobs = model.data, len(model.endog)
        dropped = list(getattr(data, "missing_row_idx", []))
        kept = np.ones(nobs + len(dropped), dtype=bool)
        kept[dropped] = False
        labels, frame = data.row_labels, as_columns(getattr(data, "frame", None))
        if frame is None:
            columns = data.orig_exog if isinstance(data.orig_exog, pd.DataFrame) else None
            return cls(kept, labels, columns)
        # The original outcomes are not yet recoded, as a binomial or a multinomial model's are.
        tables = [pd.DataFrame(data.orig_endog), data.orig_exog]
        columns = {
            name: values
            for table in tables
            if isinstance(table, pd.DataFrame) and len(table) == nobs
            for name, values in zip(table.columns.tolist(), table.to_numpy().T, strict=True)
        }
        formula = getattr(model, "formula", None)
        formula = formula if isinstance(formula, str) else ""
        given = _has_users_labels(frame, formula, labels, kept)
        witnesses, made_by = Witnesses(columns, formula), RegressorFormula.of(model)
        return cls(kept, labels, frame, witnesses, labels_given=given, formula=made_by)

    @classmethod
    def of_data(cls, data: Any, nobs: int) -> Rows:
        """Return all the rows of the user's array, Series or DataFrame."""
        labels = data.index if isinstance(data, pd.Series | pd.DataFrame) else None
        return cls(np.ones(nobs, bool), labels, data if isinstance(data, pd.DataFrame) else None)

    @property
    def given_labels(self) -> pd.Index | None:
        """The row labels, or None if a library made them up."""
        numbered = UNLABELLED in getattr(self.frame, "attrs", ())
        return self.labels if self.labels_given and not numbered else None

    def after(self, skipped: int) -> Rows:
        """Return the rows that remain when the first `skipped` are presample values."""
        kept = self.kept.copy()
        kept[np.flatnonzero(kept)[:skipped]] = False
        labels = None if self.labels is None else self.labels[skipped:]
        witnesses = self.witnesses.after(skipped)
        return Rows(kept, labels, self.frame, witnesses, self, self.labels_given, self.formula)

    def keeping(self, chosen: Array) -> Rows:
        """Return only the rows that an (n,) mask marks."""
        if chosen.all():
            return self
        kept = self.kept.copy()
        kept[self.kept] = chosen
        columns = {name: values[chosen] for name, values in self.witnesses.columns.items()}
        return FewerRows(
            kept,
            None if self.labels is None else self.labels[chosen],
            self.frame,
            replace(self.witnesses, columns=columns),
            labels_given=self.labels_given,
            formula=self.formula,
            before=self,
            chosen=chosen,
        )

    def has(self, column: Any) -> bool:
        """Tell whether the data have a column, or a level of their index, of this name."""
        in_index = self.labels is not None and column in self.labels.names
        return in_index or (self.frame is not None and column in self.frame)

    @property
    def nobs(self) -> int:
        """The number of rows in the fit."""
        return int(np.count_nonzero(self.kept))

    def align(self, value: Any, name: str) -> pd.Series:
        """Return a column name, Series or array as one value for each row of the fit."""
        if isinstance(value, pd.DataFrame) and value.shape[1] == 1:
            value = value.iloc[:, 0]
        if np.isscalar(value):
            return self._column(value, name)
        if isinstance(value, pd.Series) and self._is_a_column(value):
            self._require_unchanged(value.name, name)
        return self._align_vector(value, name)

    def variable(self, column: str) -> pd.Series:
        """Return a column of the frame as it is now. The caller must verify it against the fit."""
        return self._from_frame(self.frame[column], f"The data's column {column!r}")

    def _is_a_column(self, series: pd.Series) -> bool:
        """Tell whether a Series is one of the frame's columns, as the frame is now."""
        frame = self.frame
        if not self.witnesses.columns or series.name is None or series.name not in frame:
            return False
        return series.equals(frame[series.name])

    def _align_vector(self, value: Any, name: str) -> pd.Series:
        if isinstance(value, pd.Series):
            return self._by_label(value, name)
        if isinstance(value, np.ndarray) and value.shape[1:] == (1,):
            value = value[:, 0]
        if isinstance(value, np.ma.MaskedArray):
            value = value.tolist()
        try:
            if not hasattr(value, "__len__") or isinstance(value, dict | pd.MultiIndex):
                raise TypeError("not a vector")
            series = pd.Series(value, copy=False)
        except (TypeError, ValueError) as error:
            raise BootstrapError(
                f"{name} must be a column name, a Series or a one-dimensional array; "
                f"got {arguments.show(value)}."
            ) from error
        return self._by_position(series, name)

    def _by_position(self, series: pd.Series, name: str) -> pd.Series:
        if len(series) == self.nobs:
            return series
        if len(series) == len(self.kept):
            return series[self.kept]
        of_total = "" if self.kept.all() else f", of {len(self.kept)} in its data"
        lengths = f"{self.nobs} rows{of_total}"
        raise BootstrapError(
            f"{name} has {len(series)} values, but the fit has {lengths}. Give one value for "
            "each row, a Series with the data's index, or a column name."
        )

    def _by_label(self, series: pd.Series, name: str) -> pd.Series:
        index, labels = series.index, self.given_labels
        if labels is None:
            # Position is safe only if it is also what any labels would say.
            made_up = self.labels
            numbered = made_up is None or made_up.is_monotonic_increasing
            by_position = self._by_position(series, name)
            if index.is_monotonic_increasing if numbered else by_position.index.equals(made_up):
                return by_position
            cause = (
                "the data are arrays, which have no index, and the Series is unsorted"
                if numbered
                else "the formula's variables are not columns of the data, whose index may not be "
                "theirs"
            )
        elif index.equals(labels):
            return series
        elif len(index) == len(self.kept) and index[self.kept].equals(labels):
            return series[self.kept]
        elif not index.is_unique:
            cause = "its index has duplicate labels and differs from the data's"
        elif not labels.is_unique:
            cause = "the data's index has duplicate labels and differs from its own"
        elif (positions := index.get_indexer(labels)).min() < 0:
            cause = f"its index lacks the label {labels[positions < 0].tolist()[0]!r}"
        else:
            return series.iloc[positions]
        raise BootstrapError(
            f"{name} cannot be aligned with the fit's rows: {cause}. Pass a column name, or "
            "an array in the data's order."
        )

    def _column(self, column: Any, name: str) -> pd.Series:
        frame = self.frame
        if frame is not None and column in frame:
            self._require_unchanged(column, name)
            return self._from_frame(frame[column], name)
        if self.labels is not None and column in self.labels.names:
            return pd.Series(self.labels.get_level_values(column))
        hint = "Pass the values themselves, as a Series or an array."
        if self.witnesses.columns and frame is not None:
            hint = arguments.nearest(str(column), map(str, frame)) or hint
        raise BootstrapError(f"{name}={column!r} is not a column of the fit's data. {hint}")

    def _from_frame(self, values: Any, name: str) -> pd.Series:
        """Return a column of the frame, which is in the order of the rows if it has no labels."""
        if isinstance(values, pd.DataFrame):
            raise BootstrapError(f"{name}: the data have several columns of one name. Rename them.")
        if isinstance(values, pd.Series) and self.given_labels is None:
            return self._by_position(values, name)
        return self._align_vector(values, name)

    def _require_unchanged(self, column: Any, name: str) -> None:
        """Refuse to read a frame whose rows were rearranged in place, index and all."""
        witnesses, remedy = self.witnesses, "Refit the model, or pass an array in the fit's order."
        changed = witnesses.changed(self.frame, lambda values: self._from_frame(values, name))
        if changed:
            raise BootstrapError(
                f"{name}={column!r} cannot be trusted: the data frame was changed in place after "
                f"the fit (column {changed!r} differs). {remedy}"
            )
        if changed is None and any(word in self.frame for word in words_of(witnesses.formula)):
            warn(
                f"{name}={column!r} is read from the data frame as it is now. Every variable of "
                "the formula passes through a function of yours, so nothing shows whether the rows "
                "were sorted after the fit. If they were not, pass the column as an array."
            )

    def matches(self, other: Rows) -> bool:
        """Tell whether two fits have the same rows, as far as their labels or positions show."""
        if self.labels is not None and other.labels is not None:
            return bool(self.labels.equals(other.labels))
        same_data = len(self.kept) == len(other.kept)
        return np.array_equal(self.kept, other.kept) if same_data else self.nobs == other.nobs

    def numbers(self, value: Any, name: str) -> Array:
        """Return a vector as a finite float for each row of the fit."""
        series = self.align(value, name)
        if pd.api.types.is_numeric_dtype(series):
            values = series.to_numpy(float, na_value=np.nan)
            if np.isfinite(values).all():
                return values
        hint = f" It {cells.text_fault(series)}" if cells.is_numeric_text(series) else ""
        raise BootstrapError(f"{name} must hold a finite number for each of the fit's rows.{hint}")

    def partition(self, value: Any, name: str) -> Partition:
        """Return the partition of the rows by a vector of group labels."""
        series = self.align(value, name)
        try:
            codes, levels = pd.factorize(series)
        except TypeError as error:
            raise BootstrapError(f"{name} must hold labels such as numbers or text.") from error
        # Stata and spreadsheets write missing text as blank.
        texts = () if pd.api.types.is_numeric_dtype(levels) else levels.tolist()
        blanks = [at for at, text in enumerate(texts) if isinstance(text, str) and not text.strip()]
        if blanks or codes.min() < 0:
            missing = np.isin(codes, [-1, *blanks]).sum()
            raise BootstrapError(
                f"{name} is missing in {missing} of the fit's rows. Give those rows a "
                "label, or drop them and refit."
            )
        warn_of_near_duplicates(texts, name)
        partition = Partition(codes[None].astype(np.intp, copy=False), len(levels))
        partition.labels, partition.name = levels, "" if series.name is None else str(series.name)
        return partition

    def clustering(self, value: Any, name: str = "cluster") -> Clustering:
        """Return the clusters of one vector, or of several for multiway clustering."""
        ways = self.split(value)
        if not 1 <= len(ways) <= _MAX_WAYS:
            raise BootstrapError(
                f"{name} must give from 1 to {_MAX_WAYS} dimensions, each with a label for every "
                f"one of the fit's {self.nobs} rows; got {len(ways)} items."
            )
        dimensions = [self.partition(way, name) for way in ways]
        if min(dimension.count for dimension in dimensions) < 2:
            raise BootstrapError(
                f"{name} puts every row in one cluster, and at least 2 are needed. "
                "Cluster at a finer level, or pass cluster=False."
            )
        return Clustering(*dimensions)

    def one_way(self, cluster: Any) -> Clustering | None:
        """Return the clusters, if any, of a call that allows only one-way clustering."""
        if cluster is None or cluster is False:
            return None
        clustering = self.clustering(cluster)
        if len(clustering.dimensions) > 1:
            raise BootstrapError("cluster must have one dimension here. Pass one name or vector.")
        return clustering

    def split(self, value: Any) -> list[Any]:
        """Return `value` as a list of vectors, one for each dimension of clustering."""
        if isinstance(value, pd.DataFrame):
            return [value.iloc[:, column] for column in range(value.shape[1])]
        if isinstance(value, np.ndarray) and value.ndim == 2:
            return list(value.T)
        if isinstance(value, list | tuple):
            is_one_vector = len(value) in (self.nobs, len(self.kept)) and np.ndim(value[0]) == 0
            return [value] if is_one_vector else list(value)
        return [value]


def is_unlabelled(data: Any) -> bool:
    """Tell whether a formula's data were given as plain arrays."""
    if isinstance(data, Mapping):
        return not any(isinstance(column, pd.Series) for column in data.values())
    return UNLABELLED in getattr(data, "attrs", ())


def _has_users_labels(frame: Any, formula: str, labels: pd.Index | None, kept: Array) -> bool:
    """Tell whether the labels of a formula's rows came with its variables."""
    variables = [word for word in words_of(formula) if word in frame]
    if isinstance(frame, pd.DataFrame):
        # The frame's index is also put on variables from the calling scope, in whatever order.
        return bool(variables) or not formula
    numbered = labels is None or np.array_equal(labels, np.flatnonzero(kept))
    labelled = [name for name in frame if isinstance(frame[name], pd.Series)]
    # formulaic takes the labels of any Series in a dict, even one that the formula does not use.
    return any(name in variables for name in labelled) if labelled else not numbered


@dataclass(frozen=True, eq=False)
class RepeatedRows(Rows):
    """The rows of `single` at the positions `places`, which may repeat."""

    single: Any = None
    places: Any = None

    @classmethod
    def of_copies(cls, rows: Rows, copies: Array) -> RepeatedRows:
        """Repeat each row the number of times given in `copies`."""
        places = np.arange(rows.nobs).repeat(copies)
        labels = None if rows.labels is None else rows.labels[places]
        return cls(np.ones(len(places), bool), labels, single=rows, places=places)

    def align(self, value: Any, name: str) -> pd.Series:
        return self.single.align(value, name).iloc[self.places]

    def split(self, value: Any) -> list[Any]:
        return self.single.split(value)

    def has(self, column: Any) -> bool:
        return self.single.has(column)

    def keeping(self, chosen: Array) -> Rows:
        labels = None if self.labels is None else self.labels[chosen]
        return replace(self, kept=self.kept[chosen], labels=labels, places=self.places[chosen])


@dataclass(frozen=True, eq=False)
class FewerRows(Rows):
    """The `chosen` rows of `before`. A vector may also have a value for each of those."""

    before: Any = None
    chosen: Any = None

    def _align_vector(self, value: Any, name: str) -> pd.Series:
        if hasattr(value, "__len__") and len(value) == self.before.nobs:
            return self.before._align_vector(value, name)[self.chosen]
        return super()._align_vector(value, name)

    def split(self, value: Any) -> list[Any]:
        ways = self.before.split(value)
        return ways if len(ways) == 1 else super().split(value)
