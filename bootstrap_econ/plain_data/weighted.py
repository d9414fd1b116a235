"""A statistic of plain data under the Bayesian bootstrap, which hands it a weight for each row."""

from __future__ import annotations

import inspect
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np

from bootstrap_econ import arguments
from bootstrap_econ.engine.run import Bundle
from bootstrap_econ.errors import BootstrapError
from bootstrap_econ.inputs.functions import UserFunction
from bootstrap_econ.numerics.arrays import Array
from bootstrap_econ.plain_data.data import Resamples, Table, with_axis
from bootstrap_econ.plain_data.independent import SamplesStatistic


class WeightedStatistic(SamplesStatistic):
    """
    The user's statistic of one sample or several, and of their weights.

    Its input is a `Bundle` of the samples, followed by each one's weights.
    """

    def __init__(
        self, name: str, function: Callable[..., Any], tables: Sequence[Table], vectorized: bool
    ) -> None:
        arguments.require_callable(name, function, "the data and their weights")
        self.tables, count = tables, len(tables)
        keyword = _weights_keyword(name, function, count)
        own = with_axis(name, function) if vectorized else function

        def unpacked(inputs: Bundle) -> Any:
            samples, weights = inputs.parts[:count], inputs.parts[count:]
            given = weights if count > 1 else weights[0]
            return own(*samples, **{keyword: given}) if keyword else own(*samples, given)

        unpacked.__name__ = getattr(function, "__name__", name)
        whole = Bundle(tuple(table.whole for table in tables))
        observed = self._stack(whole) if vectorized else next(self._each(whole))
        self.function = UserFunction(name, unpacked, observed, vectorized)

    def _stack(self, batch: Bundle) -> Bundle:
        return Bundle((*super()._stack(batch).parts, *map(_weights, batch.parts)))

    def _each(self, batch: Bundle) -> Iterator[Bundle]:
        samples = map(Table.each, self.tables, batch.parts)
        return map(Bundle, zip(*samples, *map(_weights, batch.parts), strict=True))

    def __call__(self, batch: Any) -> Array:
        return super().__call__(batch if isinstance(batch, Bundle) else Bundle((batch,)))

    def require_response(self, values: Array) -> None:
        """Refuse a statistic that no weights change, given its (B, m) replications."""
        observed = self.function.observed
        if (np.abs(values - observed) <= 1e-14 * np.abs(observed)).all():
            raise BootstrapError(
                "statistic is the same whatever its weights, so it seems to ignore them. Use them "
                "in it, or use method='pairs'."
            )


def _weights(batch: Resamples) -> Array:
    """Return a copy of the (B, n) weights, which are ones in the observed data."""
    assert batch.rows is not None
    return np.ones(batch.rows.shape) if batch.weights is None else batch.weights.copy()


def _weights_keyword(name: str, function: Callable[..., Any], samples: int) -> str:
    """Return "weights" if the function takes that keyword, or "" if they follow the samples."""
    try:
        parameters = inspect.signature(function).parameters
    except (TypeError, ValueError):
        parameters = inspect.Signature().parameters
    if "weights" in parameters and parameters["weights"].kind != inspect.Parameter.POSITIONAL_ONLY:
        return "weights"
    required = [
        own
        for own in parameters.values()
        if own.kind in (own.POSITIONAL_ONLY, own.POSITIONAL_OR_KEYWORD)
        and own.default is own.empty
        and own.name != "axis"
    ]
    if len(required) == samples + 1:
        return ""
    raise BootstrapError(
        f"{name} takes no weights, and Pairs(weights='exponential') keeps every row and changes "
        "only their weights. Give it an argument named weights, as np.average has, or use "
        "method='pairs'."
    )
