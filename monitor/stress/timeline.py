"""The wear clock's record: when an asset ran, and under what factors."""

from bisect import bisect_left, bisect_right, insort
from collections.abc import Iterator
from operator import itemgetter

from monitor.saved import NEVER, Saved

_MOST_ROWS = 64
_EXACT_ROWS = 8
_MERGED_AT_ONCE = 20
_start = itemgetter(0)


class Timeline(Saved):
    """Rows of `[start, share of the time running, factor, factor, ...]`, each until the next.

    It lets late news take effect at its own time. To stay bounded it merges old rows, those
    first that differ least, in a way that keeps the running time and each factor's integral.

    >>> timeline = Timeline(1)
    >>> timeline.switch(10, False), timeline.switch(15, True), timeline.set(17, 0, [2.0])
    (None, None, None)
    >>> list(timeline.spans(0, 20))
    [(10.0, [1.0]), (2.0, [1.0]), (3.0, [2.0])]
    """

    kept = ("rows", "switches")
    __slots__ = kept

    def __init__(self, columns: int) -> None:
        self.rows = [[-NEVER, 1.0, *[1.0] * columns]]
        self.switches: list[float] = []

    @property
    def running(self) -> bool:
        return self.rows[-1][1] > 0

    @property
    def factors(self) -> list[float]:
        return self.rows[-1][2:]

    @property
    def full(self) -> bool:
        return len(self.rows) > _MOST_ROWS

    def running_since(self, time: float) -> float:
        """When the run that includes this time began; NEVER if the asset was stopped."""
        since = NEVER
        for row in self.rows[self._index(time) :: -1]:
            if row[1] < 0.5:
                break
            since = row[0]
        return since

    def switch(self, time: float, running: bool) -> None:
        """The asset started or stopped, and stayed so until the next known switch."""
        later = bisect_right(self.switches, time)
        until = self.switches[later] if later < len(self.switches) else NEVER
        if time not in self.switches:
            insort(self.switches, time)
            del self.switches[:-_MOST_ROWS]
        first = self._split(time)
        last = self._split(until) if until < NEVER else len(self.rows)
        for row in self.rows[first:last]:
            row[1] = float(running)

    def set(self, time: float, column: int, factors: list[float]) -> None:
        """These factors apply from this time on."""
        for row in self.rows[self._split(time) :]:
            row[2 + column : 2 + column + len(factors)] = factors

    def spans(self, start: float, end: float) -> Iterator[tuple[float, list[float]]]:
        """Each stretch of running between two times: its length and its factors."""
        rows = self.rows
        for n in range(self._index(start), len(rows)):
            until = min(rows[n + 1][0], end) if n + 1 < len(rows) else end
            if until > start and rows[n][1] > 0:
                yield (until - start) * rows[n][1], rows[n][2:]
            if until >= end:
                return
            start = until

    def forget(self, time: float) -> None:
        """Drop what ended before this time."""
        del self.rows[: self._index(time)]
        self.rows[0][0] = -NEVER
        del self.switches[: bisect_left(self.switches, time)]

    def compact(self) -> None:
        rows = self.rows
        pairs = sorted(range(1, len(rows) - _EXACT_ROWS), key=self._cost)
        chosen: set[int] = set()
        for n in pairs:
            if len(chosen) < _MERGED_AT_ONCE and not {n - 1, n + 1} & chosen:
                chosen.add(n)
        for n in sorted(chosen, reverse=True):
            first, second, after = rows[n : n + 3]
            a, b = (second[0] - first[0]) * first[1], (after[0] - second[0]) * second[1]
            if a + b > 0:
                both = zip(first[2:], second[2:], strict=True)
                first[1:] = (
                    (a + b) / (after[0] - first[0]),
                    *((a * x + b * y) / (a + b) for x, y in both),
                )
            del rows[n + 1]

    def _cost(self, n: int) -> float:
        """How much merging row n with the next would blur, for their age."""
        first, second, after = self.rows[n : n + 3]
        difference = 0.01 + abs(first[1] - second[1])
        for x, y in zip(first[2:], second[2:], strict=True):
            difference += abs(x - y) / (x + y)
        return difference * (after[0] - first[0]) / (self.rows[-1][0] - after[0])

    def _index(self, time: float) -> int:
        return bisect_right(self.rows, time, key=_start) - 1

    def _split(self, time: float) -> int:
        """The index of a row that begins at this time."""
        n = self._index(time)
        if self.rows[n][0] == time:
            return n
        self.rows.insert(n + 1, [time, *self.rows[n][1:]])
        return n + 1
