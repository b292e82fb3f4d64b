"""When the joint alarm is raised, passes to another sensor, and ends.

Doubt never ends it. Only readings that could have shown the fault, and did not, do that.
"""

from typing import Any, NamedTuple

import numpy as np

from monitor.modes.curve import Array
from monitor.normal.model import CLEARS_UNDER
from monitor.normal.regression import LAGS
from monitor.saved import NEVER, Saved

MEMORY = int(LAGS[-1])
"""Rows for which the smoothing, or a lagged condition, remembers what it was last told."""
# Past alarms that can still be called false.
_MOST_ALARMS = 8
# Rows in which a new model's z comes most of the way to a fault.
_PROVING = 16


class View(NamedTuple):
    """What a row shows of the sensor that the alarm names. Sizes are in its own unit."""

    is_seen: bool
    """False while it is faulty."""
    is_off: bool
    """Whether it is away from normal by itself."""
    is_explained: bool
    """False while a condition is unknown, which may be what makes it look normal."""
    deviation: float
    doubt: float
    shift: float
    """The deviation that would raise the alarm if there were no doubt."""


class Alarm(Saved):
    kept = ("alarm", "alarms", "astray", "doubt", "rising_since", "unproven")

    def __init__(self) -> None:
        self.alarm: int | None = None
        """The place of the sensor that the open alarm names."""
        self.alarms: list[list[Any]] = []
        """Of the latest: when it began, its highest score, z at that moment, and its sensor."""
        self.astray = 0
        """Rows in a row for which other sensors alone have kept the alarm up."""
        self.doubt = 0.0
        """That of its sensor, when the open alarm began."""
        self.rising_since = NEVER
        """From when the score has been too high for an alarm to clear."""
        self.unproven = 0
        """Rows that must show its sensor before an alarm from another model can end."""

    def begin(self, time: float, sensor: int, doubt: float) -> None:
        self.alarm, self.astray, self.doubt, self.unproven = sensor, 0, doubt, 0
        self.alarms = [*self.alarms[1 - _MOST_ALARMS :], [time, 0.0, [], sensor]]

    def inherit(self, time: float, sensor: int, smoothed: Array) -> None:
        """An alarm that an earlier model raised."""
        self.begin(time, sensor, 0.0)
        self.alarms[-1][2], self.unproven, self.rising_since = smoothed.tolist(), _PROVING, time

    def note_level(self, time: float, level: float) -> None:
        self.rising_since = min(self.rising_since, time) if level > CLEARS_UNDER else NEVER

    def note_levels(self, times: Array, levels: Array) -> None:
        """The same for many rows."""
        calm = np.flatnonzero(levels <= CLEARS_UNDER)
        if len(calm):
            self.rising_since = NEVER
        if (first := calm[-1] + 1 if len(calm) else 0) < len(times):
            self.rising_since = min(self.rising_since, float(times[first]))

    def note_peak(self, level: float, smoothed: Array) -> None:
        if level > self.alarms[-1][1]:
            self.alarms[-1][1:3] = level, smoothed.tolist()

    def has_strayed(self, level: float, view: View) -> bool:
        """Take a row of an open alarm. True once it has long been other sensors' doing alone."""
        self.astray = self.astray + 1 if level > 1 and not (view.is_off and view.is_seen) else 0
        if view.is_seen:
            self.unproven = max(self.unproven - 1, 0)
        return self.astray >= MEMORY

    def is_over(self, level: float, view: View) -> bool:
        if level >= CLEARS_UNDER or self.unproven:
            return False
        if view.is_off and not (view.is_seen and view.is_explained):
            return False
        _, _, peak, sensor = self.alarms[-1]
        if view.doubt - self.doubt > max(abs(peak[sensor]), view.shift):
            return False  # All of the fault could be hidden in what is newly allowed.
        left = view.deviation - min(view.doubt, self.doubt)
        return view.doubt <= self.doubt or left < CLEARS_UNDER**0.5 * view.shift

    def before(self, time: float) -> list[Any] | None:
        """The alarm that a `false_alarm` at this time speaks of."""
        # The time of an alert is shown rounded, and may come back so.
        time += max(1e-6, abs(time) * 1e-13)
        return next((alarm for alarm in reversed(self.alarms) if alarm[0] <= time), None)
