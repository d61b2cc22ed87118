"""Every method on hard input, and what `solve` refuses."""

from functools import cache

import numpy as np
import pytest
from helpers import assert_feasible_and_honest

import irs_lib as irs

pytestmark = pytest.mark.filterwarnings("ignore::irs_lib.FailedSolveWarning", "ignore::irs_lib.EmptyDrawsWarning")
ZF_UNDEFINED = {"no path at all", "identical users", "rank one, no direct path", "K > M", "all zero"}
CASES = [*sorted(ZF_UNDEFINED), "no direct path", "blocked user", "rank one", "N < K", "K = 1", "real", "no surface"]


def hard(case):
    sizes = {"N < K": (4, 2, 3), "K = 1": (4, 8, 1), "K > M": (2, 8, 4)}.get(case, (4, 8, 3))
    drawn = irs.Scenario(*sizes, direct_loss_db=15).draw(2, seed=1)
    H, G, D = (
        link.real.copy() if case == "real" else link.copy() for link in (drawn.bs_irs, drawn.irs_ue, drawn.direct)
    )
    if case in ("blocked user", "no path at all"):
        D[..., 1] = 0
    if case == "no path at all":
        G[..., 1] = 0
    if case == "identical users":
        G[..., 1], D[..., 1] = G[..., 0], D[..., 0]
    if case.startswith("rank one"):
        H = H[:, :, :1] * H[:, :1, :] / abs(H).mean()
    if case.endswith("no direct path") or case == "all zero":
        D = 0 * D
    return irs.Channels(0 * H if case in ("all zero", "no surface") else H, G, D, noise_dbm=-104)


@cache
def bound_of(case):
    return irs.upper_bound(hard(case), 20)


@pytest.mark.parametrize("method", irs.METHODS)
@pytest.mark.parametrize("case", CASES)
def test_hard_input_gets_a_feasible_and_honest_answer_in_any_units(case, method):
    channels = hard(case)
    if method == "allocation-zf" and case in ZF_UNDEFINED:
        with pytest.raises(ValueError, match="RZF"):
            irs.solve(channels, method)
        return
    solution = irs.solve(channels, method, 20)
    assert_feasible_and_honest(channels, solution, 20)
    assert (solution.min_rate <= bound_of(case)).all()
    cut_off = case in ("no path at all", "all zero") or (method == "no-irs" and not channels.direct.any(axis=1).all())
    assert (solution.min_rate == 0).all() if cut_off else (solution.min_rate > 0.1).all()

    folded = irs.Channels(channels.bs_irs * 1e4, channels.irs_ue * 10**2.7, channels.direct * 10**6.7)  # noise of 1 W
    np.testing.assert_allclose(irs.solve(folded, method, 20, noise_dbm=30).min_rate, solution.min_rate, atol=1e-3)


def test_the_others_are_still_served_when_one_user_has_no_path():
    sinr = irs.solve(hard("no path at all"), "no-irs").sinr
    np.testing.assert_allclose(sinr[:, 0], sinr[:, 2])
    assert (sinr[:, 0] > 100).all()


@pytest.mark.parametrize("bits", [1, 2, 3])
@pytest.mark.parametrize("method", [name for name in irs.METHODS if name != "no-irs"])
def test_phase_bits_put_every_method_on_the_grid(method, bits):
    channels = hard("blocked user")
    solution = irs.solve(channels, method, phase_bits=bits)
    np.testing.assert_allclose(solution.reflection ** (2**bits), 1, atol=1e-9)
    assert not np.allclose(solution.reflection ** (2 ** (bits - 1)), 1)
    assert_feasible_and_honest(channels, solution, 30)
    if method == "joint":
        assert (solution.min_rate >= irs.solve(channels, "allocation-rzf", phase_bits=bits).min_rate - 1e-9).all()


@pytest.mark.parametrize("method", irs.METHODS)
def test_a_draw_is_solved_alike_alone_and_in_a_batch(method):
    channels = irs.Scenario(4, 10, 2).draw(3)
    np.testing.assert_array_equal(irs.solve(channels[2], method).min_rate, irs.solve(channels, method).min_rate[2:])


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"method": "alocation-rzf"}, "Did you mean 'allocation-rzf'"),
        ({"method": "upper-bound"}, "unknown method"),
        ({"power_dbm": np.nan}, "power_dbm"),
        ({"noise_dbm": "low"}, "noise_dbm"),
        ({"noise_dbm": -350}, "units mistake"),
        ({"seed": -1}, "seed"),
        ({"phase_bits": 0}, "phase_bits"),
        ({"iterations": 0}, "iterations"),
        ({"iteration": 3}, "Did you mean 'iterations'"),
        ({"metric": "snr"}, "Did you mean 'sinr'"),
        ({"precoder": ["mrt", "zf"], "iterations": 3}, "one name for each"),
        ({"method": "sdr", "rounds": 0}, "rounds"),
        ({"method": "joint", "start": "warm"}, "start"),
        ({"method": lambda problem: np.ones(3)}, r"shape \[T, N\]"),
        ({"method": lambda problem: 2 * np.ones((1, 100))}, "modulus 1"),
        ({"method": lambda problem: np.full((1, 100), np.nan)}, "modulus 1"),
    ],
)
def test_bad_arguments_name_the_cause(arguments, message):
    with pytest.raises(ValueError, match=message):
        irs.solve(irs.Scenario().draw(1), **arguments)


def test_the_bound_also_suspects_the_units():
    with pytest.raises(ValueError, match="units mistake"):
        irs.upper_bound(irs.Scenario().draw(1), 30, -350)


@pytest.mark.parametrize("method", ["sdr", "sdr-warm", "path-following"])
def test_a_surface_too_large_for_a_benchmark_is_refused(method):
    with pytest.raises(ValueError, match="limit"):
        irs.solve(irs.Scenario(num_elements=50_000).draw(1), method)
