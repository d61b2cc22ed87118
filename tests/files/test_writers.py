"""Writers for the other file tests, and a check of the v7.3 writer against the layout that MATLAB uses."""

import h5py
import numpy as np
from scipy.io import savemat

from irs_lib.model.channels import Channels

MAT_FORMATS = ["v6", "v7", "v7.3"]
FORMATS = [*MAT_FORMATS, "npz", "npy"]
LAYOUTS = {"bs_irs": "G[t,m,n]", "irs_ue": "Hr[t,n,k]", "direct": "Hd[t,m,k]"}


def random_channels(trials=5, num_antennas=3, num_elements=7, num_users=2):
    rng = np.random.default_rng(0)
    shapes = [(num_antennas, num_elements), (num_elements, num_users), (num_antennas, num_users)]
    return Channels(*(rng.normal(size=(trials, *shape, 2)) @ [1, 1j] for shape in shapes))


def variables_of(channels):
    """The variables that LAYOUTS describes."""
    return {"G": channels.bs_irs, "Hr": channels.irs_ue, "Hd": channels.direct}


def assert_same(loaded, expected):
    for name in ("bs_irs", "irs_ue", "direct", "trial_ids"):
        np.testing.assert_array_equal(getattr(loaded, name), getattr(expected, name), strict=True)


def cell(entries, shape=None):
    """A cell array, filled column by column; a row by default."""
    array = np.empty(len(entries), object)
    for index, entry in enumerate(entries):
        array[index] = entry
    return array.reshape(shape or (1, -1), order="F")


def write(folder, file_format, variables):
    """Write arrays, dicts (structs), record arrays (struct arrays) and cells; return what `load_channels` takes."""
    path = folder / ("data.mat" if file_format in MAT_FORMATS else "data.npz")
    if file_format == "npy":
        for name, array in variables.items():
            np.save(folder / f"{name}.npy", array)
        return [folder / f"{name}.npy" for name in variables]
    if file_format == "npz":
        np.savez_compressed(path, **variables)
    elif file_format == "v7.3":
        with h5py.File(path, "w", userblock_size=512) as file:
            for name, value in variables.items():
                _write_node(file, name, value)
        with path.open("r+b") as stream:
            stream.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM")
    else:
        savemat(path, variables, do_compression=file_format == "v7")
    return path


def _write_node(group, name, value):
    if isinstance(value, dict):
        node, matlab_class = group.create_group(name), "struct"
        for field, member in value.items():
            _write_node(node, field, member)
    elif isinstance(value, str):
        node, matlab_class = group.create_dataset(name, data=[[ord(letter)] for letter in value], dtype="u2"), "char"
    elif value.dtype.names:
        node, matlab_class = group.create_group(name), "struct"
        for field in value.dtype.names:
            _write_references(node, field, value[field])
    elif value.dtype == object:
        node, matlab_class = _write_references(group, name, value), "cell"
    else:
        stored, part = np.atleast_2d(value).T.copy(), value.real.dtype
        if value.dtype.kind == "c":
            stored = stored.view([("real", part), ("imag", part)])
        node = group.create_dataset(name, data=stored, compression="gzip")
        matlab_class = {"float64": "double", "float32": "single"}.get(part.name, part.name)
    node.attrs["MATLAB_class"] = np.bytes_(matlab_class)
    return node


def _write_references(group, name, entries):
    store = group.file.require_group("#refs#")
    node = group.create_dataset(name, entries.T.shape, h5py.ref_dtype)
    for place, entry in np.ndenumerate(entries.T):
        node[place] = _write_node(store, str(len(store)), entry).ref
    return node


def test_the_v73_writer_reverses_axes_and_pairs_complex_numbers(tmp_path):
    with h5py.File(write(tmp_path, "v7.3", {"G": np.array([[1 + 2j, 3 + 4j, 5 + 6j]])})) as file:
        assert file["G"].shape == (3, 1)
        assert file["G"]["imag"].ravel().tolist() == [2, 4, 6]
