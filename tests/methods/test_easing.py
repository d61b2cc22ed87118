"""The eased reading of the benchmarks."""

import numpy as np
import pytest
from helpers import assert_feasible_and_honest, gaussian

import irs_lib as irs
from irs_lib.methods.benchmarks import sdr
from irs_lib.methods.benchmarks.easing import easing_power
from irs_lib.methods.sharing import sharing_work
from irs_lib.model.max_min import max_min_sinr

BENCHMARKS = ["sdr", "path-following"]
SMALL = irs.Scenario(4, 12, 2).draw(2)


@pytest.mark.parametrize("scale", [1e-12, 1, 1e6])
@pytest.mark.parametrize(("antennas", "users", "sinr"), [(8, 4, 3), (1, 1, 3), (4, 4, 3), (4, 6, 1), (1, 2, 0.6)])
def test_the_eased_power_fills_three_quarters_of_what_the_antennas_allow(antennas, users, sinr, scale):
    effective = scale * gaussian(np.random.default_rng(0), antennas, users)  # t / (1 + t) = 3/4 · min(1, M / K)
    assert max_min_sinr(np.sqrt(easing_power(effective, 3)) * effective) == pytest.approx(sinr, rel=0.05)


def test_two_identical_users_are_eased_below_their_ceiling_of_one():
    effective = gaussian(np.random.default_rng(0), 8, 3)[:, [0, 0, 1, 2]]
    assert max_min_sinr(np.sqrt(easing_power(effective, 3)) * effective) == pytest.approx(0.6, rel=0.05)


@pytest.mark.parametrize("method", BENCHMARKS)
def test_easing_changes_nothing_below_its_power(method):
    plain, eased = (irs.solve(SMALL, method, -30, rounds=2, eased_sinr=sinr) for sinr in (None, 3))
    assert plain.sinr.max() < 3
    np.testing.assert_array_equal(eased.reflection, plain.reflection)


@pytest.mark.parametrize("method", BENCHMARKS)
def test_eased_phases_are_those_of_a_plain_run_at_the_low_power(method):
    draw = SMALL[0]
    effective = draw.normalised(30, -104).effective(irs.solve(draw, "random").reflection)[0]
    low_dbm = 30 + 10 * np.log10(easing_power(effective, 3))
    plain, eased = irs.solve(draw, method, low_dbm, rounds=1), irs.solve(draw, method, 30, rounds=1, eased_sinr=3)
    np.testing.assert_allclose(eased.reflection, plain.reflection, atol=1e-3)


@pytest.mark.parametrize("method", BENCHMARKS)
def test_easing_lifts_a_stalled_benchmark_above_algorithm_1(method):
    channels = irs.Scenario(num_elements=40).draw(2)
    plain, eased = (irs.solve(channels, name, rounds=3) for name in (method, f"{method}-eased"))
    assert plain.min_rate.mean() < irs.solve(channels, "allocation-rzf").min_rate.mean() < eased.min_rate.mean()
    assert_feasible_and_honest(channels, eased, 30)


def test_high_powers_share_one_run_and_sharing_changes_no_result(monkeypatch):
    calls, relax = [], sdr.relax
    monkeypatch.setattr(sdr, "relax", lambda *given: calls.append(1) or relax(*given))
    base = {"channels": SMALL[0], "method": "sdr-eased", "rounds": 1}
    same_run = [{"power_dbm": 10}, {"power_dbm": 23.7}, {"noise_dbm": -111}, {"phase_bits": 1}]
    other_runs = [{"seed": 1}, {"randomisations": 3}, {"eased_sinr": 1}, {"channels": SMALL[1]}, {"power_dbm": -30}]
    with sharing_work():
        shared = [irs.solve(**base | change).reflection for change in same_run + other_runs]
    assert len(calls) == 1 + len(other_runs)
    np.testing.assert_array_equal(shared, [irs.solve(**base | change).reflection for change in same_run + other_runs])


@pytest.mark.parametrize("method", ["sdr-eased", "path-following-eased"])
@pytest.mark.parametrize(("antennas", "elements", "users"), [(1, 1, 1), (2, 6, 4)])
def test_eased_methods_bear_odd_sizes_and_a_phase_grid(method, antennas, elements, users):
    channels = irs.Scenario(antennas, elements, users).draw(1)
    eased, start = irs.solve(channels, method, phase_bits=1, rounds=2), irs.solve(channels, "random", phase_bits=1)
    np.testing.assert_allclose(eased.reflection**2, 1, atol=1e-12)
    assert eased.min_rate >= start.min_rate - 1e-9


@pytest.mark.parametrize("value", [0, -3, np.nan, True, "3"])
def test_a_bad_eased_sinr_is_refused_by_name(value):
    with pytest.raises(ValueError, match="eased_sinr must be"):
        irs.solve(SMALL, "sdr", eased_sinr=value)
