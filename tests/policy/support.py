"""Small plants on an elapsed clock in hours, and their arithmetic worked without the core.

These tests pin what an alert asks for, when, and on what evidence. They pin no sentence.
"""

import json
import math
import re
from typing import NamedTuple

from scipy.integrate import quad
from scipy.optimize import brentq

from monitor.modes.health.example import example
from tests.support.rig import Rig, machine

ORDER, FAILURE = "preventive_replacement", "corrective_replacement"
ASSET = "press-7"
_UNFILLED = re.compile(r"\b(None|nan|inf)\b|[{}]")


def plant(*keys):
    return machine("\n".join(keys), "clock: elapsed\ntime_unit: h")


def modes(**parts):
    return "modes: {" + ", ".join(f"{name}: {mode}" for name, mode in parts.items()) + "}"


class Press(Rig):
    """A rig that also checks that whatever it tells the crew can be read."""

    def __init__(self, *keys):
        super().__init__(plant(*keys), ASSET)

    def _apply(self, rows):
        before = len(self.changes)
        super()._apply(rows)
        for alert in self.changes[before:]:
            assert alert.asset in alert.reason
            assert not _UNFILLED.search(f"{alert.reason} {alert.note or ''}")
            if alert.status == "cleared" or alert.amendment:
                assert alert.note, "the crew must be told why"

    def event(self, time, event, **more):
        refused = len(self.rejects)
        super().event(time, event, **more)
        assert not self.rejects[refused:]
        return self

    def run_to(self, time):
        """Time passes, and nothing is learnt."""
        return self.event(time, "started")

    def find(self, time, **found):
        return self.event(time, "x_inspection", found=found)

    def measure(self, sensor, levels):
        for time, level in levels.items():
            self.read(sensor, time, level)
        return self

    def withdraw(self, of):
        return self.event(of["time"], "withdrawn", of=of, who="fitter", note="the wrong press")

    def correct(self, of, **to):
        return self.event(of["time"], "corrected", of=of, to=to, who="fitter", note="a slip")

    def story(self, kind):
        """Each change to an alert of this kind: what it was, and its time."""
        return [(a.amendment or a.status, a.time) for a in self.changes if a.kind == kind]

    def standing(self, kind):
        """The open alerts of this kind, as last told."""
        latest = {a.id: a for a in self.changes if a.kind == kind}
        return [alert for alert in latest.values() if alert.status != "cleared"]

    def today(self, kind):
        """The evidence that the one open alert of this kind shows now."""
        (alert,) = self.standing(kind)
        current = self.engine.current(alert)
        assert current.summary
        assert not _UNFILLED.search(current.summary)
        return current.evidence


class Weibull(NamedTuple):
    """A part's life. It prints as its mode in a plant file."""

    shape: float
    scale: float
    more: str = ""

    def __str__(self):
        return f"{{model: weibull, shape: {self.shape}, scale: {self.scale}, {self.more}}}"

    def survival(self, age, ahead):
        spent, then = ((each / self.scale) ** self.shape for each in (age, age + ahead))
        return math.exp(spent - then)

    def risk(self, age, within):
        return 1 - self.survival(age, within)

    def hazard(self, age):
        return self.shape / self.scale * (age / self.scale) ** (self.shape - 1)

    def running(self, age, within):
        """The running time to be expected within a span."""
        return quad(lambda ahead: self.survival(age, ahead), 0, within)[0]

    def mrl(self, age):
        return self.running(age, 6 * self.scale)


def age_at(quantity, value):
    """The age at which a quantity that only rises, or only falls, has this value."""
    return brentq(lambda age: quantity(age) - value, 1, 5000)


def crack(sensor, more="replace_at: 80, life: 1000"):
    """A mode whose level goes from 0 to 100."""
    return f"{{model: degradation, sensor: {sensor}, limit: 100, noise: 1, {more}}}"


BY_HAND = "sensors: {depth: {unit: mm, manual: true}, play: {unit: mm, manual: true}}"

WATCHED = "sensors: {s: {}, t: {}}"


def health():
    """A mode whose sensors rise from 0 to 10 in a life of 100: its index is a tenth of them."""
    return json.dumps({"model": "health", **example()})


def watch(rig, levels, start):
    """Both sensors of `health` read about these levels, one an hour."""
    for n, level in enumerate(levels, start):
        wobble = 0.01 * math.sin(n)
        rig.send([rig.reading("s", n, level + wobble), rig.reading("t", n, level - wobble)])
    return rig


def wobbling(level, count):
    """Readings of a steady level, from a sensor that is not stuck."""
    return [level + 0.001 * math.sin(n) for n in range(count)]
