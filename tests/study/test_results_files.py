"""A pair of result files is exact, harms no other file, and survives a rival save."""

import errno
import itertools
import json
import os
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import irs_lib as irs
from irs_lib.study.results import copy_results, stored_settings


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


def save_on_a_failing_disk(path, version, good_steps):
    """Save; every write, flush and rename after the first `good_steps` fails. Returns whether one did.

    The folder is first copied to `killed`, as a kill at that moment would leave it.
    """
    steps, killed = itertools.count(), path.parent.with_name("killed")
    shutil.rmtree(killed, ignore_errors=True)

    def failing(function):
        def step(*arguments, **keywords):
            if (count := next(steps)) == good_steps:
                shutil.copytree(path.parent, killed)
            if count >= good_steps:
                raise OSError(errno.ENOSPC, "No space left on device")
            return function(*arguments, **keywords)

        return step

    with pytest.MonkeyPatch.context() as patch:
        for owner, name in [(Path, "write_text"), (os, "fsync"), (Path, "replace")]:
            patch.setattr(owner, name, failing(getattr(owner, name)))
        try:
            irs.save_results(path, table_of([version[0]]), {"name": version[1]})
        except OSError:
            return True
    return False


def version_at(path):
    table, record = irs.load_results(path)
    assert "next" not in record
    assert stored_settings(path) == record["settings"]
    return table.estimation_nmse.item(), record["settings"]["name"]


@pytest.mark.parametrize("values", [(1, 2, 3), (1, 1, 1), (1, 2, 1), (1, 2, 2)])
@pytest.mark.long
def test_two_saves_in_a_row_that_fail_or_are_killed_at_any_step_leave_a_whole_pair(tmp_path, monkeypatch, values):
    monkeypatch.setattr("irs_lib.study.results.PACKAGES", [])  # looking up versions would take most of the time
    path, versions = tmp_path / "data" / "r.csv", list(zip(values, "abc", strict=True))
    seen = set()
    for good_steps in itertools.product(range(10), repeat=2):
        irs.save_results(path, table_of([values[0]]), {"name": "a"})
        for new, steps in zip(versions[1:], good_steps, strict=True):
            old = version_at(path)
            failed = save_on_a_failing_disk(path, new, steps)
            assert version_at(path) in ([old, new] if failed else [new])
            assert not failed or version_at(tmp_path / "killed" / "r.csv") in (old, new)
            assert sorted(each.name for each in path.parent.iterdir()) == ["r.csv", "r.json"]
            seen.add(failed)
    assert seen == {True, False}  # so the steps reach to the end of a save


@pytest.mark.parametrize("good_steps", range(9))
def test_a_first_save_that_fails_leaves_no_table_or_a_whole_pair(tmp_path, good_steps):
    path = tmp_path / "data" / "r.csv"
    assert save_on_a_failing_disk(path, (1, "a"), good_steps)
    assert not path.exists() or version_at(path) == (1, "a")
    assert not save_on_a_failing_disk(path, (2, "b"), 99)
    assert version_at(path) == (2, "b")
