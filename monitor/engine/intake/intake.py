"""From what people send to rows for the input log. A bad row is rejected alone."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cached_property, reduce
from itertools import repeat
from operator import getitem, itemgetter, le
from sys import intern
from typing import Any, Literal, NamedTuple, cast

from msgspec.structs import asdict
from pydantic import ValidationError

from monitor.engine.clocks.counters import RowOrder, is_replacement
from monitor.engine.intake.input_times import InputTimes
from monitor.engine.intake.rejects import OutOfRangeError, RefusedError, reject, reject_row
from monitor.engine.intake.wide import Wide
from monitor.life.asset_type import AssetType
from monitor.life.events import facts_of
from monitor.wording import printable
from schemas.base import LARGEST_VALUE, checked_name
from schemas.errors import quoted, suggest
from schemas.events import EVENTS, with_times
from schemas.faults import KeyPath, summary
from schemas.feeds import Flag, Past
from schemas.inputs import CORRECTIONS, LARGEST_SUBGROUP, Event, Unreadable, respelt
from schemas.log import BAD_READINGS, NOW, Row
from schemas.outputs import Reject
from schemas.payloads import Plain
from schemas.plant import Plant
from schemas.quality import is_good
from schemas.units import convert

Expected = Literal["readings", "events", "either"]

# For each batch. Finding a near name is slow.
_MOST_SUGGESTIONS = 20
# Twice the default max_assets, so that only a flood of new names empties the cache.
_MOST_NAMES_CACHED = 200_000
_time = itemgetter(2)


class Places:
    """Each row's place in the input. It is seldom asked for, so it is worked out only then."""

    def __init__(self, rows: list[Row], numbers: list[int]) -> None:
        self._rows, self._numbers = rows, numbers

    def of(self, row: Row) -> int | None:
        """None for a row of another batch, however alike."""
        return self._by_id.get(id(row))

    @cached_property
    def _by_id(self) -> dict[int, int]:
        return dict(zip(map(id, self._rows), self._numbers, strict=True))


class Batch(NamedTuple):
    rows: list[Row]
    """In order of time. A bad reading leaves a row too, as evidence against its sensor."""
    rejects: list[Reject]
    places: Places


@dataclass(slots=True)
class _Found:
    rows: list[Row] = field(default_factory=list)
    numbers: list[int] = field(default_factory=list)
    """Each row's place in the input."""
    rejects: list[Reject] = field(default_factory=list)
    replaced: bool = False
    """Whether any row is a replacement."""


class _Target(NamedTuple):
    type: AssetType
    ranges: dict[str, tuple[float, float]]


