"""Each format that we refuse is named, and its recipe in the manual gives the right array."""

import contextlib
import re
import struct
import zipfile

import h5py
import numpy as np
import pytest
import scipy.io
from helpers import ROOT

import irs_lib as irs

PAGE = (ROOT / "docs" / "recipes.md").read_text(encoding="utf-8")
H = np.array([[1 + 2j, 3 - 4j, 5e-9j], [6, 7, 8 + 9j]])


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def hdf5(path):
    with h5py.File(path, "w") as file:
        file["H"] = H


def big_endian_v4(path):
    parts = np.concatenate([H.real.ravel("F"), H.imag.ravel("F")])
    path.write_bytes(struct.pack(">5i", 1000, *H.shape, 1, 2) + b"H\0" + parts.astype(">f8").tobytes())


@pytest.mark.parametrize(
    ("name", "write", "called"),
    [
        ("links.h5", hdf5, "plain HDF5"),
        ("H.csv", lambda path: np.savetxt(path, H, delimiter=","), "CSV"),
        ("H.csv", lambda path: path.write_text("1+2i,3-4i,0+5e-09i\n6,7,8+9i\n"), "CSV"),
        ("links.npy", lambda path: np.save(path, {"H": H}), "dictionary from np.save"),
        ("links.mat", big_endian_v4, "MAT v4"),
        ("links.mat", lambda path: scipy.io.savemat(path, {"H": H}, format="4"), "MAT v4"),
    ],
)
def test_a_refused_format_is_named_and_its_recipe_reads_it(tmp_path, name, write, called):
    write(tmp_path / name)
    for layouts in ([], ["H[m,n]", "G[n,k]"]):
        with pytest.raises(ValueError, match=rf"{called}.*irs\.Channels"):
            irs.load_channels(name, *layouts)
    (recipe,) = re.findall(rf'`([^`]*"{name}"[^`]*)`', PAGE)
    np.testing.assert_array_equal(eval(recipe, {"np": np, "h5py": h5py, "scipy": scipy}), H)


@pytest.mark.parametrize(
    ("member", "cause"), [("links/data.pkl", r"PyTorch.*torch\.load.*irs\.Channels"), ("H.mat", "unpack it first")]
)
def test_other_zip_archives_are_named(member, cause):
    with zipfile.ZipFile("links.pt", "w") as archive:
        archive.writestr(member, b"\x80\x02}q\0.")
    with pytest.raises(ValueError, match=cause):
        irs.load_channels("links.pt")


@pytest.fixture(scope="module")
def page(tmp_path_factory):
    """The names that the page's code defines."""
    names = {}
    with contextlib.chdir(tmp_path_factory.mktemp("recipes")):
        exec("\n".join(re.findall(r"(?ms)^```python\n(.*?)^```", PAGE)), names)
    return names


def test_the_recipes_for_other_systems_give_those_systems_rates(page):
    drawn, unequal, both = page["drawn"], page["unequal"], page["both"]

    def sinr(effective, precoder, noise_dbm):
        heard = abs(effective.conj().mT @ precoder) ** 2
        signal = np.einsum("tkk->tk", heard)
        return signal / ((heard * (1 - np.eye(2))).sum(2) + 10 ** (noise_dbm / 10 - 3))

    unscaled = sinr(drawn.effective(unequal.reflection), unequal.precoder, page["noise_dbm"])
    np.testing.assert_allclose(unscaled, unequal.sinr, rtol=1e-6)
    reflected = [page[f"H{i}"] @ (page[name][..., None] * page[f"G{i}"]) for i, name in [(1, "first"), (2, "second")]]
    np.testing.assert_allclose(sinr(sum(reflected) + drawn.direct, both.precoder, -104), both.sinr, rtol=1e-6)
    np.testing.assert_allclose(page["channels"].effective(both.reflection), drawn.effective(both.reflection))


def test_the_walk_gives_and_draws_the_closed_form_rates(page):
    table, places_m = page["table"], [20, 30, 40, 45, 50, 55, 60]
    unit = irs.Scenario(1, 40, 1, 1, 1, 1).draw(100)  # links of 1 m: the fading alone
    direct, reflected = abs(unit.direct[:, 0, 0]), abs(unit.bs_irs[:, 0] * unit.irs_ue[..., 0]).sum(1)
    expected = {"no-irs": [], "joint": []}
    for x_m in places_m:
        alone = direct * np.sqrt(1e-3 * np.hypot(x_m, 2) ** -4)
        aligned = alone + reflected * np.sqrt(1e-6 * 50**-2.2 * np.hypot(x_m - 50, 2) ** -4)
        for method, amplitude in [("no-irs", alone), ("joint", aligned)]:
            expected[method].append(np.log2(1 + 10 ** ((5 + 104) / 10) * amplitude**2).mean())
    gain = np.subtract(expected["joint"], expected["no-irs"])
    assert places_m[gain.argmax()] == 50

    figure = page["rate_figure"](table, "x_m")
    drawn = [line.get_xydata().T for axes in figure.axes for line in axes.lines]
    for curve in [*expected.values(), gain]:
        assert any(np.allclose(line, [places_m, curve], atol=1e-3) for line in drawn)
