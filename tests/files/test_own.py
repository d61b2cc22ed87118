"""Our own files load again whole, now and in later releases."""

from dataclasses import replace

import numpy as np
import pytest
from helpers import FIXTURES
from scipy.io import loadmat, savemat
from test_writers import assert_same, random_channels, write

from irs_lib.files import load_channels, load_solution, save, save_channels, save_solution
from irs_lib.model.channels import Channels
from irs_lib.model.solution import Solution

SIZES = [(2, 3, 4, 2), (1, 1, 1, 1), (1, 3, 4, 2), (2, 1, 4, 1), (2, 3, 1, 1)]
both_formats = pytest.mark.parametrize("suffix", [".npz", ".mat"])


def counting(*shape):
    return np.arange(np.prod(shape)).reshape(shape) * (1 + 0.5j) + 1


def counting_channels(t=2, m=3, n=4, k=2):
    """With the default sizes, what the version-1 fixtures hold."""
    return Channels(counting(t, m, n), 2 * counting(t, n, k), 3 * counting(t, m, k), trial_ids=5 + 2 * np.arange(t))


def counting_solution(t=2, m=3, n=4, k=2):
    """With the default sizes, what the version-1 fixtures hold."""
    return Solution("joint φ", 30.0, -104.5, counting(t, n), counting(t, m, k), counting(t, k).real, np.arange(t))


def assert_same_solution(loaded, expected):
    for name in ("method", "power_dbm", "noise_dbm", "reflection", "precoder", "sinr", "min_rate", "failed_solves"):
        np.testing.assert_array_equal(getattr(loaded, name), getattr(expected, name), strict=True)


def contents(path):
    if path.suffix == ".mat":
        return {name: value for name, value in loadmat(path).items() if not name.startswith("__")}
    with np.load(path) as archive:
        return dict(archive)


def rewrite(path, **changes):
    changed = {name: value for name, value in (contents(path) | changes).items() if value is not None}
    savemat(path, changed) if path.suffix == ".mat" else np.savez(path, **changed)


@pytest.mark.parametrize("suffix", [".npz", ".mat", ".NPZ", ".MAT"])
@pytest.mark.parametrize("sizes", SIZES)
def test_round_trips(tmp_path, suffix, sizes):
    path = tmp_path / "new folder" / f"résultat{suffix}"
    assert save_channels(str(path), counting_channels(*sizes)) == path
    assert_same(load_channels(path), counting_channels(*sizes))
    assert save_solution(path, counting_solution(*sizes)) == path
    assert_same_solution(load_solution(path), counting_solution(*sizes))
    assert list(path.parent.iterdir()) == [path]


@both_formats
def test_version_1_files_still_load(suffix):
    assert_same(load_channels(FIXTURES / f"channels-v1{suffix}"), counting_channels())
    assert_same_solution(load_solution(FIXTURES / f"solution-v1{suffix}"), counting_solution())


@both_formats
def test_version_2_files_still_load(suffix):
    loaded = load_channels(FIXTURES / f"channels-v2{suffix}")
    assert_same(loaded, counting_channels())
    assert loaded.noise_dbm == -117.5


@both_formats
@pytest.mark.parametrize(("noise_dbm", "version"), [(None, 1), (0, 2), (-117.447, 2)])
def test_the_noise_is_kept_and_only_it_needs_version_2(tmp_path, suffix, noise_dbm, version):
    path = save_channels(tmp_path / f"c{suffix}", replace(counting_channels(), noise_dbm=noise_dbm))
    assert load_channels(path).noise_dbm == noise_dbm
    assert contents(path)["format_version"].item() == version


@both_formats
@pytest.mark.parametrize(("noise_dbm", "cause"), [(None, "at noise_dbm, found nothing"), (np.nan, "one finite")])
def test_a_version_2_file_that_lost_its_noise_is_refused(tmp_path, suffix, noise_dbm, cause):
    path = save_channels(tmp_path / f"altered{suffix}", replace(counting_channels(), noise_dbm=-90))
    rewrite(path, noise_dbm=noise_dbm)
    with pytest.raises(ValueError, match=f"altered.*{cause}"):
        load_channels(path)


def test_a_file_that_matlab_saved_again_as_v73(tmp_path):
    channels = counting_channels(k=1)
    saved = contents(save_channels(tmp_path / "ours.npz", channels))
    dropped = {"irs_ue": saved["irs_ue"][..., 0], "direct": saved["direct"][..., 0]}
    texts = {name: saved[name].item() for name in ("format_name", "axis_order")}
    assert_same(load_channels(write(tmp_path, "v7.3", saved | dropped | texts)), channels)


