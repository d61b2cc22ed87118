"""The notebooks as programs: their parameters, their stored outputs, and the command that runs them."""

import ast
import json
import re
import shutil
import subprocess
import sys
from dataclasses import replace
from unittest import mock

import nbformat
import papermill
import pytest
from ipywidgets import IntSlider
from live import cells_of, parameters_assigned_later

import irs_lib as irs
from irs_lib import cli
from irs_lib.book import catalogue, cells, paths, runner
from irs_lib.book.committed import as_committed
from irs_lib.book.notebook import Run, spot_check
from irs_lib.book.parameters import READERS
from irs_lib.book.setups import scenario_of
from irs_lib.book.sliders import with_sliders
from irs_lib.model.scenario import FIELD_CHECKS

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
    assert cells.recorded()[path.stem] == cells.declared(path), "run `python -m irs_lib.book.runner` on this notebook"
    assert cell.source.startswith(cells.marker(path.name[:2]))
    assert cell.metadata.mystnb.code_prompt_show == "Parameters"


@every_notebook
def test_the_first_open_cell_says_who_the_notebook_is_and_how_to_install(path):
    number = path.name[:2]
    set_up = cells_of(number)[1]
    assert f'run = Run(globals(), notebook="{number}")' in set_up.source
    assert "jupyter" not in set_up.metadata
    # It must be in the message, since IPython 7.34, which Colab has, shows no note.
    with mock.patch.dict(sys.modules, irs_lib=None), pytest.raises(ModuleNotFoundError) as caught:
        exec(set_up.source, {})
    assert "%pip install" in str(caught.value)
    assert not parameters_assigned_later(number)


@every_notebook
def test_every_figure_has_alt_text(path):
    for cell in cells_of(path.name[:2]):
        images = [output for output in cell.outputs if any("image/" in kind for kind in output.get("data", []))]
        if images:
            assert len(images) == 1, cell.source
            assert len(cell.metadata.mystnb.image.alt.split()) > 5, cell.source


@pytest.mark.parametrize(("number", "swept"), [("06", set()), ("07", {"num_elements"})])
def test_the_papers_figures_list_every_field_at_its_default(number, swept):
    declared = cells.declared(*runner.notebooks([number]))
    assert {*FIELD_CHECKS, "setup", "num_iterations", "phase_bits"} - set(declared) <= swept
    assert scenario_of(declared) == irs.Scenario()


@every_notebook
def test_notebooks_are_committed_executed_and_clean(path):
    notebook = nbformat.read(path, 4)
    code = [cell for cell in notebook.cells if cell.cell_type == "code"]
    assert [cell.execution_count for cell in code] == list(range(1, len(code) + 1))
    assert any(cell.outputs for cell in code)
    assert not [output for cell in code for output in cell.outputs if output.get("name") == "stderr"]
    assert set(notebook.metadata) == {"kernelspec", "language_info"}
    assert "Not taken from data/" not in str([cell.outputs for cell in code]), "the defaults must match the stored data"


def test_a_committed_notebook_does_not_depend_on_where_the_kernel_cut_its_text():
    notebook = nbformat.read(FIG2, 4)
    one, two, three = (nbformat.v4.new_output("stream", text=text) for text in ("1", "2\n", "3\n"))
    notebook.cells = [nbformat.v4.new_code_cell(outputs=[one, two, nbformat.v4.new_output("display_data"), three])]
    assert [output.get("text") for output in as_committed(notebook).cells[0].outputs] == ["12\n", None, "3\n"]


@pytest.mark.long
def test_plain_papermill_takes_a_set_up_file_and_changed_parameters(tmp_path):
    typed = {"trials": "3e0", "powers_dbm": "0:10:10", "methods": "no-irs,allocation-rzf", "num_users": 2, "seed": 5}
    flags = [part for name, value in (typed | {"out_dir": "my run"}).items() for part in ("-p", name, value)]
    flags += ["-p", "jobs", 1, "-f", paths.SETUPS / "guo2020.yaml"]
    done = python("-m", "papermill", FIG2, "out.ipynb", *flags, cwd=tmp_path)
    assert done.returncode == 0, done.stderr
    table, record = irs.load_results(tmp_path / "my run/data/fig2.csv")
    scenario = replace(irs.load_setup("guo2020"), num_users=2)
    expected = irs.solve(scenario.draw(3, 5), "allocation-rzf", 10, scenario.noise_dbm, seed=5).min_rate
    assert table.min_rate.tail(3).tolist() == pytest.approx(expected, abs=1e-9)
    assert (len(table), record["settings"]["seed"], record["settings"]["setup"]) == (12, 5, "guo2020, K = 2")
    assert {"fig2.pdf", "fig2.png"} <= {path.name for path in (tmp_path / "my run/figures").iterdir()}


