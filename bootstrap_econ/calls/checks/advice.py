"""The words for a scheme that is offered, or taken, as a remedy."""

from __future__ import annotations

from bootstrap_econ.schemes.options import Block, Residual, Scheme, Sieve


def scheme_phrase(scheme: Scheme) -> str:
    """Name a scheme as in "the wild sieve bootstrap"."""
    if isinstance(scheme, Block) and scheme.resample == "rows":
        return "the block bootstrap of rows"
    kind = scheme.innovations.name if isinstance(scheme, Sieve) else "residual"
    return f"the {scheme.name if kind == 'residual' else kind + ' sieve'} bootstrap"


def advise(scheme: Scheme) -> str:
    """Tell the user how to ask for a scheme."""
    if isinstance(scheme, Sieve) and not isinstance(scheme.innovations, Residual):
        return f"Use method=Sieve(innovations={scheme.innovations.name!r})."
    if isinstance(scheme, Block) and scheme.resample == "rows":
        return "Use method=Block(resample='rows')."
    return f"Use method={scheme.name!r}."
