"""A user's own method in a sweep: never a stale number, and errors that say where."""

import importlib
import signal
import sys
import traceback
import warnings
from dataclasses import dataclass, field, replace
from functools import partial, wraps
from pathlib import Path
from types import SimpleNamespace

import IPython
import numpy as np
import pytest

import irs_lib as irs
from irs_lib.book.looks import declared
from irs_lib.methods.sharing import once
from irs_lib.methods.table import named_methods
from irs_lib.methods.user_errors import NOTE
from irs_lib.study.case import Case
from irs_lib.study.reuse import take_stored

SMALL = irs.Scenario(4, 12, 2)
QUIET = {"jobs": 1, "progress": False}


class Net:
    def __init__(self, angle_rad=0.0):
        self.angle_rad = angle_rad

    def __call__(self, problem):
        return np.full((len(problem.channels), 12), np.exp(1j * self.angle_rad))

    def __repr__(self):
        return "Net()"


@dataclass
class Config:
    angle_rad: float
    extra: object = None


@dataclass
class Secretive:
    angle_rad: float = field(repr=False)


def apply(problem, model=None):
    return model(problem) if callable(model) else Net(model.angle_rad)(problem)


@pytest.mark.parametrize(
    "make",
    [
        lambda angle: {"function": apply, "options": {"model": Net(angle)}},
        lambda angle: {"function": apply, "options": {"model": lambda problem: Net(angle)(problem)}},
        lambda angle: {"function": apply, "options": {"model": Secretive(angle)}},
        lambda angle: {"function": apply, "options": {"model": Config(angle, np.zeros(3))}},
        lambda angle: {"function": partial(apply, model=Net(angle))},
        lambda angle: {"function": Net(angle)},
        lambda angle: {"function": Net(angle).__call__},
    ],
)
def test_what_cannot_be_keyed_by_content_is_not_kept_and_the_user_hears_at_once(tmp_path, make):
    for angle_rad in (0.0, 1.0):
        method = irs.Method("net", **make(angle_rad), version=1)
        with pytest.warns(UserWarning, match="will not keep the results of 'net'"):
            table = irs.sweep(SMALL, method, 2, checkpoint=tmp_path / "kept.sqlite", **QUIET)
        np.testing.assert_array_equal(table.min_rate, irs.solve(SMALL.draw(2), Net(angle_rad)).min_rate)


@pytest.mark.filterwarnings("error")
def test_a_method_with_no_version_is_named_before_any_work(tmp_path, computed):
    with pytest.raises(UserWarning, match="'apply': it has no version"):
        irs.sweep(SMALL, ["random", apply], 2, checkpoint=tmp_path / "kept.sqlite", **QUIET)
    assert not computed


@pytest.mark.filterwarnings("error")
def test_plain_settings_are_keyed_by_content_and_resuming_is_reported(tmp_path, computed, capsys):
    for angle_rad in (0.0, 1.0, 1.0):
        method = irs.Method("m", apply, options={"model": Config(angle_rad, {"a": [1j, Path("x")]})}, version=1)
        irs.sweep(SMALL, method, 2, jobs=1, checkpoint=tmp_path / "kept.sqlite")
    assert len(computed) == 4
    assert capsys.readouterr().err.count("2 of 2 results came from the checkpoint") == 1


class PickyError(Exception):
    def __str__(self):
        return "picky"


@pytest.mark.parametrize("error", [ZeroDivisionError("oops"), AssertionError(), PickyError()])
def test_an_exception_keeps_its_type_and_names_the_method_the_point_and_the_draws(error):
    def fragile(problem):
        if problem.channels.num_elements == 8:
            raise error
        return np.ones((len(problem.channels), 4))

    with pytest.raises(type(error), match=r"in method 'fragile' at power_dbm=30.0, num_elements=8, on draws 0 to 2"):
        irs.sweep(SMALL, ["random", fragile], 3, num_elements=[4, 8], **QUIET)


def test_an_ipython_that_prints_no_notes_is_handed_them(monkeypatch):
    def fragile(problem):
        raise np.linalg.LinAlgError("singular")

    def without_notes(kind, error, frames):
        return [*traceback.format_tb(frames), repr(error)]

    shell = SimpleNamespace(InteractiveTB=SimpleNamespace(structured_traceback=without_notes))
    monkeypatch.setattr(IPython, "get_ipython", lambda: shell)
    monkeypatch.setattr(IPython, "version_info", (7, 34, 0, ""))
    with pytest.raises(np.linalg.LinAlgError) as caught:
        irs.sweep(SMALL, fragile, 1, **QUIET)
    shown = "\n".join(caught.value._render_traceback_())  # IPython shows these lines, if an exception offers them
    assert all(part in shown for part in ['raise np.linalg.LinAlgError("singular")', "in method 'fragile' at", NOTE])


