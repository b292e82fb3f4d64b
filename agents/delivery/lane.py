"""One recipient's share of an outbox: what to send next, and when to try again."""

import asyncio
import random
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

from agents import logger
from agents.clock import clock
from agents.delivery.base import DeliveryError, GoneError, Sender
from agents.pipeline import Pipeline
from agents.waiting import at_most
from schemas.outputs import Alert
from schemas.subscriptions import ORDERS, Filter

# These are all judgements, and times are in seconds. docs/subscriptions.md promises several.
# Pending parcels are saved in one record, which must stay small.
_MOST_PENDING = 500
# After a failure the whole lane pauses, and the failed change waits longer still. Both waits
# double up to these limits, so that a subscriber that comes back is served within minutes.
_LONGEST_PAUSE = 30.0
_LONGEST_RETRY = 300.0
# A subscriber may ask for a longer wait, but a mistaken header must not silence it for days.
_LONGEST_HOLD = 3600.0
# Each save costs a commit. After a crash, what was delivered since the last one is sent again.
_SAVE_EVERY = 1.0
# More than 10 alarms in 10 minutes is the usual definition of an alarm flood.
_FLOOD, _FLOOD_WINDOW = 10, 600.0
# In a flood, wait briefly for the rest of a burst, and then send at most one digest a minute.
_FIRST_DIGEST, _DIGEST_EVERY = 5.0, 60.0
# Alertmanager asks its clients to repeat an alert's end for this long, in case it restarts.
_REPEAT_ENDS_FOR = 300.0


@dataclass
class Parcel:
    """An alert change that is waiting to be delivered. Its field names are stored."""

    alert: Alert
    taken: float
    """When it was read from the alert store. All times here are by the steady clock."""
    attempts: int = 0
    retry: float = 0.0
    """The earliest time of the next attempt."""
    error: str | None = None


@dataclass
class LaneState:
    """How far one recipient has been served. Its field names are stored."""

    positions: list[int]
    """How far each partition's list of changes has been read."""
    parcels: list[Parcel] = field(default_factory=list)
    """What has been read, but not yet delivered."""
    sent: list[float] = field(default_factory=list)
    """When the last few messages went to people."""
    held_until: float = 0.0
    """The recipient asked for nothing before this time."""
    gone: str | None = None
    """The `Lane.consent` that the recipient withdrew. Nothing is sent until that changes."""


