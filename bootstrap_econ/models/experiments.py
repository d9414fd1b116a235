"""Build the DGP and the statistic that test a restriction."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any, Literal, get_args

from bootstrap_econ import arguments
from bootstrap_econ.errors import BootstrapError
from bootstrap_econ.estimators.base import Problem, Process
from bootstrap_econ.estimators.covariance import Covariance
from bootstrap_econ.inference.experiment import Experiment
from bootstrap_econ.models import cautions
from bootstrap_econ.models.describe import describe
from bootstrap_econ.models.family import Fitted
from bootstrap_econ.models.settings import Settings
from bootstrap_econ.restrictions import Restriction
from bootstrap_econ.results.dgp import BootstrapDGP
from bootstrap_econ.results.pvalues import TAILS, Alternative
from bootstrap_econ.results.reference import Named, Reference
from bootstrap_econ.schemes.options import Score
from bootstrap_econ.schemes.plan import Plan

StatisticName = Literal["auto", "t", "F", "wald", "lr", "lm"]

_LABELS = {"t": "t", "F": "F", "wald": "Wald", "lr": "LR", "lm": "LM"}
_RELATIONS = {"larger": ">", "smaller": "<"}


@dataclass(frozen=True)
class Form:
    """A statistic by name, whether it has a sign, the tail that rejects, and its covariance."""

    name: str
    signed: bool
    alternative: str
    covariance: Covariance


def make_dgp(
    fit: Fitted, problem: Problem, plan: Plan, restricted: bool, covariance: Covariance | None
) -> tuple[Process, BootstrapDGP]:
    """Estimate a DGP from the observed data, and describe it."""
    process = problem.process(plan, restricted)
    restricted, dgp = process.restricted, process.fit(problem.data)
    facts, notes = fit.remarks(plan, covariance, restricted) if fit.remarks else ((), [])
    report = replace(
        describe(fit, plan, restricted, covariance, facts),
        null=problem.restriction.describe() if restricted else "",
        notes=(*cautions.plan_notes(fit, plan, covariance), *notes, *dgp.notes),
    )
    imposed = problem.restriction if restricted else Restriction.none(fit.names)
    return process, BootstrapDGP(restricted, plan.scheme, dgp, process.sampler, imposed, report)


def require_imposed(fit: Fitted, dgp: BootstrapDGP, argument: str) -> None:
    """Refuse a DGP that was asked to impose a null, and cannot."""
    if not dgp.restricted:
        raise BootstrapError(
            f"{argument} asks for the null to be imposed, but method={dgp.method.name!r} draws the "
            f"rows of a {fit.label} model as they are. Leave it out, or use method='auto'."
        )


def choose_form(fit: Fitted, settings: Settings, q: int, statistic: Any, alternative: Any) -> Form:
    """Choose the statistic for `q` restrictions, and its tail."""
    name = arguments.choice("statistic", statistic, get_args(StatisticName))
    tail = arguments.choice("alternative", alternative, get_args(Alternative))
    plan, covariance = settings.plan, settings.covariance
    if name == "auto" and fit.family.likelihood:
        dependent = plan.clustering is not None or covariance.kind == "HAC"
        asked = settings.chosen and covariance.robust
        name = "lm" if dependent or asked or isinstance(plan.scheme, Score) else "lr"
    elif name == "auto":
        name = "t" if q == 1 else "F"
    fit.require("statistic", name, fit.family.statistics)
    if name == "lr" and isinstance(plan.scheme, Score):
        raise BootstrapError(
            "statistic='lr' needs refits, and method='score' makes none. Use statistic='lm', "
            "'wald' or 't', or method='pairs'."
        )
    if name == "t" and q > 1:
        raise BootstrapError(
            f"statistic='t' tests one restriction, and hypothesis has {q}. Use 'F' or 'wald'."
        )
    signed = name == "t" or (name in ("lr", "lm") and q == 1 and tail != "two-sided")
    if not signed and tail not in ("two-sided", "symmetric", *["larger"] * (q > 1)):
        remedy = "Use statistic='t'" if q == 1 else "Test one restriction"
        raise BootstrapError(
            f"alternative={tail!r} needs a statistic with a sign, and {_LABELS[name]} has none. "
            f"{remedy}, or leave alternative at 'two-sided'."
        )
    if tail == "two-sided" or not signed:
        two_sided = "equal-tail" if plan.recursive else fit.family.two_sided
        tail = two_sided if signed else "larger"
    if name == "lr" and covariance.robust:
        if settings.chosen:
            raise BootstrapError(
                f"statistic='lr' uses no covariance, so cov_type={covariance.kind!r} would have "
                "no effect. Leave cov_type out, or use statistic='lm' or 'wald'."
            )
        covariance = Covariance("nonrobust")
    return Form(name, signed, tail, covariance)


def make_experiment(
    fit: Fitted, plan: Plan, restriction: Restriction, form: Form, restricted: bool | None
) -> Experiment:
    """Return the test of `restriction`, ready to run."""
    q, covariance = restriction.count, form.covariance
    if covariance.clustered and plan.clustering and q >= plan.clustering.coarsest.count:
        count = plan.clustering.coarsest.count
        raise BootstrapError(
            f"hypothesis has {q} restrictions, but a covariance from {count} clusters can test "
            f"at most {count - 1}. Test fewer at once, or cluster at a finer level."
        )
    problem = fit.estimator.problem(restriction, plan.clustering)
    kind = form.name if form.name in ("lr", "lm") else "wald"
    statistic = problem.statistic(kind, covariance, form.signed)
    process, dgp = make_dgp(fit, problem, plan, restricted is not False, covariance)
    if restricted:
        require_imposed(fit, dgp, "restricted=True")
    notes = cautions.statistic_notes(fit, plan, restriction, covariance, form.name)
    report = replace(
        dgp._report,
        null=restriction.describe(),
        alternative=_alternative_text(restriction, form),
        statistic=("signed root " if form.signed and kind != "wald" else "") + _LABELS[form.name],
        notes=(*dgp._report.notes, *notes),
    )
    return Experiment(
        problem.data,
        statistic,
        process,
        dgp,
        form.alternative,
        TAILS if form.signed else ("larger",),
        reference_for(fit, plan, form, q),
        report,
        scale=1 / q if form.name == "F" else 1.0,
    )


def _alternative_text(restriction: Restriction, form: Form) -> str:
    if not form.signed:
        wording = restriction.describe("!=") if restriction.count == 1 else "not all of these hold"
        return f"{wording} (upper tail)"
    if form.alternative in _RELATIONS:
        return restriction.describe(_RELATIONS[form.alternative])
    return f"{restriction.describe('!=')} ({form.alternative} P value)"


def reference_for(fit: Fitted, plan: Plan, form: Form, q: int) -> Reference:
    """Return the distribution to which statsmodels would refer this statistic for this fit."""
    df = fit.df_resid
    if form.covariance.clustered and plan.clustering is not None:
        df = plan.clustering.coarsest.count - 1
    if form.name == "F":
        return Named("f", (q, df * fit.equations))
    if form.name == "t" and fit.use_t:
        return Named("t", (df,))
    return Named("norm") if form.signed else Named("chi2", (q,))
