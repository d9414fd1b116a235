"""What a wrapper knows about its fit, and what its family of models allows."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from bootstrap_econ.estimators.base import Estimator
from bootstrap_econ.estimators.design import Design
from bootstrap_econ.models.covariances import FitCovariance
from bootstrap_econ.models.hypothesis import Terms
from bootstrap_econ.models.rows import Rows
from bootstrap_econ.numerics.arrays import Array
from bootstrap_econ.results.report import Lines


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
    """

    schemes: Sequence[str]
    cov_types: Sequence[str]
    statistics: Sequence[str]
    estimates: str
    reasons: Mapping[str, str] = field(default_factory=dict)
    wild_cov: str = "HC1"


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
    facts, notes
        What every summary of this fit should add.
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
    facts: Lines = ()
    notes: tuple[str, ...] = ()
