"""What a reading is evidence of. Charts, stresses, modes and groups all take this module's word.

People act on an order, and on the absence of one. So:

1. A reading measures damage only if its sensor is sound and the machine is running. Hand
   measurements always do. What turns out to have been a stuck value or a run-down is taken back.
2. Damage does not heal. `monitor.life.damage` holds to that, with each part's history.
3. Not knowing is news. A sensor that cannot be believed has a fault, and the forecast goes on by
   age, under no less stress than of late. No order is withdrawn meanwhile.
"""

from enum import IntEnum

from monitor.life.journal import Journal
from monitor.life.state import Fact, recent_factors
from monitor.saved import NEVER
from monitor.sensors.channel import Channel
from monitor.sensors.faults.contradicted import RESTING
from monitor.sensors.gauge import Gauge
from monitor.sensors.jumps import toward_zero
from monitor.sensors.rhythm import FIRST_READINGS
from monitor.sensors.run_state import RunState

# A measurement that has dropped toward zero by this share of the span may be of a run-down.
_RUN_DOWN_DROP = 0.1
# A run signal may be this many readings, or this many run-downs, behind the other sensors.
SIGNAL_LAG = 3
# Seconds. A sensor with no rhythm yet is waited for at least a day; and if no other sensor has
# one either, for this share of a life. A weekly reading is then seldom called missing.
_FIRST_PATIENCE = 86400.0
_FIRST_PATIENCE_OF_LIFE = 0.25


class Use(IntEnum):
    """What a reading is good for. Each includes the one before."""

    NOTHING = 0
    CONDITIONS = 1
    """Charts and stresses, which can be put back if it proves to be stuck."""
    DAMAGE = 2


