"""What every helper does with its fit and with the arguments that all tests share."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Literal, TypedDict

from bootstrap_econ import arguments
from bootstrap_econ.engine import SeedLike
from bootstrap_econ.errors import BootstrapError, UnsupportedModelError
from bootstrap_econ.estimators.base import Statistic
from bootstrap_econ.inference.experiment import Experiment
from bootstrap_econ.inference.procedure import Iterate, Procedure
from bootstrap_econ.inference.testing import run_test
from bootstrap_econ.models import cautions
from bootstrap_econ.models.ar import BootstrapAR
from bootstrap_econ.models.base import Wrapper
from bootstrap_econ.models.binary import BootstrapLogit, BootstrapProbit
from bootstrap_econ.models.dispatch import wrap
from bootstrap_econ.models.experiments import make_dgp
from bootstrap_econ.models.fitted import Fitted
from bootstrap_econ.models.glm import BootstrapGLM
from bootstrap_econ.models.ols import BootstrapOLS
from bootstrap_econ.models.order import order_notes
from bootstrap_econ.models.plans import default_scheme, find_clusters
from bootstrap_econ.models.settings import (
    Default,
    Settings,
    default_reps,
    resolve,
    without_covariance,
)
from bootstrap_econ.models.skedastic import SKEDASTIC
from bootstrap_econ.models.tobit import BootstrapTobit
from bootstrap_econ.numerics.partition import Clustering
from bootstrap_econ.restrictions import Restriction
from bootstrap_econ.results.pvalues import TAILS
from bootstrap_econ.results.reference import Reference
from bootstrap_econ.results.single import BootstrapTestResults
from bootstrap_econ.schemes.options import (
    Block,
    Parametric,
    Residual,
    Scheme,
    Sieve,
    Wild,
    as_scheme,
)

REGRESSIONS = (BootstrapOLS, BootstrapAR)
LIKELIHOODS = (BootstrapProbit, BootstrapLogit, BootstrapGLM, BootstrapTobit)
_SETTINGS = ("method", "cluster", "recursive", "cov_type", "cov_kwds")


class Shared(TypedDict, total=False):
    """The arguments that all tests share, as `bootstrap_test` describes them."""

    method: str | Scheme
    cluster: Any
    cov_type: str | None
    cov_kwds: dict[str, Any] | None
    recursive: bool | None
    iterate: Iterate | None
    inner_reps: int | None
    alpha: float
    reps: int | Literal["auto"] | None
    rng: SeedLike
    n_jobs: int | None
    progress: bool | Literal["auto"]


def errors_default(fit: Fitted, clustering: Clustering | None, cov_type: str | None) -> Scheme:
    """Pick the residual scheme for a classical covariance, and else the model's own default."""
    classical = clustering is None and (cov_type or fit.covariance.kind) == "nonrobust"
    if classical and "residual" in fit.family.schemes:
        return Residual()
    return default_scheme(fit, clustering, cov_type)


@dataclass(frozen=True)
class Rules:
    """
    What a helper can be asked for.

    Attributes
    ----------
    helper : str
    wrappers : tuple of classes
    default : callable
        Picks the scheme of ``method="auto"``.
    refused : mapping
        Why each scheme would break the null. Beside the schemes' names, keys may be "block of
        rows", "wild sieve" and "non-normal parametric".
    covariance : bool
        Whether the statistic has one.
    independent : bool
        Whether the null makes the rows independent, so that there can be no clusters.
    ordered : bool
        Whether the statistic takes the rows for consecutive periods.
    """

    helper: str
    wrappers: tuple[type[Wrapper], ...] = (Wrapper,)
    default: Default = errors_default
    refused: Mapping[str, str] = field(default_factory=dict)
    covariance: bool = True
    independent: bool = False
    ordered: bool = False

    def require_model(self, wrapper: Wrapper) -> None:
        """Refuse a model that the helper is not for."""
        if not isinstance(wrapper, self.wrappers):
            models = (kind.__name__.removeprefix("Bootstrap") for kind in self.wrappers)
            raise UnsupportedModelError(
                f"res is a fit of {wrapper._fit.label}, but {self.helper} is for "
                f"{arguments.listing(models)}."
            )
        if wrapper._fit.family is SKEDASTIC and self.wrappers != (Wrapper,):
            raise UnsupportedModelError(
                f"res has a skedastic function, which {self.helper} would not estimate again. "
                "Leave skedastic out, or use custom_test."
            )

    def require_scheme(self, fit: Fitted, scheme: Scheme) -> None:
        """Refuse a scheme whose samples would not obey the null."""
        reason = self.refused.get(scheme.name) or self.refused.get(_variant(scheme))
        if not reason:
            return
        refused = set(self.refused)
        if "block of rows" in refused and not fit.family.blocks_residuals:
            refused.add("block")
        offered = [name for name in fit.family.schemes if name not in refused]
        if not offered:
            raise UnsupportedModelError(
                f"res is a fit of {fit.label}, whose schemes would all break the null of "
                f"{self.helper}: {reason}. Use bootstrap_test."
            )
        raise BootstrapError(
            f"method={scheme.name!r} would break the null of {self.helper}: {reason}. Use "
            f"{arguments.listing(offered)}{' with default options' * (scheme.name in offered)}."
        )


