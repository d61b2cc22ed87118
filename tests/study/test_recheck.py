"""A resumed study keeps its work unless the method has changed, even if the method has randomness of its own."""

import sys
from pathlib import Path

import numpy as np
import pytest

import irs_lib as irs
from irs_lib.study.recheck import outdated_cases

SMALL = irs.Scenario(4, 6, 2)
TRIALS = 12
CHANGED = "mine no longer gives its stored results"
MINE = """
import numpy as np, irs_lib as irs
angle_rad, noise_rad, failed_solves = np.load("weights.npy")
{seeding}
def mine(H, G, D, rng):
    return irs.Design(np.exp(1j * (angle_rad + noise_rad * np.random.randn(len(G)))), int(failed_solves))
"""


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", list(sys.path))
    monkeypatch.setattr(sys, "dont_write_bytecode", False)
    np.random.seed(1)  # noqa: NPY002
    Path("mine.py").write_text(MINE.format(seeding=""))


def trained(angle_rad=0.0, noise_rad=0.0, failed_solves=0, trials=TRIALS, **axes):
    np.save("weights.npy", [angle_rad, noise_rad, failed_solves])
    return irs.Study(SMALL, ["random", "mine.py:mine"], trials, **axes)


def completed(study, jobs=1):
    """The outcomes, and how many of them came from the checkpoint."""
    outcomes = study.no_outcomes()
    return outcomes, study.complete(outcomes, jobs, checkpoint="kept.sqlite", progress=False)


@pytest.mark.parametrize("jobs", [1, pytest.param(2, marks=pytest.mark.long)])
@pytest.mark.parametrize("seeding", ["", "np.random.seed(0)"])
def test_a_random_method_keeps_its_results_and_is_told_once_to_use_rng(seeding, jobs):
    Path("mine.py").write_text(MINE.format(seeding=seeding))
    begun, _ = completed(trained(noise_rad=3, power_dbm=[0, 30]), jobs)
    with pytest.warns(UserWarning, match="mine gives other results each time.*`rng`") as caught:
        outcomes, resumed = completed(trained(noise_rad=3, trials=2 * TRIALS, power_dbm=[0, 30]), jobs)
    assert len(caught) == 1
    assert resumed == 4 * TRIALS
    np.testing.assert_array_equal(outcomes[:, :TRIALS], begun)


@pytest.mark.parametrize("noise_rad", [1e-9, 1e-4, 1e-3])
@pytest.mark.filterwarnings("ignore:mine gives other results")
def test_retrained_weights_are_noticed_through_a_slight_noise(capsys, noise_rad):
    completed(trained(0.0, noise_rad))
    assert completed(trained(0.0, noise_rad))[1] == 2 * TRIALS
    assert completed(trained(0.1, noise_rad))[1] == TRIALS
    assert capsys.readouterr().err.count(CHANGED) == 1


@pytest.mark.parametrize(("noise_rad", "failed_solves"), [(0, 1), (1e-3, 10)])
@pytest.mark.parametrize("tolerance", [1e-6, 1e-2])
def test_a_change_in_nothing_but_the_failed_solves_is_noticed(tolerance, noise_rad, failed_solves):
    outcomes, _ = completed(trained(noise_rad=noise_rad))
    study = trained(noise_rad=noise_rad, failed_solves=failed_solves)
    assert outdated_cases(study.cases, outcomes, tolerance=tolerance) == [1]


@pytest.mark.filterwarnings("error")
def test_a_difference_within_the_tolerance_is_no_change():
    outcomes, _ = completed(trained())
    study = trained(1e-3)
    assert outdated_cases(study.cases, outcomes, tolerance=1e-2) == []
    assert outdated_cases(study.cases, outcomes) == [1]


@pytest.mark.filterwarnings("error")
def test_a_target_out_of_reach_is_compared_like_any_other():
    np.save("weights.npy", [0, 0, 0])
    study = irs.Study(irs.Scenario(1, 6, 2), "mine.py:mine", 3, objective=irs.LeastPower(10))
    outcomes, _ = completed(study)
    assert np.isinf(outcomes[..., 0]).all()
    assert outdated_cases(study.cases, outcomes) == []
    outcomes[0, 0, 0] = 30
    assert outdated_cases(study.cases, outcomes) == [0]
