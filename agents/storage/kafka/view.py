"""Every worker's copy of the whole plant's state, alerts and rejects, read from their topics."""

import asyncio
import sqlite3
import time
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

from aiokafka import AIOKafkaConsumer, TopicPartition
from aiokafka.errors import KafkaError
from pydantic import TypeAdapter, ValidationError

from agents import logger
from agents.storage import alert_store, records
from agents.storage.alert_store import AlertStore, Change, last_position
from agents.storage.backend import UnavailableError
from agents.storage.database import Database
from agents.storage.kafka import clients
from agents.storage.kafka.cluster import Cluster
from agents.storage.kafka.parts import Joiner
from schemas.log import VERSION, NewerFormatError
from schemas.outputs import Alert, Reject
from schemas.plant import Retention

# Headers and keys. They are part of the stored format.
FORMAT = ("wearwatch-format", str(VERSION).encode())
POSITION = "wearwatch-position"
OPEN_ALERT = "alert/"
SETTING = "setting/"
COMMIT = "commit"
REJECTS = TypeAdapter(list[Reject])
# Seconds that the first reading may go without progress before it connects again. A judgement.
_LONGEST_STALL = 45.0
# The same once it has been read, if the topics are known to have more.
_LONGEST_PAUSE = 4.0
# Seconds for which answers may be given from a copy that is not known to be up to date. It is
# longer than Kafka takes to replace a broker.
_MOST_STALE = 20.0


class _MissedError(Exception):
    """This copy is not what the topics hold, as a broker has lost the end of one."""


@dataclass
class _Taken:
    """What one batch of messages has for the alert store."""

    changes: list[Change] = field(default_factory=list)
    still_open: list[Alert] = field(default_factory=list)
    closed: list[str] = field(default_factory=list)
    rejects: list[Reject] = field(default_factory=list)


