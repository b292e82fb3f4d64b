"""The chart-and-stress step. A value goes to its sensor's chart, and each point to its stresses.

With no chart, each value is a point. Readings, hand measurements, held samples and excesses over
what is expected all come this way.
"""

from typing import Any, Protocol

from monitor.charts.chart import Point
from monitor.charts.held import is_wild, judge_held
from monitor.sensors.channel import Channel
from monitor.sensors.hold import Sample


class Listener(Protocol):
    """Whoever keeps the alerts and the plots."""

    factors: list[float]
    """The stress factors at the last review."""

    def follow_alarm(self, channel: Channel, time: float) -> None:
        """The chart's alarm has begun or ended."""

    def plot(self, channel: Channel, time: float, point: Point) -> None: ...


def follow(
    listener: Listener,
    channel: Channel,
    time: float,
    given: Any,
    level: float,
    excess: bool = False,
) -> bool:
    """Take a number or a subgroup, whose mean is `level`. Returns whether a review is wanted.

    A chart or a stress follows either the sensor's own values, or their `excess`.
    """
    chart, point = channel.chart, None
    if chart and channel.charts_excess == excess:
        alarm = chart.alarm
        point = chart.plot(given) if given.__class__ is list else chart.update(level)
        if point is None:
            return False
        if chart.alarm is not alarm:
            listener.follow_alarm(channel, time)
        level = point.mean
    notable = False
    if channel.stresses and channel.stressed_by_excess == excess:
        notable = channel.drive(time, level, listener.factors)
    if point:
        listener.plot(channel, time, point)
    return notable


def follow_held(
    listener: Listener, channel: Channel, time: float, value: float, held: Sample
) -> bool:
    """The same for a held sample. It joins no subgroup, but is judged when one would be whole."""
    chart, point, whole = channel.chart, None, False
    if chart and not channel.charts_excess:
        whole = not held.quick and (len(chart.pending) + held.number) % chart.size == 0
        # A value that is wild need not wait for a subgroup, unless a poll's timing is wanted.
        if not (whole or held.quick or held.in_session):
            return False
        alarm = chart.alarm
        if whole or is_wild(chart, value):
            point = judge_held(chart, value)
        if chart.alarm is not alarm:
            listener.follow_alarm(channel, time)
    notable = False
    if channel.stresses and not channel.stressed_by_excess:
        rules = [stress.rule for stress in channel.stresses]
        if point or all(rule.always or rule.above is not None for rule in rules):
            notable = channel.drive(time, value, listener.factors)
    if point and whole:
        listener.plot(channel, time, point)
    return notable
