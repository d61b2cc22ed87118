"""The names that `book/claims.py` had in releases 1.0 to 1.2. They keep the verdicts' words of those releases."""

import math

import pandas as pd

from irs_lib.book.claims import judge
from irs_lib.book.comparisons import OUR_QUESTION, PARTS, PHASE_UPDATE
from irs_lib.book.evidence import RESOLUTION, verdict
from irs_lib.book.readings import READINGS
from irs_lib.book.sentences import MOST_DB, listed, sentence
from irs_lib.book.verdict_tables import (
    claims_of_the_paper,
    judged_readings,
    markdown_table,
    naming_absent,
    under_reading,
)

__all__ = [
    "ALIKE",
    "CLAIMS",
    "CLOSE",
    "DEPENDS",
    "MAY_BECOME",
    "SDR",
    "carried_over",
    "details",
    "folded_details",
    "judge_claims",
    "overview",
    "summary",
]

CLAIMS = {
    1: "All three variants beat No-IRS, Random and path-following",
    2: PARTS["2"][0],
    3: PARTS["3"][0],
    4: PARTS["4"][0],
    5: PARTS["5"][0],
    6: PARTS["6"][0],
    7: "Nothing: it is we who ask whether five iterations suffice",
    8: PARTS["8"][0],
}
CLOSE = math.log2(10**0.1)  # bit/s/Hz
ALIKE = 0.05  # bit/s/Hz
SDR = ["sdr", "sdr-warm"]
DEPENDS = "depends on the reading"
MAY_BECOME = {  # with more draws
    "holds where resolved": {"holds", "holds in part"},
    "fails where resolved": {"fails", "holds in part"},
    "unresolved": {"holds", "holds in part", "fails"},
}


def judge_claims(
    fig2: pd.DataFrame, fig3: pd.DataFrame, metrics: pd.DataFrame, iterations: pd.DataFrame, timing: pd.DataFrame
) -> pd.DataFrame:
    """`judge`, with five tables."""
    return judge(fig2, fig3, metrics, iterations, timing)


def overview(judged: pd.DataFrame) -> pd.DataFrame:
    """`judge` reduced to a row for each of the `CLAIMS`: its counts, a verdict for each reading, and one for all."""
    judged = _without_phase_update(judged)
    table = judged.groupby("claim")[["for", "against", "points"]].sum()
    table.insert(0, "the paper says", table.index.map(CLAIMS))
    claims = [rows for _, rows in judged.groupby("claim")]
    for reading in judged_readings(judged):
        counted = [under_reading(rows, reading) for rows in claims]
        table[reading] = [naming_absent(_word(rows), rows) for rows in counted]
    table["verdict"] = [_word_for_all_readings(rows) for rows in claims]
    return table


def details(judged: pd.DataFrame) -> pd.DataFrame:
    """`judge` with its numbers as text. Differences are in bit/s/Hz, or in decades of time for claim 8."""
    rows = _without_phase_update(judged[judged.draws > 0])
    intervals = []
    for row in rows.itertuples():
        text = f"{row.difference:+.3f}"
        if row.draws > 1:
            text += f" [{row.low:+.3f}, {row.high:+.3f}]"
        intervals.append(text)
    counts = rows[["for", "against", "points"]].to_numpy()
    columns = {
        "difference [95% interval]": intervals,
        "dB of power": [f"{each:+.2f}" if abs(each) < MOST_DB else "" for each in rows.dB],
        "for / against / points": [" / ".join(map(str, row)) for row in counts],
        "verdict": rows.verdict,
    }
    return rows[["claim", "comparison", "least favourable point"]].assign(**columns).set_index("claim")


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
    body = markdown_table([list(table.columns), *table.to_numpy().tolist()])
    return f"<details><summary>The rules in full, and every comparison</summary>\n\n{rules}\n\n{body}\n\n</details>"


def summary(judged: pd.DataFrame) -> str:
    """One sentence on what holds under every reading, and what depends on the reading."""
    judged = _without_phase_update(judged)
    claims = claims_of_the_paper(judged)
    overall = {part: _word_for_all_readings(rows) for part, rows in claims}
    incomplete = any((rows.points == 0).any() for part, rows in claims if overall[part] != "not run")
    which_readings = "ran" if incomplete else "we tried"
    endings = {  # {s} makes the verb agree with one claim
        "holds": "hold{s} under every reading that " + which_readings,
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
        parts = [part for part in overall if overall[part] == word]
        if parts:
            clauses.append(f"{_claims(parts)} {ending.format(s='s' if len(parts) == 1 else '')}")

    opposed = judged[(judged.against > 0) & (judged.part != OUR_QUESTION)]
    judged_all_three = set(judged_readings(judged)) == set(READINGS)
    each_is_opposed = set(opposed.reading) >= set(READINGS)
    if DEPENDS in overall.values() and judged_all_three and each_is_opposed:
        clauses.append("with our reconstructions of them, none of the three readings bears out every claim at once")
    return sentence("; ".join(clauses))


def carried_over(paper: pd.DataFrame, other: pd.DataFrame) -> str:
    """Which verdicts of `paper` recur in `other`, a `judge` of another set-up, under the readings that both ran.

    A verdict has changed only if more draws could not bring the two together.
    """
    same = []
    undecided = []
    sentences = []
    for part, rows in claims_of_the_paper(_without_phase_update(other)):
        words = []
        moves = []
        for reading in rows.reading.unique():
            old = _word(under_reading(paper[paper.part == part], reading))
            new = _word(under_reading(rows, reading))
            if "not run" in (old, new):
                continue
            words += [old, new]
            if MAY_BECOME.get(old, {old}).isdisjoint(MAY_BECOME.get(new, {new})):
                move = f'from "{old}" to "{new}"'
                moves.append(f"{move} under the {reading} reading" if reading else move)
        if moves:
            sentences.append(f"Claim {part} goes {listed(moves)}.")
        elif any(word in MAY_BECOME for word in words):
            undecided.append(part)
        elif words:
            same.append(part)
    if same:
        sentences.insert(0, f"The verdicts on {_claims(same)} carry over.")
    if undecided:
        sentences.append(f"For {_claims(undecided)}, these draws cannot tell whether anything changes.")
    return " ".join(sentences) or "No claim was judged in both."


def _without_phase_update(judged: pd.DataFrame) -> pd.DataFrame:
    """In these releases, 7 was the question about five iterations."""
    return judged[judged.part != PHASE_UPDATE]


def _word(rows: pd.DataFrame) -> str:
    """The rows' `verdict`. While some points are undecided, "fails" may yet become "holds in part", and says so."""
    opposing = rows.against.sum()
    points = rows.points.sum()
    word = verdict(rows["for"].sum(), opposing, points)
    return "fails where resolved" if word == "fails" and opposing < points else word


def _word_for_all_readings(rows: pd.DataFrame) -> str:
    """One verdict for all the readings that ran. A reading that decides nothing may yet disagree with the rest."""
    readings = [reading for reading in rows.reading[rows.points > 0].unique() if reading]
    words = {_word(under_reading(rows, reading)) for reading in readings}
    decided = {word.removesuffix(" where resolved") for word in words} - {"unresolved"}
    if len(decided) > 1:
        return DEPENDS
    if "unresolved" in words:
        return "unresolved"
    return _word(rows)


def _claims(parts: list[str]) -> str:
    noun = "claims" if len(parts) > 1 else "claim"
    return f"{noun} {listed(parts)}"
