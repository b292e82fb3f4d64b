"""Pumps with a bearing and a seal that wear, and the plant file that was fitted to their fleet."""

from pathlib import Path

import numpy as np

from tests.support.rig import Rig

FILES = Path(__file__).parent / "health"
WITH_ALARM = (FILES / "plant.yaml").read_text("utf-8")
PLANT = WITH_ALARM.partition("    normal:")[0]
REFITTED = (FILES / "refitted.yaml").read_text("utf-8")
ORDER = "preventive_replacement"
# Each sensor's noise, and how far one healthy pump's level is from another's.
SPREADS = {
    "vibration": (0.15, 0.15),
    "bearing_temp": (0.8, 1.2),
    "current": (0.5, 0.4),
    "flow": (0.8, 0.6),
    "pressure": (0.08, 0.05),
    "seal_temp": (0.8, 1.0),
}


def pump(days, bearing=260, seal=400, seed=0, age=0, renewed=np.inf):
    """Hourly columns. Its parts would fail at the ages `bearing` and `seal`, in days.

    They are `age` days old at first, and the bearing is `renewed` on that day.
    """
    random, day = np.random.default_rng(seed), np.arange(24 * days) / 24

    def wander(memory, step):
        steps = random.normal(0, step, len(day))
        return np.convolve(steps, memory ** np.arange(300))[: len(day)]

    load = (72 + wander(0.9, 4) + 6 * np.sin(2 * np.pi * day)).clip(45, 98)
    ambient = 14 - 7 * np.cos(2 * np.pi * day / 365) - 3.5 * np.cos(2 * np.pi * day)
    ambient += wander(0.985, 0.45)
    worn = np.minimum(np.where(day > renewed, day - renewed, day + age) / bearing, 1.2) ** 6
    leaking = np.minimum((day + age) / seal, 1.2) ** 6
    columns = {
        "vibration": 1.2 + 0.02 * load + 3 * worn + 0.2 * leaking,
        "bearing_temp": 22 + 0.3 * load + 0.8 * ambient + 16 * worn,
        "current": 8 + 0.4 * load + 2 * worn,
        "flow": 0.6 * load - 2.5 * leaking,
        "pressure": 3 + 0.0006 * load**2 - 0.4 * leaking,
        "seal_temp": 18 + 0.15 * load + 0.7 * ambient + 14 * leaking,
    }
    for name, (noise, own) in SPREADS.items():
        columns[name] += random.normal(random.normal(0, own), noise, len(day))
    return {"load": load, "ambient": ambient} | columns


def changed(columns, since, until=None, **steps):
    """With a step added to some sensors between two days. NaN silences one."""
    columns = {name: values.copy() for name, values in columns.items()}
    for name, step in steps.items():
        columns[name][round(24 * since) : until and round(24 * until)] += step
    return columns


class Plant(Rig):
    """Times are in days."""

    def __init__(self, columns, source=PLANT, age=0):
        self.columns, self.hour, self.age = columns, 0, age
        super().__init__(self._aged(source))

    def _aged(self, source):
        if not self.age:
            return source
        return source.replace('"*": machine', f"m: {{type: machine, wear: {self.age} d}}")

    def refit(self):
        assert self.restart(self._aged(REFITTED))
        return self

    def run(self, until=None):
        end = len(self.columns["load"]) if until is None else round(24 * until)
        rows = [
            self.reading(name, hour, round(float(values[hour]), 2))
            for hour in range(self.hour, end)
            for name, values in self.columns.items()
            if not np.isnan(values[hour])
        ]
        self.hour = end
        return self.send(rows)

    def record(self, day, event, **keys):
        self.event(24 * day - 0.5, event, **keys)
        assert not self.rejects
        return self

    def put_right(self, day, event, to=None, **of):
        keys = {"of": {"time": self.stamp(24 * day - 0.5), "event": event, **of}}
        keys |= {"who": "fitter", "note": "wrong"}
        if to is None:
            return self.record(self.hour / 24, "withdrawn", **keys)
        return self.record(
            self.hour / 24, "corrected", to={"time": self.stamp(24 * to - 0.5)}, **keys
        )

    def days(self, kind=ORDER, status="raised"):
        alerts = [each for each in self.changes if (each.kind, each.status) == (kind, status)]
        return [round(self.minutes(each.time) / 1440, 1) for each in alerts]

    @property
    def bearing(self):
        return self.now.modes["bearing"]
