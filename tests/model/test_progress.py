"""A live bar where a line can be redrawn, and none in a log."""

import sys

import pytest

import irs_lib as irs
from irs_lib.model import progress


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
