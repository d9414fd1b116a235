"""Check that the instruments are strong enough for a bootstrap that does not impose the null."""

from __future__ import annotations

import numpy as np

from bootstrap_econ.calls.call import Call
from bootstrap_econ.fits.instruments import WEAK_INSTRUMENTS, FirstStage
from bootstrap_econ.schemes.findings import Finding, Status


def weak_instruments(call: Call, restricted: bool) -> Finding | None:
    """Return the finding of weak instruments, unless the DGP is one that is reliable with them."""
    if restricted and not call.plan.scheme._draws_rows and call.plan.scheme.name != "score":
        return None
    if not weakest_first_stage(call) < WEAK_INSTRUMENTS:
        return None
    # A test gets here only by the user's choice, but estimates have no other bootstrap.
    named = call.requirements.caller != "bootstrap_params"
    return first_stage_finding(
        call,
        "The restricted wild bootstrap holds up best: use the defaults of bootstrap_test and "
        "bootstrap_conf_int.",
        "doubtful" if named else "warning",
    )


def first_stage_finding(call: Call, remedy: str, status: Status = "doubtful") -> Finding:
    """Return the finding that the instruments are weak."""
    evidence = f"a first-stage F is {weakest_first_stage(call):.2f}, under {WEAK_INSTRUMENTS:g}"
    return Finding("strong instruments", evidence, remedy, status)


def weakest_first_stage(call: Call) -> float:
    """Return the least first-stage F, classical or with the call's covariance; infinity if none."""
    stage = call.fit.remarks
    if not isinstance(stage, FirstStage) or not stage.matters or not len(stage.model.endogenous):
        return np.inf
    if "first stage" not in call.memory:
        strengths = stage.strengths(call.plan, call.covariance).values()
        call.memory["first stage"] = float(np.nanmin(np.concatenate(list(strengths))))
    return call.memory["first stage"]
