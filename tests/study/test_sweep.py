import json
import os
import signal
import sqlite3
import subprocess
import sys
import threading
import time
from contextlib import closing
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd
import pytest
from helpers import FIXTURES
from scipy import stats
from threadpoolctl import threadpool_info

import irs_lib as irs
from irs_lib.book import plots
from irs_lib.files.atomic import replacing
from irs_lib.study.case import Case

SMALL = irs.Scenario(4, 12, 2)
QUIET = {"jobs": 1, "progress": False}

posix_only = pytest.mark.skipif(os.name != "posix", reason="uses POSIX signals and limits")


def assert_same(first, second):
    pd.testing.assert_frame_equal(first, second, check_exact=True)


def saved_draws(checkpoint):
    try:
        with closing(sqlite3.connect(checkpoint)) as database:
            return database.execute("SELECT count(*) FROM draws").fetchone()[0]
    except sqlite3.OperationalError:
        return 0


def wait_until(condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.01)


def test_a_sweep_is_solve_at_every_point():
    table = irs.sweep(SMALL, ["random", "joint", "upper-bound"], 3, 7, power_dbm=[0, 20], num_elements=[5, 9], **QUIET)
    assert len(table) == 3 * 3 * 4
    for (method, power_dbm, size), rows in table.groupby(["method", "power_dbm", "num_elements"]):
        channels = replace(SMALL, num_elements=size).draw(3, 7)
        is_bound = method == "upper-bound"
        expected = (
            irs.upper_bound(channels, power_dbm)
            if is_bound
            else irs.solve(channels, method, power_dbm, seed=7).min_rate
        )
        np.testing.assert_allclose(rows.min_rate, expected, atol=1e-9)


def test_axes_reach_options_bits_and_estimates():
    axes = {"iterations": 2, "phase_bits": [2, None], "estimation_nmse": 0.01}
    table, truth = irs.sweep(SMALL, "allocation-rzf", 3, **axes, **QUIET), SMALL.draw(3)
    for bits, stored_as in [(2, 2), (None, np.inf)]:
        expected = irs.solve(irs.estimate(truth, 0.01), iterations=2, phase_bits=bits).scored_on(truth).min_rate
        np.testing.assert_array_equal(table[table.phase_bits == stored_as].min_rate, expected)


def test_results_do_not_depend_on_workers_chunks_trials_or_company(monkeypatch):
    methods = ["allocation-rzf", "sdr", "path-following", "joint"]
    serial = irs.sweep(SMALL, methods, 12, **QUIET)
    assert_same(irs.sweep(SMALL, methods, 12, jobs=2, progress=False), serial)
    assert_same(irs.sweep(SMALL.draw(12), methods, noise_dbm=-104, **QUIET).drop(columns="noise_dbm"), serial)
    monkeypatch.setattr(Case, "chunk_size", lambda _: 2)
    for method in methods:
        alone = irs.sweep(SMALL, method, 5, **QUIET)
        assert_same(alone, serial[(serial.method == method) & (serial.trial < 5)].reset_index(drop=True))


def test_no_irs_is_exactly_flat_in_the_number_of_elements():
    table = irs.sweep(SMALL, "no-irs", 4, num_elements=[1, 20, 120], **QUIET)
    assert (table.groupby("trial").min_rate.nunique() == 1).all()


