"""Other people's files load as their layouts say, and wrong layouts are explained."""

import itertools
import re
import struct
import subprocess
import sys

import numpy as np
import pytest
from scipy.io import savemat
from test_writers import FORMATS, LAYOUTS, MAT_FORMATS, assert_same, cell, random_channels, variables_of, write

from irs_lib.files import load_channels
from irs_lib.model.channels import LINK_AXES, Channels

CHANNELS = random_channels()
H, G, D = CHANNELS.bs_irs, CHANNELS.irs_ue, CHANNELS.direct
every_format = pytest.mark.parametrize("file_format", FORMATS)
every_mat_format = pytest.mark.parametrize("file_format", MAT_FORMATS)


@every_format
@pytest.mark.parametrize("channels", [CHANNELS, random_channels(3, 3, 3, 3)], ids=["unequal", "equal sizes"])
def test_any_axis_order_and_conjugation(tmp_path, file_format, channels):
    for order, conjugate in itertools.product(itertools.permutations(range(3)), [False, True]):
        variables, layouts = {}, {}
        for link, axes in LINK_AXES.items():
            array = getattr(channels, link).transpose(order)
            layout = f"{link}[{','.join(axes[axis] for axis in order)}]"
            variables[link], layouts[link] = (array.conj(), f"conj({layout})") if conjugate else (array, layout)
        assert_same(load_channels(write(tmp_path, file_format, variables), **layouts), channels)


@every_format
@pytest.mark.parametrize("draw_axis", ["", ",t"], ids=["omitted", "dropped"])
def test_one_draw_and_shared_links(tmp_path, file_format, draw_axis):
    path = write(tmp_path, file_format, {"G": H[0].T, "one": G[0], "many": G})
    assert_same(load_channels(path, f"G[n,m{draw_axis}]", f"one[n,k{draw_axis}]"), Channels(H[0], G[0]))
    assert_same(load_channels(path, f"G[n,m{draw_axis}]", "many[t,n,k]"), Channels(H[[0] * 5], G))


@every_format
def test_one_user_and_one_antenna(tmp_path, file_format):
    row, column = H[0, :1], G[0, :, :1]
    path = write(tmp_path, file_format, {"row": row, "column": column, "flat": column[:, 0], "d": D[0, :1, :1]})
    for bs_irs, irs_ue in [("row[m,n,t]", "column[n,k,t]"), ("row[n]", "column[n]"), ("row[m,n]", "flat[n]")]:
        assert_same(load_channels(path, bs_irs, irs_ue, "d[m,k,t]"), Channels(row, column, D[0, :1, :1]))
    path = write(tmp_path, file_format, {"G": H, "h": G[:, :, 0].T})
    for irs_ue in ("h[n,t]", "h[n,t,k]"):
        assert_same(load_channels(path, "G[t,m,n]", irs_ue), Channels(H, G[:, :, :1]))


@every_format
@pytest.mark.parametrize("dtype", ["f8", "f4", "c8", "i2", "u1", "i8"])
def test_number_types(tmp_path, file_format, dtype):
    stored = (H if dtype == "c8" else 20 * abs(H)).astype(dtype)
    path = write(tmp_path, file_format, {"G": stored, "Hr": G})
    assert_same(load_channels(path, "conj(G[t,m,n])", "Hr[t,n,k]"), Channels(stored.conj(), G))


def test_big_endian_mat_with_doubles_packed_as_bytes(tmp_path):
    body = struct.pack(">4I4I", 6, 8, 6, 0, 5, 8, 2, 2) + b"\0\1\0\1G\0\0\0" + b"\0\4\0\2\1\2\3\4"
    path = tmp_path / "old.mat"
    path.write_bytes(b"MATLAB 5.0".ljust(124) + b"\1\0MI" + struct.pack(">2I", 14, len(body)) + body)
    np.save(tmp_path / "h.npy", np.ones(2))
    assert load_channels([path, tmp_path / "h.npy"], "G[m,n]", "h[n]").bs_irs.tolist() == [[[1, 3], [2, 4]]]


@every_mat_format
def test_structs_and_cells(tmp_path, file_format):
    nested = cell(["text", cell([D, {"Hd": D}]), H, G], (2, 2))
    path = write(tmp_path, file_format, {"s": {"note": "hello", "inner": {"Hr": G}, "G": H}, "c": nested})
    assert_same(load_channels(path, "s.G[t,m,n]", "s(1).inner.Hr[t,n,k]", "c{2}{1}[t,m,k]"), CHANNELS)
    assert_same(load_channels(path, "c{1,2}[t,m,n]", "c{4}[t,n,k]", " c{2, 1}{2}.Hd [T, M, K] "), CHANNELS)


