"""From paper.py to the figures: the by-hand cells, an edited copy of the file, and titles that follow an edit."""

import re
import shutil
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from live import cells_of, edited, tags_of
from small_file import LibraryStart, links_of

import irs_lib as irs
from irs_lib import paper
from irs_lib.book import paths

CHOOSING = ["SDR", "Algorithm 1, RZF", "Algorithm 1, ZF", "Algorithm 1, MRT", "Path-following"]
WITHOUT_THE_LIBRARY = "import sys\nsys.modules['irs_lib'] = None  # importing it now fails\n"
REPORT = "by_hand.to_csv('by_hand.csv')\nprint(sum(len(line.get_xdata()) > 1 for line in figure.axes[0].lines))"
RECORD_TITLES = """
from matplotlib.figure import Figure
titles = []
def record(figure, *_, titles=titles, **__):
    titles.append(" ".join([figure.get_suptitle(), *(axes.get_title() for axes in figure.axes)]))
Figure.savefig = record
"""


def by_hand(number):
    return [cell for cell in cells_of(number) if "by-hand" in tags_of(cell)]


def without_the_slow_loop(number):
    """The notebook's cells, less the two by-hand ones that follow its imports."""
    return [cell.source for cell in cells_of(number) if cell not in by_hand(number)[1:]]


@pytest.mark.long
@pytest.mark.parametrize(("number", "across"), [("06", "power_dbm"), ("07", "N")])
def test_the_by_hand_cells_draw_seven_curves_beside_the_small_file_alone(number, across, tmp_path, monkeypatch):
    assert not any("hide-input" in tags_of(cell) for cell in by_hand(number))
    shutil.copy(paper.__file__, tmp_path)
    script = "\n".join(cell.source for cell in by_hand(number)).replace("from irs_lib import paper", "import paper")
    monkeypatch.setenv("MPLBACKEND", "Agg")
    command = [sys.executable, "-c", f"{WITHOUT_THE_LIBRARY}{script}\n{REPORT}"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert (done.returncode, done.stdout) == (0, "7\n"), done.stderr

    # What the text says that three draws can and cannot show:
    rates = pd.read_csv(tmp_path / "by_hand.csv").pivot(index=[across, "draw"], columns="method", values="min_rate")
    leads = rates[CHOOSING].sub(rates["Random"], axis=0)
    assert (leads.groupby(across).mean() > 0).all(axis=None)
    at_the_end = leads.loc[leads.index[-1][0]]
    assert (at_the_end > 0).all(axis=None)
    assert len(at_the_end.rank(axis=1).drop_duplicates()) > 1, "the order should differ between the draws"
    unlucky = (rates["Random"] - rates["No-IRS"]).groupby(across).mean()
    assert unlucky.iloc[-1] < 0, "the text explains why Random lies below No-IRS"


@pytest.mark.long
def test_an_edited_copy_becomes_an_eighth_curve_as_notebook_00_says(kernel, tmp_path):
    advice = "\n".join(cell.source for cell in cells_of("00", "markdown")).partition("## 0.5")[2]
    (new_line,) = re.findall(r"`(return .+?)`", advice)
    (new_import,) = re.findall(r"`(import .+?)`", advice)
    (new_methods,) = re.findall(r"`(methods = .+?)`", advice)
    original = (paths.ROOT / "irs_lib/paper.py").read_text(encoding="utf-8")
    (tmp_path / "my_paper.py").write_text(original.replace("return p.min() / p", new_line), encoding="utf-8")

    parameters, *rest = [each.replace("from irs_lib import paper", new_import) for each in without_the_slow_loop("06")]
    kernel.run(edited(parameters, trials=20, jobs=1, powers_dbm=[30]), new_methods, *rest)
    assert kernel.value("seven_methods['Algorithm 1, RZF'].func.__module__") == "my_paper"
    means = irs.load_results(tmp_path / "runs/data/fig2.csv")[0].groupby("method").min_rate.mean()
    assert len(means) == 8
    assert means["random"] < means["algorithm_1"] < means["allocation-rzf"]


@pytest.mark.long
@pytest.mark.parametrize(("number", "name"), [("06", "fig2"), ("07", "fig3")])
def test_the_figure_comes_first_and_its_title_follows_the_visible_scenario(kernel, tmp_path, number, name):
    parameters, set_up, *rest = without_the_slow_loop(number)
    axis = {"powers_dbm": [0]} if number == "06" else {"element_counts": [4]}
    parameters = edited(parameters, trials=1, jobs=1, methods=["textbook", "eased"], **axis)
    assert set_up.endswith("\nscenario = run.scenario")
    kernel.run(parameters, set_up.replace("run.scenario", 'irs.load_setup("guo2020")'), RECORD_TITLES)

    def curves_saved():
        return irs.load_results(tmp_path / f"runs/data/{name}.csv")[0].method.nunique()

    after_figure = 1 + next(place for place, source in enumerate(rest) if "paper_figure" in source)
    kernel.run(*rest[:after_figure])
    title = kernel.value("titles[0]")
    assert "M = 4, K = 4" in title
    assert "(guo2020" in title
    assert curves_saved() == 7

    (completion,) = [source for source in rest if "add_methods" in source]
    assert "7 from above, 2 computed here" in kernel.run(completion).text
    assert curves_saved() == 9


def test_section_6_2_shows_one_rate_for_both_versions_of_algorithm_1():
    (cell,) = [cell for cell in cells_of("06") if "paper.algorithm_1, " in cell.source and "irs.solve" in cell.source]
    ours, librarys = re.findall(r"\d+\.\d{6}", cell.outputs[0].text)
    assert ours == librarys


def test_on_small_surfaces_random_harms_almost_as_often_as_it_helps_and_yet_gains():
    fig3 = irs.load_results(paths.DATA / "fig3.csv")[0]
    gains = irs.paired_gain(fig3, "no-irs").query("method == 'random' and num_elements <= 40")
    assert 0.4 < (gains.gain < 0).mean() < 0.5
    assert (irs.summarise(gains, "gain").low > 0).all()


@pytest.mark.long
def test_on_a_by_hand_surface_the_two_path_followings_differ_by_far_less_than_on_the_papers():
    channels = irs.Scenario(num_elements=32).draw(10)
    draws = enumerate(links_of(channels, 30))
    rates = [paper.min_rate(*links, paper.path_following(*links, LibraryStart(trial))) for trial, links in draws]
    assert abs(np.mean(rates - irs.solve(channels, "path-following-textbook").min_rate)) < 0.02


@pytest.mark.parametrize(("phase_bits", "same"), [(None, True), (1, False)])
def test_an_unedited_copy_leaves_the_library_only_under_phase_bits(phase_bits, same):
    channels = irs.Scenario(num_elements=32).draw(5)
    copy, library = (irs.solve(channels, each, phase_bits=phase_bits) for each in (paper.algorithm_1, "allocation-rzf"))
    assert np.allclose(copy.min_rate, library.min_rate) == same
