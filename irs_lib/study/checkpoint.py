"""Draws already computed, kept in SQLite, whose transactions survive a kill or a full disk."""

import hashlib
import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path

import numpy as np

__all__: list[str] = []

FORMAT_VERSION = 1
# The column min_rate holds the score under any objective. The key in the column cell says which objective that is.
CREATE_TABLE = f"""
    BEGIN;
    CREATE TABLE IF NOT EXISTS draws (
        cell TEXT, trial INTEGER, min_rate REAL, failed_solves INTEGER, seconds REAL, PRIMARY KEY (cell, trial)
    ) WITHOUT ROWID;
    PRAGMA user_version = {FORMAT_VERSION};
    COMMIT;
"""


class Checkpoint:
    """Outcomes by the key of a case, and by draw. With no `path`, or no key, nothing is kept."""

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

    def read_scores(self, key: str | None) -> np.ndarray:
        """All the scores that are kept under a key, in order."""
        if not (self.path and key):
            return np.empty(0)
        with self._transaction(self.path) as database:
            rows = database.execute("SELECT min_rate FROM draws WHERE cell = ? ORDER BY trial", (key,))
            return np.array([score for (score,) in rows])

    def write(self, key: str | None, draws: np.ndarray, outcomes: np.ndarray) -> None:
        """Keep the outcomes `[draws, 3]`: all of them or, on any failure, none."""
        if self.path and key:
            rows = [(key, trial, *row) for trial, row in zip(draws.tolist(), outcomes.tolist(), strict=True)]
            with self._transaction(self.path) as database:
                database.executemany("INSERT OR REPLACE INTO draws VALUES (?, ?, ?, ?, ?)", rows)

    def delete(self, keys: list[str | None]) -> None:
        """Drop every draw of these keys: all of them or, on any failure, none."""
        if self.path and keys:
            with self._transaction(self.path) as database:
                database.executemany("DELETE FROM draws WHERE cell = ?", [(key,) for key in keys])

    @staticmethod
    @contextmanager
    def _transaction(path: Path) -> Iterator[sqlite3.Connection]:
        path.parent.mkdir(parents=True, exist_ok=True)
        try:
            with closing(sqlite3.connect(path, timeout=60)) as database, database:
                version = database.execute("PRAGMA user_version").fetchone()[0]
                is_new = version == 0 and not database.execute("SELECT 1 FROM sqlite_master").fetchone()
                if is_new:
                    database.executescript(CREATE_TABLE)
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
    if not path.exists():
        for stale_claim in _claims(path):
            stale_claim.unlink()
    elif _holds_draws(path):
        print(f"Resuming from {path}; delete it to start again.")
        if not _claims(path):  # it was kept on purpose, or left by something else, so this command must not delete it
            _claim_file(path, "unknown").write_text("an earlier run", encoding="utf-8")

    own_claim = _claim_file(path, hashlib.sha256(command.encode()).hexdigest()[:8])
    own_claim.write_text(command, encoding="utf-8")
    path.touch()
    try:
        yield
    except BaseException:
        if not _holds_draws(path):  # there is nothing to resume from
            _release(path, own_claim, keep)
        raise
    _release(path, own_claim, keep)


def _release(path: Path, own_claim: Path, keep: bool) -> None:
    """Give up a claim, and delete the checkpoint if that was the last one."""
    own_claim.unlink(missing_ok=True)
    if keep:
        return
    if other_claims := _claims(path):
        command = other_claims[0].read_text(encoding="utf-8")
        print(f"{path} stays, since it may be needed by {command}. Finish that run, or delete the checkpoint.")
    else:
        path.unlink(missing_ok=True)


def _claim_file(path: Path, tag: str) -> Path:
    return path.with_name(f"{path.name}.{tag}.unfinished")


def _claims(path: Path) -> list[Path]:
    return sorted(path.parent.glob(f"{path.name}.*.unfinished"))


def _holds_draws(path: Path) -> bool:
    return path.exists() and path.stat().st_size > 0