def test_a_local_function_runs_on_workers_that_have_one_blas_thread():
    parent = os.getpid()

    def mirror(problem):
        assert os.getpid() != parent
        assert {pool["num_threads"] for pool in threadpool_info()} == {1}
        return np.ones((len(problem.channels), problem.channels.num_elements))

    table = irs.sweep(SMALL, [mirror], 3, jobs=2, progress=False)
    expected = irs.solve(SMALL.draw(3), lambda _: np.ones((3, 12))).min_rate
    assert (set(table.method), table.min_rate.tolist()) == ({"mirror"}, expected.tolist())


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"trials": 0}, "trials"),
        ({"trials": 10**9}, "limit"),
        ({"methods": []}, "methods"),
        ({"methods": ["random", "random"]}, "twice"),
        ({"methods": ["random", "jiont"]}, "Did you mean 'joint'"),
        ({"methods": ["random", "allocation-zf"], "num_users": [2, 5]}, "RZF"),
        ({"methods": ["random", "sdr"], "num_elements": [10, 5000]}, "limit"),
        ({"powers_dbm": [0]}, "Did you mean 'power_dbm'"),
        ({"power_dbm": [0, "loud"]}, "power_dbm"),
        ({"power_dbm": [0, 300]}, "units mistake"),
        ({"num_elements": [10, -1]}, "num_elements"),
        ({"jobs": 0}, "jobs"),
        ({"iterations": [1, 5]}, "unknown axis 'iterations'"),
        ({"methods": ["allocation-rzf", lambda problem, **options: 1], "iterations": [1, 5]}, "takes any keyword"),
        ({"methods": np.ones((2, 12), complex)}, "phases"),
        ({"objective": "sum-rate"}, r"must be one irs\.SumRate"),
        ({"objective": irs.SumRate(), "methods": ["random", "upper-bound"]}, "nothing about the sum rate"),
        ({"objective": irs.SumRate([1, 2]), "num_users": [2, 3]}, "weights"),
        ({"objective": irs.LeastPower(0), "power_dbm": 30}, "power_dbm cannot be given"),
        ({"objective": irs.LeastPower(0), "sinr_db": [0, 5]}, "belong in the objective"),
        ({"objective": irs.LeastPower(0), "estimation_nmse": [0, 0.1]}, "estimation_nmse must be 0"),
        ({"methods": "allocation-rzf", "metric": ["direct", "snr"]}, "Did you mean 'sinr'"),
        ({"methods": ["random", irs.variant("sdr", "mine", rounds=-1)]}, "rounds"),
        ({"methods": ["random", irs.variant("allocation-rzf", "mine", precoder=["mrt", "zf"])], "num_users": 5}, "RZF"),
        ({"max_elements": {"srd": 4}}, "Did you mean 'sdr'"),
        ({"source": replace(SMALL.draw(2), noise_dbm=None)}, "noise_dbm must be given"),
    ],
)
def test_bad_settings_are_refused_before_any_work(arguments, message, computed):
    with pytest.raises(ValueError, match=message):
        irs.sweep(**{"source": SMALL, "methods": ["random"], "trials": 2} | QUIET | arguments)
    assert not computed


def test_only_what_is_new_is_computed(tmp_path, computed):
    kept = {"checkpoint": tmp_path / "kept.sqlite"} | QUIET
    irs.sweep(SMALL, "random", 3, **kept)
    computed.clear()
    grown = irs.sweep(SMALL, ["random", "no-irs"], 4, **kept)
    assert computed == [("random", 3), *(("no-irs", draw) for draw in range(4))]
    assert_same(grown, irs.sweep(SMALL, ["random", "no-irs"], 4, **QUIET))


@pytest.mark.parametrize(
    "change",
    [
        {"seed": 1},
        {"power_dbm": 29},
        {"noise_dbm": -100},
        {"phase_bits": 2},
        {"estimation_nmse": 0.1},
        {"source": replace(SMALL, bs_ue_exponent=3.9)},
        {"source": SMALL.draw(2, seed=1), "noise_dbm": -104},
        {"methods": irs.METHODS["allocation-rzf"].with_options(iterations=2)},
        {"methods": replace(irs.METHODS["allocation-rzf"], version=-1)},
        {"methods": replace(irs.METHODS["allocation-rzf"], version=None)},
    ],
)
@pytest.mark.filterwarnings("ignore:the checkpoint will not keep")
def test_other_settings_and_versions_are_never_mixed_in(tmp_path, computed, change):
    base = {"source": SMALL, "methods": "allocation-rzf", "trials": 2, "checkpoint": tmp_path / "kept.sqlite"} | QUIET
    irs.sweep(**base)
    irs.sweep(**base | change)
    assert len(computed) == 4


