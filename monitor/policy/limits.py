"""The alerts of a sensor's fixed limits, and their wording.

Each side has its own alert, so that a high level never hides a low one. An alert keeps its
severity: when that must change, it ends and a new one begins. Nobody has acknowledged or shelved
the new one, and every subscriber hears of it.
"""

from typing import Any

from monitor.policy.ledger import Episode, Ledger, of_limit
from monitor.sensors.channel import Channel
from monitor.sensors.limits.limit import Limit
from monitor.wording import Reason, amount
from schemas.outputs import AlertKind, Severity
from schemas.times import TimeScale, spoken

KIND: AlertKind = "limit_exceeded"


def review_limits(ledger: Ledger, channel: Channel, time: float, why: str) -> None:
    """Make the alerts agree with the limits. `why` is what to say if one clears."""
    for side in ("high", "low"):
        key, limit = of_limit(channel.name, side), None
        if channel.limits:
            limit = channel.limits.gravest(high=side == "high")
        if limit is None:
            ledger.clear(KIND, time, why, key)
            continue
        severity: Severity = "critical" if limit.is_outer else "warning"
        if episode := ledger.find(KIND, key):
            # A level that has come all the way back needs no warning for its last few readings.
            if episode.alert.severity == severity or not (limit.is_outer or limit.is_past):
                continue
            then = "a critical alert" if limit.is_outer else "a warning"
            ledger.clear(KIND, time, f"It is not over: it goes on as {then}.", key)
        reason = _reason(ledger.asset, ledger.scale, channel, limit)
        ledger.open(KIND, time, reason, channel.name, severity=severity)


def limit_today(episode: Episode, scale: TimeScale, channel: Channel) -> Reason | None:
    """How the sensor stands now; and if it is within its limit, why the alert is still open."""
    limits, value = channel.limits, channel.diagnostics.value
    limit = limits.gravest(high=episode.alert.evidence["side"] == "high") if limits else None
    if limits is None or limit is None:
        return None
    evidence, unit = _evidence(scale, channel, limit), channel.spec.unit
    if limit.is_past or value is None:
        text = f"{_excursion(channel, limit)}."
    else:
        evidence |= {"level": value, "off_scale": False}
        text = f"{channel.name} is {amount(value, unit, limit.level)}, and its {limit.title} is "
        text += f"{amount(limit.level, unit, value)}. "
        if limits.looks_dead(limit, value):
            text += "A stopped machine or a broken wire reads zero too, so the alert stays. "
            text += "If zero is a true reading, set reads_zero."
        elif limit.while_running:
            text += "The alert ends once it stays well within that, with the machine running."
        else:
            text += "The alert ends once it stays well within that."
    if channel.fault or channel.diagnostics.stale:
        text += " Its sensor cannot be believed just now, so the alert stays."
    return Reason(text, evidence)


def _reason(asset: str, scale: TimeScale, channel: Channel, limit: Limit) -> Reason:
    evidence = _evidence(scale, channel, limit)
    task = f"Check {asset} now" if limit.is_outer else f"Check {asset}"
    grade = "very " if limit.is_outer else ""
    text = f"{task}: {channel.name} is {grade}{evidence['side']}. "
    text += f"{_excursion(channel, limit, 'It')}."
    if limit.off_scale:
        text += " If the machine is sound, check the sensor."
    elif channel.limits and (delay := channel.limits.on_delay):
        text += f" This has lasted at least {spoken(delay, channel.diagnostics.unit)}."
    return Reason(text, evidence)


def _excursion(channel: Channel, limit: Limit, subject: str | None = None) -> str:
    unit = channel.spec.unit
    value = amount(limit.value, unit, limit.level)
    if limit.off_scale:
        value = f"off the scale, {'over' if limit.is_high else 'under'} {value}"
    level = amount(limit.level, unit, limit.value)
    return f"{subject or channel.name} is {value}, and its {limit.title} is {level}"


def _evidence(scale: TimeScale, channel: Channel, limit: Limit) -> dict[str, Any]:
    evidence: dict[str, Any] = {
        "side": "high" if limit.is_high else "low",
        "exceeded": limit.name,
        "level": limit.value,
        "limit": limit.level,
        "level_unit": channel.spec.unit,
        "off_scale": limit.off_scale,
        "since": scale.show(limit.began),
    }
    if channel.manual:
        evidence["entry"] = {"time": scale.show(limit.time), "sensor": channel.name}
    return evidence
