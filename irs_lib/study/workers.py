"""Running tasks on joblib workers, or on a Dask cluster."""

import logging
import multiprocessing
import os
import sys
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import CancelledError
from itertools import chain, islice
from queue import Empty, SimpleQueue
from types import ModuleType
from typing import Any
from weakref import WeakKeyDictionary

from joblib import Parallel, delayed, parallel_config
from joblib.externals.loky import get_reusable_executor
from joblib.externals.loky.process_executor import TerminatedWorkerError
from tqdm import tqdm

from irs_lib.methods.user_errors import showing_users_lines
from irs_lib.methods.user_modules import code_in, users_files
from irs_lib.model.checks import whole_number

__all__: list[str] = []

CONNECT_TIMEOUT_S = 15
MAX_QUEUED_TASKS = 2000
SILENCE_S = 2  # after so long without a result, ask the scheduler whether it has workers
NO_CHECKPOINT = "Nothing was kept: only a run with a checkpoint can resume."

_known_to_workers: dict[str, object] = {}  # the folders and the user's files, as they were at the last sweep
_known_specs: WeakKeyDictionary[ModuleType, object] = WeakKeyDictionary()  # a reload gives a module a new one


def check_jobs(jobs: object) -> int:
    """Return `jobs` if it is a number of workers, or −1 for one a core."""
    if jobs == 0:
        raise ValueError("jobs must be a number of workers, or -1 for one a core, got 0")
    return whole_number("jobs", jobs, -1, 4096)


def map_unordered(
    function: Callable, tasks: Iterable[tuple], jobs: int, scheduler: str, resumable: bool = False
) -> Iterator[Any]:
    """Yield `function(*task)` for each task as it finishes. Tasks are read lazily, so memory stays flat.

    Losing the workers or the scheduler raises `OSError`. `resumable` says whether the caller keeps a checkpoint.
    """
    remedy = "The same command resumes from the checkpoint." if resumable else NO_CHECKPOINT
    if scheduler:
        yield from _on_dask(function, iter(tasks), scheduler, remedy)
    else:
        yield from _on_joblib(function, iter(tasks), jobs, remedy)


def _on_joblib(function: Callable, tasks: Iterator[tuple], jobs: int, remedy: str) -> Iterator[Any]:
    first_tasks = list(islice(tasks, 2))
    if jobs == -1 and len(first_tasks) < 2:  # starting workers takes seconds, and would gain nothing
        jobs = 1
    if jobs != 1:
        _stop_outdated_workers()
    try:
        with parallel_config("loky", inner_max_num_threads=1):
            pool = Parallel(jobs, return_as="generator_unordered", batch_size=1, max_nbytes=None)
            yield from pool(delayed(_call)(function, task) for task in chain(first_tasks, tasks))
    except TerminatedWorkerError:
        raise OSError(f"a worker crashed or was killed; if memory ran out, use fewer jobs. {remedy}") from None


@showing_users_lines
def _call(function: Callable, task: tuple) -> Any:
    # joblib's workers name "loky" as their way to start processes. A pool that a method spawns would hang on that name.
    if multiprocessing.get_start_method(allow_none=True) == "loky":
        multiprocessing.set_start_method(None, force=True)
    return function(*task)


def _stop_outdated_workers() -> None:
    """Stop the workers of an earlier sweep if the user has since edited or reloaded a module, or changed a folder.

    joblib keeps its workers between sweeps. They would go on running the old code, even after `importlib.reload`.
    """
    files = users_files()
    now: dict[str, object] = {file: code_in(file) for file in files.values()}
    now["folders"] = (os.getcwd(), set(sys.path))
    has_changed = any(_known_to_workers.get(key, value) != value for key, value in now.items())
    specs = {sys.modules[name]: sys.modules[name].__spec__ for name in files}
    was_reloaded = any(_known_specs.get(module, spec) is not spec for module, spec in specs.items())
    if has_changed or was_reloaded:
        get_reusable_executor(reuse=True).shutdown()
    _known_to_workers.update(now)
    _known_specs.update(specs)


def _on_dask(function: Callable, tasks: Iterator[tuple], scheduler: str, remedy: str) -> Iterator[Any]:
    try:
        from distributed import Client, KilledWorker
    except ImportError as error:
        raise ValueError('a scheduler needs Dask: in the project folder, run pip install ".[cluster]"') from error
    try:
        client = Client(scheduler, timeout=CONNECT_TIMEOUT_S, set_as_default=False)
    except (OSError, ValueError) as error:
        raise OSError(f"no Dask scheduler answers at {scheduler!r} (expected tcp://host:port): {error}") from None
    with client:
        try:
            yield from _results(client, function, tasks, scheduler)
        except KilledWorker:  # after one death Dask reruns the task, and a draw gives the same numbers anywhere
            raise OSError(f"several Dask workers died on the same task, perhaps out of memory. {remedy}") from None
        except Exception as error:
            raised_by_task = client.status == "running" and not isinstance(error, CancelledError)
            if raised_by_task:
                raise
            _close_quietly(client)
            raise OSError(f"the Dask scheduler at {scheduler!r} was lost or restarted. {remedy}") from None


def _close_quietly(client: Any) -> None:
    # Closing cancels the client's attempt to reconnect, and Dask would log that with a page of traceback.
    logger = logging.getLogger("distributed.client")
    was_disabled = logger.disabled
    logger.disabled = True
    try:
        client.close()
    finally:
        logger.disabled = was_disabled


def _results(client: Any, function: Callable, tasks: Iterator[tuple], scheduler: str) -> Iterator[Any]:
    """Keep the scheduler supplied with tasks, and yield each result as it arrives."""
    finished: SimpleQueue = SimpleQueue()
    queued = 0
    had_workers = True
    while True:
        for task in islice(tasks, MAX_QUEUED_TASKS - queued):
            client.submit(function, *task, pure=False).add_done_callback(finished.put)
            queued += 1
        if not queued:
            return
        try:
            future = finished.get(timeout=SILENCE_S)
        except Empty:
            has_workers = bool(client.nthreads())
            if had_workers and not has_workers:
                tqdm.write(f"The Dask scheduler at {scheduler} has no workers; waiting for one.", sys.stderr)
            had_workers = has_workers
        else:
            queued -= 1
            yield future.result()
