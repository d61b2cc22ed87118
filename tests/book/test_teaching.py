"""What the first notebooks teach with: the reader's functions, the visible checks and the diagrams."""

import ast

import nbformat
import numpy as np
import pytest
from matplotlib.colors import to_rgba
from matplotlib.figure import Figure

import irs_lib as irs
from irs_lib.book import diagrams
from irs_lib.book.agreement import compare
from irs_lib.book.paths import NOTEBOOKS


def functions(number, tag=None):
    """The name and text of each function that a notebook defines, in the cells with any `tag`."""
    cells = nbformat.read(min(NOTEBOOKS.glob(f"{number}_*.ipynb")), 4).cells
    return [
        (node.name, ast.get_source_segment(cell.source, node))
        for cell in cells
        if cell.cell_type == "code" and tag in (None, *cell.metadata.get("tags", []))
        for node in ast.parse(cell.source).body
        if isinstance(node, ast.FunctionDef)
    ]


def test_notebook_04_assembles_the_very_functions_of_02_and_03():
    recap = dict(functions("04", "recap"))
    assert list(recap) == ["gains", "weakness", "count", "select", "align"]
    for defined in (functions("02") + functions("03"), functions("04")):
        assert sorted(each for each in defined if each[0] in recap) == sorted(recap.items())


@pytest.mark.parametrize(
    "scenario",
    [
        irs.Scenario(4, 30, 3),
        irs.Scenario(1, 9, 2),
        irs.Scenario(2, 1, 4),
        irs.Scenario(4, 10, 3, direct_loss_db=np.inf),
    ],
)
def test_the_readers_stages_make_one_iteration_of_the_library(scenario):
    reader = {"np": np}
    exec("\n".join(text for _, text in functions("04", "recap")), reader)
    channels = scenario.draw(5)
    first, second = irs.solve(channels, "allocation-rzf", iterations=2, history=True).history
    for H, G, D, W, expected in zip(
        channels.bs_irs, channels.irs_ue, channels.direct, first.precoder, second.reflection, strict=True
    ):
        d, c = reader["gains"](H, G, D, W)
        alpha = reader["weakness"](d)
        owner = reader["select"](c, alpha, reader["count"](alpha, len(c)))
        np.testing.assert_allclose(reader["align"](d, c, owner), expected, atol=1e-9)


def test_a_comparison_shows_both_sides_without_their_rounding_error(capsys):
    compare("φ", ours=[1 - 1e-13j, -1e-14 + 0.5j], whole_sum=[1 + 0j, 0.5j])
    assert capsys.readouterr().out.splitlines() == [
        "φ: all 2 values agree to 1e-09",
        "  ours         1+0j  0+0.5j",
        "  whole sum    1+0j  0+0.5j",
    ]


@pytest.mark.parametrize("ours", [[1e-12, 2.1e-12], [1e-12, np.nan], [1e-12], 2e-12])
def test_a_comparison_stops_at_a_difference_however_small_the_units(ours):
    with pytest.raises(AssertionError, match="channels"):
        compare("channels", ours=ours, library=[1e-12, 2e-12])


def test_the_surface_frames_the_marked_elements():
    axes = Figure().subplots()
    diagrams.surface(axes, np.array([0, 1, 1, 0, 2]), marked=np.array([0, 1, 0, 0, 1], bool))
    assert [tuple(np.floor(frame.get_xy())) for frame in axes.patches] == [(1, 0), (1, 1)]


def test_ranked_gains_keep_each_element_with_its_owner():
    axes = Figure().subplots()
    diagrams.ranked_gains(axes, np.array([1.0, 3.0, 2.0]), np.array([-1, 0, 1]), user=1)
    colours = [to_rgba(diagrams.user_colour(0), 0.3), to_rgba(diagrams.user_colour(1)), to_rgba("0.7")]
    assert [(bar.get_height(), bar.get_facecolor()) for bar in axes.patches] == list(
        zip([3, 2, 1], colours, strict=True)
    )
