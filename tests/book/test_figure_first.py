"""Figs. 2 and 3 are drawn before the readings that they do not show are computed, and nothing is computed twice."""

import pandas as pd
import pytest

import irs_lib as irs
from irs_lib.book import catalogue, figures
from irs_lib.book.notebook import Run


@pytest.mark.parametrize(
    ("methods", "later"),
    [
        (["textbook", "vote"], []),
        (["eased", "textbook", "vote"], ["sdr-eased", "path-following-eased"]),
        (["no-irs", "sdr-textbook", "sdr-eased"], []),
    ],
)
def test_only_the_curves_that_the_figure_leaves_out_wait(methods, later):
    curves = catalogue.curves(methods, irs.Scenario())
    now, waiting = ([curve.name for curve in part] for part in figures.now_and_later(curves))
    assert waiting == later
    assert now == list(figures.first_reading(pd.DataFrame({"method": [curve.name for curve in curves]})).method)


@pytest.mark.parametrize(
    "axes", [{"power_dbm": [0, 10], "phase_bits": 2}, {"objective": irs.SumRate()}, {"objective": irs.LeastPower(3)}]
)
def test_added_methods_are_saved_with_the_first_and_each_draw_is_computed_once(tmp_path, computed, axes):
    def study(*methods):
        return irs.Study(irs.Scenario(3, 6, 2), methods, 2, seed=4, num_elements=[4, 6], **axes)

    run = Run({"out_dir": tmp_path, "use_stored": False, "jobs": 1})
    first = run.results("mine", study("no-irs", "allocation-rzf"))
    first.iloc[:, -2] = 0.0  # a reader's edit of the scores must not reach the file
    computed.clear()
    table = run.add_methods("mine", ["allocation-rzf", "random"])
    assert {name for name, _ in computed} == {"random"}

    whole = study("no-irs", "allocation-rzf", "random")
    pd.testing.assert_frame_equal(table, whole.run(1, progress=False))
    saved, record = irs.load_results(tmp_path / "data/mine.csv")
    assert saved.equals(table)
    assert whole.settings().items() <= record["settings"].items()
