"""What the first notebooks teach with: the visible checks, the diagrams and the animation."""

import base64
import inspect
import io
import json
import linecache
import re
import shutil
import subprocess
import sys

import matplotlib as mpl
import numpy as np
import pytest
from live import cells_of
from matplotlib.colors import to_rgba
from matplotlib.figure import Figure
from PIL import Image, ImageSequence

import irs_lib as irs
from irs_lib.book import diagrams, paths
from irs_lib.book.agreement import compare


def run_cells(number, up_to, **parameters):
    """Run a notebook in this process, up to the first cell that holds `up_to`. Cells that draw are left out."""
    first, *later = cells_of(number)
    namespace = {}
    exec(first.source, namespace)
    namespace |= parameters
    with mpl.rc_context():
        for cell in later:
            if "plt.subplots" not in cell.source:
                name = f"<cell {cell.id}>"
                linecache.cache[name] = (0, None, f"{cell.source}\n".splitlines(keepends=True), name)  # as IPython does
                exec(compile(cell.source, name, "exec"), namespace)
            if up_to in cell.source:
                return namespace
    raise LookupError(f"no cell of notebook {number} holds {up_to!r}")


@pytest.mark.parametrize(
    "parameters",
    [{}, {"seed": 3, "num_elements": 64}, {"setup": "guo2020"}, {"num_users": 1}, {"direct_loss_db": np.inf}],
    ids=str,
)
def test_notebook_03_stops_if_the_library_gives_the_remainder_to_the_strongest_user(parameters, monkeypatch):
    run_cells("03", "def select", trials=2, **parameters)

    source = inspect.getsource(irs.count_elements)
    assert "argmax" in source
    namespace = dict(irs.count_elements.__globals__)
    exec(source.replace("argmax", "argmin"), namespace)
    monkeypatch.setattr(irs, "count_elements", namespace["count_elements"])
    with pytest.raises(AssertionError, match="counts"):
        run_cells("03", "def select", trials=2, **parameters)


def test_notebook_04_excuses_other_phases_only_where_gains_tie(monkeypatch, capsys):
    run_cells("04", "def rounding_decides", trials=1, num_elements=16, rician_factor=np.inf)
    assert "as they do when gains tie" in capsys.readouterr().err

    solve = irs.solve
    monkeypatch.setattr(irs, "solve", lambda *given, **options: solve(*given, **options | {"iterations": 1}))
    with pytest.raises(AssertionError, match="φ"):
        run_cells("04", "def rounding_decides", trials=1, num_elements=16, power_dbm=10)


def test_notebook_02_uses_the_power():
    loud = run_cells("02", "def gains")
    quiet = run_cells("02", "def gains", power_dbm=10)
    np.testing.assert_allclose(loud["d"], 10 * quiet["d"])


def test_the_readme_and_notebook_04_show_the_same_animation_of_under_2_mb():
    path = paths.FIGURES / "algorithm_1.gif"
    assert path.stat().st_size < 2e6
    (cell,) = [cell for cell in cells_of("04") if path.name in cell.source]
    (output,) = cell.outputs
    with Image.open(path) as gif, Image.open(io.BytesIO(base64.b64decode(output.data["image/png"]))) as png:
        saved = [frame.convert("RGB").tobytes() for frame in ImageSequence.Iterator(gif)]
        still, *shown = [frame.convert("RGB").tobytes() for frame in ImageSequence.Iterator(png)]
    assert len(set(saved)) == len(saved) > 3 * 5  # at least the three steps of each of five iterations
    assert [ours == theirs for ours, theirs in zip(saved, shown, strict=True)] == [True] * len(saved)
    assert still in saved


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    """The folder of a site that holds notebook 04 alone."""
    pytest.importorskip("myst_nb", reason="the site is an optional extra")
    source = tmp_path_factory.mktemp("source")
    (source / "notebooks").mkdir()
    (source / "README.md").write_text("# A site of one notebook")
    shutil.copy(paths.NOTEBOOKS / "04_alternating_beamforming.ipynb", source / "notebooks")
    command = [sys.executable, "-m", "sphinx", "-c", paths.ROOT / "docs", source, source / "site"]
    subprocess.run(command, check=True, capture_output=True)
    return source / "site"


