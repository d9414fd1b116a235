"""The coefficient plot, and the event study that it becomes when the terms are numbered."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from bootstrap_econ.errors import BootstrapError
from bootstrap_econ.numerics.arrays import Array
from bootstrap_econ.results.display import plots

if TYPE_CHECKING:
    from matplotlib.axes import Axes

INTERCEPTS = ("Intercept", "const")
_NUMBER = re.compile(r"(-?\d+(?:\.\d+)?)")
_NAMED_REFERENCE = re.compile(r"(?:reatment\(|ref=|reference=|base=)\s*(-?\d+(?:\.\d+)?)\s*[,)]")
# The distance between the fits that share a panel, in inches.
_DODGE = 0.09
_MOST_TICKS = 25

Pieces = tuple[tuple[float, float], ...]


@dataclass(frozen=True)
class Point:
    """A term's estimate, the pieces of its confidence set, and its simultaneous band if any."""

    name: str
    estimate: float
    pieces: Pieces
    band: Pieces


@dataclass
class _Panel:
    """What earlier fits have drawn in a panel. `names` is None if its terms are numbered."""

    names: list[str] | None
    periods: set[float]
    series: list[list[Any]]
    dependents: list[str]
    legend: dict[str, Any]
    has_band: bool = False


def numbering(names: Sequence[str]) -> tuple[Array, str] | None:
    """Return the numbers in which alone the names differ, and the variable that they are of."""
    parts = [_NUMBER.split(name) for name in names]
    if len(names) < 2 or len({tuple(part[::2]) for part in parts}) > 1:
        return None
    varying = [j for j in range(1, len(parts[0]), 2) if len({part[j] for part in parts}) > 1]
    if len(varying) != 1:
        return None
    numbers, stem = np.array([float(part[varying[0]]) for part in parts]), parts[0][varying[0] - 1]
    if (numbers < 0).all() and stem[-1:].isalpha() and np.abs(numbers).min() > 100:
        # In year-2001 the dash is a hyphen.
        numbers = -numbers
    stem = "".join(parts[0][: varying[0]])
    variable = re.findall(r"C\((\w+)|(\w+)(?=\[|::)", stem)
    title = (
        "".join(variable[-1]) if variable else stem.rstrip("-_.:=[ 0123456789").split(" at ")[-1]
    )
    return (numbers, title) if len(set(numbers)) == len(numbers) else None


def _reference_periods(numbers: Array, name: str, known: Sequence[float]) -> list[float]:
    """Return the omitted period, if the formula or a single gap in the numbers shows it."""
    ordered = np.sort(numbers)
    step = np.diff(ordered).min()
    stated = [*known, *map(float, _NAMED_REFERENCE.findall(name))][:1]
    if stated:
        # A code such as -1000 for the units that are never treated is not a period.
        near = ordered[0] - 2 * step <= stated[0] <= ordered[-1] + 2 * step
        return stated if near and stated[0] not in numbers else []
    gaps = np.flatnonzero(np.isclose(np.diff(ordered), 2 * step))
    evenly_spaced = np.isclose(ordered[-1] - ordered[0], step * len(ordered))
    dated = ordered[0] < 0 or ordered[0] > 1000 or "[" in name
    return [float(ordered[gaps[0]] + step)] if len(gaps) == 1 and evenly_spaced and dated else []