@both_formats
def test_other_programs_see_our_axis_order_and_the_extras(tmp_path, suffix):
    solution = counting_solution()
    saved = contents(save_solution(tmp_path / f"s{suffix}", solution, {"upper_bound": [4.0, 5.0], "file": 3}))
    np.testing.assert_array_equal(saved["precoder"], solution.precoder)
    np.testing.assert_array_equal(saved["min_rate"].ravel(), solution.min_rate)
    assert saved["upper_bound"].ravel().tolist() == [4, 5]
    assert saved["file"].item() == 3
    assert "precoder [T,M,K]" in saved["axis_order"].item()
    assert (saved["format_name"].item(), saved["format_version"].item()) == ("irs_lib solution", 1)


@both_formats
@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"format_version": 2, "sinr": None}, "version 2.*Upgrade"),
        ({"format_version": [1, 1]}, "format_version must be one"),
        ({"format_name": None}, "no format_name"),
        ({"sinr": None}, "at sinr, found nothing"),
        ({"sinr": np.ones((2, 5))}, "sinr has shape"),
        ({"sinr": counting(2, 2)}, "sinr must be of type float"),
        ({"power_dbm": np.nan}, "power_dbm must be one finite"),
        ({"method": 3}, "expected text at method"),
    ],
)
def test_an_altered_solution_is_refused(tmp_path, suffix, changes, cause):
    path = save_solution(tmp_path / f"altered{suffix}", counting_solution())
    rewrite(path, **changes)
    with pytest.raises(ValueError, match=f"altered.*{cause}"):
        load_solution(path)


@both_formats
def test_newer_or_oversized_channels_are_refused(tmp_path, suffix):
    path = save_channels(tmp_path / f"c{suffix}", counting_channels())
    rewrite(path, bs_irs=np.ones((2, 2000, 4)), direct=np.ones((2, 2000, 2)))
    with pytest.raises(ValueError, match=r"num_antennas.*limit"):
        load_channels(path)
    rewrite(path, format_version=3)
    with pytest.raises(ValueError, match=r"version 3.*Upgrade"):
        load_channels(path)


def test_one_kind_of_file_is_not_taken_for_the_other():
    with pytest.raises(ValueError, match="found an irs_lib solution file"):
        load_channels(FIXTURES / "solution-v1.mat")
    with pytest.raises(ValueError, match="found an irs_lib channels file"):
        load_solution(FIXTURES / "channels-v1.npz")


@both_formats
@pytest.mark.parametrize(("kind", "load"), [("channels", load_channels), ("solution", load_solution)])
def test_truncated_files_are_refused(tmp_path, suffix, kind, load):
    path = tmp_path / f"cut{suffix}"
    whole = save_channels(path, random_channels()) if kind == "channels" else save_solution(path, counting_solution())
    data = whole.read_bytes()
    for length in range(len(data) - 1, 0, -23):
        path.write_bytes(data[:length])
        with pytest.raises(ValueError, match=r"cut\.(npz|mat)"):
            load(path)


@pytest.mark.parametrize("extras", [{"sinr": 1}, {"_x": 1}, {"a b": 1}, {3: 1}, {"x": None}, {"x": [[1], []]}, [1]])
def test_bad_extras(tmp_path, extras):
    with pytest.raises(ValueError, match="extras"):
        save_solution(tmp_path / "s.mat", counting_solution(), extras)


def test_bad_arguments_write_nothing(tmp_path):
    with pytest.raises(ValueError, match=r"must end in \.npz or \.mat"):
        save_channels(tmp_path / "c.csv", counting_channels())
    with pytest.raises(ValueError, match="channels must be a Channels"):
        save_channels(tmp_path / "c.npz", counting_solution())
    with pytest.raises(ValueError, match="solution must be a Solution"):
        save_solution(tmp_path / "s.npz", counting_channels())
    assert not list(tmp_path.iterdir())


def test_a_failed_save_leaves_the_old_file(tmp_path, monkeypatch):
    path = save_channels(tmp_path / "c.mat", counting_channels())
    monkeypatch.setattr(save, "MAX_MAT_BYTES", 1000)
    with pytest.raises(ValueError, match=r"Use \.npz"):
        save_channels(path, random_channels())
    assert_same(load_channels(path), counting_channels())
    assert list(tmp_path.iterdir()) == [path]
