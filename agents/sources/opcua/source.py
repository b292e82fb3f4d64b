"""OPC UA: keeps a session and a subscription alive, and passes on each change once."""

import asyncio
import logging
import math
import time
from collections import deque
from itertools import islice
from pathlib import Path
from typing import NamedTuple

from asyncua import ua
from asyncua.ua import uaerrors
from asyncua.ua.object_ids import ObjectIds

from agents import logger
from agents.clients.environment import secret
from agents.clock import OwnStamp, clock
from agents.pipeline import Pipeline
from agents.singletons import SingletonState
from agents.sources.base import Source
from agents.sources.mapping import Item
from agents.sources.opcua.history import windows
from agents.sources.opcua.nodes import LAG, Node, stamp_of
from agents.sources.opcua.session import Session
from agents.sources.opcua.subscription import Publication, Subscription, SubscriptionEndedError
from schemas.errors import InputError
from schemas.sources import OpcuaSource
from schemas.times import seconds

# All of these are judgements.
# With this many values waiting to be stored, no more are fetched, to bound memory.
_MOST_WAITING = 500_000
# The wait before reconnecting doubles up to half this many seconds. An attempt that lasts longer
# than this resets it.
_LONGEST_WAIT = 30.0
# Seconds between looks at the server's state, and at the nodes that it refused.
_CHECK_EVERY = 10.0
# Seconds of history that are read for one gap.
_LONGEST_GAP = 7 * 86400.0
# Attempts at one stretch of history, so that a slow historian cannot keep out present values.
_HISTORY_ATTEMPTS = 3
# Seconds by which a message may be overdue before held values stop counting.
_OVERDUE = 2.0
# Refused nodes that the source's health names.
_MOST_NAMED = 5


class _Batch(NamedTuple):
    """Items that wait to be stored, and how far the server has been read once they are."""

    items: list[Item]
    subscription: Subscription | None
    heard: float
    newest: dict[str, float]


