"""The steps by which readings, entries and changes of the plant file reach the fixed limits."""

import math
from typing import Any

import numpy as np

from monitor.asset.reviewer import Reviewer
from monitor.asset.schedule import Schedule
from monitor.life.events import parts_of
from monitor.life.work_log import Entered, WorkLog
from monitor.modes.curve import Array
from monitor.policy.limits import review_limits
from monitor.saved import NEVER
from monitor.sensors.channel import Channel
from monitor.sensors.limits.sensor import SensorLimits
from monitor.sensors.rows.stretch import NONE_QUIET, Quiet, before_first
from schemas.events import kind_of


class LimitSteps:
    """Tells the limits of their input, and has a watch made when that may change an alert."""

    __slots__ = ("reviewer", "schedule", "watch", "run")

    def __init__(self, reviewer: Reviewer, schedule: Schedule) -> None:
        self.reviewer, self.schedule = reviewer, schedule
        self.watch, self.run = reviewer.limits, reviewer.evidence.run

    def read(self, channel: Channel, time: float, heard: float, value: Any) -> None:
        """Take a number or a subgroup, from a sensor that has limits or that signals a stop."""
        if limits := channel.limits:
            values = _listed(value)
            if self.reviewer.plots:
                self.reviewer.plots.limited[channel.name].add(time, min(values), max(values))
            if limits.is_engaged or min(values) < limits.lowest or max(values) > limits.highest:
                self._read(limits, time, heard, values)
                return
        if channel.runs_above is not None and self.is_engaged():
            self._plan()

    def read_held(self, channel: Channel, time: float, value: float) -> None:
        limits = channel.limits
        if limits and (limits.is_engaged or not limits.lowest <= value <= limits.highest):
            self._read(limits, time, time, [value])

    def read_bad(self, limits: SensorLimits, time: float, reason: str, clock: float) -> None:
        schedule = self.schedule
        limits.read_bad(time, schedule.heard_at(time, clock), reason, self._running_since(time))
        # A bad reading does not move the asset's time, so no check would follow it.
        schedule.watch_by(self.watch.watch(max(time, schedule.now)))

    def quiet(self, channels: list[Channel], times: Array, values: Array) -> Quiet:
        """The rows of a stretch that are within every limit. Each channel has a column."""
        if self.is_engaged():
            return NONE_QUIET
        columns = {each.name: values[:, channels.index(each)] for each, _ in self.watch.limited}
        past = np.zeros(len(times), bool)
        for channel, limits in self.watch.limited:
            column = columns[channel.name]
            past |= (column < limits.lowest) | (column > limits.highest)

        def take(count: int) -> None:
            if plots := self.reviewer.plots:
                for name, column in columns.items():
                    plots.limited[name].extend(np.column_stack([times, column, column])[:count])

        return Quiet(before_first(past), take)

    def is_engaged(self) -> bool:
        return any(limits.is_engaged for _, limits in self.watch.limited)

    def switch(self, time: float, running: bool | None) -> None:
        """The machine started or stopped; or, with None, did not."""
        if running is False:
            self.watch.stop(time, self.schedule.now)
        else:
            # A held flow that stays at zero sends nothing to say so.
            for channel, limits in self.watch.limited:
                if channel.diagnostics.stuck.is_held and not channel.diagnostics.is_unsure():
                    self._read_again(channel, limits, math.nextafter(time, NEVER))
        self._plan()

    def take_back(self, channel: Channel, time: float) -> None:
        """An automatic sensor's last reading, which had this stamp, was withdrawn."""
        if (limits := channel.limits) and not channel.manual:
            for limit in limits.each:
                if limit.began >= time:
                    limit.reset()
                limit.time = min(limit.time, channel.rhythm.last)
                limit.heard = min(limit.heard, self.schedule.now)
                limit.interrupt_off_delay()
            limits.refresh()

    def follow_entries(self, log: WorkLog, why: str) -> None:
        """A manual sensor is in alarm while its latest measurement is past a limit."""
        for channel in self.reviewer.evidence.channels.values():
            if channel.limits and channel.manual:
                _follow_measurement(channel.limits, _standing_measurement(channel, log))
            if channel.limits:
                review_limits(self.reviewer.ledger, channel, self.schedule.now, why)

    def reconsider(self, log: WorkLog) -> None:
        """The plant file has changed. A new limit applies to the last reading, too."""
        why = "Its limits have changed."
        for channel, limits in self.watch.limited:
            self._read_again(channel, limits, channel.rhythm.last)
        self.follow_entries(log, why)
        for channel in self.reviewer.evidence.channels.values():
            review_limits(self.reviewer.ledger, channel, self.schedule.now, why)

    def _read_again(self, channel: Channel, limits: SensorLimits, time: float) -> None:
        """Give its last value to the limits that are following no excursion."""
        value, time = channel.diagnostics.value, max(time, channel.rhythm.last)
        if value is not None:
            limits.read_again(time, max(time, self.schedule.now), value, self._running_since(time))

    def _read(self, limits: SensorLimits, time: float, heard: float, values: list[float]) -> None:
        # With its run sensor faulty, a machine that reads low again may only have stopped.
        signal = self.reviewer.evidence.run_sensor
        steady = self.run.steady_at(time) and not (signal and signal.fault)
        limits.read(time, heard, values, self._running_since(time), steady)
        self._plan()

    def _running_since(self, time: float) -> float:
        return self.run.journal.timeline.running_since(time)

    def _plan(self) -> None:
        self.schedule.watch_by(max(self.watch.deadline(), self.schedule.now))


def _standing_measurement(channel: Channel, log: WorkLog) -> Entered | None:
    """Its latest, unless what it measured has since been replaced."""
    entry, rhythm = log.last_reading(channel.name), channel.rhythm
    if entry is None and rhythm.count and not log.reaches("reading", rhythm.last):
        entry = Entered(rhythm.last, channel.name, rhythm.last_value())
    if entry is None or entry.content is None:
        return None
    for work in log.current():
        if work.sensor is None and work.time > entry.time and kind_of(work.content).renews:
            parts = parts_of(work.content)
            if parts is None or set(parts) & set(channel.parts):
                return None
    return entry


def _follow_measurement(limits: SensorLimits, entry: Entered | None) -> None:
    for limit in limits.each:
        limit.reset()
        if entry and limit.excess(value := max(_listed(entry.content), key=limit.excess)) > 0:
            limit.read_past(entry.time, entry.time, value, running=False)
            limit.on = True
    limits.refresh()


def _listed(value: Any) -> list[float]:
    if isinstance(value, list):
        return value
    return [value]