def draw(
    ax: Axes | None,
    points: Sequence[Point],
    *,
    references: Sequence[float] | None,
    coverage: float,
    dependent: str,
    label: str | None,
    colour: Any,
) -> Axes:
    """Draw one fit's terms, beside those of any fits that the panel already has."""
    names = [point.name for point in points]
    numbered, panel = numbering(names), getattr(ax, "_bootstrap_econ_panel", None)
    if panel is None or not ax or not ax.lines:
        ax = plots.axes(ax, 4.2 if numbered else min(1.7 + 0.4 * len(points), 14))
        panel = vars(ax)["_bootstrap_econ_panel"] = _Panel(
            None if numbered else [], set(), [], [], {}
        )
        (ax.axhline if numbered else ax.axvline)(0, color="grey", linewidth=0.8)
    omitted: list[float] = []
    if panel.names is not None:
        panel.names += [name for name in names if name not in panel.names]
        places = np.array([panel.names.index(name) for name in names], dtype=float)
        ax.set_yticks(range(len(panel.names)), panel.names, parse_math=False)
        ax.set_ylim(len(panel.names) - 0.5, -0.5)
    elif numbered:
        places = numbered[0]
        omitted = [] if references is None else _reference_periods(places, names[0], references)
        panel.periods |= {*places, *omitted}
        if len(panel.periods) <= _MOST_TICKS:
            ax.set_xticks(
                sorted(panel.periods), [f"{period:g}" for period in sorted(panel.periods)]
            )
    else:
        raise BootstrapError(
            "ax has an event study, and these terms' names do not differ only in a number. Choose "
            "such terms with terms=, or draw on other axes."
        )
    _draw_points(ax, panel, points, places, omitted, label or dependent, colour)
    panel.dependents.append(dependent)
    _annotate(ax, panel, numbered[1] if numbered else "", coverage, points, label is not None)
    return ax


def _draw_points(
    ax: Axes,
    panel: _Panel,
    points: Sequence[Point],
    places: Array,
    omitted: list[float],
    label: str,
    colour: Any,
) -> None:
    from matplotlib.transforms import ScaledTranslation

    upright, colour = panel.names is None, colour or f"C{len(panel.series)}"
    panel.series.append([])

    def line(along: Any, values: Any, **style: Any) -> Any:
        pair = (along, values) if upright else (values, along)
        panel.series[-1] += ax.plot(*pair, color=colour, **style)
        return panel.series[-1][-1]

    ends = [end for point in points for piece in point.pieces + point.band for end in piece]
    finite = np.array([0.0, *filter(np.isfinite, [*(point.estimate for point in points), *ends])])
    edges = np.array([finite.min(), finite.max()]) + 0.1 * (np.ptp(finite) or 1) * np.array([-1, 1])
    for place, point in zip(places, points, strict=True):
        for pieces, width in ((point.band, 0.9), (point.pieces, 2.4)):
            for piece in pieces:
                shown = np.clip(piece, *edges)
                line([place] * 2, shown, linewidth=width, solid_capstyle="butt")
                for end, value, arrow in zip(piece, shown, "v^" if upright else "<>", strict=True):
                    if np.isinf(end):
                        line([place], [value], marker=arrow)
    markers = {"marker": "osD^v"[(len(panel.series) - 1) % 5], "linestyle": "", "markersize": 6}
    name = label if label not in panel.legend else f"{label} ({len(panel.series)})"
    panel.legend[name] = line(places, [point.estimate for point in points], **markers)
    if omitted:
        line(omitted, [0.0], markerfacecolor="white", **markers)
    # The lines have set the limits by now. Their shifts are in inches, at any resolution.
    for order, lines in enumerate(panel.series):
        offset = _DODGE * (order - (len(panel.series) - 1) / 2)
        across, up = (offset, 0) if upright else (0, -offset)
        shift = ScaledTranslation(across, up, ax.figure.dpi_scale_trans)
        for each in lines:
            each.set_transform(ax.transData + shift)


def _annotate(
    ax: Axes, panel: _Panel, variable: str, coverage: float, points: Sequence[Point], named: bool
) -> None:
    title = f"Estimates with {100 * coverage:g}% bootstrap intervals"
    panel.has_band |= any(point.band for point in points)
    if panel.has_band:
        title += "; thin lines cover all terms at once"
    outcome = panel.dependents[0] if len(set(panel.dependents)) == 1 else ""
    plots.label(ax, title, *((variable, outcome) if panel.names is None else (outcome, "")))
    if named or len(panel.series) > 1:
        legend = ax.legend(list(panel.legend.values()), [" "] * len(panel.legend), fontsize="small")
        # A legend would drop a name that starts with _, and read dollars as mathematics.
        for text, name in zip(legend.get_texts(), panel.legend, strict=True):
            text.set(text=name, parse_math=False)
