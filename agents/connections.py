"""Connects the pipeline to the outside: sources in, and subscriptions out."""

from agents.delivery.manager import SubscriptionManager
from agents.pipeline import Pipeline
from agents.singletons import Singletons
from agents.sources.manager import SourceManager
from monitor.engine.reload.revisions import Revision
from schemas.plant import Plant


class Connections:
    """A pipeline together with its sources and subscriptions."""

    def __init__(self, pipeline: Pipeline) -> None:
        """Raises InputError if a secret, a file or an extra is missing."""
        self.pipeline = pipeline
        self._singletons = Singletons(pipeline.assess)
        self.sources = SourceManager(pipeline, self._singletons)
        self.subscriptions = SubscriptionManager(pipeline, self._singletons)
        self._check(pipeline.own_file.plant)
        pipeline.own_file.check = self._check
        pipeline.own_file.prepare = self.subscriptions.store_declared
        pipeline.plants.listeners.append(self._follow)

    async def start(self) -> None:
        """Start the pipeline, and then the sources and subscriptions."""
        await self.pipeline.start()
        self.pipeline.spawn(
            self._singletons.run(
                lambda: self.sources.singletons() | self.subscriptions.singletons()
            )
        )

    def _check(self, plant: Plant) -> None:
        self.sources.check(plant)
        self.subscriptions.check(plant)

    def _follow(self, revision: Revision) -> None:
        self.sources.follow(revision.plant)
        self.subscriptions.follow(revision.plant)
