"""Each result that the README quotes, against the committed output of the cell that measures it.

The table of verdicts has its own test, in test_claims.py.
"""

import re

import pytest
from live import cells_of

import irs_lib as irs
from irs_lib.book import paths
from irs_lib.book.readings import BENCHMARKS, MRT, RZF, ZF
from irs_lib.methods.table import named_methods

README = " ".join((paths.ROOT / "README.md").read_text(encoding="utf-8").split())
SDR, FOLLOWING = BENCHMARKS["textbook"]


def said_by(number):
    """The computed sentences and tables of a notebook."""
    outputs = [output.get("data", {}) for cell in cells_of(number) for output in cell.outputs]
    return "\n".join(output.get("text/markdown", "") for output in outputs).replace("−", "-")


def stored(name):
    return irs.load_results(paths.DATA / f"{name}.csv")[0]


def leads(table, method, baseline):
    """The mean lead and its interval, at each point."""
    gains = irs.summarise(irs.paired_gain(table, baseline), "gain")
    return gains[gains.method == method]


@pytest.fixture(scope="module")
def chart():
    """By row, the mean gains of SDR and of path-following as section 14.3 lists them; None where it has none."""
    (table,) = re.findall(r"(?s)The numbers of this chart(.*?)</details>", said_by("14"))
    rows = re.findall(r"(?m)^\| (.+?) \| (?:(\S+) ± \S+)? \| (?:(\S+) ± \S+)? \|$", table)
    return {name: [float(mean) if mean else None for mean in means] for name, *means in rows}


def test_the_chart_lists_the_stored_results_of_fig_3s_own_draws(chart):
    table = stored("textbook_changes")
    rates = table.pivot(index="trial", columns="method", values="min_rate")
    assert rates.notna().all(axis=None)
    gains = rates.sub(rates[RZF], axis=0).mean().drop([MRT, ZF, RZF, "random"])
    listed = [mean for pair in chart.values() for mean in pair if mean is not None]
    assert sorted(listed) == pytest.approx(sorted(gains), abs=0.005)

    in_fig3 = stored("fig3").query("num_elements == 100").pivot(index="trial", columns="method", values="min_rate")
    shared = in_fig3.columns.drop("no-irs")
    assert rates[shared].to_numpy() == pytest.approx(in_fig3[shared].to_numpy(), abs=0.01)
    assert "(figures/textbook_changes.png)" in README


def test_each_row_of_one_change_differs_from_the_textbook_reading_in_one_option():
    settings = irs.load_results(paths.DATA / "textbook_changes.csv")[1]["settings"]
    options = {method["name"]: method["options"] for method in settings["methods"]}
    changed = [name for name in options if name not in named_methods()]
    assert len(changed) == 14
    for name in changed:
        textbook = options[SDR if name.startswith("sdr") else FOLLOWING]
        assert len({option for option, _ in options[name].items() ^ textbook.items()}) == 1, name


def test_several_details_move_each_benchmark_by_more_than_any_gap_between_neighbours(chart):
    assert "details that papers leave out move a benchmark by more than the gaps between the methods" in README
    means = stored("textbook_changes").groupby("method").min_rate.mean()
    widest_gap = means[[FOLLOWING, MRT, ZF, RZF, SDR]].sort_values().diff().max()
    assert round(widest_gap, 1) == 0.3  # as section 14.3 says
    single = [pair for name, pair in chart.items() if not name.endswith("reading")]
    for column, textbook in enumerate(chart["Textbook reading"]):
        moves = [abs(pair[column] - textbook) for pair in single if pair[column] is not None]
        assert sum(move > widest_gap for move in moves) >= 2


def test_the_eased_reading_leads_and_for_path_following_the_low_power_alone_does_not(chart):
    assert "and changes other details too. Both benchmarks then beat Algorithm 1" in README
    table = stored("textbook_changes")
    assert all(leads(table, name, RZF).low.item() > 0 for name in BENCHMARKS["eased"])
    assert [round(gain, 1) for gain in chart["Eased reading"]] == [0.2, 0.2]  # as section 0.2 says
    assert leads(table, "following-low-power", RZF).high.item() < 0


