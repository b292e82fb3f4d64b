"""Keeping room on the disk, so that the service can always go on.

The log is kept for export, and gives way before the disk is full. If something else fills the disk,
a reserve file is deleted. That leaves the room which SQLite needs even to delete.
"""

import os
import shutil
import sqlite3
from contextlib import suppress
from pathlib import Path

# Bytes that are kept free, on a disk that is at least five times as large. They hold the journal of
# a large checkpoint.
_MARGIN = 64_000_000


class DiskSpace:
    def __init__(self, directory: Path) -> None:
        self._directory, self._reserve = directory, directory / "reserve"
        self.margin = min(_MARGIN, shutil.disk_usage(directory).total // 5)
        self._reserved = self._reserve.exists()

    def free(self) -> int:
        return shutil.disk_usage(self._directory).free

    def spare(self, db: sqlite3.Connection) -> int:
        """Bytes that can be stored before the margin is touched. SQLite reuses freed pages."""
        (pages,) = db.execute("PRAGMA freelist_count").fetchone()
        (size,) = db.execute("PRAGMA page_size").fetchone()
        return int(self.free() + pages * size - self.margin)

    def keep_reserve(self) -> None:
        """It is made only while it leaves the margin free."""
        size = self.margin // 8
        if not self._reserved and self.free() > self.margin + size:
            with suppress(OSError):
                # Random bytes, which a file system cannot compress.
                self._reserve.write_bytes(os.urandom(size))
            self._reserved = True

    def release_reserve(self) -> None:
        self._reserved = False
        with suppress(OSError):
            self._reserve.unlink()
