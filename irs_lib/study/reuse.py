"""Taking curves from stored studies, one method and point at a time."""

import itertools
import json
import math
import warnings
from collections import Counter
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from irs_lib.model.channels import Channels
from irs_lib.model.checks import whole_number
from irs_lib.study.cell import OUTCOMES, SCENARIO_FIELDS, SOLVE_SETTINGS
from irs_lib.study.keys import why_not_kept
from irs_lib.study.results import holds_results, load_results, stored_settings
from irs_lib.study.sweep import Study


def take_stored(
    study: Study, outcomes: np.ndarray, tables: list[Path], report: Callable[[str], None] = warnings.warn
) -> Counter[tuple[str, str]]:
    """Fill `outcomes` `[cells, trials, 3]` from the stored `tables`; count the draws by file name and method.

    A cell takes the first draws of the earliest table that holds it under the same settings, and any further draws
    from later tables. Times compare only within one run, so only the very same timed study is taken. A table that
    looks like ours but cannot be trusted is skipped, and `report` is given its name and the cause.
    """
    refused = {method.name for method in study.methods if why_not_kept(method)}
    wanted = [None if label["method"] in refused else identity for label, identity in _identities(study.settings())]
    taken: Counter[tuple[str, str]] = Counter()
    for path in tables:
        try:
            offered = _offered(path, study, wanted, outcomes) if holds_results(path) else {}
        except (OSError, ValueError) as error:
            report(f"Skipped {path.parent.name}/{path.name}: {error}")
            continue
        for index, values in offered.items():
            lacking = np.flatnonzero(np.isnan(outcomes[index, : len(values), 0]))
            outcomes[index, lacking] = values[lacking]
            taken[path.name, study.cells[index][0]["method"]] += len(lacking)
    return taken


def _offered(path: Path, study: Study, wanted: list[str | None], outcomes: np.ndarray) -> dict[int, np.ndarray]:
    """By index, the stored `[draws, 3]` of each cell that the table can add to. It is read only if there is one."""
    settings = stored_settings(path)
    try:
        cells, trials = _identities(settings), whole_number("trials", settings["trials"])
    except (LookupError, TypeError, AttributeError, ValueError):
        raise ValueError("it was saved with settings other than a Study.settings().") from None
    held, draws = {identity: row for row, (_, identity) in enumerate(cells)}, min(study.trials, trials)
    found = [index for index, each in enumerate(wanted) if each in held and np.isnan(outcomes[index, draws - 1, 0])]
    if not found or (study.timed and (list(held), trials) != (wanted, study.trials)):
        return {}
    table, labels = load_results(path)[0], [label for label, _ in cells]
    columns = {*labels[0], "trial", *OUTCOMES} - (set() if study.timed else {"seconds"})
    if odd := columns ^ set(table):
        raise ValueError(f"its columns differ from those that its settings describe: {', '.join(sorted(odd))}.")
    trial_ids = study.source.trial_ids[:trials] if isinstance(study.source, Channels) else range(trials)
    if not _in_order(table, labels, trial_ids):
        raise ValueError("its rows are not those that its settings describe; it may have been filtered or sorted.")
    values = table.reindex(columns=OUTCOMES, fill_value=0).to_numpy()
    if values.dtype.kind not in "if" or not np.isfinite(values).all():
        raise ValueError("some of its results are not finite numbers.")
    return {index: values.reshape(len(cells), trials, -1)[held[str(wanted[index])]] for index in found}


def _in_order(table: pd.DataFrame, labels: list[dict[str, Any]], trial_ids: np.ndarray | range) -> bool:
    """Whether the rows are all the draws of the first label, then those of the second, and so on."""
    if len(table) != len(labels) * len(trial_ids):
        return False
    grids = {name: table[name].to_numpy().reshape(len(labels), -1) for name in [*labels[0], "trial"]}
    return (grids.pop("trial") == trial_ids).all() and all(
        (grid == grid[:, :1]).all() and [*map(_spelled, grid[:, 0])] == [_spelled(label[name]) for label in labels]
        for name, grid in grids.items()
    )


def _identities(settings: dict[str, Any]) -> list[tuple[dict[str, Any], str]]:
    """For each cell of a study, in order: the labels of its rows, and all that its draws depend on, as text.

    It reads `Study.settings()` alone, since a stored study's functions may be gone. A value counts the same whether
    it came as an axis, or as a field or an option.
    """
    axes, limits, cells = settings["axes"], settings["max_elements"], []
    for values, method in itertools.product(itertools.product(*axes.values()), settings["methods"]):
        point = dict(zip(axes, values, strict=True))
        options = {name: point.pop(name) for name in axes if name not in SOLVE_SETTINGS + SCENARIO_FIELDS}
        where = {"phase_bits": "Infinity", "estimation_nmse": 0} | settings["source"] | point
        label = {"method": method["name"], "num_elements": where.get("num_elements", _given_elements(where))}
        if label["num_elements"] <= float(limits.get(method["name"], math.inf)):
            what = method | {"options": method["options"] | options}
            text = json.dumps([where, what, settings["seed"], settings["timed"]], sort_keys=True)
            cells.append((label | point | options, repr(json.loads(text, parse_float=_number))))
    return cells


def _spelled(value: object) -> str:
    """The same text for a label from either file: JSON has 30 and "Infinity" where the table has 30.0 and inf."""
    try:
        return str(float(str(value)))
    except ValueError:
        return str(value)


def _given_elements(source: dict[str, Any]) -> int:
    return int(source["channels"].split("N=")[1].split(",")[0]) if "channels" in source else 0


def _number(text: str) -> float:
    """30.0 and 30 are the same setting."""
    return int(value) if (value := float(text)).is_integer() else value
