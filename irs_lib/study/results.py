"""Stored results: a CSV file with a row a draw, and beside it a JSON file that says how they were made."""

import hashlib
import io
import json
import os
import platform
import random
import time
from contextlib import suppress
from importlib.metadata import version
from pathlib import Path
from typing import Any

import pandas as pd

from irs_lib.files.atomic import replacing
from irs_lib.study.curves import named_curves
from irs_lib.study.keys import as_json
from irs_lib.study.statistics import SCORE_COLUMNS

__all__ = ["load_results", "save_results"]

FORMAT = "irs-results"
# In version 2, another score takes the place of min_rate. A table of min-rates is version 1, which every release reads.
FORMAT_VERSIONS = (1, 2)
FIRST_COLUMNS = (b"method,power_dbm,num_elements,", b"method,sinr_db,num_elements,")
PACKAGES = ["irs-lib", "numpy", "scipy", "cvxpy", "clarabel"]
MAX_WRITES = 20


def save_results(path: str | Path, table: pd.DataFrame, settings: dict[str, Any]) -> None:
    """Write a sweep's table to `path` (`.csv`), and its `Study.settings()` beside it (`.json`).

    Older results there are replaced. A `.json` file of any other kind is never overwritten.
    """
    text = table.to_csv(index=False, lineterminator="\n")
    has_other_score = "min_rate" not in table and any(name in table for name in SCORE_COLUMNS)
    record = {
        "format": FORMAT,
        "format_version": 2 if has_other_score else 1,
        "settings": settings,
        "packages": {"python": platform.python_version()} | {name: version(name) for name in PACKAGES},
        "machine": f"{platform.system()} {platform.machine()}, {os.cpu_count()} cores",
        "csv_sha256": _digest(text),
    }
    # Only the looks of the user's own methods are saved. The library's curves take theirs from the library.
    library_looks = {name: curve.look() for name, curve in named_curves().items()}
    own_looks = {name: look for name, look in table.attrs.get("looks", {}).items() if look != library_looks.get(name)}
    if own_looks:
        record["looks"] = json.loads(as_json(own_looks))
    _write_pair(path, text, record)


def copy_results(source: str | Path, target: str | Path) -> None:
    """Copy both files, after checking that they belong together."""
    text, record = _read_pair(source)
    _write_pair(target, text, record)


def load_results(path: str | Path) -> tuple[pd.DataFrame, dict[str, Any]]:
    """The table, and the JSON record with its `settings`, `packages` and `machine`."""
    text, record = _read_pair(path)
    # Only a blank is missing, as in the axis of a joined table. A method or an option's value may be called "nan".
    table = pd.read_csv(io.StringIO(text), dtype={"method": str}, keep_default_na=False, na_values=[""])
    # Python converts the floats again: pandas 2 can miss the last digit, and pandas 3.1 deprecates its exact option.
    float_columns = list(table.select_dtypes(float))
    if float_columns:
        table[float_columns] = pd.read_csv(io.StringIO(text), usecols=float_columns, dtype=object).astype(float)
    table.attrs["looks"] = record.get("looks", {})
    objective = _objective_in(record.get("settings"))
    if objective.get("score") == "sum_rate":
        table.attrs["weighted"] = bool(objective.get("weights"))
    return table, record


def stored_settings(path: Path) -> dict[str, Any]:
    """The settings beside the CSV file at `path`. The table is read only after a save that did not finish."""
    _, json_path = _paths(path)
    record = _read_record(json_path)
    if "next" in record:  # it describes two tables, and only the CSV file can tell which one is there
        _, record = _read_pair(path)
    return record.get("settings", {})


def holds_results(path: Path) -> bool:
    """Whether the CSV file at `path` looks like ours, by the record beside it or by its first columns."""
    _, json_path = _paths(path)
    if json_path.exists() and _describes_results(json_path):
        return True
    with path.open("rb") as stream:
        return stream.read(200).startswith(FIRST_COLUMNS)


