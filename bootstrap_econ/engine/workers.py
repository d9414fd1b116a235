"""Hand jobs to joblib's workers, which may be those of a Dask cluster."""

from __future__ import annotations

import pickle
import sys
import uuid
import warnings
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack
from functools import partial
from itertools import islice
from typing import Any, TypeVar

from bootstrap_econ.errors import BootstrapError, ignoring

Result = TypeVar("Result")

# The jobs of each worker in a round, under a backend that returns results only when all are done.
_ROUND = 8


def available(n_jobs: int | None) -> int:
    """Return the number of workers, given any ``joblib.parallel_config``."""
    # No joblib configuration can be active before joblib is imported.
    if n_jobs == 1 or (n_jobs is None and "joblib" not in sys.modules):
        return 1
    import joblib

    return int(joblib.effective_n_jobs(n_jobs))


def distribute(
    function: Callable[[Any, Any], Result], shared: Any, items: Iterable[Any], n_jobs: int | None
) -> Iterator[Result]:
    """Yield ``function(shared, item)`` for each item in order. Closing it stops the workers."""
    import joblib

    backend = joblib.parallel.get_active_backend()[0]
    if not backend.supports_return_generator:
        yield from _in_rounds(function, shared, iter(items), n_jobs)
        return
    client = getattr(backend, "client", None)
    on_dask = type(client).__module__.startswith("distributed.")
    with ExitStack() as stack:
        if on_dask or getattr(backend, "uses_threads", False):
            # Jobs run the code of users and of other libraries, whose own ``catch_warnings``
            # leaves filters behind when threads overlap in it.
            stack.enter_context(warnings.catch_warnings())
        if on_dask:
            function, shared = partial(_on_dask, function), _send(client, shared)
            # For workers that are threads of this process.
            stack.enter_context(_one_thread())
        jobs = (joblib.delayed(function)(shared, item) for item in items)
        results = joblib.Parallel(n_jobs, batch_size=1, return_as="generator")(jobs)
        stack.callback(_close_quietly, results)
        # ``yield from`` would close the results itself, with joblib's warning.
        for result in results:  # noqa: UP028
            yield result


def _in_rounds(
    function: Callable[[Any, Any], Result], shared: Any, items: Iterator[Any], n_jobs: int | None
) -> Iterator[Result]:
    """Run the jobs a few at a time, for a backend such as multiprocessing that cannot stream."""
    import joblib

    # That backend's own pickler refuses lambdas and local functions.
    pickled = pickle.dumps(joblib.wrap_non_picklable_objects(shared, keep_wrapper=False))
    job, size = joblib.delayed(_on_pickled), _ROUND * available(n_jobs)
    with joblib.Parallel(n_jobs, batch_size=1) as parallel:
        while some := list(islice(items, size)):
            yield from parallel(job(function, pickled, item) for item in some)


def _on_pickled(function: Callable[[Any, Any], Result], pickled: bytes, item: Any) -> Result:
    return function(pickle.loads(pickled), item)


def _close_quietly(results: Any) -> None:
    with ignoring(module="joblib"):
        results.close()


def _send(client: Any, shared: Any) -> Any:
    """
    Return a future of the pickled data, which each worker then fetches once.

    It is a task's result. Scattered data would be lost with the worker that held them.
    """
    import cloudpickle

    with ignoring(message="Sending large graph"):
        return client.submit(bytes, cloudpickle.dumps(shared), key=f"data-{uuid.uuid4().hex}")


def _on_dask(function: Callable[[Any, Any], Result], pickled: bytes, item: Any) -> Result:
    with _one_thread():
        return _on_pickled(function, pickled, item)


def _one_thread() -> Any:
    """Limit BLAS to one thread, as each core has a job of its own."""
    try:
        from threadpoolctl import threadpool_limits
    except ImportError as error:
        raise BootstrapError(
            "n_jobs: joblib's Dask backend needs threadpoolctl, here and on the workers. Install "
            "this package with its dask extra."
        ) from error
    return threadpool_limits(1, "blas")
