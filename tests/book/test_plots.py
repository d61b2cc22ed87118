"""Labels, looks and units of figures and tables."""

import io
import logging
import math
import re
from dataclasses import fields, replace

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
import seaborn as sns
from matplotlib.axes import Axes
from matplotlib.colors import to_rgb

import irs_lib as irs
from irs_lib.book import figures, latex, looks, paths, plots
from irs_lib.book.readings import BASELINES, RZF, VARIANTS
from irs_lib.methods.table import BENCHMARKS
from irs_lib.study.curves import named_curves

ELEVEN = [*BASELINES, *VARIANTS, *BENCHMARKS["plain"], *BENCHMARKS["warm"], *BENCHMARKS["eased"]]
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
    round_ones = [name for name, curve in named_curves().items() if curve.marker in "oph8H"]  # all pass for a circle
    assert all(name.startswith("path-following") for name in round_ones)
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
    assert shown == [set(BENCHMARKS[reading]) for reading in ("plain", "warm", "eased")]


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
    assert (figure.get_figwidth(), {text.get_size() for text in texts}) == (3.5, {9})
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


def look(names, name, methods=()):
    style = looks.line_styles(made_up(names), methods)[name]
    return style["color"], style["marker"], style["fillstyle"]


def test_a_method_keeps_its_look_whichever_others_are_present():
    alone = look(["mine"], "mine")
    for names in (["theirs", "mine"], ["mine", "theirs"], [*SEVEN, *"abcdefgh", "mine"]):
        assert look(names, "mine") == alone


def test_a_method_keeps_its_look_when_it_or_another_is_relabelled():
    mine = irs.Method("mine", lambda problem: None)
    for method in (irs.METHODS["vote"], mine):
        before = look([method.name], method.name, [method])
        for relabelled in (replace(method, label="Proposed"), irs.variant(method, "proposed", "Proposed")):
            assert look([relabelled.name], relabelled.name, [relabelled]) == before
        other = irs.variant(RZF, "baseline", "Baseline")
        assert look(["baseline", method.name], method.name, [other, method]) == before


def test_numbered_methods_differ_in_colour_and_marker_and_no_two_of_many_look_alike():
    numbered = [f"mine{number}" for number in range(1, 10)]
    colours, *markers = zip(*(look([name], name) for name in numbered), strict=True)
    assert len(set(colours)) == len(set(zip(*markers, strict=True))) == len(numbered)
    styles = looks.line_styles(made_up([f"m{number}" for number in range(300)], [0], 1)).values()
    assert len({(style["color"], style["marker"], style["fillstyle"]) for style in styles}) == 300
    assert not set(looks.SPARE_COLOURS) & {curve.colour for curve in named_curves().values()}


@pytest.mark.parametrize("reading", ["textbook", "converged"])
def test_a_users_method_is_an_eighth_curve_beside_any_reading(reading):
    names = [*BASELINES, *VARIANTS, f"sdr-{reading}", f"path-following-{reading}", "mine"]
    figure = figures.paper_figure(made_up(names), "power_dbm", "Fig. 2")
    assert {line.get_gid() for line in figure.axes[0].lines} == set(names)
    assert len(legend(figure)) == 8
    assert figure.get_suptitle().startswith(f"Fig. 2; {reading} reading")
    both = made_up(dict.fromkeys([*SEVEN, "sdr-converged", "path-following-converged", "mine"]))
    assert figures.other_readings(both) == ["converged"]


def test_a_column_figure_has_nothing_that_eps_would_make_opaque(caplog):
    for figure in (
        plots.column_figure(made_up([RZF, "mine"]), "power_dbm", baseline=RZF),
        plots.distribution_figure(made_up([RZF, "mine"], [0])),
    ):
        with caplog.at_level(logging.WARNING), plt.rc_context({"ps.fonttype": 3}):  # the quicker to embed
            figure.savefig(io.BytesIO(), format="eps")
        assert "transparency" not in caplog.text
        assert not figure.findobj(plt.matplotlib.collections.PolyCollection)


def test_a_band_is_pale_without_its_transparency_and_lies_under_the_lines():
    _, axes = plots.panels()
    plots.curves(axes, made_up(["no-irs"]), "power_dbm")
    (band,) = axes.collections
    assert min(to_rgb(band.get_facecolor()[0])) > 0.6
    assert band.get_zorder() < axes.lines[0].get_zorder()


def test_box_and_violin_plots_need_no_vert(monkeypatch):
    def without_vert(method):
        def call(*args, **options):
            if "vert" in options:
                raise TypeError("unexpected keyword argument 'vert'")
            return method(*args, **options)

        return call

    for name in ("bxp", "boxplot", "violin", "violinplot"):
        monkeypatch.setattr(Axes, name, without_vert(getattr(Axes, name)))
    table = made_up("a", [0], 5)  # the rates 2 to 6
    _, (upright, lying, violins) = plots.panels(3)
    plots.box_plot(table, x="method", y="min_rate", ax=upright)
    plots.box_plot(table, x="min_rate", y="method", ax=lying)
    sns.violinplot(table, x="min_rate", y="method", ax=violins)
    assert list(upright.containers[0].medians[0].get_ydata()) == [4, 4]
    assert list(lying.containers[0].medians[0].get_xdata()) == [4, 4]


