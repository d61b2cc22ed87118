"""The one small file: that it stands alone, that the notebooks write it, and that the library agrees with it."""

import ast
import re
import shutil
import signal
import subprocess
import sys
from pathlib import Path

import cvxpy as cp
import nbformat
import numpy as np
import pytest
from helpers import ROOT
from small_file import LibraryStart, links_of

import irs_lib as irs
from irs_lib import paper
from irs_lib.methods.benchmarks.interior_point import solve_sdp
from irs_lib.methods.benchmarks.phase_sdp import path_vectors
from irs_lib.methods.benchmarks.sdr import relax_from_zero

SOURCE = Path(paper.__file__).read_text(encoding="utf-8")


def functions(source):
    nodes = [node for node in ast.parse(source).body if isinstance(node, ast.FunctionDef)]
    return [(node.name, ast.get_source_segment(source, node)) for node in nodes]


def test_it_is_short_and_each_function_names_its_place_in_the_paper():
    assert len(SOURCE.splitlines()) <= 300
    assert SOURCE.isascii()  # so that it survives any editor
    for name in dict(functions(SOURCE)).keys() - {"solved"}:
        assert re.search(r"Eqs?\. \(\d+\)|Sec\. I|\[1[279]\]|Algorithm 1|Fig\. 3", getattr(paper, name).__doc__), name


def test_copied_alone_it_prints_fig_3(tmp_path):
    imported = {name.split(".")[0] for name in re.findall(r"(?m)^\s*(?:from|import) ([\w.]+)", SOURCE)}
    assert imported - sys.stdlib_module_names == {"numpy", "cvxpy"}
    assert not [
        path
        for path in (ROOT / "irs_lib").rglob("*.py")
        if re.search(r"irs_lib(\.| import )paper\b", path.read_text(encoding="utf-8"))
    ]
    shutil.copy(paper.__file__, tmp_path)
    script = "import sys; sys.modules['irs_lib'] = None; import paper; paper.main((8,), 2)"
    lines = subprocess.check_output([sys.executable, "-c", script], cwd=tmp_path, text=True).splitlines()
    rates = {line[:20].strip(): float(line[20:]) for line in lines[2:]}
    assert len(rates) == 7
    assert 16 < rates["No-IRS"] < rates["Algorithm 1, RZF"] < 20


def test_notebooks_01_to_05_write_every_function_once_and_letter_for_letter():
    cells = [cell for path in sorted(ROOT.glob("notebooks/0[1-5]_*.ipynb")) for cell in nbformat.read(path, 4).cells]
    code = [cell for cell in cells if cell.cell_type == "code"]
    in_file = dict(functions(SOURCE))
    written = [each for cell in code for each in functions(cell.source) if each[0] in in_file]
    assert sorted(written) == sorted((name, text) for name, text in in_file.items() if name != "main")


def test_its_channels_have_the_powers_of_the_librarys():
    rng, gains = np.random.default_rng(0), irs.Scenario().path_gains
    H, G, D = map(np.array, zip(*(paper.draw_channels(rng, 3, 5, 2, 10) for _ in range(2000)), strict=True))
    assert (H.shape[1:], G.shape[1:], D.shape[1:]) == ((3, 5), (5, 2), (3, 2))
    snr = 10**11.4
    measured = [np.mean(abs(link) ** 2) for link in (H, G, D)]
    assert measured == pytest.approx([snr * gains["bs_irs"], gains["irs_ue"], snr * gains["direct"]], rel=0.03)


@pytest.mark.parametrize("power_dbm", [-20, 30])
@pytest.mark.parametrize(
    ("scenario", "precoder"),
    [
        *((irs.Scenario(), name) for name in ("mrt", "zf", "rzf")),
        (irs.Scenario(1, 9, 2), "rzf"),
        (irs.Scenario(2, 1, 4), "mrt"),
        (irs.Scenario(3, 7, 1), "zf"),
        (irs.Scenario(4, 10, 3, direct_loss_db=np.inf), "rzf"),
    ],
)
def test_from_the_same_start_its_algorithm_1_is_the_librarys(scenario, precoder, power_dbm):
    channels = scenario.draw(3)
    library = irs.solve(channels, f"allocation-{precoder}", power_dbm)
    for trial, links in enumerate(links_of(channels, power_dbm)):
        phi = paper.algorithm_1(*links, LibraryStart(trial), getattr(paper, precoder))
        np.testing.assert_allclose(phi, library.reflection[trial], atol=1e-6)
        assert paper.min_rate(*links, phi) == pytest.approx(library.min_rate[trial], abs=1e-6)
        assert paper.min_rate(*links, 0 * phi) == pytest.approx(
            irs.solve(channels[trial], "no-irs", power_dbm).min_rate[0]
        )


@pytest.mark.parametrize(("name", "method"), [("sdr", "sdr-textbook"), ("path_following", "path-following-textbook")])
def test_its_benchmarks_agree_with_the_librarys_in_the_mean(name, method):
    channels = irs.Scenario(4, 12, 3, direct_loss_db=15).draw(4)
    ours = [
        paper.min_rate(*links, getattr(paper, name)(*links, LibraryStart(trial)))
        for trial, links in enumerate(links_of(channels, 10))
    ]
    library, random = (irs.solve(channels, each, 10).min_rate.mean() for each in (method, "random"))
    assert np.mean(ours) == pytest.approx(library, abs=0.05)
    assert library > random + 0.5


