"""A pair of result files is exact, harms no other file, and survives a rival save."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import irs_lib as irs
from irs_lib.study.results import copy_results


def table_of(values):
    return pd.DataFrame({"method": "joint", "estimation_nmse": values})


def test_floats_come_back_to_the_last_digit(tmp_path):
    values = [10**-1.3, 5e-324, np.inf, *10 ** np.random.default_rng(0).uniform(-20, 3, 2000)]
    irs.save_results(tmp_path / "r.csv", table_of(values), {})
    loaded, _ = irs.load_results(tmp_path / "r.csv")
    assert loaded.estimation_nmse.tolist() == values


@pytest.mark.parametrize("content", ['{"learning_rate": 0.1}', '{"format": "other"}', "[1]", "// notes", ""])
def test_an_unrelated_json_file_is_left_alone(tmp_path, content):
    irs.save_results(tmp_path / "ours.csv", table_of([1.0]), {})
    (tmp_path / "config.json").write_text(content)
    with pytest.raises(ValueError, match=r"would overwrite .*config\.json"):
        irs.save_results(tmp_path / "config.csv", table_of([1.0]), {})
    with pytest.raises(ValueError, match=r"would overwrite .*config\.json"):
        copy_results(tmp_path / "ours.csv", tmp_path / "config.csv")
    assert (tmp_path / "config.json").read_text() == content
    assert not (tmp_path / "config.csv").exists()


@pytest.mark.parametrize("alter", [str, lambda text: text[:60], lambda text: json.dumps(json.loads(text), indent=4)])
def test_our_own_record_is_replaced_even_if_cut_short_or_reformatted(tmp_path, alter):
    irs.save_results(tmp_path / "r.csv", table_of([1.0]), {})
    (tmp_path / "r.json").write_text(alter((tmp_path / "r.json").read_text()))
    irs.save_results(tmp_path / "r.csv", table_of([2.0]), {})
    assert irs.load_results(tmp_path / "r.csv")[0].estimation_nmse.tolist() == [2.0]


def test_a_save_between_the_two_renames_of_another_leaves_a_whole_pair(tmp_path, monkeypatch):
    path, rename, rivals = tmp_path / "r.csv", Path.replace, [2.0, 3.0]

    def rename_then_yield(scratch, target):
        rename(scratch, target)
        if target == path and rivals:
            value = rivals.pop()
            irs.save_results(path, table_of([value]), {"value": value})

    monkeypatch.setattr(Path, "replace", rename_then_yield)
    irs.save_results(path, table_of([1.0]), {"value": 1.0})
    table, record = irs.load_results(path)
    assert not rivals
    assert table.estimation_nmse.tolist() == [record["settings"]["value"]]
    assert sorted(each.name for each in tmp_path.iterdir()) == ["r.csv", "r.json"]
