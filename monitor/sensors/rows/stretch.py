"""A stretch: consecutive rows, in each of which every automatic sensor of an asset reports once.

Most rows are quiet: no sensor fault, no alarm and no forecast turns on them. Each of an asset's
steps can say how many rows of a stretch are surely quiet, by arrays across the rows and sensors,
and then take those at once. The first row that may not be quiet goes the usual way, a reading at a
time, so every decision is still made in one place.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from monitor.modes.curve import Array
from monitor.sensors.channel import Channel
from monitor.sensors.rhythm import FIRST_READINGS, Rhythm

# A gap within this factor of the usual one is far from any that counts as silence.
_UNEVEN = 2.0


class Quiet(NamedTuple):
    """A step's answer. It has changed nothing yet."""

    rows: int
    take: Callable[[int], None]
    """Takes this many rows: at least one, and at most `rows`."""


NONE_QUIET = Quiet(0, lambda rows: None)


def before_first(remarkable: NDArray[np.bool_]) -> int:
    """How many rows come before the first that is marked.

    >>> before_first(np.array([False, False, True])), before_first(np.array([False]))
    (2, 1)
    """
    return int(remarkable.argmax()) if remarkable.any() else len(remarkable)


def quiet_for_channels(channels: Sequence[Channel], times: Array, values: Array) -> Quiet:
    """`values` has a column for each channel. They must all have reported at one time last."""
    sensors = [channel.diagnostics for channel in channels]
    last, interval = channels[0].rhythm.last, channels[0].rhythm.interval()
    for each in sensors:
        if each.rhythm.last != last or each.rhythm.count < FIRST_READINGS or each.value is None:
            return NONE_QUIET
    lows, highs = np.array([each.harmless() for each in sensors]).T
    harmless = ((lows < values) & (values < highs)).all(axis=1)
    patience = min(each.deadline() for each in sensors) - last
    gaps = np.diff(times, prepend=last)
    uneven = (gaps < interval / _UNEVEN) | (gaps > interval * _UNEVEN) | (gaps >= patience)
    rows = before_first(uneven | ~harmless)

    before = np.vstack([np.array([each.value for each in sensors], float), values[:-1]])
    repeats, places = values == before, np.arange(len(times))
    repeating = np.flatnonzero(repeats.any(axis=0) | [each.stuck.same > 0 for each in sensors])
    for n in repeating.tolist():
        stuck = sensors[n].stuck
        changed = np.maximum.accumulate(np.where(repeats[:, n], -1 - stuck.same, places))
        most = stuck.harmless_repeats(never_changes=bool(repeats[:, n].all()))
        rows = min(rows, before_first(places - changed > most))

    def take(count: int) -> None:
        stamps = times[:count].tolist()
        for n in repeating.tolist():
            each, same = sensors[n], repeats[:count, n]
            earlier, column = before[:count, n].tolist(), values[:count, n].tolist()
            for row in np.flatnonzero(same | np.append(each.stuck.same > 0, same[:-1])).tolist():
                each.pass_over(each.heard, earlier[row])
                each.stuck.read(stamps[row], column[row])
        for each, value in zip(sensors, values[count - 1].tolist(), strict=True):
            each.pass_over(stamps[-1], value)
        _extend([channel.rhythm for channel in channels], stamps, values[:count])

    return Quiet(rows, take)


def _extend(rhythms: list[Rhythm], times: list[float], values: Array) -> None:
    """Sensors that have always reported together have one rhythm, so one of them does the work."""
    places = list(range(len(rhythms)))
    while places:
        leader = rhythms[places[0]]
        alike = [n for n in places if rhythms[n].keeps_time_with(leader)]
        for time in times:
            leader.add(time, 0.0)
        for n in alike:
            rhythms[n].follow(leader, values[:, n])
        places = [n for n in places if n not in alike]
