"""The benchmarks that run until they stop gaining. `benchmarks/converged.py` makes the full comparison."""

import numpy as np
import pytest
from converged import report

import irs_lib as irs
from irs_lib.methods.benchmarks import sdr, stopping
from irs_lib.methods.sharing import sharing_work

BENCHMARKS = ["sdr", "path-following"]
BLOCKED = irs.Scenario(3, 6, 2, direct_loss_db=np.inf)
UNEQUAL = irs.Scenario(4, 16, 3, rician_factor=3, direct_loss_db=[0, 10, 20])


@pytest.mark.parametrize("benchmark", BENCHMARKS)
@pytest.mark.parametrize("scenario", [irs.Scenario(3, 6, 2), BLOCKED], ids=["direct link", "none"])
def test_a_converged_benchmark_matches_its_best_reading_and_beats_it_with_no_direct_link(benchmark, scenario):
    assert report(benchmark, scenario, power_dbm=30, trials=1, seed=0)


@pytest.mark.parametrize("benchmark", BENCHMARKS)
def test_more_rounds_after_the_stop_gain_almost_nothing(benchmark):
    draw, name = BLOCKED.draw(1), f"{benchmark}-converged"
    stopped = irs.solve(draw, name)
    rounds = irs.convergence(draw, [name]).iteration.max()  # of both runs together
    longer = irs.solve(draw, name, patience=None, rounds=rounds)
    assert rounds < 200
    assert 0 <= longer.min_rate[0] - stopped.min_rate[0] < 0.02


@pytest.mark.parametrize(
    ("sinrs", "stop"),
    [
        ([1, 1, 1, 1], 3),
        ([1, 0.5, 2, 2, 1.9, 9], 5),  # one round that loses does not end the run
        ([1, 1.0006, 1.0012, 1.0018, 1.002, 9], 5),  # small gains count together
    ],
)
def test_the_rule_looks_at_the_best_sinr_over_several_rounds(sinrs, stop):
    rule = stopping.StoppingRule(irs.Channels([[1]], [[1]]), patience=2)
    assert [rule.is_met(np.sqrt([sinr])) for sinr in sinrs].index(True) + 1 == stop


@pytest.mark.parametrize("benchmark", BENCHMARKS)
def test_running_out_of_rounds_is_a_failed_solve_in_each_run(benchmark):
    with pytest.warns(irs.FailedSolveWarning):
        assert irs.solve(BLOCKED.draw(1), f"{benchmark}-converged", rounds=2).failed_solves.tolist() == [2]


@pytest.mark.parametrize("benchmark", BENCHMARKS)
@pytest.mark.parametrize("value", [0, 1.5, True])
def test_a_bad_patience_is_refused_by_name(benchmark, value):
    with pytest.raises(ValueError, match="patience must be"):
        irs.solve(BLOCKED.draw(1), benchmark, patience=value)


@pytest.mark.parametrize("benchmark", BENCHMARKS)
def test_with_unequal_users_the_second_run_turns_a_loss_to_algorithm_1_into_a_gain(benchmark):
    channels, name = UNEQUAL.draw(8), f"{benchmark}-converged"
    paper = irs.solve(channels, "allocation-rzf", -10).min_rate.mean()
    once, twice = (irs.solve(channels, name, -10, second_start=second).min_rate for second in (False, True))
    assert once.mean() < paper < twice.mean() - 0.05
    assert (twice >= once).all()


@pytest.mark.parametrize("benchmark", BENCHMARKS)
@pytest.mark.parametrize("setting", [{}, {"phase_bits": 1}, {"estimation_nmse": 0.01}], ids=str)
def test_the_curve_shows_the_first_run_and_then_the_second_and_ends_at_the_result(benchmark, setting):
    draw, name = UNEQUAL.draw(1), f"{benchmark}-converged"
    table = irs.convergence(draw, [irs.variant(name, "once", second_start=False), name], 0, **setting)
    once, twice = (table[table.method == each].min_rate.to_numpy() for each in ("once", name))
    np.testing.assert_allclose(twice[: len(once)], once, rtol=1e-5)
    assert len(twice) > len(once) + 5
    results = irs.sweep(draw, [name, "allocation-rzf"], power_dbm=0, jobs=1, progress=False, **setting).min_rate
    assert twice[-1] == pytest.approx(results[0])
    if "estimation_nmse" not in setting:
        assert (np.diff(twice) > -1e-5).all()
        assert results[0] >= results[1] - 1e-9


def test_the_second_start_lowers_the_least_power_too():
    channels = UNEQUAL.draw(2)
    powers_dbm = irs.least_power(channels, "path-following-converged", 5)
    assert (powers_dbm < irs.least_power(channels, "allocation-rzf", 5)).all()


def test_high_powers_share_both_runs_and_sharing_changes_no_result(monkeypatch):
    calls, relax = [], sdr.relax
    monkeypatch.setattr(sdr, "relax", lambda *given: calls.append(1) or relax(*given))
    draw = BLOCKED.draw(1)
    with sharing_work():
        irs.solve(draw, "sdr-converged", 30)
        calls.clear()
        shared = irs.solve(draw, "sdr-converged", 43)
    assert not calls
    np.testing.assert_array_equal(shared.reflection, irs.solve(draw, "sdr-converged", 43).reflection)


@pytest.mark.parametrize("method", [*BENCHMARKS, "wmmse"])
@pytest.mark.filterwarnings("ignore:.*no fair benchmark")
def test_a_second_start_that_is_no_boolean_is_refused_by_name(method):
    with pytest.raises(ValueError, match="second_start must be"):
        irs.solve(BLOCKED.draw(1), method, objective=irs.SumRate(), second_start="allocation")


def test_short_steps_mend_the_failed_solves_of_a_crowded_array():
    draw = irs.Scenario(num_users=7, num_elements=32, direct_loss_db=np.inf).draw(1, first_trial=1)
    with pytest.warns(irs.FailedSolveWarning):
        irs.solve(draw, "sdr", rounds=1)
    assert not irs.solve(draw, "sdr", rounds=1, short_steps=True).failed_solves.any()
