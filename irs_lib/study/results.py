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

FORMAT, FORMAT_VERSION = "irs-results", 1
PACKAGES = ["irs-lib", "numpy", "scipy", "cvxpy", "clarabel"]
MAX_WRITES = 20


def save_results(path: str | Path, table: pd.DataFrame, settings: dict[str, Any]) -> None:
    """Write a sweep's table to `path` (`.csv`), and its `Study.settings()` beside it (`.json`).

    Older results there are replaced. A `.json` file of any other kind is never overwritten.
    """
    text = table.to_csv(index=False, lineterminator="\n")
    record = {
        "format": FORMAT,
        "format_version": FORMAT_VERSION,
        "settings": settings,
        "packages": {"python": platform.python_version()} | {name: version(name) for name in PACKAGES},
        "machine": f"{platform.system()} {platform.machine()}, {os.cpu_count()} cores",
        "csv_sha256": _digest(text),
    }
    # The library's curves keep following its table; a user's must not be taken for one of the same name.
    library = {name: curve.look() for name, curve in named_curves().items()}
    if own := {name: look for name, look in table.attrs.get("looks", {}).items() if look != library.get(name)}:
        record["looks"] = json.loads(as_json(own))
    _write_pair(path, text, record)


def copy_results(source: str | Path, target: str | Path) -> None:
    """Copy both files, after checking that they belong together."""
    _write_pair(target, *_read_pair(source))


def load_results(path: str | Path) -> tuple[pd.DataFrame, dict[str, Any]]:
    """The table, and the JSON record with its `settings`, `packages` and `machine`."""
    text, record = _read_pair(path)
    table = pd.read_csv(io.StringIO(text), dtype={"method": str}, keep_default_na=False)
    # Python converts the floats again: pandas 2 can miss the last digit, and pandas 3.1 deprecates its exact option.
    if floats := list(table.select_dtypes(float)):
        table[floats] = pd.read_csv(io.StringIO(text), usecols=floats, dtype=object).astype(float)
    table.attrs["looks"] = record.get("looks", {})
    return table, record


def stored_settings(path: Path) -> dict[str, Any]:
    """The settings beside the CSV file at `path`. The table is read only after a save that did not finish."""
    record = _read_record(_paths(path)[1])
    return (_read_pair(path)[1] if "next" in record else record).get("settings", {})


def holds_results(path: Path) -> bool:
    """Whether the CSV file at `path` looks like ours, by the record beside it or by its first columns."""
    if (json_path := _paths(path)[1]).exists() and _describes_results(json_path):
        return True
    with path.open("rb") as stream:
        return stream.read(200).startswith(b"method,power_dbm,num_elements,")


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
        # Two files cannot be renamed at once, so the record describes both tables while the table is replaced.
        both = record
        with suppress(FileNotFoundError, ValueError):
            both = _read_pair(path)[1] | {"next": record}
        with replacing(json_path) as last, replacing(csv_path) as second, replacing(json_path) as first:
            second.write_text(text, encoding="utf-8", newline="\n")
            for scratch, content in (first, both), (last, record):
                scratch.write_text(json.dumps(content, indent=1) + "\n", encoding="utf-8", newline="\n")
        with suppress(ValueError):
            _read_pair(path)
            return
        time.sleep(random.SystemRandom().uniform(0, 0.05 * attempt))  # not seeded, or rivals would stay in step
    raise OSError(f"{csv_path} could not be saved: another program keeps writing to it")


def _describes_results(json_path: Path) -> bool:
    # By its first key, so that a record of ours that was cut short can still be replaced.
    with json_path.open("rb") as stream:
        return f'"format":"{FORMAT}"'.encode() in b"".join(stream.read(200).split())


def _read_pair(path: str | Path) -> tuple[str, dict[str, Any]]:
    csv_path, json_path = _paths(path)
    text = csv_path.read_text(encoding="utf-8-sig", errors="replace")
    record, digest = _read_record(json_path), _digest(text)
    for each in (record, record.pop("next", None)):
        if isinstance(each, dict) and each.get("csv_sha256") == digest:
            return text, each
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
    if record.get("format_version") != FORMAT_VERSION:
        raise ValueError(
            f"{json_path} has format version {record.get('format_version')!r}; this release reads {FORMAT_VERSION}. "
            "Upgrade irs-lib."
        )
    return record


def _digest(text: str) -> str:
    # Blind to line endings, which git and editors change.
    return hashlib.sha256("\n".join(text.strip().splitlines()).encode()).hexdigest()