@pytest.mark.parametrize(("timed", "shares"), [(False, True), (True, False)])
def test_work_is_shared_between_powers_unless_it_is_timed(timed, shares):
    solved = []

    def sharing(problem):
        for trial in problem.channels.trial_ids.tolist():
            once(trial, partial(solved.append, trial))
        return Net()(problem)

    irs.Study(SMALL, sharing, 4, power_dbm=[0, 10, 20], timed=timed).run(**QUIET)
    assert solved == [0, 1, 2, 3] if shares else len(solved) >= 12


def test_a_long_axis_of_powers_is_checked_at_its_ends_alone(monkeypatch):
    checked = []
    monkeypatch.setattr(Case, "check", lambda case: checked.append(case.power_dbm))
    irs.Study(SMALL, "random", 1, power_dbm=np.random.default_rng(0).permutation(np.linspace(-10, 30, 3000)))
    assert checked == [-10, 30]


def test_the_bound_may_be_listed_as_a_function_or_varied():
    table = irs.sweep(SMALL, [irs.upper_bound, irs.variant("upper-bound", "loose", max_steps=0)], 2, **QUIET)
    expected = [irs.upper_bound(SMALL.draw(2), max_steps=steps) for steps in (300, 0)]
    np.testing.assert_allclose(table.min_rate, np.ravel(expected))


def test_a_method_named_like_ours_is_flagged_and_keeps_its_own_look_on_disk(tmp_path):
    def sdr(problem):
        return Net()(problem)

    with pytest.warns(UserWarning, match="'sdr' has the name of one of ours"):
        study = irs.Study(SMALL, ["random", sdr], 1)
    irs.save_results(tmp_path / "mine.csv", study.run(**QUIET), study.settings())
    looks = declared(irs.load_results(tmp_path / "mine.csv")[0])
    assert [look["label"] for look in looks.values()] == ["Random", "sdr"]


def test_the_bounds_limits_for_few_bits_are_met_before_any_work():
    with pytest.raises(ValueError, match="limit"):
        irs.Study(irs.Scenario(64, 3000, 64), "upper-bound", 1, power_dbm=0, phase_bits=[None, 2])


def unturned(problem):
    assert problem.channels.num_elements == 12  # a dry run has one element
    return Net()(problem)


@pytest.mark.filterwarnings("ignore:your method")
@pytest.mark.parametrize("renamed", [{}, {"name": "mine"}])
@pytest.mark.parametrize("row", named_methods())
def test_a_row_of_the_table_takes_a_function_of_ones_own(row, renamed):
    method = replace(named_methods()[row], function=unturned, options={}, **renamed)
    table = irs.sweep(SMALL, method, 2, **QUIET)
    np.testing.assert_array_equal(table.min_rate, irs.solve(SMALL.draw(2), Net()).min_rate)
    method.check_sizes(1, 100_000, 64)  # too large for some of ours


def test_checks_that_were_meant_for_a_function_stay_with_it():
    def refuse(*_):
        raise ValueError("my own check")

    for method in [
        replace(irs.METHODS["sdr"], name="mine", function=unturned, limits=refuse),
        replace(irs.Method("mine", apply, limits=refuse), function=unturned),
        replace(irs.Method("mine", apply, dry_run=True), function=refuse),
    ]:
        with pytest.raises(ValueError, match="my own check"):
            irs.Study(SMALL, method)
    with pytest.raises(ValueError, match="more users than antennas"):
        irs.Study(irs.Scenario(1, 12, 2), replace(irs.METHODS["allocation-zf"], name="renamed"))


@pytest.mark.filterwarnings("ignore:your method", "ignore:the checkpoint will not keep")
@pytest.mark.parametrize("disguised", [False, True])
def test_a_row_with_another_function_never_shares_results_with_ours(tmp_path, disguised):
    ours = irs.METHODS["random"]
    function = wraps(ours.function)(lambda problem: unturned(problem)) if disguised else unturned
    studies = [irs.Study(SMALL, method, 2) for method in (ours, replace(ours, function=function))]
    for index, (first, second) in enumerate([studies, studies[::-1]]):
        checkpoint, stored = tmp_path / f"{index}.sqlite", tmp_path / f"{index}.csv"
        irs.save_results(stored, first.run(checkpoint=checkpoint, **QUIET), first.settings())
        assert second.run(checkpoint=checkpoint, **QUIET).equals(second.run(**QUIET))
        assert not take_stored(second, second.no_outcomes(), [stored])


def test_a_row_with_another_function_resumes_from_its_own_results(tmp_path, computed):
    method = replace(irs.METHODS["allocation-rzf"], name="mine", function=unturned, options={})
    for _ in range(2):
        irs.sweep(SMALL, method, 2, checkpoint=tmp_path / "kept.sqlite", **QUIET)
    assert len(computed) == 2


