"""Sum rate and least power in sweeps, checkpoints and stored results."""

import numpy as np
import pandas as pd
import pytest
from helpers import FIXTURES

import irs_lib as irs
from irs_lib.study.reuse import take_stored

SMALL = irs.Scenario(4, 12, 2)
CROWDED = irs.Scenario(1, 6, 2)  # two users on one antenna can never both reach 0 dB
QUIET = {"jobs": 1, "progress": False}


def test_a_sweep_of_sum_rate_is_solve_with_the_weights():
    objective = irs.SumRate([1, 3])
    table = irs.sweep(SMALL, ["random", "vote"], 2, objective=objective, power_dbm=[0, 10], **QUIET)
    assert list(table) == ["method", "power_dbm", "num_elements", "trial", "sum_rate", "failed_solves"]
    for (method, power_dbm), rows in table.groupby(["method", "power_dbm"]):
        solution = irs.solve(SMALL.draw(2), method, power_dbm, objective=objective)
        np.testing.assert_allclose(rows.sum_rate, solution.rates @ [1, 3])


def test_a_sum_rate_from_an_estimate_is_scored_on_the_truth():
    table = irs.sweep(SMALL, "vote", 2, objective=irs.SumRate(), estimation_nmse=0.1, **QUIET)
    solution = irs.solve(irs.estimate(SMALL.draw(2), 0.1), "vote", objective=irs.SumRate())
    np.testing.assert_allclose(table.sum_rate, solution.scored_on(SMALL.draw(2)).sum_rate)


def test_a_sweep_of_least_power_is_least_power_at_every_target():
    table = irs.sweep(SMALL, ["vote", "upper-bound"], 2, objective=irs.LeastPower([0, 10]), phase_bits=2, **QUIET)
    assert list(table) == [
        "method",
        "sinr_db",
        "num_elements",
        "phase_bits",
        "trial",
        "least_power_dbm",
        "failed_solves",
    ]
    for (method, sinr_db), rows in table.groupby(["method", "sinr_db"]):
        expected = irs.least_power(SMALL.draw(2), method, sinr_db=sinr_db, phase_bits=2)
        np.testing.assert_allclose(rows.least_power_dbm, expected)


@pytest.mark.filterwarnings("error")
def test_a_result_is_reused_for_its_own_objective_alone(tmp_path):
    objectives = [irs.SumRate(), irs.SumRate([1, 2]), irs.SumRate([2, 1]), irs.LeastPower(30), irs.LeastPower(0)]
    studies = [irs.Study(SMALL, "random", 2), *(irs.Study(SMALL, "random", 2, objective=each) for each in objectives)]
    kept = {"checkpoint": tmp_path / "kept.sqlite"} | QUIET
    paths = [tmp_path / f"{number}.csv" for number in range(len(studies))]
    for study, path in zip(studies, paths, strict=True):
        outcomes = study.no_outcomes()
        assert study.complete(outcomes, **kept) == 0
        irs.save_results(path, study.table(outcomes), study.settings())
    for study, path in zip(studies, paths, strict=True):
        assert study.complete(study.no_outcomes(), **kept) == 2
        assert take_stored(study, study.no_outcomes(), paths) == {(path.name, "random"): 2}
    loaded = [irs.load_results(path) for path in paths]
    assert [record["format_version"] for _, record in loaded] == [1, 2, 2, 2, 2, 2]
    assert [table.attrs.get("weighted") for table, _ in loaded] == [None, False, True, True, None, None]


def test_a_checkpoint_of_an_earlier_release_never_answers_for_another_objective(tmp_path):
    checkpoint = tmp_path / "kept.sqlite"
    checkpoint.write_bytes((FIXTURES / "checkpoint_v1.sqlite").read_bytes())
    for objective, resumed in [({}, 2), ({"objective": irs.SumRate()}, 0), ({"objective": irs.LeastPower(0)}, 0)]:
        study = irs.Study(SMALL, "random", 2, **objective)
        assert study.complete(study.no_outcomes(), checkpoint=checkpoint, **QUIET) == resumed


@pytest.mark.filterwarnings("error")
def test_infinity_survives_checkpoints_and_files(tmp_path, computed):
    study = irs.Study(CROWDED, "random", 2, objective=irs.LeastPower([-10, 3]))
    table = study.run(checkpoint=tmp_path / "kept.sqlite", **QUIET)
    assert np.isinf(table.least_power_dbm).tolist() == [False, False, True, True]
    pd.testing.assert_frame_equal(study.run(checkpoint=tmp_path / "kept.sqlite", **QUIET), table, check_exact=True)
    assert len(computed) == 4

    irs.save_results(tmp_path / "kept.csv", table, study.settings())
    pd.testing.assert_frame_equal(irs.load_results(tmp_path / "kept.csv")[0], table, check_exact=True)
    outcomes = study.no_outcomes()
    take_stored(study, outcomes, [tmp_path / "kept.csv"])
    pd.testing.assert_frame_equal(study.table(outcomes), table, check_exact=True)


def test_version_2_results_open_and_serve():
    study = irs.Study(CROWDED, "random", 2, objective=irs.LeastPower([-10, 3]))
    table, record = irs.load_results(FIXTURES / "results_v2.csv")
    assert record["format_version"] == 2
    pd.testing.assert_frame_equal(table, study.run(**QUIET), atol=1e-6)
    assert take_stored(study, study.no_outcomes(), [FIXTURES / "results_v2.csv"]).total() == 4


@pytest.mark.filterwarnings("ignore:.*keeps its default")
def test_a_users_own_options_called_objective_and_sinr_db_still_reach_the_method():
    received = set()

    def mine(problem, objective="fair", sinr_db=0):
        received.add((objective, sinr_db))
        return np.ones((len(problem.channels), 12))

    table = irs.sweep(SMALL, mine, 1, objective=["fair", "greedy"], sinr_db=5, **QUIET)
    assert received == {("fair", 5), ("greedy", 5)}
    assert list(table)[3:] == ["objective", "sinr_db", "trial", "min_rate", "failed_solves"]

    received.clear()
    for objective in (irs.SumRate(), irs.LeastPower(10)):
        irs.sweep(SMALL, irs.variant(mine, "greedy", objective="greedy"), 1, objective=objective, **QUIET)
    assert received == {("greedy", 0)}
