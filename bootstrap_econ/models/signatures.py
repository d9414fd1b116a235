"""Types from which a type checker can tell what ``bootstrap_test`` returns."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from typing import TYPE_CHECKING, Any, Protocol, overload

from bootstrap_econ.calls.call import Shared
from bootstrap_econ.calls.statistic import StatisticName
from bootstrap_econ.distributions.pvalues import Alternative
from bootstrap_econ.results.single import BootstrapTestResults
from bootstrap_econ.results.table import BootstrapTestTable

if TYPE_CHECKING:
    from typing_extensions import Unpack


class _ArrayLike(Protocol):
    def __array__(self) -> Any: ...


#: Any form of a hypothesis. None is not one: it asks for a table of tests.
Hypothesis = str | Sequence[Any] | Mapping[Any, Any] | Callable[..., Any] | _ArrayLike


class Keywords(Shared, total=False):
    """The keyword arguments of `bootstrap_test`."""

    restricted: bool | None
    statistic: StatisticName
    alternative: Alternative


class FunctionOfFit(Protocol):
    """`bootstrap_test` as a function whose first argument is a fit."""

    __name__: str

    @overload
    def __call__(
        self, res: Any, hypothesis: None = None, **options: Unpack[Keywords]
    ) -> BootstrapTestTable: ...

    @overload
    def __call__(
        self, res: Any, hypothesis: Hypothesis, **options: Unpack[Keywords]
    ) -> BootstrapTestResults: ...
