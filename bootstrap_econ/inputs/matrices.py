"""Build design matrices for the models that statsmodels cannot make from a formula."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import patsy

from bootstrap_econ.errors import BootstrapError
from bootstrap_econ.inputs import cells, checks, formulas
from bootstrap_econ.inputs.formulas import halves, instrumented_sides
from bootstrap_econ.inputs.hypothesis import Terms
from bootstrap_econ.inputs.rows import Rows
from bootstrap_econ.inputs.terms import RegressorFormula
from bootstrap_econ.inputs.witnesses import Witnesses
from bootstrap_econ.numerics.arrays import Array


@dataclass(frozen=True, eq=False)
class Matrices:
    """
    The design matrices of a formula's left side and of one or more right sides, on common rows.

    Attributes
    ----------
    endog : DataFrame
    sides : list of DataFrame
    terms : dict
        The names of each term's columns.
    frame : DataFrame
        The data, including the incomplete rows.
    dropped : list of int
        The positions of the incomplete rows.
    formula : RegressorFormula
        That of the first right side.
    """

    endog: pd.DataFrame
    sides: list[pd.DataFrame]
    terms: dict[str, list[str]]
    frame: pd.DataFrame
    dropped: list[int]
    formula: RegressorFormula

    @classmethod
    def build(
        cls, left: str, rights: Sequence[str], data: Any, env: patsy.EvalEnvironment, missing: Any
    ) -> Matrices:
        """Evaluate ``left ~ right`` for each right side, on the rows that are complete in all."""
        frame = data
        for right in rights:
            frame = formulas.prepare(f"{left} ~ {right}", frame, env)
        # The index stays the user's, since a formula may combine columns with a Series of theirs.
        with formulas.reading(f"{left} ~ {rights[0]}"):
            actions = [
                _RecordingNAAction(missing or "drop", len(frame)) for _ in range(1 + len(rights))
            ]
            parts = [
                patsy.dmatrix(side, frame, env, action)
                for side, action in zip((f"0 + {left}", *rights), actions, strict=True)
            ]
        kept = np.all([action.kept for action in actions], axis=0)
        if not kept.any():
            raise BootstrapError("data has no row that is complete in the formula's columns.")
        terms = {
            term: part.design_info.column_names[span]
            for part in parts[1:]
            for term, span in part.design_info.term_name_slices.items()
        }
        try:
            endog, *sides = (
                pd.DataFrame(
                    checks.numbers(np.asarray(part)[kept[action.kept]], "data"),
                    frame.index[kept],
                    part.design_info.column_names,
                )
                for part, action in zip(parts, actions, strict=True)
            )
        except BootstrapError as error:
            hint = cells.infinity_hint(frame, " ".join([left, *rights]))
            raise BootstrapError(f"{error}{hint}") from None
        formula = RegressorFormula(parts[1].design_info)
        return cls(endog, sides, terms, frame, np.flatnonzero(~kept).tolist(), formula)

    @classmethod
    def of_equation(
        cls,
        formula: Any,
        data: Any,
        env: patsy.EvalEnvironment,
        options: Mapping[str, Any],
        instrumented: bool = False,
    ) -> Matrices:
        """Evaluate a formula with one dependent variable, and perhaps a bracket of instruments."""
        left, right = halves(formula)
        rights = instrumented_sides(right, formula) if instrumented else [right]
        parts = cls.build(left, rights, data, env, options.get("missing"))
        if parts.endog.shape[1] != 1:
            raise BootstrapError(
                "formula must have one numeric dependent variable. For several, see BootstrapVAR "
                "and BootstrapSystem."
            )
        return parts

    @property
    def dependent(self) -> str:
        """The name of the first dependent variable."""
        return str(self.endog.columns[0])

    @property
    def rows(self) -> Rows:
        """The rows of the data that the matrices use."""
        kept = np.ones(len(self.frame), dtype=bool)
        kept[self.dropped] = False
        columns = {
            str(name): values
            for table in (self.endog, *self.sides)
            for name, values in zip(table.columns, table.to_numpy().T, strict=True)
        }
        return Rows(kept, self.endog.index, self.frame, Witnesses(columns), formula=self.formula)

    def positions(self, names: Sequence[str]) -> Terms:
        """Return the positions among `names` of each term's columns."""
        return term_positions(self.terms, names)

    def mark(self, model: Any) -> Any:
        """Record the data and the dropped rows on a model, as statsmodels' formulas do."""
        model.data.frame, model.data.missing_row_idx = self.frame, self.dropped
        model.data._regressor_formula = self.formula
        return model

    def trend(self, options: Mapping[str, Any]) -> tuple[str, pd.DataFrame | None]:
        """Return a time series model's trend, which holds the intercept, and its other columns."""
        exog = self.sides[0]
        trend = options.get("trend", "c" if "Intercept" in exog else "n")
        exog = exog.drop(columns="Intercept", errors="ignore")
        return trend, exog if exog.shape[1] else None


class _RecordingNAAction(patsy.NAAction):
    """Deals with missing values as patsy does, and records which rows it kept."""

    def __init__(self, missing: str, nobs: int) -> None:
        super().__init__(missing)
        self.kept = np.ones(nobs, dtype=bool)

    def handle_NA(self, values: Any, is_NAs: Any, origins: Any) -> Any:
        for absent in is_NAs:
            self.kept &= ~absent
        return super().handle_NA(values, is_NAs, origins)


def complete_rows(values: Array, frame: pd.DataFrame, missing: Any) -> Rows:
    """Return the rows of `frame` in which none of the (m, n) values is missing."""
    kept: Any = ~np.isnan(values).any(axis=0)
    if missing == "raise" and not kept.all():
        raise BootstrapError(
            f"missing='raise', and {(~kept).sum()} rows of data have missing values."
        )
    if not kept.any():
        raise BootstrapError("data has no row that is complete in the model's columns.")
    return Rows(kept, frame.index[kept], frame)


def term_positions(terms: Mapping[str, Sequence[str]], names: Sequence[str]) -> Terms:
    """Return the positions among `names` of the terms whose columns are all there."""
    return {
        term: [names.index(column) for column in columns]
        for term, columns in terms.items()
        if set(columns) <= set(names)
    }
