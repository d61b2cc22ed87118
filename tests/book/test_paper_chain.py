"""From paper.py to the figures: the by-hand cells, an edited copy of the file, and titles that follow an edit."""

import re
import shutil
import subprocess
import sys

import nbformat
import pandas as pd
import pytest
from live import cells_of, edited, tags_of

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


def test_the_readme_repeats_what_notebook_12_measures_for_a_weak_user():
    cells = nbformat.read(paths.NOTEBOOKS / "12_unequal_users.ipynb", 4).cells
    outputs = [output.get("data", {}) for cell in cells for output in cell.get("outputs", [])]
    said = "\n".join(output.get("text/markdown", "") for output in outputs).replace("−", "-")
    ((alike, weak),) = re.findall(r"worth (\S+) ± \S+ bit/s/Hz with 0 dB of extra loss, and (\S+) ± \S+ with 30", said)
    worth = {}  # by the extra loss in dB and the distance in metres, a mean and the half-width of its interval
    for loss_db, listed in re.findall(r"With (\d+) dB of extra loss, the rule is worth (.+?)\*\*", said):
        found = re.findall(r"(\S+) ± (\S+) at (\d+) m", listed)
        worth[int(loss_db)] = {int(metres): (float(mean), float(margin)) for mean, margin, metres in found}

    readme = " ".join((paths.ROOT / "README.md").read_text(encoding="utf-8").split())
    assert f"worth {alike} when users are alike, and {weak} when one has 30 dB" in readme
    means = [mean for mean, _ in worth[30].values()]
    walk = f"From {min(worth[30])} to {max(worth[30])} m from the surface"
    assert f"{walk}, it is worth {min(means):.2f} to {max(means):.2f}" in readme
    assert "only 10 dB, it does harm at 80 m" in readme
    assert sum(worth[10][80]) < 0
