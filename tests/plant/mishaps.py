"""What goes wrong with the input. A mishap changes the messages, and never the truth.

Each is a function of a `Scene`. It returns what it did, or None if it found nothing to befall.
"""

from dataclasses import dataclass
from typing import Any, NamedTuple

from tests.plant.truth import NEVER, Message

_SWITCHES = ("started", "stopped")
_CLOCK_ORIGINS = {"1970": 0.0, "2000": 946_684_800.0}


class Mishap(NamedTuple):
    start: float
    end: float
    what: str
    hides: tuple[tuple[str, Any], ...] = ()
    """The machines and parts whose wear the input no longer shows."""
    offset: float = 0.0
    """How much worse than the truth a sensor reads, as a share of the way from new to failed."""
    made_good: bool = False
    """Whether all that was held up has arrived by its end."""
    sensor: str | None = None
    """If it befell only one."""
    name: str = ""
    machine: str = ""


@dataclass
class Scene:
    rng: Any
    design: Any
    machine: Any
    messages: list[Message]

    def moment(self):
        """Most mishaps come when they matter most: as a part wears out, or while it is young."""
        ends = [t for s in self.machine.all_stints() for t in (s.worn, s.failed) if t < NEVER]
        lot = self.rng.random()
        if lot < 0.3:
            time = self.design.life * self.rng.uniform(0.03, 0.35)
        elif lot < 0.75 and ends:
            time = self.rng.choice(ends) + self.design.life * self.rng.uniform(-0.3, 0.05)
        else:
            time = self.rng.uniform(0, 0.85 * self.design.steps)
        return int(min(max(time, 5), self.design.steps - 10))

    def span(self, shortest, longest, for_good=0.0):
        start = self.moment()
        lasting = self.rng.random() < for_good
        return start, NEVER if lasting else start + self.rng.randint(shortest, longest)

    def sensor(self, *, run_sensor=True):
        """Most often one that measures damage."""
        sensors = [s for s in self.design.online if run_sensor or s is not self.design.run_sensor]
        gauges = [part.sensor for part in self.design.parts]
        return self.rng.choices(sensors, [4 if s in gauges else 1 for s in sensors])[0]

    def gauges(self):
        """The sensors whose readings fall as the machine runs down."""
        return [part.sensor for part in self.design.parts if part.known_by == "sensor"]

    def own(self, wanted, start=0.0, end=NEVER):
        name = self.machine.name
        return [
            m for m in self.messages if m.machine == name and start <= m.time < end and wanted(m)
        ]

    def readings(self, sensor, start=0.0, end=NEVER):
        return self.own(lambda m: m.sensor == sensor.name, start, end)

    def nearest(self, messages):
        time = self.moment()
        return min(messages, key=lambda m: abs(m.time - time), default=None)

    def change(self, messages, into):
        """`into` gives what is sent in a message's place, or None. Returns whether any changed."""
        chosen = set(map(id, messages))
        changed = (into(m) if id(m) in chosen else m for m in self.messages)
        self.messages = [m for m in changed if m]
        return bool(chosen)

    def is_run_signal(self, message):
        sensor = self.design.run_sensor
        return message.event in _SWITCHES or bool(sensor and message.sensor == sensor.name)

    def is_automatic(self, message):
        return message.event in _SWITCHES or any(
            message.sensor == s.name for s in self.design.online
        )

    def is_work(self, message):
        return not self.is_automatic(message) and message.event != "corrected"

    def hidden(self, names=None):
        """These parts; and those of a mate, whose load or running depends on this machine."""
        parts = [part for part in self.design.parts if names is None or part.name in names]
        tied = self.design.group in ("standby", "sharing")
        machines = self.design.names if tied else [self.machine.name]
        return tuple((machine, part) for machine in machines for part in parts)

    def hidden_by(self, sensor):
        design = self.design
        if sensor is design.run_sensor:
            return self.hidden()
        if design.condition and sensor is design.condition.sensor:
            return ((self.machine.name, design.parts[0]),) if design.condition.matters else ()
        return tuple((self.machine.name, part) for part in design.parts if part.sensor is sensor)


def _spoil(scene, sensor, span, into, what):
    if not scene.change(scene.readings(sensor, *span), into):
        return None
    return Mishap(*span, f"{sensor.name} {what}", scene.hidden_by(sensor), sensor=sensor.name)


def frozen(scene):
    sensor, span = scene.sensor(), scene.span(20, 120, for_good=0.4)
    if not (before := scene.readings(sensor, end=span[0])):
        return None
    value = before[-1].body["value"]
    return _spoil(scene, sensor, span, lambda m: m.reading(value), f"stays at {value}")


def dead(scene):
    sensor, span = scene.sensor(), scene.span(20, 120, for_good=0.4)
    if scene.rng.random() < 0.7:
        return _spoil(scene, sensor, span, lambda m: None, "says nothing")

    def flagged(message):
        return message._replace(body={**message.body, "quality": "bad"}, shows=())

    return _spoil(scene, sensor, span, flagged, "is of bad quality")


