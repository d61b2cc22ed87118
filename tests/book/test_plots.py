"""Labels, looks and units of figures and tables."""

import io
import math

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest

import irs_lib as irs
from irs_lib.book import figures, looks, plots
from irs_lib.book.readings import BASELINES, PATH_FOLLOWING, RZF, SDR, VARIANTS
from irs_lib.study.curves import named_curves

ELEVEN = [*BASELINES, *VARIANTS, *SDR.values(), *PATH_FOLLOWING.values()]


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


def test_the_papers_figure_has_seven_curves_and_each_readings_gain():
    figure = figures.paper_figure(made_up(ELEVEN), "power_dbm", bandwidth_hz=2e6)
    left, right = figure.axes
    bands = [each for each in left.collections if "range" in each.get_label()]
    assert [line.get_gid() for line in left.lines] == sorted([*BASELINES, *VARIANTS])
    heights = [sorted({y for x, y in band.get_paths()[0].vertices if x == 0}) for band in bands]
    assert heights == [[2 * 7.5, 2 * 9.5], [2 * 10.5, 2 * 12.5]]
    gains = {line.get_gid(): line.get_ydata()[0] for line in right.lines}
    assert gains == {name: place - ELEVEN.index(RZF) for place, name in enumerate(ELEVEN) if name not in BASELINES}
    figure.draw_without_rendering()
    np.testing.assert_allclose(left.child_axes[0].get_ylim(), np.array(left.get_ylim()) / 2)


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
