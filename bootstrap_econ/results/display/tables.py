"""What statsmodels' summary_col, maketables and Stargazer ask of a fit."""

from __future__ import annotations

import sys
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from types import SimpleNamespace
from typing import Any

import numpy as np
import pandas as pd


@dataclass(frozen=True)
class ModelFacts:
    """
    The facts about a model that go below its column of a table.

    Attributes
    ----------
    dependent, cov_type : str
    nobs : int
    clusters : tuple of int
        Their number in each dimension.
    cluster_names, absorbed : tuple of str
        The variables of the clusters, if they have names, and of the absorbed effects.
    rsquared, rsquared_adj, rsquared_within : float
        NaN except for least squares. The first two count any absorbed effects as regressors.
    """

    dependent: str
    cov_type: str
    nobs: int
    clusters: tuple[int, ...] = ()
    cluster_names: tuple[str, ...] = ()
    absorbed: tuple[str, ...] = ()
    rsquared: float = np.nan
    rsquared_adj: float = np.nan
    rsquared_within: float = np.nan

    @property
    def cluster_text(self) -> str | None:
        """The numbers of clusters, or None if there are none."""
        return " x ".join(map(str, self.clusters)) or None

    @property
    def covariance_text(self) -> str:
        """The covariance, in the words that maketables has for pyfixest's."""
        by_name = self.cov_type == "cluster" and self.cluster_names
        return f"by: {'+'.join(self.cluster_names)}" if by_name else self.cov_type


class Tabulated(ABC):
    """The attributes through which the table makers read a result."""

    _facts: ModelFacts

    @property
    @abstractmethod
    def params(self) -> pd.Series:
        """The estimates."""

    @abstractmethod
    def to_frame(self, alpha: float | None = None) -> pd.DataFrame:
        """Return a row for each term."""

    @property  # type: ignore[misc]
    def __class__(self) -> type:
        register()
        return type(self)

    @property
    def nobs(self) -> int:
        """The number of observations."""
        return self._facts.nobs

    @property
    def rsquared(self) -> float:
        """The R-squared of least squares, with any absorbed effects; otherwise NaN."""
        return self._facts.rsquared

    @property
    def rsquared_adj(self) -> float:
        """The R-squared, adjusted for the degrees of freedom."""
        return self._facts.rsquared_adj

    @property
    def model(self) -> Any:
        """The names of the variables, as ``summary_col`` reads them."""
        return SimpleNamespace(
            endog_names=self._facts.dependent, exog_names=list(self.params.index)
        )

    @property
    def default_model_infos(self) -> dict[str, Callable[[Any], str]]:
        """The rows that ``summary_col`` puts below the estimates."""
        facts = self._facts
        rows = {"Observations": str(facts.nobs), "Clusters": facts.cluster_text}
        rows |= {f"{name} FE": "Yes" for name in facts.absorbed}
        return {name: _constant(text) for name, text in rows.items() if text}

    @property
    def __maketables_coef_table__(self) -> pd.DataFrame:
        frame = self.to_frame(0.05)
        names = {"params": "b", "bse": "se", "tvalue": "t", "pvalue": "p"}
        names |= {"lower": "ci95l", "upper": "ci95u"}
        return frame[list(names)].rename(columns=names).rename_axis("Coefficient")

    def __maketables_stat__(self, key: str) -> Any:
        facts = self._facts
        return {
            "N": facts.nobs,
            "n_clusters": facts.clusters[0] if len(facts.clusters) == 1 else facts.cluster_text,
            "se_type": facts.covariance_text,
            "r2": _or_none(facts.rsquared),
            "adj_r2": _or_none(facts.rsquared_adj),
            "r2_within": _or_none(facts.rsquared_within),
        }.get(key)

    @property
    def __maketables_depvar__(self) -> str:
        return self._facts.dependent

    @property
    def __maketables_fixef_string__(self) -> str | None:
        return "+".join(self._facts.absorbed) or None

    @property
    def __maketables_vcov_info__(self) -> dict[str, Any]:
        return {"vcov_type": self._facts.cov_type, "clustervar": list(self._facts.cluster_names)}

    @property
    def __maketables_default_stat_keys__(self) -> list[str]:
        keys = ("N", "n_clusters", "r2")
        return [key for key in keys if self.__maketables_stat__(key) is not None]


def _constant(text: str) -> Callable[[Any], str]:
    return lambda _: text


def _or_none(value: float) -> float | None:
    return None if np.isnan(value) else value


def _for_stargazer(result: Tabulated) -> dict[str, Any]:
    frame, facts = result.to_frame(), result._facts
    return {
        "dependent_variable": facts.dependent,
        "cov_names": frame.index[frame["params"].notna()].to_numpy(),
        "cov_values": frame["params"],
        "cov_std_err": frame["bse"],
        # Stargazer would give three stars to a P value of NaN.
        "p_values": frame["pvalue"].fillna(1.0),
        "conf_int_low_values": frame["lower"],
        "conf_int_high_values": frame["upper"],
        "nobs": facts.nobs,
        "ngroups": facts.cluster_text,
        "r2": _or_none(facts.rsquared),
        "r2_adj": _or_none(facts.rsquared_adj),
        "within_r2": _or_none(facts.rsquared_within),
        **dict.fromkeys(("pseudo_r2", "resid_std_err", "f_statistic", "f_p_value")),
    }


def register() -> None:
    """
    Enter the results in the registries of whichever table makers have been imported.

    They may be imported after a result is made, and are too slow to import on the off chance. So
    this runs at the first thing that each asks of a result: Stargazer its ``__class__``, and
    maketables its ``params``.
    """
    known = getattr(sys.modules.get("stargazer.stargazer"), "RESULTS_CLASSES", None)
    if known is not None:
        known.setdefault(Tabulated, _for_stargazer)
    module: Any = sys.modules.get("maketables.extractors")
    extractors = getattr(module, "_EXTRACTOR_REGISTRY", None)
    if extractors and not any(hasattr(each, "bootstrap_econ") for each in extractors):
        # maketables tries its plug-in attributes last, after taking whatever has params, bse and
        # pvalues for a statsmodels fit, which has neither clusters nor effects.
        extractor = module.PluginExtractor()
        extractor.bootstrap_econ = True
        extractor.can_handle = lambda model: issubclass(type(model), Tabulated)
        extractors.insert(0, extractor)
