"""An exported log, applied as the service applied it: by partition, through the plant's changes."""

from collections import defaultdict, deque
from collections.abc import Iterator

from monitor.engine.engine import Engine, Outcome
from monitor.engine.placement import moves
from monitor.engine.reload.changeover import Changeover, Place, apply_stale
from monitor.engine.reload.revisions import Revision
from monitor.saved import State
from schemas.errors import InputError
from schemas.log import Entry


class LogReplay:
    """Give `apply` each partition's entries in order, and then call `finish`."""

    def __init__(
        self,
        revisions: dict[int, Revision],
        partitions: int,
        history: int = 0,
        instead: Revision | None = None,
    ) -> None:
        """With `instead`, that plant is used throughout, to show what would have happened."""
        self.revisions, self.partitions, self.history = revisions, partitions, history
        self._instead, self.last = instead, instead or revisions[max(revisions)]
        if instead and any(
            moves(each.plant, instead.plant, partitions) for each in revisions.values()
        ):
            raise InputError(
                "this plant's groups are not those that divided the log among its partitions; "
                "replay it with a plant file that the service has had"
            )
        self.engines: dict[int, Engine] = {}
        self._reached: dict[int, int] = {}
        """Each partition's revision."""
        self._waiting: dict[int, deque[Entry]] = defaultdict(deque)
        """The entries of a partition that cannot change over yet, for want of a handover."""
        self._changeovers: dict[int, Changeover] = {}
        self._handovers: dict[tuple[int, str], State] = {}

    def apply(self, partition: int, entry: Entry) -> Iterator[Outcome]:
        if partition not in self.engines:
            first = self._instead or self.revisions[1]
            self.engines[partition] = Engine(first.plant, first.types, self.history)
            self._reached[partition] = first.number
        self._waiting[partition].append(entry)
        yield from self._go_on(partition, patient=True)

    def finish(self) -> Iterator[Outcome]:
        """An export that was cut short may lack a handover. That asset then starts afresh."""
        for partition in sorted(self._waiting, key=self._reached.__getitem__):
            yield from self._go_on(partition, patient=False)

    def _go_on(self, partition: int, *, patient: bool) -> Iterator[Outcome]:
        engine, waiting = self.engines[partition], self._waiting[partition]
        while waiting:
            named, reached = waiting[0].revision, self._reached[partition]
            if not self._instead and reached < named and reached + 1 in self.revisions:
                if partition not in self._changeovers:
                    yield from self._begin_changeover(partition, self.revisions[reached + 1])
                elif outcome := self._end_changeover(partition, patient=patient):
                    yield outcome
                else:
                    return
            elif (self._instead or named < reached) and (old := self.revisions.get(named)):
                place = Place(partition, self.partitions)
                yield apply_stale(engine, waiting.popleft(), old.plant, place, engine.apply)
            else:
                yield engine.apply(waiting.popleft())

    def _begin_changeover(self, partition: int, new: Revision) -> Iterator[Outcome]:
        place = Place(partition, self.partitions)
        changeover = self._changeovers[partition] = Changeover(self.engines[partition], new, place)
        yield changeover.finish_the_last()
        self._handovers |= {(new.number, k): v for k, v in changeover.handovers().items()}
        for other in sorted(self._changeovers.keys() & changeover.leaving.values()):
            yield from self._go_on(other, patient=True)

    def _end_changeover(self, partition: int, *, patient: bool) -> Outcome | None:
        changeover = self._changeovers[partition]
        number = changeover.new.number
        come = [name for name in changeover.arriving if (number, name) in self._handovers]
        if patient and len(come) < len(changeover.arriving):
            return None
        del self._changeovers[partition]
        self._reached[partition] = number
        return changeover.apply({name: self._handovers.pop((number, name)) for name in come})
