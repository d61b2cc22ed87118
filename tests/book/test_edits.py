"""A reader edits the code of the first notebooks. What follows must describe that code, and no other."""

import ast
import re
import symtable

import numpy as np
import pytest
from live import cells_of, edited, exercises_of, sources, tags_of

import irs_lib as irs

SCENARIO = irs.Scenario()
CALL = "library_start(), rzf, V=num_iterations"


def run_edited(kernel, number, old, new, up_to):
    """Run All with `new` typed over `old`, as far as the cell that holds `up_to`. Returns the text and the warnings."""
    parameters, *code = sources(number)
    assert "".join(code).count(old) == 1
    last = next(place for place, source in enumerate(code) if up_to in source)
    kernel.run(edited(parameters, trials=3) if "trials" in parameters else parameters)
    results = [kernel.run(source.replace(old, new)) for source in code[: last + 1]]
    return "".join(result.text for result in results), "".join(result.warned for result in results)


def global_names(source):
    """The globals that a cell sets, and those that it or its functions read."""
    tables = [symtable.symtable(source, "cell", "exec")]
    written = {each.get_name() for each in tables[0].get_symbols() if each.is_assigned() or each.is_imported()}
    read = set()
    while tables:
        table = tables.pop()
        read |= {each.get_name() for each in table.get_symbols() if each.is_global() and each.is_referenced()}
        tables += table.get_children()
    return written, read


@pytest.mark.parametrize("number", ["01", "02", "03", "04", "05", "06", "07"])
def test_no_open_cell_needs_a_name_from_a_folded_one(number):
    """An exercise's check is the exception: it is folded because it would give the answer away."""
    folded = set()
    for cell in cells_of(number)[1:]:
        written, read = global_names(cell.source)
        if "hide-input" in tags_of(cell):
            folded |= {name for name in written if not name.startswith("check_") or "check of" not in cell.source}
        else:
            folded -= written
            assert not read & folded, cell.source
    for _, answer in exercises_of(number):
        assert not global_names(answer)[1] & folded, answer


@pytest.mark.long
def test_equal_shares_in_algorithm_1_reach_the_picture_and_the_animation(kernel):
    text, warned = run_edited(kernel, "04", "count(alpha, len(G))", "count(np.ones(K), len(G))", "class Stage")
    assert re.findall(r"elements for each user (\[.*?\])", text) == ["[25 25 25 25]"] * 5
    assert kernel.value("{tuple(np.bincount(frame.owner).tolist()) for frame in frames[1:]}") == {(25, 25, 25, 25)}
    assert kernel.value("np.array_equal(frames[-1].phi, phi)")
    assert kernel.value("stage.figure.get_suptitle()").startswith("Your edit of Algorithm 1")
    assert warned == "φ with rzf: the two sides differ in this run. You have edited algorithm_1. The run goes on.\n"


@pytest.mark.long
def test_mrt_in_the_call_is_checked_and_drawn_as_mrt(kernel):
    text, warned = run_edited(kernel, "04", CALL, CALL.replace("rzf", "mrt"), "class Stage")
    assert "φ with mrt: ours and library agree" in text
    assert not warned
    assert kernel.value("stage.figure.get_suptitle()").startswith("Algorithm 1 with MRT")
    channels = SCENARIO.draw(1, 0)
    expected = [irs.solve(channels, "allocation-mrt", 30, iterations=V).min_rate[0] for V in range(1, 6)]
    assert kernel.value("[min_rate(H, G, D, each.phi) for each in history]") == pytest.approx(expected)
    assert kernel.value("np.allclose(frames[-2].W, mrt(effective(H, G, D, phi)))")


@pytest.mark.long
def test_the_frames_follow_another_start_beamformer_and_number_of_iterations(kernel):
    text, warned = run_edited(kernel, "04", CALL, "np.random.default_rng(7), max_min, V=2", "frames = ")
    assert "φ: not checked" in text
    assert not warned
    assert kernel.value("len(history)") == 2
    assert kernel.value("np.allclose(frames[0].W, mrt(gaussian(np.random.default_rng(7), *D.shape)))")
    assert kernel.value("np.allclose(frames[-2].W, max_min(effective(H, G, D, phi)))")


@pytest.mark.long
def test_a_loop_that_cannot_be_followed_is_not_drawn(kernel):
    step = "        alpha = weakness(d)\n        counts ="
    run_edited(kernel, "04", step, f"        gains(H, G, D, W)\n{step}", "def watched")
    (picture,) = [source for source in sources("04") if "class Iteration" in source]
    assert "must call `gains` once" in kernel.attempt(picture).error


@pytest.mark.long
def test_the_appendix_draws_the_rounds_of_the_readers_max_min(kernel):
    filters = "np.linalg.solve(np.eye(M) + E @ np.diag(q) @ E.conj().T, E)"
    _, warned = run_edited(kernel, "04", filters, "E.copy()", "def uplink_sinrs_by_round")
    assert "You have edited max_min." in warned
    under_mrt = kernel.value("sinrs(Psi, balanced_powers(Psi)).tolist()")
    assert kernel.value("by_round[-1].tolist()") == pytest.approx(under_mrt)
    assert "100%" not in kernel.value("axes.get_title()")


@pytest.mark.long
def test_notebook_03_draws_the_queue_of_the_readers_select(kernel):
    loop = 'for user in np.argsort(-alpha, kind="stable"):\n        for _'
    _, warned = run_edited(kernel, "03", loop, loop.replace("-alpha", "alpha"), "def queue_behind")
    assert "You have edited select." in warned
    assert kernel.value("[int(user) for user in queue]") == np.argsort(kernel.value("alpha.tolist()")).tolist()

    take_turns = ast.parse(exercises_of("03")[-1].answer).body[0]
    (picture,) = [source for source in sources("03") if "def queue_behind" in source]
    kernel.run(ast.unparse(take_turns), "owner = take_turns(c, alpha, counts)", picture)
    assert kernel.value("figure.get_suptitle()").startswith("No queue")


@pytest.mark.long
@pytest.mark.parametrize(
    ("number", "old", "new", "up_to", "name"),
    [
        ("01", "(phi[:, None] * G) + D", "(phi[:, None] * G)", "def sinr", "effective"),
        ("01", ".sum(axis=1) + 1)", ".sum(axis=1) + 100)", "def sinr", "sinr"),
        ("02", "G.conj() * (H.conj()", "G * (H.conj()", "def align", "gains"),
    ],
)
def test_a_check_names_the_function_that_was_edited(kernel, number, old, new, up_to, name):
    _, warned = run_edited(kernel, number, old, new, up_to)
    assert set(re.findall(r"You have edited (.*?)\.", warned)) == {name}


@pytest.mark.long
def test_notebook_02_does_not_say_that_one_bit_reaches_the_bound(kernel):
    phases = "np.exp(1j * (np.angle(c[np.arange(len(c)), owner]) - np.angle(d[owner])))"
    run_edited(kernel, "02", phases, f"np.sign({phases}.real)", "def draw_turning")
    assert "ends short of the bound" in kernel.value("figure.get_suptitle()")
