"""Plotting functions. matplotlib is optional, and imported on first use."""

from __future__ import annotations

import textwrap
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from bootstrap_econ.distributions.asymptotic import Reference
from bootstrap_econ.errors import BootstrapError
from bootstrap_econ.numerics.arrays import Array

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def axes(ax: Axes | None, height: float = 4.2) -> Axes:
    """Return `ax`, or the axes of a new figure."""
    return grid(None, 1, 1, 7, height)[0, 0] if ax is None else ax


def grid(given: Any, rows: int, columns: int, width: float, height: float) -> Array:
    """Return the `given` array of axes, or that of a new figure with panels of this size."""
    if given is not None:
        if np.size(given) != rows * columns:
            raise BootstrapError(f"ax must be a {rows} by {columns} array of axes, or None.")
        return np.reshape(given, (rows, columns))
    try:
        import matplotlib.pyplot as plt
    except ImportError as error:
        raise ImportError("plot() needs matplotlib: pip install matplotlib") from error
    size = (columns * width, rows * height)
    return plt.subplots(rows, columns, figsize=size, layout="constrained", squeeze=False)[1]


def column(ax: Axes | None, count: int) -> Sequence[Axes]:
    """Return `ax` for one plot, or the axes of a new figure with a row for each."""
    return [axes(ax)] if count == 1 else list(grid(None, count, 1, 7, 2.4)[:, 0])


def label(ax: Axes, title: str, horizontal: str, vertical: str) -> None:
    """Label the axes, so that dollar signs in names are not read as mathematics."""
    # A title gets the lines that the panel's width calls for, at about ten characters an inch.
    figure: Any = ax.figure
    width = max(12, int(10 * ax.get_position().width * figure.bbox.width / figure.dpi))
    ax.set_title("\n".join(textwrap.wrap(title, width, max_lines=4)), parse_math=False)
    ax.set_xlabel(horizontal, parse_math=False)
    ax.set_ylabel(vertical, parse_math=False)


def distribution(
    ax: Axes | None,
    boot: Array,
    observed: float,
    critical: pd.Series,
    reference: Reference | None,
    labels: tuple[str, str],
) -> Axes:
    """
    Draw a histogram of bootstrap statistics, with the observed statistic and critical values.

    The density of `reference` is drawn too. `labels` name that density and the critical values.
    """
    ax = axes(ax)
    finite, ends = boot[np.isfinite(boot)], critical[np.isfinite(critical)]
    # Heavy tails would squeeze the body into one bar; the heights still count every statistic.
    low, high = np.quantile(finite, [0.002, 0.998])
    edges = np.histogram_bin_edges(finite, int(np.clip(np.sqrt(len(finite)), 8, 60)), (low, high))
    heights = np.histogram(finite, edges)[0] / (len(boot) * np.diff(edges))
    ax.bar(edges[:-1], heights, np.diff(edges), align="edge", alpha=0.45, label="bootstrap")
    max_height = heights.max()
    if reference is not None:
        body = reference.ppf(np.array([0.002, 0.998]))
        grid, density = reference.curve(min(low, body[0]), max(high, body[1]))
        ax.plot(grid, density, color="C1", label=labels[0])
        max_height = min(max(max_height, np.nanmax(density)), 1.3 * max_height)
    for index, end in enumerate(ends):
        name = None if index else labels[1]
        ax.axvline(end, color="C0", linestyle="--", linewidth=1, label=name)
    ax.axvline(observed, color="black", label=f"observed, {observed:.4g}")
    ax.set_ylim(0, 1.3 * max_height)
    ax.legend(ncols=2, loc="upper center", fontsize="small", framealpha=1)
    return ax


def pvalue_rows(ax: Axes | None, frame: pd.DataFrame, alpha: float) -> Axes:
    """Draw the P values of a table of tests, a row for each."""
    ax = axes(ax, 1.8 + 0.35 * len(frame))
    rows = np.arange(len(frame))
    for column, name, marker in (
        ("pvalue", "bootstrap", "o"),
        ("asymptotic_pvalue", "asymptotic", "x"),
        ("adjusted_pvalue", "bootstrap, adjusted", "|"),
    ):
        ax.plot(np.sqrt(frame[column]), rows, marker, markersize=8, label=name, clip_on=False)
    ax.axvline(np.sqrt(alpha), color="grey", linestyle="--", linewidth=1)
    ticks = [0, 0.01, 0.05, 0.1, 0.25, 0.5, 1]
    ax.set_xticks(np.sqrt(ticks), [f"{tick:g}" for tick in ticks])
    ax.set_yticks(rows, list(frame.index), parse_math=False)
    ax.set(xlim=(0, 1), ylim=(len(frame) - 0.5, -1.2))
    ax.legend(ncols=3, loc="upper right", fontsize="small", framealpha=1)
    return ax
