"""What every helper does with its fit and with the arguments that all tests share."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Literal, TypedDict

from bootstrap_econ.calls.build import make_dgp
from bootstrap_econ.calls.notes import depends_on_order, mismatch_notes
from bootstrap_econ.calls.requirements import Rules
from bootstrap_econ.calls.scheme import find_clusters
from bootstrap_econ.calls.settings import Settings, default_reps, resolve, without_covariance
from bootstrap_econ.calls.specification import Claim
from bootstrap_econ.engine.run import SeedLike
from bootstrap_econ.errors import BootstrapError
from bootstrap_econ.estimators.base import Statistic
from bootstrap_econ.estimators.restriction import Restriction
from bootstrap_econ.fits.fitted import Fitted
from bootstrap_econ.inference.prepared import Experiment, Iterate, Procedure
from bootstrap_econ.inference.testing import run_test
from bootstrap_econ.inputs.order import order_notes
from bootstrap_econ.models.base import Wrapper
from bootstrap_econ.models.dispatch import wrap
from bootstrap_econ.results.single import BootstrapTestResults
from bootstrap_econ.schemes.options import Parametric, Scheme, as_scheme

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
        dgp = dgp._stating(claim.null)
        notes = [*dgp._report.notes, *claim.notes]
        if self.rules.ordered and not depends_on_order(plan, covariance):
            notes += order_notes(fit.rows)
        if covariance is not None:
            notes += mismatch_notes(fit, plan, covariance)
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
