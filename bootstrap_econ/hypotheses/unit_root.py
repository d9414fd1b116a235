"""The augmented Dickey-Fuller test, with the unit root imposed."""

from __future__ import annotations

from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Any, Literal, get_args

import numpy as np
from statsmodels.tsa.adfvalues import mackinnonp

from bootstrap_econ import arguments
from bootstrap_econ.calls.call import Automatic, Shared
from bootstrap_econ.calls.helpers import single_test
from bootstrap_econ.calls.requirements import EVERY_ASSUMPTION, Requirements
from bootstrap_econ.calls.specification import TestDescription, prepare_specification_test
from bootstrap_econ.distributions.asymptotic import (
    LimitingDistribution,
    Reference,
    SimulatedDistribution,
)
from bootstrap_econ.distributions.brownian import unit_root_draws
from bootstrap_econ.estimators.base import Statistic
from bootstrap_econ.estimators.linear.unit_root import RandomWalks, UnitRootNullModel
from bootstrap_econ.inputs.series import read_series
from bootstrap_econ.models.dispatch import read_call
from bootstrap_econ.models.ols import regression_on_constant
from bootstrap_econ.numerics.arrays import Array, mul, outer_sum, ratio, sumsq, swap
from bootstrap_econ.numerics.linalg import whiten
from bootstrap_econ.results.single import BootstrapTestResults
from bootstrap_econ.schemes.options import Residual, Sieve, Wild, as_scheme

if TYPE_CHECKING:
    from typing_extensions import Unpack


Trend = Literal["n", "c", "ct", "ctt"]

_REQUIREMENTS = Requirements(
    "unit_root_test",
    refused={
        "pairs": "drawn rows are not the steps of a walk",
        "block": "blocks of a stationary series' changes keep its pull toward the mean",
    },
    covariance=False,
    independent=True,
    ordered=True,
    unchecked=EVERY_ASSUMPTION,
)
_STATIONARY = {"n": "zero", "c": "a constant", "ct": "a linear trend", "ctt": "a quadratic trend"}


@single_test("series")
def unit_root_test(
    y: Any,
    *,
    trend: Trend = "c",
    lags: int | Literal["aic", "bic"] | None = None,
    kind: Literal["t", "coef"] = "t",
    **options: Unpack[Shared],
) -> BootstrapTestResults:
    """
    Test that a series has a unit root, by the augmented Dickey-Fuller regression.

    Bootstrap samples cumulate simulated first differences from the first observation, so they have
    a unit root whatever the data.

    Parameters
    ----------
    y : Series or array_like
    trend : {"n", "c", "ct", "ctt"}, default "c"
        No deterministic term, a constant, a linear trend too, or a quadratic one too.
    lags : int, "aic" or "bic", optional
        The number of lagged differences. By default AIC chooses it as statsmodels' ``adfuller``
        does, anew in every replication.
    kind : {"t", "coef"}, default "t"
        The t ratio of the lagged level, or n times its coefficient over one minus the sum of the
        lagged differences' coefficients.
    **options
        The arguments that all tests share; see `bootstrap_test`. ``method="auto"`` and
        "residual" are a `Sieve` of the differences, whose order is by default `lags`. "wild" is
        the wild sieve, which allows for changing volatility, and "parametric" a random walk.

    Returns
    -------
    BootstrapTestResults

    Examples
    --------
    >>> import bootstrap_econ as be
    >>> import statsmodels.api as sm
    >>> rate = sm.datasets.macrodata.load_pandas().data.tbilrate
    >>> test = be.unit_root_test(rate, lags=4, method="wild", reps=999, rng=1)
    >>> round(test.statistic, 3), test.pvalue > 0.1
    (-2.115, True)
    """
    trend_name = arguments.choice("trend", trend, get_args(Trend))
    coefficient = arguments.choice("kind", kind, ["t", "coef"]) == "coef"
    series, trends = read_series(y, "y", 8), len(trend_name.strip("n"))
    statistic = DickeyFuller(len(series), trends, lags, coefficient)
    chosen = int(statistic.choose(series.to_numpy()[None])[0])
    method = options.get("method", "auto")
    scheme = (None if isinstance(method, Automatic) else as_scheme(method)) or Sieve()
    if isinstance(scheme, Wild | Residual):
        scheme = Sieve(innovations=scheme)
    if isinstance(scheme, Sieve) and scheme.order is None:
        # A longer sieve would copy a stationary series' mean reversion, and lose power.
        scheme = replace(scheme, order=chosen)
    options["method"] = scheme
    wrapper = regression_on_constant(series.diff().iloc[1:])
    wrapper._fit = replace(
        wrapper._fit, label=f"ADF({chosen}), trend {trend_name!r}", names=["drift"]
    )
    call = read_call(_REQUIREMENTS, wrapper, options)
    distribution: Reference = SimulatedDistribution(
        "Dickey-Fuller", partial(unit_root_draws, trends)
    )
    if not coefficient:
        distribution = LimitingDistribution(
            "Dickey-Fuller", partial(_mackinnon_tail, trend=trend_name), low=-10.0
        )
    description = TestDescription(
        "Unit Root Test",
        f"{series.name} has a unit root",
        f"it is stationary around {_STATIONARY[trend_name]}",
        "n(root - 1)" if coefficient else "t",
        distribution,
        "smaller",
        ("smaller", "larger", "equal-tail"),
    )
    null_model = UnitRootNullModel(call.null_model, series.to_numpy(), trends > 1)
    return call.run(prepare_specification_test(call, statistic, description, null_model))