@pytest.mark.long
def test_a_page_of_the_site_lists_its_sections_and_has_one_button_for_the_list(site):
    page = (site / "notebooks/04_alternating_beamforming.html").read_text(encoding="utf-8")
    (listed,) = re.findall(r'(?s)id="pst-secondary-sidebar" .*?</nav>', page)
    anchors = re.findall(r'href="#(.*?)"', listed)
    assert {"three-simple-beamformers", "the-whole-algorithm", "exercises"} <= set(anchors)
    assert all(f'id="{anchor}"' in page for anchor in anchors)
    assert page.count("secondary-toggle") == 1  # the theme's script serves only the first
    assert "_static/site.js" in page
    assert 'id="pst-secondary-sidebar-modal"' in page  # which that script closes


@pytest.mark.long
def test_a_search_of_the_site_for_zero_forcing_leads_to_section_4_2(site):
    script = (site / "searchindex.js").read_text(encoding="utf-8")
    entries = json.loads(script.removeprefix("Search.setIndex(").removesuffix(")"))["indexentries"]
    for term in ["zero forcing", "zero-forcing", "zf"]:
        ((_, anchor, comes_first),) = entries[term]
        assert (anchor, comes_first) == ("three-simple-beamformers", True)


def test_a_comparison_shows_both_sides_without_their_rounding_error(capsys):
    compare("φ", ours=[1 - 1e-13j, -1e-14 + 0.5j], whole_sum=[1 + 0j, 0.5j])
    compare("counts", ours=[7, 2, 1], library=[7, 2, 1])
    compare("SINRs", ours=[2.5, 2.5, 2.5], library=[2.5, 2.5 + 1e-12, 2.5])
    assert capsys.readouterr().out.splitlines() == [
        "φ: ours and whole sum agree to 1e-09, at 1+0j, … (2 values)",
        "counts: ours and library agree exactly, at 7, 2, 1",
        "SINRs: ours and library agree to 1e-09, at 2.5 in all 3 values",
    ]


@pytest.mark.parametrize("ours", [[1e-12, 2.1e-12], [1e-12, np.nan], [1e-12], 2e-12])
def test_a_comparison_stops_at_a_difference_however_small_the_units(ours):
    with pytest.raises(AssertionError, match="channels"):
        compare("channels", ours=ours, library=[1e-12, 2e-12])


def test_a_comparison_says_which_side_is_not_finite():
    with pytest.raises(AssertionError, match="SINR: library holds a value that is not finite"):
        compare("SINR", ours=[1, 2], library=[1, np.inf])


def test_a_failed_comparison_says_in_one_line_what_differs():
    with pytest.raises(AssertionError, match=r"^counts: ours and library differ by up to 2, and may [^\n]*$"):
        compare("counts", ours=[7, 2, 1], library=[5, 2, 3])


def test_a_comparison_needs_two_sides():
    with pytest.raises(TypeError, match=r"two named arrays.*\['ours'\]"):
        compare("SINR", ours=[1, 2])


def test_the_surface_numbers_its_tiles_and_frames_the_marked_ones():
    axes = Figure().subplots()
    diagrams.surface(axes, np.array([0, 1, 1, 0, 2]), marked=np.array([0, 1, 0, 0, 1], bool))
    _tiles, *numbers, frames = axes.collections
    assert [tuple(np.floor(frame.vertices[0])) for frame in frames.get_paths()] == [(1, 0), (1, 1)]
    assert np.floor(numbers[1].get_offsets()).tolist() == [[1, 0], [2, 0]]


def test_ranked_gains_keep_each_element_with_its_owner():
    axes = Figure().subplots()
    diagrams.ranked_gains(axes, np.array([1.0, 3.0, 2.0]), np.array([-1, 0, 1]), user=1)
    colours = [to_rgba("white"), to_rgba(diagrams.user_colour(1)), to_rgba("0.75")]
    assert [(bar.get_height(), bar.get_facecolor()) for bar in axes.patches] == list(
        zip([3, 2, 1], colours, strict=True)
    )


def test_the_floor_plan_shows_positions_from_above_with_the_users_box():
    places = {"bs_position_m": (0, 0, 25), "irs_position_m": (50, 10, 5), "user_positions_m": (60, 0, 1.5)}
    axes = Figure().subplots()
    diagrams.floor_plan(axes, irs.Scenario(num_users=1, **places, user_box_m=(20, 10)))
    drawn = {line.get_label(): line.get_xydata()[0].tolist() for line in axes.lines}
    assert (drawn["base station"], drawn["surface"]) == ([0, 0], [50, 10])
    box = axes.patches[-1].get_bbox()
    assert box.bounds == (50, -5, 20, 10)
    assert box.contains(*drawn["user 1"])
