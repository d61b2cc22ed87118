"""The notebooks as programs: their parameters, their stored outputs, and the command that runs them."""

import ast
import re
import subprocess
import sys

import nbformat
import papermill
import pytest
from ipywidgets import IntSlider

import irs_lib as irs
from irs_lib import cli
from irs_lib.book import catalogue, paths, runner
from irs_lib.book.notebook import Run, spot_check
from irs_lib.book.parameters import READERS, read_parameters
from irs_lib.book.sliders import with_sliders

FIG2 = paths.NOTEBOOKS / "06_fig2_power.ipynb"
every_notebook = pytest.mark.parametrize("path", runner.notebooks(), ids=lambda path: path.stem)


def python(*arguments, cwd):
    return subprocess.run([sys.executable, *map(str, arguments)], cwd=cwd, capture_output=True, text=True)


@every_notebook
def test_every_parameter_is_listed_with_help_and_checked(path):
    (cell,) = [cell for cell in nbformat.read(path, 4).cells if "parameters" in cell.metadata.get("tags", [])]
    listed = papermill.inspect_notebook(str(path))
    assert list(listed) == [statement.target.id for statement in ast.parse(cell.source).body]
    assert all(parameter["help"] for parameter in listed.values())
    assert set(listed) <= set(READERS)


@every_notebook
def test_notebooks_are_committed_executed_and_clean(path):
    notebook = nbformat.read(path, 4)
    code = [cell for cell in notebook.cells if cell.cell_type == "code"]
    assert [cell.execution_count for cell in code] == list(range(1, len(code) + 1))
    assert any(cell.outputs for cell in code)
    assert not [output for cell in code for output in cell.outputs if output.get("name") == "stderr"]
    assert set(notebook.metadata) == {"kernelspec", "language_info"}
    assert "computed here." not in str([cell.outputs for cell in code]), "the defaults must match the stored data"


@pytest.mark.parametrize(
    ("name", "typed", "meant"),
    [
        *(("powers_dbm", typed, [-20, 10]) for typed in ["[-20,10]", "-20, 10", "−20 10", "(-20, 1e1)", [-20, "1e1"]]),
        ("powers_dbm", 30, [30]),
        ("element_counts", "[20,]", [20]),
        *(("methods", typed, ["no-irs", "sdr"]) for typed in ["no-irs,sdr", "[no-irs, sdr]", "['no-irs', \"sdr\"]"]),
        ("trials", 1e3, 1000),
        ("trials", "1e3", 1000),
        ("bandwidth_hz", "1e7", 1e7),
        ("use_stored", "false", False),
        ("use_stored", "True", True),
        ("out_dir", 2024, "2024"),
        ("path", "my data, final.mat", ["my data, final.mat"]),
        ("path", "[a b.mat, 'c.mat']", ["a b.mat", "c.mat"]),
    ],
)
def test_parameters_are_understood_as_papermill_delivers_them(name, typed, meant):
    namespace = {name: typed}
    read_parameters(namespace)
    assert namespace[name] == meant
    assert type(namespace[name]) is type(meant)


@pytest.mark.parametrize(
    ("name", "typed"),
    [
        ("trials", 0), ("trials", 2.5), ("trials", True), ("trials", "many"), ("num_elements", -4), ("seed", -1),
        ("powers_dbm", "[]"), ("powers_dbm", "1,,2"), ("powers_dbm", "nan"), ("powers_dbm", [0, 0]),
        ("power_dbm", [1, 2]),
        ("element_counts", {"a": 1}), ("use_stored", "maybe"), ("jobs", 0), ("methods", "sdp"), ("save_as", "csv"),
    ],
)  # fmt: skip
def test_other_parameters_get_a_message_with_their_name(name, typed):
    with pytest.raises(ValueError, match=name.removesuffix("s")):
        read_parameters({name: typed})


def test_changed_parameters_change_the_result(tmp_path):
    typed = {"trials": "3e0", "powers_dbm": "[0,10]", "methods": "no-irs,allocation-rzf", "num_users": 2, "seed": 5}
    flags = [part for name, value in typed.items() for part in ("-p", name, value)]
    done = python("-m", "papermill", FIG2, "out.ipynb", *flags, "-p", "out_dir", "my run", cwd=tmp_path)
    assert done.returncode == 0, done.stderr
    table, record = irs.load_results(tmp_path / "my run/data/fig2.csv")
    expected = irs.solve(irs.Scenario(num_users=2).draw(3, 5), "allocation-rzf", 10, seed=5).min_rate
    assert table.min_rate.tail(3).tolist() == pytest.approx(expected, abs=1e-9)
    assert (len(table), record["settings"]["seed"]) == (12, 5)
    assert sorted(path.name for path in (tmp_path / "my run/figures").iterdir()) == ["fig2.pdf", "fig2.png"]


