"""Rows across several sensors, from readings that come one by one, at different rates and times.

A row begins at the earliest reading that no row has taken, and spans nine tenths of a step. The
step is given, or is the usual interval of the median sensor. A faster sensor is averaged over the
row, and a slower one keeps its last value until its next is overdue.

A row is given out once every sensor has had its say: it has reported, or is not due, or is faulty.
So what a row holds depends on the readings' stamps, and not on the batches or the order in which
they came, unless a sensor is so far behind the others that it has been called silent.
"""

import math
from collections.abc import Iterator, Sequence
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from monitor.modes.curve import Array
from monitor.saved import NEVER, SAME_TIME, Saved
from monitor.sensors.channel import Channel
from monitor.sensors.evidence import Evidence, Use
from monitor.sensors.rows.stretch import NONE_QUIET, Quiet, before_first

# Of a step. A little under one, so that a stamp that comes slightly early begins the next row.
_SPAN = 0.9
# Usual intervals after which a value says nothing of the present.
_STALE = 3.5
# Readings of one sensor that may wait for the others. It covers two minutes at one a second, after
# which the sensor that they wait for is called silent.
_MOST_WAITING = 128
# Steps without a row, after which the machine's recent past is unknown.
_LONG_GAP = 32
# In place of whether a waiting reading is flat.
_HELD = -1.0


class Standing(IntEnum):
    """What a row's value is worth."""

    FRESH = 0
    HELD = 1
    """From an earlier row. The sensor's next reading is not due yet."""
    OVERDUE = 2
    """From an earlier row, although another reading was due."""
    FLAT = 3
    """Fresh, but it has stood still for so long that the sensor may be stuck."""
    MISSING = 4
    """NaN: the sensor is faulty, or has said nothing for some time."""


class SensorRow(NamedTuple):
    time: float
    """Of its latest reading."""
    values: list[float]
    standings: list[Standing]
    running: bool
    """Whether the machine was running and warm. If not, its values are no evidence of health."""
    after_gap: bool
    held: bool = False
    """Whether it has only held samples. It may then be scored, but teaches nothing."""


