"""A reader at work in notebooks 01 to 07: doing the exercises, and running cells again."""

import ast
import re

import pytest
from live import cells_of, differences_on_rerun, edited, exercises_of, sources, tags_of

NUMBERS = ["01", "02", "03", "04", "05", "06", "07"]
NATURAL_NAMES = "alpha = counts = d = c = phi = None; num_elements = 50"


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
    for starter, answer in exercises:
        assert filled(starter, "") != starter
        for source in (starter, answer):  # neither assigns a global
            assert [type(statement) for statement in ast.parse(source).body] == [ast.FunctionDef, ast.Expr]
        assert starter.splitlines()[0] == answer.splitlines()[0]
        assert starter.splitlines()[-1] == answer.splitlines()[-1]


@pytest.mark.long
@pytest.mark.parametrize("number", NUMBERS)
def test_every_cell_prints_the_same_after_the_exercises(kernel, number):
    attempts = [filled(exercise.starter, NATURAL_NAMES) for exercise in exercises_of(number)]
    assert differences_on_rerun(kernel, number, attempts) == []
    if number == "04":  # while its results are at hand
        check_that_no_cell_mixes_two_powers(kernel)


def check_that_no_cell_mixes_two_powers(kernel):
    parameters, set_up, *rest = sources("04")
    kernel.run(edited(parameters, power_dbm=0))
    for source in rest:
        result = kernel.attempt(source)
        assert "power_dbm changed" in result.error or result == ("", "", ""), source
    assert kernel.run("import math\nprint(math.floor(power_dbm))").text == "0\n"  # the reader's own cells still run
    assert "Run every cell below" in kernel.run(set_up).warned
