"""A history's stops. Nothing wears in them, so a model is fitted to running time."""

from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray

from monitor.modes.curve import Array
from wearwatch import remarks
from wearwatch.files.formats.sources import Source
from wearwatch.files.histories.records import Record


class Uptime:
    """One asset's running time, from its `stopped` and `started` events.

    >>> events = {8: "stopped", 24: "started", 32: "stopped"}
    >>> uptime = Uptime(Record.of_event(0, "a", t, {"event": e}) for t, e in events.items())
    >>> uptime.running(np.array([4, 12, 30, 40])).tolist()
    [4.0, 8.0, 14.0, 16.0]
    """

    def __init__(self, events: Iterable[Record]) -> None:
        switches: list[float] = []
        for event in sorted(events, key=lambda each: each.time):
            if event.kind.leaves == ("running" if len(switches) % 2 else "stopped"):
                switches.append(event.time)
        self._switches = np.array(switches, float)
        stopped = np.diff(self._switches, prepend=0) * (np.arange(len(switches)) % 2)
        self._lost = np.append(0.0, np.cumsum(stopped))

    def running(self, times: Array) -> Array:
        """The times on a clock that pauses during stops."""
        passed = np.searchsorted(self._switches, times, "right")
        held = np.where(passed % 2, np.append(0.0, self._switches)[passed], times)
        return np.asarray(held - self._lost[passed])

    def between(self, start: float, end: float) -> float:
        return float(np.diff(self.running(np.array([start, end])))[0])

    def usable(self, times: Array, path: Source, asset: str) -> NDArray[np.bool_]:
        """Which readings to keep. One in a stop is an inspection; several are an idle sensor's."""
        passed = np.searchsorted(self._switches, times, "right")
        inside = (passed % 2 == 1) & ~np.isin(times, self._switches)
        at_rest = inside & (np.bincount(passed, inside)[passed] > 1)
        if count := at_rest.sum():
            remarks.warn("%s: left out %d readings taken while %s was stopped.", path, count, asset)
        return np.asarray(~at_rest)
