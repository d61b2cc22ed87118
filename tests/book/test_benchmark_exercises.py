"""A reader at work on path-following in notebook 05, and on the exercises of notebook 12."""

import ast
import re
import symtable

import pytest
from live import cells_of, differences_on_rerun, exercises_of, sources, tags_of

# Types over the `...` of a starter: names that the notebook also uses, and the spoiling of every array at hand.
CARELESS = [
    "H = c = phi = channels = scenario = switched = None",
    "[given.fill(0) for given in list(locals().values()) if getattr(given, 'ndim', 0)]",
]
# For the last answers of each notebook, the results that their words quote.
ANSWERS_PRINT = {
    "05": [r"30 dBm, mrt.* [78]\d°.*max_min.* 1\d°.*-20 dBm, mrt.* [78]\d°.*max_min.* [67]\d°", "^Right"],
    "12": [r"worth 1\.0.*worth 0\.1", "first.*others own 25%.*last.*others own 37%"],
}
TRUE_RATES = "np.log1p(sinr(A.conj().T, np.eye(len(A))))"
WRONG_BOUNDS = {
    "return 1.0": "the shape ()",
    "return 1j * np.ones(len(A))": "complex numbers",
    f"return {TRUE_RATES} / np.log(2)": "gives user 1 the bound 2.32, which is above its rate of 1.61 nats",
    f"return {TRUE_RATES}": "falls from 2 to 1, mmse_bounds gives user 1 the bound 0.693, where the formula",
    "pass": "returns nothing",
}


def filled(starter, code):
    return re.sub(r"(?m)^( +)\.\.\..*$", lambda line: line[1] + code, starter)


def global_names(source):
    """The global names that a cell assigns, and those that it or its functions read."""
    top = symtable.symtable(source, "cell", "exec")
    assigned = {symbol.get_name() for symbol in top.get_symbols() if symbol.is_assigned() or symbol.is_imported()}
    read = set()
    tables = [top]
    for table in tables:
        tables += table.get_children()
        read |= {symbol.get_name() for symbol in table.get_symbols() if symbol.is_global() and symbol.is_referenced()}
    return assigned, read


@pytest.mark.parametrize("number", ["05", "06", "07"])
def test_no_open_cell_needs_a_folded_one_except_for_the_parameters_and_a_check(number):
    from_folds = set()
    for cell in cells_of(number)[1:]:
        assigned, read = global_names(cell.source)
        if "hide-input" in tags_of(cell):
            from_folds |= {name for name in assigned if not name.startswith("check_")}
        else:
            from_folds -= assigned
            assert not read & from_folds, cell.source


def test_notebook_12s_exercises_assign_no_global_and_do_not_stop_a_run():
    starters = [cell for cell in cells_of("12") if "exercise" in tags_of(cell)]
    assert ["raises-exception" in tags_of(cell) for cell in starters] == [True, True]
    for exercise in exercises_of("12"):
        for source in exercise:
            assert [type(statement) for statement in ast.parse(source).body] == [ast.FunctionDef, ast.Expr]


@pytest.mark.long
@pytest.mark.parametrize("number", ANSWERS_PRINT)
def test_the_answers_print_what_they_say_and_leave_the_notebook_as_it_was(kernel, number):
    exercises = exercises_of(number)[-2:]
    attempts = [filled(starter, code) for starter, _ in exercises for code in CARELESS]
    assert not set(attempts) & {starter for starter, _ in exercises}
    assert differences_on_rerun(kernel, number, attempts) == []
    for (_, answer), expected in zip(exercises, ANSWERS_PRINT[number], strict=True):
        assert re.search(expected, kernel.run(answer).text, re.DOTALL)


@pytest.mark.long
def test_a_wrong_bound_is_told_what_is_wrong_in_the_exercise_and_in_the_text(kernel):
    code = sources("05")
    kernel.run(*code)
    for body, words in WRONG_BOUNDS.items():
        said = kernel.run(filled(exercises_of("05")[-1].starter, body)).text
        assert said.startswith("Not yet")
        assert words in said

    (definition,) = [cell for cell in code if cell.startswith("def smallest_bound")]
    (picture,) = [cell for cell in code if "Lower bound" in cell]
    assert not kernel.run(picture).warned
    warned = kernel.run(definition.replace("np.log1p(sinr0) +", "np.log1p(sinr0) + 0.1 +"), picture).warned
    assert warned.count("You have edited smallest_bound.") == 2