class MaterializedView:
    """Follows the state, alerts and rejects topics, and keeps their latest contents to query."""

    def __init__(self, cluster: Cluster, retention: Retention) -> None:
        self.cluster = cluster
        # With no name, SQLite makes a file that vanishes with the process.
        connection = sqlite3.connect("", check_same_thread=False)
        connection.executescript(f"PRAGMA synchronous = OFF; {alert_store.SCHEMA}")
        self.alert_store = AlertStore(Database(connection), retention)
        self.records: list[dict[str, bytes]] = []
        self.settings: dict[str, bytes] = {}
        self.complete = asyncio.Event()
        """Set once all that was committed before this worker started has been read."""
        self._positions: dict[TopicPartition, int] = {}
        self._joiners: list[Joiner] = []
        self._missed = False
        self._current_at = time.monotonic()
        """All that was committed before this has been read."""
        self._ends: tuple[float, dict[TopicPartition, int]] | None = None
        """Where the topics ended, and when that was asked."""

    def staleness(self) -> float:
        """Seconds since this copy was last known to be up to date."""
        return time.monotonic() - self._current_at

    def out_of_touch(self) -> str | None:
        if not self.complete.is_set():
            return "it is reading the plant's state"
        if (age := self.staleness()) > _MOST_STALE:
            return f"it has been cut off from Kafka for {age:.0f} s, so its answers would be old"
        return None

    def expect(self, partition: int, offset: int, key: str, value: bytes) -> None:
        """This record was committed at this offset. A copy that is past it must have it."""
        passed = self._positions.get(TopicPartition(self.cluster.topic("state"), partition), 0)
        if self.complete.is_set() and passed > offset:
            self._missed |= self.records[partition].get(key) != value

    async def follow(self, partitions: int) -> None:
        places = [TopicPartition(self.cluster.topic("rejects"), 0)]
        for name in ("state", "alerts"):
            places += [TopicPartition(self.cluster.topic(name), n) for n in range(partitions)]
        await self._begin(partitions)
        asking = asyncio.create_task(self._ask_for_ends(clients.Ends(self.cluster, places)))
        try:
            while True:
                try:
                    async with clients.consumer(self.cluster) as consumer:
                        await self._follow(consumer, places)
                except (KafkaError, UnavailableError) as error:
                    logger.warning("Cannot read the plant's state: %s.", error)
                    await asyncio.sleep(0.5)
                except _MissedError:
                    logger.error("A broker has lost some of the plant's state; reading it afresh.")
                    await self._begin(partitions)
        finally:
            asking.cancel()
            await asyncio.wait([asking])

    async def _begin(self, partitions: int) -> None:
        """Settings and rejects are left, so that subscriptions go on meanwhile."""
        self.complete.clear()
        self.records = [{} for _ in range(partitions)]
        self._joiners = [Joiner() for _ in range(partitions)]
        self._positions = {k: v for k, v in self._positions.items() if k.topic.endswith(".rejects")}
        self._missed, self._ends = False, None
        await self.alert_store.database.run(lambda db: db.execute("DELETE FROM alerts").close())

    async def _ask_for_ends(self, ends: clients.Ends) -> None:
        try:
            while True:
                if self._ends is None:
                    with suppress(UnavailableError):
                        self._ends = time.monotonic(), await ends.ask()
                await asyncio.sleep(1 if self.complete.is_set() else 0.05)
        finally:
            await ends.close()

    async def _follow(self, consumer: AIOKafkaConsumer, places: list[TopicPartition]) -> None:
        consumer.assign(places)
        for place, position in self._positions.items():
            consumer.seek(place, position)
        # Of each partition that was behind at the last look: where it was, and since when.
        behind: dict[TopicPartition, tuple[int, float]] = {}
        while not self._missed:
            await self._take(await consumer.getmany(timeout_ms=100, max_records=2000))
            if self._ends is None:
                continue
            (asked, ends), now = self._ends, time.monotonic()
            patience = _LONGEST_PAUSE if self.complete.is_set() else _LONGEST_STALL
            async with clients.within(patience):
                reached = await _positions(consumer, places)
            behind = {
                place: behind[place] if behind.get(place, [None])[0] == at else (at, now)
                for place, at in reached.items()
                if at < ends[place]
            }
            if not behind:
                self._current_at, self._ends = asked, None
                self.complete.set()
            elif any(now - since > patience for _, since in behind.values()):
                self._ends = None
                raise UnavailableError("no more of it comes")
        raise _MissedError

    async def _take(self, batches: dict[TopicPartition, list[Any]]) -> None:
        taken = _Taken()
        for place, batch in batches.items():
            name = place.topic.rpartition(".")[2]
            # The consumer goes back to the beginning when its place is beyond the end.
            if batch[0].offset < self._positions.get(place, 0) and name != "rejects":
                raise _MissedError
            for message in batch:
                try:
                    self._take_message(name, message, taken)
                except ValidationError:
                    logger.warning("Ignored a malformed message on %s.", place.topic)
        if taken != _Taken():
            await self.alert_store.database.run(lambda db: self._store(db, taken))
            self.alert_store.announce()
        for place, batch in batches.items():
            self._positions[place] = batch[-1].offset + 1

    def _take_message(self, name: str, message: Any, taken: _Taken) -> None:
        headers = dict(message.headers)
        if not (version := headers.get(FORMAT[0], b"")).isdigit():
            logger.warning("Ignored a message on %s that is not Wearwatch's.", message.topic)
        elif int(version) > VERSION:
            raise NewerFormatError(f"the topic {message.topic}", int(version))
        elif name == "alerts":
            position = int(headers.get(POSITION, message.offset + 1))
            alert = Alert.model_validate_json(message.value)
            taken.changes.append(Change(message.partition, position, alert))
        elif name == "rejects":
            taken.rejects += REJECTS.validate_json(message.value)
        else:
            key = (message.key or b"").decode(errors="replace")
            for whole, value in self._joiners[message.partition].take(key, message.value):
                self._take_record(message.partition, whole, value, taken)

    def _take_record(self, partition: int, key: str, value: bytes | None, taken: _Taken) -> None:
        held = self.settings if key.startswith(SETTING) else self.records[partition]
        if key.startswith(OPEN_ALERT) and value:
            taken.still_open.append(Alert(**records.decode(value)["alert"]))
        elif key.startswith(OPEN_ALERT):
            taken.closed.append(key.removeprefix(OPEN_ALERT))
        elif not value:
            held.pop(key.removeprefix(SETTING), None)
        else:
            # Compaction leaves gaps in the chain of commits, but only among old ones.
            if key == COMMIT and self.complete.is_set() and COMMIT in held:
                before = records.decode(value)["after"]
                if before and before != records.decode(held[COMMIT])["id"]:
                    raise _MissedError
            held[key.removeprefix(SETTING)] = value

    def _store(self, db: sqlite3.Connection, taken: _Taken) -> None:
        store = self.alert_store
        last = {n: last_position(db, n) for n in {change.partition for change in taken.changes}}
        for change in taken.changes:
            if change.position <= last[change.partition]:  # It is being read afresh.
                store.put(db, change.alert)
        store.add_changes(db, [c for c in taken.changes if c.position > last[c.partition]])
        store.add_rejects(db, taken.rejects)
        for alert in taken.still_open:
            store.put(db, alert)
        if not self.complete.is_set():
            # The change that cleared these may be older than the alerts topic's retention.
            store.drop_open(db, taken.closed)


async def _positions(
    consumer: AIOKafkaConsumer, places: list[TopicPartition]
) -> dict[TopicPartition, int]:
    """The consumer is asked, since a partition may end in a transaction's marker, not a message."""
    return {place: await consumer.position(place) for place in places}
