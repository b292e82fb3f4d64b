"""Readings that a device stored during an outage, and sent after newer ones.

They fill the gap in the sensor's past. A gauge and stresses of their own follow them, and put what
they find into the journal at its own time. Charts and the joint alarm cannot go back.
"""

from bisect import bisect_right
from functools import partial

from monitor.asset import Asset
from monitor.life.state import Fact
from monitor.saved import NEVER, State
from monitor.sensors.channel import Channel
from monitor.sensors.gauge import Gauge
from monitor.stress.stress import Stress


class Gap:
    """One sensor's gap. It is filled in order of time."""

    def __init__(self, asset: Asset, channel: Channel) -> None:
        self.asset, self.channel = asset, channel
        self.first = self.last = self.ends = -NEVER
        self.gauges: dict[str, Gauge] = {}
        self.stresses: list[Stress] = []
        self._begin()

    def add(self, time: float, value: float) -> bool:
        """Returns False for a reading from a span that has been filled already."""
        if self.first <= time <= self.last:
            return False
        if not self.first <= time < self.ends:
            self._begin()
            self.first, self.ends = time, self._next_reading(time)
        self.last = time
        asset, channel = self.asset, self.channel
        asset.readings += 1
        if asset.run.steady_at(time) and not channel.diagnostics.rules_out(value):
            self._measure(time, value)
            if not channel.stressed_by_excess:
                self._drive(time, value)
        return True

    def _begin(self) -> None:
        self.gauges = {
            mode: Gauge(gauge.sensing, False, gauge.run_down) for mode, gauge in self.channel.gauges
        }
        self.stresses = [Stress(stress.rule) for stress in self.channel.stresses]

    def _next_reading(self, time: float) -> float:
        """The first live reading after a time, as far as the sensor's rhythm remembers."""
        rhythm = self.channel.rhythm
        starts = [*(run[0] for run in rhythm.runs), rhythm.first, rhythm.last]
        return starts[min(bisect_right(starts, time), len(starts) - 1)]

    def _measure(self, time: float, value: float) -> None:
        journal = self.asset.journal
        for mode, gauge in self.gauges.items():
            if gauge.add(time, value):
                continue
            index, life = journal.type.mode_index[mode], journal.life_at(time)
            model, state = journal.type.modes[index].model, life.modes[index]
            born = life.parts[index].born
            for block in gauge.weigh(time, value, born, partial(model.expects, state)):
                journal.add(Fact(block.end, "sensed", mode, block[1:]))

    def _drive(self, time: float, value: float) -> None:
        journal, chart = self.asset.journal, self.channel.chart
        limits = chart.limits_for(1) if chart and chart.limits else None
        for stress in self.stresses:
            factors, column = stress.update(time, value, limits), stress.rule.column
            own = slice(column, column + stress.rule.width)
            if factors is None or factors == next(journal.timeline.factors_from(time))[1][own]:
                continue
            # New factors apply from their time on, so those after the gap are put back.
            later = [(start, each[own]) for start, each in journal.timeline.factors_from(self.ends)]
            for start, each in [(time, factors), *later]:
                journal.set_factors(start, column, each)

    def save(self) -> State:
        return {
            "span": [self.first, self.last, self.ends],
            "gauges": {mode: gauge.save() for mode, gauge in self.gauges.items()},
            "stresses": {stress.rule.name: stress.save() for stress in self.stresses},
        }

    def load(self, state: State) -> None:
        self.first, self.last, self.ends = state["span"]
        for mode in self.gauges.keys() & state["gauges"].keys():
            self.gauges[mode].load(state["gauges"][mode])
        for stress in self.stresses:
            if saved := state["stresses"].get(stress.rule.name):
                stress.load(saved)
