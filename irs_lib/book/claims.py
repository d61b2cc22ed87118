"""The paper's claims, each judged where the paper makes it, under each reading of its benchmarks."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from irs_lib.book.evidence import FAR_LESS as FAR_LESS
from irs_lib.book.evidence import RESOLUTION, Comparison, Rule, differences, listed, weigh, with_power_db
from irs_lib.book.evidence import verdict as verdict
from irs_lib.book.readings import BASELINES, BENCHMARKS, MRT, NAMES, READINGS, RZF, ZF, readings_of
from irs_lib.book.readings import VARIANTS as VARIANTS
from irs_lib.model.checks import one_of
from irs_lib.study.statistics import summarise

CLAIMS = {
    1: "All three variants beat No-IRS, Random and [17]",
    2: "ZF and RZF beat MRT",
    3: "ZF and RZF come close to [12]",
    4: "The method grows faster with N than [17]",
    5: "[12] pulls ahead of it as N grows",
    6: "The three measures of a user's weakness perform alike",
    7: "Nothing: it is we who ask whether five iterations suffice",
    8: "It costs far less than the benchmarks",
}
# The rows of the table of verdicts, and their places in the paper. Claim 1 is split: only its end needs a benchmark.
PARTS = {
    "1a": ("All three variants beat No-IRS and Random", "Fig. 2"),
    "1b": ("All three variants beat [17]", "Fig. 2"),
    "2": (CLAIMS[2], "Fig. 2"),
    "3": (CLAIMS[3], "Fig. 2"),
    "4": (CLAIMS[4], "Fig. 3"),
    "5": (CLAIMS[5], "Fig. 3"),
    "6": (CLAIMS[6], "Sec. III-A"),
    "8": (CLAIMS[8], "Sec. III-D"),
}
OUR_QUESTION = "7"
YARDSTICK_DB = 1.0  # of transmit power, for "close", "alike" and "suffice"
CLOSE, ALIKE, SDR = float(np.log2(10**0.1)), 0.05, ["sdr", "sdr-warm"]  # for programs written against release 1.0
DEPENDS = "depends on the reading"
MAY_BECOME = {  # with more draws
    "holds where resolved": {"holds", "holds in part"},
    "fails where resolved": {"fails", "holds in part"},
    "unresolved": {"holds", "holds in part", "fails"},
}
# The claims about who leads a benchmark, which one that starts from Algorithm 1's answer cannot test fairly.
HEAD_START = ["1b", "4", "5"]
HEAD_START_NOTE = (
    "† Weak evidence: a warm benchmark starts from Algorithm 1's answer with RZF, and cannot end below it. "
    "So claim 1b cannot hold there, and the head start tilts claims 4 and 5."
)


def judge(
    fig2: pd.DataFrame | None,
    fig3: pd.DataFrame | None,
    metrics: pd.DataFrame | None = None,
    iterations: pd.DataFrame | None = None,
    timing: pd.DataFrame | None = None,
    yardstick_db: float = YARDSTICK_DB,
    readings: Sequence[str] | None = None,
) -> pd.DataFrame:
    """A row a comparison and reading: its least favourable point, the paired difference there, and a verdict.

    A claim whose table is not given is left out. A method that is not in its table is named in `did not run`.
    `readings` are those to judge: by default plain, warm and eased, and the textbook one if it ran.
    """
    if readings is None:
        ran = [name for table in (fig2, fig3, timing) if table is not None for name in table.method.unique()]
        readings = readings_of([*ran, *(BENCHMARKS[reading][0] for reading in READINGS)])
    pairs = {reading: BENCHMARKS[one_of("reading", reading, BENCHMARKS)] for reading in readings}
    sweeps: list[tuple[Callable, pd.DataFrame | None]] = [
        (partial(_of_fig2, pairs), fig2),
        (partial(_of_fig3, pairs), fig3),
        (_of_metrics, metrics),
        (_of_iterations, iterations),
        (partial(_of_timing, pairs), timing),
    ]
    rows = [
        row
        for compare, table in sweeps
        if table is not None
        for comparison in compare(with_power_db(table, fig2))
        for row in weigh(comparison, yardstick_db)
    ]
    if not rows:
        raise ValueError("there is nothing to judge: every table is None")
    return pd.DataFrame(rows).sort_values("part", kind="stable", ignore_index=True)


def judge_claims(
    fig2: pd.DataFrame, fig3: pd.DataFrame, metrics: pd.DataFrame, iterations: pd.DataFrame, timing: pd.DataFrame
) -> pd.DataFrame:
    """`judge`, with all five tables."""
    return judge(fig2, fig3, metrics, iterations, timing)


def overview(judged: pd.DataFrame) -> pd.DataFrame:
    """`judge` reduced to a row a claim: the counts of points, a verdict for each reading, and one for them all."""
    totals = judged.groupby("claim")[["for", "against", "points"]].sum()
    totals.insert(0, "the paper says", totals.index.map(CLAIMS))
    claims = [rows for _, rows in judged.groupby("claim")]
    by_reading = {reading: [_cell(rows, reading) for rows in claims] for reading in _judged_readings(judged)}
    return totals.assign(**by_reading, verdict=[_overall(rows) for rows in claims])


def details(judged: pd.DataFrame) -> pd.DataFrame:
    """`judge` with its numbers as text. Differences are in bit/s/Hz, or in decades of time for claim 8."""
    rows = judged[judged.draws > 0]
    counts = rows[["for", "against", "points"]].to_numpy()
    columns = {
        "difference [95% interval]": [
            f"{row.difference:+.3f}" + f" [{row.low:+.3f}, {row.high:+.3f}]" * (draws > 1)
            for row, draws in zip(rows.itertuples(), rows.draws, strict=True)
        ],
        "dB of power": [f"{each:+.2f}" if abs(each) < 100 else "" for each in rows.dB],
        "for / against / points": [" / ".join(map(str, row)) for row in counts],
        "verdict": rows.verdict,
    }
    return rows[["claim", "comparison", "least favourable point"]].assign(**columns).set_index("claim")


def markdown(judged: pd.DataFrame) -> str:
    """The table of verdicts: a row a claim of the paper's, and a column a reading of the benchmarks."""
    readings = _judged_readings(judged)
    lines = [["the paper says", "where", *readings, "draws"]]
    for part, rows in _of_the_paper(judged):
        claim, place = PARTS[part]
        cells = [_cell(rows, reading) + " †" * _has_head_start(rows, reading) for reading in readings]
        lines.append([f"{part}. {claim}", place, *cells, str(rows.draws.max() or "")])
    table = _markdown_table(lines)
    return f"{table}\n\n{HEAD_START_NOTE}" if "†" in table else table


