"""Asking about an automatic reading that is held as a jump, when no other will soon decide it."""

from collections.abc import Iterable

from monitor.life.asset_type import AssetType, Levels
from monitor.saved import NEVER
from monitor.sensors.channel import Channel
from monitor.sensors.jumps import toward_zero
from monitor.wording import Reason, amount
from schemas.outputs import Severity

Question = tuple[Reason, Severity]


def held_readings(
    asset: str, asset_type: AssetType, channels: Iterable[Channel], time: float
) -> tuple[list[Question], float]:
    """The questions, each as urgent as it would be if true; and the time until there are more."""
    questions, wait = [], NEVER
    for channel in channels:
        for name, gauge in channel.gauges:
            if (level := channel.doubted(name, gauge)) is None:
                continue
            severity = _severity(asset_type.modes[asset_type.mode_index[name]].levels, level)
            left = gauge.jump.since + gauge.run_down - time
            if severity != "info" and toward_zero(gauge.level, level) and left > 0:
                # The machine may only be stopping.
                severity, wait = "info", min(wait, left)
            if severity != "info" or gauge.holds_sparse():
                questions.append((_reason(asset, channel, name, level, severity), severity))
    return questions, wait


def _severity(levels: Levels | None, level: float) -> Severity:
    if levels is None or levels.way(level) < levels.first_threshold:
        return "info"
    return "critical" if levels.way(level) >= 1 else "warning"


def _reason(asset: str, channel: Channel, mode: str, level: float, severity: Severity) -> Reason:
    unit = channel.spec.unit
    text = (
        f"Measure {channel.name} on {asset} again: {amount(level, unit)} does not fit its history"
    )
    if severity == "critical":
        text += ", and would mean that it has failed"
    elif severity == "warning":
        text += ", and would mean that it must be replaced"
    text += ". It counts only if the next readings agree."
    evidence = {"trigger": "doubt", "sensor": channel.name, "level": level}
    return Reason(text, evidence | {"level_unit": unit, "modes": [mode]})