class Intake:
    """Checks readings and events against a plant. It knows nothing of the assets' states."""

    def __init__(self, plant: Plant, types: dict[str, AssetType]) -> None:
        self.plant = plant
        self.times = InputTimes(plant)
        widest = (-LARGEST_VALUE, LARGEST_VALUE)
        self._types = {
            name: _Target(
                asset_type, {key: s.range or widest for key, s in asset_type.spec.sensors.items()}
            )
            for name, asset_type in types.items()
        }
        self._targets: dict[str, _Target] = {}
        self._sensors = {
            name: {sensor: (sensor, *limits) for sensor, limits in target.ranges.items()}
            for name, target in self._types.items()
        }
        self._names: dict[str, tuple[str, dict[str, tuple[str, float, float]]]] = {}
        """The same for plain readings. Their rows take their names from here, since the engine
        finds one string much sooner than its copies."""
        self._suggestions = 0

    def validate(
        self,
        items: Iterable[tuple[int, Any]],
        arrived: float | None = None,
        expected: Expected = "either",
        *,
        backfill: bool = False,
    ) -> Batch:
        """Take numbered readings or events, as parsed from JSON. A file has no `arrived`."""
        self._suggestions = _MOST_SUGGESTIONS
        self.times.begin_batch(live=arrived is not None and not backfill)
        self._take(items, arrived, expected, found := _Found())
        rows, rejects, places = found.rows, found.rejects, Places(found.rows, found.numbers)
        if found.replaced and self.plant.scale.elapsed:
            # Only the order in which they were sent shows a counter that has started again.
            rows, refused = RowOrder(self.plant.scale).sift(rows)
            rejects += [reject_row(self.plant, each, places.of(each.row)) for each in refused]
        return Batch(sorted(rows, key=_time), rejects, places)

    def _take(
        self,
        items: Iterable[tuple[int, Any]],
        arrived: float | None,
        expected: Expected,
        found: _Found,
    ) -> None:
        rows, numbers, rejects = found.rows, found.numbers, found.rejects
        names, known, time_of = self._names, self.times.known, self.times.time
        for number, item in items:
            row: Row | None
            try:
                # A plain reading of a known sensor needs no more checks than these.
                plain = item if item.__class__ is Plain else Plain(**item)
                (asset, sensors), value = names[plain.asset], plain.value
                sensor, low, high = sensors[plain.sensor]
                if low <= value <= high and value.__class__ is not bool and expected != "events":
                    time = known.get(plain.time) or time_of(plain.time, arrived, asset, sensor)
                    rows.append(row := (asset, sensor, time, float(value)))
                    numbers.append(number)
                    continue
            except (KeyError, TypeError, RefusedError):
                pass
            if item.__class__ is Wide:
                if expected != "events" and (plain_rows := self._all_plain(item, arrived)):
                    rows += plain_rows
                    numbers += [number] * len(plain_rows)
                else:
                    self._take(zip(repeat(number), item.readings()), arrived, expected, found)
                continue
            item = asdict(item) if item.__class__ is Plain else item
            try:
                if isinstance(item, Flag):
                    flag, item = item, {"asset": item.asset, "time": item.time, "event": item.event}
                    row = self._flag(flag, item, arrived)
                elif isinstance(item, Past):
                    row = _past(self._reading(item := item.reading, arrived))
                elif not isinstance(item, dict):
                    raise RefusedError("malformed", _not_an_object(item))
                elif expected == "events" or ("event" in item and "value" not in item):
                    row = self._event(item, arrived, expected)
                    found.replaced |= is_replacement(row)
                else:
                    row = self._reading(item, arrived)
            except RefusedError as refusal:
                rejects.append(reject(item, refusal.reason, refusal.detail, number))
                row = refusal.row
            if row is not None:
                rows.append(row)
                numbers.append(number)

    def _all_plain(self, wide: Wide, arrived: float | None) -> list[Row] | None:
        """None if any of its readings needs a closer look."""
        try:
            asset, known = self._names[wide.asset]
            sensors, lows, highs = zip(*map(known.__getitem__, wide.values), strict=True)
        except (KeyError, ValueError):
            return None
        values, time = wide.values.values(), self.times.sure(wide.time, arrived)
        if time is None or not (all(map(le, lows, values)) and all(map(le, values, highs))):
            return None
        return list(zip(repeat(asset), sensors, repeat(time), map(float, values)))

    def _reading(self, item: dict[str, Any], arrived: float | None) -> Row:
        if isinstance(event := item.get("event"), str) and event in EVENTS:
            raise RefusedError("malformed", "it is both a reading and an event; send them apart")
        asset, sensor = self._address(item)
        if item.get("time") is None:
            time = self.times.now(item, arrived, asset, sensor)
        else:
            time = self._stamp_of_reading(item["time"], arrived, asset, sensor)
        try:
            return asset, sensor, time, self._value(respelt(item), self._target(asset), sensor)
        except RefusedError as refusal:
            said: str = refusal.reason
            if isinstance(refusal, OutOfRangeError):
                said = refusal.for_log(self._target(asset).type.spec.sensors[sensor])
            if refusal.reason in BAD_READINGS:
                refusal.row = asset, sensor, time, said
            raise

    def _stamp_of_reading(
        self, stamp: Any, arrived: float | None, asset: str, sensor: str
    ) -> float:
        """A change with a bad stamp is still a change, so the last value is held no longer."""
        try:
            return self.times.time(stamp, arrived, asset, sensor)
        except RefusedError as refusal:
            held = self._target(asset).type.spec.sensors[sensor].by_exception
            if held and self.times.live and arrived and not self.plant.scale.elapsed:
                refusal.row = asset, sensor, arrived, "bad_quality"
            raise

    def _address(self, item: dict[str, Any]) -> tuple[str, str]:
        for key in ("asset", "sensor"):
            if item.get(key) is None:
                raise RefusedError("malformed", f"a reading needs the key {key!r}; add it")
        asset, sensor = _name(item, "asset"), _name(item, "sensor")
        sensors = self._target(asset).ranges
        if sensor not in sensors:
            detail = (
                f"{quoted(asset)} has no sensor {quoted(sensor)}; {self._suggest(sensor, sensors)}"
            )
            raise RefusedError("unknown_sensor", detail)
        return asset, sensor

    def _value(self, item: dict[str, Any], target: _Target, sensor: str) -> float | list[float]:
        quality, values = item.get("quality"), item.get("values")
        if not is_good(quality):
            raise RefusedError("bad_quality", f"its quality is {quoted(quality)}; check the sensor")
        if values is None and "value" not in item:
            raise RefusedError("malformed", "a reading needs 'value', or 'values'; add one")
        if values is not None and item.get("value") is not None:
            raise RefusedError("malformed", "it has both 'value' and 'values'; send one")
        if not (
            values is None or (isinstance(values, list) and 0 < len(values) <= LARGEST_SUBGROUP)
        ):
            raise RefusedError("malformed", f"'values' must list 1 to {LARGEST_SUBGROUP} numbers")
        numbers = [_number(value) for value in values or [item["value"]]]
        given, wanted = item.get("unit"), target.type.spec.sensors[sensor].unit
        if wanted and bool in map(type, values or [item["value"]]):
            raise RefusedError("not_finite", f"true or false is not in {wanted}; check the tag")
        if given and wanted:
            try:
                numbers = [convert(number, str(given), wanted) for number in numbers]
            except ValueError as error:
                raise RefusedError("bad_unit", str(error)) from None
        for number in numbers:
            _check_range(number, *target.ranges[sensor], "check the sensor or its range")
        return numbers if values else numbers[0]

    def _event(self, item: dict[str, Any], arrived: float | None, expected: Expected) -> Row:
        if expected == "readings":
            raise RefusedError("malformed", "this is an event; post it to /api/v1/events")
        try:
            event = Event.model_validate(item)
        except ValidationError as error:
            raise RefusedError("malformed", summary(error, item)) from None
        asset, target = event.asset, self._target(event.asset)
        content = self._content(event, item, arrived)
        if correction := event.event in CORRECTIONS:
            self._check_correction(content, target)
        if correction and arrived is None and event.time in (None, ""):
            # In a file it is sorted to just after the entry, and after that entry's right time.
            times = (content[key].get("time", -math.inf) for key in ("of", "to") if key in content)
            time = math.nextafter(max(times), math.inf)
        elif event.time is None:
            time = self.times.now(item, arrived, asset, None)
        else:
            time = self.times.time(item["time"], arrived, asset, None)
        try:
            if not correction:
                facts_of(target.type, time, content)
        except ValueError as error:
            raise RefusedError("malformed", str(error)) from None
        return asset, None, time, content

    def _flag(self, flag: Flag, item: dict[str, Any], arrived: float | None) -> Row:
        """Checked as its event; or if this value stands for none, as one that any asset takes."""
        checked = item | {"event": flag.event or "started"}
        asset, _, time, _ = self._event(checked, arrived, "either")
        trust = "retained" if flag.retained else "change" if flag.is_change else "restated"
        tag, value = printable(flag.tag, "�"), printable(flag.value, "�")
        said = {"tag": tag, "value": value, "event": flag.event}
        return asset, None, time, {"action": "flag", **said, "trust": trust}

    def _content(self, event: Event, item: dict[str, Any], arrived: float | None) -> dict[str, Any]:
        """What its row is to hold: the keys that were given, with their stamps in seconds."""

        def in_seconds(path: KeyPath, _: Any) -> float:
            # As it was sent, since pydantic takes true for 1.
            stamp = reduce(getitem, path, cast(Any, item))
            # Only an entry's own time cannot be in the future.
            return self.times.exact(path, stamp, arrived if path == ("to", "time") else None)

        given = event.model_dump(exclude={"asset", "time"}, exclude_none=True)
        return with_times(given, in_seconds)

    def _check_correction(self, content: dict[str, Any], target: _Target) -> None:
        """Check what needs no knowledge of the entry."""
        of, to = content["of"], content.get("to", {})
        sensor = of.get("sensor")
        if sensor is not None and sensor not in target.ranges:
            remedy = self._suggest(sensor, target.ranges)
            raise RefusedError("unknown_sensor", f"of: unknown sensor {quoted(sensor)}; {remedy}")
        if "value" in to and sensor is not None:
            _check_range(to["value"], *target.ranges[sensor], "correct to.value")

    def _target(self, asset: str) -> _Target:
        if target := self._targets.get(asset):
            return target
        spec = self.plant.find(asset)
        if spec is None:
            remedy = self._suggest(asset, self.plant.assets)
            raise RefusedError(
                "unknown_asset", f"{quoted(asset)} is not in the plant file; {remedy}"
            )
        if len(self._targets) >= _MOST_NAMES_CACHED:
            self._targets.clear()
            self._names.clear()
        asset = intern(asset)
        self._names[asset] = asset, self._sensors[spec.type]
        target = self._targets[asset] = self._types[spec.type]
        return target

    def _suggest(self, name: str, known: Iterable[str]) -> str:
        """Finding a near name is slow, so only a batch's first rejects get one."""
        self._suggestions -= 1
        return suggest(name, known) if self._suggestions >= 0 else "add it, or correct the name"


