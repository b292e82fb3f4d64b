"""Hand measurements, which may come late, out of order or wrong, and so can be taken again."""

import math
from collections.abc import Iterator
from typing import Any

from monitor.charts.chart import Point
from monitor.life.events import parts_of
from monitor.life.state import Fact
from monitor.life.work_log import Entered, WorkLog
from monitor.saved import NEVER
from monitor.sensors import charting
from monitor.sensors.channel import Channel
from schemas.events import kind_of


def mean_of(value: Any) -> float:
    return math.fsum(value) / len(value) if isinstance(value, list) else float(value)


class _Points(list[tuple[float, ...]]):
    """Listens to the chart-and-stress step. The alerts are reviewed after every entry anyway."""

    def __init__(self, factors: list[float]) -> None:
        self.factors = factors

    def follow_alarm(self, channel: Channel, time: float) -> None:
        pass

    def plot(self, channel: Channel, time: float, point: Point) -> None:
        self.append((time, *channel.plotted(point)))


def chart(channel: Channel, time: float, value: Any) -> list[tuple[float, ...]]:
    """Give a measurement to the chart and the stresses. Returns any point, as plots keep it."""
    points = _Points(channel.journal.timeline.factors)
    charting.follow(points, channel, time, value, mean_of(value))
    return points


def measure(channel: Channel, time: float, value: Any) -> Iterator[tuple[str, float, float]]:
    """Give it to the gauges. Yields the mode, time and level of each that should be plotted."""
    level = mean_of(value)
    for mode, gauge in channel.gauges:
        if not gauge.add(time, level):
            channel.weigh(mode, gauge, time, level)
            yield mode, time, gauge.level
    _inspected(channel, time)


def chart_again(channel: Channel, log: WorkLog) -> list[tuple[float, ...]]:
    """Work the chart and the stresses out afresh. Returns the points, as plots keep them."""
    since = channel.earlier_chart[0] if channel.earlier_chart else -NEVER
    entries = [e for e in log.entries if e.sensor == channel.name and e.time > since]
    if not (entries and (channel.chart or channel.stresses)):
        return []
    channel.restore_chart()
    journal, first = channel.journal, entries[0].time
    before = journal.timeline.factors_before(first)
    for stress in channel.stresses:
        column, width = stress.rule.column, stress.rule.width
        journal.set_factors(first, column, before[column : column + width])
        stress.interrupt()
        stress.on = before[column : column + width] != [1.0] * width and not stress.rule.always
        stress.in_spell = stress.on
        stress.onset = stress.onset if stress.onset < first else -NEVER
    current = (entry for entry in entries if entry.status == "current")
    return [point for entry in current for point in chart(channel, entry.time, entry.content)]


def measure_again(
    channel: Channel, log: WorkLog, changed: float
) -> tuple[float, list[tuple[str, float, float]]]:
    """Work its measurements out afresh, from the last that a change at this time cannot touch.

    Returns that one's time, and the levels to plot after it.
    """
    journal = channel.journal
    ends = [
        {f.time for f in journal.measurements(mode) if f.time < changed} for mode in channel.parts
    ]
    since = max(set.intersection(*ends) if ends else (), default=-NEVER)
    since = max(
        since, log.forgotten.get("reading", -NEVER), math.nextafter(journal.base.time, -NEVER)
    )

    def its_own(fact: Fact) -> bool:
        measured = fact.what == "sensed" and fact.mode in channel.parts
        return measured or (fact.what == "inspected" and channel.name in fact.data)

    journal.take_back(lambda fact: fact.time > since and its_own(fact))
    for mode, gauge in channel.gauges:
        gauge.time = since
        channel.resume(mode, gauge)
    if any(e.sensor == channel.name and e.status == "current" for e in log.at(since)):
        journal.take_back(lambda f: f.time == since and f.what == "inspected" and its_own(f))
        _inspected(channel, since)
    levels: list[tuple[str, float, float]] = []
    for entry in log.current():
        if entry.time < since:
            continue
        if entry.sensor is None:
            channel.settle(entry.time, kind_of(entry.content), parts_of(entry.content))
        elif entry.sensor == channel.name and entry.time > since:
            levels += measure(channel, entry.time, entry.content)
    return since, levels


def forget(channel: Channel, entry: Entered) -> None:
    """The work log has dropped a measurement: the chart that `chart_again` starts from takes it."""
    since = channel.earlier_chart[0] if channel.earlier_chart else -NEVER
    if (live := channel.chart) and entry.status == "current" and entry.time > since:
        channel.restore_chart()
        value = entry.content
        (channel.chart.plot if isinstance(value, list) else channel.chart.update)(value)
        channel.keep_chart(entry.time)
        channel.chart = live


def _inspected(channel: Channel, time: float) -> None:
    """It is an X-inspection of the parts that it measures, or of an asset that has none."""
    journal = channel.journal
    if channel.parts or not journal.type.modes:
        journal.add(Fact(time, "inspected", None, [channel.name], channel.parts or None))
