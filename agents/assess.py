"""The assess agent: passes each entry of the log to the owner of its partition."""

import asyncio
from collections.abc import Awaitable, Callable
from typing import Any

from agents.clock import clock
from agents.metrics.counters import Counters
from agents.owning.owner import PartitionOwner
from agents.plants.revisions import PlantRevisions
from agents.storage import records
from agents.storage.backend import Backend
from agents.storage.partition import Partition, Reached
from monitor.engine import Engine, Outcome
from monitor.saved import NEVER
from schemas.outputs import Alert


class AssessAgent:
    """Keeps an owner for each partition that this worker has been given."""

    def __init__(
        self,
        backend: Backend,
        counters: Counters,
        plants: PlantRevisions,
        publish: Callable[[list[Alert]], Awaitable[None]],
        fail: Callable[[BaseException], None],
    ) -> None:
        self.backend = backend
        self.counters = counters
        self.plants = plants
        self.publish, self._fail = publish, fail
        self.owners: dict[int, PartitionOwner] = {}
        self.assigned, self._assigned_at = False, NEVER
        self.earlier_runs: dict[int, Reached] = {}
        """How far this worker got with each partition that it has had."""
        self.delivered = 0
        """Entries that Faust has brought."""
        self.watchers: set[Callable[[Outcome], None]] = set()
        self._applied = asyncio.Event()
        """Set, and replaced, when an entry has been applied."""
        backend.app.agent(backend.log, name="assess")(self._assess)

    def assign(self, partitions: set[int]) -> None:
        """Own exactly these partitions.

        One that is taken away needs no last commit: its next owner reads the rest from the log.
        """
        for number in self.owners.keys() - partitions:
            self.owners.pop(number).task.cancel()
        for number in partitions - self.owners.keys():
            owner = self.owners[number] = PartitionOwner(number, self)
            owner.task.add_done_callback(self._ended)
        self.assigned, self._assigned_at = True, min(self._assigned_at, clock.steady())

    def partitions(self) -> list[Partition]:
        return [owner.partition for owner in self.owners.values() if owner.partition]

    def engines(self) -> list[Engine]:
        return [partition.engine for partition in self.partitions()]

    def partition(self, number: int) -> Partition | None:
        """None unless it is assessed here, and has caught up."""
        owner = self.owners.get(number)
        return owner.partition if owner else None

    def progress_of(self, number: int) -> records.Progress:
        """Of any partition: as it is, if it is assessed here, or else as last committed."""
        if partition := self.partition(number):
            return partition.progress()
        return records.progress_of(self.backend.records(number))

    def lag(self, number: int) -> float:
        """Seconds since the last entry that was assessed arrived. There is one every second."""
        reached = self.progress_of(number).clock
        return max(clock.steady() - (reached if reached > 0 else self._assigned_at), 0.0)

    def applied(self, outcome: Outcome) -> None:
        for watcher in self.watchers:
            watcher(outcome)
        self._applied.set()
        self._applied = asyncio.Event()

    async def reached(self, number: int, offset: int) -> None:
        """Wait until an entry has been applied here, and its alerts committed."""
        owner = self.owners[number]
        while owner.partition is None or owner.partition.next <= offset:
            await self._applied.wait()
        await owner.committed.wait()

    async def stop(self) -> None:
        await asyncio.gather(*(owner.stop() for owner in self.owners.values()))

    async def _assess(self, stream: Any) -> Any:
        try:
            async for logged in self.backend.entries(stream):
                self.delivered += 1
                if owner := self.owners.get(logged.partition):
                    await owner.receive(logged)
        except Exception as error:
            self._fail(error)

    def _ended(self, task: asyncio.Task[None]) -> None:
        if not task.cancelled() and (error := task.exception()):
            self._fail(error)