class Evidence:
    """Judges one asset's readings, and takes back those that prove false."""

    __slots__ = ("journal", "channels", "run", "run_sensor", "taken_back")

    def __init__(self, journal: Journal, channels: dict[str, Channel]) -> None:
        self.journal, self.channels = journal, channels
        self.run = RunState(journal)
        self.run_sensor = channels.get(journal.type.spec.running.sensor or "")
        self.taken_back: set[str] = set()
        """The parts whose measurements were taken back since the last review."""

    def judge(self, channel: Channel, time: float, heard: float | None, value: float) -> Use:
        """Judge an automatic sensor's reading.

        `heard` is when it came, in the asset's time. It is None for a held sample.
        """
        diagnostics = channel.diagnostics
        if not (time >= self.run.steady or self.run.steady_at(time)):
            diagnostics.read_at_rest(heard, value)
            return Use.NOTHING
        if heard is None:
            diagnostics.read_held(time, value)
        else:
            diagnostics.read(heard, value)
        if not diagnostics.is_usable():
            return Use.NOTHING
        stuck, chart = diagnostics.stuck, channel.chart
        if heard is None or not stuck.same:
            channel.earlier_chart = None
            return Use.DAMAGE
        # The chart is kept as it was before these repeats, in case they prove to be a fault.
        if chart and stuck.same == stuck.longest_run() and (chart.baseline or chart.alarm):
            channel.keep_chart(time)
        if stuck.suspects() and not any(gauge.jump.values for _, gauge in channel.gauges):
            return Use.CONDITIONS
        return Use.DAMAGE

    # Whether the machine runs.

    def switch_by(self, channel: Channel, time: float, value: float) -> tuple[float, bool] | None:
        """The start or stop that a reading shows, if any: its time, and whether it now runs."""
        run = self.run
        if channel.runs_above is not None:
            return self._by_run_sensor(time, value > channel.runs_above)
        timeline = self.journal.timeline
        if timeline.running or time < max(timeline.switches, default=-NEVER):
            return None
        wait, signal = SIGNAL_LAG * self.journal.type.run_down, self.run_sensor
        if signal:
            wait = max(wait, SIGNAL_LAG * signal.rhythm.interval())
            self._miss_run_sensor(signal, time)
        since, contradiction = NEVER, run.contradiction
        if channel.gauges and channel.fault is None:
            since = contradiction.watch(channel.name, channel.gauges[0][1], time, value, wait)
        signal_is_out = signal is not None and signal.fault is not None
        if since == NEVER and signal_is_out and not contradiction.seen_at_rest:
            since = time
        run.assumed = since < NEVER
        return (since, True) if run.assumed else None

    def is_contradicted(self, channel: Channel) -> bool:
        """Whether this is the run sensor, and the others contradict it."""
        return channel is self.run_sensor and self.run.is_contradicted

    def shows_stop(self, channel: Channel, gauge: Gauge) -> bool:
        """With the run sensor out, a level that drops toward zero shows a stop, and no failure."""
        signal, held = self.run_sensor, gauge.jump.values
        if signal is None or not held or not toward_zero(gauge.level, held[-1]):
            return False
        drop = abs(held[-1] - gauge.level)
        rest = self.run.contradiction.resting_levels.get(channel.name)
        if drop < RESTING * gauge.span:
            return False
        lag = channel.diagnostics.heard - signal.diagnostics.heard
        overdue = lag > SIGNAL_LAG * signal.rhythm.interval()
        as_at_rest = rest is not None and abs(held[-1] - rest) < drop / 4
        return bool(signal.fault or self.run.is_contradicted or (overdue and as_at_rest))

    def _by_run_sensor(self, time: float, running: bool) -> tuple[float, bool] | None:
        run = self.run
        run.resting_readings += not running
        if running and (run.assumed or run.is_contradicted):
            run.assumed = False
            run.contradiction.end()
            return time, True
        # Its word was contradicted, so a stop needs another sensor's as well.
        if run.assumed and run.is_contradicted and not self._any_at_zero():
            return None
        run.assumed = False
        return None if running == run.running_at(time) else (time, running)

    def _miss_run_sensor(self, signal: Channel, time: float) -> None:
        """In a stop, the run sensor is silent if the others go on without it."""
        run, diagnostics = self.run, signal.diagnostics
        if diagnostics.heard >= run.alone_since:
            run.alone_since = time
            return
        patience = self.first_patience()
        if diagnostics.deadline(patience) - diagnostics.heard <= time - run.alone_since:
            diagnostics.expire(patience)

    def _any_at_zero(self) -> bool:
        return any(channel.diagnostics.zero.suspects() for channel in self.channels.values())

    def switch(self, time: float, running: bool | None) -> None:
        """The machine started or stopped; or, with None, did not."""
        timeline = self.journal.timeline
        ran, stopped = timeline.running, max(timeline.switches, default=-NEVER)
        started = timeline.running_since(time)
        self.run.switch(time, running)
        for channel in self.channels.values():
            if running is False and not channel.manual:
                for mode, gauge in channel.gauges:
                    self._take_back_run_down(channel, mode, gauge, time)
            if timeline.running and not ran:
                channel.diagnostics.start(time if running else self._last_heard(), stopped)
            elif ran and not timeline.running and not channel.manual:
                self._stop(channel, time, started)

    def _stop(self, channel: Channel, time: float, started: float) -> None:
        """A stop ends the unfinished subgroup, the run rules' memory and any stress."""
        if channel.chart:
            channel.chart.interrupt()
        for stress in channel.stresses:
            if stress.on and not channel.estimating:
                self.journal.set_factors(time, stress.rule.column, [1.0] * stress.rule.width)
            stress.interrupt()
        for _, gauge in channel.gauges:
            # A drop at the end of a run is its run-down. Any other jump waits for the next run.
            held = gauge.jump.values
            if held and gauge.time >= started and toward_zero(gauge.level, held[-1]):
                gauge.jump.values = []
        channel.diagnostics.stop(time, time - self._run_down(channel), self.first_patience())

    def _run_down(self, channel: Channel) -> float:
        return self.journal.type.run_down + SIGNAL_LAG * channel.rhythm.interval()

    def _take_back_run_down(self, channel: Channel, mode: str, gauge: Gauge, stop: float) -> None:
        """Drop the measurements that fell toward zero as the machine stopped."""
        journal, sensing = self.journal, gauge.sensing
        start = min((each for each in journal.timeline.switches if each > stop), default=NEVER)
        level, wrong = None, list[Fact]()
        for fact in journal.measurements(mode):
            now = fact.data[3]
            if level is not None and fact.time < start and toward_zero(level, now):
                # A drop that meant damage had outlasted any run-down before it was believed.
                damage = (now - level) * (sensing.end - sensing.start) > 0
                dropped = abs(now - level) > _RUN_DOWN_DROP * gauge.span or (
                    not channel.measures_damage and abs(now) < abs(level) / 4
                )
                if dropped and fact.time >= (stop if damage else stop - self._run_down(channel)):
                    wrong.append(fact)
                    continue
            level = now
        if wrong:
            trailing = wrong[-1] is journal.measurements(mode)[-1]
            journal.take_back(wrong.__contains__)
            self.taken_back.add(mode)
            if trailing:
                channel.resume(mode, gauge)

    # Sensors that cannot be believed.

    def expected_at_rest(self, channel: Channel) -> bool:
        """Whether its silence is a fault in a stop too. Most sensors may then be switched off."""
        return channel is self.run_sensor and self.run.resting_readings >= FIRST_READINGS

    def first_patience(self) -> float:
        """How long to wait for a sensor that has not yet shown its rhythm."""
        asset_type = self.journal.type
        others = [
            channel.rhythm.patience()
            for channel in self.channels.values()
            if not channel.manual and channel.rhythm.count >= FIRST_READINGS
        ]
        patience = max(others, default=_FIRST_PATIENCE_OF_LIFE * asset_type.life or NEVER)
        return patience if asset_type.unit == "cycles" else max(patience, _FIRST_PATIENCE)

    def distrust(self, channel: Channel) -> None:
        """A fault has begun: take back what the sensor has said since it was last sound."""
        since = channel.diagnostics.finder().since()
        if channel.diagnostics.stuck.is_found() and channel.chart:
            if channel.earlier_chart:
                alarm = channel.chart.alarm
                channel.restore_chart()
                channel.chart.alarm, channel.earlier_chart = alarm or channel.chart.alarm, None
            # Equal points make patterns of their own. A level beyond a limit still counts.
            if channel.chart.alarm and channel.chart.alarm["cause"] == "pattern":
                channel.chart.alarm = None
        if channel.stresses and not channel.estimating and since >= self.journal.base.time:
            journal, channel.estimating = self.journal, True
            recent = recent_factors(journal.type, journal.timeline, journal.life_at(since))
            factors = list(map(max, recent, journal.timeline.factors))
            for stress in channel.stresses:
                first = stress.rule.column
                journal.set_factors(since, first, factors[first : first + stress.rule.width])

    def unsure_parts(self) -> set[str]:
        """The parts whose forecast rests on a sensor that may not be telling the truth."""
        unsure = {name for name, each in self.channels.items() if each.diagnostics.is_unsure()}
        everything = self.run.assumed or (self.run_sensor and self.run_sensor.name in unsure)
        return {
            mode.name
            for mode in self.journal.type.modes
            if everything
            or unsure & {mode.sensor, *(rule.sensor for rule in (*mode.stresses, *mode.covariates))}
            or ((w := mode.model.watching) and unsure & {*w.sensors, *w.conditions})
        }

    def _last_heard(self) -> float:
        return max((each.diagnostics.heard for each in self.channels.values()), default=-NEVER)
