"""The progress bar."""

from __future__ import annotations

import sys
import time
from typing import Any

import numpy as np

_DELAY = 2.0


class Progress:
    """A tqdm progress bar that is created only once it is due, and costs nothing until then."""

    def __init__(self, total: int, show: bool | None, unit: str) -> None:
        self.total, self.done, self.unit = total, 0, unit
        self.bar: Any = None
        self.due = np.inf
        if show:
            self.due = 0.0
        elif show is None and _is_interactive():
            self.due = time.monotonic() + _DELAY

    def __enter__(self) -> Progress:
        self.advance(0)
        return self

    def advance(self, count: int) -> None:
        self.done += count
        if self.bar is not None:
            self.bar.update(count)
        elif time.monotonic() >= self.due:
            from tqdm import tqdm

            self.bar = tqdm(total=self.total, initial=self.done, desc="Bootstrap", unit=self.unit)

    def __exit__(self, *_: object) -> None:
        if self.bar is not None:
            self.bar.close()


def _is_interactive() -> bool:
    """Tell whether output goes to a notebook or a terminal."""
    return "ipykernel" in sys.modules or bool(getattr(sys.stderr, "isatty", bool)())
