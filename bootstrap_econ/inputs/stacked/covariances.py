"""Read the layout and the options of a panel's HAC covariance, from a fit or from a call."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from bootstrap_econ import arguments
from bootstrap_econ.errors import BootstrapError
from bootstrap_econ.estimators.panel_covariance import Panel, PanelCovariance
from bootstrap_econ.inputs.rows import Rows
from bootstrap_econ.inputs.stacked.evidence import evident_panel
from bootstrap_econ.numerics.arrays import Array
from bootstrap_econ.numerics.partition import Partition

#: The names that statsmodels and linearmodels give these covariances.
PANEL_KINDS = {
    **dict.fromkeys(
        ("hac-groupsum", "nw-groupsum", "driscoll-kraay", "dk", "kernel"), "hac-groupsum"
    ),
    **dict.fromkeys(("hac-panel", "nw-panel"), "hac-panel"),
}
_OPTIONS = ("maxlags", "kernel", "use_correction", "df_correction")
_KERNELS = {
    **{name: name for name in ("bartlett", "uniform", "parzen", "qs")},
    **{"newey-west": "bartlett", "gallant": "parzen", "quadratic-spectral": "qs", "andrews": "qs"},
}
_ORDERED = ("integer", "floating", "mixed-integer-float", "date", "period", "timedelta")
_IN_A_CALL = "Sort the data and refit, or give {} in this call's cov_kwds, in any order of rows."


def statsmodels_keywords(kind: str, res: Any) -> dict[str, Any]:
    """Return the options of a statsmodels fit, with the layout that its own arithmetic used."""
    stored = res.cov_kwds
    time, groups = (
        None if stored.get(name) is None else np.asarray(stored[name]).ravel()
        for name in ("time", "groups")
    )
    if kind == "hac-groupsum":
        assert time is not None
        # statsmodels numbers large labels, such as years, in their order of appearance.
        large = time.max() > 2 * len(time)
        panel = summed_panel(time, pd.factorize(time)[0] if large else time)
    else:
        panel = _runs(time, groups)
    df = getattr(res, "df_resid_inference", None)
    # Rows that are sorted by period look like one unit to statsmodels, whose P values are then NaN.
    df = panel.periods.count - 1 if df == 0 else df
    return {
        "maxlags": stored["maxlags"],
        "kernel": stored["weights_func"],
        "use_correction": _correction_used(kind, stored["use_correction"]),
        "panel": replace(panel, df=None if df is None else int(df)),
    }


def statsmodels_options(kind: str, keywords: Mapping[str, Any]) -> dict[str, Any]:
    """Return the ``cov_kwds`` with which statsmodels computes a covariance that was read here."""
    panel: Panel = keywords["panel"]
    time = panel.periods.codes[0]
    covariance = make_panel_covariance(kind, keywords, len(time))
    kernel = keywords.get("kernel", "bartlett")
    endless = len(covariance.kernel) > max(1, covariance.bandwidth)
    options = {
        "time": panel.places[time] if panel.units is None else time,
        "maxlags": panel.length - 1 if endless else int(covariance.bandwidth),
        "weights_func": partial(_all_weights, kernel, covariance.bandwidth if endless else None),
        "use_correction": covariance.correction
        and ("cluster" if covariance.counts_groups else "hac"),
        "df_correction": covariance.panel.df is not None,
    }
    return options if panel.units is None else {**options, "groups": panel.units.codes[0]}


def _all_weights(kernel: Any, bandwidth: float | None, lags: int) -> Array:
    return np.append(1.0, _weights(kernel, bandwidth or lags, lags + 1))


def _correction_used(kind: str, given: Any) -> str | bool:
    """Return the correction that statsmodels applied, which is none for a value such as True."""
    clusters = ("c", "cluster", "clu") if kind == "hac-panel" else ("c", "cluster")
    return "cluster" if given in clusters else "hac" if given == "hac" else False


def summed_panel(time: Any, places: Array) -> Panel:
    """Return the layout of scores that are summed by period, and lagged by the rows' `places`."""
    periods = _periods(time)
    of_period = np.empty(periods.count, np.intp)
    of_period[periods.codes[0]] = places
    fault = ""
    if np.ptp(np.sign(np.diff(of_period))):
        fault = (
            "The fit's covariance took the periods in the order in which they first appear, which "
            f"is not that of time. Its statistic is kept. {_IN_A_CALL.format('time')}"
        )
    return Panel(periods, None, of_period, fault=fault)


