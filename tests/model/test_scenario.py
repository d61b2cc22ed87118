"""Users who differ: their link powers, their places and their line of sight."""

import math
from dataclasses import replace

import numpy as np
import pytest
from scipy.integrate import dblquad

import irs_lib as irs

UNEQUAL = irs.Scenario(
    16, 16, 3, irs_ue_distance_m=[5, 10, 40], bs_ue_distance_m=np.array([100, 105, 70]), direct_loss_db=(30, 33, 50),
    bs_irs_loss_db=31, irs_ue_loss_db=27,
)  # fmt: skip


def mean_powers(channels):
    return {link: np.mean(abs(getattr(channels, link)) ** 2, axis=(0, 1)) for link in ("bs_irs", "irs_ue", "direct")}


@pytest.mark.parametrize("fading", [{}, {"rician_factor": math.inf, "irs_ue_rician_factor": 2}])
def test_each_users_mean_powers_are_the_closed_form(fading):
    scenario = replace(UNEQUAL, **fading)
    loss_db = {
        "bs_irs": 31 + 36 * np.log10(100),
        "irs_ue": 27 + 40 * np.log10([5, 10, 40]),
        "direct": [30, 33, 50] + 40 * np.log10([100, 105, 70]),
    }
    for link, power in mean_powers(scenario.draw(400)).items():
        np.testing.assert_allclose(scenario.path_gains[link], 10 ** (-loss_db[link] / 10))
        np.testing.assert_allclose(power, 10 ** (-loss_db[link] / 10), rtol=0.05)
    assert scenario.irs_ue_distance_m == (5, 10, 40)
    assert len({scenario, replace(scenario)}) == 1


def test_mean_powers_in_a_disc_are_the_integral_over_it():
    scenario = replace(UNEQUAL, irs_ue_distance_m=[10, 12, 40], user_spread_m=4)

    def mean(centre_m):
        return dblquad(lambda r, a: r * abs(centre_m + r * np.exp(1j * a)) ** -4, 0, 2 * np.pi, 0, 4)[0] / (16 * np.pi)

    expected = {
        "irs_ue": 10**-2.7 * np.array([mean(each) for each in (10, 12, 40)]),
        "direct": 10 ** -np.array([3, 3.3, 5]) * [mean(each) for each in (100, 105, 70)],
    }
    drawn = mean_powers(scenario.draw(1000))
    for link, power in expected.items():
        np.testing.assert_allclose(scenario.path_gains[link], power, rtol=1e-6)
        np.testing.assert_allclose(drawn[link], power, rtol=0.08)


def test_a_draws_channels_follow_its_users_places():
    scenario = irs.load_setup("guo2020")
    np.testing.assert_allclose(scenario.positions_m()["users"], [[200, 30]] * 4, atol=1e-3)
    places = scenario.positions_m(trial=5, seed=2)
    moved = replace(
        scenario,
        user_spread_m=0,
        bs_ue_distance_m=np.linalg.norm(places["users"] - places["bs"], axis=1),
        irs_ue_distance_m=np.linalg.norm(places["users"] - places["irs"], axis=1),
    )
    for link in ("bs_irs", "irs_ue", "direct"):
        np.testing.assert_allclose(getattr(scenario.draw(7, 2)[5], link), getattr(moved.draw(1, 2, 5), link))
    radii_m = np.linalg.norm([scenario.positions_m(trial)["users"] - [200, 30] for trial in range(300)], axis=2)
    assert radii_m.max() < 10.001
    assert np.mean(radii_m < 5) == pytest.approx(1 / 4, abs=0.04)


def test_one_user_in_line_of_sight_gets_the_closed_form_optimum():
    scenario = irs.Scenario(4, 25, 1, rician_factor=math.inf, direct_loss_db=math.inf, bs_irs_loss_db=10)
    channels = scenario.draw(3)
    snr = 10 ** ((30 + 104 - 10) / 10) * 100**-3.6 * 10**-4 * 4 * 25**2  # P/σ² ε_H² ε_g² M N²
    for method in ("allocation-mrt", "joint"):
        np.testing.assert_allclose(irs.solve(channels, method).min_rate, np.log2(1 + snr), atol=1e-4)
    np.testing.assert_allclose(irs.upper_bound(channels), np.log2(1 + snr), atol=1e-2)


def test_each_link_of_the_surface_has_its_own_rician_factor():
    scattered, sight = (irs.Scenario(rician_factor=factor).draw(2) for factor in (0, math.inf))
    for factors, first, second in [((math.inf, 0), sight, scattered), ((0, math.inf), scattered, sight)]:
        mixed = irs.Scenario(rician_factor=factors[0], irs_ue_rician_factor=factors[1]).draw(2)
        np.testing.assert_array_equal(mixed.bs_irs, first.bs_irs)
        np.testing.assert_array_equal(mixed.irs_ue, second.irs_ue)
    np.testing.assert_allclose(abs(sight.irs_ue), 10**-2)


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ({"irs_ue_distance_m": [5, 10]}, r"irs_ue_distance_m .* 4 users, got 2"),
        ({"direct_loss_db": []}, r"direct_loss_db .* got 0"),
        ({"bs_ue_distance_m": [1, 2, 3, -4]}, "each of bs_ue_distance_m .* got -4"),
        ({"bs_irs_distance_m": [1, 2, 3, 4]}, "bs_irs_distance_m must be a finite number"),
        ({"bs_ue_distance_m": [95, 150, 95, 95], "user_spread_m": 1}, "user 2 .* no triangle.* 90 to 110, got 150"),
        ({"user_spread_m": 10}, "user_spread_m = 10 could put a user on the surface"),
        ({"irs_ue_loss_db": -30}, "irs_ue_loss_db"),
        ({"irs_ue_rician_factor": math.nan}, "irs_ue_rician_factor"),
    ],
)
def test_impossible_geometry_is_refused_with_the_cause(fields, message):
    with pytest.raises(ValueError, match=message):
        irs.Scenario(**fields)
