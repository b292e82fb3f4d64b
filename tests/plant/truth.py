"""What truly became of each machine, and the form of what it sent."""

import math
from bisect import bisect_left, bisect_right
from dataclasses import dataclass, field
from functools import cached_property
from itertools import accumulate
from typing import Any, NamedTuple

NEVER = math.inf
SOUND, WORN, FAILED = range(3)
PROOF = 3
"""What a record is worth as evidence, where a sensor's reading is worth 1."""


@dataclass
class Stint:
    """One part's time in a machine, from new until it was renewed."""

    part: Any
    born: float
    life: float
    """The wear at which it fails, under nominal conditions."""
    threshold: float
    """The share of that life at which it is past its threshold."""
    wear: float = 0.0
    used: float = 0.0
    """The share of its own life. It fails at 1."""
    drift: float = 0.0
    worn: float = NEVER
    failed: float = NEVER
    ended: float = NEVER
    track: list[tuple[float, float]] = field(default_factory=lambda: [(0.0, 0.0)])
    """Its `used` and `wear` at each half step."""

    def covers(self, time):
        return self.born <= time < self.ended

    def grade(self, time):
        return FAILED if time >= self.failed else WORN if time >= self.worn else SOUND

    def used_at(self, time):
        return self._at(time)[0]

    def wear_at(self, time):
        return self._at(time)[1]

    def _at(self, time):
        return self.track[min(int(2 * (time - self.born)), len(self.track) - 1)]


@dataclass
class Machine:
    name: str
    stints: dict[str, list[Stint]] = field(default_factory=dict)
    running: list[bool] = field(default_factory=list)
    """At each whole step."""
    stops: list[float] = field(default_factory=list)

    def all_stints(self):
        return [stint for stints in self.stints.values() for stint in stints]

    def stints_at(self, time):
        return [stint for stint in self.all_stints() if stint.covers(time)]

    def stint_at(self, part, time):
        return next(stint for stint in self.stints[part.name] if stint.covers(time))

    def last_renewal(self, time):
        return max(stint.born for stint in self.stints_at(time))

    def around(self, time, running):
        """The first and last steps that are within so much running time."""
        run = self._run[int(time)]
        return bisect_left(self._run, run - running), bisect_right(self._run, run + running)

    @cached_property
    def _run(self):
        return list(accumulate(self.running))


class Message(NamedTuple):
    """A reading or an event. Wearwatch gets its machine, its stamp and its body."""

    machine: str
    time: float
    arrives: float
    body: dict[str, Any]
    shows: tuple[tuple[str, int, int], ...] = ()
    """The damage that it truly reveals: a part, its grade, and the worth of this evidence."""
    renews: tuple[str, ...] = ()
    stamp: float | None = None
    """In Unix seconds, from a wrong clock."""

    @property
    def sensor(self):
        """Of a reading."""
        return None if self.event else self.body.get("sensor")

    @property
    def event(self):
        return self.body.get("event")

    def reading(self, value):
        """With a false value, which shows nothing."""
        return self._replace(body={**self.body, "value": round(value, 3)}, shows=())
