"""What every helper does with its fit and with the arguments that all tests share."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Literal, TypedDict

from bootstrap_econ import arguments
from bootstrap_econ.engine import Run, SeedLike
from bootstrap_econ.errors import UnsupportedModelError
from bootstrap_econ.inference.testing import Experiment, run_test
from bootstrap_econ.models.base import Wrapper
from bootstrap_econ.models.dispatch import wrap
from bootstrap_econ.models.family import Fitted
from bootstrap_econ.models.plans import default_scheme
from bootstrap_econ.models.settings import Default, Settings, default_reps, resolve
from bootstrap_econ.numerics.partition import Clustering
from bootstrap_econ.results.single import BootstrapTestResults
from bootstrap_econ.schemes.options import Residual, Scheme

_SETTINGS = ("method", "cluster", "recursive", "cov_type", "cov_kwds")


class Shared(TypedDict, total=False):
    """The arguments that all tests share, as `bootstrap_test` describes them."""

    method: str | Scheme
    cluster: Any
    cov_type: str | None
    cov_kwds: dict[str, Any] | None
    recursive: bool | None
    alpha: float
    reps: int | None
    rng: SeedLike
    n_jobs: int | None
    progress: bool | Literal["auto"]


def errors_default(fit: Fitted, clustering: Clustering | None, cov_type: str | None) -> Scheme:
    """Pick the residual scheme for a classical covariance, and else the model's own default."""
    classical = clustering is None and (cov_type or fit.covariance.kind) == "nonrobust"
    if classical and "residual" in fit.family.schemes:
        return Residual()
    return default_scheme(fit, clustering, cov_type)


@dataclass(frozen=True, eq=False)
class Call:
    """A helper's fit, and its shared arguments with every automatic choice made."""

    wrapper: Wrapper
    settings: Settings
    options: Mapping[str, Any]

    @classmethod
    def of(
        cls,
        helper: str,
        res: Any,
        options: Mapping[str, Any],
        default: Default,
        wrappers: tuple[type[Wrapper], ...] = (Wrapper,),
    ) -> Call:
        """Read a call of `helper`, which serves the models of `wrappers`."""
        for name in options.keys() - Shared.__annotations__.keys():
            raise TypeError(f"{helper}() got an unexpected keyword argument {name!r}")
        wrapper = wrap(res)
        if not isinstance(wrapper, wrappers):
            models = [model.partition(".")[2] for kind in wrappers for model in kind._models]
            raise UnsupportedModelError(
                f"res is a fit of {wrapper._fit.label}, but {helper} is for "
                f"{arguments.listing(dict.fromkeys(models))}."
            )
        given = {name: options[name] for name in _SETTINGS if name in options}
        return cls(wrapper, resolve(wrapper._fit, default=default, **given), options)

    @property
    def fit(self) -> Fitted:
        """The fit, as its wrapper read it."""
        return self.wrapper._fit

    def run(self, experiment: Experiment) -> BootstrapTestResults:
        """Run the helper's test."""
        get = self.options.get
        reps = default_reps(self.fit, self.settings.plan) if get("reps") is None else get("reps")
        run = Run.of(reps, get("rng"), get("n_jobs"), get("progress", "auto"))
        return run_test(experiment, run, arguments.fraction("alpha", get("alpha", 0.05)))
