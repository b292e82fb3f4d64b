"""When the joint alarm is raised, takes in another sensor, passes to one, and ends.

Doubt never ends it. Only readings that could have shown the fault, and did not, do that; and they
must do so for each *suspect*: the sensor that it names, and any that has gone far off since.
"""

from typing import Any, NamedTuple

import numpy as np

from monitor.modes.curve import Array, Mask
from monitor.normal.faulty_phases import FaultyPhases
from monitor.normal.model import CLEARS_UNDER
from monitor.normal.regression import LAGS
from monitor.saved import NEVER, Saved, State

MEMORY = int(LAGS[-1])
"""Rows for which the smoothing, or a lagged condition, remembers what it was last told."""
# Past alarms that can still be called false.
_MOST_ALARMS = 8
# Rows in which a new model's z comes most of the way to a fault.
_PROVING = 16
# Rows for which further sensors are gathered, so that one event is told once.
_GATHERING = 5


class View(NamedTuple):
    """What a row shows of each sensor; or what many rows do. Sizes are in the sensor's unit."""

    is_seen: Mask
    """False while it is faulty."""
    is_off: Mask
    """Whether it is away from normal by itself."""
    is_far: Mask
    """Whether it is so far that it would raise an alarm by itself, with room to spare."""
    deviation: Array
    doubt: Array
    shift: Array
    """The deviation that would raise the alarm if there were no doubt."""


class Alarm(Saved):
    kept = ("alarm", "alarms", "astray", "rising_since", "unproven", "untold", "gathering")

    def __init__(self, sensors: int) -> None:
        self.alarm: int | None = None
        """The place of the sensor that the open alarm names."""
        self.alarms: list[list[Any]] = []
        """Of the latest: when it began, its highest score, z at that moment, and its sensor."""
        self.suspects: Mask = np.zeros(sensors, bool)
        self.doubts, self.peaks = np.zeros(sensors), np.zeros(sensors)
        """Each suspect's doubt when it became one, and its greatest deviation since."""
        self.untold: list[int] = []
        self.gathering = 0
        """Suspects that the alert has yet to tell of, and the rows until it does."""
        self.astray = 0
        """Rows in a row for which other sensors alone have kept the alarm up."""
        self.rising_since = NEVER
        """From when the score has been too high for an alarm to clear."""
        self.unproven = 0
        """Rows that must show its suspects before an alarm from another model can end."""
        self.phases = FaultyPhases()

    def begin(self, time: float, named: list[int], view: View) -> None:
        """An alert for the first of the sensors that it will name. Earlier suspects stay so."""
        self.alarm, self.astray, self.unproven = named[0], 0, 0
        self.phases.begin()
        self.alarms = [*self.alarms[1 - _MOST_ALARMS :], [time, 0.0, [], named[0]]]
        is_named = np.isin(np.arange(len(self.suspects)), named)
        self._suspect((is_named & view.is_off) | (np.arange(len(is_named)) == named[0]), view)
        self.untold = [n for n in self.untold if n not in named]

    def inherit(self, time: float, sensor: int, others: list[int]) -> None:
        """An alarm that an earlier model raised, and its other suspects."""
        self.alarm, self.suspects[[sensor, *others]] = sensor, True
        self.alarms = [[time, 0.0, self.peaks.tolist(), sensor]]
        self.unproven, self.rising_since = _PROVING, -NEVER

    def end(self) -> None:
        self.alarm, self.untold, self.gathering, self.unproven = None, [], 0, 0
        self.acquit(self.suspects)

    def acquit(self, sensors: Mask) -> None:
        self.untold = [n for n in self.untold if not sensors[n]]
        self.doubts, self.peaks = self.doubts * ~sensors, self.peaks * ~sensors
        self.suspects = self.suspects & ~sensors

    def _suspect(self, sensors: Mask, view: View) -> None:
        self.doubts = np.where(sensors & ~self.suspects, view.doubt, self.doubts)
        self.suspects = self.suspects | sensors
        self.note_deviations(view.deviation)

    def follow(self, level: float, view: View) -> None:
        """Take a row of an open alarm."""
        assert self.alarm is not None
        if (new := view.is_far & ~self.suspects).any():
            self.gathering = self.gathering or _GATHERING
            self.untold += np.flatnonzero(new).tolist()
        self._suspect(new, view)
        if not self.unproven:
            self.acquit(self._others() & ~view.is_off & self._are_shown_sound(view))
        self.gathering = max(self.gathering - 1, 0)
        self.astray = self.astray + 1 if level > 1 and not view.is_off[self.alarm] else 0
        if view.is_seen[self.suspects].all():
            self.unproven = max(self.unproven - 1, 0)

    def turns(self, view: View) -> Mask:
        """Of many rows: those in which a sensor may become a suspect, or cease to be one."""
        turns = (view.is_far & ~self.suspects) | (self._others() & ~view.is_off)
        return np.asarray(turns.any(axis=1) | bool(self.gathering or self.unproven))

    def _others(self) -> Mask:
        return np.asarray(self.suspects & (np.arange(len(self.suspects)) != self.alarm))

    def take_untold(self) -> list[int]:
        if self.gathering:
            return []
        untold, self.untold = self.untold, []
        return untold

    def is_over(self, level: float, view: View) -> bool:
        if level >= CLEARS_UNDER or self.unproven or self.phases.unproven:
            return False
        return bool(self._are_shown_sound(view)[self.suspects].all())

    def _are_shown_sound(self, view: View) -> Mask:
        """Given a low score: whether that is because the fault has gone, and not from doubt."""
        new_doubt = view.doubt - self.doubts
        could_show = view.is_seen & (new_doubt <= np.maximum(self.peaks, view.shift))
        is_back = view.deviation - self.doubts < CLEARS_UNDER**0.5 * view.shift
        # A sensor that was normal again before it failed has shown that already.
        return np.asarray(
            (could_show & (is_back | (new_doubt <= 0))) | ~(view.is_seen | view.is_off)
        )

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

    def note_deviations(self, deviations: Array) -> None:
        self.peaks = np.maximum(self.peaks, deviations) * self.suspects

    def before(self, time: float) -> list[Any] | None:
        """The alarm that a `false_alarm` at this time speaks of."""
        # The time of an alert is shown rounded, and may come back so.
        time += max(1e-6, abs(time) * 1e-13)
        return next((alarm for alarm in reversed(self.alarms) if alarm[0] <= time), None)

    def save(self) -> State:
        places = np.flatnonzero(self.suspects).tolist()
        suspects = [[n, float(self.doubts[n]), float(self.peaks[n])] for n in places]
        return super().save() | {"suspects": suspects, "faulty_phases": self.phases.save()}

    def load(self, state: State) -> None:
        super().load(state)
        self.phases.load(state.get("faulty_phases", {}))
        for n, doubt, peak in state.get("suspects", ()):
            self.suspects[n], self.doubts[n], self.peaks[n] = True, doubt, peak
        if self.alarm is not None:
            self.suspects[self.alarm] = True
