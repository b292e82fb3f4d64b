"""One sensor's fixed limits, and which of its readings count for them.

Any reading counts *against* a limit, whatever is thought of the sensor. Only a reading that could
have shown the fault counts toward ending an alarm. The one exception is a low limit of a stopped
machine, whose flows and pressures are meant to fall.
"""

from itertools import pairwise
from operator import itemgetter
from statistics import median_low

from monitor.life.asset_type import AssetType
from monitor.saved import NEVER, State
from monitor.sensors.faults.diagnostics import Diagnostics
from monitor.sensors.limits.limit import Limit
from schemas.outputs import LimitName
from schemas.sensors import AlarmSpec
from schemas.times import seconds

# Seconds. The off-delay is `delay`, and at least this.
_SHORTEST_OFF_DELAY = 15.0
# The deadband is this many typical steps between readings, which for white noise is about 3σ; but
# at most this share of the limit. With fewer readings than this there is none.
_STEPS, _WIDEST, _FEWEST_READINGS = 3.0, 0.1, 8
# A reading within this share of a high limit from zero is what a broken wire would give.
_DEAD = 0.02


class SensorLimits:
    """Passes a sensor's readings to its limits. `running_since` is NEVER in a stop."""

    __slots__ = (
        *("sensor", "each", "on_delay", "off_delay", "lowest", "highest", "is_engaged"),
        "has_read_zero",
    )

    def __init__(self, spec: AlarmSpec, asset_type: AssetType, sensor: Diagnostics) -> None:
        self.sensor = sensor
        self.each = [Limit(name, level) for name, level in spec.levels().items()]
        self.on_delay = self.off_delay = seconds(spec.delay or 0.0, asset_type.unit)
        if asset_type.unit != "cycles":
            self.off_delay = max(self.on_delay, _SHORTEST_OFF_DELAY)
        self.lowest = max((each.level for each in self.each if not each.is_high), default=-NEVER)
        self.highest = min((each.level for each in self.each if each.is_high), default=NEVER)
        self.is_engaged = False
        """Until one is, a reading from `lowest` to `highest` changes nothing."""
        self.has_read_zero = False
        """Whether it did so shortly before a limit was passed."""

    def read(
        self, time: float, heard: float, values: list[float], running_since: float, steady: bool
    ) -> None:
        """Take a reading, or a subgroup, of which the worst counts.

        `steady` is whether the machine is known to be running, and warm.
        """
        for limit in self.each:
            value = max(values, key=limit.excess)
            if limit.excess(value) > 0 and self._applies(limit, time, running_since):
                limit.read_past(time, heard, value, running=running_since < NEVER)
            elif not limit.is_engaged:
                continue
            elif self._could_show(limit, value, steady):
                clear = -limit.excess(value) >= self._deadband(limit)
                limit.read_within(time, heard, clear=clear)
            else:
                limit.read_doubtful(time, heard)
        self.refresh()

    def read_again(self, time: float, heard: float, value: float, running_since: float) -> None:
        """Take the last reading, for the limits that did not apply when it came."""
        for limit in self.each:
            if limit.is_engaged or limit.excess(value) <= 0:
                continue
            if self._applies(limit, time, running_since):
                limit.read_past(time, heard, value, running=running_since < NEVER)
        self.refresh()

    def read_bad(self, time: float, heard: float, reason: str, running_since: float) -> None:
        """A value that is off the scale is past every limit on its side. No other says anything."""
        bottom, top = self.sensor.spec.range or (self.lowest, self.highest)
        for limit in self.each:
            side, end = ("above_range", top) if limit.is_high else ("below_range", bottom)
            if reason == side and self._applies(limit, time, running_since):
                limit.read_past(time, heard, end, running=running_since < NEVER)
                limit.off_scale = True
            limit.interrupt_off_delay()
        self.refresh()

    def refresh(self) -> None:
        """To be called after any change to a limit."""
        was, self.is_engaged = self.is_engaged, any(limit.is_engaged for limit in self.each)
        if self.is_engaged and not was:
            self.has_read_zero = any(map(self._is_zero, self.sensor.rhythm.recent()))

    def gravest(self, *, high: bool) -> Limit | None:
        """Of the limits in alarm on one side."""
        alarms = [limit for limit in self.each if limit.on and limit.is_high == high]
        return max(alarms, key=lambda limit: limit.is_outer, default=None)

    def exceeded(self) -> LimitName | None:
        """The gravest in alarm; and of two as grave, the one that it is past now."""
        alarms = [limit for limit in self.each if limit.on]
        if not alarms:
            return None
        return max(alarms, key=lambda limit: (limit.is_outer, limit.is_past)).name

    def looks_dead(self, limit: Limit, value: float) -> bool:
        """Whether it has gone from past a high limit to the zero of a broken wire."""
        natural = self.sensor.spec.reads_zero or self.has_read_zero
        return limit.is_high and self._is_zero(value) and not natural

    def _is_zero(self, value: float) -> bool:
        return abs(value) <= _DEAD * abs(self.highest)

    def _applies(self, limit: Limit, time: float, running_since: float) -> bool:
        return time > running_since or not limit.passed_by_stopping

    def _could_show(self, limit: Limit, value: float, steady: bool) -> bool:
        if limit.excess(value) > 0 or not self.sensor.is_usable():
            return False
        if not limit.on:
            return True
        return (steady or not limit.while_running) and not self.looks_dead(limit, value)

    def _deadband(self, limit: Limit) -> float:
        """A sensor that reports only changes has one of its own."""
        values = self.sensor.rhythm.recent()
        if len(values) < _FEWEST_READINGS or self.sensor.stuck.is_held:
            return 0.0
        step = median_low([abs(b - a) for a, b in pairwise(values)])
        return min(_STEPS * step, _WIDEST * abs(limit.level))

    def save(self) -> State:
        return {"zero": self.has_read_zero, "limits": {e.name: e.save() for e in self.each}}

    def load(self, state: State) -> None:
        """If the plant file has changed, a limit takes over any excursion that is past it too."""
        for limit in self.each:
            side = [saved for name, saved in state["limits"].items() if name in _side_of(limit)]
            own = state["limits"].get(limit.name)
            if own and own["level"] == limit.level:
                limit.load(own)
                continue
            for saved in sorted(side, key=itemgetter("on")):
                if saved["began"] < NEVER and limit.excess(saved["value"]) > 0:
                    limit.load(saved | {"level": limit.level})
        self.refresh()
        self.has_read_zero = state["zero"]


def _side_of(limit: Limit) -> tuple[str, str]:
    if limit.is_high:
        return "high", "high_high"
    return "low", "low_low"
