"""Stored results: a CSV file with a row a draw, and beside it a JSON file that says how they were made."""

import hashlib
import io
import json
import os
import platform
from importlib.metadata import version
from pathlib import Path
from typing import Any

import pandas as pd

from irs_lib.files.atomic import replacing

FORMAT, FORMAT_VERSION = "irs-results", 1
PACKAGES = ["irs-lib", "numpy", "scipy", "cvxpy", "clarabel"]


def save_results(path: str | Path, table: pd.DataFrame, settings: dict[str, Any]) -> None:
    """Write a sweep's table to `path` (`.csv`), and its `Study.settings()` beside it (`.json`)."""
    text = table.to_csv(index=False, lineterminator="\n")
    record = {
        "format": FORMAT,
        "format_version": FORMAT_VERSION,
        "settings": settings,
        "packages": {"python": platform.python_version()} | {name: version(name) for name in PACKAGES},
        "machine": f"{platform.system()} {platform.machine()}, {os.cpu_count()} cores",
        "csv_sha256": _digest(text),
    }
    _write_pair(path, text, record)


def copy_results(source: str | Path, target: str | Path) -> None:
    """Copy both files, after checking that they belong together."""
    _write_pair(target, *_read_pair(source))


def load_results(path: str | Path) -> tuple[pd.DataFrame, dict[str, Any]]:
    """The table, and the JSON record with its `settings`, `packages` and `machine`."""
    text, record = _read_pair(path)
    table = pd.read_csv(io.StringIO(text), dtype={"method": str}, keep_default_na=False)
    return table, record


def _paths(path: str | Path) -> tuple[Path, Path]:
    path = Path(path).expanduser()
    if path.suffix.lower() != ".csv":
        raise ValueError(f"the path of results must end in .csv, got {path}")
    return path, path.with_suffix(".json")


def _write_pair(path: str | Path, text: str, record: dict[str, Any]) -> None:
    csv_path, json_path = _paths(path)
    with replacing(json_path) as json_scratch, replacing(csv_path) as csv_scratch:
        csv_scratch.write_text(text, encoding="utf-8", newline="\n")
        json_scratch.write_text(json.dumps(record, indent=1) + "\n", encoding="utf-8", newline="\n")


def _read_pair(path: str | Path) -> tuple[str, dict[str, Any]]:
    csv_path, json_path = _paths(path)
    text = csv_path.read_text(encoding="utf-8-sig", errors="replace")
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
    if record.get("csv_sha256") != _digest(text):
        raise ValueError(
            f"{csv_path} is not the table that {json_path.name} describes: it was edited, cut short or replaced. "
            "Compute it again, or read it unchecked with pandas.read_csv."
        )
    return text, record


def _digest(text: str) -> str:
    # Blind to line endings, which git and editors change.
    return hashlib.sha256("\n".join(text.strip().splitlines()).encode()).hexdigest()
