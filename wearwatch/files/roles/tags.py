"""Exports in which each tag has its own time, quality or unit beside its values."""

import re
from itertools import pairwise

from schemas.errors import option
from wearwatch.files.roles.claims import Claims, Tag
from wearwatch.files.roles.codes import holds_qualities, settle_good
from wearwatch.files.roles.column import Column
from wearwatch.files.roles.times import clock_for
from wearwatch.files.values.headings import tidy
from wearwatch.files.values.words import QUALITY, STATUS, UNITS, VALUE, fold

# pandas tells repeated headings apart as Time.1 and Time.2, and R as Time...3.
_COPY = re.compile(r"\.+\d+$")
_LAST_WORD = re.compile(r"(.*?)[\s_.:/-]*([^\s_.:/-]+)")

_Group = tuple[list[Column], list[Column]]
"""The columns of a time, and the others that go with it."""


def claim_own_times(claims: Claims) -> None:
    """Times and values take turns across the table, whichever comes first."""
    if "time" in claims.said:
        times = [column for column in claims.all("time") if not column.clock]
        if len(times) > 2 and times[-1].whole and max(times[1].numbers) <= 12:
            return  # They are a year, a month and a day.
    else:
        times = [column for column in claims.free() if column.dated]
        times = times or [c for c in claims.free() if _is_called_time(c) and c.rising]
    if len(times) < 2 or claims.one("sensor"):
        return
    groups = _groups(claims, sorted(times, key=lambda column: column.index))
    values = [[column for column in rest if _holds_values(column)] for _, rest in groups]
    if "time" not in claims.said and not (all(values) and _alike(times, values)):
        return
    if not all(values):
        claims.ask("a time column has no values beside it", claims.option("time", "COL"))
    if len({column.heading.zone or column.heading.unit for column in times}) > 1:
        claims.ask("its time columns differ in their unit or zone", claims.option("time", "COL"))
    for (time, rest), own in zip(groups, values, strict=True):
        claims.give("time", *time)
        _claim_tags(claims, time, rest, own)
    _keep_those_named(claims)
    claims.notes.append(f"Each tag has its own time column ({option('--time-column')}).")


def claim_own_qualities(claims: Claims) -> None:
    """One time for all, but a quality or a unit after each value, or after some."""
    rest = [c for c in claims.columns if claims.roles.get(c.index, "value") == "value"]
    values = [column for column in rest if _holds_values(column)]
    if len(values) < 2 or claims.one("sensor") or not claims.one("time"):
        return
    beside = [column for column in rest if _is_quality(column) or _is_unit(column)]
    beside = [column for column in beside if _owner(column, values)]
    named = any(_is_named_after(column, value) for column in beside for value in values)
    if named or sum(map(_is_quality, beside)) > 1 or sum(map(_is_unit, beside)) > 1:
        _claim_tags(claims, claims.all("time"), rest, values)
        _keep_those_named(claims)


def _groups(claims: Claims, times: list[Column]) -> list[_Group]:
    usable = [c for c in claims.columns if claims.roles.get(c.index, "value") in ("value", "time")]
    places = [column.index for column in times]
    trailing = any(_holds_values(column) for column in usable if column.index > places[-1])
    edges = [*places, len(claims.columns)] if trailing else [-1, *places]
    groups = []
    for time, (start, end) in zip(times, pairwise(edges), strict=True):
        rest = [column for column in usable if start < column.index < end]
        clock = clock_for(time, rest)
        groups.append(([time, *filter(None, [clock])], [c for c in rest if c is not clock]))
    return groups


def _alike(times: list[Column], values: list[list[Column]]) -> bool:
    """Unlike a date of installation, a tag's time differs from reading to reading."""
    if len({_COPY.sub("", column.heading.name) for column in times}) == 1:
        return True
    pairs = zip(times, values, strict=True)
    if all(_is_named_after(time, own[0]) or _is_generic(own[0]) for time, own in pairs):
        return True
    varied = all(time.dated and len(time.names) > 0.6 * len(time.cells) for time in times)
    return varied and len(set(map(len, values))) == 1


def _claim_tags(
    claims: Claims, time: list[Column], rest: list[Column], values: list[Column]
) -> None:
    for value in values:
        own = [
            column for column in rest if column not in values and _owner(column, values) is value
        ]
        unit = None if "unit" in claims.said else next(filter(_is_unit, own), None)
        quality = None if "quality" in claims.said else next(filter(_is_quality, own), None)
        claims.give("unit", unit)
        claims.give("quality", quality)
        places = (None if column is None else column.index for column in (unit, quality))
        when = tuple(column.index for column in time)
        claims.tags.append(Tag(_name(claims, time[0], value), when, value.index, *places))


def _keep_those_named(claims: Claims) -> None:
    if named := claims.places("value"):
        claims.tags = [tag for tag in claims.tags if tag.value in named]
    names = [tag.name for tag in claims.tags]
    if len(set(names)) < len(names) or not names:
        claims.ask(
            "its tags have no names of their own", f"what they are with {option('--columns')}"
        )
    settle_good(claims, [claims.columns[t.quality] for t in claims.tags if t.quality is not None])


def _name(claims: Claims, time: Column, value: Column) -> str:
    """From `TT1`, or `TT1 Value`; or beside `Value`, from `TT1 Time` or the row above."""
    name, last = _split(value)
    if last not in VALUE or claims.is_sensor(value):
        return value.heading.name
    above = [*(claims.table.titles or [[]])[-1], *[""] * len(claims.columns)]
    titles = (tidy(above[n]) for n in (value.index, time.index))
    return name or _split(time)[0] or next(filter(None, titles), value.heading.name)


def _split(column: Column) -> tuple[str, str]:
    match = _LAST_WORD.fullmatch(_COPY.sub("", column.heading.name[:200]))
    return (match[1], match[2]) if match else ("", "")


def _is_generic(column: Column) -> bool:
    return _split(column)[1] in VALUE


def _is_called_time(column: Column) -> bool:
    return fold(_split(column)[1]) in ("time", "timestamp", "zeit", "temps", "tiempo")


def _is_named_after(column: Column, value: Column) -> bool:
    name = fold(_split(value)[0]) if _is_generic(value) else value.key
    rest = (
        column.key.removeprefix(name)
        if column.key.startswith(name)
        else column.key.removesuffix(name)
    )
    return bool(name) and rest != column.key and not rest[:1].isdigit()


def _owner(column: Column, values: list[Column]) -> Column | None:
    """The value that a column is named after, or else the one just before it."""
    named = [value for value in values if _is_named_after(column, value)]
    before = [value for value in values if 0 < column.index - value.index <= 2]
    return max(named, key=lambda value: len(value.key), default=before[-1] if before else None)


def _holds_values(column: Column) -> bool:
    plain = not (column.dated or column.row_numbers or _is_called_time(column))
    return plain and column.has_numbers and not _is_quality(column)


def _is_quality(column: Column) -> bool:
    if QUALITY.within(column.heading) or fold(_split(column)[1]) == "q":
        return holds_qualities(column, headed=fold(_split(column)[1]) != "q")
    return STATUS.within(column.heading) and holds_qualities(column, headed=False)


def _is_unit(column: Column) -> bool:
    return column.text and _split(column)[1] in UNITS and column.units
