"""The bootstrap and the jackknife of any statistic."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from bootstrap_econ import arguments, limits
from bootstrap_econ.engine.failures import valid_rows
from bootstrap_econ.engine.run import REPS, Run, SeedLike
from bootstrap_econ.errors import BootstrapError, warn
from bootstrap_econ.estimators.base import Statistic
from bootstrap_econ.inference.estimation import Estimation
from bootstrap_econ.inference.prepared import inner_count
from bootstrap_econ.inference.tied_data import few_values, with_warning
from bootstrap_econ.inputs.idle import plain_sieve_notes
from bootstrap_econ.inputs.order import order_notes
from bootstrap_econ.numerics.arrays import Array
from bootstrap_econ.plain_data.data import DataStatistic, Resamples, Table
from bootstrap_econ.plain_data.dgp import make_dgp_estimator, plan_for_table, scaling
from bootstrap_econ.results.display.report import Lines, Report
from bootstrap_econ.results.estimates import BootstrapResults, Scaling
from bootstrap_econ.schemes.options import Pairs, Scheme, as_scheme
from bootstrap_econ.schemes.plan import Plan, describe_rows
from bootstrap_econ.schemes.rows import UnitSampler

# A change of this many standard errors is too large to be an optimiser's convergence error.
_NOTICEABLE_CHANGE = 0.05


def bootstrap(
    data: Any,
    statistic: Callable[..., Any],
    *,
    se: Callable[..., Any] | None = None,
    vectorized: bool = False,
    method: str | Scheme = "auto",
    cluster: Any = None,
    relabel: bool = False,
    reps: int | None = None,
    inner_reps: int | None = None,
    rng: SeedLike = None,
    n_jobs: int | None = None,
    progress: bool | Literal["auto"] = "auto",
) -> BootstrapResults:
    """
    Bootstrap any function of an array, a Series or a DataFrame.

    Parameters
    ----------
    data : array_like, Series or DataFrame
        Its rows are the observations.
    statistic : callable
        Takes data of the same type, and returns a number, an array, a Series or a dict. A
        replication in which it raises or returns NaN is a counted failure.
    se : callable, optional
        Returns the statistic's standard errors, for studentized intervals. Without it they come
        from an inner bootstrap.
    vectorized : bool, default False
        Call `statistic` and `se` with an array that has a further first axis of replications,
        which they must keep. One that has an ``axis`` argument is given ``axis=1``.
    method : str or scheme, default "auto"
        `Pairs`, which is the default, `Block`, `Sieve` or `Subsample`, or the name of one.
    cluster : str, Series or array_like, optional
        Draw these groups whole.
    relabel : bool, default False
        Give each drawn cluster a new code in the column `cluster`, so that one drawn twice counts
        as two in a statistic that groups by it.
    reps : int, default 9999
    inner_reps : int, default 199
        The size of an inner bootstrap, if an interval needs one.
    rng, n_jobs, progress
        As in `bootstrap_test`.

    Returns
    -------
    BootstrapResults

    Examples
    --------
    >>> import bootstrap_econ as be
    >>> import numpy as np
    >>> import statsmodels.api as sm
    >>> income = sm.datasets.engel.load_pandas().data.income
    >>> boot = be.bootstrap(income, np.median, vectorized=True, rng=1)
    >>> bool(boot.conf_int().lower["median"] < income.median() < boot.conf_int().upper["median"])
    True
    """
    run = Run.of(reps, rng, n_jobs, progress, REPS)
    n_inner = inner_count(inner_reps)
    vectorized = arguments.flag("vectorized", vectorized)
    table = Table(data, cluster)
    plan = plan_for_table(table, as_scheme(method) or Pairs())
    table.dated = plan.scheme._keeps_dependence == "time"
    if arguments.flag("relabel", relabel):
        if vectorized or not np.isscalar(cluster) or cluster not in getattr(data, "columns", ()):
            raise BootstrapError(
                "relabel=True needs cluster to name a column, and vectorized=False."
            )
        table.relabel = cluster
    estimator = DataStatistic("statistic", statistic, table, vectorized)
    std_error = None if se is None else DataStatistic("se", se, table, vectorized)
    estimates, names = estimator.function.observed, estimator.function.names
    if std_error and (
        std_error.function.observed.shape != estimates.shape
        or std_error.function.observed.min() <= 0
    ):
        raise BootstrapError(
            f"se must return a positive number for each of the statistic's {len(names)}."
        )
    if (
        std_error
        and std_error.function.names != names
        and set(std_error.function.names) == set(names)
    ):
        raise BootstrapError(
            f"se must label its values in the statistic's order, {arguments.show(names)}."
        )
    limits.require_storable(run.reps, len(names))
    notes = order_notes(table.rows) if table.dated else []
    notes += plain_sieve_notes(as_scheme(method))
    notes += [finding.text for finding in plan.findings]
    for finding in plan.findings:
        if finding.status == "warning":
            warn(finding.text)
    factors = scaling(plan, table.nobs)
    source = DataEstimation(table, plan, estimator, std_error, run, n_inner)
    values = source.draws()
    valid, failure_notes = valid_rows(values, estimator.failure)
    if isinstance(plan.scheme, Pairs) and plan.strata is None:
        notes += _order_dependence(estimator, table, values[valid].std(axis=0))
    name, description, _ = describe_rows(plan)
    report = Report(
        "Bootstrap Estimates", _facts(table), name, description, (), notes=(*notes, *failure_notes)
    )
    report = with_warning(report, few_values(values[valid], names, table.table, cluster))
    return BootstrapResults(
        run.seed, None, names, estimates, estimates, values[valid], valid, factors, source, report
    )


def jackknife(data: Any, statistic: Callable[..., Any], *, cluster: Any = None) -> BootstrapResults:
    """
    Compute a statistic without each row or cluster in turn.

    It suits smooth statistics; for a median or another quantile, use `bootstrap`.

    Parameters
    ----------
    data, statistic, cluster
        As in `bootstrap`.

    Returns
    -------
    BootstrapResults
        ``boot_params`` holds the delete-one values, in order of first appearance. ``bse``,
        ``bias`` and ``cov_params()`` are the jackknife's, and intervals are the normal ones.

    Examples
    --------
    >>> import bootstrap_econ as be
    >>> import numpy as np
    >>> be.jackknife([1.0, 2.0, 3.0, 6.0], np.var).params_bc.round(4).tolist()
    [4.6667]
    """
    table = Table(data, cluster)
    estimator = DataStatistic("statistic", statistic, table, False)
    values, estimates = estimator.deletions(table.groups), estimator.function.observed
    valid, count = np.all(np.isfinite(values), axis=1), len(values)
    unit = "row" if table.groups is None else "cluster"
    if not valid.all():
        raise BootstrapError(
            f"statistic raised an exception or gave NaN without {unit} number {valid.argmin()}, "
            "and the jackknife needs every value. Use bootstrap, which can drop failures."
        )
    factors = Scaling(
        (count - 1) / np.sqrt(count), count - 1, 1.0, ("normal",), "needs a bootstrap"
    )
    report = Report("Jackknife Estimates", _facts(table), f"delete one {unit}", "", ())
    return BootstrapResults(
        None,
        None,
        estimator.function.names,
        estimates,
        estimates,
        values,
        valid,
        factors,
        None,
        report,
    )


def _order_dependence(statistic: DataStatistic, table: Table, std_errors: Array) -> list[str]:
    """Warn if the statistic changes when the rows, or whole clusters, are shuffled."""
    units = table.nobs if table.groups is None else table.groups.count
    shuffled = UnitSampler(units).select(
        np.random.default_rng(0).permutation(units)[None], table.groups
    )
    change = statistic(Resamples(shuffled.rows, shuffled.groups))[0] - statistic.function.observed
    rounding = 1e-9 * np.abs(statistic.function.observed)
    if not (np.abs(change) > _NOTICEABLE_CHANGE * std_errors + rounding).any():
        return []
    note = (
        "statistic changes when the rows are shuffled. If it uses a vector from outside data, "
        "that is not drawn with its rows and these results are wrong: make it a column. If it "
        "depends on the rows' order, use method='block'."
    )
    warn(note)
    return [note]


def _facts(data: Table) -> Lines:
    clusters = () if data.groups is None else (("No. Clusters", str(data.groups.count)),)
    return (("No. Observations", str(data.nobs)), *clusters)


@dataclass(frozen=True)
class _WithStandardErrors(Statistic):
    statistic: DataStatistic
    error: DataStatistic

    @property
    def max_batch(self) -> int:
        return self.statistic.max_batch

    def __call__(self, batch: Resamples) -> Array:
        return np.stack([self.statistic(batch), self.error(batch)], axis=1)


class DataEstimation(Estimation):
    """The bootstrap of plain data."""

    statistic: DataStatistic

    def __init__(
        self,
        data: Table,
        plan: Plan,
        statistic: DataStatistic,
        error: DataStatistic | None,
        run: Run,
        inner_reps: int,
    ) -> None:
        dgp_estimator = make_dgp_estimator(data, plan)
        super().__init__(
            plan, dgp_estimator, dgp_estimator.fit(data.whole), statistic, run, inner_reps
        )
        self.error = error
        self.groups = plan.deletion_groups(data.nobs)

    def errors(self) -> tuple[Array, Array] | None:
        if self.error is None:
            return None
        task = self.dgp.task(_WithStandardErrors(self.statistic, self.error))
        return self.error.function.observed, self.replicate(task)

    def deletions(self) -> Array:
        return self.statistic.deletions(self.groups)
