"""The backend for a group of workers.

Faust only assigns the input topic's partitions to workers and delivers their messages; see
`workarounds` for why. Each partition's offset is kept in its own checkpoint. A checkpoint is one
Kafka transaction, under a transactional id that belongs to the partition. When a new owner takes
that id, the broker refuses all further writes from the old one. Kafka calls this fencing.
"""

import asyncio
import time
import uuid
from collections.abc import AsyncIterator, Awaitable, Callable, Iterator
from contextlib import aclosing
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import faust
from aiokafka import AIOKafkaProducer
from aiokafka.errors import IllegalOperation

from agents import logger
from agents.clock import MARK_EVERY, TimeMark, clock
from agents.storage import records
from agents.storage.backend import (
    Backend,
    Checkpoint,
    LoggedEntry,
    PartitionLostError,
    UnavailableError,
    received,
)
from agents.storage.kafka import clients, parts, topics
from agents.storage.kafka.cluster import Cluster
from agents.storage.kafka.plant_topic import PlantTopic
from agents.storage.kafka.time_marks import TimeMarks
from agents.storage.kafka.view import (
    COMMIT,
    FORMAT,
    OPEN_ALERT,
    POSITION,
    REJECTS,
    SETTING,
    MaterializedView,
)
from agents.storage.workarounds import GroupApp, abandon
from agents.waiting import until
from monitor.engine.intake.rejects import reject
from schemas.errors import InputError
from schemas.inputs import Unreadable
from schemas.log import Entry, NewerFormatError
from schemas.outputs import Reject
from schemas.plant import Retention

# The key of the record with which a worker claims a partition. It is part of the stored format.
_CLAIM = "owner"
# A judgement, meant to keep a message of rejects under Kafka's default limit of about 1 MB.
_REJECTS_PER_MESSAGE = 250
# Seconds for a commit: enough for Kafka to replace a frozen broker. A large one is given more, as
# if so many bytes were written in a second.
_LONGEST_COMMIT, _SLOWEST = 20.0, 2e6
# Seconds since the view was last up to date: for a worker to take a partition, and for it to give
# up its own. The second is longer than Kafka takes to replace a broker.
_IN_TOUCH, _STAND_DOWN = 5.0, 16.0
# Seconds of rebalancing before liveness fails. A judgement: six times the rebalance timeout.
_LONGEST_REBALANCE = 90.0


class Message(NamedTuple):
    topic: str
    """Without the cluster's prefix."""
    partition: int
    key: bytes | None
    value: bytes | None
    headers: tuple[tuple[str, bytes], ...] = ()


@dataclass
class _Committer:
    """This worker's right to write one partition's state."""

    producer: AIOKafkaProducer
    last: str | None = None
    """The id of its last commit."""
    position: int = 0
    """Of its last change to an alert."""
    part_counts: dict[str, int] = field(default_factory=dict)
    """Of the records that are stored in parts."""


