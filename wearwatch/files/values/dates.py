"""Dates as people write them, turned into ISO 8601."""

import re
import warnings
from datetime import UTC, date, datetime, time
from typing import Any

from dateutil import parser

_ISO = re.compile(r"\d{4}-\d\d-\d\d(?:[T ]\d\d:\d\d(?::\d\d(?:\.\d+)?)?(?:Z|[+-]\d\d:\d\d)?)?")
NUMERIC = re.compile(r"(\d{1,4})([-./])\s?(\d{1,2})\2\s?(\d{1,4})\.?(?:(?:T|,?\s+|_)(.*))?")
_CLOCK = re.compile(
    r"(\d{1,2})[:.](\d\d)(?:[:.](\d\d)(?:[.,](\d+))?)?\s*(?:([ap])\.?\s?m\.?)?\s*"
    r"(z|utc|gmt|(?:utc|gmt)?\s*[+-]\d{1,2}(?::?\d\d)?)?(?:\s*utc)?",
    re.IGNORECASE,
)
_OFFSET = re.compile(r"([+-])(\d{1,2}):?(\d\d)?$")
MONTHS = "jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec"
_MONTH = re.compile(rf"(?<![a-z])({MONTHS})", re.IGNORECASE)
_COMPACT = re.compile(r"((?:19|20)\d\d[01]\d[0-3]\d)(?:[T _]?(\d{6}(?:Z|[+-]\d{4})?))?")
_EAST_ASIAN = re.compile(r"^(\d{4})[年년] ?(\d\d?)[月월] ?(\d\d?)[日일] ?")
ORDERS = {"dmy": (2, 1, 0), "mdy": (2, 0, 1), "ymd": (0, 1, 2)}


def is_date(cell: Any) -> bool:
    if not isinstance(cell, str):
        return isinstance(cell, date)
    text = _in_figures(cell.strip())
    if match := NUMERIC.fullmatch(text):
        return bool(usual_orders(match) or day_of(match, "ymd"))
    return ("T" in text and bool(_COMPACT.fullmatch(text))) or _in_words(text) is not None


def is_clock(cell: Any) -> bool:
    """Whether a cell holds a time of day alone."""
    if isinstance(cell, str):
        return ":" in cell and bool(_CLOCK.fullmatch(cell.strip()))
    return isinstance(cell, time)


def offset(zone: str) -> str:
    """A zone such as GMT-5, as ISO 8601 writes it."""
    match = _OFFSET.search(zone)
    return f"{match[1]}{int(match[2]):02}:{match[3] or '00'}" if match else "+00:00"


def iso_date(cell: Any, order: str) -> str | None:
    """The cell in ISO 8601, if it is a date.

    >>> iso_date("5.1.26 8:00 pm GMT+1", "dmy"), iso_date("Jan 5, 2026 08:00", "dmy")
    ('2026-01-05T20:00:00+01:00', '2026-01-05T08:00:00')
    """
    if not isinstance(cell, str):
        return cell.isoformat() if isinstance(cell, date) else None
    if _ISO.fullmatch(cell):
        return cell
    text = _in_figures(" ".join(cell.split()))
    if match := NUMERIC.fullmatch(text):
        day = day_of(match, "ymd" if len(match[1]) == 4 else order)
        clock = _clock(match[5]) if match[5] else ""
        return None if day is None or clock is None else f"{day}{clock}"
    if match := _COMPACT.fullmatch(text):
        try:
            return datetime.fromisoformat(f"{match[1]}T{match[2] or '000000'}").isoformat()
        except ValueError:
            return None
    return _in_words(text)


def usual_orders(match: re.Match[str]) -> set[str]:
    """The orders in which such a date is usually meant. With dots, nobody puts the month first."""
    if len(match[1]) == 4:
        orders = {"ymd"}
    elif match[2] == ".":
        orders = {"dmy"} if day_of(match, "dmy") else {"mdy"}
    else:
        orders = {"dmy", "mdy", "ymd"} if match[2] == "-" else {"dmy", "mdy"}
    return {order for order in orders if day_of(match, order)}


def day_of(match: re.Match[str], order: str) -> date | None:
    year, month, day = ((match[1], match[3], match[4])[n] for n in ORDERS[order])
    century = 0 if len(year) == 4 else 2000 if int(year) < 70 else 1900
    try:
        return date(century + int(year), int(month), int(day)) if len(year) in (2, 4) else None
    except ValueError:
        return None


def _in_figures(text: str) -> str:
    return text if text.isascii() else _EAST_ASIAN.sub(r"\1-\2-\3 ", text).strip()


def _clock(text: str) -> str | None:
    match = _CLOCK.fullmatch(text)
    if not match:
        return None
    hour, minute, second, fraction, half, zone = match.groups()
    hours = int(hour) % 12 + 12 * (half.lower() == "p") if half else int(hour)
    decimals = f".{fraction}" if fraction else ""
    return f"T{hours:02}:{minute}:{second or '00'}{decimals}{offset(zone) if zone else ''}"


def _in_words(text: str) -> str | None:
    """A date with the month's name, in English. It must be whole, and any zone must be clear."""
    if not _MONTH.search(text) or len(text) > 60:
        return None
    # dateutil reads GMT+1 as POSIX does, an hour behind; people mean an hour ahead.
    text = re.sub(r"(?i)(utc|gmt)\s*(?=[+-])", "", text)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("error")
            one, other = (
                parser.parse(text, default=datetime(year, n, n), tzinfos=_zone)  # noqa: DTZ001
                for year, n in ((2000, 1), (2001, 3))
            )
    except (ValueError, OverflowError, Warning):
        return None
    return one.isoformat() if one == other else None


def _zone(name: str | None, seconds: int | None) -> Any:
    if name and seconds is None:
        raise ValueError(f"{name} could be any of several zones")
    return UTC if seconds == 0 else seconds
