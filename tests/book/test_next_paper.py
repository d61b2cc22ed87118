"""The functions that notebook 15 defines: where it puts the surface, and what it writes for pgfplots."""

import ast
import io
from dataclasses import replace
from types import SimpleNamespace

import nbformat
import numpy as np
import pandas as pd
import pytest

import irs_lib as irs
from irs_lib import paper
from irs_lib.book import paths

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
    example, algorithm_1 = (irs.solve(channels, each).reflection for each in (function("compromise"), "allocation-rzf"))
    np.testing.assert_allclose(example, algorithm_1, atol=1e-9)