class Kafka(Backend):
    """One worker in a group."""

    shared = True

    def __init__(self, cluster: Cluster, retention: Retention) -> None:
        self.cluster = cluster
        self.partitions = 0
        self.view = MaterializedView(cluster, retention)
        self.alert_store, self.settings = self.view.alert_store, self.view.settings
        self._group = GroupApp(cluster.prefix, cluster.servers, _credentials(cluster))
        self.app = self._group
        self._standing: asyncio.Task[None] | None = None
        self.log = self.app.topic(cluster.topic("input"), value_type=bytes, allow_empty=True)
        self._following: asyncio.Task[None] | None = None
        self._appender: AIOKafkaProducer | None = None
        self._connecting = asyncio.Lock()
        self._committers: dict[int, _Committer] = {}
        self._settled = asyncio.Event()
        """Set while no rebalance is under way."""
        self._unsettled_since = time.monotonic()
        self._last_write_failure = 0.0
        self._plants = PlantTopic(cluster, self.add_plant)
        self._time = TimeMarks(cluster, self._add_time_mark)
        self._weakness: str | None = None

    async def open(self) -> None:
        while not self.partitions:
            try:
                self.partitions, self._weakness = await topics.prepare(self.cluster)
            except UnavailableError as error:
                logger.warning("%s; waiting for it. Check --broker, TLS and SASL.", error)
                await asyncio.sleep(2)
        self._following = asyncio.create_task(self.view.follow(self.partitions))
        complete = asyncio.create_task(self.view.complete.wait())
        await asyncio.wait([complete, self._following], return_when=asyncio.FIRST_COMPLETED)
        complete.cancel()
        if self._following.done():
            self._following.result()
        self._check_partitions()

    def join(self, assign: Callable[[set[int]], None]) -> None:
        async def revoked(*_: Any, **__: Any) -> None:
            if self._settled.is_set():
                self._unsettled_since = time.monotonic()
            self._settled.clear()

        async def assigned(*arguments: Any, **_: Any) -> None:
            owned = {place.partition for place in arguments[1] if place.partition < self.partitions}
            assign(owned)
            gone = [self._committers.pop(number) for number in self._committers.keys() - owned]
            await asyncio.gather(*(abandon(each.producer) for each in gone))
            self._settled.set()

        self._unsettled_since = time.monotonic()
        self.app.on_partitions_revoked.connect(revoked)
        self.app.on_partitions_assigned.connect(assigned)
        self._standing = asyncio.create_task(self._stand_down_while_cut_off(assigned))

    async def _stand_down_while_cut_off(self, assigned: Callable[..., Awaitable[None]]) -> None:
        """A worker that reaches its group, but not every broker, would hold its partitions idle."""
        while True:
            await asyncio.sleep(0.25)
            cut_off = self.view.complete.is_set() and self.view.staleness() > _STAND_DOWN
            if cut_off and self.app.started:
                logger.warning("Giving up its partitions, until it can reach all of Kafka again.")
                await self._group.leave_group()
                await assigned(None, [])
                await until(lambda: self.view.staleness() <= _IN_TOUCH, every=0.25)
                await self._group.rejoin_group(self.cluster.topic("input"))

    def introduce(self, label: str) -> None:
        self.app.conf.broker_client_id = f"{self.cluster.prefix}-{label}"

    async def colleagues(self) -> tuple[int, int]:
        members = await topics.members(self.cluster)
        if not (alike := members.count(self.app.conf.broker_client_id)):
            raise UnavailableError("it is not yet listed in its group")
        return len(members), alike

    async def plants(self) -> list[bytes]:
        return await self._plants.records()

    async def add_plant(self, record: bytes) -> None:
        await self._produce([Message("plant", 0, None, record)])

    async def last_time(self) -> tuple[TimeMark | None, float | None]:
        mark, passed = await self._time.last()
        # Workers that run make marks. If theirs seem old, it may be the broker's clock that jumped.
        if (passed or 0.0) > 3 * MARK_EVERY and await topics.members(self.cluster):
            await asyncio.sleep(MARK_EVERY + 1)
            return await self._time.last()
        return mark, passed

    async def mark_time(self, mark: TimeMark) -> None:
        await self._time.mark(mark)

    async def _add_time_mark(self, key: bytes, value: bytes) -> Any:
        return (await self._produce([Message("clock", 0, key, value)]))[0]

    async def close(self) -> None:
        for task in filter(None, (self._standing, self._following)):
            task.cancel()
            await asyncio.wait([task])
        producers = [self._appender, *(each.producer for each in self._committers.values())]
        await asyncio.gather(self._plants.close(), *map(abandon, filter(None, producers)))
        self.alert_store.database.close()

    async def append(
        self, entries: list[tuple[int, Entry]], rejects: list[Reject]
    ) -> list[LoggedEntry]:
        messages = [
            Message("input", partition, None, value)
            for partition, entry in entries
            for value in _encoded(entry)
        ]
        await self._produce([*messages, *self._rejects(rejects)])
        return []

    async def put_setting(self, key: str, value: bytes | None) -> None:
        await self._produce([Message("state", 0, (SETTING + key).encode(), value)])
        async with clients.within(30):
            await until(lambda: self.settings.get(key) == value)

    async def _produce(self, messages: list[Message]) -> list[Any]:
        used = None
        try:
            async with clients.within(5):
                async with self._connecting:
                    used = self._appender = self._appender or await clients.producer(self.cluster)
                return await self._send(used, messages)
        except UnavailableError:
            self._last_write_failure = time.monotonic()
            # Drop the producer, or it would keep retrying a write that was reported as failed.
            if used and used is self._appender:
                self._appender = None
                await abandon(used)
            raise

    async def _send(self, producer: AIOKafkaProducer, messages: list[Message]) -> list[Any]:
        """Sending only queues a message: it is durable when its future resolves."""
        stamp, full_name = self._time.stamp(), self.cluster.topic
        sent = [
            await producer.send(full_name(topic), value, key, partition, stamp, [FORMAT, *headers])
            for topic, partition, key, value, headers in messages
        ]
        return await asyncio.gather(*sent)

    async def entries(self, stream: Any) -> AsyncIterator[LoggedEntry]:
        async for event in stream.events():
            yield decode_entry(event.message)

    async def read(self, partition: int, start: int, end: int | None) -> AsyncIterator[LoggedEntry]:
        messages = clients.messages(self.cluster, "input", partition, start, end)
        async with aclosing(messages):
            async for message in messages:
                yield decode_entry(message)

    async def read_back(self, partition: int, end: int, count: int) -> list[LoggedEntry]:
        messages = clients.messages(self.cluster, "input", partition, -count, end)
        return [decode_entry(message) async for message in messages]

    async def restore(self, partition: int) -> dict[str, bytes]:
        # To claim it would fence its owner, which may by now be another worker that can do better.
        await until(lambda: self.view.staleness() <= _IN_TOUCH and self._settled.is_set(), 0.05)
        if stale := self._committers.pop(partition, None):
            await abandon(stale.producer)
        async with clients.within(_LONGEST_COMMIT):
            name = f"{self.cluster.prefix}.partition-{partition}"
            committer = _Committer(await clients.producer(self.cluster, name))
        self._committers[partition] = committer
        # Write a claim and wait to read it back. By then, all earlier commits have been read too.
        claim = records.encode(claim=uuid.uuid4().hex, partitions=self.partitions)
        offset = await self._commit(partition, Checkpoint({_CLAIM: claim}))
        async with clients.within(30):
            while self.records(partition).get(_CLAIM) != claim or not self.view.complete.is_set():
                self.view.expect(partition, offset + 1, _CLAIM, claim)
                await asyncio.sleep(0.02)
        stored = dict(self.records(partition))
        committer.part_counts = {k: n for k, v in stored.items() if (n := parts.count_of(v))}
        committer.position = (await self.alert_store.positions(self.partitions))[partition]
        return stored

    async def commit(self, partition: int, checkpoint: Checkpoint) -> None:
        await self._commit(partition, checkpoint)

    async def _commit(self, partition: int, checkpoint: Checkpoint) -> int:
        """Returns the offset at which it begins in the state topic."""
        committer = self._committers.get(partition)
        if committer is None:
            raise PartitionLostError("another worker owns it")
        messages = list(self._messages(partition, committer, checkpoint))
        size = sum(len(message.value or b"") for message in messages)
        async with clients.within(_LONGEST_COMMIT + size / _SLOWEST, PartitionLostError):
            try:
                await committer.producer.begin_transaction()
                first, *_ = await self._send(committer.producer, messages)
                await committer.producer.commit_transaction()
            except (AssertionError, IllegalOperation) as error:
                # aiokafka's ways to say that this producer has failed, earlier or just now.
                raise PartitionLostError("its producer has failed") from error
        return int(first.offset)

    def _messages(
        self, partition: int, committer: _Committer, checkpoint: Checkpoint
    ) -> Iterator[Message]:
        # Each commit names the one before, so that a reader can tell if it has missed any.
        before, committer.last = committer.last, uuid.uuid4().hex[:12]
        changed = {COMMIT: records.encode(id=committer.last, after=before), **checkpoint.records}
        for alert in checkpoint.alerts:
            # Keep open alerts in the state topic too: they may outlast the alerts' retention.
            kept = None if alert.status == "cleared" else records.encode(alert=alert.model_dump())
            changed[OPEN_ALERT + alert.id] = kept
        for key, value in changed.items():
            for part, content in parts.split(key, value, committer.part_counts.pop(key, 0)):
                yield Message("state", partition, part.encode(), content)
            if count := parts.count_of(value):
                committer.part_counts[key] = count
        for alert in checkpoint.alerts:
            # Subscribers go by position. Offsets are given again if a broker loses its log's end.
            committer.position = max(committer.position + 1, int(1000 * clock.steady()))
            header = POSITION, b"%d" % committer.position
            body = alert.model_dump_json().encode()
            yield Message("alerts", partition, alert.id.encode(), body, (header,))
        yield from self._rejects(checkpoint.rejects)

    def records(self, partition: int) -> dict[str, bytes]:
        return self.view.records[partition]

    def out_of_touch(self) -> str | None:
        return self.view.out_of_touch()

    def warnings(self) -> dict[str, str]:
        return {"replication": self._weakness} if self._weakness else {}

    def fault(self) -> str | None:
        if self._following and self._following.done() and not self._following.cancelled():
            return f"it has stopped reading the plant's state: {self._following.exception()}"
        if self.app.crashed:
            return f"Faust has crashed: {self.app.crash_reason!r}"
        waited = time.monotonic() - max(self._unsettled_since, self._last_write_failure)
        rejoining = self.view.complete.is_set() and not self._settled.is_set()
        if rejoining and waited > _LONGEST_REBALANCE:
            return "it cannot rejoin its group"
        return None

    def _rejects(self, rejects: list[Reject]) -> Iterator[Message]:
        rejects = rejects[-self.alert_store.retention.rejects :]
        for start in range(0, len(rejects), _REJECTS_PER_MESSAGE):
            value = REJECTS.dump_json(rejects[start : start + _REJECTS_PER_MESSAGE])
            yield Message("rejects", 0, None, value)

    def _check_partitions(self) -> None:
        for stored in self.view.records:
            before = records.decode(stored[_CLAIM])["partitions"] if _CLAIM in stored else None
            if before not in (None, self.partitions):
                raise InputError(
                    f"the topics had {before} partitions and now have {self.partitions}, which "
                    "would separate assets from their state; start again under another prefix"
                )


