"""Lists of work orders, and the lives that their dates imply."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterator

import numpy as np

from monitor.fitting.life.fit import Lives
from monitor.fitting.plant_file import Naming
from schemas.base import checked_name
from schemas.errors import InputError, option
from schemas.times import SECONDS, TimeScale, TimeUnit
from wearwatch.files.histories.corrections import corrected
from wearwatch.files.histories.parts import of_part, part_that_fails
from wearwatch.files.histories.records import Record, is_failure
from wearwatch.files.histories.scales import scale_of
from wearwatch.files.histories.uptime import Uptime
from wearwatch.files.rows.export import Export
from wearwatch.files.values.headings import tidy
from wearwatch.files.values.words import CANCELLED

_SHOWN = 6
_UNKNOWN_AGE = "failure(s) of unknown age"


def read_orders(export: Export, scale: TimeScale, left_out: Counter[str]) -> list[Record]:
    """Only the events count. Other columns, such as costs, are not sensors."""
    source, elapsed, records = export.table.source, scale.unit if scale.elapsed else None, []
    status = export.roles.one("status")
    for line, row in export.table.readable_rows():
        if status is not None and tidy(row[status]) in CANCELLED:
            left_out["cancelled"] += 1
            continue
        if (event := export.event_in(row, elapsed)) is None:
            left_out["of other work"] += 1
            continue
        stamp = export.stamps.stamp(row, elapsed)
        try:
            asset, time = checked_name(export.asset_in(row)), scale.parse(stamp)[0]
        except ValueError as error:
            raise InputError(f"{source}, line {line}: {error}") from None
        records.append(Record.of_event(line, asset, time, {"asset": asset, "time": stamp, **event}))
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
    assets = defaultdict(list)
    for record in of_part(records, part):
        if record.time <= end:
            assets[record.asset].append(record)
        else:
            left_out[f"after {option('--until')}"] += 1
    # A list that has no replacements at all takes them for granted.
    implied = not any(record.event == "replaced" for record in records)
    remarks = Counter[str]()
    lives = [
        life
        for own in assets.values()
        for life in _lives(own, 0.0 if scale.elapsed else None, end, implied, remarks)
    ]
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
        try:
            stamp = export.stamps.stamp(row, scale.unit if scale.elapsed else None)
            last = max(last, scale.parse(stamp)[0])
        except ValueError:
            continue
    return last


def _lives(
    records: list[Record], born: float | None, end: float, implied: bool, remarks: Counter[str]
) -> Iterator[tuple[float, bool]]:
    """One asset's lives in running time, each with whether it ended in failure."""
    uptime = Uptime([(record.time, record.event or "") for record in records])
    elapsed = born is not None
    if elapsed:  # Each asset's meter is its own.
        end = max(record.time for record in records)

    def age(start: float, stop: float) -> float:
        return float(np.diff(uptime.running(np.array([start, stop])))[0])

    resumed = None
    """Since when it may have been running again, after a failure that no replacement followed."""
    # On one date, the failure comes before the replacement.
    for record in sorted(records, key=lambda each: (each.time, not is_failure(each))):
        time = record.time
        if is_failure(record):
            start = born if resumed is None else resumed
            if start is None:
                remarks[_UNKNOWN_AGE] += 1
            elif age(start, time) > 0:
                remarks["renewed"] += resumed is not None
                yield age(start, time), True
            born, resumed = None, time
        elif record.event == "replaced":
            if born is not None and age(born, time) > 0:
                yield age(born, time), False
            born, resumed = time, None
        elif record.event == "repaired" and resumed is not None:
            born, resumed = time, None
            remarks["renewed"] += 1
    start = resumed if implied and born is None else born
    if start is not None and age(start, end) > 0:
        remarks["running"] += not elapsed
        yield age(start, end), False


def _notes(
    ages: np.ndarray, failed: np.ndarray, remarks: Counter[str], scale: TimeScale, end: float | None
) -> list[str]:
    def listed(own: np.ndarray) -> str:
        shown = ", ".join(f"{age:.6g}" for age in own[:_SHOWN]) + ", …" * (len(own) > _SHOWN)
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
