"""A file that cannot be written is named, and the old one survives."""

import errno
from contextlib import contextmanager

import pytest

import irs_lib as irs
from irs_lib.files import save
from irs_lib.files.atomic import replacing

CHANNELS = irs.Scenario().draw(3)


@contextmanager
def files_limited_to(num_bytes):
    resource = pytest.importorskip("resource")
    before = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (num_bytes, before[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, before)


@pytest.mark.parametrize("name", ["large.npz", "large.mat"])
def test_a_file_too_large_for_the_system_is_named(name, tmp_path):
    path = tmp_path / name
    path.write_text("old")
    with pytest.raises(OSError, match=name) as raised, files_limited_to(20_000):
        irs.save_channels(path, CHANNELS)
    assert (raised.value.errno, raised.value.filename) == (errno.EFBIG, str(path))
    assert [each.read_text() for each in tmp_path.iterdir()] == ["old"]


def test_a_file_too_large_for_matlab_is_named(tmp_path, monkeypatch):
    monkeypatch.setattr(save, "MAX_MAT_BYTES", 1000)
    with pytest.raises(ValueError, match=r"large\.mat: .* the limit in \.mat"):
        irs.save_channels(tmp_path / "large.mat", CHANNELS)


def test_an_error_about_another_file_keeps_that_files_name(tmp_path):
    with pytest.raises(FileNotFoundError, match="source"), replacing(tmp_path / "copy") as scratch:
        scratch.write_bytes((tmp_path / "source").read_bytes())


def test_an_error_without_a_number_names_the_file_in_its_message(tmp_path):
    with pytest.raises(OSError, match="copy was not written: no space") as raised, replacing(tmp_path / "copy"):
        raise OSError("no space")
    assert "copy" in str(raised.value)  # and not in a note, which Colab's IPython would hide
