"""Dates that could pass for something else: digits run together, and 25-Mar-11.

They are written out with separators, so that their order is settled as any other date's is.
"""

import re
from collections.abc import Sequence
from typing import Any

from wearwatch.files.values.dates import MONTHS, NUMERIC, ORDERS, day_of
from wearwatch.files.values.headings import tidy

_CLOCK = r"([01]\d|2[0-3])([0-5]\d)?([0-5]\d)?"
_WHOLE_YEAR = re.compile(rf"((?:19|20)\d\d)(\d\d)(\d\d)(?:{_CLOCK})?")
_SHORT_YEAR = re.compile(rf"(\d\d)(\d\d)(\d\d)(?=\d{{4}}){_CLOCK}")
_NAMED = re.compile(rf"(\d\d)[-/ ]({MONTHS})[-/ ](\d\d)(?![\d:])(.*)", re.I)


def packing(cells: Sequence[Any]) -> re.Pattern[str] | None:
    """The form in which every cell is a date, such as 202503112000.

    As Unix time, twelve digits would be before 2002, and ten that begin with 2 after 2032.
    """
    first = tidy(cells[0]) if cells else ""
    if not first.isdecimal() or (len(first) == 10 and first < "2"):
        return None
    for form in (_WHOLE_YEAR, _SHORT_YEAR):
        if all(len(tidy(cell)) == len(first) and _is_day(unpacked(cell, form)) for cell in cells):
            return form
    return None


def unpacked(cell: Any, form: re.Pattern[str]) -> Any:
    """
    >>> unpacked(2025031120, _WHOLE_YEAR), unpacked("250311200005", _SHORT_YEAR)
    ('2025-03-11 20:00:00', '25-03-11 20:00:05')
    """
    match = form.fullmatch(tidy(cell))
    if not match:
        return cell
    parts = match.groups("00")
    return f"{'-'.join(parts[:3])} {':'.join(parts[3:])}"


def month_in_figures(cell: Any) -> Any:
    """Where the day and the year might be either way round. With dots, the day is usually first.

    >>> month_in_figures("25-Mar-11 20:00"), month_in_figures("25-Mar-2011")
    ('25.3.11 20:00', '25-Mar-2011')
    """
    match = _NAMED.fullmatch(cell.strip()) if isinstance(cell, str) else None
    if not match:
        return cell
    return f"{match[1]}.{MONTHS.split('|').index(match[2].lower()) + 1}.{match[3]}{match[4]}"


def _is_day(cell: Any) -> bool:
    match = NUMERIC.fullmatch(cell) if isinstance(cell, str) else None
    return bool(match and any(day_of(match, order) for order in ORDERS))
