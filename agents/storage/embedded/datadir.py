"""The data directory: one SQLite file, its version, and the lock that keeps it to one process."""

import math
import sqlite3
from collections.abc import Iterator
from contextlib import closing
from pathlib import Path
from typing import Any

from agents.storage import alert_store
from schemas.errors import InputError
from schemas.log import VERSION, NewerFormatError

_FILE = "wearwatch.db"
_PAGE = 16384
# "Wear" in ASCII. It marks a SQLite file as Wearwatch's.
_APPLICATION = 0x57656172
_SCHEMA = f"""
BEGIN;
CREATE TABLE log (offset INTEGER PRIMARY KEY, entry BLOB);
CREATE TABLE records (key TEXT PRIMARY KEY, value BLOB);
CREATE TABLE settings (key TEXT PRIMARY KEY, value BLOB);
{alert_store.SCHEMA}
PRAGMA application_id = {_APPLICATION};
PRAGMA user_version = {VERSION};
COMMIT;
"""


def lock(directory: Path) -> sqlite3.Connection:
    """Holds the directory until the result is closed, or the process ends."""
    try:
        directory.mkdir(parents=True, exist_ok=True)
        holder = sqlite3.connect(directory / "lock", timeout=1, isolation_level=None)
        holder.execute("PRAGMA journal_mode = OFF")
        holder.execute("BEGIN EXCLUSIVE")
    except (OSError, sqlite3.Error) as error:
        if getattr(error, "sqlite_errorname", "") == "SQLITE_BUSY":
            raise InputError(
                f"another Wearwatch is using {directory}; stop it, or choose another --data-dir"
            ) from None
        raise InputError(
            f"cannot write to {directory} ({error}); choose another --data-dir"
        ) from None
    return holder


def connect(directory: Path, journal: int) -> sqlite3.Connection:
    """Open the store, making it if it is new. A commit is on disk when it returns.

    `journal` is the usual size of its write-ahead log, in bytes.
    """
    path = directory / _FILE
    try:
        db = sqlite3.connect(path, check_same_thread=False)
        new = _is_new(db, path)
        db.execute(f"PRAGMA page_size = {_PAGE}")
        db.execute("PRAGMA journal_mode = WAL")
        db.execute("PRAGMA synchronous = FULL")
        db.execute(f"PRAGMA journal_size_limit = {journal}")
        db.execute(f"PRAGMA wal_autocheckpoint = {max(journal // _PAGE, 1)}")
        # Some builds overwrite what is deleted, which takes as much free space as it frees.
        db.execute("PRAGMA secure_delete = OFF")
        if new:
            db.executescript(_SCHEMA)
        elif db.execute("PRAGMA user_version").fetchone()[0] < VERSION:
            # Before anything newer is written, so that an earlier release refuses it at the door.
            db.execute(f"PRAGMA user_version = {VERSION}")
    except sqlite3.Error as error:
        raise _unusable(path, error) from None
    return db


def read_log(directory: Path) -> Iterator[tuple[int, bytes]]:
    """The input log with its offsets. The service may be running."""
    return _rows(directory, "SELECT offset, entry FROM log ORDER BY offset")


def read_settings(directory: Path) -> dict[str, bytes]:
    return dict(_rows(directory, "SELECT * FROM settings"))


def _rows(directory: Path, query: str) -> Iterator[Any]:
    path = directory / _FILE
    if not path.is_file():
        raise InputError(f"{directory} holds no Wearwatch data; give the service's --data-dir")
    try:
        with closing(sqlite3.connect(path)) as db:
            if not _is_new(db, path):
                yield from db.execute(query)
    except sqlite3.Error as error:
        raise _unusable(path, error) from None


def _is_new(db: sqlite3.Connection, path: Path) -> bool:
    (version,) = db.execute("PRAGMA user_version").fetchone()
    (application,) = db.execute("PRAGMA application_id").fetchone()
    if not db.execute("SELECT 1 FROM sqlite_master").fetchone():
        return True
    if application == _APPLICATION and version <= VERSION:
        return False
    db.close()
    if application == _APPLICATION:
        raise NewerFormatError(str(path), version)
    raise InputError(f"{path} is not Wearwatch's; choose another --data-dir")


def full_disk_remedy(directory: Path) -> str:
    """The remedy for a full disk. SQLite must empty its journal before it can delete anything."""
    journal = directory / f"{_FILE}-wal"
    megabytes = 1 + math.ceil(journal.stat().st_size / 1e6 if journal.exists() else 0)
    return f"free {megabytes} MB of disk space, and it will then keep room by itself"


def _unusable(path: Path, error: sqlite3.Error) -> InputError:
    full = getattr(error, "sqlite_errorname", "") in ("SQLITE_FULL", "SQLITE_IOERR_SHMSIZE")
    remedy = full_disk_remedy(path.parent) if full else "check the disk, or restore a backup"
    return InputError(f"cannot open {path} ({error}); {remedy}")
