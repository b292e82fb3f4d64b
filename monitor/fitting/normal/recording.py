"""One asset's readings as they were recorded, for a quick look before any plant file exists."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from monitor.modes.curve import Array, Indices
from schemas.log import Row

_GOLDEN = (5**0.5 - 1) / 2


class Series(NamedTuple):
    times: Array
    values: Array

    def at(self, times: Array) -> Array:
        """The latest value at each of these times, or NaN if there was none yet."""
        latest = self.times.searchsorted(times, "right") - 1
        return np.where(latest >= 0, self.values[latest], np.nan)


@dataclass(frozen=True)
class Recording:
    asset: str
    series: Mapping[str, Series]
    events: Sequence[Row]
    watched: Sequence[str]
    """The sensors whose pace is that of the rows. The asset has at least one of them."""
    step: float
    """Seconds from one row to the next."""
    running: tuple[str, float] | None
    """The sensor that shows it running, and above what level."""

    @cached_property
    def times(self) -> Array:
        """Of its rows of running, nearly as the joint alarm would have them."""
        by_count = sorted((self.series[n].times for n in self.watched if n in self.series), key=len)
        times = by_count[len(by_count) // 2]
        slots = np.round((times - times[0]) / (self.step or 1.0))
        kept = np.diff(slots, prepend=-1) > 0
        if self.running and (signal := self.series.get(self.running[0])):
            kept &= signal.at(times) > self.running[1]
        return np.asarray(times[kept])

    def table(self, sensors: Sequence[str], times: Array) -> Array:
        """A column for each sensor, with its latest value at each of these times."""
        table = np.full((len(times), len(sensors)), np.nan)
        for n, name in enumerate(sensors):
            if name in self.series:
                table[:, n] = self.series[name].at(times)
        return table


def scattered(count: int, most: int) -> Indices:
    """At most so many places out of `count`, in order and evenly, but in step with no cycle.

    >>> scattered(3, 5).tolist(), scattered(100, 4).tolist()
    ([0, 1, 2], [0, 40, 55, 96])
    """
    if count <= most:
        return np.arange(count)
    slots = np.arange(most)
    return np.unique(((slots + slots * _GOLDEN % 1) * count / most).astype(int))
