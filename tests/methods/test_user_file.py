"""A method in a user's file is ordinary Python, and its results are never stale."""

import importlib
import os
import pickle
import shutil
import subprocess
import sys
import sysconfig
import time
import traceback
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from joblib import Parallel, delayed
from live import live_kernel

import irs_lib as irs
from irs_lib import paper
from irs_lib.methods.table import as_method
from irs_lib.methods.user_file import names_code_file
from irs_lib.study import case

SMALL = irs.Scenario(4, 6, 2)
CHANNELS = SMALL.draw(3)
TRIALS = 11  # two chunks, so that two workers both get some
HEAD = "import numpy as np\n"
TURN = "def {name}(H, G, D, rng):\n    return np.full(len(G), np.exp(1j * {angle}))\n"
WEIGHTED = HEAD + "W = np.load('w.npy')\n" + TURN.format(name="mine", angle="W")
SPAWNED = """
def spawn():
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        return pool.apply_async(angle).get(timeout=60)
"""
# By the name of a method: its file, the lines above it, and how it finds the angle of 0.5 by which it turns.
ORDINARY = {
    "unpickling": ("mine.py", "import pickle\nMODEL = pickle.load(open('model.pickle', 'rb'))", "MODEL.angle"),
    "loading": ("loads.py", "W = np.load('w.npy')", "W"),
    "relative": ("lab/mine.py", "from .h import S", "S"),
    "absolute": ("lab/other.py", "from lab import h", "h.S"),
    "unmarked": ("plain/mine.py", "from .h import S\nfrom plain import h", "(S + h.S) / 2"),
    "sibling": ("lab/third.py", "import h", "h.S"),
    "parallel": (
        "jobs.py",
        "from joblib import Parallel, delayed\ndef angle(): return 0.5",
        "Parallel(2)([delayed(angle)()])[0]",
    ),
    "spawning": (
        "pools.py",
        f"import functools, multiprocessing\ndef angle(): return 0.5\n@functools.cache{SPAWNED}",
        "spawn()",
    ),
    "beside_json": ("reads.py", "import json", "json.loads('0.5')"),
}


def write(files):
    for name, text in files.items():
        Path(name).parent.mkdir(parents=True, exist_ok=True)
        Path(name).write_text(text)


def rates_at(angle_rad, trials=TRIALS):
    return irs.solve(SMALL.draw(trials), lambda H, G, D, rng: np.full(len(G), np.exp(1j * angle_rad))).min_rate


def rates_of(methods, jobs=1, **how):
    return irs.sweep(SMALL, methods, TRIALS, jobs=jobs, progress=False, **how).min_rate


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", list(sys.path))
    monkeypatch.setattr(sys, "dont_write_bytecode", False)  # as for a user; stale bytecode is behind some faults
    monkeypatch.delenv("PYTHONDONTWRITEBYTECODE", raising=False)
    yield tmp_path
    for name, module in list(sys.modules.items()):
        if str(tmp_path) in str(getattr(module, "__dict__", {}).get("__spec__")):
            del sys.modules[name]


def test_a_file_imports_a_copy_of_the_papers_file(folder):
    shutil.copy(paper.__file__, folder)
    (folder / "mine.py").write_text(
        "from paper import algorithm_1\n"
        "def mine(H, G, D, rng, V=2):\n    return algorithm_1(H, G, D, rng, V=V)\n"
        "if __name__ == '__main__':\n    raise SystemExit\n"
    )
    solution = irs.solve(CHANNELS, "mine.py:mine", V=3)
    assert solution.method == "mine"
    np.testing.assert_allclose(solution.min_rate, irs.solve(CHANNELS, iterations=3).min_rate)


