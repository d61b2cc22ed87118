"""Draws already computed, kept in SQLite, whose transactions survive a kill or a full disk."""

import hashlib
import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path

import numpy as np

FORMAT_VERSION = 1


class Checkpoint:
    """Outcomes by cell key and draw. With no `path`, or no key, nothing is kept."""

    def __init__(self, path: str | Path | None) -> None:
        self.path = Path(path).expanduser() if path else None

    def read(self, key: str | None, trials: int) -> np.ndarray:
        """The outcomes of the first `trials` draws, `[trials, 3]`, with NaN where a draw is missing."""
        outcomes = np.full((trials, 3), np.nan)
        if self.path and key:
            with self._transaction(self.path) as database:
                query = "SELECT trial, min_rate, failed_solves, seconds FROM draws WHERE cell = ? AND trial < ?"
                for trial, *row in database.execute(query, (key, trials)):
                    outcomes[trial] = row
        return outcomes

    def write(self, key: str | None, draws: np.ndarray, outcomes: np.ndarray) -> None:
        """Keep the outcomes `[draws, 3]`: all of them or, on any failure, none."""
        if self.path and key:
            rows = [(key, trial, *row) for trial, row in zip(draws.tolist(), outcomes.tolist(), strict=True)]
            with self._transaction(self.path) as database:
                database.executemany("INSERT OR REPLACE INTO draws VALUES (?, ?, ?, ?, ?)", rows)

    @staticmethod
    @contextmanager
    def _transaction(path: Path) -> Iterator[sqlite3.Connection]:
        path.parent.mkdir(parents=True, exist_ok=True)
        try:
            with closing(sqlite3.connect(path, timeout=60)) as database, database:
                version = database.execute("PRAGMA user_version").fetchone()[0]
                if version == 0 and not database.execute("SELECT 1 FROM sqlite_master").fetchone():
                    database.executescript(
                        "BEGIN; CREATE TABLE IF NOT EXISTS draws (cell TEXT, trial INTEGER, min_rate REAL, "
                        "failed_solves INTEGER, seconds REAL, PRIMARY KEY (cell, trial)) WITHOUT ROWID; "
                        f"PRAGMA user_version = {FORMAT_VERSION}; COMMIT;"
                    )
                elif version != FORMAT_VERSION:
                    raise ValueError(f"checkpoint {path} has format version {version}; expected {FORMAT_VERSION}")
                yield database
        except sqlite3.OperationalError as error:
            raise OSError(
                f"cannot use the checkpoint {path}: {error}. What it holds is safe; once the cause (such as a "
                "full disk) is gone, the same command resumes."
            ) from error
        except sqlite3.DatabaseError as error:
            raise ValueError(f"{path} is not a checkpoint, or is damaged: {error}. Move it away.") from error


@contextmanager
def claimed(path: Path, command: str, keep: bool = False) -> Iterator[None]:
    """Use the checkpoint at `path` for one `command`, and delete it afterwards if no unfinished command needs it.

    Each command that has not finished is named in a file beside the checkpoint. With `keep`, nothing is deleted.
    """

    def claims() -> list[Path]:
        return sorted(path.parent.glob(f"{path.name}.*.unfinished"))

    if not path.exists():
        for stale in claims():
            stale.unlink()
    elif path.stat().st_size:
        print(f"Resuming from {path}; delete it to start again.")
        if not claims():  # it was kept on purpose, or left by something else
            path.with_name(f"{path.name}.unknown.unfinished").write_text("an earlier run", encoding="utf-8")
    own, finished = path.with_name(f"{path.name}.{hashlib.sha256(command.encode()).hexdigest()[:8]}.unfinished"), False
    own.write_text(command, encoding="utf-8")
    path.touch()
    try:
        yield
        finished = True
    finally:
        if finished or not path.exists() or not path.stat().st_size:
            own.unlink(missing_ok=True)
            if not keep and not claims():
                path.unlink(missing_ok=True)
            elif not keep:
                other = claims()[0].read_text(encoding="utf-8")
                print(f"{path} stays, since it may be needed by {other}. Finish that run, or delete the checkpoint.")
