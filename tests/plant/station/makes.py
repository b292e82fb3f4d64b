"""How each make of pump truly behaves, and how it is watched. It shares no code with Wearwatch."""

import math
from dataclasses import dataclass
from functools import cached_property
from random import Random
from statistics import pstdev
from typing import NamedTuple

from tests.plant.station.duty import DAY, FIRST_YEAR, HOUR, LOWEST_LOAD, PHASES, Duty, Wander

CONDITIONS = {"load": "%", "ambient": "°C"}
SPEED = 1480.0
GROSS_SPREADS, GROSS_NOISES, PLAIN_NOISES = 3, 20, 10


class Law(NamedTuple):
    """A healthy sensor's level."""

    unit: str
    noise: float
    base: float
    load: float = 0.0
    squared: float = 0.0
    ambient: float = 0.0
    turndown: float = 0.0
    """What is added far below the usual loads, which no history of those could foretell."""
    harm: int = 1
    """The way in which most faults move it."""

    @property
    def is_temperature(self):
        return self.unit == "°C"

    def level(self, load, ambient):
        below = max(LOWEST_LOAD - load, 0.0) / 35
        usual = self.base + (self.load + self.squared * load) * load + self.ambient * ambient
        return usual + self.turndown * below**2


_ALWAYS = {
    "vibration": Law("mm/s", 0.15, 1.2, load=0.02, turndown=0.9),
    "bearing_temp": Law("°C", 0.8, 22, load=0.3, ambient=0.8),
    "seal_temp": Law("°C", 0.8, 18, load=0.15, ambient=0.7, turndown=4),
    "current": Law("A", 0.5, 8, load=0.4, turndown=3),
    "flow": Law("L/s", 0.8, 0, load=0.6, turndown=-2, harm=-1),
    "pressure": Law("bar", 0.08, 3, squared=0.0006, harm=-1),
}
_OPTIONAL = {
    "leakage": Law("L/h", 0.2, 2, load=0.01),
    "winding_temp": Law("°C", 1.0, 25, squared=0.006, ambient=1),
    "oil_pressure": Law("bar", 0.05, 4, ambient=-0.02, harm=-1),
    "loudness": Law("dB", 0.6, 70, load=0.1, turndown=3),
    "thrust": Law("mm/s", 0.1, 0.8, load=0.01),
}
# How far a failed part has moved each sensor, where 1 is gross.
_SYMPTOMS = {
    "bearing": {"vibration": 1.3, "bearing_temp": 0.8, "current": 0.2, "loudness": 0.7},
    "seal": {"seal_temp": 1.2, "flow": -0.2, "pressure": -0.25, "leakage": 0.9},
}
_MOVED_BY_PHASE = ("vibration", "current", "pressure")


class Row(NamedTuple):
    """A healthy pump's true state at one step."""

    stamp: float
    running: bool
    load: float
    ambient: float
    phase: int
    levels: dict[str, float]


@dataclass(frozen=True)
class Make:
    name: str
    schedule: str
    signal: str
    """What tells of stops: `events`, or the sensor `load` or `speed`."""
    joint: str | None = None
    """Its joint alarm is fitted to a `year` or a `month`, or learnt `live`."""
    baseline: int = 0
    """The rows from which a live one learns."""
    modes: tuple[str, ...] = ()
    """The parts that have a health mode."""
    hours: float = 1.0
    extras: int = 0
    """Sensors beyond the six that all have."""
    warms_in: float = 1.0
    """The time constant of its temperatures, in hours."""
    phased: bool = False

    @property
    def kind(self):
        if self.modes:
            return "health-and-joint" if self.joint else "health"
        return "joint-live" if self.joint == "live" else "joint-fitted"

    @cached_property
    def laws(self):
        rng = Random(f"laws {self.name}")
        names = rng.sample(list(_OPTIONAL), self.extras)
        laws = _ALWAYS | {name: _OPTIONAL[name] for name in names}
        return {
            name: law._replace(
                noise=law.noise * rng.uniform(0.7, 1.3), load=law.load * rng.uniform(0.8, 1.2)
            )
            for name, law in laws.items()
        }

    @cached_property
    def year(self):
        """The healthy first year of the pump that is watched."""
        return self.healthy_rows(Random(f"year {self.name}"), FIRST_YEAR, 365)

    @cached_property
    def month(self):
        first = FIRST_YEAR + Random(f"month {self.name}").randrange(330) * DAY
        return [row for row in self.year if first <= row.stamp < first + 30 * DAY]

    @cached_property
    def gross(self):
        """By sensor. `promises.py` says what it means."""
        rows = [row for row in self.year if row.running][::7]
        return {
            name: max(
                GROSS_SPREADS * pstdev(row.levels[name] for row in rows), GROSS_NOISES * law.noise
            )
            for name, law in self.laws.items()
        }

    def symptoms(self, part):
        shares = _SYMPTOMS[part].items()
        return {name: share * self.gross[name] for name, share in shares if name in self.laws}

    def healthy_rows(self, rng, start, days):
        duty, body = Duty(rng, self), Body(rng, self)
        stamps = (start + n * self.hours * HOUR for n in range(int(days * 24 / self.hours)))
        return [
            body.row(t, duty.is_wanted(t), duty.load(t), duty.ambient(t), duty.next_phase())
            for t in stamps
        ]


