"""The plant's mishaps, aimed at a pump's faults; and three that only the station has."""

from tests.plant import mishaps
from tests.plant.mishaps import Mishap
from tests.plant.station.makes import CONDITIONS
from tests.plant.truth import Message


class Scene(mishaps.Scene):
    def moment(self):
        """Most mishaps come just before a fault, or while it stands."""
        pump, soon = self.machine, self.design.soon
        times = [fault.start for fault in pump.faults if not fault.part]
        times += [stint.worn for stint in pump.all_stints() if stint.worn < self.design.steps]
        time = self.rng.uniform(0, 0.85 * self.design.steps)
        if times and self.rng.random() < 0.7:
            time = self.rng.choice(times) + soon * self.rng.uniform(-2, 2)
        return int(min(max(time, 5), self.design.steps - 10))

    def span(self, shortest, longest, for_good=0.0):
        return super().span(shortest, 2 * longest, for_good)

    def sensor(self, *, run_sensor=True):
        """Most often a condition, one that a fault moves, or the one that best shows wear."""
        if self.design.parts and self.rng.random() < 0.4:
            return self.rng.choice(self.design.parts).sensor
        sensors = [s for s in self.design.online if run_sensor or s is not self.design.run_sensor]
        sensors = [s for s in sensors if run_sensor or s.noise]
        telling = {*CONDITIONS, *(name for fault in self.machine.faults for name in fault.sensors)}
        return self.rng.choices(sensors, [4 if s.name in telling else 1 for s in sensors])[0]

    def gauges(self):
        laws = self.design.make.laws
        return [s for s in self.design.online if s.name in laws and not laws[s.name].is_temperature]

    def is_automatic(self, message):
        return message.event in (None, "started", "stopped")

    def hidden_by(self, sensor):
        if sensor.name not in self.design.make.laws:
            return self.hidden()
        return self.hidden([p.name for p in self.design.parts if sensor.name in p.symptoms])


def restart(scene):
    """The service is down for a moment or for hours. Input waits for it, or is lost."""
    start = scene.moment() + 0.3
    end = start + scene.rng.choice([0.1, scene.rng.randint(1, 30)])
    waits = scene.rng.random() < 0.5

    def meanwhile(message):
        return message._replace(arrives=end) if waits or scene.is_work(message) else None

    scene.change([m for m in scene.messages if start <= m.arrives < end], meanwhile)
    what = f"the service is down, and input {'waits' if waits else 'is lost'}"
    return Mishap(start, end, what, scene.hidden(), made_good=waits)


def _mistaken(scene, event, renews=()):
    time = scene.moment() + 0.6
    end = time + scene.rng.randint(1, 2 * scene.design.soon)
    entry = {"time": scene.design.stamp(time), "event": event}
    withdrawal = {"event": "withdrawn", "of": entry, "who": "planner", "note": "another pump"}
    scene.messages = [
        *scene.messages,
        Message("m1", time, time, {"event": event}, renews=renews),
        Message("m1", end, end, withdrawal),
    ]
    what = f"'{event}' is recorded by mistake, and withdrawn"
    return Mishap(time, end, what, scene.hidden(), made_good=True)


def wrong_record(scene):
    return _mistaken(scene, "replaced", tuple(part.name for part in scene.design.parts))


def wrong_normal(scene):
    return _mistaken(scene, "rebaseline")


# A pump has no hand measurements to mistype.
MISHAPS = {name: mishap for name, mishap in mishaps.MISHAPS.items() if name != "typo"}
MISHAPS |= {"restart": restart, "wrong-record": wrong_record, "wrong-normal": wrong_normal}


def can_befall(name, design):
    make = design.make
    needs = {
        "partial-record": len(make.modes) > 1,
        "wrong-record": make.modes,
        "wrong-normal": make.joint,
    }
    return bool(needs.get(name, True))
