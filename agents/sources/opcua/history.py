"""Reading what changed during a gap (Part 11, "ReadRawModifiedDetails")."""

from collections.abc import AsyncIterator
from datetime import UTC, datetime
from typing import Any, NamedTuple

from asyncua import ua
from asyncua.ua import uaerrors
from asyncua.ua.status_codes import StatusCodes

from agents.sources.opcua.nodes import Node, stamp_of
from agents.sources.opcua.session import Session

# Values to aim for in one window. A window is held in memory, so that all its nodes' values and
# events can be applied in order of time. A judgement.
_PER_WINDOW = 100_000
# Seconds. A window is no shorter, however many nodes there are.
_SHORTEST_WINDOW = 10.0
# Values and pages of one window, beyond which the rest of it is given up. They bound memory, and
# end a server's endless paging.
_MOST_PER_WINDOW = 1_000_000
_MOST_PAGES = 100_000


class Window(NamedTuple):
    end: float
    values: list[tuple[float, Node, Any]]
    """In order of time."""


async def windows(
    session: Session, nodes: list[Node], start: float, end: float, interval: float
) -> AsyncIterator[Window]:
    """The nodes' history from `start` to `end`. Raises UaStatusCodeError if the server has none."""
    size = await session.limit("MaxNodesPerHistoryReadData")
    while nodes and start < end:
        stop = min(end, start + max(_SHORTEST_WINDOW, _PER_WINDOW * interval / len(nodes)))
        reader = _Reader(session, start, stop)
        for first in range(0, len(nodes), size):
            await reader.read(nodes[first : first + size])
        yield Window(stop, sorted(reader.values, key=lambda value: value[0]))
        nodes, start = [node for node in nodes if node not in reader.without_history], stop


class _Reader:
    """Reads one window."""

    def __init__(self, session: Session, start: float, stop: float) -> None:
        self._session, self._pages = session, 0
        self._details = ua.ReadRawModifiedDetails(
            IsReadModified=False,
            StartTime=datetime.fromtimestamp(start, UTC),
            EndTime=datetime.fromtimestamp(stop, UTC),
            NumValuesPerNode=0,  # The server chooses the size of a page.
            ReturnBounds=False,
        )
        self.values: list[tuple[float, Node, Any]] = []
        self.without_history: set[Node] = set()

    async def read(self, nodes: list[Node]) -> None:
        points: dict[Node, bytes | None] = dict.fromkeys(nodes)
        crowded_out = []
        while points:
            self._pages += 1
            release = len(self.values) > _MOST_PER_WINDOW or self._pages > _MOST_PAGES
            request = ua.HistoryReadParameters(
                self._details,
                ua.TimestampsToReturn.Source,
                release,
                [ua.HistoryReadValueId(n.id, ContinuationPoint=p) for n, p in points.items()],
            )
            try:
                results = (await self._session.call("HistoryRead", request)).Results
            except uaerrors.BadTooManyOperations:
                if len(nodes) == 1 or any(points.values()):
                    raise
                # Not every server states its limit.
                await self.read(nodes[: len(nodes) // 2])
                await self.read(nodes[len(nodes) // 2 :])
                return
            if release:
                return
            asked, points = list(points), {}
            for node, result in zip(asked, results, strict=True):
                if result.StatusCode.value == StatusCodes.BadNoContinuationPoints:
                    crowded_out.append(node)
                elif result.StatusCode.is_bad():
                    self.without_history.add(node)
                else:
                    found = getattr(result.HistoryData, "DataValues", None) or []
                    self.values += [(t, node, data) for data in found if (t := stamp_of(data))]
                    if result.ContinuationPoint:
                        points[node] = result.ContinuationPoint
        # A server can page through only a few nodes at once.
        for node in crowded_out if len(nodes) > 1 else []:
            await self.read([node])
