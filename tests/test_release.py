"""What each release promised. A fixture such as `*_1.1.*` was written by that release; never regenerate one."""

import inspect
import json
import pkgutil
import re
import shutil
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pandas as pd
import papermill
import pytest
from helpers import FIXTURES, ROOT

import irs_lib as irs
from irs_lib import cli
from irs_lib.study.curves import named_curves
from irs_lib.study.reuse import take_stored

RELEASES = ["1.0", "1.1", "1.2", "1.3", "1.4"]
INTERFACE = {each: json.loads((FIXTURES / f"interface_{each}.json").read_text(encoding="utf-8")) for each in RELEASES}
RICH = {"bs_ue_distance_m": 150, "rician_factor": 3, "correlated": True, "elements_per_row": 4, "direct_loss_db": 7}
SPREAD = {
    "bs_ue_distance_m": [95, 120], "irs_ue_distance_m": [10, 30], "user_spread_m": 5, "rician_factor": 3,
    "irs_ue_rician_factor": 1, "bs_irs_loss_db": 2, "irs_ue_loss_db": 3, "direct_loss_db": [0, 7],
}  # fmt: skip
SIGHT = {"rician_factor": 3, "bs_ue_rician_factor": 2}
PLACES = {
    "bs_position_m": (0, 0, 25), "irs_position_m": (50, 10, 5), "user_positions_m": [(60, 0, 1.5), (70, 5, 1.5)],
    "user_box_m": (8, 4),
}  # fmt: skip
SCENARIOS = {
    "1.0": {"rich": irs.Scenario(3, 12, 2, **RICH), "plain": irs.Scenario(3, 5, 2)},
    "1.1": {"spread": irs.Scenario(3, 12, 2, **SPREAD), "guo2020": replace(irs.load_setup("guo2020"), num_elements=12)},
    "1.2": {"placed": irs.Scenario(3, 12, 2, **PLACES, **SIGHT), "sighted": irs.Scenario(3, 12, 2, **SIGHT)},
    "1.3": {"turned": irs.Scenario(3, 12, 2, **PLACES, **SIGHT, irs_plane="xz", bs_axis="y")},
    "1.4": {"unequal": irs.Scenario(3, 12, 2, direct_loss_db=[0, 20], irs_ue_distance_m=[5, 20], **SIGHT)},
}
# Their versions have been raised since, so that a checkpoint never mixes old results with new.
CHANGED_RESULTS = {
    "1.0": ["joint", "upper-bound"],
    "1.1": ["upper-bound"],
    "1.2": ["upper-bound"],
    "1.3": ["upper-bound", "sdr-converged", "path-following-converged"],
    "1.4": ["sdr-converged", "path-following-converged"],
}
# Two defaults have changed. For the noise, None stands for what the channels carry, or else for −104 dBm. The
# old default silently gave wrong rates on the draws of any scenario with another noise.
OLD_NOISE, NEW_NOISE = "noise_dbm=-104.0", "noise_dbm=None"
# For the column to use, None stands for the table's own score, which is min_rate in any table of an earlier release.
OLD_VALUE, NEW_VALUE = "value='min_rate'", "value=None"
every_release = pytest.mark.parametrize("release", RELEASES)


def every(part):
    return pytest.mark.parametrize(("release", "name"), [(r, name) for r in RELEASES for name in INTERFACE[r][part]])


def spelled(parameter):
    mark = {parameter.KEYWORD_ONLY: "*:", parameter.VAR_POSITIONAL: "*", parameter.VAR_KEYWORD: "**"}
    default = "" if parameter.default is parameter.empty else f"={parameter.default!r}"
    return mark.get(parameter.kind, "") + parameter.name + re.sub(r" at 0x\w+", "", default)


@every("names")
def test_a_released_name_takes_its_released_arguments(release, name):
    found, released = pkgutil.resolve_name(name), INTERFACE[release]["names"][name]
    if found is irs.solve or found is irs.upper_bound:
        released = [NEW_NOISE if each == OLD_NOISE else each for each in released]
    if any(found is statistic for statistic in (irs.summarise, irs.paired_gain, irs.interval_table)):
        released = [NEW_VALUE if each == OLD_VALUE else each for each in released]
    if released is not None:
        now = [spelled(parameter) for parameter in inspect.signature(found).parameters.values()]
        positional = [each for each in released if not each.startswith("*")]
        assert now[: len(positional)] == positional
        assert set(released) <= set(now)
        assert all("=" in added for added in set(now) - set(released) if added.lstrip("*") == added or ":" in added)


