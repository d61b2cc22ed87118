"""What the points of one comparison show, in words. `points` is always a table from `evidence._points`."""

from collections.abc import Sequence

import pandas as pd

from irs_lib.book.comparisons import Comparison
from irs_lib.book.readings import NAMES, VARIANTS

__all__: list[str] = []

MOST_DB = 100  # a larger difference in dB comes from a rate of zero, and means nothing


def listed(words: Sequence[str]) -> str:
    """The words as "a, b and c"."""
    if len(words) < 2:
        return "".join(words)
    return f"{', '.join(words[:-1])} and {words[-1]}"


def sentence(clause: str) -> str:
    """The clause with a capital and a full stop."""
    return f"{clause[0].upper()}{clause[1:]}." if clause else ""


def places(across: str, values: Sequence[float], axis: Sequence[float] = ()) -> str:
    """Powers or sizes in words, such as "0 and 10 dBm". Three or more neighbours on the `axis` become a range."""
    texts = [f"{value:g}".replace("-", "−") for value in values]
    text = f"{texts[0]} to {texts[-1]}" if _is_range(values, axis) else listed(texts)
    return f"{text} dBm" if across == "power_dbm" else f"N = {text}"


def factors(log_ratios: pd.Series) -> str:
    """The range of these log₁₀ of ratios, such as "6.6 to 51 times"."""
    ratios = log_ratios.map(lambda log_ratio: float(f"{10**log_ratio:.2g}"))
    return f"{_range(ratios, ',g')} times"


def heading(comparison: Comparison, points: pd.DataFrame) -> str:
    """What is subtracted from what, such as "ZF, RZF − MRT"."""
    text = f"{', '.join(_variants(points))} − {comparison.against}"
    return f"{text}, {comparison.change}" if comparison.change else text


def finding(comparison: Comparison, points: pd.DataFrame) -> str:
    """What the points show, as a clause. Their variants have the same outcome at each power or size."""
    if comparison.rule == "faster":
        return _speed(comparison, points)
    if comparison.rule in ("close", "alike"):
        return _widest_gap(comparison, points)
    if points.draws.min() < 2:
        return f"one draw is too few to judge {_subject(points)} against {comparison.against}"
    if comparison.rule == "likely":
        return _share_raised(comparison, points)
    if comparison.change:
        return _growth(comparison, points)
    return _lead(comparison, points)


def _lead(comparison: Comparison, points: pd.DataFrame) -> str:
    subject = _subject(points, "is", "are")
    where = _where_by_outcome(comparison.across, points)
    first_side, *other_sides = where
    first_clause = f"{first_side} {comparison.against} {where[first_side]}"
    if not other_sides and first_side in ("above", "below"):
        return f"{subject} {_amount(points)} {first_clause}"
    other_clauses = [f"{side} it {where[side]}" for side in other_sides]
    return f"{subject} {_joined([first_clause, *other_clauses])}"


def _growth(comparison: Comparison, points: pd.DataFrame) -> str:
    side = points.outcome.iloc[0]
    if side == "above":
        movement = f"{_subject(points, 'gains', 'gain')} {_amount(points)} more than"
    elif side == "below":
        movement = f"{_subject(points, 'gains', 'gain')} {_amount(points)} less than"
    else:
        movement = f"{_subject(points, 'keeps', 'keep')} pace with"
    return f"{comparison.change}, {movement} {comparison.against}"


def _widest_gap(comparison: Comparison, points: pd.DataFrame) -> str:
    worst = points.loc[[points.margin.idxmin()]]
    side = "below" if worst.db.item() < 0 else "above"
    place = places(comparison.across, worst[comparison.across].tolist())
    gap = f"{_subject(points, 'is', 'are')} {_amount(worst)} {side} {comparison.against}"
    clause = f"{gap} in the worst case, which is at {place}"
    return f"{comparison.change}, {clause}" if comparison.change else clause


def _speed(comparison: Comparison, points: pd.DataFrame) -> str:
    sizes = points[comparison.across].unique().tolist()
    where = _where(comparison.across, sizes, sizes)
    speed = f"{factors(points['mean'])} as fast as {comparison.against}"
    return f"Algorithm 1 with {_subject(points)} runs {speed} {where}"


def _share_raised(comparison: Comparison, points: pd.DataFrame) -> str:
    shares = {"for": "more than half", "against": "less than half", "undecided": "about half"}
    where = _where_by_outcome(comparison.across, points)
    clauses = [f"{shares[outcome]} {place}" for outcome, place in where.items()]
    return f"with {_subject(points)}, the share of users whose rate rises is {_joined(clauses)}"


def _variants(points: pd.DataFrame) -> list[str]:
    return [NAMES[name] for name in points.method.unique()]


def _subject(points: pd.DataFrame, singular_verb: str = "", plural_verb: str = "") -> str:
    """The variants in words, followed by the form of a verb that agrees with them."""
    names = _variants(points)
    subject = "all three variants" if len(names) == len(VARIANTS) else listed(names)
    verb = singular_verb if len(names) == 1 else plural_verb
    return f"{subject} {verb}".strip()


def _where_by_outcome(across: str, points: pd.DataFrame) -> dict[str, str]:
    """For each outcome, where on the axis it occurs."""
    axis = points[across].unique().tolist()
    where = {}
    for outcome, rows in points.groupby("outcome", sort=False):
        where[str(outcome)] = _where(across, rows[across].unique().tolist(), axis)
    return where


def _where(across: str, values: Sequence[float], axis: Sequence[float]) -> str:
    preposition = "from" if _is_range(values, axis) else "at"
    return f"{preposition} {places(across, values, axis)}"


def _is_range(values: Sequence[float], axis: Sequence[float]) -> bool:
    between = [each for each in axis if values[0] <= each <= values[-1]]
    return len(values) > 2 and list(values) == between


def _joined(clauses: Sequence[str]) -> str:
    """Like `listed`, but with a comma before the last clause, since clauses may hold an "and" of their own."""
    if len(clauses) == 1:
        return clauses[0]
    return f"{', '.join(clauses[:-1])}, and {clauses[-1]}"


def _amount(points: pd.DataFrame) -> str:
    """The size of the differences, as a rate and as transmit power."""
    rate = f"{_range(points['mean'].abs(), '.2f')} bit/s/Hz"
    power_db = points.db.abs()
    return f"{rate} ({_range(power_db, '.2f')} dB)" if power_db.max() < MOST_DB else rate


def _range(values: pd.Series, number_format: str) -> str:
    least = format(values.min(), number_format)
    most = format(values.max(), number_format)
    return least if least == most else f"{least} to {most}"