def _past(row: Row) -> Row:
    asset, sensor, time, value = row
    if value.__class__ is not float or time == NOW:
        return row
    return asset, None, time, {"action": "past", "sensor": sensor, "value": value}


def _not_an_object(item: Any) -> str:
    if isinstance(item, Unreadable):
        return item.why
    return "each reading or event must be a JSON object"


def _name(item: dict[str, Any], key: str) -> str:
    name = item[key]
    try:
        if isinstance(name, bool) or not isinstance(name, str | int):
            raise ValueError(f"{quoted(name)} cannot be a name; send it as text")
        return checked_name(str(name))
    except ValueError as error:
        raise RefusedError("malformed", f"{key}: {error}") from None


def _check_range(number: float, low: float, high: float, remedy: str) -> None:
    if not low <= number <= high:
        raise OutOfRangeError(number, f"{number:g} is outside {low:g} to {high:g}; {remedy}")


def _number(value: Any) -> float:
    if isinstance(value, dict | list):
        raise RefusedError("malformed", "a value must be one number; a subgroup goes in 'values'")
    try:
        number = float("nan" if isinstance(value, str) and "_" in value else value)
    except (TypeError, ValueError, OverflowError):
        number = float("nan")
    if number - number != 0:
        raise RefusedError(
            "not_finite", f"{quoted(value)} is not a finite number; check the sensor"
        )
    return number
