"""The bootstrap distribution of some estimates."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any, get_args

import numpy as np
import pandas as pd
from scipy import special

from bootstrap_econ import arguments, keywords
from bootstrap_econ.distributions import intervals, simultaneous
from bootstrap_econ.distributions.incomplete import by_column, column_quantiles, each_column
from bootstrap_econ.distributions.intervals import Kind
from bootstrap_econ.engine import failures
from bootstrap_econ.errors import BootstrapError, warn
from bootstrap_econ.numerics.arrays import Array, ratio
from bootstrap_econ.results.default_interval import DefaultInterval, DefaultRatios, fallback_note
from bootstrap_econ.results.dgp import BootstrapDGP
from bootstrap_econ.results.display.histograms import draw_estimates
from bootstrap_econ.results.display.report import Report
from bootstrap_econ.results.display.summary import (
    BootstrapSummary,
    Panel,
    Summarised,
    interval_headers,
    number,
)
from bootstrap_econ.results.replications import IntervalSource, Scaling

if TYPE_CHECKING:
    from matplotlib.axes import Axes


_NORMAL_IQR = 2 * float(special.ndtri(0.75))
# The two standard errors disagree when one is this many times the other.
_MAX_SE_RATIO = 1.3


@dataclass(frozen=True, eq=False, repr=False)
class BootstrapResults(Summarised):
    """
    The bootstrap distribution of some estimates.

    Attributes
    ----------
    params : Series
        The estimates.
    boot_params : DataFrame
        The estimates of each valid replication, in the order drawn. A resample that lacks a level
        of some regressor has NaN for what it cannot estimate. Each estimate's figures come from the
        replications that have it, and are NaN if those are fewer than half.
    bse, bse_iqr : Series
        Standard errors: the replications' standard deviation, and their interquartile range
        divided by that of the standard normal distribution. The second exists even where the
        estimator has no variance.
    bias, params_bc : Series
        The mean of the replications minus the DGP's true parameters, and the bias-corrected
        estimates.
    reps, failed : int
        The replications that gave any estimate, and the others. ``boot_params.count()`` has the
        number for each estimate.
    seed : int or None
    dgp : BootstrapDGP or None
        The bootstrap DGP, if the estimates come from a model.
    notes : tuple of str

    Examples
    --------
    >>> import bootstrap_econ as be
    >>> import statsmodels.api as sm
    >>> cards = sm.datasets.ccard.load_pandas().data
    >>> boot = sm.OLS.from_formula("AVGEXP ~ INCOME", cards).fit().bootstrap_params(rng=1)
    >>> boot.boot_params.shape, list(boot.conf_int(kind="bca"))
    ((9999, 2), ['lower', 'upper'])
    """

    seed: int | None
    dgp: BootstrapDGP | None
    _names: tuple[Any, ...]
    _estimates: Array
    # What the replications estimate: the DGP's true parameters.
    _centre: Array
    _draws: Array
    _valid: Array
    _scaling: Scaling
    _source: IntervalSource | None
    _report: Report
    _default: DefaultInterval | None = None

    if not TYPE_CHECKING:

        def __getattr__(self, name: str) -> Any:
            # A table maker asks for these first.
            hint = (
                " For a regression table, use bootstrap_fit."
                if name in ("tvalues", "pvalues")
                else ""
            )
            raise AttributeError(f"BootstrapResults has no attribute {name!r}.{hint}")

    def _series(self, values: Array, name: str) -> pd.Series:
        return pd.Series(values, list(self._names), name=name, copy=True)

    @property
    def _changes(self) -> Array:
        """The replications minus their true values, all NaN for an estimate that most lack."""
        scarce = failures.too_scarce(np.isfinite(self._draws).sum(axis=0), len(self._valid))
        return self._draws - np.where(scarce, np.nan, self._centre)

    @property
    def _deviations(self) -> Array:
        return self._scaling.deviations(self._changes)

    @property
    def reps(self) -> int:
        """The number of valid replications."""
        return len(self._draws)

    @property
    def failed(self) -> int:
        """The number of failed replications."""
        return len(self._valid) - self.reps

    @property
    def params(self) -> pd.Series:
        """The estimates."""
        return self._series(self._estimates, "params")

    @property
    def boot_params(self) -> pd.DataFrame:
        """The estimates of each valid replication."""
        return pd.DataFrame(self._draws, columns=list(self._names), copy=True)

    @property
    def bse(self) -> pd.Series:
        """The standard errors."""
        return self._series(by_column(lambda own: own.std(axis=0, ddof=1), self._deviations), "bse")

    @property
    def bse_iqr(self) -> pd.Series:
        """The standard errors from the interquartile range."""
        low, high = column_quantiles(self._deviations, [0.25, 0.75])
        return self._series((high - low) / _NORMAL_IQR, "bse_iqr")

    @property
    def bias(self) -> pd.Series:
        """The estimated bias."""
        return self._series(self._scaling.estimated_bias(self._changes), "bias")

    @property
    def params_bc(self) -> pd.Series:
        """The bias-corrected estimates."""
        return (self.params - self.bias).rename("params_bc")

    @property
    def notes(self) -> tuple[str, ...]:
        """Cautions and remarks about the results."""
        usual, robust = self.bse, self.bse_iqr
        limit = _MAX_SE_RATIO + 2 / np.sqrt(self.reps)
        disagreeing = usual.index[(usual > limit * robust) | (robust > limit * usual)]
        note = (
            f"The two standard errors of {arguments.shorten(', '.join(map(str, disagreeing)), 60)} "
            "disagree, so the distribution is far from normal and may have no variance. Prefer an "
            "interval to either."
        )
        notes = self._report.notes + (self._default_ratios.notes if self._default else ())
        return notes + ((note,) if len(disagreeing) and self.seed is not None else ())

    def cov_params(self) -> pd.DataFrame:
        """Return the covariance of the estimates, each pair's from the replications with both."""
        names = list(self._names)
        if np.isnan(self._draws).any():
            return pd.DataFrame(self._deviations, columns=names).cov()
        return pd.DataFrame(np.atleast_2d(np.cov(self._deviations.T)), names, names)

    @keywords.checked
    def conf_int(
        self, alpha: float = 0.05, kind: Kind | None = None, *, uniform: bool = False
    ) -> pd.DataFrame:
        """
        Return confidence intervals.

        What a kind needs beyond the replications is computed on first use, from the same samples.

        Parameters
        ----------
        alpha : float, default 0.05
            One minus the coverage.
        kind : str, optional
            By default "percentile"; "basic" after subsampling, and "normal" after the jackknife.
            For `bootstrap_params` the default is a studentized kind where the percentile interval
            would miss too often: with regenerated lags or predictors, few or uneven clusters, few
            rows, high leverage, or persistent errors. `notes` then says so.

            - "normal": the estimate plus or minus a multiple of `bse`.
            - "percentile": quantiles of the replications. "basic" reflects them in the estimate.
            - "bc", "bca": Efron's corrections for median bias, and for skew by the jackknife. In
              a dynamic panel they start from the estimates that are free of Nickell's bias.
            - "studentized", "symmetric", "shortest": from t ratios that each have their own
              standard error, with equal tails, symmetric about the estimate, or of minimum length.
              An inner bootstrap supplies the standard errors if nothing else does.
            - "calibrated": the percentile interval at the levels that a double bootstrap finds to
              give the stated coverage.
        uniform : bool, default False
            Return Montiel Olea and Plagborg-Moller's sup-t band, which covers all the estimates at
            once. By default it is "symmetric", from the largest absolute t ratio of each
            replication. "normal" divides by `bse` instead, which is the default for a statistic
            with no standard errors of its own, and "percentile" takes equal ranks in all.

        Returns
        -------
        DataFrame
            With the columns ``lower`` and ``upper``.
        """
        alpha = arguments.fraction("alpha", alpha)
        if arguments.flag("uniform", uniform):
            ends = self._estimates + self._uniform_ends(alpha, kind)
            return pd.DataFrame(ends.T, list(self._names), ["lower", "upper"])
        name = self._kind(kind)
        estimates, deviations = self._estimates, self._deviations
        tails = [alpha / 2, 1 - alpha / 2]
        if name in ("bc", "bca"):
            estimates, deviations = self._without_bias
        if kind is None and self._default:
            ends = self._default_ratios.ends(column_quantiles(deviations, tails), alpha)
        elif name == "normal":
            ends = np.outer(special.ndtri(tails), self.bse)
        elif name in ("percentile", "basic"):
            ends = (
                column_quantiles(deviations, tails)
                if name == "percentile"
                else -column_quantiles(deviations, tails[::-1])
            )
        elif name in ("studentized", "symmetric", "shortest"):
            std_errors, t_ratios = self._ratios
            limits = each_column(
                lambda own: intervals.studentized_quantiles(own, alpha, name), t_ratios
            )
            ends = -limits[::-1] * std_errors
        else:
            usable = np.isfinite(self._inner[:, 1] if name == "calibrated" else deviations)
            places = np.flatnonzero(usable.sum(axis=0) > 1)
            levels = [self._quantile_levels(name, index, alpha) for index in places.tolist()]
            counts = np.isfinite(self._draws[:, places]).sum(axis=0)
            if (0.5 - 1 / (counts + 1) < np.abs(np.subtract(levels, 0.5)).T).any():
                option = "inner_reps" if name == "calibrated" else "reps"
                warn(
                    f"A {name} interval ends at the most extreme replication, and may be too "
                    f"short. Raise {option}, or use kind='studentized'."
                )
            ends = np.full((2, len(estimates)), np.nan)
            for index, pair in zip(places, levels, strict=True):
                ends[:, [index]] = column_quantiles(deviations[:, [index]], pair)
        return pd.DataFrame((estimates + ends).T, list(self._names), ["lower", "upper"])

    def _uniform_ends(self, alpha: float, kind: Any) -> Array:
        """Return the (2, m) ends of a simultaneous band, measured from the estimates."""
        if self.seed is None:
            raise BootstrapError("uniform=True needs bootstrap replications, not the jackknife's.")
        if kind is not None and self._kind(kind) not in ("symmetric", "normal", "percentile"):
            raise BootstrapError(
                f"kind={kind!r} has no simultaneous band. Use 'symmetric', 'normal' or "
                "'percentile'."
            )
        if kind is None and self._default and self._default_ratios.ratios:
            studentized = self._default_ratios.ratios
            if len(studentized) < len(self._names):
                left_out = [name for j, name in enumerate(self._names) if j not in studentized]
                raise BootstrapError(
                    f"uniform=True: {arguments.show(left_out)} cannot be studentized. Leave them "
                    "out, with bootstrap_fit(terms) or a func."
                )
        name = self._kind(kind) if kind else "symmetric" if self._has_errors else "normal"
        if name == "percentile":
            ends, depth = simultaneous.quantile_band(simultaneous.complete(self._deviations), alpha)
            if depth == 1:
                warn("The band spans all the replications, and may be too narrow. Raise reps.")
            return ends
        if name == "symmetric":
            std_errors, t_ratios = self._ratios
        else:
            std_errors = self.bse.to_numpy()
            t_ratios = (
                simultaneous.complete(self._deviations)[:, std_errors > 0]
                / std_errors[std_errors > 0]
            )
        critical = simultaneous.critical_value(simultaneous.largest_ratios(t_ratios), alpha)
        return np.outer([-critical, critical], std_errors)

    @property
    def _has_errors(self) -> bool:
        """Whether each replication has standard errors without an inner bootstrap."""
        return self._source is not None and self._source.has_errors

    def calibrated_pvalue(self, value: Any = 0.0) -> pd.Series:
        """
        Test each estimate against a value by prepivoting: the test of the calibrated interval.

        Parameters
        ----------
        value : float, array_like or Series, default 0

        Returns
        -------
        Series
            Equal-tail P values.
        """
        self._kind("calibrated")
        values = arguments.one_or_each("value", value, self._names)
        sides = np.sign(np.array(values) - self._estimates - self._deviations)
        share = 0.5 + by_column(lambda own: own.mean(axis=0), sides) / 2
        balance = by_column(lambda own: own.mean(axis=0), np.sign(self._inner[:, 1] - share))
        return self._series(1 - np.abs(balance), "pvalue")

    def _kind(self, kind: Any) -> str:
        if kind is None and self._default:
            return self._default.kind if self._default_ratios.ratios else "percentile"
        offered = self._scaling.kinds
        name = offered[0] if kind is None else arguments.choice("kind", kind, get_args(Kind))
        if name not in offered:
            raise BootstrapError(
                f"kind={name!r} {self._scaling.reason}. Use {arguments.listing(offered)}."
            )
        return name

    def _quantile_levels(self, kind: str, index: int, alpha: float) -> Array:
        """Return the quantile levels at the ends of a bias-corrected or calibrated interval."""
        if self._source is not None and self._source.holds_fixed(index):
            return np.full(2, 0.5)
        if kind == "calibrated":
            return column_quantiles(self._inner[:, 1, [index]], [alpha / 2, 1 - alpha / 2])[:, 0]
        name, deviations = str(self._names[index]), self._without_bias[1][:, index]
        deviations = deviations[np.isfinite(deviations)]
        if not deviations.min() < 0 < deviations.max():
            assert self._source is not None
            tied = self._source.may_be_tied(self._estimates[index])
            raise BootstrapError(intervals.why_uncorrectable(name, deviations, tied))
        acceleration = self._accelerations[index] if kind == "bca" else 0.0
        return intervals.corrected_shares(name, deviations, acceleration, alpha)

    def _check_second_pass(self, rows: Array, places: Any = slice(None)) -> Array:
        """Check that a second pass reproduced the estimates, and return its other output."""
        rows, draws = rows[self._valid], self._draws[:, places]
        tolerance = 1e-5 * by_column(lambda own: own.std(axis=0), draws) + 1e-9 * np.abs(draws)
        if not ((np.abs(rows[:, 0] - draws) <= tolerance) | np.isnan(tolerance)).all():
            raise BootstrapError(
                "This interval goes over the samples again, and they now give other estimates. "
                "Either the data were changed in place, or the statistic is itself random."
            )
        return rows[:, 1:]

    @cached_property
    def _without_bias(self) -> tuple[Array, Array]:
        """The estimates and the deviations that Efron's corrections start from."""
        usual = self._estimates, self._deviations
        other = self._source.without_bias(*usual) if self._source else None
        if other is None:
            return usual
        return other[0], other[1][np.isfinite(other[1]).all(axis=1)]

    @cached_property
    def _deletions(self) -> Array:
        assert self._source is not None
        return self._source.deletions()

    @cached_property
    def _accelerations(self) -> Array:
        return intervals.accelerations(self._deletions)

    @cached_property
    def _inner(self) -> Array:
        assert self._source is not None
        rows = self._check_second_pass(self._source.inner(self._centre))
        present = np.isfinite(self._changes)
        rows = np.where(present[:, None], rows, np.nan)
        lost = present & ~np.isfinite(rows).all(axis=1)
        # A rare level is missing from most inner samples of many more samples than lack it.
        scarce = 2 * lost.sum(axis=0) > present.sum(axis=0)
        if scarce.any() and (present & ~scarce).any():
            listed = ", ".join(str(self._names[j]) for j in np.flatnonzero(scarce))
            warn(
                f"Most inner bootstraps cannot estimate {arguments.shorten(listed, 60)}, so their "
                "intervals of this kind are NaN."
            )
            rows[:, :, scarce], lost[:, scarce] = np.nan, False
        failures.report_failures(
            int(lost.sum(axis=0).max()),
            len(rows),
            "most of their replications failed",
            "inner bootstraps",
        )
        return rows

    @cached_property
    def _ratios(self) -> tuple[Array, Array]:
        """The observed standard errors, and the bootstrap t ratios."""
        assert self._source is not None
        supplied = self._source.errors()
        if supplied is None and self._scaling.reason:
            raise BootstrapError(
                "kind: a studentized interval after subsampling needs se=. Give it."
            )
        if supplied is None:
            std_errors, boot_se = self.bse.to_numpy(), self._inner
        else:
            std_errors, boot_se = supplied[0], self._check_second_pass(supplied[1])
        recentred = supplied is not None and boot_se.shape[1] > 1
        deviations = boot_se[:, 1] if recentred else self._changes
        t_ratios = ratio(deviations, boot_se[:, 0], boot_se[:, 0] > 1e-12 * std_errors)
        failed = int((np.isnan(t_ratios) & np.isfinite(self._changes)).sum(axis=0).max())
        failures.report_failures(
            failed, len(t_ratios), "a standard error is zero or undefined", "t ratios"
        )
        return std_errors, self._scaling.ratio * t_ratios

    @cached_property
    def _default_ratios(self) -> DefaultRatios:
        """The t ratios of a studentized default, which falls back where a named kind raises."""
        assert self._default is not None
        default, places = self._default, self._default.places
        try:
            rows = self._check_second_pass(default.second_pass(places), places)
        except BootstrapError as error:
            cause = "the samples could not be studentized"
            note = f"{fallback_note([self._names[place] for place in places], cause)} {error}"
            warn(note)
            return DefaultRatios(default.kind, {}, (note,))
        # A second pass may supply the numerators too, after the standard errors.
        deviations = rows[:, 1] if rows.shape[1] > 1 else self._deviations[:, places]
        t_ratios = ratio(deviations, rows[:, 0], rows[:, 0] > 1e-12 * default.std_errors)
        return DefaultRatios.of(
            default, t_ratios, self._names, np.isfinite(self._changes[:, places])
        )

    def to_frame(self, alpha: float = 0.05, kind: Kind | None = None) -> pd.DataFrame:
        """Return estimates, standard errors, bias and `conf_int`."""
        parts = [self.params, self.bse, self.bse_iqr, self.bias, self.params_bc]
        return pd.concat([*parts, self.conf_int(alpha, kind)], axis=1)

    @keywords.checked
    def summary(self, alpha: float = 0.05, kind: Kind | None = None) -> BootstrapSummary:
        """Return a table of coefficients, with the intervals of `conf_int`."""
        report, frame = self._report, self.to_frame(alpha, kind).drop(columns="params_bc")
        headers = ["", "coef", "std err", "IQR err", "bias", *interval_headers(alpha)]
        rows = [
            headers,
            *(
                [str(name), *map(number, row)]
                for name, row in zip(frame.index, frame.to_numpy(), strict=True)
            ),
        ]
        if self.seed is None:
            rows = [row[:3] + row[4:] for row in rows]
        head = report.head(str(self.reps), self.failed, self.seed, ("Interval", self._kind(kind)))
        return BootstrapSummary(
            report.title, [*head, Panel("grid", rows), report.foot()], self.notes
        )

    def plot(self, ax: Axes | None = None, *, terms: Any = None) -> Axes:
        """
        Draw each estimate's bootstrap distribution and interval. This needs matplotlib.

        Parameters
        ----------
        ax : Axes, optional
            Where to draw one estimate. Without it, a new figure has a panel for each.
        terms : label or list of labels, optional
            The estimates to draw. By default the last few, leaving out the dummies of a formula's
            categories if there are other slopes.

        Returns
        -------
        Axes
            The first, if there are several.
        """
        return draw_estimates(self, ax, terms)
