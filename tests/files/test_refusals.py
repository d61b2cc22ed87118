"""No stored number serves two links, and what a layout cannot say is refused with a remedy that works."""

import itertools
import re

import h5py
import numpy as np
import pytest
from helpers import ROOT
from test_writers import FORMATS, MAT_FORMATS, assert_same, cell, random_channels, write

import irs_lib as irs

CHANNELS = random_channels()
H, G, D = CHANNELS.bs_irs, CHANNELS.irs_ue, CHANNELS.direct


def follow(message):
    """Check that the section that a message names exists."""
    section, page = re.search(r'see "(.*?)" in (docs/\S+\.md)', message).groups()
    assert f"\n## {section}\n" in (ROOT / page).read_text(encoding="utf-8")


@pytest.mark.parametrize("file_format", FORMATS)
def test_a_direct_path_inside_the_cascade_is_not_counted_twice(tmp_path, file_format):
    total = np.concatenate([D[:, :, :1], H * G[:, None, :, 0]], axis=2)
    path = write(tmp_path, file_format, {"y": np.stack([total.real, total.imag], axis=-1)})
    with pytest.raises(ValueError, match=r"cascade=.* and direct=.* overlap.*includes the direct path") as error:
        irs.load_channels(path, cascade="y[t,m,n,c]", direct="y[t,m,1,c]")
    follow(str(error.value))


@pytest.mark.parametrize("shape", [(2, 2), (2, 1, 2), (1, 2), (2, 1)])
def test_picks_are_refused_exactly_when_they_share_a_number(tmp_path, shape):
    stored = np.arange(1, 1 + np.prod(shape)).reshape(shape)
    path = write(tmp_path, "npz", {"X": stored, "copy": stored})

    def picks(letters):
        return [",".join(axes) for count in (1, 2, 3) for axes in itertools.product(letters + "12", repeat=count)]

    outcomes = set()
    for first, second in itertools.product(picks("n"), picks("nk")):
        try:
            expected = irs.load_channels(path, f"X[{first}]", f"copy[{second}]")
        except ValueError:
            continue
        outcomes.add(shared := np.isin(expected.bs_irs, expected.irs_ue).any())
        if shared:
            with pytest.raises(ValueError, match="overlap"):
                irs.load_channels(path, f"X[{first}]", f"X[{second}]")
        else:
            assert_same(irs.load_channels(path, f"X[{first}]", f"X[{second}]"), expected)
    assert outcomes == {False, True}


@pytest.mark.parametrize("file_format", MAT_FORMATS)
def test_overlaps_are_found_in_cells_and_structs_however_they_are_spelled(tmp_path, file_format):
    square = random_channels(2, 2, 2, 2)
    links = [square.bs_irs, square.irs_ue, square.direct]
    users = np.empty((1, 2), [("h", object)])
    users[0, 0], users[0, 1] = (links[0],), (links[1],)
    variables = {"X": np.stack(links, 1), "c": cell([*links, links[0]], (2, 2)), "s": {"a": links[0]}, "u": users}
    path = write(tmp_path, file_format, variables)
    for layouts in [
        ("X[t,1,m,n]", "X[t,2,n,k]", "X[t,3,m,k]"),
        ("c{1}[t,m,n]", "c{2,1}[t,n,k]", "c{1,2}[t,m,k]"),
        ("u(1).h[t,m,n]", "u(2).h[t,n,k]", "c{3}[t,m,k]"),
    ]:
        assert_same(irs.load_channels(path, *layouts), square)
    for layouts in [
        ("X[t,1,m,n]", "X[t,2,n,k]", "conj(X[1,1,m,k])"),
        ("X[t,1,m,n]", "X[t,2,n,k]", "X[t,2,m,k]"),
        ("c{3}[t,m,n]", "c{1,2}[t,n,k]"),
        ("c{t,1}[1,m,n]", "c{2}[t,n,k]"),
        ("s.a[t,m,n]", "s(1).a[t,n,k]"),
        ("u(2).h[t,m,n]", "u(k).h[t,n,1]"),
    ]:
        with pytest.raises(ValueError, match="overlap"):
            irs.load_channels(path, *layouts)


