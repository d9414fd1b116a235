"""Read what a randomization test moves: the treatment of each unit, and the terms made from it."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from bootstrap_econ import arguments, limits
from bootstrap_econ.derived.effects.regressors import Regressors
from bootstrap_econ.derived.effects.terms import read_terms
from bootstrap_econ.errors import BootstrapError
from bootstrap_econ.estimators.linear.placebo import Treatment
from bootstrap_econ.fits.fitted import Fitted
from bootstrap_econ.inputs.hypothesis import read_terms as read_positions
from bootstrap_econ.inputs.panels import is_named_as_time, period_vectors
from bootstrap_econ.inputs.witnesses import words_of
from bootstrap_econ.numerics.arrays import Array
from bootstrap_econ.numerics.partition import Partition


def read_treatment(
    fit: Fitted, name: Any, term: Any, units: Partition, period: Any, namespace: Mapping[str, Any]
) -> tuple[Treatment, pd.Series]:
    """
    Return the regressors that move with the variable `name`, and that variable in each row.

    `name` may also be an interaction such as ``treated:post``. The variable of it that is constant
    within the units then moves, and the interaction is tested.
    """
    if not isinstance(name, str):
        raise BootstrapError(
            f"treatment must be the name of a variable or a regressor; got {arguments.show(name)}."
        )
    exog = (fit.design.shown or fit.design).exog[0]
    regressors = Regressors(read_terms(fit.rows, fit.names, exog, namespace), fit.names, exog)
    if name in fit.names and not regressors.columns([name]) and _is_alone(regressors, name):
        tested = _tested_column(fit, name, term, [fit.names.index(name)])
        return _one_regressor(fit, name, tested, units, period), pd.Series(exog[tested], name=name)
    if name not in regressors.variables:
        name, term = _assigned_variable(regressors, name, units), name if term is None else term
    if any(name in each.hidden for each in regressors.source.terms):
        raise _cannot_rebuild(name)
    columns = regressors.positions([name]).tolist()
    tested = _tested_column(fit, name, term, columns)
    columns = [*(column for column in columns if column != tested), tested]
    values = regressors.data[name]
    codes = pd.factorize(values)[0]
    if len(columns) == 1 and _depends_only_on(regressors, name):
        # The regressor itself can move, which needs no copy of it for each value.
        return _one_regressor(fit, name, tested, units, period), values
    paths, periods, arms = _paths(fit, name, codes, units, period)
    _require_room(name, len(paths) * len(columns) * len(codes))
    levels = pd.unique(values)
    order = [regressors.positions([name]).tolist().index(column) for column in columns]
    table = np.empty((len(columns), len(paths), len(codes)))
    for code, level in enumerate(levels):
        try:
            made = regressors.changed([name], {name: level})[order]
        except BootstrapError as error:
            raise _cannot_rebuild(name) from error
        arm, row = np.nonzero(paths[:, periods] == code)
        table[:, arm, row] = made[:, row]
    return Treatment(np.array(columns), units.codes[0], arms, table, np.arange(len(codes))), values


def _one_regressor(fit: Fitted, name: str, column: int, units: Partition, period: Any) -> Treatment:
    values = (fit.design.shown or fit.design).exog[0, column]
    paths, periods, arms = _paths(fit, name, values, units, period)
    return Treatment(np.array([column]), units.codes[0], arms, paths[None], periods)


def _is_alone(regressors: Regressors, column: str) -> bool:
    """Tell whether a regressor's variables are unknown, refusing it if others may share them."""
    if any(column in regressors.columns([name]) for name in regressors.variables):
        return False
    words = {word for word in words_of(column) if word.isidentifier()} - {"C", "I", "T", "np"}
    if any(words.intersection(words_of(other)) for other in regressors.places if other != column):
        raise _cannot_rebuild(column)
    return True


def _cannot_rebuild(name: str) -> BootstrapError:
    return BootstrapError(
        f"treatment={name!r} enters terms that cannot be made again from this fit: its data have "
        "changed, or it keeps no formula for them, as with linearmodels and pyfixest's i(). Refit "
        "with BootstrapOLS.from_formula, writing categories as C(name)."
    )


