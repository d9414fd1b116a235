"""What a wrapper knows about its fit, and what its family of models allows."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field

from bootstrap_econ import arguments
from bootstrap_econ.errors import BootstrapError
from bootstrap_econ.estimators.base import Estimator
from bootstrap_econ.estimators.covariance import COV_TYPES, Covariance
from bootstrap_econ.estimators.design import Design
from bootstrap_econ.estimators.linear.lags import Lags
from bootstrap_econ.models.covariances import FitCovariance
from bootstrap_econ.models.hypothesis import Terms
from bootstrap_econ.models.rows import Rows
from bootstrap_econ.numerics.arrays import Array
from bootstrap_econ.numerics.partition import Clustering
from bootstrap_econ.restrictions import Restriction
from bootstrap_econ.results.report import Lines
from bootstrap_econ.schemes.plan import Plan

_ELSEWHERE = {
    "subsample": "it is for the statistics of be.bootstrap, which can refit a model",
    "ar": "the Anderson-Rubin statistic needs instruments",
    "el": "it is for moment conditions: GMM, mean_test and poverty_test",
}


@dataclass(frozen=True)
class Family:
    """
    The choices that suit a family of models.

    Attributes
    ----------
    schemes, cov_types, statistics : sequence of str
        What can be asked for.
    reasons : mapping
        Why each other scheme, covariance or statistic cannot.
    estimates : str
        The name of the estimates that a DGP uses.
    wild_cov : str
        The default covariance of a wild bootstrap on fixed regressors.
    likelihood : bool
        Whether the model is a whole distribution, which is then its default DGP.
    default : str
        The default scheme otherwise. "residual" gives way to "wild" with a robust covariance.
    searched : bool
        Whether a replication is an optimisation.
    ratio : bool
        Whether the default statistic is LR.
    rows : str
        What a DGP that draws rows does about the null, if it is not a regression's.
    rows_obey : bool
        Whether such a DGP can impose the null.
    leverage : bool
        Whether residuals can be corrected for leverage.
    recursive : bool
        Whether every DGP is.
    two_sided : str
        The tail that a two-sided test counts when the DGP is not recursive.
    fragile : bool
        Whether a robust covariance says that the user doubts the model's law.
    """

    schemes: Sequence[str]
    cov_types: Sequence[str]
    statistics: Sequence[str]
    estimates: str
    reasons: Mapping[str, str] = field(default_factory=dict)
    wild_cov: str = "HC1"
    likelihood: bool = False
    default: str = "wild"
    searched: bool = False
    ratio: bool = False
    rows: str = ""
    rows_obey: bool = True
    leverage: bool = True
    recursive: bool = False
    two_sided: str = "symmetric"
    fragile: bool = False

    @property
    def blocks_residuals(self) -> bool:
        """Whether the model has residuals that can be drawn in blocks, apart from its rows."""
        return not self.likelihood and "residual" in self.schemes


def cov_types(*without: str) -> tuple[str, ...]:
    """Return all the covariances but some."""
    return tuple(kind for kind in COV_TYPES if kind not in without)


@dataclass(frozen=True, eq=False)
class Fitted:
    """
    A fitted model, converted and validated.

    Attributes
    ----------
    family : Family
    label, dependent : str
        The names of the model and of its dependent variable.
    names, terms
        The parameters' names, and the positions of each formula term's.
    params : ndarray
    estimator : Estimator
    design : Design
    rows : Rows
    covariance : FitCovariance
    df_resid : int
    use_t : bool
        Whether the fit refers t statistics to Student's distribution rather than the normal.
    notes : tuple of str
        What every summary of this fit should add.
    lags : Lags or None
        The lags of the dependent variable that a DGP can regenerate.
    remarks : callable or None
        Gives the facts and notes that depend on a call's plan, covariance and use of the null.
    facts : pairs of str
        The summary's further lines on the model.
    smaller : callable or None
        Gives a smaller fit and restriction with the same test statistics, if there are any.
    equations : int
        The number of equations that share the regressors and have coefficients for them all.
    indexed : bool
        Whether the first parameters are the coefficients of the design's regressors.
    regressors : sequence of ndarray
        If they are not, the column of each parameter, where parameters have columns.
    """

    family: Family
    label: str
    dependent: str
    names: list[str]
    terms: Terms
    params: Array
    estimator: Estimator
    design: Design
    rows: Rows
    covariance: FitCovariance
    df_resid: int
    use_t: bool
    notes: tuple[str, ...] = ()
    lags: Lags | None = None
    remarks: Callable[[Plan, Covariance | None, bool], tuple[Lines, list[str]]] | None = None
    facts: Lines = ()
    smaller: Callable[[Restriction], tuple[Fitted, Restriction] | None] | None = None
    equations: int = 1
    indexed: bool = True
    regressors: Sequence[Array] = ()

    def joint_covariance(
        self, matrix: Array, covariance: Covariance, clustering: Clustering | None
    ) -> Array:
        """Return the estimated covariance of (m, k) combinations of the parameters."""
        problem = self.estimator.problem(Restriction.none(self.names), clustering)
        return problem.estimates().variance(problem.data, matrix[None], covariance, True)[0]

    @property
    def has_leverage(self) -> bool:
        """Whether residuals can be corrected for leverage."""
        return self.family.leverage and self.design.has_leverage

    def regressor(self, place: int) -> Array | None:
        """Return the column of which a parameter is the coefficient, if there is one."""
        if self.regressors:
            return self.regressors[place]
        exog = (self.design.shown or self.design).exog[0]
        return (
            exog[place % len(exog)] if self.indexed and place < self.equations * len(exog) else None
        )

    def require(
        self, argument: str, value: str, offered: Sequence[str], remedy: str = "Use"
    ) -> None:
        """Refuse a choice that does not suit the model, with the reason and the ones that do."""
        if value not in offered:
            reason = {**_ELSEWHERE, **self.family.reasons}.get(
                value, "it is not defined for this model"
            )
            raise BootstrapError(
                f"{argument}={value!r} does not suit {self.label}: {reason}. "
                f"{remedy} {arguments.listing(offered)}."
            )
