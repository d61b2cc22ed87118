"""A title states what its figure shows, whatever the notebook's globals hold."""

import ast
import math
import warnings
from dataclasses import replace
from functools import partial
from pathlib import Path

import pytest
from helpers import CELL, injected
from live import cells_of, sources

import irs_lib as irs
from irs_lib import paper
from irs_lib.book import catalogue, runner
from irs_lib.book.titles import caption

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


@pytest.mark.parametrize(
    ("scenario", "axes", "lines"),
    [
        (PAPER, {}, []),
        (
            irs.Scenario(rician_factor=10, direct_loss_db=[0, 0, 0, math.inf]),
            {"objective": irs.SumRate([1, 1, 2, 0.5])},
            [
                "weights (1, 1, 2, 0.5), 3 draws",
                "Rician factor (linear): 10",
                "Extra loss on the direct link (dB): (0, 0, 0, ∞)",
            ],
        ),
        (irs.Scenario(correlated=True), {}, ["Correlated fading"]),
        (replace(GUO, user_spread_m=2), {}, ["Set-up: guo2020", "Radius of the users' disc (m): 2"]),
        (irs.Scenario(rician_factor=10), {"rician_factor": [1, 2], "objective": irs.SumRate()}, []),
    ],
)
def test_a_caption_states_what_differs_from_the_papers_setting(scenario, axes, lines):
    assert caption(irs.Study(scenario, "no-irs", 3, **axes)).splitlines()[1:] == lines


@pytest.fixture
def copy_of_paper(tmp_path):
    text = Path(paper.__file__).read_text(encoding="utf-8")
    asking = "def asking(H, G, D, rng, *, V):\n    return algorithm_1(H, G, D, rng, V=V)\n"
    (tmp_path / "my_paper.py").write_text(f"{text}\n\n{asking}", encoding="utf-8")
    return tmp_path / "my_paper.py"


@pytest.mark.parametrize("iterations", [1, 5])
def test_a_function_that_asks_for_v_gets_the_runs(start, copy_of_paper, iterations):
    methods = ["allocation-rzf", f"{copy_of_paper}:asking"]
    given = injected(methods=methods, num_iterations=iterations, trials=3, element_counts=[8, 12])
    with warnings.catch_warnings(action="error"):
        run = start(sources("07")[0], given)
        study = run.study("fig3")
    rates = study.run(1, progress=False).pivot(index=["num_elements", "trial"], columns="method", values="min_rate")
    assert list(rates["asking"]) == pytest.approx(list(rates["allocation-rzf"]))
    assert run.title("Rate", of=study, stating="V") == f"Rate: V = {iterations}"


def test_a_copy_that_keeps_its_own_v_is_warned_of_and_the_title_claims_none(start, copy_of_paper):
    methods = ["allocation-rzf", f"{copy_of_paper}:algorithm_1"]
    with pytest.warns(UserWarning, match="'algorithm_1' keeps its default V=5, while Algorithm 1 runs V=1"):
        study = irs.Study(PAPER, catalogue.curves(methods, PAPER, 1))
    assert start(CELL).title("Rate", of=study, stating="K V") == "Rate: K = 4"
    chosen = [partial(paper.algorithm_1, V=3), irs.Method("three", paper.algorithm_1, options={"V": 3})]
    with warnings.catch_warnings(action="error"):
        assert [each.all_options()["V"] for each in catalogue.curves([*chosen, methods[1]], PAPER, 5)] == [3, 3, 5]


def test_a_channel_may_be_called_v():
    def turned(U, V, D, rng):
        return paper.random_phases(rng, len(V))

    def batched(problem, V):
        return irs.METHODS["allocation-rzf"].with_options(iterations=V).run(problem)

    study = irs.Study(PAPER, catalogue.curves([turned, batched], PAPER, 2))
    assert [each.options for each in study.methods] == [{}, {"V": 2}]
