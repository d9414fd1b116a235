"""Refuse an unknown keyword argument, and name the one that the user is likely to mean."""

from __future__ import annotations

import difflib
import functools
import inspect
from collections.abc import Callable, Collection, Iterable
from typing import Any, TypeVar, cast

Function = TypeVar("Function", bound=Callable[..., Any])

# What other libraries call our arguments, in lower case and without underscores.
_SPELLINGS = {
    "rng": "seed randomstate randomseed rngseed setseed rseed rs generator prng",
    "reps": (
        "b r nboot nboots nbootstrap nbootstraps numboot numbootstrap numbootstraps bootreps "
        "nresamples numresamples resamples nrep nreps numreps rep repl nrepl replications "
        "nreplications replicates nreplicates repetitions niter niterations iterations "
        "nsamples draws ndraws nsim nsims"
    ),
    "n_jobs": "workers nworkers cores ncores ncpus",
    "cluster": "groups clustid",
}
_MEANT = {word: name for name, words in _SPELLINGS.items() for word in words.split()}
_PURPOSES = {
    "rng": "the seed",
    "reps": "the number of replications",
    "n_jobs": "the number of workers",
    "cluster": "the clusters",
}


def advice(name: str, known: Collection[str]) -> str:
    """Return a sentence on what to write for an unknown keyword, or "" if nothing is near."""
    word = name.lower().replace("_", "")
    if word in ("nsim", "nsims") and "sims" in known:
        return "Use sims= for the number of simulations, and reps= for that of replications."
    meant = _MEANT.get(word, word)
    if meant in _PURPOSES and meant in known:
        return f"Use {meant}= for {_PURPOSES[meant]}."
    if meant in ("rng", "reps"):
        return (
            f"This call has no use for {_PURPOSES[meant]}. Give that as {meant}= to the call "
            "that draws the samples."
        )
    if word == "paired" and "data" in known:
        return "Pass paired samples as the columns of one DataFrame, independent ones as a tuple."
    close = difflib.get_close_matches(name.lower(), known, n=1, cutoff=0.75)
    return f"Did you mean {close[0]}=?" if close else ""


def require_known(caller: str, given: Iterable[str], known: Collection[str]) -> None:
    """Raise Python's own TypeError for an unknown keyword, with advice."""
    for name in given:
        if name not in known:
            message = f"{caller}() got an unexpected keyword argument {name!r}"
            remedy = advice(name, known)
            raise TypeError(f"{message}. {remedy}" if remedy else message)


def checked(function: Function) -> Function:
    """Make a function that has no ``**options`` give advice on an unknown keyword."""
    known = frozenset(inspect.signature(function).parameters) - {"self"}
    caller = function.__qualname__.removesuffix(".__init__").rpartition(".")[2]

    @functools.wraps(function)
    def call(*args: Any, **kwargs: Any) -> Any:
        require_known(caller, kwargs, known)
        return function(*args, **kwargs)

    return cast(Function, call)
