"""Alerts about sensors: a chart is out of control, or readings cannot be believed."""

from collections.abc import Sequence
from typing import Any

from monitor.life.asset_type import AssetType
from monitor.life.forecast import Forecast
from monitor.life.journal import Journal
from monitor.policy.ledger import Ledger, of_mode
from monitor.saved import NEVER
from monitor.sensors.channel import Channel
from monitor.sensors.evidence import Evidence
from monitor.sensors.rows.pool import Pool
from monitor.wording import Reason, amount, listed
from schemas.times import spoken

_BAD = {
    "bad_quality": "readings marked as bad",
    "not_finite": "values that are not numbers",
    "out_of_range": "values outside its range",
}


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
    """Make the alert agree with the sensor's health. One fault after another is one episode."""
    name = channel.name
    if channel.health.fault is None:
        stopped = not journal.timeline.running and channel.runs_above is None
        ledger.clear(
            "sensor_fault", time, "It was stopped." if stopped else "It reads properly again.", name
        )
    elif not ledger.find("sensor_fault", name):
        cause, evidence = fault_reason(journal.type, channel, time)
        text = f"Check the {name} sensor of {ledger.asset} and its wiring: {cause}."
        if channel.parts:
            text += " Until it is mended, the forecast goes on by age."
        ledger.open("sensor_fault", time, Reason(text, evidence), name)


def fault_reason(asset_type: AssetType, channel: Channel, time: float) -> Reason:
    """What is wrong with a faulty sensor, as a clause."""
    health, rhythm, unit = channel.health, channel.rhythm, asset_type.unit
    value = amount(health.value or 0.0, channel.spec.unit)
    evidence: dict[str, Any] = {
        "fault": health.fault,
        "last_value": health.value,
        "level_unit": channel.spec.unit,
        "last_reading": asset_type.scale.show(rhythm.last) if rhythm.last > -NEVER else None,
    }
    match health.fault:
        case "silent":
            cause = f"it has been silent for {spoken(max(time - health.heard, 0.0), unit)}"
            if usual := rhythm.interval():
                cause += f", and usually reports every {spoken(usual, unit)}"
        case "unheard":
            waited = spoken(max(time - health.heard, 0.0), unit)
            cause = (
                f"it has never reported, in {waited} of running (set silent_after if that is right)"
            )
        case "stuck":
            cause = f"it has read exactly {value} {health.same + 1} times in a row"
            evidence["readings"] = health.same + 1
        case "zero":
            cause = (
                f"it has dropped to {value}, as a broken wire does. If the machine has stopped, "
                "record that"
            )
        case "noisy":
            cause = "its readings leap up and down by more than a fifth of the way to failure"
        case _:
            cause = f"it is sending {_BAD[health.bad_reason]}"
            evidence["cause"] = health.bad_reason
    return Reason(cause, evidence)


def review_run_signal(ledger: Ledger, evidence: Evidence, time: float) -> None:
    """Say so when a machine that is said to be stopped is evidently running."""
    witness, signal = evidence.run.witness, evidence.run_sensor
    name = signal.name if signal else None
    episode = ledger.find("sensor_fault", name)
    if witness and not episode:
        sensor, value = witness
        unit = evidence.channels[sensor].spec.unit if sensor in evidence.channels else None
        task = (
            f"Check the {name} sensor of {ledger.asset}"
            if name
            else f"Record the start of {ledger.asset}"
        )
        text = (
            f"{task}: the machine is said to be stopped, but {sensor} reads {amount(value, unit)}, "
            "as it does when running. It is taken to be running."
        )
        numbers = {"fault": "contradicted", "sensor": sensor, "level": value, "level_unit": unit}
        ledger.open("sensor_fault", time, Reason(text, numbers), name)
    elif episode and not (witness or signal) and episode.alert.evidence["fault"] == "contradicted":
        ledger.clear("sensor_fault", time, "A start or a stop was recorded.")


def review_unfamiliar(
    ledger: Ledger, forecast: Forecast, pools: Sequence[Pool], time: float
) -> None:
    """Say so when sound sensors tell a mode nothing, as they are unlike all that it learnt from.

    A start-up or a short spell at an odd load is no news, so it must last for a block of wear.
    """
    blind = {of_mode(pool.mode): pool for pool in pools if forecast.conditions[pool.index].by_age}
    for name, pool in blind.items():
        patience = min(pool.watching.block, forecast.type.interval or NEVER)
        if (lasted := pool.unfamiliar_for()) >= patience and not ledger.find("sensor_fault", name):
            suspects = listed(pool.watching.conditions or pool.names_of_dark())
            text = (
                f"Check {suspects} on {ledger.asset}: for {spoken(lasted, forecast.type.unit)} its "
                f"readings have been missing, or unlike any that {pool.mode} was fitted to, so the "
                "forecast goes on by age. If they are right, fit the model again with this history."
            )
            reason = Reason(text, {"fault": "unfamiliar", "modes": [pool.mode]})
            ledger.open("sensor_fault", time, reason, name)
    for (kind, sensor), episode in list(ledger.episodes.items()):
        if episode.alert.evidence.get("fault") == "unfamiliar" and sensor not in blind:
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
