"""A finding that the data contradict something that a bootstrap DGP assumes."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Literal

from bootstrap_econ.schemes.options import Scheme

Status = Literal["remedied", "doubtful", "warning"]


@dataclass(frozen=True)
class Finding:
    """
    The result of a check that failed.

    Attributes
    ----------
    assumption, evidence : str
        Clauses that complete "The bootstrap assumes ..., but ...".
    remedy : str
        Sentences on what the user can do or, once it is remedied, on what was done.
    status : {"remedied", "doubtful", "warning"}
        A doubtful finding changes the Golden Rule line. A warning does so too, and is issued.
    scheme : Scheme or None
        The scheme that holds on such data, to which ``method="auto"`` moves.
    pvalue : float
        That of the check, or zero if what it found is not a matter of chance.
    regenerate : tuple of int
        The regressors that the remedy must regenerate with the errors.
    """

    assumption: str
    evidence: str
    remedy: str
    status: Status = "doubtful"
    scheme: Scheme | None = None
    pvalue: float = 0.0
    regenerate: tuple[int, ...] = ()

    @property
    def in_doubt(self) -> bool:
        """Whether the result may be wrong because of it."""
        return self.status != "remedied"

    @property
    def text(self) -> str:
        """The assumption, what was found, and the remedy."""
        subject = "This bootstrap" if self.in_doubt else "The usual default"
        return f"{subject} assumes {self.assumption}, but {self.evidence}. {self.remedy}"

    def remedied(self, action: str) -> Finding:
        """Return the finding with a sentence on what was done about it."""
        return replace(self, remedy=action, status="remedied")
