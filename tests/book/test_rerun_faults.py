"""Slips in a rerun, and what a study leaves among a notebook's outputs."""

import json
import os
import re
import tempfile
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import papermill.translators
import pytest
from helpers import CELL, injected
from live import edited, sources

import irs_lib as irs
from irs_lib.book import cells, paths, runner
from irs_lib.book.notebook import Run
from irs_lib.book.parameters import read_parameters

in_live_kernel = pytest.mark.xdist_group("live")
NOBODY = 65534


def test_papermills_own_paths_are_no_parameters(start):
    run = start(CELL, injected(trials=3, PAPERMILL_INPUT_PATH="in.ipynb", PAPERMILL_OUTPUT_PATH="out.ipynb"))
    assert run.changed == {"trials": 3}


@pytest.mark.parametrize("given", [("a.mat", "b.mat"), ("a.mat",), ("one, two.mat", "b (1).mat")])
def test_a_tuple_of_paths_survives_papermill(given):
    values = {}
    exec(papermill.translators.PythonTranslator.codify({"path": given}), values)
    read_parameters(values)
    assert values["path"] == list(given)


@contextmanager
def as_ordinary_user():
    """Root may write anywhere."""
    user = os.geteuid()
    os.seteuid(user or NOBODY)
    try:
        yield
    finally:
        os.seteuid(user)


@pytest.mark.parametrize(("locked", "out_dir"), [("", ""), ("", "new"), ("figures", "")])
def test_run_refuses_a_folder_that_it_cannot_write_to(monkeypatch, locked, out_dir):
    recorded = cells.recorded()
    monkeypatch.setattr(cells, "recorded", lambda: recorded)  # that user may not be able to read the project
    with tempfile.TemporaryDirectory() as folder:
        Path(folder).chmod(0o777)
        Path(folder, locked).mkdir(exist_ok=True)
        Path(folder, locked).chmod(0o555)
        with as_ordinary_user(), pytest.raises(ValueError, match="out_dir must be a folder that can be written to"):
            Run({"out_dir": str(Path(folder, out_dir))}, notebook="02")


@in_live_kernel
@pytest.mark.parametrize("slip", ["trails = 3", "num_users: 2", "methods = ['broken.py:mine']"])
def test_the_cells_below_a_run_that_stopped_stop_too(kernel, tmp_path, slip):
    parameters, set_up, *_ = sources("06")
    (tmp_path / "broken.py").write_text("1 / 0")
    below = 'run.results("fig2", irs.Study(scenario, "no-irs", 2));'
    kernel.run(parameters, set_up, f"{parameters}\n{slip}")
    assert kernel.attempt(set_up).error
    assert "would use the previous setting" in kernel.attempt(below).error
    assert not list(tmp_path.glob("runs/data/*"))
    kernel.run(parameters, set_up, below)
    assert list(tmp_path.glob("runs/data/*"))


@in_live_kernel
def test_a_name_that_the_notebook_does_not_use_is_forgotten_with_its_line(kernel):
    parameters, set_up, *_ = sources("06")
    kernel.run(parameters.replace("powers_dbm:", "power_dbm:"))
    assert "Did you mean 'powers_dbm'" in kernel.attempt(set_up).error
    assert [kernel.run(parameters, set_up).warned for _ in range(2)] == ["", ""]
    for _ in range(2):
        assert kernel.run(parameters, "power_dbm = 3", set_up).warned == "This notebook does not use power_dbm.\n"
    assert kernel.run("powers_dbm = [3]", set_up).warned == ""


@pytest.mark.parametrize("number", sorted(path.name[:2] for path in runner.notebooks()))
def test_a_value_that_a_comment_suggests_can_be_typed_as_it_stands(number, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "mine.py").write_text("def mine(H, G, D, rng): ...")
    words = r"inf|guo2020|mine\.py|sum-rate, |least-power$|npz$|a\.mat|upper-bound|\w+\[[mnkt,]+\]"
    for name, comment in re.findall(r"(?m)^(\w+):.*?  # (.*)", sources(number)[0]):
        assert not re.search(rf"\b({words})", re.sub(r'".*?"|under \S+', "", comment)), comment
        for text in re.findall(r'"(.*?)"', comment):
            read_parameters({name: text})


@in_live_kernel
def test_a_reader_sees_progress_while_a_cell_runs_and_it_leaves_nothing(kernel):
    messages = []
    sweep = 'import irs_lib as irs; table = irs.sweep(irs.Scenario(2, 3, 2), "random", 2, jobs=1)'
    kernel.client.execute_interactive(sweep, output_hook=messages.append)
    shown = [each["content"]["data"] for each in messages if each["msg_type"].endswith("display_data")]
    assert shown[0] == shown[-1] == {}
    assert "100%" in shown[-2]["text/plain"]
    assert "stream" not in [each["msg_type"] for each in messages]


@in_live_kernel
def test_the_reminder_to_run_the_cells_below_stays_until_the_next_cell(kernel):
    parameters, set_up, *_ = sources("06")
    kernel.run(parameters, set_up, edited(parameters, trials=3))
    for source, expected in [(set_up, "Run every cell below"), ("pass", "{}")]:
        messages = []
        kernel.client.execute_interactive(source, output_hook=messages.append)
        updates = [each["content"]["data"] for each in messages if each["msg_type"] == "update_display_data"]
        assert expected in json.dumps(updates[-1])


def test_a_function_among_the_methods_is_echoed_by_name(start, capsys):
    start(sources("06")[0], "def mine(H, G, D, rng): ...\nmethods = [mine]")
    assert "methods=[mine]" in capsys.readouterr().out


def test_every_curves_means_are_shown_as_text(tmp_path, capsys):
    axes = {"power_dbm": [20, -30], "num_elements": [8, 4], "phase_bits": [None, 1]}
    study = irs.Study(irs.Scenario(2, 4, 2), ["vote", "no-irs"], 3, max_elements={"vote": 4}, **axes)
    table = Run({"out_dir": tmp_path, "jobs": 1}).results("mine", study)
    rows = capsys.readouterr().out.partition("Means of min_rate:\n")[2].splitlines()[2:]
    shown = [list(map(float, row.split()[-2:])) for row in rows]
    means = table.groupby(["method", "power_dbm", "num_elements", "phase_bits"]).min_rate.mean()
    expected = [
        [round(means[method, power_dbm, size, bits], digits) for bits in (1, np.inf)]
        for method, sizes in [("vote", [4]), ("no-irs", [4, 8])]
        for power_dbm, digits in [(-30, 3), (20, 2)]
        for size in sizes
    ]
    assert shown == expected


def test_stored_results_do_not_hide_inner_solves_that_now_fail(tmp_path, monkeypatch):
    def failing(problem):
        return irs.Design(irs.METHODS["random"].run(problem).reflection, np.full(len(problem.channels), failures))

    failures = 0
    method = irs.Method("flaky", failing, version=1)
    study = irs.Study(irs.Scenario(2, 4, 2), method, 3)
    monkeypatch.setattr(paths, "DATA", tmp_path)
    irs.save_results(tmp_path / "flaky.csv", study.run(1, progress=False), study.settings())
    run = Run({"out_dir": tmp_path / "runs", "jobs": 1})
    run.results("flaky", study)
    failures = 2
    with pytest.raises(AssertionError, match=r"with 0 failed inner solves but computes to .* with 2 failed"):
        run.results("flaky", study)