def _mackinnon_tail(statistic: float, trend: str) -> float:
    return 1 - float(mackinnonp(statistic, trend))


class DickeyFuller(Statistic):
    """The ADF statistic, from regressing the differences on their lags and the lagged level."""

    failure = "the series is an exact function of time and its own past"

    def __init__(self, nobs: int, trends: int, lags: Any, coefficient: bool) -> None:
        self.trends = trends
        self.coefficient = coefficient
        max_lags = max(0, (nobs - 3 - trends) // 2)
        self.criterion = None
        if lags is None or isinstance(lags, str):
            self.criterion = arguments.choice("lags", lags or "aic", ["aic", "bic"])
            lags = min(int(np.ceil(12 * (nobs / 100) ** 0.25)), nobs // 2 - trends - 1, max_lags)
        self.lags = arguments.count("lags", max(lags, 0) if self.criterion else lags, 0, max_lags)
        # Without a constant, the first value matters.
        self.pivotal = trends > 0

    def _moments(self, levels: Array, lags: int) -> tuple[Array, int]:
        """
        Return detrended cross-products, and the number of rows that they use.

        The variables are the lagged level, the lagged differences and the current difference.
        """
        differences, nobs = np.diff(levels), levels.shape[1] - 1 - lags
        scale = np.sqrt(sumsq(differences)).clip(1e-150)[:, None, None]
        values = np.empty((len(levels), lags + 2, nobs))
        values[:, 0], values[:, -1] = levels[:, lags:-1], differences[:, lags:]
        for lag in range(1, lags + 1):
            values[:, lag] = differences[:, lags - lag : -lag]
        if self.trends:
            powers = np.linalg.qr(np.vander(np.linspace(-1, 1, nobs), self.trends))[0][None]
            values -= mul(mul(values, powers), swap(powers))
        return outer_sum(values) / scale**2, nobs

    def choose(self, levels: Array) -> Array:
        """Return each series' number of lags, comparing them on the rows that all can use."""
        if self.criterion is None:
            return np.full(len(levels), self.lags)
        moments, nobs = self._moments(levels, self.lags)
        coords = (moments[:, -1:, :-1] @ whiten(moments[:, :-1, :-1])[0])[:, 0]
        ssr = (moments[:, -1, -1:] - np.cumsum(coords**2, axis=1)).clip(1e-300)
        penalty = 2.0 if self.criterion == "aic" else np.log(nobs)
        return (nobs * np.log(ssr) + penalty * np.arange(self.lags + 1)).argmin(axis=1)

    def __call__(self, data: RandomWalks) -> Array:
        chosen, values = self.choose(data.levels), np.empty(len(data))
        for lags in np.unique(chosen):
            moments, nobs = self._moments(data.levels[chosen == lags], int(lags))
            root, kept = whiten(moments[:, :-1, :-1])
            coords = moments[:, -1:, :-1] @ root
            slopes, ssr = (coords @ swap(root))[:, 0], moments[:, -1, -1] - sumsq(coords[:, 0])
            if self.coefficient:
                scale = (1 - slopes[:, 1:].sum(axis=1)) / nobs
            else:
                scale = np.sqrt(np.abs(ssr) / (nobs - lags - 1 - self.trends) * sumsq(root[:, 0]))
            values[chosen == lags] = ratio(slopes[:, 0], scale, kept.all(axis=1) & (ssr > 1e-13))
        return values
