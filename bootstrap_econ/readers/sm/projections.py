"""Read a fit of statsmodels' ``LocalProjections``, and fit the VAR that stands behind it."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy import linalg
from statsmodels.tsa.ar_model import AutoReg
from statsmodels.tsa.vector_ar.var_model import VAR

from bootstrap_econ import limits
from bootstrap_econ.errors import BootstrapError
from bootstrap_econ.estimators.projections import Projections
from bootstrap_econ.numerics.arrays import Array, sumsq
from bootstrap_econ.readers.sm import fitting

_FEWEST_DEGREES_OF_FREEDOM = 5


def is_projection(res: Any) -> bool:
    """Tell whether `res` is a fit of ``LocalProjections``, a class that statsmodels 0.14 lacks."""
    return any(
        kind.__name__ == "LocalProjectionsResults" and kind.__module__.startswith("statsmodels")
        for kind in type(res).__mro__
    )


@dataclass(frozen=True, eq=False)
class ProjectionFit:
    """The (m, T) series of a fit of local projections, and the options of its model."""

    series: Array
    exog: Array | None
    variables: list[str]
    shocks: list[int]
    lags: int
    horizons: int
    trend: str
    nw_lags: int | None

    @classmethod
    def of(cls, res: Any) -> ProjectionFit:
        """Read a fit, and refuse one whose estimates cannot be reproduced."""
        model = res.model
        fit = cls(
            np.array(model.endog.T, dtype=float),
            None if model.exog is None or not model.exog.size else np.array(model.exog, float),
            [str(name) for name in model.endog_names],
            list(model.shock_idx),
            model.lags,
            model.horizons,
            model.trend,
            model.nw_lags,
        )
        fit._require_usable()
        estimates, errors = fit.statistic(fit.horizons, False, False).of(fit.series[None])[0]
        if np.isnan(estimates).any():
            raise BootstrapError(
                "res has collinear regressors, so its responses or their standard errors are "
                "arbitrary. Drop the repeated shock, variable or column of exog, and refit. The "
                "trend option already adds a constant."
            )
        spread = fit.series.std(axis=1)
        tolerance = 1e-4 * errors + 1e-6 * spread[:, None] / spread[fit.shocks]
        if res.irfs.shape != estimates.shape or not (abs(res.irfs - estimates) <= tolerance).all():
            raise BootstrapError(
                "res has responses that its data do not give. Either the data or the model changed "
                "after fit(), or the variables' sizes differ so much that statsmodels lost "
                "precision. Put them in comparable units, and refit."
            )
        return fit

    def _require_usable(self) -> None:
        for name, values in (("endog", self.series.T), ("exog", self.exog)):
            if values is not None and not (complete := np.isfinite(values).all(axis=1)).all():
                raise BootstrapError(
                    f"res has a missing or infinite value of {name} in row {complete.argmin()}, "
                    "and the VAR that generates the samples needs every period. Refit on a run "
                    "of periods with no gaps."
                )
        if not self.shocks:
            raise BootstrapError("res has no shock. Give shock_idx a column, and refit.")
        if len(set(self.variables)) < len(self.variables):
            raise BootstrapError("res has two variables of one name. Rename them, and refit.")
        if self.exog is not None:
            basis = linalg.orth((self.fixed / np.sqrt(sumsq(self.fixed)).clip(1e-300)[:, None]).T)
            left = sumsq(self.series - self.series @ basis @ basis.T)
            if (repeated := left <= 1e-24 * sumsq(self.series)).any():
                name = self.variables[repeated.argmax()]
                raise BootstrapError(
                    f"res has an exog that repeats the variable {name!r}, "
                    "which the samples must regenerate. To control for its current value, name it "
                    "in shock_idx instead, which gives the other shocks the same responses."
                )
        spare = self.nobs - self.width - _FEWEST_DEGREES_OF_FREEDOM
        largest = min(self.horizons + spare, limits.MAX_HORIZON)
        if self.horizons > largest:
            remedy = f"horizons={largest} or less, or with " if largest >= 0 else ""
            raise BootstrapError(
                f"res has horizons={self.horizons}, which leaves {self.nobs} rows for {self.width} "
                f"regressors. Bands need {_FEWEST_DEGREES_OF_FREEDOM} more rows than regressors, "
                f"and at most {limits.MAX_HORIZON:,} horizons. Refit with {remedy}fewer lags."
            )
        if self.nw_lags is not None and not 0 <= self.nw_lags < self.nobs:
            raise BootstrapError(
                f"res has nw_lags={self.nw_lags}, but its {self.nobs} rows allow 0 to "
                f"{self.nobs - 1}. Refit with such a value, or with none."
            )

    @property
    def nobs(self) -> int:
        """The rows of each regression. statsmodels uses the same ones at every horizon."""
        return self.series.shape[1] - self.lags - self.horizons

    @property
    def width(self) -> int:
        """The number of regressors."""
        return len(self.shocks) + self.lags * len(self.series) + len(self.fixed)

    @property
    def fixed(self) -> Array:
        """The (k, T) deterministic terms and exogenous regressors."""
        time = np.linspace(-1, 1, self.series.shape[1])
        terms = time ** np.arange(["n", "c", "ct"].index(self.trend))[:, None]
        return terms if self.exog is None else np.vstack([terms, self.exog.T])

    def statistic(self, periods: int, cumulative: bool, newey_west: bool) -> Projections:
        """Return the fit's estimator, with HC1 standard errors or with the fit's own."""
        automatic = (
            max(h, int(np.ceil(4 * (max(h, 1) / 100) ** (2 / 9)))) for h in range(periods + 1)
        )
        bandwidths = tuple(lags if self.nw_lags is None else self.nw_lags for lags in automatic)
        fixed = self.fixed[:, self.lags : self.lags + self.nobs]
        return Projections(
            self.shocks, self.lags, fixed, periods, cumulative, bandwidths if newey_west else None
        )

    def autoregression(self) -> Any:
        """Fit the VAR with the same lags, or with one if there are none, to all the rows."""
        endog, order = pd.DataFrame(self.series.T, columns=self.variables), max(self.lags, 1)
        with fitting.building("VAR"):
            if len(self.series) == 1:
                return AutoReg(endog.iloc[:, 0], order, self.trend, exog=self.exog).fit()
            return VAR(endog, self.exog).fit(order, trend=self.trend)
