"""LabVIEW's measurement files (.lvm), as a table with dates.

A file has segments. Each has a header, which gives its channels' units and the moment at which they
start, and then rows in which `X_Value` counts seconds. That column may also come before every
channel, or be empty, and then the header's `Delta_X` is the step.
"""

import re
from collections.abc import Iterable, Iterator
from datetime import datetime, timedelta
from typing import Any

from schemas.errors import InputError, quoted
from wearwatch.files.values.dates import iso_date

SIGNATURE = "LabVIEW Measurement"
_X = "X_Value"
# Longer than 30 years, it counts from LabVIEW's epoch, and not from the segment's start.
_ABSOLUTE = 1e9
_EPOCH = datetime.fromisoformat("1904-01-01T00:00:00Z")


def labview_lines(file: Iterable[str], shown: str) -> Iterator[tuple[int, list[Any]]]:
    """The headings, as line 0, and then the rows."""
    separator, special, count = "\t", False, 0
    facts: dict[str, list[str]] = {}
    headings: list[str] = []
    clocks: dict[int, _Clock] = {}
    for number, line in enumerate(file, 1):
        if number == 1:
            separator = "," if f"{SIGNATURE}," in line else "\t"
        row = line.rstrip("\r\n").split(separator)
        try:
            if row[0].startswith("***"):
                special = row[0].startswith("***Start_Special")
            elif special or not any(row):
                continue
            elif row[0] == _X:
                names = _headings(row, facts)
                if not headings:
                    yield 0, (headings := names)
                elif names != headings:
                    raise ValueError("the channels change here; save each set in its own file")
                places = [n for n, name in enumerate(row) if name == _X]
                clocks, count = {n: _Clock(facts, n + 1, clocks.get(n)) for n in places}, 0
            elif row[0][:1].isalpha():
                facts[row[0]] = row
            elif headings:
                row = (row + [""] * len(headings))[: len(headings)]
                for n, clock in clocks.items():
                    row[n] = clock.at(row[n], count) if row[n] or any(row[n + 1 : n + 2]) else ""
                count += 1
                yield number, row
        except (ValueError, OverflowError) as error:
            raise InputError(f"{shown}, line {number}: {error}") from None


def _fact(facts: dict[str, list[str]], key: str, column: int) -> str:
    """A channel's entry in the header; or else the first channel's."""
    row = facts.get(key, [])
    return next((cell for cell in (*row[column : column + 1], *row[1:]) if cell), "")


def _headings(row: list[str], facts: dict[str, list[str]]) -> list[str]:
    if (dimension := _fact(facts, "X_Dimension", 1)) not in ("", "Time"):
        raise ValueError(f"its X is {quoted(dimension)}; save the signals against time")
    units = facts.get("Y_Unit_Label", []) + [""] * len(row)
    return [
        "time" if name == _X else f"{name} [{unit}]" if unit else name
        for name, unit in zip(row, units, strict=False)
        if name
    ]


def _number(text: str) -> float:
    try:
        return float(text.replace(",", "."))
    except ValueError:
        raise ValueError(f"{quoted(text)} is not a number of seconds; correct it") from None


class _Clock:
    """The times of one channel in one segment."""

    def __init__(self, facts: dict[str, list[str]], column: int, before: "_Clock | None") -> None:
        clock = re.sub(r"(?<=[.,]\d{6})\d+", "", _fact(facts, "Time", column))
        start = iso_date(f"{_fact(facts, 'Date', column)} {clock}", "ymd")
        if start is None:
            raise ValueError("the header gives no Date and Time; save the file with its header")
        self.start = datetime.fromisoformat(start)
        self.first = _number(_fact(facts, "X0", column) or "0")
        self.step = _number(_fact(facts, "Delta_X", column) or "1")
        # Some writers move the start on with each segment, and others only X.
        self.zero: float = before.zero if before and before.start == self.start else self.first

    def at(self, cell: str, count: int) -> str:
        x = _number(cell) if cell else self.first + count * self.step
        start, since = (_EPOCH, x) if x - self.zero > _ABSOLUTE else (self.start, x - self.zero)
        return (start + timedelta(seconds=since)).isoformat()
