"""A fit's regressors as a function of the variables of its data."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from bootstrap_econ import arguments
from bootstrap_econ.derived.effects.slopes import slopes
from bootstrap_econ.derived.effects.terms import Term, Terms
from bootstrap_econ.errors import BootstrapError
from bootstrap_econ.numerics.arrays import Array

#: The values that some variables are given, one for all rows or one for each.
Settings = Mapping[str, Any]


class Regressors:
    """
    The (k, n) regressors of a fit, which can be made again with other values of the variables.

    The data frame may have changed since the fit, so no variable is used until the columns that
    depend on it have been made again and found equal to the fit's.

    Attributes
    ----------
    variables : list of str
        Those that vary among the rows, in the order of the formula.
    levels : dict
        For each category or 0/1 variable, a row that has each of its values, in their order.
    """

    def __init__(self, terms: Terms, names: Sequence[str], observed: Array) -> None:
        self.source, self.observed = terms, observed
        self.places = {name: place for place, name in enumerate(names)}
        self.data, self.levels = dict(terms.data), {}
        self._verified: set[str] = set()
        listed = dict.fromkeys(name for term in terms.terms for name in term.variables)
        self.variables = [name for name in listed if self.data[name].nunique(dropna=False) > 1]
        for name in self.variables:
            if self._is_discrete(name):
                self.levels[name] = _first_rows(self.data[name])
            elif self.data[name].dtype.kind in "iuf":
                self.data[name] = self.data[name].astype(float)

    def _is_discrete(self, name: str) -> bool:
        values = self.data[name]
        if values.dtype.kind not in "iufmM" or self.is_binary(name):
            return True
        return any(term.categories.get(name, 0) >= values.nunique() for term in self.terms([name]))

    def is_binary(self, name: str) -> bool:
        """Tell whether a variable holds only zeros and ones."""
        values = self.data[name].to_numpy()
        return values.dtype.kind in "biuf" and bool(((values == 0) | (values == 1)).all())

    def terms(self, variables: Iterable[str]) -> list[Term]:
        """Return the terms that depend on any of some variables."""
        wanted = set(variables)
        return [term for term in self.source.terms if wanted.intersection(term.variables)]

    def columns(self, variables: Iterable[str]) -> list[str]:
        """Return the fit's columns that depend on any of some variables."""
        return [c for term in self.terms(variables) for c in term.columns if c in self.places]

    def positions(self, variables: Iterable[str]) -> Array:
        """Return the positions of those columns."""
        return np.array([self.places[name] for name in self.columns(variables)], dtype=np.intp)

    def reference(self, name: str) -> Any:
        """Return the level that the formula's dummies leave out, or else the first."""
        levels = self.levels[name]
        own = [term for term in self.terms([name]) if term.variables == (name,)]
        places = [self.places[c] for term in own for c in term.columns if c in self.places]
        omitted = [level for level, row in levels.items() if not self.observed[places, row].any()]
        return omitted[0] if len(omitted) == 1 and not self.is_binary(name) else next(iter(levels))

    def changed(self, variables: Sequence[str], settings: Settings) -> Array:
        """Return the (c, n) columns that depend on some variables, with the variables as set."""
        for name in (*variables, *settings):
            self.verify(name)
        return self._make(variables, settings)

    def at(self, settings: Settings) -> Array:
        """Return all the regressors, with the variables as set."""
        exog = self.observed.copy()
        exog[self.positions(settings)] = self.changed(list(settings), settings)
        return exog

    def slopes(self, name: str, settings: Settings) -> Array:
        """Return the (c, n or 1) derivatives of the columns that depend on a variable."""
        self.verify(name)
        if all(term.key is None for term in self.terms([name])):
            return np.ones((len(self.columns([name])), 1))
        observed = self.data[name].to_numpy()
        values = np.broadcast_to(settings.get(name, observed), observed.shape)
        result = slopes(lambda x: self._make([name], {**settings, name: x}), values, observed)
        if not np.isfinite(result).all():
            column, row = np.argwhere(~np.isfinite(result))[0]
            raise BootstrapError(
                f"variables: {self.columns([name])[column]} has no finite derivative at "
                f"{name} = {values[row]:g}. Give {name} another value with at, or leave it out."
            )
        return result

    def verify(self, name: str) -> None:
        """Refuse a variable unless each row's columns are the fit's, and depend on it alone."""
        if name in self._verified:
            return
        if any(name in term.hidden for term in self.source.terms):
            raise BootstrapError(
                f"The formula uses {name} in a term that cannot be made again: one that reads a "
                f"frame, as df.{name} does, or that crosses it with a category in linearmodels. "
                "Refit with from_formula of statsmodels or a wrapper, and the columns' bare names."
            )
        values, columns = self.data[name], self.columns([name])
        if name not in self.levels and values.dtype.kind != "f":
            raise BootstrapError(
                f"The formula's {name} holds dates or durations, which have no derivative. Refit "
                "with a column of numbers, or leave it out of variables and at."
            )
        observed = self.observed[self.positions([name])]
        scale = np.abs(observed).mean(axis=1, keepdims=True)
        if (column := _differing(self._make([name], {}), observed, scale)) is not None:
            raise BootstrapError(
                f"The data no longer give the fit's column {columns[column]!r}. Either the data "
                "frame or a function of the formula was changed after the fit, or the column "
                "depends on rows that the fit dropped. Refit the model, with such a column "
                "computed beforehand."
            )
        if any(term.key is not None for term in self.terms([name])):
            levels = list(self.levels.get(name, ())) or [values.min(), values.max()]
            for value in (levels[0], levels[-1]):
                same = (values == value).to_numpy()
                made = self._make([name], {name: value})
                if (column := _differing(made[:, same], observed[:, same], scale)) is not None:
                    raise BootstrapError(
                        f"The formula's {columns[column]} depends on {name} in other rows, so it "
                        f"has no marginal effect. Write center({name}) or standardize({name}) "
                        "for a mean or a scale, and make a lag a column of the data."
                    )
        self._verified.add(name)

    def unexplained(self) -> list[str]:
        """Return the columns that vary, but with none of the variables."""
        explained = set(self.columns(self.variables))
        varies = np.ptp(self.observed, axis=1) > 0
        return [c for c, place in self.places.items() if varies[place] and c not in explained]

    def _make(self, variables: Sequence[str], settings: Settings) -> Array:
        terms, data = self.terms(variables), dict(self.data)
        for name, value in settings.items():
            own = data[name]
            if name in self.levels:
                data[name] = own.iloc[np.full(len(own), self.levels[name][value])].set_axis(
                    own.index
                )
            else:
                data[name] = pd.Series(value, own.index, dtype=float)
        try:
            made = self.source.evaluate(terms, data)
            columns = [made[name] for name in self.columns(variables)]
            return np.array(columns).reshape(len(columns), self.observed.shape[1])
        except Exception as error:  # The user's own expressions, which may raise anything.
            cause = arguments.shorten(str(getattr(error, "message", error)), 200)
            remedy = (
                "Keep at within the range of the data, and write categories as C(name)."
                if settings
                else "If the data frame was changed after the fit, refit the model. Otherwise "
                "make every variable a column of the data, and define the formula's functions "
                "where marginal_effects is called."
            )
            raise BootstrapError(
                f"The formula's terms in {', '.join(variables)} cannot be evaluated again: "
                f"{cause}. {remedy}"
            ) from error


def _first_rows(values: pd.Series) -> dict[Any, int]:
    """Return the first row of each level, in the order that a formula gives the levels."""
    codes, levels = pd.factorize(values, sort=True)
    rows = np.unique(codes, return_index=True)[1][int(codes.min() < 0) :]
    return dict(zip(levels.tolist(), rows.tolist(), strict=True))


def _differing(made: Array, observed: Array, scale: Array) -> int | None:
    """Return the first of (c, n) columns that differs from the fit's by more than rounding."""
    equal = (np.abs(made - observed) <= 1e-6 * (np.abs(observed) + scale)).all(axis=1)
    return None if equal.all() else int(equal.argmin())
