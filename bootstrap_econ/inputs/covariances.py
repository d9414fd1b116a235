"""Read the covariance of a fit, and the one that a call asks for."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from bootstrap_econ import arguments
from bootstrap_econ.errors import BootstrapError, warn
from bootstrap_econ.estimators.covariance import COV_TYPES, Covariance
from bootstrap_econ.estimators.panel_covariance import PANEL_COV_TYPES
from bootstrap_econ.inputs.rows import Rows
from bootstrap_econ.inputs.stacked.covariances import (
    PANEL_KINDS,
    make_panel_covariance,
    statsmodels_keywords,
)
from bootstrap_econ.numerics.arrays import Array
from bootstrap_econ.numerics.partition import Clustering

_KINDS = {kind.lower(): kind for kind in COV_TYPES} | {"cluster-crv3": "CR3"} | PANEL_KINDS
_KEYWORDS = {"cluster": ("use_correction",), "HAC": ("maxlags", "kernel", "use_correction")}


@dataclass(frozen=True, eq=False)
class Reported:
    """
    The variances that a fit reports, and how those of its data are known to differ from them.

    Attributes
    ----------
    variances : ndarray
    any_factor : bool
        Whether the fit's options or its library may multiply all of them by one factor.
    slack : float
        The relative difference in a standard error that an unfinished search can explain.
    reason : str
        A known cause of any other difference, as a note.
    matrix : ndarray or None
        The whole covariance, if it is at hand.
    factor_per_term : bool
        Whether each term of a multiway covariance is known to have its own factor G / (G - 1).
    """

    variances: Array
    any_factor: bool = False
    slack: float = 0.0
    reason: str = ""
    matrix: Array | None = None
    factor_per_term: bool = False

    @classmethod
    def of(cls, res: Any, **known: Any) -> Reported | None:
        """Read a statsmodels result, or return None if it has no covariance."""
        try:
            with np.errstate(all="ignore"):
                matrix = np.asarray(getattr(res, "_results", res).cov_params())
                return cls(np.diag(matrix), matrix=matrix, **known)
        except (ValueError, ZeroDivisionError):
            return None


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
    reported : Reported or None
        None if the model has changed since the fit.
    cluster_df : bool
        Whether its P values take their degrees of freedom from the number of clusters.
    matched : Covariance or None
        The estimator whose small-sample factor gives the reported variances, if it needs one.
    clusters : Clustering or None
        The groups as they were when the fit was read.
    fault : str
        Why the groups cannot be the ones that the fit was made with.
    df : int or None
        The degrees of freedom of its P values, if its library counts them in its own way.
    """

    kind: str = "nonrobust"
    keywords: dict[str, Any] = field(default_factory=dict)
    groups: Any = None
    unbiased: bool = True
    reported: Reported | None = None
    cluster_df: bool = True
    matched: Covariance | None = None
    clusters: Clustering | None = None
    fault: str = ""
    df: int | None = None

    @classmethod
    def of(cls, res: Any) -> FitCovariance:
        """Read a statsmodels result that records its covariance."""
        kind = _KINDS.get(res.cov_type.lower(), res.cov_type)
        stored = getattr(res, "cov_kwds", None) or {}
        keywords = {name: stored[name] for name in _KEYWORDS.get(kind, ()) if name in stored}
        if kind == "HAC" and "weights_func" in stored:
            keywords["kernel"] = stored["weights_func"]
        reported = Reported.of(res, any_factor=stored.get("scaling_factor") is not None)
        if kind in PANEL_COV_TYPES:
            return cls(kind, statsmodels_keywords(kind, res), reported=reported)
        cluster_df = kind not in ("cluster", "CR3") or stored.get("adjust_df", True)
        return cls(kind, keywords, stored.get("groups"), reported=reported, cluster_df=cluster_df)

    def knowing(self, **known: Any) -> FitCovariance:
        """Return the covariance with further fields of `Reported`."""
        return replace(self, reported=self.reported and replace(self.reported, **known))

    def clustering(self, rows: Rows) -> Clustering | None:
        """Return the fit's clusters, for a call that uses them."""
        if self.fault:
            raise BootstrapError(self.fault)
        groups, labels = self.groups, rows.given_labels
        if isinstance(groups, pd.Series | pd.DataFrame):
            shuffled = labels is not None and not groups.index.equals(labels)
            if shuffled and len(groups) == rows.nobs and groups.index.isin(labels).all():
                warn(
                    "The fit's groups have the data's index in another order. statsmodels matched "
                    "them by position, so its clusters, which are used here, are probably wrong. "
                    "Pass the Series as cluster= to align it by index."
                )
        return self.clusters or self.read_groups(rows)

    def read_groups(self, rows: Rows) -> Clustering | None:
        """Return the clusters of `groups`, matched by position as statsmodels matches them."""
        groups = self.groups
        if groups is None:
            return None
        names = []
        if isinstance(groups, pd.Series | pd.DataFrame):
            names = [groups.name] if groups.ndim == 1 else list(groups.columns)
            groups = [way.array for _, way in pd.DataFrame(groups).items()]
        elif isinstance(groups, list | tuple) and np.ndim(groups[0]):
            groups = [np.asarray(way) for way in groups]
        clustering = rows.clustering(groups, "cov_kwds['groups'] of the fit")
        for way, name in zip(clustering.dimensions, names, strict=False):
            way.name = "" if name is None else str(name)
        return clustering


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
    if kind in PANEL_COV_TYPES:
        return make_panel_covariance(kind, keywords, nobs)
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
