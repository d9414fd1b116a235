"""A record of what ``from_formula`` knows about a fit and statsmodels does not store."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from bootstrap_econ.inputs.covariances import FitCovariance
from bootstrap_econ.inputs.hypothesis import Terms
from bootstrap_econ.inputs.matrices import term_positions
from bootstrap_econ.numerics.arrays import Array


@dataclass(frozen=True, eq=False)
class FormulaRecord:
    """
    The terms and options of a formula, for models that statsmodels builds from arrays alone.

    Readers take it as an argument. The results that ``from_formula`` made also keep it, so that
    they can be wrapped again; other fits of the same model know nothing of it.

    Attributes
    ----------
    term_columns : mapping
        The names of each term's columns.
    covariance : FitCovariance or None
    weights : ndarray or None
    """

    term_columns: Mapping[str, Sequence[str]] = field(default_factory=dict)
    covariance: FitCovariance | None = None
    weights: Array | None = None

    @classmethod
    def of(cls, res: Any) -> FormulaRecord:
        """Return the record of `res`, which is empty unless ``from_formula`` made the results."""
        return getattr(res, "_formula_record", None) or cls()

    def keep_with(self, res: Any) -> Any:
        """Attach this record to results that ``from_formula`` has just made, and return them."""
        getattr(res, "_results", res)._formula_record = self
        return res

    def terms(self, names: Sequence[str]) -> Terms:
        """Return the positions among `names` of each term's columns."""
        return term_positions(self.term_columns, names)
