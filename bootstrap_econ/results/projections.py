"""Local projections with percentile-t bands."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np

from bootstrap_econ.distributions.paths import path_bands
from bootstrap_econ.errors import BootstrapError
from bootstrap_econ.numerics.arrays import Array
from bootstrap_econ.results.bands import BootstrapBands


class NoDecompositionError(BootstrapError, AttributeError):
    """An attribute that local projections lack, so that ``hasattr`` and completion still work."""


@dataclass(frozen=True, eq=False, repr=False)
class ProjectionBands(BootstrapBands):
    """
    The `BootstrapBands` of local projections, which have no variance decomposition.

    Attributes
    ----------
    irf, lower, upper, stderr : ndarray (periods + 1, m, s)
        As the fit's ``irfs``: element [t, i, j] is the response of i to shock j after t periods.
    irf_bc : ndarray
        The responses of the VAR that generates the samples.
    boot_irfs, boot_statistics : ndarray (reps, periods + 1, m, s)
        Each sample's projections, and their t ratios around `irf_bc`.
    """

    # Here `_models` holds responses and their standard errors.
    _shocks: list[str] = field(default_factory=list)

    _dgp_label = "VAR"

    @property
    def _impulses(self) -> list[str]:
        return self._shocks

    @property
    def stderr(self) -> Array:
        """The standard errors that scale the bands."""
        return self._models[0, 1].copy()

    @property
    def boot_irfs(self) -> Array:
        """The responses of each valid replication."""
        return self._models[2:, 0].copy()

    @property
    def boot_statistics(self) -> Array:
        """The t ratios of each valid replication: zero for a shock's own impact, which is known."""
        distances, errors = self._models[2:, 0] - self._models[1, 0], self._models[2:, 1]
        return np.divide(distances, errors, out=np.zeros_like(errors), where=errors > 0)

    def _paths(self, name: str) -> Array:
        if name != "irf":
            raise NoDecompositionError(
                "Local projections have no variance decomposition. For one, pass a fit of "
                "sm.tsa.VAR to irf_bands."
            )
        return self._models[:, 0]

    def _ends(self, values: Array, alpha: float) -> tuple[Array, int]:
        ratios, whole_range = path_bands(self.boot_statistics, alpha, self.uniform)
        return values[0] - self.stderr * ratios[::-1], whole_range
