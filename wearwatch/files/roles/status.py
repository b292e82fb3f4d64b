"""In a life table: which column says that a unit failed, and by which value.

A flag read backwards turns every failure into a survivor, so the heading alone does not settle it.
Units that were taken off test together share the greatest age, and so show the survivors' value.
"""

import re
from collections import Counter

from schemas.errors import option, quoted, together
from wearwatch.files.roles.claims import Claims, folded
from wearwatch.files.roles.codes import check_listed, few, is_flag
from wearwatch.files.roles.column import Column
from wearwatch.files.roles.owners import is_remark
from wearwatch.files.values.headings import tidy
from wearwatch.files.values.words import (
    CENSORING,
    COUNTS,
    FAILED,
    FAILURE,
    MAYBE_COUNTS,
    NEGATIONS,
    NO,
    REPLACED,
    STATUS,
    SURVIVAL,
    SURVIVED,
    YES,
    Words,
    fold,
    words_of,
)

_SURE_HEADINGS = Words("status event failed failure outcome censored suspended survived")
_LEGEND = re.compile(r"(-?\w+) ?(?:=|:| if | for ) ?([^\W\d]+)")
_HOW_IT_FAILED = re.compile(r"fail\w* (in|during|while|on) ")
_OF_COUNTS = Words("n no num number of units items total")
_FREE_OF = ("free", "frei", "less", "los")
# These leave the sense of a heading as it is.
_PLAIN = Words("event observed flag ind indicator code bool binary occurred yn unit part or is if")
# As many units at exactly the greatest age are the end of a test, and no coincidence.
_TOGETHER = 3


def claim_status(claims: Claims) -> None:
    filled = [column for column in claims.free() if column.all_names and not column.dated]
    if claims.is_open("status") and not _claim_two_counts(claims, filled):
        coded = [column for column in filled if column.text or len(column.all_names) <= 3]
        headed = [column for column in claims.headed(_SURE_HEADINGS) if column in filled]
        failures = folded(claims.options.failed)
        given = [c for c in coded if not failures.isdisjoint(map(fold, c.all_names))]
        likely = [column for column in coded if _sounds_like_status(column)]
        worded = [c for c in coded if c.text and _has_plain_words(c)]
        worded = [c for c in worded if not is_remark(c) or any(n in FAILED for n in c.all_names)]
        sure = [column for column in worded if all(map(_meaning, column.all_names))]
        flags = [column for column in likely if is_flag(column.all_names)]
        likely = [c for c in likely if c.key in SURVIVAL or not SURVIVAL.within(c.heading)]
        if failures:
            claims.offer("status", [c for c in (*headed, *likely) if c in given] or given)
        claims.offer("status", [c for c in headed if c in sure or c in flags])
        claims.offer("status", [*sure, *flags, *headed, *worded, *likely])
    if claims.is_open("status") and not claims.one("failures") and not claims.one("end"):
        _ask_of_unknown_flags(claims, filled)
    if status := claims.one("status"):
        claims.meanings["status"] = _meanings(claims, status)


def _claim_two_counts(claims: Claims, columns: list[Column]) -> bool:
    """A table that gives, for each age, how many failed and how many were suspended."""
    counts = [column for column in columns if column.whole and min(column.numbers) >= 0]
    failures = [
        column for column in counts if _polarity(column) is True and column.key not in STATUS
    ]
    survivors = [column for column in counts if _polarity(column) is False]
    if len(failures) == len(survivors) == 1 and max(failures[0].numbers + survivors[0].numbers) > 1:
        claims.give("failures", *failures)
        claims.give("survivors", *survivors)
    return bool(claims.one("failures"))


def _sounds_like_status(column: Column) -> bool:
    if column.numeric and "at" in words_of(column.heading.name) and not is_flag(column.names):
        return False  # Such as the load at failure.
    return any(own.within(column.heading) for own in (STATUS, FAILURE, SURVIVAL, CENSORING))


def _has_plain_words(column: Column) -> bool:
    """An F alone may be a sex, or a grade."""
    names = set(map(fold, column.all_names))
    return names in ({"f", "s"}, {"f", "c"}) or any(len(n) > 1 and _meaning(n) for n in names)