def _periods(time: Any) -> Partition:
    """Number the periods in the order of time."""
    time = pd.Series(time)
    ordered = isinstance(time.dtype, pd.CategoricalDtype) and time.cat.ordered
    if isinstance(time.dtype, pd.CategoricalDtype) and not ordered:
        time = pd.Series(np.asarray(time))
    if time.isna().any() or not (ordered or pd.api.types.infer_dtype(time).startswith(_ORDERED)):
        raise BootstrapError(
            "cov_kwds['time'] must give every row a number or a date, so that the periods have an "
            "order. Convert text with pd.to_datetime, and drop rows that have no period."
        )
    codes, levels = pd.factorize(time, sort=True)
    if len(levels) < 2:
        raise BootstrapError("cov_kwds['time'] has only one period. Use an HC covariance.")
    return Partition(codes[None].astype(np.intp), len(levels))


def _within(units: Partition, periods: Partition | None) -> Panel:
    """Return the layout of lags within units, in the order of `periods` or else of the rows."""
    codes = units.codes[0]
    order = np.lexsort((codes,) if periods is None else (periods.codes[0], codes))
    places = np.empty(len(codes), np.intp)
    places[order] = np.arange(len(codes)) - units.starts[0, codes[order]]
    periods = periods or Partition(places[None], int(places.max()) + 1)
    return Panel(periods, units, places, units.count - 1)


def _runs(time: Array | None, groups: Array | None) -> Panel:
    """Return statsmodels' layout, in which a unit is a run of rows."""
    if groups is not None:
        starts = groups[1:] != groups[:-1]
    else:
        assert time is not None
        starts = time[1:] < time[:-1]
    units = Partition.of(np.append(0, starts.cumsum()))
    panel = _within(units, None)
    broken = groups is not None and Partition.of(groups).count < units.count
    if time is not None:
        periods = _periods(time)
        broken |= bool(((np.diff(periods.codes[0]) <= 0) & ~starts).any())
        panel = replace(panel, periods=periods)
    fault = (
        "The fit's covariance took each run of rows for one unit's periods in order, and the rows "
        "are not sorted by unit and period. Its statistic is kept. "
        + _IN_A_CALL.format("groups and time")
    )
    return replace(panel, fault=fault) if broken else panel


def call_keywords(
    kind: str, given: Mapping[str, Any], inherited: Mapping[str, Any], rows: Rows
) -> dict[str, Any]:
    """
    Return a call's options, with its layout in place of ``time`` and ``groups``.

    `inherited` are the options of the fit's covariance, which is of any kind.
    """
    keywords = dict(given)
    if "bandwidth" in keywords and "maxlags" not in keywords:
        keywords["maxlags"] = keywords.pop("bandwidth")
    known = ["time", *(["groups"] if kind == "hac-panel" else []), *_OPTIONS]
    if unknown := [name for name in keywords if name not in known]:
        raise BootstrapError(
            f"cov_kwds has {unknown[0]!r}, but cov_type={kind!r} takes "
            f"{arguments.listing(known, 'and')}. Remove it."
        )
    time, groups = keywords.pop("time", None), keywords.pop("groups", None)
    own = inherited.get("panel")
    if time is None and groups is None and own and (own.units is None) == (kind == "hac-groupsum"):
        return {"panel": own, **keywords}
    time = None if time is None else rows.align(time, "cov_kwds['time']")
    lacking = time is None or (groups is None and kind == "hac-panel")
    if lacking and (found := evident_panel(rows)):
        groups = found[0].to_numpy() if groups is None else groups
        time = found[1] if time is None else time
    if kind == "hac-groupsum":
        return {"panel": _by_period(time), **keywords}
    return {"panel": _by_unit(time, groups, rows), **keywords}


