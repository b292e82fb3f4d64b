"""Assessments of the whole plant: live for the assets here, from committed state for the rest."""

import asyncio
from collections.abc import AsyncIterator, Callable, Iterable

from agents import records
from agents.assess import Assess
from agents.backend import Backend
from agents.placement import partition_of
from monitor.engine import Engine
from schemas.outputs import Assessment, GroupAssessment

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
        return self._engine_with([name]).assess(name, present=True)

    def groups(self, *, own: bool = False) -> list[GroupAssessment]:
        found = (
            self._engine_with([name, *group.names()]).assess_group(name)
            for name, group in self._scratch.plant.groups.items()
            if not own or any(name in each.engine.groups for each in self.assess.partitions())
        )
        return list(filter(None, found))

    def _engine_with(self, names: list[str]) -> Engine:
        """The live engine of these assets, or a scratch one with their committed state."""
        engine = self._scratch
        number = partition_of(engine.plant.key(names[0]), self.backend.partitions)
        owner = self.assess.owners.get(number)
        if owner and owner.partition:
            return owner.partition.engine
        engine.forget()
        stored = self.backend.records(number)
        if records.PARTITION in stored:
            engine.clock = records.decode(stored[records.PARTITION])["state"]["clock"]
        for name in names:
            if record := stored.get(records.ASSET + name):
                engine.load_asset(name, records.decode(record)["state"])
        return engine

    async def assessments(self, names: Iterable[str]) -> AsyncIterator[Assessment]:
        """One after another, without holding up the pipeline."""
        for count, name in enumerate(names, 1):
            if assessment := self.assessment(name):
                yield assessment
            if count % _ASSETS_AT_ONCE == 0:
                await asyncio.sleep(0)