LONG = {"source": SMALL, "methods": ["sdr", "path-following"], "trials": 100, "rounds": 1, "progress": False}
LONG_SCRIPT = """
import resource, sys, irs_lib as irs
if sys.argv[2] != "0":
    resource.setrlimit(resource.RLIMIT_FSIZE, (int(sys.argv[2]),) * 2)
irs.sweep(irs.Scenario(4, 12, 2), ["sdr", "path-following"], 100, rounds=1, checkpoint=sys.argv[1], jobs=2)
"""


@pytest.fixture(scope="module")
def uninterrupted():
    return irs.sweep(**LONG, jobs=1)


@posix_only
@pytest.mark.parametrize("mishap", ["SIGKILL", "SIGINT", "full disk"])
@pytest.mark.long
def test_an_interrupted_sweep_resumes_to_the_same_numbers(tmp_path, uninterrupted, computed, mishap):
    checkpoint = tmp_path / "kept.sqlite"
    command = [sys.executable, "-B", "-c", LONG_SCRIPT, checkpoint, "12288" if mishap == "full disk" else "0"]
    with subprocess.Popen(
        command,
        stderr=subprocess.PIPE,
        text=True,
        start_new_session=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.default_int_handler),  # a background job ignores it
    ) as process:
        if mishap != "full disk":
            wait_until(lambda: saved_draws(checkpoint) >= 30)
            os.killpg(process.pid, getattr(signal, mishap))
        errors = process.communicate(timeout=120)[1]
    assert process.returncode != 0
    assert mishap != "full disk" or "same command resumes" in errors
    saved = saved_draws(checkpoint)
    assert 0 < saved < 200
    assert_same(irs.sweep(**LONG, jobs=1, checkpoint=checkpoint), uninterrupted)
    assert len(computed) == 200 - saved