def noisy(scene):
    rng, sensor, span = scene.rng, scene.sensor(run_sensor=False), scene.span(15, 80)
    noise = min(sensor.noise * rng.uniform(4, 10), 0.12 * abs(sensor.span))

    def scattered(message):
        return message.reading(abs(rng.gauss(message.body["value"], noise)))

    mishap = _spoil(scene, sensor, span, scattered, f"scatters by a further {noise:.3g}")
    return mishap and mishap._replace(hides=())


def recalibrated(scene):
    sensor, span = scene.sensor(run_sensor=False), (scene.moment(), NEVER)
    offset = scene.rng.uniform(0.05, 0.2) * scene.rng.choice([-1, 1])
    shift = offset * sensor.span

    def shifted(message):
        running = scene.machine.running[int(message.time)]
        return message.reading(max(message.body["value"] + shift, 0.0)) if running else message

    mishap = _spoil(scene, sensor, span, shifted, f"reads {shift:+.3g} off")
    measures_damage = any(part.sensor is sensor for part in scene.design.parts)
    return mishap and mishap._replace(offset=offset if measures_damage else 0.0)


def broken_wire(scene):
    rng, sensor, span = scene.rng, scene.sensor(), scene.span(3, 80, for_good=0.3)
    hum = rng.choice([0, 0.002, 0.005]) * abs(sensor.span)
    return _spoil(scene, sensor, span, lambda m: m.reading(abs(rng.gauss(0, hum))), "reads near 0")


def run_down(scene):
    """At every stop, a few falling readings come in the minutes before its signal."""
    rng, minute, stops = scene.rng, 60 / scene.design.seconds, scene.machine.stops
    count, minutes = rng.randint(2, 5), rng.uniform(1, 8)
    added = []
    for sensor in scene.gauges():
        for stop in stops:
            for last in scene.readings(sensor, stop - sensor.every, stop)[-1:]:
                for n in range(1, count + 1):
                    left = 1 - n / (count + 1)
                    time = stop - left * minutes * minute
                    value = last.body["value"] * left**2
                    added.append(last.reading(value)._replace(time=time, arrives=time, stamp=None))
    if not added:
        return None
    scene.messages = scene.messages + added
    what = f"{count} falling readings in the {minutes:.1f} min before each stop"
    return Mishap(stops[0] - 0.5, stops[-1], what)


def lost_run_signal(scene):
    """One event is lost, or the signal ends; often while the machine is stopped."""
    rng, stops = scene.rng, scene.machine.stops
    if scene.design.signal == "events" and rng.random() < 0.7:
        if not (lost := scene.nearest(scene.own(scene.is_run_signal))):
            return None
        later = scene.own(scene.is_run_signal, lost.time + 0.1)
        scene.change([lost], lambda m: None)
        end = later[0].time if later else NEVER
        return Mishap(lost.time, end, f"a '{lost.event}' is lost", scene.hidden())
    start = rng.choice(stops) + 1 if stops and rng.random() < 0.6 else scene.moment()
    end = NEVER if rng.random() < 0.5 else start + rng.randint(30, 120)
    if not scene.change(scene.own(scene.is_run_signal, start, end), lambda m: None):
        return None
    return Mishap(start, end, "the run signal is lost", scene.hidden())


def late_run_signal(scene):
    (start, end), delay = scene.span(60, 150, for_good=0.3), scene.rng.uniform(0.6, 5)
    signals = scene.own(scene.is_run_signal, start, end)
    if not scene.change(signals, lambda m: m._replace(arrives=min(m.arrives + delay, end))):
        return None
    return Mishap(start, end, f"the run signal comes {delay:.1f} steps late")


def clock_reset(scene):
    """The logger counts from its clock's origin until it is set again."""
    rng, design = scene.rng, scene.design
    start = 0 if rng.random() < 0.35 else scene.moment()
    end = start + rng.choice([1, rng.randint(2, 30)])
    year = rng.choice(["1970", "1970", "2000"])
    origin = _CLOCK_ORIGINS[year] + rng.randint(0, 90) - design.stamp(start)

    def restamped(message):
        return message._replace(stamp=origin + design.stamp(message.time), shows=())

    if not scene.change(scene.own(scene.is_automatic, start, end), restamped):
        return None
    return Mishap(start, end, f"the logger's clock is back in {year}", scene.hidden())


def gap(scene):
    """Nothing automatic comes through. Sometimes it was buffered, and comes all at once."""
    start, end = scene.span(10, 70)
    buffered = scene.rng.random() < 0.4
    held = scene.own(scene.is_automatic, start, end)
    if not scene.change(
        held, lambda m: m._replace(arrives=max(end, m.arrives)) if buffered else None
    ):
        return None
    what = f"input is {'held up' if buffered else 'lost'}"
    return Mishap(start, end, what, scene.hidden(), made_good=buffered)


