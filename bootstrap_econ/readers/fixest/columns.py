"""The columns, terms and effects of a pyfixest formula."""

from __future__ import annotations

import contextlib
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from importlib import import_module
from typing import Any

import numpy as np
import pandas as pd

from bootstrap_econ.errors import ignoring
from bootstrap_econ.inputs import checks
from bootstrap_econ.numerics.arrays import Array, sumsq
from bootstrap_econ.numerics.fixed_effects import Absorbed
from bootstrap_econ.numerics.partition import Partition

_NUMBER = r"(-?\d+(?:\.\d+)?)"
_NAMED_REFERENCE = re.compile(rf"i\(.*\bref={_NUMBER}[,)]")
_ONE_FACTOR = re.compile(r"[iC]\((\w+)[,)]")
_LEVEL = re.compile(rf"(?:::|\[T\.){_NUMBER}\]?$")


def read_effects(res: Any) -> dict[str, Partition]:
    """Return the sets of effects, in the order of the formula."""
    if not res._has_fixef:
        return {}
    # pyfixest holds them in an order that changes from one run of Python to the next.
    held, codes = list(res._k_fe.index), np.asarray(res._fe)
    return {
        name: Partition.of(codes[:, held.index(f"__fixed_effect__({name.replace('^', '_')})")])
        for name in map(str.strip, res._fixef.split("+"))
    }


@dataclass(eq=False)
class Columns:
    """
    Recovers a fit's columns as they were before pyfixest removed the effects from them.

    Estimates need only what pyfixest keeps. But lags of the dependent variable, and dummies that
    treat few clusters, can be recognised only in the original columns.

    Attributes
    ----------
    lost : list of str
        The columns that could not be made again, and so remain without their effects.
    """

    res: Any
    effects: Mapping[str, Partition]
    lost: list[str] = field(default_factory=list)

    def original(self, part: str, names: Sequence[str], partialled: pd.DataFrame) -> Array:
        """Return the (k, n) columns of one part of the formula."""
        data, columns = self.res._data, np.empty((len(names), len(partialled)))
        made = None
        for row, name in zip(columns, names, strict=True):
            if name in data and pd.api.types.is_numeric_dtype(data[name]):
                row[:] = data[name].to_numpy(float)
                continue
            made = self._evaluate(part) if made is None else made
            kept = partialled[name].to_numpy(float)
            if name in made and self._differ_by_effects(made[name].to_numpy(float), kept):
                row[:] = made[name]
            else:
                row[:] = kept
                if self.effects and name not in self.lost:
                    self.lost.append(name)
        return checks.numbers(columns, "regressors")

    def _evaluate(self, part: str) -> pd.DataFrame:
        """Evaluate the formula on the rows that the fit kept, or return no columns."""
        res = self.res
        # The formula may call any function of the user's, or need rows that were dropped.
        with contextlib.suppress(Exception), ignoring(Warning), np.errstate(all="ignore"):
            module = import_module("pyfixest.estimation.formula.factor_interaction")
            context = {"log": np.log, "i": module.factor_interaction, **res._context}
            spec = res._model_spec[part].rhs
            # pyfixest's record of the levels of i() omits the reference, so they are found anew.
            fresh = spec.update(encoder_state={}, structure=None, na_action="ignore")
            made = pd.DataFrame(fresh.get_model_matrix(res._data, context=context))
            if len(made) == len(res._data):
                return made
        return pd.DataFrame()

    @cached_property
    def _absorbed(self) -> Absorbed:
        return Absorbed.of(list(self.effects.values()), None)

    def _differ_by_effects(self, made: Array, kept: Array) -> bool:
        gap = made - kept
        if not np.isfinite(gap).all():
            return False
        if self.effects:
            gap = self._absorbed.within(gap[None, None])[0, 0]
        return bool(sumsq(gap) <= 1e-14 * sumsq(kept) + 1e-24 * sumsq(made))


def term_columns(spec: Any) -> dict[str, list[str]]:
    """Return the names of each term's columns, including any that were dropped as collinear."""
    return {
        "Intercept" if str(term) == "1" else str(term): list(spec.column_names[span])
        for term, span in spec.term_slices.items()
    }


def reference_periods(terms: Mapping[str, Sequence[str]], data: pd.DataFrame) -> dict[str, float]:
    """Return the level that has no column, for each term with one factor of numeric levels."""
    found = {}
    for term, columns in terms.items():
        if named := _NAMED_REFERENCE.match(term):
            found[term] = float(named[1])
        elif (factor := _ONE_FACTOR.match(term)) and factor[1] in data:
            shown = {float(level[1]) for name in columns if (level := _LEVEL.search(name))}
            levels = pd.to_numeric(pd.Series(np.asarray(data[factor[1]].unique())), errors="coerce")
            if len(shown) == len(columns) and len(omitted := set(levels.dropna()) - shown) == 1:
                found[term] = float(omitted.pop())
    return found
