"""A live bar where a line can be redrawn, none in a log, and an estimate that can be believed."""

import sys

import numpy as np
import pytest

import irs_lib as irs
from irs_lib.model import progress
from irs_lib.study.tasks import chunks


@pytest.mark.parametrize(
    ("chosen", "terminal", "live"), [("", False, False), ("", True, True), ("bar", False, True), ("lines", True, False)]
)
def test_a_sweep_draws_a_bar_only_where_it_can_be_redrawn(capsys, monkeypatch, chosen, terminal, live):
    monkeypatch.setenv("IRS_PROGRESS", chosen)
    monkeypatch.setattr(sys.stderr, "isatty", lambda: terminal)
    irs.sweep(irs.Scenario(2, 3, 2), "random", 2, jobs=1)
    said = capsys.readouterr().err
    assert "\r" in said if live else not said


def test_a_long_run_leaves_plain_lines_in_a_log(capsys, monkeypatch):
    monkeypatch.setenv("IRS_PROGRESS", "lines")
    monkeypatch.setattr(progress, "SECONDS_BETWEEN_LINES", 0)
    with progress.progress_bar(2000, "draw", "upper bound") as bar:
        bar.update(1500)
    said = capsys.readouterr().err
    assert "\r" not in said
    assert said.splitlines()[-1].startswith("upper bound: 1,500 of 2,000 draws after 00:0")


def test_an_unknown_style_is_refused(monkeypatch):
    monkeypatch.setenv("IRS_PROGRESS", "line")
    with pytest.raises(ValueError, match=r"IRS_PROGRESS.*Did you mean 'lines'"):
        progress.progress_bar(1, "draw")


@pytest.mark.parametrize("axis", [{"power_dbm": range(-20, 50, 10)}, {"num_elements": range(20, 140, 20)}])
def test_the_share_that_the_bar_shows_is_the_share_of_the_work_done(axis):
    """In Figs. 2 and 3 the quick methods are listed first, and the benchmarks' cost grows with N."""
    study = irs.Study(irs.Scenario(), "textbook", 200, **{name: list(values) for name, values in axis.items()})
    cost = np.array([1e-4 if case.method.batched else case.source.num_elements**2 for _, case in study.cases])
    work = np.tile(cost[:, None], study.trials)
    queue = chunks(study.cases, np.ones(work.shape, bool))
    done = np.cumsum([work[chunk.case_indices, chunk.draws].sum() for chunk in queue]) / work.sum()
    shown = np.arange(1, len(queue) + 1) / len(queue)
    assert done[-1] == pytest.approx(1)
    assert np.all(abs(done / shown - 1)[shown > 0.1] < 0.3)
