"""What the first notebooks teach with: the visible checks and the diagrams."""

import numpy as np
import pytest
from matplotlib.colors import to_rgba
from matplotlib.figure import Figure

import irs_lib as irs
from irs_lib.book import diagrams
from irs_lib.book.agreement import compare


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


def test_a_comparison_says_which_side_is_not_finite():
    with pytest.raises(AssertionError, match="SINR: library holds a value that is not finite"):
        compare("SINR", ours=[1, 2], library=[1, np.inf])


def test_a_comparison_needs_two_sides():
    with pytest.raises(TypeError, match=r"two named arrays.*\['ours'\]"):
        compare("SINR", ours=[1, 2])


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


def test_the_floor_plan_shows_positions_from_above_with_the_users_box():
    places = {"bs_position_m": (0, 0, 25), "irs_position_m": (50, 10, 5), "user_positions_m": (60, 0, 1.5)}
    axes = Figure().subplots()
    diagrams.floor_plan(axes, irs.Scenario(num_users=1, **places, user_box_m=(20, 10)))
    drawn = {line.get_label(): line.get_xydata()[0].tolist() for line in axes.lines}
    assert (drawn["base station"], drawn["surface"]) == ([0, 0], [50, 10])
    box = axes.patches[-1].get_bbox()
    assert box.bounds == (50, -5, 20, 10)
    assert box.contains(*drawn["user 1"])
