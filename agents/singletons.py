"""Work that exactly one worker must do, such as reading a source or serving a subscription.

Such a task is a singleton. Its key, such as "source/floor", hashes to a partition. It runs on the
worker that owns that partition, and its state is committed with that partition's checkpoints. So
when the partition moves to another worker, the task and its state move with it.
"""

import asyncio
from collections.abc import Awaitable, Callable
from typing import Any

from agents.assess import AssessAgent
from agents.owning.owner import PartitionOwner
from agents.storage import records
from agents.storage.partition import Partition
from monitor.engine.placement import partition_of


class SingletonState:
    """What a singleton keeps across restarts. Change `state`, and then save it."""

    def __init__(self, key: str, owner: PartitionOwner, partition: Partition) -> None:
        self._key, self._owner, self._partition = key, owner, partition
        self.state = _state_in(partition.other_records, key)

    def save_soon(self) -> None:
        """Have the state committed, without waiting."""
        self._partition.put(self._key, records.encode(state=self.state))
        self._owner.request_commit()

    # The name in the first release, which sources outside this package may call.
    note = save_soon

    async def commit(self) -> None:
        """Save the state, and wait until it is durable."""
        self.save_soon()
        await self._owner.committed.wait()


Singleton = Callable[[SingletonState], Awaitable[None]]


class Singletons:
    """Starts and cancels singletons as they are added or removed, and as partitions move."""

    def __init__(self, assess: AssessAgent) -> None:
        self.assess = assess
        self._running: dict[str, tuple[Singleton, Partition, asyncio.Task[None]]] = {}

    def state(self, key: str) -> dict[str, Any]:
        """A singleton's last saved state, whichever worker runs it."""
        number = partition_of(key, self.assess.backend.partitions)
        if partition := self.assess.partition(number):
            return _state_in(partition.other_records, key)
        return _state_in(self.assess.backend.records(number), key)

    async def run(self, wanted: Callable[[], dict[str, Singleton]]) -> None:
        """Keep running those of the wanted singletons whose partitions this worker owns."""
        try:
            while True:
                await self._reconcile(wanted())
                await asyncio.sleep(0.1)
        finally:
            await self._reconcile({})

    async def _reconcile(self, wanted: dict[str, Singleton]) -> None:
        for key, (singleton, partition, task) in list(self._running.items()):
            if task.done():
                del self._running[key]
                task.result()
            elif wanted.get(key) != singleton or partition not in self.assess.partitions():
                del self._running[key]
                task.cancel()
                await asyncio.wait([task])
        for key in wanted.keys() - self._running.keys():
            owner = self.assess.owners.get(partition_of(key, self.assess.backend.partitions))
            if owner and owner.partition:
                partition = owner.partition
                task = asyncio.ensure_future(wanted[key](SingletonState(key, owner, partition)))
                self._running[key] = wanted[key], partition, task


def _state_in(stored: dict[str, bytes], key: str) -> dict[str, Any]:
    return records.decode(stored[key])["state"] if key in stored else {}