class Opcua(Source):
    """Reads the nodes in the map.

    The saved state says where a gap begins: "heard" is the server's time up to which all is
    stored, and "newest" has the stamp of each node's last stored value.
    """

    by_exception = True

    def __init__(self, name: str, pipeline: Pipeline, spec: OpcuaSource) -> None:
        super().__init__(name, pipeline)
        self.spec = spec
        self.password = spec.password_env and secret(spec.password_env, f"the source {name}")
        for file in filter(None, (spec.cert_file, spec.key_file, spec.server_cert_file)):
            if not Path(file).is_file():
                raise InputError(f"the source {name} cannot find {file}; check the path")
        self._interval = seconds(spec.interval, "s")
        self._begin({}, None)
        logging.getLogger("asyncua").setLevel(logging.CRITICAL)

    def _begin(self, newest: dict[str, float], heard: float | None) -> None:
        self._session = Session(self.spec, self.password)
        self._nodes = [Node(rule, newest.get(rule.tag, 0.0)) for rule in self.spec.map]
        self._heard = heard
        self._subscription: Subscription | None = None
        self._in_hand: tuple[Publication, Subscription] | None = None
        self._waiting: deque[_Batch] = deque()
        self._arrived = asyncio.Event()
        self._vouched_until = 0.0
        self._history_attempts = 0
        self._stored_unheld = False

    def caught_up(self) -> bool:
        waiting = any(batch.items for batch in self._waiting)
        return not waiting and time.monotonic() < self._vouched_until

    async def read(self, memory: SingletonState) -> None:
        saved = memory.state.get("newest", {})
        memory.state["newest"] = {r.tag: saved[r.tag] for r in self.spec.map if r.tag in saved}
        self._begin(saved, memory.state.get("heard"))
        try:
            async with asyncio.TaskGroup() as group:
                group.create_task(self._store(memory))
                await self._stay_connected()
        finally:
            await self._session.close()

    async def _stay_connected(self) -> None:
        wait = 0.5
        while True:
            began = time.monotonic()
            try:
                await self._listen()
            except Exception as error:
                unsaid = "no answer" if isinstance(error, TimeoutError) else repr(error)
                self.report(False, f"cannot read ({str(error) or unsaid}); trying again")
                self._vouched_until = 0.0
                if isinstance(error, SubscriptionEndedError):
                    await self._session.close()
                self._session.hang_up()
            wait = 1.0 if time.monotonic() - began > _LONGEST_WAIT else min(2 * wait, _LONGEST_WAIT)
            await asyncio.sleep(wait / 2)

    async def _listen(self) -> None:
        if not await self._session.open():
            self._subscription = None
        await self._check_server()
        if self._subscription:
            self._subscription.resume()
            self.report(True, self._refusals(self._subscription), resumed=True)
        subscription = self._subscription or await self._subscribe()
        checked = time.monotonic()
        while True:
            await self._make_room()
            self._in_hand = self._in_hand or (await subscription.next(), subscription)
            (publication, origin), self._vouched_until = self._in_hand, 0.0
            if publication.after_gap:
                await self._fill_gap(publication, origin)
            self._take(publication, origin)
            self._in_hand = None
            if publication.more or origin is not subscription:
                continue
            if self._stored_unheld or not subscription.complete:
                # Only a new subscription states every present value again.
                await subscription.delete()
                self._subscription = None
                subscription = await self._subscribe()
                continue
            self._vouched_until = time.monotonic() + subscription.keep_alive + _OVERDUE
            if time.monotonic() - checked > _CHECK_EVERY:
                checked = time.monotonic()
                await self._check_server()
                if subscription.refused:
                    await subscription.monitor()
            self.report(True, self._refusals(subscription))

    async def _check_server(self) -> None:
        """A server that is not running may go on answering, with values that no longer change."""
        if state := await self._session.read(ObjectIds.Server_ServerStatus_State):
            raise ConnectionError(f"the server's state is {ua.ServerState(state).name}")

    async def _subscribe(self) -> Subscription:
        subscription = Subscription(self._session, self._nodes, self._interval)
        try:
            await subscription.create()
        except Exception:
            await self._session.close()  # Or half a subscription would stay on the server.
            raise
        self._subscription, self._stored_unheld = subscription, False
        self.report(True, self._refusals(subscription))
        return subscription

    def _refusals(self, subscription: Subscription) -> str | None:
        if not (refused := subscription.refused):
            return None
        first = islice(refused.items(), _MOST_NAMED)
        named = ", ".join(f"{self._nodes[n].tag} ({why})" for n, why in first)
        more = f" and {len(refused) - _MOST_NAMED:,} more" if len(refused) > _MOST_NAMED else ""
        full = "BadTooManyMonitoredItems" in refused.values()
        remedy = "share the nodes among several sources" if full else "check the ids"
        return f"the server refused {named}{more}; {remedy}"

    async def _fill_gap(self, publication: Publication, origin: Subscription) -> None:
        """Pass on what history has from before the publication."""
        if self._heard is None:
            return
        # Each node's history is wanted up to where the subscription takes over.
        ends = {node: stamp_of(data) or math.inf for node, data in reversed(publication.changes)}
        nodes = [node for node in self._nodes if node.id is not None]
        now = publication.time
        start = max(self._heard - LAG, now - _LONGEST_GAP)
        self._history_attempts = (self._history_attempts + 1) % (_HISTORY_ATTEMPTS + 1)
        if not self._history_attempts:
            logger.warning("Source %s: a gap is left, as its history took too long.", self.name)
            return
        try:
            async for window in windows(self._session, nodes, start, now, self._interval):
                items = [
                    node.recall(data, stamp, now)
                    for stamp, node, data in window.values
                    if _is_missing(node, stamp, ends.get(node, math.inf))
                ]
                self._queue(items, {node for _, node, _ in window.values}, origin, window.end)
                self._history_attempts = 1
                await self._make_room()
        except uaerrors.UaStatusCodeError as error:
            if isinstance(error, uaerrors.BadSessionIdInvalid | uaerrors.BadSessionClosed):
                raise
            logger.warning("Source %s: a gap is left, as no history came (%s).", self.name, error)
        self._history_attempts = 0

    def _take(self, publication: Publication, origin: Subscription) -> None:
        horizon = clock.now() + self.pipeline.intake.times.max_ahead
        now = publication.time if publication.time <= horizon else OwnStamp(clock.now())
        items = [node.take(data, now, self._heard, horizon) for node, data in publication.changes]
        heard = self._heard if publication.more and self._heard else now
        self._queue(items, {node for node, _ in publication.changes}, origin, heard)

    def _queue(
        self, items: list[Item | None], nodes: set[Node], origin: Subscription, heard: float
    ) -> None:
        self._heard = heard
        found = [item for item in items if item]
        if not found and len(self._waiting) > 1 and not self._waiting[-1].items:
            self._waiting.pop()  # Keep-alives must not pile up while nothing can be stored.
        self._waiting.append(_Batch(found, origin, heard, {n.tag: n.newest for n in nodes}))
        self._arrived.set()

    async def _make_room(self) -> None:
        while sum(len(batch.items) for batch in self._waiting) >= _MOST_WAITING:
            self.report(True, "no values can be stored, so none are being read")
            await asyncio.sleep(1)

    async def _store(self, memory: SingletonState) -> None:
        """A server does not send a value twice, so values wait here until they are durable."""
        saved = time.monotonic()
        while True:
            await self._arrived.wait()
            self._arrived.clear()
            while self._waiting:
                batch = self._waiting[0]
                if batch.items:
                    self._stored_unheld |= not self.health["connected"]
                    await self.submit(batch.items, hold=batch.subscription is self._subscription)
                self._waiting.popleft()
                first = "heard" not in memory.state
                memory.state["heard"] = batch.heard
                memory.state["newest"] |= batch.newest
                if batch.items:
                    self.count(len(batch.items), 0)
                if first or time.monotonic() - saved > _CHECK_EVERY:
                    saved = time.monotonic()
                    memory.save_soon()


def _is_missing(node: Node, stamp: float, end: float) -> bool:
    """A node that was never read has no gap: its history from before may hold old events."""
    return 0 < node.newest < stamp < end
