"""A file as rows of cells, whether it is delimited text, JSON or a workbook."""

import csv
import os
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from itertools import islice
from operator import itemgetter
from pathlib import Path
from typing import Any, NamedTuple

from schemas.errors import InputError, quoted
from schemas.inputs import Unreadable
from schemas.payloads import parse
from wearwatch.files.formats import labview
from wearwatch.files.formats.archives import GZIP, ZIP, Unpacked, only_member
from wearwatch.files.formats.parquet import parquet_lines
from wearwatch.files.formats.sections import LINES_IN_A_ROW, WHOLE, Section, sections_of, split_rows
from wearwatch.files.formats.sources import Frame, Member, Source, plain_cell
from wearwatch.files.formats.text import encoding_of, first_bytes
from wearwatch.files.formats.workbooks import read_workbook
from wearwatch.files.options import FileOptions
from wearwatch.files.values.dates import is_clock, is_date
from wearwatch.files.values.numbers import bare, parted

Cells = list[Any]
Line = tuple[int, Cells | Unreadable]
Progress = Callable[[float], None]
Lines = Callable[[Progress | None], Iterator[Line]]

# The first bytes of an xlsx (zip) file and of an old xls file.
_WORKBOOKS = (ZIP, b"\xd0\xcf\x11\xe0")
# Parquet's mark, and the first byte of a page or of the footer.
_PARQUET = (b"PAR1\x15", b"PAR1\x19")
_SEPARATORS = "\t;|,"
_LINES_PER_REPORT = 20_000
_MOST_DISTINCT = 100_000


class CellReader(NamedTuple):
    lines: Lines
    """Reads the file from its start."""
    separator: str | None = None
    keyed: bool = False
    """Whether the first line is sure to be the header."""
    mark: str | None = None
    """The decimal mark, if the file states it."""
    source: Source | None = None
    """What was read, where that is a file inside the one that was given."""
    unpacked: Unpacked | None = None
    distinct: Callable[[int, Sequence[int]], set[Any] | None] | None = None
    """A quick way to the different cells in some columns, after a number of lines."""
    sections: Callable[[], list[Section]] = list
    """Where the file can be cut, so that each piece can be read by itself; or nowhere."""
    lines_of: Callable[[Section], Iterator[Line]] = lambda section: iter(())


def is_datum(cell: Any) -> bool:
    """Whether a cell holds a number or a time, and so is not a heading."""
    if not isinstance(cell, str):
        return cell is not None
    return bare(cell) is not None or is_date(cell) or is_clock(cell) or _is_measure(cell)


def _is_measure(cell: str) -> bool:
    """Such as 61.5 °C. A whole number with a unit, such as 24 V or 1A, is as often a heading."""
    number, _ = parted(cell)
    return "." in number or "," in number


def open_cells(source: Source, options: FileOptions, *, packed: bool) -> CellReader:
    """Without `packed`, an archive or Parquet is refused."""
    if isinstance(source, Frame):
        return CellReader(partial(_in_memory, source), keyed=True)
    if isinstance(source, Path) and packed:
        source = only_member(source, options.member) or source
    if isinstance(source, Member) or (packed and first_bytes(source).startswith(GZIP)):
        unpacked = Unpacked(source)
        reader = _open_file(unpacked.path, options, str(source), packed)
        return reader._replace(source=source, unpacked=unpacked)
    return _open_file(source, options, str(source), packed)


def _open_file(path: Path, options: FileOptions, shown: str, packed: bool) -> CellReader:
    signature = first_bytes(path)
    if signature.startswith(_WORKBOOKS):
        rows = read_workbook(path, options.sheet, shown)
        return CellReader(lambda progress: enumerate(rows, 1))
    if packed and signature.startswith(_PARQUET):
        return CellReader(lambda progress: parquet_lines(path, shown, progress), keyed=True)
    if signature.startswith((GZIP, *_PARQUET)) or signature[257:262] == b"ustar":
        raise InputError(f"{shown} is packed in a way that is not read here; unpack it to CSV")
    encoding = encoding_of(path, options.encoding, shown)
    with path.open(encoding=encoding) as file:
        head = file.read(200_000).replace("\ufeff", "").split("\n")[:200]
    start = "".join(head).lstrip()
    if start.startswith("{") or (start.startswith("[") and start[1:].lstrip()[:1] in "{]"):
        return _json(path, encoding, shown)
    if start.startswith(labview.SIGNATURE):
        mark = "," if "Decimal_Separator\t," in start else "."
        return CellReader(lambda progress: _labview(path, encoding, shown), keyed=True, mark=mark)
    separator = _separator(head, options.columns)
    read = partial(_delimited, path, encoding, separator, shown)
    return CellReader(
        partial(read, WHOLE),
        separator,
        distinct=partial(_distinct, path, encoding, separator),
        sections=partial(sections_of, path, encoding, separator),
        lines_of=read,
    )


