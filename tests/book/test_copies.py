"""A reader's copy of a notebook outlives its release, and may have parameters of its own."""

import json

import numpy as np
import pytest
from helpers import CELL, FIXTURES, injected

from irs_lib.book import cells
from irs_lib.book.notebook import Run
from irs_lib.book.parameters import READERS

RELEASED = json.loads((FIXTURES / "first_cells.json").read_text(encoding="utf-8"))


@pytest.fixture
def later_release(start, monkeypatch):
    """Every notebook has gained the parameter `shadowing_db`."""
    recorded = {stem: defaults | {"shadowing_db": 4} for stem, defaults in cells.recorded().items()}
    monkeypatch.setattr(cells, "recorded", lambda: recorded)
    monkeypatch.setitem(READERS, "shadowing_db", READERS["power_dbm"])


@pytest.mark.usefixtures("later_release")
@pytest.mark.parametrize("has_history", [True, False])
@pytest.mark.parametrize("copy", [name for name in RELEASED if name.startswith(("1.3", "1.4"))])
def test_a_copy_runs_after_a_release_has_added_a_parameter(copy, has_history, capsys):
    namespace = {"_ih": list(RELEASED[copy])} if has_history else {}
    for source in [*RELEASED[copy], RELEASED[copy][1]]:
        exec(source, namespace)
    assert (namespace["shadowing_db"], namespace["run"].changed, *capsys.readouterr()) == (4, {}, "", "")


@pytest.mark.usefixtures("later_release")
def test_a_copy_keeps_its_own_variable_of_that_name(start, capsys):
    run = start(CELL, "shadowing_db = 'mine'")
    assert (start.namespace["shadowing_db"], run.changed) == ("mine", {})
    start.namespace["shadowing_db"] = "still mine"
    assert (run.title("Rate"), *capsys.readouterr()) == ("Rate", "", "")


@pytest.mark.usefixtures("later_release")
def test_a_copy_says_that_it_may_ignore_a_parameter_that_it_lacks(start, capsys):
    start(CELL, injected(shadowing_db=8))
    assert "has no line for shadowing_db" in capsys.readouterr().err


def test_a_parameter_with_no_line_follows_the_set_up_and_then_its_default(start):
    lacking = CELL.replace("num_elements: int = 32\n", "")
    for setup, expected in [("guo2020", 100), ("", 32)]:
        assert start(lacking, f"setup = {setup!r}").scenario.num_elements == start.namespace["num_elements"] == expected


def run_with_own(*sources, own=("step_size",)):
    namespace = {"_ih": list(sources)}
    exec("\n".join(sources), namespace)
    return Run(namespace, notebook="99", own=own), namespace


@pytest.mark.usefixtures("start")
def test_a_parameter_of_ones_own_is_taken_and_watched():
    run, namespace = run_with_own(f"{CELL}step_size = 0.1", injected(step_size=0.5, trials=3))
    assert (namespace["step_size"], run.changed, run.title("Rate")) == (0.5, {"trials": 3}, "Rate")
    namespace["step_size"] = np.ones(3)
    with pytest.raises(RuntimeError, match="step_size changed"):
        run.title("Rate")


@pytest.mark.usefixtures("later_release")
def test_a_parameter_of_ones_own_stays_so_when_a_release_takes_its_name():
    _, namespace = run_with_own(f"{CELL}shadowing_db = 'deep'", own=["shadowing_db"])
    assert namespace["shadowing_db"] == "deep"


@pytest.mark.usefixtures("start")
@pytest.mark.parametrize(
    ("line", "own", "message"),
    [
        ("step_size = 1", [], r"own=\['step_size'\]"),
        ("step_sise = 1", ["step_size"], "Did you mean 'step_size'"),
        ("", ["step_size"], "step_size has no value"),
        ("", ["trials"], "one of the library's"),
    ],
)
def test_a_slip_in_a_parameter_of_ones_own_stops_the_run(line, own, message):
    with pytest.raises(ValueError, match=message):
        run_with_own(CELL + line, own=own)


@pytest.mark.usefixtures("start")
def test_a_script_keeps_its_own_variables_with_the_names_of_later_parameters():
    namespace = {"trials": 3, "objective": len, "weights": "w.npy"}
    assert Run(namespace).changed == {"trials": 3}
    assert (namespace["objective"], namespace["weights"]) == (len, "w.npy")
