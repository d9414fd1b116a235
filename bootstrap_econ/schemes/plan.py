"""A scheme with its automatic choices made and its partitions found in the data."""

from __future__ import annotations

from dataclasses import dataclass

from bootstrap_econ.numerics.partition import Clustering, Partition
from bootstrap_econ.schemes.options import Pairs, Scheme
from bootstrap_econ.schemes.rows import Picks, RowSampler


@dataclass(frozen=True, eq=False)
class Plan:
    """
    Everything about a DGP that does not depend on estimates.

    Attributes
    ----------
    scheme : Scheme
        With no option left at "auto".
    clustering : Clustering or None
    level : Partition or None
        The groups that share a wild weight or are drawn together; None for single rows.
    strata : Partition or None
        A partition of the units that are drawn.
    recursive : bool
        Whether lags of the dependent variable are regenerated.
    """

    scheme: Scheme
    clustering: Clustering | None = None
    level: Partition | None = None
    strata: Partition | None = None
    recursive: bool = False

    def units(self, nobs: int) -> int:
        """Return the number of rows or groups that get a draw each."""
        return nobs if self.level is None else self.level.count

    def row_sampler(self, nobs: int) -> RowSampler | None:
        """Return the sampler of a scheme that draws rows, and None for the other schemes."""
        if isinstance(self.scheme, Pairs):
            return Picks(self.units(nobs), self.strata, self.scheme.nested)
        return None