@pytest.mark.filterwarnings("ignore:your method 'random' has the name")
def test_a_namesake_of_a_method_and_its_function_never_gets_the_librarys_results(tmp_path):
    def random_phases(problem):
        return np.ones((len(problem.channels), problem.channels.num_elements))

    how = {"jobs": 1, "progress": False, "checkpoint": tmp_path / "shared.sqlite"}
    library = irs.sweep(irs.Scenario(2, 3, 2), "random", 2, **how)
    with pytest.warns(UserWarning, match="names of the library's"):
        own = irs.sweep(irs.Scenario(2, 3, 2), irs.Method("random", random_phases, version=1), 2, **how)
    assert (own.min_rate != library.min_rate).all()


def test_a_relabelled_method_keeps_its_look_and_a_changed_one_does_not():
    assert irs.variant("vote", "ours", "Ours").colour == irs.METHODS["vote"].colour
    assert irs.variant(irs.variant(unturned, "first"), "second").look()["look_of"] == "unturned"
    assert not irs.variant("allocation-rzf", "short", iterations=1).colour


def test_ctrl_c_that_a_method_swallows_still_stops_the_sweep_and_is_not_kept(tmp_path):
    interrupt = [True]

    def careless(problem):
        try:
            if interrupt and problem.channels.trial_ids[0] >= 10:  # in the second chunk
                signal.raise_signal(signal.SIGINT)
        except KeyboardInterrupt:
            return Net(1.0)(problem)
        return Net()(problem)

    study = irs.Study(SMALL, irs.Method("careless", careless, version=1), 12)
    usual_handler = signal.signal(signal.SIGINT, signal.default_int_handler)  # a background job ignores it
    try:
        with pytest.raises(KeyboardInterrupt):
            study.run(checkpoint=tmp_path / "kept.sqlite", **QUIET)
        assert signal.getsignal(signal.SIGINT) is signal.default_int_handler
    finally:
        signal.signal(signal.SIGINT, usual_handler)
    interrupt.clear()
    outcomes = study.no_outcomes()
    assert study.complete(outcomes, checkpoint=tmp_path / "kept.sqlite", **QUIET) == 10
    np.testing.assert_allclose(study.table(outcomes).min_rate, irs.solve(SMALL.draw(12), Net()).min_rate)


def test_empty_draws_are_counted_once_and_a_workers_warning_keeps_its_category():
    def wary(problem):
        warnings.warn("mind the step", FutureWarning, stacklevel=1)
        return np.ones((len(problem.channels), 12))

    drawn = SMALL.draw(25)
    kept = (np.arange(25) % 2)[:, None, None]
    padded = irs.Channels(drawn.bs_irs * kept, drawn.irs_ue * kept, drawn.direct * kept, noise_dbm=-104)
    with pytest.warns(Warning) as caught:  # noqa: PT030
        irs.sweep(padded, [wary, "upper-bound"], 23, jobs=2, progress=False)
    assert [warning.category for warning in caught] == [irs.EmptyDrawsWarning, FutureWarning]
    assert str(caught[0].message).startswith("12 of 23 draws are empty")
    assert {warning.filename for warning in caught} == {__file__}


MINE = """
import numpy as np

def angle():
    return {angle_rad}

def mine(H, G, D, rng, turn=np.exp):
    return np.full(len(G), turn(1j * angle()))
"""


@pytest.mark.filterwarnings("error")
@pytest.mark.long
def test_an_edited_file_is_never_answered_from_old_results_or_by_old_workers(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    how = {"jobs": 2, "progress": False, "checkpoint": "kept.sqlite"}
    for angle_rad, resumed in [(0.0, 0), (0.0, 12), (1.0, 0)]:
        Path("mine.py").write_text(MINE.format(angle_rad=angle_rad))
        study = irs.Study(SMALL, "mine.py:mine", 12)
        if Path("kept.csv").exists():
            assert take_stored(study, study.no_outcomes(), [tmp_path / "kept.csv"]).total() == resumed
        outcomes = study.no_outcomes()
        assert study.complete(outcomes, **how) == resumed
        table = study.table(outcomes)
        np.testing.assert_allclose(table.min_rate, irs.solve(SMALL.draw(12), Net(angle_rad)).min_rate)
        irs.save_results("kept.csv", table, study.settings())


@pytest.mark.filterwarnings("error")
@pytest.mark.long
def test_workers_run_an_imported_module_as_it_is_after_an_edit(tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    for angle_rad in (0.0, 1.25):
        (tmp_path / "my_method.py").write_text(MINE.format(angle_rad=angle_rad))
        module = importlib.reload(importlib.import_module("my_method"))
        method = irs.Method("mine", module.mine, version="code")
        table = irs.sweep(SMALL, method, 12, jobs=2, progress=False, checkpoint=tmp_path / "kept.sqlite")
        np.testing.assert_allclose(table.min_rate, irs.solve(SMALL.draw(12), Net(angle_rad)).min_rate)
    del sys.modules["my_method"]
