"""What takes the place of the data, and of the user's functions, in a loaded result."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any, NoReturn

from bootstrap_econ.errors import BootstrapError
from bootstrap_econ.numerics.arrays import Array
from bootstrap_econ.results.fit import FoundSets


def needs_data(what: str, advice: str = "") -> NoReturn:
    """Refuse something that a loaded result cannot do."""
    raise BootstrapError(
        f"{what} needs the data, which a loaded result does not have. Repeat the call on the "
        f"data, with the result's seed as rng.{advice}"
    )


@dataclass(frozen=True, repr=False)
class NotStored:
    """Stands for something that a file leaves out. Any use of it is refused."""

    what: str

    def __repr__(self) -> str:
        return f"<{self.what}, not stored>"

    def __call__(self, *args: Any, **kwargs: Any) -> NoReturn:
        raise BootstrapError(
            f"A loaded result does not have {self.what}, which was not stored. Give it again."
        )

    __array__ = __call__

    def __getattr__(self, name: str) -> NoReturn:
        if name.startswith("_") or name == "what":
            raise AttributeError(name)
        self()


class NoSamples:
    """Stands for the DGP and the sampler, which hold the rows."""

    def __getattr__(self, name: str) -> NoReturn:
        if name.startswith("_"):
            raise AttributeError(name)
        needs_data("Drawing or plotting a DGP's samples")


@dataclass(frozen=True)
class NoSecondPass:
    """The `IntervalSource` of loaded estimates, which have only the passes made before saving."""

    has_errors: bool
    may_be_biased: bool

    def _refuse(self, what: str) -> NoReturn:
        needs_data(what, " If you ask for it once before save(), the file keeps it.")

    def errors(self) -> NoReturn:
        self._refuse("A studentized interval or simultaneous band")

    def deletions(self) -> NoReturn:
        self._refuse("kind='bca'")

    def inner(self, centre: Array) -> NoReturn:
        self._refuse("A calibrated interval or P value")

    def without_bias(self, estimates: Array, deviations: Array) -> None:
        if self.may_be_biased:
            self._refuse("kind: a bias-corrected interval of a model with regenerated lags")

    def holds_fixed(self, index: int) -> bool:
        return False

    def may_be_tied(self, estimate: float) -> bool:
        return True


@dataclass(frozen=True, eq=False)
class StoredSets:
    """The `SetSource` of a loaded fit: its sets at some levels, and its largest t ratios."""

    levels: dict[float, FoundSets]
    largest_ratios: Array | None

    def sets(self, alpha: float) -> FoundSets:
        for level, found in self.levels.items():
            # Table makers compute a level as 1 - 0.95.
            if math.isclose(alpha, level, rel_tol=1e-12):
                return found
        kept = ", ".join(f"{level:g}" for level in sorted(self.levels))
        needs_data(f"alpha={alpha:g}", f" The file has the sets at {kept}.")

    def maxima(self) -> Array:
        if self.largest_ratios is None:
            needs_data("uniform=True", " The band could not be computed when the fit was saved.")
        return self.largest_ratios
