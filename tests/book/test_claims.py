"""Made-up tables whose verdicts are known beforehand, the experiment behind claim 7, and the README's verdicts."""

import ast

import numpy as np
import pandas as pd
import pytest
from live import sources

import irs_lib as irs
from irs_lib import paper
from irs_lib.book import claims, comparisons, paths
from irs_lib.book.readings import MRT, RZF, VARIANTS, ZF
from irs_lib.released.phase_updates import phase_updates as released_phase_updates

POWERS, SIZES = [0.0, 10.0, 20.0], [20, 120]
NOISY = 100  # dB: a lead that swings this far from draw to draw can never be resolved


def made_up(leads_db, across="power_dbm", points=POWERS, draws=4, slope=1.0):
    """A sweep in which each method's SINR lies `leads_db` (one number, or one a point) above a common line."""
    rows = []
    for method, leads in leads_db.items():
        for point, lead in zip(points, np.broadcast_to(leads, len(points)), strict=True):
            place = {"power_dbm": 30.0, "num_elements": 100} | {across: point}
            for trial in range(draws):
                offset = 3 * (-1) ** trial if lead == NOISY else lead
                sinr_db = slope * (place["power_dbm"] + offset) + trial / 10
                rows.append({"method": method, **place, "trial": trial, "min_rate": np.log2(1 + 10 ** (sinr_db / 10))})
    return pd.DataFrame(rows)


def cells(judged, part):
    """The plain, warm and eased verdicts, as the table of verdicts prints them."""
    (line,) = [line for line in claims.markdown(judged).splitlines() if line.startswith(f"| {part}. ")]
    return line.split(" | ")[2:5]


@pytest.mark.parametrize(
    ("mrt_db", "shown", "released"),
    [
        (-1, "holds", "holds"),
        (1, "fails", "fails"),
        (0, "fails", "fails"),
        ([-1, -1, 1], "holds in part", "holds in part"),
        ([-1, NOISY, -1], "too close to call", "holds where resolved"),
        ([1, NOISY, 1], "fails", "fails where resolved"),
        (NOISY, "too close to call", "unresolved"),
    ],
)
def test_each_verdict(mrt_db, shown, released):
    judged = claims.judge(made_up({MRT: mrt_db, ZF: 0, RZF: 0}), None)
    assert cells(judged, "2") == [shown] * 3
    assert claims.overview(judged).verdict[2] == released


@pytest.fixture(scope="module")
def by_reading():
    variants = {MRT: 0, ZF: 0, RZF: 0}
    fig2 = made_up(
        {"no-irs": -4, "random": -3, **variants, MRT: -1}
        | {"sdr": -2, "sdr-warm": 0.5, "sdr-eased": 0.8}
        | {"path-following": [0.5, -2, -2], "path-following-warm": 0.1, "path-following-eased": 0.6}
    )
    fig3 = made_up(
        {"no-irs": 5, **variants}  # against claim 1, if that were judged on Fig. 3
        | {"sdr": [-2, -1], "sdr-warm": [0, 0.5], "sdr-eased": [0.2, 0.8]}
        | {"path-following": [-0.1, -1], "path-following-warm": [0, 0.1], "path-following-eased": [0.1, 0.6]},
        "num_elements",
        SIZES,
    )
    return claims.judge(fig2, fig3)


def test_a_claim_can_differ_by_reading(by_reading):
    assert cells(by_reading, "1a") == cells(by_reading, "3") == ["holds"] * 3
    assert cells(by_reading, "1b") == ["holds in part", "fails †", "fails"]
    assert cells(by_reading, "4") == ["holds", "fails †", "fails"]
    assert cells(by_reading, "5") == ["fails", "holds †", "holds"]  # plain SDR catches up, but never pulls ahead
    assert claims.overview(by_reading).verdict[4] == claims.DEPENDS
    assert claims.summary(by_reading).startswith(
        "Claims 1a, 2 and 3 hold under every reading that we tried; claims 1b, 4 and 5 depend on how the benchmarks"
    )
    assert "with our reconstructions of them, none of the three readings" in claims.summary(by_reading)


def test_a_verdict_that_rests_on_a_head_start_says_so(by_reading):
    assert claims.markdown(by_reading).endswith(claims.HEAD_START_NOTE)
    assert ["weak evidence" in line for line in claims.findings(by_reading, "1b").splitlines()] == [False, True, False]
    assert "†" not in claims.markdown(claims.judge(made_up({RZF: 0, "path-following": 1, "sdr-warm": 0.5}), None))


def test_the_findings_name_the_points_that_decide_and_the_yardstick_that_flips(by_reading):
    assert "are below plain path-following at 0 dBm, and above it at 10 and 20 dBm" in claims.findings(by_reading, "1b")
    flips = by_reading.query("part == '3'").set_index("reading")["flips at"]
    np.testing.assert_allclose(flips[["plain", "warm", "eased"]], [0, 0.5, 0.8], atol=1e-9)


