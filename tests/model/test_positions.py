"""Positions, boxes and the direct line of sight, against constructions from coordinates."""

import math
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy.integrate import dblquad
from scipy.special import hyp2f1

import irs_lib as irs
from irs_lib.study.reuse import take_stored

PLACES = {"bs_position_m": (0, 0, 25), "irs_position_m": (50, 10, 5), "user_positions_m": (60, 0, 1.5)}
PURE = {"rician_factor": math.inf, "bs_ue_rician_factor": math.inf}
LINKS = ("bs_irs", "irs_ue", "direct")
QUIET = {"jobs": 1, "progress": False}


def random_scenario(seed):
    """Random sizes, path loss and points in any direction, with users at their points, in discs or in boxes."""
    rng = np.random.default_rng(seed)
    antennas, elements, users, per_row = rng.integers(1, [6, 20, 5, 7])
    bs, surface, *others = rng.uniform(-60, 60, (2 + users, 3))
    laws = {f"{link}_exponent": rng.uniform(2, 4) for link in ("bs_irs", "irs_ue", "bs_ue")}
    laws |= {f"{link}_loss_db": rng.uniform(0, 40) for link in LINKS}
    region = [{}, {"user_spread_m": 15}, {"user_box_m": (30, 12)}][seed % 3]
    return irs.Scenario(
        antennas, elements, users, elements_per_row=per_row, element_spacing_wavelengths=rng.uniform(0.1, 0.7),
        bs_position_m=bs, irs_position_m=surface, user_positions_m=others, **laws, **region, **PURE,
    )  # fmt: skip


