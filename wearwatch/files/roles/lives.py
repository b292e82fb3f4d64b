"""The roles in a life table, whose rows give ages or dates; or in a list of work orders."""

import math
from collections import defaultdict
from itertools import pairwise
from statistics import median

from schemas.errors import together
from schemas.times import SECONDS
from wearwatch.files.roles import codes, history, owners
from wearwatch.files.roles.claims import Claims
from wearwatch.files.roles.column import Column, times_in
from wearwatch.files.roles.status import claim_status
from wearwatch.files.roles.times import clock_for, sounds_like_time
from wearwatch.files.values.headings import tidy
from wearwatch.files.values.words import (
    AGES,
    BEGINNING,
    BOUNDS,
    CALENDAR,
    COUNTS,
    ENDING,
    ENDS,
    ENTRY,
    FAILURE,
    INSTALLED,
    LABELS,
    MAYBE_COUNTS,
    THERMOMETERS,
    USAGE,
    Words,
    fold,
    time_unit_of,
    words_of,
)

_OPEN = ("", "inf", "infinity", "na", "nan", "null", "*", "-", "-1", "∞")
_OF_COUNTS = Words("number no n num of in state unit units item items part parts devices samples")
# Under a heading such as Frequency, these are the mains, and no counts.
_MAINS = {50.0, 60.0, 400.0}
# A span that takes under this share of the time until the next is a repair. A judgement.
_BRIEF = 0.25
# And hours that are under this share of an asset's whole record are those of the work done.
_LABOUR = 0.005
# Judgements. Counts may rise by chance through a few rows, and not every row is a large batch.
_FEW_ROWS, _LARGE_BATCH = 5, 100
# An age under such a heading may be the machine's meter when the part went in.
_AT_FITTING = Words("install installed installation fitted fitting einbau montage")
_METERS = Words(f"meter odometer counter zähler* {' '.join(_AT_FITTING.listed)}")


def is_open(cell: object) -> bool:
    """Whether an end of an interval is left open."""
    return fold(tidy(cell)) in _OPEN


def claim(claims: Claims) -> None:
    if _is_work_orders(claims):
        history.claim_orders(claims)
        return
    if event := claims.one("event"):
        claims.give("status", event)
    _claim_temperature(claims)
    _claim_count(claims)
    if _is_dated(claims):
        _claim_dates(claims)
        claim_status(claims)
        return
    _claim_ages(claims)
    claim_status(claims)
    if not claims.one("installed"):
        _settle_two_ages(claims)
        _ask_of_meter(claims)
    _count_by_content(claims)


def _is_date(column: Column) -> bool:
    """Dates may be written as numbers, such as 20250105."""
    if column.numeric:
        return CALENDAR.within(column.heading) and min(column.numbers) > 30_000
    return column.dated


def _free_dates(claims: Claims) -> list[Column]:
    return list(filter(_is_date, claims.free()))


def _ages(claims: Claims) -> list[Column]:
    """The free columns that hold numbers under a heading for ages."""
    return [
        column
        for column in claims.free()
        if column.numeric
        and not _is_date(column)
        and (column.key in AGES or sounds_like_time(column) or _is_usage(column))
    ]


def _is_usage(column: Column) -> bool:
    return USAGE.within(column.heading) or USAGE.within(column.heading.unit or "")


def _is_dated(claims: Claims) -> bool:
    if (born := claims.one("installed")) and born.numeric and not _is_date(born):
        return False
    if (time := claims.one("time")) or claims.one("installed"):
        return time is None or _is_date(time) or not time.cells
    dates = len(_free_dates(claims))
    # Beside two dates, a number of hours is more likely a repair's than a life.
    lives = [c for c in _ages(claims) if c.key in AGES or dates < 2 or not _is_of_repair(c)]
    return bool(dates) and not lives


def _is_of_repair(column: Column) -> bool:
    return Words("down* repair* labor labour outage duration dauer* work").within(column.heading)