def test_no_notebook_calls_seaborns_box_plot_itself():
    pattern = re.compile(r"sns\.(boxplot|catplot)\(|\bvert=")
    notebooks = sorted(paths.NOTEBOOKS.glob("*.ipynb"))
    assert notebooks
    assert [path.name for path in notebooks if pattern.search(path.read_text(encoding="utf-8"))] == []


@pytest.mark.parametrize("draw", [plots.rate_figure, plots.column_figure, figures.paper_figure])
@pytest.mark.parametrize(
    ("score", "label"),
    [("sum_rate", "Sum rate (bit/s/Hz)"), ("least_power_dbm", "Least power, mean of dBm values (dBm)")],
)
def test_a_figure_finds_the_tables_score(draw, score, label):
    table = made_up(["no-irs", "vote"]).rename(columns={"min_rate": score, "power_dbm": "sinr_db"})
    table.attrs["weighted"] = False
    axes = draw(table, "sinr_db").axes[0]
    assert (axes.get_xlabel(), axes.get_ylabel()) == ("Target SINR (dB)", label)
    assert list(axes.lines[1].get_ydata()) == [1.5, 3.5]
    assert plots.gain_table(table, "sinr_db").columns.name == label


def test_draws_out_of_reach_are_counted_and_never_averaged_away():
    table = made_up(["no-irs", "vote"], [0, 10], 4)
    table = table.rename(columns={"min_rate": "least_power_dbm", "power_dbm": "sinr_db"})
    table.loc[table.eval("method == 'no-irs' and sinr_db == 10 and trial > 0"), "least_power_dbm"] = math.inf
    figure = plots.rate_figure(table, "sinr_db", bandwidth_hz=1e7)
    left, right = figure.axes
    np.testing.assert_array_equal([line.get_ydata() for line in left.lines], [[3.5, np.nan], [4.5, 5.5]])
    np.testing.assert_array_equal(right.lines[1].get_ydata(), [1, np.nan])
    assert legend(figure) == ["No-IRS\n3 of 4 draws out of reach at SINR 10 dB", "Vote"]
    assert right.get_ylabel().endswith("(dB)")
    spread = plots.distribution_figure(table.query("sinr_db == 10"))
    assert [line.get_ydata()[-1] for line in spread.axes[0].lines] == [0.25, 1]
    assert "No-IRS\n3 of 4 draws out of reach" in legend(spread)


@pytest.mark.parametrize("baseline_first", [True, False])
def test_a_method_that_lacks_the_axis_of_a_joined_table_is_a_flat_line(baseline_first):
    swept = made_up([RZF], [1, 5]).rename(columns={"power_dbm": "iterations"})
    flat = made_up(["no-irs"], [0]).drop(columns="power_dbm")
    table = pd.concat([flat, swept] if baseline_first else [swept, flat])
    for figure in (plots.rate_figure(table, "iterations"), plots.column_figure(table, "iterations", baseline="no-irs")):
        means, gains = ({line.get_gid(): list(line.get_ydata()) for line in axes.lines} for axes in figure.axes)
        assert means == {RZF: pytest.approx([2.6, 3]), "no-irs": [2.5, 2.5]}
        assert gains == {RZF: pytest.approx([0.1, 0.5]), "no-irs": [0, 0]}
    assert set(plots.gain_table(table, "iterations").index) == {"No-IRS", "Algorithm 1, RZF"}


def test_a_table_keeps_a_method_whose_rate_is_zero():
    table = made_up(["no-irs", RZF])
    table.loc[table.method == "no-irs", "min_rate"] = 0
    assert list(plots.gain_table(table, "power_dbm").index) == ["No-IRS", "Algorithm 1, RZF"]


def test_a_long_convergence_has_whole_ticks_and_few_markers():
    table = made_up(["joint"], range(19)).rename(columns={"power_dbm": "iteration"})
    axes = plots.column_figure(table, "iteration").axes[0]
    assert axes.get_xlabel() == "Iteration"
    assert all(tick.is_integer() for tick in axes.get_xticks())
    assert len(range(19)[axes.lines[0].get_markevery()]) == 10


def test_a_distribution_rises_by_one_share_at_each_draw_and_refuses_mixed_points():
    (line,) = plots.distribution_figure(made_up("a", [0], 4)[::-1]).axes[0].lines
    assert line.get_xydata().tolist() == [[2, 0], [2, 0.25], [3, 0.5], [4, 0.75], [5, 1]]
    with pytest.raises(ValueError, match="Pick one value of power_dbm"):
        plots.distribution_figure(made_up("a"))