def _objective_in(settings: Any) -> dict[str, Any]:
    """What the settings say of the objective, if anything. A user may have saved anything as settings."""
    objective = settings.get("objective") if isinstance(settings, dict) else None
    return objective if isinstance(objective, dict) else {}


def _paths(path: str | Path) -> tuple[Path, Path]:
    path = Path(path).expanduser()
    if path.suffix.lower() != ".csv":
        raise ValueError(f"the path of results must end in .csv, got {path}")
    return path, path.with_suffix(".json")


def _write_pair(path: str | Path, text: str, record: dict[str, Any]) -> None:
    csv_path, json_path = _paths(path)
    if json_path.exists() and not _describes_results(json_path):
        raise ValueError(f"saving {csv_path} would overwrite {json_path}, which is not ours. Choose another name.")
    # Two saves can interleave their renames. Whichever renames last sees the final pair, and writes again if it is
    # mixed. Unlike a lock, this works on any file system and leaves nothing stale behind.
    for attempt in range(MAX_WRITES):
        _replace_pair(csv_path, json_path, text, record)
        with suppress(ValueError):
            _read_pair(path)
            return
        # The pause is not seeded, or two programs with the same seed would collide again.
        time.sleep(random.SystemRandom().uniform(0, 0.05 * attempt))
    raise OSError(f"{csv_path} could not be saved: another program keeps writing to it")


def _replace_pair(csv_path: Path, json_path: Path, text: str, record: dict[str, Any]) -> None:
    """Replace both files so that, whenever the program is killed, they are the whole old pair or the whole new one.

    Two files cannot be renamed at once. So the record is first replaced by one that describes both tables, then the
    table is replaced, and then the record again. Each `replacing` block renames its file when it ends.
    """
    try:
        _, old_record = _read_pair(csv_path)
        both_records = old_record | {"next": record}
    except (FileNotFoundError, ValueError):
        both_records = record
    with replacing(json_path) as final_json:
        _write_record(final_json, record)
        with replacing(csv_path) as new_csv:
            new_csv.write_text(text, encoding="utf-8", newline="\n")
            with replacing(json_path) as interim_json:
                _write_record(interim_json, both_records)


def _write_record(path: Path, record: dict[str, Any]) -> None:
    path.write_text(json.dumps(record, indent=1) + "\n", encoding="utf-8", newline="\n")


def _describes_results(json_path: Path) -> bool:
    """Whether the file starts as our records do. The rest is not read, so that a damaged record can be replaced."""
    with json_path.open("rb") as stream:
        start = stream.read(200)
    without_spaces = b"".join(start.split())
    return f'"format":"{FORMAT}"'.encode() in without_spaces


def _read_pair(path: str | Path) -> tuple[str, dict[str, Any]]:
    csv_path, json_path = _paths(path)
    text = csv_path.read_text(encoding="utf-8-sig", errors="replace")
    digest = _digest(text)
    record = _read_record(json_path)
    next_record = record.pop("next", None)  # left by a save that did not finish
    for candidate in (record, next_record):
        if isinstance(candidate, dict) and candidate.get("csv_sha256") == digest:
            return text, candidate
    raise ValueError(
        f"{csv_path} is not the table that {json_path.name} describes: it was edited, cut short or replaced. "
        "Compute it again, or read it unchecked with pandas.read_csv."
    )


def _read_record(json_path: Path) -> dict[str, Any]:
    try:
        record = json.loads(json_path.read_bytes())
    except ValueError as error:
        raise ValueError(f"{json_path} is not valid JSON: {error}") from error
    if not isinstance(record, dict) or record.get("format") != FORMAT:
        raise ValueError(f"{json_path} does not describe results: expected format {FORMAT!r}")
    if record.get("format_version") not in FORMAT_VERSIONS:
        raise ValueError(
            f"{json_path} has format version {record.get('format_version')!r}; this release reads up to "
            f"{FORMAT_VERSIONS[-1]}. Upgrade irs-lib."
        )
    return record


def _digest(text: str) -> str:
    """A digest that ignores line endings, since git and editors change them."""
    lines = text.strip().splitlines()
    return hashlib.sha256("\n".join(lines).encode()).hexdigest()
