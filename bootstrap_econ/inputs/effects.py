"""Read the sets of effects that are to be absorbed, from ``absorb`` or after a formula's bar."""

from __future__ import annotations

import re
from collections.abc import Mapping
from functools import reduce
from typing import Any

import numpy as np

from bootstrap_econ import arguments
from bootstrap_econ.errors import BootstrapError
from bootstrap_econ.inputs.formulas import split_outside_brackets
from bootstrap_econ.inputs.rows import Rows
from bootstrap_econ.numerics.partition import Partition

_MAX_EFFECT_SETS = 10


def read_effects(rows: Rows, absorb: Any, known: Mapping[str, Partition]) -> dict[str, Partition]:
    """Return the `known` sets of effects and those of `absorb`, by name."""
    ways: list[Any] = []
    effects = dict(known)
    for way in rows.split(absorb):
        is_sum = isinstance(way, str) and not rows.has(way)
        ways += split_outside_brackets(way, "+") if is_sum else [way]
    arguments.count("absorb: the number of sets of effects", len(ways), 1, _MAX_EFFECT_SETS)
    for way in ways:
        if isinstance(way, str) and not rows.has(way):
            name, partition = _read_term(rows, way)
        else:
            partition = rows.partition(way, "absorb")
            name = str(way) if np.isscalar(way) else partition.name
        effects[name if name and name not in effects else f"set {len(effects) + 1}"] = partition
    return effects


def _read_term(rows: Rows, term: str) -> tuple[str, Partition]:
    """Return the name and the cells of a term such as ``C(a)``, ``a:b`` or ``a^b``."""
    columns = [_column_name(factor) for factor in split_outside_brackets(term, ":^")]
    for column in columns:
        if not rows.has(column) and (not column or re.search(r"[()\[\]*/|~]", column)):
            raise BootstrapError(
                f"absorb: the effect {term!r} must be a column of the data, or an interaction of "
                "columns such as 'a:b'. Make a column of anything else, and write slopes that "
                "differ by group among the regressors, as in C(g):x."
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
