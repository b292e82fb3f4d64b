"""An export's items, under the names that a plant file gives them."""

from typing import Any

from schemas.errors import InputError, quoted
from schemas.inputs import Unreadable
from schemas.plant import Plant
from wearwatch import remarks
from wearwatch.files.formats.cells import Cells
from wearwatch.files.roles import Need
from wearwatch.files.rows.export import Export
from wearwatch.files.tables.stamps import Stamps
from wearwatch.files.values.headings import key_of
from wearwatch.files.values.words import VALUE

Units = dict[tuple[str, str], str]
"""By asset and sensor. It is empty where the plant file gives one, as the core then converts."""


def need_of(plant: Plant) -> Need:
    """What a plant file can tell the role step."""
    sensors, assets = _sensors_of(plant), _Names(set(plant.assets))
    return Need(
        is_sensor=lambda name: sensors[name] in sensors.known,
        is_asset=lambda name: plant.find(assets[name]) is not None,
        lone_sensor=len(sensors.known) == 1,
    )


class Named:
    """Names match the plant's in any case. Columns that it does not know are left out.

    A sensor to which the plant gives no unit is kept in the first that it has, in `units`.
    """

    def __init__(self, plant: Plant, export: Export, units: Units | None = None) -> None:
        _check_clock(plant, export.stamps)
        self.plant, self.export = plant, export
        self.units = {} if units is None else units
        self._sensors, self._assets = _sensors_of(plant), _Names(set(plant.assets))
        self._modes = _Names({name for kind in plant.types.values() for name in kind.modes})
        _drop_unrelated_parts(export, self._modes)
        if export.tags:
            _keep_known_tags(export, self._sensors)
        elif not export.long:
            _keep_known_columns(export, self._sensors)

    def items_in(self, row: Cells | Unreadable) -> list[Any]:
        items = list(self.export.items_in(row, self.plant.scale))
        for n, item in enumerate(items):
            if isinstance(item, dict):
                written, item["asset"] = item.get("sensor"), self._assets[item["asset"]]
                self._rename(item)
                for key in ("of", "to") if "event" in item else ():
                    if isinstance(item.get(key), dict):
                        item[key] = self._rename(dict(item[key]))
                if "unit" in item and "quality" not in item:
                    items[n] = self._in_one_unit(item, written)
        return items

    def unit_of(self, asset: str, sensor: str) -> str | None:
        return self._declared_unit(asset, sensor) or self.units.get((asset, sensor))

    def _declared_unit(self, asset: str, sensor: str) -> str | None:
        found = self.plant.find(asset)
        spec = self.plant.types[found.type].sensors.get(sensor) if found else None
        return spec.unit if spec else None

    def _in_one_unit(self, item: dict[str, Any], written: Any) -> Any:
        series, given = (item["asset"], item["sensor"]), item["unit"]
        if not isinstance(item.get("value"), float):
            return item
        if series not in self.units:
            self.units[series] = (
                "" if self._declared_unit(*series) else self.export.usual_unit(written, given)
            )
        if (wanted := self.units[series]) in ("", given):
            return item
        try:
            return item | {
                "value": self.export.in_unit(series[1], item["value"], given, wanted),
                "unit": wanted,
            }
        except ValueError as error:
            return Unreadable(quoted(item, 200), str(error))

    def _rename(self, entry: dict[str, Any]) -> dict[str, Any]:
        if isinstance(entry.get("sensor"), str):
            entry["sensor"] = self._sensors[entry["sensor"]]
        if isinstance(entry.get("modes"), list):
            entry["modes"] = [self._modes[str(name)] for name in entry["modes"]]
        return entry


class _Names(dict[str, str]):
    """Maps a name to the known one that differs from it only in case or spacing, if just one."""

    def __init__(self, known: set[str]) -> None:
        super().__init__({name: name for name in known})
        self.known = known
        self._by_key: dict[str, str | None] = {}
        for name in known:
            self._by_key[_loose(name)] = None if _loose(name) in self._by_key else name

    def __missing__(self, name: str) -> str:
        self[name] = self._by_key.get(_loose(name)) or name
        return self[name]


def _sensors_of(plant: Plant) -> _Names:
    return _Names({name for kind in plant.types.values() for name in kind.sensors})


def _loose(name: str) -> str:
    return " ".join(
        key_of(word) if word.isalnum() else word.casefold()
        for word in name.replace("_", " ").split()
    )


def _drop_unrelated_parts(export: Export, modes: _Names) -> None:
    """A `part` column that names no mode, such as one of catalogue numbers, is left out."""
    table = export.table
    if export.parts is None or table.headings[export.parts].key == "modes":
        return
    named = [name for row in table.sample for name in export.parts_in(row)]
    if named and not any(modes[name] in modes.known for name in named):
        remarks.warn(
            "%s: names none of the plant's modes, so its events are for the whole asset.",
            table.where(export.parts),
        )
        export.parts = None


def _keep_known_columns(export: Export, names: _Names) -> None:
    headings, kept = export.table.headings, {}
    for name, index in export.columns.items():
        whole = names[headings[index].text]
        if (sensor := whole if whole in names.known else names[name]) in names.known:
            kept[sensor] = index
    unknown = [name for name, n in export.columns.items() if n not in kept.values()]
    generic = [n for name, n in export.columns.items() if name in VALUE]
    lone = list(export.columns.values()) if export.table.options.value_column else generic
    if not kept and len(names.known) == len(lone) == 1:
        kept, unknown = dict(zip(names.known, lone, strict=True)), []
    _report_unknown(export, names, unknown, any_known=bool(kept))
    export.keep(kept)


def _keep_known_tags(export: Export, names: _Names) -> None:
    kept = [tag for tag in export.tags if names[tag] in names.known]
    _report_unknown(export, names, [t for t in export.tags if t not in kept], any_known=bool(kept))
    export.keep_tags(kept)


def _report_unknown(export: Export, names: _Names, unknown: list[str], *, any_known: bool) -> None:
    source = export.table.source
    if not any_known and export.event is None:
        raise InputError(
            f"{source} has none of the plant's sensors ({', '.join(sorted(names.known))}) "
            f"among its columns ({', '.join(unknown)}); rename them, or start from 'wearwatch init'"
        )
    if unknown:
        remarks.warn("%s: not in the plant file, so left out: %s.", source, ", ".join(unknown))


def _check_clock(plant: Plant, stamps: Stamps) -> None:
    where = stamps.table.where(stamps.index)
    if not plant.scale.elapsed:
        if stamps.serial:
            remarks.warn("%s: read as a spreadsheet's serial dates.", where)
        if stamps.unit not in (None, "s"):
            raise InputError(f"{where} holds no dates; add 'clock: elapsed' to the plant file")
    elif stamps.dated:
        raise InputError(f"{where} holds dates; remove 'clock: elapsed' from the plant file")
    elif stamps.unit and (stamps.unit == "cycles") != (plant.time_unit == "cycles"):
        raise InputError(f"{where} is in {stamps.unit}; set the plant's time_unit to match")