def _legend(column: Column) -> dict[str, str]:
    """What a heading such as `status (1 = censored)` says of its values. One implies the other."""
    pairs = _LEGEND.findall(column.heading.text[:200])
    said = {fold(code): meaning for code, word in pairs if (meaning := _plain(word))}
    names = column.all_names
    rest = [name for name in names if fold(name) not in said]
    if not said or len(rest) > 1 or (rest and len(set(said.values())) > 1):
        return {}
    other = "censored" if "failed" in said.values() else "failed"
    return {name: said.get(fold(name), other) for name in names}


def _plain(word: str) -> str | None:
    return "failed" if word in FAILURE else _meaning(word) if len(word) > 1 else None


def _meaning(name: str) -> str | None:
    if name in FAILED or fold(name) == "f":
        return "failed"
    # A unit that was replaced, and is not said to have failed, was suspended.
    return "censored" if name in SURVIVED or name in REPLACED or fold(name) in ("s", "c") else None


def _polarity(column: Column) -> bool | None:
    """Whether the heading says that yes is a failure. None if it does not say."""
    heading = column.heading
    if _HOW_IT_FAILED.match(" ".join(words_of(heading.name))):
        return True
    if _is_two_sided(column):
        return None
    if SURVIVAL.within(heading) or fold(heading.name) == "unfailed":
        return NEGATIONS.within(heading) and fold(heading.name) != "unfailed"
    if CENSORING.within(heading):
        return None
    if FAILURE.within(heading):
        negated = NEGATIONS.within(heading) or fold(heading.name).endswith(_FREE_OF)
        return not negated or "no" in heading.name.lower().split()[-1:]
    return True if STATUS.within(heading) else None


def _is_two_sided(column: Column) -> bool:
    """Pass/Fail names both outcomes. And in `failure averted`, a later word turns the sense."""
    name = column.heading.name
    words = words_of(name.partition("(")[0])
    first = next((n for n, w in enumerate(words) if FAILURE.within(w) and w not in _PLAIN), None)
    if first is None or _HOW_IT_FAILED.match(" ".join(words)):
        return False
    if SURVIVAL.within(name) or any(word in SURVIVED for word in words):
        return True
    known = (_PLAIN, STATUS, FAILURE, NEGATIONS, YES, NO, COUNTS, MAYBE_COUNTS)
    return any(w.isalpha() and not any(own.within(w) for own in known) for w in words[first + 1 :])


def _ask_of_unknown_flags(claims: Claims, columns: list[Column]) -> None:
    """With no status every unit is taken to have failed, so nothing may suggest otherwise."""
    for column in columns:
        names = column.all_names
        _ask_of_count(claims, column)
        two = len(names) == 2 or (len(names) == 1 and column.filled < 1)
        plain = column.text or set(names) <= {"0", "1", "-1"}
        flag = two and plain and names.total() > 2 and not is_remark(column) and not column.codes
        told = column.text and not column.codes and any(map(_tells_of_survivor, names))
        if flag or told:
            which = [] if _marks_survivors(column) else [option("--failed", blank="VALUE")]
            claims.ask(
                f"{column} ({few(names)}) may say which units failed",
                f"so with {together(claims.option('status', column), *which)}",
                f"that all failed with {claims.option('status', 'none')}",
            )


def _marks_survivors(column: Column) -> bool:
    """Whether it is empty except for such words as "still running"."""
    return column.filled < 1 and all(_meaning(name) == "censored" for name in column.all_names)


def _tells_of_survivor(remark: str) -> bool:
    if FAILURE.within(remark) and not NEGATIONS.within(remark):
        return False
    return SURVIVAL.within(remark) or (len(remark) > 1 and _meaning(remark) == "censored")


def _ask_of_count(claims: Claims, column: Column) -> None:
    """Under a heading such as `Number failed`, and not `Load at failure`."""
    words = [w for w in words_of(column.heading.name) if w not in COUNTS and w not in _OF_COUNTS]
    headed = len(words) == 1 and FAILURE.within(words[0]) and words[0] not in STATUS
    counts = column.whole and min(column.numbers) >= 0 and max(column.numbers) > 1
    if headed and counts and claims.is_open("count") and "status" not in claims.said:
        claims.ask(
            f"{column} may count the units that failed at each age",
            f"so with {claims.option('count', column)}",
            f"which of {few(column.all_names)} mean failed with {option('--failed')}",
            f"that it does not with {claims.option('unused', column)}",
        )


