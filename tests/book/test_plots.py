"""Labels, looks and units of figures and tables."""

import io
import math
from dataclasses import fields

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest

import irs_lib as irs
from irs_lib.book import figures, looks, paths, plots
from irs_lib.book.readings import BASELINES, PATH_FOLLOWING, RZF, SDR, VARIANTS
from irs_lib.study.curves import named_curves

ELEVEN = [*BASELINES, *VARIANTS, *SDR.values(), *PATH_FOLLOWING.values()]
SEVEN = [*BASELINES, *VARIANTS, "sdr-textbook", "path-following-textbook"]


@pytest.fixture(autouse=True)
def close_figures():
    yield
    plt.close("all")


def made_up(names, powers_dbm=(-20, 0), draws=2):
    """Method i has the rate i + trial + power / 10 + 2."""
    rows = [
        (name, power, trial, place + trial + power / 10 + 2)
        for place, name in enumerate(names)
        for power in powers_dbm
        for trial in range(draws)
    ]
    return pd.DataFrame(rows, columns=["method", "power_dbm", "trial", "min_rate"])


def legend(figure):
    return [text.get_text() for text in figure.legends[0].texts]


@pytest.mark.filterwarnings("ignore:your method 'sdr' has the name")
def test_a_users_function_is_not_taken_for_the_built_in_of_its_name():
    def sdr(problem):
        return np.ones((len(problem.channels), problem.channels.num_elements))

    table = irs.sweep(irs.Scenario(2, 3, 2), ["no-irs", sdr], 2, power_dbm=[0, 10], jobs=1, progress=False)
    for derived in (table, irs.paired_gain(table), table.query("power_dbm == 0")):
        style = looks.line_styles(derived)["sdr"]
        assert style["label"] == "sdr"
        assert style["color"] != irs.METHODS["sdr"].colour
    assert legend(plots.rate_figure(table, "power_dbm")) == ["No-IRS", "sdr"]
    assert plots.gain_table(table, "power_dbm").index.tolist() == ["No-IRS", "sdr"]


def test_every_label_reaches_the_legend_and_a_title_stays_text():
    methods = [irs.variant("random", name, text) for name, text in [("a", "_mine"), ("b", "same"), ("c", "same")]]
    figure = plots.rate_figure(made_up("abc"), "power_dbm", "$x_$", methods=methods)
    figure.savefig(io.BytesIO(), dpi=20)
    assert legend(figure) == ["_mine", "same (b)", "same (c)"]
    assert figure.get_suptitle().startswith(r"\$x_\$")


def test_no_two_curves_share_a_marker():
    markers = [curve.marker for curve in named_curves().values()]
    assert len(set(markers)) == len(markers)
    assert len(set(markers) & set("oph8H")) == 1  # all of these pass for a circle
    styles = looks.line_styles(made_up([*named_curves(), *"abcdefgh"])).values()
    assert len({(style["marker"], style["fillstyle"]) for style in styles}) == len(styles)


def test_a_table_has_labels_units_and_no_row_of_zeros():
    table = plots.gain_table(irs.paired_gain(made_up([RZF, "no-irs"]), "no-irs"), "power_dbm", "gain")
    assert table.to_dict("index") == {"Algorithm 1, RZF": {"−20 dBm": "−1.00 ± 0.00", "0 dBm": "−1.00 ± 0.00"}}
    assert table.columns.name == "Paired gain (bit/s/Hz)"
    assert [plots.heading("phase_bits", bits) for bits in (1, 2.0, math.inf)] == ["1 bit", "2 bits", "continuous"]


def test_the_papers_figure_has_the_seven_textbook_curves_in_order_and_one_axis_a_panel():
    table = irs.load_results(paths.DATA / "fig2.csv")[0]
    figure = figures.paper_figure(table, "power_dbm", "Fig. 2")
    left, right = figure.axes
    assert not left.child_axes + right.child_axes
    assert {line.get_gid() for line in left.lines} == {line.get_gid() for line in right.lines} == set(SEVEN)
    assert [text.split(",")[0] for text in legend(figure)] == [
        "SDR [12]", *["Algorithm 1"] * 3, "Path-following [17]", "Random", "No-IRS",
    ]  # fmt: skip
    assert (left.get_ylabel(), "textbook reading" in figure.get_suptitle()) == ("Min-rate (bit/s/Hz)", True)
    row = figures.readings_figure(table, "power_dbm").axes
    shown = [{line.get_gid() for line in axes.lines} - set(VARIANTS) for axes in row]
    assert shown == [{SDR[reading], PATH_FOLLOWING[reading]} for reading in ("plain", "warm", "eased")]


