"""An asset's two checks: the review of its forecast, and the watch on its sensors."""

from monitor.asset.plot_history import PlotHistory
from monitor.charts.chart import Point
from monitor.life.forecast import Forecast
from monitor.policy.inspection import review_x, review_z
from monitor.policy.ledger import Ledger
from monitor.policy.limit_watch import LimitWatch
from monitor.policy.orders import review_corrective, review_preventive
from monitor.policy.questions import review_falls, review_suspicions
from monitor.policy.sensors import (
    review_chart,
    review_fault,
    review_run_signal,
    review_unfamiliar,
)
from monitor.saved import NEVER
from monitor.sensors.channel import Channel
from monitor.sensors.evidence import Evidence
from monitor.sensors.rhythm import FIRST_READINGS
from monitor.sensors.rows.pool import Pool


class Reviewer:
    """Makes the open alerts agree with the evidence. The schedule says when."""

    __slots__ = ("ledger", "evidence", "plots", "factors", "news", "corrected", "pools", "limits")

    def __init__(self, ledger: Ledger, evidence: Evidence) -> None:
        self.ledger, self.evidence = ledger, evidence
        self.plots: PlotHistory | None = None
        self.factors = evidence.journal.timeline.factors
        """The stress factors at the last review."""
        self.news = False
        self.corrected = False
        """Whether an entry has been put right since the last review."""
        modes = evidence.journal.type.modes
        self.pools = tuple(Pool(evidence, m.name, w) for m in modes if (w := m.model.watching))
        self.limits = LimitWatch(ledger, evidence)

    def forecast(self, time: float) -> Forecast:
        journal, channels = self.evidence.journal, self.evidence.channels.values()
        provisional = [fact for channel in channels for fact in channel.provisional()]
        for pool in self.pools:
            provisional += pool.pending(time)
        return Forecast(journal.type, journal.timeline, journal.life_at(time, provisional))

    def review(self, now: float, shortest: float, *, news: bool) -> tuple[float, bool]:
        """Forecast, and apply the policy.

        Returns how long the result can be relied on, and whether a watch is now wanted.
        """
        ledger, evidence, forecast = self.ledger, self.evidence, self.forecast(now)
        asset_type, timeline, channels = (
            forecast.type,
            forecast.timeline,
            evidence.channels.values(),
        )
        revised, evidence.taken_back = evidence.taken_back, set()
        corrected, self.corrected = self.corrected or bool(revised), False
        self.factors, self.news = timeline.factors, True
        if self.plots:
            self.plots.note_outlook(now, forecast, news=news)
        had_failed = ledger.find("corrective_replacement") is not None
        review_corrective(ledger, forecast, now, corrected)
        awaited = self._follow_pools(forecast, now)
        wait = review_falls(ledger, forecast, now)
        if forecast.failed:
            # Other parts may be due, and are best changed on the same visit.
            review_preventive(ledger, forecast, now, evidence, revised, awaited)
            return wait, False
        for channel in channels if had_failed else ():
            channel.diagnostics.start(now)
        review_z(ledger, forecast, channels, now)
        review_suspicions(ledger, forecast, now)
        review_unfamiliar(ledger, forecast, self.pools, now)
        wait = min(wait, review_x(ledger, forecast, channels, now, corrected))
        review_preventive(ledger, forecast, now, evidence, revised, awaited)
        if asset_type.modes:
            wait = min(wait, max(min([asset_type.review_every, *awaited.values()]), shortest))
        return wait if timeline.running else NEVER, had_failed

    def _follow_pools(self, forecast: Forecast, now: float) -> dict[str, float]:
        """Returns the parts whose first readings are awaited, each with the time until a review."""
        awaited = {}
        for pool in self.pools:
            pool.follow_entries(now)
            if wait := pool.wait.follow(forecast.conditions[pool.index], now):
                awaited[pool.mode] = wait
        return awaited

    def expect_readings(self, time: float) -> None:
        """The asset's first reading has come."""
        for pool in self.pools:
            pool.wait.begin(time)

    def watch(self, now: float) -> float:
        """Raise and clear sensor faults and limits' alerts. Returns when the next could be."""
        evidence, due, patience = self.evidence, NEVER, NEVER
        episodes, running = self.ledger.episodes, evidence.journal.timeline.running
        # The sensors of a machine that is being replaced may well be switched off.
        failed = ("corrective_replacement", None) in episodes
        for name, channel in evidence.channels.items():
            diagnostics = channel.diagnostics
            if channel.rhythm.count < FIRST_READINGS:
                patience = evidence.first_patience()
                if diagnostics.heard == -NEVER:
                    diagnostics.silent.wait_from(now)
            if not failed and (running or evidence.expected_at_rest(channel)):
                deadline = diagnostics.deadline(patience)
                if deadline <= now:
                    diagnostics.expire(patience)
                elif deadline < due:
                    due = deadline
            if diagnostics.fault or ("sensor_fault", name) in episodes:
                self.follow_fault(channel, now)
        if evidence.run.is_contradicted or ("sensor_fault", None) in episodes:
            review_run_signal(self.ledger, evidence, now)
        if self.limits.limited:
            due = min(due, self.limits.watch(now))
        return due

    def follow_fault(self, channel: Channel, now: float) -> None:
        """Make the alert agree with the sensor. If a fault is new, take back what it spoilt."""
        evidence, diagnostics = self.evidence, channel.diagnostics
        if diagnostics.fault and not self.ledger.find("sensor_fault", channel.name):
            evidence.distrust(channel)
            if diagnostics.stuck.is_found():
                for pool in self.pools:
                    pool.take_back_stuck(channel)
            review_chart(self.ledger, channel, now, "Its sensor was stuck.")
        if diagnostics.fault or not evidence.is_contradicted(channel):
            review_fault(evidence.journal, self.ledger, channel, now)

    # What comes of the chart-and-stress step.

    def follow_alarm(self, channel: Channel, time: float) -> None:
        review_chart(self.ledger, channel, time, "It is back in control.")

    def plot(self, channel: Channel, time: float, point: Point) -> None:
        if self.plots:
            self.plots.charts[channel.name].add(time, *channel.plotted(point))