def verdicts(judged: pd.DataFrame, reading: str) -> pd.Series:
    """One column of `markdown`, by claim."""
    return pd.Series({f"{part}. {PARTS[part][0]}": _cell(rows, reading) for part, rows in _of_the_paper(judged)})


def folded_details(judged: pd.DataFrame) -> str:
    """The rules and `details`, as Markdown that stays collapsed until the reader opens it."""
    table = details(judged).drop(columns="verdict").reset_index().astype(str)
    rules = (
        "Differences are paired, draw by draw. A point is *for* a claim if the whole 95% interval of its mean lies in "
        "the claimed range, and *against* if none of it does; the intervals are not corrected for the number of "
        f"points. A lead must exceed {RESOLUTION:g} bit/s/Hz, the accuracy of the solvers; where the interval "
        "cannot tell which side leads, the two are *level*, and the point counts neither way. A difference in dB of "
        "power is that of the SINRs in dB, divided by the slope of Algorithm 1's SINR against power in Fig. 2. Each "
        "row is a comparison at its least favourable point, in bit/s/Hz"
    )
    rules += ", or in decades of time for claim 8." if (judged.claim == 8).any() else "."
    body = _markdown_table([list(table.columns), *table.to_numpy().tolist()])
    return f"<details><summary>The rules in full, and every comparison</summary>\n\n{rules}\n\n{body}\n\n</details>"


