"""A researcher's own method: a function like those of paper.py, with or without a precoder, or one in a file."""

import pickle
import shutil
import subprocess
import sys
from functools import partial

import numpy as np
import pytest
from helpers import literal_sinr

import irs_lib as irs
from irs_lib import paper
from irs_lib.methods.table import BENCHMARKS, as_method, with_readings
from irs_lib.methods.user_file import names_code_file

CHANNELS = irs.Scenario(4, 6, 2).draw(3)
ONES = np.ones(6)


@pytest.mark.parametrize(
    ("method", "options"),
    [
        (paper.algorithm_1, {}),
        (partial(paper.algorithm_1, V=2), {"iterations": 2}),
        (irs.Method("mine", paper.algorithm_1, options={"precoder": paper.mrt}), {"precoder": "mrt"}),
    ],
)
def test_the_papers_function_runs_as_it_stands_from_the_librarys_start(method, options):
    expected = irs.solve(CHANNELS, "allocation-rzf", seed=4, **options)
    np.testing.assert_allclose(irs.solve(CHANNELS, method, seed=4).reflection, expected.reflection, atol=1e-9)


def test_the_papers_sdr_runs_too():
    assert irs.solve(CHANNELS[0], paper.sdr, V=1).min_rate > 10


def test_a_function_may_spoil_its_arguments_and_reuse_its_answer():
    answer = np.empty(6, complex)

    def careless(H, G, D, rng):
        H *= 100
        D[:] = 0
        answer[:] = paper.random_phases(rng, 6)
        return answer

    whole = irs.solve(CHANNELS, careless)
    tidy = irs.solve(CHANNELS, lambda H, G, D, rng: paper.random_phases(rng, 6))
    np.testing.assert_array_equal(whole.sinr, tidy.sinr)
    np.testing.assert_array_equal(irs.solve(CHANNELS[2], careless).sinr, whole.sinr[2:])
    assert not np.allclose(irs.solve(CHANNELS, careless, seed=1).reflection, whole.reflection)


def half_power_mrt(H, G, D, rng):
    return ONES, paper.mrt(H @ G + D) / np.sqrt(2)


def batched_half_power_mrt(problem):
    reflection = np.ones((len(problem.channels), 6))
    return irs.Design(reflection, precoder=irs.mrt(problem.channels.effective(reflection), 0.5))


@pytest.mark.parametrize("method", [half_power_mrt, batched_half_power_mrt])
@pytest.mark.parametrize("arguments", [{}, {"phase_bits": 1}, {"objective": irs.SumRate()}])
def test_an_own_precoder_is_scored_as_it_stands(method, arguments):
    solution = irs.solve(CHANNELS, method, 20, **arguments)
    precoder = irs.mrt(CHANNELS.effective(np.ones((3, 6))), 0.05)
    np.testing.assert_allclose(solution.precoder, precoder)
    np.testing.assert_allclose(solution.sinr, literal_sinr(CHANNELS, np.ones((3, 6)), precoder, 10**-13.4))


def test_a_design_still_unpacks_into_three_and_keeps_its_precoder():
    design = irs.Design(1, 2, precoder=3)
    assert tuple(design) == (1, 2, ())
    assert pickle.loads(pickle.dumps(design._replace(reflection=0))).precoder == 3


def test_one_draws_failed_solves_are_reported():
    with pytest.warns(irs.FailedSolveWarning, match="6 inner"):
        irs.solve(CHANNELS, lambda H, G, D, rng: irs.Design(ONES, failed_solves=2))


def test_a_problem_with_three_required_options_is_no_draw():
    def released(problem, first, second, objective):
        assert (first, second, objective) == (1, 2, "fair")
        return np.ones((len(problem.channels), 6))

    irs.solve(CHANNELS, released, first=1, second=2, objective="fair")


def only_on_the_first_draw(H, G, D, rng):
    return half_power_mrt(H, G, D, rng) if np.allclose(G, CHANNELS.irs_ue[0], atol=0) else ONES


@pytest.mark.parametrize(
    ("method", "message"),
    [
        (lambda H, G, D: ONES, r"four arguments.* it requires \(H, G, D\)"),
        (lambda H, G, D, V=5: ONES, r"it requires \(H, G, D\)"),
        (lambda H, G, D, rng, V: ONES, "have a default"),
        (lambda: ONES, "four arguments"),
        (lambda H, G, D, rng: None, "`return` missing"),
        (lambda H, G, D, rng: np.diag(ONES), r"shape \[N\] = \(6,\), got shape \(6, 6\)"),
        (lambda H, G, D, rng: rng.random(6), "modulus 1"),
        (lambda H, G, D, rng: ONES * np.nan, "NaN"),
        (lambda H, G, D, rng: (ONES, D, 0), "tuple of 3"),
        (lambda H, G, D, rng: (ONES, D.T), r"precoder W .* \[M, K\] = \(4, 2\), got shape \(2, 4\)"),
        (lambda H, G, D, rng: (ONES, D * np.nan), "precoder W that holds NaN"),
        (lambda H, G, D, rng: (ONES, 1.001 * paper.mrt(D)), "too much power: ‖W‖² is 1.002"),
        (only_on_the_first_draw, "on every draw or on none"),
        (lambda problem: irs.Design(np.ones((3, 6)), precoder=np.zeros((4, 2))), r"\[T, M, K\]"),
        (lambda problem: (np.ones((3, 6)), np.zeros((3, 4, 2))), r"irs.Design\(phi, precoder=W\)"),
        (lambda problem: (yield ONES), "problem.record"),
        (np.ones((3, 6)), r"^[^\n]{0,100}phases phi.{0,100}lambda problem[^\n]{0,50}$"),
        ("converged", "sdr-converged and path-following-converged"),
    ],
)
def test_a_bad_method_is_told_the_cause(method, message):
    with pytest.raises(ValueError, match=message):
        irs.solve(CHANNELS, method)


def test_phases_are_not_rounded_under_an_own_precoder():
    with pytest.raises(ValueError, match="multiples of 2π/4 already"):
        irs.solve(CHANNELS, lambda H, G, D, rng: (np.exp(1j * ONES), paper.mrt(D)), phase_bits=2)


def test_converged_stands_for_seven_curves_and_is_no_reading():
    assert with_readings(["converged"]) == [*irs.PAPER_METHODS[:5], "sdr-converged", "path-following-converged"]
    assert "converged" not in BENCHMARKS


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", list(sys.path))
    return tmp_path


def test_a_file_imports_a_copy_of_the_papers_file_and_travels_without_either(folder):
    shutil.copy(paper.__file__, folder)
    (folder / "mine.py").write_text(
        "from paper import algorithm_1\n"
        "def mine(H, G, D, rng, V=2):\n    return algorithm_1(H, G, D, rng, V=V)\n"
        "if __name__ == '__main__':\n    raise SystemExit\n"
    )
    solution = irs.solve(CHANNELS, "mine.py:mine", V=3)
    assert solution.method == "mine"
    np.testing.assert_allclose(solution.min_rate, irs.solve(CHANNELS, iterations=3).min_rate)
    assert "paper" not in sys.modules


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
    sys.modules.pop("far", None)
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
