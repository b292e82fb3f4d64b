"""One asset, and the way that a reading takes through it.

The side roads each have a file: `entry_steps`, `run_steps`, `limit_steps`, `joint_steps` and
`stretch_steps`.
"""

from functools import partial
from typing import Any

from monitor.asset.entries import Entries, Refusal
from monitor.asset.entry_steps import EntrySteps
from monitor.asset.joint_steps import JointSteps
from monitor.asset.limit_steps import LimitSteps
from monitor.asset.plot_history import PlotHistory
from monitor.asset.reviewer import Reviewer
from monitor.asset.run_steps import RunSteps
from monitor.asset.schedule import Schedule
from monitor.life.asset_type import AssetType
from monitor.life.forecast import Forecast
from monitor.life.journal import Journal
from monitor.life.parts import Origin
from monitor.life.work_log import Entered
from monitor.policy.ledger import JOINT, AlertChanges, Ledger, of_mode
from monitor.saved import NEVER, Saved, State
from monitor.sensors import charting
from monitor.sensors.by_hand import mean_of
from monitor.sensors.channel import Channel
from monitor.sensors.evidence import Evidence, Use
from monitor.sensors.gauge import Gauge
from monitor.sensors.hold import Sample
from monitor.sensors.rhythm import FIRST_READINGS
from schemas.log import OFF_SCALE

# Seconds with no more history, after which a backfill is taken to have ended.
_BACKFILL_PAUSE = 120.0
# Seconds of real time for which a row waits for sensors that are not due.
_STRAGGLERS = 2.0
_DAMAGE = Use.DAMAGE


