"""Any saved rerun passes plain nbval, and fails it once a result has changed."""

import os
import re
import subprocess
import sys
from pathlib import Path

import nbformat
import pytest
import yaml
from helpers import ROOT
from live import edited
from nbclient import NotebookClient

from irs_lib.book import cells, runner
from irs_lib.book.inputs import accepted

pytestmark = pytest.mark.long
SMALL = {
    "trials": 3, "timed_trials": 1, "seed": 4, "jobs": 1, "num_users": 2, "num_elements": 6, "element_counts": "4,8",
    "powers_dbm": "0,20", "guo_element_counts": 4, "guo_powers_dbm": 5, "surface_places": "0.2,0.8",
}  # fmt: skip
MINE = """from irs_lib import paper

def mine(H, G, D, rng):
    return paper.algorithm_1(H, G, D, rng, V=3)
"""
WORSE = MINE.replace("paper.algorithm_1(H, G, D, rng, V=3)", "paper.random_phases(rng, len(G))")


@pytest.fixture(scope="module")
def installed(tmp_path_factory):
    folder = tmp_path_factory.mktemp("installed")
    flags = ["--no-deps", "--no-build-isolation", "--no-index", "--quiet", "--target", folder]
    subprocess.run([sys.executable, "-m", "pip", "install", *flags, ROOT], check=True)
    return folder


@pytest.fixture
def shell(installed, tmp_path, monkeypatch):
    """Runs a command in an empty folder, on the wheel, and with none of the variables that our own tests set."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PYTHONPATH", str(installed))
    monkeypatch.setenv("PATH", os.path.dirname(sys.executable), prepend=os.pathsep)

    def run(*words, status=0):
        plain = {name: value for name, value in os.environ.items() if not name.startswith(("PYTEST_", "IRS_", "MPL"))}
        done = subprocess.run(list(map(str, words)), env=plain, capture_output=True, text=True)
        assert done.returncode == status, done.stdout + done.stderr
        return done.stdout + done.stderr

    return run


@pytest.fixture
def rerun(shell, installed):
    def run(number, *flags, status=0, **parameters):
        (notebook,) = installed.glob(f"irs_lib/notebooks/{number}_*.ipynb")
        given = {name: value for name, value in SMALL.items() if name in accepted(cells.declared(notebook))}
        typed = [word for name, value in (given | parameters).items() for word in ("-p", name, value)]
        return shell("papermill", notebook, "run.ipynb", *typed, *flags, status=status)

    return run


@pytest.fixture
def check(shell):
    return lambda status=0, notebook="run.ipynb": shell("pytest", "--nbval", notebook, status=status)


def text_of(path):
    outputs = [each for cell in nbformat.read(path, 4).cells for each in cell.get("outputs", [])]
    return "\n".join(each.get("text") or each.get("data", {}).get("text/plain", "") for each in outputs)


@pytest.mark.parametrize("number", sorted(path.name[:2] for path in runner.notebooks()))
def test_every_notebook_passes_in_a_setting_that_is_not_stored(rerun, check, number):
    rerun(number)
    assert "not at the defaults" in text_of("run.ipynb")
    check()


@pytest.mark.parametrize("number", ["06", "07", "15"])
def test_a_change_to_nothing_but_a_users_method_fails_the_check(rerun, check, tmp_path, number):
    (tmp_path / "mine.py").write_text(MINE)
    rerun(number, methods="no-irs,allocation-rzf,mine.py:mine")
    check()
    (tmp_path / "mine.py").write_text(WORSE)
    assert "Cell outputs differ" in check(status=1)


@pytest.mark.parametrize("number", ["07", "15"])
def test_neither_workers_nor_a_checkpoint_nor_a_warning_shows(rerun, check, tmp_path, number):
    (tmp_path / "mine.py").write_text(MINE.replace("rng):", "rng, phase_bits=1):"))
    rerun(number, methods="allocation-rzf,sdr-textbook,mine.py:mine", jobs=2, checkpoint="kept.sqlite")
    assert "keeps its default phase_bits=1" in text_of("run.ipynb")
    check()
    (tmp_path / "kept.sqlite").unlink()
    check()


def test_a_default_overrides_the_set_up_under_nbval_too_and_papermill_may_inject_its_paths(rerun, check):
    rerun("07", "--inject-paths", setup="guo2020", num_antennas=8, methods="no-irs")
    check()
    assert '"num_antennas": 8' in Path("runs/data/fig3.json").read_text(encoding="utf-8")


def test_a_notebook_that_is_saved_after_an_edit_and_a_second_run_all_passes(shell, check):
    notebook = nbformat.read(*runner.notebooks(["07"]), 4)
    parameters = notebook.cells[1]
    client = NotebookClient(notebook, kernel_name="python3")
    with client.setup_kernel():
        for trials in (2, 3):
            parameters.source = edited(parameters.source, trials=trials, element_counts=[4, 8], methods=["vote"])
            for index, cell in enumerate(notebook.cells):
                client.execute_cell(cell, index)
    nbformat.write(notebook, "run.ipynb")
    check()


def test_the_command_shows_progress_and_keeps_it_out_of_its_notebooks(shell, check, installed):
    small = ["--trials", 2, "--jobs", 1, "-p", "element_counts", 4, "-p", "methods", "vote"]
    assert "100%" in shell("env", "IRS_PROGRESS=bar", installed / "bin/irs", "reproduce", "07", *small)
    check(notebook="runs/notebooks/07_fig3_elements.ipynb")


def test_a_method_that_exits_fails_the_run_by_name(shell, rerun, installed, tmp_path):
    (tmp_path / "mine.py").write_text("import sys\n\ndef quitter(H, G, D, rng):\n    sys.exit()\n")
    small = ["--trials", 2, "--jobs", 1, "-p", "methods", "mine.py:quitter"]
    said = shell(installed / "bin/irs", "reproduce", "15", *small, status=1)
    assert re.search(r"'quitter'.*(sys\.exit|SystemExit)|(sys\.exit|SystemExit).*'quitter'", said)
    assert "Figures, data" not in said
    assert "'quitter'" in rerun("15", methods="mine.py:quitter", status=1)


def test_the_manuals_job_passes_in_a_new_repository_until_the_method_changes(shell, tmp_path):
    """Only the lines that would download packages are left out."""
    page = (ROOT / "docs/regression-tests.md").read_text(encoding="utf-8")
    recipe, workflow = re.findall(r"(?ms)^```\w+\n(.*?)^```", page)
    steps = [step["run"] for step in yaml.safe_load(workflow)["jobs"]["check"]["steps"] if "run" in step]
    job = "\n".join(step for step in steps if not step.startswith("pip install"))
    recipe = re.sub(r"(?m)^pip install.*", "", recipe).replace("pip wheel", "pip wheel --no-build-isolation")
    (tmp_path / "mine.py").write_text(MINE)
    shell("git", "init")
    shell("bash", "-ec", recipe.replace("PLACE", f'"{ROOT}"'))
    shell("git", "checkout-index", "--all", "--prefix=clone/")
    shell("bash", "-ec", f"cd clone\n{job}")
    (tmp_path / "clone/mine.py").write_text(WORSE)
    shell("bash", "-ec", f"cd clone\n{job}", status=1)