def summary(judged: pd.DataFrame) -> str:
    """One sentence on what holds under every reading, and what depends on the reading."""
    parts = _of_the_paper(judged)
    overall = {part: _overall(rows) for part, rows in parts}
    incomplete = any((rows.points == 0).any() for part, rows in parts if overall[part] != "not run")
    endings = {
        "holds": f"hold{{s}} under every reading that {'ran' if incomplete else 'we tried'}",
        "holds where resolved": "hold{s} wherever the draws can tell",
        "holds in part": "hold{s} in part",
        "fails": "fail{s}",
        "fails where resolved": "fail{s} wherever the draws can tell",
        DEPENDS: "depend{s} on how the benchmarks are run, which the paper does not say",
        "unresolved": "remain{s} unresolved",
        "not run": "could not be judged",
    }
    clauses = []
    for word, ending in endings.items():
        if names := [part for part in overall if overall[part] == word]:
            clauses.append(f"{_claims(names)} {ending.format(s='s' * (len(names) == 1))}")
    opposed = judged[(judged.against > 0) & (judged.part != OUR_QUESTION)]
    if DEPENDS in overall.values() and set(opposed.reading) >= set(_judged_readings(judged)) == set(READINGS):
        clauses.append("with our reconstructions of them, none of the three readings bears out every claim at once")
    return _sentence("; ".join(clauses))


def findings(judged: pd.DataFrame, *parts: str) -> str:
    """What decides the verdicts on these `parts`, such as "1b", as a Markdown list with the flipping yardsticks."""
    lines = []
    for part, rows in judged[judged.part.isin(parts or judged.part)].groupby("part"):
        name = "Our question" if part == OUR_QUESTION else f"Claim {part}"
        for reading in rows.reading.unique():
            those = rows[rows.reading == reading]
            found = _sentence("; ".join(filter(None, those.finding.unique())))
            flips = those["flips at"].dropna()
            if len(flips) and part == "8":
                found += f" Any factor up to {np.floor(10 * flips.min()) / 10:g} would pass."
            elif len(flips):
                found += f" The draws support it for any yardstick from {np.ceil(100 * flips.max()) / 100:.2f} dB up."
            if _has_head_start(those, reading):
                found += " That is weak evidence, since this benchmark starts from Algorithm 1's answer."
            lines.append(f"- **{', '.join(filter(None, [name, reading]))}: {_cell(those, reading)}.** {found}".strip())
    return "\n".join(lines)


def ceiling(fig2: pd.DataFrame, bound: pd.DataFrame, yardstick_db: float = YARDSTICK_DB) -> str:
    """What the curve "upper-bound" of `bound`, on Fig. 2's points, says about claim 3 for any benchmark at all."""
    table = pd.concat([fig2[fig2.method.isin([ZF, RZF])], bound[bound.method == "upper-bound"]], join="inner")
    behind = differences(with_power_db(table, fig2), "upper-bound")
    if behind.empty:
        return "The bound could not be compared with ZF or RZF, because one side did not run."
    rates, power = (summarise(behind, value, ["method", "power_dbm"]) for value in ("gain", "gain_db"))
    limit_db, names = np.ceil(-100 * power.low.min()) / 100, listed([NAMES[name] for name in behind.method.unique()])
    text = (
        f"At no power of Fig. 2 can any method lead {names} by more than {-rates['mean'].min():.2f} bit/s/Hz, or "
        f"{-power['mean'].min():.2f} dB, in the mean of these draws."
    )
    if np.isnan(limit_db):
        return text
    text += (
        f" So for any yardstick from {limit_db:.2f} dB up, which allows for the 95% interval, claim 3 holds against "
        "**every possible benchmark**."
    )
    if limit_db <= yardstick_db:
        return text
    return f"{text} Our yardstick of {yardstick_db:g} dB is stricter, so there the bound alone cannot decide."