class Body:
    """One healthy pump. Its levels are its own, and wander a little; its temperatures lag."""

    def __init__(self, rng, make, name="m1"):
        self.make, own = make, Random(f"body {make.name} {name}")
        self.offsets = {n: own.gauss(0, law.noise) for n, law in make.laws.items()}
        self.wander = {n: Wander(rng, 0.3 * law.noise, 50) for n, law in make.laws.items()}
        recipe = Random(f"recipe {make.name}")
        self.recipe = {
            n: [recipe.uniform(0, 16) * make.laws[n].noise for _ in range(PHASES)]
            for n in _MOVED_BY_PHASE
            if make.phased
        }
        self.lag = math.exp(-make.hours / make.warms_in)
        self.levels = {}

    def row(self, stamp, running, load, ambient, phase):
        levels = {}
        for name, law in self.make.laws.items():
            level = ambient + 1 if law.is_temperature else 0.02 * law.base
            if running:
                level = law.level(load, ambient) + self.offsets[name] + self.wander[name].next()
                level += self.recipe[name][phase] if name in self.recipe else 0.0
            if law.is_temperature:
                level += self.lag * (self.levels.get(name, level) - level)
            levels[name] = level
        self.levels = levels
        return Row(stamp, running, load * running, ambient, phase * running, levels)


def readings(rng, make, row):
    """What sound sensors send."""
    values = {"load": 0.0, "ambient": rng.gauss(row.ambient, 0.2)}
    if row.running:
        values["load"] = rng.gauss(row.load, 0.2)
    if make.signal == "speed":
        values["speed"] = rng.gauss(SPEED, 3) if row.running else 0.0
    if make.phased:
        values["stage"] = row.phase
    for name, law in make.laws.items():
        if law.is_temperature:
            values[name] = rng.gauss(row.levels[name], law.noise)
        else:
            values[name] = abs(rng.gauss(row.levels[name], law.noise * (1 if row.running else 0.1)))
    return {name: round(value, 3) for name, value in values.items()}


MAKES = (
    Make("A", "steady", "load", "year"),
    Make("B", "steady", "speed", "month", extras=2),
    Make("C", "steady", "events", "month", hours=0.5, warms_in=0.5),
    Make("D", "one-shift", "load", "year", warms_in=0.3),
    Make("E", "one-shift", "speed", "month", warms_in=1.5),
    Make("F", "two-shifts", "events", "year", extras=5, warms_in=2),
    Make("G", "standby", "speed", "year", extras=1),
    Make("H", "steady", "speed", "year", phased=True),
    Make("I", "steady", "load", "live", baseline=400),
    Make("J", "steady", "events", "live", baseline=168, extras=3),
    Make("K", "one-shift", "speed", "live", baseline=200),
    Make("L", "standby", "load", "live", baseline=200, hours=2),
    Make("M", "two-shifts", "speed", "live", baseline=300, phased=True),
    Make("N", "steady", "load", modes=("bearing",), hours=2),
    Make("O", "steady", "speed", modes=("bearing", "seal"), hours=2, extras=1),
    Make("P", "two-shifts", "events", modes=("seal",), extras=1),
    Make("Q", "steady", "speed", "year", modes=("bearing",), extras=2),
    Make("R", "standby", "events", "live", baseline=200, modes=("bearing",), hours=2),
)
KINDS = tuple(dict.fromkeys(make.kind for make in MAKES))
