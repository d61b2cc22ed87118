"""A reader at work in the notebooks: doing the exercises, and running cells again."""

import ast
import re

import numpy as np
import pytest
from live import cells_of, differences_on_rerun, edited, exercises_of, sources, tags_of

from irs_lib.book.exercises import passes

NUMBERS = ["01", "02", "03", "04", "05", "06", "07", "08", "09", "10", "12", "13"]
NATURAL_NAMES = "alpha = counts = d = c = phi = H = channels = switched = None; num_elements = 50"
# Spoils, in place, every array that the exercise's function was given.
OVERWRITE = "[given.fill(0) for given in list(locals().values()) if getattr(given, 'ndim', 0)]"

# For each answer, the results that its words quote.
ANSWERS_PRINT = {
    "01": ["from 1.8557 to 1.8557", "1.000 times.*20.1 bit", "random: 1304 elements, aligned: 21"],
    "02": ["180°: 430.*no surface: 573.*length: 143", "^Right", "keeps 0.64"],
    "03": [r"\[ 4  4 42\] \[ 4  4 42\]", "keeps 51%", r"\[6.  2.1\].*\[5.9 6.1\]", r"^Right.* \+0.08 bit"],
    "04": ["^Right.* 100% .* 70% ", "exact 19.27, old beams 11.30, new beams 19.25", "gain -0.01"],
    "05": [
        r"is 1.00 of.*\[0. 0. 0. 0. 0. 6.\]",
        r"\[4.5 4.5\], rank 2",
        r"blind: 5\d%.*relaxed: (99|100)%",
        r"30 dBm, mrt.* [78]\d°.*max_min.* 1\d°.*-20 dBm, mrt.* [78]\d°.*max_min.* [67]\d°",
        "^Right",
    ],
    "08": ["worst case: 22.6 .*literally: 4.0 .*short cuts: 2.1 ", "^Right"],
    "09": ["19.28 .*19.42 .*15.98 .*17.07 ", r"(which is (0.7[89]|0.8[01]) K.*){3}"],
    "10": ["worth 76 .* 1.16.*worth 54 .* 0.85.*worth 39 .* 0.65", "5.9 .* 5.8 .*19.1 .* 10.9 .*25.8 .* 10.9 "],
    "12": [r"worth 1\.0.*worth 0\.1", "first.*others own 25%.*last.*others own 37%"],
    "13": [r"true t is 0.80.*\(1, 1\): t ≤ 1.25.*\(1, 4\): t ≤ 0.80", r"\(1, 1\).* 20.00.*\(1, 3\).* 16.00"],
}
# For each exercise that asks for a function: wrong bodies, and what its check must say of them.
WRONG = {
    "one_bit": {
        "return np.ones(3)": "the shape (3,)",
        "return align(d, c, owner)": "other than +1 and −1",
        "return np.ones(len(c))": "against their owner's direct path",
        "return np.sign(c[:, 0].real)": "direct gain is j",
        "return np.sign(align(d, c, 0 * owner).real)": "three users",
    },
    "take_turns": {
        "return counts": "the shape (2,)",
        "return np.zeros(len(c), int)": "[4, 0] elements, and not [2, 2]",
        "return select(c, alpha, counts)": "element 2 to user 1 (counting both from 1), but user 2 should take it",
        "return np.arange(len(c)) % len(counts)": "the second is the weaker",
        "return np.resize(np.argsort(-alpha), len(c))": "unequal counts",
    },
    "sorted_select": {
        "return counts": "the shape (2,)",
        "return np.zeros(len(c), int)": "[4, 0] elements, and not [2, 2]",
        "return paper.select(c, -alpha, counts)": "to user 2 (counting both from 1), but Eq. (18) gives it to user 1",
        "return np.arange(len(counts)).repeat(counts)": "the second is the weaker",
        "return paper.select(c.real, alpha, counts)": "complex gains",
    },
    "fair_zf": {
        "return E[0]": "the shape (2,)",
        "return np.linalg.pinv(E).conj().T": "and not 1",
        "return max_min(E)": "lets a beam reach another user",
        "return zf(E)": "unequal SINRs",
        "W = np.linalg.inv(E[: E.shape[1]].conj().T); W = np.vstack([W, 0 * E[len(W) :]]); "
        "return W / np.linalg.norm(W)": "where no user hears it",
    },
}
TRUE_RATES = "np.log1p(sinr(A.conj().T, np.eye(len(A))))"
WRONG_BOUNDS = {
    "return 1.0": "the shape ()",
    "return 1j * np.ones(len(A))": "complex numbers",
    f"return {TRUE_RATES} / np.log(2)": "gives user 1 the bound 2.32, which is above its rate of 1.61 nats",
    f"return {TRUE_RATES}": "falls from 2 to 1, mmse_bounds gives user 1 the bound 0.693, where the formula",
    "pass": "returns nothing",
}
WRONG_ANYWHERE = {
    "pass": "returns nothing",
    "return 1 / 0": "raises ZeroDivisionError in line 3, `return 1 / 0`: division by zero",
    "return np.linalg.inv(np.ones(2))": "raises LinAlgError in line 3, `return np.linalg.inv(np.ones(2))`",
}


def filled(starter, code):
    """The starter cell, with one line of `code` typed over each line that holds `...`."""
    return re.sub(r"(?m)^( +).*\.\.\..*$", lambda line: line[1] + code, starter)


