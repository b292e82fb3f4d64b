"""The interface of a source, and the health that every source reports."""

import asyncio
import logging
import time
from contextlib import suppress
from typing import Any

from agents import logger
from agents.clock import clock
from agents.pipeline import BehindError, Pipeline
from agents.singletons import SingletonState
from agents.storage.backend import UnavailableError
from agents.waiting import at_most
from schemas.feeds import HEARTBEAT, Sender
from schemas.outputs import Receipt
from schemas.times import iso

# Seconds between saves of the counts. Each save costs a commit, and the counts are only shown,
# so they may be a little old. A judgement.
_SAVE_EVERY = 10.0
# Each of a push source's first posts is logged, so that its rhythm is soon known.
_FIRST_POSTS = 5


class Source:
    """Reads one protocol and passes its readings to the pipeline. Subclasses implement `read`.

    Every worker builds every source at start, so a bad setting is found at once. Only one
    worker runs it.
    """

    by_exception = False
    """Whether it sends only changes, so that a value stands for as long as the session is good."""

    def __init__(self, name: str, pipeline: Pipeline) -> None:
        self.name = name
        self.pipeline = pipeline
        self.memory: SingletonState | None = None
        """Its saved state, while this worker runs it."""
        self.health: dict[str, Any] = {}
        self._saved_at = 0.0
        self._sender = Sender(name, None, set())
        self._changed = asyncio.Event()
        self.reset()

    async def run(self, memory: SingletonState) -> None:
        """Read the source until cancelled."""
        self.memory = memory
        self.reset()
        self._save()
        self._sender = Sender(self.name, None, set())
        heartbeat = asyncio.create_task(self._send_heartbeats())
        try:
            await self.read(memory)
        finally:
            heartbeat.cancel()
            self.memory = None
            self.pipeline.counters.source_up.remove(self.name)

    async def read(self, memory: SingletonState) -> None:
        """Await `submit` for each batch, and only then acknowledge it to its sender."""
        raise NotImplementedError

    async def submit(self, items: list[Any], *, hold: bool = True) -> None:
        """Return once the items are durable. `hold` is false for those of a session that ended."""
        stands = (hold and self.health["connected"]) or not self.by_exception
        await self.pipeline.insist(items, self._sender if stands else None)

    def caught_up(self) -> bool:
        """False while changes may be waiting here, so that the values before them are not held."""
        return True

    def reset(self) -> None:
        """Set the health to that of a source that has not yet connected."""
        self.health = {
            "connected": False,
            "detail": None,
            "received": 0,
            "ignored": 0,
            "last": None,
        }

    def report(self, connected: bool, detail: str | None = None, *, resumed: bool = False) -> None:
        """Record the state of the connection. `detail` says what is wrong, if anything.

        A new connection holds no value until it is submitted again, unless it has `resumed` the
        last session.
        """
        if connected != self.health["connected"] or not (connected or self.health["detail"]):
            self._changed.set()
            if connected and not (resumed and self._sender.session):
                self._sender = Sender(self.name, clock.now() if self.by_exception else None, set())
        if (connected, detail) != (self.health["connected"], self.health["detail"]):
            level = logging.WARNING if detail else logging.INFO
            logger.log(level, "Source %s: %s.", self.name, detail or "connected")
            self.health |= {"connected": connected, "detail": detail}
            self._save()

    def count(self, received: int, ignored: int) -> None:
        """Add to the counts of values passed on, and of those that gave no reading or event."""
        self.health["received"] += received
        self.health["ignored"] += ignored
        self.health["last"] = iso(round(clock.now()))
        self.pipeline.counters.source_values.labels(self.name).inc(received)
        if time.monotonic() - self._saved_at > _SAVE_EVERY:
            self._save()

    async def _send_heartbeats(self) -> None:
        """Keep telling the log whether the session is good. Held values count on that word."""
        while True:
            async with at_most(HEARTBEAT):
                await self._changed.wait()
            self._changed.clear()
            if self.health["connected"]:
                said: dict[str, Any] = {"session": self._sender.session, "held": self.caught_up()}
            elif self.health["detail"] or self.by_exception:
                said = {"down": self.health["detail"] or "it has not yet connected"}
            else:
                continue
            with suppress(BehindError, UnavailableError):
                await self.pipeline.tell_of_source(self.name, said)

    def _save(self) -> None:
        self._saved_at = time.monotonic()
        if self.memory:
            self.pipeline.counters.source_up.labels(self.name).set(self.health["connected"])
            self.memory.state["health"] = self.health
            self.memory.save_soon()


class PushSource(Source):
    """A source that posts to /api/v1/sources/NAME. Subclasses implement `take`, not `read`."""

    def reset(self) -> None:
        super().reset()
        self.health["connected"] = None  # There is no connection to report on.
        self._posts, self._told_at = 0, 0.0

    async def heard(self) -> None:
        """Tell the log of a post. If they stop, the source is called down."""
        self._posts += 1
        self.health["detail"] = None
        if self._posts <= _FIRST_POSTS or time.monotonic() - self._told_at > HEARTBEAT:
            self._told_at = time.monotonic()
            await self.pipeline.tell_of_source(self.name, {})

    def refused(self, why: str) -> None:
        """A post was refused whole. Its sender may retry for ever, and tell nobody."""
        if (detail := f"a post was refused: {why}") != self.health["detail"]:
            logger.warning("Source %s: %s.", self.name, detail)
        self.health["detail"] = detail

    async def take(self, bodies: list[Any]) -> Receipt:
        """Submit the JSON values of one request, and return once they are durable."""
        raise NotImplementedError
