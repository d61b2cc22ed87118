"""Running tasks on joblib workers, or on a Dask cluster."""

from collections.abc import Callable, Iterable, Iterator
from itertools import islice
from typing import Any

from joblib import Parallel, delayed, parallel_config

from irs_lib.model.checks import whole_number

CONNECT_TIMEOUT_S = 15
MAX_QUEUED_TASKS = 2000


def check_jobs(jobs: object) -> int:
    """Return `jobs` if it is a number of workers, or −1 for one a core."""
    if jobs == 0:
        raise ValueError("jobs must be a number of workers, or -1 for one a core, got 0")
    return whole_number("jobs", jobs, -1, 4096)


def map_unordered(function: Callable, tasks: Iterable[tuple], jobs: int, scheduler: str) -> Iterator[Any]:
    """Yield `function(*task)` for each task as it finishes. Tasks are read lazily, so memory stays flat."""
    if scheduler:
        yield from _on_dask(function, tasks, scheduler)
        return
    with parallel_config("loky", inner_max_num_threads=1):
        pool = Parallel(jobs, return_as="generator_unordered", batch_size=1, max_nbytes=None)
        yield from pool(delayed(function)(*task) for task in tasks)


def _on_dask(function: Callable, tasks: Iterable[tuple], scheduler: str) -> Iterator[Any]:
    try:
        from distributed import Client, as_completed
    except ImportError as error:
        raise ValueError('a scheduler needs Dask: in the project folder, run pip install ".[cluster]"') from error
    try:
        client = Client(scheduler, timeout=CONNECT_TIMEOUT_S, set_as_default=False)
    except (OSError, ValueError) as error:
        raise OSError(f"no Dask scheduler answers at {scheduler!r} (expected tcp://host:port): {error}") from error
    with client:
        # Dask reruns the tasks of a worker that dies, and a draw gives the same numbers wherever it runs.
        futures = (client.submit(function, *task, pure=False) for task in tasks)
        running = as_completed(list(islice(futures, MAX_QUEUED_TASKS)), loop=client.loop)
        for future in running:
            yield future.result()
            running.update(list(islice(futures, 1)))