class Asset(Saved):
    """One machine: its sensors' channels, its journal, its open alerts and its schedule."""

    kept = ("readings", "backfilled", "first_reading")
    __slots__ = (
        *("name", "type", "installed", "journal", "ledger", "channels", "evidence", "run"),
        *("entries", "reviewer", "schedule", "joint", "run_steps", "entry_steps", "limit_steps"),
        *kept,
    )

    def __init__(
        self,
        name: str,
        kind: AssetType,
        changes: AlertChanges,
        installed: float | None = None,
        origin: Origin | None = None,
    ) -> None:
        """`origin` is for an asset that begins worn, or whose parts differ in age."""
        self.name = name
        self.type = kind
        self.installed = installed
        self.journal = Journal(kind, (origin or Origin())._replace(installed=installed))
        self.ledger = Ledger(name, kind.scale, changes)
        self.channels = {key: Channel(kind, key, self.journal) for key in kind.spec.sensors}
        self.evidence = Evidence(self.journal, self.channels)
        self.run = self.evidence.run
        self.reviewer = Reviewer(self.ledger, self.evidence)
        self.joint = JointSteps(name, self.reviewer)
        self.schedule = Schedule(self.reviewer, in_cycles=kind.unit == "cycles")
        self.limit_steps = LimitSteps(self.reviewer, self.schedule)
        self.run_steps = RunSteps(self.joint, self.limit_steps, self.schedule)
        switch = self.run_steps.switch_by_event
        self.entries = Entries(self.journal, self.channels, switch, self.joint)
        self.entry_steps = EntrySteps(self.entries, self.limit_steps)
        self.readings = 0
        self.backfilled = NEVER
        """When history for it last arrived, until that history has ended."""
        self.first_reading = NEVER
        """The time of its automatic sensors' earliest."""

    @property
    def kind(self) -> AssetType:
        """The first release's name for `type`."""
        return self.type

    @property
    def history(self) -> PlotHistory | None:
        return self.reviewer.plots

    @history.setter
    def history(self, plots: PlotHistory | None) -> None:
        self.reviewer.plots = self.entries.plots = plots

    @property
    def news(self) -> bool:
        """Set by every review. Whoever follows this asset resets it."""
        return self.reviewer.news

    @news.setter
    def news(self, news: bool) -> None:
        self.reviewer.news = news

    @property
    def latest(self) -> float:
        return self.schedule.latest

    @property
    def now(self) -> float:
        return self.schedule.now

    @property
    def failed(self) -> bool:
        return self.ledger.find("corrective_replacement") is not None

    @property
    def stressed(self) -> bool:
        return any(stress.on for channel in self.channels.values() for stress in channel.stresses)

    def present(self, clock: float) -> float:
        return self.schedule.present(clock)

    def forecast(self, time: float) -> Forecast:
        return self.reviewer.forecast(time)

    # Input. A step returns True if what it learnt could change a decision.

    def read(
        self, sensor: str, time: float, value: Any, clock: float = 0.0, held: Sample | None = None
    ) -> Refusal:
        """Take one sensor's input. Returns None, or why it was not taken.

        `value` is a number, a subgroup of numbers, or the reason why a reading was bad. `time` is
        its stamp and `clock` is real time, both in seconds. With `held`, it only repeats a value
        that has not changed.
        """
        channel = self.channels.get(sensor)
        if channel is None:
            return "unknown_sensor"
        level = value
        if value.__class__ is not float:
            if isinstance(value, str):
                return self._read_bad(channel, time, value, clock)
            level = mean_of(value)
            if not isinstance(value, list):
                value = level
        if channel.manual:
            return self._read_by_hand(channel, time, value, clock)
        if held is not None:
            return self._read_held(channel, time, level, clock, held)
        if time <= channel.rhythm.last:
            return channel.rhythm.compare(time, level)
        if time < self.journal.base.time and not self._reaches(channel, time):
            return "late"

        schedule, run = self.schedule, self.run
        review = self._place_in_time(channel, time, level, clock)
        if channel.runs_above is not None or time < run.steady:
            review |= self.run_steps.read(channel, time, level)
        heard = time if time >= schedule.latest else schedule.heard_at(time, clock)
        if time >= run.steady and channel.diagnostics.read_harmless(heard, level):
            use = _DAMAGE
        else:
            use = self._judge(channel, time, heard, level)
        if channel.bears_on_limits:
            self.limit_steps.read(channel, time, heard, value)
        if use and (channel.chart or channel.stresses):
            review |= charting.follow(self.reviewer, channel, time, value, level)
        if channel.in_rows:
            review |= self.joint.read(channel, time, level, use, schedule.now)
        if channel.gauges and use is _DAMAGE:
            for mode, gauge in channel.gauges:
                if not gauge.add(time, level):
                    review |= self._measure_damage(channel, mode, gauge, time, level)
        if review or schedule.now >= schedule.due:
            schedule.check(watch=review, review=review)
        return None

    def _reaches(self, channel: Channel, time: float) -> bool:
        """A reading that is too old for the journal still serves a chart."""
        if self.journal.reaches(time):
            return True
        before_installation = self.installed is not None and time < self.installed
        return not (before_installation or channel.gauges)

    def _place_in_time(self, channel: Channel, time: float, level: float, clock: float) -> bool:
        """Move the asset's time on to the reading, and add it to its sensor's rhythm."""
        schedule, rhythm = self.schedule, channel.rhythm
        if channel.diagnostics.fault == "silent":
            rhythm.paused(schedule.present(clock) - time, time)
        stale = False
        if time > schedule.latest:
            if schedule.now <= time <= schedule.due and rhythm.count:
                # The usual case of `move_to`, written out for speed.
                schedule.latest = schedule.now = time
                schedule.arrived = clock
            else:
                if self.first_reading == NEVER:
                    self.reviewer.expect_readings(time)
                stale = schedule.move_to(time, clock)
        if rhythm.count < FIRST_READINGS:
            self.first_reading = min(self.first_reading, time)
            schedule.watch_soon()
        rhythm.add(time, level)
        self.readings += 1
        return stale

    def _judge(self, channel: Channel, time: float, heard: float | None, level: float) -> Use:
        """What a reading is good for, once the sensor's detectors have seen it."""
        diagnostics = channel.diagnostics
        fault = diagnostics.fault
        use = self.evidence.judge(channel, time, heard, level)
        if diagnostics.fault != fault:
            self.schedule.watch_soon()
        return use

    def _measure_damage(
        self, channel: Channel, mode: str, gauge: Gauge, time: float, value: float
    ) -> bool:
        """A reading that the gauge could not simply pool."""
        notable = channel.weigh(mode, gauge, time, value)
        if self.evidence.shows_stop(channel, gauge):
            self.run.assumed = False
            self.run_steps.switch(gauge.jump.since, False)
            return True
        if self.history and gauge.time == time:
            self.history.levels[mode].add(time, gauge.level)
        return notable

    def _read_held(
        self, channel: Channel, time: float, value: float, clock: float, held: Sample
    ) -> Refusal:
        """The same steps, but it teaches nothing of the sensor's rhythm, limits or noise."""
        schedule = self.schedule
        schedule.hold_to(time, clock)
        if channel.fault == "silent":
            return None
        review = False
        if channel.runs_above is not None or time < self.run.steady:
            review = self.run_steps.read(channel, time, value)
        use = self._judge(channel, time, None, value)
        self.limit_steps.read_held(channel, time, value)
        if use:
            review |= charting.follow_held(self.reviewer, channel, time, value, held)
        review |= self.joint.read_held(channel, time, value, use, schedule.now, held)
        if use is _DAMAGE:
            for mode, gauge in channel.gauges:
                weigh = partial(self._measure_damage, channel, mode, gauge, time, value)
                review |= gauge.repeat(time, value, weigh, quick=held.quick)
        if review or schedule.now >= schedule.due:
            schedule.check(watch=review, review=review)
        return None

    def _read_by_hand(self, channel: Channel, time: float, value: Any, clock: float) -> Refusal:
        entry = Entered(time, channel.name, value)
        refusal = self.entry_steps.enter(entry, clock, self.first_reading)
        self.readings += refusal is None
        return refusal

    def _read_bad(self, channel: Channel, time: float, reason: str, clock: float) -> Refusal:
        diagnostics = channel.diagnostics
        if channel.limits and not channel.manual and diagnostics.is_news(time):
            self.limit_steps.read_bad(channel.limits, time, reason, clock)
        if reason in OFF_SCALE:
            reason = "out_of_range"
        counts = channel is self.evidence.run_sensor or self.run.steady_at(time)
        if counts and diagnostics.is_news(time):
            diagnostics.read_bad(time, self.schedule.heard_at(time, clock), reason)
            self.reviewer.follow_fault(channel, max(time, self.now))
            self.schedule.watch_by(diagnostics.deadline())
            if channel.in_rows and self.joint.read(channel, time, None, Use.NOTHING, self.now):
                self.schedule.check(watch=True, review=True)
        return None

    def record(self, time: float, event: dict[str, Any], clock: float = 0.0) -> Refusal:
        """Take an event. Raises ValueError, having changed nothing, if it does not fit."""
        return self.entry_steps.record(time, event, clock, self.first_reading)

    # What a group or a changed plant file does to it.

    def carry(self, time: float, strain: float) -> None:
        """Its group has given it another share of the load."""
        if self.type.shares_load and self.journal.timeline.factors[-1] != strain:
            self.journal.set_factors(time, len(self.type.columns) - 1, [strain])
            self.schedule.check(watch=False, review=self.latest > -NEVER)

    def switch(self, time: float, *, running: bool) -> None:
        """Its group has started it, or put it on standby."""
        self.run_steps.switch(time, running)
        if self.latest > -NEVER:
            self.schedule.now = max(self.now, time)
            self.schedule.check(watch=True, review=True)

    def reconsider(self) -> None:
        """Make the alerts agree with the state, as after a change of the plant file."""
        self.run.refresh()
        known = (None, JOINT, *self.channels, *map(of_mode, self.type.mode_index))
        for (kind, key), episode in list(self.ledger.episodes.items()):
            if key not in known and episode.alert.sensor not in self.channels:
                self.ledger.clear(kind, self.now, "The sensor has left the plant file.", key)
        self.limit_steps.reconsider(self.entries.log)
        self.reviewer.corrected = True
        self.joint.review(self.now, "Its joint alarm has changed.")
        self.entry_steps.review_all("Its chart has changed.")

    # The passing of real time.

    def wake(self, clock: float) -> bool:
        """Let real time pass. Returns whether anything changed."""
        present = self.schedule.present(clock)
        changed = present > self.schedule.due
        if changed:
            self.schedule.catch_up(present)
        if self.joint.is_waiting and self.backfilled == NEVER:
            changed |= self._take_rows(self.schedule.present(clock - _STRAGGLERS))
        if clock - self.backfilled > _BACKFILL_PAUSE:
            self.end_backfill()
            changed = True
        if self.ledger.episodes and self.ledger.shelved_until() <= clock:
            self.ledger.unshelve(present, clock)
            return True
        return changed

    def end_history(self) -> None:
        """No more readings will come for now, so its last rows wait no longer."""
        self._take_rows(self.now, everything=True)

    def _take_rows(self, now: float, *, everything: bool = False) -> bool:
        before = self.joint.starts()
        if self.joint.take(now, everything=everything):
            self.schedule.check(watch=True, review=True)
        return before != self.joint.starts()

    def end_backfill(self) -> None:
        self.end_history()
        self.backfilled = NEVER
        self.ledger.end_backfill(self.now)

    def save(self) -> State:
        pools = {pool.mode: pool.save() for pool in self.reviewer.pools}
        return {
            **super().save(),
            **self.schedule.save(),
            "reviewed": self.reviewer.factors,
            "run": self.run.save(),
            "journal": self.journal.save(),
            "ledger": self.ledger.save(),
            "work": self.entries.log.save(),
            "channels": {name: channel.save() for name, channel in self.channels.items()},
            **self.joint.save(),
            **({"pools": pools} if pools else {}),
        }

    def load(self, state: State) -> None:
        super().load(state)
        self.schedule.load(state)
        self.reviewer.factors = state["reviewed"]
        self.run.load(state["run"])
        self.journal.load(state["journal"])
        self.ledger.load(state["ledger"])
        self.entries.log.load(state["work"])
        self.joint.load(state.get("joint"))
        for name, saved in state["channels"].items():
            self.channels[name].load(saved)
        for pool in self.reviewer.pools:
            pool.load(state.get("pools", {}).get(pool.mode, {}))
        if Origin(*state["journal"]["origin"]) != self.journal.origin and not self.journal.folded:
            # The plant file has changed its mind about how the asset began.
            self.journal.begin_at(self.entry_steps.first_input(self.first_reading))
            self.evidence.taken_back |= set(self.type.mode_index)
            self.schedule.check(watch=False, review=self.latest > -NEVER)
