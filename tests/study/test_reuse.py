"""Stored curves serve one by one, and only under their own settings."""

import json
import re
import shutil
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from helpers import FIXTURES

import irs_lib as irs
from irs_lib.book import paths, stored
from irs_lib.study.reuse import take_stored

SMALL = irs.Scenario(4, 12, 2)
QUIET = {"jobs": 1, "progress": False}
BASE = {"source": SMALL, "methods": ["random", "allocation-rzf"], "trials": 4, "power_dbm": [0, 10]}


@pytest.fixture
def kept(tmp_path):
    study, path = irs.Study(**BASE), tmp_path / "data" / "kept.csv"
    irs.save_results(path, study.run(**QUIET), study.settings())
    return path


def fetch(*arguments):
    table, note = stored.fetch(*arguments)
    stored.show_notes([note])
    return table


def reused(path, **change):
    """The number of results taken for each method, once they are shown to be what a fresh run gives."""
    study = irs.Study(**BASE | change)
    outcomes = study.no_outcomes()
    taken = take_stored(study, outcomes, [path])
    study.complete(outcomes, **QUIET)
    pd.testing.assert_series_equal(study.table(outcomes).min_rate, study.run(**QUIET).min_rate, check_exact=True)
    return {method: count for (_, method), count in taken.items()}


@pytest.mark.parametrize(
    ("change", "each"),
    [
        ({}, 8),
        ({"methods": ["no-irs", "allocation-rzf", "random"]}, 8),
        ({"trials": 3}, 6),
        ({"trials": 6}, 8),
        ({"power_dbm": [10.0, 20]}, 4),
        ({"source": replace(SMALL, num_elements=5), "num_elements": [8, 12]}, 8),
        ({"phase_bits": [1, None], "estimation_nmse": [0.0, 0.1]}, 8),
    ],
)
def test_every_curve_and_point_that_is_stored_is_taken(kept, change, each):
    assert reused(kept, **change) == {"random": each, "allocation-rzf": each}


@pytest.mark.parametrize(
    "change",
    [
        {"seed": 1},
        {"noise_dbm": -100},
        {"phase_bits": 2},
        {"estimation_nmse": 0.1},
        {"timed": True, "power_dbm": 0, "trials": 1},
        {"source": SMALL.draw(4, seed=1), "noise_dbm": -104},
        *({"source": replace(SMALL, **{name: 3})} for name in ("num_users", "bs_ue_exponent", "rician_factor")),
    ],
)
def test_other_draws_or_points_take_nothing(kept, change):
    assert reused(kept, **change) == {}


@pytest.mark.parametrize("change", [{"options": {"iterations": 2}}, {"version": 0}, {"version": None}])
def test_a_changed_method_loses_only_its_own_curve(kept, change):
    assert reused(kept, methods=["random", replace(irs.METHODS["allocation-rzf"], **change)]) == {"random": 8}


def test_rows_are_found_in_a_study_that_skips_sizes(tmp_path):
    sizes = {"num_elements": [4, 8, 12]}
    study = irs.Study(**BASE, **sizes, max_elements={"random": 8})
    irs.save_results(tmp_path / "kept.csv", study.run(**QUIET), study.settings())
    assert reused(tmp_path / "kept.csv", **sizes) == {"random": 16, "allocation-rzf": 24}


def test_times_from_different_runs_are_never_mixed(tmp_path):
    timed = {"timed": True, "trials": 1, "power_dbm": 0}
    study = irs.Study(**BASE | timed)
    irs.save_results(tmp_path / "kept.csv", study.run(**QUIET), study.settings())
    assert reused(tmp_path / "kept.csv", **timed) == {"random": 1, "allocation-rzf": 1}
    assert reused(tmp_path / "kept.csv", **timed, methods="random") == {}
    assert reused(tmp_path / "kept.csv", **timed, methods=["random", "no-irs"]) == {}


def test_results_of_the_release_serve_too(tmp_path):
    for suffix in (".csv", ".json"):
        shutil.copy(FIXTURES / f"results_v1{suffix}", tmp_path)
    assert reused(tmp_path / "results_v1.csv", power_dbm=30) == {"random": 2}


def test_a_notebook_is_told_what_came_from_where(kept, tmp_path, monkeypatch, capsys, computed):
    monkeypatch.setattr(paths, "DATA", kept.parent)
    for stray in ("mine.csv", "other.csv", "other.json"):
        (kept.parent / stray).write_text("[1]")
    how = QUIET | {"checkpoint": tmp_path / "mine.sqlite"}
    irs.sweep(**BASE | {"methods": "joint", "trials": 1}, **how)
    study = irs.Study(**BASE | {"methods": ["random", "allocation-rzf", "joint"]})
    computed.clear()
    table = fetch("mine", study, True, how, tmp_path / "mine.csv")
    said = capsys.readouterr().out
    assert "16 stored, 8 computed here or taken from the checkpoint" in said
    assert "From data/kept.csv: random, allocation-rzf.\n  6 stored results were recomputed" in said
    assert "Not taken from data/: joint." in said
    assert "skipped" not in said.lower()
    assert len(computed) == 6 + 6
    pd.testing.assert_frame_equal(table, study.run(**QUIET), check_exact=True)
    pd.testing.assert_frame_equal(table, irs.load_results(tmp_path / "mine.csv")[0], check_exact=True)
    fetch("mine", study, False, QUIET, None)
    assert "Results: 24 computed here\n" in capsys.readouterr().out