@pytest.mark.long
def test_nbval_fails_on_a_wrong_output_and_not_on_an_unwritable_home(tmp_path, monkeypatch):
    code = [nbformat.v4.new_code_cell(source) for source in ("import matplotlib.pyplot", "print(-104)")]
    for count, cell in enumerate(code, 1):
        cell.execution_count = count
    code[1].outputs = [nbformat.v4.new_output("stream", text="-105\n")]
    nbformat.write(nbformat.v4.new_notebook(cells=code), tmp_path / "wrong.ipynb")
    shutil.copy(paths.ROOT / "conftest.py", tmp_path)
    monkeypatch.setenv("HOME", str(tmp_path / "wrong.ipynb"))  # not even root can make a folder in a file
    for name in ("MPLCONFIGDIR", "XDG_CONFIG_HOME", "XDG_CACHE_HOME"):
        monkeypatch.delenv(name, raising=False)
    done = python("-m", "pytest", "--nbval", "--nbval-current-env", "wrong.ipynb", cwd=tmp_path)
    assert re.search(r"(?s)FAILED wrong.ipynb::Cell 1.*1 failed, 1 passed", done.stdout), done.stdout


def test_moving_a_slider_redraws_the_picture():
    slider, picture = with_sliders(lambda figure, step: figure.suptitle(str(step)), (1, 1), step=IntSlider(1)).children
    before = bytes(picture.value)
    slider.value = 2
    assert before.startswith(b"\x89PNG")
    assert bytes(picture.value) != before


def test_a_side_study_keeps_enough_draws_for_an_interval():
    draws = [catalogue.default_study("timing", irs.Scenario(), trials, 0).trials for trials in (1, 3, 20, 200)]
    assert draws == [1, 3, 5, 10]
    assert [catalogue.fewer(trials, 20) for trials in (1, 3, 20, 200)] == [1, 2, 2, 10]  # as release 1.0 has it


def test_the_spot_check_notices_stale_results():
    study = irs.Study(irs.Scenario(4, 8, 2), ["random", "joint"], 3, power_dbm=[0, 10])
    table = study.run(jobs=1, progress=False)
    assert spot_check(study, table) == 6
    table.loc[len(table) - 1, "min_rate"] += 0.02
    with pytest.raises(AssertionError, match=r"draw 2 of .*joint"):
        spot_check(study, table)


@pytest.mark.parametrize(
    ("use_stored", "seed", "source"), [(True, 0, "81 stored"), (False, 0, "81 computed"), (True, 2, "81 computed")]
)
def test_stored_results_serve_only_their_own_settings(tmp_path, capsys, use_stored, seed, source):
    run = Run({"out_dir": tmp_path, "use_stored": use_stored, "jobs": 1})
    table = run.results("metrics", catalogue.default_study("metrics", irs.Scenario(), 3, seed))
    assert f"Results: {source}" in capsys.readouterr().out
    assert irs.load_results(tmp_path / "data/metrics.csv")[0].equals(table)


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--trials", "0"], "--trials must be"),
        (["--jobs", "two"], "jobs must be"),
        (["--out", paths.ROOT], "make paper"),
        (["99"], "unknown notebook '99'"),
        (["-p", "trails", 3], "Did you mean 'trials'?"),
        (["06", "-p", "power_dbm", 3], "chosen notebooks 'power_dbm'. Did you mean 'powers_dbm'?"),
        (["01", "02", "-p", "methods", "sdr"], "chosen notebooks 'methods'"),
        (["--setup", "guo"], "neither a file nor one of: paper, guo2020"),
        (["--setup", "guo2020", "-p", "bs_ue_distance_m", 100], "no triangle"),
        (["-p", "direct_loss_db", "0,20"], "num_users = 4 users, got 2"),
        (["--trials", 3, "-p", "trials", 4], "trials is given twice"),
    ],
)
def test_the_command_refuses_bad_flags_before_any_work(flags, message, capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert cli.main(["reproduce", *map(str, flags)]) == 1
    assert message in capsys.readouterr().err
    assert not list(tmp_path.iterdir())


def test_the_command_hands_on_what_was_typed(tmp_path, monkeypatch, capsys):
    calls = []
    monkeypatch.setattr(runner, "execute", lambda notebook, _, given, kernel: calls.append((notebook.name[:2], given)))
    monkeypatch.chdir(tmp_path)
    (tmp_path / "mine.yaml").write_text("trials: 7\njobs: 2\nnum_users: 2")
    typed = "0 7 06 --setup mine.yaml --jobs 1 -p out_dir 2026_12_20 -p powers_dbm -20,0 -p element_counts 020:20:40"
    assert cli.main(["reproduce", *typed.split()]) == 0
    assert [number for number, _ in calls] == ["06", "07", "00"]
    assert "Notebook 2 of 3" in capsys.readouterr().out
    expected = {"trials": 7, "jobs": 1, "powers_dbm": [-20, 0], "element_counts": [20, 40], "use_stored": False}
    expected |= {"setup": str(tmp_path / "mine.yaml"), "out_dir": str(tmp_path / "2026_12_20")}
    assert {name: calls[0][1][name] for name in expected} == expected


def test_the_full_study_replaces_what_the_notebooks_make_and_names_the_rest(tmp_path, monkeypatch, capsys):
    for name in ("NOTEBOOKS", "DATA", "FIGURES"):
        monkeypatch.setattr(paths, name, tmp_path / name.lower())
    monkeypatch.setattr(paths, "ROOT", tmp_path)
    monkeypatch.setattr(cells, "RECORD", paths.NOTEBOOKS / "defaults.json")
    for stale in ("data/old.csv", "data/old.json", "figures/old.png", "runs/paper/data/old.csv", "notebooks/notes"):
        (tmp_path / stale).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / stale).touch()
    source = 'trials: int = 200\nuse_stored: bool = True\nout_dir: str = "runs"'
    code = [nbformat.v4.new_code_cell(source, metadata={"tags": ["parameters", "hide-input"]})]
    code += [nbformat.v4.new_code_cell(metadata={"tags": [tag]}) for tag in ("hide-output", "hide-cell")]
    notebook = paths.NOTEBOOKS / "00_only.ipynb"
    nbformat.write(nbformat.v4.new_notebook(cells=code, metadata=nbformat.read(FIG2, 4).metadata), notebook)
    study, passes = irs.Study(irs.Scenario(1, 1, 1), "no-irs", 1), []

    def execute(_, output, given, kernel=None):
        passes.append(given.get("use_stored"))
        folder = output.parent / given.get("out_dir", "runs")
        irs.save_results(folder / "data/new.csv", study.run(1, progress=False), study.settings())
        (folder / "figures").mkdir()
        (folder / "figures/new.png").touch()

    monkeypatch.setattr(runner, "execute", execute)
    assert cli.main(["paper", "--reuse", "--trials", "3"]) == 0
    assert passes == [True, None]
    made = sorted(path.name for folder in (paths.DATA, paths.FIGURES) for path in folder.iterdir())
    assert made == ["new.csv", "new.json", "new.png", "old.csv", "old.json", "old.png"]
    assert capsys.readouterr().out.count("No notebook makes") == 3
    assert cells.recorded()["00_only"]["trials"] == 3
    folded = [sorted(cell.metadata.jupyter) for cell in nbformat.read(notebook, 4).cells]
    assert folded == [["source_hidden"], ["outputs_hidden"], ["outputs_hidden", "source_hidden"]]


