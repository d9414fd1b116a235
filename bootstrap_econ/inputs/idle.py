"""Notes on options that are allowed, but have nothing to act on in a call."""

from __future__ import annotations

from bootstrap_econ.schemes.options import Residual, Scheme, Sieve, Wild

NO_RESTRICTION = (
    "unrestricted_residuals=True has no effect here: the DGP restricts no coefficient of the "
    "fitted model, so it draws that model's own residuals."
)


def plain_sieve_notes(scheme: Scheme | None) -> list[str]:
    """Return a note if a sieve of plain data has options that only suit a regression."""
    innovations = scheme.innovations if isinstance(scheme, Sieve) else None
    idle = []
    if isinstance(innovations, Wild) and innovations.transform not in ("auto", "none"):
        idle.append("transform")
    if isinstance(innovations, Residual):
        idle += ["rescale"] * (innovations.rescale == "leverage")
        idle += ["unrestricted_residuals"] * innovations.unrestricted_residuals
    return [f"{name} has no effect here, as plain data have no regression." for name in idle]
