"""Build design matrices for the models that statsmodels cannot make from a formula."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import patsy

from bootstrap_econ import arguments
from bootstrap_econ.errors import BootstrapError
from bootstrap_econ.models import checks, formulas
from bootstrap_econ.models.hypothesis import Terms


@dataclass(frozen=True, eq=False)
class Matrices:
    """
    The two sides of a formula, and the further right sides that share its rows.

    Attributes
    ----------
    endog : DataFrame
    sides : list of DataFrame
    terms : dict
        The names of each term's columns.
    frame : DataFrame
        The data, with the rows `dropped`.
    """

    endog: pd.DataFrame
    sides: list[pd.DataFrame]
    terms: dict[str, list[str]]
    frame: pd.DataFrame
    dropped: list[int]

    @classmethod
    def build(
        cls, left: str, rights: Sequence[str], data: Any, env: patsy.EvalEnvironment, missing: Any
    ) -> Matrices:
        """Evaluate ``left ~ right`` for each right side, on the rows that are complete in all."""
        missing = arguments.choice("missing", missing or "drop", ["drop", "raise"])
        frame = data
        for right in rights:
            frame = formulas.prepare(f"{left} ~ {right}", frame, env)
        numbered = frame.reset_index(drop=True)
        with formulas.reading(f"{left} ~ {rights[0]}"):
            parts = [
                patsy.dmatrix(side, numbered, env, missing, "dataframe")
                for side in (f"0 + {left}", *rights)
            ]
        kept = np.all([numbered.index.isin(part.index) for part in parts], axis=0)
        if not kept.any():
            raise BootstrapError("data has no row that is complete in the formula's columns.")
        terms = {
            term: part.design_info.column_names[span]
            for part in parts[1:]
            for term, span in part.design_info.term_name_slices.items()
        }
        endog, *sides = (
            part.loc[np.flatnonzero(kept)].set_axis(frame.index[kept]) for part in parts
        )
        for part in (endog, *sides):
            checks.numbers(part, "data")
        return cls(endog, sides, terms, frame, np.flatnonzero(~kept).tolist())

    def mark(self, model: Any) -> Any:
        """Record on a model built from these matrices what statsmodels records of a formula."""
        model.data.frame, model.data.missing_row_idx = self.frame, self.dropped
        model.data.term_columns = self.terms
        return model

    def trend(self, options: Mapping[str, Any]) -> tuple[str, pd.DataFrame | None]:
        """Return a time series model's trend, which holds the intercept, and its other columns."""
        exog = self.sides[0]
        trend = options.get("trend", "c" if "Intercept" in exog else "n")
        exog = exog.drop(columns="Intercept", errors="ignore")
        return trend, exog if exog.shape[1] else None


def halves(formula: Any) -> tuple[str, str]:
    """Cut a formula at its first tilde."""
    formulas.require_text(formula)
    left, _, right = formula.partition("~")
    return left.strip(), right.strip()


def marked_terms(model: Any, names: Sequence[str]) -> Terms:
    """Return the positions among `names` of each term that `Matrices.mark` recorded."""
    return {
        term: [names.index(column) for column in columns]
        for term, columns in getattr(model.data, "term_columns", {}).items()
        if set(columns) <= set(names)
    }
