"""Applies one partition's log to its engine: each entry once, in order, under the right plant."""

import asyncio
from collections import deque
from collections.abc import Awaitable, Callable
from typing import Protocol

from agents import logger
from agents.clock import clock
from agents.metrics.counters import Counters
from agents.plants.revisions import PlantRevisions
from agents.storage import records
from agents.storage.backend import Backend, LoggedEntry, UnavailableError
from agents.storage.partition import Partition, Reached
from agents.waiting import at_most, until
from monitor.engine import Outcome
from monitor.engine.reload.changeover import Changeover
from monitor.saved import State
from schemas.log import Entry
from schemas.outputs import Alert, Reject

# Entries that wait in memory. Older ones are let go, and fetched from the log by their offsets.
_INBOX = 256
# With more than this many waiting, Faust is made to wait too.
_AHEAD = 8
# Seconds. There is a tick every second, so a longer pause means that something has happened.
_PAUSE = 2.5
_RETRY = 0.5


class Worker(Protocol):
    """What a partition's owner and its follower need of the worker."""

    backend: Backend
    counters: Counters
    plants: PlantRevisions
    earlier_runs: dict[int, Reached]
    publish: Callable[[list[Alert]], Awaitable[None]]

    def applied(self, outcome: Outcome) -> None: ...


class Follower:
    """Faust delivers the entries, but may repeat or skip some, or stall. Then the log is read."""

    def __init__(
        self, partition: Partition, worker: Worker, commit: Callable[[], asyncio.Event]
    ) -> None:
        """`commit` asks for one, and gives an event that is set when it is done."""
        self.partition, self.worker, self._commit = partition, worker, commit
        self.caught_up = asyncio.Event()
        self._inbox: deque[LoggedEntry] = deque(maxlen=_INBOX)
        self._delivered = asyncio.Event()
        self._flowing = False
        """Whether it is applying its inbox, with nothing else to wait for."""

    async def receive(self, logged: LoggedEntry) -> None:
        self._inbox.append(logged)
        self._delivered.set()
        await until(lambda: not self._flowing or len(self._inbox) <= _AHEAD, every=0)

    async def run(self) -> None:
        while True:
            try:
                await self._fetch(None)
                self.caught_up.set()
                # Someone may be waiting for an entry that was applied on the way.
                self.worker.applied(Outcome([], [], [], 0))
                await self._follow()
            except UnavailableError:
                await asyncio.sleep(_RETRY)
            finally:
                self._flowing = False

    async def _follow(self) -> None:
        """Returns when the log itself should be asked."""
        partition, shared = self.partition, self.worker.backend.shared
        while True:
            if not self._inbox:
                self._delivered.clear()
                async with at_most(_PAUSE if shared else None):
                    await self._delivered.wait()
                if not self._inbox:
                    return
            logged = self._inbox.popleft()
            since = partition.time_since(logged.entry)
            if logged.offset < partition.next and since > 0:
                return
            if logged.offset > partition.next or (shared and since > _PAUSE):
                await self._fetch(logged.offset)
            if logged.offset >= partition.next:
                await self._apply(logged)
            self._flowing = True
            await asyncio.sleep(0)

    async def _fetch(self, end: int | None) -> None:
        self._flowing, partition, backend = False, self.partition, self.worker.backend
        if backend.shared:
            await self._go_back_over_a_lost_tail()
        if end is None or end > partition.next:
            async for logged in backend.read(partition.number, partition.next, end):
                await self._apply(logged)
                await asyncio.sleep(0)

    async def _go_back_over_a_lost_tail(self) -> None:
        """A broker that has lost the end of its log gives those offsets to new entries.

        They are known by their times, which are later than any that has been applied.
        """
        partition, first, count = self.partition, self.partition.next, 1
        while first > 0:
            earlier = await self.worker.backend.read_back(partition.number, first, count)
            new = [each.offset for each in earlier if partition.time_since(each.entry) > 0]
            first, count = min(new, default=first), min(8 * count, _INBOX)
            if not new or (earlier[0].offset < first and isinstance(earlier[0].entry, Entry)):
                break
        if first < partition.next:
            partition.go_back(first)

    async def _apply(self, logged: LoggedEntry) -> None:
        partition, counters, entry = self.partition, self.worker.counters, logged.entry
        plants, old = self.worker.plants, None
        if isinstance(entry, Entry) and entry.revision not in (0, partition.revision):
            self._flowing, named = False, await plants.known(entry.revision)
            while partition.revision < named:
                await self._change_over()
            old = plants.get(named).plant if 0 < named < partition.revision else None
        hurried = partition.engine.reorder.hurried
        outcome = partition.apply(logged.offset, entry, old)
        clock.keep_up_with(partition.engine.clock)
        counters.hurried.inc(partition.engine.reorder.hurried - hurried)
        if isinstance(entry, Reject):
            counters.rejects.labels(entry.reason).inc()
        elif entry.rows and entry.steady:
            counters.latency.observe(max(clock.steady() - entry.steady, 0.0))
        self._count(outcome)

    def _count(self, outcome: Outcome) -> None:
        counters = self.worker.counters
        counters.readings.inc(outcome.readings)
        counters.repeats.inc(len(outcome.repeats))
        for refused in outcome.refused:
            counters.rejects.labels(refused.reason).inc()
        if self.partition.needs_commit:
            self._commit()
        self.worker.applied(outcome)

    async def _change_over(self) -> None:
        """It gives its handovers before it waits for any, so no two wait for each other."""
        partition = self.partition
        new = self.worker.plants.get(partition.revision + 1)
        changeover = Changeover(partition.engine, new, partition.place)
        self._count(partition.queue(changeover.finish_the_last()))
        for name, handover in changeover.handovers().items():
            record = records.encode(to=changeover.leaving[name], state=handover)
            partition.put(records.handover(new.number, name), record)
        if changeover.leaving:
            await self._commit().wait()
        arrived = {
            name: await self._handover(source, new.number, name)
            for name, source in changeover.arriving.items()
        }
        self._discard_old_handovers()
        self._count(await partition.change_over(changeover, arrived))

    async def _handover(self, source: int, revision: int, name: str) -> State:
        stored = self.worker.backend.records
        while not (record := stored(source).get(records.handover(revision, name))):
            if records.progress_of(stored(source)).revision >= revision:
                logger.error("The broker has lost the state of %s, which starts afresh.", name)
                return {"state": None, "plots": None, "waiting": []}
            await asyncio.sleep(0.02)
        handover: State = records.decode(record)["state"]
        return handover

    def _discard_old_handovers(self) -> None:
        """One is kept until the partition that took it has committed that."""
        for key, record in list(self.partition.other_records.items()):
            if key.startswith(records.HANDOVER):
                taker = self.worker.backend.records(records.decode(record)["to"])
                reached = records.progress_of(taker).revision
                if reached > int(key.split("/")[1]):
                    self.partition.put(key, None)
