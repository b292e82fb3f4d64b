"""The plant's revisions, which every worker reads from storage."""

import zlib
from collections.abc import Callable
from functools import lru_cache
from typing import Any

from agents.storage import records
from agents.storage.backend import Backend
from monitor.engine.reload.revisions import Revision

# Parsed revisions that are kept. Only the last two are usually wanted.
_KEPT = 4


class PlantRevisions:
    """The latest revision is the one in force. Entries of the log name theirs by number."""

    def __init__(self, backend: Backend) -> None:
        self.backend = backend
        self.digests: list[str] = []
        """Of each revision, in order."""
        self.listeners: list[Callable[[Revision], None]] = []
        self._stored: list[bytes] = []
        self.get = lru_cache(_KEPT)(self._parse)

    @property
    def number(self) -> int:
        """Of the revision in force; 0 before the first."""
        return len(self._stored)

    @property
    def current(self) -> Revision:
        return self.get(self.number)

    async def refresh(self) -> None:
        """Learn of every revision that was stored before now. Raises UnavailableError."""
        stored = await self.backend.plants()
        if fresh := stored[self.number :]:
            self.digests += [revision_of(0, each).digest for each in fresh]
            self._stored += fresh
            for listener in self.listeners:
                listener(self.current)

    async def publish(self, keys: dict[str, Any]) -> None:
        await self.backend.add_plant(zlib.compress(records.encode(plant=keys)))
        await self.refresh()

    async def known(self, number: int) -> int:
        """The same number; or that of the latest, if storage has lost the one that is named."""
        if number > self.number:
            await self.refresh()
        return min(number, self.number)

    def _parse(self, number: int) -> Revision:
        return revision_of(number, self._stored[number - 1])


def revision_of(number: int, stored: bytes) -> Revision:
    return Revision(number, records.decode(zlib.decompress(stored))["plant"])
