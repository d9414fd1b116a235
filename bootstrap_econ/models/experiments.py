"""Build the DGP and the statistic that test a restriction."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any, Literal, get_args

from bootstrap_econ import arguments
from bootstrap_econ.errors import BootstrapError
from bootstrap_econ.estimators.base import Problem, Process, Statistic
from bootstrap_econ.estimators.covariance import Covariance
from bootstrap_econ.inference.experiment import Experiment
from bootstrap_econ.models import cautions
from bootstrap_econ.models.clusters import ClusterFacts
from bootstrap_econ.models.describe import describe
from bootstrap_econ.models.family import Fitted
from bootstrap_econ.models.instruments import reduced_form
from bootstrap_econ.models.nonlinear import Curved, DeltaWald, Null
from bootstrap_econ.models.settings import Settings
from bootstrap_econ.numerics.arrays import Array
from bootstrap_econ.restrictions import Restriction
from bootstrap_econ.results.dgp import BootstrapDGP
from bootstrap_econ.results.pvalues import TAILS, Alternative
from bootstrap_econ.results.reference import Named, Reference
from bootstrap_econ.schemes.options import Score
from bootstrap_econ.schemes.plan import Plan

StatisticName = Literal["auto", "t", "F", "wald", "lr", "lm", "ar"]

_LABELS = {"t": "t", "F": "F", "wald": "Wald", "lr": "LR", "lm": "LM", "ar": "AR"}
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
    params = problem.restriction.snap(dgp.params[0]) if restricted else dgp.params[0]
    return process, BootstrapDGP(
        restricted, plan.scheme, dgp, process.sampler, params, fit.names, report
    )


def linearize(fit: Fitted, plan: Plan, null: Null, restricted: bool) -> Restriction:
    """Return a linear restriction whose DGP is the null's: its tangent at the DGP's parameters."""
    if isinstance(null, Restriction):
        return null
    if not restricted or (fit.family.likelihood and plan.scheme._draws_rows):
        return null.tangent(fit.params)

    def estimate(tangent: Restriction) -> Array:
        problem = fit.estimator.problem(tangent, plan.clustering)
        return problem.process(plan, True).fit(problem.data).params[0]

    return null.solve(estimate, fit.params)


def require_imposed(fit: Fitted, dgp: BootstrapDGP, argument: str) -> None:
    """Refuse a DGP that was asked to impose a null, and cannot."""
    if not dgp.restricted:
        raise BootstrapError(
            f"{argument} asks for the null to be imposed, but method={dgp.method.name!r} draws the "
            f"rows of a {fit.label} model as they are. Leave it out, or use method='auto'."
        )


def choose_form(
    fit: Fitted, settings: Settings, null: Null, statistic: Any, alternative: Any
) -> Form:
    """Choose the statistic for a null, and its tail."""
    name = arguments.choice("statistic", statistic, get_args(StatisticName))
    tail = arguments.choice("alternative", alternative, get_args(Alternative))
    plan, covariance, q = settings.plan, settings.covariance, null.count
    if isinstance(null, Curved) and name in ("lr", "lm", "ar"):
        raise BootstrapError(
            f"statistic={name!r} needs a linear hypothesis. For a function use 't', 'F' or 'wald'."
        )
    if name == "auto" and fit.family.likelihood and isinstance(null, Restriction):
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
    fit: Fitted, plan: Plan, null: Null, form: Form, restricted: bool | None
) -> Experiment:
    """Return the test of a null, ready to run."""
    if form.name == "ar" and fit.design.instrument is not None:
        assert isinstance(null, Restriction)
        return _anderson_rubin(fit, plan, null, form, restricted)
    q, covariance = null.count, form.covariance
    if covariance.clustered and plan.clustering and q >= plan.clustering.coarsest.count:
        count = plan.clustering.coarsest.count
        raise BootstrapError(
            f"hypothesis has {q} restrictions, but a covariance from {count} clusters can test "
            f"at most {count - 1}. Test fewer at once, or cluster at a finer level."
        )
    restriction = linearize(fit, plan, null, restricted is not False)
    problem = fit.estimator.problem(restriction, plan.clustering)
    kind, shortcut = form.name if form.name in ("lr", "lm") else "wald", None
    process, dgp = make_dgp(fit, problem, plan, restricted is not False, covariance)
    if restricted:
        require_imposed(fit, dgp, "restricted=True")
    if isinstance(null, Curved):
        statistic: Statistic = DeltaWald(
            problem.estimates(), null, problem.data, covariance, form.signed
        )
        dgp = replace(dgp, _report=replace(dgp._report, null=null.describe() * dgp.restricted))
    else:
        # The wild cluster kernel's time hardly depends on the regressors.
        quick = plan.scheme.name == "wild" and covariance.clustered
        plain = quick or plan.recursive or plan.scheme.name == "block"
        if not plain and fit.smaller is not None and (smaller := fit.smaller(null)):
            problem = smaller[0].estimator.problem(smaller[1], plan.clustering)
            process = problem.process(plan, dgp.restricted)
            shortcut = process.fit(problem.data)
        statistic = problem.statistic(kind, covariance, form.signed)
    notes = cautions.statistic_notes(fit, plan, restriction, covariance, form.name)
    report = replace(
        dgp._report,
        null=null.describe(),
        alternative=_alternative_text(null, form),
        statistic=("signed root " if form.signed and kind != "wald" else "") + _LABELS[form.name],
        notes=(*dgp._report.notes, *notes),
        later=ClusterFacts(fit.estimator.span, plan.clustering, restriction.matrix),
    )
    scale = 1 / q if form.name in ("F", "ar") else 1.0
    if kind == "wald":
        scale /= covariance.convention ** (0.5 if form.signed else 1)
    tails, law = TAILS if form.signed else ("larger",), reference_for(fit, plan, form, q)
    return Experiment(
        problem.data, statistic, process, dgp, form.alternative, tails, law, report, scale, shortcut
    )


def _anderson_rubin(
    fit: Fitted, plan: Plan, null: Restriction, form: Form, restricted: bool | None
) -> Experiment:
    if restricted is False:
        raise BootstrapError("statistic='ar' is computed under the null. Leave restricted out.")
    regression, excluded, params = reduced_form(fit, null)
    form = replace(
        form,
        covariance=replace(
            form.covariance,
            correction=form.covariance.correction or not form.covariance.robust,
            convention=1.0,
        ),
    )
    experiment = make_experiment(regression, plan, excluded, form, True)
    dgp, words = experiment.dgp, null.describe()
    dgp = replace(dgp, _params=params, _names=fit.names, _report=replace(dgp._report, null=words))
    against = "not so, or an instrument is invalid (upper tail)"
    report = replace(
        experiment.report, title="Bootstrap Anderson-Rubin Test", null=words, alternative=against
    )
    return replace(experiment, dgp=dgp, report=report)


def _alternative_text(restriction: Null, form: Form) -> str:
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
    if form.name in ("F", "ar"):
        return Named("f", (q, df * fit.equations))
    if form.name == "t" and fit.use_t:
        return Named("t", (df,))
    return Named("norm") if form.signed else Named("chi2", (q,))