def _by_period(time: pd.Series | None) -> Panel:
    if time is None:
        raise BootstrapError(
            "cov_type='hac-groupsum' needs the rows' periods. Give them as cov_kwds={'time': ...}."
        )
    periods = _periods(time)
    # As in statsmodels, small integers keep their gaps, and the number of units sets the df.
    small = pd.api.types.is_integer_dtype(time) and 0 <= time.min() <= time.max() <= 2 * len(time)
    panel = summed_panel(time, time.to_numpy(np.intp) if small else periods.codes[0])
    return replace(panel, df=int(periods.sizes.max()) - 1 or periods.count - 1)


def _by_unit(time: pd.Series | None, groups: Any, rows: Rows) -> Panel:
    periods = None if time is None else _periods(time)
    if groups is not None:
        units = rows.partition(groups, "cov_kwds['groups']")
        if periods is not None and units.intersect(periods).count < rows.nobs:
            raise BootstrapError(
                "cov_kwds['groups'] and cov_kwds['time'] give some unit two rows in one period. "
                "Give finer units, or use cov_type='hac-groupsum'."
            )
        return _within(units, periods)
    if periods is None or (panel := _runs(periods.codes[0], None)).fault:
        raise BootstrapError(
            "cov_type='hac-panel' needs the rows' units. Give them as cov_kwds={'groups': ...}, "
            "with 'time' too unless each unit's rows are in order."
        )
    return panel


def make_panel_covariance(kind: str, keywords: Mapping[str, Any], nobs: int) -> PanelCovariance:
    """Return the covariance estimator, with statsmodels' defaults."""
    panel: Panel = keywords["panel"]
    if panel.periods.codes.shape[1] != nobs:
        raise BootstrapError(
            f"The fit's cov_kwds label {panel.periods.codes.shape[1]} rows, and it has {nobs}. "
            "Drop the incomplete rows and refit, or give time or groups in this call's cov_kwds."
        )
    correction = keywords.get("use_correction", "hac" if kind == "hac-panel" else "cluster")
    if correction is not False:
        correction = arguments.choice(
            "cov_kwds['use_correction'], unless False,", correction, ["hac", "cluster"]
        )
    df_correction = keywords.get("df_correction")
    if arguments.optional_flag("cov_kwds['df_correction']", df_correction) is False:
        panel = replace(panel, df=None)
    bandwidth = keywords.get("maxlags")
    if bandwidth is None:
        bandwidth = min(int(4 * (panel.periods.count / 100) ** (2 / 9)), panel.length - 1)
    weights = _weights(keywords.get("kernel", "bartlett"), bandwidth, panel.length)
    return PanelCovariance(
        "HAC",
        bool(correction),
        tuple(weights) or (0.0,),
        panel=panel,
        bandwidth=float(bandwidth),
        counts_groups=correction == "cluster",
    )


def _weights(kernel: Any, bandwidth: Any, length: int) -> Array:
    """Return the weights of lags 1 and up, as statsmodels and linearmodels define them."""
    name = "" if callable(kernel) else arguments.choice("cov_kwds['kernel']", kernel, _KERNELS)
    if _KERNELS.get(name) == "qs":
        if arguments.real("cov_kwds['maxlags']", bandwidth) <= 0:
            raise BootstrapError("cov_kwds['maxlags'] must be positive with the QS kernel.")
        angle = 6 * np.pi / 5 * np.arange(1, length) / bandwidth
        return 3 / angle**2 * (np.sin(angle) / angle - np.cos(angle))
    lags = arguments.count("cov_kwds['maxlags']", bandwidth, 0, 100 * length)
    share = np.arange(1, lags + 1) / (lags + 1)
    if not name:
        weights = np.asarray(kernel(lags), dtype=float)
        if weights.shape != (lags + 1,) or weights[0] != 1 or not np.isfinite(weights).all():
            raise BootstrapError(
                "cov_kwds['kernel'], if callable, must turn maxlags into the weights of lags 0 "
                f"to maxlags, the first of them 1; it gave {arguments.show(weights)}."
            )
        return weights[1:length]
    parzen = np.where(share > 0.5, 2 * (1 - share) ** 3, 1 - 6 * share**2 * (1 - share))
    shapes = {"bartlett": 1 - share, "uniform": np.ones(lags), "parzen": parzen}
    return shapes[_KERNELS[name]][: length - 1]
