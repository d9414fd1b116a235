"""A test, before any replication."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from bootstrap_econ.engine import Sampler
from bootstrap_econ.errors import BootstrapError
from bootstrap_econ.estimators.base import DGP, Batch, Process, Statistic
from bootstrap_econ.results.dgp import BootstrapDGP
from bootstrap_econ.results.reference import Reference
from bootstrap_econ.results.report import Report


@dataclass(frozen=True, eq=False)
class Experiment:
    """
    A test, ready to run.

    Attributes
    ----------
    data : Batch
        The observed data.
    statistic : Statistic
    process : Process
    dgp : BootstrapDGP
        What the process estimates from the observed data.
    alternative : str
    alternatives : tuple of str
        All that apply to the statistic.
    reference : Reference or None
        The asymptotic distribution, if one is known.
    report : Report
    scale : float
        Multiplies the statistic, as one over q turns a Wald statistic into F.
    shortcut : DGP or None
        One that gives the same statistics as `dgp`, from a smaller model, or the DGP of
        simulated `data`.
    simulated : bool
        Whether `data` are a size study's.
    """

    data: Batch
    statistic: Statistic
    process: Process
    dgp: BootstrapDGP
    alternative: str
    alternatives: tuple[str, ...]
    reference: Reference | None
    report: Report
    scale: float = 1.0
    shortcut: DGP | None = None
    simulated: bool = False

    @property
    def sampler(self) -> Sampler:
        """The randomness of the replications."""
        return self.process.inner_sampler if self.simulated else self.process.sampler

    @property
    def generator(self) -> DGP:
        """The DGP that replications come from."""
        return self.shortcut or self.dgp._dgp

    @cached_property
    def observed(self) -> float:
        """The observed statistic. Data for which it is undefined are refused."""
        value = self.scale * float(self.statistic(self.data)[0])
        if np.isnan(value):
            raise BootstrapError(self.statistic.explain(self.data))
        return value