def test_a_stale_stored_curve_stops_the_run(kept, monkeypatch):
    monkeypatch.setattr(paths, "DATA", kept.parent)
    table, record = irs.load_results(kept)
    irs.save_results(kept, table.assign(min_rate=table.min_rate + 1e-4), record["settings"])
    with pytest.raises(AssertionError, match=r"from kept\.csv.*raise its version"):
        fetch("mine", irs.Study(**BASE | {"power_dbm": [10, 20], "trials": 9}), True, QUIET, None)


def resaved(table=lambda table: table, settings=lambda settings: settings):
    def alter(path):
        loaded, record = irs.load_results(path)
        irs.save_results(path, table(loaded), settings(record["settings"]))

    return alter


def rewritten(suffix, change):
    return lambda path: path.with_suffix(suffix).write_text(change(path.with_suffix(suffix).read_text()))


SPOILED = {
    "cut record": (rewritten(".json", lambda text: text[:300]), "not valid JSON"),
    "empty record": (rewritten(".json", lambda text: ""), "not valid JSON"),
    "no record": (lambda path: path.with_suffix(".json").unlink(), "No such file"),
    "newer record": (rewritten(".json", lambda text: json.dumps(json.loads(text) | {"format_version": 3})), "Upgrade"),
    "edited table": (rewritten(".csv", lambda text: text.replace("random", "mine")), "was edited"),
    "own settings": (resaved(settings=lambda _: {"note": "mine"}), "settings other than"),
    "no settings": (resaved(settings=lambda _: None), "settings other than"),
    "odd axes": (resaved(settings=lambda old: old | {"axes": ["power_dbm"]}), "settings other than"),
    "odd trials": (resaved(settings=lambda old: old | {"trials": "4"}), "settings other than"),
    "other powers": (resaved(settings=lambda old: old | {"axes": {"power_dbm": [10, 0]}}), "rows are not"),
    "one method": (resaved(lambda table: table[table.method == "allocation-rzf"]), "filtered or sorted"),
    "fewer draws": (resaved(lambda table: table[table.trial < 2]), "filtered or sorted"),
    "no rows": (resaved(lambda table: table[:0]), "filtered or sorted"),
    "by method": (resaved(lambda table: table.sort_values("method", kind="stable")), "filtered or sorted"),
    "by rate": (resaved(lambda table: table.sort_values("min_rate")), "filtered or sorted"),
    "two draws swapped": (resaved(lambda table: table.iloc[[0, 2, 1, *range(3, 16)]]), "filtered or sorted"),
    "two cases mixed": (resaved(lambda table: table.iloc[[0, 5, 2, 3, 4, 1, *range(6, 16)]]), "filtered or sorted"),
    "other surface": (resaved(lambda table: table.assign(num_elements=8)), "rows are not"),
    "other axis": (resaved(lambda table: table.assign(phase_bits=1)), "columns differ.*phase_bits"),
    "no rates": (resaved(lambda table: table.drop(columns="min_rate")), "columns differ.*min_rate"),
    "summary": (resaved(irs.summarise), "columns differ"),
    "blank rates": (resaved(lambda table: table.assign(min_rate=table.min_rate.where(table.trial > 0))), "not finite"),
    "infinite rates": (resaved(lambda table: table.assign(min_rate=np.inf)), "not finite"),
}


@pytest.mark.parametrize("name", ["kept", "another"])
@pytest.mark.parametrize("how", SPOILED)
def test_a_spoiled_pair_is_named_and_its_results_are_computed(kept, tmp_path, monkeypatch, capsys, how, name):
    monkeypatch.setattr(paths, "DATA", kept.parent)
    spoil, cause = SPOILED[how]
    spoil(kept)
    sound, study = irs.Study(**BASE | {"methods": "random"}), irs.Study(**BASE)
    irs.save_results(kept.with_name("sound.csv"), sound.run(**QUIET), sound.settings())
    table = fetch(name, study, True, QUIET, tmp_path / "out.csv")
    said = capsys.readouterr().out
    assert "Results: 8 stored, 8 computed here; skipped files in data/: 1\n" in said
    assert re.search(rf"Skipped data/kept\.csv: .*{cause}", said)
    pd.testing.assert_frame_equal(table, study.run(**QUIET), check_exact=True)
    pd.testing.assert_frame_equal(table, irs.load_results(tmp_path / "out.csv")[0], check_exact=True)


@pytest.mark.parametrize(
    "change",
    [
        {"correlated": [False, True], "direct_loss_db": [0.1, np.inf], "phase_bits": [None, 1]},
        {"methods": [irs.variant("allocation-rzf", "007"), irs.variant("allocation-zf", "NA")], "iterations": [2, 1]},
        {"source": SMALL.draw(9)[[7, 2, 5, 3]], "noise_dbm": -104},
    ],
)
def test_a_sound_table_is_recognised_whatever_its_labels(tmp_path, change):
    study = irs.Study(**BASE | change)
    irs.save_results(tmp_path / "kept.csv", study.run(**QUIET), study.settings() | {"note": "mine"})
    assert sum(reused(tmp_path / "kept.csv", **change | {"trials": 3}).values()) == 3 * len(study.cases)
