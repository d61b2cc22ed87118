"""Lost workers and schedulers are reported briefly, and workers start only when they can help."""

import importlib
import logging
import os
import subprocess
import sys
import threading

import numpy as np
import pytest
from joblib.externals.loky import get_reusable_executor

import irs_lib as irs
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
    monkeypatch.setattr(workers, "report", lambda text: (said.append(text), action()))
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


SMALL = irs.Scenario(4, 6, 2)
TURNING = """
import numpy as np
S = {angle_rad}
class Refusal(Exception): ...
def direct(H, G, D, rng):
    return np.full(len(G), np.exp(1j * S))
def lazy(H, G, D, rng):
    import turning_helper
    return np.full(len(G), np.exp(1j * turning_helper.S))
def refusing(H, G, D, rng):
    raise Refusal
"""


@pytest.fixture
def own_code(tmp_path, monkeypatch):
    """A folder for the user's modules, in which Python writes bytecode."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", False)
    monkeypatch.delenv("PYTHONDONTWRITEBYTECODE", raising=False)
    yield tmp_path
    sys.modules.pop("turning", None)


@pytest.fixture(params=["joblib", "dask"])
def running_workers(request, own_code):
    """The arguments of a sweep on two processes that outlive it."""
    if request.param == "joblib":
        get_reusable_executor(reuse=True).shutdown()  # the workers of earlier tests may write no bytecode
        yield {"jobs": 2, "progress": False}
        return
    distributed = pytest.importorskip("distributed")
    options = {"n_workers": 2, "threads_per_worker": 2, "host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with distributed.LocalCluster(**options) as local:
        yield {"scheduler": local.scheduler_address, "progress": False}


def assert_turned_by(table, angle_rad):
    expected = irs.solve(SMALL.draw(41), lambda H, G, D, rng: np.full(len(G), np.exp(1j * angle_rad)))
    np.testing.assert_allclose(table.min_rate, expected.min_rate)


@pytest.mark.long
def test_running_workers_take_up_an_edit(own_code, running_workers):
    for angle_rad in (0.25, 1.5):  # the module is edited and reloaded
        (own_code / "turning.py").write_text(TURNING.format(angle_rad=angle_rad))
        turning = importlib.reload(importlib.import_module("turning"))
        method = irs.Method("mine", turning.direct, version="code")
        assert_turned_by(irs.sweep(SMALL, method, 41, checkpoint="kept.sqlite", **running_workers), angle_rad)
    for angle_rad in (0.5, 1.5):  # only the workers ever import this helper
        (own_code / "turning_helper.py").write_text(f"S = {angle_rad}")
        for method in (turning.lazy, "turning.py:lazy"):
            assert_turned_by(irs.sweep(SMALL, method, 41, **running_workers), angle_rad)
    with pytest.raises(turning.Refusal):
        irs.sweep(SMALL, turning.refusing, 41, **running_workers)
    with pytest.raises(Exception, match="in method 'refusing'") as caught:
        irs.sweep(SMALL, "turning.py:refusing", 41, **running_workers)
    assert type(caught.value).__name__ == "Refusal"


def test_a_dask_worker_in_the_callers_process_leaves_its_modules_alone(cluster, own_code):
    cluster.scale(1)
    (own_code / "turning.py").write_text(TURNING.format(angle_rad=1.0))
    turning = importlib.import_module("turning")
    for method in (turning.direct, "turning.py:direct"):
        assert_turned_by(irs.sweep(SMALL, method, 41, scheduler=cluster.scheduler_address, progress=False), 1.0)
        assert sys.modules["turning"] is turning


@pytest.mark.long
def test_local_workers_follow_the_caller_to_another_folder_and_its_environment_is_kept(tmp_path, monkeypatch):
    monkeypatch.delenv("PYTHONSAFEPATH", raising=False)
    for folder in (tmp_path, tmp_path.parent):
        monkeypatch.chdir(folder)
        (seen,) = map_unordered(lambda: (os.getcwd(), os.environ.get("PYTHONSAFEPATH", "")), [()], 2, "")
        assert seen == (os.getcwd(), "")
        assert "PYTHONSAFEPATH" not in os.environ