def _is_work_orders(claims: Claims) -> bool:
    """Each row is an event, and an asset has several; in a life table each row is a whole life."""
    if claims.one("installed") or claims.one("entry") or claims.one("end") or claims.one("status"):
        return False
    texts = [*claims.all("event"), *(column for column in claims.free() if column.text)]
    renewals = any(
        codes.event_named(name, claims.options) == "replaced"
        for column in texts
        for name in column.all_names
    )
    time = claims.one("time")
    dates = [time] if time else _free_dates(claims)
    if dates and all(map(_is_date, dates)):
        began = [c for c in _free_dates(claims) if INSTALLED.within(c.heading)]
        ages = [c for c in _ages(claims) if not time and not _is_of_repair(c)]
        if ages and _assets(claims) and _are_labour(claims, ages[0], dates[0]):
            if not renewals:
                claims.ask(
                    f"{ages[0]} is small beside the time between an asset's dates",
                    f"that it holds ages with {claims.option('time', ages[0])}",
                    f"that lives run from date to date with {claims.option('time', dates[0])}",
                )
            ages = []
        if _assets(claims) and renewals:
            return not ages or not _goes_back(claims, ages[0])
        if began and len(dates) > 1 and _assets(claims) and not ages:
            return _are_brief(claims, began[0], next(c for c in dates if c is not began[0]))
        if len(dates) == 1 and _assets(claims) and BEGINNING.within(dates[0].heading):
            return not ages  # The start of a job, as a life would need an end too.
        return not began and not ages and (len(dates) == 1 or renewals or bool(_assets(claims)))
    ages = [time] if time else _ages(claims)
    return renewals and bool(_assets(claims)) and len(ages) == 1 and not _goes_back(claims, ages[0])


def _are_labour(claims: Claims, hours: Column, date: Column) -> bool:
    """Whether the numbers are far too small to be the lives between an asset's dates."""
    dates = _assets(claims)[0].grouped(times_in([date]))
    waits = [max(times) - min(times) for times in dates if len(times) > 1]
    unit, factor = time_unit_of(hours.heading) or ("h", 1.0)
    usual = median(hours.numbers) * factor * SECONDS[unit]
    return bool(waits) and unit != "cycles" and usual < _LABOUR * median(waits)


def _are_brief(claims: Claims, start: Column, end: Column) -> bool:
    """Whether the spans are jobs, with long waits between; an asset's lives follow on closely."""
    ends = zip(times_in([start], [end]), times_in([end], [start]), strict=True)
    spans = (None if first is None or last is None else (first, last) for first, last in ends)
    pairs = [pair for own in _assets(claims)[0].grouped(spans) for pair in pairwise(sorted(own))]
    shares = [(a[1] - a[0]) / (b[0] - a[0]) for a, b in pairs if b[0] > a[0]]
    return bool(shares) and median(shares) < _BRIEF


def _earlier(one: Column, other: Column) -> Column:
    pairs = zip(times_in([one], [other]), times_in([other], [one]), strict=True)
    lead = sum((a < b) - (a > b) for a, b in pairs if a is not None and b is not None)
    return one if lead >= 0 else other


def _assets(claims: Claims) -> list[Column]:
    """The columns that may name assets, and in which some name comes again."""
    coded = [c for c in claims.free() if c.codes and not owners.is_remark(c)]
    return [c for c in claims.all("asset") or coded if len(c.all_names) < c.all_names.total()]


def _goes_back(claims: Claims, time: Column) -> bool:
    """Whether it is each life's own age, and not a meter that runs on through an asset's lives."""
    own = defaultdict(list)
    for asset, cell in claims.table.scan((claims.one("asset") or time).index, time.index):
        if (number := time.number(cell)) is not None:
            own[tidy(asset)].append(number)
    steps = [b - a for numbers in own.values() for a, b in pairwise(numbers)]
    return any(step < 0 for step in steps) and any(step > 0 for step in steps)


def _claim_temperature(claims: Claims) -> None:
    heat = claims.headed(Words(" ".join(THERMOMETERS)))
    claims.offer("temperature", (column for column in heat if len(column.all_names) > 1))


def _claim_dates(claims: Claims) -> None:
    """When each unit was installed, and when it failed or was last seen; perhaps in two columns."""
    if len(dates := _free_dates(claims)) > 2:
        claims.offer("entry", (column for column in dates if ENTRY.within(column.heading)))
    claims.offer("installed", (c for c in _free_dates(claims) if INSTALLED.within(c.heading)))
    dates = _free_dates(claims)
    if claims.is_open("installed") and dates and len(dates) + len(claims.all("time")) == 2:
        claims.give("installed", _earlier(*dates) if len(dates) == 2 else dates[0])
    if claims.one("installed") is None:
        claims.ask_which("installed", "has dates, but none from which ages count", claims.free())
    dates = _free_dates(claims)
    failing = [column for column in dates if FAILURE.within(column.heading)]
    if claims.is_open("time") and len(dates) == 2 and len(failing) == 1:
        claims.give("time", *failing)
        claims.offer("end", (column for column in dates if column not in failing))
    if claims.is_open("time") and len(dates) != 1:
        claims.ask_which("time", "needs the date on which each life ended", dates or claims.free())
    claims.offer("time", dates)
    for role in ("installed", "time"):
        first = claims.all(role)[0]
        beside = [column for column in claims.free() if column.index == first.index + 1]
        claims.give(role, clock_for(first, beside) if len(claims.all(role)) == 1 else None)


