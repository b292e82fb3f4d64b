"""The topic that holds every revision of the plant, in order and for good."""

import asyncio
import zlib
from collections.abc import Awaitable, Callable

from agents import logger
from agents.storage.kafka import clients
from agents.storage.kafka.cluster import Cluster


class PlantTopic:
    """It has one partition and no transactions, so its end is quickly and surely known."""

    def __init__(self, cluster: Cluster, add: Callable[[bytes], Awaitable[None]]) -> None:
        self.cluster, self.topic, self._add = cluster, cluster.topic("plant"), add
        self._ends = clients.Ends(cluster, [(self.topic, 0)])
        self._records: list[bytes] = []
        self._position = 0
        self._reading = asyncio.Lock()

    async def records(self) -> list[bytes]:
        """All that were stored before this call."""
        (end,) = (await self._ends.ask()).values()
        if end != self._position:
            async with self._reading:
                await self._read()
        return self._records

    async def close(self) -> None:
        await self._ends.close()

    async def _read(self) -> None:
        (end,) = (await self._ends.ask()).values()
        start = self._position if end >= self._position else 0
        fresh = await stored_plants(self.cluster, start, end)
        if start == self._position:
            self._records, self._position = self._records + fresh, end
            return
        logger.error("The broker has lost the end of %s; storing it again.", self.topic)
        for record in self._records[len(fresh) :]:
            await self._add(record)
        self._position = end + max(len(self._records) - len(fresh), 0)


async def stored_plants(cluster: Cluster, start: int, end: int | None) -> list[bytes]:
    messages = clients.messages(cluster, "plant", 0, start, end)
    return [each.value async for each in messages if _is_revision(each.value)]


def _is_revision(value: bytes | None) -> bool:
    try:
        return zlib.decompressobj().decompress(value or b"", 5) == b'{"v":'
    except zlib.error:
        return False
