"""Notebook 15: the functions that it defines, and what a researcher gets from it."""

import ast
import io
import json
import re
from dataclasses import replace
from itertools import pairwise
from types import SimpleNamespace

import nbformat
import numpy as np
import pandas as pd
import pytest
from helpers import FIXTURES, injected
from live import sources

import irs_lib as irs
from irs_lib import paper
from irs_lib.book import paths, plots

CELLS = nbformat.read(paths.NOTEBOOKS / "15_your_next_paper.ipynb", 4).cells
SITE = {"bs_position_m": (10, 0, 25), "irs_position_m": (50, 10, 5), "user_positions_m": [(110, -5), (110, 5)]}


def function(name, **names):
    statements = [each for cell in CELLS if cell.cell_type == "code" for each in ast.parse(cell.source).body]
    (definition,) = [each for each in statements if getattr(each, "name", "") == name]
    namespace = {"np": np, "irs": irs, "paper": paper, "replace": replace, **names}
    exec(ast.unparse(definition), namespace)
    return namespace[name]


def test_a_placed_surface_keeps_its_height_and_its_distance_to_the_side():
    scenario = irs.Scenario(num_users=2, **SITE)
    x_m, moved = function("slid", scenario=scenario)(0.25)
    assert (x_m, moved) == (25, replace(scenario, irs_position_m=(35, 10, 5)))


def test_distances_follow_the_map_that_they_make():
    scenario = irs.Scenario(bs_irs_distance_m=50, irs_ue_distance_m=50, bs_ue_distance_m=80, user_spread_m=5)
    x_m, moved = function("slid", scenario=scenario)(1)  # the surface stands 30 m to the side of the line
    assert (x_m, moved.bs_irs_distance_m) == pytest.approx((80, np.hypot(80, 30)))
    assert moved.irs_ue_distance_m == pytest.approx([30] * 4)
    assert (moved.bs_ue_distance_m, moved.user_spread_m) == (80, 5)


def test_distances_with_no_map_keep_the_length_of_the_reflected_path():
    scenario = irs.Scenario(num_users=2, irs_ue_distance_m=[10, 30], bs_ue_distance_m=500)
    x_m, moved = function("slid", scenario=scenario)(0.5)
    assert (x_m, moved.bs_irs_distance_m, moved.irs_ue_distance_m) == (60, 60, (30, 90))


@pytest.mark.parametrize("surface_m", [(20, 0, 3), (0, 0, 3)])
def test_users_centred_on_the_base_station_still_give_the_surface_a_line(surface_m):
    scenario = irs.Scenario(bs_position_m=(0, 0, 8), irs_position_m=surface_m, user_positions_m=(0, 0, 1))
    slid = function("slid", scenario=scenario)
    assert 0 < slid(0.2)[1].irs_position_m[0] < slid(0.8)[1].irs_position_m[0]


def test_the_file_for_pgfplots_has_each_mean_and_half_width():
    written = {}
    rows = [("a-b", 0, 0, 1.0), ("a-b", 0, 1, 3.0), ("c", 5, 0, 4.0), ("c", 5, 1, 4.0)]
    table = pd.DataFrame(rows, columns=["method", "power_dbm", "trial", "min_rate"])
    function("write_for_pgfplots", run=SimpleNamespace(write=written.__setitem__))(table, "power_dbm", "f")
    columns = pd.read_csv(io.StringIO(written["tables/f.dat"]), sep=" ", index_col="power_dbm")
    assert list(columns) == ["a-b_mean", "c_mean", "a-b_error", "c_error"]
    student_95 = np.tan(np.pi * 0.475)  # with one degree of freedom
    np.testing.assert_allclose(columns, [[2, np.nan, student_95, np.nan], [np.nan, 4, np.nan, 0]], rtol=1e-5)


def test_the_example_is_algorithm_1_when_there_is_one_user():
    channels = irs.Scenario(3, 6, 1).draw(2)
    example, algorithm_1 = (irs.solve(channels, each).reflection for each in (function("mine"), "allocation-rzf"))
    np.testing.assert_allclose(example, algorithm_1, atol=1e-9)


