"""A method in a user's file is ordinary Python, and its results are never stale."""

import importlib
import os
import pickle
import shutil
import subprocess
import sys
import sysconfig
import traceback
from pathlib import Path

import numpy as np
import pytest
from joblib import Parallel, delayed

import irs_lib as irs
from irs_lib import paper
from irs_lib.methods.table import as_method
from irs_lib.methods.user_file import names_code_file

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
        ("raise SystemExit(2)", "mine.py:mine", "failed to import: SystemExit"),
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
    monkeypatch.setattr(sys, "dont_write_bytecode", False)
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
    assert as_method("mine.py:mine").function() == 2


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
def test_naming_a_file_leaves_the_callers_own_pool_running(folder):
    write({"mine.py": "def mine(): ..."})
    with Parallel(2) as pool:
        pool([delayed(abs)(-1)])
        as_method("mine.py:mine")
        assert pool([delayed(abs)(-2)]) == [2]


@pytest.mark.long
def test_workers_see_the_weights_of_a_module_that_the_user_reloaded(folder, monkeypatch):
    monkeypatch.syspath_prepend(folder)
    write({"mine.py": WEIGHTED})
    for angle_rad in (0.0, 1.0):
        np.save("w.npy", angle_rad)
        module = importlib.reload(importlib.import_module("mine"))
        method = irs.Method("mine", module.mine, version="code")
        np.testing.assert_allclose(rates_of(method, 2, checkpoint="kept.sqlite"), rates_at(angle_rad))
