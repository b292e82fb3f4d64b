"""The notify agent: tells listeners of alert changes, once those are committed."""

from collections.abc import AsyncIterator
from typing import Any

from agents.metrics.counters import Counters
from agents.storage.backend import Backend
from agents.storage.workarounds import values
from agents.waiting import at_most
from schemas.outputs import Alert

# Seconds.
_HEARTBEAT = 15.0


class NotifyAgent:
    """Wakes the alert streams and the outboxes, which then read from the alert store."""

    def __init__(self, backend: Backend, counters: Counters) -> None:
        self.backend = backend
        self.counters = counters
        self.closed = False
        self.followers = 0
        self._channel = backend.app.channel()
        backend.app.agent(self._channel, name="notify")(self._notify)

    async def publish(self, alerts: list[Alert]) -> None:
        await self._channel.send(value=alerts)

    async def follow(self, positions: list[int]) -> AsyncIterator[Alert | None]:
        """Yield every change after `positions`, one for each partition, and advance them in place.

        After a while with no change it yields None, for a heartbeat.
        """
        store = self.backend.alert_store
        self.followers += 1
        try:
            while not self.closed:
                updated, found = store.updated, False
                for partition, last in enumerate(await store.positions(len(positions))):
                    if positions[partition] < last:
                        for change in await store.changes(partition, positions[partition]):
                            positions[partition], found = change.position, True
                            yield change.alert
                if not found:
                    async with at_most(_HEARTBEAT):
                        await updated.wait()
                    if not updated.is_set():
                        yield None
        finally:
            self.followers -= 1

    def close(self) -> None:
        """End every stream."""
        self.closed = True
        self.backend.alert_store.announce()

    async def _notify(self, stream: Any) -> Any:
        async for alerts in values(stream):
            for alert in alerts:
                if alert.revision == 1:
                    self.counters.alerts.labels(alert.kind).inc()
            self.backend.alert_store.announce()