def test_a_worker_needs_no_copy_of_the_files(folder):
    (folder / "helper.py").write_text("VALUE = 7")
    (folder / "mine.py").write_text("def mine():\n    import helper\n    return helper.VALUE")
    pickled = pickle.dumps(as_method("mine.py:mine"))
    for path in folder.glob("*.py"):
        path.unlink()
    script = "import pickle, sys; print(pickle.load(sys.stdin.buffer).function())"
    assert subprocess.check_output([sys.executable, "-c", script], input=pickled).strip() == b"7"


@pytest.mark.parametrize(
    ("code", "edited"),
    [
        ("from helper import VALUE\ndef mine(): return VALUE", "helper.py"),
        ("def mine():\n    import helper as h\n    return h.VALUE", "helper.py"),
        ("import middle\ndef mine(): return middle.VALUE", "helper.py"),
        ("import tools.inner\ndef mine(): return tools.inner.VALUE", "tools/helper.py"),
        ("from tools import helper\ndef mine(): return helper.VALUE", "tools/helper.py"),
        ("import sys\nsys.path.append('tools')\nimport far\ndef mine(): return far.VALUE", "tools/far.py"),
    ],
)
def test_an_edit_of_an_imported_module_gives_new_code_and_a_new_version(folder, code, edited):
    (folder / "tools").mkdir()
    (folder / "tools/inner.py").write_text("from .helper import VALUE")
    (folder / "middle.py").write_text("from helper import *")
    (folder / "mine.py").write_text(code)
    methods = []
    for value in (1, 2, 1):  # files of one length, written within a second, which Python's own cache would confuse
        (folder / edited).write_text(f"VALUE = {value}")
        methods.append(as_method("mine.py:mine"))
        assert methods[-1].function() == value
    assert [method.function() for method in methods] == [1, 2, 1]
    assert methods[0].version == methods[2].version != methods[1].version


def test_the_version_follows_the_file_and_not_its_place(folder):
    (folder / "copy").mkdir()
    for path, value in [("mine.py", 1), ("copy/mine.py", 1)]:
        (folder / path).write_text(f"def mine(): return {value}")
    version = as_method("mine.py:mine").version
    assert as_method(f"{folder}/copy/mine.py:mine").version == version
    (folder / "mine.py").write_text("def mine(): return 2")
    assert as_method("mine.py:mine").version != version


@pytest.mark.parametrize(
    ("code", "text", "message"),
    [
        ("", "yours.py:mine", r"there is no file .*yours\.py"),
        ("", "mine.py", "FILE.py:FUNCTION"),
        ("def mine(): ...", "mine.py:mien", "Did you mean 'mine'"),
        ("mine = 3", "mine.py:mine", "unknown function"),
        ("import no_such_module", "mine.py:mine", "mine.py failed to import: ModuleNotFoundError.*no_such_module"),
        ("def mine(:", "mine.py:mine", "failed to import: SyntaxError.*line 1"),
        ("raise SystemExit(2)", "mine.py:mine", "method 'mine': .* failed to import: SystemExit"),
    ],
)
def test_a_bad_file_is_told_the_cause(folder, code, text, message):
    (folder / "mine.py").write_text(code)
    with pytest.raises(ValueError, match=message):
        irs.solve(CHANNELS, text)


def test_a_file_of_code_is_recognised_without_being_opened():
    assert all(map(names_code_file, ["mine.py:mine", r"C:\my work\Mine.PY:f", "../a/b.py", "mine.py : f"]))
    assert not any(map(names_code_file, ["sdr", "numpy", "a.pyramid", 3, None]))


@pytest.fixture
def ordinary(folder):
    write(
        {
            path: f"{HEAD}{above}\n{TURN.format(name=name, angle=angle)}"
            for name, (path, above, angle) in ORDINARY.items()
        }
    )
    write({"lab/__init__.py": "", "lab/h.py": "S = 0.5", "plain/h.py": "S = 0.5", "json/data.txt": ""})
    write({"net.py": "class Net:\n    def __init__(self): self.angle = 0.5"})
    np.save("w.npy", 0.5)
    training = "import net, pickle; pickle.dump(net.Net(), open('model.pickle', 'wb'))"
    subprocess.run([sys.executable, "-c", training], check=True)
    return {name: f"{path}:{name}" for name, (path, _, _) in ORDINARY.items()}