@pytest.mark.parametrize(("typed", "meant"), [("trails", "trials"), ("power_dbm", "powers_dbm")])
def test_a_misspelled_parameter_fails_plain_papermill(tmp_path, typed, meant):
    done = python("-m", "papermill", FIG2, "out.ipynb", "-p", typed, 3, cwd=tmp_path)
    assert done.returncode != 0
    assert f"unknown parameter '{typed}'. Did you mean '{meant}'?" in done.stderr
    assert not (tmp_path / "runs").exists()


def test_a_wrong_stored_output_fails_nbval(tmp_path):
    notebook = nbformat.read(paths.NOTEBOOKS / "01_system_model.ipynb", 4)
    (output,) = [
        each for cell in notebook.cells for each in cell.get("outputs", []) if "-104 dBm" in each.get("text", "")
    ]
    output.text = output.text.replace("-104 dBm", "-105 dBm")
    nbformat.write(notebook, tmp_path / "wrong.ipynb")
    done = python("-m", "pytest", "--nbval", "--nbval-current-env", "wrong.ipynb", cwd=tmp_path)
    assert re.search(r"1 failed, \d+ passed", done.stdout), done.stdout


def test_moving_a_slider_redraws_the_picture():
    slider, picture = with_sliders(lambda figure, step: figure.suptitle(str(step)), (1, 1), step=IntSlider(1)).children
    before = bytes(picture.value)
    slider.value = 2
    assert before.startswith(b"\x89PNG")
    assert bytes(picture.value) != before


def test_the_spot_check_notices_stale_results():
    study = irs.Study(irs.Scenario(4, 8, 2), ["random", "joint"], 3, power_dbm=[0, 10])
    table = study.run(jobs=1, progress=False)
    assert spot_check(study, table) == 6
    table.loc[len(table) - 1, "min_rate"] += 0.02
    with pytest.raises(AssertionError, match=r"draw 2 of .*joint"):
        spot_check(study, table)


@pytest.mark.parametrize(
    ("use_stored", "trials", "seed", "source"),
    [(True, None, 0, "stored"), (False, None, 0, "computed"), (True, 3, 0, "computed"), (True, None, 1, "computed")],
)
def test_stored_results_serve_only_their_own_settings(tmp_path, capsys, use_stored, trials, seed, source):
    trials = trials or irs.load_results(paths.DATA / "metrics.csv")[1]["settings"]["trials"]
    run = Run({"out_dir": tmp_path, "use_stored": use_stored, "jobs": 1})
    table = run.results("metrics", catalogue.default_study("metrics", irs.Scenario(), trials, seed))
    assert ("stored" if "stored draws" in capsys.readouterr().out else "computed") == source
    assert irs.load_results(tmp_path / "data/metrics.csv")[0].equals(table)


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--trials", "0"], "--trials must be"),
        (["--jobs", "two"], "jobs must be"),
        (["--out", paths.ROOT], "make paper"),
    ],
)
def test_the_command_refuses_bad_flags(flags, message, capsys):
    assert cli.main(["reproduce", *map(str, flags)]) == 1
    assert message in capsys.readouterr().err


def test_the_wheel_reproduces_everything_from_an_empty_folder(tmp_path, monkeypatch):
    installed, empty = tmp_path / "installed", tmp_path / "empty é {x}"
    empty.mkdir()
    pip = ["-m", "pip", "install", "--no-deps", "--no-build-isolation", "--no-index", "--target", installed, paths.ROOT]
    done = python(*pip, cwd=tmp_path)
    assert done.returncode == 0, done.stderr
    monkeypatch.setenv("PYTHONPATH", str(installed))
    assert (
        str(installed) in python("-c", "from irs_lib.book.paths import NOTEBOOKS; print(NOTEBOOKS)", cwd=empty).stdout
    )

    done = python(installed / "bin/irs", "reproduce", "--trials", 1, cwd=empty)
    assert done.returncode == 0, done.stderr
    runs = empty / "runs"
    assert {path.name for path in runs.glob("notebooks/*")} == {path.name for path in runner.notebooks()}
    for folder in (paths.FIGURES, paths.DATA):
        assert {path.name for path in (runs / folder.name).iterdir()} == {path.name for path in folder.iterdir()}
    assert irs.load_results(runs / "data/fig3.csv")[0].trial.unique().tolist() == [0]
    assert not (runs / "checkpoint.sqlite").exists()
