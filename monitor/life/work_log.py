"""What people have entered for an asset: hand measurements and events, with their corrections."""

from bisect import bisect_left, bisect_right, insort
from collections.abc import Iterator, Sequence
from hashlib import blake2b
from operator import attrgetter
from typing import Any, Literal, NamedTuple

from monitor.life.events import parts_of
from monitor.saved import NEVER, SAME_TIME, State
from schemas.events import KEYS, kind_of

Category = Literal["reading", "switch", "work"]

# Seconds. Late work is promised 90 days; this is a whole quarter.
LATE_WORK = 92 * 86400.0
# Entries of each category that are kept however old they are.
_FEWEST = 64
# And at most, as they are saved with the asset. Starts and stops are no more than the timeline
# remembers. The others allow ten a day for the whole quarter.
_MOST: dict[Category, int] = {"reading": 1000, "work": 1000, "switch": _FEWEST}
_time = attrgetter("time")


class Entered(NamedTuple):
    """One hand measurement, with its `sensor`; or one event."""

    time: float
    sensor: str | None
    content: Any
    status: Literal["current", "corrected", "withdrawn"] = "current"
    correction: Sequence[Any] | None = None
    """When, who and why."""

    @property
    def category(self) -> Category:
        """Each category is kept apart, so that many stops never crowd out a replacement."""
        if self.sensor is not None:
            return "reading"
        return "switch" if kind_of(self.content).switches else "work"

    @property
    def subject(self) -> Any:
        """Two entries with one time and one subject are versions of each other."""
        if self.sensor is not None:
            return self.sensor
        return self.content["event"], parts_of(self.content), self.content.get("sensor")

    def says_the_same(self, other: "Entered") -> bool:
        """Whether two versions agree, apart from who sent them and their notes."""
        if self.sensor is not None:
            return bool(self.content == other.content)
        # The parts belong to the subject, whether they were listed or follow from the findings.
        keys = KEYS.keys() - {"modes"}
        return all(self.content.get(key) == other.content.get(key) for key in keys)


class WorkLog:
    """Entries in order of time. A wrong one stays, marked, beside the one that corrects it."""

    __slots__ = ("entries", "forgotten", "digests")

    def __init__(self) -> None:
        self.entries: list[Entered] = []
        self.forgotten: dict[Category, float] = {}
        """For each category, the time up to which entries have been dropped."""
        self.digests: list[list[Any]] = []
        """Format 1 knew events only by their time and a digest. These still tell a repeat."""

    def reaches(self, category: Category, time: float) -> bool:
        return time > self.forgotten.get(category, -NEVER)

    def at(self, time: float) -> list[Entered]:
        margin = max(SAME_TIME, abs(time) * 1e-13)
        first = bisect_left(self.entries, time - margin, key=_time)
        return self.entries[first : bisect_right(self.entries, time + margin, key=_time)]

    def versions(self, entry: Entered) -> list[Entered]:
        """What has been entered on the same subject for the same time."""
        return [
            e for e in self.at(entry.time) if e.time == entry.time and e.subject == entry.subject
        ]

    def current(self) -> Iterator[Entered]:
        return (entry for entry in self.entries if entry.status == "current")

    def last_reading(self, sensor: str) -> Entered | None:
        entries = reversed(self.entries)
        return next((e for e in entries if e.sensor == sensor and e.status == "current"), None)

    def known_from_format_1(self, time: float, event: dict[str, Any]) -> bool:
        if not self.digests or "modes" in event:
            return False
        found = sorted(event.get("found", {}).items())
        content = repr([found, *map(event.get, ("event", "failed", "fatal", "sensor"))])
        return [time, blake2b(content.encode(), digest_size=6).hexdigest()] in self.digests

    def add(self, entry: Entered) -> None:
        insort(self.entries, entry, key=_time)

    def mark(self, entry: Entered, status: Any, correction: Sequence[Any]) -> None:
        place = next(n for n, each in enumerate(self.entries) if each is entry)
        self.entries[place] = entry._replace(status=status, correction=correction)

    def trim(self, before: float) -> list[Entered]:
        """Drop, and return, entries that are too many, or are old and need not be kept."""
        dropped: list[Entered] = []
        # Looking only now and then keeps the cost for each entry small.
        if len(self.entries) <= _FEWEST or len(self.entries) % 8:
            return dropped
        for category, most in _MOST.items():
            times = [entry.time for entry in self.entries if entry.category == category]
            count = max(min(bisect_left(times, before), len(times) - _FEWEST), len(times) - most)
            if count > 0:
                self.forgotten[category] = times[count - 1]
        kept: list[Entered] = []
        for entry in self.entries:
            (kept if self.reaches(entry.category, entry.time) else dropped).append(entry)
        self.entries = kept
        return dropped

    def save(self) -> State:
        return {"entries": self.entries, "forgotten": self.forgotten, "digests": self.digests}

    def load(self, state: State) -> None:
        self.entries = [Entered(*entry) for entry in state["entries"]]
        self.forgotten, self.digests = state["forgotten"], state["digests"]
