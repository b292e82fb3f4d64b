"""A table's rows as readings and events, by the roles that its columns have been given."""

import re
from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Mapping
from dataclasses import replace
from functools import cached_property
from typing import Any

from monitor.wording import some_of
from schemas.errors import option
from schemas.events import KEYS, kind_of, with_times
from schemas.inputs import Unreadable
from schemas.times import TimeScale
from schemas.units import find_unit
from wearwatch import remarks
from wearwatch.files.formats.cells import Cells, is_datum
from wearwatch.files.formats.sources import stem_of
from wearwatch.files.roles import Need, Roles, assign
from wearwatch.files.roles.codes import event_named, means_good
from wearwatch.files.roles.details import KEY_HEADED
from wearwatch.files.rows import account
from wearwatch.files.rows.stacking import stacked
from wearwatch.files.rows.tag_names import TagPattern, machines_in, split_tags, tags_of_columns
from wearwatch.files.tables.header import blank
from wearwatch.files.tables.stamps import DATED, Stamps
from wearwatch.files.tables.table import Table
from wearwatch.files.values.headings import tidy
from wearwatch.files.values.numbers import Numbers, in_unit
from wearwatch.files.values.words import fold

STATUS_TAGS = "$RT_"
"""So begin the sensors of WinCC's status rows, which are not readings."""
_BETWEEN_PARTS = re.compile(r"[;,+|]")
_TRUTHS = {"true": True, "yes": True, "1": True, "false": False, "no": False, "0": False}