def _variant(scheme: Scheme) -> str:
    if isinstance(scheme, Block) and scheme.resample == "rows":
        return "block of rows"
    if isinstance(scheme, Sieve) and isinstance(scheme.innovations, Wild):
        return "wild sieve"
    return "non-normal parametric" * (isinstance(scheme, Parametric) and scheme.dist != "normal")


@dataclass(frozen=True)
class Claim:
    """
    What a helper tests, in words, and how its statistic is read.

    `tails` are the alternatives that apply, and `tail` the one that counts.
    """

    title: str
    null: str
    alternative: str
    statistic: str
    reference: Reference | None = None
    tail: str = "larger"
    tails: tuple[str, ...] = ("larger",)
    notes: tuple[str, ...] = ()


def choose_tail(alternative: Any, two_sided: str, tails: tuple[str, ...] = TAILS) -> str:
    """Return the tail that `alternative` names among those that suit a statistic."""
    tail = arguments.choice("alternative", alternative, ["two-sided", *tails])
    return two_sided if tail == "two-sided" else tail


@dataclass(frozen=True, eq=False)
class Call:
    """A helper's fit, and its shared arguments with every automatic choice made."""

    rules: Rules
    wrapper: Wrapper
    settings: Settings
    procedure: Procedure

    @classmethod
    def of(cls, rules: Rules, res: Any, options: Mapping[str, Any]) -> Call:
        """Read a call of a helper."""
        for name in options.keys() - Shared.__annotations__.keys():
            raise TypeError(f"{rules.helper}() got an unexpected keyword argument {name!r}")
        wrapper = wrap(res)
        rules.require_model(wrapper)
        fit, given = wrapper._fit, {name: options[name] for name in _SETTINGS if name in options}
        if rules.independent and find_clusters(fit, given.get("cluster")) is not None:
            raise BootstrapError(
                f"cluster: the null of {rules.helper} has independent errors, so it cannot allow "
                "for clusters. Pass cluster=False to test as if there were none."
            )
        if (scheme := as_scheme(given.get("method", "auto"))) is not None:
            rules.require_scheme(fit, scheme)
        if rules.covariance:
            settings = resolve(fit, default=rules.default, **given)
        else:
            settings = without_covariance(fit, rules.helper, rules.default, **given)
        rules.require_scheme(fit, settings.plan.scheme)
        rest = {name: value for name, value in options.items() if name not in _SETTINGS}
        return cls(rules, wrapper, settings, Procedure.of(default_reps(fit, settings.plan), **rest))

    @property
    def fit(self) -> Fitted:
        """The fit, as its wrapper read it."""
        return self.wrapper._fit

    @cached_property
    def problem(self) -> Any:
        """The fitted model as the null of a specification test."""
        fit = self.fit
        if fit.design.effects is not None:
            raise BootstrapError(
                f"res absorbs effects, which {self.rules.helper} cannot. Write them as C() terms."
            )
        if not fit.design.live.all():
            raise BootstrapError(
                f"res has rows of zero weight, which have no residual for {self.rules.helper} to "
                "use. Drop them and refit."
            )
        return fit.estimator.problem(Restriction.none(fit.names), self.settings.plan.clustering)

    def experiment(self, statistic: Statistic, claim: Claim, problem: Any = None) -> Experiment:
        """Return the test of a statistic whose null the fitted model, or `problem`, obeys."""
        fit, plan, problem = self.fit, self.settings.plan, problem or self.problem
        covariance = self.settings.covariance if self.rules.covariance else None
        process, dgp = make_dgp(fit, problem, plan, True, covariance)
        dgp = replace(dgp, _report=replace(dgp._report, null=claim.null))
        notes = [*dgp._report.notes, *claim.notes]
        if self.rules.ordered and not cautions.depends_on_order(plan, covariance):
            notes += order_notes(fit.rows)
        if covariance is not None:
            notes += cautions.mismatch_notes(fit, plan, covariance)
        if statistic.pivotal and isinstance(plan.scheme, Parametric):
            notes += self._exactness()
        tail = {"larger": "upper tail", "smaller": "lower tail"}.get(claim.tail)
        report = replace(
            dgp._report,
            title=f"Bootstrap {claim.title}",
            alternative=f"{claim.alternative} ({tail or claim.tail + ' P value'})",
            statistic=claim.statistic,
            notes=tuple(notes),
        )
        parts = problem.data, statistic, process, dgp, claim.tail, claim.tails, claim.reference
        return Experiment(*parts, report)

    def _exactness(self) -> list[str]:
        fit = self.fit
        if fit.family.likelihood or fit.lags is not None or self.settings.plan.clustering:
            return []
        return [
            "The statistic is pivotal under this DGP, so the test is exact if the regressors are "
            "exogenous and the errors have the DGP's law, whatever its scale."
        ]

    def run(self, experiment: Experiment) -> BootstrapTestResults:
        """Run the helper's test."""
        return run_test(experiment, self.procedure)

    def test(self, statistic: Statistic, claim: Claim) -> BootstrapTestResults:
        """Run the test of a statistic whose null is the fitted model."""
        return self.run(self.experiment(statistic, claim))
