"""Which part of 01/02/26 is the day, and which the year.

A cell such as 13/01/2026 proves the order. Where none does, the rows' sequence may: read in the
wrong order, time leaps by a month or a year at each midnight, or keeps going back.
"""

from collections.abc import Iterable
from contextlib import suppress
from datetime import datetime, timedelta
from itertools import pairwise
from typing import Any, NamedTuple

from schemas.errors import option, quoted
from wearwatch.files.options import UnclearError
from wearwatch.files.values.dates import NUMERIC, ORDERS, day_of, iso_date, usual_orders

# After this many days the sequence has shown all that it will.
_ENOUGH_DAYS = 40
# The wrong order turns a day into a month or a year, so it makes time at least this much longer.
_LEAP = 20
# Years that are really days of the month spread over about 30; few histories are half as long.
_LONG_DAYS = 15 * 365


class _Day(NamedTuple):
    """The first stamp of a run of rows with one date, and its last two."""

    first: str
    last_but_one: str
    last: str


class _Course(NamedTuple):
    """How time goes under one order."""

    days: int
    """All its steps, added up whichever way they go."""
    span: int
    turns: int
    """The steps that go against the rest."""
    midnights: int
    """Those that it crosses at its usual pace."""


def order_of(cells: Iterable[Any], where: str) -> str:
    """It reads no more than it must.

    >>> order_of(["25/03/14 22:00", "25/03/14 23:00", "25/03/15 00:00"], "")
    'ymd'
    >>> order_of(["25/03/14"], "")
    'dmy'
    """
    possible, usual = set(ORDERS), set(ORDERS)
    days: list[_Day] = []
    prefix, first, before, last = "\0", "", "", ""
    for cell in cells:
        if not isinstance(cell, str) or cell == last:
            continue
        if cell.startswith(prefix):
            before, last = last, cell
            continue
        match = NUMERIC.fullmatch(cell := cell.strip())
        if not match or not (orders := {each for each in possible if day_of(match, each)}):
            continue
        days += [_Day(first, before, last)] * bool(first and len(days) < 100 * _ENOUGH_DAYS)
        first = before = last = cell
        prefix = cell[: match.start(5)] if match[5] else "\0"
        possible, usual = orders, usual & usual_orders(match)
        if len(possible) == 1 or (len(usual) == 1 and len(days) > _ENOUGH_DAYS):
            break
    days += [_Day(first, before, last)] * bool(first)
    plausible = _plausible(days, possible, usual & possible or possible)
    for day in days:
        if len({iso_date(day.first, order) for order in plausible}) > 1:
            options = " or ".join(option("--dates", order) for order in sorted(plausible))
            raise UnclearError(
                f"{where}: it is not clear which part of {quoted(day.first)} is the day and which "
                f"the {'year' if 'ymd' in plausible else 'month'}; say so with {options}"
            )
    return min(plausible)


def _plausible(days: list[_Day], possible: set[str], usual: set[str]) -> set[str]:
    if len(possible) == 1 or len(days) < 2:
        return usual
    courses = {order: _course(days, order) for order in possible}
    for order, own in courses.items():
        others = [course for each, course in courses.items() if each != order]
        if all(_beats(own, other) for other in others):
            return {order}
    if (year_first := courses.get("ymd")) is None:
        return usual
    rest = [courses[order] for order in usual - {"ymd"}]
    if any(year_first.days > _LEAP * other.days > 0 for other in rest):
        return usual - {"ymd"}
    return usual | {"ymd"} if all(_rivals(year_first, other) for other in rest) else usual


def _beats(one: _Course, other: _Course) -> bool:
    if one.days >= other.days:
        return False
    return one.midnights > other.midnights or other.turns >= 2 * one.turns + 2


def _rivals(one: _Course, other: _Course) -> bool:
    return (
        _LEAP * one.days < other.days
        or (one.days < other.days and one.turns < other.turns)
        or (2 * one.span < other.span > _LONG_DAYS and other.turns > 0)
    )


def _course(days: list[_Day], order: str) -> _Course:
    def moment(cell: str) -> datetime:
        return datetime.fromisoformat(iso_date(cell, order) or "").replace(tzinfo=None)

    dates = [day_of(match, order) for day in days if (match := NUMERIC.fullmatch(day.first))]
    numbers = [each.toordinal() for each in dates if each]
    steps = [b - a for a, b in pairwise(numbers) if a != b]
    midnights = 0
    for one, other in pairwise(days[:_ENOUGH_DAYS]):
        with suppress(ValueError):
            pace = abs(moment(one.last) - moment(one.last_but_one))
            gap = abs(moment(other.first) - moment(one.last))
            midnights += timedelta(0) < gap <= min(3 * pace, timedelta(hours=13))
    back = sum(step < 0 for step in steps)
    span = max(numbers) - min(numbers)
    return _Course(sum(map(abs, steps)), span, min(back, len(steps) - back), midnights)
