"""Finding a table's header among titles, comments and rows of units."""

import re
from collections import Counter
from typing import Any

from wearwatch.files.formats.cells import Cells, is_datum
from wearwatch.files.values.headings import heading, tidy, unit_in
from wearwatch.files.values.numbers import parted
from wearwatch.files.values.words import ASSETS, SENSORS, TIMES, VALUES, Words

_MOST_TITLE_ROWS = 100
_ROLE_NAMES = {*TIMES.listed, *ASSETS.listed, *SENSORS.listed, *VALUES.listed}
_ROLE_NAMES |= {"unit", "units", "uom", "quality", "validity"}
_TYPES = Words(
    "date datetime timestamp time string str text varchar float float4 float8 float32 float64 "
    "double real number numeric decimal int int4 int8 int32 int64 integer long bool boolean"
)
# Ignition's data sets have these, each before the rows that it names.
_SECTIONS = ("#NAMES", "#TYPES", "#ROWS")
# InfluxDB writes these rows above its header.
_ANNOTATIONS = ("#datatype", "#group", "#default")
_MARK = re.compile(r"^(?:#+(?:Fields:)?|%+|//)\s*")
_NO_NAME = re.compile(r"(?i)\W*|nan|-?inf(inity)?|n/?a|null|#.*|bad .*|.*\d[.,]\d.*")


def blank(cell: Any) -> bool:
    return isinstance(cell, str) and not cell.strip(" \t\u00a0\x1a\0")


def has_data(row: Cells) -> bool:
    return any(map(is_datum, row))


def is_comment(row: Cells) -> bool:
    marked = isinstance(row[0], str) and row[0].startswith("#")
    return marked and (row[0] in _SECTIONS or not has_data(row))


def is_types(row: Cells) -> bool:
    """Whether a row gives the columns' data types."""
    return len(row) > 1 and all(tidy(cell) in _TYPES for cell in row)


def uncommented(header: Cells, below: list[Cells]) -> Cells:
    """A header without the mark that made it a comment. A lone # may be a column of row numbers."""
    if not isinstance(header[0], str) or len(header) < 2:
        return header
    first = _MARK.sub("", header[0])
    if first:
        return [first, *header[1:]] if header[0][0] != "%" or header[0][1] == " " else header
    # The mark stands in a cell of its own if the data have one cell fewer.
    data = [row for row in below if has_data(row)]
    extra = data and all(len(row) < len(header) - blank(header[-1]) for row in data)
    return header[1:] if extra and (header[0] or not any(map(_is_count, data))) else header


def _is_count(row: Cells) -> bool:
    return tidy(row[0]).isdecimal()


def find_header(rows: list[Cells]) -> int | None:
    """The place of the row that best names the columns in which the later rows have data."""
    if all(is_datum(cell) for row in rows[:2] for cell in row):
        return None
    if rows[0][0] == _SECTIONS[0]:
        return 1
    tail = [row for row in rows[len(rows) // 2 :][:100] if has_data(row)]
    counts = Counter(n for row in tail for n, cell in enumerate(row) if is_datum(cell))
    numeric = sorted(n for n, count in counts.items() if count * 2 >= len(tail))
    width = max(numeric, default=0) + 1
    scores: dict[int, tuple[bool, float, int]] = {}
    commented = None
    for place, row in enumerate(rows[:_MOST_TITLE_ROWS]):
        roles = {heading(cell).key for cell in row if isinstance(cell, str)} & _ROLE_NAMES
        # Beside a heading such as "time", other columns may well be named by numbers.
        if len(row) < width or any(is_datum(row[n]) for n in (numeric[:1] if roles else numeric)):
            continue
        if is_comment(row) and row[0].strip() in _ANNOTATIONS:
            continue
        if is_comment(row) and not roles:
            # It is the header if no other is, and the data follow at once.
            if width > 1 and any(map(has_data, rows[place + 1 : place + 2])):
                commented = place
            continue
        if is_types(row) and place - 1 in scores and len(rows[place - 1]) == len(row):
            continue
        if width == 1 and (_NO_NAME.fullmatch(tidy(row[0])) or parted(tidy(row[0]))[0]):
            continue
        filled = sum(not blank(cell) for cell in row[:width])
        units = sum(bool(unit_in(tidy(cell))) for cell in row)
        leads = any(map(has_data, rows[place + 1 : place + 6]))
        # In a tie, take the last row of one cell (titles come above the header), or the first
        # longer row (units come below it).
        tie = place if filled == 1 else -place
        scores[place] = leads, filled + 2 * len(roles) - units / 2, tie
        if leads and roles and filled == width > 1:
            break
    return max(scores, key=scores.__getitem__, default=commented)


def unit_rows(rows: list[Cells]) -> list[Cells]:
    """Of the rows after a header, those before the data. They may give units."""
    if rows and rows[0][0] == _SECTIONS[1]:
        return [[] for _ in range(2 + any(row[0] == _SECTIONS[2] for row in rows[2:3]))]
    count = next((n for n, row in enumerate(rows[:4]) if has_data(row)), 0)
    lone = [tidy(row[0]) for row in rows[:count] if len(row) == 1]
    return rows[:count] if all(cell == "-" or unit_in(cell) for cell in lone) else []