@pytest.mark.parametrize(("yardstick_db", "expected"), [(0.31, "holds"), (0.29, "fails")])
def test_close_and_alike_share_one_yardstick(yardstick_db, expected):
    metrics = pd.concat(
        made_up({RZF: lead}).assign(metric=metric).iloc[:, [0, 1, 2, 5, 3, 4]]
        for metric, lead in [("direct", 0), ("rate", 0.3), ("sinr", -0.3)]
    )
    judged = claims.judge(made_up({RZF: 0, "sdr": 0.3}), None, metrics, yardstick_db=yardstick_db)
    assert claims.overview(judged).verdict[[3, 6]].tolist() == [expected] * 2
    assert claims.markdown(judged).count(f"*(our test: within {yardstick_db} dB)*") == 2


@pytest.mark.parametrize("slope", [1.0, 0.4])
def test_decibels_are_of_power_at_any_snr(slope):
    judged = claims.judge(made_up({MRT: -2, RZF: 0}, points=[-30.0, -20.0], slope=slope), None)
    assert judged.query("part == '2'").dB.item() == pytest.approx(2)
    assert cells(judged, "2")[0] == "holds (without ZF)"  # though the lead is under 0.001 bit/s/Hz


def test_decibels_match_a_real_change_of_power():
    scenario, quiet = irs.Scenario(4, 8, 4), {"jobs": 1, "progress": False}
    fig2 = irs.sweep(scenario, RZF, 10, power_dbm=[-30, -25, -20, -15], **quiet)
    louder = irs.sweep(scenario, RZF, 10, power_dbm=[-24.5, -19.5], **quiet).eval("power_dbm = power_dbm - 0.5")
    table = comparisons.with_power_db(pd.concat([fig2, louder.assign(method="louder")]), fig2)
    assert comparisons.differences(table, RZF).gain_db.mean() == pytest.approx(0.5, abs=0.03)


def test_one_reading_does_not_speak_for_another_that_is_unresolved():
    judged = claims.judge(made_up({RZF: 0, "sdr": NOISY, "sdr-warm": 0}), None)
    assert claims.overview(judged).verdict[3] == "unresolved"


def test_a_verdict_names_what_did_not_run():
    judged = claims.judge(made_up({MRT: -1, RZF: 0, "sdr": 0}), None)
    assert cells(judged, "3") == ["holds (without ZF)", "ZF and warm SDR did not run", "ZF and eased SDR did not run"]
    assert not judged.comparison.str.match("ZF|.* ZF").any()
    assert "under every reading that ran; claims 1a and 1b could not be judged" in claims.summary(judged)


@pytest.mark.parametrize("leads_db", [{"joint": 0}, {MRT: -1, RZF: 0, "sdr": 1, "path-following": -1}])
def test_one_draw_at_one_point_decides_nothing(leads_db):
    fig2, fig3 = made_up(leads_db, points=[0.0], draws=1), made_up(leads_db, "num_elements", [20], draws=1)
    judged = claims.judge(fig2, fig3)
    assert set(claims.overview(judged).verdict) <= {"unresolved", "not run"}
    texts = [words(judged) for words in (claims.markdown, claims.summary, claims.findings, claims.folded_details)]
    assert "too close to call" not in texts[0]
    assert "nan" not in " ".join([*texts, claims.ceiling(fig2, fig2.assign(method="upper-bound").head(1))])


def test_time_is_judged_on_its_own_draws_and_iterations_are_our_question():
    timing = made_up({RZF: 0, "sdr": 0, "sdr-warm": 0}, "num_elements", SIZES, draws=3)
    timing["seconds"] = timing.method.map({RZF: 1, "sdr": 20, "sdr-warm": 5})
    iterations = pd.concat(
        made_up({RZF: lead}, points=[30.0]).assign(iterations=count).iloc[:, [0, 1, 2, 5, 3, 4]]
        for count, lead in [(5, 0), (20, 2)]
    )
    judged = claims.judge(None, None, None, iterations, timing)
    assert claims.markdown(judged).splitlines()[2:] == [
        "| 8. Algorithm 1 costs far less than the benchmarks *(our test: 10 times as fast)* | Sec. III-D | "
        "holds (without plain path-following): 20 times | fails (without warm path-following): 5 times | "
        "eased SDR and eased path-following did not run | 3 |"
    ]
    assert claims.findings(judged, "7").startswith("- **Our question: fails")


def test_a_verdict_on_time_gives_the_factors_of_both_benchmarks_at_every_size():
    timing = made_up({RZF: 0, "sdr": 0, "path-following": 0}, "num_elements", SIZES)
    timing["seconds"] = timing.method.map({RZF: 1, "sdr": 0.5, "path-following": 0.2}) * timing.num_elements
    timing.loc[timing.method == RZF, "seconds"] = 1.0
    assert cells(claims.judge(None, None, timing=timing), "8")[0] == "holds in part: 4 to 60 times"


