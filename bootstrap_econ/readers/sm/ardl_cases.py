"""Match the deterministic terms of an ARDL model with the cases of Pesaran, Shin and Smith."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from bootstrap_econ import arguments
from bootstrap_econ.errors import BootstrapError
from bootstrap_econ.numerics.arrays import Array
from bootstrap_econ.numerics.span import factorize
from bootstrap_econ.readers.sm.ardl import DistributedLags

_NUMERALS = ("I", "II", "III", "IV", "V")
_WORDS = (
    "no constant",
    "restricted constant",
    "unrestricted constant",
    "restricted trend",
    "unrestricted trend",
)
_TRENDS = ("n", "c", "ct")


@dataclass(frozen=True, eq=False)
class Case:
    """
    The regressors that every sample keeps, and the one of them that the first null removes.

    Attributes
    ----------
    number : int
    names : list of str
    static : ndarray (s, n)
        The deterministic terms and the fixed regressors.
    tied : list of int
        The position of the constant in case II, or of the trend in case IV.
    """

    number: int
    names: list[str]
    static: Array
    tied: list[int]

    @property
    def label(self) -> str:
        """Its numeral and its meaning."""
        return f"{_NUMERALS[self.number - 1]}, {_WORDS[self.number - 1]}"

    @classmethod
    def of(cls, data: DistributedLags, names: list[str], case: Any) -> Case:
        """Read the argument `case` for a fit whose parameters have these `names`."""
        places = [*range(data.deterministic), *range(len(names) - data.fixed, len(names))]
        static, names = data.regressors[places], [names[place] for place in places]
        powers = np.arange(1.0, static.shape[1] + 1) ** np.arange(3)[:, None]
        # A constant or a trend may have come as fixed=, or as a full set of seasonal dummies.
        spanned = [_spans(static, power) for power in powers]
        terms = spanned.index(False) if False in spanned else 3
        if terms == 3 or (not terms and any(map(_is_trend, static))):
            raise BootstrapError(
                "res has a quadratic trend, or a trend with no constant, and the bounds test has "
                "no such case. Refit it with trend='n', 'c' or 'ct'."
            )
        number = 1 + 2 * terms if case is None else _case_number(case)
        if number // 2 != terms:
            raise BootstrapError(
                f"case={case!r} ({_WORDS[number - 1]}) needs a fit with "
                f"trend={_TRENDS[number // 2]!r}, and res has the terms of "
                f"trend={_TRENDS[terms]!r}. Refit it, or leave case out."
            )
        if number % 2:
            return cls(number, names, static, [])
        seasons = [place for place, name in enumerate(names) if name.startswith("s(")]
        if number == 2 and seasons:
            # Centred dummies add no drift, whichever season is left out.
            period = int(names[seasons[0]].rstrip(")").rpartition(",")[2])
            static[seasons] -= 1 / period
            if len(seasons) == period:
                static[seasons[0]], names[seasons[0]] = 1.0, "const"
        test = _is_constant if number == 2 else _is_trend
        tied = [place for place, values in enumerate(static) if test(values)]
        if len(tied) != 1:
            raise BootstrapError(
                f"case={case!r} tests the {'constant' if number == 2 else 'trend'}, which is not "
                f"one regressor of res. Refit it with trend={_TRENDS[terms]!r}."
            )
        return cls(number, names, static, tied)


def _case_number(case: Any) -> int:
    if arguments.is_integer(case) and 1 <= case <= 5:
        return int(case)
    if isinstance(case, str) and case.upper() in _NUMERALS:
        return 1 + _NUMERALS.index(case.upper())
    raise BootstrapError(f"case must be 1 to 5, or 'I' to 'V'; got {arguments.show(case)}.")


def _spans(static: Array, values: Array) -> bool:
    if not len(static):
        return False
    resid = factorize(static)[0].resid(values[None, None])
    return bool(np.abs(resid).max() < 1e-8 * np.abs(values).max())


def _is_constant(values: Array) -> bool:
    return bool(values[0] != 0 and np.ptp(values) == 0)


def _is_trend(values: Array) -> bool:
    return bool(np.ptp(np.diff(values)) < 1e-10 * np.ptp(values))
