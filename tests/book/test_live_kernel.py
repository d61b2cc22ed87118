"""A reader at work in JupyterLab: editing the parameters, adding cells, and running cells out of order."""

import json
import re
import runpy

import nbconvert
import nbformat
import pytest
from helpers import FIXTURES, injected
from live import edited, sources

import irs_lib as irs
from irs_lib.book import cells, runner

pytestmark = pytest.mark.xdist_group("live")
RELEASED = json.loads((FIXTURES / "first_cells.json").read_text(encoding="utf-8"))  # by "release/number"
QUICK = 'trials: int = 5\njobs: int = 1\nmethods = ["no-irs", "allocation-rzf"]\npowers_dbm = [30]'


@pytest.mark.long
def test_a_second_cell_of_parameters_adds_to_the_first(kernel, tmp_path):
    parameters, *rest = sources("06")
    kernel.run(edited(parameters, num_users=2, setup="guo2020"), QUICK, *rest)
    table, record = irs.load_results(tmp_path / "runs/data/fig2.csv")
    scenario = irs.Scenario(**vars(irs.load_setup("guo2020")) | {"num_users": 2})
    assert table.min_rate.tail(5).tolist() == pytest.approx(irs.solve(scenario.draw(5)).min_rate)
    assert record["settings"]["setup"] == "guo2020, K = 2"


@pytest.mark.parametrize("copy", ["1.0/06", "1.1/06", "1.2/06"])
def test_both_cells_count_in_a_released_copy(kernel, copy):
    parameters, set_up = RELEASED[copy]
    has_set_ups = not copy.startswith("1.0")
    changes = {"num_users": 2, "setup": "guo2020"} if has_set_ups else {"num_users": 2}
    kernel.run(edited(parameters, **changes), "trials: int = 5\njobs: int = 1", set_up)
    assert kernel.value("(run.scenario.num_users, run.how['jobs'], run.study('fig2').trials)") == (2, 1, 5)
    assert kernel.value("(run.scenario.num_antennas, num_antennas)") == ((4, 4) if has_set_ups else (8, 8))


@pytest.mark.parametrize("first_cells", [sources("03")[:2], RELEASED["1.2/03"]], ids=["today", "1.2"])
def test_a_field_in_a_cell_of_its_own_is_used(kernel, first_cells):
    parameters, set_up = first_cells
    assert "rician_factor=10" in kernel.run(parameters, "rician_factor = 10", set_up).text
    assert kernel.value("run.scenario.rician_factor") == 10


def test_a_line_that_is_commented_out_stops_the_run(kernel):
    parameters, set_up, *_ = sources("06")
    kernel.run(edited(parameters, num_users=2), set_up, parameters.replace("\nnum_users", "\n# num_users"))
    assert "num_users still has the value from a line that is no longer" in kernel.attempt(set_up).error
    for _ in range(2):
        assert kernel.run("globals().pop('num_users');", set_up, set_up).text == ""
        assert kernel.value("(num_users, run.scenario.num_users)") == (4, 4)


def test_in_a_released_copy_the_title_then_fits_the_data(kernel):
    parameters, set_up = RELEASED["1.2/06"]
    kernel.run(edited(parameters, num_users=2), set_up, parameters.replace("\nnum_users", "\n# num_users"), set_up)
    assert kernel.value("(num_users, run.scenario.num_users)") == (2, 2)


@pytest.mark.parametrize("first_cells", [sources("06")[:2], RELEASED["1.1/06"]], ids=["today", "1.1"])
@pytest.mark.parametrize(
    ("right", "wrong"), [("seed", "sede"), ("setup", "steup"), ("trials", "trails"), ("num_users", "nusers")]
)
def test_a_mistyped_name_stops_with_the_right_one(kernel, first_cells, right, wrong):
    parameters, set_up = first_cells
    kernel.run(re.sub(f"(?m)^{right}:", f"{wrong}:", parameters))
    assert f"unknown parameter '{wrong}'. Did you mean '{right}'?" in kernel.attempt(set_up).error


def test_renaming_or_removing_any_line_stops_and_names_it(kernel):
    parameters, set_up, *_ = sources("06")
    kernel.run(parameters, set_up)  # every name now has an old value to fall back on
    for name in cells.shipped_defaults("06"):
        kernel.run(parameters.replace(f"\n{name}:", f"\n{name}_:"))
        assert f"'{name}_'. Did you mean '{name}'?" in kernel.attempt(set_up).error
        kernel.run(re.sub(f"\n{name}:.*", "", parameters))
        assert f"{name} still has the value" in kernel.attempt(set_up).error


@pytest.mark.parametrize("first_cells", [sources("07")[:2], RELEASED["1.2/07"]], ids=["today", "1.2"])
def test_a_set_up_counts_under_run_and_in_the_exported_script(kernel, tmp_path, monkeypatch, first_cells):
    parameters, set_up = first_cells
    notebook = nbformat.read(*runner.notebooks(["07"]), 4)
    notebook.cells = [nbformat.v4.new_code_cell(each) for each in (edited(parameters, setup="guo2020"), set_up)]
    nbformat.write(notebook, tmp_path / "mine.ipynb")
    kernel.run("%run mine.ipynb")
    assert kernel.value("(run.scenario.num_antennas, num_antennas, power_dbm)") == (4, 4, 5)

    script, resources = nbconvert.ScriptExporter().from_notebook_node(notebook)
    assert resources["output_extension"] == ".py"
    monkeypatch.chdir(tmp_path)
    (tmp_path / "mine.py").write_text(script, encoding="utf-8")
    found = runpy.run_path("mine.py")
    assert (found["run"].scenario, found["power_dbm"]) == (irs.load_setup("guo2020"), 5)