@pytest.mark.parametrize("number", NUMBERS)
def test_each_exercise_has_a_cell_to_type_in_and_a_folded_answer(number):
    exercises = exercises_of(number)
    folds = [cell for cell in cells_of(number, "markdown") if "<summary>Answer" in cell.source]
    assert len(exercises) == len(folds) >= 2
    for fold in folds:
        assert "answer" in tags_of(fold)
        assert fold.source.startswith("<details>"), "a question must not share a cell with its answer"
    assert all("raises-exception" in tags_of(cell) for cell in cells_of(number) if "exercise" in tags_of(cell))
    for starter, answer in exercises:
        assert filled(starter, "") != starter
        for source in (starter, answer):  # neither assigns a global
            assert [type(statement) for statement in ast.parse(source).body] == [ast.FunctionDef, ast.Expr]
        assert starter.splitlines()[0] == answer.splitlines()[0]
        assert starter.splitlines()[-1] == answer.splitlines()[-1]


@pytest.mark.long
@pytest.mark.parametrize("number", NUMBERS)
def test_every_cell_prints_the_same_after_the_exercises(kernel, number):
    exercises = exercises_of(number)
    attempts = [filled(starter, code) for starter, _ in exercises for code in (NATURAL_NAMES, OVERWRITE)]
    assert differences_on_rerun(kernel, number, attempts) == []

    # The rest needs the same results, and so shares this run.
    if number in ANSWERS_PRINT:
        for (_, answer), expected in zip(exercises, ANSWERS_PRINT[number], strict=True):
            assert re.search(expected, kernel.run(answer).text, re.DOTALL)
    if number in ("02", "03", "04", "08"):
        check_that_a_wrong_function_is_told_what_is_wrong(kernel, exercises)
    if number == "05":
        check_that_a_wrong_bound_is_told_what_is_wrong(kernel)
    if number == "04":
        check_that_an_edit_of_rzf_changes_what_follows(kernel)
        check_that_no_cell_mixes_two_powers(kernel)


def check_that_a_wrong_function_is_told_what_is_wrong(kernel, exercises):
    ((name, starter),) = [(name, starter) for name in WRONG for starter, _ in exercises if f"def {name}(" in starter]
    for body, words in (WRONG[name] | WRONG_ANYWHERE).items():
        (line,) = kernel.run(filled(starter, body)).text.splitlines()
        assert line.startswith("Not yet"), body
        assert words in line


def check_that_a_wrong_bound_is_told_what_is_wrong(kernel):
    code = sources("05")
    for body, words in WRONG_BOUNDS.items():
        said = kernel.run(filled(exercises_of("05")[-1].starter, body)).text
        assert said.startswith("Not yet")
        assert words in said

    (definition,) = [cell for cell in code if cell.startswith("def smallest_bound")]
    (picture,) = [cell for cell in code if "Lower bound" in cell]
    assert not kernel.run(picture).warned
    warned = kernel.run(definition.replace("np.log1p(sinr0) +", "np.log1p(sinr0) + 0.1 +"), picture).warned
    assert warned.count("You have edited smallest_bound.") == 2


def check_that_an_edit_of_rzf_changes_what_follows(kernel):
    """With MRT in its place, each result for RZF must become the notebook's own result for MRT."""
    code = sources("04")
    first, last = (next(i for i, cell in enumerate(code) if text in cell) for text in ("def rzf", "frames = "))
    with_mrt = kernel.value("min_rate(H, G, D, algorithm_1(H, G, D, library_start(), mrt))")
    results = [kernel.run(cell.replace("K * np.eye(K)", "1e20 * np.eye(K)")) for cell in code[first : last + 1]]
    assert "You have edited rzf." in results[0].warned
    assert f"{with_mrt:.2f} with Algorithm 1" in "".join(result.text for result in results)
    assert kernel.value("min_rate(H, G, D, frames[-1].phi)") == pytest.approx(with_mrt)
    assert kernel.value("means['RZF'].tolist()") == pytest.approx(kernel.value("means['MRT'].tolist()"))


def check_that_no_cell_mixes_two_powers(kernel):
    parameters, set_up, *rest = sources("04")
    kernel.run(edited(parameters, power_dbm=0))
    for source in rest:
        result = kernel.attempt(source)
        assert "power_dbm changed" in result.error or result == ("", "", ""), source
    assert kernel.run("import math\nprint(math.floor(power_dbm))").text == "0\n"  # the reader's own cells still run
    assert "power_dbm=0" in kernel.run(set_up).text


@pytest.mark.parametrize(
    ("result", "words"),
    [(..., "returns nothing"), ("W", "does not return an array"), ([1, np.nan], "not finite"), ([1, [2]], "raises")],
)
def test_a_result_that_is_no_array_of_numbers_fails_an_exercise(result, words, capsys):
    assert not passes(lambda: result, {"any input": ()}, lambda array: None)
    assert words in capsys.readouterr().out


def test_an_error_is_placed_at_the_readers_last_line(capsys):
    def inverse(matrix):
        return np.linalg.inv(matrix)

    assert not passes(lambda: inverse(np.zeros((2, 2))), {"zeros": ()}, lambda array: None)
    line = inverse.__code__.co_firstlineno + 1
    assert f"LinAlgError in line {line}, `return np.linalg.inv(matrix)`: Singular" in capsys.readouterr().out

    assert not passes(inverse, {"no matrix": ()}, lambda array: None)  # none of its lines has run
    assert "inverse raises TypeError: " in capsys.readouterr().out


def test_an_exercise_is_judged_on_the_arguments_as_they_were_given():
    def double(values):
        values *= 2
        return values

    def fault(doubled, values):
        return None if np.array_equal(doubled, 2 * values) else "is wrong"

    assert passes(double, {"ones": (np.ones(3),)}, fault)
