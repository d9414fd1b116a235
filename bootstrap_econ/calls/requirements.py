"""The models and schemes that a helper can be asked for."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field

from bootstrap_econ import arguments
from bootstrap_econ.calls.scheme import default_scheme
from bootstrap_econ.calls.settings import Default
from bootstrap_econ.errors import BootstrapError, UnsupportedModelError
from bootstrap_econ.fits.fitted import Fitted
from bootstrap_econ.fits.skedastic import SKEDASTIC
from bootstrap_econ.models.base import Wrapper
from bootstrap_econ.numerics.partition import Clustering
from bootstrap_econ.schemes.options import Block, Parametric, Residual, Scheme, Sieve, Wild


def errors_default(fit: Fitted, clustering: Clustering | None, cov_type: str | None) -> Scheme:
    """Pick the residual scheme for a classical covariance, and else the model's own default."""
    classical = clustering is None and (cov_type or fit.covariance.kind) == "nonrobust"
    if classical and "residual" in fit.family.schemes:
        return Residual()
    return default_scheme(fit, clustering, cov_type)


@dataclass(frozen=True)
class Rules:
    """
    What a helper can be asked for.

    Attributes
    ----------
    helper : str
    wrappers : tuple of classes
    default : callable
        Picks the scheme of ``method="auto"``.
    refused : mapping
        Why each scheme would break the null. Beside the schemes' names, keys may be "block of
        rows", "wild sieve" and "non-normal parametric".
    covariance : bool
        Whether the statistic has one.
    independent : bool
        Whether the null makes the rows independent, so that there can be no clusters.
    ordered : bool
        Whether the statistic takes the rows for consecutive periods.
    """

    helper: str
    wrappers: tuple[type[Wrapper], ...] = (Wrapper,)
    default: Default = errors_default
    refused: Mapping[str, str] = field(default_factory=dict)
    covariance: bool = True
    independent: bool = False
    ordered: bool = False

    def require_model(self, wrapper: Wrapper) -> None:
        """Refuse a model that the helper is not for."""
        if not isinstance(wrapper, self.wrappers):
            models = (kind.__name__.removeprefix("Bootstrap") for kind in self.wrappers)
            raise UnsupportedModelError(
                f"res is a fit of {wrapper._fit.label}, but {self.helper} is for "
                f"{arguments.listing(models)}."
            )
        if wrapper._fit.family is SKEDASTIC and self.wrappers != (Wrapper,):
            raise UnsupportedModelError(
                f"res has a skedastic function, which {self.helper} would not estimate again. "
                "Leave skedastic out, or use custom_test."
            )

    def require_scheme(self, fit: Fitted, scheme: Scheme) -> None:
        """Refuse a scheme whose samples would not obey the null."""
        reason = self.refused.get(scheme.name) or self.refused.get(_variant(scheme))
        if not reason:
            return
        refused = set(self.refused)
        if "block of rows" in refused and not fit.family.blocks_residuals:
            refused.add("block")
        offered = [name for name in fit.family.schemes if name not in refused]
        if not offered:
            raise UnsupportedModelError(
                f"res is a fit of {fit.label}, whose schemes would all break the null of "
                f"{self.helper}: {reason}. Use bootstrap_test."
            )
        raise BootstrapError(
            f"method={scheme.name!r} would break the null of {self.helper}: {reason}. Use "
            f"{arguments.listing(offered)}{' with default options' * (scheme.name in offered)}."
        )


def _variant(scheme: Scheme) -> str:
    if isinstance(scheme, Block) and scheme.resample == "rows":
        return "block of rows"
    if isinstance(scheme, Sieve) and isinstance(scheme.innovations, Wild):
        return "wild sieve"
    return "non-normal parametric" * (isinstance(scheme, Parametric) and scheme.dist != "normal")
