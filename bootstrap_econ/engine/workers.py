"""Hand jobs to joblib's workers, which may be those of a Dask cluster."""

from __future__ import annotations

import pickle
import sys
import uuid
import warnings
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack
from functools import partial
from typing import Any, TypeVar

from bootstrap_econ.errors import BootstrapError

Result = TypeVar("Result")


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

    client = getattr(joblib.parallel.get_active_backend()[0], "client", None)
    with ExitStack() as stack:
        if type(client).__module__.startswith("distributed."):
            function, shared = partial(_on_dask, function), _send(client, shared)
            # For workers that are threads of this process.
            stack.enter_context(_one_thread())
        jobs = (joblib.delayed(function)(shared, item) for item in items)
        results = joblib.Parallel(n_jobs, batch_size=1, return_as="generator")(jobs)
        stack.callback(_close_quietly, results)
        # ``yield from`` would close the results itself, with joblib's warning.
        for result in results:  # noqa: UP028
            yield result


def _close_quietly(results: Any) -> None:
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", module="joblib")
        results.close()


def _send(client: Any, shared: Any) -> Any:
    """
    Return a future of the pickled data, which each worker then fetches once.

    It is a task's result. Scattered data would be lost with the worker that held them.
    """
    import cloudpickle

    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Sending large graph")
        return client.submit(bytes, cloudpickle.dumps(shared), key=f"data-{uuid.uuid4().hex}")


def _on_dask(function: Callable[[Any, Any], Result], pickled: bytes, item: Any) -> Result:
    with _one_thread():
        return function(pickle.loads(pickled), item)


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
