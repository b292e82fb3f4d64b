"""A node of the map, and the time that each of its values is given."""

from datetime import UTC, datetime
from typing import Any

from asyncua import ua

from agents.sources.mapping import Item, Match, from_float32
from schemas.sources import Rule

# Seconds by which a source timestamp may trail and still be taken for the present. A judgement:
# it covers a gateway's polling, and clocks that are roughly set.
LAG = 60.0
# Seconds between values that would otherwise share a time.
_MOMENT = 0.001
# A null timestamp is in 1601, a clock that was never set in 1970, and "no end" in 9999.
_YEARS = range(1971, 9999)
# The half of a status code that is its meaning. The other half is flags.
CODE_BITS = 0xFFFF0000


def unix_time(moment: datetime | None) -> float | None:
    """None for a timestamp that says nothing."""
    if moment is None or moment.year not in _YEARS:
        return None
    return moment.replace(tzinfo=moment.tzinfo or UTC).timestamp()


def stamp_of(data: Any) -> float | None:
    return unix_time(data.SourceTimestamp) or unix_time(data.ServerTimestamp)


class Node:
    """Turns one node's values into items, each once and in order of time."""

    def __init__(self, rule: Rule, newest: float) -> None:
        self.match, self.tag = Match(rule, {}), rule.tag
        self.id: Any = None
        """Its NodeId, once the server has accepted it."""
        self.newest = newest
        """The stamp of its newest value, as the server gave it. History up to here is known."""
        self.awaits_first = True
        """A new subscription first sends the present value, however long ago that was set."""
        self._given = self._recalled = self._recalled_at = 0.0

    def recall(self, data: Any, stamp: float, now: float) -> Item | None:
        """A value from the server's history. `now` is the server's time."""
        self.newest = self._recalled = stamp
        self._recalled_at = now
        self._given = max(self._given, stamp)
        return self.match.item(stamp, _value(data), quality=_fault(data), historical=True)

    def take(self, data: Any, now: float, since: float | None, horizon: float) -> Item | None:
        """A value from the subscription.

        `now` is the server's time, `since` when it was last heard, and `horizon` the latest time
        that is not yet rejected as the future.
        """
        stamp, first = stamp_of(data), self.awaits_first
        recalled = stamp and (stamp < self._recalled if first else stamp <= self._recalled)
        # A backlog may come in several messages, of which only the first preceded the history.
        recent = now - (self._recalled if first else self._recalled_at) < LAG
        if recalled and recent and _fault(data) is None:
            return None  # History has just given it.
        self._recalled, self.awaits_first = 0.0, False
        time = self._first_time(stamp, now, since) if first else self._time(data, now)
        # To reject a value from a clock that is ahead would leave the last one standing.
        time = self._given = max(time if time <= horizon else now, self._given + _MOMENT)
        if stamp:
            # By such a clock, history would give old values as new. So none is asked for.
            self.newest = max(self.newest, stamp) if stamp <= horizon else 0.0
        return self.match.item(time, _value(data), quality=_fault(data), is_change=not first)

    def _first_time(self, stamp: float | None, now: float, since: float | None) -> float:
        """A value that was set long ago is a reading of the present, and must not age the asset."""
        if stamp is None or stamp <= self.newest:
            return now
        changed_in_gap = self.match.is_flag and since is not None and stamp > since
        return stamp if changed_in_gap or stamp > now - LAG else now

    def _time(self, data: Any, now: float) -> float:
        """The first of its stamps that is not from well before the last value."""
        stamps = map(unix_time, (data.SourceTimestamp, data.ServerTimestamp))
        # A change of status may come with the stamp of the value before it.
        return next((s for s in stamps if s and s > self._given - LAG and s != self.newest), now)


def _fault(data: Any) -> str | None:
    status = data.StatusCode
    if status is None or status.is_good():
        return None
    return str(ua.StatusCode(status.value & CODE_BITS).name)


def _value(data: Any) -> Any:
    value = data.Value.Value
    if isinstance(value, float) and data.Value.VariantType == ua.VariantType.Float:
        return from_float32(value)
    return value if isinstance(value, int | float | str | None) else str(value)[:100]
