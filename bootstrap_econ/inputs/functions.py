"""Call the user's function on each replication, and read what it returns."""

from __future__ import annotations

import contextlib
from collections.abc import Callable, Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from bootstrap_econ import arguments
from bootstrap_econ.errors import BootstrapError
from bootstrap_econ.numerics.arrays import Array


class UserFunction:
    """
    The user's function. Its value on the data fixes the `names` and length of later values.

    A `vectorized` function takes a batch, and returns a value or a row of values for each member.
    """

    def __init__(
        self, name: str, function: Callable[..., Any], observed: Any, vectorized: bool
    ) -> None:
        self.function = function
        self.vectorized = vectorized
        try:
            value = function(observed)
            if vectorized:
                if np.ndim(value) not in (1, 2) or len(value) != 1:
                    raise ValueError(f"shape {np.shape(value)} for a batch of one")
                value = value.iloc[0] if isinstance(value, pd.DataFrame) else np.asarray(value)[0]
            value = pd.Series(value) if isinstance(value, Mapping) else value
            #: The function's value on the observed data.
            self.observed = np.asarray(value, dtype=float).ravel()
        except Exception as error:
            wanted = "a row of numbers for each member of a batch" if vectorized else "numbers"
            raise BootstrapError(
                f"{name} must return {wanted}, but the data gave {error!r}."
            ) from error
        if not len(self.observed) or not np.isfinite(self.observed).all():
            raise BootstrapError(
                f"{name} must return finite numbers, but the data gave {arguments.show(value)}."
            )
        self.index = value.index if isinstance(value, pd.Series) else None
        self.names: tuple[Any, ...] = tuple(
            range(len(self.observed)) if self.index is None else self.index
        )
        if np.ndim(value) == 0:
            self.names = (getattr(function, "__name__", name).replace("<lambda>", name),)

    def __getstate__(self) -> dict[str, Any]:
        # Wrapping lets a lambda be pickled with the results that call it again.
        from joblib import wrap_non_picklable_objects

        return vars(self) | {
            "function": wrap_non_picklable_objects(self.function, keep_wrapper=False)
        }

    def _read(self, value: Any) -> Array:
        value = pd.Series(value) if isinstance(value, Mapping) else value
        if (
            self.index is not None
            and isinstance(value, pd.Series)
            and not value.index.equals(self.index)
        ):
            # A label missing from a replication must become NaN, not shift the other values.
            value = value.reindex(self.index)
        return np.asarray(value, dtype=float).reshape(len(self.observed))

    def each(self, inputs: Iterable[Any], count: int) -> Array:
        """Return a row for each input, of NaN where the function raises or changes its shape."""
        rows = np.full((count, len(self.observed)), np.nan)
        with np.errstate(all="ignore"):
            for row, sample in zip(rows, inputs, strict=True):
                with contextlib.suppress(Exception):
                    row[:] = self._read(self.function(sample))
        return rows

    def batch(self, inputs: Any) -> Array:
        """
        Return a row for each input from one call of a vectorized function.

        If the function raises, the batch is halved until the inputs that fail are isolated. Their
        rows are NaN.
        """
        count = len(inputs)
        try:
            with np.errstate(all="ignore"):
                values = np.array(self.function(inputs), dtype=float)
        except Exception:
            if count == 1:
                return np.full((1, len(self.observed)), np.nan)
            return np.vstack([self.batch(inputs[: count // 2]), self.batch(inputs[count // 2 :])])
        if values.shape[:1] != (count,) or values.size != count * len(self.observed):
            raise BootstrapError(
                f"vectorized=True needs a row for each member of a batch, but a batch of {count} "
                f"gave shape {values.shape}. Keep the first axis, or pass vectorized=False."
            )
        return values.reshape(count, -1)
