"""A history's entries, as a fit needs them."""

from collections import Counter, defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any, Self

from monitor.fitting.chain.state_order import DOWN_WORDS
from schemas.base import LARGEST_VALUE, checked_name
from schemas.errors import option, quoted
from schemas.events import EVENTS, Kind, kind_of, tells_of_failure
from schemas.times import TimeScale
from wearwatch import remarks
from wearwatch.files.formats.cells import Cells
from wearwatch.files.formats.sources import Source
from wearwatch.files.rows.export import Export


@dataclass(eq=False)
class Record:
    """A measurement or an event. A row that holds both gives two records."""

    line: int
    asset: str
    time: float
    """In seconds."""
    sensor: str | None = None
    value: Any = None
    """A level, or the name of a state."""
    parts: list[str] = field(default_factory=list)
    """The parts that its row names. For an event, none means the whole asset."""
    keys: dict[str, Any] = field(default_factory=dict)
    """For an event, all that was said of it."""

    @classmethod
    def of_event(cls, line: int, asset: str, time: float, keys: dict[str, Any]) -> Self:
        return cls(line, asset, time, parts=parts_named(keys), keys=keys)

    @classmethod
    def of_row(
        cls, export: Export, line: int, row: Cells, event: dict[str, Any], scale: TimeScale
    ) -> Self:
        """The event that was found in a row; or a ValueError, for its asset or its time."""
        stamp = export.stamps.stamp(row, scale)
        asset, time = checked_name(export.asset_in(row)), scale.parse(stamp)[0]
        return cls.of_event(line, asset, time, {"asset": asset, "time": stamp, **event})

    @property
    def event(self) -> str | None:
        return self.keys.get("event")

    @property
    def kind(self) -> Kind:
        """Of an event."""
        return kind_of(self.keys)

    @property
    def is_failure(self) -> bool:
        """Of an event: whether it tells of one, in any way."""
        return tells_of_failure(self.keys)


def parts_named(event: dict[str, Any]) -> list[str]:
    """Its `modes`. A failure that names none is of the parts that were found down, or else found.

    >>> parts_named({"event": "x_inspection", "failed": True, "found": {"a": 1, "b": "failed"}})
    ['b']
    """
    named, found = event.get("modes", []), event.get("found")
    if named or not (isinstance(found, dict) and tells_of_failure(event)):
        return list(named)
    return [part for part in found if str(found[part]).lower() in DOWN_WORDS] or list(found)


def records_in(
    export: Export, line: int, row: Cells, scale: TimeScale, units: dict[str, str | None]
) -> tuple[list[Record], list[Record]]:
    """A row's event and good readings, and its bad readings; or a ValueError.

    A reading is converted to its sensor's entry in `units`, which its first good one sets.
    """
    good, bad, parts = [], [], export.parts_in(row)
    for item in export.items_in(row, scale):
        asset, time = checked_name(item["asset"]), scale.parse(item["time"])[0]
        if "event" in item:
            good.append(Record.of_event(line, asset, time, item))
            continue
        sensor, value, unit = checked_name(item["sensor"]), item.get("value"), item.get("unit")
        if "quality" in item or not (isinstance(value, float) and abs(value) <= LARGEST_VALUE):
            bad.append(Record(line, asset, time, sensor, value))
            continue
        if sensor not in units:
            units[sensor] = unit and export.usual_unit(sensor, unit)
        value = export.in_unit(sensor, value, unit, units[sensor])
        good.append(Record(line, asset, time, sensor, value, parts))
    return good, bad


def by_asset(records: Iterable[Record]) -> defaultdict[str, list[Record]]:
    assets = defaultdict(list)
    for record in records:
        assets[record.asset].append(record)
    return assets


def unknown_events(records: list[Record], source: Source) -> dict[str, int]:
    """Warn of them, since a failure under another name would be taken for a life that went on."""
    unknown = (r for r in records if r.event and r.event not in EVENTS)
    counts = Counter(record.event for record in unknown if not record.is_failure)
    for name, count in counts.items():
        remarks.warn(
            "%s: left out %d event(s) called %s. If they are failures or replacements, say so with "
            f"{option('--failed')} or {option('--replaced')}.",
            *(source, count, quoted(name)),
        )
    return {"unknown event(s)": counts.total()}
