"""One asset's held values: taking their samples, and making way for real changes."""

from collections.abc import Iterable
from statistics import median_low
from typing import Any

from monitor.asset import Asset
from monitor.asset.entries import Refusal
from monitor.engine.clocks.timeless import MOMENT
from monitor.saved import NEVER, State
from monitor.sensors.hold import Hold, Sample
from monitor.sensors.rhythm import FIRST_READINGS
from schemas.feeds import HEARTBEAT
from schemas.times import seconds

# Seconds by which live samples trail the present, so that few overtake a change on its way.
_TRAIL = 2.0
# Seconds. A change that was overtaken by no more than this is put just after the held samples.
# If by more, they are taken back.
_NUDGE = 60.0


class Holding:
    """Has a `Hold` for each sensor that is `by_exception`, or whose source sends only changes."""

    def __init__(self, asset: Asset) -> None:
        self.asset = asset
        self.holds: dict[str, Hold] = {}
        self.paused: set[str] = set()
        """The sensors whose source is down."""
        self.heard, self.arrived = -NEVER, 0.0
        """The time of the latest real input, and the real time at which it came."""
        self.worked = -NEVER
        """The time of the latest event."""
        self.due = -NEVER
        """No sample can be taken before this."""
        for name, channel in asset.channels.items():
            if channel.spec.by_exception:
                self.hold(name)

    def hold(self, sensor: str) -> Hold:
        if sensor not in self.holds:
            channel = self.asset.channels[sensor]
            given = channel.spec.by_exception
            scan = None if isinstance(given, bool) else seconds(given, self.asset.type.unit)
            self.holds[sensor] = Hold(channel, scan)
        return self.holds[sensor]

    def take(self, sensor: str | None, time: float, value: Any, clock: float) -> Refusal:
        """Give the asset a reading or an event, after the samples that come before it."""
        if time > self.due:
            self.fill(time, clock)
        if sensor is not None:
            return self._read(sensor, time, value, clock)
        if (refusal := self.asset.record(time, value, clock)) is None:
            self._after_event(time, clock)
        return refusal

    def _read(self, sensor: str, time: float, value: Any, clock: float) -> Refusal:
        asset, hold, stamp = self.asset, self.holds.get(sensor), time
        if hold and (last := max(hold.sampled, hold.changed)) >= time >= hold.stamp:
            if time == hold.stamp and value == hold.channel.rhythm.last_value():
                if hold.value is None:  # It was sent again, by a new session or after a fault.
                    hold.value, hold.lost = value, False
                    self.skip(clock, [sensor])
                return "repeat"
            if time > hold.stamp or hold.in_session:
                if last - time <= _NUDGE or time <= hold.changed:
                    time = last + MOMENT
                else:
                    self._take_back(hold, time)
        steady = asset.run.steady
        refusal = asset.read(sensor, time, value, clock)
        if refusal is None and time > self.heard:
            self.heard, self.arrived = time, clock
        if hold and refusal is None and value.__class__ is float:
            hold.take(stamp, time, value)
            self.due = min(self.due, time + min(hold.pace() or 1.0, HEARTBEAT))
        elif hold and (stamp >= hold.stamp if refusal is None else _may_be_news(hold, refusal)):
            # A subgroup ends the hold too, as it is not one value.
            hold.value, hold.lost = None, value.__class__ is not list
            hold.channel.diagnostics.silent.wait_from(asset.now)
        if steady != asset.run.steady or asset.joint.is_waiting:
            self.due = min(self.due, time)
        return refusal

    def _after_event(self, time: float, clock: float) -> None:
        latest = self.asset.latest
        if time > self.heard:
            self.heard, self.arrived = time, clock
        # A correction may have taken back a stamp that ran the asset's time on.
        self.heard = min(self.heard, latest)
        self.worked, self.due = min(max(self.worked, time), latest), -NEVER
        for hold in self.holds.values():
            if hold.sampled > latest:
                self._take_back(hold, latest)

    def present(self, clock: float) -> float:
        """By the sender's clock. The asset's own would drift, as held samples move it on."""
        in_cycles = self.asset.type.unit == "cycles"
        return self.heard if in_cycles else self.heard + clock - self.arrived

    def catch_up(self, clock: float) -> bool:
        """Take the samples up to the present. Returns whether there were any."""
        until = self.present(clock - _TRAIL)
        return until > self.due and self.asset.backfilled == NEVER and self.fill(until, clock)

    def excuse(self, downtime: float, clock: float) -> None:
        """Nobody was listening. A short pause, as on a busy machine, costs no samples."""
        if downtime > _NUDGE:
            self.skip(clock, self.holds)

    def skip(self, clock: float, sensors: Iterable[str]) -> None:
        """Nothing vouched for these values until now."""
        for name in self.holds.keys() & set(sensors):
            self.holds[name].skip_to(self.present(clock))
        self.due = -NEVER

    def fill(self, until: float, clock: float) -> bool:
        """Take the samples that come before a time, in order. Returns whether there were any."""
        holds = [hold for name, hold in self.holds.items() if name not in self.paused]
        paces = [hold.pace() or self._usual_pace() for hold in holds]
        coming = [self._next(*pair) for pair in zip(holds, paces, strict=True)]
        taken = False
        while ready := [(each[1], n) for n, each in enumerate(coming) if each[0] < until]:
            n = min(ready)[1]
            self._sample(holds[n], coming[n][1], clock, quick=coming[n][2])
            coming[n], taken = self._next(holds[n], paces[n]), True
        self.due = min((each[0] for each in coming), default=NEVER)
        return taken

    def _next(self, hold: Hold, pace: float) -> tuple[float, float, bool]:
        steady = self.asset.run.steady
        stirred = max(self.worked, steady if steady <= self.asset.latest else -NEVER)
        # While its neighbours change, their rows need its value at the full pace.
        return hold.next_sample(pace, stirred, self.heard if hold.channel.in_rows else -NEVER)

    def _sample(self, hold: Hold, time: float, clock: float, *, quick: bool) -> None:
        time = max(time, hold.sampled + MOMENT)
        hold.sampled = hold.quick = time
        if not quick:
            hold.paced, hold.count = time, hold.count + 1
        if hold.value is not None:
            sample = Sample(quick, hold.count, hold.in_session)
            self.asset.read(hold.channel.name, time, hold.value, clock, sample)

    def _usual_pace(self) -> float:
        """For a sensor that has shown no pace: that of its neighbours."""
        paces = [
            hold.pace() if (hold := self.holds.get(name)) else channel.rhythm.interval()
            for name, channel in self.asset.channels.items()
            if channel.rhythm.count >= FIRST_READINGS and not channel.manual
        ]
        return max(median_low([pace for pace in paces if pace] or [HEARTBEAT]), 1.0)

    def _take_back(self, hold: Hold, time: float) -> None:
        """The value had changed by this time, so its later samples were wrong."""
        channel, asset = hold.channel, self.asset
        asset.journal.take_back(
            lambda fact: fact.what == "sensed" and fact.mode in channel.parts and fact.time >= time
        )
        for mode, gauge in channel.gauges:
            channel.resume(mode, gauge)
        asset.evidence.taken_back.update(channel.parts)
        asset.joint.take_back(channel)
        hold.sampled = hold.paced = hold.quick = hold.changed

    def save(self) -> State:
        holds = {name: hold.save() for name, hold in self.holds.items()}
        return {"heard": self.heard, "arrived": self.arrived, "worked": self.worked, "holds": holds}

    def load(self, state: State) -> None:
        self.heard, self.arrived, self.worked = state["heard"], state["arrived"], state["worked"]
        for name, hold in self.holds.items():
            # A sensor that starts afresh, as when its unit has changed, has no value to hold.
            if name in state["holds"] and hold.channel.rhythm.count:
                hold.load(state["holds"][name])


def _may_be_news(hold: Hold, refusal: Refusal) -> bool:
    """If the sender's clock was set back, a late reading is the true value, and the held is not."""
    return hold.in_session and refusal == "late"
