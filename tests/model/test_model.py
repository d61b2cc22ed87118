import dataclasses
import math

import cvxpy as cp
import numpy as np
import pytest
from helpers import gaussian, sinr_cones

import irs_lib as irs
from irs_lib.model import max_min

LINKS = ("bs_irs", "irs_ue", "direct")


def test_defaults_are_the_papers_link_budget():
    scenario = irs.Scenario()
    channels = scenario.draw(300)
    assert scenario.noise_dbm == pytest.approx(-104)
    assert (channels.bs_irs.shape, channels.irs_ue.shape, channels.direct.shape) == (
        (300, 8, 100),
        (300, 100, 4),
        (300, 8, 4),
    )
    for link, gain in zip(LINKS, [100**-3.6, 10**-4, 105**-4], strict=True):
        assert np.mean(abs(getattr(channels, link)) ** 2) / gain == pytest.approx(1, abs=0.04)
    with pytest.raises(dataclasses.FrozenInstanceError):
        scenario.num_users = 2


@pytest.mark.parametrize("options", [{}, {"rician_factor": 3, "correlated": True}])
def test_a_draw_depends_on_seed_and_number_alone_and_surfaces_are_nested(options):
    whole = irs.Scenario(num_elements=30, **options).draw(6, seed=3)
    part = irs.Scenario(num_elements=13, **options).draw(2, seed=3, first_trial=4)
    np.testing.assert_allclose(part.bs_irs, whole.bs_irs[4:, :, :13], rtol=1e-7)
    np.testing.assert_allclose(part.irs_ue, whole.irs_ue[4:, :13], rtol=1e-7)
    np.testing.assert_array_equal(part.direct, whole.direct[4:])
    assert not np.any(whole.direct == irs.Scenario(num_elements=30, **options).draw(6, seed=4).direct)


def test_options_that_are_off_leave_the_draws_alone():
    plain = irs.Scenario().draw(2)
    other_geometry = irs.Scenario(element_spacing_wavelengths=0.1, elements_per_row=3).draw(2)
    weakened, blocked = (irs.Scenario(direct_loss_db=loss).draw(2) for loss in (20, math.inf))
    for channels in (other_geometry, weakened, blocked):
        np.testing.assert_array_equal(channels.bs_irs, plain.bs_irs)
        np.testing.assert_array_equal(channels.irs_ue, plain.irs_ue)
    np.testing.assert_allclose(weakened.direct, plain.direct / 10)
    assert not blocked.direct.any()


@pytest.mark.parametrize("factor", [0.5, 10, 1e9])
def test_the_rician_factor_keeps_the_mean_power_and_sets_the_fading_depth(factor):
    scenario = irs.Scenario(num_elements=40, rician_factor=factor)
    channels = scenario.draw(300)
    for link in LINKS[:2]:
        power = abs(getattr(channels, link)) ** 2 / scenario.path_gains[link]
        assert power.mean() == pytest.approx(1, abs=0.02)
        assert power.var() == pytest.approx((1 + 2 * factor) / (1 + factor) ** 2, abs=0.03)
    assert (np.linalg.matrix_rank(channels.bs_irs[0], rtol=1e-3) == 1) == (factor > 1e6)


def test_correlation_follows_the_sinc_law():
    scenario = irs.Scenario(num_elements=6, correlated=True, elements_per_row=3, element_spacing_wavelengths=0.2)
    samples = scenario.draw(2000).bs_irs.reshape(-1, 6) / scenario.path_gains["bs_irs"] ** 0.5
    places = 0.2 * np.array([0, 1, 2, 1j, 1 + 1j, 2 + 1j])
    expected = np.sinc(2 * abs(places[:, None] - places))
    np.testing.assert_allclose(samples.T @ samples.conj() / len(samples), expected, atol=0.03)


def test_an_estimate_has_the_stated_error():
    truth = irs.Scenario().draw(100)
    estimate = irs.estimate(truth, 0.01)
    for link in LINKS:
        error, true = getattr(estimate, link) - getattr(truth, link), getattr(truth, link)
        assert np.sum(abs(error) ** 2) / np.sum(abs(true) ** 2) == pytest.approx(0.01, rel=0.06)
    np.testing.assert_array_equal(irs.estimate(truth[7], 0.01).direct, estimate[7].direct)


@pytest.mark.parametrize(
    "options",
    [
        {"num_elements": -3}, {"num_users": 0}, {"num_antennas": 2.5}, {"num_antennas": True}, {"num_elements": 10**9},
        {"bandwidth_hz": 0}, {"bs_ue_distance_m": math.nan}, {"rician_factor": -1}, {"correlated": "no"},
        {"direct_loss_db": -math.inf},
    ],
)  # fmt: skip
def test_a_bad_scenario_names_its_field(options):
    with pytest.raises(ValueError, match=next(iter(options))):
        irs.Scenario(**options)