@every_release
def test_released_methods_keep_their_options_and_their_lists(release):
    for name, options in INTERFACE[release]["options"].items():
        assert options.items() <= named_curves()[name].all_options().items()
    released = list(INTERFACE["1.1"]["options"])
    assert (list(irs.METHODS), irs.PAPER_METHODS) == (released[:10], released[:8])
    names = [name for name in INTERFACE[release]["names"] if name.startswith("irs_lib:") and "." not in name]
    assert {name.split(":")[1] for name in names} <= set(irs.__all__)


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


@every("notebooks")
def test_a_released_notebook_keeps_its_name_and_parameters(release, name):
    now = papermill.inspect_notebook(str(ROOT / "notebooks" / name))
    assert set(INTERFACE[release]["notebooks"][name]) <= set(now)


def test_the_flags_of_release_1_1_reach_the_runner(monkeypatch):
    calls = []
    monkeypatch.setattr(cli.runner, "reproduce", lambda *given: calls.append(given[-2:]))
    monkeypatch.setattr(cli.runner, "paper", lambda *given: calls.append(given[-1]))
    assert cli.main(["reproduce", "06", "07", "--setup", "guo2020", "-p", "num_users", "2"]) == 0
    assert cli.main(["paper", "--reuse"]) == 0
    assert calls == [(["06", "07"], {"setup": "guo2020", "num_users": 2}), True]


@pytest.mark.parametrize("command", ["reproduce", "paper"])
def test_released_flags_reach_the_runner(command, monkeypatch):
    runner, calls = pkgutil.resolve_name("irs_lib.study.runner"), []
    signature = inspect.signature(getattr(runner, command))
    monkeypatch.setattr(runner, command, lambda *given, **named: calls.append(signature.bind(*given, **named)))
    out = ["--out", "here"] if command == "reproduce" else []
    assert cli.main([command, "--trials", "7", "--jobs", "3", "--scheduler", "tcp://127.0.0.1:1", *out]) == 0
    expected = {"trials": 7, "jobs": 3, "scheduler": "tcp://127.0.0.1:1"} | ({"out_dir": "here"} if out else {})
    assert expected.items() <= calls[0].arguments.items()


@pytest.mark.parametrize(("release", "name"), [(each, name) for each in RELEASES for name in SCENARIOS[each]])
def test_a_seed_gives_the_released_draws(release, name):
    drawn = SCENARIOS[release][name].draw(2, 7, 3)
    with np.load(FIXTURES / f"draws_{release}.npz") as released:
        for link in ("bs_irs", "irs_ue", "direct"):
            np.testing.assert_allclose(getattr(drawn, link), released[f"{name}_{link}"], rtol=1e-9)


def turned(problem, angles_rad=None):
    return np.tile(np.exp(1j * angles_rad), (len(problem.channels), 1))


def released_study(release):
    own = irs.Method("turned", turned, options={"angles_rad": np.arange(12.0)}, version=1)
    named = dict.fromkeys([*INTERFACE[release]["options"], "upper-bound"])
    left_out = [*CHANGED_RESULTS[release], "branch-and-bound", "wmmse"]  # these need a grid, and the sum rate
    methods = [*(name for name in named if name not in left_out), irs.variant("sdr", "short", rounds=1), own]
    table, record = irs.load_results(FIXTURES / f"results_{release}.csv")
    study = irs.Study(next(iter(SCENARIOS[release].values())), methods, 2, 7, power_dbm=[-10, 30], phase_bits=[2, None])
    return study, table[~table.method.isin(left_out)].reset_index(drop=True), record["settings"]


@every_release
def test_a_released_checkpoint_resumes_with_nothing_recomputed(release, tmp_path, computed):
    study, table, settings = released_study(release)
    checkpoint = shutil.copy(FIXTURES / f"checkpoint_{release}.sqlite", tmp_path)
    pd.testing.assert_frame_equal(study.run(1, checkpoint=checkpoint, progress=False), table)
    assert not computed
    described = [method for method in settings["methods"] if method["name"] not in CHANGED_RESULTS[release]]
    assert study.settings() == settings | {"methods": described}


@every_release
def test_a_method_that_keeps_its_version_keeps_its_results(release):
    study, table, _ = released_study(release)
    np.testing.assert_allclose(study.run(1, progress=False).min_rate, table.min_rate, atol=1e-3)


