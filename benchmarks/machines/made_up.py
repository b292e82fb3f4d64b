"""Made-up faults for the gas turbine, which has none of its own.

Each is added to one sensor, upward and downward by turns. Its size is in raw σ: the standard
deviation of that sensor's readings in the baseline. A copy of the history has several, so far
apart that one is forgotten before the next.

Only a new alert catches one. Where the history is in alarm anyway, that alert must also name the
sensor, and the history's own alarm must not.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from benchmarks.machines.data import Machine, Table
from benchmarks.machines.scoring import Alarm, Heard, overlap


class Shape(NamedTuple):
    name: str
    size: float
    rows: int
    ramp: bool
    firsts: tuple[int, ...]
    """Each copy's first start."""
    apart: int


class Copy(NamedTuple):
    sensor: str
    spans: list[range]
    later: Table


class Catch(NamedTuple):
    sensor: str
    span: range
    alarm: Alarm | None


STEPS = Shape("steps of 3 σ for 48 rows", 3.0, 48, False, (100, 450), 700)
WEEKS = Shape("ramps to 1 σ in a week", 1.0, 7 * 24, True, (100, 450), 700)
SEASON = Shape("ramps to 1 σ in 90 days", 1.0, 90 * 24, True, (3000,), 8760)
SHAPES = {
    "turbine-2011": [STEPS, WEEKS],
    "turbine-2012": [STEPS, WEEKS],
    "turbine-months": [STEPS],
    "turbine-year": [SEASON],
}


def copies(machine: Machine, shape: Shape) -> Iterator[Copy]:
    count, profile = len(machine.later), np.ones(shape.rows)
    if shape.ramp:
        profile = np.arange(1, shape.rows + 1) / shape.rows
    for sensor in machine.sensors:
        sigma = np.nanstd(machine.baseline.of([sensor]))
        for first in shape.firsts:
            starts, added = range(first, count - shape.rows, shape.apart), np.zeros(count)
            for n, start in enumerate(starts):
                added[start : start + shape.rows] = (-1) ** n * shape.size * sigma * profile
            spans = [range(start, start + shape.rows) for start in starts]
            yield Copy(sensor, spans, machine.later.plus(sensor, added))


def catches(copy: Copy, heard: Heard, healthy: Heard) -> Iterator[Catch]:
    for span in copy.spans:
        anyway = {each.sensor for each in healthy.alarms if overlap(each.rows, span)}
        new = [each for each in heard.alarms if each.rows.start in span]
        if anyway:
            new = [each for each in new if each.sensor == copy.sensor not in anyway]
        yield Catch(copy.sensor, span, next(iter(new), None))


def in_words(found: list[Catch]) -> str:
    caught = [each for each in found if each.alarm]
    text = f"{len(caught)} of {len(found)} caught ({len(caught) / len(found):.0%})"
    if caught:
        blamed = sum(each.alarm.sensor == each.sensor for each in caught)
        after = np.median([each.alarm.rows.start - each.span.start for each in caught])
        text += f", {blamed} blamed rightly, after a median of {after:.0f} rows"
    sensors = dict.fromkeys(each.sensor for each in found)
    counts = (f"{name} {sum(each.sensor == name for each in caught)}" for name in sensors)
    return f"{text}; of {len(found) // len(sensors)} each: {', '.join(counts)}"
