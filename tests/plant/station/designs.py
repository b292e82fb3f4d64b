"""One pump's second year, drawn by lot. Moments and lengths are counted in steps of running."""

from dataclasses import dataclass
from typing import NamedTuple

from tests.plant.parts import Part, Sensor, rounded
from tests.plant.station.duty import DAY, HOUR, SCHEDULES, SECOND_YEAR
from tests.plant.station.feeds import FEEDS
from tests.plant.station.makes import CONDITIONS, SPEED
from tests.plant.truth import NEVER

CHANGES = ("turndown", "heat-wave", "standstill", "overhaul", "new-normal", "new-sensor", "refit")
TRAITS = (*SCHEDULES, "month-fit", "phase", "limits", *FEEDS)
_SHIFTING = ("overhaul", "new-normal", "new-sensor")
_LIVES = {"bearing": 450, "seal": 560}
_SOON_HOURS, _SOON_ROWS = 36, 40


class Wearing(Part):
    """It moves several sensors, slowly at first. `sensor` is the one that it moves most."""

    def __init__(self, make, name, sensors, life=None):
        super().__init__(name, life or _LIVES[name], "sensor")
        self.symptoms = make.symptoms(name)
        self.sensor = sensors[next(iter(self.symptoms))]

    def draw(self, rng):
        return self.life * min(max(rng.lognormvariate(0, 0.3), 0.55), 1.8), 0.92

    def moves(self, used):
        share = min(used, 1.15) ** 5
        return {name: share * full for name, full in self.symptoms.items()}

    def used_if_read(self, used, offset):
        return max(used**5 + offset, 0.0) ** (1 / 5)


@dataclass
class PlannedFault:
    at: int
    sizes: dict[str, float]
    grows_for: int
    lasts: float


class Limit(NamedTuple):
    """A fixed limit, well clear of anything healthy."""

    sensor: str
    level: float
    harm: int
    delay: int

    def is_passed(self, value, by=0.0):
        return (value - self.level) * self.harm > by


def sensors_of(make):
    """By name. A sensor's span is what would be gross, or about the range of a condition."""
    sensors = [
        Sensor(name, {"unit": unit}, 0.2, {"load": 50, "ambient": 25}[name])
        for name, unit in CONDITIONS.items()
    ]
    if make.signal == "speed":
        sensors.append(Sensor("speed", {"unit": "rpm"}, 3, SPEED))
    if make.phased:
        sensors.append(Sensor("stage", {}, 0, 0))
    for name, law in make.laws.items():
        sensors.append(Sensor(name, {"unit": law.unit}, law.noise, law.harm * make.gross[name]))
    return {sensor.name: sensor for sensor in sensors}


class Design:
    names = ("m1",)
    group = interval = None

    def __init__(self, rng, make):
        self.make, self.kind, self.seconds = make, make.kind, make.hours * HOUR
        self.soon = max(round(_SOON_HOURS / make.hours), _SOON_ROWS)
        self.start = SECOND_YEAR + rng.randrange(330) * DAY
        if make.joint == "month":
            self.start = make.month[0].stamp + rng.choice([30, rng.randint(30, 240)]) * DAY
        self.quota = make.baseline + self.soon * (10 if make.schedule == "one-shift" else 14)
        """How long it runs."""
        self.steps = None
        """How long that takes. It is known once it has run."""
        sensors = sensors_of(make)
        self.sensors = self.online = list(sensors.values())
        self.run_sensor = sensors.get(make.signal)
        self.signal = "sensor" if self.run_sensor else "events"
        self.reads_at_rest = rng.random() < 0.6
        self.parts = self._parts(rng, sensors)
        self.life = min((part.life for part in self.parts), default=_LIVES["bearing"])
        self.used = {part.name: rng.uniform(0, 0.65) * (rng.random() < 0.7) for part in self.parts}
        """The share of its life that each part has used at the start."""
        self.ages_known = rng.random() < 0.7
        self.changes = self._changes(rng)
        self.faults = self._faults(rng)
        self.limits = self._limits(rng)
        self.feed = "whole-rows"

    @property
    def traits(self):
        make = self.make
        has = {"month-fit": make.joint == "month", "phase": make.phased, "limits": self.limits}
        return (make.schedule, self.feed, *(trait for trait in has if has[trait]))

    def stamp(self, time):
        return self.start + round(time * self.seconds)

    def _parts(self, rng, sensors):
        """With no health mode, only some pumps have a part that wears out this year."""
        if self.make.modes:
            return [Wearing(self.make, name, sensors) for name in self.make.modes]
        if rng.random() < 0.25:
            return [Wearing(self.make, rng.choice(list(_LIVES)), sensors, 0.9 * self.quota)]
        return []

    def _changes(self, rng):
        """Pairs of a moment and a name, in order."""
        possible = [name for name in CHANGES if self.make.joint or name != "new-normal"]
        names = rng.sample(possible, rng.choices([0, 1, 2], [20, 50, 30])[0])
        if self.make.modes and rng.random() < 0.3:
            names = [rng.choice(["refit", "new-sensor"])]
        # A refit is to the first year's levels, so it comes before any shift of them.
        names.sort(key=lambda name: name in _SHIFTING)
        first = 0.7 * self.make.baseline + 10
        moments = sorted(int(rng.uniform(first, self.quota - 4 * self.soon)) for _ in names)
        return list(zip(moments, names, strict=True))

    def _faults(self, rng):
        odds = [12, 58, 30] if not self.make.modes else [60, 35, 5]
        free, faults = list(self.make.laws), []
        rng.shuffle(free)
        for _ in range(rng.choices([0, 1, 2], odds)[0]):
            names = [free.pop() for _ in range(rng.choice([1, 1, 2, 3]))]
            size = rng.uniform(1.1, 3.5) if rng.random() < 0.8 else rng.uniform(0.5, 1)
            shares = [1, *(rng.uniform(0.2, 1) for _ in names[1:])]
            sizes = {
                name: size * share * self.make.gross[name] * self._direction(rng, name)
                for name, share in zip(names, shares, strict=True)
            }
            grows_for = rng.choice([1, 1, int(self.soon * rng.uniform(0.2, 4))])
            lasts = grows_for + self.soon * rng.uniform(1.5, 4)
            if rng.random() < 0.25:
                lasts = NEVER
            faults.append(PlannedFault(self._moment(rng), sizes, grows_for, lasts))
        return faults

    def _direction(self, rng, name):
        """No fault undoes what wear does."""
        harm = self.make.laws[name].harm
        worn = any(name in part.symptoms for part in self.parts)
        return -harm if rng.random() < 0.15 and not worn else harm

    def _moment(self, rng):
        """Many faults begin around a change, and a few as soon as the pump is watched."""
        lot = rng.random()
        if lot < 0.5 and self.changes:
            moment = rng.choice(self.changes)[0] + self.soon * rng.uniform(-1.5, 2)
        elif lot > 0.9:
            moment = rng.uniform(0, self.make.baseline + self.soon)
        else:
            moment = rng.uniform(self.make.baseline, self.quota - 3 * self.soon)
        return max(int(moment), 0)

    def _limits(self, rng):
        if rng.random() > 0.25:
            return []
        limits = []
        for name in rng.sample(["vibration", "bearing_temp", "seal_temp", "current"], 2):
            level = self.make.laws[name].level(98, 35) + self.make.gross[name]
            limits.append(Limit(name, rounded(level), 1, rng.choice([0, 0, 2])))
        if "oil_pressure" in self.make.laws:
            limits.append(Limit("oil_pressure", 2.4, -1, 0))
        return limits
