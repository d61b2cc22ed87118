"""Each format that we refuse is named, and its recipe in the manual gives the right array."""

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


def test_the_recipes_for_other_systems_give_those_systems_rates():
    page = {}
    exec("\n".join(re.findall(r"(?ms)^```python\n(.*?)^```", PAGE)), page)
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
