"""Joins the ingest, assess and notify agents, and watches that they keep working."""

import asyncio
import time
from collections.abc import Awaitable, Callable, Coroutine
from contextlib import suppress
from typing import Any

from agents import logger, ticker
from agents.assess import AssessAgent
from agents.clock import MARK_EVERY, OwnStamp, clock
from agents.fleet import FleetView
from agents.ingest import IngestAgent
from agents.metrics.counters import Counters
from agents.notices import Notices
from agents.notify import NotifyAgent
from agents.plants.own_file import OwnFile
from agents.plants.revisions import PlantRevisions
from agents.storage.backend import Backend, UnavailableError, received
from agents.waiting import at_most, until
from monitor.engine import Outcome
from monitor.engine.intake import Batch, Expected, Intake
from monitor.engine.intake.rejects import reject_row
from monitor.engine.intake.wide import count_of
from monitor.engine.reload.revisions import Revision
from schemas.feeds import EVERY_PARTITION, Sender, alert_name
from schemas.inputs import Acknowledgement, Shelving
from schemas.log import BAD_READINGS, Row
from schemas.outputs import Alert, Receipt
from schemas.plant import Plant
from schemas.reloading import Health, Reloaded, ReloadRequest
from schemas.times import seconds, unix_seconds

# Seconds to wait for a write to take effect, or for Faust to stop. A judgement.
_TIMEOUT = 10.0
# Ticks of failed liveness before the worker exits, in case no supervisor restarts it. A judgement.
_EXIT_TICKS = 30
# Seconds for Faust to start and join its group. It can give up without a word, and never return. A
# judgement, longer than its session, rebalance and request timeouts together.
_LONGEST_JOIN = 60.0
# Ticks between warnings that the worker is not ready. A judgement, longer than a usual restart.
_UNREADY_TICKS = 20
# With more rows than this waiting, senders are told to retry. It bounds memory. A judgement.
_MOST_UNASSESSED_ROWS = 200_000
# The same for a partition that is this many seconds behind. Any one fault is over sooner.
_LONGEST_LAG = 30.0
# A year, in seconds, so that no alert is shelved for ever. A judgement.
_LONGEST_SHELVING = 366 * 86400.0


class BehindError(Exception):
    """Too much input is waiting. The sender should try again shortly."""


class StuckError(Exception):
    """This worker has stopped making progress, and must be restarted."""


