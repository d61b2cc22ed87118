"""The SDR and path-following benchmarks."""

import clarabel
import cvxpy as cp
import numpy as np
import pytest
from helpers import assert_feasible_and_honest, gaussian

import irs_lib as irs
from irs_lib.methods.benchmarks import interior_point, path_following, sdr
from irs_lib.methods.benchmarks.dual_matrix import DenseDual, LowRankDual
from irs_lib.methods.benchmarks.interior_point import solve_sdp
from irs_lib.methods.benchmarks.phase_sdp import PhaseSdp, path_vectors, solve_with_cvxpy

needs_sdpa = pytest.mark.skipif("SDPA" not in cp.installed_solvers(), reason="needs the `peers` extra")


def start_of(elements, users, power_dbm, precoder=irs.max_min_precoder):
    draw = irs.Scenario(4, elements, users).draw(1, seed=elements).normalised(power_dbm, -104)
    phases = np.exp(2j * np.pi * np.random.default_rng(0).random(elements))
    return draw, phases, precoder(draw.effective(phases)[0])


def first_sdp(elements, users, power_dbm):
    draw, phases, precoder = start_of(elements, users, power_dbm)
    effective = draw.effective(phases)[0]
    interference = np.sum(abs(effective.conj().T @ precoder) ** 2 * (1 - np.eye(users)), axis=1)
    return PhaseSdp.dinkelbach(path_vectors(draw, precoder), irs.sinr(effective, precoder).min(), interference + 1)


@pytest.mark.filterwarnings("ignore:Python recalculation")
@pytest.mark.parametrize(
    ("solver", "power_dbm", "elements", "users"),
    [("CLARABEL", power, 8, users) for power in (-20, -10, 0) for users in (1, 2)]
    + [
        pytest.param("SDPA", power, elements, users, marks=needs_sdpa)
        for elements, users, powers in [(12, 2, (-20, 0, 30)), (16, 3, (-10, 10, 30)), (32, 4, (-20, 30))]
        for power in powers
    ],
)
def test_our_sdp_solver_agrees_with_a_library_solver(solver, power_dbm, elements, users):
    program = first_sdp(elements, users, power_dbm)
    ours, theirs = solve_sdp(program, 1e-6), solve_with_cvxpy(program, solver)
    assert ours.value > 1e-2, "the case must not be trivial"
    assert ours.value == pytest.approx(theirs.value, abs=1e-4)
    assert ours.dual_value == pytest.approx(theirs.dual_value, abs=1e-4)
    assert -1e-9 <= ours.gap <= 1e-6
    np.testing.assert_allclose(np.diag(ours.lifted), 1, atol=1e-12)
    assert np.linalg.eigvalsh(ours.lifted)[0] > -1e-12


@pytest.mark.parametrize("form", [DenseDual, LowRankDual])
def test_both_forms_of_the_dual_matrix_agree_with_the_matrix_written_out(form):
    rng, verdicts = np.random.default_rng(0), set()
    for _ in range(200):
        paths, diagonal, weights = gaussian(rng, 9, 4), rng.normal(1, 0.7, 9), rng.normal(-0.5, 0.5, 4)
        dual, matrix = form(paths), np.diag(diagonal) - (paths * weights) @ paths.conj().T
        definite = np.linalg.eigvalsh(matrix)[0] > 0
        assert dual.is_definite(diagonal, weights) == definite
        verdicts.add((definite, diagonal.min() > 0))
        if definite:
            inverse, inverse_paths = dual.invert(diagonal, weights)
            np.testing.assert_allclose(matrix @ inverse, np.eye(9), atol=1e-8)
            np.testing.assert_allclose(matrix @ inverse_paths, paths, atol=1e-8)
    assert len(verdicts) == 4, "each verdict must come up with and without a negative y"


@pytest.mark.parametrize("fault", ["is_definite", "invert"])
def test_the_dense_form_takes_over_when_the_low_rank_one_fails(monkeypatch, fault):
    def singular(*_):
        raise np.linalg.LinAlgError

    program = first_sdp(24, 2, 30)
    low_rank = solve_sdp(program)
    monkeypatch.setattr(LowRankDual, fault, singular if fault == "invert" else lambda *_: False)
    dense = solve_sdp(program)
    assert dense.gap <= 1e-5
    np.testing.assert_allclose(dense.lifted, low_rank.lifted, atol=1e-5)


def test_for_one_user_the_relaxation_reaches_the_triangle_bound():
    draw, phases, precoder = start_of(15, 1, 30)
    paths = path_vectors(draw, precoder)
    lifted, failed = sdr.relax(paths, phases, solve_sdp, 1e-4)
    assert not failed
    assert np.vdot(paths, lifted @ paths[:, 0, 0]).real == pytest.approx(abs(paths).sum() ** 2, rel=1e-4)


def test_a_wrong_answer_cannot_be_certified():
    program, rng = first_sdp(12, 2, 0), np.random.default_rng(0)
    optimum = solve_sdp(program).value
    for scale in (0, 0.01, 1):
        factor = gaussian(rng, 13, 13)
        answer = program.certify(7 * factor @ factor.conj().T, scale * rng.normal(size=13), rng.random(2))
        assert answer.value < optimum < answer.dual_value
        assert answer.gap > 1e-2


