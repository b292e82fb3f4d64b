"""The topic through which workers share their time. The broker stamps each of its messages."""

from collections.abc import Awaitable, Callable
from contextlib import suppress
from typing import Any

from agents.clock import TimeMark, clock, uptime
from agents.storage import records
from agents.storage.kafka import clients
from agents.storage.kafka.cluster import Cluster

# The keys, which are part of the stored format. A probe is from a worker that is starting.
_MARK, _PROBE = b"mark", b"probe"


class TimeMarks:
    def __init__(self, cluster: Cluster, add: Callable[[bytes, bytes], Awaitable[Any]]) -> None:
        self.cluster, self._add = cluster, add
        self._broker_ahead: float | None = None
        """Of this machine's uptime."""

    def stamp(self) -> int:
        """For a message, in milliseconds. A broker deletes or refuses messages by their stamps."""
        ahead = self._broker_ahead
        return round(1000 * (clock.now() if ahead is None else uptime() + ahead))

    async def last(self) -> tuple[TimeMark | None, float | None]:
        """Workers that start together, with no mark to go by, all take the first probe's time."""
        probe = await self._write(_PROBE, clock.mark())
        found: tuple[TimeMark, int] | None = None
        async for message in clients.messages(self.cluster, "clock", 0, 0, probe.offset + 1):
            if message.key == _MARK or (message.key == _PROBE and found is None):
                with suppress(ValueError, TypeError, KeyError):
                    steady, date, vouched_for = records.decode(message.value)["state"]
                    mark = TimeMark(float(steady), float(date), bool(vouched_for))
                    found = mark, message.timestamp
        return (found[0], (self.stamp() - found[1]) / 1000) if found else (None, None)

    async def mark(self, mark: TimeMark) -> None:
        await self._write(_MARK, mark)

    async def _write(self, key: bytes, mark: TimeMark) -> Any:
        written = await self._add(key, records.encode(state=mark))
        self._broker_ahead = written.timestamp / 1000 - uptime()
        return written
