"""Which columns give a history's times."""

from schemas.errors import InputError
from wearwatch.files.roles.claims import Claims
from wearwatch.files.roles.column import Column
from wearwatch.files.values.dates import is_date
from wearwatch.files.values.headings import tidy
from wearwatch.files.values.packed_dates import packing
from wearwatch.files.values.words import CALENDAR, TIME, TIMES, Words, time_unit_of

_PARTS = [
    Words(words)
    for words in (
        "year yyyy yr jahr année año anno jaar",
        "month mo monat mois mes mese maand",
        "day dd tag jour día giorno dag",
        "hour hh hr stunde heure hora ora uur",
        "minute min minuto minuut",
        "second sec ss sekunde seconde segundo",
    )
]
# Unix time in seconds from 2001 to 2065. It may also be in ms, µs or ns.
_UNIX = (1e9, 3e9)


def claim_time(claims: Claims) -> None:
    if claims.is_open("time"):
        claims.give("time", *_date_parts(claims))
    if claims.is_open("time"):
        claims.give("time", _best(claims))
    found, optional = claims.all("time"), claims.need.kind == "chart"
    if not found:
        if not optional:
            claims.ask_which("time", "has no time column", claims.free() or claims.columns)
        return
    first = found[0]
    if first.clock and optional and "time" not in claims.said:
        claims.give("unused", first)
    elif first.clock and len(found) == 2 and found[1].dated:
        del claims.roles[first.index]  # The date goes first.
        claims.give("time", first)
    elif first.clock:
        where = claims.table.where(first.index)
        raise InputError(f"{where}: these are times of day; add a column of dates")
    elif len(found) == 1:
        claims.give("time", clock_for(first, claims.free()))


def clock_for(date: Column, among: list[Column]) -> Column | None:
    """A time of day belongs to a column of bare dates only. The nearest after it is its own."""
    cells = date.cells[:50]
    if any(":" in str(cell) and "00:00:00" not in str(cell) for cell in cells):
        return None
    is_day = any(map(is_date, cells)) or (packing(cells) and len(tidy(cells[0])) == 8)
    clocks = [column for column in among if column.clock] if is_day else []
    return min(
        clocks, key=lambda c: (c.index < date.index, abs(c.index - date.index)), default=None
    )


def sounds_like_time(column: Column) -> bool:
    heading = column.heading
    if heading.unit and not time_unit_of(heading):
        return False
    names_a_unit = len(column.key) > 1 and time_unit_of(heading) is not None
    return TIME.within(heading) or CALENDAR.within(heading) or names_a_unit


def _date_parts(claims: Claims) -> list[Column]:
    """Columns for the year, the month, the day, and perhaps the hour and so on."""
    parts = []
    for words in _PARTS:
        if not (part := next((c for c in claims.free() if c.key in words and c.whole), None)):
            break
        parts.append(part)
    whole_dates = len(parts) >= 3 and any(column.dated for column in claims.free())
    return parts if len(parts) >= 3 and min(parts[0].numbers) > 1900 and not whole_dates else []


def _best(claims: Claims) -> Column | None:
    # A heading such as `t (°C)` is a temperature's.
    headed = [
        c for c in claims.headed(TIMES) if not c.heading.unit or time_unit_of(c.heading) or c.dated
    ]
    dated = [column for column in claims.free() if column.dated]
    if headed and any(map(is_date, headed[0].cells[:50])):
        return headed[0]
    if dated:
        # A date of installation, or of the export, is the same in many rows.
        most = max(len(column.names) for column in dated)
        varied = [column for column in dated if 2 * len(column.names) > most]
        return next((column for column in headed if column in varied), varied[0])
    if claims.need.kind == "chart":
        headed = [c for c in headed if c.rising or c.key in ("time", "timestamp")]
    if len(headed) > 1 and not headed[0].rising:
        return next((column for column in headed if column.rising), headed[0])
    return headed[0] if headed else _by_content(claims)


def _by_content(claims: Claims) -> Column | None:
    numeric = [column for column in claims.free() if column.numeric and column.filled > 0.9]
    likely = [column for column in numeric if sounds_like_time(column)]
    found = [column for column in likely if column.rising or _is_unix(column)]
    if not found and claims.need.kind != "chart":
        found = [column for column in numeric if _is_unix(column) and column.rising] or likely
    if len(found) > 1 and claims.need.kind != "chart":
        claims.ask_which("time", "has several columns that could be its time", found)
    return found[0] if len(found) == 1 else None


def _is_unix(column: Column) -> bool:
    low, high = min(column.numbers), max(column.numbers)
    return any(_UNIX[0] * per <= low and high <= _UNIX[1] * per for per in (1, 1e3, 1e6, 1e9))