def typo(scene):
    rng = scene.rng
    sensor = rng.choice([p.sensor for p in scene.design.parts if p.known_by == "hand"])
    if not (right := scene.nearest(scene.readings(sensor))):
        return None
    value = right.body["value"]
    wrong = right.reading(rng.choice([value * 10, value / 10, float(f"1{value:.3f}")]))
    scene.change([right], lambda m: wrong)
    what = f"{wrong.body['value']} is typed for a {sensor.name} of {value}"
    remedy = rng.choice([None, None, "at the same stamp", "by an event", "minutes later"])
    later = [m.arrives for m in scene.readings(sensor, right.time + 0.1)]
    end = later[1] if len(later) > 1 else NEVER
    if remedy is None:
        return Mishap(right.time, end, what)
    delay = 360 / scene.design.seconds if remedy == "minutes later" else rng.uniform(0.1, 5)
    amended = right._replace(arrives=right.arrives + delay)
    if remedy == "minutes later":
        amended = amended._replace(time=right.time + delay)
    elif remedy == "by an event":
        entry = {"time": scene.design.stamp(right.time), "sensor": sensor.name}
        body = {"event": "corrected", "of": entry, "to": {"value": value}}
        amended = amended._replace(
            time=amended.arrives, body=body | {"who": "fitter", "note": "mistyped"}
        )
    scene.messages.append(amended)
    return Mishap(right.time, min(amended.arrives, end), f"{what}, and put right {remedy}")


def _a_record(scene):
    """Most often one that tells of a renewal or of damage."""
    records = scene.own(scene.is_work)
    weights = [12 if m.renews else 4 if any(s[1] for s in m.shows) else 1 for m in records]
    return scene.rng.choices(records, weights)[0] if records else None


def _hidden_without(scene, record):
    if record.sensor:
        return scene.hidden_by(next(s for s in scene.design.sensors if s.name == record.sensor))
    return scene.hidden(record.renews or record.body.get("modes"))


def late_record(scene):
    if not (record := _a_record(scene)):
        return None
    days = scene.rng.choice([scene.rng.uniform(0.5, 7), scene.rng.uniform(7, 80)])
    end = record.arrives + min(days * 86400 / scene.design.seconds, 0.6 * scene.design.life)
    scene.change([record], lambda m: m._replace(arrives=end))
    hides = _hidden_without(scene, record)
    return Mishap(record.time, end, f"{record.body} comes late", hides, made_good=True)


def missing_record(scene):
    if not (record := _a_record(scene)):
        return None
    scene.change([record], lambda m: None)
    hides = _hidden_without(scene, record)
    return Mishap(record.time, _next_like(scene, record), f"{record.body} is never sent", hides)


def partial_record(scene):
    """Work on two parts is recorded for one of them."""
    renewals = scene.own(lambda m: len(m.renews) > 1)
    record = scene.nearest(renewals or scene.own(lambda m: len(m.body.get("modes", ())) > 1))
    if not record:
        return None
    kept, omitted = scene.rng.sample([part.name for part in scene.design.parts], 2)
    body = {"event": record.event, "modes": [kept]}
    if kept in record.body.get("found", ()):
        body["found"] = {kept: record.body["found"][kept]}
    shows = tuple(each for each in record.shows if each[0] == kept)
    partial = record._replace(body=body, shows=shows, renews=(kept,) if record.renews else ())
    scene.change([record], lambda m: partial)
    end = _next_like(scene, record._replace(renews=(omitted,) if record.renews else ()))
    return Mishap(record.time, end, f"'{record.event}' omits {omitted}", scene.hidden([omitted]))


def _next_like(scene, record):
    """When a later record of the same kind makes up for one."""

    def like(message):
        same = (message.event, message.sensor) == (record.event, record.sensor)
        return same and set(record.renews) <= set(message.renews)

    later = scene.own(like, record.time + 0.1)
    return later[0].time - 0.1 if later else NEVER


def _has(known_by):
    return lambda design: any(part.known_by == known_by for part in design.parts)


def _has_analogue_sensor(design):
    return any(sensor is not design.run_sensor for sensor in design.online)


_NEEDS = {
    frozen: lambda design: design.online,
    dead: lambda design: design.online,
    noisy: _has_analogue_sensor,
    recalibrated: _has_analogue_sensor,
    broken_wire: lambda design: design.online,
    run_down: lambda design: design.signal and _has("sensor")(design),
    lost_run_signal: lambda design: design.signal,
    late_run_signal: lambda design: design.signal,
    clock_reset: lambda design: design.online or design.signal,
    gap: lambda design: design.online,
    typo: _has("hand"),
    late_record: lambda design: True,
    missing_record: lambda design: True,
    partial_record: lambda design: len(design.parts) > 1,
}
MISHAPS = {function.__name__.replace("_", "-"): function for function in _NEEDS}


def can_befall(name, design):
    return bool(_NEEDS[MISHAPS[name]](design))
