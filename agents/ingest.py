"""The ingest agent: writes input to the log. Requests that arrive together share one write."""

import asyncio
from collections import defaultdict
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field, replace
from itertools import chain, groupby, pairwise
from operator import itemgetter
from typing import Any

from agents.clock import clock
from agents.metrics.counters import Counters
from agents.plants.revisions import PlantRevisions
from agents.storage.backend import Backend, UnavailableError, received
from agents.storage.workarounds import values
from monitor.asset.stretch_steps import stretch_sensors
from monitor.engine.intake.rejects import reject_row
from monitor.engine.placement import moves
from monitor.engine.reload.crossing import carried
from monitor.engine.reload.revisions import Revision
from schemas.feeds import EVERY_PARTITION
from schemas.log import Entry, Row
from schemas.outputs import Reject

# Faust's cost is for each message, so rows travel in batches. But nothing else runs while an entry
# is assessed, so one must not be huge. A judgement.
_ROWS_PER_ENTRY = 2000
_moment = itemgetter(0, 2)


@dataclass
class WriteRequest:
    """One caller's input, waiting for the next write."""

    rows: list[Row]
    rejects: list[Reject]
    ticks: list[int]
    """The partitions that get an empty entry, to advance their clocks."""
    backfill: bool
    revision: Revision
    """Of the plant that the rows were checked against."""
    done: asyncio.Future[list[tuple[int, int]]] = field(default_factory=asyncio.Future)


class IngestAgent:
    """Gathers waiting requests, splits their rows by partition, and appends them to the log."""

    def __init__(self, plants: PlantRevisions, backend: Backend, counters: Counters) -> None:
        self.plants = plants
        self.backend = backend
        self.counters = counters
        self.trouble: str | None = None
        """Why the last write failed."""
        self.working_since = clock.steady()
        """When the last write failed, if any has."""
        self._requests: list[WriteRequest] = []
        self._wakeup = backend.app.channel()
        backend.app.agent(self._wakeup, name="ingest")(self._ingest)

    async def store(
        self,
        rows: list[Row],
        rejects: list[Reject],
        ticks: list[int] | None = None,
        *,
        backfill: bool = False,
    ) -> list[tuple[int, int]]:
        """Wait until the rows are durable. Embedded, returns each new (partition, offset).

        They must have been checked against the plant in force, with no `await` since.
        """
        request = WriteRequest(rows, rejects, ticks or [], backfill, self.plants.current)
        self._requests.append(request)
        if len(self._requests) == 1:
            await asyncio.shield(self._wakeup.send(value=True))
        return await request.done

    async def _ingest(self, stream: Any) -> Any:
        async for _ in values(stream):
            requests, self._requests = self._requests, []
            try:
                places = await self._write(requests)
            except Exception as error:
                self.trouble, self.working_since = str(error) or repr(error), clock.steady()
                for request in requests:
                    with suppress(asyncio.InvalidStateError):
                        request.done.set_exception(UnavailableError(self.trouble))
            else:
                self.trouble = None
                for request in requests:
                    with suppress(asyncio.InvalidStateError):
                        request.done.set_result(places)

    async def _write(self, requests: list[WriteRequest]) -> list[tuple[int, int]]:
        places = await self._append(requests, revision := self.plants.current)
        # Another worker may have changed the groups meanwhile, and an asset that it has moved may
        # have left its partition before these rows got there.
        while self.backend.partitions > 1 and any(request.rows for request in requests):
            await self.plants.refresh()
            old, revision = revision, self.plants.current
            if old.number == revision.number:
                break
            steps = [self.plants.get(n).plant for n in range(old.number, revision.number + 1)]
            moved = {n for pair in pairwise(steps) for n in moves(*pair, self.backend.partitions)}
            again = [
                replace(each, rows=[row for row in each.rows if row[0] in moved], rejects=[])
                for each in requests
            ]
            await self._append(again, revision)
        return places

    async def _append(
        self, requests: list[WriteRequest], revision: Revision
    ) -> list[tuple[int, int]]:
        backend, (steady, now, _) = self.backend, clock.mark()
        requests = [_carried_over_to(revision, request) for request in requests]
        rejects = [reject for request in requests for reject in request.rejects]
        batches = [
            (partition, some, backfill)
            for backfill, run in groupby(requests, lambda request: request.backfill)
            for partition, rows in self._by_partition(list(run), revision).items()
            for some in _in_entries(rows)
        ]
        batches += [(n, [], False) for n in {n for request in requests for n in request.ticks}]
        entries = [
            (partition, Entry(now, rows, backfill).stamped(steady, revision.number))
            for partition, rows, backfill in batches
        ]
        logged = await backend.append(entries, rejects)
        for reject in rejects:
            self.counters.rejects.labels(reject.reason).inc()
        for each in logged:
            await backend.log.send(value=each)
        return [(each.partition, each.offset) for each in logged]

    def _by_partition(
        self, requests: list[WriteRequest], revision: Revision
    ) -> dict[int, list[Row]]:
        partitions, plant = self.backend.partitions, revision.plant
        rows: dict[int, list[Row]] = defaultdict(list)
        for own in (_in_stretches(request.rows, revision) for request in requests):
            if partitions == 1:
                rows[0] += own
                continue
            for row in own:
                if row[0] == EVERY_PARTITION:
                    for number in range(partitions):
                        rows[number].append(row)
                else:
                    rows[self.backend.partition_for(plant, row[0])].append(row)
        return rows


def _in_entries(rows: list[Row]) -> Iterator[list[Row]]:
    """Cut where it can be without parting the readings that one asset gave at one time."""
    start = 0
    while len(rows) - start > _ROWS_PER_ENTRY:
        stop = start + _ROWS_PER_ENTRY
        cuts = range(stop, start + _ROWS_PER_ENTRY // 2, -1)
        stop = next((n for n in cuts if _moment(rows[n]) != _moment(rows[n - 1])), stop)
        yield rows[start:stop]
        start = stop
    if rows:
        yield rows[start:]


def _in_stretches(rows: list[Row], revision: Revision) -> list[Row]:
    """Readings that fill several entries go asset by asset, as long stretches are the quickest."""
    if len(rows) <= _ROWS_PER_ENTRY or not any(map(stretch_sensors, revision.types.values())):
        return rows
    if None in map(itemgetter(1), rows):
        return rows
    by_key: dict[str, list[Row]] = defaultdict(list)
    for name, run in groupby(rows, itemgetter(0)):
        by_key[revision.plant.key(name)] += run
    return list(chain.from_iterable(by_key.values()))


def _carried_over_to(revision: Revision, request: WriteRequest) -> WriteRequest:
    """The plant may have changed while the request waited."""
    if request.revision.number == revision.number:
        return request
    old, now = request.revision.plant, clock.now()
    rows, refused = carried(request.rows, old, revision.plant)
    rejects = [received(reject_row(old, each, None), now) for each in refused]
    return replace(request, rows=rows, rejects=request.rejects + rejects)