@pytest.fixture
def first_line(tmp_path):
    variables = {"G": H, "Hr": G, "Hd": D, "h1": G[..., 0], "h2": G[..., 1], "H_re": H.real, "H_im": H.imag}
    path = write(tmp_path, "v7", variables | {"flat": H.reshape(5, -1)})

    def refusal(*layouts):
        with pytest.raises(ValueError, match=r"(?s)holds:.*flattened matrices, or no surface,.*irs\.Channels") as error:
            irs.load_channels(path, *layouts)
        follow(str(error.value))
        return str(error.value).splitlines()[0]

    return refusal


@pytest.mark.parametrize(
    "irs_ue",
    [
        ["h1[t,n]", "h2[t,n]"],
        {1: "h1[t,n]", 2: "h2[t,n]"},
        *("h1[t,n], h2[t,n]", "h1,h2[t,n,k]", "[h1 h2][t,n,k]", "cat(3,h1,h2)[t,n,k]"),
        *("h{k}[t,n]", "hk[t,n]", "h*[t,n]", "h[t,n,k]"),
    ],
)
def test_a_variable_for_each_user(first_line, irs_ue):
    assert re.search(r"one for each user.*irs\.Channels", first_line("G[t,m,n]", irs_ue))


@pytest.mark.parametrize(
    "bs_irs",
    [
        ("H_re[t,m,n]", "H_im[t,m,n]"),
        *("H_re[t,m,n] + 1j*H_im[t,m,n]", "H_re+1i*H_im[t,m,n]", "complex(H_re,H_im)[t,m,n]"),
        *("H_re[t,m,n,c]", "H_{c}[t,m,n]"),
    ],
)
def test_parts_in_two_variables(first_line, bs_irs):
    assert re.search(r"imaginary parts in two.*irs\.Channels", first_line(bs_irs, "Hr[t,n,k]"))


@pytest.mark.parametrize(
    "bs_irs",
    [
        *("flat[t,mn]", "flat[t,M*N]", "flat[t,(m n)]", "flat[t,m=3,n=7]", "reshape(flat,5,3,7)[t,m,n]"),
        *("flat[t,m,n]", "flat[t,n]"),
    ],
)
def test_flattened_matrices(first_line, bs_irs):
    assert re.search(r"are flattened.*irs\.Channels", first_line(bs_irs, "Hr[t,n,k]"))


@pytest.mark.parametrize("absent", [None, "", "None", 0, "[]", "zeros[n]"])
def test_no_surface(first_line, absent):
    assert re.search(r"has no surface.*irs\.Channels", first_line(absent, absent, "Hd[t,m,k]"))


@pytest.mark.parametrize("bs_irs", ["G", "G(t,m,n)", "G[t m n]", "G[t,m,k]", "G[t,n,m]", "conj(s.c{1,2}[t,m,m])"])
def test_a_plain_slip_is_not_put_down_to_any_of_these(first_line, bs_irs):
    assert "irs.Channels" not in first_line(bs_irs, "Hr[t,n,k]")


def test_the_remedies_give_the_right_channels(tmp_path):
    text = (ROOT / "docs" / "channel-files.md").read_text(encoding="utf-8")
    section = text.split("## What a layout cannot say")[1].split("\n## ")[0]
    page = {"irs": irs, "channels": CHANNELS}
    exec("\n".join(re.findall(r"(?ms)^```python\n(.*?)^```", section)), page)
    for name in ("stacked", "added", "reshaped"):
        assert_same(page[name], CHANNELS)
    rates = irs.solve(page["direct_only"], "joint", 10, 0).min_rate
    np.testing.assert_allclose(rates, irs.solve(CHANNELS, "no-irs", 10, 0).min_rate, rtol=1e-6)

    (recipe,) = re.findall(r"`(h5py.*?)`", section)
    read = eval(recipe, {"h5py": h5py, "path": write(tmp_path, "v7.3", {"H": H}), "name": "H"})
    np.testing.assert_array_equal(read["real"] + 1j * read["imag"], H)
