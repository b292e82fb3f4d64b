"""The sources that the plant file declares."""

import asyncio

from agents import logger
from agents.pipeline import Pipeline
from agents.singletons import Singleton, Singletons, SingletonState
from agents.sources.base import PushSource, Source
from agents.sources.registry import build_source
from schemas.errors import InputError
from schemas.outputs import SourceStatus
from schemas.plant import Plant
from schemas.sources import SourceSpec

# The prefix of a source's key. It is part of the stored format.
_KEY = "source/"


class _Unusable(Source):
    """Stands for a source that another worker has added, and that this one cannot build."""

    def __init__(self, name: str, pipeline: Pipeline, why: str) -> None:
        super().__init__(name, pipeline)
        self.why = why

    async def read(self, memory: SingletonState) -> None:
        self.report(False, self.why)
        await asyncio.Future()


class SourceManager:
    """Builds the sources, and reports their health whichever worker reads them."""

    def __init__(self, pipeline: Pipeline, singletons: Singletons) -> None:
        self.pipeline = pipeline
        self.specs: dict[str, SourceSpec] = {}
        self.all: dict[str, Source] = {}
        self._singletons = singletons

    def check(self, plant: Plant) -> None:
        """Raises InputError if a secret, a file or an extra is missing."""
        for name, spec in plant.sources.items():
            build_source(name, self.pipeline, spec)

    def follow(self, plant: Plant) -> None:
        """A source whose settings are the same goes on undisturbed."""
        gauge = self.pipeline.counters.source_up
        for name, spec in self.specs.items():
            if plant.sources.get(name) != spec and isinstance(self.all.pop(name), PushSource):
                gauge.remove(name)
        self.specs = plant.sources
        self.all = {name: self.all.get(name) or self._build(name) for name in self.specs}

    def _build(self, name: str) -> Source:
        try:
            source = build_source(name, self.pipeline, self.specs[name])
        except InputError as error:
            logger.error("%s", error)
            return _Unusable(name, self.pipeline, str(error))
        if isinstance(source, PushSource):
            up = self.pipeline.counters.source_up.labels(name)
            up.set_function(lambda: self.pipeline.outage(name) is None)
        return source

    def singletons(self) -> dict[str, Singleton]:
        """One worker reads each source. A push source needs no task: any worker takes its posts."""
        return {
            _KEY + name: source.run
            for name, source in self.all.items()
            if not isinstance(source, PushSource)
        }

    def statuses(self) -> list[SourceStatus]:
        return [
            SourceStatus(name=name, type=self.specs[name].type, **self._health(name, source))
            for name, source in self.all.items()
        ]

    def _health(self, name: str, source: Source) -> dict[str, object]:
        """Live if this worker reads the source, and otherwise as its reader last saved it."""
        saved = None if source.memory else self._singletons.state(_KEY + name).get("health")
        if isinstance(source, PushSource) and (why := source.pipeline.outage(name)):
            return source.health | {"connected": False, "detail": source.health["detail"] or why}
        return saved or source.health
