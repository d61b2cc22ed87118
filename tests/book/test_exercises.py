"""A reader at work in notebooks 01 to 07: doing the exercises, and running cells again."""

import pytest
from live import answers_of, cells_of, differences_on_rerun, edited, sources

pytestmark = pytest.mark.long


@pytest.mark.parametrize("number", ["01", "02", "03", "04", "05", "06", "07"])
def test_every_cell_runs_again_and_the_answers_hold(kernel, number):
    assert differences_on_rerun(kernel, number) == []
    last_section = "\n".join(cell.source for cell in cells_of(number, "markdown")).rpartition("\n## ")[2]
    assert last_section.startswith("Exercises")
    assert last_section.count("<details>") in (2, 3)
    assert answers_of(number)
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
