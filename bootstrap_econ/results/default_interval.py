"""The studentized interval that replaces the percentile one on data that fail a check."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from bootstrap_econ import arguments
from bootstrap_econ.distributions.intervals import studentized_quantiles
from bootstrap_econ.numerics.arrays import Array

# Dropping more than this share of an estimate's t ratios is worth a note.
_NOTED_SHARE = 0.01


@dataclass(frozen=True, eq=False)
class DefaultInterval:
    """
    A studentized default.

    Attributes
    ----------
    kind : str
    places : ndarray
        The m estimates that can be studentized. The others keep their percentile intervals.
    std_errors : ndarray (m,)
    second_pass : callable
        Returns the (B, 2, m) estimates and standard errors at `places`.
    tolerated : float
        The share of the samples that may give no standard error.
    """

    kind: str
    places: Array
    std_errors: Array
    second_pass: Callable[[Array], Array]
    tolerated: float


@dataclass(frozen=True, eq=False)
class DefaultRatios:
    """The bootstrap t ratios of a `DefaultInterval`, for the estimates that have enough."""

    kind: str
    #: The observed standard error and the valid t ratios, by the estimate's place.
    ratios: dict[int, tuple[float, Array]]
    notes: tuple[str, ...]

    @classmethod
    def of(
        cls, default: DefaultInterval, t_ratios: Array, names: Sequence[Any], present: Array
    ) -> DefaultRatios:
        """Keep the (B, m) t ratios that exist, and note any lost from `present` estimates."""
        valid = np.isfinite(t_ratios)
        failed = 1 - valid.sum(axis=0) / present.sum(axis=0).clip(1)
        enough = (failed <= default.tolerated) & (valid.sum(axis=0) > 1)
        ratios = {
            int(default.places[j]): (float(default.std_errors[j]), t_ratios[valid[:, j], j])
            for j in np.flatnonzero(enough)
        }
        notes = []
        if (short := ~enough & present.any(axis=0)).any():
            lost = [names[place] for place in default.places[short]]
            notes.append(fallback_note(lost, "too many samples give no positive standard error"))
        if (share := failed[enough].max(initial=0)) > _NOTED_SHARE:
            notes.append(
                f"Up to {share:.1%} of the samples give no positive standard error, and are left "
                "out of the default interval."
            )
        return cls(default.kind, ratios, tuple(notes))

    def ends(self, percentile: Array, alpha: float) -> Array:
        """Replace the (2, m) ends of percentile intervals, measured from the estimates."""
        ends = percentile.copy()
        for place, (std_error, ratios) in self.ratios.items():
            ends[:, place] = -std_error * studentized_quantiles(ratios, alpha, self.kind)[::-1]
        return ends


def fallback_note(names: Sequence[Any], cause: str) -> str:
    """Say that some estimates keep their percentile intervals, and why."""
    listed = arguments.shorten(", ".join(map(str, names)), 60)
    return f"The default interval of {listed} is a percentile one and may be too short, as {cause}."
