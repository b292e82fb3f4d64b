"""Bodies of readings other than one to an object: a row of several sensors, and CSV."""

from collections.abc import Mapping
from itertools import islice
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from monitor.engine.intake.wide import Wide, count_of
from schemas.errors import InputError
from schemas.inputs import respelt
from schemas.payloads import MOST_ROWS, TIME_KEYS, Plain, TooLargeError
from schemas.plant import Plant

Items = list[tuple[int, Any]]


def widened(plant: Plant, items: Items) -> Items:
    """With each row of several sensors as one `Wide`; or as its readings, under its number."""
    if items and items[0][1].__class__ is Plain:
        return items
    return _bounded([(number, each) for number, item in items for each in _readings(plant, item)])


def csv_items(plant: Plant, body: bytes) -> Items:
    """Read as a file of history is, and numbered by line. Raises InputError."""
    from wearwatch.files.rows.export import Export
    from wearwatch.files.rows.naming import Named
    from wearwatch.files.tables.table import Table

    with TemporaryDirectory() as folder:
        path = Path(folder, "body.csv")
        path.write_bytes(body)
        try:
            export = Export(Table(path))
            if export.asset is None:
                raise InputError("the body has no column of assets; add one, headed 'asset'")
            named = Named(plant, export)
            items = ((n, item) for n, row in export.table.rows() for item in named.items_in(row))
            return _bounded(list(islice(items, MOST_ROWS + 1)))
        except InputError as error:
            raise type(error)(str(error).replace(str(path), "the body")) from None


def _readings(plant: Plant, item: Any) -> list[Any]:
    if not isinstance(item, dict) or "sensor" in item or "event" in item:
        return [item]
    spec = plant.find(asset) if isinstance(asset := item.get("asset"), str) else None
    sensors = plant.types[spec.type].sensors if spec else {}
    if plain := _plain(item, sensors):
        return [plain]
    shared = {key: value for key, value in item.items() if key not in sensors}
    # One unit cannot be meant for several sensors.
    if len(shared) == len(item) or (len(item) - len(shared) > 1 and "unit" in respelt(shared)):
        return [item]
    stamp = next((shared.pop(key) for key in TIME_KEYS if shared.get(key) is not None), None)
    return [
        shared | {"time": stamp, "sensor": key, "values" if isinstance(v, list) else "value": v}
        for key, v in item.items()
        if key in sensors and v is not None
    ]


def _plain(item: dict[str, Any], sensors: Mapping[str, Any]) -> Wide | None:
    """The usual row has an asset, a time, and nothing else but numbers for its sensors."""
    values = dict(item)
    asset, stamp = values.pop("asset", None), values.pop("time", None)
    usual = isinstance(stamp, str | int | float) and values.keys() <= sensors.keys()
    numbers = values and {*map(type, values.values())} <= {float, int}
    return Wide(asset, stamp, values) if usual and numbers else None


def _bounded(items: Items) -> Items:
    if count_of(items) > MOST_ROWS:
        raise TooLargeError(f"the body has over {MOST_ROWS:,} readings; send smaller batches")
    return items
