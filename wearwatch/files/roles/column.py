"""What a column's content shows. Most of it is judged from the table's first rows."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from functools import cached_property
from itertools import islice, pairwise
from typing import Any, TypeVar

from wearwatch.files.tables.stamps import Stamps
from wearwatch.files.tables.table import Table
from wearwatch.files.values.dates import is_clock, is_date
from wearwatch.files.values.headings import tidy, unit_in
from wearwatch.files.values.numbers import Numbers, commonest_mark
from wearwatch.files.values.words import ROW_NUMBERS, SWITCHES, fold

# Enough cells to tell what kind of thing a column holds.
_GLANCE = 50
# A column with more different cells than this names nothing, and is not followed further.
MOST_NAMES = 100_000
_ROWS_AT_ONCE = 20_000
_T = TypeVar("_T")
_CODE = re.compile(r"(?=.*[^\W\d_])\D*\d[\w ./#-]*|.*[^\W\d_][ _-][A-Z]")


class Column:
    def __init__(self, table: Table, index: int) -> None:
        self.table, self.index, self.heading = table, index, table.headings[index]
        self.key = fold(self.heading.name)
        self._everywhere: Counter[str] | None = None

    def __str__(self) -> str:
        return repr(self.heading.text)

    @cached_property
    def cells(self) -> list[Any]:
        """Those that are filled."""
        return self.table.cells(self.index)

    @cached_property
    def names(self) -> Counter[str]:
        return Counter(map(tidy, self.cells))

    @property
    def all_names(self) -> Counter[str]:
        """As `names`, in the whole table. It may take a pass through the file."""
        read_names([self])
        return self._everywhere or Counter()

    @cached_property
    def _reader(self) -> Numbers:
        # Only the kind of number matters here, so a doubtful mark need raise no question yet.
        mark = self.table.options.decimal or commonest_mark(self._glance) or "."
        return Numbers("", mark, prefixes="kMGµμun")

    @cached_property
    def _glance(self) -> list[Any]:
        return self.cells[:: len(self.cells) // _GLANCE + 1]

    def number(self, cell: Any) -> float | None:
        value = self._reader.quantity(cell.rstrip("+") if isinstance(cell, str) else cell)[0]
        return value if isinstance(value, float) and value - value == 0 else None

    @cached_property
    def numbers(self) -> list[float]:
        return [value for value in map(self.number, self.cells) if value is not None]

    @cached_property
    def _share_numeric(self) -> float:
        found = sum(self.number(cell) is not None for cell in self._glance)
        return found / max(len(self._glance), 1)

    @property
    def numeric(self) -> bool:
        """Some cells may be markers, such as Bad Input."""
        return self._share_numeric > 0.5

    @property
    def has_numbers(self) -> bool:
        return self._share_numeric > 0

    @cached_property
    def dated(self) -> bool:
        return self._mostly(is_date)

    @cached_property
    def clock(self) -> bool:
        return self._mostly(is_clock)

    @cached_property
    def text(self) -> bool:
        plain = all(isinstance(cell, str | bool | int | float) for cell in self._glance)
        return bool(self.cells) and plain and not (self.numeric or self.dated or self.clock)

    @cached_property
    def whole(self) -> bool:
        found = (self.number(cell) for cell in self.cells)
        return self.numeric and all(value is None or value.is_integer() for value in found)

    @property
    def labels(self) -> bool:
        """Whether its cells could be names: text, or whole numbers with no unit."""
        return self.text or (self.whole and not self.heading.unit)

    @property
    def filled(self) -> float:
        return len(self.cells) / len(self.table.sample)

    @property
    def rising(self) -> bool:
        """As time does, or as it falls in a file with the newest first. It may start again."""
        steps = [b > a for a, b in pairwise(self.numbers) if a != b]
        return self.numeric and bool(steps) and not 0.25 < sum(steps) / len(steps) < 0.75

    @property
    def counts_rows(self) -> bool:
        numbers = self.numbers if self.whole else []
        return len(numbers) > 2 and all(b - a == 1 for a, b in pairwise(numbers))

    @property
    def row_numbers(self) -> bool:
        return (not self.key or self.key in ROW_NUMBERS) and not self.heading.unit

    @property
    def codes(self) -> bool:
        """Whether its names look like P-101, pump2 or Line A."""
        return self.text and all(_CODE.fullmatch(name[:60]) for name in islice(self.names, _GLANCE))

    @property
    def switches(self) -> bool:
        """Whether it holds states, such as on and off."""
        return sum(name in SWITCHES for name in self.names) * 2 >= len(self.names) > 0

    @property
    def units(self) -> bool:
        """Whether it holds units. A, B and C are names, though two of them are units too."""
        known = [name for name in self.names if unit_in(name)]
        letters = all(len(name) == 1 and name.isalpha() for name in self.names)
        if letters:
            return len(known) == len(self.names) > 0
        return len(known) * 2 >= len(self.names)

    def grouped(self, things: Iterable[_T | None]) -> list[list[_T]]:
        """A thing for each of the first rows, gathered by the row's name here. None is left out."""
        groups = defaultdict(list)
        for row, thing in zip(self.table.sample, things, strict=True):
            if thing is not None:
                groups[tidy(row[self.index])].append(thing)
        return list(groups.values())

    def _mostly(self, test: Any) -> bool:
        cells = [] if self._share_numeric > 0.9 else self.cells[:_GLANCE]
        return bool(sum(map(test, cells)) * 2 > len(cells))


def times_in(columns: Sequence[Column], alike: Sequence[Column] = ()) -> list[float | None]:
    """The time that these columns give each of the table's first rows, if they give one."""
    table = columns[0].table
    stamps = Stamps(table, [c.index for c in columns], [c.index for c in alike])
    return list(map(stamps.time_if_any, table.sample))


def read_names(columns: Sequence[Column]) -> None:
    """Find `all_names` for several columns in one pass."""
    wanted = [column for column in columns if column._everywhere is None]
    if not wanted:
        return
    counters: list[Counter[Any]] = [Counter() for _ in wanted]
    rows = wanted[0].table.scan(wanted[0].index, *(column.index for column in wanted))
    while chunk := list(islice(rows, _ROWS_AT_ONCE)):
        for counter, cells in zip(counters, list(zip(*chunk, strict=True))[1:], strict=True):
            if len(counter) < MOST_NAMES:
                counter.update(hashable(cells))
    for column, counter in zip(wanted, counters, strict=True):
        column._everywhere = Counter()
        for cell, count in counter.items():
            if name := tidy(cell):
                column._everywhere[name] += count


def hashable(cells: tuple[Any, ...]) -> tuple[Any, ...]:
    """JSON may have a list or an object where a name should be."""
    try:
        hash(cells)
    except TypeError:
        return tuple(map(str, cells))
    return cells
