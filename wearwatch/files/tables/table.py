"""A file as a table: named columns, and rows without titles, comments or totals."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import chain, islice
from operator import itemgetter
from statistics import mode
from typing import Any

from schemas.errors import InputError, option, quoted, suggest
from schemas.inputs import Unreadable
from wearwatch.files.formats.cells import CellReader, Cells, Line, Lines, Progress, open_cells
from wearwatch.files.formats.sections import Section
from wearwatch.files.formats.sources import Source
from wearwatch.files.options import FileOptions, UnclearError
from wearwatch.files.tables.header import (
    blank,
    find_header,
    has_data,
    is_comment,
    uncommented,
    unit_rows,
)
from wearwatch.files.values.headings import Heading, heading, key_of, tidy, unit_in, zone_in
from wearwatch.files.values.numbers import (
    Numbers,
    bare,
    bare_prefixes,
    commonest_mark,
    dotted_thousands,
)

# The rows from which the header, the columns' roles and the decimal mark are worked out.
_SAMPLE = 1000
_SUMMARIES = {
    spelling + colon
    for word in ("Total", "Totals", "Sum", "Average", "Mean", "Summe")
    for spelling in (word, word.upper(), word.lower())
    for colon in ("", ":")
}


@dataclass
class Cursor:
    """Where the reading of a section has ended."""

    places: list[int | None] | None = None
    """Where the columns now are, if the header has been repeated in a new order."""
    count: int = 0
    """The section's rows of data."""
    totals: int = 0


