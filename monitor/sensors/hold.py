"""When to repeat the last value of a sensor that reports only changes.

A poll would give the same value again at each scan. So a held sample is taken at the sensor's
*pace*: the scan period in the plant file, or else about the shortest gap between its changes. To
repeat a value faster than that would make one noisy reading look like a lasting shift.

But a tag that seldom changes shows no pace. So the half minute after a change also has *quick*
samples. They serve only what noise cannot trip: a jump, a stress's threshold, a wild value.

Samples thin out as the value ages, so that two days cost a few hundred. The method is
Wearwatch's own.
"""

from typing import NamedTuple

from monitor.saved import NEVER, Saved
from monitor.sensors.channel import Channel
from monitor.sensors.rhythm import FIRST_READINGS
from schemas.feeds import HEARTBEAT

# Seconds for which quick samples are taken.
_QUICK_FOR = 30.0
# Seconds. A faster scan is repeated at this pace, to bound the cost.
_FASTEST = 1.0
# The step grows to this share of the value's age, but stays under the second share of a life, so
# that a gauge still sees dense readings. The third bounds the cost of an absurdly long gap.
_OF_AGE, _OF_LIFE, _LEAST_OF_AGE = 1 / 32, 1 / 200, 1 / 512
# After this many changes, with a usual gap within this many paces, the pace is the scan period.
_SHOWS_SCAN, _REGULAR = 20, 3.0


class Sample(NamedTuple):
    """What is known of one repeat of a held value."""

    quick: bool
    number: int
    """Paced samples since the last reading."""
    in_session: bool


class Hold(Saved):
    """One sensor's standing value. Times are the asset's own."""

    kept = ("value", "stamp", "changed", "sampled", "paced", "quick", "learnt", "count", "lost")
    __slots__ = (*kept, "channel", "scan", "in_session")

    def __init__(self, channel: Channel, scan: float | None) -> None:
        self.channel, self.scan = channel, scan
        self.in_session = False
        """Whether a source's session vouches for it, and not only the plant file."""
        self.value: float | None = None
        """None while it is not known."""
        self.lost = False
        """Whether the sensor itself has taken its value back, as by a bad reading."""
        self.stamp = self.changed = -NEVER
        """The last reading's own stamp, and the time at which it was applied."""
        self.sampled = -NEVER
        """The time of the last held sample."""
        self.paced = self.quick = -NEVER
        """From when the next sample of each kind is counted."""
        self.learnt = 0.0
        self.count = 0
        """Paced samples since the last reading."""

    def take(self, stamp: float, time: float, value: float) -> None:
        """A real reading. Neither one long gap nor one early reading moves the pace far."""
        if (gap := stamp - self.stamp) < NEVER / 2 and gap > 0:
            known = self.learnt or gap
            if self.channel.rhythm.count <= FIRST_READINGS:
                self.learnt = min(gap, known)
            else:
                self.learnt = min(max(gap, 0.7 * known), 1.1 * known)
        self.value, self.stamp, self.count, self.lost = value, stamp, 0, False
        self.changed = self.paced = self.quick = time

    def skip_to(self, time: float) -> None:
        """Nothing vouched for the value until this time."""
        self.paced, self.quick = max(self.paced, time), max(self.quick, time)

    def pace(self) -> float | None:
        if self.scan or self.channel.rhythm.count < FIRST_READINGS:
            return self.scan
        return max(self.learnt, _FASTEST)

    def next_sample(self, pace: float, stirred: float, busy: float) -> tuple[float, float, bool]:
        """When it may be taken, its time, and whether it is quick.

        `stirred` is when something last happened that gives the value a new meaning, such as a
        start. Until `busy` samples do not thin out. One waits half a step, as a real reading may
        yet come in its place.
        """
        if self.value is None:
            return NEVER, NEVER, False
        age = max(self.paced - max(self.changed, stirred, busy), 0.0)
        life = self.channel.diagnostics.life
        step = max(pace, min(_OF_AGE * age, _OF_LIFE * life), _LEAST_OF_AGE * age)
        if settled := self._is_settled(self.value):
            step = max(step, _QUICK_FOR)
        # Samples that had thinned out are not made up for.
        time = self.paced + step * max((max(stirred, busy) - self.paced) // step, 1.0)
        began = max(self.changed, stirred if self.in_session else -NEVER)
        quick = max(self.quick, began) + HEARTBEAT
        if quick < time and quick <= began + _QUICK_FOR and not (settled or self._knows_scan(pace)):
            return quick, quick, True
        return time + step / 2, time, False

    def _is_settled(self, value: float) -> bool:
        """Whether another sample would decide nothing. That is so of most, and saves their cost."""
        channel, chart, diagnostics = self.channel, self.channel.chart, self.channel.diagnostics
        if self.scan or channel.in_rows or diagnostics.value != value:
            return False
        if not diagnostics.is_usable():
            return False
        limits = chart.limits if chart else None
        if chart and limits and (chart.alarm or not limits.lcl <= value <= limits.ucl):
            return False
        for _, gauge in channel.gauges:
            if gauge.jump.values or gauge.level != value or not channel.journal.timeline.running:
                return False
        for stress in channel.stresses:
            rule = stress.rule
            below = rule.above is None or value < rule.above
            if rule.always or stress.in_spell or not below:
                full = stress.points == [value] * rule.confirm[1]
                if not full or stress.in_spell != stress.on:
                    return False
        return True

    def _knows_scan(self, pace: float) -> bool:
        rhythm = self.channel.rhythm
        regular = rhythm.count >= _SHOWS_SCAN and rhythm.interval() <= _REGULAR * pace
        return not self.in_session and bool(self.scan or regular)