def test_a_table_of_release_1_1_is_drawn_under_its_first_reading_and_in_mbit_s():
    left, right = figures.paper_figure(made_up(ELEVEN), "power_dbm", bandwidth_hz=2e6).axes
    gains = {line.get_gid(): line.get_ydata()[0] for line in right.lines}
    plain = [*BASELINES, *VARIANTS, "sdr", "path-following"]
    assert gains == {name: 2 * (ELEVEN.index(name) - ELEVEN.index(RZF)) for name in plain}
    assert (left.get_ylabel(), right.get_ylabel()) == ("Min-rate (Mbit/s)", "Paired gain (Mbit/s)")


@pytest.mark.parametrize(
    ("text", "typeset"),
    [(r"$\kappa=0$", True), ("$2$ or $3$ bits", True), ("$5 or $10", False), (r"$\nonsense$", False), ("in $", False)],
)
def test_valid_mathematics_is_typeset_and_the_rest_shown_as_typed(text, typeset):
    figure = plots.rate_figure(made_up("a"), "power_dbm", text, methods=[irs.variant("random", "a", text)])
    figure.draw_without_rendering()
    expected = text if typeset else text.replace("$", r"\$")
    assert [figure.get_suptitle().splitlines()[0], *legend(figure)] == [expected] * 2


def test_every_field_has_an_axis_label():
    assert {field.name for field in fields(irs.Scenario)} | {"noise_dbm"} <= plots.AXIS_LABELS.keys()
    for column, label in [("num_users", "Users $K$"), ("max_steps", "Max steps")]:
        table = made_up(["a"]).rename(columns={"power_dbm": column})
        assert plots.rate_figure(table, column).axes[0].get_xlabel() == label


@pytest.mark.parametrize("baseline", ["", RZF])
@pytest.mark.parametrize("names", [SEVEN, [RZF, "a-method-of-ones-own-whose-name-goes-on-and-on-and-on"]])
def test_a_column_figure_has_the_width_and_type_of_a_paper(names, baseline):
    with plt.style.context("ggplot"):
        figure = plots.column_figure(made_up(names), "power_dbm", baseline=baseline)
        figure.draw_without_rendering()
    texts = [text for text in figure.findobj(plt.Text) if text.get_text() and text.get_visible()]
    assert (figure.get_figwidth(), {text.get_size() for text in texts}) == (3.5, {8})
    assert (len(figure.axes), len(legend(figure))) == (1 + bool(baseline), len(names))
    assert figure.legends[0].get_window_extent().width < figure.bbox.width


@pytest.mark.parametrize("draw", [plots.rate_figure, plots.column_figure, figures.paper_figure])
def test_a_users_figure_embeds_proper_fonts_whatever_their_style(draw):
    with plt.style.context("default"):
        draw(made_up([RZF]), "power_dbm").savefig(pdf := io.BytesIO(), format="pdf")
    assert (b"/FontFile2" in pdf.getvalue(), b"/Type3" in pdf.getvalue()) == (True, False)


def test_no_committed_figure_holds_a_type_3_font():
    pdfs = {path.name: path.read_bytes() for path in paths.FIGURES.glob("*.pdf")}
    assert {"fig2_column.pdf", "fig3_column.pdf"} <= pdfs.keys()
    assert [name for name, content in pdfs.items() if b"/Type3" in content or b"/FontFile2" not in content] == []


@pytest.mark.parametrize("names", [["joint"], ["no-irs", RZF], ["sdr", "sdr-eased", "mine"]])
def test_any_methods_draw_even_on_one_draw_at_one_point(names):
    figure = figures.paper_figure(made_up(names, [0], 1), "power_dbm")
    assert {line.get_gid() for line in figure.axes[1].lines} == set(names)


def test_times_have_geometric_means_and_an_interval_that_a_log_axis_can_show():
    table = made_up(["sdr"]).assign(seconds=[1, 4, 10, 1000])
    _, axes = plots.panels()
    plots.curves(axes, table, "power_dbm", "seconds", geometric=True)
    assert axes.lines[0].get_ydata() == pytest.approx([2, 100])
    assert axes.get_yscale() == "log"
    assert axes.collections[0].get_paths()[0].vertices[:, 1].min() > 0


@pytest.mark.parametrize("draw", [plots.column_figure, figures.paper_figure])
@pytest.mark.parametrize(("points", "shown"), [([1, math.inf], ["1", "∞"]), (["direct", "rate"], ["direct", "rate"])])
def test_an_axis_of_text_or_with_infinity_is_spaced_evenly(draw, points, shown):
    table = made_up([RZF])
    table["power_dbm"] = table.power_dbm.map(dict(zip([-20, 0], points, strict=True)))
    axes = draw(table, "power_dbm").axes[0]
    assert (list(axes.lines[0].get_xdata()), [text.get_text() for text in axes.get_xticklabels()]) == ([0, 1], shown)


def test_a_lone_benchmark_is_never_set_aside():
    names = [*BASELINES, *VARIANTS, "vote", "joint", "sdr-eased", "path-following"]
    assert list(figures.first_reading(made_up(names)).method.unique()) == names
