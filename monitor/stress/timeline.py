"""The record of when an asset ran, and under which acceleration factors.

Wear is the integral of a pace over running time. The record is a step function, so that is a sum:

    wear = Σ over rows of  length * share of it running * pace(factors)

The past is kept so that a late event can take effect at its own time. To bound the memory, old
neighbouring rows are merged. For two rows with running times a and b, and factors x and y:

    share running = (a + b) / their whole length
    factor        = (a x + b y) / (a + b)

This keeps the running time and the integral of each factor. It loses the detail within the merged
row, so wear recomputed there is approximate, as is a product of two factors. The pairs merged
first are those with the least difference * length / age. A factor that changes at every reading is
merged as it comes, over at most the time between two reviews. The method is Wearwatch's own.
"""

from bisect import bisect_left, bisect_right, insort
from collections.abc import Iterator
from operator import itemgetter

from monitor.saved import NEVER, Saved

# These are judgements. The rows are saved with every asset, so they must be few.
_MOST_ROWS = 64
# The newest rows are never merged, since late events most often fall there.
_EXACT_ROWS = 8
# About a third of the rows, so that the sorting is done once in 20 changes and not at each.
_MERGED_AT_ONCE = 20
# Added to every difference, so that equal rows are still ranked by their length and age.
_LEAST_DIFFERENCE = 0.01
# Factors within this ratio are merged as they come. Noise of a few degrees stays within it.
_ALIKE = 2.0
_start = itemgetter(0)


class Timeline(Saved):
    """Rows of `[start, share of the time running, factor, factor, ...]`, each until the next.

    `switches` holds the times of known starts and stops. Below, the asset stops at 10, starts at
    15, and wears twice as fast from 17.

    >>> timeline = Timeline(1)
    >>> timeline.switch(10, False), timeline.switch(15, True), timeline.set(17, 0, [2.0])
    (None, None, None)
    >>> list(timeline.spans(0, 20))
    [(10.0, [1.0]), (2.0, [1.0]), (3.0, [2.0])]
    """

    kept = ("rows", "switches")
    __slots__ = (*kept, "_places")

    def __init__(self, columns: int) -> None:
        self.rows = [[-NEVER, 1.0, *[1.0] * columns]]
        self.switches: list[float] = []
        self._places = tuple(range(2, 2 + columns))
        """Where a row has its factors."""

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
            if row[1] < 0.5:  # A merged row counts as stopped if it mostly was.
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

    def unswitch(self, time: float) -> None:
        """The start or stop at this time did not happen: what came before it went on."""
        before = self.rows[self._split(time) - 1]
        self.switch(time, before[1] >= 0.5)
        self.switches = [each for each in self.switches if each != time]

    def knows_switches_after(self, time: float) -> bool:
        """If not, it cannot tell how long a start or stop at this time lasted."""
        return len(self.switches) < _MOST_ROWS or time >= self.switches[0]

    def factors_before(self, time: float) -> list[float]:
        return self.rows[max(bisect_left(self.rows, time, key=_start) - 1, 0)][2:]

    def factors_from(self, time: float) -> Iterator[tuple[float, list[float]]]:
        """The factors at this time and at each later change, with the time that they begin."""
        return ((max(row[0], time), row[2:]) for row in self.rows[self._index(time) :])

    def set(self, time: float, column: int, factors: list[float]) -> None:
        """These factors apply from this time on."""
        for row in self.rows[self._split(time) :]:
            row[2 + column : 2 + column + len(factors)] = factors

    def drift(self, time: float, column: int, factors: list[float], since: float) -> bool:
        """As `set`, for factors that change at every reading, if that needs no new row.

        The present row is merged into the one before, if that began no earlier than `since`, and
        the two are alike.
        """
        rows = self.rows
        if len(rows) < 3 or (pooled := rows[-2])[0] < since or time < (present := rows[-1])[0]:
            return False
        if not pooled[1] == present[1] == 1.0:
            return False
        for n in self._places:
            if not pooled[n] / _ALIKE < present[n] < pooled[n] * _ALIKE:
                return False
        share = (time - present[0]) / (time - pooled[0])
        for n in self._places:
            pooled[n] += share * (present[n] - pooled[n])
        present[0] = time
        present[2 + column : 2 + column + len(factors)] = factors
        return True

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

    def running_time(self, start: float, end: float) -> float:
        return sum(running for running, _ in self.spans(start, end))

    def forget(self, time: float) -> None:
        """Drop what ended before this time."""
        del self.rows[: self._index(time)]
        self.rows[0][0] = -NEVER
        del self.switches[: bisect_left(self.switches, time)]

    def compact(self) -> None:
        """Merge the pairs of rows that cost least. No row is in two pairs."""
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
        """The detail lost by merging row n with the next. Older detail counts for less."""
        first, second, after = self.rows[n : n + 3]
        difference = _LEAST_DIFFERENCE + abs(first[1] - second[1])
        for x, y in zip(first[2:], second[2:], strict=True):
            difference += abs(x - y) / (x + y)
        return difference * (after[0] - first[0]) / (self.rows[-1][0] - after[0])

    def _index(self, time: float) -> int:
        return bisect_right(self.rows, time, key=_start) - 1

    def _split(self, time: float) -> int:
        """The index of the row that begins at this time, which is inserted if there is none."""
        n = self._index(time)
        if self.rows[n][0] == time:
            return n
        self.rows.insert(n + 1, [time, *self.rows[n][1:]])
        return n + 1
