"""The times in a table's rows: dates, Unix time, or time since installation."""

from collections.abc import Iterator, Sequence
from copy import copy
from datetime import datetime, timedelta
from functools import cached_property
from itertools import chain, pairwise
from typing import Any
from zoneinfo import ZoneInfo

from schemas.errors import option
from schemas.times import SECONDS, TimeScale, TimeUnit, unix_seconds
from wearwatch.files.formats.cells import Cells
from wearwatch.files.tables.table import Table
from wearwatch.files.values.date_order import order_of
from wearwatch.files.values.dates import NUMERIC, is_date, iso_date, offset
from wearwatch.files.values.headings import tidy
from wearwatch.files.values.packed_dates import month_in_figures, packing, unpacked
from wearwatch.files.values.words import CALENDAR, fold, time_unit_of

DATED = TimeScale()
"""Where no plant says otherwise: dates in UTC, or Unix time."""
# Day 0 of a spreadsheet's serial dates.
_SERIAL_EPOCH = datetime(1899, 12, 30)  # noqa: DTZ001
_ORDER_WORDS = {"dmy": "day, month, year", "mdy": "month, day, year", "ymd": "year, month, day"}


class Stamps:
    """`columns` are one; or a date and a time of day; or a year, a month, a day and so on.

    The dates in the columns `alike` are written in the same order, and help to show it.
    """

    def __init__(self, table: Table, columns: Sequence[int], alike: Sequence[int] = ()) -> None:
        self.table, self.columns, self._alike = table, tuple(columns), alike
        self.index = columns[0]
        heading, cells = table.headings[self.index], table.cells(self.index)
        counts_time = time_unit_of(heading) and not CALENDAR.within(heading)
        self._packing = None if counts_time else packing(cells)
        if self._packing:
            cells = [unpacked(cell, self._packing) for cell in cells]
        self._cells = cells
        self._named_months = any(
            month_in_figures(cell) != cell for cell in cells[:1] if isinstance(cell, str)
        )
        self.dated = len(columns) > 2 or any(map(is_date, cells[:50]))
        self.numbers = table.numbers(self.index)
        in_cell = self.numbers.quantity(cells[0])[1] if cells and not self.dated else None
        unit = None if self.dated else time_unit_of(heading) or time_unit_of(in_cell)
        self.unit: TimeUnit | None = unit[0] if unit else None
        """The unit of a column of plain numbers, if its heading or its cells give one."""
        self._factor = unit[1] if unit else 1.0
        self.serial = self._holds_serial_dates()
        """Whether the times are a spreadsheet's count of days."""
        self._zone = next(filter(None, (table.headings[n].zone for n in columns)), table.zone)
        self._last_local = 0.0

    @cached_property
    def order(self) -> str:
        if self.table.options.dates or not (self._in_figures() or self._named_months):
            return self.table.options.dates or "ymd"
        cells: Iterator[Any] = chain.from_iterable(map(self._written, (self.index, *self._alike)))
        cells = map(month_in_figures, cells) if self._named_months else cells
        return order_of(cells, self.table.where(self.index))

    def stamp(self, row: Cells, scale: TimeScale = DATED) -> Any:
        """A row's time as ISO 8601 or a number; if it is neither, as it stands."""
        elapsed = scale.unit if scale.elapsed else None
        cell = self._spelt(row[self.index]) if len(self.columns) == 1 else self._joined(row)
        if not elapsed and (text := iso_date(cell, self.order)):
            return self._zoned(text) if self._zone else text
        number = cell if self.dated else self.numbers.read(cell)
        if self.serial and not elapsed and isinstance(number, float) and 0 < number < 1e5:
            moment = _SERIAL_EPOCH + timedelta(milliseconds=round(number * 86_400_000))
            return self._zoned(moment.isoformat())
        unit, factor = self.unit, self._factor
        if not isinstance(number, float):
            number, word = self.numbers.quantity(cell)
            named = time_unit_of(word) if word else (unit, factor)
            if self.dated or not isinstance(number, float) or named is None:
                return tidy(cell)
            unit, factor = named
        if not elapsed:
            return unix_seconds(number)
        given = unit or elapsed
        number *= factor
        return number if given == elapsed else number * SECONDS[given] / SECONDS[elapsed]

    def time(self, row: Cells, scale: TimeScale = DATED) -> float:
        """In seconds; or a ValueError."""
        return scale.parse(self.stamp(row, scale))[0]

    def time_if_any(self, row: Cells) -> float | None:
        stamp = self.stamp(row)  # A question about the whole file is still asked.
        try:
            return DATED.parse(stamp)[0]
        except ValueError:
            return None

    def aside(self, cell: Any, scale: TimeScale) -> Any:
        """Another time that a row gives. It is read as theirs are, and does not sway them."""
        alone = copy(self)
        alone.columns, alone.index, alone.order = (0,), 0, self.order
        return alone.stamp([cell], scale)

    @property
    def go_by_order(self) -> bool:
        """Whether a row's time may depend on the row before, as where an hour repeats."""
        return "/" in (self._zone or "")

    def iso_column(self) -> int | None:
        """The column, if its first cells are ISO 8601 text that is to be taken as it stands."""
        cells = self._cells[:50] if self.dated and len(self.columns) == 1 and not self._zone else []
        plain = cells and all(isinstance(c, str) and iso_date(c, "ymd") == c for c in cells)
        return self.index if plain and not self._packing else None

    def elapsed_unit(self) -> TimeUnit | None:
        """None if the times are dates or Unix time; else their unit, or a guess at it."""
        stamps = [] if self.dated else [self.stamp(row) for row in self.table.sample[:50]]
        # As Unix time, a number under 1e8 would be before 1974.
        if not any(isinstance(stamp, float) and stamp < 1e8 for stamp in stamps):
            return None
        return self.unit or "h"

    def newest_first(self) -> bool:
        stamps = [self.stamp(row) for row in self.table.sample]
        self._last_local = 0.0
        steps: list[bool] = [b < a for a, b in pairwise(stamps) if a != b and type(a) is type(b)]
        return sum(steps) * 2 > len(steps)

    def notes(self) -> list[str]:
        """What a person should know of how the times were read."""
        notes = []
        if self._in_figures() or (self._named_months and self.order == "ymd"):
            notes.append(f"Dates are {_ORDER_WORDS[self.order]} ({option('--dates')}).")
        if self._zone and self.dated:
            notes.append(f"The file gives the time zone {self._zone}.")
        return notes

    def _in_figures(self) -> bool:
        """Whether any date is all figures, and does not begin with a whole year."""
        cells = chain(self._cells, *map(self.table.cells, self._alike))
        found = (NUMERIC.match(cell.strip()) for cell in cells if isinstance(cell, str))
        return self.dated and any(match and len(match[1]) < 4 for match in found)

    def _spelt(self, cell: Any) -> Any:
        """A date as `iso_date` can read it."""
        if self._packing:
            return unpacked(cell, self._packing)
        return month_in_figures(cell) if self._named_months and self.order == "ymd" else cell

    def _written(self, index: int) -> Iterator[Any]:
        if len(self.columns) == 2 and index == self.index:
            pairs = self.table.scan(*self.columns)
            return (f"{tidy(day).partition(' ')[0]} {clock}" for day, clock in pairs)
        cells = self.table.scan(index)
        return (unpacked(cell, self._packing) for cell in cells) if self._packing else cells

    def _joined(self, row: Cells) -> Any:
        if len(self.columns) == 2:
            day = iso_date(self._spelt(row[self.index]), self.order)
            return f"{day[:10]} {row[self.columns[1]]}" if day else row[self.index]
        parts = [*(tidy(row[n]).zfill(2) for n in self.columns), "00", "00", "00"]
        return f"{'-'.join(parts[:3])} {':'.join(parts[3:6])}"

    def _zoned(self, text: str) -> str:
        try:
            moment = datetime.fromisoformat(text)
        except ValueError:
            return text
        if moment.tzinfo or not self._zone:
            return text
        if "/" not in self._zone:
            return moment.isoformat() + offset(self._zone)
        return self._local(moment.replace(tzinfo=ZoneInfo(self._zone)))

    def _local(self, moment: datetime) -> str:
        """When summer time ends an hour repeats. A time that steps back is in the repeat."""
        second = moment.replace(fold=1)
        if moment.timestamp() < self._last_local <= second.timestamp():
            moment = second
        self._last_local = moment.timestamp()
        return moment.isoformat()

    def _holds_serial_dates(self) -> bool:
        days = [] if self.dated or self.unit else list(map(self.numbers.read, self._cells))
        # The serial numbers of the years 1990 to 2099.
        if not days or not all(isinstance(d, float) and 32874 <= d < 73051 for d in days):
            return False
        heading = self.table.headings[self.index]
        named_so = CALENDAR.within(heading) or fold(heading.name) == "timestamp"
        return named_so or any(day % 1 for day in days)
