"""Columns of codes: qualities and events, and what each code means."""

from collections import Counter
from collections.abc import Callable, Iterable

from schemas.errors import option, quoted, together
from schemas.events import EVENTS
from schemas.quality import is_good
from wearwatch.files.options import FileOptions
from wearwatch.files.roles.claims import Claims, folded
from wearwatch.files.roles.column import Column, read_names
from wearwatch.files.values.headings import tidy
from wearwatch.files.values.words import (
    BAD,
    EVENT,
    FAILED,
    GOOD,
    INVALIDITY,
    NEGATIONS,
    NO,
    QUALITY,
    REMARKS,
    REPLACED,
    ROUTINE,
    SENSOR_FAULTS,
    STATES,
    SWITCHES,
    VALIDITY,
    VALUE,
    WORK,
    YES,
    Words,
    fold,
    words_of,
)
from wearwatch.terminal import first_few

_OTHER_SPELLINGS = {word: name for name, kind in EVENTS.items() for word in kind.spellings}
# A historian has a few codes for quality. More whole numbers than this are a measurement.
_MOST_CODES = 8
_OF_QUALITY = Words("data flag code opc signal tag value sensor reading")
_FLAGS = Words("status flag flags q qf error err marker")
_VERDICTS = Words("ok good valid bad invalid")
# From here up, an OPC UA status code is uncertain or bad.
_UA_UNCERTAIN = 0x40000000
# What a historian writes in place of a value that it does not have.
_PLACEHOLDERS = (None, 0.0, -1.0, -999.0, -9999.0, -32768.0)


def means_good(name: str) -> bool:
    return not name or name in GOOD or is_good(name) or words_of(name)[:1] == ("good",)


def holds_qualities(column: Column, *, headed: bool) -> bool:
    """Under a heading that says so, any few codes do. Otherwise they must be the usual ones."""
    if headed:
        return not column.numeric or (column.whole and len(column.names) <= _MOST_CODES)
    if column.numeric:
        usual = column.names["192"] * 2 > len(column.cells)
        return usual and column.whole and all(n % 4 == 0 and n < 256 for n in column.numbers)
    said = [name for name in column.names if words_of(name)[:1] == ("good",) or BAD.within(name)]
    return bool(said) and len(said) * 2 > len(column.names)


def claim_quality(claims: Claims, values: list[Column]) -> None:
    if claims.need.kind == "states":
        claims.offer("quality", claims.headed(Words("quality validity")))
    else:
        free = [column for column in claims.free() if not claims.is_sensor(column)]
        claims.offer("quality", (column for column in free if _is_quality(claims, column, values)))
    settle_good(claims, claims.all("quality"))


def _is_quality(claims: Claims, column: Column, values: list[Column]) -> bool:
    heading, long = column.heading, claims.one("sensor") is not None
    values = [value for value in values if value is not column]
    alone = long or len(values) == 1
    if heading.unit or (column.numeric and not values) or (column.cells and not column.labels):
        return False
    # `Data quality` and `temp quality` are the readings'. `Air quality` is not.
    own = {word for value in values for word in words_of(value.heading.name)}
    plain = all(
        word in QUALITY or word in _OF_QUALITY or word in own for word in words_of(heading.name)
    )
    if column.key in QUALITY or (QUALITY.within(heading) and (long or (plain and alone))):
        return holds_qualities(column, headed=True)
    if (column.key in VALIDITY or column.key in INVALIDITY) and alone and is_flag(column.names):
        return True
    if alone and column.text and column.filled > 0.5 and _names_sensor_faults(column.names):
        return True
    if column.key != "status" and column.key in (*STATES.listed, "result"):
        return False
    if holds_qualities(column, headed=False):
        flagged = column.text or _FLAGS.within(heading)
        return long or (flagged and _judges_readings(claims, column, values))
    flagged = _FLAGS.within(heading) and (column.text or long)
    flagged = alone and (flagged or _goes_with_placeholders(column, values))
    if (
        not flagged
        or len(column.names) > _MOST_CODES
        or claims.table.is_fixed_by([], [column.index])
    ):
        return False
    return _marks_placeholders(claims, column, values)


def _names_sensor_faults(names: Counter[str]) -> bool:
    """Such as OK, and now and then Sensor break."""
    odd = [name for name in names if not means_good(name)]
    return (
        bool(odd) and names.most_common(1)[0][0] not in odd and all(map(SENSOR_FAULTS.within, odd))
    )


