"""Read the sets of effects that are to be absorbed, from ``absorb`` or after a formula's bar."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from functools import reduce
from typing import Any

import numpy as np
import pandas as pd

from bootstrap_econ import arguments
from bootstrap_econ.errors import BootstrapError
from bootstrap_econ.inputs.formulas import has_bare_bar, split_outside_brackets
from bootstrap_econ.inputs.rows import RepeatedRows, Rows
from bootstrap_econ.numerics.partition import Partition

_MAX_EFFECT_SETS = 10


def take_effects(formula: Any, options: dict[str, Any], instrumented: bool = False) -> Any:
    """
    Return a formula without the effects after its bar, which become ``options["absorb"]``.

    If it is `instrumented`, fixest's last part, ``| endog ~ z``, becomes a bracket.
    """
    if not isinstance(formula, str):
        return formula
    equation, *parts = split_outside_brackets(formula, "|")
    if not parts or "~" not in equation:
        return formula
    shown = arguments.show(formula)
    if len(split_outside_brackets(parts[-1], "~")) > 1:
        if not instrumented:
            raise BootstrapError(
                f"formula {shown} has instruments. Use BootstrapIV2SLS.from_formula."
            )
        equation += f" + [{parts.pop()}]"
    if len(parts) > 1 or "" in parts:
        raise BootstrapError(
            f"formula must list the effects to absorb after one bar, as in 'y ~ x | g + t'; got "
            f"{shown}. Give clusters as cluster=."
        )
    if parts and parts != ["0"]:
        if options.get("absorb") is not None:
            raise BootstrapError(
                "formula has effects after a bar, and absorb is given too. List them in one place."
            )
        options["absorb"] = split_outside_brackets(parts[0], "+")
    return equation


def bitwise_or_notes(rows: Rows, names: Sequence[str]) -> list[str]:
    """Return a note if statsmodels took the bar of a fit's formula for an operator."""
    while isinstance(rows, RepeatedRows):
        rows = rows.single
    if not has_bare_bar(rows.witnesses.formula):
        return []
    return [
        f"statsmodels does not absorb what follows a bar: the regressor {name!r} is Python's "
        "bitwise OR. To absorb effects, give the formula to BootstrapOLS.from_formula or "
        "BootstrapGLM.from_formula. If an OR is meant, write it inside I()."
        for name in names
        if has_bare_bar(name)
    ][:1]


def read_effects(rows: Rows, absorb: Any, known: Mapping[str, Partition]) -> dict[str, Partition]:
    """Return the `known` sets of effects and those of `absorb`, by name."""
    ways, effects = _split(rows, absorb), dict(known)
    arguments.count("absorb: the number of sets of effects", len(ways), 1, _MAX_EFFECT_SETS)
    for way in ways:
        if _is_term(rows, way):
            name, partition = _read_term(rows, way)
        else:
            partition = rows.partition(way, "absorb")
            name = str(way) if np.isscalar(way) else partition.name
        effects[name if name and name not in effects else f"set {len(effects) + 1}"] = partition
    return effects


def effect_variables(rows: Rows, absorb: Any) -> list[pd.Series]:
    """Return the values of each variable in `absorb`, those within interactions included."""
    return [
        rows.align(variable, "absorb")
        for way in _split(rows, absorb)
        for variable in (_columns(way) if _is_term(rows, way) else [way])
    ]


def _is_term(rows: Rows, way: Any) -> bool:
    """Tell whether `way` is text to be parsed. A column's own name never is."""
    return isinstance(way, str) and not rows.has(way)


def _split(rows: Rows, absorb: Any) -> list[Any]:
    return [
        part
        for way in rows.split(absorb)
        for part in (split_outside_brackets(way, "+") if _is_term(rows, way) else [way])
    ]


def _columns(term: str) -> list[str]:
    return [_column_name(factor) for factor in split_outside_brackets(term, ":^")]


def _read_term(rows: Rows, term: str) -> tuple[str, Partition]:
    """Return the name and the cells of a term such as ``C(a)``, ``a:b`` or ``a^b``."""
    columns = _columns(term)
    for column in columns:
        if not rows.has(column) and (not column or re.search(r"[()\[\]*/|~]", column)):
            raise BootstrapError(
                f"absorb: the effect {term!r} must be a column of the data, or an interaction of "
                "columns such as 'a:b'. Make a column of anything else, and write slopes that "
                "differ by group among the regressors, as in C(g):x. Python's OR is I(a | b)."
            )
    partitions = [rows.partition(column, "absorb") for column in columns]
    for factor, partition in zip(split_outside_brackets(term, ":"), partitions, strict=False):
        # Among regressors a:x means slopes, so a measurement is not silently taken for categories.
        levels = partition.labels
        assert levels is not None
        bare = factor in columns and len(columns) > 1
        if bare and levels.dtype.kind == "f" and (levels.to_numpy() % 1).any():
            raise BootstrapError(
                f"absorb: {term!r} would give an effect to each value of {factor}, which are not "
                f"whole numbers. If that is meant, write C({factor}). Slopes cannot be absorbed: "
                "write them among the regressors."
            )
    return ":".join(columns), reduce(Partition.intersect, partitions)


def _column_name(factor: str) -> str:
    """Remove ``C()``, and the quotation of a name that is not a Python name."""
    if categorical := re.fullmatch(r"C\((.*)\)", factor):
        factor = categorical[1].strip()
    quoted = re.fullmatch(r"""Q\(\s*["'](.*)["']\s*\)|`(.*)`""", factor)
    return quoted[1] or quoted[2] or "" if quoted else factor
