"""Cut a formula into its sides."""

from __future__ import annotations

import re
from typing import Any

from bootstrap_econ import arguments
from bootstrap_econ.errors import BootstrapError
from bootstrap_econ.models import sides


def require_text(formula: Any) -> None:
    """Refuse a formula that is not text with a dependent variable."""
    if not isinstance(formula, str) or formula.count("~") < 1 or formula.strip().startswith("~"):
        raise BootstrapError(
            f"formula must be a string like 'y ~ x'; got {arguments.show(formula)}."
        )


def halves(formula: Any) -> tuple[str, str]:
    """Cut a formula at its first tilde."""
    sides.require_text(formula)
    left, _, right = formula.partition("~")
    return left.strip(), right.strip()


def instrumented_sides(right: str, formula: str) -> list[str]:
    """Turn the right side of an IV formula into the regressors' side and the instruments'."""
    # Blank out quoted text and nested brackets, so that only the structure is left.
    outline = re.sub(r"""(["']).*?\1""", lambda match: "_" * len(match[0]), right)
    inner = r"\([^()]*\)|\[[^\[\]~]*\]"
    while (flatter := re.sub(inner, lambda match: "_" * len(match[0]), outline)) != outline:
        outline = flatter
    match = re.fullmatch(
        r"([^\[\]~]*\+)?\s*\[([^\[\]~]+)~([^\[\]~]+)\]\s*([+-][^\[\]~]*)?", outline
    )
    if match is None or not match[2].strip() or not match[3].strip():
        raise BootstrapError(
            f"formula must add one bracket of endogenous regressors and their instruments, as in "
            f"'y ~ x + [endog ~ z1 + z2]'; got {arguments.show(formula)}."
        )
    before, endogenous, excluded, after = (right[slice(*match.span(i))] for i in range(1, 5))
    if shared := set(_terms(endogenous)) & {*_terms(excluded), *_terms(before + " " + after)}:
        raise BootstrapError(
            f"formula lists {min(shared)} as endogenous, and also as an instrument or an "
            "exogenous regressor. Keep it in one place."
        )
    return [f"{before} ({middle}) {after}" for middle in (endogenous, excluded)]


def _terms(side: str) -> list[str]:
    return [term for term in re.sub(r"\s", "", side).split("+") if term not in ("", "0", "1")]
