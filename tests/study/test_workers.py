"""Lost workers and schedulers are reported briefly, and workers start only when they can help."""

import logging
import os
import subprocess
import sys
import threading

import pytest

from irs_lib.study import workers
from irs_lib.study.workers import map_unordered


def test_a_single_task_stays_in_this_process_by_default():
    assert list(map_unordered(os.getpid, [()], -1, "")) == [os.getpid()]


def test_a_dead_joblib_worker_gives_a_short_error():
    parent = os.getpid()
    with pytest.raises(OSError, match=r"worker crashed or was killed.*resumes from the checkpoint") as error:
        list(map_unordered(lambda: os.getpid() == parent or os._exit(1), [()], 2, "", resumable=True))
    assert error.value.__suppress_context__
    assert len(str(error.value)) < 200


@pytest.fixture
def cluster(monkeypatch):
    """A scheduler on the loopback address, in this process, with no workers yet."""
    distributed = pytest.importorskip("distributed")
    monkeypatch.setattr(workers, "SILENCE_S", 0.02)
    options = {"processes": False, "protocol": "tcp://", "host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with distributed.LocalCluster(n_workers=0, threads_per_worker=1, **options) as local:
        yield local


def when_waiting(monkeypatch, action):
    """Do `action` when a run says that it waits; return the list of what it has said."""
    said = []
    monkeypatch.setattr(workers.tqdm, "write", lambda text, _: (said.append(text), action()))
    return said


def test_dask_says_that_it_waits_for_workers_and_then_goes_on(cluster, monkeypatch):
    monkeypatch.setattr(workers, "MAX_QUEUED_TASKS", 2)
    said = when_waiting(monkeypatch, lambda: cluster.scale(1))
    assert sorted(map_unordered(abs, [(-n,) for n in range(5)], 1, cluster.scheduler_address)) == [0, 1, 2, 3, 4]
    assert said == [f"The Dask scheduler at {cluster.scheduler_address} has no workers; waiting for one."]
    with pytest.raises(FileNotFoundError):  # a task's own error is not taken for the cluster's
        list(map_unordered(os.stat, [("no such file",)], 1, cluster.scheduler_address))


def test_a_killed_scheduler_gives_one_line_and_promises_nothing_without_a_checkpoint(monkeypatch, caplog):
    pytest.importorskip("distributed")
    monkeypatch.setattr(workers, "SILENCE_S", 0.02)
    monkeypatch.setattr(logging.getLogger("distributed"), "propagate", True)
    loopback = ["--host", "127.0.0.1", "--port", "0", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    command = [sys.executable, "-m", "distributed.cli.dask_scheduler", *loopback]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as scheduler:
        try:
            address = next(line.split()[-1] for line in scheduler.stderr if "Scheduler at" in line)
            when_waiting(monkeypatch, scheduler.kill)
            with pytest.raises(OSError, match=r"scheduler at .* was lost.*Nothing was kept"):
                list(map_unordered(abs, [(1,)], 1, address))
        finally:
            scheduler.kill()
    assert "Traceback" not in caplog.text


def test_a_task_that_kills_its_dask_workers_gives_a_short_error(cluster):
    def drop_out():
        from distributed import get_worker

        get_worker().batched_stream.abort()  # to the scheduler, this is a worker that died
        threading.Event().wait(0.2)

    cluster.scheduler.allowed_failures = 0
    cluster.scale(1)
    with pytest.raises(OSError, match=r"workers died on the same task.*resumes from the checkpoint"):
        list(map_unordered(drop_out, [()], 1, cluster.scheduler_address, resumable=True))
