"""Runs a pump and its crew, and writes what they send when no mishap befalls the input.

The crew reads no alerts. It renews some parts as planned, and lets the rest fail. It records a new
normal or a new sensor whenever it has moved a level, whatever else is wrong just then.
"""

from tests.plant.station.duty import Duty
from tests.plant.station.makes import PLAIN_NOISES, Body, readings
from tests.plant.station.truth import Change, Fault, Pump
from tests.plant.truth import FAILED, NEVER, PROOF, Message

# No fault takes more of a level than this: a flow cannot fall below nothing.
_MOST_LOST = 0.8


def simulate(rng, design):
    """Returns the pump's truth, and its messages."""
    floor, step = Floor(rng, design), 0
    while floor.run < design.quota:
        floor.read(step)
        floor.tend(step + 0.5)
        step += 1
    design.steps = step
    return floor.pump, [message for message in floor.messages if message.time < step]


class Floor:
    def __init__(self, rng, design):
        self.rng, self.design, self.make = rng, design, design.make
        self.duty, self.body = Duty(rng, self.make), Body(rng, self.make)
        self.pump = Pump("m1", {part.name: [] for part in design.parts})
        self.messages = []
        self.run, self.running = 0, True
        self.changes, self.coming = list(design.changes), list(design.faults)
        self.standing = []
        """Each fault but wear, with its plan."""
        self.stints, self.wear, self.renew_at = {}, {}, {}
        self.shifts = dict.fromkeys(self.make.laws, 0.0)
        self.turndown = self.heat_wave = self.stop = Change("", 0, 0)
        self.low_load = self.test_run = None
        for part in design.parts:
            self._fit(part, 0.0, design.used[part.name])

    def read(self, step):
        stamp = self.design.stamp(step)
        load, ambient = self.duty.load(stamp), self.duty.ambient(stamp)
        if step < self.turndown.end:
            load = self.low_load + (load - 72) / 8
        if step < self.heat_wave.end:
            ambient += min(step - self.heat_wave.start, self.heat_wave.end - step, 24) * 0.6
        row = self.body.row(stamp, self.running, load, ambient, self.duty.next_phase())
        levels = self._with_faults(step, row.levels)
        row = row._replace(levels=levels)
        self.pump.rows.append(row)
        self.pump.running.append(self.running)
        self.run += self.running
        shows = {s.part.sensor.name: (n, s.grade(step), 1) for n, s in self.stints.items()}
        for name, value in readings(self.rng, self.make, row).items():
            if self.running or self.design.reads_at_rest or name == self.make.signal:
                shown = (shows[name],) if self.running and name in shows else ()
                self._send(step, {"sensor": name, "value": value}, shows=shown)

    def tend(self, time):
        for name, stint in list(self.stints.items()):
            self._wear(time, stint)
            if stint.failed == time:
                self._fail(time, name)
            if self.run >= self.renew_at[name] and time >= self.stop.end - 1:
                self._renew(time, [name])
        while self.changes and self.changes[0][0] <= self.run and time >= self.stop.end:
            getattr(self, "_" + self.changes.pop(0)[1].replace("-", "_"))(time)
        wanted = self.duty.is_wanted(self.design.stamp(time + 0.5))
        if time < self.stop.end:
            wanted = self.test_run is not None and 0 <= time - self.test_run < 2
        self._switch(time, running=wanted)

    def _with_faults(self, step, healthy):
        self._begin_and_end_faults(step)
        moving = [(self.wear[n], s.part.moves(s.used)) for n, s in self.stints.items()]
        for fault, plan in self.standing:
            share = min((self.run - plan.at + 1) / plan.grows_for, 1.0)
            moving.append((fault, {name: share * size for name, size in plan.sizes.items()}))
        if not self.running:
            for fault, moves in moving:
                fault.track.append(fault.track[-1] if fault.track else moves)
            return healthy
        levels = {name: level + self.shifts[name] for name, level in healthy.items()}
        for fault, moves in moving:
            moves = {n: max(by, -_MOST_LOST * abs(levels[n])) for n, by in moves.items()}
            fault.track.append(moves)
            for name, by in moves.items():
                levels[name] += by
        return levels

    def _begin_and_end_faults(self, step):
        self.standing = [(f, plan) for f, plan in self.standing if self.run < plan.at + plan.lasts]
        for plan in [plan for plan in self.coming if self.running and plan.at <= self.run]:
            self.coming.remove(plan)
            what = " and ".join(f"{name} {size:+.3g}" for name, size in plan.sizes.items())
            fault = Fault(f"{what}, over {plan.grows_for} steps", tuple(plan.sizes), step)
            self.pump.faults.append(fault)
            self.standing.append((fault, plan))

    # Parts.

    def _fit(self, part, time, used=0.0):
        stint = self.stints[part.name] = part.new(self.rng, time)
        stint.used, stint.wear = used, used * stint.life
        stint.track = [(stint.used, stint.wear)]
        self.pump.stints[part.name].append(stint)
        wear = Fault(f"wear of the {part.name}", tuple(part.symptoms), round(time + 0.1), part.name)
        self.wear[part.name] = wear
        self.pump.faults.append(wear)
        self.renew_at[part.name] = NEVER
        if self.rng.random() < 0.15:
            self.renew_at[part.name] = self.run + part.life * self.rng.uniform(0.5, 0.9)

    def _wear(self, time, stint):
        stint.part.advance(self.rng, stint, self.running, 1.0, 1.0)
        stint.track += [(stint.used, stint.wear)] * 2
        if stint.used >= stint.threshold:
            stint.worn = min(stint.worn, time)
        if stint.used >= 1:
            stint.failed = min(stint.failed, time)

    def _fail(self, time, name):
        """It trips and is reported, or runs on unnoticed."""
        if self.rng.random() < 0.5:
            self.renew_at[name] = self.run + self.design.soon * self.rng.uniform(1.5, 2.5)
            return
        self._send(
            time, {"event": "failed", **self._naming([name])}, shows=((name, FAILED, PROOF),)
        )
        self.stop, self.test_run = Change("trip", time, time + self.rng.randint(5, 70)), None
        self.renew_at[name] = self.run

    def _renew(self, time, names):
        for name in names:
            self.stints[name].ended = time
            self._fit(self.stints[name].part, time)
        self._send(time, {"event": "replaced", **self._naming(names)}, renews=tuple(names))

    def _naming(self, names):
        return {"modes": names} if len(names) < len(self.make.modes) else {}

    # Changes, by their names.

    def _turndown(self, time):
        self.low_load = self.rng.uniform(12, 32)
        self.turndown = self._note("turndown", time, self.design.soon * self.rng.uniform(1, 8))

    def _heat_wave(self, time):
        self.heat_wave = self._note("heat-wave", time, self.design.soon * self.rng.uniform(2, 6))

    def _standstill(self, time):
        """Days at rest, perhaps with one test run."""
        self.stop = self._note("standstill", time, self.rng.randint(40, 200))
        self.test_run = self.rng.choice([None, (time + self.stop.end) / 2])

    def _overhaul(self, time):
        """Every part is renewed and every fault mended. It never reads quite the same again."""
        self.stop = self._note("overhaul", time, self.rng.randint(20, 80))
        self.test_run, self.standing = None, []
        self._renew(time, list(self.stints))
        self._shift(self.stop, list(self.make.laws), 0, 2)
        if self.make.joint:
            self._send(self.stop.end - 1, {"event": "rebaseline"})

    def _new_normal(self, time):
        change = self._note("new-normal", time, self.rng.randint(0, 24))
        self._shift(change, self.rng.sample(list(self.make.laws), 2), 3, PLAIN_NOISES)
        self._send(change.end, {"event": "rebaseline"})

    def _new_sensor(self, time):
        name = self.rng.choice([*self.make.laws, *(p.sensor.name for p in self.design.parts)])
        self._shift(self._note("new-sensor", time, 0), [name], 3, 1.5 * PLAIN_NOISES)
        self._send(time, {"event": "sensor_replaced", "sensor": name})

    def _refit(self, time):
        self._note("refit", time, 0)

    def _note(self, name, time, steps):
        self.pump.changes.append(Change(name, time, time + round(steps)))
        return self.pump.changes[-1]

    def _shift(self, change, names, least, most):
        """In σ of noise. A level that is small to begin with only rises."""
        for name in names:
            law = self.make.laws[name]
            by = self.rng.uniform(least, most) * law.noise
            if by < 0.4 * law.level(12, 0):
                by *= self.rng.choice([-1, 1])
            change.shifts[name] = by
            self.shifts[name] += by

    def _switch(self, time, *, running):
        if running == self.running:
            return
        self.running = running
        if not running:
            self.pump.stops.append(time)
        if self.design.signal == "events":
            self._send(time, {"event": "started" if running else "stopped"})

    def _send(self, time, body, **more):
        self.messages.append(Message("m1", time, time, body, **more))
