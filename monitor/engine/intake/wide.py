"""A row of several sensors, which the intake can check as one thing."""

from collections.abc import Sequence
from dataclasses import dataclass
from operator import itemgetter
from typing import Any

from schemas.payloads import Plain


@dataclass(slots=True)
class Wide:
    """It has nothing optional, and stands for one `Plain` for each of its values."""

    asset: str
    time: str | int | float
    values: dict[str, int | float]

    def readings(self) -> list[Plain]:
        return [Plain(self.asset, name, self.time, value) for name, value in self.values.items()]


def count_of(items: Sequence[tuple[int, Any]]) -> int:
    """How many readings and events there are in some numbered items."""
    if Wide not in map(type, map(itemgetter(1), items)):
        return len(items)
    return sum(len(item.values) if item.__class__ is Wide else 1 for _, item in items)
