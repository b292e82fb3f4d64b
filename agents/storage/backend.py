"""The interface between the pipeline and its storage."""

from collections.abc import AsyncIterator, Callable
from dataclasses import dataclass, field
from typing import Any, NamedTuple, Protocol

import faust

from agents.clock import TimeMark
from agents.storage.alert_store import AlertStore
from monitor.engine.placement import partition_of
from schemas.log import Entry
from schemas.outputs import Alert, Reject
from schemas.plant import Plant
from schemas.times import iso


class UnavailableError(Exception):
    """Storage cannot be reached just now. It is safe to try again."""


class PartitionLostError(Exception):
    """This worker may no longer own the partition, and must restore it before going on."""


class LoggedEntry(NamedTuple):
    """An entry with its place in the log. A message that cannot be decoded gives a reject."""

    partition: int
    offset: int
    entry: Entry | Reject


@dataclass
class Checkpoint:
    """What is committed together, or not at all."""

    records: dict[str, bytes | None] = field(default_factory=dict)
    """State by key. None removes a key."""
    alerts: list[Alert] = field(default_factory=list)
    rejects: list[Reject] = field(default_factory=list)
    assessed: int | None = None
    """The log before this offset is no longer needed."""


def received(reject: Reject, date: float) -> Reject:
    """A reject as it is stored: with the date on which it came."""
    return reject.model_copy(update={"received": iso(date)})


class Backend(Protocol):
    """Holds the input log, the state and the alerts: in SQLite when embedded, or in Kafka."""

    partitions: int
    shared: bool
    """Whether other workers share the log, so that one of them may assess what is appended."""
    alert_store: AlertStore
    app: faust.App
    log: Any
    """The Faust channel or topic that the assess agent reads."""

    settings: dict[str, bytes]
    """Records that belong to no partition, and that any worker may change."""

    async def open(self) -> None: ...

    def join(self, assign: Callable[[set[int]], None]) -> None:
        """Call `assign` with the partitions that this worker owns, whenever they change."""

    async def put_setting(self, key: str, value: bytes | None) -> None: ...

    async def plants(self) -> list[bytes]:
        """Every revision of the plant that was stored before this call, in order."""

    async def add_plant(self, record: bytes) -> None: ...

    async def last_time(self) -> tuple[TimeMark | None, float | None]:
        """The latest mark, and the seconds since, if something but the wall clock can tell."""

    async def mark_time(self, mark: TimeMark) -> None: ...

    async def close(self) -> None: ...

    async def append(
        self, entries: list[tuple[int, Entry]], rejects: list[Reject]
    ) -> list[LoggedEntry]:
        """Make entries durable. Returns those that `log` will not deliver by itself."""

    def entries(self, stream: Any) -> AsyncIterator[LoggedEntry]:
        """What a stream of `log` delivers. It may repeat entries, or skip some."""

    def read(self, partition: int, start: int, end: int | None) -> AsyncIterator[LoggedEntry]:
        """The entries from `start` up to `end`, or up to the end of the log."""

    async def restore(self, partition: int) -> dict[str, bytes]:
        """Take a partition over, and return its records."""

    async def commit(self, partition: int, checkpoint: Checkpoint) -> None: ...

    def warnings(self) -> dict[str, str]:
        """What needs attention although storage works, by kind."""

    def partition_for(self, plant: Plant, name: str) -> int:
        """That of an asset or a group, under this plant."""
        return partition_of(plant.key(name), self.partitions)

    # The rest matter only where the log is shared. As they stand, they serve a worker alone.

    def introduce(self, label: str) -> None:
        """Before it joins, say how this worker is to be known in its group."""
        return

    async def colleagues(self) -> tuple[int, int]:
        """The workers in the group, and how many of them have this one's label."""
        return 1, 1

    async def read_back(self, partition: int, end: int, count: int) -> list[LoggedEntry]:
        """Up to `count` entries before `end` or the log's end, to tell if a broker lost any."""
        return []

    def records(self, partition: int) -> dict[str, bytes]:
        """The last committed records of a partition that another worker owns."""
        return {}

    def out_of_touch(self) -> str | None:
        """Why what this worker knows of the plant may be out of date, if it may."""
        return None

    def fault(self) -> str | None:
        """Why this worker should be restarted, if it should."""
        return None
