"""The stored form of schemes' options and of reference distributions, which can hold functions."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from numbers import Real
from typing import Any

from scipy import stats

from bootstrap_econ.distributions import brownian, johansen
from bootstrap_econ.limits import MAX_RANK_SERIES
from bootstrap_econ.results.references import mackinnon_tail
from bootstrap_econ.results.storage.absent import NotStored
from bootstrap_econ.results.storage.archive import NewerError
from bootstrap_econ.results.storage.records import Field, Kind
from bootstrap_econ.schemes.options import Scheme

#: The only functions that a file can name.
FUNCTIONS: dict[str, Callable[..., Any]] = {
    "sup Wald tail": brownian.sup_wald_tail,
    "mean Wald draws": brownian.mean_wald_draws,
    "unit root draws": brownian.unit_root_draws,
    "GLS unit root draws": brownian.gls_trend_draws,
    "cointegration rank draws": johansen.rank_draws,
    "MacKinnon tail": mackinnon_tail,
}


def function_field(attribute: str) -> Field:
    """Return the field of one of `FUNCTIONS` with some arguments: its name, and those."""

    def write(distribution: Any) -> list[Any]:
        bound = getattr(distribution, attribute)
        names = {function: name for name, function in FUNCTIONS.items()}
        return [names[bound.func], list(bound.args), bound.keywords]

    def read(stored: list[Any]) -> Callable[..., Any]:
        name, args, keywords = stored
        if name not in FUNCTIONS:
            raise NewerError(f"the distribution {name!r}")
        if name == "unit root draws" and args[0] not in range(4):
            raise ValueError("its Dickey-Fuller distribution does not exist")
        if name == "cointegration rank draws" and args[0] not in range(1, MAX_RANK_SERIES + 1):
            raise ValueError("its Johansen distribution does not exist")
        return partial(FUNCTIONS[name], *args, **keywords)

    return Field(attribute, write=write, read=read)


@dataclass(frozen=True)
class SciPyDistribution:
    """A frozen SciPy distribution, by its name and arguments."""

    name: str
    args: tuple[float, ...]
    keywords: dict[str, float]

    def frozen(self) -> Any:
        """Return the distribution, if SciPy has it."""
        family = vars(stats).get(self.name)
        numbers = all(isinstance(value, Real) for value in (*self.args, *self.keywords.values()))
        if numbers and isinstance(family, stats.rv_continuous | stats.rv_discrete):
            return family(*self.args, **self.keywords)
        return NotStored("the errors' distribution")


def plain_option(name: str, value: Any) -> Any:
    """Return a scheme's option without any function or any label of the rows."""
    if value is None or isinstance(value, str | Real | Scheme | NotStored):
        return value
    if name in ("level", "strata"):
        return NotStored(f"the array of {name}=")
    if name == "dist":
        family = getattr(value, "dist", None)
        title = str(getattr(family, "name", ""))
        if family is not None and type(vars(stats).get(title)) is type(family):
            described = SciPyDistribution(title, tuple(value.args), dict(value.kwds))
            if not isinstance(described.frozen(), NotStored):
                return described
        return NotStored("the errors' distribution")
    return NotStored(f"the function of {name}=") if callable(value) else value


class SchemeKind(Kind):
    """The kind of record of a scheme, whose `options` are its fields."""

    def __init__(self, name: str, cls: type[Scheme], options: str = "", **fields: Field) -> None:
        super().__init__(f"{name} scheme", cls, options, None, **fields)

    def split(self, item: Any) -> dict[str, Any]:
        return {name: plain_option(name, value) for name, value in super().split(item).items()}

    def build(self, values: dict[str, Any]) -> Any:
        given = {
            name: value.frozen() if isinstance(value, SciPyDistribution) else value
            for name, value in values.items()
        }
        absent = {name: value for name, value in given.items() if isinstance(value, NotStored)}
        scheme = self.cls(**{name: given[name] for name in given.keys() - absent.keys()})
        vars(scheme).update(absent)
        return scheme
