"""Which part a fit is for, where a history names parts."""

import re

from schemas.base import checked_name
from schemas.errors import InputError, option
from wearwatch import remarks
from wearwatch.files.formats.sources import Source
from wearwatch.files.histories.records import Record
from wearwatch.files.options import UnclearError
from wearwatch.files.values.headings import key_of


def choose_part(records: list[Record], wanted: str | None, column: str, path: Source) -> str | None:
    """The part that was asked for, or else the one that the fitted column is named after."""
    named = {key_of(part): part for record in reversed(records) for part in record.parts}
    listed = ", ".join(sorted(named.values()))
    if wanted is not None:
        if named and key_of(wanted) not in named:
            remarks.warn(
                "%s names %s, but not %s. So only a replacement of the whole asset renews it.",
                *(path, listed, wanted),
            )
        return checked_part(named.get(key_of(wanted), wanted))
    if not named:
        return None
    alike = [part for part in named.values() if f" {_words(part)} " in f" {_words(column)} "]
    if len(alike) != 1:
        raise UnclearError(
            f"{path} names parts ({listed}). Which part does {column!r} belong to? Say with "
            f"{option('--part')}; it may be one that the file does not name"
        )
    remarks.warn(f"%s is taken to belong to %s; if not, give {option('--part')}.", column, alike[0])
    return alike[0]


def part_that_fails(events: list[Record], wanted: str | None) -> str | None:
    """The part that was asked for, or else the only one that failures and replacements name."""
    ends = [record for record in events if record.is_failure or record.kind.renews]
    named = {key_of(part): part for record in ends for part in record.parts}
    listed = ", ".join(sorted(named.values()))
    if wanted is None:
        if len(named) > 1:
            raise UnclearError(
                f"the history names parts ({listed}); choose one with {option('--part')}"
            )
        return next(iter(named.values()), None)
    if named and key_of(wanted) not in named:
        remarks.warn("The history names %s, but not %s.", listed, wanted)
    return checked_part(named.get(key_of(wanted), wanted))


def checked_part(name: str) -> str:
    try:
        return checked_name(name)
    except ValueError as error:
        raise InputError(f"{option('--part')}: {error}") from None


def of_part(records: list[Record], part: str | None) -> list[Record]:
    """Without the work on other parts, and without their measurements."""
    if part is None:
        return records
    # Beside an event, a part's name says what the work covered. Only a file that also names parts
    # in rows with no event is saying which part was measured.
    lines = {record.line for record in records if record.event}
    labelled = any(record.parts and record.line not in lines for record in records)
    return [
        record
        for record in records
        if not record.parts
        or key_of(part) in map(key_of, record.parts)
        or not (record.event or labelled)
    ]


def _words(name: str) -> str:
    return " ".join(re.findall(r"[^\W_]+", name.casefold()))
