"""
Summaries in four formats, from one description.

statsmodels' own renderers escape nothing in HTML and only some characters in LaTeX, and variable
names come from users' files. So each format is written here, with its own escaping.
"""

from __future__ import annotations

import csv
import html
import io
import re
import textwrap
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import zip_longest
from typing import Literal

import numpy as np
from statsmodels.iolib.summary import Summary
from statsmodels.iolib.table import SimpleTable

from bootstrap_econ.results.storable import Storable

_WIDTH = 78
_GAP = 3
_LATEX = {
    **{character: "\\" + character for character in "&%$#_{}"},
    "\\": r"\textbackslash{}",
    "^": r"\textasciicircum{}",
    "~": r"\textasciitilde{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "[": "{[}",
    "]": "{]}",
    "*": "{*}",
}
_NUMBER = re.compile(r"[+-]?(\d+\.?\d*(e[+-]?\d+)?|inf)")


@dataclass(frozen=True)
class Panel:
    """
    One table of a summary.

    "facts" are label and value pairs shown in two columns, "prose" is labelled sentences, and a
    "grid" has a row of headers and a label on each other row.
    """

    kind: Literal["facts", "prose", "grid"]
    rows: Sequence[Sequence[str]]

    @property
    def cells(self) -> list[list[str]]:
        """The rows as they are laid out."""
        if self.kind == "grid":
            return [list(row) for row in self.rows]
        pairs = [[f"{label}:", value] for label, value in self.rows]
        if self.kind == "prose":
            return pairs
        half = -(-len(pairs) // 2)
        return [a + b for a, b in zip_longest(pairs[:half], pairs[half:], fillvalue=["", ""])]

    def is_label(self, row: int, column: int) -> bool:
        """Tell whether a cell names something rather than holding a value."""
        return row == 0 or column == 0 if self.kind == "grid" else column % 2 == 0

    @property
    def least_width(self) -> int:
        """The minimum width of the panel as text, in characters."""
        if self.kind == "prose":
            return 0
        return sum(max(map(len, column)) + 2 for column in zip(*self.cells, strict=True))

    def text(self, width: int) -> list[str]:
        """Lay the panel out in lines of `width` characters."""
        cells = self.cells
        widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
        if self.kind == "prose":
            indent = widths[0] + 1
            return [_wrap(label.ljust(indent), value, width) for label, value in cells]
        if self.kind == "facts":
            left = widths[0] + widths[1] + (width - _GAP - sum(widths)) // 2
            right = width - _GAP - left
            return [
                (a + b.rjust(left - len(a)) + " " * _GAP + c + d.rjust(right - len(c))).rstrip()
                for a, b, c, d in cells
            ]
        gap = (width - sum(widths)) // (len(widths) - 1)
        lines = []
        for label, *values in cells:
            tail = "".join(
                value.rjust(column_width + gap)
                for value, column_width in zip(values, widths[1:], strict=True)
            )
            lines.append((label.ljust(width - len(tail)) + tail).rstrip())
        return [lines[0], "-" * width, *lines[1:]]

    def html(self) -> list[str]:
        """Write the panel's rows in HTML."""
        style = ' style="text-align:left;max-width:42em"' if self.kind == "prose" else ""
        lines = []
        for i, row in enumerate(self.cells):
            tags = ["th" if self.is_label(i, j) else "td" for j in range(len(row))]
            parts = (
                f"<{tag}{style}>{html.escape(cell)}</{tag}>"
                for tag, cell in zip(tags, row, strict=True)
            )
            lines.append(f"<tr>{''.join(parts)}</tr>")
        return lines

    def latex(self) -> list[str]:
        """Write the panel as a tabular."""
        cells = self.cells
        layout = {"facts": "lrlr", "prose": r"lp{0.72\linewidth}"}
        columns = layout.get(self.kind, "l" + "r" * (len(cells[0]) - 1))
        lines = [
            " & ".join(
                rf"\textbf{{{_escape_latex(cell)}}}"
                if cell and self.is_label(i, j)
                else _escape_latex(cell)
                for j, cell in enumerate(row)
            )
            + r" \\"
            for i, row in enumerate(cells)
        ]
        if self.kind == "grid":
            lines.insert(1, r"\hline")
        return [rf"\begin{{tabular}}{{{columns}}}", r"\hline", *lines, r"\hline", r"\end{tabular}"]


class BootstrapSummary(Summary):
    """A statsmodels summary whose every format keeps names as plain text."""

    def __init__(self, title: str, panels: Sequence[Panel], notes: Sequence[str]) -> None:
        super().__init__()
        self._title = title
        self._panels = [panel for panel in panels if panel.rows]
        # A finding is both a note and part of a Golden Rule's line, and is printed once.
        said = " ".join(row[1] for panel in panels if panel.kind == "prose" for row in panel.rows)
        unsaid = [note for note in notes if note not in said]
        self._notes = [f"[{number}] {note}" for number, note in enumerate(unsaid, 1)]
        self.tables = [SimpleTable(panel.cells) for panel in self._panels]

    def _footer(self) -> list[str]:
        extra = self.extra_txt.split("\n") if self.extra_txt else []
        return (["Notes:"] if self._notes else []) + self._notes + extra

    def as_text(self) -> str:
        """Return the summary as plain text."""
        width = max(_WIDTH, *(panel.least_width for panel in self._panels))
        lines = [self._title.center(width).rstrip(), "=" * width]
        for panel in self._panels:
            lines += [*panel.text(width), "=" * width]
        footer = [_wrap("", line, width, indent=4) for line in self._footer()]
        return "\n".join(lines + footer)

    def as_html(self) -> str:
        """Return the summary as HTML tables."""
        lines: list[str] = []
        for panel in self._panels:
            caption = [] if lines else [f"<caption>{html.escape(self._title)}</caption>"]
            lines += ['<table class="simpletable">', *caption, *panel.html(), "</table>"]
        if self._footer():
            lines.append(f"<p>{'<br/>'.join(map(html.escape, self._footer()))}</p>")
        return "\n".join(lines)

    def as_latex(self) -> str:
        """Return the summary as LaTeX tabulars, which need no package."""
        lines = [r"\begin{center}", rf"\textbf{{{_escape_latex(self._title)}}}"]
        for panel in self._panels:
            lines += [r"\par\smallskip", *panel.latex()]
        lines.append(r"\end{center}")
        return "\n".join(
            lines + [rf"\noindent {_escape_latex(line)}\par" for line in self._footer()]
        )

    def as_csv(self) -> str:
        """Return the summary as CSV, in which no cell is a spreadsheet formula."""
        rows = [[self._title], *(row for panel in self._panels for row in panel.cells)]
        buffer = io.StringIO()
        csv.writer(buffer, lineterminator="\n").writerows(
            [_escape_formula(cell) for cell in row]
            for row in rows + [[line] for line in self._footer()]
        )
        return buffer.getvalue()

    def __repr__(self) -> str:
        return self.as_text()


class Summarised(Storable, ABC):
    """A result that shows its summary in a terminal and in a notebook."""

    @abstractmethod
    def summary(self) -> BootstrapSummary:
        """Return the summary."""

    def __repr__(self) -> str:
        return self.summary().as_text()

    def _repr_html_(self) -> str:
        return self.summary().as_html()


def number(value: float) -> str:
    """Format a statistic or an estimate with about four useful digits."""
    return f"{value + 0.0:.4f}" if value == 0 or 1e-3 <= abs(value) < 1e6 else f"{value:.3e}"


def interval_headers(alpha: float) -> list[str]:
    """Return statsmodels' headers for the two ends of an interval."""
    return [f"[{alpha / 2:g}", f"{1 - alpha / 2:g}]"]


def _wrap(label: str, text: str, width: int, indent: int = 0) -> str:
    hanging = " " * (len(label) + indent)
    return textwrap.fill(
        text, width, initial_indent=label, subsequent_indent=hanging, break_on_hyphens=False
    )


def _escape_latex(text: str) -> str:
    return "".join(_LATEX.get(character, character) for character in text)


def _escape_formula(cell: str) -> str:
    """Prefix a quote to a cell that a spreadsheet would read as a formula."""
    risky = cell.lstrip(" ").startswith(("=", "+", "-", "@", "\t", "\r"))
    return "'" + cell if risky and not _NUMBER.fullmatch(cell) else cell


def format_pvalue(pvalue: float, reps: int) -> str:
    """Format a bootstrap P value, which is shown as zero only if no simulation was needed."""
    if pvalue == 0:
        return f"< 1/{reps}" if reps else "0"
    return f"{pvalue:.4f}" if pvalue >= 1e-4 else f"{pvalue:.1e}"


def format_asymptotic(pvalue: float) -> str:
    """Format an asymptotic P value."""
    if np.isnan(pvalue):
        return ""
    return f"{pvalue:.4f}" if pvalue >= 1e-4 else "< 0.0001"