QUICK = {
    "trials": 4, "timed_trials": 1, "jobs": 1, "num_elements": 6, "element_counts": [4, 6], "powers_dbm": [-10, 0],
    "surface_places": [0.5],
}  # fmt: skip
FEW = {"methods": ["no-irs", "allocation-rzf"], "leave_out": ["joint", "upper-bound", "position"]}
THEIRS = "def mine(H, G, D, rng):\n    return paper.random_phases(rng, len(G))\n"
NOTE_LEGENDS = """
legends = {}
def show(figure, name):
    (legend,) = figure.legends
    legends[name.removeprefix("next_paper_")] = [text.get_text() for text in [legend.get_title(), *legend.texts]]
"""


def run_all(kernel, edit=lambda source: source, **parameters):
    """Run All after an `edit` of the cells. Returns each figure's caption and legend, and all that was warned of."""
    first, *rest = sources("15")
    warned = ""
    for source in [first, injected(**QUICK | parameters), *map(edit, rest)]:
        warned += kernel.run(source).warned
        if "def show(" in source:
            kernel.run(NOTE_LEGENDS)
    return kernel.value("legends"), warned


def with_method(cell):
    return lambda source: cell if source.startswith("def mine(") else source


def cell_with(text):
    (source,) = [source for source in sources("15") if text in source]
    return source


LUCKY = THEIRS + 'proposed = irs.Method("mine", mine, label="Lucky", version="code")'
FIGURES = ["convergence", "power", "elements", "position", "distribution", "time"]


@pytest.mark.long
def test_each_figures_cell_shows_the_method_as_it_is_now(kernel, tmp_path):
    theirs = irs.solve(irs.Scenario(num_elements=6).draw(4), lambda H, G, D, rng: paper.random_phases(rng, 6), -10)
    run_all(kernel, **FEW | {"leave_out": ["joint", "upper-bound"]})
    kernel.run(LUCKY, *(cell_with(f'"next_paper_{name}")') for name in reversed(FIGURES)))
    assert {name: texts[1] for name, texts in kernel.value("legends").items()} == {
        **dict.fromkeys(FIGURES, "Lucky"),
        "convergence": f"Lucky: {theirs.min_rate.mean():.2f}, final rate only",
    }
    for name in ("power", "elements", "point"):
        table, _ = irs.load_results(tmp_path / f"runs/data/next_paper_{name}.csv")
        saved = table.query("method == 'mine' and power_dbm == -10 and num_elements == 6")
        assert list(saved.min_rate) == pytest.approx(theirs.min_rate)
    assert f"Lucky & {theirs.min_rate.mean():.2f} " in (tmp_path / "runs/tables/next_paper.tex").read_text("utf-8")


@pytest.mark.long
def test_a_method_that_is_not_named_is_never_replaced_by_an_earlier_one(kernel):
    parameters, set_up, example, naming, *_ = sources("15")
    unnamed = LUCKY.replace("proposed =", "ours =")
    kernel.run(parameters, set_up, example, naming, unnamed)
    assert "holds an older `mine`" in kernel.attempt("your_methods()").error
    kernel.run("from functools import partial; proposed = partial(mine)", unnamed)
    assert "holds an older `mine`" in kernel.attempt("your_methods()").error
    kernel.run(parameters, set_up, unnamed)
    assert "No method is named" in kernel.attempt(naming).error


NETWORK = """class Network:
    def __call__(self, H, G, D, rng):
        return paper.random_phases(rng, len(G))
"""


@pytest.mark.long
@pytest.mark.parametrize(
    ("cell", "labels"),
    [
        ("from functools import partial\nproposed = partial(paper.algorithm_1, V=2)", ["algorithm_1"]),
        (f'{NETWORK}proposed = irs.Method("net", Network(), label="Network")', ["Network"]),
        ("import mine\nproposed = mine.mine", ["mine"]),
        (f"{LUCKY}\nproposed = [proposed, paper.algorithm_1]", ["Lucky", "algorithm_1"]),
    ],
    ids=["partial", "object", "module", "list"],
)
def test_any_kind_of_method_can_be_named(kernel, tmp_path, cell, labels):
    (tmp_path / "mine.py").write_text(f"from irs_lib import paper\n{THEIRS}")
    kernel.run(f"import sys; sys.modules.pop('mine', None); sys.path.insert(0, {str(tmp_path)!r})")
    legends, warned = run_all(kernel, with_method(cell), **FEW)
    kernel.run("sys.path.pop(0); sys.modules.pop('mine', None)")
    assert (legends["power"][1], warned) == (labels[0], "")
    assert set(legends["power"][1:]) == {*labels, "No-IRS", "Algorithm 1, RZF"}


