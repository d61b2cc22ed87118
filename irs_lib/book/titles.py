"""The words of a title or a caption. They are read from what the figure shows, so the two cannot disagree."""

import re
from collections.abc import Collection, Sequence
from dataclasses import asdict
from typing import Any

from irs_lib.book import setups
from irs_lib.book.catalogue import PAPER_ITERATIONS
from irs_lib.book.labels import axis_label, typeset
from irs_lib.book.readings import BENCHMARKS, VARIANTS
from irs_lib.model.checks import one_of
from irs_lib.model.objectives import LeastPower, SumRate
from irs_lib.model.scenario import FIELD_CHECKS, Scenario
from irs_lib.study.case import Case
from irs_lib.study.sweep import Study

__all__ = ["caption"]

Shown = Scenario | Study | Sequence[Scenario | Study]

# By symbol: the quantity that it stands for, and how a title states it.
SYMBOLS = {
    "M": ("num_antennas", "M = {}"),
    "K": ("num_users", "K = {}"),
    "N": ("num_elements", "N = {}"),
    "P": ("power_dbm", "P = {} dBm"),
    "V": ("iterations", "V = {}"),
}
# A title states these whenever they are set, since a reader would otherwise assume the paper's ideal case.
ALWAYS_STATED = {
    "sinr_db": "SINR {} dB",
    "phase_bits": "{}-bit phases",
    "estimation_nmse": "NMSE {}",
    "weights": "weights {}",
}
MAX_CAPTION_LENGTH = 46  # characters in a line, so that it fits one column with the signs for italics


def caption(shown: Study | Sequence[Study], stating: str = "M K N P") -> str:
    """A `note` for `plots.column_figure`: what is fixed, the number of draws, and what is not as in the paper."""
    studies = [shown] if isinstance(shown, Study) else shown
    draws = min(study.trials for study in studies)
    lines = [""]
    for part in [*statements(shown, stating.split()), f"{draws} draws" if draws > 1 else "one draw"]:
        if len(lines[-1] + part) > MAX_CAPTION_LENGTH:
            lines.append("")
        lines[-1] += f"{part}, "
    text = "\n".join(line.strip() for line in lines).removesuffix(",")
    text = re.sub(r"\b(\w) =", r"$\1$ =", text)  # symbols are in italics
    return "\n".join([text, *_departures(shown, stating.split())])


def statements(shown: Shown, symbols: Collection[str]) -> list[str]:
    """Words such as "N = 32" for each of the `symbols` that has one value throughout, and for `ALWAYS_STATED`."""
    fixed = fixed_values(shown)
    patterns = dict(SYMBOLS[one_of("symbol", symbol, SYMBOLS)] for symbol in symbols)
    patterns |= {name: pattern for name, pattern in ALWAYS_STATED.items() if name in fixed}
    return [pattern.format(typeset(fixed[name])) for name, pattern in patterns.items() if name in fixed]


def setup_words(shown: Shown, setup: str, symbols: Collection[str] = (), ignored: Collection[str] = ()) -> str:
    """`setups.describe`, without the fields that vary, that the `symbols` already state, or that are `ignored`."""
    scenario = _first_scenario(shown)
    return setups.describe(scenario, setup, [*_unsaid(shown, symbols), *ignored]) if scenario else ""


def fixed_values(shown: Shown) -> dict[str, Any]:
    """By name, each quantity that has one value wherever it occurs in what is `shown`."""
    values: dict[str, set] = {}
    for part in _parts(shown):
        for name, value in _values_of(part).items():
            values.setdefault(name, set()).add(value)
    fixed = {name: found.pop() for name, found in values.items() if len(found) == 1}
    for name in ("phase_bits", "estimation_nmse", "weights"):
        if not fixed.get(name):  # continuous phases, perfect knowledge and a plain sum go without saying
            fixed.pop(name, None)
    return fixed


def _departures(shown: Shown, symbols: Collection[str]) -> list[str]:
    """Lines for print: the nearest set-up unless that is the paper's, and every fixed field that differs from it."""
    scenario = _first_scenario(shown)
    if not scenario:
        return []
    nearest, changes = setups.nearest_setup(scenario, ignored=_unsaid(shown, symbols))
    lines = [] if nearest == "paper" else [f"Set-up: {nearest}"]
    if changes.pop("correlated", False):
        lines.append("Correlated fading")
    return lines + [f"{axis_label(name)}: {typeset(value)}" for name, value in changes.items()]


def _first_scenario(shown: Shown) -> Scenario | None:
    first = _parts(shown)[0]
    source = first.source if isinstance(first, Case) else first
    return source if isinstance(source, Scenario) else None


def _unsaid(shown: Shown, symbols: Collection[str]) -> list[str]:
    """The fields that vary, or that the `symbols` already state."""
    varying = FIELD_CHECKS.keys() - fixed_values(shown).keys()
    return [*varying, *(SYMBOLS[symbol][0] for symbol in symbols)]


def _parts(shown: Shown) -> list[Scenario | Case]:
    if isinstance(shown, Scenario):
        return [shown]
    if isinstance(shown, Study):
        return [case for _, case in shown.cases]
    if not isinstance(shown, list | tuple):
        raise TypeError(f"a title is of a Study, a Scenario or a list of those, got {type(shown).__name__}")
    return [part for each in shown for part in _parts(each)]


def _values_of(part: Scenario | Case) -> dict[str, Any]:
    if isinstance(part, Scenario):
        return asdict(part)
    if isinstance(part.source, Scenario):
        values = asdict(part.source)
    else:
        values = {name: getattr(part.source, name) for name in setups.SYMBOLS}
    values |= {"phase_bits": part.phase_bits, "estimation_nmse": part.estimation_nmse}
    if isinstance(part.objective, LeastPower):
        (values["sinr_db"],) = part.objective.sinr_db
    else:
        values["power_dbm"] = part.power_dbm
    if isinstance(part.objective, SumRate):
        values["weights"] = part.objective.weights
    if part.method.name in VARIANTS:
        values["iterations"] = part.method.options.get("iterations") or PAPER_ITERATIONS
    elif part.method.name in BENCHMARKS["textbook"]:
        values["iterations"] = part.method.all_options()["rounds"]
    elif isinstance(part.method.all_options().get("V"), int):  # as in a copy of paper.py
        values["iterations"] = part.method.all_options()["V"]
    return values
