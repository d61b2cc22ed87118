"""Missing, foreign, damaged and oversized files are refused with the file's name and the cause."""

import io
import struct
import tracemalloc
import zipfile
import zlib

import h5py
import numpy as np
import pytest
from scipy.sparse import csc_array
from test_writers import FORMATS, LAYOUTS, MAT_FORMATS, assert_same, cell, random_channels, variables_of, write

from irs_lib.files import load_channels
from irs_lib.model.channels import Channels

CHANNELS = random_channels()
VARIABLES = variables_of(CHANNELS)
HUGE = (100_000, 1000, 1000)
PLACEHOLDER = np.ones((11, 1, 13))


def first(paths):
    return paths[0] if isinstance(paths, list) else paths


def declare_shape(folder, file_format, variables, shape):
    """Write `variables`, with each PLACEHOLDER (called "big" outside MAT files) claiming to have `shape`."""
    path = write(folder, "v6" if file_format == "v7" else file_format, variables)
    if file_format in ("v6", "v7"):
        data = path.read_bytes().replace(struct.pack("<3i", *PLACEHOLDER.shape), struct.pack("<3i", *shape))
        path.write_bytes(data if file_format == "v6" else compressed(data))
    elif file_format == "v7.3":
        with h5py.File(path, "r+") as file:
            big = file.create_dataset("#refs#/big", shape[::-1], float, chunks=True)
            for name in [name for name in ("big", "s/big") if name in file]:
                del file[name]
                file[name] = big
            if "c" in file:
                file["c"][0, 0] = big.ref
    else:
        header = io.BytesIO()
        np.lib.format.write_array_header_1_0(header, {"descr": "<c16", "fortran_order": False, "shape": shape})
        if file_format == "npy":
            (folder / "big.npy").write_bytes(header.getvalue())
        else:
            np.savez(path, **{name: array for name, array in variables.items() if name != "big"})
            with zipfile.ZipFile(path, "a") as archive:
                archive.writestr("big.npy", header.getvalue())
    return path


def compressed(v6_data):
    v7_data, position = v6_data[:128], 128
    while position < len(v6_data):
        end = position + 8 + struct.unpack_from("<I", v6_data, position + 4)[0]
        packed = zlib.compress(v6_data[position:end])
        v7_data, position = v7_data + struct.pack("<2I", 15, len(packed)) + packed, end
    return v7_data


def test_a_missing_file_and_a_folder(tmp_path):
    with pytest.raises(FileNotFoundError, match=r"absent\.mat"):
        load_channels(tmp_path / "absent.mat")
    with pytest.raises(OSError, match=tmp_path.name):
        load_channels(tmp_path)