@every_mat_format
def test_a_cell_or_struct_for_each_draw_or_user(tmp_path, file_format):
    users = np.empty((1, 2), [("name", object), ("d", object)])
    for user in range(2):
        users[0, user] = ("someone", D[:, :, user])
    variables = {
        "draws": cell(list(H.conj())),
        "grid": cell([G[draw, :, user] for draw in range(5) for user in range(2)], (2, 5)),
        "nested": cell([cell(list(draw.T)) for draw in G]),
        "users": users,
    }
    path = write(tmp_path, file_format, variables)
    for irs_ue in ("grid{k,t}[n]", "nested{t}{k}[n]"):
        assert_same(load_channels(path, "conj(draws{t}[m,n])", irs_ue, "users(k).d[t,m]"), CHANNELS)


def test_a_field_after_one_whose_size_octave_overstates(tmp_path):
    path = write(tmp_path, "v6", {"Hr": G, "s": {"labels": np.array(["ab", "cd"]), "G": H}})
    data = path.read_bytes()
    assert data.count(struct.pack("<2I", 14, 48)) == 1
    path.write_bytes(data.replace(struct.pack("<2I", 14, 48), struct.pack("<2I", 14, 52)))
    assert_same(load_channels(path, "s.G[t,m,n]", "Hr[t,n,k]"), Channels(H, G))


@pytest.mark.parametrize("file_format", [*MAT_FORMATS, "npz"])
def test_names_that_differ_by_case(tmp_path, file_format):
    assert_same(load_channels(write(tmp_path, file_format, {"H": H, "h": G}), "H[t,m,n]", "h[t,n,k]"), Channels(H, G))


def test_awkward_paths_and_mixed_formats(tmp_path, monkeypatch):
    for variable in ("HOME", "USERPROFILE"):
        monkeypatch.setenv(variable, str(tmp_path))
    folder = tmp_path / "mes données"
    folder.mkdir()
    write(folder, "v7.3", {"G": H}).rename(folder / "É 1.MAT")
    np.save(folder / "2-to user.npy", G)
    np.save(folder / "d.npy", D)
    (folder / "d.npy").rename(folder / "run.1 (d).NPY")
    paths = ["~/mes données/É 1.MAT", folder / "2-to user.npy", folder / "run.1 (d).NPY"]
    assert_same(load_channels(iter(paths), "G[t,m,n]", "2-to user[t,n,k]", "'run.1 (d)'[t,m,k]"), CHANNELS)


def test_a_variable_in_two_files_is_refused_only_if_wanted(tmp_path):
    first, second = tmp_path / "first.mat", tmp_path / "second.npz"
    savemat(first, {"G": H, "Hd": D})
    np.savez(second, Hr=G, Hd=D)
    with pytest.raises(ValueError, match=r"'Hd' is in more than one file.*first\.mat.*second\.npz"):
        load_channels([first, second], **LAYOUTS)
    assert_same(load_channels([first, second], "G[t,m,n]", "Hr[t,n,k]"), Channels(H, G))


@every_format
def test_without_layouts_the_error_lists_everything_and_guesses_nothing(tmp_path, file_format):
    shapes = {"Theta": (8, 8), "G": (8, 2), "theta2": (1, 8), "hr": (1, 8), "hd": (1, 2)}
    workspace = {f"big{index}": np.ones((9, 9)) for index in range(70)} | {"noise": np.array([[2.5e-11]])}
    path = write(tmp_path, file_format, workspace | {name: np.ones(shape) for name, shape in shapes.items()})
    with pytest.raises(ValueError, match=r"(?s)noise: scalar 2\.5e-11.*cannot settle conjugation") as error:
        load_channels(path)
    assert all(f"  {name}: shape {shape}" in str(error.value) for name, shape in shapes.items())
    template = dict(re.findall(r'(bs_irs|irs_ue|direct)="(.*?)"', str(error.value)))
    assert list(template.values()) == ["<name>[<axes>]"] * 3
    with pytest.raises(ValueError, match="bs_irs must be a layout"):
        load_channels(path, **template)


@every_mat_format
def test_scalars_in_a_struct_are_listed_after_many_variables(tmp_path, file_format):
    variables = {f"x{index}": H for index in range(70)} | {"setup": {"N": np.array([[2**20]]), "z": np.array([[1j]])}}
    with pytest.raises(ValueError, match=r"setup\.N: scalar 1048576\n  setup\.z: scalar 0\+1j"):
        load_channels(write(tmp_path, file_format, variables))


