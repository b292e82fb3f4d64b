"""Answers questions about the whole plant, whichever worker owns each asset."""

import asyncio
import time
from collections.abc import AsyncIterator, Iterable
from functools import lru_cache

from agents.assess import AssessAgent
from agents.metrics.assets import exposition
from agents.storage import records
from agents.storage.backend import Backend
from agents.storage.partition import load_plots, new_engine
from agents.waiting import in_turns
from monitor.asset import Asset
from monitor.engine import Engine
from monitor.engine.registry import Rank
from monitor.planning import Planner
from schemas.outputs import Alert, Assessment, Current, GroupAssessment
from schemas.planning import Plan

# How many to make before other tasks get a turn. A judgement.
_FORECASTS_AT_ONCE = 20
# A plan is given again for this many times as long as it took to make, so that open consoles use
# little of a worker's time. One that is quicker than this many seconds is always made afresh.
_PLAN_KEPT = 15
_QUICK_PLAN = 0.2


class FleetView:
    """Reads this worker's assets live, and other workers' from their last checkpoint."""

    def __init__(self, backend: Backend, assess: AssessAgent) -> None:
        self.backend = backend
        self.assess = assess
        self._scratches = lru_cache(2)(lambda number: new_engine(assess.plants.get(number)))
        """An engine for other workers' assets, by the revision of the plant."""
        self._planning = asyncio.Lock()
        self._last_plan: tuple[tuple[int, float | None], float, Plan] | None = None
        """What it was made for, until when it may be given again, and the plan."""

    def names(self, *, retired: bool = True) -> list[str]:
        """The assets that have had input; with `retired`, also those that have left the plant."""
        names = {name for engine in self.assess.engines() for name in engine.assets}
        for number in range(self.backend.partitions):
            for name, record in records.assets_in(self.backend.records(number)):
                # Only an asset in the plant has a brief, which comes early in its record.
                if retired or b'"brief":[' in record[:100]:
                    names.add(name)
        return sorted(names)

    def assessment(self, name: str) -> Assessment | None:
        return self._engine_for(name).assess(name, present=True)

    async def assessments(self, names: Iterable[str]) -> AsyncIterator[Assessment]:
        """Assess these assets in turn, pausing so that the pipeline keeps running."""
        async for name in in_turns(names, _FORECASTS_AT_ONCE):
            if assessment := self.assessment(name):
                yield assessment

    def current(self, alert: Alert) -> Current | None:
        """Today's numbers for an alert, if it is open."""
        if alert.status == "cleared":
            return None
        return self._engine_for(alert.asset).current(alert)

    def asset(self, name: str) -> Asset | None:
        """An asset with its plot history. Use it at once: the next query may discard it."""
        engine = self._engine_with([name])
        if engine not in self.assess.engines():
            number = self.backend.partition_for(engine.plant, name)
            load_plots(engine, name, self.backend.records(number))
        return engine.assets[name] if engine.brief(name) else None

    async def briefs(self) -> dict[str, Rank]:
        """Every asset's rank by urgency, from what was last known. Nothing is assessed."""
        briefs: dict[str, Rank | None] = {}
        own = {each.number: each.engine for each in self.assess.partitions()}
        plant = self.assess.plants.current.plant
        for number in set(range(self.backend.partitions)) - own.keys():
            for name, record in records.assets_in(self.backend.records(number)):
                if self.backend.partition_for(plant, name) == number:
                    brief = records.decode(record)["brief"]
                    briefs[name] = Rank(*brief) if brief else None
            await asyncio.sleep(0)
        for engine in own.values():
            briefs |= {name: engine.brief(name) for name in engine.assets}
        return {name: brief for name, brief in briefs.items() if brief}

    async def plan(self, cycles_per_day: float | None = None) -> Plan:
        """The work that the whole plant is expected to need."""
        async with self._planning:
            began, asked = time.monotonic(), (self.assess.plants.number, cycles_per_day)
            if self._last_plan and self._last_plan[0] == asked and began < self._last_plan[1]:
                return self._last_plan[2]
            names = self.names()
            planner = Planner(len(names), cycles_per_day)
            async for name in in_turns(names, _FORECASTS_AT_ONCE):
                engine = self._engine_for(name)
                if asset := engine.listed(name):
                    planner.add(asset, engine.present(asset), has_age=engine.has_age(asset))
            plan, took = planner.plan(), time.monotonic() - began
            kept = _PLAN_KEPT * took if took > _QUICK_PLAN else 0.0
            self._last_plan = asked, began + took + kept, plan
            return plan

    async def metrics(self) -> bytes:
        """The Prometheus page. It has only this worker's assets, so no two workers repeat one."""
        engines = self.assess.engines()
        groups = self.groups([name for engine in engines for name in engine.groups])
        return await exposition(self.assess.counters, engines, groups)

    async def groups(self, names: Iterable[str]) -> AsyncIterator[GroupAssessment]:
        for name in names:
            if group := self._engine_for(name).assess_group(name, present=True):
                yield group
            await asyncio.sleep(0)

    def _engine_for(self, name: str) -> Engine:
        """A group needs all its members. So does one that is unheard, as it takes their time."""
        engine = self._engine_with([name])
        key = engine.plant.key(name)
        if key in engine.plant.groups and (name == key or name in engine.unheard.since):
            return self._engine_with([key, *engine.plant.groups[key].names()])
        return engine

    def _engine_with(self, names: list[str]) -> Engine:
        """The live engine of these assets, or a scratch one with their committed state."""
        plants = self.assess.plants
        number = self.backend.partition_for(plants.current.plant, names[0])
        progress = self.assess.progress_of(number)
        # Until its partition has changed over, an asset is where the earlier plant had it.
        if 0 < progress.revision < plants.number:
            number = self.backend.partition_for(plants.get(progress.revision).plant, names[0])
            progress = self.assess.progress_of(number)
        if partition := self.assess.partition(number):
            return partition.engine
        engine = self._scratches(min(progress.revision, plants.number) or 1)
        engine.forget()
        stored = self.backend.records(number)
        # Progress is reported more often than assets are saved, and their time must not run on.
        engine.set_time(progress.saved, progress.date_ahead)
        for name in names:
            if record := stored.get(records.ASSET + name):
                engine.load_asset(name, records.decode(record)["state"])
        return engine
