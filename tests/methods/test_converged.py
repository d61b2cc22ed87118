"""The benchmarks that run until they stop gaining. `benchmarks/converged.py` makes the full comparison."""

import numpy as np
import pytest
from converged import report

import irs_lib as irs
from irs_lib.methods.benchmarks import stopping

BENCHMARKS = ["sdr", "path-following"]
BLOCKED = irs.Scenario(3, 6, 2, direct_loss_db=np.inf)


@pytest.mark.parametrize("benchmark", BENCHMARKS)
@pytest.mark.parametrize("scenario", [irs.Scenario(3, 6, 2), BLOCKED], ids=["direct link", "none"])
def test_a_converged_benchmark_matches_its_best_reading_and_beats_it_with_no_direct_link(benchmark, scenario):
    assert report(benchmark, scenario, power_dbm=30, trials=1, seed=0)


@pytest.mark.parametrize("benchmark", BENCHMARKS)
def test_more_rounds_after_the_stop_gain_almost_nothing(benchmark):
    draw, name = BLOCKED.draw(1), f"{benchmark}-converged"
    stopped = irs.solve(draw, name)
    rounds = irs.convergence(draw, [name]).iteration.max()
    longer = irs.solve(draw, name, patience=None, rounds=2 * rounds)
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
def test_running_out_of_rounds_is_a_failed_solve(benchmark):
    with pytest.warns(irs.FailedSolveWarning):
        assert irs.solve(BLOCKED.draw(1), f"{benchmark}-converged", rounds=2).failed_solves.tolist() == [1]


@pytest.mark.parametrize("benchmark", BENCHMARKS)
@pytest.mark.parametrize("value", [0, 1.5, True])
def test_a_bad_patience_is_refused_by_name(benchmark, value):
    with pytest.raises(ValueError, match="patience must be"):
        irs.solve(BLOCKED.draw(1), benchmark, patience=value)


def test_short_steps_mend_the_failed_solves_of_a_crowded_array():
    draw = irs.Scenario(num_users=7, num_elements=32, direct_loss_db=np.inf).draw(1, first_trial=1)
    with pytest.warns(irs.FailedSolveWarning):
        irs.solve(draw, "sdr", rounds=1)
    assert not irs.solve(draw, "sdr", rounds=1, short_steps=True).failed_solves.any()