@pytest.mark.parametrize("first_cells", [sources("06")[:2], RELEASED["1.2/06"]], ids=["today", "1.2"])
def test_the_readers_own_annotated_variables_have_no_effect(kernel, first_cells):
    own = "import numpy as np\ndirect: np.ndarray = np.ones(2)\ncascade: np.ndarray = np.ones(3)"
    assert kernel.run(*first_cells, own, "print(run.title('Rate'))") == ("Rate\n", "", "")
    assert kernel.run(*first_cells) == ("", "", "")


def test_a_power_added_to_notebook_02_is_used_or_named(kernel):
    parameters, *rest = sources("02")
    strengths = []
    for added in ["", "\npower_dbm = 0"]:
        kernel.run(parameters + added, *rest[:2])
        strengths.append(kernel.value("float(abs(D).max())"))
    assert strengths[0] / strengths[1] == pytest.approx(10**1.5)


def test_a_released_copy_that_fixes_the_power_refuses_another(kernel):
    parameters, set_up = RELEASED["1.2/02"]
    result = kernel.run(f"{parameters}\npower_dbm = 0", set_up)
    assert (result.text, result.warned) == ("", "This notebook does not use power_dbm.\n")


def test_a_copy_from_1_1_may_keep_variables_in_its_first_cell(kernel):
    parameters, set_up = RELEASED["1.1/06"]
    assert kernel.run(f"{parameters}\nseeds = [1, 2]\nmethod = 'vote'", set_up) == ("", "", "")
    assert kernel.run("for seed in seeds: print(run.title('Rate'))").text == "Rate\nRate\n"
    assert len(kernel.value("[each.name for each in run.study('fig2').methods]")) == 11


def test_a_copy_from_1_0_refuses_a_field_that_it_would_ignore(kernel):
    parameters, set_up = RELEASED["1.0/06"]
    kernel.run(parameters, injected(bs_ue_distance_m=150))
    assert "unknown parameter 'bs_ue_distance_m'" in kernel.attempt(set_up).error


def test_a_copy_excuses_a_failed_check_in_another_setting_but_not_on_fewer_draws(kernel):
    parameters, set_up = RELEASED["1.2/03"]
    kernel.run(parameters, injected(trials=20), set_up)
    assert "AssertionError" in kernel.attempt("run.compare('φ', ours=[1], library=[2])").error
    kernel.run(parameters, injected(num_antennas=1), set_up)
    assert "the two sides differ" in kernel.run("run.compare('φ', ours=[1], library=[2])").warned


@pytest.mark.parametrize("copy", RELEASED)
def test_every_released_copy_is_known_to_be_at_its_defaults(copy, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    namespace = {}
    exec("\n".join(RELEASED[copy]), namespace)
    assert (namespace["run"].changed, namespace["run"].setup, *capsys.readouterr()) == ({}, "", "", "")


def test_a_variable_called_in_does_no_harm(kernel):
    parameters, set_up, *_ = sources("06")
    kernel.run(edited(parameters, setup="guo2020"), "import numpy as np\nIn = np.eye(4)\nnum_antennas = 8", set_up)
    assert kernel.value("run.scenario.num_antennas") == 8
    kernel.run(*RELEASED["1.2/06"])


@pytest.mark.parametrize(
    ("cell", "expected"),
    [
        ("%%time\nnum_antennas = 8", 8),
        ("%time num_antennas = 8", 8),
        ("%%capture\n%time 1\nnum_antennas = 8", 8),
        ("%%timeit -n1 -r1\nnum_antennas = 8", 4),  # which Python keeps to itself
    ],
)
def test_a_default_that_is_set_under_a_magic_overrides_the_set_up(kernel, cell, expected):
    parameters, set_up, *_ = sources("06")
    kernel.run(edited(parameters, setup="guo2020"), cell, set_up)
    assert kernel.value("run.scenario.num_antennas") == expected


@pytest.mark.parametrize("has_run", [False, True])
def test_a_colon_in_place_of_the_equals_sign_stops_the_run(kernel, has_run):
    parameters, set_up, *_ = sources("06")
    if has_run:
        kernel.run(parameters, set_up)
    for slipped in [[parameters.replace("num_users: int = 4", "num_users: 2")], [parameters, "num_users: 2"]]:
        kernel.run(*slipped)
        assert "Write `num_users = ...`" in kernel.attempt(set_up).error
    kernel.run("num_users = 2", set_up)
    assert kernel.value("run.scenario.num_users") == 2


@pytest.mark.parametrize("line", ["trails = 3", "xyz = 3", "trials = 'many'", "methods = ['sdp']"])
def test_a_mistyped_parameter_stops_in_one_line(kernel, line):
    parameters, set_up, *_ = sources("06")
    kernel.run(f"{parameters}\n{line}")
    (shown,) = kernel.client.execute_interactive(set_up, output_hook=lambda _: None)["content"]["traceback"]
    assert shown.startswith("Stopped: ")
    assert "\n" not in shown
    assert "bs_axis" not in shown


def test_the_first_open_cell_points_to_the_folded_one(kernel):
    assert "Run the parameters cell first" in kernel.attempt(sources("04")[1]).error