@pytest.mark.parametrize("release", ["1.3", "1.4"])
def test_the_converged_benchmarks_do_not_resume_but_give_their_released_results_from_one_start(release, tmp_path):
    names = ["sdr-converged", "path-following-converged"]
    scenario = next(iter(SCENARIOS[release].values()))
    study = irs.Study(scenario, names, 1, 7, power_dbm=30, phase_bits=[None])
    checkpoint = shutil.copy(FIXTURES / f"checkpoint_{release}.sqlite", tmp_path)
    assert study.complete(study.no_outcomes(), 1, checkpoint=checkpoint, progress=False) == 0

    table, _ = irs.load_results(FIXTURES / f"results_{release}.csv")
    released = table.query("power_dbm == 30 and phase_bits > 2 and trial == 0").set_index("method").min_rate
    for name in names:
        solution = irs.solve(scenario.draw(1, 7), name, seed=7, second_start=False)
        assert solution.min_rate[0] == pytest.approx(released[name], abs=1e-3)


def test_a_released_checkpoint_of_given_channels_resumes(tmp_path, computed):
    study = irs.Study(irs.load_channels(FIXTURES / "channels_1.2.npz"), ["no-irs", "vote"], power_dbm=[0, 30])
    checkpoint = shutil.copy(FIXTURES / "checkpoint_1.2_channels.sqlite", tmp_path)
    table, record = irs.load_results(FIXTURES / "results_1.2_channels.csv")
    pd.testing.assert_frame_equal(study.run(1, checkpoint=checkpoint, progress=False), table)
    assert not computed
    assert study.settings() == record["settings"]


CHEAP = ["allocation-rzf", "vote", "joint"]
IN_FILES = [f"{FIXTURES}/files_1.3/mine.py:{name}" for name in ("mine", "with_beams")]


@pytest.mark.parametrize("release", ["1.3", "1.4"])
@pytest.mark.parametrize(
    ("name", "methods", "trials", "axes"),
    [
        ("least_power", CHEAP, 2, {"objective": irs.LeastPower([0, 10])}),
        ("files", IN_FILES, 6, {"power_dbm": [-10, 30]}),
    ],
)
def test_checkpoints_of_least_power_and_of_a_users_files_resume(tmp_path, release, name, methods, trials, axes):
    study = irs.Study(irs.Scenario(3, 12, 2), methods, trials, 7, **axes)
    checkpoint = shutil.copy(FIXTURES / f"checkpoint_{release}_{name}.sqlite", tmp_path)
    table, record = irs.load_results(FIXTURES / f"results_{release}_{name}.csv")
    outcomes = study.no_outcomes()
    assert study.complete(outcomes, 1, checkpoint=checkpoint, progress=False) == len(table)
    pd.testing.assert_frame_equal(study.table(outcomes), table)
    assert study.settings() == record["settings"]
    pd.testing.assert_frame_equal(study.run(1, progress=False), table, atol=1e-3)


@pytest.mark.parametrize("release", ["1.3", "1.4"])
def test_sum_rates_under_the_released_beamformer_still_open_but_are_not_reused(tmp_path, release):
    methods = CHEAP if release == "1.3" else [*CHEAP, "wmmse"]
    study = irs.Study(irs.Scenario(3, 12, 2), methods, 2, 7, power_dbm=[-10, 30], objective=irs.SumRate([1, 2]))
    checkpoint = shutil.copy(FIXTURES / f"checkpoint_{release}_sum_rate.sqlite", tmp_path)
    results = FIXTURES / f"results_{release}_sum_rate.csv"
    outcomes = study.no_outcomes()
    assert not take_stored(study, outcomes, [results])
    assert study.complete(outcomes, 1, checkpoint=checkpoint, progress=False) == 0
    assert (study.table(outcomes).sum_rate > irs.load_results(results)[0].sum_rate - 0.01).all()


def unturned(H, G, D, rng):
    return np.ones(len(G))


def with_mrt(H, G, D, rng):
    return np.ones(len(G)), irs.mrt(H @ G + D)


def test_a_method_with_a_beamformer_of_its_own_keeps_its_released_sum_rates(tmp_path, computed):
    methods = [irs.Method(function.__name__, function, version=1) for function in (unturned, with_mrt)]
    study = irs.Study(irs.Scenario(3, 12, 2), methods, 2, 7, power_dbm=[-10, 30], objective=irs.SumRate([1, 2]))
    checkpoint = shutil.copy(FIXTURES / "checkpoint_1.4_own_sum_rate.sqlite", tmp_path)
    resumed = study.run(1, checkpoint=checkpoint, progress=False)
    assert {name for name, _ in computed} == {"unturned"}
    assert len(computed) == 4
    pd.testing.assert_frame_equal(resumed, study.run(1, progress=False))


def test_a_studys_cases_keep_their_released_names():
    study = irs.Study(irs.Scenario(), "no-irs", power_dbm=[0, 10])
    assert [label["power_dbm"] for label, _ in study.cells] == [0, 10]
    assert isinstance(study.cells[0][1], pkgutil.resolve_name("irs_lib.study.cell:Cell"))
