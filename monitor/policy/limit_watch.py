"""When an asset's fixed limits go into alarm and out of it.

A machine's flows and pressures fall as it stops, often before the stop is signalled. So a low limit
also waits for the plant file's `run_down`, and for the run sensor's next word.
"""

import math

from monitor.policy.ledger import Ledger
from monitor.policy.limits import review_limits
from monitor.saved import NEVER
from monitor.sensors.channel import Channel
from monitor.sensors.evidence import SIGNAL_LAG, Evidence
from monitor.sensors.limits.limit import Limit
from monitor.sensors.limits.sensor import SensorLimits

# Seconds within which the signs of one start or stop arrive, in any order.
_MOMENT = 5.0
# Seconds. No run sensor is waited for longer. A stop that people record may be dated this late.
_LONGEST_LAG = 600.0


class LimitWatch:
    """Runs the limits' delays in the asset's time, and has their alerts follow."""

    __slots__ = ("ledger", "evidence", "limited", "timed", "moment", "run_down")

    def __init__(self, ledger: Ledger, evidence: Evidence) -> None:
        self.ledger, self.evidence = ledger, evidence
        channels, asset_type = evidence.channels.values(), evidence.journal.type
        self.limited = [(each, each.limits) for each in channels if each.limits and not each.manual]
        """The automatic sensors that have limits."""
        self.timed = asset_type.unit != "cycles"
        self.moment = _MOMENT if self.timed else 0.0
        self.run_down = asset_type.run_down if asset_type.spec.running.run_down else 0.0

    def watch(self, now: float) -> float:
        """Raise and clear what is due. Returns when more could be."""
        for channel, limits in self.limited:
            due = [each for each in limits.each if self._due(channel, limits, each) <= now]
            for limit in due:
                if limit.on:
                    limit.reset()
                else:
                    limit.turn_on(now)
            if due:
                limits.refresh()
                review_limits(self.ledger, channel, now, "It is back within its limit.")
        return max(self.deadline(), math.nextafter(now, NEVER))

    def deadline(self) -> float:
        """When a limit next turns on or off, if no other reading comes."""
        soonest = NEVER
        for channel, limits in self.limited:
            for limit in limits.each:
                soonest = min(soonest, self._due(channel, limits, limit))
        return soonest

    def stop(self, time: float, now: float) -> None:
        """A stop explains the low readings that began with it, but not those that led to it."""
        slowing_from, timeline = time - self.run_down, self.evidence.journal.timeline
        if self.evidence.run_sensor is None and self.timed and not self.run_down:
            slowing_from = time - _LONGEST_LAG
        for channel, limits in self.limited:
            for limit in limits.each:
                if not limit.is_engaged or time < timeline.running_since(limit.began) < NEVER:
                    continue
                if limit.passed_by_stopping and (limit.began >= slowing_from or not limit.on):
                    limit.reset()
                elif limit.while_running:
                    limit.interrupt_off_delay()
            limits.refresh()
            review_limits(self.ledger, channel, now, "It was stopping.")

    def _due(self, channel: Channel, limits: SensorLimits, limit: Limit) -> float:
        if not limit.is_engaged:
            return NEVER
        if limit.on:
            diagnostics = channel.diagnostics
            held = diagnostics.stuck.is_held and not diagnostics.is_unsure()
            return limit.clears_at(limits.off_delay, held=held, timed=self.timed)
        if not limit.passed_by_stopping:
            return limit.raises_at(limits.on_delay)
        delay = max(limits.on_delay, self.run_down)
        delay += self._wait_for_stop(limit.began + delay)
        started = self.evidence.journal.timeline.running_since(limit.began)
        if started == NEVER:
            return NEVER
        return max(limit.raises_at(delay), started + self.moment)

    def _wait_for_stop(self, time: float) -> float:
        """How long word of a stop at this time could still take."""
        signal = self.evidence.run_sensor
        if signal is None:
            stops_are_recorded = bool(self.evidence.journal.timeline.switches)
            return self.moment if stops_are_recorded else 0.0
        if signal.rhythm.last >= time or signal.fault:
            return 0.0
        if signal.diagnostics.stuck.is_held:
            return self.moment
        return min(max(SIGNAL_LAG * signal.rhythm.interval(), _MOMENT), _LONGEST_LAG)
