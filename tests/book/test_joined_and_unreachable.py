"""Figures and tables of joined sweeps, and of targets that are out of reach."""

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest

import irs_lib as irs
from irs_lib.book import labels, looks, plots

SMALL = irs.Scenario(4, 8, 2)


@pytest.fixture(autouse=True)
def close_figures():
    yield
    plt.close("all")


def sweep(methods, scenario=SMALL, **axes):
    return irs.sweep(scenario, methods, 2, jobs=1, progress=False, **axes)


def least_powers(**by_method):
    """A table from each method's powers, as `[target][draw]`."""
    rows = [
        (name, 10.0 * target, trial, power_dbm)
        for name, powers_dbm in by_method.items()
        for (target, trial), power_dbm in np.ndenumerate(powers_dbm)
    ]
    return pd.DataFrame(rows, columns=["method", "sinr_db", "trial", "least_power_dbm"])


@pytest.fixture(scope="module")
def joined():
    return pd.concat([sweep("vote", iterations=[5, 10]), sweep(["no-irs", "random"])], ignore_index=True)


def test_a_joined_table_keeps_its_blanks_when_saved(joined, tmp_path):
    irs.save_results(tmp_path / "joined.csv", joined, {})
    pd.testing.assert_frame_equal(irs.load_results(tmp_path / "joined.csv")[0], joined)


def test_a_method_that_was_not_swept_has_a_dot_in_every_panel(joined):
    figure = plots.dot_figure(irs.paired_gain(joined), "iterations", "Gain")
    for axes in figure.axes:
        assert {line.get_gid() for line in axes.lines} == {None, "vote", "no-irs", "random"}


def test_the_baseline_leaves_no_empty_column(joined):
    gains = irs.paired_gain(joined[joined.method != "random"])
    assert list(plots.gain_table(gains, "iterations", "gain")) == ["V = 5", "V = 10"]


def test_a_weighted_sum_never_passes_for_a_plain_one():
    weighted = [sweep(name, objective=irs.SumRate([1, 3])) for name in ("no-irs", "random")]
    tables = [sweep("no-irs", objective=irs.SumRate()), weighted[0], pd.concat(weighted)]
    assert [labels.score_of(table).words for table in tables] == [
        "Sum rate",
        "Weighted sum rate",
        "(Weighted) sum rate",
    ]


def test_the_bound_on_the_power_is_called_a_lower_one():
    table = least_powers(**{"upper-bound": [[1, 2]]})
    assert looks.declared(table)["upper-bound"]["label"].startswith("Lower bound")


def test_a_method_is_not_blamed_for_what_its_baseline_cannot_reach():
    table = least_powers(base=[[np.inf, np.inf, 3]], good=[[1, 1, 1]], mixed=[[np.inf, 1, 1]])
    gains = irs.paired_gain(table, "base")
    cells = irs.interval_table(gains, "sinr_db", "gain")[0]
    assert cells.tolist() == ["2 of 3 out of reach", "baseline: 2 of 3 out of reach", "1 of 3 out of reach"]
    texts = plots.dot_figure(gains, "sinr_db", "Gain").axes[0].texts
    assert [text.get_text() for text in texts] == ["out of reach", "baseline out of reach", "out of reach"]


def test_curves_are_ranked_where_they_end():
    table = least_powers(a=[[1, 1], [np.inf, 5]], b=[[2, 2], [np.inf, 4]])
    assert plots.ranking(table, "sinr_db") == ["b", "a"]


def test_a_column_that_the_objective_lacks_is_named():
    with pytest.raises(ValueError, match=r"unknown column 'min_rate'.*least_power_dbm"):
        irs.summarise(least_powers(a=[[1, 2]]), "min_rate")


def test_the_way_that_the_arrays_face_can_be_an_axis():
    places = {"bs_position_m": (0, 0), "irs_position_m": (50, 10), "user_positions_m": [(60, 0), (70, 5)]}
    table = sweep("vote", irs.Scenario(4, 8, 2, rician_factor=10, **places), irs_plane=["yz", "xz"], bs_axis="y")
    for plane, rows in table.groupby("irs_plane"):
        site = irs.Scenario(4, 8, 2, rician_factor=10, irs_plane=plane, bs_axis="y", **places)
        np.testing.assert_allclose(rows.min_rate, irs.solve(site.draw(2), "vote").min_rate)
    assert plots.column_figure(table, "irs_plane").axes[0].get_xlabel() == "Plane of the surface"