@pytest.mark.long
def test_retrained_weights_reach_every_section_and_the_latex_table(kernel, tmp_path):
    weighed = "def mine(H, G, D, rng):\n    return np.exp(1j * np.loadtxt('weights.txt') * np.arange(len(G)))\n"
    cell = with_method(weighed + 'proposed = irs.Method("mine", mine, version="code")')
    setting = FEW | {"leave_out": ["joint", "upper-bound"]}
    kernel.run("from irs_lib.book import paths; data = paths.DATA; paths.DATA = data.cwd() / 'first/data'")
    try:
        for weight, out_dir, use_stored in [("1", "first", False), ("2", "reused", True), ("2", "fresh", False)]:
            (tmp_path / "weights.txt").write_text(weight)
            run_all(kernel, cell, **setting, out_dir=out_dir, use_stored=use_stored)
    finally:
        kernel.run("paths.DATA = data")

    def numbers(out_dir):
        table = (tmp_path / out_dir / "tables/next_paper.tex").read_text("utf-8")
        return re.sub(r"& [\d.]+ \\\\", "", table), (tmp_path / out_dir / "tables/next_paper_position.dat").read_text()

    assert all(old != new == fresh for old, new, fresh in zip(*map(numbers, ["first", "reused", "fresh"]), strict=True))


@pytest.mark.long
def test_the_notebooks_own_route_through_a_file_works_as_written(kernel, tmp_path):
    (route,) = re.findall(r"\*\*Use a file.*\n.*", "\n".join(cell.source for cell in CELLS))
    file, *imports, name, _ = re.findall(r"`(.+?)`", route.replace("`irs`", ""))
    (tmp_path / file).write_text("\n".join([*imports, sources("15")[2].replace("Proposed", "From a file")]))
    legends, _ = run_all(kernel, **FEW | {"methods": ["allocation-rzf", name.strip('"')]})
    assert legends["power"][1:] == ["From a file", "Algorithm 1, RZF"]


@pytest.mark.long
def test_each_line_of_the_convergence_figure_ends_where_its_method_did(kernel, tmp_path):
    legends, _ = run_all(kernel, power_dbm=30, direct_loss_db=60, leave_out=["position"])
    caption, *labels = legends["convergence"]
    assert caption.endswith("4 draws\nExtra loss on the direct link (dB): 60")
    means = kernel.value("at_point.groupby('method').min_rate.mean().to_dict()")
    assert sorted(label.partition(": ")[2].split()[0] for label in labels) == sorted(f"{m:.2f}" for m in means.values())
    assert labels[0] == f"Proposed: {means['mine']:.2f} after 5"
    kernel.run("(axes,) = convergence_figure(progress, convergence_study).axes")
    ends = kernel.value("{line.get_gid(): line.get_xydata()[-1].tolist() for line in axes.lines}")
    assert {name: y for name, (_, y) in ends.items()} == pytest.approx(means, abs=1e-6)
    assert ends["mine"][0] == ends["allocation-rzf"][0] == 5 < 15 < ends["path-following-converged"][0]
    markers = kernel.value("{line.get_gid(): line.get_markevery() for line in axes.lines}")
    assert (markers["mine"][-1], markers["no-irs"]) == (5, [])
    columns = pd.read_csv(tmp_path / "runs/tables/next_paper_convergence.dat", sep=" ", index_col="iteration")
    assert columns.mine_mean.last_valid_index() == 5


