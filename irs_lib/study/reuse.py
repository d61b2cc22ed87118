"""Taking curves from stored studies, one method and point at a time."""

import itertools
import json
import math
from collections import Counter
from pathlib import Path
from typing import Any

import numpy as np

from irs_lib.study.cell import OUTCOMES, SCENARIO_FIELDS, SOLVE_SETTINGS
from irs_lib.study.keys import why_not_kept
from irs_lib.study.results import holds_results, load_results, stored_settings
from irs_lib.study.sweep import Study


def take_stored(study: Study, outcomes: np.ndarray, tables: list[Path]) -> Counter[tuple[str, str]]:
    """Fill `outcomes` `[cells, trials, 3]` from the stored `tables`; count the draws by file name and method.

    A cell takes the first draws of the earliest table that holds it under the same settings, and any further draws
    from later tables. Times compare only within one run, so only the very same timed study is taken.
    """
    refused = {method.name for method in study.methods if why_not_kept(method)}
    wanted = [None if name in refused else identity for name, identity in _identities(study.settings())]
    taken: Counter[tuple[str, str]] = Counter()
    for path in filter(holds_results, tables):
        settings = stored_settings(path)
        held = {identity: row for row, (_, identity) in enumerate(_identities(settings))}
        draws = min(study.trials, settings["trials"])
        found = [index for index, each in enumerate(wanted) if each in held and np.isnan(outcomes[index, draws - 1, 0])]
        if not found or (study.timed and (list(held), settings["trials"]) != (wanted, study.trials)):
            continue
        table = load_results(path)[0].reindex(columns=OUTCOMES, fill_value=0)
        values = table.to_numpy(float).reshape(-1, settings["trials"], len(OUTCOMES))
        for index in found:
            lacking = np.flatnonzero(np.isnan(outcomes[index, :draws, 0]))
            outcomes[index, lacking] = values[held[str(wanted[index])], lacking]
            taken[path.name, study.cells[index][0]["method"]] += len(lacking)
    return taken


def _identities(settings: dict[str, Any]) -> list[tuple[str, str]]:
    """For each cell of a study, in order: its method's name, and all that its draws depend on, as text.

    It reads `Study.settings()` alone, since a stored study's functions may be gone. A value counts the same whether
    it came as an axis, or as a field or an option.
    """
    axes, limits, cells = settings["axes"], settings["max_elements"], []
    for values, method in itertools.product(itertools.product(*axes.values()), settings["methods"]):
        point = dict(zip(axes, values, strict=True))
        options = {name: point.pop(name) for name in axes if name not in SOLVE_SETTINGS + SCENARIO_FIELDS}
        where = {"phase_bits": "Infinity", "estimation_nmse": 0} | settings["source"] | point
        if where.get("num_elements", _given_elements(where)) <= float(limits.get(method["name"], math.inf)):
            what = method | {"options": method["options"] | options}
            text = json.dumps([where, what, settings["seed"], settings["timed"]], sort_keys=True)
            cells.append((method["name"], repr(json.loads(text, parse_float=_number))))
    return cells


def _given_elements(source: dict[str, Any]) -> int:
    return int(source["channels"].split("N=")[1].split(",")[0]) if "channels" in source else 0


def _number(text: str) -> float:
    """30.0 and 30 are the same setting."""
    return int(value) if (value := float(text)).is_integer() else value