def propagation(scenario, users_m, wavelength_m=1e-6):
    """What arrives of a unit signal, exp(−j2πd/λ) over the exact distances. So short a wave is in its far field."""
    pitch_m, width = scenario.element_spacing_wavelengths * wavelength_m, scenario.elements_per_row
    antennas = [np.add(scenario.bs_position_m, [m * wavelength_m / 2, 0, 0]) for m in range(scenario.num_antennas)]
    offsets = [[0, n % width * pitch_m, n // width * pitch_m] for n in range(scenario.num_elements)]
    elements = np.add(scenario.irs_position_m, offsets)

    def link(starts, ends, exponent, loss_db):
        d = np.array([[math.dist(start, end) for end in ends] for start in starts])
        return np.sqrt(10 ** (-loss_db / 10) * d**-exponent) * np.exp(-2j * np.pi * d / wavelength_m)

    return {
        "bs_irs": link(antennas, elements, scenario.bs_irs_exponent, scenario.bs_irs_loss_db),
        "irs_ue": link(elements, users_m, scenario.irs_ue_exponent, scenario.irs_ue_loss_db),
        "direct": link(antennas, users_m, scenario.bs_ue_exponent, scenario.direct_loss_db),
    }


@pytest.mark.parametrize("seed", range(30))
def test_powers_and_directions_are_those_of_the_coordinates(seed):
    scenario = random_scenario(seed)
    for draw in scenario.draw(2, seed, first_trial=3):
        literal = propagation(scenario, scenario.positions_m(draw.trial_ids[0], seed)["users"])
        for link in LINKS:
            ratio = getattr(draw, link)[0].conj() / literal[link]  # a user receives eᴴx
            common = ratio[0, 0] if link == "bs_irs" else ratio[0]  # each path keeps one phase of its own
            np.testing.assert_allclose(ratio / (common / abs(common)), 1, atol=1e-4)


@pytest.mark.parametrize("places", [{}, PLACES])
def test_each_paths_own_phase_is_uniform_and_independent(places):
    drawn = irs.Scenario(1, 1, 2, **places, **PURE).draw(600)
    phasors = np.exp(1j * np.angle(np.hstack([getattr(drawn, link)[:, 0] for link in LINKS])))
    assert abs(phasors.mean(0)).max() < 0.12
    np.testing.assert_allclose(phasors.conj().T @ phasors / 600, np.eye(5), atol=0.12)


@pytest.mark.parametrize(
    ("places", "lengths_m"), [({}, (100, 10, 105)), (PLACES, (3000**0.5, 212.25**0.5, 4152.25**0.5))]
)
def test_pure_paths_to_one_user_add_in_amplitude(places, lengths_m):
    scenario = irs.Scenario(1, 30, 1, direct_loss_db=13, noise_density_dbm_per_hz=-160, **places, **PURE)
    assert scenario.distances_m == pytest.approx(dict(zip(LINKS, lengths_m, strict=True)))
    amplitude = 10**-0.65 * lengths_m[2] ** -2 + 30 * lengths_m[0] ** -1.8 * lengths_m[1] ** -2
    snr = irs.solve(scenario.draw(4), "joint", power_dbm=20).sinr
    np.testing.assert_allclose(snr, 0.1 * amplitude**2 / (1e-19 * 1e7), rtol=1e-9)


@pytest.mark.parametrize("places", [{}, PLACES])
def test_the_direct_factor_splits_the_power_and_disturbs_nothing_else(places):
    scenario = irs.Scenario(4, 3, 2, rician_factor=2, user_spread_m=3, **places)
    scattered, mixed, sight = (replace(scenario, bs_ue_rician_factor=each).draw(50) for each in (0, 3, math.inf))
    np.testing.assert_allclose(mixed.direct, np.sqrt(3 / 4) * sight.direct + np.sqrt(1 / 4) * scattered.direct)
    np.testing.assert_array_equal(mixed.bs_irs, scattered.bs_irs)
    np.testing.assert_array_equal(mixed.irs_ue, scattered.irs_ue)


def test_without_positions_each_direct_path_is_a_plane_wave_at_a_uniform_angle():
    direct = irs.Scenario(4, 1, 2, **PURE).draw(500).direct
    steps = direct[:, 1:] / direct[:, :-1]
    np.testing.assert_allclose(steps, steps[:, [0, 0, 0]])
    angles_rad = np.arcsin(np.angle(steps[:, 0]) / np.pi)
    np.testing.assert_allclose(np.quantile(angles_rad, [0.25, 0.5, 0.75]), [-np.pi / 4, 0, np.pi / 4], atol=0.15)
    assert abs(np.corrcoef(angles_rad.T)[0, 1]) < 0.15


@pytest.mark.parametrize("region", [{"user_spread_m": 30}, {"user_box_m": (60, 40)}])
def test_users_20_m_below_the_surface_come_no_nearer(region):
    places = {"bs_position_m": (0, 0, 10), "irs_position_m": (100, 0, 20), "user_positions_m": (105, 5)}
    scenario = irs.Scenario(1, 1, 20, **places, **region, **PURE)
    drawn = scenario.draw(300)
    assert 20 <= (abs(drawn.irs_ue) ** -0.5).min() < 20.05
    for link in LINKS:
        assert np.mean(abs(getattr(drawn, link)) ** 2) / scenario.path_gains[link] == pytest.approx(1, abs=0.04)


def test_users_fill_a_level_box_about_their_own_points():
    own = [(60, 0, 1.5), (-20, 30, 0)]
    scenario = irs.Scenario(num_users=2, **PLACES | {"user_positions_m": own}, user_box_m=(20, 10))
    np.testing.assert_array_equal(scenario.positions_m()["users"], own)
    offsets = np.array([scenario.positions_m(trial)["users"] for trial in range(1000)]) - own
    quartiles = np.quantile(offsets, [0, 0.25, 0.5, 0.75, 1], axis=(0, 1))
    np.testing.assert_allclose(quartiles, np.outer([-1, -0.5, 0, 0.5, 1], [10, 5, 0]), atol=0.9)  # four standard errors
    assert (abs(offsets) <= [10, 5, 0]).all()


@pytest.mark.parametrize("seed", [1, 2, 4, 5, 7, 8])
def test_path_gains_are_the_integral_over_the_disc_or_box(seed):
    scenario = random_scenario(seed)
    x, y, z = np.subtract(scenario.user_positions_m[-1], scenario.irs_position_m)
    half_height, area = (lambda u: math.sqrt(225 - u**2), 225 * np.pi) if seed % 3 == 1 else (lambda u: 6, 360)
    total = dblquad(
        lambda v, u: math.hypot(x + u, y + v, z) ** -scenario.irs_ue_exponent,
        -15, 15, lambda u: -half_height(u), half_height, epsabs=0,
    )[0]  # fmt: skip
    expected = 10 ** (-scenario.irs_ue_loss_db / 10) * total / area
    np.testing.assert_allclose(scenario.path_gains["irs_ue"][-1], expected, rtol=1e-6)


@pytest.mark.parametrize("gap_m", [1e-3, 0.1, 20])
def test_path_gains_hold_when_users_come_very_near(gap_m):
    def gain(user, **region):
        places = {"bs_position_m": (-500, 0), "irs_position_m": (0, 0), "user_positions_m": user}
        return irs.Scenario(**places, **region).path_gains["irs_ue"]

    c, h = 50 + gap_m, gap_m
    found = [gain((0, c), user_spread_m=50), gain((0, 0, -h), user_spread_m=50), gain((0, 0, h), user_box_m=(100, 0))]
    beside, under = hyp2f1(2, 2, 2, (50 / c) ** 2) / c**4, 1 / (h**2 * (h**2 + 50**2))
    on_a_line = (1 / (h**2 + 50**2) + math.atan(50 / h) / (50 * h)) / (2 * h**2)
    np.testing.assert_allclose(found, [beside, under, on_a_line], rtol=1e-6)


def test_points_are_stored_alike_however_they_are_given():
    plain = irs.Scenario(
        2, 3, 2, bs_position_m=(0, 0, 0), irs_position_m=(3, 4, 0), user_positions_m=[(3, 0, 0), (3, 4, 12)]
    )
    mixed = replace(
        plain, bs_position_m=np.zeros(2), irs_position_m=[3, 4], user_positions_m=[np.array([3, 0]), [3, 4, 12]]
    )
    tabled = (replace(plain, user_positions_m=kind(plain.user_positions_m)) for kind in (np.array, pd.DataFrame))
    assert len({plain, mixed, *tabled}) == 1
    np.testing.assert_equal(mixed.distances_m, {"bs_irs": 5, "irs_ue": [4, 12], "direct": [3, 13]})
    twin = irs.Scenario(2, 3, 2, 5, bs_ue_distance_m=[3, 13], irs_ue_distance_m=[4, 12])
    np.testing.assert_equal(twin.distances_m, mixed.distances_m)
    for link in LINKS:
        np.testing.assert_array_equal(getattr(mixed.draw(2), link), getattr(twin.draw(2), link))


def test_a_placed_draw_depends_on_its_number_alone_and_surfaces_nest():
    scenario = irs.Scenario(2, 25, 2, **PLACES, user_box_m=(20, 10), rician_factor=1, bs_ue_rician_factor=1)
    whole, part = scenario.draw(4)[3], replace(scenario, num_elements=12).draw(1, first_trial=3)
    np.testing.assert_allclose(part.bs_irs, whole.bs_irs[..., :12])
    np.testing.assert_allclose(part.irs_ue, whole.irs_ue[:, :12])
    np.testing.assert_allclose(part.direct, whole.direct)


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ({"irs_position_m": None}, "all or none .* missing: irs_position_m$"),
        (dict.fromkeys(PLACES) | {"user_box_m": (2, 2)}, "user_box_m needs all of bs_position_m"),
        ({"bs_irs_distance_m": 50}, "positions replace the three distances, but bs_irs_distance_m = 50"),
        ({"irs_ue_distance_m": [10] * 4}, "positions replace .* irs_ue_distance_m"),
        ({"user_box_m": (2, 2), "user_spread_m": 1}, "user_box_m or user_spread_m, not both"),
        ({"user_positions_m": [(1, 2), (3, 4), (5, 6)]}, "num_users = 4 users, got a list of 3"),
        ({"user_positions_m": [1, 2, 3, 4]}, r"user_positions_m must be a point, \(x, y\) or \(x, y, z\)"),
        ({"user_positions_m": [1, (2, 3)]}, "each of user_positions_m must be a point"),
        ({"bs_position_m": "12"}, "bs_position_m must be a point"),
        ({"bs_position_m": (0, math.nan)}, "each coordinate of bs_position_m must be a finite number"),
        ({"user_box_m": 5}, "user_box_m must be two lengths"),
        ({"user_box_m": (5, -1)}, "each side of user_box_m .* at least 0"),
        ({"bs_ue_rician_factor": -1}, "bs_ue_rician_factor"),
        ({"irs_position_m": (0, 0, 25)}, "bs_position_m and irs_position_m must differ"),
        ({"user_positions_m": (50, 10, 5)}, "user_positions_m could put a user on the surface"),
        ({"user_positions_m": (53, 14, 5), "user_spread_m": 5}, "user_spread_m = 5 could put a user on the surface"),
        ({"user_positions_m": (9, -4, 25), "user_box_m": (18, 8)}, "user_box_m .* on the base station"),
    ],
)
def test_impossible_positions_are_refused_with_the_cause(fields, message):
    with pytest.raises(ValueError, match=message):
        irs.Scenario(**PLACES | fields)