@pytest.mark.parametrize(("bound_db", "decides"), [(0.695, True), (1.495, False)])
def test_the_bound_speaks_for_every_benchmark(bound_db, decides):
    text = claims.ceiling(made_up({ZF: 0, RZF: 0}), made_up({"upper-bound": [0.2, bound_db, 0.2]}))
    assert f"{bound_db + 0.005:.2f} dB at the far end" in text
    assert ("cannot decide" not in text) == decides


def test_what_carries_over_to_another_setting(by_reading):
    other = claims.judge(made_up({MRT: -1, ZF: 0, RZF: 0, "sdr": 0, "sdr-eased": 3}), None)
    assert claims.carried_over(by_reading, other) == (
        'The verdicts on claim 2 carry over. Claim 3 goes from "holds" to "fails" under the eased reading.'
    )


@pytest.mark.parametrize(
    ("before_db", "after_db", "expected"),
    [
        (-1, [-1, NOISY, -1], "For claim 2, these draws cannot tell whether anything changes."),
        (-1, NOISY, "For claim 2, these draws cannot tell whether anything changes."),
        (NOISY, NOISY, "For claim 2, these draws cannot tell whether anything changes."),
        ([-1, -1, 1], [1, NOISY, 1], "For claim 2, these draws cannot tell whether anything changes."),
        (-1, [1, NOISY, 1], 'Claim 2 goes from "holds" to "fails where resolved".'),
        ([1, NOISY, 1], -1, 'Claim 2 goes from "fails where resolved" to "holds".'),
    ],
)
def test_too_few_draws_are_no_change_of_verdict(before_db, after_db, expected):
    before, after = (claims.judge(made_up({MRT: lead, ZF: 0, RZF: 0}), None) for lead in (before_db, after_db))
    assert claims.carried_over(before, after) == expected


def test_a_level_point_does_not_count_against_a_claim():
    table = made_up({RZF: 0, "path-following": 1})
    level = (table.method == "path-following") & (table.power_dbm == 0)
    # The interval ends 0.0004 bit/s/Hz above zero: too little for a lead, and yet not below.
    table.loc[level, "min_rate"] = table.min_rate[:4].to_numpy() + 0.018 + np.array([0.01, -0.01, 0.01, -0.01])
    judged = claims.judge(table, None, readings=["plain"])
    assert "level with plain path-following at 0 dBm" in claims.findings(judged, "1b")
    assert claims.verdicts(judged, "plain").iloc[1] == "fails (without MRT and ZF)"
    assert judged.query("part == '1b'").against.item() == 2


def test_the_textbook_reading_is_judged_first_if_it_ran_and_alone_if_asked():
    table = made_up({MRT: 0, ZF: 0, RZF: 0, "path-following-textbook": -1, "path-following-eased": 1})
    assert cells(claims.judge(table, None), "1b") == [
        "holds",
        "plain path-following did not run",
        "warm path-following did not run",
    ]
    two = claims.judge(table, None, readings=["textbook", "eased"])
    assert (cells(two, "1b"), "†" in claims.markdown(two)) == (["holds", "fails", "4 |"], False)


def test_the_converged_benchmarks_are_judged_and_a_users_method_is_ignored():
    table = made_up({MRT: -1, ZF: 0, RZF: 0, "sdr-converged": 3, "path-following-converged": -2, "mine": 9})
    judged = claims.judge(table, None, readings=claims.readings_in(table))
    assert claims.verdicts(judged, "converged").tolist()[1:] == ["holds", "holds", "fails"]
    assert claims.markdown(judged).startswith("| the paper says | where | converged | draws |")
    assert "converged" in set(claims.judge(table, None).reading)
    pd.testing.assert_frame_equal(judged, claims.judge(table[table.method != "mine"], None, readings=["converged"]))
    assert claims.readings_in(table[table.method == "mine"]) == ["textbook"]


def test_what_a_reader_sees_names_the_benchmarks_and_needs_no_glossary(by_reading):
    bound = claims.ceiling(made_up({RZF: 0}), made_up({"upper-bound": 2}))
    text = " ".join([claims.markdown(by_reading), claims.findings(by_reading), bound])
    assert not [word for word in ["[12]", "[17]", "yardstick", "resolved"] if word in text]


def made_up_updates(shares):
    """A table of `phase_updates` with these `shares` at the three powers in iteration 2, and no rise in the others."""
    rows = [
        {"method": method, "power_dbm": power, "iteration": iteration, "trial": trial, "share_raised": 0.0}
        | ({"share_raised": share + 0.01 * (-1) ** trial} if iteration == 2 else {})
        for method in VARIANTS
        for power, share in zip(POWERS, shares, strict=True)
        for iteration in (1, 2, 3)
        for trial in range(4)
    ]
    return pd.DataFrame(rows)


