"""The wait for a mode's first readings: at going live, after a new fit, or after a repair.

Until they come, its forecast goes by age alone. That would order most parts of a fleet in mid-life,
which their sensors would show to be sound a day later. So no order is given meanwhile. The wait is
bounded, as the sensors may never report.
"""

from monitor.life.journal import Journal
from monitor.modes.base import Condition, Watching
from monitor.saved import NEVER, Saved

# So that a part whose first readings show wear is ordered within a small share of the wait.
_REVIEWS_IN_A_WAIT = 16


class FirstReadings(Saved):
    kept = ("awaited_from",)
    __slots__ = (*kept, "_journal", "_longest")

    def __init__(self, journal: Journal, watching: Watching) -> None:
        self._journal = journal
        self._longest = min(watching.block, journal.type.interval or NEVER)
        self.awaited_from: float | None = None

    def begin(self, time: float) -> None:
        """The asset's first reading has come. The time before it was no wait."""
        self.awaited_from = time

    def follow(self, condition: Condition, now: float) -> float | None:
        """While they are awaited, the time until the next review. Otherwise None."""
        if not condition.unread:
            self.awaited_from = None
            return None
        if self.awaited_from is None:
            self.awaited_from = now
        if self._journal.timeline.running_time(self.awaited_from, now) >= self._longest:
            return None
        return self._longest / _REVIEWS_IN_A_WAIT
