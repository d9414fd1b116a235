"""Read the covariance of a fit, and the one that a call asks for."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from bootstrap_econ import arguments
from bootstrap_econ.errors import BootstrapError, warn
from bootstrap_econ.estimators.covariance import COV_TYPES, Covariance
from bootstrap_econ.inputs.rows import Rows
from bootstrap_econ.numerics.partition import Clustering

_KINDS = {kind.lower(): kind for kind in COV_TYPES} | {"cluster-crv3": "CR3"}
_KEYWORDS = {"cluster": ("use_correction",), "HAC": ("maxlags", "kernel", "use_correction")}


@dataclass(frozen=True, eq=False)
class FitCovariance:
    """
    The covariance that a fit was made with.

    Attributes
    ----------
    kind : str
        This package's name for it, or the fit's name if the package does not implement it.
    keywords : dict
        Its options, as ``cov_kwds`` spells them.
    groups : array_like or None
        The cluster labels.
    unbiased : bool
        Whether its nonrobust error variance divides by the degrees of freedom, not by n.
    variances : ndarray or None
        The variances that the fit reports, if its small-sample corrections may differ from
        those of statsmodels.
    """

    kind: str = "nonrobust"
    keywords: dict[str, Any] = field(default_factory=dict)
    groups: Any = None
    unbiased: bool = True
    variances: Any = None

    @classmethod
    def of(cls, res: Any) -> FitCovariance:
        """Read a statsmodels result that records its covariance."""
        kind = _KINDS.get(res.cov_type.lower(), res.cov_type)
        stored = getattr(res, "cov_kwds", None) or {}
        keywords = {name: stored[name] for name in _KEYWORDS.get(kind, ()) if name in stored}
        if kind == "HAC" and "weights_func" in stored:
            keywords["kernel"] = stored["weights_func"]
        return cls(kind, keywords, stored.get("groups"))

    def clustering(self, rows: Rows) -> Clustering | None:
        """Return the fit's clusters, matched by position as statsmodels matches them."""
        groups = self.groups
        if groups is None:
            return None
        if isinstance(groups, pd.Series | pd.DataFrame):
            labels = rows.labels
            shuffled = labels is not None and not groups.index.equals(labels)
            if shuffled and groups.index.isin(labels).all():
                warn(
                    "The fit's groups have the data's index in another order. statsmodels matched "
                    "them by position, so its clusters, which are used here, are probably wrong. "
                    "Pass the Series as cluster= to align it by index."
                )
            groups = groups.to_numpy()
        elif isinstance(groups, list | tuple) and np.ndim(groups[0]):
            groups = [np.asarray(way) for way in groups]
        return rows.clustering(groups, "cov_kwds['groups'] of the fit")


def read_cov_type(cov_type: Any) -> str | None:
    """Return this package's name for the covariance that a call asks for."""
    if isinstance(cov_type, str) and cov_type.lower() in _KINDS:
        return _KINDS[cov_type.lower()]
    return None if cov_type is None else arguments.choice("cov_type", cov_type, COV_TYPES)


def read_cov_kwds(cov_kwds: Any) -> dict[str, Any]:
    """Return a copy of a call's ``cov_kwds``."""
    if cov_kwds is not None and not isinstance(cov_kwds, Mapping):
        raise BootstrapError(f"cov_kwds must be a dict; got {arguments.show(cov_kwds)}.")
    return dict(cov_kwds or {})


def make_covariance(kind: str, keywords: Mapping[str, Any], nobs: int) -> Covariance:
    """Return the covariance estimator, refusing options that it would not use."""
    known = _KEYWORDS.get(kind, ())
    for name in keywords:
        if name not in known:
            takes = f"takes {arguments.listing(known, 'and')}" if known else "has no options"
            raise BootstrapError(
                f"cov_kwds has {name!r}, but cov_type={kind!r} {takes}. Remove it, or name the "
                "cov_type that it belongs to."
            )
    correction = arguments.flag("use_correction", keywords.get("use_correction", kind != "HAC"))
    return Covariance(kind, correction, _kernel(keywords, nobs) if kind == "HAC" else ())


def _kernel(keywords: Mapping[str, Any], nobs: int) -> tuple[float, ...]:
    """Return the HAC weights of lags 1 and up, by statsmodels' conventions."""
    lags, kernel = keywords.get("maxlags"), keywords.get("kernel", "bartlett")
    if lags is None:
        lags = int(4 * (nobs / 100) ** (2 / 9))
    lags = arguments.count("cov_kwds['maxlags']", lags, 0, nobs - 1)
    if callable(kernel):
        weights = np.asarray(kernel(lags), dtype=float)
        if weights.shape != (lags + 1,) or weights[0] != 1 or not np.isfinite(weights).all():
            raise BootstrapError(
                "cov_kwds['kernel'], if callable, must turn maxlags into the weights of lags 0 "
                f"to maxlags, the first of them 1; it gave {arguments.show(weights)}."
            )
        return tuple(weights[1:])
    slope = arguments.choice("cov_kwds['kernel']", kernel, ["bartlett", "uniform"]) == "bartlett"
    return tuple(1 - slope * np.arange(1, lags + 1) / (lags + 1))
