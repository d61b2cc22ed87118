"""Draws carry their scenario's noise, and whatever solves them uses it unless another is given."""

import pickle
from dataclasses import replace

import numpy as np
import pytest

import irs_lib as irs
from irs_lib.model.estimation import estimate
from irs_lib.study.reuse import take_stored

NOISY = irs.Scenario(2, 4, 2, noise_density_dbm_per_hz=-150, bandwidth_hz=1e6)  # −90 dBm
QUIET = {"jobs": 1, "progress": False}


def test_the_draws_of_guo2020_are_solved_at_its_own_noise():
    channels = irs.load_setup("guo2020").draw(50)
    assert irs.solve(channels, "vote", power_dbm=5).min_rate.mean() == pytest.approx(1.86, abs=0.01)
    assert irs.solve(channels, "vote", power_dbm=5, noise_dbm=-104).min_rate.mean() == pytest.approx(0.29, abs=0.01)


def test_whatever_is_made_from_draws_keeps_their_noise_until_it_is_folded_in():
    drawn = NOISY.draw(3)
    made = [drawn[1], drawn[1:], drawn[[0, 2]], *drawn, estimate(drawn, 0.1), drawn.evenly_split()]
    assert {each.noise_dbm for each in [*made, pickle.loads(pickle.dumps(drawn))]} == {-90}
    assert drawn.normalised(30, -90).noise_dbm is None


@pytest.mark.parametrize(
    ("own", "given", "used"), [(None, None, -104), (-90, None, -90), (0, None, 0), (-90, 0, 0), (None, -80, -80)]
)
@pytest.mark.filterwarnings("ignore::irs_lib.AssumedNoiseWarning")
def test_a_given_noise_comes_first_then_the_channels_own_then_the_papers(own, given, used):
    channels = irs.Channels([[1e-2]], [[1e-2]], [[1e-4]], noise_dbm=own)
    rate = pytest.approx([np.log2(1 + 4e-8 * 10 ** ((30 - used) / 10))], rel=1e-5)
    solution = irs.solve(channels, "joint", noise_dbm=given)
    assert (solution.min_rate, solution.noise_dbm) == (rate, used)
    assert irs.upper_bound(channels, noise_dbm=given) == rate
    if (own, given) != (None, None):
        table = irs.sweep(
            channels, ["joint", "upper-bound"], **QUIET, **({} if given is None else {"noise_dbm": given})
        )
        assert [[each] for each in table.min_rate] == [rate, rate]
        assert list(table.noise_dbm) == [used, used]


def test_a_noise_that_is_no_number_is_refused():
    with pytest.raises(ValueError, match="noise_dbm must be a finite number, got 'low'"):
        irs.Channels([[1]], [[1]], noise_dbm="low")


def test_stored_results_never_confuse_two_noises_on_the_same_channels(tmp_path):
    drawn, path, checkpoint = NOISY.draw(3), tmp_path / "stored.csv", tmp_path / "kept.sqlite"
    first = irs.Study(drawn, "vote")
    table = first.run(checkpoint=checkpoint, **QUIET)
    irs.save_results(path, table, first.settings())
    np.testing.assert_allclose(table.min_rate, irs.sweep(NOISY, "vote", 3, **QUIET).min_rate)

    louder = irs.Study(replace(drawn, noise_dbm=-80), "vote")
    assert not take_stored(louder, louder.no_outcomes(), [path])
    assert (louder.run(checkpoint=checkpoint, **QUIET).min_rate < table.min_rate).all()

    # Release 1.1 had to be told the noise, and what it stored must still match.
    told = irs.Study(replace(drawn, noise_dbm=None), "vote", noise_dbm=-90)
    assert told.settings() == first.settings()
    assert told.complete(told.no_outcomes(), checkpoint=checkpoint, **QUIET) == 3