@pytest.mark.parametrize(("trials", "message"), [(0, "trials must be"), ("5", "trials must be"), (10**9, "limit")])
def test_bad_trials_are_refused(trials, message):
    with pytest.raises(ValueError, match=message):
        irs.Scenario().draw(trials)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"irs_ue": np.ones((6, 2))}, r"disagree on N.*\(1, 3, 5\).*\(1, 6, 2\)"),
        ({"irs_ue": np.ones((2, 5, 2)), "direct": np.ones((4, 3, 2))}, "disagree on T"),
        ({"direct": np.array([[1, 1], [1, np.nan], [1, 1]])}, r"direct holds NaN.*\[0, 1, 1\]"),
        ({"bs_irs": np.ones(5)}, r"bs_irs must be.*\[T, M, N\]"),
        ({"bs_irs": [["a"]]}, "bs_irs must be"),
        ({"bs_irs": [[1], [1, 2]]}, "unequal"),
        ({"bs_irs": np.broadcast_to(1.0, (3, 10**10)), "irs_ue": np.broadcast_to(1.0, (10**10, 2))}, "limit"),
    ],
)
def test_bad_channels_name_the_cause(change, message):
    with pytest.raises(ValueError, match=message):
        irs.Channels(**{"bs_irs": np.ones((3, 5)), "irs_ue": np.ones((5, 2)), "direct": np.ones((3, 2))} | change)


def test_channels_copy_their_input():
    link = np.ones((2, 2), complex)
    channels = irs.Channels(link, link)
    link[0, 0] = 5
    assert channels.bs_irs[0, 0, 0] == 1
    assert not channels.direct.any()


def test_simple_precoders_match_their_formulas():
    effective = gaussian(np.random.default_rng(0), 5, 3)
    gram = effective.conj().T @ effective
    formulas = {irs.mrt: np.eye(3), irs.zf: np.linalg.inv(gram), irs.rzf: np.linalg.inv(gram + 3 * 0.5 / 2 * np.eye(3))}
    for precoder, mixing in formulas.items():
        directions = effective @ mixing
        np.testing.assert_allclose(
            precoder(effective, 2, 0.5), np.sqrt(2 / 3) * directions / np.linalg.norm(directions, axis=0)
        )


@pytest.mark.parametrize(("antennas", "users"), [(4, 1), (6, 3), (4, 4), (2, 4), (1, 3)])
@pytest.mark.parametrize("snr_db", [-10, 20])
def test_max_min_precoder_matches_a_cone_program(antennas, users, snr_db):
    rng = np.random.default_rng(users)
    effective = 10 ** (snr_db / 20) * gaussian(rng, antennas, users) * rng.uniform(0.3, 1, users)
    beams, root_target = cp.Variable((antennas, users), complex=True), cp.Parameter(nonneg=True)
    least_power = cp.Problem(cp.Minimize(cp.norm(beams, "fro")), sinr_cones(effective.conj().T @ beams, root_target))
    low, high = 0, np.linalg.norm(effective)
    for _ in range(26):
        root_target.value = (low + high) / 2
        try:
            reachable = least_power.solve(solver="CLARABEL") <= 1
        except cp.SolverError:  # at the very edge of feasibility, where the power needed is unbounded
            reachable = False
        low, high = (root_target.value, high) if reachable else (low, root_target.value)

    precoder = irs.max_min_precoder(effective)
    assert np.linalg.norm(precoder) == pytest.approx(1)
    np.testing.assert_allclose(irs.sinr(effective, precoder), low**2, rtol=1e-4)


def test_max_min_precoder_meets_its_limits_at_very_high_snr():
    tall, wide = (1e6 * gaussian(np.random.default_rng(1), 20, *shape) for shape in [(6, 4), (4, 6)])
    zero_forcing = 1 / np.trace(np.linalg.inv(tall.conj().swapaxes(1, 2) @ tall), axis1=1, axis2=2).real
    np.testing.assert_allclose(max_min.max_min_sinr(tall), zero_forcing, rtol=1e-6)
    np.testing.assert_allclose(max_min.max_min_sinr(wide), 4 / (6 - 4), rtol=1e-6)


def test_max_min_precoder_says_when_it_has_not_converged(monkeypatch):
    monkeypatch.setattr(max_min, "MAX_STEPS", 1)
    with pytest.warns(RuntimeWarning, match="did not converge"):
        irs.max_min_precoder(gaussian(np.random.default_rng(0), 3, 3))


@pytest.mark.parametrize("precoder", [irs.mrt, irs.zf, irs.rzf, irs.max_min_precoder])
def test_precoders_take_real_lists_and_refuse_a_negative_power(precoder):
    np.testing.assert_allclose(precoder([[1, 0], [0, 1]], 2), np.eye(2), atol=1e-12)
    with pytest.raises(ValueError, match="power_w"):
        precoder(np.eye(2), -1)
