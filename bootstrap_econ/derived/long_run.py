"""Shocks that are identified by their long-run effects (Blanchard and Quah, 1989)."""

from __future__ import annotations

import numpy as np

from bootstrap_econ import arguments
from bootstrap_econ.errors import BootstrapError, warn
from bootstrap_econ.numerics.arrays import Array
from bootstrap_econ.numerics.recursion import companion

# The rows times a root's distance from one. An estimated unit root is seldom further away: this is
# about the 1% point of Dickey and Fuller's coefficient test with a constant, and 5% with a trend.
_NEAR_ONE = 20
_ORDER_NOTE = (
    "Each shock bears the name of a variable. It raises that variable's cumulated response in the "
    "long run, and leaves those of the earlier variables at zero."
)


def read_identify(identify: str, orth: bool) -> str:
    """Validate the identification of the shocks."""
    identify = arguments.choice("identify", identify, ["cholesky", "long-run"])
    if identify == "long-run" and not orth:
        raise BootstrapError(
            "identify='long-run' orthogonalises the shocks, and orth=False asks for plain ones. "
            "Leave one of them out."
        )
    return identify


def long_run_notes(coefficients: Array, nobs: int) -> list[str]:
    """Return the notes for a VAR with these lag coefficients, and warn of a root near one."""
    roots = np.linalg.eigvals(companion(coefficients)[0])
    doubtful = roots[(nobs * abs(roots - 1) < _NEAR_ONE) | (abs(roots) >= 1)]
    if not len(doubtful):
        return [_ORDER_NOTE]
    doubt = (
        f"identify='long-run' needs a stationary VAR, but this one has a root of modulus "
        f"{abs(doubtful).max():.3f}, which {nobs} rows cannot place safely below one. The shocks "
        "are then weakly identified, and the bands may cover too seldom. Enter a persistent "
        "variable as its change, and use cumulative=True for its level."
    )
    warn(doubt)
    return [_ORDER_NOTE, doubt]