def _claim_ages(claims: Claims) -> None:
    numeric = [column for column in claims.free() if column.has_numbers and not _is_date(column)]
    numeric = [column for column in numeric if not set(column.names) <= {"0", "1"}]
    entries = (c for c in numeric if ENTRY.within(c.heading) and not LABELS.within(c.heading))
    claims.offer("entry", (column for column in entries if not column.counts_rows))
    claims.offer("end", (c for c in claims.headed(ENDS) if not c.dated))
    ages, numeric = _ages(claims), [column for column in numeric if column in claims.free()]
    late = [column for column in numeric if _is_age_at(column, ENDING, "out", ages)]
    early = [c for c in numeric if _is_age_at(c, BEGINNING, "in", ages) and c not in late]
    others = [column for column in ages if column not in (*early, *late)]
    paired = claims.one("end") or (len(late) == 1 and not any(c.key in AGES for c in others))
    if len(early) == 1 and paired and claims.is_open("time"):
        claims.give("time", *early)
        claims.offer("end", late)
    elif len(early) == 1 and early[0] in ages and (claims.one("time") or others):
        if claims.is_open("time"):
            claims.give("time", _best_age(claims, others))
        if _lies_below(early[0], claims.all("time")[0]) and not BOUNDS.within(early[0].heading):
            claims.offer("entry", early)
    if claims.is_open("time") and claims.one("entry") and (end := claims.one("end")):
        claims.give("time", end)
    if claims.is_open("time"):
        claims.give("time", _best_age(claims, [c for c in ages or late if c in claims.free()]))


def _is_age_at(column: Column, moment: Words, last_word: str, ages: list[Column]) -> bool:
    """Such as `stop`, `t_stop`, `Stop hours` or `age_out`; but not `Stop pressure`."""
    words = words_of(column.heading.name)
    if column in ages:
        return moment.within(column.heading) or words[-1:] == (last_word,)
    named = column.key in moment or (words[:1] == ("t",) and moment.within(column.heading))
    return named and not column.heading.unit


def _best_age(claims: Claims, ages: list[Column]) -> Column:
    headed = [
        column for column in claims.headed(AGES) if column in ages or not (ages or column.dated)
    ]
    if headed or len(claims.columns) == 1:
        return headed[0] if headed else claims.columns[0]
    ages = [column for column in ages if not _is_of_repair(column)] or ages
    ages = [column for column in ages if not _AT_FITTING.within(column.heading)] or ages
    if not ages:
        free = [c for c in claims.free() if c.numeric and not (c.row_numbers or c.counts_rows)]
        ages = [c for c in free if len(c.names) > 2 and not c.heading.unit and not _is_date(c)]
    if len(ages) != 1:
        doubt = "has several columns that could be its ages" if ages else "has no column of ages"
        claims.ask_which("time", doubt, ages or claims.columns)
    return ages[0]


def _lies_below(one: Column, other: Column) -> bool:
    rows = one.table.scan(one.index, other.index)
    pairs = ((one.number(a), other.number(b)) for a, b in rows)
    return all(a is None or b is None or a <= b for a, b in pairs)


def _settle_two_ages(claims: Claims) -> None:
    """Two ages bound a failure, or else they are those at which watching began and ended.

    A survivor has no upper bound. So if survivors have both ages, the first is a late entry.
    """
    start, end, status = claims.all("time")[0], claims.one("end"), claims.one("status")
    if end is None or "end" in claims.said or not claims.is_open("entry"):
        _ask_of_earlier_age(claims, start)
        return
    meanings = claims.meanings.get("status", {})
    survivors, bounded = [], False
    for low, high, word in claims.table.scan(start.index, end.index, (status or end).index):
        bounded = bounded or is_open(high) or is_open(low) or start.number(low) == end.number(high)
        if status and meanings.get(fold(tidy(word))) == "censored":
            survivors.append(not is_open(high) and start.number(low) != end.number(high))
    bounds = BOUNDS.within(start.heading) or BOUNDS.within(end.heading)
    if not survivors and not bounds and not bounded and (status or end.key not in ENDS):
        survivors = [True, False]
    if survivors and sum(survivors) > 0.8 * len(survivors):
        claims.give("entry", start)
        claims.give("time", end)
    elif any(survivors):
        claims.ask(
            f"{start} and {end} may be the ages at which watching began and ended, or between "
            "which each unit failed",
            f"the first with {together(claims.option('entry', start), claims.option('time', end))}",
            f"the second with {together(claims.option('time', start), claims.option('end', end))}",
        )