class Pipeline:
    """One worker's entry point: it takes input and operators' actions, and reports its health."""

    def __init__(self, plant: Plant, backend: Backend) -> None:
        """`plant` is this worker's own file. The plant in force is the log's: see `OwnFile`."""
        self.backend = backend
        self.trust_clock = False
        """Whether to take the date from this machine's clock at start, whatever the log says."""
        self.counters = Counters()
        self.failure: asyncio.Future[BaseException] = asyncio.Future()
        """Resolves with the first fatal error."""
        self.plants = PlantRevisions(backend)
        self.ingest = IngestAgent(self.plants, backend, self.counters)
        self.notify = NotifyAgent(backend, self.counters)
        self.assess = AssessAgent(
            backend, self.counters, self.plants, self.notify.publish, self._fail
        )
        self.fleet = FleetView(backend, self.assess)
        self.own_file = OwnFile(plant, self.plants, lambda: self.fleet.names(retired=False))
        self.ticker = ticker.Ticker(self.ingest, self.assess)
        self.notices = Notices(self.assess, self.own_file)
        self._take_plant(self.own_file.revision)
        self.plants.listeners.append(self._take_plant)
        self._tasks: list[asyncio.Task[None]] = []
        self._started = False
        self._stage = "it is starting"
        """What it is doing while it is not started."""
        self._unassessed = 0
        self.counters.lag.set_function(self.lag)
        self.counters.log_partitions.set_function(lambda: backend.partitions)
        self.counters.ready.set_function(lambda: self.unready() is None)
        self.counters.partitions.set_function(lambda: len(self.assess.partitions()))
        self.counters.revision.set_function(lambda: self.plants.number)
        self.counters.skew.set_function(clock.skew)

    async def start(self, prepare: Callable[[], Awaitable[None]] | None = None) -> None:
        """`prepare` runs once the backend is open, before anything is assessed."""
        self.spawn(self._watch())
        self._stage = "it is starting: reading the plant's state"
        await self.backend.open()
        for step in filter(None, (self._start_clock, self.own_file.start, prepare)):
            await self._retry_at_start(step)
        self._stage = "it is starting: waiting for its partitions"
        self.backend.join(self.assess.assign)
        try:
            async with asyncio.timeout(_LONGEST_JOIN):
                await self.backend.app.start()
                await until(lambda: self.assess.assigned)
        except TimeoutError:
            raise StuckError(
                f"stopping, because it could not join its group in {_LONGEST_JOIN:.0f} s"
            ) from None
        if self.backend.shared:
            await self._retry_at_start(self.own_file.joined)
            self.spawn(self._every(0.25, self.plants.refresh))
            self.spawn(self._every(1, self.own_file.look_again))
            self.spawn(self._every(_TIMEOUT / 2, self.own_file.ask_colleagues_again))
        # A partition changes over at its next entry, and must not be seen ready before that.
        await self._retry_at_start(self._change_over)
        self._started = True
        self.spawn(self.ticker.run())
        self.spawn(self._every(MARK_EVERY, lambda: self.backend.mark_time(clock.mark())))

    async def reload(self, request: ReloadRequest) -> Reloaded:
        """Read the plant file again, and put it in force. Raises InputError if it is refused."""
        self._check_started()
        reloaded = await self.own_file.reload(request)
        if reloaded.applied:
            with suppress(UnavailableError):
                await self._change_over()
        return reloaded

    async def stop(self) -> None:
        """Assess what has been accepted, commit, and close."""
        started, self._started = self._started, False
        self._stage = "it is stopping"
        for task in self._tasks:
            task.cancel()
        if self._tasks and (await asyncio.wait(self._tasks, timeout=_TIMEOUT))[1]:
            logger.warning("A task did not end when told to; stopping without it.")
        if started and not self.backend.shared and not self.failure.done():
            # Faust drops queued messages when it stops, so write an empty entry and wait for it.
            owned = [partition.number for partition in self.assess.partitions()]
            with suppress(UnavailableError):
                await self._wait_until_assessed(await self.ingest.store([], [], owned))
        await self.assess.stop()
        self.notify.close()
        if self.backend.app.started:
            await asyncio.wait([asyncio.create_task(self.backend.app.stop())], timeout=_TIMEOUT)
        await self.backend.close()

    def spawn(self, work: Coroutine[Any, Any, None]) -> None:
        """Run a task until the pipeline stops. An error in the task fails the pipeline."""

        async def guarded() -> None:
            try:
                await work
            except Exception as error:
                self._fail(error)

        self._tasks.append(asyncio.create_task(guarded()))

    async def submit(
        self,
        items: list[tuple[int, Any]],
        expected: Expected = "either",
        *,
        backfill: bool = False,
        sender: Sender | None = None,
    ) -> Receipt:
        """Validate and store readings or events, each given with its row number for the receipt.

        Returns once they are durable. Raises BehindError or UnavailableError.
        """
        self._check_started()
        if items and not backfill:
            self._hear_stamp(items[-1][1])
        now = clock.now()
        rows, rejects, places = await self._validate(items, now, expected, backfill)
        plant = self.plant
        self._admit(rows)
        rejects = [received(reject, now) for reject in rejects]
        bad = {reject.row for reject in rejects if reject.reason in BAD_READINGS}
        late, repeats = [], 0
        # A flag counts as accepted only once it is known to have given an event.
        others = (row for row in rows if row[1] is None) if sender else ()
        idle = {id(row) for row in others if row[3].get("action") == "flag"}

        def watch(outcome: Outcome) -> None:
            nonlocal repeats
            if idle:
                for engine in self.assess.engines():
                    idle.difference_update(map(id, engine.feeds.fired))
            repeats += sum(places.of(row) is not None for row in outcome.repeats)
            for refused in outcome.refused:
                if (number := places.of(refused.row)) and number not in bad:
                    late.append(reject_row(plant, refused, number))

        if sender:
            rows = sender.announcements(rows) + rows
        self.assess.watchers.add(watch)
        self._unassessed += len(rows)
        try:
            offsets = await self.ingest.store(rows, rejects, backfill=backfill)
            await self._wait_until_assessed(offsets)
        finally:
            self._unassessed -= len(rows)
            self.assess.watchers.discard(watch)
        if sender:
            sender.note(rows)
        rejects = sorted([*rejects, *late], key=lambda reject: reject.row or 0)
        accepted = max(count_of(items) - len(rejects) - repeats - len(idle), 0)
        return Receipt(accepted=accepted, repeats=repeats, rejected=len(rejects), rejects=rejects)

    async def end_backfill(self, assets: list[str]) -> None:
        """Mark the end of these assets' history. Subscribers then hear of alerts still open."""
        self._admit([])
        end = {"action": "end_backfill"}
        rows: list[Row] = [(name, None, 0.0, end) for name in assets if self.plant.find(name)]
        await self._wait_until_assessed(await self.ingest.store(rows, []))

    async def tell_of_source(self, source: str, said: dict[str, Any]) -> None:
        """Tell every partition of a source's state. One of them keeps its alert."""
        self._check_started()
        names = [alert_name(source), *[EVERY_PARTITION] * (self.backend.partitions > 1)]
        content = {"action": "source", "name": source, **said}
        await self.ingest.store([(name, None, 0.0, content) for name in names], [])

    def outage(self, source: str) -> str | None:
        """Why the log has a source as down, if it has and this worker assesses any of it."""
        leases = (engine.feeds.leases.get(source) for engine in self.assess.engines())
        return next((lease.down for lease in leases if lease), None)

    async def insist(self, items: list[Any], sender: Sender | None = None) -> None:
        """Submit items, and retry until they are durable."""
        while True:
            try:
                await self.submit(list(enumerate(items, 1)), sender=sender)
                return
            except (BehindError, UnavailableError):
                await asyncio.sleep(0.5)

    async def act(self, alert: Alert, action: Acknowledgement) -> Alert | None:
        """Acknowledge or shelve an alert. Returns it updated, or None if that is still pending."""
        self._admit([])
        content: dict[str, Any] = {"action": "acknowledge", "id": alert.id}
        content |= {"who": action.who, "note": action.note}
        if isinstance(action, Shelving):
            end = clock.now() + min(seconds(action.duration, "s"), _LONGEST_SHELVING)
            content |= {"action": "shelve", "until": end}
        elif (alert.status, alert.who, alert.note) == ("acknowledged", action.who, action.note):
            return alert
        await self.ingest.store([(alert.asset, None, 0.0, content)], [])
        store = self.backend.alert_store
        async with at_most(_TIMEOUT):
            while True:
                updated, changed = store.updated, await store.alert(alert.id)
                if changed and changed.revision > alert.revision:
                    return changed
                await updated.wait()
        return None

    def check_informed(self) -> None:
        """Raise UnavailableError unless this worker can answer for the whole plant as it is."""
        self._check_started()
        if why := self.backend.out_of_touch():
            raise UnavailableError(why)

    def unready(self) -> str | None:
        """Why this worker should not be sent work just now, or None. The readiness probe."""
        owners = self.assess.owners.values()
        if not self._started:
            return self._stage
        if waiting := sorted(owner.number for owner in owners if owner.partition is None):
            return f"it is recovering partitions {waiting}"
        return (
            self.dead()
            or self.ingest.trouble
            or self.backend.out_of_touch()
            or next(filter(None, (o.trouble for o in owners)), None)
        )

    def dead(self) -> str | None:
        """Why this worker should be restarted, or None. The liveness probe."""
        if self.failure.done():
            return f"the pipeline failed: {self.failure.result()!r}"
        return self.ticker.stuck() or self.backend.fault()

    def lag(self) -> float:
        """Seconds by which this worker's slowest partition is behind real time."""
        return max(max(map(self.assess.lag, self.assess.owners), default=0) - ticker.TICK, 0.0)

    def health(self) -> Health:
        return Health(
            trouble=self.unready(),
            warnings=self.notices.current() if self._started else {},
            lag=self.lag(),
            revision=self.plants.number,
            clock_skew=clock.skew(),
        )

    def _check_started(self) -> None:
        if not (self._started and (self.backend.shared or self.assess.partitions())):
            raise UnavailableError(self.unready())

    def _admit(self, rows: list[Row]) -> None:
        self._check_started()
        if self._unassessed > _MOST_UNASSESSED_ROWS:
            raise BehindError("the pipeline is behind; send this again shortly")
        # While nothing could be written, nothing piled up.
        backend = self.backend
        if backend.shared and clock.steady() - self.ingest.working_since > _LONGEST_LAG:
            behind = {n for n in range(backend.partitions) if self.assess.lag(n) > _LONGEST_LAG}
            if behind and any(backend.partition_for(self.plant, row[0]) in behind for row in rows):
                raise BehindError(
                    f"assessment is over {_LONGEST_LAG:.0f} s behind; send this again shortly"
                )

    async def _validate(
        self, items: list[tuple[int, Any]], now: float, expected: Expected, backfill: bool
    ) -> Batch:
        """Before anything is rejected, see whether another worker has just changed the plant."""
        while True:
            intake = self.intake
            intake.times.forget_order()
            batch = intake.validate(items, now, expected, backfill=backfill)
            if batch.rejects and self.backend.shared:
                await self.plants.refresh()
            if intake is self.intake:
                return batch

    def _hear_stamp(self, item: Any) -> None:
        item = getattr(item, "reading", item)
        stamp = item.get("time") if isinstance(item, dict) else getattr(item, "time", None)
        if not (stamp is None or isinstance(stamp, OwnStamp) or self.plant.scale.elapsed):
            with suppress(ValueError):
                clock.hear(self.plant.scale.parse(unix_seconds(stamp))[0])

    def _take_plant(self, revision: Revision) -> None:
        self.plant, self.kinds = revision.plant, revision.types
        self.intake = Intake(self.plant, self.kinds)
        self.backend.alert_store.retention = self.plant.retention

    async def _start_clock(self) -> None:
        clock.start(*await self.backend.last_time(), trust=self.trust_clock)
        await self.backend.mark_time(clock.mark())
        self.ingest.working_since = clock.steady()

    async def _change_over(self) -> None:
        """Give every partition an entry that names the plant in force."""
        every = list(range(self.backend.partitions))
        await self._wait_until_assessed(await self.ingest.store([], [], every))

    async def _wait_until_assessed(self, places: list[tuple[int, int]]) -> None:
        """Embedded, wait for a write to be assessed. It is durable even if the wait times out."""
        if places:
            async with at_most(_TIMEOUT):
                await self.assess.reached(*places[-1])

    async def _retry_at_start(self, step: Callable[[], Awaitable[None]]) -> None:
        while True:
            try:
                return await step()
            except UnavailableError as error:
                self._stage = f"it is starting: {error}"
                await asyncio.sleep(1)

    async def _every(self, period: float, step: Callable[[], Awaitable[None]]) -> None:
        while True:
            await asyncio.sleep(period)
            with suppress(UnavailableError):
                await step()

    async def _watch(self) -> None:
        """Keep saying what is wrong, so that no long wait is silent; and give up if it is stuck."""
        unready, last_healthy = 0, time.monotonic()
        while True:
            await asyncio.sleep(ticker.TICK)
            why = self.unready()
            unready = unready + 1 if why else 0
            if why and unready % _UNREADY_TICKS == 0:
                logger.warning("Not ready after %.0f s: %s.", unready * ticker.TICK, why)
            if self._started:
                self.notices.report()
            if not (why := self.dead()):
                last_healthy = time.monotonic()
            elif time.monotonic() - last_healthy > _EXIT_TICKS * ticker.TICK:
                raise StuckError(f"stopping, because {why}")

    def _fail(self, error: BaseException) -> None:
        if not self.failure.done():
            self.failure.set_result(error)
