"""Read which variables to change and where, and find what each change does to the regressors."""

from __future__ import annotations

import itertools
import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from bootstrap_econ import arguments, limits
from bootstrap_econ.derived.effects.averages import Population
from bootstrap_econ.derived.effects.estimation import Change
from bootstrap_econ.derived.effects.regressors import Regressors, Settings
from bootstrap_econ.errors import BootstrapError
from bootstrap_econ.numerics.arrays import Array


def read_variables(variables: Any, regressors: Regressors) -> list[str]:
    """Return the variables whose effects are wanted."""
    if not regressors.variables:
        raise BootstrapError(
            "res has no regressor that varies with a column of its data, so it has no marginal "
            "effects. Refit it with a formula that names the columns of a data frame."
        )
    if variables is None:
        return regressors.variables
    names = variables.tolist() if isinstance(variables, np.ndarray) else arguments.items(variables)
    if not names:
        raise BootstrapError("variables is empty. Name a variable, or pass None for all of them.")
    return list(dict.fromkeys(_known("variables", name, regressors) for name in names))


def _known(argument: str, name: Any, regressors: Regressors) -> str:
    known = regressors.variables
    if isinstance(name, str | int) and str(name) in known:
        return str(name)
    owners = [
        variable
        for term in regressors.source.terms
        if any(str(name) in (column, column.partition("[")[0]) for column in term.columns)
        for variable in term.variables
        if variable in known
    ]
    hint = (
        f"It is made from {arguments.listing(owners, 'and')}: name that instead."
        if owners
        else arguments.nearest(str(name), known)
    )
    hint = hint or f"They are {arguments.shorten(arguments.listing(known, 'and'), 200)}."
    raise BootstrapError(
        f"{argument}: {arguments.show(name)} is not one of the variables with which the fit's "
        f"regressors vary. {hint}"
    )


def read_at(at: Any, regressors: Regressors, shares: Array) -> dict[str, Settings]:
    """Return each setting of the variables, under the words that its effects' names end with."""
    if isinstance(at, pd.Series):
        at = at.to_dict()
    if not isinstance(at, Mapping):
        if not isinstance(at, str) or at not in ("overall", "mean"):
            raise BootstrapError(
                f"at must be 'overall', 'mean' or a dict of values; got {arguments.show(at)}."
            )
        return {"": _means(regressors, shares) if at == "mean" else {}}
    grid = {}
    for key, given in at.items():
        name = _known("at", key, regressors)
        several = isinstance(given, range | pd.Series) or getattr(given, "ndim", 0) == 1
        values = list(given) if several else arguments.items(given)
        if not values:
            raise BootstrapError(f"at has no value for {name}. Give one, or leave it out.")
        grid[name] = list(dict.fromkeys(_read_value(name, v, regressors) for v in values))
    _require_few(math.prod(map(len, grid.values())))
    varying = [name for name, values in grid.items() if len(values) > 1]
    points = [dict(zip(grid, point, strict=True)) for point in itertools.product(*grid.values())]
    return {
        f" at {describe({name: point[name] for name in varying})}" if varying else "": point
        for point in points
    }


def describe(settings: Settings) -> str:
    """Return settings as text."""
    return ", ".join(f"{name}={level_name(value)}" for name, value in settings.items())


def level_name(value: Any) -> str:
    """Return a value as text, with no decimals if it is a whole number."""
    return f"{value:.15g}" if isinstance(value, float) else str(value)


def _means(regressors: Regressors, shares: Array) -> Settings:
    numbers = [name for name in regressors.variables if name not in regressors.levels]
    for name in numbers:
        regressors.verify(name)
    return {name: float(regressors.data[name].to_numpy() @ shares) for name in numbers}


def _read_value(name: str, value: Any, regressors: Regressors) -> Any:
    regressors.verify(name)
    if name not in regressors.levels:
        return arguments.real(f"at[{name!r}]", value)
    levels = list(regressors.levels[name])
    if np.ndim(value) or value not in levels:
        raise BootstrapError(
            f"at[{name!r}] must be one of its values in the fit, "
            f"{arguments.shorten(arguments.listing(levels), 200)}; got {arguments.show(value)}."
        )
    return levels[levels.index(value)]


def _require_few(count: int) -> None:
    if count > limits.MAX_EFFECTS:
        raise BootstrapError(
            f"variables and at ask for {count:,} effects, and the limit is "
            f"{limits.MAX_EFFECTS:,}. Name fewer variables or values."
        )


def find_changes(
    regressors: Regressors,
    observed: Population,
    variables: list[str],
    points: Mapping[str, Settings],
    collapse: bool,
) -> list[tuple[str, Change]]:
    """Return each variable's change at each point. To `collapse` is to keep only the mean row."""
    counts = {name: len(regressors.levels.get(name, "")) or 1 for name in variables}
    _require_few(len(points) * sum(max(count - 1, 1) for count in counts.values()))
    shares, changes, stored = observed.shares, [], 0

    def keep(columns: Array, settings: Settings) -> Array:
        """Return (c, n) columns in the least space that they need."""
        nonlocal stored
        if not np.isfinite(columns).all():
            raise BootstrapError(
                f"at: the formula has no finite value at {describe(settings)}. Use other values."
            )
        if (columns == columns[:, :1]).all():
            return columns[:, :1].copy()
        if collapse:
            return (columns @ shares)[:, None]
        if (stored := stored + columns.size) > limits.MAX_STORED + observed.exog.size:
            raise BootstrapError(
                f"variables and at need more than {limits.MAX_STORED:,} numbers for the regressors "
                "at other values. Name fewer variables or values."
            )
        return columns

    for suffix, settings in points.items():
        exog = keep(regressors.at(settings) if settings else observed.exog, settings)
        if collapse:
            offset = None if observed.offset is None else observed.offset @ shares[:, None]
            rows = Population(exog, offset, np.ones(1))
        else:
            rows = replace(observed, exog=np.broadcast_to(exog, observed.exog.shape))
        for name in variables:
            places = regressors.positions([name])
            if name not in regressors.levels:
                slopes = keep(regressors.slopes(name, settings), settings)
                changes.append((name, Change(rows, places, [name + suffix], [slopes])))
                continue
            columns = {
                level: keep(regressors.changed([name], {**settings, name: level}), settings)
                for level in regressors.levels[name]
            }
            reference = columns.pop(regressors.reference(name))
            binary = regressors.is_binary(name)
            for_each = [name if binary else f"{name}[T.{level_name(level)}]" for level in columns]
            names = [label + suffix for label in for_each]
            changes.append((name, Change(rows, places, names, [*columns.values()], reference)))
    return sorted(changes, key=lambda pair: variables.index(pair[0]))
