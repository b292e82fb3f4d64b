"""Everything that an asset keeps for one of its sensors."""

import math
from collections.abc import Iterator
from copy import deepcopy
from typing import Any

from monitor.charts.chart import Chart, Point
from monitor.life.asset_type import AssetType
from monitor.life.damage import NOTABLE
from monitor.life.journal import Journal
from monitor.life.state import Fact
from monitor.saved import NEVER, State
from monitor.sensors.faults.diagnostics import Diagnostics
from monitor.sensors.gauge import Gauge, Measurement
from monitor.sensors.limits.sensor import SensorLimits
from monitor.sensors.rhythm import Rhythm
from monitor.stress.stress import Stress
from schemas.events import Kind

# A factor that has moved by more than this since the last review calls for a new one. Less is
# small beside a forecast's own interval.
_NOTABLE = 1.1
# The same for a factor that moves at every reading, where forecasts go by its recent average. That
# average moves only as wear is done, and reviews are frequent enough for this much more.
_NOTABLE_DRIFT = 3.0
# Where no life is given, the inspection interval is the best hint of one.
_INSPECTIONS_IN_A_LIFE = 10
# Seconds. If readings are this far apart, a person can look before two more have come.
_SELDOM = 4 * 3600.0


class Channel:
    """Carries a sensor's readings to its chart, its stresses and its modes' gauges."""

    __slots__ = (
        *("name", "spec", "manual", "runs_above", "journal", "parts", "measures_damage"),
        *("rhythm", "diagnostics", "chart", "stresses", "gauges", "estimating", "earlier_chart"),
        *("old_limits", "in_rows", "charts_excess", "stressed_by_excess", "notable_drift"),
        *("limits", "bears_on_limits"),
    )

    def __init__(self, asset_type: AssetType, name: str, journal: Journal) -> None:
        self.name = name
        self.journal = journal
        self.spec = spec = asset_type.spec.sensors[name]
        self.manual = spec.manual
        running = asset_type.spec.running
        self.runs_above = running.above if running.sensor == name else None
        modes = [mode for mode in asset_type.modes if mode.sensor == name]
        self.parts = [mode.name for mode in modes]
        self.measures_damage = any(mode.levels for mode in modes)
        self.rhythm = Rhythm()
        life = min((mode.model.life for mode in modes), default=NEVER)
        if asset_type.interval and any(m.model.sensing and not m.model.sensing.life for m in modes):
            life = min(life, _INSPECTIONS_IN_A_LIFE * asset_type.interval)
        self.chart = Chart(spec.chart, spec.resolution) if spec.chart else None
        self.stresses = tuple(Stress(rule) for rule in asset_type.rules if rule.sensor == name)
        self.gauges = tuple(
            (mode.name, Gauge(mode.model.sensing, spec.manual, asset_type.run_down))
            for mode in modes
            if mode.model.sensing
        )
        gauges, tells_running = [gauge for _, gauge in self.gauges], running.sensor == name
        self.diagnostics = Diagnostics(
            spec, asset_type.unit, self.rhythm, gauges, life, tells_running=tells_running
        )
        self.limits = SensorLimits(spec.alarm, asset_type, self.diagnostics) if spec.alarm else None
        any_limits = any(each.alarm for each in asset_type.spec.sensors.values())
        self.bears_on_limits = bool(spec.alarm) or (tells_running and any_limits)
        self.in_rows = False
        """Whether its readings also go into rows, with those of other sensors."""
        self.charts_excess = bool(spec.chart and spec.chart.of == "excess")
        self.stressed_by_excess = any(
            each.sensor == name and each.of == "excess"
            for each in asset_type.spec.stresses.values()
        )
        by_present = (
            asset_type.spec.policy.forecast == "present" or asset_type.spec.policy.hazard_limit
        )
        self.notable_drift = _NOTABLE if by_present else _NOTABLE_DRIFT
        self.estimating = False
        """Whether its stress factors are an estimate, because it cannot be believed."""
        self.earlier_chart: list[Any] | None = None
        """A time, and the chart as it was then, in case later readings must be taken back."""
        self.old_limits: list[Any] | None = None
        """The time of the last rebaseline, and the chart before it, in case that is withdrawn."""
        self.place_floor()

    @property
    def fault(self) -> str | None:
        return self.diagnostics.fault

    def drive(self, time: float, point: float, reviewed: list[float]) -> bool:
        """Give the stresses a point. Returns whether that could change a decision."""
        notable = False
        for stress in self.stresses:
            if stress.rule.always and not (self.manual or self.estimating):
                column, factors = stress.rule.column, stress.follow(point)
                self.journal.drift(time, column, factors)
                for factor in factors:
                    ratio, column = factor / reviewed[column], column + 1
                    notable |= not 1 / self.notable_drift < ratio < self.notable_drift
            else:
                notable |= self._drive_in_steps(stress, time, point, reviewed)
        self.estimating = False
        if not (self.measures_damage or self.stressed_by_excess):
            self.diagnostics.zero.follow_stress(point)
        return notable

    def _drive_in_steps(
        self, stress: Stress, time: float, point: float, reviewed: list[float]
    ) -> bool:
        onset, alike = stress.onset, self.charts_excess == self.stressed_by_excess
        factors = stress.update(time, point, self.chart.limits if self.chart and alike else None)
        if factors is None and not self.estimating:
            return False
        factors = factors or [1.0] * stress.rule.width
        first, last, notable = stress.rule.column, stress.rule.column + len(factors), False
        if self.estimating or factors != self.journal.timeline.factors[first:last]:
            self.journal.set_factors(time, first, factors)
            pairs = zip(factors, reviewed[first:last], strict=True)
            notable = any(not 1 / _NOTABLE < new / old < _NOTABLE for new, old in pairs)
        return notable or stress.onset != onset

    def plotted(self, point: Point) -> tuple[float, ...]:
        """A point as its history keeps it."""
        mean, spread, _ = point
        beyond = self.chart is not None and self.chart.marks[-1:] not in ([], [0])
        stressed = any(stress.on for stress in self.stresses) if self.stresses else False
        spread = math.nan if spread is None else spread
        return mean, spread, mean, spread, beyond, stressed

    def weigh(self, mode: str, gauge: Gauge, time: float, value: float) -> bool:
        """Give a gauge a reading out of the ordinary. Returns whether it matters to the policy."""
        journal, doubted = self.journal, self.doubted(mode, gauge)
        index = journal.type.mode_index[mode]
        model, life = journal.type.modes[index].model, journal.life_at(time)
        born, state = life.parts[index].born, life.modes[index]
        self._pass_work(mode, gauge, time)
        before = gauge.time
        self._report(mode, gauge.weigh(time, value, born, lambda v: model.expects(state, v)))
        if ahead := self._work_after(time, mode):
            gauge.end_by(ahead[0].time)
        self.place_floor()
        noisy = self.diagnostics.follow_spikes(gauge)
        return noisy or gauge.time != before or self.doubted(mode, gauge) != doubted

    def doubted(self, mode: str, gauge: Gauge) -> float | None:
        """A held reading that is worth asking about, as no other will soon confirm or refute it."""
        if not gauge.jump.values:
            return None
        value = gauge.jump.values[-1]
        if gauge.holds_sparse() or self._is_grave_leap(mode, gauge, value):
            return value
        return None

    def _is_grave_leap(self, mode: str, gauge: Gauge, value: float) -> bool:
        """Whether a sensor that reports seldom, and does not spike, has leapt past a threshold."""
        asset_type = self.journal.type
        levels = asset_type.modes[asset_type.mode_index[mode]].levels
        seldom = asset_type.unit != "cycles" and self.rhythm.interval() >= _SELDOM
        if levels is None or not seldom or gauge.jump.wild or self.fault:
            return False
        way = levels.way(value)
        leap = gauge.time == -NEVER or way - levels.way(gauge.level) > NOTABLE
        return leap and way >= levels.first_threshold

    def _pass_work(self, mode: str, gauge: Gauge, time: float) -> None:
        """No block spans work, even if the readings from before it came after its record."""
        passed = [work.what for work in self._work_after(gauge.time, mode) if work.time <= time]
        if passed and gauge.time > -NEVER:
            self._report(mode, gauge.close())
            if "replaced" in passed or "repaired" in passed:
                gauge.interrupt()

    def _work_after(self, time: float, mode: str) -> list[Fact]:
        """Hand measurements need none of this, as `by_hand` takes them again in order."""
        if self.manual:
            return []
        return self.journal.work_after(time, mode)

    def settle(self, time: float, kind: Kind, parts: list[str] | None) -> None:
        """Before an event on these parts is applied, report the readings that came before it."""
        for mode, gauge in self.gauges:
            covered = parts is None or mode in parts
            if time >= gauge.time:
                self._report(mode, gauge.close())
                if covered and kind.mends:
                    gauge.interrupt()
            elif covered and kind.renews and not (self.manual or gauge.speaks_for(time)):
                # Its block counts for the old part, so the next reading must speak for the new.
                self._report(mode, gauge.close())
                gauge.end_by(time)
            if covered and kind.inspects and self.doubted(mode, gauge) is not None:
                gauge.jump.values = []
        self.place_floor()

    def provisional(self) -> Iterator[Fact]:
        """What the readings say that no block has reported yet."""
        for mode, gauge in self.gauges:
            if (block := gauge.pending()) and not self._work_after(block.end, mode):
                yield _fact(mode, block)

    def resume(self, mode: str, gauge: Gauge) -> None:
        """Measurements were taken back: go on from the last that stands."""
        parts = self.journal.life_at(gauge.time).parts
        last = self.journal.measurements(mode)[-1:]
        if last and last[0].time >= parts[self.journal.type.mode_index[mode]].born:
            gauge.resume(last[0].time, last[0].data[3])
        else:
            gauge.interrupt()
        self.place_floor()

    def keep_chart(self, time: float) -> None:
        self.earlier_chart = [time, deepcopy(self.chart.save())] if self.chart else None

    def restore_chart(self) -> None:
        """Put the chart back as `keep_chart` found it; or as new."""
        if self.spec.chart:
            self.chart = Chart(self.spec.chart, self.spec.resolution)
            if self.earlier_chart:
                self.chart.load(deepcopy(self.earlier_chart[1]))

    def rebaseline(self, time: float) -> None:
        if self.chart:
            # A manual chart is worked out again from its entries, so its starting point is kept.
            before = self.earlier_chart if self.manual else [time, deepcopy(self.chart.save())]
            self.old_limits = [time, before]
            self.chart.rebaseline()
            self.earlier_chart = None
            if self.manual:
                self.keep_chart(max(time, self.rhythm.last))

    def undo_rebaseline(self, time: float) -> None:
        if self.old_limits and self.old_limits[0] == time:
            self.earlier_chart, self.old_limits = self.old_limits[1], None
            self.restore_chart()
            self.earlier_chart = self.earlier_chart if self.manual else None

    def take_back_last(self) -> float:
        """Forget the last reading, whose stamp was wrong. Returns its value."""
        time, value = self.rhythm.last, self.rhythm.take_back()
        self.diagnostics.correct(self.rhythm.last_value())
        if not self.manual:
            self.journal.take_back(
                lambda f: f.what == "sensed" and f.mode in self.parts and f.time >= time
            )
            for mode, gauge in self.gauges:
                self.resume(mode, gauge)
        return value

    def place_floor(self) -> None:
        """Say how near to zero a reading must be to look like a broken wire."""
        if self.gauges:
            zero, (_, gauge) = self.diagnostics.zero, self.gauges[0]
            zero.follow_gauge(gauge, measures_damage=self.measures_damage)

    def _report(self, mode: str, blocks: list[Measurement]) -> None:
        for block in blocks:
            if self.journal.reaches(block.end):
                self.journal.add(_fact(mode, block))

    def save(self) -> State:
        limits = {"limits": self.limits.save()} if self.limits else {}
        return limits | {
            "rhythm": self.rhythm.save(),
            "health": self.diagnostics.save(),
            "chart": self.chart.save() if self.chart else None,
            "stresses": {stress.rule.name: stress.save() for stress in self.stresses},
            "gauges": {mode: gauge.save() for mode, gauge in self.gauges},
            "estimating": self.estimating,
            "earlier_chart": self.earlier_chart,
            "old_limits": self.old_limits,
        }

    def load(self, state: State) -> None:
        """Whatever the state lacks stays new."""
        self.rhythm.load(state["rhythm"])
        self.diagnostics.load(state["health"])
        self.estimating, self.earlier_chart = state["estimating"], state["earlier_chart"]
        self.old_limits = state["old_limits"]
        if self.limits and "limits" in state:
            self.limits.load(state["limits"])
        if self.chart and state["chart"]:
            self.chart.load(state["chart"])
        for stress in self.stresses:
            if saved := state["stresses"].get(stress.rule.name):
                stress.load(saved)
        for mode, gauge in self.gauges:
            if saved := state["gauges"].get(mode):
                gauge.load(saved)


def _fact(mode: str, block: Measurement) -> Fact:
    return Fact(block.end, "sensed", mode, block[1:])
