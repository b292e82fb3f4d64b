"""A history as it should have been: with its `corrected` and `withdrawn` events carried out."""

from collections import defaultdict

from pydantic import ValidationError

from schemas.errors import InputError
from schemas.events import EVENTS, KEYS
from schemas.faults import summary
from schemas.inputs import CORRECTIONS, Amendment, EarlierEntry, Event
from schemas.times import TimeScale
from wearwatch import remarks
from wearwatch.files.formats.sources import Source
from wearwatch.files.histories.records import Record, parts_named
from wearwatch.files.values.headings import key_of

_Place = tuple[str, float]
"""An asset and a time."""


def corrected(records: list[Record], scale: TimeScale, path: Source) -> list[Record]:
    """The records that still stand, with their corrections made. Corrections apply in time order.

    An entry whose time was corrected can be named by either time afterwards.
    """
    corrections = [record for record in records if record.event in CORRECTIONS]
    if not corrections:
        return records
    corrections.sort(key=lambda record: record.time)
    by_place: dict[_Place, list[Record]] = defaultdict(list)
    for record in records:
        by_place[_place(record.asset, record.time)].append(record)
    withdrawn: set[Record] = set()
    # A correction can itself be withdrawn, so settle that first, from the latest back.
    of_corrections = [each for each in corrections if _read(each, path)[0].event in CORRECTIONS]
    of_entries = [each for each in corrections if each not in of_corrections]
    for correction in [*reversed(of_corrections), *of_entries]:
        if correction in withdrawn:
            continue
        of, to = _read(correction, path)
        try:
            there = by_place[_place(correction.asset, scale.parse(of.time)[0])]
            meant = _named([each for each in there if each not in withdrawn], of)
            if not meant:
                remarks.warn(
                    "%s, line %d: the entry that this names is not in the file, so it is left out.",
                    *(path, correction.line),
                )
            elif to is None:
                withdrawn.update(meant)
            else:
                for record in meant:
                    _amend(record, to, scale)
                    by_place[_place(record.asset, record.time)].append(record)
        except ValueError as error:
            raise InputError(f"{path}, line {correction.line}: {error}") from None
    return [each for each in records if each not in withdrawn and each.event not in CORRECTIONS]


def names_a_reading(record: Record) -> bool:
    """Whether it is a correction, and of no event."""
    return isinstance(of := record.keys.get("of"), dict) and "event" not in of


def _place(asset: str, time: float) -> _Place:
    return asset, round(time, 3)


def _read(correction: Record, path: Source) -> tuple[EarlierEntry, Amendment | None]:
    try:
        event = Event.model_validate(correction.keys)
    except ValidationError as error:
        faults = summary(error, correction.keys)
        raise InputError(f"{path}, line {correction.line}: {faults}") from None
    assert event.of is not None
    return event.of, event.to


def _named(records: list[Record], of: EarlierEntry) -> list[Record]:
    """Those of the records at one time that a correction means."""
    records = list(dict.fromkeys(records))
    if of.event is None:
        return [r for r in records if r.sensor and key_of(r.sensor) == key_of(of.sensor or "")]
    events = [record for record in records if record.event == of.event]
    if of.sensor is not None:
        events = [
            each for each in events if key_of(each.keys.get("sensor", "")) == key_of(of.sensor)
        ]
    if of.modes is not None:
        events = [record for record in events if _keys(record.parts) == _keys(of.modes)]
    if len({_keys(record.parts) for record in events}) > 1:
        raise ValueError(f"two {of.event!r} events have that time; give 'modes' in 'of'")
    if EVENTS[of.event].inspects:
        # The state in an inspection's row is its finding, and goes with it.
        lines = {record.line for record in events}
        return [r for r in records if r.line in lines and isinstance(r.value, str)] + events
    return events


def _keys(parts: list[str]) -> frozenset[str]:
    return frozenset(map(key_of, parts))


def _amend(record: Record, to: Amendment, scale: TimeScale) -> None:
    if to.time is not None:
        record.time = scale.parse(to.time)[0]
    if to.value is not None and record.sensor:
        record.value = to.value
    if not record.event:
        return
    if to.event not in (None, record.event):
        # As in the service, what it said as another kind of event no longer stands.
        dropped = KEYS.keys() - {"modes"}
        record.keys = {key: value for key, value in record.keys.items() if key not in dropped}
    record.keys = record.keys | to.model_dump(exclude={"time", "value"}, exclude_none=True)
    record.parts = parts_named(record.keys)
