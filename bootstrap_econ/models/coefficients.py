"""The table that tests each coefficient against zero."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

from bootstrap_econ.errors import BootstrapError
from bootstrap_econ.inference.tables import coefficient_table
from bootstrap_econ.models.fitted import Fitted
from bootstrap_econ.restrictions import Restriction
from bootstrap_econ.results.single import BootstrapTestResults
from bootstrap_econ.results.table import BootstrapTestTable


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
