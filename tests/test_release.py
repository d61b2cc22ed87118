"""What release 1.0 promised. The fixtures named `*_1.0.*` were written by that release; never regenerate them."""

import inspect
import json
import pkgutil
import shutil
import subprocess
import sys

import numpy as np
import pandas as pd
import papermill
import pytest
from helpers import FIXTURES, ROOT

import irs_lib as irs
from irs_lib import cli

INTERFACE = json.loads((FIXTURES / "interface_1.0.json").read_text(encoding="utf-8"))
RICH = {"bs_ue_distance_m": 150, "rician_factor": 3, "correlated": True, "elements_per_row": 4, "direct_loss_db": 7}
SCENARIOS = {"plain": irs.Scenario(3, 5, 2), "rich": irs.Scenario(3, 12, 2, **RICH)}
# Their versions were raised, so that a checkpoint never mixes old results with new.
CHANGED_RESULTS = ["joint", "upper-bound"]


def spelled(parameter):
    mark = {parameter.KEYWORD_ONLY: "*:", parameter.VAR_POSITIONAL: "*", parameter.VAR_KEYWORD: "**"}
    default = "" if parameter.default is parameter.empty else f"={parameter.default!r}"
    return mark.get(parameter.kind, "") + parameter.name + default


@pytest.mark.parametrize("name", INTERFACE["names"])
def test_a_released_name_takes_its_released_arguments(name):
    found, released = pkgutil.resolve_name(name), INTERFACE["names"][name]
    if released is not None:
        now = [spelled(parameter) for parameter in inspect.signature(found).parameters.values()]
        positional = [each for each in released if not each.startswith("*")]
        assert now[: len(positional)] == positional
        assert set(released) <= set(now)
        assert all("=" in added for added in set(now) - set(released) if added.lstrip("*") == added or ":" in added)


def test_released_methods_keep_their_options_and_their_lists():
    for name, options in INTERFACE["options"].items():
        assert options.items() <= irs.METHODS[name].all_options().items()
    released = list(INTERFACE["options"])
    assert (list(irs.METHODS)[:9], irs.PAPER_METHODS) == (released, released[:8])
    assert {name.split(":")[1] for name in INTERFACE["names"] if name.startswith("irs_lib:") and "." not in name} <= {
        *irs.__all__
    }


def test_old_paths_lead_to_the_very_modules_of_today():
    script = """
import irs_lib as irs
assert irs.methods.bound.upper_bound is irs.upper_bound
from irs_lib.study.plots import rate_figure
from irs_lib.study.files.load import load_channels
from irs_lib.study import catalogue
from irs_lib.methods import sdr
import irs_lib.book.catalogue, irs_lib.book.plots
assert (rate_figure, load_channels) == (irs.book.plots.rate_figure, irs.load_channels)
assert (catalogue, sdr) == (irs.book.catalogue, irs.methods.benchmarks.sdr)
assert not hasattr(irs.study, "nothing")
"""
    subprocess.run([sys.executable, "-c", script], check=True)
    subprocess.run([sys.executable, "-m", "irs_lib.study.runner"], check=True)


@pytest.mark.parametrize("name", INTERFACE["notebooks"])
def test_a_released_notebook_keeps_its_name_and_parameters(name):
    assert set(INTERFACE["notebooks"][name]) <= set(papermill.inspect_notebook(str(ROOT / "notebooks" / name)))


@pytest.mark.parametrize("command", ["reproduce", "paper"])
def test_released_flags_reach_the_runner(command, monkeypatch):
    runner, calls = pkgutil.resolve_name("irs_lib.study.runner"), []
    signature = inspect.signature(getattr(runner, command))
    monkeypatch.setattr(runner, command, lambda *given, **named: calls.append(signature.bind(*given, **named)))
    out = ["--out", "here"] if command == "reproduce" else []
    assert cli.main([command, "--trials", "7", "--jobs", "3", "--scheduler", "tcp://127.0.0.1:1", *out]) == 0
    expected = {"trials": 7, "jobs": 3, "scheduler": "tcp://127.0.0.1:1"} | ({"out_dir": "here"} if out else {})
    assert expected.items() <= calls[0].arguments.items()


@pytest.mark.parametrize("name", SCENARIOS)
def test_a_seed_gives_the_released_draws(name):
    drawn = SCENARIOS[name].draw(2, 7, 3)
    with np.load(FIXTURES / "draws_1.0.npz") as released:
        for link in ("bs_irs", "irs_ue", "direct"):
            np.testing.assert_allclose(getattr(drawn, link), released[f"{name}_{link}"], rtol=1e-9)


def turned(problem, angles_rad=None):
    return np.tile(np.exp(1j * angles_rad), (len(problem.channels), 1))


def released_study():
    own = irs.Method("turned", turned, options={"angles_rad": np.arange(12.0)}, version=1)
    methods = [*INTERFACE["options"], "upper-bound", irs.variant("sdr", "short", rounds=1), own]
    unchanged = [method for method in methods if method not in CHANGED_RESULTS]
    table, record = irs.load_results(FIXTURES / "results_1.0.csv")
    study = irs.Study(SCENARIOS["rich"], unchanged, 2, 7, power_dbm=[-10, 30], phase_bits=[2, None])
    return study, table[~table.method.isin(CHANGED_RESULTS)].reset_index(drop=True), record["settings"]


def test_a_released_checkpoint_resumes_with_nothing_recomputed(tmp_path, computed):
    study, table, settings = released_study()
    checkpoint = shutil.copy(FIXTURES / "checkpoint_1.0.sqlite", tmp_path)
    pd.testing.assert_frame_equal(study.run(1, checkpoint=checkpoint, progress=False), table)
    assert not computed
    described = [method for method in settings["methods"] if method["name"] not in CHANGED_RESULTS]
    assert study.settings() == settings | {"methods": described}


def test_a_method_that_keeps_its_version_keeps_its_results():
    study, table, _ = released_study()
    np.testing.assert_allclose(study.run(1, progress=False).min_rate, table.min_rate, atol=1e-3)
