"""Writes the time to the log each second, as an empty entry, and notices if that stalls."""

import asyncio
from weakref import WeakKeyDictionary

from agents.assess import AssessAgent
from agents.clock import clock
from agents.ingest import IngestAgent
from agents.storage.backend import UnavailableError
from agents.storage.partition import Partition
from monitor.engine.unheard import expected_row

TICK = 1.0
"""Seconds between ticks, and so how late a timed alert can be. A judgement."""
# Ticks with nothing delivered before liveness fails: Faust can stay alive and silent after a fatal
# group error. A judgement, longer than its session and rebalance timeouts together.
_STUCK_TICKS = 30


class Ticker:
    def __init__(self, ingest: IngestAgent, assess: AssessAgent) -> None:
        self.ingest, self.assess = ingest, assess
        self._expecting: WeakKeyDictionary[Partition, int] = WeakKeyDictionary()
        """The revision of the plant whose named assets have been logged as expected."""
        self._unanswered = self._writes_hung = 0

    def stuck(self) -> str | None:
        if self._unanswered > _STUCK_TICKS:
            return "the log grows, and nothing is assessed"
        return "writes to the log neither succeed nor fail" if self._writes_hung > 1 else None

    async def run(self) -> None:
        delivered = 0
        while True:
            await asyncio.sleep(TICK - clock.steady() % TICK)
            owned = [partition.number for partition in self.assess.partitions()]
            # A worker with no partition writes too: that is how it learns that the log is back.
            if owned or self.assess.backend.shared:
                try:
                    # Not `wait_for`: see `at_most`.
                    async with asyncio.timeout(_STUCK_TICKS * TICK):
                        await self.write(owned)
                    self._unanswered += 1
                    self._writes_hung = 0
                except UnavailableError:
                    self._writes_hung = 0
                except TimeoutError:
                    # A write should fail sooner than this. One timeout is allowed, because this
                    # process may itself have been paused.
                    self._writes_hung += 1
            if self.assess.delivered != delivered or not owned:
                delivered, self._unanswered = self.assess.delivered, 0

    async def write(self, owned: list[int]) -> None:
        """With a plant's first tick, log which of its named assets are yet to be heard from."""
        revision, backend = self.assess.plants.current, self.assess.backend
        new = [
            each
            for each in self.assess.partitions()
            if self._expecting.get(each) != each.revision == revision.number
        ]
        rows = [
            expected_row(name)
            for partition in new
            for name in sorted(partition.engine.unheard.named)
            if backend.partition_for(revision.plant, name) == partition.number
            and not partition.engine.listed(name)
        ]
        await self.ingest.store(rows, [], owned)
        self._expecting.update(dict.fromkeys(new, revision.number))