def _ask_of_earlier_age(claims: Claims, age: Column) -> None:
    """Another column of ages, always less than the last and not by far, may be a late entry."""
    for column in _ages(claims) if claims.is_open("entry") and age.numbers else ():
        sizeable = sum(column.numbers) > 0.1 * sum(age.numbers) and not _is_of_repair(column)
        alike = len({time_unit_of(each.heading) for each in (column, age)} - {None}) < 2
        other = _is_usage(column) or _METERS.within(column.heading)
        if sizeable and alike and not other and _lies_below(column, age):
            claims.ask(
                f"{column} is never above {age}, so it may be the age at which watching began",
                f"so with {claims.option('entry', column)}",
                f"that it is not with {claims.option('unused', column)}",
            )


def _ask_of_meter(claims: Claims) -> None:
    """Hours at fitting may be the part's own age, or the machine's, from which its age counts."""
    age, entry = claims.all("time")[0], claims.one("entry")
    others = [c for c in claims.free() if c.numeric and not _is_date(c)]
    others = [c for c in others if c in _ages(claims) or BEGINNING.within(c.heading)]
    for column in () if "entry" in claims.said else [entry] if entry else others:
        if _METERS.within(column.heading) and _lies_below(column, age):
            claims.ask(
                f"{column} may be a meter's reading when the part was new",
                f"that ages count from it with {claims.option('installed', column)}",
                f"that it is the part's own age then with {claims.option('entry', column)}",
                f"neither with {claims.option('unused', column)}",
            )


def _claim_count(claims: Claims) -> None:
    """A count is whole and has no unit. Under a heading with other meanings, more must show."""
    for column in claims.free() if claims.is_open("count") else ():
        heading = column.heading
        words = words_of(heading.name)
        phrase = len(words) > 1 and all(w in COUNTS or w in _OF_COUNTS for w in words)
        named = column.key in COUNTS or (phrase and words[0] not in ("unit", "part", "item"))
        named = named or (phrase and words[-1] in COUNTS)
        if not (named or column.key in MAYBE_COUNTS) or heading.unit or not column.numeric:
            continue
        numbers = {column.number(name) for name in column.all_names} - {None}
        whole = all(n is not None and n >= 0 and n.is_integer() for n in numbers)
        if not named and (
            not whole or column.counts_rows or (column.key == "units" and column.units)
        ):
            continue
        plain = named or ((1 in numbers or column.key == "n") and not _is_no_count(column))
        frequency = column.key.startswith(("fre", "hauf")) and not numbers <= _MAINS
        if not whole or not (plain or frequency):
            doubt = "it may as well be a label or a measure" if whole else "it is not whole"
            _ask_if_count(claims, column, f"may count the units in each row, but {doubt}")
        claims.give("count", column)
        return


def _is_no_count(column: Column) -> bool:
    """Under `n`, numbers that only rise are labels, and large ones are speeds."""
    numbers = column.numbers
    rises = len(numbers) > _FEW_ROWS and all(a < b for a, b in pairwise(numbers))
    return rises or min(numbers) >= _LARGE_BATCH


def _count_by_content(claims: Claims) -> None:
    """Under any heading: failures mostly come one to a row, and survivors in batches."""
    status = claims.one("status")
    if not claims.is_open("count") or status is None:
        return
    for column in claims.free():
        if (
            not column.whole
            or column.heading.unit
            or not 1 <= min(column.numbers) <= _FEW_ROWS
            or owners.is_remark(column)
        ):
            continue
        sizes: dict[str | None, list[float]] = defaultdict(list)
        for word, cell in claims.table.scan(status.index, column.index):
            sizes[claims.meanings["status"].get(fold(tidy(word)))].append(column.number(cell) or 0)
        singly = sizes["failed"].count(1) >= 0.7 * len(sizes["failed"]) > 1
        most = max(sizes["failed"], default=math.inf)
        if max(sizes["censored"], default=0) > (max(2, most) if singly else 3 * most + 2):
            doubt = "is small for failures and larger for survivors, so it may count units"
            _ask_if_count(claims, column, doubt)


def _ask_if_count(claims: Claims, column: Column, doubt: str) -> None:
    claims.ask(
        f"{column} {doubt}",
        f"that it does with {claims.option('count', column)}",
        f"that it does not with {claims.option('unused', column)}",
    )
