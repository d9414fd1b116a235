"""Set other methods' P values beside a test's own."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from bootstrap_econ.errors import warn
from bootstrap_econ.results.single import BootstrapTestResults, CrossCheck


def with_cross_checks(
    test: BootstrapTestResults, cross_checks: Sequence[CrossCheck], warns: bool = True
) -> BootstrapTestResults:
    """Return the test with its cross-checks, and warn if it rejects where one of them does not."""
    defined = tuple(check for check in cross_checks if not np.isnan(check.pvalue))
    test = replace(test, _cross_checks=defined)
    dissenting = [check for check in defined if check.pvalue >= test._alpha]
    if not dissenting or test.pvalue >= test._alpha:
        return test
    others = " and ".join(f"{check.label} gives P = {check.pvalue:.3f}" for check in dissenting)
    note = (
        f"The test of {test._report.null} rejects at the {100 * test._alpha:g}% level, but "
        f"{others}. Do not rely on the rejection, and report the cross-checks with it."
    )
    if warns:
        warn(note)
    return replace(test, notes=(*test.notes, note))