class RowAssembler(Saved):
    """Give `add` each reading of the sensors in `places`. When it returns True, call `take`."""

    kept = ("waiting", "last", "taken", "held", "shortest", "usual", "start", "step", "closed")
    __slots__ = (*kept, "places", "channels", "_run", "_every", "width", "_heard", "_looked")

    def __init__(self, evidence: Evidence, names: Sequence[str], every: float | None) -> None:
        self._run, self._every, self.width = evidence.run, every, len(names)
        self.channels = [evidence.channels[name] for name in names]
        # A row waits for the run sensor too, which may yet say that the machine had stopped.
        if (signal := evidence.run_sensor) and not signal.manual and signal.name not in names:
            self.channels.append(signal)
        self.places = {channel.name: n for n, channel in enumerate(self.channels)}
        count = len(self.channels)
        self.waiting: list[list[Sequence[float]]] = [[] for _ in range(count)]
        """For each sensor: time, sum, number of sound readings, and whether they are flat."""
        self.last, self.taken = [-NEVER] * count, [-NEVER] * count
        """The time of each sensor's latest reading, and of the latest that a row has taken."""
        self.held: list[float | None] = [None] * count
        self.shortest, self.usual = [0.0] * count, [0.0] * count
        """Each sensor's interval: when it misses no reading, and on average."""
        self.start, self.closed, self.step = NEVER, -NEVER, every or 0.0
        self._heard, self._looked = 0, -NEVER

    def add(self, channel: Channel, time: float, value: float | None, use: Use) -> bool:
        """Take a reading as `Evidence` judged it. A bad one has no value."""
        place, diagnostics = self.places[channel.name], channel.diagnostics
        self.last[place] = time
        # Whether it ran is asked when the row is whole, as the run sensor may report last.
        if value is None or not (use or diagnostics.is_usable()):
            reading = time, 0.0, 0.0, False
        else:
            stuck = diagnostics.stuck
            reading = time, value, 1.0, stuck.same > 1 and stuck.suspects()
        queue = self.waiting[place]
        if not queue:
            self._heard += 1
        elif len(queue) >= _MOST_WAITING and time < self._end():
            _, total, count, _ = queue.pop()
            reading = time, total + reading[1], count + reading[2], reading[3]
        queue.append(reading)
        if time < self.start:
            self.start = time
        if time == self._looked and self._heard < len(self.waiting):
            return False
        self._looked = time
        return True

    def mark_held(self, channel: Channel) -> None:
        """The reading just added was a held sample."""
        queue = self.waiting[self.places[channel.name]]
        queue[-1] = (*queue[-1][:3], _HELD)

    def take(self, now: float, *, everything: bool = False) -> Iterator[SensorRow]:
        """The rows that are whole at the asset's time `now`; or all, when no more will come."""
        while self.start < NEVER and (everything or self._is_whole(now)):
            row = self._close()
            if row:
                yield row

    def quiet(self, times: Array, values: Array) -> Quiet:
        """The rows of a stretch that would each be whole at once, with every value fresh."""
        last, shortest = self.closed, self.shortest[0]
        together = {*self.last, *self.taken} == {last} and {*self.shortest} == {shortest}
        if not (together and 0 < self.step <= shortest):
            return NONE_QUIET
        gaps = np.diff(times, prepend=last)

        def take(count: int) -> None:
            steps = gaps[:count].tolist()
            for usual in set(self.usual) if {*steps, *self.usual} != {shortest} else ():
                alike = [n for n, each in enumerate(usuals) if each == usual]
                for gap in steps:
                    self._learn_interval(alike[0], gap)
                for n in alike:
                    self.shortest[n], self.usual[n] = self.shortest[alike[0]], self.usual[alike[0]]
            self.closed, self.step = float(times[count - 1]), self._every or self.shortest[0]
            self.last, self.taken = ([self.closed] * len(self.last) for _ in range(2))
            self.held = values[count - 1].tolist()

        usuals = self.usual[:]
        return Quiet(
            before_first((gaps < (self._every or 0.0)) | (gaps > _LONG_GAP / 4 * self.step)), take
        )

    def forget_after(self, sensor: str, time: float) -> None:
        """The sensor's later readings were withdrawn, as their stamps were wrong."""
        place = self.places[sensor]
        self.waiting[place] = [each for each in self.waiting[place] if each[0] <= time]
        self.last[place], self.taken[place] = (
            min(self.last[place], time),
            min(self.taken[place], time),
        )
        self.closed = min(self.closed, max(self.taken))
        self._recount()

    def load(self, state: dict[str, object]) -> None:
        super().load(state)
        self.step = self._every or self.step
        self._recount()

    def _end(self) -> float:
        return self.start + max(_SPAN * self.step, SAME_TIME, self.start * 1e-15)

    def _is_whole(self, now: float) -> bool:
        start, end = self.start, self._end()
        if now < end and self._heard < len(self.waiting):
            return False
        for last, interval, channel in zip(self.last, self.shortest, self.channels, strict=True):
            due = last + _SPAN * interval < end
            if last >= start and not (due and interval):
                continue
            if now < end:
                return False
            if due and not channel.fault and self._is_regular(channel):
                return max(map(len, self.waiting)) > _MOST_WAITING
        return True

    @staticmethod
    def _is_regular(channel: Channel) -> bool:
        """A sensor that is allowed to be silent reports only changes, and is not waited for."""
        return channel.diagnostics.silent.allowed != NEVER

    def _close(self) -> SensorRow | None:
        start, end, time = self.start, self._end(), self.start
        held, taken, shortest, usual = self.held, self.taken, self.shortest, self.usual
        standings, quiet, moved = [Standing.FRESH] * len(held), [], False
        readings = 0
        for place, queue in enumerate(self.waiting):
            total = count = 0.0
            number = 0
            for stamp, value, sound, flat in queue:
                if stamp >= end:
                    break
                gap = stamp - taken[place]
                if gap != shortest[place] or gap != usual[place]:
                    moved = self._learn_interval(place, gap) or moved
                taken[place] = stamp
                total, count, number = total + value, count + sound, number + 1
                if flat == _HELD:
                    readings -= 1
                elif flat:
                    standings[place] = Standing.FLAT
                if stamp > time:
                    time = stamp
            if not number:
                quiet.append(place)
                continue
            del queue[:number]
            readings += number
            held[place] = total / count if count else None
            if not count:
                standings[place] = Standing.MISSING
        for place in quiet:
            standings[place] = self._standing(place, time)
        self._recount()
        after_gap = start - self.closed > _LONG_GAP * self.step > 0
        if moved and not self._every:
            known = sorted(filter(None, shortest[: self.width]))
            self.step = known[(len(known) - 1) // 2] if known else 0.0
        if time <= self.closed:
            return None  # A sensor that was far behind is catching up.
        self.closed, run = time, self._run
        running = start >= run.steady or (run.steady_at(start) and run.steady_at(time))
        values = [math.nan if value is None else value for value in held[: self.width]]
        return SensorRow(time, values, standings[: self.width], running, after_gap, not readings)

    def _standing(self, place: int, time: float) -> Standing:
        age, usual = time - self.taken[place], max(self.usual[place], self.step)
        diagnostics = self.channels[place].diagnostics
        allowed = diagnostics.silent.allowed
        oldest = allowed or (_STALE * usual if self.usual[place] else NEVER)
        if diagnostics.stale or age > oldest:
            self.held[place] = None
        if self.held[place] is None:
            return Standing.MISSING
        overdue = not allowed and self.usual[place] and age >= _SPAN * usual
        return Standing.OVERDUE if overdue else Standing.HELD

    def _learn_interval(self, place: int, gap: float) -> bool:
        """Neither one long gap nor one early reading moves an interval far."""
        if not 0 < gap < NEVER / 2:
            return False
        shortest, usual = self.shortest[place] or gap, self.usual[place] or gap
        self.shortest[place] = min(max(gap, 0.7 * shortest), 1.1 * shortest)
        self.usual[place] = usual + 0.1 * (min(gap, 3 * usual) - usual)
        return True

    def _recount(self) -> None:
        firsts = [queue[0][0] for queue in self.waiting if queue]
        self._heard, self.start, self._looked = len(firsts), min(firsts, default=NEVER), -NEVER