@pytest.mark.parametrize("jobs", [1, pytest.param(2, marks=pytest.mark.long)])
@pytest.mark.parametrize("name", ORDINARY)
def test_what_works_after_a_plain_import_works_from_python(ordinary, name, jobs):
    np.testing.assert_allclose(rates_of(ordinary[name], jobs), rates_at(0.5))


@pytest.mark.long
@pytest.mark.parametrize("jobs", [1, 2])
def test_what_works_after_a_plain_import_works_from_the_command(ordinary, jobs):
    sizes = "-p num_antennas 4 -p num_elements 6 -p num_users 2 -p powers_dbm 30"
    flags = f"06 --trials {TRIALS} --jobs {jobs} {sizes} -p methods {','.join(ordinary.values())}"
    command = [Path(sysconfig.get_path("scripts"), "irs"), "reproduce", *flags.split()]
    done = subprocess.run(command, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    table, _ = irs.load_results("runs/data/fig2.csv")
    assert list(table.method.unique()) == list(ORDINARY)
    np.testing.assert_allclose(table.min_rate, np.tile(rates_at(0.5), len(ORDINARY)))


def test_no_import_hook_is_installed_and_no_module_is_renamed(ordinary):
    hooks = list(sys.meta_path)
    assert as_method(ordinary["relative"]).function.__module__ == "lab.mine"
    assert importlib.import_module("lab.mine").S == 0.5
    assert sys.meta_path == hooks


@pytest.mark.parametrize("jobs", [1, pytest.param(2, marks=pytest.mark.long)])
@pytest.mark.parametrize("checkpoint", [None, "kept.sqlite"])
def test_retrained_weights_are_used(folder, capsys, checkpoint, jobs):
    write({"mine.py": WEIGHTED})
    for angle_rad, is_stale in [(0.0, False), (1.0, bool(checkpoint)), (1.0, False)]:
        np.save("w.npy", angle_rad)
        np.testing.assert_allclose(rates_of("mine.py:mine", jobs, checkpoint=checkpoint), rates_at(angle_rad))
        assert ("mine no longer gives its stored results" in capsys.readouterr().err) == is_stale


def test_a_few_draws_are_checked_and_no_outdated_draw_survives(folder, computed):
    write({"mine.py": WEIGHTED})
    np.save("w.npy", 0.0)
    how = {"jobs": 1, "progress": False, "checkpoint": "kept.sqlite", "power_dbm": [0, 30]}
    irs.sweep(SMALL, ["random", "mine.py:mine"], TRIALS, **how)
    computed.clear()
    irs.sweep(SMALL, ["random", "mine.py:mine"], TRIALS, **how)
    assert sorted(computed) == sorted([("mine", 0), ("mine", 1), ("mine", 2)] * 2)
    np.save("w.npy", 1.0)
    irs.sweep(SMALL, "mine.py:mine", 2, **how)  # after this, the first draws agree
    np.testing.assert_allclose(rates_of("mine.py:mine", checkpoint="kept.sqlite"), rates_at(1.0))


def test_an_edit_of_a_package_that_pip_installed_as_editable_is_noticed(folder, monkeypatch):
    class EditableFinder:  # as setuptools makes one
        @staticmethod
        def find_spec(name, *_):
            if name == "ourlab":
                return importlib.util.spec_from_file_location(name, folder / "elsewhere/ourlab/__init__.py")

    monkeypatch.setattr(sys, "meta_path", [*sys.meta_path, EditableFinder])
    write({"mine.py": f"{HEAD}import ourlab\n" + TURN.format(name="mine", angle="ourlab.S")})
    for angle_rad in (0.0, 1.0):
        write({"elsewhere/ourlab/__init__.py": f"S = {angle_rad}"})
        np.testing.assert_allclose(rates_of("mine.py:mine", checkpoint="kept.sqlite"), rates_at(angle_rad))


@pytest.mark.parametrize("jobs", [1, pytest.param(2, marks=pytest.mark.long)])
@pytest.mark.parametrize("angle", ["helper.S", "__import__('helper').S"])
def test_two_files_of_one_name_keep_their_own_helpers(folder, angle, jobs):
    for name, angle_rad in [("a", 0.0), ("b", 1.0)]:
        write({f"{name}/mine.py": f"{HEAD}import helper\n" + TURN.format(name=name, angle=angle)})
        write({f"{name}/helper.py": f"S = {angle_rad}"})
    np.testing.assert_allclose(rates_of(["a/mine.py:a", "b/mine.py:b"], jobs), [*rates_at(0.0), *rates_at(1.0)])


def test_a_module_that_the_user_imported_is_shared_until_it_is_edited(folder, monkeypatch):
    write({"helper.py": "VALUE = 1", "mine.py": "import helper\ndef mine(): return helper.VALUE"})
    monkeypatch.syspath_prepend(folder)
    importlib.import_module("helper").VALUE = 5
    assert as_method("mine.py:mine").function() == 5
    write({"helper.py": "VALUE = 2"})
    assert as_method("mine.py:mine").function() == 2


def test_a_module_that_was_edited_before_the_file_was_first_named_is_read_again(folder, monkeypatch):
    write({"helper.py": "VALUE = 1", "mine.py": "import helper\ndef mine(): return helper.VALUE"})
    monkeypatch.syspath_prepend(folder)
    importlib.import_module("helper")
    write({"helper.py": "VALUE = 2"})
    os.utime("helper.py", (os.stat("helper.py").st_mtime + 1,) * 2)  # a file's clock may tick only every few ms
    for _ in range(2):  # the first naming writes new bytecode, which must not make the caller's module look current
        assert as_method("mine.py:mine").function() == 2
    os.utime("helper.py")
    importlib.reload(sys.modules["helper"]).VALUE = 5
    assert as_method("mine.py:mine").function() == 5


def test_a_file_with_the_name_of_one_of_pythons_leaves_that_one_alone(folder):
    write({"pickle.py": "def mine(): return 3"})
    assert as_method("pickle.py:mine").function() == 3
    assert sys.modules["pickle"] is pickle


def test_a_file_may_hold_a_labelled_method(folder):
    function = "def turn(H, G, D, rng, angle=0.0):\n    return np.full(len(G), np.exp(1j * angle))\n"
    method = "proposed = irs.Method('new', turn, 'Proposed', 'red', options={'angle': 1.0})"
    write({"mine.py": f"{HEAD}import irs_lib as irs\n{function}{method}"})
    table = irs.sweep(SMALL, "mine.py:proposed", TRIALS, jobs=2, progress=False, checkpoint="kept.sqlite")
    np.testing.assert_allclose(table.min_rate, rates_at(1.0))
    assert [table.attrs["looks"]["new"][part] for part in ("label", "colour")] == ["Proposed", "red"]


FAULTY = "def inner(G):\n    return G[9999]\n\ndef mine(H, G, D, rng):\n    return inner(G)\n"


@pytest.mark.parametrize(
    "call",
    [
        lambda: irs.solve(CHANNELS, "mine.py:mine"),
        lambda: irs.least_power(CHANNELS, "mine.py:mine", 10),
        lambda: irs.convergence(CHANNELS, "mine.py:mine"),
        lambda: rates_of("mine.py:mine"),
        lambda: rates_of("mine.py:mine", jobs=2),
    ],
)
def test_an_error_shows_the_users_lines_and_none_of_ours(folder, call):
    write({"mine.py": FAULTY})
    with pytest.raises(IndexError) as caught:
        call()
    shown = "".join(traceback.format_exception(caught.value))
    assert "return inner(G)" in shown
    assert "return G[9999]" in shown
    assert str(Path(irs.__file__).parent) not in shown


def test_an_error_on_import_shows_the_users_line(folder):
    write({"mine.py": "import numpy as np\nW = np.load('none.npy')"})
    with pytest.raises(ValueError, match=r"(?s)FileNotFoundError.*line 2.*W = np\.load"):
        as_method("mine.py:mine")


@pytest.mark.long
@pytest.mark.parametrize("jobs", [1, 2])
def test_the_command_shows_the_users_lines_and_none_of_ours(folder, jobs):
    write({"mine.py": FAULTY})
    flags = f"reproduce 11 --jobs {jobs} -p methods no-irs,mine.py:mine"
    done = subprocess.run([sys.executable, "-m", "irs_lib", *flags.split()], capture_output=True, text=True)
    assert done.returncode == 1
    assert "return G[9999]" in done.stderr
    assert "irs_lib" not in done.stderr


@pytest.mark.parametrize("jobs", [1, pytest.param(2, marks=pytest.mark.long)])
def test_a_refused_answer_shows_no_line_of_ours(jobs):
    with pytest.raises(ValueError, match="must return phi") as caught:
        rates_of(lambda H, G, D, rng: np.ones(99), jobs)
    assert str(Path(irs.__file__).parent) not in "".join(traceback.format_exception(caught.value))


def test_a_worker_runs_the_file_as_it_was_named_and_finds_the_data_beside_it(folder):
    reading = "from pathlib import Path\nW = Path(__file__).with_name('w.txt').read_text()\ndef mine(): return W"
    write({"lab/mine.py": reading, "lab/w.txt": "old"})
    pickled = pickle.dumps(as_method("lab/mine.py:mine"))
    write({"lab/mine.py": "def mine(): return 'new'"})
    assert pickle.loads(pickled).function() == "old"
    assert Path("lab/mine.py").read_text() == "def mine(): return 'new'"


def test_a_package_hides_no_module_of_pythons_and_the_current_folder_is_no_package(folder):
    write({"__init__.py": "raise SystemExit", "mine.py": "def mine(): return __name__"})
    write({"lab/__init__.py": "", "lab/colorsys.py": "", "lab/mine.py": "from colorsys import rgb_to_hsv as mine"})
    assert as_method("mine.py:mine").function() == "mine"
    assert as_method("lab/mine.py:mine").function(0, 0, 0) == (0, 0, 0)


@pytest.mark.long
@pytest.mark.parametrize("opening", ["", "# joblib would be faster", "import joblib"])
def test_naming_a_file_leaves_the_callers_own_pool_running(folder, opening):
    write({"mine.py": f"{opening}\ndef mine(): ..."})
    with Parallel(2) as pool:
        pool([delayed(abs)(-1)])
        as_method("mine.py:mine")
        assert pool([delayed(abs)(-2)]) == [2]


@pytest.mark.long
def test_a_files_own_pool_runs_the_edited_code(folder):
    _, above, angle = ORDINARY["parallel"]
    for angle_rad in (0.5, 1.5):
        write({"mine.py": f"{HEAD}{above.replace('0.5', str(angle_rad))}\n{TURN.format(name='mine', angle=angle)}"})
        np.testing.assert_allclose(irs.solve(CHANNELS, "mine.py:mine").min_rate, rates_at(angle_rad, 3))


@pytest.mark.long
def test_workers_see_the_weights_of_a_module_that_the_user_reloaded(folder, monkeypatch):
    monkeypatch.syspath_prepend(folder)
    write({"mine.py": WEIGHTED})
    for angle_rad in (0.0, 1.0):
        np.save("w.npy", angle_rad)
        module = importlib.reload(importlib.import_module("mine"))
        method = irs.Method("mine", module.mine, version="code")
        np.testing.assert_allclose(rates_of(method, 2, checkpoint="kept.sqlite"), rates_at(angle_rad))


@pytest.mark.long
def test_autoreload_reload_and_pickle_still_work_on_the_callers_module(folder):
    code = "class Net: ...\ndef mine(H=None, G=None, D=None, rng=None):\n    return {value}\n"
    write({"mine.py": code.format(value=1)})
    with live_kernel() as kernel:
        kernel.run("%load_ext autoreload", "%autoreload 2", "import importlib, pickle, irs_lib as irs, mine")
        kernel.run("irs.variant('mine.py:mine', 'named')")
        write({"mine.py": code.format(value=22)})
        os.utime("mine.py", (time.time() + 2,) * 2)
        assert kernel.value("mine.mine()") == 22
        assert kernel.value("importlib.reload(mine) is mine")
        assert kernel.value("type(pickle.loads(pickle.dumps(mine.Net()))) is mine.Net")


@pytest.mark.parametrize("is_edited", [False, True])
@pytest.mark.parametrize(
    ("above", "angle"), [("", "h.S"), ("", "1 / 0"), ("1 / 0", "0"), ("", "sys.exit()"), ("sys.exit()", "0")]
)
def test_the_callers_modules_stay_the_same_objects(folder, monkeypatch, is_edited, above, angle):
    opening = f"{HEAD}import sys, helper\nfrom . import h, unused\n"
    write({"lab/__init__.py": "", "lab/h.py": "S = 0", "lab/unused.py": "", "helper.py": "", "lab/mine.py": ""})
    monkeypatch.syspath_prepend(folder)
    for name in ("lab.mine", "lab.h", "helper"):
        importlib.import_module(name)
    write({"lab/mine.py": f"{opening}{above}\n{TURN.format(name='mine', angle=angle)}"})
    if is_edited:
        write({"helper.py": "EDITED = True"})
        os.utime("helper.py", (time.time() + 2,) * 2)
    modules, attributes, path = dict(sys.modules), dict(vars(sys.modules["lab"])), list(sys.path)
    with suppress(ValueError, ZeroDivisionError, RuntimeError):
        np.testing.assert_allclose(irs.solve(CHANNELS, "lab/mine.py:mine").min_rate, rates_at(0, 3))
        assert angle == "h.S"
    assert [name for name, module in modules.items() if sys.modules.get(name) is not module] == []
    assert "lab.unused" not in sys.modules
    assert vars(sys.modules["lab"]) == attributes
    assert sys.path == path


LAZY = """
import importlib, numpy as np
def {name}(H, G, D, rng):
    yield np.ones(len(G))
    {importing}
    yield np.full(len(G), np.exp(1j * helper.S))
"""


@pytest.fixture(params=["import helper", "helper = importlib.import_module('helper')"])
def lazy_pair(folder, request):
    """Two methods that yield, and then import a helper of the same name. They turn by 0.5 and by 1."""
    for name, angle_rad in [("a", 0.5), ("b", 1.0)]:
        write({f"{name}/mine.py": LAZY.format(name=name, importing=request.param)})
        write({f"{name}/helper.py": f"S = {angle_rad}"})
    return [as_method("a/mine.py:a"), as_method("b/mine.py:b")]


@pytest.mark.parametrize("jobs", [1, pytest.param(2, marks=pytest.mark.long)])
def test_a_method_that_yields_gets_its_own_helper(lazy_pair, jobs):
    expected = [*rates_at(0.5), *rates_at(1.0)]
    np.testing.assert_allclose(rates_of(lazy_pair, jobs), expected)
    steps = irs.convergence(SMALL.draw(TRIALS), lazy_pair)
    np.testing.assert_allclose(steps.min_rate[steps.iteration == 1], expected)
    assert "helper" not in sys.modules


def test_threads_get_their_own_helpers(lazy_pair):
    with ThreadPoolExecutor(4) as threads:
        solved = list(threads.map(lambda method: irs.solve(CHANNELS, method).min_rate, lazy_pair * 20))
    np.testing.assert_allclose(solved, [rates_at(0.5, 3), rates_at(1.0, 3)] * 20)
    assert not {"mine", "helper"} & set(sys.modules)


def test_no_module_is_searched_for_or_imported_inside_the_timer(folder, monkeypatch):
    for name in "ab":
        write({f"{name}/mine.py": f"{HEAD}import helper\n" + TURN.format(name=name, angle="__import__('helper').S")})
        write({f"{name}/helper.py": "S = 0"})
    study = irs.Study(SMALL, ["a/mine.py:a", "b/mine.py:b"], 2, timed=True)
    study.run(progress=False)  # the library's own imports
    readings, events = [], []

    def clock():
        readings.append(time.perf_counter())
        return readings[-1]

    def note(event):
        if len(readings) % 2:  # the timer has started, and not yet stopped
            events.append(event)

    def watched(name):
        return lambda self, *arguments: note(name) or getattr(dict, name)(self, *arguments)

    watched_dict = type("Watched", (dict,), {name: watched(name) for name in ("__iter__", "items", "values", "copy")})
    with monkeypatch.context() as patch:
        patch.setattr(case, "time", SimpleNamespace(perf_counter=clock))
        patch.setattr(sys, "meta_path", [SimpleNamespace(find_spec=lambda name, *_: note(name)), *sys.meta_path])
        patch.setattr(sys, "modules", watched_dict(sys.modules))
        study.run(progress=False)
    assert readings
    assert events == []


def test_naming_a_file_again_resolves_no_path_of_a_library(folder, monkeypatch):
    """Resolving the path of every imported module takes a hundred times as long as a quick solve."""
    write({"mine.py": HEAD + TURN.format(name="mine", angle=0)})
    irs.solve(CHANNELS, "mine.py:mine")
    resolved, realpath = [], os.path.realpath
    monkeypatch.setattr(os.path, "realpath", lambda path, **how: resolved.append(path) or realpath(path, **how))
    irs.solve(CHANNELS, "mine.py:mine")
    assert [path for path in resolved if not Path(path).is_relative_to(folder)] == []


CHOOSING = """
import enum, numpy as np, irs_lib as irs
class Mode(enum.Enum):
    STILL, TURNED = range(2)
def turn(H, G, D, rng, mode):
    return np.full(len(G), np.exp(1j * (mode is Mode.TURNED)))
mine = irs.Method("mine", turn, options={"mode": Mode.TURNED})
"""


@pytest.mark.long
def test_an_option_of_the_files_own_class_is_of_that_class_on_a_worker(folder):
    write({"mine.py": CHOOSING})
    np.testing.assert_allclose(rates_of("mine.py:mine", 2), rates_at(1.0))


@pytest.mark.long
def test_a_file_may_itself_sweep_another_file(folder):
    sweeping = "import irs_lib as irs\nirs.sweep(irs.Scenario(2, 4, 2), 'inner.py:mine', 100, jobs=2)\ndef mine(): ..."
    write({"inner.py": CHOOSING, "outer.py": sweeping})
    script = "import irs_lib as irs; irs.variant('outer.py:mine', 'outer')"
    subprocess.run([sys.executable, "-c", script], check=True, timeout=120)  # a deadlock runs into the timeout


@pytest.mark.long
def test_workers_start_in_a_folder_with_namesakes_of_pythons_modules(folder):
    write({f"{name}.py": "raise SystemExit('the wrong module')" for name in ("signal", "random")})
    write({"mine.py": f"{HEAD}import signal\n" + TURN.format(name="mine", angle="signal.SIGINT")})
    flags = "reproduce 11 --jobs 2 -p methods no-irs,mine.py:mine"
    done = subprocess.run([Path(sysconfig.get_path("scripts"), "irs"), *flags.split()], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert "the wrong module" not in done.stderr


EXITING = "import sys\ndef mine(H, G, D, rng):\n    sys.exit()\n    yield\n"


@pytest.mark.parametrize(
    "call",
    [
        lambda: irs.solve(CHANNELS, "mine.py:mine"),
        lambda: irs.least_power(CHANNELS, "mine.py:mine", 10),
        lambda: irs.convergence(CHANNELS, "mine.py:mine"),
        lambda: irs.Study(SMALL, irs.Method("mine", lambda problem: sys.exit(), dry_run=True)),
        lambda: rates_of("mine.py:mine"),
        pytest.param(lambda: rates_of("mine.py:mine", jobs=2), marks=pytest.mark.long),
    ],
)
def test_sys_exit_is_an_error_that_names_the_method_and_shows_the_line(folder, call):
    write({"mine.py": EXITING})
    with pytest.raises(RuntimeError, match=r"method 'mine' was stopped by SystemExit") as caught:
        call()
    assert "sys.exit()" in "".join(traceback.format_exception(caught.value))


@pytest.mark.long
@pytest.mark.parametrize("is_named", [False, True])
def test_sys_exit_while_a_worker_imports_the_file_is_an_error(folder, monkeypatch, is_named):
    exiting = f"import os, sys\nif os.getpid() != {os.getpid()}:\n    sys.exit()\n"
    write({"mine.py": exiting + HEAD + TURN.format(name="mine", angle=0)})
    monkeypatch.syspath_prepend(folder)
    with pytest.raises((ValueError, RuntimeError), match="SystemExit") as caught:
        rates_of("mine.py:mine" if is_named else importlib.import_module("mine").mine, 2)
    assert 'mine.py", line 3' in "".join(traceback.format_exception(caught.value))


@pytest.mark.long
def test_the_command_fails_if_the_method_calls_sys_exit(folder):
    write({"mine.py": EXITING})
    flags = "reproduce 11 --jobs 1 -p methods no-irs,mine.py:mine"
    done = subprocess.run([sys.executable, "-m", "irs_lib", *flags.split()], capture_output=True, text=True)
    assert done.returncode == 1
    assert "method 'mine' was stopped by SystemExit" in done.stderr


@pytest.mark.parametrize("above", ["", "raise KeyboardInterrupt"])
def test_ctrl_c_still_interrupts(folder, above):
    write({"mine.py": f"{above}\ndef mine(H, G, D, rng):\n    raise KeyboardInterrupt"})
    with pytest.raises(KeyboardInterrupt):
        rates_of("mine.py:mine")
    assert "mine" not in sys.modules


def test_a_module_is_shared_although_python_wrote_no_bytecode(folder, monkeypatch):
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    monkeypatch.syspath_prepend(folder)
    (folder / "old_config.py").write_text("ANGLE = 0.5")
    os.utime(folder / "old_config.py", (1e9, 1e9))  # long before this process began
    (folder / "mine.py").write_text(HEAD + "import old_config\n" + TURN.format(name="mine", angle="old_config.ANGLE"))
    importlib.import_module("old_config").ANGLE = 0.25
    assert np.angle(irs.solve(CHANNELS, "mine.py:mine").reflection) == pytest.approx(0.25)


@pytest.mark.long
def test_workers_keep_their_own_joblib_wherever_it_is_installed(folder):
    for package in ("joblib", "cloudpickle"):
        shutil.copytree(Path(importlib.import_module(package).__file__).parent, folder / "packages" / package)
    script = "import irs_lib as irs; irs.sweep(irs.Scenario(2, 2, 2), ['no-irs', 'vote'], 2, jobs=2)"
    subprocess.run([sys.executable, "-c", script], env=os.environ | {"PYTHONPATH": "packages"}, check=True)
