"""The rows of `claims.judge` as a reader sees them: a table of verdicts, and the numbers behind each."""

import numpy as np
import pandas as pd

from irs_lib.book.comparisons import OUR_QUESTION, PARTS, PHASE_UPDATE, claim_number
from irs_lib.book.readings import READINGS
from irs_lib.book.sentences import factors, listed, sentence
from irs_lib.methods.table import GROUPS

__all__: list[str] = []

# The claims about who leads a benchmark. One that starts from Algorithm 1's answer cannot test them fairly.
HEAD_START = ["1b", "4", "5"]
HEAD_START_NOTE = (
    "† This is weak evidence. A warm benchmark starts from Algorithm 1's answer with RZF, and cannot end below it. "
    "So claim 1b cannot hold there, and the head start also affects claims 4 and 5."
)


def markdown(judged: pd.DataFrame) -> str:
    """The table of verdicts, with a row for each claim and a column for each reading of the benchmarks.

    A claim "holds" if every point supports it. If some point contradicts it, it "holds in part" or "fails", as other
    points do or do not support it. Otherwise it is "too close to call".
    """
    readings = judged_readings(judged)
    lines = [["the paper says", "where", *readings, "draws"]]
    for part, rows in claims_of_the_paper(judged):
        test = rows["our test"].iloc[0]
        claim = f"{_statement(part)} *(our test: {test})*" if test else _statement(part)
        cells = [_cell(rows, reading) for reading in readings]
        place_in_paper = PARTS[part][1]
        draws = rows.draws.max()
        lines.append([claim, place_in_paper, *cells, str(draws) if draws else ""])
    table = markdown_table(lines)
    return f"{table}\n\n{HEAD_START_NOTE}" if "†" in table else table


def verdicts(judged: pd.DataFrame, reading: str) -> pd.Series:
    """The verdicts of one column of `markdown`, by claim."""
    return pd.Series({_statement(part): _plain_verdict(rows, reading) for part, rows in claims_of_the_paper(judged)})


def findings(judged: pd.DataFrame, *parts: str) -> str:
    """The numbers behind the verdicts on these claims, such as "1b", or on all of them, as a Markdown list."""
    lines = []
    for part, rows in judged.groupby("part"):
        if parts and part not in parts and claim_number(part) not in parts:
            continue
        name = "Our question" if part == OUR_QUESTION else f"Claim {claim_number(part)}"
        for reading, those in rows.groupby("reading", sort=False):
            title = f"{name}, {reading} reading" if reading else name
            texts = [f"- **{title}: {_plain_verdict(those, reading)}.**"]
            texts += [sentence(clause) for clause in those.finding.unique()]
            texts.append(_limit_in_words(part, those))
            if _has_head_start(those, reading):
                texts.append("That is weak evidence, since this benchmark starts from Algorithm 1's answer.")
            lines.append(" ".join(text for text in texts if text))
    return "\n".join(lines)


def judged_readings(judged: pd.DataFrame) -> list[str]:
    """The readings that get a column."""
    return [reading for reading in GROUPS if (judged.reading == reading).any()] or READINGS


def claims_of_the_paper(judged: pd.DataFrame) -> list[tuple[str, pd.DataFrame]]:
    """The key and the rows of each claim that was judged, without `OUR_QUESTION`."""
    return [(str(part), rows) for part, rows in judged.groupby("part") if part in PARTS]


def under_reading(rows: pd.DataFrame, reading: str) -> pd.DataFrame:
    """The rows that count under a reading: its own, and those that involve no benchmark."""
    return rows[rows.reading.isin(["", reading])]


def naming_absent(word: str, rows: pd.DataFrame) -> str:
    """A verdict on these rows, with the names of any methods that it needs and that did not run."""
    names = [name for absent in rows["did not run"] for name in absent]
    absent = listed(list(dict.fromkeys(names)))
    if not absent:
        return word
    if rows.points.sum() == 0:
        return f"{absent} did not run"
    return f"{word} (without {absent})"


def markdown_table(lines: list[list[str]]) -> str:
    """A Markdown table whose header is the first of the `lines`."""
    header, *body = lines
    rule = ["---"] * len(header)
    return "\n".join(f"| {' | '.join(line)} |" for line in [header, rule, *body])


def _statement(part: str) -> str:
    return f"{claim_number(part)}. {PARTS[part][0]}"


def _cell(rows: pd.DataFrame, reading: str) -> str:
    """The verdict, with its mark if it is weak evidence, and with the measured factors if it is about time."""
    verdict = _plain_verdict(rows, reading)
    timed = rows[(rows.part == "8") & (rows.reading == reading) & (rows.draws > 0)]
    if len(timed):
        return f"{verdict}: {factors(pd.concat([timed.difference, timed['largest difference']]))}"
    return f"{verdict} †" if _has_head_start(rows, reading) else verdict


def _plain_verdict(rows: pd.DataFrame, reading: str) -> str:
    """The verdict on one claim's rows under a reading."""
    rows = under_reading(rows, reading)
    supporting = rows["for"].sum()
    opposing = rows.against.sum()
    points = rows.points.sum()
    if points == 0:
        word = "not run"
    elif opposing and supporting:
        word = _partial_verdict(rows)
    elif opposing:
        word = "fails"
    elif supporting == points:
        word = "holds"
    elif rows.draws[rows.points > 0].min() < 2:
        word = "too little data to judge"
    else:
        word = "too close to call"
    return naming_absent(word, rows)


def _partial_verdict(rows: pd.DataFrame) -> str:
    """The words for a claim that holds in part. Claim 7 is judged against power, so its words say where."""
    holds_at_lowest_power = rows["flips at"].notna().all()
    if (rows.part == PHASE_UPDATE).all() and holds_at_lowest_power:
        return "holds only at low power"
    return "holds in part"


def _limit_in_words(part: str, rows: pd.DataFrame) -> str:
    """The column `flips at` as a sentence, rounded so that it stays true."""
    limits = rows["flips at"].dropna()
    if limits.empty or part == PHASE_UPDATE:
        return ""
    if part == "8":
        factor = np.floor(10 * limits.min()) / 10
        return f"Allowing for the 95% intervals, it is at least {factor:g} times as fast."
    gap_db = np.ceil(100 * limits.max()) / 100
    if gap_db == 0:
        return ""
    return f"Allowing for the 95% intervals, the gap is at most {gap_db:.2f} dB."


def _has_head_start(rows: pd.DataFrame, reading: str) -> bool:
    """Whether the verdict on one claim's rows owes something to a benchmark that started from Algorithm 1's answer."""
    if reading != "warm":
        return False
    decided = rows[(rows.reading == reading) & (rows["for"] + rows.against > 0)]
    return bool(decided.part.isin(HEAD_START).any())
