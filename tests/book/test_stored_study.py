"""The committed results, against an independent prototype's figures and against what the README says."""

from functools import cache

import numpy as np
import pandas as pd
import pytest

import irs_lib as irs
from irs_lib.book import paths

# Measured by a separate implementation, in bit/s/Hz, by (N, dBm). Means of 20,000 draws:
PROTOTYPE_MEANS = {
    (100, -20): [1.847, 1.916, 2.556, 2.755, 2.749],
    (100, 0): [7.778, 7.885, 8.797, 9.127, 9.127],
    (100, 30): [17.727, 17.835, 18.753, 19.086, 19.086],
    (20, 30): [17.734, 17.756, 17.981, 18.114, 18.114],
    (60, 30): [17.740, 17.802, 18.408, 18.675, 18.675],
    (120, 30): [17.735, 17.858, 18.917, 19.265, 19.265],
}
# Paired differences from RZF on 20–40 draws, and their standard errors:
PROTOTYPE_GAINS = {
    (20, 30): [-0.35, 0.00, -0.05, 0.12],
    (60, 30): [-0.41, 0.08, -0.14, 0.24],
    (100, 30): [-0.41, 0.16, -0.29, 0.33],
    (100, 0): [-0.31, 0.16, -0.17, 0.32],
    (100, -20): [0.20, 0.23, 0.14, 0.27],
}
PROTOTYPE_ERRORS = {"sdr": 0.04, "sdr-warm": 0.015, "path-following": 0.04, "joint": 0.015}
# The same for the eased readings of [12] and [17] at 30 dBm, by N, on 30 draws. No standard error was above 0.025.
PROTOTYPE_EASED = {20: [0.06, 0.05], 60: [0.18, 0.14], 100: [0.24, 0.19], 120: [0.25, 0.19]}
NEW_READINGS = ["sdr-eased", "path-following-warm", "path-following-eased"]
TEXTBOOK = ["sdr-textbook", "path-following-textbook"]
# Their gains on 200 draws of another seed, whose standard errors were below 0.025.
PROTOTYPE_TEXTBOOK = {
    (20, 30): [0.02, -0.10], (40, 30): [0.05, -0.21], (60, 30): [0.10, -0.34], (100, 30): [0.16, -0.59],
    (120, 30): [0.17, -0.71], (100, 0): [0.16, -0.60], (100, -10): [0.17, -0.35], (100, -20): [0.17, -0.03],
}  # fmt: skip


@cache
def stored(name):
    return irs.load_results(paths.DATA / f"{name}.csv")[0]


def rates_at(size, power_dbm):
    names = ["fig2", "fig2_optimum"] if size == 100 else ["fig3", "fig3_optimum"]
    table = pd.concat(map(stored, names)).query(f"num_elements == {size} and power_dbm == {power_dbm}")
    return table.pivot(index="trial", columns="method", values="min_rate")


@pytest.mark.parametrize("name", ["fig2", "fig3"])
def test_both_figures_have_thirteen_whole_curves(name):
    table = stored(name)
    assert set(table.method) == {*irs.PAPER_METHODS, *NEW_READINGS, *TEXTBOOK}
    assert table.groupby(["method", "power_dbm", "num_elements"]).min_rate.count().min() >= 200


@pytest.mark.parametrize("point", PROTOTYPE_MEANS)
def test_means_agree_with_the_prototype(point):
    rates = rates_at(*point)[irs.PAPER_METHODS[:5]]
    assert (abs(rates.mean() - PROTOTYPE_MEANS[point]) < 3 * rates.sem()).all()


@pytest.mark.parametrize("point", PROTOTYPE_GAINS)
def test_benchmarks_are_no_weaker_than_the_prototypes(point):
    rates = rates_at(*point)
    gains = rates[list(PROTOTYPE_ERRORS)].sub(rates["allocation-rzf"], axis=0)
    assert (gains.mean() > PROTOTYPE_GAINS[point] - 3 * np.hypot(gains.sem(), list(PROTOTYPE_ERRORS.values()))).all()


@pytest.mark.parametrize("size", PROTOTYPE_EASED)
def test_eased_benchmarks_are_no_weaker_than_the_prototypes(size):
    rates = rates_at(size, 30)
    gains = rates[["sdr-eased", "path-following-eased"]].sub(rates["allocation-rzf"], axis=0)
    assert (gains.mean() > PROTOTYPE_EASED[size] - 2 * np.hypot(gains.sem(), 0.025)).all()


@pytest.mark.parametrize("point", PROTOTYPE_TEXTBOOK)
def test_the_textbook_benchmarks_agree_with_the_prototype(point):
    rates = rates_at(*point)
    gains = rates[TEXTBOOK].sub(rates["allocation-rzf"], axis=0)
    allowed = 3 * np.sqrt(2) * gains.sem() + 0.005  # both sides have this error, and the prototype's are rounded
    assert (abs(gains.mean() - PROTOTYPE_TEXTBOOK[point]) < allowed).all()


def test_a_warm_start_never_ends_below_algorithm_1():
    for name in ("fig2", "fig3"):
        gains = irs.paired_gain(stored(name), "allocation-rzf")
        assert gains.groupby("method").gain.min()[["sdr-warm", "path-following-warm"]].min() > -1e-6


def test_joint_is_near_the_bound_and_above_every_reading():
    rates = rates_at(100, 30)
    assert (
        rates[[*irs.PAPER_METHODS, *NEW_READINGS, *TEXTBOOK]].mean().max()
        < rates["joint"].mean()
        > rates["upper-bound"].mean() - 0.03
    )
    assert (rates.max(axis=1) == rates["upper-bound"]).all()


def test_the_readme_repeats_the_distance_from_the_bound():
    rates, readme = rates_at(100, 30), " ".join((paths.ROOT / "README.md").read_text(encoding="utf-8").split())
    left = rates["upper-bound"] - rates["allocation-rzf"]
    assert f"more than {left.mean():.2f} on top of that** ({left.max():.2f} on the worst" in readme