def _goes_with_placeholders(column: Column, values: list[Column]) -> bool:
    """Under any heading: in the first rows, its rare codes and no others have placeholders."""
    if (
        len(values) != 1
        or not 1 < len(column.names) <= _MOST_CODES
        or REMARKS.within(column.heading)
    ):
        return False
    (usual, count), (value,) = column.names.most_common(1)[0], values
    numbers: dict[bool, set[float | None]] = {True: set(), False: set()}
    for row in column.table.sample:
        numbers[tidy(row[column.index]) == usual].add(value.number(row[value.index]))
    odd = numbers[False] - {None}
    # A flag of 0 beside a reading of 0 is most often a machine that is off.
    plain = column.text or 0.0 not in odd or _VERDICTS.within(column.heading)
    rare = count >= 0.75 * len(column.cells)
    return (
        bool(plain and rare and odd) and odd <= {*_PLACEHOLDERS} and odd.isdisjoint(numbers[True])
    )


def is_flag(names: Iterable[str]) -> bool:
    return all(name in YES or name in NO for name in names)


def _odd_rows(
    column: Column, values: list[Column], usual: Callable[[str], bool]
) -> list[tuple[str, bool]]:
    """Each other row's code, and whether it has a placeholder for a value."""
    rows = column.table.scan(column.index, column.index, *(value.index for value in values))
    return [
        (name, any(v.number(cell) in _PLACEHOLDERS for v, cell in zip(values, cells, strict=True)))
        for code, _, *cells in rows
        if not usual(name := tidy(code))
    ]


def _marks_placeholders(claims: Claims, column: Column, values: list[Column]) -> bool:
    """Codes that are not the usual ones may still come with every value that is no reading."""
    names = column.all_names
    usual = "" if column.filled < 0.5 else names.most_common(1)[0][0]
    odd = [name for name in names if name != usual]
    if (
        usual == "0"
        and odd
        and all(name.isdecimal() and int(name) >= _UA_UNCERTAIN for name in odd)
    ):
        claims.good = frozenset({"", "0"})
        return True
    if _names_sensor_faults(names):
        return True
    if means_good(usual) and odd and all(map(BAD.within, odd)):
        return claims.one("sensor") is not None or _judges_readings(claims, column, values)
    values = [value for value in values if value.key in VALUE] or values
    rows = _odd_rows(column, values, usual.__eq__) if 0 < len(odd) < _MOST_CODES else []
    # A machine that is off reads 0 as well, and rightly.
    if rows and all(empty for _, empty in rows) and not any(name in SWITCHES for name in odd):
        good = option("--good", usual, quote=quoted)
        claims.ask(
            f"where {column} is {few(odd)}, the value is always 0 or the like, so it may be "
            "a quality",
            f"so with {together(claims.option('quality', column), good)}",
            f"that it is not with {claims.option('unused', column)}",
        )
    return False


def settle_good(claims: Claims, columns: list[Column]) -> None:
    if claims.options.good is not None:
        claims.good = folded(claims.options.good) | {""}
        return
    for column in columns if claims.good is None else ():
        if column.key in INVALIDITY and is_flag(column.names):
            claims.good = frozenset({"", *NO.listed})
        elif column.key in VALIDITY and column.text and any(name in YES for name in column.names):
            claims.good = frozenset({"", *YES.listed})
        elif column.filled > 0.5 and not _usual_codes(column):
            commonest = column.all_names.most_common(1)[0][0]
            claims.ask(
                f"it is not clear which qualities in {column} are good ({few(column.all_names)})",
                f"which with {option('--good')}, such as "
                f"{option('--good', commonest, quote=quoted)}",
                f"that it is no quality with {claims.option('quality', 'none')}",
            )


def _usual_codes(column: Column) -> bool:
    """0 is bad in OPC DA, but good in OPC UA and in PI. So a column of mostly 0 is in doubt."""

    def usual(name: str) -> bool:
        return means_good(name) or BAD.within(name) or name.lower() == "false"

    if usual(column.names.most_common(1)[0][0]):
        return True
    names = column.all_names
    return usual(names.most_common(1)[0][0]) or any(means_good(n) for n in names.keys() - {"1"})


def _judges_readings(claims: Claims, column: Column, values: list[Column]) -> bool:
    """Good and bad may as well describe the machine, or the part that was measured."""
    bad = _odd_rows(column, values, means_good)
    of_historians = any(fold(name) != "bad" and BAD.within(name) for name, _ in bad)
    if of_historians or all(empty for _, empty in bad):
        return True
    if all(BAD.within(name) or column.numeric for name, _ in bad):
        claims.ask(
            f"{column} calls {len(bad):,} row(s) bad, which may mean the reading or the "
            "thing measured",
            f"to leave them out with {claims.option('quality', column)}",
            f"to keep them with {claims.option('unused', column)}",
        )
    return False