@every_format
def test_spare_axes_and_an_axis_of_parts(tmp_path, file_format):
    variables = {
        "G": np.stack([H.real, -H.imag], axis=1),
        "Hr": np.stack([0 * G, G, 2 * G], axis=-1)[:, None],  # one antenna, three subcarriers
        "Hd": np.stack([D.real, D.imag], axis=-1),
    }
    path = write(tmp_path, file_format, variables)
    assert_same(load_channels(path, "conj(G[t,c,m,n])", "Hr[t,1,n,k,2]", "Hd[t,m,k,c,1]"), CHANNELS)
    assert_same(load_channels(path, "conj(G[5,c,1,n])", "Hr[5,1,n,2,2]"), Channels(H[4, :1], G[4, :, 1:]))
    for irs_ue, cause in {
        "Hr[t,1,n,k,4]": "4 is beyond 3",
        "Hr[t,1,n,k,0]": "a number from 1",
        "Hr[t,1,n,k]": "For a spare axis",
        "Hr[t,1,n,k,c]": "must be 2, not 3",
        "Hr[t,1,n,c,2]": "complex already",
    }.items():
        with pytest.raises(ValueError, match=cause):
            load_channels(path, "G[t,c,m,n]", irs_ue)


@every_mat_format
def test_parts_and_picks_in_cells(tmp_path, file_format):
    users = cell([np.stack([G[:, :, 0]] * 2, axis=-1), G[:, :, 1]])  # the second has lost its last axis
    path = write(tmp_path, file_format, {"parts": cell([H.real, H.imag]), "users": users})
    assert_same(load_channels(path, "parts{c}[t,m,n]", "users{k}[t,n,1]"), Channels(H, G))


@every_format
def test_a_cascade_alone(tmp_path, file_format):
    cascade, reflection = np.einsum("tmn,tnk->nmkt", H, G).conj(), np.exp(1j * np.arange(35).reshape(5, 7))
    path = write(tmp_path, file_format, {"C": cascade, "noisy": cascade + 0.1, "Hd": D})
    loaded = load_channels(path, cascade="conj(C[n,m,k,t])", direct="Hd[t,m,k]")
    np.testing.assert_allclose(loaded.effective(reflection), CHANNELS.effective(reflection), rtol=1e-10)
    with pytest.warns(RuntimeWarning, match="% of its power"):
        load_channels(path, cascade="noisy[n,m,k,t]")
    with pytest.raises(ValueError, match=r"(?s)disagree on M.*C: shape"):
        load_channels(path, cascade="C[m,n,k,t]", direct="Hd[t,m,k]")
    with pytest.raises(ValueError, match="not both"):
        load_channels(path, "C[n,m,1,t]", cascade="C[n,m,k,t]")


@every_mat_format
@pytest.mark.parametrize(
    ("bs_irs", "cause"),
    [
        (None, "bs_irs must be a layout"),
        ("g[t,m,n]", "no variable 'g'"),
        ("G[t,n,m]", "disagree on N"),
        ("G[m,t,n]", "disagree on T"),
        ("G[m,n]", "names only the axes"),
        ("G[t,m,k]", "must be among t, m, n"),
        ("G[t,m,m]", "at most once"),
        ("G.x[t,m,n]", "expected struct at G"),
        ("s[t,m,n]", "found struct"),
        ("s.x[t,m,n]", "no field 'x'"),
        ("s.note[m,n]", "found text"),
        ("s.empty[m,n]", "empty"),
        ("c{0}[m,n]", "a number from 1"),
        ("c{3}[m,n]", "subscripts do not fit"),
        ("c(1)[m,n]", "found cell array"),
        ("c{t}[m,n]", r"c\{2\} has M = 7"),
    ],
)
def test_a_wrong_layout_gives_the_cause_and_the_contents(tmp_path, file_format, bs_irs, cause):
    others = {"s": {"note": "hello", "empty": np.zeros((0, 3)), "inner": H}, "c": cell([H[0], H[0].T])}
    path = write(tmp_path, file_format, variables_of(CHANNELS) | others)
    with pytest.raises(ValueError, match=cause) as error:
        load_channels(path, bs_irs, "Hr[t,n,k]")
    for expected in (str(path), "s.inner: shape (5, 3, 7)", "c{2}: shape (7, 3)", "load_channels("):
        assert expected in str(error.value)


def test_mangled_layouts_load_or_give_the_clear_error(tmp_path):
    path = write(tmp_path, "v6", {"s": {"c": cell([H, H])}, "Hr": G})
    rng = np.random.default_rng(1)
    pieces = [*"[](){}.,'\" \n\0-089²٣émnktsc\\*", "", "", "conj(", "9" * 30]
    messages = []
    for _ in range(600):
        text = list("conj(s.c{2}[t,m,n])")
        for place in rng.integers(len(text), size=rng.integers(1, 4)):
            text[place] = pieces[rng.integers(len(pieces))] + text[place] * rng.integers(2)
        try:
            loaded = load_channels(path, "".join(text), "Hr[t,n,k]")
        except ValueError as error:
            messages.append(str(error))
        else:
            np.testing.assert_array_equal(loaded.bs_irs, H.conj())
    assert len(messages) > 500
    assert all("bs_irs" in message and "load_channels(" in message for message in messages)


def test_importing_loads_no_heavy_package():
    code = "import sys, irs_lib.files; print({'cvxpy', 'matplotlib', 'h5py'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"
