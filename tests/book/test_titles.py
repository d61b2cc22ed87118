"""A title states what its figure shows, whatever the notebook's globals hold."""

import ast
from dataclasses import replace

import pytest
from helpers import CELL
from live import cells_of

import irs_lib as irs
from irs_lib.book import catalogue, runner

GUO = irs.load_setup("guo2020")
PAPER = irs.Scenario()


@pytest.mark.parametrize(
    ("source", "methods", "axes", "title"),
    [
        (PAPER, "allocation-rzf", {"power_dbm": [0, 10]}, "M = 8, K = 4, N = 100, V = 5"),
        (GUO, "no-irs", {"power_dbm": -5, "num_elements": [4, 8]}, "M = 4, K = 4, P = −5 dBm (guo2020)"),
        (PAPER, "random", {"num_elements": 7, "phase_bits": 2}, "M = 8, K = 4, N = 7, P = 30 dBm, 2-bit phases"),
        (
            PAPER,
            "random",
            {"rician_factor": 3, "phase_bits": [2, None]},
            "M = 8, K = 4, N = 100, P = 30 dBm (rician_factor = 3)",
        ),
        (PAPER, "random", {"objective": irs.LeastPower(10), "num_users": [2, 3]}, "M = 8, N = 100, SINR 10 dB"),
        (PAPER, catalogue.curves(["textbook"], PAPER, 2), {}, "M = 8, K = 4, N = 100, P = 30 dBm, V = 2"),
        (
            irs.Scenario(3, 5, 2).draw(2),
            "random",
            {"estimation_nmse": 0.1},
            "M = 3, K = 2, N = 5, P = 30 dBm, NMSE 0.1",
        ),
    ],
)
def test_a_title_states_what_is_fixed_in_its_study(start, source, methods, axes, title):
    study = irs.Study(source, methods, **axes)
    assert start(CELL).title("Rate", of=study, stating="M K N P V") == f"Rate: {title}"


def test_a_title_of_several_scenarios_states_what_they_share(start):
    shown = [replace(GUO, num_users=2, num_elements=count) for count in (4, 8)]
    assert start(CELL).title("Rate", of=shown) == "Rate (guo2020, K = 2)"


def test_only_the_notebooks_own_size_goes_unsaid(start):
    run = start(CELL)
    assert [run.title("Rate", of=irs.Scenario(num_elements=count)) for count in (32, 33)] == ["Rate", "Rate (N = 33)"]


def test_a_table_is_no_source_of_a_title(start):
    with pytest.raises(TypeError, match="a title is of a Study, a Scenario or a list of those, got DataFrame"):
        start(CELL).title("Rate", of=irs.sweep(PAPER, "no-irs", 1, progress=False))


@pytest.mark.parametrize("number", [path.name[:2] for path in runner.notebooks()])
def test_every_title_in_a_notebook_says_what_it_is_of(number):
    code = "\n".join(cell.source for cell in cells_of(number))
    calls = [node for node in ast.walk(ast.parse(code)) if isinstance(node, ast.Call)]
    for call in calls:
        if ast.unparse(call.func) == "run.title":
            assert "of" in [keyword.arg for keyword in call.keywords], ast.unparse(call)