@pytest.mark.parametrize("last", [30, 120, 999, 2000, 30_000])
def test_the_ticks_of_a_long_convergence_stay_apart(last):
    progress = pd.DataFrame({"method": "vote", "iteration": range(last + 1), "trial": 0, "min_rate": 1.0})
    progress.attrs["last_iteration"] = {"vote": last}
    draw = function("convergence_figure", plots=plots, style_of=lambda *_: {})
    figure = draw(progress, irs.Study(irs.Scenario(), "vote", 1))
    figure.draw_without_rendering()
    boxes = [label.get_window_extent() for label in figure.axes[0].get_xticklabels()]
    assert all(left.x1 + 2 < right.x0 for left, right in pairwise(boxes))


@pytest.mark.long
def test_captions_follow_the_scenario_that_was_studied(kernel):
    def edit(source):
        return source.replace("scenario = run.scenario", 'scenario = irs.load_setup("guo2020")')

    legends, _ = run_all(kernel, edit, **FEW, phase_bits=2)
    assert legends["power"][0] == "$M$ = 4, $K$ = 4, $N$ = 100, 2-bit phases, 4 draws\nSet-up: guo2020"


@pytest.mark.long
def test_the_sum_rate_has_its_own_benchmark_and_no_bound(kernel):
    setting = {"objective": "sum-rate", "weights": "1,2,3,4", "estimation_nmse": 0.01, "leave_out": "position"}
    legends, warned = run_all(kernel, **setting)
    assert set(legends["power"][1:]) == {"Proposed", "WMMSE", "Joint ascent", "Algorithm 1, RZF", "No-IRS"}
    assert "no fair benchmark" not in warned
    axes = {"objective": irs.SumRate([1, 2, 3, 4]), "estimation_nmse": 0.01, "power_dbm": -10}
    expected = irs.sweep(irs.Scenario(num_elements=6), "wmmse", 4, jobs=1, progress=False, **axes).sum_rate
    assert kernel.value("at_point[at_point.method == 'wmmse'].sum_rate.tolist()") == pytest.approx(expected)
    _, warned = run_all(kernel, **setting, methods=["sdr-eased"])
    assert "'sdr-eased' chooses its phases for the min-rate" in warned


@pytest.mark.long
def test_under_least_power_a_lead_is_a_saving(kernel):
    legends, _ = run_all(kernel, objective="least-power", methods=["no-irs"], sinrs_db=[0, 5], leave_out="position")
    assert "convergence" not in legends
    assert "Lower bound" in legends["power"]
    leads = kernel.value("summary.iloc[:, 1].to_dict()")
    assert not leads["No-IRS"].startswith("−")
    assert leads["Lower bound"].startswith("−")


@pytest.mark.long
@pytest.mark.parametrize(
    ("release", "own_cell", "label"),
    [("1.3", "objective = weights = 'variables of my own'", "Compromise"), ("1.4", "", "Proposed")],
)
def test_a_released_copy_gives_the_numbers_that_it_gave(kernel, tmp_path, release, own_cell, label):
    first, *rest = json.loads((FIXTURES / f"notebook_15_{release}.json").read_text(encoding="utf-8"))
    kernel.run(first, own_cell, injected(**QUICK, use_stored=False), *rest)
    now, _ = irs.load_results(tmp_path / "runs/data/next_paper_power.csv")
    then, _ = irs.load_results(FIXTURES / f"results_{release}_notebook_15.csv")
    is_mended = now.method.str.endswith("-converged")
    is_same = ~is_mended & (now.method != "upper-bound")
    pd.testing.assert_frame_equal(now[is_same], then[is_same], atol=2e-3)
    assert (now.min_rate > then.min_rate - 2e-3)[is_mended].all()
    assert label in (tmp_path / "runs/tables/next_paper.tex").read_text(encoding="utf-8")


@pytest.mark.long
def test_a_variant_of_ours_is_a_benchmark(kernel):
    def edit(source):
        return source.replace(
            "run = Run(", 'methods = [irs.variant("allocation-rzf", "once", iterations=1)]\nrun = Run('
        )

    legends, _ = run_all(kernel, edit, **FEW)
    assert legends["power"][1:] == ["Proposed", "once"]
