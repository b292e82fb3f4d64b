"""`wearwatch check`: a valid plant file, said back in words."""

from pathlib import Path

from monitor.asset import Asset
from monitor.asset.assessment import assess
from monitor.engine import Engine
from monitor.life.asset_type import AssetType, asset_types
from monitor.policy.ledger import AlertChanges
from monitor.wording import amount
from schemas.log import Entry, Row
from schemas.plant import Plant
from schemas.times import SECONDS, seconds, spoken
from wearwatch import remarks
from wearwatch.files.documents import read_plant
from wearwatch.terminal import counted, first_few, span

# An order within this share of the first inspection interval is long before it. A judgement.
_EARLY = 0.8
_LIMITS = {
    "low_low": "critical below",
    "low": "warning below",
    "high": "warning above",
    "high_high": "critical above",
}


def check(path: Path) -> str:
    plant = read_plant(path)
    lines = [f"{path} is valid."]
    for name, asset_type in asset_types(plant).items():
        assets = [key for key, spec in plant.assets.items() if spec.type == name]
        if not assets:
            remarks.warn("No asset is of the type %s; add one under 'assets'.", name)
        sensors = [key + " (charted)" * bool(s.chart) for key, s in asset_type.spec.sensors.items()]
        lines += [
            f"\n{name}: {first_few(assets)}",
            f"  sensors: {', '.join(sensors) or 'none'}",
            *_limits(asset_type),
            *_normal(asset_type),
            *_modes(asset_type),
        ]
        _warn_of_early_order(asset_type)
    return "\n".join(lines)


def _limits(asset_type: AssetType) -> list[str]:
    lines, unit = [], asset_type.unit
    for name, sensor in asset_type.spec.sensors.items():
        if sensor.alarm is None:
            continue
        clauses = [
            f"{_LIMITS[key]} {amount(level, sensor.unit)}"
            for key, level in sensor.alarm.levels().items()
        ]
        if sensor.alarm.delay:
            clauses.append(f"after {spoken(seconds(sensor.alarm.delay, unit), unit)}")
        lines.append(f"  limits of {name}: {', '.join(clauses)}")
    return lines


def _normal(asset_type: AssetType) -> list[str]:
    if (normal := asset_type.spec.normal) is None:
        return []
    given = f", given {', '.join(normal.conditions)}" if normal.conditions else ""
    baseline = f"{normal.baseline}{' rows' * isinstance(normal.baseline, int)}"
    fitted = f"fitted for {first_few(normal.learnt)}"
    live = f"learnt live from the first {baseline}"
    models = [fitted] * bool(normal.learnt) + [live] * ("*" not in normal.learnt)
    return [
        f"  joint alarm: {counted(len(asset_type.spec.watched()), 'sensor')}{given}",
        f"  normal behaviour: {'; otherwise '.join(models)}",
    ]


def _modes(asset_type: AssetType) -> list[str]:
    mrl = assess(Asset("new", asset_type, AlertChanges(), installed=0.0), 0.0).mrl
    if mrl is None:
        return ["  modes: none, so no residual life"]
    modes = ", ".join(f"{name} ({mode.model})" for name, mode in asset_type.spec.modes.items())
    if mrl.learning:
        return [f"  modes: {modes}", "  life when new: learnt from each asset's own readings"]
    mean, low, high = (span(x, asset_type.unit) for x in (mrl.mean, mrl.p05, mrl.p95))
    return [f"  modes: {modes}", f"  life when new: {mean} (90% interval {low} to {high})"]


def _warn_of_early_order(asset_type: AssetType) -> None:
    """The mean residual life falls with age, so it can order a replacement with no inspection."""
    interval, unit = asset_type.interval, asset_type.unit
    if not interval or (age := _first_order_by_mrl(asset_type, _EARLY * interval)) is None:
        return
    when = f"after about {spoken(age, unit)}" if age else "at once"
    remarks.warn(
        "A new %s would be ordered replaced %s, long before its first inspection at %s, because "
        "its mean residual life is then under inspect_every. %s inspect_every, or add "
        "'mrl: never' to its policy to switch that rule off.",
        *(asset_type.name, when, spoken(interval, unit)),
        "Shorten" if age else "Check their units, shorten",
    )


def _first_order_by_mrl(asset_type: AssetType, until: float) -> float | None:
    """Run a new asset through the engine, with no readings. Times are in seconds."""
    name, unit = asset_type.name, asset_type.unit
    plant = {"clock": "elapsed", "time_unit": unit, "types": {name: asset_type.spec}}
    engine = Engine(Plant.model_validate(plant | {"assets": {"new": name}}))
    rows: list[Row] = [("new", None, time, {"event": "started"}) for time in (0.0, until)]
    for alert in engine.apply(Entry(None, rows)).alerts:
        if alert.kind == "preventive_replacement" and alert.evidence.get("trigger") == "mrl":
            return float(alert.raised) * SECONDS[unit]
    return None
