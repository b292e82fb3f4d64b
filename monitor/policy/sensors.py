"""Alerts about sensors: a chart is out of control, or readings cannot be believed."""

from collections.abc import Sequence
from typing import Any

from monitor.life.asset_type import AssetType
from monitor.life.forecast import Forecast
from monitor.life.journal import Journal
from monitor.policy.ledger import JOINT, Ledger, of_mode
from monitor.saved import NEVER
from monitor.sensors.channel import Channel
from monitor.sensors.evidence import Evidence
from monitor.sensors.rows.pool import Pool
from monitor.wording import Reason, amount


def review_chart(ledger: Ledger, channel: Channel, time: float, why: str) -> None:
    """Make the alert agree with the chart. `why` is what to say if it clears."""
    alarm = channel.chart.alarm if channel.chart else None
    if alarm is None:
        ledger.clear("out_of_control", time, why, channel.name)
    elif not ledger.find("out_of_control", channel.name):
        reason = f"Find out what changed on {ledger.asset}: {_pattern(channel, alarm)}."
        ledger.open(
            "out_of_control",
            time,
            Reason(reason, alarm | {"level_unit": channel.spec.unit}),
            channel.name,
        )


def review_fault(journal: Journal, ledger: Ledger, channel: Channel, time: float) -> None:
    """Make the alert agree with the sensor. One fault after another is one episode."""
    name = channel.name
    if channel.fault is None:
        stopped = not journal.timeline.running and channel.runs_above is None
        ledger.clear(
            "sensor_fault", time, "It was stopped." if stopped else "It reads properly again.", name
        )
    elif not ledger.find("sensor_fault", name):
        cause, evidence = fault_reason(journal.type, channel, time)
        text = f"Check the {name} sensor of {ledger.asset} and its wiring: {cause}."
        if channel.parts:
            text += " Until it is mended, the forecast goes on by age."
        if channel.limits:
            text += " Its alarm limits cannot be relied on meanwhile."
        if journal.type.normal and name in journal.type.normal.causes:
            text += " Meanwhile the sensors that depend on it are watched less well."
        ledger.open("sensor_fault", time, Reason(text, evidence), name)


def fault_reason(asset_type: AssetType, channel: Channel, time: float) -> Reason:
    """What is wrong with a faulty sensor, as a clause."""
    diagnostics, last = channel.diagnostics, channel.rhythm.last
    text, numbers = diagnostics.finder().reason(time)
    evidence = {
        "fault": diagnostics.fault,
        "last_value": diagnostics.value,
        "level_unit": channel.spec.unit,
        "last_reading": asset_type.scale.show(last) if last > -NEVER else None,
    }
    return Reason(text, evidence | numbers)


def review_run_signal(ledger: Ledger, evidence: Evidence, time: float) -> None:
    """Say so when a machine that is said to be stopped is evidently running."""
    reason, signal = evidence.run.contradiction.reason(ledger.asset), evidence.run_sensor
    name = signal.name if signal else None
    episode = ledger.find("sensor_fault", name)
    if reason and not episode:
        ledger.open("sensor_fault", time, reason, name)
    elif episode and not (reason or signal) and episode.alert.evidence["fault"] == "contradicted":
        ledger.clear("sensor_fault", time, "A start or a stop was recorded.")


def review_unfamiliar(
    ledger: Ledger, forecast: Forecast, pools: Sequence[Pool], time: float
) -> None:
    """Say so when a mode has lost most of its evidence, although its sensors are sound."""
    blind = set()
    unstopped = next((pool.unstopped for pool in pools if pool.unstopped.is_found()), None)
    for pool in pools:
        name, now = of_mode(pool.mode), forecast.conditions[pool.index]
        reason: Reason | None
        if unstopped and pool is pools[0]:  # One alert speaks for all the modes.
            reason = unstopped.reason(ledger.asset, [each.mode for each in pools])
        elif now.by_age or now.dulled:
            step = pool.rows.step
            reason = pool.unfamiliar.reason(ledger.asset, forecast.type, step, by_age=now.by_age)
        else:
            continue
        blind.add(name)
        if reason and not ledger.find("sensor_fault", name):
            ledger.open("sensor_fault", time, reason, name)
    for (kind, sensor), episode in list(ledger.episodes.items()):
        if episode.alert.evidence.get("fault") == "unfamiliar" and sensor not in (*blind, JOINT):
            ledger.clear(kind, time, "Its readings can be used again.", sensor)


def charted(channel: Channel) -> str:
    """What its chart shows."""
    return (
        f"the excess of {channel.name} over what is expected"
        if channel.charts_excess
        else channel.name
    )


def _pattern(channel: Channel, alarm: dict[str, Any]) -> str:
    name, unit, cause = charted(channel), channel.spec.unit, alarm["cause"]
    if cause == "pattern":
        center = amount(alarm["center"], unit, alarm["mean"])
        return f"{name} shows {alarm['pattern']} (rule {alarm['rule']}; the centre is {center})"
    if cause == "spread":
        spread, limit = alarm["r"], alarm["r_ucl"]
        return (
            f"{name} varies by {amount(spread, unit, limit)} within a subgroup, more than its "
            f"limit of {amount(limit, unit, spread)} in {alarm['pattern']}"
        )
    side, limit = ("upper", alarm["ucl"]) if cause == "above" else ("lower", alarm["lcl"])
    return (
        f"{name} is {amount(alarm['mean'], unit, limit)}, {cause} its {side} control limit of "
        f"{amount(limit, unit, alarm['mean'])} in {alarm['pattern']}"
    )
