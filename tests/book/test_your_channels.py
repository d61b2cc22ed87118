"""What the link budget of notebook 11 says about a file."""

from types import SimpleNamespace

import nbformat
import numpy as np
import pandas as pd
import pytest
from live import sources

import irs_lib as irs
from irs_lib.book import paths
from irs_lib.methods import user_errors


def link_budget(channels, noise_dbm=-104):
    cells = nbformat.read(paths.NOTEBOOKS / "11_your_channels.ipynb", 4).cells
    (source,) = [cell.source for cell in cells if "CHECK THE UNITS" in cell.source]
    namespace = {"np": np, "pd": pd, "channels": channels, "power_dbm": 30, "total_noise_dbm": noise_dbm}
    exec(source, namespace)
    return namespace["budget"]


def padded(channels, filled):
    kept = (np.arange(len(channels)) < filled)[:, None, None]
    return irs.Channels(channels.bs_irs * kept, channels.irs_ue * kept, channels.direct * kept)


def test_empty_draws_are_named_and_not_blamed_on_the_units(capsys):
    channels = irs.Scenario(2, 3, 2).draw(50)
    budget = link_budget(padded(channels, 1))
    printed = capsys.readouterr().out
    assert "49 of the 50 draws" in printed
    assert "CHECK THE UNITS" not in printed
    pd.testing.assert_frame_equal(budget, link_budget(channels[:1]))
    with pytest.raises(ValueError, match="all 50 draws are empty"):
        link_budget(padded(channels, 0))


def test_wrong_units_are_still_named(capsys):
    link_budget(irs.Scenario(2, 3, 2).draw(5), noise_dbm=30)
    assert "CHECK THE UNITS" in capsys.readouterr().out


def test_an_error_in_your_own_method_is_not_taken_for_a_refusal(tmp_path, capsys):
    def singular(H, G, D, rng):
        return np.linalg.inv(np.zeros((2, 2)))

    (source,) = [cell for cell in sources("11") if "as refusal" in cell]
    namespace = {"irs": irs, "user_errors": user_errors, "run": SimpleNamespace(out_dir=tmp_path), "save_as": "npz"}
    namespace |= {"channels": irs.Scenario(1, 3, 2).draw(2), "power_dbm": 30, "total_noise_dbm": -104, "seed": 0}
    with pytest.raises(np.linalg.LinAlgError):
        exec(source, namespace | {"methods": ["no-irs", "allocation-zf", singular]})
    assert "allocation-zf was left out" in capsys.readouterr().out
