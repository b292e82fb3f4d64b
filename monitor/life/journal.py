"""An asset's recent facts. A late one takes effect at its own time: the state is recomputed."""

from bisect import bisect_left, bisect_right
from collections.abc import Callable, Iterable
from operator import attrgetter
from typing import Any

from monitor.life.asset_type import AssetType
from monitor.life.parts import Origin, Part
from monitor.life.state import Fact, LifeState, advance, apply, begin
from monitor.life.work_log import LATE_WORK
from monitor.saved import NEVER, State
from monitor.stress.timeline import Timeline

# Kept however old they are: the measurements of one life, which a gauge pools into about fifty.
_FEWEST_FACTS = 48
# They are tidied this many at a time, so that it is seldom done.
_AT_ONCE = 16
# Beyond this, the older measurements are thinned. Facts are saved with the asset.
_MANY_FACTS = 96
# Beyond this the oldest go, whatever their age. It holds all that the work log can.
_MOST_FACTS = 3000
# A restart recomputes the facts since the mark, so this bounds its cost.
_FACTS_PER_MARK = 8
_FROM_PLANT_FILE = ["plant file"]
_BLOCKS = ("sensed", "pooled")
_WORK = ("replaced", "repaired", "found", "works")
_time = attrgetter("time")


class Journal:
    """The life at any time is `base`, advanced along the timeline and through the facts.

    `mark` is a saved point on that way, from which it is quicker to go on; a fact from before it
    discards it. Asking for the life changes nothing, so a query cannot alter any later result.
    """

    __slots__ = ("type", "origin", "timeline", "base", "facts", "mark", "marked", "folded", "_head")

    def __init__(self, asset_type: AssetType, origin: Origin) -> None:
        self.type = asset_type
        self.origin = origin
        self.timeline = Timeline(len(asset_type.columns))
        self.folded = False
        """Whether old facts have become a part of `base`, which is then no longer the beginning."""
        self.facts: list[Fact] = []
        self._head: LifeState | None = None
        self.begin_at(NEVER)

    def begin_at(self, time: float) -> None:
        """Follow the asset from this time, unless the plant file says when it was installed."""
        origin = self.origin
        time = time if origin.installed is None else origin.installed
        self.base = begin(self.type, time, origin)
        later = (
            Fact(installed, "replaced", None, _FROM_PLANT_FILE, [part])
            for part, installed in origin.part_installed.items()
            if installed > time
        )
        others = (f for f in self.facts if f.time >= time and f.data != _FROM_PLANT_FILE)
        self.facts = sorted([*later, *others], key=_time)
        self.rewind()

    def can_reach(self, time: float) -> bool:
        """Whether a fact from this time can be taken in."""
        return time >= self.base.time or not (self.folded or self.origin.installed is not None)

    def reaches(self, time: float) -> bool:
        """The same, and get ready for it: the earliest input shows when life began."""
        if time < self.base.time and self.can_reach(time):
            self.begin_at(time)
        return time >= self.base.time

    def life_at(self, time: float, provisional: Iterable[Fact] = ()) -> LifeState:
        life = self._last()
        if time < life.time:
            life = self._fold(self.base, self.facts[: bisect_right(self.facts, time, key=_time)])
        return advance(self.type, self.timeline, self._fold(life, provisional), time)

    def measurements(self, mode: str) -> list[Fact]:
        return [fact for fact in self.facts if fact.what == "sensed" and fact.mode == mode]

    def work_after(self, time: float, mode: str) -> list[Fact]:
        """What people have since done to a part, or found of it, which outweighs a reading."""
        later = self.facts[bisect_right(self.facts, time, key=_time) :]
        return [
            fact
            for fact in later
            if fact.what in _WORK and fact.mode in (None, mode) and mode in (fact.parts or [mode])
        ]

    def add(self, fact: Fact) -> None:
        facts = self.facts
        if fact.time < self.mark.time:
            self.rewind()
        place = bisect_right(facts, fact.time, key=_time)
        if place == len(facts) > self.marked and self._supersedes(fact, facts[-1]):
            facts[-1], self._head = fact, None
            return
        facts.insert(place, fact)
        if place < len(facts) - 1:
            self._head = None
        elif self._head is not None:
            self._head = apply(self.type, self.timeline, self._head, fact)
        if len(facts) - self.marked > _FACTS_PER_MARK:
            self._mark(facts[-1].time)
        if len(facts) > _FEWEST_FACTS and len(facts) % _AT_ONCE == 1:
            self._tidy(fact.time)

    def take_back(self, wrong: Callable[[Fact], bool]) -> None:
        """Go on as if these facts had never been."""
        kept = [fact for fact in self.facts if not wrong(fact)]
        if len(kept) < len(self.facts):
            if kept[: self.marked] != self.facts[: self.marked]:
                self.rewind()
            self.facts, self._head = kept, None

    def switch(self, time: float, running: bool | None) -> None:
        """Record a start or a stop; or, with None, take back the one at this time."""
        if running is None:
            self.timeline.unswitch(time)
        else:
            self.timeline.switch(time, running)
        self._changed(time)

    def set_factors(self, time: float, column: int, factors: list[float]) -> None:
        self.timeline.set(time, column, factors)
        self._changed(time)

    def drift(self, time: float, column: int, factors: list[float]) -> None:
        """As `set_factors`, for a stress that always applies, and so moves with every reading."""
        since, facts = time - self.type.review_every, self.facts
        # What has been worked out already must not change.
        if self.mark.time > since or (facts and facts[-1].time > since):
            since = max(self.mark.time, facts[-1].time) if facts else self.mark.time
        if not self.timeline.drift(time, column, factors, since):
            self.set_factors(time, column, factors)

    def rewind(self) -> None:
        """Work everything out again from the base."""
        self.mark, self.marked = self.base, 0
        self._head = None

    def _supersedes(self, fact: Fact, last: Fact) -> bool:
        """Of a dense run of hand measurements, only the last is needed as an inspection."""
        close = fact.time - last.time < self.type.life / 100
        return close and fact.what == last.what == "inspected" and fact.data == last.data != ()

    def _changed(self, time: float) -> None:
        if time < self.mark.time:
            self.rewind()
        elif self.facts and time < self.facts[-1].time:
            self._head = None
        if self.timeline.full:
            # Wear up to the mark is then exact, whatever merging does to the rows behind it.
            self._mark(self.timeline.rows[-1][0])
            self.timeline.compact()

    def _mark(self, time: float) -> None:
        self.mark = self._head = advance(self.type, self.timeline, self._last(), time)
        self.marked = len(self.facts)

    def _tidy(self, now: float) -> None:
        """Keep the facts few, and yet reach back as far as late work may come."""
        old = (
            0 if self.type.unit == "cycles" else bisect_left(self.facts, now - LATE_WORK, key=_time)
        )
        if min(old, len(self.facts) - _FEWEST_FACTS) >= _AT_ONCE or len(self.facts) > _MOST_FACTS:
            self._forget(_AT_ONCE)
        elif len(self.facts) > _MANY_FACTS:
            self._thin()

    def _forget(self, count: int) -> None:
        self._mark(self.facts[-1].time)
        self.base, self.folded = self._fold(self.base, self.facts[:count]), True
        del self.facts[:count]
        self.marked -= count
        # Blocks of readings look back from their end to their middle.
        middles = (fact.data[0] for fact in self.facts if fact.what in _BLOCKS)
        self.timeline.forget(min(self.base.time, min(middles, default=NEVER)))

    def _thin(self) -> None:
        """Drop every second one of the older measurements. The mark keeps what they said."""
        self._mark(self.facts[-1].time)
        kept: list[Fact] = []
        dropped_last: dict[Any, bool] = {}
        for fact in reversed(self.facts[:-_FEWEST_FACTS]):
            if fact.what in _BLOCKS or (fact.what == "inspected" and fact.data):
                series = fact.what, fact.mode or fact.data[0]
                dropped_last[series] = not dropped_last.get(series, True)
                if dropped_last[series]:
                    continue
            kept.append(fact)
        self.facts[:-_FEWEST_FACTS] = reversed(kept)
        self.marked = len(self.facts)

    def _last(self) -> LifeState:
        if self._head is None:
            self._head = self._fold(self.mark, self.facts[self.marked :])
        return self._head

    def _fold(self, life: LifeState, facts: Iterable[Fact]) -> LifeState:
        for fact in facts:
            life = apply(self.type, self.timeline, life, fact)
        return life

    def save(self) -> State:
        return {
            "origin": self.origin,
            "timeline": self.timeline.save(),
            "base": self.base,
            "facts": self.facts,
            "mark": None if self.mark is self.base else self.mark,
            "marked": self.marked,
            "folded": self.folded,
        }

    def load(self, state: State) -> None:
        self.timeline.load(state["timeline"])
        self.facts = [
            Fact(time, what, mode, data or (), parts)
            for time, what, mode, data, parts in state["facts"]
        ]
        self.base, self.folded = self._life(state["base"]), state["folded"]
        self.rewind()
        if state["mark"]:
            self.mark, self.marked = self._life(state["mark"]), state["marked"]

    def _life(self, saved: list[Any]) -> LifeState:
        life = LifeState(*saved)
        pairs = zip(self.type.modes, life.modes, strict=True)
        return life._replace(
            modes=[mode.model.load(state) for mode, state in pairs],
            parts=[Part.load(part) for part in life.parts],
        )