@posix_only
@pytest.mark.long
def test_a_dask_cluster_gives_the_serial_numbers_even_when_a_worker_is_killed(tmp_path, uninterrupted):
    distributed = pytest.importorskip("distributed")
    checkpoint, saved_at_kill = tmp_path / "kept.sqlite", []
    options = {"n_workers": 2, "threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with distributed.LocalCluster(**options) as cluster:
        assert_same(irs.sweep(**LONG, scheduler=cluster.scheduler_address), uninterrupted)
        victim = cluster.workers[0].pid

        def kill_midway():
            wait_until(lambda: saved_draws(checkpoint) >= 30)
            os.kill(victim, signal.SIGKILL)
            saved_at_kill.append(saved_draws(checkpoint))

        killer = threading.Thread(target=kill_midway)
        killer.start()
        table = irs.sweep(**LONG, scheduler=cluster.scheduler_address, checkpoint=checkpoint)
        killer.join()
    assert saved_at_kill[0] < 200
    assert_same(table, uninterrupted)


def test_a_foreign_checkpoint_is_refused_and_left_alone(tmp_path):
    path = tmp_path / "notes.txt"
    path.write_text("my notes" * 100)
    with pytest.raises(ValueError, match="not a checkpoint"):
        irs.sweep(SMALL, "random", 2, checkpoint=path, **QUIET)
    assert path.read_text() == "my notes" * 100


def test_results_round_trip_and_notice_damage(tmp_path):
    study = irs.Study(SMALL, [irs.variant("random", "NA"), irs.variant("random", "007")], 3, phase_bits=[1, None])
    table, path = study.run(**QUIET), tmp_path / "r.csv"
    irs.save_results(path, table, study.settings())
    path.write_bytes(b"\xef\xbb\xbf" + path.read_bytes().replace(b"\n", b"\r\n"))
    loaded, record = irs.load_results(path)
    assert_same(loaded, table)
    assert record["settings"] == study.settings()

    path.write_bytes(path.read_bytes()[:-30])
    with pytest.raises(ValueError, match="cut short"):
        irs.load_results(path)
    path.with_suffix(".json").write_text(json.dumps(record | {"format_version": 3}))
    with pytest.raises(ValueError, match="version 3"):
        irs.load_results(path)


def test_version_1_results_and_checkpoints_still_open(tmp_path, computed):
    table, record = irs.load_results(FIXTURES / "results_v1.csv")
    assert (record["format_version"], len(table)) == (1, 4)
    checkpoint = tmp_path / "kept.sqlite"
    checkpoint.write_bytes((FIXTURES / "checkpoint_v1.sqlite").read_bytes())
    assert_same(irs.sweep(SMALL, ["no-irs", "random"], 2, checkpoint=checkpoint, **QUIET), table)
    assert not computed


def test_a_failed_write_leaves_the_old_file(tmp_path):
    def write_half():
        with replacing(tmp_path / "file.txt") as scratch:
            scratch.write_text("ha")
            raise OSError("disk full")

    (tmp_path / "file.txt").write_text("good")
    with pytest.raises(OSError, match="disk full"):
        write_half()
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [("file.txt", "good")]


@pytest.mark.parametrize("name", ["=1+1", "@SUM(A1)", "-x", "../x", "a,b", ""])
def test_a_name_cannot_become_a_formula_or_a_path(name):
    with pytest.raises(ValueError, match="name"):
        irs.variant("random", name)


def test_a_label_stays_text_in_a_figure():
    methods = ["no-irs", irs.variant("random", "mine", r"costs $5 \frac or $6")]
    figure = plots.rate_figure(irs.sweep(SMALL, methods, 3, power_dbm=[0, 10], **QUIET), "power_dbm", methods=methods)
    figure.canvas.draw()  # would raise if the label were parsed as maths
    assert [text.get_text() for text in figure.legends[0].texts] == ["No-IRS", r"costs \$5 \frac or \$6"]


def test_paired_intervals_match_scipy():
    table = irs.sweep(SMALL, ["no-irs", "joint"], 9, **QUIET)
    expected = stats.ttest_rel(
        *(table[table.method == name].min_rate for name in ("joint", "no-irs"))
    ).confidence_interval()
    summary = irs.summarise(irs.paired_gain(table.sample(frac=1, random_state=0)), "gain").set_index("method")
    np.testing.assert_allclose(summary.loc["joint", ["low", "high"]].astype(float), expected)


def test_statistics_never_pool_settings_and_ignore_added_columns():
    table = irs.sweep(SMALL, ["no-irs", "random"], 3, power_dbm=[0, 30], num_elements=[4, 8], **QUIET)
    for pooling in (irs.interval_table, plots.rate_figure):
        with pytest.raises(ValueError, match="one value of power_dbm"):
            pooling(table, "num_elements")
    extended = table.assign(mbit_per_s=10 * table.min_rate)
    assert irs.summarise(extended, "mbit_per_s").draws.tolist() == [3] * 8
    assert irs.paired_gain(extended, 30, "power_dbm").gain.equals(irs.paired_gain(table, 30.0, "power_dbm").gain)


def test_a_checkpoint_tells_partial_functions_apart(tmp_path):
    def turned(angle_rad, problem, extra_rad=0.0):
        return np.full((len(problem.channels), 12), np.exp(1j * (angle_rad + extra_rad)))

    kept = {"checkpoint": tmp_path / "kept.sqlite", "extra_rad": [0, 1]} | QUIET
    first, second = (
        irs.sweep(SMALL, irs.Method("m", partial(turned, at), version=1), 1, **kept).min_rate for at in (1, 2)
    )
    assert first[0] != first[1] == second[0] != second[1]


def test_timed_methods_take_turns_on_each_draw(computed):
    irs.Study(irs.Scenario(1, 1, 1), ["no-irs", "random"], 2, timed=True).run(progress=False)
    assert computed == [("no-irs", 0), ("random", 0), ("no-irs", 1), ("random", 1)]
