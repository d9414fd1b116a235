"""
Build the DGP and the statistic that test a restriction.

The table that tests each coefficient against zero.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

from bootstrap_econ.calls.describe import ClusterFacts, describe
from bootstrap_econ.calls.nonlinear import Curved, DeltaWald, Null
from bootstrap_econ.calls.notes import plan_notes, statistic_notes
from bootstrap_econ.calls.statistic import Form, alternative_text, reference_for
from bootstrap_econ.distributions.pvalues import TAILS
from bootstrap_econ.errors import BootstrapError
from bootstrap_econ.estimators.base import Problem, Process, Statistic
from bootstrap_econ.estimators.covariance import Covariance
from bootstrap_econ.estimators.restriction import Restriction
from bootstrap_econ.fits.fitted import Fitted
from bootstrap_econ.fits.instruments import reduced_form
from bootstrap_econ.inference.multiple import coefficient_table
from bootstrap_econ.inference.prepared import Experiment
from bootstrap_econ.numerics.arrays import Array
from bootstrap_econ.results.dgp import BootstrapDGP
from bootstrap_econ.results.single import BootstrapTestResults
from bootstrap_econ.results.table import BootstrapTestTable
from bootstrap_econ.schemes.plan import Plan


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
        notes=(*plan_notes(fit, plan, covariance), *notes, *dgp.notes),
    )
    params = problem.restriction.snap(dgp.params[0]) if restricted else dgp.params[0]
    return process, BootstrapDGP(
        restricted, plan.scheme, dgp, process.sampler, params, fit.names, report
    )


def linearize(fit: Fitted, plan: Plan, null: Null, restricted: bool) -> Restriction:
    """Return a linear restriction whose DGP is the null's: its tangent at the DGP's parameters."""
    if isinstance(null, Restriction):
        return null
    if not restricted or (plan.scheme._draws_rows and not fit.family.rows_obey):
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
    shortcut = None
    process, dgp = make_dgp(fit, problem, plan, restricted is not False, covariance)
    if restricted:
        require_imposed(fit, dgp, "restricted=True")
    if isinstance(null, Curved):
        statistic: Statistic = DeltaWald(
            problem.estimates(), null, problem.data, covariance, form.signed
        )
        dgp = dgp._stating(null.describe() * dgp.restricted)
    else:
        # The wild cluster kernel's time hardly depends on the regressors.
        quick = plan.scheme.name == "wild" and covariance.clustered
        plain = quick or plan.recursive or plan.scheme.name == "block"
        if not plain and fit.smaller is not None and (smaller := fit.smaller(null)):
            problem = smaller[0].estimator.problem(smaller[1], plan.clustering)
            process = problem.process(plan, dgp.restricted)
            shortcut = process.fit(problem.data)
        statistic = problem.statistic(form.kind, covariance, form.signed)
    notes = statistic_notes(fit, plan, restriction, covariance, form.name)
    report = replace(
        dgp._report,
        null=null.describe(),
        alternative=alternative_text(null, form),
        statistic=form.label,
        notes=(*dgp._report.notes, *notes),
        later=ClusterFacts(fit.estimator.span, plan.clustering, restriction.matrix),
    )
    tails, law = TAILS if form.signed else ("larger",), reference_for(fit, plan, form, q)
    return Experiment(
        problem.data,
        statistic,
        process,
        dgp,
        form.alternative,
        tails,
        law,
        report,
        form.scale(q),
        shortcut,
    )


def _anderson_rubin(
    fit: Fitted, plan: Plan, null: Restriction, form: Form, restricted: bool | None
) -> Experiment:
    if restricted is False:
        raise BootstrapError("statistic='ar' is computed under the null. Leave restricted out.")
    regression, excluded, params = reduced_form(fit, null)
    # The F statistic is the regression's own, whatever the IV fit's small-sample conventions.
    correction = form.covariance.correction or not form.covariance.robust
    form = replace(form, covariance=replace(form.covariance, correction=correction, convention=1.0))
    experiment = make_experiment(regression, plan, excluded, form, True)
    dgp, words = experiment.dgp, null.describe()
    dgp = replace(dgp._stating(words), _params=params, _names=fit.names)
    against = "not so, or an instrument is invalid (upper tail)"
    report = replace(
        experiment.report, title="Bootstrap Anderson-Rubin Test", null=words, alternative=against
    )
    return replace(experiment, dgp=dgp, report=report)


def each_name(fit: Fitted) -> dict[str, Restriction]:
    """Return the restriction that each coefficient is zero, by its name."""
    if len(set(fit.names)) < len(fit.names):
        raise BootstrapError(
            "Several parameters have one name, so they cannot label a table. Rename the columns, "
            "or give hypothesis as a matrix."
        )
    return {name: Restriction.zero([column], fit.names) for column, name in enumerate(fit.names)}


def each_coefficient(
    fit: Fitted, test: Callable[[Restriction], BootstrapTestResults]
) -> BootstrapTestTable:
    """Run `test` on every coefficient. One that cannot be tested gets a note instead of a row."""
    tests, refusals = {}, {}
    for name, null in each_name(fit).items():
        try:
            tests[name] = test(null)
        except BootstrapError as error:
            refusals[name] = error
    if not tests:
        raise next(iter(refusals.values()))
    name, first = next(iter(tests.items()))
    report = replace(
        first._report,
        later=first.dgp._report.later,
        null="each coefficient in turn is 0",
        alternative="it" + first._report.alternative.removeprefix(name),
    )
    estimates = [value for name, value in zip(fit.names, fit.params, strict=True) if name in tests]
    notes = [f"{name} is not tested. {error}" for name, error in refusals.items()]
    return coefficient_table(tests, estimates, notes, report)
