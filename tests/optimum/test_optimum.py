"""Joint ascent and the upper bound."""

import cvxpy as cp
import numpy as np
import pytest
from hard_cases import exhaustive_rate
from helpers import gaussian, random_case, sinr_cones

import irs_lib as irs
from irs_lib.model.max_min import max_min_sinr
from irs_lib.optimum.balanced_sinr import log_sinr_and_pull
from irs_lib.optimum.bound import relax
from irs_lib.optimum.certificates import certify, dimension_bound, dominant_direction_bound


@pytest.mark.parametrize(
    ("antennas", "users", "power_dbm"), [(8, 4, 30), (8, 4, -20), (3, 3, 0), (2, 4, -10), (3, 1, 10)]
)
def test_the_gradient_matches_finite_differences(antennas, users, power_dbm):
    draw = irs.Scenario(antennas, 9, users, direct_loss_db=15).draw(1).normalised(power_dbm, -104)
    phases = np.random.default_rng(0).uniform(0, 2 * np.pi, 9)

    def log_sinr(at):
        return np.log(max_min_sinr(draw.effective(np.exp(1j * at))))[0]

    differences = np.array([log_sinr(phases + step) - log_sinr(phases - step) for step in 1e-4 * np.eye(9)]) / 2e-4
    evaluate = log_sinr_and_pull(draw)
    for accuracy in (1e-3, 1e-5):  # the second call starts from the first one's powers
        value, pull = evaluate(np.exp(1j * phases))
        assert value == pytest.approx(log_sinr(phases), abs=1e-6)
        np.testing.assert_allclose(pull.imag, differences, atol=accuracy * abs(differences).max())


@pytest.mark.filterwarnings("ignore::irs_lib.FailedSolveWarning")
@pytest.mark.parametrize("seed", range(25))
def test_the_bound_is_above_every_method_and_joint_is_above_its_start(seed):
    channels, power_dbm = random_case(seed)
    names = [name for name in irs.METHODS if name != "allocation-zf" or channels.num_users <= channels.num_antennas]
    if seed % 5:  # the benchmarks are slow, and seldom the highest
        names = [name for name in names if not name.startswith(("sdr", "path-following"))]
    rates = {name: irs.solve(channels, name, power_dbm).min_rate for name in names}
    for max_steps in (0, 2, 300):
        assert (irs.upper_bound(channels, power_dbm, max_steps=max_steps) >= np.max(list(rates.values()), axis=0)).all()
    assert (rates["joint"] >= rates["allocation-rzf"] - 1e-9).all()


@pytest.mark.parametrize("seed", range(15))
def test_the_bound_is_above_exhaustive_search(seed):
    channels, power_dbm = random_case(100 + seed, most_elements=3)
    assert (irs.upper_bound(channels, power_dbm) >= exhaustive_rate(channels, power_dbm, 12)).all()


@pytest.mark.parametrize("seed", range(15))
def test_a_certificate_is_valid_whatever_it_is_built_from(seed):
    channels, power_dbm = random_case(200 + seed, most_elements=3, trials=1)
    draw, rng, best = (
        channels.normalised(power_dbm, -104),
        np.random.default_rng(seed),
        exhaustive_rate(channels, power_dbm, 12),
    )
    for spread in (0, 0.1, 1):
        multipliers = np.eye(draw.num_users) + spread * gaussian(rng, draw.num_users, draw.num_users)
        assert best[0] <= irs.rate(certify(draw, multipliers, gaussian(rng, draw.num_elements + 1, 2))) < np.inf
    assert best[0] <= irs.rate(dimension_bound(draw))[0]