@pytest.mark.long
def test_the_wheel_reproduces_everything_from_an_empty_folder(tmp_path, monkeypatch):
    """nbval runs the defaults, so this takes odd settings: one antenna for two users, and then all the others."""
    installed, empty = tmp_path / "installed", tmp_path / "empty é {x}"
    empty.mkdir()
    pip = ["-m", "pip", "install", "--no-deps", "--no-build-isolation", "--no-index", "--target", installed, paths.ROOT]
    done = python(*pip, cwd=tmp_path)
    assert done.returncode == 0, done.stderr
    monkeypatch.setenv("PYTHONPATH", str(installed))
    shutil.copy(installed / "irs_lib/setups/guo2020.yaml", installed / "irs_lib/setups/wheel.yaml")  # in no other copy

    def reproduce(flags):
        done = python(installed / "bin/irs", "reproduce", "--jobs", 1, *flags.split(), cwd=empty)
        assert done.returncode == 0, done.stderr

    sizes = "-p num_antennas 1 -p num_users 2 -p num_elements 6 -p element_counts 1,6"
    reproduce(f"--trials 1 --setup wheel {sizes} -p powers_dbm -30,50 -p direct_loss_db 30,40")
    runs = empty / "runs"
    assert {path.name for path in runs.glob("notebooks/*")} == {path.name for path in runner.notebooks()}
    for folder in (paths.FIGURES, paths.DATA):
        assert {path.name for path in (runs / folder.name).iterdir()} == {path.name for path in folder.iterdir()}
    assert not (runs / "checkpoint.sqlite").exists()
    scenario = replace(irs.load_setup("guo2020"), num_antennas=1, num_users=2, direct_loss_db=[30, 40])
    expected = irs.sweep(scenario, "allocation-rzf", 1, jobs=1, progress=False, power_dbm=5, num_elements=[1, 6])
    table = irs.load_results(runs / "data/fig3.csv")[0].query("method == 'allocation-rzf'")
    assert table.min_rate.tolist() == expected.min_rate.tolist()

    lone = "-p num_users 1 -p num_elements 1 -p element_counts 1 -p powers_dbm 30 -p direct_loss_db inf"
    places = "-p bs_position_m 0,0,25 -p irs_position_m 50,10,5 -p user_positions_m 60,0 -p user_box_m 8,4"
    (empty / "mine.py").write_text("def mine(H, G, D, rng):\n    return G[:, 0] / abs(G[:, 0])\n")
    small = "-p methods textbook,mine.py:mine -p guo_powers_dbm 5 -p guo_element_counts 2"
    reproduce(f"--trials 2 {lone} {places} {small} -p rician_factor 3")
    for notebook in runs.glob("notebooks/*"):
        json.loads(notebook.read_bytes(), parse_constant=pytest.fail)  # Infinity is not JSON
    for study in ("fig2", "fig3", "next_paper_power"):
        assert "mine" in set(irs.load_results(runs / f"data/{study}.csv")[0].method)
    assert "mine" in (runs / "tables/next_paper.tex").read_text(encoding="utf-8")