@pytest.mark.parametrize("paths", [None, 3, [], [3], b"data.mat"])
def test_what_is_not_a_path(paths):
    with pytest.raises(ValueError, match="path_or_paths must"):
        load_channels(paths)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "empty"),
        (b"<!DOCTYPE html>" * 50, "DOCTYPE"),
        (bytes(1000), "zeros"),
        (b"# Created by Octave 7", "-v7"),
        (b"version https://git-lfs.github.com/spec/v1", "LFS"),
        (b"\x89HDF\r\n\x1a\n", "order of its axes"),
        (b"\x80\x04\x95", "pickle"),
        (b"\x80\x02\x8a\nl\xfc\x9cF\xf9 j\xa8P.", "PyTorch"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_foreign_files(tmp_path, content, cause):
    (tmp_path / "data.mat").write_bytes(content)
    with pytest.raises(ValueError, match=rf"data\.mat is not a MAT.*{cause}"):
        load_channels(tmp_path / "data.mat", **LAYOUTS)


@pytest.mark.parametrize("file_format", FORMATS)
def test_truncation_at_many_lengths(tmp_path, file_format):
    paths = write(tmp_path, file_format, VARIABLES)
    data = first(paths).read_bytes()
    for length in {*range(0, 140, 3), *range(140, len(data), 97), *range(len(data) - 9, len(data))}:
        first(paths).write_bytes(data[:length])
        # A MAT file cut between two variables is a valid, shorter file.
        with pytest.raises(ValueError, match=r"truncated|is not a MAT|there is no variable") as error:
            load_channels(paths, **LAYOUTS)
        assert str(first(paths)) in str(error.value)


@pytest.mark.parametrize("file_format", ["v6", "v7", "npz"])
def test_a_changed_byte_is_named_or_harmless(tmp_path, file_format):
    """Only -v6 has no checksum, so only there may a value change unnoticed."""
    nested = file_format != "npz"
    path = write(tmp_path, file_format, {"s": {"c": cell([CHANNELS.bs_irs]), **VARIABLES}} if nested else VARIABLES)
    layouts = ["s.c{1}[t,m,n]", "s.Hr[t,n,k]", "s.Hd[t,m,k]"] if nested else LAYOUTS.values()
    data, rng, messages = path.read_bytes(), np.random.default_rng(2), []
    for place in [*range(128, 400, 2), *rng.integers(len(data), size=100)]:
        path.write_bytes(data[:place] + bytes([data[place] ^ rng.integers(1, 256)]) + data[place + 1 :])
        try:
            loaded = load_channels(path, *layouts)
        except ValueError as error:
            messages.append(str(error))
        else:
            if file_format != "v6":
                assert_same(loaded, CHANNELS)
    assert len(messages) > 30
    assert all(str(path) in message for message in messages)


def test_a_damaged_v73_chunk(tmp_path):
    path = write(tmp_path, "v7.3", VARIABLES)
    with h5py.File(path, "r+") as file:
        file["G"].id.write_direct_chunk((0, 0, 0), b"not deflated")
    with pytest.raises(ValueError, match=r"data\.mat is truncated or corrupt"):
        load_channels(path, **LAYOUTS)


@pytest.mark.parametrize("file_format", FORMATS)
def test_values_that_are_not_finite(tmp_path, file_format):
    paths = write(tmp_path, file_format, VARIABLES | {"Hd": np.full((5, 3, 2), complex(1, np.inf))})
    with pytest.raises(ValueError, match=r"\.(mat|npz|npy): direct holds NaN or infinity"):
        load_channels(paths, **LAYOUTS)


@pytest.mark.parametrize("file_format", FORMATS)
def test_a_huge_array_is_refused_only_if_wanted(tmp_path, file_format):
    paths = declare_shape(tmp_path, file_format, {"big": PLACEHOLDER} | VARIABLES, HUGE)
    with pytest.raises(ValueError, match=r"\.(mat|npz|npy) would hold 100,000,000,000 numbers; the limit"):
        load_channels(paths, "big[t,m,n]", "Hr[t,n,k]")
    assert_same(load_channels(paths, **LAYOUTS), CHANNELS)


@pytest.mark.parametrize("file_format", MAT_FORMATS)
def test_a_huge_field_or_cell_is_refused_only_if_wanted(tmp_path, file_format):
    variables = {"s": {"big": PLACEHOLDER} | VARIABLES, "c": cell([PLACEHOLDER, CHANNELS.direct])}
    path = declare_shape(tmp_path, file_format, variables, HUGE)
    for bs_irs in ("s.big[t,m,n]", "c{1}[t,m,n]"):
        with pytest.raises(ValueError, match="the limit is"):
            load_channels(path, bs_irs, "s.Hr[t,n,k]")
    assert_same(load_channels(path, "s.G[t,m,n]", "s.Hr[t,n,k]", "c{2}[t,m,k]"), CHANNELS)


def test_too_many_cells(tmp_path):
    path = write(tmp_path, "v7.3", VARIABLES)
    with h5py.File(path, "r+") as file:
        file.create_dataset("c", (10**9, 1), h5py.ref_dtype, chunks=True).attrs["MATLAB_class"] = "cell"
    with pytest.raises(ValueError, match="1,000,000,000 cells; the limit"):
        load_channels(path, "c{t}[m,n]", "Hr[t,n,k]")


@pytest.mark.parametrize("file_format", FORMATS)
def test_a_shared_link_that_would_broadcast_beyond_the_limit(tmp_path, file_format):
    paths = declare_shape(tmp_path, file_format, {"big": PLACEHOLDER, "G": np.ones((1000, 7))}, (10**6, 7, 1))
    with pytest.raises(ValueError, match=r"1,000,000 trials with M = 1000.*the limit is"):
        load_channels(paths, "G[m,n]", "big[t,n,k]")


def test_a_large_compressed_field_is_skipped_without_being_held(tmp_path):
    path = write(tmp_path, "v7", {"s": {"large": np.zeros(2**21)} | VARIABLES})
    tracemalloc.start()
    try:
        loaded = load_channels(path, *(f"s.{layout}" for layout in LAYOUTS.values()))
        _, peak_bytes = tracemalloc.get_traced_memory()
    finally:
        tracemalloc.stop()
    assert_same(loaded, CHANNELS)
    assert peak_bytes < 2**21


def test_unusable_variables_do_not_hide_the_others(tmp_path):
    others = {"sparse": csc_array(np.eye(3)), "mask": np.ones((3, 7), bool)}
    path = write(tmp_path, "v7", {"broken": PLACEHOLDER} | others | VARIABLES)
    path.write_bytes(path.read_bytes()[:136] + b"??" + path.read_bytes()[138:])
    assert_same(load_channels(path, **LAYOUTS), CHANNELS)
    for name, cause in {"sparse": "found sparse", "mask": "found logical", "broken": "byte 128: unreadable"}.items():
        with pytest.raises(ValueError, match=cause):
            load_channels(path, f"{name}[m,n]", "Hr[t,n,k]")


@pytest.mark.parametrize("file_format", ["npy", "npz"])
def test_nothing_is_unpickled(tmp_path, file_format):
    class MakesAFolder:
        def __reduce__(self):
            return (tmp_path / "unpickled").mkdir, ()

    paths = write(tmp_path, file_format, VARIABLES | {"objects": cell([MakesAFolder()])})
    with pytest.raises(ValueError, match="found pickled Python objects"):
        load_channels(paths, "objects[m,n]", "Hr[t,n,k]")
    assert_same(load_channels(paths, **LAYOUTS), CHANNELS)
    assert not (tmp_path / "unpickled").exists()


@pytest.mark.parametrize("name", ["external", "soft", "s.external", "raw", "virtual"])
def test_hdf5_never_leads_to_another_file(tmp_path, name):
    other, raw, values = str(tmp_path / "other.h5"), tmp_path / "raw.bin", np.ones((7, 3))
    raw.write_bytes(values.tobytes())
    with h5py.File(other, "w") as file:
        file["x"] = values
    path = write(tmp_path, "v7.3", VARIABLES | {"s": {}})
    with h5py.File(path, "r+") as file:
        file["external"] = file["s"]["external"] = h5py.ExternalLink(other, "x")
        file["soft"] = h5py.SoftLink("/external")
        file.create_dataset("raw", values.shape, float, external=[(str(raw), 0, values.nbytes)])
        virtual = h5py.VirtualLayout(values.shape, float)
        virtual[:] = h5py.VirtualSource(other, "x", values.shape)
        file.create_virtual_dataset("virtual", virtual)
    with pytest.raises(ValueError, match="found HDF5 link"):
        load_channels(path, f"{name}[m,n]", "Hr[t,n,k]")
    assert_same(load_channels(path, "G[t,m,n]", "Hr[t,n,k]"), Channels(CHANNELS.bs_irs, CHANNELS.irs_ue))


def test_a_struct_that_contains_itself(tmp_path):
    path = write(tmp_path, "v7.3", {"s": {}})
    with h5py.File(path, "r+") as file:
        file["s/again"] = file["s"]
    with pytest.raises(ValueError, match=r"s\.again\.again: struct"):
        load_channels(path)
