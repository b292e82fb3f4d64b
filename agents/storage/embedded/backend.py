"""The backend for one machine: log, state and alerts in one SQLite file."""

import sqlite3
from collections.abc import AsyncIterator, Callable, Mapping
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any

from agents.clock import TimeMark, uptime
from agents.storage import records
from agents.storage.alert_store import AlertStore, Change, last_position
from agents.storage.backend import Backend, Checkpoint, LoggedEntry, UnavailableError
from agents.storage.database import Database
from agents.storage.embedded import datadir
from agents.storage.embedded.space import DiskSpace
from agents.storage.workarounds import EmbeddedApp
from schemas.log import Entry
from schemas.outputs import Reject
from schemas.plant import Retention

# Bytes that SQLite adds to each row of the log. An estimate.
_ROW_OVERHEAD = 16
# The keys of settings. They are part of the stored format.
_PLANT, _TIME = "plant/", "time"
# Names this boot of a Linux machine, within which its uptime measures time.
_BOOT_ID = Path("/proc/sys/kernel/random/boot_id")


class Embedded(Backend):
    """A single process, with one partition."""

    partitions = 1
    shared = False

    def __init__(self, directory: Path, retention: Retention) -> None:
        self._lock = datadir.lock(directory)
        self._directory, self._space = directory, DiskSpace(directory)
        if self._space.free() < self._space.margin / 8:
            self._space.release_reserve()
        try:
            connection = datadir.connect(directory, self._space.margin // 4)
        except BaseException:
            self._lock.close()
            raise
        self._next, self._bytes = connection.execute(
            "SELECT coalesce(max(offset) + 1, 0), total(length(entry) + ?) FROM log",
            [_ROW_OVERHEAD],
        ).fetchone()
        query = "SELECT value FROM records WHERE key = ?"
        own = connection.execute(query, [records.PARTITION]).fetchone()
        self._assessed: int = records.decode(own[0])["next"] if own else 0
        self._cramped = False
        """Whether the disk, and not `log_mb`, is what limits the log."""
        self._database = Database(connection)
        self.alert_store = AlertStore(self._database, retention)
        self.settings = {}
        self.app = EmbeddedApp()
        self.log = self.app.channel()

    async def open(self) -> None:
        self.settings = await self._database.run(
            lambda db: dict(db.execute("SELECT * FROM settings"))
        )

    def join(self, assign: Callable[[set[int]], None]) -> None:
        assign({0})

    async def put_setting(self, key: str, value: bytes | None) -> None:
        def write(db: sqlite3.Connection) -> None:
            db.execute("REPLACE INTO settings VALUES (?, ?)", [key, value])
            db.execute("DELETE FROM settings WHERE key = ? AND value IS NULL", [key])

        await self._write(write)
        self.settings.pop(key, None)
        self.settings |= {} if value is None else {key: value}

    async def plants(self) -> list[bytes]:
        return plants_in(self.settings)

    async def add_plant(self, record: bytes) -> None:
        await self.put_setting(f"{_PLANT}{len(await self.plants()) + 1}", record)

    async def last_time(self) -> tuple[TimeMark | None, float | None]:
        if _TIME not in self.settings:
            return None, None
        last, boot = records.decode(self.settings[_TIME]), _boot()
        passed = uptime() - last["uptime"] if boot and boot == last["boot"] else None
        return TimeMark(*last["state"]), passed

    async def mark_time(self, mark: TimeMark) -> None:
        await self.put_setting(_TIME, records.encode(state=mark, boot=_boot(), uptime=uptime()))

    async def close(self) -> None:
        with suppress(UnavailableError):
            await self._write(lambda db: None)
        self._database.close()
        self._lock.close()

    async def append(
        self, entries: list[tuple[int, Entry]], rejects: list[Reject]
    ) -> list[LoggedEntry]:
        logged = [LoggedEntry(0, self._next + n, entry) for n, (_, entry) in enumerate(entries)]
        rows = [(self._next + n, entry.encode()) for n, (_, entry) in enumerate(entries)]

        def write(db: sqlite3.Connection) -> None:
            db.executemany("INSERT INTO log VALUES (?, ?)", rows)
            self.alert_store.add_rejects(db, rejects)

        await self._write(write, sum(len(entry) + _ROW_OVERHEAD for _, entry in rows))
        self._next += len(rows)
        return logged

    async def entries(self, stream: Any) -> AsyncIterator[LoggedEntry]:
        async for logged in stream:
            yield logged

    async def read(self, partition: int, start: int, end: int | None) -> AsyncIterator[LoggedEntry]:
        query = "SELECT offset, entry FROM log WHERE offset >= ? AND offset < ? LIMIT 50"
        span = [start, self._next if end is None else end]
        while rows := await self._database.run(lambda db: db.execute(query, span).fetchall()):
            for offset, entry in rows:
                yield LoggedEntry(0, offset, Entry.decode(entry))
            span[0] = rows[-1][0] + 1

    async def restore(self, partition: int) -> dict[str, bytes]:
        return await self._database.run(lambda db: dict(db.execute("SELECT * FROM records")))

    async def commit(self, partition: int, checkpoint: Checkpoint) -> None:
        def write(db: sqlite3.Connection) -> None:
            changed = checkpoint.records.items()
            db.executemany("REPLACE INTO records VALUES (?, ?)", [r for r in changed if r[1]])
            db.executemany("DELETE FROM records WHERE key = ?", [[k] for k, v in changed if not v])
            numbered = enumerate(checkpoint.alerts, last_position(db, 0) + 1)
            self.alert_store.add_changes(
                db, (Change(0, position, alert) for position, alert in numbered)
            )
            self.alert_store.add_rejects(db, checkpoint.rejects)

        await self._write(write)
        self._assessed = checkpoint.assessed or self._assessed

    def warnings(self) -> dict[str, str]:
        text = (
            f"The disk is nearly full, so the log keeps only {self._bytes / 1e6:,.1f} MB of "
            "assessed input for export. Free some space, or lower retention.log_mb."
        )
        return {"disk": text} if self._cramped else {}

    async def _write(self, work: Callable[[sqlite3.Connection], None], logged: int = 0) -> None:
        """`logged` is how many bytes the work adds to the log."""
        for last_try in (False, True):
            try:
                await self._database.run(partial(self._attempt, work, logged, last_try))
                return
            except sqlite3.OperationalError as error:
                self._space.release_reserve()
                if last_try:
                    remedy = datadir.full_disk_remedy(self._directory)
                    raise UnavailableError(
                        f"the data directory cannot be written ({error}); {remedy}"
                    ) from error

    def _attempt(
        self,
        work: Callable[[sqlite3.Connection], None],
        logged: int,
        again: bool,
        db: sqlite3.Connection,
    ) -> None:
        if again:
            # An empty journal is written over from its start, and so needs no new space.
            db.execute("PRAGMA wal_checkpoint(RESTART)")
        self._space.keep_reserve()
        over = self._bytes + logged - self.alert_store.retention.log_mb * 1e6
        spare = self._space.spare(db)
        # With room for as much again, the shortage is over.
        still_cramped = self._cramped and spare < self._space.margin
        self._cramped = still_cramped or logged - spare > max(over, 0)
        freed = self._trim(db, max(over, logged - spare))
        if again:
            db.commit()
            self._bytes, freed = self._bytes - freed, 0
        work(db)
        db.commit()
        self._bytes += logged - freed

    def _trim(self, db: sqlite3.Connection, wanted: float) -> int:
        """Drop about this many bytes of the oldest assessed entries. Returns how many it did."""
        if wanted <= 0:
            return 0
        last, freed = -1, 0
        # Keep the last assessed entry: a restart takes the next offset from it.
        query = "SELECT offset, length(entry) FROM log WHERE offset < ? ORDER BY offset"
        for offset, length in db.execute(query, [self._assessed - 1]):
            freed, last = freed + length + _ROW_OVERHEAD, offset
            if freed >= wanted:
                break
        db.execute("DELETE FROM log WHERE offset <= ?", [last])
        return freed


def plants_in(settings: Mapping[str, bytes]) -> list[bytes]:
    count = sum(key.startswith(_PLANT) for key in settings)
    return [settings[f"{_PLANT}{number}"] for number in range(1, count + 1)]


def _boot() -> str | None:
    try:
        return _BOOT_ID.read_text().strip()
    except OSError:
        return None