def decode_entry(message: Any) -> LoggedEntry:
    """Decode a message of the input topic. A bad one is rejected, so it cannot block the log."""
    try:
        return LoggedEntry(message.partition, message.offset, Entry.decode(message.value or b""))
    except NewerFormatError:
        raise
    except ValueError as error:
        text = Unreadable((message.value or b"")[:400].decode(errors="replace"), "")
        detail = f"{error}; write readings to the readings topic, not to {message.topic}"
        refused = received(reject(text, "malformed", detail, None), clock.now())
        return LoggedEntry(message.partition, message.offset, refused)


def _credentials(cluster: Cluster) -> Any:
    """The cluster's login and TLS settings, as Faust takes them."""
    if cluster.mechanism:
        return faust.SASLCredentials(
            username=cluster.username,
            password=cluster.password,
            ssl_context=cluster.tls,
            mechanism=cluster.mechanism,
        )
    return faust.SSLCredentials(cluster.tls) if cluster.tls else None


def _encoded(entry: Entry) -> list[bytes]:
    value, half = entry.encode(), len(entry.rows) // 2
    if len(value) <= parts.LARGEST_PART or not half:
        return [value]
    halves = (entry.with_rows(entry.rows[:half]), entry.with_rows(entry.rows[half:]))
    return [part for each in halves for part in _encoded(each)]
