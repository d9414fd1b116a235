"""A user's typed program. Nothing runs it: mypy checks it with the package, in `make lint`."""

from typing import Any

import numpy as np
from typing_extensions import assert_type

import bootstrap_econ as be


def a_hypothesis_gives_one_test(res: Any, model: be.BootstrapOLS) -> float:
    assert_type(be.bootstrap_test(res, ["x = 0", "z = 0"], statistic="F"), be.BootstrapTestResults)
    assert_type(be.bootstrap_test(res, hypothesis={"x": 0}), be.BootstrapTestResults)
    assert_type(model.bootstrap_test(np.eye(2), reps="auto"), be.BootstrapTestResults)
    assert_type(model.bootstrap_test((np.eye(2), [0, 1])), be.BootstrapTestResults)
    assert_type(be.wrap(res).bootstrap_test(lambda b: b["x"]), be.BootstrapTestResults)
    return be.bootstrap_test(res, "x = 0").statistic + model.bootstrap_test("x = 0").statistic


def no_hypothesis_gives_a_table(res: Any, model: be.BootstrapOLS) -> None:
    assert_type(be.bootstrap_test(res, rng=1), be.BootstrapTestTable)
    assert_type(model.bootstrap_test(None, cluster="g"), be.BootstrapTestTable)


def an_optional_hypothesis_gives_either(res: Any, null: str | None) -> None:
    assert_type(be.bootstrap_test(res, null), be.BootstrapTestResults | be.BootstrapTestTable)


def mistakes_are_found(res: Any, model: be.BootstrapOLS) -> None:
    # mypy reports an ignore that is not needed, so each of these must be an error.
    be.bootstrap_test(res, "x = 0", seed=1)  # type: ignore[call-overload]
    model.bootstrap_test("x = 0", statistic="z")  # type: ignore[call-overload]
    model.bootstrap_params(seed=1)  # type: ignore[call-arg]