@pytest.mark.parametrize(
    ("shares", "expected"),
    [
        ([0.9, 0.8, 0.7], "holds"),
        ([0.9, 0.5, 0.1], "holds only at low power"),
        ([0.1, 0.5, 0.9], "holds in part"),
        ([0.9, 0.5, 0.5], "too close to call"),
        ([0.4, 0.3, 0.1], "fails"),
    ],
)
def test_claim_7_is_judged_against_power(shares, expected):
    assert cells(claims.judge(None, None, updates=made_up_updates(shares)), "7") == [expected] * 3


def test_claim_7_is_in_the_papers_words_beside_our_kinder_test():
    table = claims.markdown(claims.judge(None, None, updates=made_up_updates([0.9, 0.8, 0.7])))
    assert "probably raises all users' rates *(our test: over 50% of them)*" in table


def test_old_copies_still_find_our_question_under_7():
    iterations = pd.concat(made_up({RZF: 0}).assign(iterations=count).iloc[:, [0, 1, 2, 5, 3, 4]] for count in (5, 20))
    judged = claims.judge(None, None, iterations=iterations, updates=made_up_updates([0.4, 0.3, 0.1]))
    assert claims.overview(judged).verdict.to_dict() == {7: "holds"}
    assert cells(judged, "7") == ["fails"] * 3
    ours, theirs = claims.findings(judged, "7").splitlines()
    assert ours.startswith("- **Our question: holds")
    assert theirs.startswith("- **Claim 7: fails")


@pytest.fixture(scope="module")
def phase_updates():
    """The function of that name in notebook 14."""
    (set_up,) = [source.partition("run = Run")[0] for source in sources("14") if "run = Run" in source]
    (experiment,) = [source for source in sources("14") if source.startswith("def phase_updates")]
    namespace = {}
    exec(set_up + ast.unparse(ast.parse(experiment).body[0]), namespace)
    return namespace["phase_updates"]


@pytest.mark.parametrize("power_dbm", [-25, -15, 30])
def test_phase_updates_agree_with_a_loop_over_the_small_file(phase_updates, power_dbm):
    scenario = irs.Scenario(4, 20, 3)
    table = phase_updates(scenario, RZF, power_dbm, trials=8, seed=3)
    released = released_phase_updates(scenario, [RZF], [power_dbm], trials=8, seed=3, iterations=3)
    assert released.share_raised.tolist() == table.share_raised.tolist()
    channels = scenario.draw(8, 3)
    links = channels.normalised(power_dbm, scenario.noise_dbm)
    after_one = irs.solve(channels, RZF, power_dbm, seed=3, iterations=1).reflection
    for trial, (H, G, D, phi) in enumerate(zip(links.bs_irs, links.irs_ue, links.direct, after_one, strict=True)):
        for iteration in (2, 3):
            W = paper.rzf(paper.effective(H, G, D, phi))
            before = paper.sinr(paper.effective(H, G, D, phi), W)
            d, c = paper.gains(H, G, D, W)
            alpha = paper.weakness(d)
            phi = paper.align(d, c, paper.select(c, alpha, paper.count(alpha, len(G))))
            after = paper.sinr(paper.effective(H, G, D, phi), W)
            row = released[(released.trial == trial) & (released.iteration == iteration)]
            assert row.share_raised.item() == np.mean(after > before)
            signal = abs(np.diag(paper.effective(H, G, D, phi).conj().T @ W)) ** 2
            assert row.interference_over_noise.item() == pytest.approx(np.mean(signal / after - 1))


def test_a_lone_users_first_phase_update_always_raises_its_rate(phase_updates):
    table = phase_updates(irs.Scenario(4, 20, 1), MRT, 30, trials=10, seed=0).query("iteration == 1")
    assert table.share_raised.tolist() == [1] * 10  # by the triangle inequality


def test_the_readme_repeats_the_computed_verdicts(phase_updates):
    fig2, fig3, metrics, cost = (
        irs.load_results(paths.DATA / f"{name}.csv")[0] for name in ["fig2", "fig3", "metrics", "cost"]
    )
    powers_dbm, trials = [-30, *fig2.power_dbm.unique()], fig2.trial.nunique()
    updates = pd.concat(phase_updates(irs.Scenario(), name, dbm, trials, 0) for name in VARIANTS for dbm in powers_dbm)
    judged = claims.judge(fig2, fig3, metrics, timing=cost, readings=["textbook", "eased"], updates=updates)
    table = claims.markdown(judged)
    assert table in (paths.ROOT / "README.md").read_text(encoding="utf-8"), f"the README should say:\n{table}"
