"""No statistic loses a method or a draw."""

import numpy as np
import pandas as pd
import pytest

import irs_lib as irs
from irs_lib.study.reuse import take_stored
from irs_lib.study.statistics import score_column

SMALL = irs.Scenario(4, 12, 2)
QUIET = {"jobs": 1, "progress": False}
pytestmark = pytest.mark.filterwarnings("error")


def sweep(methods, **axes):
    return irs.sweep(SMALL, methods, 3, **axes, **QUIET)


@pytest.fixture(params=["axis first", "axis last"])
def joined(request):
    parts = [sweep("allocation-rzf", iterations=[1, 5]), sweep("no-irs")]
    return pd.concat(parts if request.param == "axis first" else parts[::-1])


def rates(method, **options):
    return irs.solve(SMALL.draw(3), method, **options).min_rate


def test_a_summary_of_joined_tables_has_every_method(joined):
    summary = irs.summarise(joined.assign(mbit_per_s=10 * joined.min_rate)).sort_values("iterations")
    assert summary.method.tolist() == ["allocation-rzf", "allocation-rzf", "no-irs"]
    expected = [rates("allocation-rzf", iterations=1), rates("allocation-rzf", iterations=5), rates("no-irs")]
    np.testing.assert_allclose(summary["mean"], np.mean(expected, axis=1))

    text = irs.interval_table(joined, "iterations")
    assert text.loc["no-irs", "not swept"].startswith(f"{rates('no-irs').mean():.2f} ±")
    assert text.loc["allocation-rzf", 5].startswith(f"{expected[1].mean():.2f} ±")


def test_joined_tables_are_paired_whichever_holds_the_baseline(joined):
    over_no_irs = irs.paired_gain(joined)
    over_algorithm_1 = irs.paired_gain(joined, "allocation-rzf")
    assert (len(over_no_irs), len(over_algorithm_1)) == (9, 12)
    for iterations in (1, 5):
        gain = rates("allocation-rzf", iterations=iterations) - rates("no-irs")
        np.testing.assert_allclose(over_no_irs.query(f"iterations == {iterations}").gain, gain)
        np.testing.assert_allclose(
            over_algorithm_1.query(f"iterations == {iterations} and method == 'no-irs'").gain, -gain
        )
    assert len(irs.summarise(over_no_irs, "gain")) == 3


def test_a_method_that_cannot_be_paired_is_named_and_stays():
    table = pd.concat([sweep("random", power_dbm=0), sweep("no-irs")])
    with pytest.warns(UserWarning, match="the gain of random is NaN"):
        paired = irs.paired_gain(table)
    assert paired.gain.isna().tolist() == [True] * 3 + [False] * 3


def test_results_on_other_channels_are_not_paired():
    table = pd.concat([sweep("random", direct_loss_db=[0, 20]), sweep("no-irs")])
    with pytest.raises(ValueError, match="only some of the joined sweeps have the axis direct_loss_db"):
        irs.paired_gain(table)


def test_a_method_that_lacks_a_swept_option_is_flat_and_computed_once(tmp_path, computed):
    study = irs.Study(SMALL, ["no-irs", "allocation-rzf"], 3, iterations=[1, 2, 5], power_dbm=[0, 30])
    table = study.run(checkpoint=tmp_path / "kept.sqlite", **QUIET)
    assert sum(method == "no-irs" for method, _ in computed) == 3 * 2
    for (method, iterations, power_dbm), rows in table.groupby(["method", "iterations", "power_dbm"]):
        options = {} if method == "no-irs" else {"iterations": iterations}
        np.testing.assert_allclose(rows.min_rate, rates(method, power_dbm=power_dbm, **options))

    # It is the same result as in a sweep without that axis, for a checkpoint and for a stored table alike.
    alone = irs.Study(SMALL, "no-irs", 3)
    irs.save_results(tmp_path / "kept.csv", table, study.settings())
    assert take_stored(alone, alone.no_outcomes(), [tmp_path / "kept.csv"]).total() == 3
    assert take_stored(study, study.no_outcomes(), [tmp_path / "kept.csv"]).total() == len(table)
    assert alone.complete(alone.no_outcomes(), checkpoint=tmp_path / "kept.sqlite", **QUIET) == 3


def test_draws_out_of_reach_are_counted_and_never_dropped():
    powers_dbm = {"no-irs": [4, np.inf, np.inf], "vote": [1, 2, np.inf], "joint": [0, 1, 2]}
    rows = [(name, 10.0, trial, power) for name, powers in powers_dbm.items() for trial, power in enumerate(powers)]
    table = pd.DataFrame(rows, columns=["method", "sinr_db", "trial", "least_power_dbm"])

    summary = irs.summarise(table)
    assert summary["mean"].tolist() == [np.inf, np.inf, 1]
    assert summary.out_of_reach.tolist() == [2, 1, 0]
    assert summary.draws.tolist() == [3, 3, 3]
    assert summary.notna().all(axis=None)
    assert irs.interval_table(table, "sinr_db")[10].tolist()[1:] == ["1 of 3 out of reach", "1.00 ± 2.48"]

    paired = irs.paired_gain(table)
    assert paired.gain.tolist() == [0, np.inf, np.inf, -3, -np.inf, np.inf, -4, -np.inf, -np.inf]
    assert irs.summarise(paired, "gain")["mean"].tolist() == [np.inf, np.inf, -np.inf]


def test_the_score_is_the_sweeps_own_and_two_are_never_mixed():
    max_min, sum_rate = sweep("random"), sweep("random", objective=irs.SumRate())
    assert score_column(max_min.assign(sum_rate=1.0)) == "min_rate"
    assert irs.summarise(sum_rate)["mean"][0] == pytest.approx(sum_rate.sum_rate.mean())
    with pytest.raises(ValueError, match="one objective at a time"):
        irs.summarise(pd.concat([max_min, sum_rate]))