def test_a_latex_table_keeps_text_as_text():
    cells = pd.DataFrame({"100% & more": ["−1.0 ± 0.1", "∞"]}, index=[r"\input{a_b} $x^2$ #1", "[12]\n\nα é 中"])
    assert latex.tabular(cells).splitlines()[2:6] == [
        r" & 100\% \& more \\",
        r"\hline",
        r"\textbackslash{}input\{a\_b\} $x^2$ \#1 & $-$1.0 $\pm$ 0.1 \\",
        r"{}[12] $\alpha$ \'{e} [U+4E2D] & $\infty$ \\",
    ]


def test_a_dot_figure_has_a_row_for_each_method_and_a_panel_for_each_point():
    gains = irs.paired_gain(made_up(["no-irs", "mine", RZF]))
    left, right = plots.dot_figure(gains, "power_dbm", "Gain").axes
    assert [text.get_text() for text in left.get_yticklabels()] == ["Algorithm 1, RZF", "mine", "No-IRS"]
    assert (left.get_title(), right.get_title()) == ("−20 dBm", "0 dBm")
    dots = {line.get_gid(): line.get_xydata().tolist() for line in right.lines if line.get_gid()}
    assert dots == {RZF: [[2, 0]], "mine": [[1, 1]], "no-irs": [[0, 2]]}


def test_a_long_title_stays_on_its_figure():
    plots.use_style()
    figure, axes = plots.panels()
    plots.curves(axes, made_up([RZF]), "power_dbm")
    plots.finish(figure, "A title that goes on and on (guo2020, K = 2, direct_loss_db = 30) " * 3, 2)
    assert figure.texts[0].get_window_extent().width < figure.bbox.width


@pytest.mark.parametrize(
    ("label", "written"),
    [
        (r"Proposed ($\rho=0.1$) & 5%", r"Proposed ($\rho=0.1$) \& 5\%"),
        ("$5 or $10", r"\$5 or \$10"),
        (r"$\input{secret}$", r"\$\textbackslash{}input\{secret\}\$"),
        (r"$ρ$ at \$3", r"${\rho}$ at \$3"),
        (r"$P_α$ and $\ell_∞$", r"$P_{\alpha}$ and $\ell_{\infty}$"),
        (r"$x^é_\text{a_1 & b}$", r"$x^{\textrm{\'{e}}}_{\textrm{a\_1 \& b}}$"),
        ("$ℓ_2 ≤ b$", r"${\ell}_2 {\leq} b$"),
        (r"$\text{^^5c}$", r"${\textrm{\textasciicircum{}\textasciicircum{}5c}}$"),
        (r"$\text{\input{other}}$", r"\$\textbackslash{}text\{\textbackslash{}input\{other\}\}\$"),
        ("François, 5° and 3 µs", "François, 5° and 3 µs"),
        ("Wałęsa", r"Wał{\fontencoding{T1}\selectfont ę}sa"),
    ],
)
def test_a_label_is_mathematics_in_the_table_just_where_it_is_in_a_figure(label, written):
    assert latex.tabular(pd.DataFrame({"a": [1]}, index=[label])).splitlines()[4] == rf"{written} & 1 \\"


@pytest.mark.parametrize(
    "label",
    ["Deep unfolded WMMSE with graph network, GNN: 5.20, final rate only", "W" * 60, "Mine, $a + b = c$, " * 6],
)
def test_a_long_label_and_a_long_note_stay_within_the_column(label):
    table = made_up(["a", "b"])
    figure = plots.column_figure(table, "power_dbm", methods=[irs.Method("a", len, label)], note=label)
    figure.draw_without_rendering()
    box = figure.legends[0].get_window_extent()
    assert 0 <= box.x0 < box.x1 <= figure.bbox.width
    (shown,) = [text for text in legend(figure) if text != "b"]
    assert "".join(shown.split()) == "".join(label.split())
    assert all(line.count("$") % 2 == 0 for line in shown.splitlines())


def test_the_foremost_curve_leads_the_legend_and_lies_on_top():
    table = made_up(["a", "b", "c"], [0])
    for figure in (
        plots.column_figure(table, "power_dbm", foremost=["b"]),
        plots.distribution_figure(table, foremost=["b"]),
    ):
        assert legend(figure)[0] == "b"
        for quality in ("get_linewidth", "get_zorder"):
            a, b, c = (getattr(line, quality)() for line in figure.axes[0].lines)
            assert b > max(a, c)


def test_the_ticks_of_a_position_are_round():
    table = made_up("a", [5.25, 26.25, 99.75]).rename(columns={"power_dbm": "surface_x_m"})
    assert all(tick % 5 == 0 for tick in plots.column_figure(table, "surface_x_m").axes[0].get_xticks())