def carried_over(paper: pd.DataFrame, other: pd.DataFrame) -> str:
    """Which verdicts of `paper` recur in `other`, a `judge` of another set-up, under the readings that both ran.

    A verdict has changed only if more draws could not bring the two together.
    """
    same, undecided, changed = [], [], []
    for part, rows in _of_the_paper(other):
        before = paper[paper.part == part]
        pairs = {
            reading: (_verdict(before, reading), _verdict(rows, reading))
            for reading in rows.reading.unique()
            if len(before) and "not run" not in (_verdict(before, reading), _verdict(rows, reading))
        }
        moves = [
            f'from "{old}" to "{new}"' + f" under the {reading} reading" * bool(reading)
            for reading, (old, new) in pairs.items()
            if MAY_BECOME.get(old, {old}).isdisjoint(MAY_BECOME.get(new, {new}))
        ]
        if moves:
            changed.append(f"Claim {part} goes {listed(moves)}.")
        elif any(word in MAY_BECOME for pair in pairs.values() for word in pair):
            undecided.append(part)
        elif pairs:
            same.append(part)
    sentences = [f"The verdicts on {_claims(same)} carry over."] * bool(same) + changed
    sentences += [f"For {_claims(undecided)}, these draws cannot tell whether anything changes."] * bool(undecided)
    return " ".join(sentences) or "No claim was judged in both."


def _of_fig2(pairs: dict[str, list[str]], table: pd.DataFrame) -> Iterator[Comparison]:
    for baseline in BASELINES:
        yield _versus("1a", "", "above", table, VARIANTS, baseline, "power_dbm")
    yield _versus("2", "", "above", table, [ZF, RZF], MRT, "power_dbm")
    for reading, (sdr, following) in pairs.items():
        yield _versus("1b", reading, "above", table, VARIANTS, following, "power_dbm")
        yield _versus("3", reading, "close", table, [ZF, RZF], sdr, "power_dbm")


def _of_fig3(pairs: dict[str, list[str]], table: pd.DataFrame) -> Iterator[Comparison]:
    for reading, (sdr, following) in pairs.items():
        yield _growth(_versus("4", reading, "above", table, VARIANTS, following, "num_elements"))
        gap = _versus("5", reading, "below", table, VARIANTS, sdr, "num_elements")
        paired = gap.differences
        last = paired[paired.num_elements == paired.num_elements.max()]
        yield replace(gap, differences=last)
        if last.empty:
            continue
        behind = summarise(last, "gain", ["method"]).query("high < 0").method
        if len(behind):  # a benchmark that is only catching up has no lead that could grow
            yield _growth(replace(gap, differences=paired[paired.method.isin(behind)]))


def _of_metrics(table: pd.DataFrame) -> Iterator[Comparison]:
    paired = differences(table[table.method.isin(VARIANTS)], "direct", "metric")
    for metric, words in [("rate", "with the rate as measure"), ("sinr", "with the SINR as measure")]:
        rows = paired[paired.metric == metric]
        yield Comparison("6", "", "alike", rows, "the paper's choice", "power_dbm", _absent(table, VARIANTS), words)


def _of_iterations(table: pd.DataFrame) -> Iterator[Comparison]:
    longest = max(table.iterations.max(), 5)
    paired = differences(table[table.method.isin(VARIANTS)], longest, "iterations")
    rows, absent = paired[paired.iterations == 5], _absent(table, VARIANTS)
    yield Comparison("7", "", "close", rows, f"their rate after {longest}", "power_dbm", absent, "after 5 iterations")