def event_named(text: str, options: FileOptions) -> str | None:
    """The event that a cell names. One that is not known comes back as it was written."""
    failed, replaced = folded(options.failed), folded(options.replaced)
    key, name = fold(text), text.lower().replace(" ", "_").replace("-", "_")
    if key in failed or key in replaced:
        return "failed" if key in failed else "replaced"
    if name in EVENTS:
        return name
    if not text or ((failed or replaced) and (key in NO or key == "none")):
        return None
    if text in FAILED or text in REPLACED:
        return "failed" if text in FAILED else "replaced"
    return _OTHER_SPELLINGS.get(name, name)


def claim_event(claims: Claims) -> None:
    """Under another heading, its cells must be events, and most rows of a history have none."""
    claims.offer("event", (c for c in claims.headed(EVENT) if c.key == "event" or not c.numeric))
    if not claims.is_open("event"):
        return
    free = [c for c in claims.free() if (c.text or not c.cells) and not claims.is_sensor(c)]
    listed = claims.need.kind in ("orders", "lives")
    dense = listed or not any(c.numeric for c in claims.free())
    if not dense or claims.need.kind == "states":
        free = [column for column in free if column.filled < 0.5 or WORK.within(column.heading)]
    read_names(free)
    told = listed or claims.options.failed or claims.options.replaced
    for column in sorted(free, key=lambda each: not WORK.within(each.heading)):
        events = [event_named(name, claims.options) for name in column.all_names]
        known = [event for event in events if event in EVENTS]
        enough = told or len(known) == len(events) or WORK.within(column.heading)
        if enough and any(_may_end_a_life(claims, event) for event in known):
            claims.give("event", column)
            return


def _may_end_a_life(claims: Claims, event: str) -> bool:
    """An inspection does only if a column can say that it found a failure."""
    kind, headings = EVENTS[event], {column.key for column in claims.free()}
    told = any(key.fails and key.name in headings for key in kind.keys)
    return told or kind.leaves in ("new", "failed")


def settle_work(claims: Claims) -> None:
    """In a list of work orders, a failure under an unknown name would be a life that went on."""
    column = claims.one("event")
    if column is None:
        return
    options = claims.options
    events = {name: event_named(name, options) for name in column.all_names}
    for name, event in events.items():
        events[name] = event if event in (None, *EVENTS) else _in_phrase(name)
    unknown = [name for name, event in events.items() if event == "?"]
    if unknown and not (options.failed or options.replaced):
        claims.ask(
            f"it is not clear what {few(unknown)} in {column} mean(s)",
            f"which events are failures with {option('--failed', blank='A,B')} and which renew "
            f"the asset with {option('--replaced', blank='C,D')}; others are then left out",
        )
    check_listed(claims, column, "--failed", folded(options.failed))
    check_listed(claims, column, "--replaced", folded(options.replaced))
    meant = {fold(name): event or "" for name, event in events.items() if event != "?"}
    claims.meanings["event"] = meant | dict.fromkeys(map(fold, unknown), "")
    other = [f"{quoted(n)} is {e}" for n, e in events.items() if e and e not in ("?", n.lower())]
    if other:
        flags = f"{option('--failed')}, {option('--replaced')}"
        claims.notes.append(f"Events: {', '.join(other[:8])} ({flags}).")


def _in_phrase(text: str) -> str | None:
    """Such as "Pump failure". It is "?" if that is in doubt, and None for routine work."""
    words = words_of(text)
    if words == ("new",):
        return "replaced"
    found = [
        event
        for event, own in (("failed", FAILED), ("replaced", REPLACED))
        if any(word in own for word in words)
    ]
    if not found:
        return None if ROUTINE.within(text) else "?"
    whole = {*words} - {"planned", "preventive", "scheduled", "unit", "maintenance", "new"}
    return found[0] if len(found) == len(whole) == 1 and not NEGATIONS.within(text) else "?"


def check_listed(claims: Claims, column: Column, flag: str, values: frozenset[str]) -> None:
    if values and values.isdisjoint(map(fold, column.all_names)):
        claims.ask(
            f"{column} never has the value that {option(flag)} gives",
            f"one of {few(column.all_names)}",
        )


def few(names: Iterable[str]) -> str:
    return first_few((quoted(name, 30) for name in names), 8)