@dataclass
class Lane:
    """Delivers changes to one recipient at least once, and those of one alert in order."""

    name: str
    spec: Filter
    sender: Sender
    pipeline: Pipeline
    progress: LaneState
    consent: Callable[[], str]
    """A mark that changes when a recipient that is gone may be tried again."""
    save: Callable[[], None]

    def __post_init__(self) -> None:
        self._store = self.pipeline.backend.alert_store
        self._digested_at = self._resent_at = 0.0
        self._ended: dict[str, tuple[float, Alert]] = {}
        self._unsaved = True

    async def run(self) -> None:
        """Deliver until cancelled."""
        failures, saved_at = 0, 0.0
        while True:
            updated = self._store.updated
            await self._collect()
            delivered = None if self.held() else await self._deliver_next()
            if self._unsaved and (not delivered or time.monotonic() - saved_at > _SAVE_EVERY):
                saved_at, self._unsaved = time.monotonic(), False
                self.save()
            if delivered is None:
                async with at_most(1):
                    await updated.wait()
                continue
            # Back off only while failures run on, so one refused alert barely slows the rest.
            failures = 0 if delivered else failures + 1
            await asyncio.sleep(0 if delivered else _backoff(0.1, failures, _LONGEST_PAUSE))

    def held(self) -> bool:
        """Whether the recipient has asked not to be sent anything just now."""
        gone = self.progress.gone
        return clock.steady() < self.progress.held_until or bool(gone and gone == self.consent())

    async def _collect(self) -> None:
        """Read new changes from the alert store, and keep those that pass the filter."""
        positions, pending = self.progress.positions, self.progress.parcels
        if len(pending) > _MOST_PENDING / 2:
            return
        for partition, last in enumerate(await self._store.positions(len(positions))):
            while positions[partition] < last and len(pending) < _MOST_PENDING:
                changes = await self._store.changes(partition, positions[partition], 100)
                positions[partition] = changes[-1].position if changes else last
                wanted = (change.alert for change in changes if self.spec.admits(change.alert))
                pending += [Parcel(alert, clock.steady()) for alert in wanted]
                self._unsaved = True

    async def _deliver_next(self) -> bool | None:
        """Make one attempt. Returns whether it succeeded, or None if nothing was due."""
        now, every, progress = clock.steady(), self.sender.resend_every, self.progress
        if every and abs(now - self._resent_at) > every:
            self._resent_at = now
            if not await self._resend():
                return False
        parcels = self._due(now)
        if not parcels:
            return None
        if error := await self._attempt([parcel.alert for parcel in parcels]):
            # At random, so that retries do not keep meeting the load that made them fail.
            jitter = random.uniform(0.8, 1)
            for parcel in parcels:
                parcel.attempts, parcel.error = parcel.attempts + 1, error
                wait = _backoff(1.0, parcel.attempts, _LONGEST_RETRY)
                parcel.retry = clock.steady() + wait * jitter
            return False
        done = set(map(id, parcels))
        progress.parcels = [each for each in progress.parcels if id(each) not in done]
        if self.sender.for_people:
            progress.sent = [*progress.sent, *[now] * len(parcels)][-_FLOOD:]
            self._digested_at = now if len(parcels) > 1 else self._digested_at
        if every:
            self._ended |= {p.alert.id: (now, p.alert) for p in parcels if _ends(p.alert)}
        return True

    def _due(self, now: float) -> list[Parcel]:
        """What to send now: one change or, during a flood, all of them as a digest."""
        pending, sent = self.progress.parcels, self.progress.sent
        if pending and len(sent) >= _FLOOD and now - sent[0] < _FLOOD_WINDOW:
            first = pending[0]
            ready = max(first.taken + _FIRST_DIGEST, self._digested_at + _DIGEST_EVERY, first.retry)
            return pending[:] if now >= ready else []
        # To keep an alert's changes in order, only its earliest may be sent.
        firsts = {parcel.alert.id: parcel for parcel in reversed(pending)}
        due = (p for p in pending if firsts[p.alert.id] is p and p.retry <= now)
        return [best] if (best := min(due, key=lambda p: p.attempts, default=None)) else []

    async def _resend(self) -> bool:
        """Send every open alert again, and recent ends. Returns whether all were delivered."""
        since, after = clock.steady() - _REPEAT_ENDS_FOR, None
        self._ended = {key: each for key, each in self._ended.items() if each[0] > since}
        while True:
            page, after = await self._store.alerts({"status": "open"}, 500, after)
            wanted = [alert for alert in page if self.spec.admits(alert) and not _ends(alert)]
            for alert in wanted:
                self._ended.pop(alert.id, None)  # It is back from the shelf.
            if after is None:
                wanted += [alert for _, alert in self._ended.values()]
            if wanted and await self._attempt(wanted):
                return False
            if after is None:
                return True

    async def _attempt(self, alerts: Sequence[Alert]) -> str | None:
        """Send, and return the error if there is one."""
        if self.sender.in_words:
            alerts = [await self._with_current(alert) for alert in alerts]
        error = await self._send(alerts)
        self._unsaved = True
        result = "failed" if error else "delivered"
        self.pipeline.counters.deliveries.labels(self.name, result).inc()
        if error is None:
            return None
        if isinstance(error, GoneError):
            self.progress.gone = self.consent()
        if error.wait:
            self.progress.held_until = clock.steady() + min(error.wait, _LONGEST_HOLD)
        if self.held() or all(each.error != str(error) for each in self.progress.parcels):
            then = "" if isinstance(error, GoneError) else "; trying again"
            logger.warning("Subscription %s: %s%s.", self.name, error, then)
        return str(error)

    async def _send(self, alerts: Sequence[Alert]) -> DeliveryError | None:
        try:
            await self.sender.send(alerts)
        except DeliveryError as error:
            return error
        except Exception as error:
            # An answer that a library cannot parse must not stop the worker.
            return DeliveryError(f"sending failed ({type(error).__name__}); check the address")
        return None

    async def _with_current(self, alert: Alert) -> Alert:
        """An order's parts may have changed, and a later note hides the one that said so."""
        if alert.kind not in ORDERS or alert.revision == 1 or _ends(alert):
            return alert
        await asyncio.sleep(0)  # Each needs a forecast, and a resend may have hundreds.
        return alert.model_copy(update={"current": self.pipeline.fleet.current(alert)})


def _backoff(first: float, failures: int, longest: float) -> float:
    return min(first * 2.0 ** min(failures - 1, 20), longest)


def _ends(alert: Alert) -> bool:
    return alert.status in ("cleared", "shelved")