@pytest.mark.parametrize(("users", "power_dbm"), [(1, 30), (3, -20), (3, 30), (6, 30)])
def test_the_step_from_zero_maximises_the_weakest_signal(users, power_dbm):
    draw = irs.Scenario(4, 8, users, direct_loss_db=20).draw(1).normalised(power_dbm, -104)
    W = irs.mrt(draw.effective(np.ones(8)))[0]
    d, c = paper.gains(draw.bs_irs[0], draw.irs_ue[0], draw.direct[0], W)
    a = np.vstack([c, d]) / abs(c).sum(axis=0).max()
    X, level = cp.Variable((9, 9), hermitian=True), cp.Variable()
    signals = [cp.real(cp.trace(np.outer(each, each.conj()) @ X)) >= level for each in a.T]
    optimum = cp.Problem(cp.Maximize(level), [X >> 0, cp.diag(X) == 1, *signals]).solve("SCS", eps=1e-7)

    lifted, failed = relax_from_zero(path_vectors(draw, W), np.ones(8), solve_sdp, 1e-3)
    assert not failed
    for answer, tolerance in [(lifted, 1e-4), (paper.relax(d, c), 1e-2)]:
        np.testing.assert_allclose(np.diag(answer), 1, atol=tolerance)
        assert np.linalg.eigvalsh(answer)[0] > -tolerance
        assert min((each.conj() @ answer @ each).real for each in a.T) == pytest.approx(optimum, rel=tolerance)


@pytest.mark.parametrize("method", [paper.sdr, paper.path_following])
def test_a_failed_solve_warns_and_keeps_the_start(method, monkeypatch):
    def fail(*_, **__):
        raise cp.SolverError("out of order")

    monkeypatch.setattr(cp.Problem, "unpack_results", fail)  # where cvxpy reports a solver that failed
    links = paper.draw_channels(np.random.default_rng(0), 2, 3, 2)
    with pytest.warns(RuntimeWarning, match="a step was skipped.*out of order"):
        phi = method(*links, LibraryStart(0))
    np.testing.assert_array_equal(phi, paper.random_phases(LibraryStart(0), 3))


def test_zero_forcing_refuses_more_users_than_antennas():
    with pytest.raises(ValueError, match="as many antennas as users"):
        paper.zf(np.ones((1, 2)))


@pytest.mark.skipif(sys.platform == "win32", reason="it sends a POSIX signal")
def test_ctrl_c_during_scs_stops_the_run():
    X = cp.Variable((15, 15), symmetric=True)
    costs = np.random.default_rng(0).normal(size=X.shape)
    problem = cp.Problem(cp.Maximize(cp.trace(costs @ X)), [X >> 0, cp.diag(X) == 1])
    # Python ignores the signals, so only SCS, which listens for itself while it runs, can turn one into an exception.
    before = signal.signal(signal.SIGINT, signal.SIG_IGN)
    keyboard = subprocess.Popen(["sh", "-c", "while kill -INT $PPID; do sleep 0.05; done"])
    try:
        with pytest.raises(KeyboardInterrupt):
            paper.solved(problem, "SCS", eps=1e-30, max_iters=100_000)
    finally:
        keyboard.kill()
        keyboard.wait()
        signal.signal(signal.SIGINT, before)


ENTRY_POINTS = {
    "min_rate": lambda *links: paper.min_rate(*links, np.ones(3)),
    "gains": lambda *links: paper.gains(*links, np.ones((3, 1))),
    "phase_step": lambda *links: paper.phase_step(*links, np.ones(3), np.ones((3, 1))),
    "algorithm_1": lambda *links: paper.algorithm_1(*links, np.random.default_rng(0)),
    "sdr": lambda *links: paper.sdr(*links, np.random.default_rng(0)),
    "path_following": lambda *links: paper.path_following(*links, np.random.default_rng(0)),
}


@pytest.mark.parametrize("name", ENTRY_POINTS)
def test_links_that_numpy_would_broadcast_are_refused(name):
    H, G, D = paper.draw_channels(np.random.default_rng(0), 3, 3, 1)
    for wrong_G, wrong_D in [(G, D[:, 0]), (G[:, 0], D), (G[:, 0], D[:, 0])]:
        with pytest.raises(ValueError, match=r"must be \[M, K\]"):
            ENTRY_POINTS[name](H, wrong_G, wrong_D)


def test_the_docstrings_recipe_normalises_channels_as_the_library_does():
    channels = irs.Scenario(3, 5, 2).draw(1)
    names = {"H": channels.bs_irs[0], "D": channels.direct[0], "power_dbm": 7, "noise_dbm": -90}
    exec("\n".join(re.findall(r"(?m)^    ((?:scale|H, D) = .*)", paper.__doc__)), names)
    solution = irs.solve(channels, "random", 7, -90)
    rate = paper.min_rate(names["H"], channels.irs_ue[0], names["D"], solution.reflection[0])
    assert rate == pytest.approx(solution.min_rate[0])