@pytest.mark.parametrize(
    "axis",
    [
        {"user_positions_m": (60, 0, 1.5)},
        {"user_positions_m": [(60, 0), (70, 0)]},
        {"irs_position_m": np.array([40, 10])},
        {"user_box_m": (20, 10)},
        {"irs_ue_distance_m": 10},
    ],
)
def test_a_sweep_over_places_is_sent_to_the_recipe(axis):
    with pytest.raises(ValueError, match=rf"{next(iter(axis))} cannot be an axis.*docs/recipes\.md"):
        irs.Study(irs.Scenario(**PLACES), "no-irs", **axis)


def test_stored_results_are_reused_at_the_same_positions_only(tmp_path):
    scenario, path = irs.Scenario(2, 4, 2, **PLACES, user_box_m=(20, 10)), tmp_path / "stored.csv"

    def study(**changes):
        return irs.Study(replace(scenario, **changes), "vote", 2, bs_ue_rician_factor=[1, math.inf])

    table, outcomes = study().run(checkpoint=tmp_path / "kept", **QUIET), study().no_outcomes()
    irs.save_results(path, table, study().settings())
    take_stored(study(user_positions_m=np.array([60, 0, 1.5])), outcomes, [path])
    pd.testing.assert_frame_equal(study().table(outcomes), table)
    for other in [study(user_positions_m=(60, 0, 2)), study(user_box_m=(10, 20))]:
        assert not take_stored(other, other.no_outcomes(), [path])
        assert other.complete(other.no_outcomes(), checkpoint=tmp_path / "kept", **QUIET) == 0
