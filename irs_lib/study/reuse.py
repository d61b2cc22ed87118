"""Taking curves from stored studies, one method and point at a time."""

import warnings
from collections import Counter
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from irs_lib.model.checks import whole_number
from irs_lib.study.case import NUM_OUTCOMES, SCORE
from irs_lib.study.grid import grid
from irs_lib.study.keys import result_key, why_not_kept
from irs_lib.study.results import holds_results, load_results, stored_settings
from irs_lib.study.sweep import Study
from irs_lib.study.tasks import Label

__all__: list[str] = []


class Contents(NamedTuple):
    """What a study's settings say that its table holds: the label and the key of each case, and their draws."""

    labels: list[Label]
    keys: list[str]
    trials: int


def take_stored(
    study: Study, outcomes: np.ndarray, tables: list[Path], report: Callable[[str], None] = warnings.warn
) -> Counter[tuple[str, str]]:
    """Fill `outcomes` `[cases, trials, 3]` from the stored `tables`; count the draws by file name and method.

    A case takes the first draws of the earliest table that holds it under the same settings, and any further draws
    from later tables. Times compare only within one run, so only the very same timed study is taken. A table that
    looks like ours but cannot be trusted is skipped, and `report` is given its name and the cause.
    """
    names = [case.method.name for _, case in study.cases]
    refused = {method.name for method in study.methods if why_not_kept(method)}
    wanted = {index: key for index, key in enumerate(study.result_keys()) if names[index] not in refused}

    taken: Counter[tuple[str, str]] = Counter()
    for path in tables:
        try:
            offered = _offered(path, study, wanted, outcomes) if holds_results(path) else {}
        except (OSError, ValueError) as error:
            report(f"Skipped {path.parent.name}/{path.name}: {error}")
            continue
        for index, stored in offered.items():
            lacking = np.flatnonzero(np.isnan(outcomes[index, : len(stored), SCORE]))
            outcomes[index, lacking] = stored[lacking]
            taken[path.name, names[index]] += len(lacking)
    return taken


def _offered(path: Path, study: Study, wanted: dict[int, str], outcomes: np.ndarray) -> dict[int, np.ndarray]:
    """By index, the stored `[draws, 3]` of each case that the table can add to. It is read only if there is one."""
    settings = stored_settings(path)
    try:
        contents = _contents(settings, study)
    except (LookupError, TypeError, AttributeError, ValueError):
        raise ValueError("it was saved with settings other than a Study.settings().") from None
    if study.timed and (contents.keys != study.result_keys() or contents.trials != study.trials):
        return {}
    if study.timed and len(wanted) < len(study.cases):  # the other times would come from another run
        return {}

    places = {key: place for place, key in enumerate(contents.keys)}
    last_draw = min(study.trials, contents.trials) - 1
    useful = [index for index, key in wanted.items() if key in places and np.isnan(outcomes[index, last_draw, SCORE])]
    if not useful:
        return {}
    stored = _read_outcomes(path, contents, study)
    return {index: stored[places[wanted[index]]] for index in useful}


def _contents(settings: dict[str, Any], study: Study) -> Contents:
    """The cases of a stored study, in the order of its rows."""
    # The settings of given channels have no N. Their keys match only if they are the study's own, so its N will do.
    num_elements = settings["source"].get("num_elements", study.source.num_elements)
    method_names = [method["name"] for method in settings["methods"]]
    labels = []
    keys = []
    for name, point in grid(settings["axes"], method_names, num_elements, settings["max_elements"]):
        labels.append({"method": name, "num_elements": num_elements} | point)
        keys.append(result_key(settings, name, point))
    return Contents(labels, keys, whole_number("trials", settings["trials"]))


def _read_outcomes(path: Path, contents: Contents, study: Study) -> np.ndarray:
    """The stored outcomes `[cases, trials, 3]`, after checking that the table is what its settings describe."""
    table, _ = load_results(path)
    expected_columns = {*contents.labels[0], "trial", study.score_column, "failed_solves"}
    if study.timed:
        expected_columns.add("seconds")
    if odd_columns := expected_columns ^ set(table):
        raise ValueError(f"its columns differ from those that its settings describe: {', '.join(sorted(odd_columns))}.")
    if not _in_order(table, contents.labels, study.trial_ids(contents.trials)):
        raise ValueError("its rows are not those that its settings describe; it may have been filtered or sorted.")

    outcomes = table.reindex(columns=[study.score_column, "failed_solves", "seconds"], fill_value=0).to_numpy()
    if not _are_valid(outcomes, study.score_column):
        raise ValueError("some of its results are not finite numbers.")
    return outcomes.reshape(len(contents.labels), contents.trials, NUM_OUTCOMES)


def _are_valid(outcomes: np.ndarray, score_column: str) -> bool:
    if outcomes.dtype.kind not in "if":
        return False
    valid = np.isfinite(outcomes)
    if score_column == "least_power_dbm":
        valid[:, SCORE] |= outcomes[:, SCORE] == np.inf  # a target that is out of reach
    return bool(valid.all())


def _in_order(table: pd.DataFrame, labels: list[Label], trial_ids: np.ndarray) -> bool:
    """Whether the rows are all the draws of the first label, then those of the second, and so on."""
    if not np.array_equal(table.trial, np.tile(trial_ids, len(labels))):
        return False
    for name in labels[0]:
        values = table[name].to_numpy().reshape(len(labels), len(trial_ids))
        if (values != values[:, :1]).any():
            return False
        if [_as_text(value) for value in values[:, 0]] != [_as_text(label[name]) for label in labels]:
            return False
    return True


def _as_text(value: object) -> str:
    """The same text for a label from either file: JSON has 30 and "Infinity" where the table has 30.0 and inf."""
    try:
        return str(float(str(value)))
    except ValueError:
        return str(value)
