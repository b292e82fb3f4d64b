"""When Wearwatch was told to take what it reads as normal."""

from dataclasses import dataclass
from typing import Any

from tests.plant.truth import NEVER

_TRUSTED_ROWS, _FIRST_TRUSTED_ROWS = 10, 100
# These take no reading away.
_HARMLESS = ("record", "normal", "run-down", "recalibrated", "noisy")


@dataclass
class Normal:
    history: Any
    arrives: float
    sensor: str | None = None
    """None for all."""
    withdrawn: float = NEVER
    rows: int = _TRUSTED_ROWS

    def holds(self, sensor, time):
        return self.sensor in (None, sensor) and self.arrives <= time < self.withdrawn

    def trusted_until(self, sensor):
        """Rows that a mishap kept back do not count."""
        (pump,), laws = self.history.machines, self.history.design.make.laws
        until = pump.after(self.arrives, self.rows)
        for mishap in _losses(self.history):
            elsewhere = mishap.sensor in laws and mishap.sensor != sensor
            if mishap.start <= until and mishap.end >= self.arrives and not elsewhere:
                until = max(until, pump.after(min(mishap.end, len(pump.running)), self.rows))
        return until


def normals_of(history):
    (pump,), baseline = history.machines, history.design.make.baseline
    normals, by_stamp = [], {}
    if baseline:
        normals.append(Normal(history, 0.0, rows=_FIRST_TRUSTED_ROWS))
    for message in history.messages:
        if message.event in ("rebaseline", "sensor_replaced"):
            normals.append(Normal(history, message.arrives, message.body.get("sensor")))
            by_stamp[history.design.stamp(message.time)] = normals[-1]
            if baseline and message.arrives <= pump.after(0, baseline):
                normals[-1].rows = _FIRST_TRUSTED_ROWS
        elif message.event == "withdrawn" and message.body["of"]["time"] in by_stamp:
            by_stamp[message.body["of"]["time"]].withdrawn = message.arrives
    return normals


def baseline_end(history):
    """When a live model has had its first baseline; 0 for a fitted one.

    It begins again at a new normal. A sensor that is lost for good is no reason to wait.
    """
    (pump,), rows = history.machines, history.design.make.baseline
    if not rows:
        return 0
    end = pump.after(0, rows)
    for normal in normals_of(history):
        if normal.sensor is None and normal.arrives <= end:
            end = pump.after(normal.arrives, rows)
    for mishap in _losses(history):
        if mishap.start <= end and mishap.end < NEVER:
            end = pump.after(end, sum(pump.running[int(mishap.start) : int(mishap.end) + 1]))
    return end


def _losses(history):
    losses = (mishap for mishap in history.mishaps if not mishap.name.endswith(_HARMLESS))
    return sorted(losses, key=lambda mishap: mishap.start)
