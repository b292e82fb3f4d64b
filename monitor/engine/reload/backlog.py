"""The assets that wait their turn after a change of the plant, so that a large one has no pause.

A waiting asset rests: ticks pass it by. Its turn comes with its next row, or with a tick, each of
which takes a fixed number. To bring it up to date depends on its saved state and the plant alone,
so a restart may do that early, and gives the same results as long as the asset rests as long.
"""

from collections.abc import Container, Iterable
from itertools import islice

from monitor.saved import State

AT_ONCE = 250
"""Assets that are brought up to date with a tick. They take about a quarter of a second."""


class Backlog:
    def __init__(self) -> None:
        self.resting: dict[str, None] = {}
        """In the order of their turns."""
        self.layouts: dict[str, State] = {}
        """Of those whose state is still that of the earlier plant."""

    def call(self, names: Iterable[str], *, tick: bool) -> list[str]:
        """Those whose turn it is, now that these have input."""
        called = sorted(self.resting.keys() & set(names))
        called += islice(self.resting, AT_ONCE * tick)
        for name in called:
            self.resting.pop(name, None)
        return called

    def besides(self, others: Container[str]) -> Container[str]:
        return _Either(self.resting, others)


class _Either:
    def __init__(self, first: Container[str], second: Container[str]) -> None:
        self.first, self.second = first, second

    def __contains__(self, name: object) -> bool:
        return name in self.first or name in self.second
