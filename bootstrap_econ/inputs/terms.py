"""Find which columns of a fit belong to each term of its formula."""

from __future__ import annotations

import numbers
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from bootstrap_econ.inputs.columns import warn_of_near_duplicates


@dataclass(frozen=True, eq=False)
class RegressorFormula:
    """
    How a formula made a fit's regressors, so that they can be made again from other values.

    Attributes
    ----------
    spec : DesignInfo, ModelSpec, str or None
        patsy's or formulaic's record. patsy's cannot be pickled, and comes back as the text of the
        formula's right side. None if the names of the columns are all that the fit kept.
    renamed : mapping
        The fit's name for each of the formula's columns, where they may differ.
    """

    spec: Any = None
    renamed: Mapping[str, str] = field(default_factory=dict)

    @classmethod
    def of(cls, model: Any) -> RegressorFormula | None:
        """Return that of a statsmodels model, or None if it was built from arrays."""
        data = model.data
        spec = _spec(model)
        if spec is None:
            return getattr(data, "_regressor_formula", None)
        columns = getattr(data.orig_exog, "columns", ())
        return cls(spec, dict(zip(columns, map(str, data.xnames or ()), strict=False)))

    def __reduce__(self) -> tuple[Any, ...]:
        spec = self.spec
        if hasattr(spec, "factor_infos"):
            spec = " + ".join(["0", *(t.name() if t.factors else "1" for t in spec.terms)])
        return type(self), (spec, self.renamed)


def formula_terms(model: Any) -> dict[str, list[int]]:
    """
    Return the columns of each term of a statsmodels model's formula, if it has one.

    Columns are found by name, since ``drop_cols`` removes some that the formula still lists.
    """
    data = model.data
    spec = _spec(model)
    slices = getattr(spec, "term_name_slices", None) or getattr(spec, "term_slices", {})
    if spec is None or not slices:
        return {}
    for name, categories in _levels(spec).items():
        if isinstance(categories[0], str):
            warn_of_near_duplicates(categories, f"The formula's {name}")
    # The user may have renamed the parameters, but not the columns of the original regressors.
    columns = getattr(data.orig_exog, "columns", None)
    names = model.exog_names if columns is None else columns.tolist()
    positions = {name: place for place, name in enumerate(names)}
    listed, terms = list(spec.column_names), {}
    for term, span in slices.items():
        if present := [positions[name] for name in listed[span] if name in positions]:
            # formulaic calls the intercept's term 1, which a hypothesis must read as a number.
            terms["Intercept" if str(term) == "1" else str(term)] = present
    return terms


def reference_levels(
    model: Any, terms: Mapping[str, Sequence[int]], names: Sequence[str]
) -> dict[str, float]:
    """Return the level that has no column, for each term with one factor of numeric levels."""
    spec, found = _spec(model), {}
    for factor, categories in _levels(spec).items() if terms else ():
        if isinstance(categories[0], bool | str) or not isinstance(categories[0], numbers.Real):
            continue
        for term in (
            term for term in terms if factor in term and len(terms[term]) == len(categories) - 1
        ):
            shown = {
                level for j in terms[term] for level in re.findall(r"\[T\.([^\]]*)\]", names[j])
            }
            omitted = [level for level in categories if str(level) not in shown]
            if len(omitted) == 1:
                found[term] = float(omitted[0])
    return found


def _spec(model: Any) -> Any:
    return getattr(model.data, "model_spec", None) or getattr(model.data, "design_info", None)


def _levels(spec: Any) -> dict[str, Sequence[Any]]:
    """Return the categories of each categorical factor of a formula, by patsy or formulaic."""
    if hasattr(spec, "factor_infos"):
        levels = {factor.name(): info.categories for factor, info in spec.factor_infos.items()}
    else:
        levels = {name: state.get("categories") for name, (_, state) in spec.encoder_state.items()}
    return {name: values for name, values in levels.items() if values is not None and len(values)}


def terms_of_names(names: Sequence[str]) -> dict[str, list[int]]:
    """Gather the columns of each term, for a fit that keeps only names such as ``a[T.b]:x``."""
    terms: dict[str, list[int]] = {}
    for column, name in enumerate(names):
        term = _without_levels(name)
        if term != name:
            terms.setdefault(term, []).append(column)
    return terms


def _without_levels(name: str) -> str:
    """Return a column's name less the bracketed level that ends each of its factors."""
    term, depth, place = "", 0, 0
    while place < len(name):
        character = name[place]
        if character == "[" and not depth and (end := _end_of_level(name, place)):
            place = end
            continue
        depth += (character == "(") - (character == ")")
        term, place = term + character, place + 1
    return term


def _end_of_level(name: str, start: int) -> int:
    """Return the position after the level that opens at `start`, or 0 if it is not one."""
    # A level may hold anything, so it ends only at a bracket that another factor follows.
    end = start
    while (end := name.find("]:", end + 1)) > 0:
        factor = name[end + 2 :].partition("[")[0]
        if factor and "]" not in factor:
            return end + 1
    return len(name) if name.endswith("]") else 0