def _meanings(claims: Claims, column: Column) -> dict[str, str]:
    names = column.all_names
    if failures := folded(claims.options.failed):
        check_listed(claims, column, "--failed", failures)
        meant = {name: "failed" if fold(name) in failures else "censored" for name in (*names, "")}
    elif "status" in claims.said and names and _marks_survivors(column):
        meant = dict.fromkeys(names, "censored") | {"": "failed"}
    elif legend := _legend(column):
        meant = legend
    elif is_flag(column.all_names) and set(map(fold, names)) != {"f"}:
        meant = _of_flag(claims, column)
    else:
        meant = {name: meaning for name in names if (meaning := _meaning(name))}
        if len(meant) < len(names) and not (column.numeric and not meant and len(names) > 3):
            meant |= _of_mixed(claims, column, meant)
    failed = [name or "(empty)" for name, meaning in meant.items() if meaning == "failed"]
    if failed and names:
        claims.notes.append(f"In {column}, {few(failed)} means failed ({option('--failed')}).")
    return {fold(name): meaning for name, meaning in meant.items()}


def _of_mixed(claims: Claims, column: Column, known: dict[str, str]) -> dict[str, str]:
    """Flags among words are read as flags. A lone odd cell is left to be refused, with its line."""
    names = column.all_names
    rest = [name for name in names if name not in known]
    flags = [name for name in rest if name in YES or name in NO]
    odd = [name for name in rest if name not in flags]
    slip = len(odd) == 1 and names[odd[0]] == 1 and not column.numeric and len(names) > 1
    stray = len(odd) == 1 and names[odd[0]] == 1 and len(flags) == 2
    polarity = _polarity(column)
    if odd:
        _ask_of_count(claims, column)
    if (odd and not (slip or stray)) or (flags and polarity is None):
        _ask(claims, column, "it is not clear which value means failed")
    return {name: "failed" if (name in YES) == polarity else "censored" for name in flags}


def _of_flag(claims: Claims, column: Column) -> dict[str, str]:
    names, polarity = column.all_names, _polarity(column)
    if _is_two_sided(column) and "status" not in claims.said:
        _ask(claims, column, "the heading does not show which value means failed")
    firm = column.key not in STATUS and polarity is not None
    last, many = _at_greatest_age(claims, column)
    shown = last not in YES if many >= (_TOGETHER if column.key in STATUS else 2) else None
    if polarity is None and CENSORING.within(column.heading):
        # Only the codes 0 and 1 are ever meant against the word, and that takes more to show.
        polarity = False if column.text else shown if not shown or many >= _TOGETHER else None
    elif polarity is None:
        polarity = True  # It was named with --status, for which 1 means failed.
    if shown not in (None, polarity) and polarity is not None and not firm:
        _ask(claims, column, f"all the oldest units have {quoted(last)}, as survivors would")
    if polarity is None:
        _ask(
            claims, column, "a 1 under such a heading means failed to some, and censored to others"
        )
    meant = {name: "failed" if (name in YES) == polarity else "censored" for name in names}
    # A column of ticks leaves the rest empty.
    if names and all(name in YES for name in names) and (firm or column.text):
        meant[""] = "censored" if polarity else "failed"
    return meant


def _at_greatest_age(claims: Claims, column: Column) -> tuple[str, int]:
    """The status of the oldest units and their number, if no other age is so common."""
    age, count = claims.one("time"), claims.one("count")
    if age is None or not age.numeric or len(column.all_names) < 2 or claims.one("end"):
        return "", 0
    units: Counter[tuple[float, str]] = Counter()
    for cell, status, many in claims.table.scan(age.index, column.index, (count or age).index):
        if (number := age.number(cell)) is not None:
            units[number, tidy(status)] += int(count.number(many) or 0) if count else 1
    greatest = max(number for number, _ in units)
    there = [(name, many) for (number, name), many in units.items() if number == greatest]
    others = max((many for (number, _), many in units.items() if number < greatest), default=0)
    return there[0] if len(there) == 1 and there[0][1] >= 2 * others else ("", 0)


def _ask(claims: Claims, column: Column, doubt: str) -> None:
    claims.ask(
        f"in {column}, {doubt}",
        f"which with {option('--failed')}, from {few(column.all_names)}",
        f"name another column with {claims.option('status', 'COL')}",
    )
