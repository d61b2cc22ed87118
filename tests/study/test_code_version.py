"""`version="code"`: a reader who edits an experiment gets that experiment."""

import importlib
import math
import runpy
import statistics
import sys
import sysconfig

import pytest
from IPython.core.interactiveshell import InteractiveShell

import irs_lib as irs
from irs_lib.study.code_digest import UnreadableCodeError, code_digest
from irs_lib.study.reuse import take_stored

SMALL = irs.Scenario(4, 12, 2)
QUIET = {"jobs": 1, "progress": False}
SOURCE = '''
import functools
import numpy as np
from numpy import cos as wave
from irs_lib import paper

ANGLES = {"first": [0.5, np.arange(3.0)], "tags": {"a", "b", "c"}}
SCALE = 2
shape = "a global that only shares its name with a local"

@functools.cache
def angle(depth, scale=SCALE):
    return angle(depth - 1) if depth else scale * wave(ANGLES["first"][0])

def turned(extra):
    return lambda: np.exp(1j * (angle(2) + extra))

turn = turned(0.25)

def mine(problem):
    """One phase for all."""
    shape = len(problem.channels), problem.channels.num_elements  # [T, N]
    assert paper.mrt, f"{shape!r:>{SCALE}} é"
    return np.array([np.full(shape[1], turn()) for _ in range(shape[0])])
'''


@pytest.fixture
def load(tmp_path):
    def from_file(source):
        path = tmp_path / f"code{len(list(tmp_path.iterdir()))}.py"
        path.write_text(source, encoding="utf-8")
        return runpy.run_path(str(path))["mine"]

    return from_file


def test_the_digest_is_the_same_on_every_machine_and_version_of_python(load):
    assert code_digest(load(SOURCE)) == "c282c64d497f5f8f"


@pytest.mark.parametrize("how", ["cell", "silent cell", "%run"])
def test_the_digest_is_the_same_in_ipython(load, tmp_path, monkeypatch, how):
    monkeypatch.setitem(sys.modules, "__main__", sys.modules["__main__"])  # IPython replaces it
    monkeypatch.setenv("IPYTHONDIR", str(tmp_path))
    (tmp_path / "script.py").write_text(SOURCE, encoding="utf-8")
    shell = InteractiveShell()
    shell.run_cell(f'%run "{tmp_path / "script.py"}"' if how == "%run" else SOURCE, silent=how == "silent cell")
    assert code_digest(shell.user_ns["mine"]) == code_digest(load(SOURCE))


@pytest.mark.parametrize(
    ("old", "new", "matters"),
    [
        ("    shape = len", "    raise\n    shape = len", True),
        ("depth - 1", "depth - 2", True),
        ("0.5", "0.6", True),
        ("arange(3.0)", "arange(4.0)", True),
        ("SCALE = 2", "SCALE = 3", True),
        ("turned(0.25)", "turned(0.3)", True),
        ("import cos", "import sin", True),
        ("# [T, N]", "", False),
        ("One phase for all.", "The same phase.", False),
        ("only shares", "merely shares", False),
        ("(shape[1], turn())", "(\n shape[1],\n turn(),\n)", False),
    ],
)
def test_an_edit_counts_if_it_can_change_the_result(load, old, new, matters):
    assert old in SOURCE
    assert (code_digest(load(SOURCE.replace(old, new))) != code_digest(load(SOURCE))) == matters


def test_results_are_reused_until_a_global_changes(load, tmp_path, computed):
    function = load(SOURCE)
    study = irs.Study(SMALL, irs.Method("mine", function, version="code"), 2)
    for _ in range(2):
        table = study.run(checkpoint=tmp_path / "kept.sqlite", **QUIET)
    irs.save_results(tmp_path / "kept.csv", table, study.settings())
    assert [draw for _, draw in computed] == [0, 1, 0, 1]  # so few are all checked
    assert take_stored(study, study.no_outcomes(), [tmp_path / "kept.csv"]).total() == 2

    function.__globals__["turn"] = function.__globals__["turned"](1.0)
    assert not take_stored(study, study.no_outcomes(), [tmp_path / "kept.csv"])
    assert not study.run(checkpoint=tmp_path / "kept.sqlite", **QUIET).equals(table)


def test_a_module_of_ones_own_is_followed_and_must_match_its_file(load, tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    (tmp_path / "my_helpers.py").write_text("def angle():\n    return 1\n")
    function = load("import my_helpers\ndef mine(problem):\n    return my_helpers.angle()\n")
    before = code_digest(function)
    (tmp_path / "my_helpers.py").write_text("def angle():\n    return 22\n")
    with pytest.raises(UnreadableCodeError, match="edited after it was loaded"):
        code_digest(function)
    importlib.reload(sys.modules["my_helpers"])
    assert code_digest(function) != before
    del sys.modules["my_helpers"]


@pytest.mark.parametrize(
    ("source", "cause"),
    [
        ("exec('def mine(problem): pass')", "source of mine cannot be read"),
        ("mine, other = lambda problem: 1, lambda problem: 2", "cannot be read"),
        ("import numpy\nrng = numpy.random.default_rng()\ndef mine(problem): rng", "variable 'rng' that mine uses"),
        ("import numpy\ndraw = numpy.random.default_rng().normal\ndef mine(problem): draw", "variable 'draw'"),
        ("class Net: pass\ndef mine(problem): Net", "variable 'Net'"),
        ("def mine(problem): import helpers", "imports 'helpers'"),
    ],
)
@pytest.mark.filterwarnings("error")
def test_what_a_digest_cannot_cover_is_never_kept(load, tmp_path, source, cause):
    study = irs.Study(SMALL, irs.Method("mine", load(source), version="code"), 2)
    assert study.settings()["methods"][0]["version"] is None
    with pytest.raises(UserWarning, match=f"will not keep the results of 'mine'.*{cause}"):
        study.run(checkpoint=tmp_path / "kept.sqlite", **QUIET)


def rooted(H, G, D, rng):
    return [math.sqrt(statistics.mean([1]))] * len(G)


def test_pythons_own_modules_are_known_behind_a_symbolic_link(tmp_path, monkeypatch):
    expected = code_digest(rooted)
    (tmp_path / "homebrew").symlink_to(sysconfig.get_path("stdlib"))
    monkeypatch.setattr(sysconfig, "get_path", lambda _: str(tmp_path / "homebrew"))
    assert code_digest(rooted) == expected
