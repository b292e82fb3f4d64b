"""Pools rows of several sensors into blocks, each one a fact for the mode that watches them.

A gauge does the same for one sensor. As the blocks are facts in the journal, a replacement that is
recorded late, or withdrawn, gives each of them to the right part.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np

from monitor.life.state import Fact
from monitor.modes.base import SETTLING, Watching, block_number, pooled_rows
from monitor.modes.curve import Array, Mask
from monitor.saved import NEVER, Saved, State
from monitor.sensors.channel import Channel
from monitor.sensors.evidence import Evidence
from monitor.sensors.faults.unfamiliar import Unfamiliar
from monitor.sensors.faults.unstopped import Unstopped
from monitor.sensors.rows.assembly import RowAssembler, SensorRow, Standing
from monitor.sensors.rows.first_readings import FirstReadings
from monitor.sensors.rows.stretch import NONE_QUIET, Quiet, before_first


class Pool(Saved):
    """Give `rows` each reading, and call `take` when it says so."""

    kept = ("first", "last", "edge", "number", "taken", "since_first", "offsets", "shifts")
    __slots__ = (
        *(*kept, "mode", "watching", "index", "rows", "unfamiliar", "sums", "counts"),
        *("wait", "unstopped", "_evidence"),
    )

    def __init__(self, evidence: Evidence, mode: str, watching: Watching) -> None:
        self._evidence, self.mode, self.watching = evidence, mode, watching
        self.index = evidence.journal.type.mode_index[mode]
        self.rows = RowAssembler(evidence, (*watching.sensors, *watching.conditions), None)
        watched = self.rows.channels[: self.rows.width]
        self.unfamiliar = Unfamiliar(mode, watching, [each.diagnostics for each in watched])
        self.offsets: list[float | None] = [0.0] * len(watching.sensors)
        """The mode's, as the present block began. None where it has yet to learn one."""
        self.shifts = [0.0] * len(watching.sensors)
        """What is taken off each sensor's readings in this block, to keep them within range."""
        self.unstopped = Unstopped(watching, evidence.journal.type)
        self.wait = FirstReadings(evidence.journal, watching)
        self.place_floors()
        self._empty()

    def _empty(self) -> None:
        self.first = self.last = self.edge = -NEVER
        self.number, self.taken, self.since_first = 0.0, 0, 0.0
        """The block's number; its rows; and the sum of their times, counted from the first."""
        self.sums, self.counts = np.zeros((2, len(self.watching.sensors)))

    def place_floors(self) -> None:
        """Tell each sensor how near to zero a broken wire reads, if nothing else does."""
        for channel, floor in zip(self.rows.channels, self.watching.floors, strict=False):
            if not (channel.gauges or channel.stresses):
                channel.diagnostics.zero.follow_fit(floor)

    def take(self, now: float, *, everything: bool = False) -> bool:
        """Pool the rows that are whole. Returns whether a review is wanted."""
        review, evidence = False, self._evidence
        for row in self.rows.take(now, everything=everything):
            if row.running and evidence.journal.can_reach(row.time):
                review |= self._add(row)
            elif not (evidence.run_sensor or evidence.journal.timeline.running):
                shifts = np.pad(self.shifts, (0, len(self.watching.conditions)))
                review |= self.unstopped.read(row.time, np.array([row.values]) - shifts)
        return review

    def quiet(self, times: Array, values: Array) -> Quiet:
        """The rows of a stretch that only add to the present block."""
        rows = before_first(times > self.edge)
        if not (self.taken and rows) or self.unfamiliar.suspects() or None in self.offsets:
            return NONE_QUIET
        scores = self._scores(values[:rows])

        def take(rows: int) -> None:
            self.last, self.taken = float(times[rows - 1]), self.taken + rows
            self.since_first += float((times[:rows] - self.first).sum())
            self.sums += scores[:rows].sum(axis=0)
            self.counts += rows

        return Quiet(before_first(~np.isfinite(scores.sum(axis=1))), take)

    def settle(self, time: float) -> None:
        """Before an event is applied, report the readings that came before it."""
        if self.rows.start <= time:
            self.take(time, everything=max(self.rows.last) <= time)
        if time >= self.last:
            self._close()

    def follow_entries(self, time: float) -> None:
        """An entry may have started the machine, or changed the offsets that a block goes by."""
        self.unstopped.follow(self._evidence.journal.timeline, time)
        if self.taken and self._offsets_at(time) != self.offsets:
            self._close()

    def pending(self, time: float) -> Iterator[Fact]:
        """The unfinished block, and which sensors cannot be believed at this time."""
        if self.taken:
            yield self._block()
        if dark := self.unfamiliar.dark():
            nothing = [None] * len(self.watching.sensors)
            yield Fact(time, "pooled", self.mode, [time, NEVER, 0, nothing, dark])

    def take_back_stuck(self, channel: Channel) -> None:
        """Its latest readings were a stuck value, so the blocks go on without them."""
        # The first of the equal readings may be wrong as well.
        since = channel.diagnostics.stuck.since() - 1.5 * channel.rhythm.interval()
        place, count = self.rows.places.get(channel.name, NEVER), len(self.watching.sensors)
        if place >= count + len(self.watching.conditions):
            return
        journal = self._evidence.journal
        places = [int(place)]
        if place >= count:
            places = list(self.watching.dependents_of(int(place) - count))
        if self.last > since:
            self.sums[places] = self.counts[places] = 0.0
        wrong = [fact for fact in journal.facts if self._is_own(fact) and fact.time > since]
        journal.take_back(wrong.__contains__)
        for fact in wrong:
            means = [None if n in places else mean for n, mean in enumerate(fact.data[3])]
            journal.add(fact._replace(data=[*fact.data[:3], means, *fact.data[4:]]))

    def forget_after(self, sensor: str, time: float) -> None:
        """The sensor's later reading was withdrawn, as its stamp was wrong."""
        if sensor not in self.rows.places:
            return
        self.rows.forget_after(sensor, time)
        latest = max(self.rows.last)
        self._evidence.journal.take_back(lambda fact: self._is_own(fact) and fact.time > latest)
        if self.last > latest:
            self._empty()

    def _is_own(self, fact: Fact) -> bool:
        return fact.what == "pooled" and fact.mode == self.mode

    def _add(self, row: SensorRow) -> bool:
        values = np.array([row.values])
        fresh = np.equal(row.standings[: len(self.shifts)], Standing.FRESH)
        scores = self._take_scores(row.time, values, fresh)
        there = fresh & np.isfinite(scores)
        self.unfamiliar.count(fresh, there)
        if not there.any():
            return False
        finished = row.time > self.edge and self._move_on(row.time)
        if finished and (any(self.shifts) or None in self.offsets):
            # The block that has just ended may have shown an offset.
            scores = self._take_scores(row.time, values, fresh)
            there = fresh & np.isfinite(scores)
        if not self.taken:
            self.first = row.time
        self.last, self.taken = row.time, self.taken + 1
        self.since_first += row.time - self.first
        self.sums += np.where(there, scores, 0.0)
        self.counts += there
        self.edge = min(self.edge, self._settled_by())
        return finished

    def _scores(self, values: Array) -> Array:
        count = len(self.shifts)
        return self.watching.standardise(values[:, count:], values[:, :count] - self.shifts)

    def _take_scores(self, time: float, values: Array, fresh: Mask) -> Array:
        """One row's. A sensor with no known offset is shifted by its first reading in the block."""
        if not self.taken:
            self.offsets = self._offsets_at(time)
            self.shifts = [offset or 0.0 for offset in self.offsets]
        if None in self.offsets and (departures := self.watching.departures):
            count = len(self.shifts)
            away = departures(values[:, count:], values[:, :count])[0]
            first = self._unsettled() & fresh & (self.counts == 0) & np.isfinite(away)
            self.shifts = np.where(first, away, self.shifts).tolist()
        return np.asarray(self._scores(values)[0])

    def _offsets_at(self, time: float) -> list[float | None]:
        if self.watching.offsets is None:
            return self.offsets
        return self.watching.offsets(self._evidence.journal.life_at(time).modes[self.index])

    def _unsettled(self) -> Mask:
        return np.array([offset is None for offset in self.offsets])

    def _settled_by(self) -> float:
        """A block that may show an offset is kept short, so that its sensor soon counts again."""
        if None in self.offsets and self.counts[self._unsettled()].any():
            return self.first + SETTLING * self.watching.block
        return NEVER

    def _move_on(self, time: float) -> bool:
        """Blocks are cut by wear. Its next edge in time is a guess, as the machine may yet stop."""
        life, block = self._evidence.journal.life_at(time), self.watching.block
        wear = life.modes[self.index][0]
        number = block_number(wear, block)
        # A failed asset wears no more, but it may have been replaced, and nobody has said so yet.
        ended = number != self.number or life.failed or time > self._settled_by()
        finished = bool(self.taken and ended)
        if finished:
            self._close()
        self.number = number
        self.edge = time + (block if life.failed else max(number * block - wear, 0.0))
        return finished

    def _block(self) -> Fact:
        counts = self.counts.tolist()
        means = [
            round(total / count, 4) if count else None
            for total, count in zip(self.sums.tolist(), counts, strict=True)
        ]
        middle = self.first + self.since_first / self.taken
        data = [middle, self.first, pooled_rows(counts), means]
        if any(self.shifts):
            data += [[], self.shifts]
        return Fact(self.last, "pooled", self.mode, data)

    def _close(self) -> None:
        if self.taken and self._evidence.journal.reaches(self.last):
            self._evidence.journal.add(self._block())
        self._empty()

    def save(self) -> State:
        pooled: dict[str, Any] = {"sums": self.sums.tolist(), "counts": self.counts.tolist()}
        rows = {"rows": self.rows.save(), "of": list(self.rows.places)}
        faults = self.unfamiliar.save() | self.unstopped.save()
        return super().save() | faults | self.wait.save() | pooled | rows

    def load(self, state: State) -> None:
        """A state that was saved for other sensors is left behind."""
        self.place_floors()
        if state.get("of") == list(self.rows.places) and len(state["sums"]) == len(self.sums):
            super().load(state)
            self.unfamiliar.load(state)
            self.unstopped.load(state)
            self.wait.load(state)
            self.rows.load(state["rows"])
            self.sums, self.counts = np.array([state["sums"], state["counts"]], float)
