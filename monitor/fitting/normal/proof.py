"""How large a fault must be to be caught, found by adding made-up ones to healthy history.

Faults begin at starts that are spread evenly over the healthy running of all of a type's assets,
and go up and down by turns. A step has its whole size at once. A ramp reaches it in its last row.
Sizes are in raw σ, the standard deviation of the sensor's healthy readings. The smallest that is
caught at four starts in five is found by halving a ladder of round sizes. Nothing is random.
"""

import math
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Literal, NamedTuple

import numpy as np

from monitor.fitting.normal.backtest import Episode, Fault
from monitor.fitting.normal.recorded import Recorded
from monitor.fitting.normal.trials import Catch, Start, Trials
from monitor.modes.curve import Array, Indices, Mask
from monitor.saved import NEVER, SAME_TIME
from schemas.times import SECONDS

Shape = Literal["step", "ramp"]
Direction = Literal["both", "up", "down"]

RELIABLY = 0.8
SIZES = (*(float(f"{n}e{e}") for e in range(-3, 2) for n in (1, 1.5, 2, 3, 5, 7)), 100.0)
USUAL: dict[Shape, float] = {"step": 3.0, "ramp": 1.0}
"""Sizes that are always tried, so that machines and plant files can be compared."""
STEP_ROWS = 48
# A ramp takes a week of running, within these numbers of rows.
_RAMP_ROWS = (168, 1008)
FEWEST_STARTS, _MOST_STARTS = 5, 20
MOST_SENSORS = 64
# With many sensors there are fewer starts: this many, shared among them.
_ALL_STARTS = 200
# Of the value of a sensor that never moved. It stands in for its σ, as in the joint alarm.
_CONSTANT = 0.02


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


class Tried(NamedTuple):
    """One size of fault, at several starts."""

    sigmas: float
    catches: list[tuple[Start, Catch | None]]

    @property
    def caught(self) -> list[Catch]:
        return [catch for _, catch in self.catches if catch]

    @property
    def is_reliable(self) -> bool:
        return len(self.caught) >= RELIABLY * len(self.catches)

    def only(self, direction: Direction) -> "Tried":
        signs = {"both": (1, -1), "up": (1,), "down": (-1,)}[direction]
        return Tried(self.sigmas, [each for each in self.catches if each[0].sign in signs])


class Sensor(NamedTuple):
    type: str
    name: str
    sigma: float
    """0 if it never moved."""
    scale: float
    """What sizes are multiples of: σ, unless that is 0."""
    pace: float
    """Seconds from row to row."""


class Proof(NamedTuple):
    sensor: Sensor
    shape: Shape
    rows: int
    smallest: Tried | None
    """That is caught reliably."""
    direction: Direction
    """In which that holds. A fixed limit may watch only one."""
    tried: dict[float, Tried]


class Proofs(NamedTuple):
    proofs: list[Proof]
    too_short: list[Sensor]
    """These have too little healthy history for any start."""
    left_out: list[Sensor]
    """Beyond `MOST_SENSORS`."""


def prove(
    assets: Sequence[Healthy], ignored: Sequence[str], progress: Callable[[float], None]
) -> Proofs:
    by_type: dict[str, list[Healthy]] = defaultdict(list)
    for each in assets:
        by_type[each.history.asset.type.name].append(each)
    every = [each for own in by_type.values() for each in _sensors(own) if each.name not in ignored]
    sensors = every[:MOST_SENSORS]
    count = min(max(_ALL_STARTS // max(len(sensors), 1) // 5 * 5, FEWEST_STARTS), _MOST_STARTS)
    starts = {sensor: _starts(by_type[sensor.type], sensor, count) for sensor in sensors}
    trials = Trials(
        [start for own in starts.values() for _, some in own.values() for start in some]
    )
    proofs = []
    for done, sensor in enumerate(sensors, 1):
        for shape, (rows, some) in starts[sensor].items():
            proofs.append(_search(trials, sensor, shape, rows, some))
        progress(done / len(sensors))
    return Proofs(proofs, [each for each in sensors if not starts[each]], every[MOST_SENSORS:])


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
        scale = sigma or _CONSTANT * float(np.abs(levels).mean()) or 1.0
        yield Sensor(first.asset.type.name, name, sigma, scale, pace)


def _starts(
    assets: Sequence[Healthy], sensor: Sensor, count: int
) -> Mapping[Shape, tuple[int, list[Start]]]:
    """For each shape that the history has room for: its rows, and where it begins."""
    stretches = [(each, ticks) for each in assets for ticks in _stretches(each, sensor)]
    longest = max((len(ticks) for _, ticks in stretches), default=0)
    week = int(np.clip(SECONDS["week"] // sensor.pace, *_RAMP_ROWS))
    lengths: dict[Shape, int] = {"step": STEP_ROWS}
    if (ramp := min(week, longest // 2)) > STEP_ROWS:
        lengths["ramp"] = ramp
    found = {}
    for shape, rows in lengths.items():
        room = np.cumsum([0, *(max(len(ticks) - rows, 0) for _, ticks in stretches)])
        if room[-1] < count:
            continue
        starts = []
        for n in range(count):
            place = int((n + 0.5) * room[-1] / count)
            number = int(room.searchsorted(place, "right")) - 1
            (history, _, episodes), ticks = stretches[number]
            starts.append(Start(history, ticks[place - room[number] :], (-1) ** n, episodes))
        found[shape] = rows, starts
    return found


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


def _search(trials: Trials, sensor: Sensor, shape: Shape, rows: int, starts: list[Start]) -> Proof:
    profile, tried = np.ones(rows), dict[float, Tried]()
    if shape == "ramp":
        profile = np.arange(1, rows + 1) / rows

    def attempt(sigmas: float) -> Tried:
        if sigmas not in tried:
            added = profile * sigmas * sensor.scale
            catches = [(each, trials.run(each, sensor.name, each.sign * added)) for each in starts]
            tried[sigmas] = Tried(sigmas, catches)
        return tried[sigmas]

    directions: tuple[Direction, ...] = ("both", "up", "down")
    for direction in directions:
        if smallest := _smallest(attempt, direction, USUAL[shape]):
            return Proof(sensor, shape, rows, smallest, direction, tried)
    return Proof(sensor, shape, rows, None, "both", tried)


def _smallest(attempt: Callable[[float], Tried], way: Direction, first: float) -> Tried | None:
    """It climbs by about three times at once, as a huge fault may be out of the sensor's range."""
    missed, caught = -1, SIZES.index(first)
    while not attempt(SIZES[caught]).only(way).is_reliable:
        if caught == len(SIZES) - 1:
            return None
        missed, caught = caught, min(caught + 3, len(SIZES) - 1)
    while caught - missed > 1:
        middle = max((missed + caught) // 2, caught - 3)
        if attempt(SIZES[middle]).only(way).is_reliable:
            caught = middle
        else:
            missed = middle
    return attempt(SIZES[caught]).only(way)
