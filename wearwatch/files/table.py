"""A file as a table: its header found below any titles, and its rows without the clutter."""

from collections import Counter
from collections.abc import Iterator
from itertools import islice
from pathlib import Path
from typing import Any

from schemas.errors import InputError, quoted, suggest
from schemas.inputs import Unreadable
from wearwatch.files.cells import Cells, Line, Progress, is_datum, open_source
from wearwatch.files.headings import ROLES, heading, key_of, tidy, unit_in
from wearwatch.files.numbers import Numbers, bare, commonest_mark
from wearwatch.files.options import FileOptions

_SAMPLE = 1000
_MOST_TITLE_ROWS = 100
_ROLE_NAMES = {name for names in ROLES.values() for name in names.split()}


class Table:
    def __init__(self, path: Path, options: FileOptions | None = None) -> None:
        self.path = path
        self.options = options or FileOptions()
        self._source = open_source(path, self.options)
        lines = (line for line in self._source.lines(None) if isinstance(line[1], list))
        head = list(islice(((n, list(row)) for n, row in lines if _filled(row)), _SAMPLE))
        if not head:
            raise InputError(f"{path} is empty; it needs a header and rows of data")
        place = 0 if self._source.keyed else self._find_header([row for _, row in head])
        self._start, self._header = head[place]
        while self._header and blank(self._header[-1]):
            self._header = self._header[:-1]
        self.headings = [heading(cell) for cell in self._header]
        if not self._source.keyed:
            self._read_units(head[place + 1 : place + 4])
        self.sample = [row for _, row in islice(self.rows(), _SAMPLE) if isinstance(row, list)]
        if not self.sample:
            raise InputError(
                f"{path} has no rows that fit its header ({quoted(self._header)}); if it has "
                "decimal commas, separate its columns with semicolons"
            )

    def rows(self, progress: Progress | None = None) -> Iterator[Line]:
        """Each row of data with its line, as wide as the header."""
        header, start, width = self._header, self._start, len(self._header)
        first, last = header[0], header[-1]
        places: list[int | None] | None = None
        for number, row in self._source.lines(progress):
            if number <= start:
                continue
            if isinstance(row, Unreadable) or (
                len(row) == width and row[-1] != last and row[0] and row[0] != first and not places
            ):
                yield number, row
            elif not _filled(row) or _is_comment(row):
                continue
            elif self._is_header_again(row):
                # Exports that were joined, or InfluxDB's tables, may order their columns anew.
                names = [tidy(cell) for cell in row]
                wanted = [tidy(cell) for cell in header]
                moved = [names.index(name) if name in names else None for name in wanted]
                places = None if names[:width] == wanted else moved
            elif places:
                yield number, ["" if n is None or n >= len(row) else row[n] for n in places]
            elif _filled(row[width:]):
                why = f"it has more than the header's {width} columns; check its separators"
                yield number, Unreadable(" | ".join(map(str, row)), why)
            else:
                yield number, row[:width] + [""] * (width - len(row))

    def find(self, *names: str) -> int | None:
        """The first of these columns that the table has, whatever its case."""
        for name in names:
            for matches in (
                [n for n, each in enumerate(self.headings) if name in (each.text, each.name)],
                [n for n, each in enumerate(self.headings) if key_of(name) == each.key],
                [n for n, each in enumerate(self.headings) if key_of(name) == key_of(each.text)],
            ):
                if len(matches) > 1:
                    raise InputError(f"{self.path} has two columns named {name!r}; rename one")
                if matches:
                    return matches[0]
        return None

    def column(self, name: str) -> int:
        index = self.find(name)
        if index is None:
            remedy = suggest(name, [each.name for each in self.headings])
            raise InputError(f"{self.path} has no column {name!r}; {remedy}")
        return index

    def cells(self, index: int) -> list[Any]:
        """The sample's filled cells in a column."""
        return [row[index] for row in self.sample if not blank(row[index])]

    def where(self, index: int) -> str:
        return f"{self.path}, column {self.headings[index].text!r}"

    def numbers(self, index: int) -> Numbers:
        cells = self.cells(index)
        mark = self.options.decimal or commonest_mark(cells)
        mark = mark or commonest_mark(cell for row in self.sample[:200] for cell in row)
        # Semicolons separate columns where commas are decimal, unless whole numbers hint otherwise.
        whole = any(isinstance(c, str) and (bare(c) or "").lstrip("-").isdigit() for c in cells)
        usual = "," if self._source.separator == ";" and not whole else None
        return Numbers(self.where(index), mark, usual)

    def _find_header(self, rows: list[Cells]) -> int:
        tail = rows[len(rows) // 2 :][:100]
        counts = Counter(n for row in tail for n, cell in enumerate(row) if is_datum(cell))
        numeric = [n for n, count in counts.items() if count * 2 >= len(tail)]
        width = max(numeric, default=0) + 1
        scores = {}
        for place, row in enumerate(rows[:_MOST_TITLE_ROWS]):
            data = [n for n in numeric if n < len(row) and is_datum(row[n])]
            named = {heading(cell).key for cell in row if isinstance(cell, str)} & _ROLE_NAMES
            if len(row) < width or len(data) > (len(numeric) - 1 if named else 0):
                continue
            if numeric and data and min(numeric) in data:
                continue
            if _is_comment(row) and not named:
                continue
            units = sum(bool(unit_in(tidy(cell))) for cell in row)
            filled = sum(not blank(cell) for cell in row[:width])
            # Of equals, a lone cell is a title above the header, and a full row is units below it.
            scores[place] = (filled + 2 * len(named) - units / 2, place if filled == 1 else -place)
            if place + 1 < len(rows) and filled == width > 1 and named:
                break
        before_data = [
            p for p in scores if any(any(map(is_datum, row)) for row in rows[p + 1 : p + 6])
        ]
        if not scores or (
            len(rows) > 1 and all(map(is_datum, rows[0])) and all(map(is_datum, rows[1]))
        ):
            raise InputError(f"{self.path} has no header; add a first row that names its columns")
        return max(before_data or scores, key=scores.__getitem__)

    def _read_units(self, rows: list[tuple[int, Cells]]) -> None:
        """Take in the rows between the header and the data, which may give units."""
        for number, row in rows:
            if any(map(is_datum, row)) or (len(self.headings) == 1 and not unit_in(tidy(row[0]))):
                return
            if not any(any(map(is_datum, later)) for _, later in rows) and not any(
                unit_in(tidy(cell)) for cell in row
            ):
                return
            self._start = number
            for n, (each, cell) in enumerate(zip(self.headings, row, strict=False)):
                self.headings[n] = each._replace(unit=each.unit or unit_in(tidy(cell)))

    def _is_header_again(self, row: Cells) -> bool:
        names = {tidy(cell) for cell in self._header} - {""}
        return len(names & {tidy(cell) for cell in row}) * 2 > len(names)


def blank(cell: Any) -> bool:
    return isinstance(cell, str) and not cell.strip(" \t\u00a0\x1a\0")


def _filled(row: Any) -> bool:
    return not all(map(blank, row))


def _is_comment(row: Cells) -> bool:
    first = row[0]
    return isinstance(first, str) and first.startswith("#") and not any(map(is_datum, row))