def _of_timing(pairs: dict[str, list[str]], table: pd.DataFrame) -> Iterator[Comparison]:
    speeds = table.assign(min_rate=-np.log10(table.seconds), power_db=np.nan)
    for reading, pair in pairs.items():
        for benchmark in pair:
            yield _versus("8", reading, "faster", speeds, [RZF], benchmark, "num_elements")


def _versus(
    claim: str, reading: str, rule: Rule, table: pd.DataFrame, variants: list[str], other: str, across: str
) -> Comparison:
    paired = differences(table[table.method.isin([*variants, other])], other)
    return Comparison(claim, reading, rule, paired, NAMES[other], across, _absent(table, [*variants, other]))


def _growth(lead: Comparison) -> Comparison:
    """How much a lead grows from the smallest surface to the largest, draw by draw."""
    paired = lead.differences.rename(columns={"gain": "lead", "gain_db": "lead_db"})
    smallest, largest = paired.num_elements.min(), paired.num_elements.max()
    grown = differences(paired, smallest, "num_elements", ("lead", "lead_db"))
    return replace(lead, differences=grown[grown.num_elements == largest], change=f"from N = {smallest} to {largest}")


def _absent(table: pd.DataFrame, methods: list[str]) -> list[str]:
    ran = set(table.method.unique())
    return [NAMES[name] for name in methods if name not in ran]


def _judged_readings(judged: pd.DataFrame) -> list[str]:
    return [reading for reading in BENCHMARKS if (judged.reading == reading).any()] or READINGS


def _of_the_paper(judged: pd.DataFrame) -> list[tuple[str, pd.DataFrame]]:
    return [(str(part), rows) for part, rows in judged.groupby("part") if part in PARTS]


def _verdict(rows: pd.DataFrame, reading: str) -> str:
    """The verdict of one claim's rows under a reading; rows that need no benchmark count under each."""
    return _word(rows[rows.reading.isin(["", reading])])


def _word(rows: pd.DataFrame) -> str:
    """The rows' `verdict`. While some points are open, "fails" may yet become "holds in part", and says so."""
    word = verdict(rows["for"].sum(), rows.against.sum(), rows.points.sum())
    return "fails where resolved" if word == "fails" and rows.against.sum() < rows.points.sum() else word


def _cell(rows: pd.DataFrame, reading: str) -> str:
    """`_verdict`, naming whatever did not run."""
    word = _verdict(rows, reading)
    absent = listed(list(dict.fromkeys(sum(rows.loc[rows.reading.isin(["", reading]), "did not run"], ()))))
    return word if not absent else f"{absent} did not run" if word == "not run" else f"{word} (without {absent})"


def _has_head_start(rows: pd.DataFrame, reading: str) -> bool:
    """Whether a verdict on one claim's rows owes something to a benchmark that started from Algorithm 1's answer."""
    decided = rows[(rows.reading == reading) & (rows["for"] + rows.against > 0)]
    return reading == "warm" and bool(decided.part.isin(HEAD_START).any())


def _overall(rows: pd.DataFrame) -> str:
    """One verdict for all the readings that ran. A reading that decides nothing may yet disagree with the rest."""
    words = {_verdict(rows, reading) for reading in rows.reading[rows.points > 0].unique() if reading}
    decided = {word.removesuffix(" where resolved") for word in words} - {"unresolved"}
    return DEPENDS if len(decided) > 1 else "unresolved" if "unresolved" in words else _word(rows)


def _markdown_table(lines: list[list[str]]) -> str:
    return "\n".join(f"| {' | '.join(line)} |" for line in [lines[0], ["---"] * len(lines[0]), *lines[1:]])


def _claims(parts: list[str]) -> str:
    return f"claim{'s' * (len(parts) > 1)} {listed(parts)}"


def _sentence(text: str) -> str:
    return text and f"{text[0].upper()}{text[1:]}."