def _require_room(name: str, count: int) -> None:
    if count > limits.MAX_STORED:
        raise BootstrapError(
            f"treatment={name!r} has so many values or periods that its placebos would take "
            f"{count:,} numbers, and the limit is {limits.MAX_STORED:,}. Group its values."
        )


def _depends_only_on(regressors: Regressors, name: str) -> bool:
    return all(term.variables == (name,) for term in regressors.terms([name]))


def _is_constant_within(values: Any, groups: Array) -> bool:
    codes = pd.factorize(values)[0]
    one_of_each = np.zeros(groups.max() + 1, codes.dtype)
    one_of_each[groups] = codes
    return np.array_equal(one_of_each[groups], codes)


def _assigned_variable(regressors: Regressors, column: str, units: Partition) -> str:
    """Return the variable of a regressor that was assigned to the units."""
    variables = [name for name in regressors.variables if column in regressors.columns([name])]
    if not variables:
        known = list(dict.fromkeys([*regressors.variables, *regressors.places]))
        hint = arguments.nearest(column, known) or f"They are {arguments.show(known)}."
        raise BootstrapError(f"treatment: the fit has no variable or regressor {column!r}. {hint}")
    constant = [
        name for name in variables if _is_constant_within(regressors.data[name], units.codes[0])
    ]
    if len(variables) > 1 and len(constant) != 1:
        raise BootstrapError(
            f"treatment={column!r} is made of {arguments.listing(variables, 'and')}. Name the one "
            f"that was assigned as treatment, and pass term={column!r}."
        )
    return (constant or variables)[0]


def _tested_column(fit: Fitted, name: str, term: Any, columns: list[int]) -> int:
    names = [fit.names[column] for column in columns]
    if not columns:
        raise BootstrapError(
            f"treatment={name!r} is absorbed by the effects, and has no coefficient."
        )
    if term is None and len(columns) == 1:
        return columns[0]
    if (
        term is not None
        and len(found := read_positions(term, fit.names, fit.terms, "term")) == 1
        and found[0] in columns
    ):
        return found[0]
    raise BootstrapError(
        f"term must name the one coefficient to test, among those of {name}: "
        f"{arguments.shorten(arguments.listing(names), 200)}."
    )


def _paths(
    fit: Fitted, name: str, values: Array, units: Partition, period: Any
) -> tuple[Array, Array, Array]:
    """Return the (L, T) distinct paths of the treatment, each row's period and each unit's path."""
    codes = units.codes[0]
    if _is_constant_within(values, codes):
        arguments.require_unused("period", period, "a treatment that is constant within the units")
        periods = np.zeros(len(codes), np.intp)
    else:
        periods = _periods(fit, name, values, codes, period)
    _require_room(name, units.count * (int(periods.max()) + 1))
    table = np.full((units.count, periods.max() + 1), np.nan)
    table[codes, periods] = values
    # In a period that a unit lacks, its path stays as it last was, or as it first is.
    filled = pd.DataFrame(table.T).ffill().bfill().to_numpy().T
    paths, arms = np.unique(filled, axis=0, return_inverse=True)
    if len(paths) == 1:
        raise BootstrapError(
            f"treatment={name!r} is the same in every unit, so there is nothing to reassign. Name "
            "the variable that differs between them."
        )
    return paths, periods, arms.ravel()


def _periods(fit: Fitted, name: str, values: Array, units: Array, period: Any) -> Array:
    """Return each row's period, within which the treatment of a unit must be constant."""
    if period is not None:
        candidates = [fit.rows.align(period, "period")]
    else:
        candidates = [
            each for each in period_vectors(fit.rows, (), False) if is_named_as_time(each)
        ]
    for candidate in candidates:
        codes, levels = pd.factorize(candidate, sort=True)
        if codes.min() >= 0 and _is_constant_within(
            values, pd.factorize(units * len(levels) + codes)[0]
        ):
            return codes
    if period is not None:
        raise BootstrapError(
            f"treatment={name!r} varies within a cluster in one period, or a period is missing, so "
            "it cannot be moved between clusters. Cluster by the unit that was assigned. If rows "
            "were assigned within the clusters, pass those as strata, with cluster=False."
        )
    raise BootstrapError(
        f"treatment={name!r} varies within the clusters. If it follows a path over time, name the "
        "periods as period=. If rows were assigned within the clusters, pass those as strata, "
        "with cluster=False."
    )
