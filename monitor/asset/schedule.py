"""An asset's own time, and what falls due in it."""

from monitor.asset.reviewer import Reviewer
from monitor.saved import NEVER, Saved

# A long gap in the input is crossed in at most about this many reviews, to bound its cost.
_MOST_REVIEWS_IN_A_GAP = 64
# Seconds. Time must move between two reviews, or a due time could be met for ever.
_SOONEST = 1e-3


class Schedule(Saved):
    """Moves an asset's time, and runs its two kinds of check when they fall due.

    A *review* makes a forecast and applies the policy. A *watch* looks for sensors that have
    fallen silent. Each returns when it is next wanted, so most readings need neither.

    An asset's time is that of its input, which may be months ago. `clock` is real time, as the
    input log gives it. It matters only while no input comes: then the asset's time goes on from
    `latest` by the real time since that input `arrived`.
    """

    kept = ("latest", "arrived", "now", "watch_due", "review_due", "due")
    __slots__ = ("_reviewer", "_in_cycles", *kept)

    def __init__(self, reviewer: Reviewer, *, in_cycles: bool) -> None:
        self._reviewer, self._in_cycles = reviewer, in_cycles
        self.latest = -NEVER
        """The time of the latest input."""
        self.now = -NEVER
        """How far checks have been made. It passes `latest` while no input comes."""
        self.arrived = 0.0
        self.watch_due = self.review_due = self.due = NEVER

    def present(self, clock: float) -> float:
        """The asset's time at a real time. Cycles do not pass by themselves."""
        return self.latest if self._in_cycles else self.latest + (clock - self.arrived)

    def heard_at(self, time: float, clock: float) -> float:
        """When a sensor counts as heard: at its stamp, or at present if it lags the others."""
        return time if time >= self.latest else self.present(clock)

    def move_to(self, time: float, clock: float) -> bool:
        """Go on to the time of new input. Returns whether the last review no longer holds."""
        if time <= self.latest:
            return False
        stale = time < self.now or self.latest == -NEVER
        if self.due < time:
            self.catch_up(time)
        self.latest = self.now = time
        self.arrived = clock
        return stale

    def hold_to(self, time: float, clock: float) -> None:
        """Go on to the time of a held sample. It is no news of how the sender's clock runs."""
        if time > self.latest:
            if self.due < time:
                self.catch_up(time)
            self.arrived = min(self.arrived + time - self.latest, clock)
            self.latest, self.now = time, max(self.now, time)

    def go_back(self, time: float, clock: float) -> None:
        """The latest input had a wrong stamp, and this is the latest without it."""
        self.latest = self.now = time
        self.arrived = clock

    def catch_up(self, until: float) -> None:
        """Make the checks that fall due before a time, each at its own time."""
        shortest = (until - self.now) / _MOST_REVIEWS_IN_A_GAP
        while self.due < until:
            self.now = max(self.due, self.now)
            self.check(watch=False, review=False, shortest=shortest)

    def check(self, *, watch: bool, review: bool, shortest: float = 0.0) -> None:
        """Make the checks that are due now, and those asked for."""
        now = self.now
        if review or now >= self.review_due:
            wait, sensors_back = self._reviewer.review(now, shortest, news=review)
            watch |= sensors_back
            self.review_due = now + max(wait, _SOONEST, now * 1e-14) if wait < NEVER else NEVER
        if watch or now >= self.watch_due:
            self.watch_due = self._reviewer.watch(now)
        self.due = min(self.watch_due, self.review_due)

    def watch_soon(self) -> None:
        """Have a watch made at the next check, as a sensor's fault or deadline has changed."""
        self.watch_by(self.now)

    def watch_by(self, time: float) -> None:
        """Have a watch made no later than this."""
        self.watch_due = min(self.watch_due, time)
        self.due = min(self.due, self.watch_due)