def _in_memory(frame: Frame, progress: Progress | None) -> Iterator[Line]:
    yield 0, list(frame.columns)
    for number, row in enumerate(frame.rows, 1):
        yield number, list(map(plain_cell, row))


def _labview(path: Path, encoding: str, shown: str) -> Iterator[Line]:
    with path.open(encoding=encoding) as file:
        yield from labview.labview_lines(file, shown)


def _separator(lines: list[str], names: str | None) -> str:
    """The first separator that splits a row of headings and the rows of data alike.

    With `names` for the columns, the file need have no headings.
    """
    if (declared := lines[0].strip().strip('"')).lower().startswith("sep=") and len(declared) == 5:
        return declared[4]
    for separator in _SEPARATORS + " ":
        try:
            rows = [row for row in split_rows(lines, separator) if any(map(str.strip, row))]
        except csv.Error:
            continue
        data = [row for row in rows if any(map(is_datum, row))]
        width = Counter(map(_filled_width, data or rows)).most_common(1)[0][0] if rows else 0
        headed = any(len(row) >= width and not is_datum(row[0]) for row in rows[:60])
        if width > 1 and ("," in names and bool(data) if names else headed):
            return separator
    # One column, in which a comma can only be a decimal mark; or no header.
    return next((each for each in "\t;|" if each in "".join(lines)), ";")


def _filled_width(row: list[str]) -> int:
    return max(max(n for n, cell in enumerate(row, 1) if cell.strip()), min(len(row), 2))


def _delimited(
    path: Path,
    encoding: str,
    separator: str,
    shown: str,
    section: Section,
    progress: Progress | None = None,
) -> Iterator[Line]:
    size, before = path.stat().st_size, section.lines_before
    with section.opened(path, encoding) as file:
        reader = split_rows(islice(file, section.lines), separator)
        line, report = before, _LINES_PER_REPORT
        try:
            for row in reader:
                first, line = line + 1, before + reader.line_num
                if line != first and line - first > LINES_IN_A_ROW:
                    raise InputError(f"{shown}, line {first}: a quote is not closed; close it")
                if line > report and progress:
                    report += _LINES_PER_REPORT
                    progress(os.lseek(file.fileno(), 0, os.SEEK_CUR) / size)
                yield first, row
        except csv.Error as error:
            raise InputError(
                f"{shown}, line {line + 1}: this is not CSV ({error}); check its quotes"
            ) from None


def _distinct(
    path: Path, encoding: str, separator: str, start: int, columns: Sequence[int]
) -> set[Any] | None:
    """It runs no Python for each row. None if there are many, or if some row is short."""
    found: set[Any] = set()
    with path.open(encoding=encoding, newline="") as file:
        lines = islice(file, start, None)
        rows = map(itemgetter(*columns), filter(None, split_rows(lines, separator)))
        try:
            for first in rows:
                found.update([first], islice(rows, _LINES_PER_REPORT))
                if len(found) > _MOST_DISTINCT:
                    return None
        except (csv.Error, IndexError):
            return None
    return found


def _json(path: Path, encoding: str, shown: str) -> CellReader:
    def objects(progress: Progress | None) -> Iterator[tuple[int, Any]]:
        size = path.stat().st_size
        with path.open(encoding=encoding) as file:
            lines = ((n, line) for n, line in enumerate(file, 1) if line.strip())
            head = [(n, parse(line.lstrip("\ufeff"))) for n, line in islice(lines, 2)]
            if not any(isinstance(item, dict) for _, item in head[:1]):
                whole = parse(path.read_text(encoding).lstrip("\ufeff"))
                if not isinstance(whole, Unreadable):
                    yield from enumerate(whole if isinstance(whole, list) else [whole], 1)
                    return
            yield from head
            for number, line in lines:
                if progress and number % _LINES_PER_REPORT == 0:
                    progress(os.lseek(file.fileno(), 0, os.SEEK_CUR) / size)
                yield number, parse(line)

    keys = list({key: 0 for _, item in objects(None) if isinstance(item, dict) for key in item})
    if not keys:
        raise InputError(f"{shown} holds no JSON objects; write one reading on each line")

    def lines(progress: Progress | None) -> Iterator[Line]:
        yield 0, keys
        for number, item in objects(progress):
            if isinstance(item, dict):
                # A null that is written out is a bad value, unlike a key that is left out.
                yield number, [_or_null(item.get(key, ""), key) for key in keys]
            elif isinstance(item, Unreadable):
                yield number, item
            else:
                yield number, Unreadable(quoted(item), "each line must be a JSON object")

    return CellReader(lines, keyed=True)


def _or_null(value: Any, key: str) -> Any:
    return value if value is not None else "null" if key == "value" else ""