def test_the_order_is_the_papers_but_for_the_two_exceptions():
    assert "beats Algorithm 1 with MRT at the lowest power, and ties it on small surfaces" in README
    assert "MRT is below textbook path-following at -20 dBm, and above it from -10 to 40 dBm" in said_by("14")
    by_size = leads(stored("fig3"), MRT, FOLLOWING).set_index("num_elements")
    assert (by_size.high > 0).all()
    assert by_size.index[by_size.low < 0].tolist() == [20, 40]

    assert "SDR is highest, closely followed by Algorithm 1 with RZF and ZF; then come MRT, path-following" in README
    largest = stored("fig3").query("num_elements == 120").groupby("method").min_rate.mean()
    assert largest[[SDR, RZF, MRT, FOLLOWING, "random", "no-irs"]].is_monotonic_decreasing


def test_the_table_of_readings_gives_the_options_in_force():
    text = "\n".join(cell.source for cell in cells_of("14", "markdown"))
    for reading, pair in BENCHMARKS.items():
        (row,) = re.findall(rf"(?m)^\| {reading} \| (.+) \|$", text)
        start, beams, rounds, power, dinkelbach, harmful = row.lower().split(" | ")
        sdr, following = (named_methods()[name].all_options() for name in pair)
        assert {sdr["start"], following["start"]} == {start.replace("algorithm 1's", "allocation")}
        for entry, option in [(beams, "first_precoder"), (rounds, "rounds")]:
            assert entry.split("; ") == list(dict.fromkeys([str(sdr[option]), str(following[option])]))
        assert {bool(sdr["eased_sinr"]), bool(following["eased_sinr"])} == {"low" in power}
        assert sdr["from_zero"] == ("one step" in dinkelbach)
        assert following["monotone"] == ("refused" in harmful)


def sentences_from_09():
    said = said_by("09")
    pattern = r"gains (\S+) over no surface, and \*\*no method can gain more than (\S+) on top of that\*\* \((\S+) on"
    ((gain, room, worst),) = re.findall(pattern, said)
    (joint,) = re.findall(r"Joint ascent is (\S+) bit/s/Hz under the bound on average", said)
    (vote,) = re.findall(r"under the bound, and the vote (\S+)\.", said)
    distance = stored("distance")
    return [
        f"at N = {distance.num_elements.max()} and {distance.power_dbm.max():g} dBm",
        f"Algorithm 1 with RZF gains {gain} over no surface",
        f"more than {room} on top of that** ({worst} on the worst of {distance.trial.nunique()} draws)",
        f"as Algorithm 1, and ends {vote} under that upper bound",
        f"`joint` works harder, and ends {joint} under it",
    ]


def sentences_from_12():
    said = said_by("12")
    ((alike, weak),) = re.findall(r"worth (\S+) ± \S+ bit/s/Hz with 0 dB of extra loss, and (\S+) ± \S+ with 30", said)
    worth = {}  # by the extra loss in dB and the distance in metres, a mean and the half-width of its interval
    for loss_db, listed in re.findall(r"With (\d+) dB of extra loss, the rule is worth (.+?)\*\*", said):
        found = re.findall(r"(\S+) ± (\S+) at (\d+) m", listed)
        worth[int(loss_db)] = {int(metres): (float(mean), float(margin)) for mean, margin, metres in found}
    means = [mean for mean, _ in worth[30].values()]
    walk = f"From {min(worth[30])} to {max(worth[30])} m from the surface"
    harmed_at = max(metres for metres, interval in worth[10].items() if sum(interval) < 0)
    return [
        f"worth {alike} when users are alike, and {weak} when one has 30 dB",
        f"{walk}, it is worth {min(means):.2f} to {max(means):.2f}",
        f"only 10 dB, it does harm at {harmed_at} m",
    ]


def test_every_number_in_the_prose_of_what_we_found_comes_from_a_cell():
    section = README.partition("## What we found")[2].partition("## Use it")[0]
    for sentence in [*sentences_from_09(), *sentences_from_12()]:
        assert sentence in section
        section = section.replace(sentence, "")
    table = r"\| the paper says .* \|"
    names = r"\]\(.*?\)|95% interval|Algorithm 1|Fig\. \d|[Nn]otebooks? \d+( and \d+)?"
    assert not re.findall(r".{0,30}\d.{0,30}", re.sub(f"{table}|{names}", "", section))


def test_at_80_m_the_order_costs_more_than_the_shares_and_both_more_than_their_sum():
    (line,) = re.findall(r"With 10 dB of extra loss.*", said_by("12"))
    pattern = r"(\S+) ± \S+ at 80 m.*shares alone are worth (\S+) ± \S+, and the order alone (\S+) ±"
    both, shares, order = map(float, re.search(pattern, line).groups())
    assert both < shares + order < order < shares < 0
