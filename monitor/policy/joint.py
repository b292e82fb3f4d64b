"""The alert of a machine's joint alarm, and its wording."""

import math
from typing import Any

import numpy as np

from monitor.policy.ledger import JOINT, Ledger
from monitor.sensors.channel import Channel
from monitor.sensors.rows.joint import JointWatch
from monitor.wording import Reason, amount, listed, some_of

# More conditions than this are not spelt out in a sentence.
_MOST_CONDITIONS = 3
# Nor are more sensors than this, when they join an alarm.
_MOST_JOINED = 3


def review_joint(
    ledger: Ledger, watch: JointWatch | None, channels: dict[str, Channel], time: float, why: str
) -> None:
    """Make the alert agree with the alarm. `why` is what to say if it clears."""
    episode = ledger.find("out_of_control", JOINT)
    if watch is None or watch.alarm is None:
        ledger.clear("out_of_control", time, why, JOINT)
        return
    sensor = watch.plan.sensors[watch.alarm]
    if episode and episode.alert.sensor == sensor:
        return
    ledger.clear("out_of_control", time, f"It goes on as a new alert, about {sensor}.", JOINT)
    text, evidence = joint_reason(watch, channels)
    reason = Reason(f"Find out what changed on {ledger.asset}: {text}", evidence)
    ledger.open("out_of_control", time, reason, sensor)


def tell_of_more(
    ledger: Ledger, watch: JointWatch, channels: dict[str, Channel], time: float, places: list[int]
) -> None:
    """Raise the alert again for sensors that have joined it, even if it was answered."""
    episode = ledger.find("out_of_control", JOINT)
    assert episode is not None
    clauses = [_clause(_standing(watch, channels, place)) for place in places[:_MOST_JOINED]]
    if rest := [watch.plan.sensors[place] for place in places[_MOST_JOINED:]]:
        clauses.append(f"also {some_of(rest)}")
    note = f"More is wrong on {ledger.asset}: {'; '.join(clauses)}."
    ledger.amend(episode, time, note, episode.basis, anew=True)


def _standing(watch: JointWatch, channels: dict[str, Channel], place: int) -> dict[str, Any]:
    name = watch.plan.sensors[place]
    measured, expected = number(watch.measured[place]), number(watch.expected[place])
    unit = channels[name].spec.unit
    return {"sensor": name, "measured": measured, "expected": expected, "unit": unit}


def joint_reason(watch: JointWatch, channels: dict[str, Channel]) -> Reason:
    """How the sensors most to blame stand now."""
    blamed = watch.blamed or ([] if watch.alarm is None else [[watch.alarm, 0.0]])
    blame = [_standing(watch, channels, place) | {"share": share} for place, share in blamed]
    conditions = conditions_of(watch)
    clauses = [_clause(each) for each in blame] or ["no sensor is far from what is expected"]
    if conditions and blame and blame[0]["expected"] is not None:
        known = [
            f"{name} is {amount(value, channels[name].spec.unit)}"
            for name, value in conditions.items()
            if value is not None
        ]
        few = 0 < len(known) <= _MOST_CONDITIONS
        clauses[0] += f" when {listed(known)}" if few else " under these conditions"
    text = f"{'; '.join(clauses)}."
    if watch.outside:
        text += f" It is running outside what was learnt of {listed(watch.outside)}."
    evidence = {"cause": "joint", "score": watch.level, "limit": 1.0, "blame": blame}
    return Reason(text, evidence | {"conditions": conditions, "outside": list(watch.outside)})


def conditions_of(watch: JointWatch) -> dict[str, float | None]:
    """With the phase."""
    plan = watch.plan
    values = np.full(plan.inputs, math.nan) if watch.inputs is None else watch.inputs
    conditions = {name: number(values[n]) for n, name in enumerate(plan.conditions)}
    return conditions | {plan.phase: number(values[-1])} if plan.phase else conditions


def number(value: float) -> float | None:
    return None if math.isnan(value) else float(value)


def _clause(blame: dict[str, Any]) -> str:
    name, measured, expected, unit = (blame[k] for k in ("sensor", "measured", "expected", "unit"))
    if measured is None:
        return f"{name} was far from what is expected, and cannot be read now"
    if expected is None:
        return f"{name} is {amount(measured, unit)}, which the conditions cannot explain"
    return (
        f"{name} is {amount(measured, unit, expected)}, and "
        f"{amount(expected, unit, measured)} is expected"
    )