class Export:
    def __init__(self, table: Table, need: Need | Roles | None = None) -> None:
        """It gives the columns their roles, unless it is handed those."""
        self._pattern = TagPattern(table.options.tag) if table.options.tag else None
        roles = need if isinstance(need, Roles) else self._assign(table, need or Need())
        self._as_written, self._tags = (table, roles), list(roles.tags)
        if self._tags:
            table, roles = stacked(table, roles, self._tags)
        if self._pattern and roles.one("sensor") is not None:
            table, roles = split_tags(table, roles, self._pattern)
        self.table, self.roles = table, roles
        self.assets, self.asset = roles.all("asset"), roles.one("asset")
        self.sensor, self.value = roles.one("sensor"), roles.one("value")
        self.values, self.event = roles.one("values"), roles.one("event")
        self.unit, self.quality = roles.one("unit"), roles.one("quality")
        self.parts = roles.one("part")
        self._value_columns = [n for n in (self.value, self.values) if n is not None]
        self.long = self.sensor is not None and bool(self._value_columns)
        self.columns = self._sensor_columns()
        """A wide table's sensors, by name."""
        self._stem = tidy(stem_of(table.source))
        self._event_keys = {
            KEY_HEADED[fold(table.headings[n].name)]: n for n in roles.all("detail")
        }
        self._event_sensor = self._event_keys.pop("sensor", self.sensor)
        self.converted: dict[str, str] = {}
        """The unit of each sensor that has readings in others too."""
        self.has_corrections = "of" in self._event_keys

    @cached_property
    def stamps(self) -> Stamps:
        stamps = Stamps(self.table, self.roles.all("time"))
        if self._tags:
            stamps.order = self._first_stamps.order
        return stamps

    @cached_property
    def _first_stamps(self) -> Stamps:
        """In the table as it was written. Restacked, the tags' times are shuffled together."""
        first, *others = dict.fromkeys(tag.time for tag in self._as_written[1].tags)
        return Stamps(self._as_written[0], first, [time[0] for time in others])

    def newest_first(self) -> bool:
        return (self._first_stamps if self._tags else self.stamps).newest_first()

    def keep(self, columns: dict[str, int]) -> None:
        """Read only these columns of a wide table, under these names."""
        self.columns = columns
        self.__dict__.pop("readers", None)

    def keep_tags(self, names: Collection[str]) -> None:
        self._tags[:] = [tag for tag in self._tags if self._sensor_of(tag.name) in names]

    @property
    def tags(self) -> list[str]:
        return list(dict.fromkeys(self._sensor_of(tag.name) for tag in self._tags))

    @cached_property
    def readers(self) -> list[tuple[str, int, Numbers]]:
        """Each column of values: its sensor (none in a long table), its place and its reader."""
        columns = {"": self.value} if self.long else self.columns
        return [(name, n, self.table.numbers(n)) for name, n in columns.items() if n is not None]

    def items_in(self, row: Cells | Unreadable, scale: TimeScale) -> Iterator[Any]:
        """Readings and events as the API takes them."""
        if isinstance(row, Unreadable):
            yield row
            return
        sensor = self.sensor_in(row)
        if sensor.startswith(STATUS_TAGS):
            return
        base = {"asset": self.asset_in(row), "time": self.stamps.stamp(row, scale)}
        event = self.event_in(row, scale)
        # A reading in an event's row comes before the event, as when a part is found worn and
        # then replaced. Only a start comes first.
        starts = event is not None and kind_of(event).leaves == "running"
        if event and starts:
            yield base | event
        if not (event and self.long and all(blank(row[n]) for n in self._value_columns)):
            yield from self._readings(base, row, sensor)
        if event and not starts:
            yield base | event

    def asset_in(self, row: Cells) -> str:
        if len(self.assets) == 1:
            return tidy(row[self.assets[0]])
        return "/".join(tidy(row[n]) for n in self.assets) or self._stem

    def sensor_in(self, row: Cells) -> str:
        return tidy(row[self.sensor]) if self.long and self.sensor is not None else ""

    def unit_in(self, row: Cells, index: int) -> str | None:
        """The unit of a bare number in this column of this row."""
        said = "" if self.unit is None else tidy(row[self.unit])
        if said and (self.long or len(self.readers) == 1 or self._numeric == [index]):
            return said
        return self.table.headings[index].unit

    def fault_in(self, row: Cells) -> str | None:
        """The row's quality, unless it is good."""
        if self.quality is None:
            return None
        said, good = tidy(row[self.quality]), self.roles.good
        if good is None:
            return None if means_good(said) else said
        # The core must not take it for good either.
        return None if fold(said) in good else f"not good ({said})"

    def usual_unit(self, sensor: str, unit: str) -> str:
        """The unit to keep a sensor in, given its first: W, if it has both kW and W."""
        base = find_unit(unit).base
        prefixed = unit != base and unit.endswith(base)
        return base if prefixed and base in self._units_at_first[sensor] else unit

    def in_unit(self, sensor: str, value: float, given: str | None, wanted: str | None) -> float:
        """A reading in its sensor's unit, which the account then states."""
        if given and wanted and given != wanted:
            value = in_unit(value, given, wanted)
            self.converted[sensor] = wanted
        return value

    def event_in(self, row: Cells, scale: TimeScale = DATED) -> dict[str, Any] | None:
        if not (name := self._event_name(row)):
            return None
        event: dict[str, Any] = {"event": name}
        for key, index in self._event_keys.items():
            if not blank(row[index]):
                event[key] = self._detail(key, row, index)
        kind, sensor = kind_of(event), self._event_sensor
        if kind.takes("sensor") and sensor is not None and not blank(row[sensor]):
            event["sensor"] = tidy(row[sensor])
        if kind.takes("modes") and (parts := self.parts_in(row)):
            event["modes"] = parts
        return with_times(event, lambda _, cell: self.stamps.aside(cell, scale))

    def parts_in(self, row: Cells) -> list[str]:
        """The parts that a row names: a JSON list, or text such as `bearing; seal`."""
        cell = "" if self.parts is None else row[self.parts]
        names = cell if isinstance(cell, list) else _BETWEEN_PARTS.split(tidy(cell))
        return list(dict.fromkeys(filter(None, map(tidy, names))))

    def tell(
        self,
        scale: TimeScale | None,
        assets: Iterable[str],
        sensors: Iterable[str],
        times: Collection[float],
        left_out: Mapping[str, int],
        notes: Iterable[str] = (),
    ) -> None:
        """Give the account of a table that has been read to its end."""
        table, roles = self._as_written
        sensors = sorted(set(sensors))
        used = {tag.value for tag in self._tags if self._sensor_of(tag.name) in sensors}
        used |= {n for name, n in self.columns.items() if name in sensors}
        idle = [n for n in roles.all("readings") if n not in used]
        stamps = self._first_stamps if self._tags else self.stamps if scale else None
        notes = [*(stamps.notes() if stamps else ()), *notes]
        kept = [f"{name} in {unit}" for name, unit in self.converted.items() if name in sensors]
        notes += [f"Units are mixed, and are converted: {', '.join(kept[:8])}."] * bool(kept)
        assets = sorted(set(assets))
        if len(assets) == 1 and not self._pattern and (found := machines_in(sensors)):
            remarks.warn(
                "%s is read as one machine, but its tags seem to name %d: %s. If they are "
                "separate machines, add %s to every command that reads it.",
                *(table.source, len(found[1]), some_of(found[1]), option("--tag", found[0])),
            )
        span = (scale.show(min(times)), scale.show(max(times))) if scale and times else None
        unit = scale.unit if scale and scale.elapsed else ""
        account.give(table, roles, assets, sensors, span, unit, left_out, notes, idle)

    def _assign(self, table: Table, need: Need) -> Roles:
        if (pattern := self._pattern) is None:
            return assign(table, need)
        if known := need.is_sensor:
            need = need._replace(is_sensor=lambda tag: known(pattern.sensor(tag)))
        roles = assign(table, need)
        tags = roles.tags or tags_of_columns(table, roles)
        # A list of events has no tags, and may be given along with a history that has.
        if roles.one("event") is not None and not any(pattern.split(tag.name) for tag in tags):
            return roles
        return replace(roles, tags=tags)

    def _sensor_of(self, tag: str) -> str:
        return self._pattern.sensor(tag) if self._pattern else tag

    def _event_name(self, row: Cells) -> str | None:
        meant = self.roles.meanings.get("event")
        if self.event is None:
            return None if meant is None else "failed"
        if blank(row[self.event]):
            return None
        text = tidy(row[self.event])
        return event_named(text, self.table.options) if meant is None else meant.get(fold(text))

    def _detail(self, name: str, row: Cells, index: int) -> Any:
        """What cannot be read is left as it is, for the schema to refuse."""
        cell, holds = row[index], name in KEYS and KEYS[name].holds
        if holds in ("flag", "truth"):
            return _TRUTHS.get(tidy(cell).lower(), cell)
        if holds == "number":
            return self.table.numbers(index).read(cell)
        return cell

    def _readings(self, base: dict[str, Any], row: Cells, sensor: str) -> Iterator[Any]:
        said = {"quality": fault} if (fault := self.fault_in(row)) else {}
        if self.values is not None and not blank(row[self.values]):
            unit = self.unit_in(row, self.values)
            item = {**base, "sensor": sensor, "values": row[self.values], **said}
            yield item | {"unit": unit} if unit else item
            return
        for name, index, numbers in self.readers:
            if self.long or not blank(row[index]):
                value, unit = numbers.quantity(row[index])
                item = {**base, "sensor": name or sensor, "value": value, **said}
                if unit := unit or self.unit_in(row, index):
                    item["unit"] = unit
                yield item

    @cached_property
    def _numeric(self) -> list[int]:
        """One column of units cannot be meant for several columns of numbers."""
        return [
            n for n in self.roles.all("readings") if any(map(is_datum, self.table.cells(n)[:50]))
        ]

    @cached_property
    def _units_at_first(self) -> dict[str, set[str | None]]:
        units = defaultdict(set)
        for row in self.table.sample[: 20_000 // max(len(self.readers), 1)]:
            for item in self._readings({}, row, self.sensor_in(row)):
                units[item["sensor"]].add(item.get("unit"))
        return units

    def _sensor_columns(self) -> dict[str, int]:
        headings, places = self.table.headings, self.roles.all("readings")
        keys = [each.key for each in headings]
        columns: dict[str, int] = {}
        for index, each in ((n, headings[n]) for n in places):
            name = each.name if keys.count(each.key) == 1 else each.text
            if name in columns:
                raise self.table.named_twice(name)
            columns[name] = index
        return columns
