"""What was truly wrong with a pump, what was changed on purpose, and what it should have read."""

from bisect import bisect_left
from dataclasses import dataclass, field

from tests.plant.station.makes import Row
from tests.plant.truth import NEVER, Machine


@dataclass
class Fault:
    """Something wrong with the machine itself: a part's wear, or anything else."""

    what: str
    sensors: tuple[str, ...]
    start: int
    part: str | None = None
    track: list[dict[str, float]] = field(default_factory=list)
    """At each step, how far it has moved each sensor. At rest it stands as it last did."""

    @property
    def end(self):
        return self.start + len(self.track)

    def moves(self, time):
        if self.start <= time < self.end:
            return self.track[int(time) - self.start]
        return dict.fromkeys(self.sensors, 0.0)


@dataclass
class Change:
    """Something that happened to a sound machine."""

    name: str
    start: float
    end: float = NEVER
    shifts: dict[str, float] = field(default_factory=dict)
    """What it adds to these sensors, for good. The crew then records a new normal or sensor."""


@dataclass
class Pump(Machine):
    rows: list[Row] = field(default_factory=list)
    """The true levels at each step, faults included."""
    faults: list[Fault] = field(default_factory=list)
    changes: list[Change] = field(default_factory=list)

    def after(self, time, running):
        """The step by which it has run for so many more, or the end of the history."""
        step = min(max(int(time), 0), len(self.running) - 1)
        return bisect_left(self._run, self._run[step] + running)

    def before(self, time, running):
        return self.around(min(time, len(self.running) - 1), running)[0]
