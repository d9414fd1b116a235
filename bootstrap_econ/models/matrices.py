"""Build design matrices for the models that statsmodels cannot make from a formula."""

from __future__ import annotations

import re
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
from bootstrap_econ.models.rows import Rows
from bootstrap_econ.numerics.arrays import Array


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
        missing = missing or "drop"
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

    @property
    def rows(self) -> Rows:
        """Where the rows came from."""
        kept = np.ones(len(self.frame), dtype=bool)
        kept[self.dropped] = False
        seen = {str(name): self.endog[name].to_numpy() for name in self.endog}
        return Rows(kept, self.endog.index, self.frame, seen)

    def positions(self, names: Sequence[str]) -> Terms:
        """Return the positions among `names` of each term's columns."""
        return _positions(self.terms, names)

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


def halves(formula: Any) -> tuple[str, str]:
    """Cut a formula at its first tilde."""
    formulas.require_text(formula)
    left, _, right = formula.partition("~")
    return left.strip(), right.strip()


def marked_terms(model: Any, names: Sequence[str]) -> Terms:
    """Return the positions among `names` of each term that `Matrices.mark` recorded."""
    return _positions(getattr(model.data, "term_columns", {}), names)


def _positions(terms: Mapping[str, Sequence[str]], names: Sequence[str]) -> Terms:
    return {
        term: [names.index(column) for column in columns]
        for term, columns in terms.items()
        if set(columns) <= set(names)
    }


def instrumented_sides(right: str, formula: str) -> list[str]:
    """Turn the right side of an IV formula into the regressors' side and the instruments'."""
    # Blank out quoted text and nested brackets, so that only the structure is left.
    outline = re.sub(r"""(["']).*?\1""", lambda match: "_" * len(match[0]), right)
    inner = r"\([^()]*\)|\[[^\[\]~]*\]"
    while (flatter := re.sub(inner, lambda match: "_" * len(match[0]), outline)) != outline:
        outline = flatter
    match = re.fullmatch(
        r"([^\[\]~]*\+)?\s*\[([^\[\]~]+)~([^\[\]~]+)\]\s*([+-][^\[\]~]*)?", outline
    )
    if match is None or not match[2].strip() or not match[3].strip():
        raise BootstrapError(
            f"formula must add one bracket of endogenous regressors and their instruments, as in "
            f"'y ~ x + [endog ~ z1 + z2]'; got {arguments.show(formula)}."
        )
    before, endogenous, excluded, after = (right[slice(*match.span(i))] for i in range(1, 5))
    if shared := set(_terms(endogenous)) & {*_terms(excluded), *_terms(before + " " + after)}:
        raise BootstrapError(
            f"formula lists {min(shared)} as endogenous, and also as an instrument or an "
            "exogenous regressor. Keep it in one place."
        )
    return [f"{before} ({middle}) {after}" for middle in (endogenous, excluded)]


def _terms(side: str) -> list[str]:
    return [term for term in re.sub(r"\s", "", side).split("+") if term not in ("", "0", "1")]
