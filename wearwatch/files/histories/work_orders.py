"""Lists of work orders, and the lives that their dates imply."""

import math
from collections import Counter
from collections.abc import Iterator
from contextlib import suppress

import numpy as np

from monitor.fitting.life.fit import Lives
from monitor.fitting.plant_file import Naming
from schemas.errors import InputError, option
from schemas.times import SECONDS, TimeScale, TimeUnit
from wearwatch.files.histories.corrections import corrected
from wearwatch.files.histories.lives import Renewal, cut_lives
from wearwatch.files.histories.parts import of_part, part_that_fails
from wearwatch.files.histories.records import Record, by_asset
from wearwatch.files.histories.scales import scale_of
from wearwatch.files.histories.uptime import Uptime
from wearwatch.files.options import at_line
from wearwatch.files.rows.export import Export
from wearwatch.files.values.headings import tidy
from wearwatch.files.values.words import CANCELLED
from wearwatch.terminal import first_few

_SHOWN = 6
# Programs look this up in a result, so it is spelt the same in Python.
_AFTER_UNTIL = "after --until"
_UNKNOWN_AGE = "failure(s) of unknown age"


def read_orders(export: Export, scale: TimeScale, left_out: Counter[str]) -> list[Record]:
    """Only the events count. Other columns, such as costs, are not sensors."""
    source, records = export.table.source, []
    status = export.roles.one("status")
    for line, row in export.table.readable_rows():
        if status is not None and tidy(row[status]) in CANCELLED:
            left_out["cancelled"] += 1
            continue
        if (event := export.event_in(row, scale)) is None:
            left_out["of other work"] += 1
            continue
        try:
            records.append(Record.of_row(export, line, row, event, scale))
        except ValueError as error:
            raise at_line(source, line, error) from None
    return corrected(records, scale, source)


def lives_from(export: Export, unit: TimeUnit | None, part: str | None) -> tuple[Lives, Naming]:
    """A life runs from a replacement to a failure; or it is censored, by the next replacement or
    by the end of the list."""
    scale, left_out = scale_of(export.stamps, unit), Counter[str]()
    records = read_orders(export, scale, left_out)
    if not records:
        raise InputError(
            f"{export.table.source} has no failure; say what one is called with "
            f"{option('--failed')}"
        )
    times = [record.time for record in records]
    until = end_of_watch(export.table.options.until, scale)
    end = _last_time(export, scale) if until is None else until
    part = part_that_fails(records, part)
    own = of_part(records, part)
    left_out[_AFTER_UNTIL] = sum(record.time > end for record in own)
    assets = by_asset(record for record in own if record.time <= end)
    # A list that has no replacements at all takes them for granted.
    renewal: Renewal = "if it ran on" if any(r.kind.renews for r in records) else "always"
    remarks = Counter[str]()
    lives = [life for each in assets.values() for life in _ages(each, scale, end, renewal, remarks)]
    left_out[_UNKNOWN_AGE] = remarks[_UNKNOWN_AGE]
    ages = np.array([age for age, _ in lives]) / SECONDS[scale.unit]
    failed = np.array([is_end for _, is_end in lives], bool)
    notes = _notes(ages, failed, remarks, scale, end if until is None else None)
    export.tell(scale, assets, (), times, left_out, notes)
    if not lives:
        raise InputError(
            f"{export.table.source} shows no life from its start; add a 'replaced' row for when "
            "each asset was new"
        )
    found = Lives(ages, np.where(failed, ages, math.inf), np.ones(len(ages)))
    return found, Naming(scale.unit, scale.elapsed, part=part)


def end_of_watch(until: str | None, scale: TimeScale) -> float | None:
    try:
        return None if until is None else scale.parse(until)[0]
    except ValueError as error:
        raise InputError(f"{option('--until')}: {error}") from None


def _last_time(export: Export, scale: TimeScale) -> float:
    """Work that says nothing of lives still shows that the list was being kept."""
    last = -math.inf
    for _, row in export.table.readable_rows():
        with suppress(ValueError):
            last = max(last, export.stamps.time(row, scale))
    return last


def _ages(
    events: list[Record], scale: TimeScale, end: float, renewal: Renewal, remarks: Counter[str]
) -> Iterator[tuple[float, bool]]:
    """One asset's lives in running time, each with whether it ended in failure."""
    uptime, start = Uptime(events), -math.inf
    if scale.elapsed:  # Each asset's meter is its own.
        start, end = 0.0, max(event.time for event in events)
    for life in cut_lives("", events, None, start, renewal):
        failed = life.failed is not None
        remarks["renewed"] += life.began == "repair"
        if life.born == -math.inf:
            remarks[_UNKNOWN_AGE] += failed
        elif (age := uptime.between(life.born, min(life.end, end))) > 0:
            remarks["renewed"] += life.began == "failure" and failed
            remarks["running"] += life.end == math.inf and not scale.elapsed
            yield age, failed


def _notes(
    ages: np.ndarray, failed: np.ndarray, remarks: Counter[str], scale: TimeScale, end: float | None
) -> list[str]:
    def listed(own: np.ndarray) -> str:
        shown = first_few((f"{age:.6g}" for age in own), _SHOWN)
        return f" (at {shown} {scale.unit})" * bool(len(own))

    notes = [
        f"Lives from work orders: {failed.sum():,} failed{listed(ages[failed])}, "
        f"{(~failed).sum():,} did not{listed(ages[~failed])}."
    ]
    if remarks["running"] and end is not None:
        notes.append(
            f"Those still running count to the last date, {str(scale.show(end))[:10]} "
            f"({option('--until')})."
        )
    if remarks["renewed"]:
        notes.append(
            f"{remarks['renewed']:,} failure(s) have no replacement, and are taken to have "
            "renewed the asset."
        )
    return notes
