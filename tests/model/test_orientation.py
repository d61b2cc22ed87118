"""Which way the surface and the antennas face."""

import itertools
from dataclasses import replace

import numpy as np
import pytest

import irs_lib as irs

POINTS = {
    "bs_position_m": np.array([0, 3, 25]),
    "irs_position_m": np.array([50, 10, 5]),
    "user_positions_m": np.array([(60, 0, 1.5), (41, -5, 2)]),
}
SITE = irs.Scenario(3, 12, 2, rician_factor=10, bs_ue_rician_factor=3, elements_per_row=4, correlated=True, **POINTS)


@pytest.mark.parametrize("order", list(itertools.permutations("xyz"))[1:])
def test_renaming_the_axes_of_a_site_and_of_its_arrays_changes_no_draw(order):
    new_name = dict(zip(order, "xyz", strict=True))
    moved = {name: point[..., ["xyz".index(axis) for axis in order]] for name, point in POINTS.items()}
    turned = replace(SITE, **moved, irs_plane=new_name["y"] + new_name["z"], bs_axis=new_name["x"])
    for link in ("bs_irs", "irs_ue", "direct"):
        np.testing.assert_allclose(getattr(turned.draw(2), link), getattr(SITE.draw(2), link), rtol=1e-9)
    assert not np.allclose(replace(SITE, **moved).draw(2).bs_irs, SITE.draw(2).bs_irs, rtol=0.1, atol=0)


def test_a_quarter_turn_of_a_site_with_its_arrays_changes_no_mean_rate():
    # The turn takes x to y and y to −x, so the rows run backwards and only the distribution of the draws is kept.
    site = irs.Scenario(
        4, 16, 2, rician_factor=30, bs_ue_rician_factor=30, elements_per_row=8, user_box_m=(2, 4),
        bs_position_m=(0, 0), irs_position_m=(50, 0), user_positions_m=[(45, 12), (35, -12)],
    )  # fmt: skip
    points = {"irs_position_m": (0, 50), "user_positions_m": [(-12, 45), (12, 35)], "user_box_m": (4, 2)}
    sites = site, replace(site, **points, irs_plane="xz", bs_axis="y"), replace(site, **points)
    first, turned, arrays_left_behind = (irs.solve(each.draw(300), "vote").min_rate for each in sites)
    standard_error = np.sqrt((first.var() + turned.var()) / 300)
    assert abs(turned.mean() - first.mean()) < 3 * standard_error
    assert abs(arrays_left_behind.mean() - first.mean()) > 10 * standard_error


def test_the_phases_of_a_line_of_sight_are_those_of_the_literal_distances():
    bs, surface = np.array([0.0, 0, 0]), np.array([3e6, 4e6, 2e6])  # in wavelengths, and far enough for plane waves
    site = irs.Scenario(
        3, 6, 1, rician_factor=np.inf, elements_per_row=3, irs_plane="zx", bs_axis="y",
        bs_position_m=bs, irs_position_m=surface, user_positions_m=(1, 1),
    )  # fmt: skip
    antennas = [bs + np.array([0, m / 2, 0]) for m in range(3)]
    elements = [surface + np.array([row / 4, 0, column / 4]) for row in range(2) for column in range(3)]
    literal = np.exp([[2j * np.pi * np.linalg.norm(each - antenna) for each in elements] for antenna in antennas])
    drawn = site.draw(1).bs_irs[0]
    np.testing.assert_allclose(drawn / drawn[0, 0], literal / literal[0, 0], atol=1e-4)


def test_the_defaults_stay_out_of_stored_settings():
    def stored(scenario):
        return irs.Study(scenario, ["no-irs"], 1).settings()["source"]

    assert not {"irs_plane", "bs_axis"} & set(stored(SITE))
    assert stored(replace(SITE, irs_plane="xz", bs_axis="y")) == stored(SITE) | {"irs_plane": "xz", "bs_axis": "y"}


@pytest.mark.parametrize("field", [{"irs_plane": "xz"}, {"bs_axis": "y"}])
def test_without_positions_a_direction_is_refused(field):
    with pytest.raises(ValueError, match=rf"{next(iter(field))} = .* needs all of bs_position_m"):
        irs.Scenario(rician_factor=10, **field)


@pytest.mark.parametrize("field", [{"irs_plane": "xx"}, {"irs_plane": "x-z"}, {"bs_axis": "xy"}, {"bs_axis": True}])
def test_an_unknown_direction_is_refused_with_the_choices(field):
    with pytest.raises(ValueError, match=f"unknown {next(iter(field))}.*Expected one of"):
        replace(SITE, **field)
