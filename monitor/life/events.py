"""What an event says about an asset's life."""

from typing import Any

from monitor.life.asset_type import AssetType
from monitor.life.state import Fact
from schemas.errors import quoted, suggest
from schemas.events import kind_of, tells_of_failure


def parts_of(event: dict[str, Any]) -> list[str] | None:
    """The parts that an event speaks for. None is the whole asset.

    >>> parts_of({"event": "x_inspection", "found": {"seal": 2}}), parts_of({"event": "replaced"})
    (['seal'], None)
    """
    named, found = event.get("modes"), event.get("found")
    if not named and not (found and kind_of(event).inspects):
        return None
    return sorted({*(named or ()), *(found or ())})


def facts_of(asset_type: AssetType, time: float, event: dict[str, Any]) -> list[Fact]:
    """The event's facts, or a ValueError if it does not fit this type of asset."""
    _check_names(asset_type, event)
    name, kind, parts = event["event"], kind_of(event), parts_of(event)
    named = parts if event.get("modes") else None
    facts = []
    if kind.mends:
        facts.append(Fact(time, "replaced" if kind.renews else "repaired", parts=parts))
    if name == "shock" and not event.get("fatal"):
        facts.append(Fact(time, "shock"))
    if kind.relearns and "sensor" in event:
        facts.append(Fact(time, "recalibrated", None, [event["sensor"], name]))
    if event.get("failed") is False:
        facts.append(Fact(time, "works", parts=parts))
    if kind.inspects:
        facts.append(Fact(time, "inspected", parts=parts))
    for mode, found in event.get("found", {}).items():
        finding = asset_type.modes[asset_type.mode_index[mode]].model.finding(found)
        facts.append(Fact(time, "found", mode, [finding, name]))
    if tells_of_failure(event):
        facts.append(Fact(time, "failed", None, [name], named))
    return facts


def sensors_for(asset_type: AssetType, event: str) -> list[str]:
    """The sensors that an event of this kind can name."""
    spec = asset_type.spec
    if event != "rebaseline":
        return list(spec.sensors)
    charted = [name for name, sensor in spec.sensors.items() if sensor.chart]
    return list(dict.fromkeys([*charted, *spec.watched()]))


def _check_names(asset_type: AssetType, event: dict[str, Any]) -> None:
    if (sensor := event.get("sensor")) is not None:
        choices = sensors_for(asset_type, event["event"])
        if sensor not in choices:
            fault = "has no chart" if sensor in asset_type.spec.sensors else "is not a sensor"
            raise ValueError(f"{quoted(sensor)} {fault}; {suggest(sensor, choices)}")
    if event["event"] == "false_alarm" and not asset_type.normal:
        raise ValueError("this asset has no joint alarm; for a chart, record a rebaseline")
    for key in ("modes", "found"):
        for mode in event.get(key, ()):
            if mode not in asset_type.mode_index:
                remedy = suggest(mode, asset_type.mode_index)
                raise ValueError(f"{key}: unknown mode {quoted(mode)}; {remedy}")
