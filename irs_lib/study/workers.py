"""Running tasks on joblib workers, or on a Dask cluster."""

import logging
import multiprocessing
import os
import sys
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import CancelledError
from itertools import chain, islice, starmap
from queue import Empty, SimpleQueue
from typing import Any
from unittest.mock import patch

from joblib import Parallel, delayed, effective_n_jobs, parallel_config
from joblib.externals.loky.cloudpickle_wrapper import dumps, loads
from joblib.externals.loky.process_executor import TerminatedWorkerError

from irs_lib.methods import user_modules
from irs_lib.methods.method import exit_as_error
from irs_lib.methods.user_errors import showing_users_lines
from irs_lib.model.checks import whole_number
from irs_lib.model.progress import report

__all__: list[str] = []

CONNECT_TIMEOUT_S = 15
MAX_QUEUED_TASKS = 2000
SILENCE_S = 2  # after so long without a result, ask the scheduler whether it has workers
NO_CHECKPOINT = "Nothing was kept: only a run with a checkpoint can resume."

_ready_for: set[str] = set()  # the sweeps for which this process has the right modules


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
        yield from _on_dask(_parcels(function, tasks), scheduler, remedy)
    else:
        yield from _on_joblib(function, iter(tasks), jobs, remedy)


def _on_joblib(function: Callable, tasks: Iterator[tuple], jobs: int, remedy: str) -> Iterator[Any]:
    first_tasks = list(islice(tasks, 2))
    tasks = chain(first_tasks, tasks)
    is_small = jobs == -1 and len(first_tasks) < 2  # starting workers takes seconds, and would gain nothing
    is_in_loan = any(isinstance(each, user_modules.ModuleTable) for each in sys.meta_path)
    with parallel_config("loky", inner_max_num_threads=1):
        if is_small or is_in_loan or effective_n_jobs(jobs) == 1:  # in a loan, joblib's threads would wait for its lock
            yield from starmap(function, tasks)
            return
        place = (os.getcwd(), list(sys.path), os.environ.get("PYTHONSAFEPATH", ""))
        pool = Parallel(jobs, return_as="generator_unordered", batch_size=1, max_nbytes=None)
        try:
            with patch.dict(os.environ, PYTHONSAFEPATH="1"):  # or a worker would start with the folder's random.py
                yield from pool(delayed(_call)(*parcel, place) for parcel in _parcels(function, tasks))
        except TerminatedWorkerError:
            raise OSError(f"a worker crashed or was killed; if memory ran out, use fewer jobs. {remedy}") from None


def _parcels(function: Callable, tasks: Iterable[tuple]) -> Iterator[tuple[str, bytes]]:
    """The arguments of `_call`. Each task is pickled here, so that a worker can get ready before it opens one."""
    sweep = os.urandom(16).hex()
    _ready_for.add(sweep)  # a Dask worker may be a thread of this process
    return ((sweep, dumps((function, task))) for task in tasks)


@showing_users_lines
def _call(sweep: str, pickled: bytes, place: tuple[str, list[str], str] | None = None) -> Any:
    """Run a task on a worker. Workers outlive a sweep, so each sweep has them import the user's modules afresh."""
    if place:  # a local worker works where its caller does
        folder, sys.path, os.environ["PYTHONSAFEPATH"] = place
        os.chdir(folder)
    # joblib's workers name "loky" as their way to start processes. A pool that a method spawns would hang on that name.
    if multiprocessing.get_start_method(allow_none=True) == "loky":
        multiprocessing.set_start_method(None, force=True)
    with user_modules.LOCK:
        if sweep not in _ready_for:
            _forget_users_modules()
            _ready_for.add(sweep)
    with exit_as_error("the import of your method on a worker"):
        function, task = loads(pickled)
    return function(*task)


def _forget_users_modules() -> None:
    packages = user_modules.reloadable_packages(sys.modules)
    names = [name for name in list(sys.modules) if user_modules.top_level(name) in packages]
    user_modules.drop_doubtful_bytecode(user_modules.users_files(names).values())
    for name in names:
        del sys.modules[name]


def _on_dask(parcels: Iterator[tuple], scheduler: str, remedy: str) -> Iterator[Any]:
    try:
        import distributed
    except ImportError as error:
        raise ValueError('a scheduler needs Dask: in the project folder, run pip install ".[cluster]"') from error
    try:
        client = distributed.Client(scheduler, timeout=CONNECT_TIMEOUT_S, set_as_default=False)
    except (OSError, ValueError) as error:
        raise OSError(f"no Dask scheduler answers at {scheduler!r} (expected tcp://host:port): {error}") from None
    with client:
        try:
            yield from _results(client, parcels, scheduler)
        except distributed.KilledWorker:  # after one death Dask reruns the task, which gives the same numbers anywhere
            raise OSError(f"several Dask workers died on the same task, perhaps out of memory. {remedy}") from None
        except Exception as error:
            is_lost = isinstance(error, CancelledError | distributed.comm.CommClosedError) or client.status != "running"
            if not is_lost:  # a task raised it
                raise
            # Closing cancels the client's attempt to reconnect, and Dask would log that with a page of traceback.
            with patch.object(logging.getLogger("distributed.client"), "disabled", True):
                client.close()
            raise OSError(f"the Dask scheduler at {scheduler!r} was lost or restarted. {remedy}") from None


def _results(client: Any, parcels: Iterator[tuple], scheduler: str) -> Iterator[Any]:
    """Keep the scheduler supplied with tasks, and yield each result as it arrives."""
    finished: SimpleQueue = SimpleQueue()
    queued = 0
    had_workers = True
    while True:
        for parcel in islice(parcels, MAX_QUEUED_TASKS - queued):
            client.submit(_call, *parcel, pure=False).add_done_callback(finished.put)
            queued += 1
        if not queued:
            return
        try:
            future = finished.get(timeout=SILENCE_S)
        except Empty:
            has_workers = bool(client.nthreads())
            if had_workers and not has_workers:
                report(f"The Dask scheduler at {scheduler} has no workers; waiting for one.")
            had_workers = has_workers
        else:
            queued -= 1
            yield future.result()
