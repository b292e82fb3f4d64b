"""Where the evidence cannot be right as it stands, a person is asked.

Each question is an inspection: measure again, say whether the part was changed, or look at it.
"""

from collections.abc import Iterator
from typing import Any

from monitor.life.forecast import Forecast
from monitor.policy.ledger import Ledger, of_mode
from monitor.policy.triggers import entry_of
from monitor.saved import NEVER
from monitor.wording import Reason, amount
from schemas.outputs import Severity


def doubts(asset: str, forecast: Forecast) -> Iterator[tuple[Reason, Severity]]:
    """Lone measurements that wait for a second. Each is as urgent as it would be if true."""
    for n, (mode, part) in enumerate(zip(forecast.type.modes, forecast.life.parts, strict=True)):
        if part.doubted and mode.levels:
            level, way = part.doubted.level, mode.levels.way(part.doubted.level)
            severity: Severity = "critical" if way >= 1 else "warning" if way > 0 else "info"
            text = (
                f"Measure {mode.measure.name} on {asset} again, or correct the entry: "
                f"{amount(level, mode.measure.unit)} does not fit its history"
                f"{', and would mean that it has failed' * (way >= 1)}. It counts only if the "
                "next measurement agrees."
            )
            evidence: dict[str, Any] = {"trigger": "doubt", "sensor": mode.sensor, "level": level}
            evidence |= {
                "level_unit": mode.measure.unit,
                "modes": [mode.name],
                **entry_of(forecast, n, part.doubted),
            }
            yield Reason(text, evidence), severity


def review_falls(ledger: Ledger, forecast: Forecast, time: float) -> float:
    """Ask about each level that has fallen away. Returns the time until one must be."""
    wait, asked = NEVER, set()
    for n, (mode, part) in enumerate(zip(forecast.type.modes, forecast.life.parts, strict=True)):
        if part.fall is None or mode.sensor in asked:
            continue
        # A level that has dipped and come back before is given twice as long this time.
        left = part.fall.since + 2 * part.longest_dip - time
        if ledger.find("x_inspection", mode.sensor):
            asked.add(mode.sensor)
        elif left <= 0 or not part.fall.ongoing:
            asked.add(mode.sensor)
            ledger.open(
                "x_inspection",
                time,
                fall(ledger.asset, forecast, n),
                mode.sensor,
                severity="warning",
            )
        else:
            wait = min(wait, left)
    order = ledger.find("preventive_replacement")
    ordered = order.basis["born"] if order else ()
    for n, (mode, now) in enumerate(zip(forecast.type.modes, forecast.conditions, strict=True)):
        if now.fell_from is not None and (mode.name in ordered or not now.fell_a_little):
            asked.add(sensors := of_mode(mode.name))
            if not ledger.find("x_inspection", sensors):
                reason = _fall_of_index(ledger.asset, forecast, n, time)
                ledger.open("x_inspection", time, reason, sensors, severity="warning")
    for kind, sensor in list(ledger.episodes):
        if kind == "x_inspection" and sensor is not None and sensor not in asked:
            ledger.clear(kind, time, "The fall is explained, or the level is back.", sensor)
    return wait


def fall(asset: str, forecast: Forecast, index: int) -> Reason:
    mode, fell = forecast.type.modes[index], forecast.life.parts[index].fall
    if fell is None:
        raise LookupError(f"the level of {mode.name} has not fallen")
    unit, what = mode.measure.unit, _part(asset, forecast, index)
    otherwise = "correct the entry that is wrong" if mode.by_hand else "check the sensor"
    text = (
        f"Was {what} changed? Its {mode.measure.name} has gone back from {amount(fell.was, unit)} "
        f"to {amount(fell.level, unit)}, and no work is recorded. Record the replacement; or "
        f"{otherwise}, and record what an inspection finds."
    )
    evidence = {"trigger": "fell", "modes": [mode.name], "sensor": mode.sensor}
    since = forecast.type.scale.show(fell.since)
    return Reason(
        text, evidence | {"was": fell.was, "level": fell.level, "level_unit": unit, "since": since}
    )


def _fall_of_index(asset: str, forecast: Forecast, index: int, time: float) -> Reason:
    now, pace = forecast.conditions[index], forecast.duties("present")[index].pace[0]
    # Stops are not counted, so the date errs late, and gives a new part none of the old one's wear.
    ago = 0.0 if now.fell_at is None else (now.wear - now.fell_at) / pace
    was, since = now.fell_from, forecast.type.scale.show(time - ago)
    text = (
        f"Was {_part(asset, forecast, index)} changed? Its health index has gone back from "
        f"{was:.2f} to less than half of that, and no work is recorded. Record the replacement or "
        "repair, with its date; or check the sensors, and record what an inspection finds."
    )
    modes = [forecast.type.modes[index].name]
    return Reason(text, {"trigger": "fell", "modes": modes, "was": was, "since": since})


def _part(asset: str, forecast: Forecast, index: int) -> str:
    modes = forecast.type.modes
    return f"{modes[index].name} on {asset}" if len(modes) > 1 else asset


def review_suspicions(ledger: Ledger, forecast: Forecast, time: float) -> None:
    """A sensor that points to a bad state measures no damage, so somebody is sent to look."""
    asked = set()
    for mode, part, now in zip(
        forecast.type.modes, forecast.life.parts, forecast.conditions, strict=True
    ):
        if not part.suspected or mode.sensor in asked:
            continue
        # An inspection that says nothing settles it only if the sensor no longer shows it.
        if part.suspected[1] <= part.checked and not now.suspected:
            continue
        state, down = part.suspected[0], not mode.model.states.get(part.suspected[0], True)
        asked.add(mode.sensor)
        episode = ledger.find("z_inspection", mode.sensor)
        if episode and down and episode.alert.severity != "critical":
            ledger.clear("z_inspection", time, "Its sensor now shows worse.", mode.sensor)
        if not ledger.find("z_inspection", mode.sensor):
            text = (
                f"Check {ledger.asset}{' now' * down}, and record what you find: {mode.sensor} "
                f"shows its {mode.name} in the state {state}."
            )
            evidence = {"trigger": "suspected", "sensor": mode.sensor, "state": state}
            reason = Reason(text, evidence | {"modes": [mode.name]})
            ledger.open(
                "z_inspection",
                time,
                reason,
                mode.sensor,
                severity="critical" if down else "warning",
            )
    for kind, sensor in list(ledger.episodes):
        if kind == "z_inspection" and sensor is not None and sensor not in asked:
            ledger.clear(kind, time, "It was inspected or replaced.", sensor)
