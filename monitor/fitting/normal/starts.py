"""Where made-up faults begin, how long they last, and how many there is time for.

Starts are spread evenly over the healthy running of all of a type's assets, and the faults go up
and down by turns. The work is bounded by a count of readings, so that it is the same anywhere.
"""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import Literal, NamedTuple

import numpy as np

from monitor.fitting.normal.backtest import Episode, Fault
from monitor.fitting.normal.recorded import Recorded
from monitor.fitting.normal.trials import Start
from monitor.modes.curve import Array, Indices, Mask
from monitor.normal.learning import CONSTANT_SIGMA
from monitor.saved import NEVER, SAME_TIME
from schemas.times import SECONDS

Shape = Literal["step", "ramp"]

STEP_ROWS = 48
# A ramp takes a week of running, but at least this many rows, if the history has room.
_RAMP_ROWS = 168
# The number of starts, and the most rows of a ramp. The first that fits the budget is taken.
_EFFORTS = ((20, 1008), (10, 1008), (10, _RAMP_ROWS), (5, _RAMP_ROWS))
# Readings, for one size of fault at every start. A search tries about five sizes.
_BUDGET = 3_000_000
# Each start lies a different share of the way into its part of the history. Equal gaps could put
# them all at one hour of the day, or at one step of a cycle.
_GOLDEN = 0.618034


class Healthy(NamedTuple):
    """One asset's history, with what is known of it."""

    history: Recorded
    faults: Sequence[Fault]
    episodes: Sequence[Episode]

    def stretch_of(self, times: Array) -> tuple[Indices, Mask]:
        """Numbers the stretches between faults. Also gives which times are of healthy running."""
        begun = np.sort([each.start - SAME_TIME for each in self.faults]).searchsorted(times)
        ended = np.sort([each.end + SAME_TIME for each in self.faults]).searchsorted(times)
        return begun, (begun == ended) & self.history.is_running(times)


class Sensor(NamedTuple):
    type: str
    name: str
    sigma: float
    """0 if it never moved."""
    scale: float
    """What sizes are multiples of: σ, unless that is 0."""
    pace: float
    """Seconds from row to row."""


class Planned(NamedTuple):
    sensor: Sensor
    shape: Shape
    rows: int
    starts: list[Start]

    @property
    def readings(self) -> int:
        """Of all sensors, during its faults."""
        spans = (s.history.rows.times.searchsorted(s.ticks[[0, self.rows]]) for s in self.starts)
        return sum(int(last - first) for first, last in spans)


_Stretches = list[tuple[Healthy, Array]]


def plan(
    assets: Sequence[Healthy], ignored: Sequence[str]
) -> tuple[list[Planned], list[Sensor], list[Sensor]]:
    """Also gives the sensors that have too little history, and those that there is no time for."""
    by_type: dict[str, list[Healthy]] = defaultdict(list)
    for each in assets:
        by_type[each.history.asset.type.name].append(each)
    stretches = {
        sensor: [(each, ticks) for each in own for ticks in _stretches(each, sensor)]
        for own in by_type.values()
        for sensor in _sensors(own)
        if sensor.name not in ignored
    }
    for effort in _EFFORTS:
        plans = [each for pair in stretches.items() for each in _planned(*pair, *effort)]
        if (cost := sum(each.readings for each in plans)) <= _BUDGET:
            break
    possible = kept = list(dict.fromkeys(each.sensor for each in plans))
    if cost > _BUDGET:
        count = max(len(possible) * _BUDGET // cost, 1)
        kept = [possible[n * len(possible) // count] for n in range(count)]
    return (
        [each for each in plans if each.sensor in kept],
        [each for each in stretches if each not in possible],
        [each for each in possible if each not in kept],
    )


def _sensors(assets: Sequence[Healthy]) -> Iterator[Sensor]:
    """Those that can raise an alarm. σ is within assets, whose levels may differ."""
    first = assets[0].history
    plan = first.asset.type.normal
    for name in first.armed:
        levels, deviations, gaps = [], [], []
        for each in assets:
            times, values = each.history.readings(name)
            _, healthy = each.stretch_of(times)
            if healthy.any():
                levels.append(values[healthy][0])
                deviations.append(values[healthy] - values[healthy].mean())
                gaps.append(np.diff(np.unique(times)))
        if not any(map(len, gaps)):
            yield Sensor(first.asset.type.name, name, 0.0, 1.0, math.inf)
            continue
        pace = float(np.median(np.concatenate(gaps)))
        if plan and plan.every and name in plan.sensors:
            pace = plan.every * max(round(pace / plan.every), 1)
        sigma = 0.0
        if any(np.ptp(each) for each in deviations):
            sigma = float(np.concatenate(deviations).std())
        scale = sigma or CONSTANT_SIGMA * float(np.abs(levels).mean()) or 1.0
        yield Sensor(first.asset.type.name, name, sigma, scale, pace)


def _stretches(asset: Healthy, sensor: Sensor) -> list[Array]:
    """The times of its rows of healthy running since it was armed, parted by the known faults."""
    since = asset.history.armed[sensor.name]
    times, _ = asset.history.readings(sensor.name)
    times = times[times > since]
    if since == NEVER or not len(times):
        return []
    _, firsts = np.unique(np.round((times - times[0]) / sensor.pace), return_index=True)
    numbers, healthy = asset.stretch_of(times[firsts])
    return np.split(times[firsts][healthy], np.flatnonzero(np.diff(numbers[healthy])) + 1)


def _planned(sensor: Sensor, stretches: _Stretches, count: int, most: int) -> Iterator[Planned]:
    """For each shape that the history has room for."""
    longest = max((len(ticks) for _, ticks in stretches), default=0)
    week = int(np.clip(SECONDS["week"] // sensor.pace, _RAMP_ROWS, most))
    lengths: dict[Shape, int] = {"step": STEP_ROWS}
    if (ramp := min(week, longest // 2)) > STEP_ROWS:
        lengths["ramp"] = ramp
    for shape, rows in lengths.items():
        room = np.cumsum([0, *(max(len(ticks) - rows, 0) for _, ticks in stretches)])
        if room[-1] < count:
            continue
        starts = []
        for n in range(count):
            place = int((n + (0.5 + n * _GOLDEN) % 1) * room[-1] / count)
            number = int(room.searchsorted(place, "right")) - 1
            (history, _, episodes), ticks = stretches[number]
            starts.append(Start(history, ticks[place - room[number] :], (-1) ** n, episodes))
        yield Planned(sensor, shape, rows, starts)
