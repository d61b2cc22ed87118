"""Input that is valid but misleading: an assumed noise, and empty draws."""

import pickle
import warnings
from dataclasses import asdict, replace

import numpy as np
import pytest
from scipy.io import loadmat, savemat

import irs_lib as irs
from irs_lib.optimum import bound

DRAWN = irs.Scenario(2, 3, 2, bandwidth_hz=1e8).draw(4)
BARE = irs.Channels(DRAWN.bs_irs, DRAWN.irs_ue)
CALLS = {
    "solve": irs.solve,
    "joint": lambda channels, **given: irs.solve(channels, "joint", **given),
    "eased": lambda channels, **given: irs.solve(channels, "sdr-eased", rounds=1, **given),
    "bound": lambda channels, **given: irs.upper_bound(channels, max_steps=2, **given),
}


def caught(function, *arguments, **options):
    with warnings.catch_warnings(record=True) as said:
        warnings.simplefilter("always")
        function(*arguments, **options)
    return said


def padded(channels):
    kept = np.array([1, 0, 0, 0])[:, None, None]
    return replace(channels, irs_ue=kept * channels.irs_ue, direct=kept * channels.direct)


@pytest.mark.parametrize("name", CALLS)
def test_an_assumed_noise_is_said_once_at_the_users_line(name, monkeypatch):
    monkeypatch.setattr(bound, "blocks", lambda count, _: np.arange(count)[:, None])  # a draw at a time
    (said,) = caught(CALLS[name], BARE)
    assert said.category is irs.AssumedNoiseWarning
    assert said.filename == __file__
    assert "-104 dBm is assumed. Pass noise_dbm=" in str(said.message)


@pytest.mark.parametrize("name", CALLS)
def test_each_remedy_ends_the_warning(name):
    assert not caught(CALLS[name], BARE, noise_dbm=0)
    assert not caught(CALLS[name], replace(BARE, noise_dbm=0))
    assert not caught(CALLS[name], replace(DRAWN, direct=None))


@pytest.mark.parametrize("name", CALLS)
def test_solving_counts_the_empty_draws(name):
    (said,) = caught(CALLS[name], padded(DRAWN))
    assert said.category is irs.EmptyDrawsWarning
    assert said.filename == __file__
    assert "3 of 4 draws are empty" in str(said.message)


def test_loading_counts_the_empty_draws_and_the_remedy_drops_them(tmp_path):
    channels = padded(DRAWN)
    savemat(tmp_path / "padded.mat", {"H": channels.bs_irs, "G": channels.irs_ue})
    with pytest.warns(irs.EmptyDrawsWarning, match=r"3 of 4 draws.*channels\[~channels.empty_draws\(\)\]"):
        loaded = irs.load_channels(tmp_path / "padded.mat", "H[t,m,n]", "G[t,n,k]")
    assert loaded[~loaded.empty_draws()].trial_ids.tolist() == [0]


@pytest.mark.parametrize(
    ("bs_irs", "irs_ue", "direct", "empty"),
    [
        ([[1, 0]], [[0, 0], [1, 1]], [[0, 0]], True),  # no element has both of its links
        ([[1, 0]], [[0, 1], [0, 0]], [[0, 0]], False),
        ([[0, 0]], [[0, 0], [0, 0]], [[0, 1e-200]], False),
    ],
)
def test_a_draw_is_empty_only_if_no_user_has_a_path(bs_irs, irs_ue, direct, empty):
    assert irs.Channels(bs_irs, irs_ue, direct).empty_draws().tolist() == [empty]


@pytest.mark.parametrize("channels", [BARE, DRAWN])
def test_savemat_takes_the_fields_and_a_known_noise_survives(channels, tmp_path):
    savemat(tmp_path / "fields.mat", asdict(channels))
    saved = loadmat(tmp_path / "fields.mat")
    np.testing.assert_array_equal(saved["irs_ue"], channels.irs_ue)
    assert ("noise_dbm" in saved) == (channels is DRAWN)
    copies = irs.Channels(**asdict(channels)), replace(channels, direct=None), pickle.loads(pickle.dumps(channels))
    assert {copy.noise_dbm for copy in copies} == {-94 if channels is DRAWN else None}
