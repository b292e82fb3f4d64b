"""Rows that were checked against one revision of the plant, and are applied under a later one.

A row holds its value in its sensor's unit, and its time on the plant's clock. Either may have
changed while the row was on its way, or was waiting in the reorder window.
"""

from typing import Any

from monitor.engine.refusals import Refused
from schemas.log import Row
from schemas.plant import Plant
from schemas.units import convert

_AGAIN = "as the plant file was changed; send it again"


def carried(rows: list[Row], old: Plant, new: Plant) -> tuple[list[Row], list[Refused]]:
    """The rows as the new plant would have taken them, and those that it cannot take."""
    kept, refused = [], []
    units: dict[str, dict[str, tuple[str, str]]] = {}
    for row in rows:
        name, sensor, time, value = row
        if name not in units:
            units[name] = _changed_units(name, old, new)
        action = value.get("action") if sensor is None else None
        if old.scale.elapsed != new.scale.elapsed and action in (None, "flag", "past"):
            refused.append(Refused(row, "bad_time", f"the clock changed under it, {_AGAIN}"))
        elif not units[name]:
            kept.append(row)
        else:
            try:
                kept.append((name, sensor, time, _converted(sensor, value, units[name])))
            except ValueError:
                refused.append(Refused(row, "bad_unit", f"a unit changed under it, {_AGAIN}"))
    return kept, refused


def _changed_units(name: str, old: Plant, new: Plant) -> dict[str, tuple[str, str]]:
    before, after = old.find(name), new.find(name)
    if before is None or after is None:
        return {}
    now = new.types[after.type].sensors
    return {
        sensor: (spec.unit, unit)
        for sensor, spec in old.types[before.type].sensors.items()
        if spec.unit and sensor in now and (unit := now[sensor].unit) and unit != spec.unit
    }


def _converted(sensor: str | None, value: Any, units: dict[str, tuple[str, str]]) -> Any:
    """Raises ValueError if the value cannot be given in the new unit."""
    if sensor is None:
        if value.get("action") == "past":
            return value | {"value": _converted(value["sensor"], value["value"], units)}
        if value.keys() & {"found", "to"}:
            raise ValueError("an event does not say which sensor's unit its levels are in")
        return value
    if sensor not in units or isinstance(value, str):
        return value
    if isinstance(value, list):
        return [convert(each, *units[sensor]) for each in value]
    return convert(value, *units[sensor])