def test_sdr_gives_the_same_rates_through_cvxpy():
    channels = irs.Scenario(4, 8, 2).draw(2)
    ours, library = (irs.solve(channels, "sdr", -20, rounds=2, solver=name) for name in ("structured", "cvxpy"))
    np.testing.assert_allclose(ours.min_rate, library.min_rate, atol=2e-3)
    assert (ours.min_rate > irs.solve(channels, "random", -20).min_rate + 0.02).all()


@pytest.mark.parametrize("phase_bits", [None, 1])
def test_sdr_never_ends_below_its_start(phase_bits):
    channels = irs.Scenario(num_elements=20).draw(2)
    for method, start in [("sdr", "random"), ("sdr-warm", "allocation-rzf")]:
        rates = [irs.solve(channels, name, phase_bits=phase_bits).min_rate for name in (method, start)]
        assert (rates[0] >= rates[1] - 1e-9).all()


def unexpanded_bound(gains, now):
    """The bound as it is usually written, which is usable only at low SNR."""
    bounds = []
    for k in range(len(now)):
        x0, y0 = now[k, k], np.sum(abs(now[k]) ** 2) - abs(now[k, k]) ** 2 + 1
        ratio, heard = abs(x0) ** 2 / y0, cp.sum(cp.square(cp.abs(gains[k]))) + 1
        linear = 2 * cp.real(np.conj(x0) * gains[k, k]) / y0
        bounds.append(np.log1p(ratio) - ratio + linear - ratio * heard / (y0 + abs(x0) ** 2))
    return cp.Maximize(cp.min(cp.hstack(bounds)))


@pytest.mark.parametrize("users", [1, 3])
def test_path_following_steps_match_the_plain_cvxpy_form(users):
    draw, phases, precoder = start_of(10, users, -15, irs.mrt)
    effective = draw.effective(phases)[0]
    now = effective.conj().T @ precoder

    free = cp.Variable(10, complex=True)
    gains = (draw.bs_irs[0] @ cp.diag(free) @ draw.irs_ue[0] + draw.direct[0]).H @ precoder
    cp.Problem(unexpanded_bound(gains, now), [cp.abs(free) <= 1]).solve(solver="CLARABEL")
    np.testing.assert_allclose(
        path_following.phase_step(draw, phases, precoder)[0], free.value / abs(free.value), atol=5e-3
    )

    beams = cp.Variable(precoder.shape, complex=True)
    cp.Problem(unexpanded_bound(effective.conj().T @ beams, now), [cp.norm(beams, "fro") <= 1]).solve(solver="CLARABEL")
    np.testing.assert_allclose(path_following.precoder_step(draw, phases, precoder)[1], beams.value, atol=5e-3)


def test_path_following_stops_at_its_tolerance():
    channels = irs.Scenario(4, 12, 2).draw(2)
    once, stopped, full = (
        irs.solve(channels, "path-following", -20, **options).min_rate
        for options in [{"rounds": 1}, {"tolerance": 1e9}, {}]
    )
    np.testing.assert_array_equal(stopped, once)
    assert (full >= once).all()
    assert full.mean() > once.mean()


def test_a_harmful_step_ends_path_following_only_if_it_is_monotone(monkeypatch):
    channels = irs.Scenario(4, 12, 2).draw(1)
    good, start = (irs.solve(channels, name).reflection[0] for name in ("allocation-rzf", "random"))
    for monotone, expected in [(True, start), (False, good)]:
        steps = iter([-start, good])  # the first spoils the nulls
        monkeypatch.setattr(path_following, "phase_step", lambda _, __, beams, steps=steps: (next(steps), beams))
        monkeypatch.setattr(path_following, "precoder_step", lambda _, *point: point)
        found = irs.solve(channels, "path-following", first_precoder="zf", rounds=2, monotone=monotone)
        np.testing.assert_array_equal(found.reflection[0], expected)


def test_an_unconverged_sdp_is_counted_and_the_start_is_kept(monkeypatch):
    monkeypatch.setattr(interior_point, "MAX_STEPS", 1)
    channels = irs.Scenario(4, 12, 2).draw(3)
    with pytest.warns(irs.FailedSolveWarning, match="6 inner solve"):
        solution = irs.solve(channels, "sdr-warm", rounds=2)
    assert solution.failed_solves.tolist() == [2, 2, 2]
    np.testing.assert_allclose(solution.min_rate, irs.solve(channels, "allocation-rzf").min_rate, atol=1e-5)


def test_a_failed_cone_program_is_counted_and_no_draw_is_dropped(monkeypatch):
    settings = clarabel.DefaultSettings()
    settings.max_iter = 1
    monkeypatch.setattr(clarabel, "DefaultSettings", lambda: settings)
    channels = irs.Scenario(4, 12, 2).draw(3)
    with pytest.warns(irs.FailedSolveWarning):
        assert_feasible_and_honest(channels, irs.solve(channels, "path-following"), 30)
    with pytest.warns(irs.FailedSolveWarning, match="path-following 6"):
        table = irs.sweep(channels, "path-following", noise_dbm=-104, jobs=1, progress=False)
    assert table.failed_solves.tolist() == [2, 2, 2]
    np.testing.assert_allclose(table.min_rate, irs.solve(channels, "random").min_rate)