class Table:
    """With no `options`, as for the body of a request, it unpacks no archive and no Parquet."""

    def __init__(
        self, source: Source, options: FileOptions | None = None, reader: CellReader | None = None
    ) -> None:
        self.options = options or FileOptions()
        self.reader = reader or open_cells(source, self.options, packed=options is not None)
        self.source = self.reader.source or source
        lines = ((n, row) for n, row in self.reader.lines(None) if isinstance(row, list))
        head = list(islice(((n, row) for n, row in lines if not all(map(blank, row))), _SAMPLE))
        if len(head) < 2:
            raise InputError(f"{self.source} has no data; it needs a header and rows of data")
        rows = [row for _, row in head]
        place = 0 if self.reader.keyed else find_header(rows)
        self.titles = rows[: place or 0]
        """The rows above the header."""
        zones = (zone_in(" ".join(map(tidy, row)).strip()) for row in self.titles)
        self.zone = next(filter(None, zones), None)
        if place is None:
            self._without_header(head)
        else:
            self._under_header(head, place)
        self._name_columns()
        self.count = 0
        """How many rows of data it has, once they have all been read."""
        self.totals = 0
        """How many rows were passed over as totals."""
        self.sample = [row for _, row in islice(self.rows(), _SAMPLE) if isinstance(row, list)]
        if not self.sample:
            raise InputError(
                f"{self.source} has no rows that fit its header ({quoted(self._header)}); if it "
                "has decimal commas, separate its columns with semicolons"
            )

    def _under_header(self, head: list[tuple[int, Cells]], place: int) -> None:
        keyed, header = self.reader.keyed, head[place][1]
        below = [row for _, row in head[place + 1 :]]
        self._header = header if keyed else uncommented(header, below)
        while not keyed and len(self._header) > 1 and blank(self._header[-1]):
            self._header = self._header[:-1]
        self.headings = [heading(cell) for cell in self._header]
        units = [] if keyed else unit_rows(below)
        for row in units:
            for n, (each, cell) in enumerate(zip(self.headings, row, strict=False)):
                self.headings[n] = each._replace(unit=each.unit or unit_in(tidy(cell)))
        self._start = head[min(place + len(units), len(head) - 1)][0]

    def _without_header(self, head: list[tuple[int, Cells]]) -> None:
        if not self.options.columns:
            raise UnclearError(
                f"{self.source} has no header, or one shorter than its rows; name its columns from "
                f"the left with {option('--columns')}, such as "
                f"{option('--columns', 'asset,time,wear')}"
            )
        data = [(n, row) for n, row in head if has_data(row)] or head
        widths = [max(n for n, cell in enumerate(row, 1) if not blank(cell)) for _, row in data]
        named = self.options.columns.count(",") + 1
        # A last column that is mostly empty, as one of events is, counts if it has been named.
        width = max(mode(widths), min(named, max(len(row) for _, row in data)))
        self._header = [f"column{n}" for n in range(1, width + 1)]
        self.headings = [heading(cell) for cell in self._header]
        self._start = data[0][0] - 1

    def _name_columns(self) -> None:
        names = self.options.columns.split(",") if self.options.columns else []
        if len(names) > len(self.headings):
            raise InputError(
                f"{option('--columns')} has {len(names)} names, but {self.source} has "
                f"{len(self.headings)} column(s); give a name for each"
            )
        for n, name in enumerate(names):
            self.headings[n] = heading(name) if name.strip() else self.headings[n]

    def rows(self, progress: Progress | None = None) -> Iterator[Line]:
        """Each row of data with its line, as wide as the header."""
        return self._data(self.reader.lines(progress), None)

    def rows_of(self, section: Section, cursor: Cursor) -> Iterator[Line]:
        """As `rows`. It goes on from `cursor`, and moves it."""
        return self._data(self.reader.lines_of(section), cursor)

    def derived(self, headings: list[Heading], rows: Lines) -> "Table":
        """The same file under other headings, with rows that are made from this table's."""
        header = 0, [each.text for each in headings]
        reader = CellReader(
            lambda progress: chain([header], rows(progress)),
            self.reader.separator,
            keyed=True,
            mark=self.reader.mark,
        )
        table = Table(self.source, self.options.without("columns"), reader)
        table.headings, table.zone = headings, self.zone
        return table

    def _data(self, lines: Iterator[Line], cursor: Cursor | None) -> Iterator[Line]:
        start, width = self._start, len(self._header)
        wanted = [tidy(cell) for cell in self._header]
        suspect = {"", " ", self._header[0], *_SUMMARIES}
        titles = {*wanted, *self._header} - {""}
        keyed, places = self.reader.keyed, cursor.places if cursor else None
        passed = totals = count = 0
        for count, (number, row) in enumerate(lines, 1):  # noqa: B007
            if number <= start:
                passed += 1
                continue
            if keyed or (
                len(row) == width and row[0] not in suspect and row[-1] != "" and not places
            ):
                yield number, row
                continue
            assert isinstance(row, list)  # Only keyed readers give anything else.
            if all(map(blank, row)) or is_comment(row) or row[0] in _SUMMARIES:
                passed += 1
                totals += bool(row) and row[0] in _SUMMARIES
                continue
            if len(row) == width and not places and titles.isdisjoint(row):
                yield number, row
                continue
            names = [tidy(cell) for cell in row]
            if len({*names} & {*wanted} - {""}) * 2 > len({*wanted} - {""}):
                # Joined exports, or InfluxDB's tables, may repeat the header in a new order.
                moved = [names.index(name) if name in names else None for name in wanted]
                places = None if names[:width] == wanted else moved
                passed += 1
            elif places:
                yield number, ["" if n is None or n >= len(row) else row[n] for n in places]
            elif all(map(blank, row[width:])):
                yield number, row[:width] + [""] * (width - len(row))
            else:
                why = f"it has more than the header's {width} columns; check its separators"
                yield number, Unreadable(" | ".join(names), why)
        if cursor is None:
            self.count, self.totals = count - passed, totals
        else:
            cursor.count, cursor.totals, cursor.places = count - passed, totals, places

    def scan(self, *columns: int) -> Iterator[Any]:
        """One column's cells in every readable row; for several columns, a tuple for each row."""
        rows: Iterable[Any] = self.sample
        if not 0 < self.count == len(self.sample):
            rows = (row for _, row in self.rows() if row.__class__ is list)
        return map(itemgetter(*columns), rows)

    def is_fixed_by(self, keys: Sequence[int], columns: Sequence[int]) -> bool:
        """Whether a quick look proves that rows which agree in `keys` agree in `columns` too."""

        def holds(found: set[Any] | None) -> bool:
            return found is not None and len(found) == len({each[: len(keys)] for each in found})

        places = [*keys, *columns, columns[0]]  # With two or more, each row gives a tuple.
        quick = self.reader.distinct
        if quick is None or not holds(set(map(itemgetter(*places), self.sample))):
            return False
        return holds(quick(self._start, places))

    def readable_rows(self) -> Iterator[tuple[int, Cells]]:
        """As `rows`, but an unreadable row is an error. For commands that need every row."""
        for line, row in self.rows():
            if isinstance(row, Unreadable):
                raise InputError(f"{self.source}, line {line}: {row.why}")
            yield line, row

    def find(self, name: str) -> int | None:
        """The column of this name, whatever its case."""
        for matches in (
            [n for n, each in enumerate(self.headings) if name == each.text],
            [n for n, each in enumerate(self.headings) if name in (each.text, each.name)],
            [n for n, each in enumerate(self.headings) if key_of(name) == each.key],
            [n for n, each in enumerate(self.headings) if key_of(name) == key_of(each.text)],
        ):
            if len(matches) > 1:
                raise InputError(f"{self.source} has two columns named {name!r}; rename one")
            if matches:
                return matches[0]
        return None

    def column(self, name: str) -> int:
        """By its heading, or by its place, as in #3."""
        if name in (places := [f"#{n + 1}" for n in range(len(self.headings))]):
            return places.index(name)
        index = self.find(name)
        if index is None:
            remedy = suggest(name, [each.name for each in self.headings])
            raise InputError(f"{self.source} has no column {name!r}; {remedy}")
        return index

    def named_twice(self, name: str) -> InputError:
        return InputError(
            f"{self.source} has two columns named {name!r}; rename one, or name them all with "
            f"{option('--columns')}"
        )

    def cells(self, index: int) -> list[Any]:
        """The sample's filled cells in a column."""
        return [row[index] for row in self.sample if not blank(row[index])]

    def where(self, index: int) -> str:
        return f"{self.source}, column {self.headings[index].text!r}"

    def numbers(self, index: int) -> Numbers:
        cells = self.cells(index)
        mark = self.options.decimal or self.reader.mark or commonest_mark(cells)
        mark = mark or self._mark
        # Semicolons separate columns where commas are decimal, unless whole numbers hint otherwise.
        whole = any(isinstance(c, str) and (bare(c) or "").lstrip("-").isdigit() for c in cells)
        usual = "," if self.reader.separator == ";" and not whole else None
        if not mark and self.reader.separator in (";", "\t") and (cell := dotted_thousands(cells)):
            raise UnclearError(
                f"{self.where(index)}: the point in {quoted(cell)} may mark decimals or thousands; "
                f"say which is the decimal mark with {option('--decimal', ',')} or "
                f"{option('--decimal', '.')}"
            )
        prefixes = bare_prefixes(cells, self.headings[index].unit)
        return Numbers(self.where(index), mark, usual, prefixes)

    @cached_property
    def _mark(self) -> str | None:
        return commonest_mark(cell for row in self.sample[:200] for cell in row)
