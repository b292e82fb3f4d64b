"""Assessments of the whole plant: live for the assets here, from committed state for the rest."""

import asyncio
from collections.abc import AsyncIterator, Callable, Iterable

from agents import records
from agents.assess import Assess
from agents.backend import Backend
from agents.ingest import partition_of
from monitor.engine import Engine
from schemas.outputs import Assessment

_ASSETS_AT_ONCE = 20


class Fleet:
    def __init__(self, backend: Backend, assess: Assess, new_engine: Callable[[], Engine]) -> None:
        self.backend = backend
        self.assess = assess
        self._scratch = new_engine()

    def own_names(self) -> list[str]:
        return [name for partition in self.assess.partitions() for name in partition.engine.assets]

    def names(self) -> list[str]:
        names = set(self.own_names())
        for number in range(self.backend.partitions):
            keys = self.backend.records(number)
            names.update(k.removeprefix(records.ASSET) for k in keys if k.startswith(records.ASSET))
        return sorted(names)

    def assessment(self, name: str) -> Assessment | None:
        number = partition_of(name, self.backend.partitions)
        owner = self.assess.owners.get(number)
        if owner and owner.partition:
            return owner.partition.engine.assess(name, present=True)
        stored, engine = self.backend.records(number), self._scratch
        if records.ASSET + name not in stored:
            return None
        if records.PARTITION in stored:
            engine.clock = records.decode(stored[records.PARTITION])["state"]["clock"]
        engine.load_asset(name, records.decode(stored[records.ASSET + name])["state"])
        assessment = engine.assess(name, present=True)
        engine.forget()
        return assessment

    async def assessments(self, names: Iterable[str]) -> AsyncIterator[Assessment]:
        """One after another, without holding up the pipeline."""
        for count, name in enumerate(names, 1):
            if assessment := self.assessment(name):
                yield assessment
            if count % _ASSETS_AT_ONCE == 0:
                await asyncio.sleep(0)
