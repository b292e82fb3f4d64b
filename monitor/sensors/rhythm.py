"""When a sensor has reported and what, and when it may be expected to again."""

import base64
import math
import struct
from array import array
from operator import attrgetter
from typing import Literal

import numpy as np

from monitor.modes.curve import Array
from monitor.saved import NEVER, SAME_TIME, Saved, State

# Bounds the state of a sensor whose stamps are uneven.
_REMEMBERED_RUNS = 16
# Four gaps are the fewest from which to tell a usual one.
FIRST_READINGS = 5
# Seconds. Networks and gateways often pause for less.
_SHORTEST_SILENCE = 120.0
# The latest values, by which a repeat is told from another value for the same time. They are
# saved with every sensor, so they are few: what is sent again is nearly always the latest.
REMEMBERED_VALUES = 64


class Rhythm(Saved):
    """Remembers stamps as evenly spaced runs, and learns the usual gap and the usual pauses.

    >>> rhythm = Rhythm()
    >>> for time in range(0, 6000, 60):
    ...     rhythm.add(time, 1.5)
    >>> rhythm.compare(5940, 1.5), rhythm.compare(5940, 2.0), rhythm.compare(190, 1.5)
    ('repeat', 'conflict', 'late')
    >>> rhythm.patience()
    600
    """

    kept = ("last", "count", "step", "first", "counted", "runs", "usual", "pauses")
    __slots__ = (*kept, "values")

    def __init__(self) -> None:
        self.last = -NEVER
        self.count = 0
        # The present run: its step, its first stamp, and how many readings came before it.
        self.step = -1.0
        self.first = -NEVER
        self.counted = 0
        self.runs: list[list[float]] = []
        self.usual = 0.0
        self.pauses: list[list[float]] = []
        self.values = array("d", [math.nan]) * REMEMBERED_VALUES

    def add(self, time: float, value: float) -> None:
        """Take a stamp later than the last."""
        gap = time - self.last
        if not -SAME_TIME < gap - self.step < SAME_TIME:
            self._begin_run(time, gap)
        self.last = time
        self.values[self.count % REMEMBERED_VALUES] = value
        self.count += 1

    def keeps_time_with(self, other: "Rhythm") -> bool:
        return bool(_timing(self) == _timing(other))

    def follow(self, leader: "Rhythm", values: Array) -> None:
        """It kept time with the leader, which has since had the stamps of these values."""
        self.last, self.count, self.step, self.first, self.counted, _, self.usual, _ = _timing(
            leader
        )
        self.runs, self.pauses = leader.runs[:], leader.pauses[:]
        latest = values[-REMEMBERED_VALUES:]
        places = np.arange(self.count - len(latest), self.count) % REMEMBERED_VALUES
        np.frombuffer(self.values)[places] = latest

    def compare(
        self, time: float, value: float
    ) -> Literal["repeat", "conflict", "unchecked", "late"]:
        """What a reading is that is no later than the last."""
        number = self._number(time)
        if number is None:
            return "late"
        known = self.values[number % REMEMBERED_VALUES]
        if number < self.count - REMEMBERED_VALUES or math.isnan(known):
            return "unchecked"
        return "repeat" if known == value else "conflict"

    def take_back(self) -> float:
        """Forget the last reading, and return its value."""
        self.count -= 1
        place = self.count % REMEMBERED_VALUES
        value, self.values[place] = self.values[place], math.nan
        if self.count > self.counted:
            self.last -= self.step
        elif self.runs:
            self.first, self.last, length = self.runs.pop()
            self.counted = self.count - int(length)
            self.step = (self.last - self.first) / (length - 1) if length > 1 else -1.0
            self.pauses = [pause for pause in self.pauses if pause[1] <= self.last]
        else:
            self.first, self.last, self.counted = -NEVER, -NEVER, self.count
        return value

    def last_value(self) -> float | None:
        value = self.values[(self.count - 1) % REMEMBERED_VALUES]
        return None if math.isnan(value) else value

    def recent(self) -> list[float]:
        """The values that it remembers, the oldest first."""
        place = self.count % REMEMBERED_VALUES
        return [v for v in self.values[place:] + self.values[:place] if not math.isnan(v)]

    def interval(self) -> float:
        """The usual gap between readings."""
        return self.step if self.count - self.counted >= FIRST_READINGS else self.usual

    def patience(self) -> float:
        """How long a gap must be to count as silence."""
        if self.count < FIRST_READINGS:
            return NEVER
        # A pause that has come three times, such as the night, is a part of the rhythm.
        pause = self.pauses[0][0] if len(self.pauses) == 3 else 0.0
        return max(10 * self.interval(), 2 * pause, _SHORTEST_SILENCE)

    def paused(self, length: float, time: float) -> None:
        """Note a wait, whether between two stamps or for a reading to be delivered."""
        if length > 4 * self.usual:
            recent = [pause for pause in self.pauses if time - pause[1] < 20 * pause[0]]
            self.pauses = sorted([*recent, [length, time]])[-3:]

    def save(self) -> State:
        used = self.values[: self.count]
        packed = base64.b64encode(struct.pack(f"<{len(used)}d", *used))
        return {**super().save(), "values": packed.decode()}

    def load(self, state: State) -> None:
        super().load(state)
        packed = base64.b64decode(state["values"])
        used = array("d", struct.unpack(f"<{len(packed) // 8}d", packed))
        self.values[: len(used)] = used

    def _number(self, time: float) -> int | None:
        """How many readings came before the one with this stamp, if it is remembered."""
        before = self.count
        for first, last, count in reversed([*self.runs, self._run()]):
            before -= int(count)
            if first - SAME_TIME < time < last + SAME_TIME:
                step = (last - first) / (count - 1) if count > 1 else 1.0
                steps = round((time - first) / step)
                return before + steps if abs(time - first - steps * step) < 2 * SAME_TIME else None
        return None

    def _run(self) -> list[float]:
        return [self.first, self.last, self.count - self.counted]

    def _begin_run(self, time: float, gap: float) -> None:
        if self.last > -NEVER:
            usual = self.interval() or gap
            self.usual = usual + (min(gap, 3 * usual) - usual) / min(self.count, 10)
            self.runs.append(self._run())
            del self.runs[:-_REMEMBERED_RUNS]
            self.step = gap
            self.paused(gap, time)
        self.first, self.counted = time, self.count


_timing = attrgetter(*Rhythm.kept)