@pytest.mark.parametrize(("antennas", "users", "power_dbm"), [(3, 2, 0), (3, 3, 10), (2, 3, 0)])
def test_the_relaxation_matches_cvxpy(antennas, users, power_dbm):
    draw = irs.Scenario(antennas, 5, users, direct_loss_db=25).draw(1).normalised(power_dbm, -104)
    relaxed = relax(draw, tolerance=1e-5)
    assert relaxed.attained <= relaxed.certified * (1 + 1e-6) <= relaxed.attained * (1 + 1e-4)

    # At the relaxation's optimum, the least of tr(XᴴΓ(V)⁻¹X) over gains X that reach it is the whole power, 1.
    maps = [np.column_stack([draw.bs_irs[0] * draw.irs_ue[0, :, k], draw.direct[0, :, k]]) for k in range(users)]
    lifted, power = cp.Variable((6, 6), hermitian=True), cp.Variable((users, users), hermitian=True)
    gains = cp.Variable((users, users), complex=True)
    gram = cp.bmat([[cp.trace(left.conj().T @ right @ lifted) for right in maps] for left in maps])
    constraints = [lifted >> 0, cp.diag(lifted) == 1, cp.bmat([[gram, gains], [gains.H, power]]) >> 0]
    program = cp.Problem(cp.Minimize(cp.real(cp.trace(power))), constraints + sinr_cones(gains, relaxed.certified**0.5))
    assert program.solve(solver="SCS", eps=1e-7) == pytest.approx(1, abs=1e-3)


@pytest.mark.parametrize("seed", range(12))
def test_the_line_of_sight_bound_is_above_exhaustive_search_and_joint(seed):
    rng = np.random.default_rng(seed)
    users, power_dbm = rng.integers(2, 5), rng.uniform(-10, 40)
    options = {"rician_factor": 10 ** rng.uniform(0, 6), "direct_loss_db": rng.uniform(10, 50)}
    tiny, larger = (irs.Scenario(users + seed % 3, size, users, **options).draw(1, seed) for size in (3, 40))
    reached = exhaustive_rate(tiny, power_dbm, 12), irs.solve(larger, "joint", power_dbm, max_steps=5000).min_rate
    for draw, rate in zip((tiny, larger), reached, strict=True):
        assert rate[0] <= irs.rate(dominant_direction_bound(draw.normalised(power_dbm, -104))) < np.inf


def test_under_pure_line_of_sight_the_bound_is_far_tighter_than_the_relaxation():
    draw = irs.Scenario(rician_factor=1e12).draw(1)
    bound, relaxed = irs.upper_bound(draw)[0], irs.rate(relax(draw.normalised(30, -104)).attained)
    assert bound - 0.3 < irs.solve(draw, "joint").min_rate[0] < bound < relaxed - 1


def test_with_one_antenna_and_one_user_both_meet_the_closed_form():
    channels = irs.Scenario(1, 30, 1).draw(3)
    amplitude = abs(channels.direct[:, 0, 0]) + np.sum(abs(channels.bs_irs[:, 0] * channels.irs_ue[..., 0]), axis=1)
    optimum = np.log2(1 + 10**13.4 * amplitude**2)
    np.testing.assert_allclose(irs.solve(channels, "joint").min_rate, optimum, atol=1e-6)
    np.testing.assert_allclose(irs.upper_bound(channels), optimum, atol=1e-6)


def test_with_more_users_than_antennas_the_bound_knows_the_ceiling():
    assert irs.upper_bound(irs.Scenario(2, 20, 3).draw(2), 40) == pytest.approx(np.log2(1 + 2 / (3 - 2)), abs=1e-3)


def test_one_bit_joint_is_close_to_exhaustive_search():
    plain = irs.Scenario(num_elements=10)
    direct_over_cascade = plain.path_gains["direct"] / (10 * plain.path_gains["bs_irs"] * plain.path_gains["irs_ue"])
    channels = irs.Scenario(num_elements=10, direct_loss_db=10 * np.log10(direct_over_cascade)).draw(30)
    best, found = exhaustive_rate(channels, 30, 2), irs.solve(channels, "joint", phase_bits=1).min_rate
    rounded = irs.solve(channels, lambda _: irs.solve(channels, "joint").reflection, phase_bits=1).min_rate
    assert (found <= best + 1e-9).all()
    assert np.mean(best - found) < 0.05 < np.mean(best - rounded)


def test_running_out_of_steps_is_reported():
    with pytest.warns(irs.FailedSolveWarning):
        assert irs.solve(irs.Scenario().draw(2), "joint", max_steps=1).failed_solves.all()
