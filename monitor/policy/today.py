"""An open alert's numbers as they are now, to show beside those that raised it."""

from typing import Any

from monitor.life.forecast import Forecast
from monitor.policy.inspection import acceleration, due
from monitor.policy.ledger import Episode
from monitor.policy.limits import limit_today
from monitor.policy.sensors import charted, fault_reason
from monitor.policy.triggers import failure, indicated, outlook_numbers, reasons_to_replace
from monitor.policy.waiting import money
from monitor.sensors.channel import Channel
from monitor.wording import Reason, amount, listed, percent
from schemas.times import SECONDS, spoken


def today(
    episode: Episode, forecast: Forecast, channels: dict[str, Channel], time: float
) -> Reason | None:
    """None where nothing about it can have changed."""
    alert = episode.alert
    channel = channels.get(alert.sensor or alert.evidence.get("sensor") or "")
    if alert.kind == "preventive_replacement":
        return _of_order(episode, forecast, reasons_to_replace(forecast, ordered=True))
    if alert.kind == "corrective_replacement":
        return _of_order(episode, forecast, failure(forecast) if forecast.failed else None)
    if alert.evidence.get("trigger") == "due":
        numbers = due(alert.asset, forecast).evidence
        since = spoken(numbers["since"] * SECONDS[forecast.type.unit], forecast.type.unit)
        return Reason(f"it has run {since} without one.", numbers)
    if channel is None:
        return None
    if alert.kind == "limit_exceeded":
        return limit_today(episode, forecast.type.scale, channel)
    if alert.kind == "sensor_fault" and channel.fault:
        text, numbers = fault_reason(forecast.type, channel, time)
        return Reason(f"{text}.", numbers)
    if alert.kind == "out_of_control" and channel.chart and channel.chart.limits:
        status, unit = channel.chart.status(), channel.spec.unit
        lines = status.model_dump(include={"mean", "r", "lcl", "center", "ucl", "r_ucl"})
        low, high = (amount(lines[key], unit) for key in ("lcl", "ucl"))
        mean = amount(status.mean or 0.0, unit)
        text = f"{charted(channel)} is {mean}; its limits are {low} to {high}."
        return Reason(text, lines | {"level_unit": unit})
    if (level := channel.diagnostics.value) is None:
        return None
    numbers = {"level": level, "level_unit": channel.spec.unit}
    if "stress" in alert.evidence:
        numbers["acceleration"] = acceleration(forecast)
    return Reason(f"{channel.name} last read {amount(level, channel.spec.unit)}.", numbers)


def _of_order(episode: Episode, forecast: Forecast, cause: Reason | None) -> Reason:
    asset_type, unit = forecast.type, forecast.type.unit
    numbers: dict[str, Any] = dict(cause.evidence) if cause else {}
    at_first = episode.alert.evidence.get("modes", [])
    named = [*(episode.basis["born"] if at_first else ()), *numbers.get("modes", ())]
    numbers["modes"], clauses = list(dict.fromkeys(named)), list[str]()
    for n in asset_type.indexes(numbers["modes"]):
        mode, part = asset_type.modes[n], forecast.life.parts[n]
        level = part.fall.level if part.fall and part.fallen else part.last and part.last.level
        if level is not None:
            numbers["measured"] = numbers["measured"] if clauses else level
            clauses.append(f"{mode.measure.name} last measured {amount(level, mode.measure.unit)}")
    if shown := indicated(forecast, numbers["modes"]):
        clauses.append(shown.text)
        numbers |= shown.evidence
    if forecast.failed:
        clauses.append("it is still failed")
    elif forecast.trusted:
        numbers |= outlook_numbers(forecast, forecast.trusted)
        clauses.append(f"its mean residual life is {spoken(numbers['mrl'] * SECONDS[unit], unit)}")
        if "risk" in numbers:
            within = spoken(numbers["interval"] * SECONDS[unit], unit)
            clauses.append(f"its chance of failing within {within} is {percent(numbers['risk'])}")
        if "cost_of_waiting" in numbers:
            clauses.append(f"waiting is expected to cost {money(numbers['cost_of_waiting'])}")
    if at_first and set(at_first) != set(named):
        clauses.append(f"the order stands for {listed(named)}")
    text = "; ".join(clauses) or "nothing new is known"
    return Reason(f"{text}.", numbers)
